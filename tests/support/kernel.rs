//! What the kernel knows of our sockets and of the gateway's process.

use std::fs;

use super::{Gateway, Wire};

impl Wire {
    /// Bytes that we wrote to an IPv4 connection and the other end's TCP has not acknowledged.
    pub fn unacknowledged(&self) -> usize {
        let ends = [self.socket().local_addr(), self.socket().peer_addr()];
        let [ours, theirs] = ends.map(|end| format!(":{:04X}", end.unwrap().as_socket().unwrap().port()));
        let queue = |row: &str| match row.split_whitespace().collect::<Vec<_>>()[..] {
            [_, from, to, _, queues, ..] if from.ends_with(&ours) && to.ends_with(&theirs) => {
                usize::from_str_radix(&queues[..8], 16).ok()
            }
            _ => None,
        };
        // The table can skip a row while other sockets come and go.
        let look = |_| fs::read_to_string("/proc/net/tcp").unwrap().lines().find_map(queue);
        (0..100).find_map(look).expect("the connection is open")
    }
}

impl Gateway {
    /// The processor time that it has used, in hundredths of a second.
    pub fn ticks(&self) -> u64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.pid())).unwrap();
        let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
        fields.skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
    }
}
