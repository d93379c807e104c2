//! An operator's keyboard and screen, at the far end of any port.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::task::yield_now;
use tokio::time::{Instant, timeout};

use super::Door;
use super::typing::{Key, Typing};
use crate::device::Port;
use crate::telnet::{ECHO, Item, SUPPRESS_GO_AHEAD, Telnet};

/// How far we read ahead to find out whether the other end has gone.
const READ_AHEAD: usize = 4096;

pub(super) struct Terminal {
    pub door: Door,
    pub port: Box<dyn Port>,
    pub echoes: bool,
    /// When the operator last ended a line.
    pub last_key: Instant,
    telnet: Option<Box<Telnet>>,
    typing: Typing,
    input: VecDeque<u8>,
    output: Vec<u8>,
    /// Nobody reads the serial console.
    is_stalled: bool,
}

impl Terminal {
    pub fn new(door: Door, port: Box<dyn Port>) -> Self {
        let mut output = Vec::new();
        let mut open = || Box::new(Telnet::open(&[ECHO, SUPPRESS_GO_AHEAD], &[], &mut output));
        let telnet = (door == Door::Telnet).then(&mut open);
        let (typing, input) = Default::default();
        Self {
            door,
            port,
            echoes: false,
            last_key: Instant::now(),
            telnet,
            typing,
            input,
            output,
            is_stalled: false,
        }
    }

    /// Queues text, which goes out before any more input is taken.
    pub fn print(&mut self, text: &str) {
        self.output.extend(text.replace('\n', "\r\n").bytes());
    }

    pub fn say(&mut self, text: impl AsRef<str>) {
        self.print(text.as_ref());
        self.print("\n");
    }

    /// Loses nothing if it is cancelled.
    pub async fn key(&mut self) -> io::Result<Key> {
        self.flush().await?;
        loop {
            // Under a flood of input, the lines get a turn between any two commands.
            yield_now().await;
            while let Some(byte) = self.input.pop_front() {
                if let Some(key) = self.take(byte) {
                    self.last_key = Instant::now();
                    return Ok(key);
                }
            }
            self.flush().await?;
            poll_fn(|cx| self.poll_fill(cx)).await?;
        }
    }

    /// Does not wait, and keeps what was typed ahead. One who has typed too much to tell counts as gone.
    pub async fn has_gone(&mut self) -> bool {
        poll_fn(|cx| {
            while self.input.len() < READ_AHEAD {
                match self.poll_fill(cx) {
                    Poll::Pending => return Poll::Ready(false),
                    Poll::Ready(Ok(())) => {}
                    // A script may close its side as soon as it has sent its commands.
                    Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                        return Poll::Ready(!self.input.iter().any(u8::is_ascii_graphic));
                    }
                    Poll::Ready(Err(_)) => break,
                }
            }
            Poll::Ready(true)
        })
        .await
    }

    fn poll_fill(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut buffer = [0; 256];
        self.port.poll_read(cx, &mut buffer).map_ok(|length| self.input.extend(&buffer[..length]))
    }

    fn take(&mut self, byte: u8) -> Option<Key> {
        let (byte, echoes) = match &mut self.telnet {
            Some(telnet) => match telnet.take(byte, &mut self.output)? {
                // No text has FF in it, and in telnet its echo would be a command.
                Item::Data(byte) => (byte, self.echoes && telnet.must_echo && byte != 0xFF),
                Item::Subnegotiation(_) => return None,
            },
            None => (byte, self.echoes),
        };
        let before = self.output.len();
        let key = self.typing.take(byte, &mut self.output);
        if !echoes {
            self.output.truncate(before);
        }
        key
    }

    /// A client that stops reading is dropped. A serial console cannot be, so its output is.
    pub async fn flush(&mut self) -> io::Result<()> {
        while !self.output.is_empty() {
            let patience = Duration::from_secs(match self.door {
                // A UART takes more only once its whole buffer has drained.
                Door::Serial if self.port.modem().is_some() => 10,
                Door::Serial => 1,
                Door::Telnet | Door::Control => 60,
            });
            let write = poll_fn(|cx| match self.port.poll_write(cx, &self.output) {
                Poll::Pending if self.is_stalled => Poll::Ready(None),
                written => written.map(Some),
            });
            match timeout(patience, write).await.ok().flatten() {
                Some(written) => {
                    self.output.drain(..written?);
                    self.is_stalled = false;
                }
                None if self.door == Door::Serial => {
                    self.output.clear();
                    self.is_stalled = true;
                }
                None => return Err(io::ErrorKind::TimedOut.into()),
            }
        }
        Ok(())
    }
}
