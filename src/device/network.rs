//! A line's exact bytes over TCP: `tcp://`, `tcp-listen://`, and the two for Hercules.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream, lookup_host};
use tokio::time::{sleep, timeout};

use super::{Port, unless_ended, with_cure};
use crate::config::Endpoint;
use crate::monitor::Monitor;
use crate::sys::socket;
use crate::task::RETRY;
use crate::telnet;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// A write stops keepalive and starts this time anew, so a dead device is lost within twice as long.
const LONGEST_SILENCE: Duration = Duration::from_secs(25);
const TELNET_OPENING: usize = 2;

/// Any stream of bytes as a port.
pub struct Stream<T>(pub T);

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Port for Stream<T> {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        let mut buffer = ReadBuf::new(buffer);
        ready!(Pin::new(&mut self.0).poll_read(cx, &mut buffer))?;
        Poll::Ready(unless_ended(buffer.filled().len()))
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }
}

struct Network {
    stream: Stream<TcpStream>,
    listener: Option<Arc<TcpListener>>,
    monitor: Arc<Monitor>,
    /// The first bytes read, until there are enough to tell telnet by.
    opening: Vec<u8>,
}

pub async fn open(endpoint: &Endpoint, monitor: Arc<Monitor>) -> io::Result<Box<dyn Port>> {
    Ok(Box::new(Network { stream: connect(endpoint).await?, listener: None, monitor, opening: Vec::new() }))
}

pub async fn accept(listener: Arc<TcpListener>, monitor: Arc<Monitor>) -> io::Result<Box<dyn Port>> {
    match listener.accept().await.and_then(|(stream, _)| prepare(stream)) {
        Ok(stream) => {
            // Until the runtime has heard of this caller, one that has gone already would keep the next out.
            stream.0.writable().await?;
            Ok(Box::new(Network { stream, listener: Some(listener), monitor, opening: Vec::new() }))
        }
        Err(error) => {
            sleep(RETRY).await;
            Err(error)
        }
    }
}

pub async fn connect(Endpoint { host, port }: &Endpoint) -> io::Result<Stream<TcpStream>> {
    let addresses = lookup_host((host.as_str(), *port)).await;
    let mut failure = io::ErrorKind::HostUnreachable.into();
    for address in addresses.map_err(|error| with_cure(error, "check the host's name"))? {
        match timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await {
            Err(_) => failure = io::ErrorKind::TimedOut.into(),
            // Dialling a local port for long enough makes TCP connect the socket to itself.
            Ok(Ok(stream)) if stream.local_addr()? == address => {
                socket::refuse(stream);
                failure = io::ErrorKind::ConnectionRefused.into();
            }
            Ok(Ok(stream)) => return prepare(stream),
            Ok(Err(error)) => failure = error,
        }
    }
    Err(with_cure(failure, "check that the terminal server or emulator is up, and its port"))
}

fn prepare(stream: TcpStream) -> io::Result<Stream<TcpStream>> {
    stream.set_nodelay(true)?;
    socket::probe_after(&stream, Duration::from_secs(10), Duration::from_secs(5))?;
    SockRef::from(&stream).set_tcp_user_timeout(Some(LONGEST_SILENCE))?;
    Ok(Stream(stream))
}

impl Network {
    fn look_for_telnet(&mut self, bytes: &[u8]) {
        self.opening.extend(bytes.iter().take(TELNET_OPENING));
        if telnet::opens_negotiation(&self.opening) {
            self.monitor.warn_once(
                "telnet device",
                "the device opens with telnet negotiation, which corrupts frames; \
                 put the terminal server's port in raw mode, or use rfc2217://",
            );
        }
    }

    /// A line has one station.
    fn refuse_newcomers(&self, cx: &mut Context<'_>) {
        while let Some(Poll::Ready(Ok((newcomer, address)))) =
            self.listener.as_ref().map(|l| l.poll_accept(cx))
        {
            socket::refuse(newcomer);
            self.monitor
                .warn("second station", format_args!("refused {address}: the device is connected already"));
        }
    }
}

impl Port for Network {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        let Poll::Ready(length) = self.stream.poll_read(cx, buffer)? else {
            self.refuse_newcomers(cx);
            return Poll::Pending;
        };
        if self.opening.len() < TELNET_OPENING {
            self.look_for_telnet(&buffer[..length]);
        }
        Poll::Ready(Ok(length))
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.stream.poll_write(cx, bytes)
    }
}
