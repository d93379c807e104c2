//! Ptys, and `pty:PATH`: one of our own, with a symlink to it.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};
use std::task::{Context, Poll};

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{FlushArg, tcflush};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::tty::{self, Reads};
use super::{Port, with_cure};
use crate::sys;

/// Either end of a pty, with no more system calls than it takes. With no line time to hide them in, each one
/// shows in the round trip.
pub struct Pty {
    fd: AsyncFd<OwnedFd>,
    /// Only while a write waits. Otherwise each read at the other end would wake us.
    room: Option<AsyncFd<OwnedFd>>,
    /// For a pty of our own: its slave, held open so that the master sees no hang-up when the other end goes.
    own: Option<(File, Link)>,
}

impl Pty {
    pub fn new(fd: impl Into<OwnedFd>) -> io::Result<Self> {
        Ok(Self { fd: sys::watch(fd, Interest::READABLE)?, room: None, own: None })
    }
}

pub fn open(path: &Path) -> io::Result<Box<dyn Port>> {
    let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC)
        .map_err(|error| with_cure(error, "no pty can be made; see the limit kernel.pty.max"))?;
    grantpt(&master)?;
    unlockpt(&master)?;
    let name = ptsname_r(&master)?;
    let slave = OpenOptions::new().read(true).write(true).custom_flags(OFlag::O_NOCTTY.bits()).open(&name)?;
    sys::tty::make_raw(&slave)?;
    let link = Link::make(path, &name)?;
    Ok(Box::new(Pty { own: Some((slave, link)), ..Pty::new(master)? }))
}

impl Port for Pty {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        tty::poll_read(&self.fd, Reads::AllThereIs, cx, buffer)
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let room = match (self.room.take(), self.fd.get_ref()) {
            (Some(room), _) => room,
            (None, fd) => match nix::unistd::write(fd, bytes) {
                Err(Errno::EAGAIN) => sys::watch(fd.try_clone()?, Interest::WRITABLE)?,
                written => return Poll::Ready(Ok(written?)),
            },
        };
        let written = tty::poll_write(&room, cx, bytes);
        self.room = written.is_pending().then_some(room);
        written
    }

    fn discard_output(&mut self) {
        self.room = None;
        sys::tty::discard_output(&self.fd);
        if let Some((slave, _)) = &self.own {
            // Our output is the other end's input. A pty that we hold open cannot refuse.
            let _ = tcflush(slave, FlushArg::TCIFLUSH);
        }
    }
}

/// The symlink, and beside it a locked file that shows whether its maker lives. The link's target cannot
/// show that, since the kernel reuses the numbers of ptys.
struct Link {
    path: PathBuf,
    _lock: File,
}

impl Link {
    fn make(path: &Path, target: &str) -> io::Result<Self> {
        let taken =
            |why: &str| io::Error::new(io::ErrorKind::AddrInUse, format!("{why}, or choose another path"));
        let cure = |error| {
            with_cure(error, "its directory must exist, and the daemon's user must be able to write it")
        };
        let is_leftover = fs::read_link(path).is_ok_and(|old| old.starts_with("/dev/pts") || !path.exists());
        if path.symlink_metadata().is_ok() && !is_leftover {
            return Err(taken("something other than a link to a pty is there; remove it"));
        }
        let lock = OpenOptions::new()
            .append(true)
            .create(true)
            .custom_flags((OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK).bits())
            .open(lock_path(path))
            .map_err(cure)?;
        lock.try_lock().map_err(|_| taken("it is in use by a running enetbx; stop that one"))?;
        let link = Self { path: path.into(), _lock: lock };
        if is_leftover {
            fs::remove_file(path).map_err(cure)?;
        }
        symlink(target, path).map_err(cure)?;
        Ok(link)
    }
}

fn lock_path(link: &Path) -> PathBuf {
    link.with_added_extension("lock")
}

impl Drop for Link {
    fn drop(&mut self) {
        // Whatever stays behind is replaced at the next start.
        let _ = fs::remove_file(&self.path);
        let _ = fs::remove_file(lock_path(&self.path));
    }
}
