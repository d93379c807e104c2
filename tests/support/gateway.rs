//! A running `enetbx run`, in a directory of its own.

use std::fs::{self, File};
use std::os::unix::net::UnixDatagram;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

use super::{Wire, eventually, free_port};

pub fn enetbx() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_enetbx"));
    command.env_remove("RUST_LOG").stdin(Stdio::null());
    command
}

pub struct Gateway {
    pub directory: TempDir,
    pub process: Option<Child>,
    /// The port of the line that [`Self::line`] described last.
    pub port: u16,
    notices: UnixDatagram,
}

impl Gateway {
    /// One that is not started.
    pub fn new() -> Self {
        let directory = tempfile::tempdir().unwrap();
        let notices = UnixDatagram::bind(directory.path().join("notify")).unwrap();
        notices.set_nonblocking(true).unwrap();
        Self { directory, process: None, port: 0, notices }
    }

    /// Starts one line on a pty, and returns its station too. `keys` are dotted, such as `bsc.n1 = 2`.
    pub fn with_station(keys: &str) -> (Self, Wire) {
        let (station, device) = Wire::pty();
        (Self::on_device(&device, keys), station)
    }

    pub fn on_device(device: &str, keys: &str) -> Self {
        let mut gateway = Self::new();
        let line = gateway.line("a", device, keys);
        gateway.configure(&line);
        gateway.start();
        gateway
    }

    /// A `[[line]]` on a new port, which 127.0.0.1 may connect to.
    pub fn line(&mut self, name: &str, device: &str, keys: &str) -> String {
        self.port = free_port();
        let tcp = format!("tcp.listen = \"127.0.0.1:{}\"\ntcp.allow = [\"127.0.0.1\"]", self.port);
        format!("[[line]]\nname = {name:?}\ndevice = {device:?}\n{tcp}\n{keys}\n")
    }

    /// Writes the file: `[daemon]` with a control socket, and then `text`.
    pub fn configure(&self, text: &str) {
        fs::write(self.config(), format!("[daemon]\ncontrol_socket = {:?}\n{text}", self.path("control")))
            .unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn config(&self) -> PathBuf {
        self.path("enetbx.toml")
    }

    /// A subcommand that is given this gateway's file.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = enetbx();
        command.arg(subcommand).arg("--config").arg(self.config());
        command
    }

    #[track_caller]
    pub fn start(&mut self) {
        self.start_with(|_| {});
    }

    #[track_caller]
    pub fn start_with(&mut self, adjust: impl FnOnce(&mut Command)) {
        let log = File::options().append(true).create(true).open(self.path("log")).unwrap();
        let mut command = self.command("run");
        adjust(command.env("NOTIFY_SOCKET", self.path("notify")).stderr(log));
        self.process = Some(command.spawn().unwrap());
        self.wait_for_notice("READY=1");
    }

    #[track_caller]
    pub fn wait_for_notice(&mut self, notice: &str) {
        let mut buffer = [0; 256];
        eventually(notice, || {
            assert_eq!(self.process.as_mut().unwrap().try_wait().unwrap(), None, "the gateway exited");
            self.notices.recv(&mut buffer).is_ok() && buffer.starts_with(notice.as_bytes())
        });
    }

    /// Returns once the reload is over.
    #[track_caller]
    pub fn reload(&mut self) {
        self.signal(Signal::SIGHUP);
        self.wait_for_notice("READY=1");
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid().try_into().unwrap()), signal).unwrap();
    }

    #[track_caller]
    pub fn end_with(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        let process = self.process.as_mut().unwrap();
        eventually("the gateway exits", || process.try_wait().unwrap().is_some());
        process.wait().unwrap()
    }

    /// Connects an application to `port`, and waits until the line has taken it.
    #[track_caller]
    pub fn connect(&self) -> Wire {
        let peer = Wire::connect(self.port);
        let address = peer.socket().local_addr().unwrap().as_socket().unwrap().to_string();
        eventually("the line takes the peer", || self.lines().iter().any(|line| line["peer"] == address));
        peer
    }

    /// What `enetbx status --json` says of each line.
    pub fn lines(&self) -> Vec<Value> {
        let output = self.command("status").arg("--json").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["lines"].as_array().unwrap().clone()
    }

    /// Waits until a field of the first line's status has `value`.
    #[track_caller]
    pub fn wait_for(&self, field: &str, value: impl Into<Value>) {
        let value = value.into();
        eventually(&format!("{field} is {value}"), || self.lines()[0][field] == value);
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        eventually(&format!("the log says {text:?}"), || self.log().contains(text));
    }

    /// A number from `/proc/PID/status`, such as `VmRSS` in KiB or `voluntary_ctxt_switches`.
    pub fn usage(&self, field: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let row = status.lines().find_map(|row| row.strip_prefix(field)?.strip_prefix(':')).unwrap();
        row.split_whitespace().next().unwrap().parse().unwrap()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().and_then(|()| process.wait()).unwrap();
        }
        if std::thread::panicking() {
            eprintln!("the gateway's log:\n{}", self.log());
        }
    }
}
