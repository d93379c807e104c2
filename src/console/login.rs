//! The telnet door, and its password.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use subtle::ConstantTimeEq;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Mutex;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};

use super::session::Session;
use super::terminal::Terminal;
use super::typing::Key;
use super::{Desk, Door};
use crate::device::Stream;
use crate::sys::socket;
use crate::task::Crowd;

const TRIES: usize = 3;
const PENALTY: Duration = Duration::from_secs(1);
const LOGIN_TIME: Duration = Duration::from_secs(60);

/// When the next password may be checked. All connections queue here, and hanging up shortens no penalty.
type Gate = Arc<Mutex<Instant>>;

pub async fn serve_telnet(listener: Arc<TcpListener>, desk: Arc<Desk>) {
    let gate = Arc::new(Mutex::new(Instant::now()));
    let (mut strangers, mut operators) = (Crowd::new(), JoinSet::new());
    let greet = |stream, caller| timeout(LOGIN_TIME, log_in(stream, caller, desk.clone(), gate.clone()));
    loop {
        if let Ok(Ok(Some(mut terminal))) = strangers.next(&listener, greet).await {
            while operators.try_join_next().is_some() {}
            let desk = desk.clone();
            operators.spawn(async move { Session::new(&mut terminal, desk).run().await });
        }
    }
}

async fn log_in(
    stream: TcpStream,
    caller: SocketAddr,
    desk: Arc<Desk>,
    gate: Gate,
) -> io::Result<Option<Terminal>> {
    socket::keep_alive(&stream)?;
    let mut terminal = Terminal::new(Door::Telnet, Box::new(Stream(stream)));
    for _ in 0..TRIES {
        terminal.print("Password:");
        let typed = loop {
            match terminal.key().await? {
                Key::Line(line) => break Some(line),
                Key::Garbled => break None,
                Key::Escape => {}
            }
        };
        terminal.say("");
        let mut next_check = gate.lock().await;
        sleep_until(*next_check).await;
        if typed.is_some_and(|typed| is_same(&typed, desk.monitor.config().console.password().trim())) {
            desk.monitor.info("telnet login", format_args!("telnet login from {caller}"));
            return Ok(Some(terminal));
        }
        let penalty_ends = Instant::now() + PENALTY;
        *next_check = penalty_ends;
        drop(next_check);
        desk.monitor
            .warn("telnet refused", format_args!("telnet login from {caller} failed: wrong password"));
        sleep_until(penalty_ends).await;
        terminal.say("Login incorrect");
    }
    terminal.flush().await.map(|()| None)
}

/// Takes the same time whatever the two have in common, their lengths included.
fn is_same(typed: &str, password: &str) -> bool {
    let padded = |text: &str| -> Vec<u8> { text.bytes().chain(std::iter::repeat(0xFF)).take(257).collect() };
    padded(typed).ct_eq(&padded(password)).into()
}
