//! What the devices that are terminals have in common.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::task::{Context, Poll, ready};

use nix::libc::{TIOCM_CAR, TIOCM_CTS, TIOCM_DSR, TIOCM_DTR, TIOCM_RTS};
use tokio::io::unix::AsyncFd;

use super::{Modem, unless_ended, with_cure};
use crate::monitor::Signals;
use crate::sys::{self, tty};

/// The modem signals of a descriptor that its port keeps open. It must be dropped before that closes.
pub struct TtyModem {
    fd: RawFd,
    bits_per_byte: u8,
}

impl TtyModem {
    /// `None` for a terminal without signals, such as a pty.
    pub fn of(port: &impl AsRawFd, bits_per_byte: u8) -> Option<Self> {
        tty::modem_bits(port).ok().map(|_| Self::unchecked(port, bits_per_byte))
    }

    pub fn unchecked(port: &impl AsRawFd, bits_per_byte: u8) -> Self {
        Self { fd: port.as_raw_fd(), bits_per_byte }
    }
}

impl Modem for TtyModem {
    fn signals(&mut self) -> io::Result<Signals> {
        let bits = tty::modem_bits(&self.fd)?;
        let [dsr, cts, cd, dtr, rts] =
            [TIOCM_DSR, TIOCM_CTS, TIOCM_CAR, TIOCM_DTR, TIOCM_RTS].map(|bit| bits & bit != 0);
        Ok(Signals { dsr, cts, cd, dtr, rts })
    }

    fn announces_changes(&self) -> bool {
        false
    }

    fn set_dtr(&mut self, high: bool) -> io::Result<()> {
        tty::set_modem_bit(&self.fd, TIOCM_DTR, high)
    }

    fn set_rts(&mut self, high: bool) -> io::Result<()> {
        tty::set_modem_bit(&self.fd, TIOCM_RTS, high)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        sys::output_queue(&self.fd)
    }

    fn bits_per_byte(&self) -> u8 {
        self.bits_per_byte
    }
}

impl Drop for TtyModem {
    /// `close` would wait half a minute for output that a stopped clock holds back.
    fn drop(&mut self) {
        if self.backlog().is_ok_and(|bytes| bytes > 0) {
            tty::discard_output(&self.fd);
        }
    }
}

/// What one read of a terminal returns, if the buffer has room.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    /// So a short read has emptied it, which saves the call that would say so.
    AllThereIs,
    OnePiece,
}

pub fn poll_read(
    fd: &AsyncFd<OwnedFd>,
    reads: Reads,
    cx: &mut Context<'_>,
    buffer: &mut [u8],
) -> Poll<io::Result<usize>> {
    loop {
        let mut guard = ready!(fd.poll_read_ready(cx))?;
        if let Ok(read) = guard.try_io(|fd| Ok(nix::unistd::read(fd, buffer)?)) {
            if reads == Reads::AllThereIs && read.as_ref().is_ok_and(|&length| length < buffer.len()) {
                guard.clear_ready();
            }
            return Poll::Ready(read.and_then(unless_ended));
        }
    }
}

pub fn poll_write(fd: &AsyncFd<OwnedFd>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
    loop {
        let mut guard = ready!(fd.poll_write_ready(cx))?;
        if guard.ready().is_write_closed() {
            return Poll::Ready(unless_ended(0));
        }
        if let Ok(written) = guard.try_io(|fd| Ok(nix::unistd::write(fd, bytes)?)) {
            return Poll::Ready(written);
        }
    }
}

/// Why a terminal would not open, with the cure.
pub fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::ResourceBusy | io::ErrorKind::WouldBlock => {
            io::Error::new(io::ErrorKind::ResourceBusy, "it is in use; stop the program that holds it")
        }
        io::ErrorKind::NotFound => with_cure(error, "check the name, and that the adapter is plugged in"),
        io::ErrorKind::PermissionDenied => {
            with_cure(error, "add the daemon's user to the device's group (dialout)")
        }
        _ => with_cure(error, "check that it is the right kind of port, and supports this speed and format"),
    }
}
