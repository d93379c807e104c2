//! Socket options, and the error queue.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::libc;
use nix::sys::socket::{MsgFlags, TimestampingFlag, recv, setsockopt, sockopt};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

/// A non-blocking TCP socket whose small receive buffer lets the sender feel the line's pace.
pub fn for_address(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
    socket.set_reuse_address(true)?;
    socket.set_recv_buffer_size(8 * 1024)?;
    Ok(socket)
}

/// Sends without delay, and finds a dead peer within 50 s of silence.
pub fn keep_alive(socket: &impl AsFd) -> io::Result<()> {
    SockRef::from(socket).set_tcp_nodelay(true)?;
    probe_after(socket, Duration::from_secs(20), Duration::from_secs(10))
}

/// The peer is dead after `idle` and three unanswered probes.
pub fn probe_after(socket: &impl AsFd, idle: Duration, interval: Duration) -> io::Result<()> {
    let keepalive = TcpKeepalive::new().with_time(idle).with_interval(interval).with_retries(3);
    SockRef::from(socket).set_tcp_keepalive(&keepalive)
}

/// Whether closing the socket sends RST, or else FIN.
pub fn reset_on_close(socket: &impl AsFd, resets: bool) -> io::Result<()> {
    SockRef::from(socket).set_linger(resets.then_some(Duration::ZERO))
}

/// Turns a caller away with RST.
pub fn refuse(socket: impl AsFd) {
    // If this fails the caller has gone already.
    let _ = reset_on_close(&socket, true);
}

/// Has the kernel put a notice in the error queue when the peer acknowledges a write.
pub fn ask_for_delivery_notices(socket: &impl AsFd) -> io::Result<()> {
    let flags = TimestampingFlag::from_bits_retain(libc::SOF_TIMESTAMPING_TX_ACK)
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_ID
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_TSONLY;
    Ok(setsockopt(socket, sockopt::Timestamping, &flags)?)
}

/// Empties the error queue, which takes its room from the receive buffer.
pub fn drop_notices(socket: &impl AsRawFd) {
    while recv(socket.as_raw_fd(), &mut [], MsgFlags::MSG_ERRQUEUE).is_ok() {}
}

/// Has errors from the network, such as a missing ARP reply, reported to the socket.
pub fn ask_for_errors(socket: &impl AsFd, peer: SocketAddr) -> io::Result<()> {
    Ok(match peer {
        SocketAddr::V4(_) => setsockopt(socket, sockopt::Ipv4RecvErr, &true),
        SocketAddr::V6(_) => setsockopt(socket, sockopt::Ipv6RecvErr, &true),
    }?)
}
