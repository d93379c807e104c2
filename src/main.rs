fn main() -> std::process::ExitCode {
    enetbx::main()
}
