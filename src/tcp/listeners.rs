//! Every listening socket of the daemon.
//!
//! New settings get their sockets before the old ones are stopped. So a port that is taken changes nothing,
//! and one that stays the same never closes.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::{Arc, Weak};

use tokio::net::TcpListener;

use crate::config::overlap;
use crate::sys::socket;

#[derive(Default)]
pub struct Listeners(HashMap<SocketAddr, Weak<TcpListener>>);

impl Listeners {
    /// The socket lives as long as anyone holds it.
    pub fn get(&mut self, address: SocketAddr) -> Result<Arc<TcpListener>, String> {
        if let Some(listener) = self.0.get(&address).and_then(Weak::upgrade) {
            return Ok(listener);
        }
        self.0.retain(|_, listener| listener.strong_count() > 0);
        let follows_our_own = self.0.keys().any(|&ours| overlap(ours, address));
        let listener = Arc::new(listen(address, follows_our_own).map_err(|error| explain(address, &error))?);
        self.0.insert(address, Arc::downgrade(&listener));
        Ok(listener)
    }
}

fn listen(address: SocketAddr, follows_our_own: bool) -> io::Result<TcpListener> {
    let socket = socket::for_address(address)?;
    socket.set_reuse_port(follows_our_own)?;
    match socket.bind(&address.into()) {
        Err(error) if error.kind() == ErrorKind::AddrNotAvailable => {
            if address.is_ipv4() { socket.set_freebind_v4(true) } else { socket.set_freebind_v6(true) }?;
            socket.bind(&address.into())?;
            tracing::warn!(
                "{} is no address of this host yet; {address} will answer once it is",
                address.ip()
            );
        }
        bound => bound?,
    }
    socket.listen(128)?;
    // Lets us dial from this port. Set only now, it does not let a second daemon listen here.
    socket.set_reuse_port(true)?;
    TcpListener::from_std(socket.into())
}

fn explain(address: SocketAddr, error: &io::Error) -> String {
    let why = match error.kind() {
        ErrorKind::AddrInUse => "the port is in use; stop the program that has it, or choose another".into(),
        ErrorKind::PermissionDenied => {
            "a port below 1024 needs CAP_NET_BIND_SERVICE; grant it, or go higher".into()
        }
        _ => error.to_string(),
    };
    format!("cannot listen on {address}: {why}")
}
