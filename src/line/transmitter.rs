//! Our frames on their way out: the queue, line time, and RTS and CTS in half duplex.

use std::collections::VecDeque;
use std::io;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use crate::bsc::{Encoder, Frame};
use crate::config::{Duplex, LineConfig};
use crate::converter::Progress;
use crate::device::Port;

/// A driver hands its hardware up to this many bytes at once, so its queue may stand still while they leave.
const LARGEST_FIFO: usize = 512;
/// RTS outlasts the reckoned end of a frame by this many bytes, for the delays that we cannot see.
const RTS_MARGIN: usize = 2;
const BACKLOG_CHECK: (Duration, Duration) = (Duration::from_millis(1), Duration::from_millis(100));

pub struct Transmitter {
    encoder: Encoder,
    byte_time: Duration,
    is_half_duplex: bool,
    queue: VecDeque<Vec<u8>>,
    /// How much of the first frame is written.
    written: usize,
    /// When the latest frame will have left, reckoned for that frame alone.
    leaves: Instant,
    /// When all that we have written since the station last spoke will have left.
    silent_from: Instant,
    has_heard_station: bool,
    /// What the device held when we last looked.
    backlog: usize,
    /// RTS is high for the sake of the frames at hand.
    is_requesting: bool,
}

impl Transmitter {
    pub fn new(config: &LineConfig, port: &mut dyn Port) -> Self {
        let bits = port.modem().map_or(8, |modem| modem.bits_per_byte());
        Self {
            encoder: config.encoder(),
            byte_time: Duration::from_secs(bits.into()) / config.bsc.bps,
            is_half_duplex: config.bsc.duplex == Duplex::Half,
            queue: VecDeque::new(),
            written: 0,
            leaves: Instant::now(),
            silent_from: Instant::now(),
            has_heard_station: false,
            backlog: 0,
            is_requesting: false,
        }
    }

    /// Queues `frame`, and returns its bytes.
    pub fn push(&mut self, frame: &Frame) -> &[u8] {
        let text = if let Frame::Block(block) = frame { block.text().len() } else { 0 };
        let mut wire = Vec::with_capacity(text + 32);
        self.encoder.encode(frame, &mut wire);
        self.queue.push_back_mut(wire)
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.backlog == 0 && !self.is_requesting
    }

    pub fn waits_for_cts(&self, cts: bool) -> bool {
        self.is_half_duplex && !cts && !self.queue.is_empty() && self.written == 0
    }

    pub fn note_station(&mut self) {
        self.has_heard_station = true;
    }

    /// Returns the number of frames dropped.
    pub fn discard(&mut self) -> usize {
        (self.written, self.backlog, self.silent_from) = (0, 0, Instant::now());
        self.queue.drain(..).count()
    }

    /// Writes what the port will take. It is ready if that was anything.
    pub fn poll_write(
        &mut self,
        cx: &mut Context<'_>,
        port: &mut dyn Port,
        cts: bool,
    ) -> Poll<io::Result<Progress>> {
        let (mut frames, mut has_written) = (0, false);
        while !self.waits_for_cts(cts)
            && let Some(wire) = self.queue.front()
            && let Poll::Ready(length) = port.poll_write(cx, &wire[self.written..])?
        {
            let (whole, is_start) = (wire.len(), self.written == 0);
            self.written += length;
            has_written = true;
            if is_start {
                self.reckon(whole);
            }
            if self.written == whole {
                self.queue.pop_front();
                (self.written, frames) = (0, frames + 1);
            }
        }
        if !has_written {
            return Poll::Pending;
        }
        self.backlog = port.modem().map_or(Ok(0), |modem| modem.backlog())?;
        Poll::Ready(Ok(self.progress(frames)))
    }

    /// Looks whether the device has sent any of what it held.
    pub fn check_backlog(&mut self, port: &mut dyn Port) -> io::Result<Option<Progress>> {
        let Some(modem) = port.modem().filter(|_| self.backlog > 0) else { return Ok(None) };
        let before = std::mem::replace(&mut self.backlog, modem.backlog()?);
        if self.backlog == 0 && Instant::now() > self.leaves + BACKLOG_CHECK.1 {
            // The line is slower than reckoned, and the last bytes are still in the hardware.
            self.silent_from = Instant::now() + self.time_of(before.min(LARGEST_FIFO));
        }
        Ok((self.backlog < before).then(|| self.progress(0)))
    }

    /// In half duplex: the level that RTS must go to now, if it must change.
    pub fn next_rts(&mut self) -> Option<bool> {
        let is_needed = self.is_half_duplex
            && (!self.queue.is_empty()
                || self.is_requesting && (self.backlog > 0 || Instant::now() < self.release_at()));
        (std::mem::replace(&mut self.is_requesting, is_needed) != is_needed).then_some(is_needed)
    }

    /// When to look at the backlog or RTS again.
    pub fn deadline(&self) -> Option<Instant> {
        match self.backlog {
            0 => (self.is_requesting && self.queue.is_empty()).then(|| self.release_at()),
            bytes => Some(Instant::now() + self.time_of(bytes).clamp(BACKLOG_CHECK.0, BACKLOG_CHECK.1)),
        }
    }

    fn release_at(&self) -> Instant {
        self.silent_from + self.time_of(RTS_MARGIN)
    }

    fn reckon(&mut self, bytes: usize) {
        let (now, time) = (Instant::now(), self.time_of(bytes));
        self.leaves = now + time;
        let follows_our_last = !std::mem::take(&mut self.has_heard_station);
        self.silent_from = if follows_our_last { self.silent_from.max(now) + time } else { self.leaves };
    }

    fn progress(&self, frames: usize) -> Progress {
        let after = |bytes| (self.backlog > 0).then(|| Instant::now() + self.time_of(bytes));
        let leaves = after(self.backlog).map_or(self.leaves, |drained| drained.max(self.leaves));
        Progress { frames, leaves, more_by: after(self.backlog.min(LARGEST_FIFO)) }
    }

    fn time_of(&self, bytes: usize) -> Duration {
        self.byte_time.saturating_mul(bytes.try_into().unwrap_or(u32::MAX))
    }
}
