//! Modem signals, queues and locks of a terminal device.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use nix::errno::Errno;
use nix::libc::{self, c_int};
use nix::sys::termios::{self, ControlFlags, SetArg};

nix::ioctl_read_bad!(tiocmget, libc::TIOCMGET, c_int);
nix::ioctl_write_ptr_bad!(tiocmbis, libc::TIOCMBIS, c_int);
nix::ioctl_write_ptr_bad!(tiocmbic, libc::TIOCMBIC, c_int);
nix::ioctl_none_bad!(tiocexcl, libc::TIOCEXCL);
nix::ioctl_read_bad!(tiocgserial, libc::TIOCGSERIAL, SerialInfo);
nix::ioctl_write_ptr_bad!(tiocsserial, libc::TIOCSSERIAL, SerialInfo);

/// The kernel's `serial_struct`, with room to spare for the fields that we only hand back.
#[repr(C)]
#[derive(Default)]
pub struct SerialInfo {
    before: [c_int; 4],
    flags: c_int,
    after: [u64; 16],
}

/// The `TIOCM_*` bits of the signals that are high.
pub fn modem_bits(tty: &impl AsRawFd) -> io::Result<c_int> {
    let mut bits = 0;
    // SAFETY: the request writes one `c_int`.
    unsafe { tiocmget(tty.as_raw_fd(), &mut bits) }?;
    Ok(bits)
}

pub fn set_modem_bit(tty: &impl AsRawFd, bit: c_int, high: bool) -> io::Result<()> {
    let request = if high { tiocmbis } else { tiocmbic };
    // SAFETY: either request reads one `c_int`.
    unsafe { request(tty.as_raw_fd(), &bit) }?;
    Ok(())
}

pub fn discard_output(tty: &impl AsRawFd) {
    // SAFETY: no memory is passed. It fails only on a device that is gone, whose output is gone too.
    unsafe { libc::tcflush(tty.as_raw_fd(), libc::TCOFLUSH) };
}

/// Keeps out programs that lock, until the descriptor is closed.
pub fn lock(tty: &impl AsRawFd) -> io::Result<()> {
    // SAFETY: no memory is passed.
    Errno::result(unsafe { libc::flock(tty.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) })?;
    Ok(())
}

/// Keeps out everyone but root. On a pty this would outlive us.
pub fn make_exclusive(tty: &impl AsRawFd) -> io::Result<()> {
    // SAFETY: the request takes no argument.
    unsafe { tiocexcl(tty.as_raw_fd()) }?;
    Ok(())
}

/// Asks the driver to hand over input at once. FTDI adapters would hold it for 16 ms.
pub fn ask_for_low_latency(tty: &impl AsRawFd) -> io::Result<()> {
    const ASYNC_LOW_LATENCY: c_int = 1 << 13;
    let mut info = SerialInfo::default();
    // SAFETY: `SerialInfo` is larger than the structure that the request writes.
    unsafe { tiocgserial(tty.as_raw_fd(), &mut info) }?;
    info.flags |= ASYNC_LOW_LATENCY;
    // SAFETY: as above, for the structure that it reads.
    unsafe { tiocsserial(tty.as_raw_fd(), &info) }?;
    Ok(())
}

pub fn make_raw(tty: impl AsFd) -> io::Result<()> {
    let mut settings = termios::tcgetattr(&tty)?;
    termios::cfmakeraw(&mut settings);
    settings.control_flags |= ControlFlags::CREAD | ControlFlags::CLOCAL;
    Ok(termios::tcsetattr(&tty, SetArg::TCSANOW, &settings)?)
}
