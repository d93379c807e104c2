//! Our end of a pty or a socket.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::Path;
use std::time::Duration;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
use socket2::SockRef;
use tempfile::TempDir;

use super::PATIENCE;

#[derive(Debug, PartialEq)]
pub enum Ending {
    Fin,
    Rst,
}

pub struct Wire {
    pub file: File,
    /// What has arrived and is not taken yet.
    pub unread: Vec<u8>,
    /// Keeps a pty's master from seeing a hang-up while the gateway has the slave closed.
    _slave: Option<File>,
    /// Holds the link to a pty. The kernel reuses its number, so by that a gateway could reopen another test's.
    _link: Option<TempDir>,
}

fn is_ready(fd: &impl AsFd, event: PollFlags, limit: Duration) -> bool {
    poll(&mut [PollFd::new(fd.as_fd(), event)], PollTimeout::try_from(limit).unwrap()).unwrap() > 0
}

fn open_terminal(path: &Path) -> File {
    File::options().read(true).write(true).custom_flags(OFlag::O_NOCTTY.bits()).open(path).unwrap()
}

impl Wire {
    pub fn new(fd: impl Into<OwnedFd>) -> Self {
        let file = File::from(fd.into());
        fcntl(&file, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        Self { file, unread: Vec::new(), _slave: None, _link: None }
    }

    /// A raw pty, and the path of its other end.
    pub fn pty() -> (Self, String) {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let path = ptsname_r(&master).unwrap();
        let slave = open_terminal(path.as_ref());
        let mut settings = tcgetattr(&slave).unwrap();
        cfmakeraw(&mut settings);
        tcsetattr(&slave, SetArg::TCSANOW, &settings).unwrap();
        let directory = tempfile::tempdir().unwrap();
        let link = directory.path().join("tty").display().to_string();
        symlink(path, &link).unwrap();
        (Self { _slave: Some(slave), _link: Some(directory), ..Self::new(master) }, link)
    }

    /// The other end of a `pty:` device.
    pub fn open(path: &Path) -> Self {
        Self::new(open_terminal(path))
    }

    pub fn connect(port: u16) -> Self {
        Self::of_stream(TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap())
    }

    #[track_caller]
    pub fn accept(listener: &TcpListener) -> Self {
        assert!(is_ready(listener, PollFlags::POLLIN, PATIENCE), "nobody dialled");
        Self::of_stream(listener.accept().unwrap().0)
    }

    pub fn of_stream(stream: TcpStream) -> Self {
        stream.set_nodelay(true).unwrap();
        Self::new(stream)
    }

    pub fn socket(&self) -> SockRef<'_> {
        SockRef::from(&self.file)
    }

    #[track_caller]
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        let mut bytes = bytes.as_ref();
        while !bytes.is_empty() {
            assert!(is_ready(&self.file, PollFlags::POLLOUT, PATIENCE), "the gateway stopped reading");
            match self.file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                written => bytes = &bytes[written.unwrap()..],
            }
        }
    }

    /// Adds to `unread`. `Ok(0)` is the end, and `TimedOut` that nothing came within `limit`.
    pub fn fill(&mut self, limit: Duration) -> io::Result<usize> {
        if !is_ready(&self.file, PollFlags::POLLIN, limit) {
            return Err(ErrorKind::TimedOut.into());
        }
        let mut buffer = [0; 8192];
        self.file.read(&mut buffer).inspect(|&length| self.unread.extend(&buffer[..length]))
    }

    #[track_caller]
    fn wait_for(&mut self, what: &[u8], end: impl Fn(&[u8]) -> Option<usize>) -> Vec<u8> {
        loop {
            if let Some(end) = end(&self.unread) {
                return self.unread.drain(..end).collect();
            }
            let filled = self.fill(PATIENCE);
            let (what, unread) = (what.escape_ascii(), self.unread.escape_ascii());
            assert!(matches!(filled, Ok(1..)), "wanted \"{what}\", got \"{unread}\" and then {filled:?}");
        }
    }

    #[track_caller]
    pub fn read(&mut self, count: usize) -> Vec<u8> {
        self.wait_for(format!("{count} bytes").as_bytes(), |unread| (unread.len() >= count).then_some(count))
    }

    /// Exactly these bytes come next.
    #[track_caller]
    pub fn expect(&mut self, bytes: impl AsRef<[u8]>) {
        let due = bytes.as_ref();
        let is_settled = |unread: &[u8]| unread.len() >= due.len() || !due.starts_with(unread);
        let came = self.wait_for(due, |unread| is_settled(unread).then(|| due.len().min(unread.len())));
        assert!(came == due, "wanted \"{}\", got \"{}\"", due.escape_ascii(), came.escape_ascii());
    }

    /// All that comes, through `marker`.
    #[track_caller]
    pub fn until(&mut self, marker: &str) -> String {
        let marker = marker.as_bytes();
        let end =
            |unread: &[u8]| Some(unread.windows(marker.len()).position(|at| at == marker)? + marker.len());
        String::from_utf8_lossy(&self.wait_for(marker, end)).into()
    }

    /// Types a line at a console, and returns all that is printed through `marker`.
    #[track_caller]
    pub fn ask(&mut self, line: &str, marker: &str) -> String {
        self.write(format!("{line}\r\n"));
        self.until(marker)
    }

    /// Nothing comes for a while, and the wire stays open.
    #[track_caller]
    pub fn stays_quiet(&mut self) {
        let filled = self.fill(Duration::from_millis(300)).map_err(|error| error.kind());
        assert_eq!(
            (filled, self.unread.escape_ascii().to_string()),
            (Err(ErrorKind::TimedOut), String::new())
        );
    }

    /// Reads to the end of a connection.
    #[track_caller]
    pub fn ending(&mut self) -> Ending {
        loop {
            match self.fill(PATIENCE) {
                Ok(0) => return Ending::Fin,
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::ConnectionReset => return Ending::Rst,
                Err(error) => panic!("the connection did not end: {error}"),
            }
        }
    }

    pub fn send_fin(&self) {
        self.socket().shutdown(Shutdown::Write).unwrap();
    }

    pub fn send_rst(self) {
        self.socket().set_linger(Some(Duration::ZERO)).unwrap();
    }
}
