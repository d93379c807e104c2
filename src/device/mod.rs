//! Bytes and modem signals. Nothing here knows BSC.
//!
//! A new kind of device is a file that implements [`Port`], and an arm in [`Device::open`].

mod network;
mod pty;
mod rfc2217;
mod serial;
mod synclink;
mod tty;

use std::io;
use std::sync::Arc;
use std::task::{Context, Poll};

pub use network::Stream;
#[cfg(feature = "internals")]
pub use rfc2217::ComPort;
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use crate::config::{CharacterFormat, Clock, DeviceSpec, LineConfig};
use crate::monitor::{Monitor, Signals};
use crate::task::{RETRY, off_runtime};

/// An open device. Any error means that it is lost.
pub trait Port: Send {
    /// `Ok(0)` means that only a signal has changed.
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>>;

    fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>>;

    /// Drops what is written and not yet sent, as far as the device can.
    fn discard_output(&mut self) {}

    fn modem(&mut self) -> Option<&mut dyn Modem> {
        None
    }
}

/// The part of a port that only a real wire has.
pub trait Modem {
    /// The levels that hold for the bytes just read.
    fn signals(&mut self) -> io::Result<Signals>;

    /// Whether a change of signals ends a read. If not, they must be looked at.
    fn announces_changes(&self) -> bool;

    fn set_dtr(&mut self, high: bool) -> io::Result<()>;

    fn set_rts(&mut self, high: bool) -> io::Result<()>;

    /// Bytes that are written and known not to be sent yet.
    fn backlog(&mut self) -> io::Result<usize>;

    fn bits_per_byte(&self) -> u8;
}

/// All that decides how a device is opened.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    spec: DeviceSpec,
    bps: u32,
    format: CharacterFormat,
    clock: Clock,
}

impl Settings {
    pub fn of_line(line: &LineConfig) -> Self {
        Self { spec: line.device.clone(), bps: line.bsc.bps, format: line.format, clock: line.clock }
    }

    pub fn of_console(spec: DeviceSpec) -> Self {
        let format = CharacterFormat { stop_bits: 2, ..CharacterFormat::default() };
        Self { spec, bps: 9600, format, clock: Clock::External }
    }

    /// Whether a port that was opened with these settings serves `other` too.
    fn serve(&self, other: &Self) -> bool {
        use DeviceSpec::*;
        self == other
            || (self.spec == other.spec && !matches!(self.spec, Serial(_) | SyncLink(_) | Rfc2217(_)))
    }
}

/// Tells whoever started a task how its first try to open the device went.
#[derive(Default)]
pub struct FirstTry(Option<oneshot::Sender<io::Result<()>>>);

pub type FirstTryOutcome = oneshot::Receiver<io::Result<()>>;

impl FirstTry {
    pub fn new() -> (Self, FirstTryOutcome) {
        let (sender, outcome) = oneshot::channel();
        (Self(Some(sender)), outcome)
    }

    pub fn end(&mut self, result: io::Result<()>) {
        let _unless_nobody_waits = self.0.take().map(|waiter| waiter.send(result));
    }
}

/// A device by its name, whether or not it is there.
pub struct Device {
    settings: Settings,
    monitor: Arc<Monitor>,
    listener: Option<Arc<TcpListener>>,
    /// A port that stays open while its line restarts.
    kept: Option<Box<dyn Port>>,
    next_try: Instant,
}

impl Device {
    /// A device that listens needs its `listener`.
    pub fn new(settings: Settings, monitor: Arc<Monitor>, listener: Option<Arc<TcpListener>>) -> Self {
        Self { settings, monitor, listener, kept: None, next_try: Instant::now() }
    }

    pub fn spec(&self) -> &DeviceSpec {
        &self.settings.spec
    }

    /// Whether the next [`Self::open`] waits for someone to connect.
    pub fn waits_for_caller(&self) -> bool {
        self.listener.is_some() && self.kept.is_none()
    }

    /// One try, no sooner than a second after the last.
    pub async fn open(&mut self) -> io::Result<Box<dyn Port>> {
        if let Some(port) = self.kept.take() {
            return Ok(port);
        }
        let monitor = self.monitor.clone();
        if let Some(listener) = &self.listener {
            return network::accept(listener.clone(), monitor).await;
        }
        if self.next_try > Instant::now() {
            sleep_until(self.next_try).await;
        }
        self.next_try = Instant::now() + RETRY;
        let settings = self.settings.clone();
        match settings.spec.clone() {
            DeviceSpec::Serial(path) => off_runtime(move || serial::open(&path, &settings)).await,
            DeviceSpec::SyncLink(path) => off_runtime(move || synclink::open(&path, &settings)).await,
            DeviceSpec::Pty(link) => pty::open(&link),
            DeviceSpec::Tcp(endpoint) | DeviceSpec::Hercules(endpoint) => {
                network::open(&endpoint, monitor).await
            }
            DeviceSpec::Rfc2217(endpoint) => rfc2217::open(&endpoint, &settings, monitor).await,
            DeviceSpec::TcpListen(_) | DeviceSpec::HerculesListen(_) => {
                Err(io::ErrorKind::NotConnected.into())
            }
        }
    }

    /// Has the next [`Self::open`] return `port`.
    pub fn keep(&mut self, port: Box<dyn Port>) {
        self.kept = Some(port);
    }

    /// Takes the open port of the device that this one follows, if it can serve, so that a restart does not
    /// hang up on the station.
    pub fn inherit(&mut self, old: &mut Self) {
        if old.settings.serve(&self.settings) {
            self.kept = old.kept.take();
        }
    }

    pub async fn close(self) {
        if let Some(port) = self.kept {
            self.monitor.record().device_closed();
            close(port).await;
        }
    }
}

/// Closing a terminal can block.
pub async fn close(mut port: Box<dyn Port>) {
    if port.modem().is_some() {
        off_runtime(move || drop(port)).await;
    }
}

/// The end of a device's input is its loss.
fn unless_ended(length: usize) -> io::Result<usize> {
    if length > 0 {
        Ok(length)
    } else {
        Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed"))
    }
}

/// `error`, followed by what to do about it.
fn with_cure(error: impl Into<io::Error>, cure: &str) -> io::Error {
    let error = error.into();
    io::Error::new(error.kind(), format!("{error}; {cure}"))
}
