//! The line task while its device is open.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use super::LineTask;
use super::receiver::Receiver;
use super::transmitter::Transmitter;
use crate::bsc::Heard;
use crate::config::{Duplex, Open};
use crate::converter::{Event, LineCommand, LineEvent};
use crate::device::{Modem, Port};
use crate::monitor::{Direction, Signals};
use crate::task::Alarm;

/// Waiting for a change of signals would block a thread for good, so we look.
const SIGNAL_CHECK: Duration = Duration::from_millis(20);
const CTS_CHECK: Duration = Duration::from_millis(2);
/// What our last frames get to leave in, once the line is stopped.
const LAST_WORDS: Duration = Duration::from_millis(500);

pub struct Attached<'a> {
    task: &'a mut LineTask,
    port: &'a mut dyn Port,
    receiver: Receiver,
    transmitter: Transmitter,
    signals: Signals,
    /// DTR is to fall. A modem hangs up at that, so it waits for our last frame.
    is_hanging_up: bool,
    alarm: Alarm,
}

impl<'a> Attached<'a> {
    pub fn new(task: &'a mut LineTask, port: &'a mut dyn Port) -> Self {
        let (receiver, transmitter) = (Receiver::new(&task.config), Transmitter::new(&task.config, port));
        Self {
            task,
            port,
            receiver,
            transmitter,
            signals: Signals::default(),
            is_hanging_up: false,
            alarm: Alarm::default(),
        }
    }

    /// Ends when the commands do, or with an error once the loss of the device has been told.
    pub async fn serve(&mut self) -> io::Result<()> {
        self.exchange().await.inspect_err(|error| {
            self.task.monitor.record().device_lost(error);
            self.task.tell(LineEvent::Lost);
            self.task.tell_discarded(self.transmitter.discard());
        })
    }

    async fn exchange(&mut self) -> io::Result<()> {
        let (dtr, rts) =
            (self.task.config.tcp.open != Open::Line, self.task.config.bsc.duplex == Duplex::Full);
        self.set_signals(|modem| modem.set_dtr(dtr).and_then(|()| modem.set_rts(rts)))?;
        let must_look = self.port.modem().is_some_and(|modem| !modem.announces_changes());
        let mut stop_by = None;
        while stop_by
            .is_none_or(|limit| (self.is_hanging_up || !self.transmitter.is_idle()) && Instant::now() < limit)
        {
            let signal_check =
                self.signal_check().filter(|_| must_look).map(|interval| Instant::now() + interval);
            let hang_up = self.transmitter.falls_silent().filter(|_| self.is_hanging_up);
            self.alarm.ring_by(
                [self.transmitter.deadline(), signal_check, hang_up, stop_by].into_iter().flatten().min(),
            );
            let Self { task, port, transmitter, signals, alarm, .. } = self;
            let may_read = !task.events.is_backed_up();
            // Writing comes before reading, so that the machine learns of a frame's going before its reply.
            let transfer = poll_fn(|cx| match transmitter.poll_write(cx, *port, signals.cts)? {
                Poll::Ready(progress) => Poll::Ready(Ok(Transfer::Wrote(LineEvent::Progress(progress)))),
                Poll::Pending if may_read => poll_read(cx, *port).map_ok(Transfer::Read),
                Poll::Pending => Poll::Pending,
            });
            tokio::select! {
                biased;
                command = task.commands.recv(), if stop_by.is_none() => match command {
                    Some(command) => self.obey(command)?,
                    None => stop_by = Some(Instant::now() + LAST_WORDS),
                },
                () = task.events.flush(), if task.events.is_backed_up() => {}
                () = alarm.rung() => self.look()?,
                () = task.monitor.wants_signals.notified(), if must_look => self.read_signals()?,
                transfer = transfer => match transfer? {
                    Transfer::Wrote(progress) => self.task.tell(progress),
                    Transfer::Read(bytes) => self.hear(&bytes)?,
                },
            }
            if let Some(high) = self.transmitter.next_rts() {
                self.set_signals(|modem| modem.set_rts(high))?;
            }
            if self.is_hanging_up && self.transmitter.falls_silent().is_some_and(|at| at <= Instant::now()) {
                self.set_dtr(false)?;
            }
        }
        Ok(())
    }

    fn obey(&mut self, command: LineCommand) -> io::Result<()> {
        match command {
            LineCommand::Transmit(frame) => {
                if let Some(wire) = self.transmitter.push(&frame) {
                    self.task.monitor.record().trace_bytes(Direction::Tx, wire);
                }
            }
            LineCommand::Hunt => self.receiver.hunt(),
            LineCommand::DiscardOutput => {
                self.port.discard_output();
                self.task.tell_discarded(self.transmitter.discard());
            }
            LineCommand::Dtr(true) => self.set_dtr(true)?,
            LineCommand::Dtr(false) => self.is_hanging_up = true,
        }
        Ok(())
    }

    fn set_dtr(&mut self, high: bool) -> io::Result<()> {
        self.is_hanging_up = false;
        self.set_signals(|modem| modem.set_dtr(high))
    }

    fn hear(&mut self, bytes: &[u8]) -> io::Result<()> {
        // A rise of CD must discard what came before these bytes, and not the frame that they begin.
        if bytes.is_empty() || self.task.config.bsc.watch_carrier {
            self.read_signals()?;
        }
        if !bytes.is_empty() {
            self.task.monitor.record().trace_bytes(Direction::Rx, bytes);
        }
        self.receiver.take(bytes, |heard| {
            if let Heard::Frame(_) = heard {
                self.transmitter.note_station();
            }
            self.task.events.push(Event::Line(LineEvent::Heard(heard)));
        });
        Ok(())
    }

    /// How often a setting needs the signals looked at.
    fn signal_check(&self) -> Option<Duration> {
        let config = &self.task.config;
        match self.transmitter.waits_for_cts(self.signals.cts) {
            true => Some(CTS_CHECK),
            false => (config.tcp.open == Open::Line || config.bsc.watch_carrier).then_some(SIGNAL_CHECK),
        }
    }

    fn look(&mut self) -> io::Result<()> {
        if let Some(progress) = self.transmitter.check_backlog(self.port)? {
            self.task.tell(LineEvent::Progress(progress));
        }
        if self.signal_check().is_some() { self.read_signals() } else { Ok(()) }
    }

    fn set_signals(&mut self, set: impl FnOnce(&mut dyn Modem) -> io::Result<()>) -> io::Result<()> {
        self.port.modem().map_or(Ok(()), set)?;
        self.read_signals()
    }

    fn read_signals(&mut self) -> io::Result<()> {
        let Some(modem) = self.port.modem() else { return Ok(()) };
        let before = std::mem::replace(&mut self.signals, modem.signals()?);
        self.task.monitor.record().signals = Some(self.signals);
        if self.signals.dsr != before.dsr {
            self.task.tell(LineEvent::Dsr(self.signals.dsr));
        }
        if self.signals.cd && !before.cd && self.task.config.bsc.watch_carrier {
            self.receiver.hunt();
            self.task.tell(LineEvent::CarrierRose);
        }
        Ok(())
    }
}

enum Transfer {
    Wrote(LineEvent),
    Read(Vec<u8>),
}

/// Reads through the stack, so that an idle line holds no buffer.
fn poll_read(cx: &mut Context<'_>, port: &mut dyn Port) -> Poll<io::Result<Vec<u8>>> {
    let mut buffer = [0; 2048];
    let length = ready!(port.poll_read(cx, &mut buffer))?;
    Poll::Ready(Ok(buffer[..length].to_vec()))
}
