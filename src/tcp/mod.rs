//! The TCP task: one connection to an application, which it takes or dials as the machine says. Also ping.

mod connection;
mod dial;
mod framing;
mod listeners;
mod ping;

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;

use connection::Connection;
#[cfg(feature = "internals")]
pub use framing::Framer;
pub use listeners::Listeners;
pub use ping::{Echo, ping};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;

use crate::config::LineConfig;
use crate::converter::{Cause, DialFailure, Event, Report, TcpCommand, TcpEvent};
use crate::monitor::Monitor;
use crate::sys::socket;
use crate::task::{Alarm, Outbox, RETRY, if_any};

/// A command, and how much of the peer's data the machine had seen when it gave it.
pub struct Order {
    pub command: TcpCommand,
    pub reads_seen: u64,
}

type Dial = Pin<Box<dyn Future<Output = Result<TcpStream, DialFailure>> + Send>>;

pub struct TcpTask {
    config: Arc<LineConfig>,
    monitor: Arc<Monitor>,
    events: Outbox<Event>,
    /// A caller on whom the machine has not ruled yet.
    candidate: Option<TcpStream>,
    dial: Option<Dial>,
    connection: Option<Connection>,
    reads_told: u64,
    /// Accepting has failed, as it does without spare descriptors, and rests until then.
    rests_until: Option<Instant>,
}

impl TcpTask {
    pub fn new(monitor: Arc<Monitor>, events: Outbox<Event>) -> Self {
        let config = monitor.config();
        Self {
            config,
            monitor,
            events,
            candidate: None,
            dial: None,
            connection: None,
            reads_told: 0,
            rests_until: None,
        }
    }

    /// Runs until the orders end.
    pub async fn run(mut self, listener: Option<Arc<TcpListener>>, mut orders: mpsc::Receiver<Order>) {
        let mut alarm = Alarm::default();
        loop {
            alarm.ring_by(self.rests_until);
            alarm.ring_by(self.connection.as_ref().and_then(Connection::deadline));
            let is_free = !self.events.is_backed_up();
            let listener =
                listener.as_ref().filter(|_| self.candidate.is_none() && self.rests_until.is_none());
            tokio::select! {
                biased;
                order = orders.recv() => match order {
                    Some(order) => self.obey(order),
                    None => break,
                },
                () = self.events.flush(), if !is_free => {}
                () = alarm.rung() => self.on_alarm(),
                () = if_any(self.connection.as_mut().map(Connection::exchange)), if is_free => {}
                dialled = if_any(self.dial.as_mut()), if is_free => self.on_dialled(dialled),
                call = if_any(listener.map(|listener| listener.accept())), if is_free => self.on_call(call),
            }
            self.tell_of_connection();
        }
        self.candidate.take().into_iter().for_each(socket::refuse);
        self.events.flush().await;
    }

    fn tell_of_connection(&mut self) {
        while let Some(event) = self.connection.as_mut().and_then(Connection::poll_event) {
            self.reads_told += u64::from(matches!(event, TcpEvent::Data(_)));
            self.tell(event);
        }
    }

    fn obey(&mut self, Order { command, reads_seen }: Order) {
        // Data may be on its way to the machine, which will count it as lost. A FIN would hide that.
        let has_unseen_data = reads_seen != self.reads_told;
        match (command, &mut self.connection) {
            (TcpCommand::Accept, _) => {
                if self.candidate.take().is_none_or(|stream| self.adopt(stream).is_err()) {
                    self.tell(TcpEvent::Broken(Cause::PeerReset));
                }
            }
            (TcpCommand::Refuse, _) => self.candidate.take().into_iter().for_each(socket::refuse),
            (TcpCommand::Dial(peer), _) => {
                self.dial = Some(Box::pin(dial::dial(self.config.tcp.listen, peer, self.monitor.clone())));
            }
            (TcpCommand::Close { cause, undelivered }, _) => self.close(cause, undelivered, has_unseen_data),
            (TcpCommand::Probe, Some(connection)) => connection.probe(),
            (TcpCommand::Write(item), Some(connection)) => connection.write(&item),
            (TcpCommand::ReadMore, Some(connection)) => connection.read_more(),
            (TcpCommand::Finish, Some(connection)) => connection.finish(has_unseen_data),
            (_, None) => {}
        }
    }

    fn close(&mut self, cause: Option<Cause>, undelivered: usize, has_unseen_data: bool) {
        self.dial = None;
        if let Some(connection) = self.connection.take() {
            let lost = undelivered + connection.unread();
            // What only we can see may turn the machine's orderly close into a reset.
            let cause = cause.or_else(|| {
                let objection = connection.objection_to_fin(has_unseen_data);
                objection.inspect(|&cause| self.monitor.record().report(&Report::Reset(cause)))
            });
            match cause {
                Some(cause) => self.monitor.connection_reset(cause, lost),
                None => connection.close_in_order(),
            }
        }
        self.tell(TcpEvent::Closed);
    }

    fn adopt(&mut self, stream: TcpStream) -> io::Result<()> {
        let connection = Connection::new(stream, &self.config);
        let warn =
            |error: &io::Error| self.monitor.warn("socket", format_args!("cannot use a connection: {error}"));
        self.connection = Some(connection.inspect_err(warn)?);
        Ok(())
    }

    fn on_dialled(&mut self, dialled: Result<TcpStream, DialFailure>) {
        self.dial = None;
        let result = dialled.and_then(|stream| self.adopt(stream).map_err(|_| DialFailure::Refused));
        self.tell(TcpEvent::Dialled(result));
    }

    fn on_call(&mut self, call: io::Result<(TcpStream, SocketAddr)>) {
        match call {
            Ok((stream, caller)) => {
                self.candidate = Some(stream);
                // The last caller may have gone without our having heard yet.
                self.connection.iter_mut().for_each(Connection::read_now);
                self.tell_of_connection();
                self.tell(TcpEvent::Caller(SocketAddr::new(caller.ip().to_canonical(), caller.port())));
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                self.monitor
                    .warn("accept", format_args!("cannot accept: {error}; check the limit on open files"));
                self.rests_until = Some(Instant::now() + RETRY);
            }
        }
    }

    fn on_alarm(&mut self) {
        let now = Instant::now();
        self.rests_until.take_if(|until| *until <= now);
        if let Some(connection) = &mut self.connection {
            connection.on_alarm(now);
        }
    }

    fn tell(&mut self, event: TcpEvent) {
        self.events.push(Event::Tcp(event));
    }
}
