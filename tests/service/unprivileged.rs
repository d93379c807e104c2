//! The daemon without root. Root would hide a pty that is left exclusive, or a file that cannot be saved.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::support::*;
use crate::traffic::converse;

const NOBODY: u32 = 65534;

#[test]
fn an_ordinary_user_converts_saves_and_starts_again_after_a_kill() {
    let ((mut station, pty), (mut console, door)) = (Wire::pty(), Wire::pty());
    let [pty, door] = [pty, door].map(|link| fs::canonicalize(link).unwrap());
    let mut gateway = Gateway::new();
    let line = gateway.line("a", pty.to_str().unwrap(), &format!("console.device = {door:?}"));
    gateway.configure(&line);
    // The user may have no way into the build directory. A copy by this process could be open in a child.
    let program = gateway.path("enetbx");
    assert!(Command::new("cp").arg(env!("CARGO_BIN_EXE_enetbx")).arg(&program).status().unwrap().success());
    let mut command = Command::new(program);
    command.args(["run", "--config"]).arg(gateway.config()).env("RUST_LOG", "error");
    if nix::unistd::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
        for path in [gateway.path(""), gateway.config(), pty, door] {
            chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }
    let owner = fs::metadata(gateway.config()).unwrap().uid();

    for (shown, typed) in [("N1=08", "N1=7"), ("N1=07", "N1=6")] {
        gateway.process = Some(command.spawn().unwrap());
        eventually("the daemon listens", || UnixStream::connect(gateway.path("control")).is_ok());
        gateway.wait_for("device_up", true);
        console.ask("@PROG\r\n1", shown);
        console.ask(&format!("{typed}\r\nEND"), "*** PROGRAM END ***");
        converse(&mut station, &mut gateway.connect());
        gateway.end_with(Signal::SIGKILL);
    }
    assert_eq!(fs::metadata(gateway.config()).unwrap().uid(), owner);
}
