//! A limit on connections that strangers can open.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};

use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};

use super::RETRY;

const LARGEST: usize = 32;

/// When it is full, a newcomer displaces the oldest from the address that has the most. So connections that
/// just sit there lock nobody out. Dropping it ends them all.
pub struct Crowd<T> {
    tasks: JoinSet<T>,
    members: VecDeque<(IpAddr, AbortHandle)>,
}

impl<T: Send + 'static> Crowd<T> {
    pub fn new() -> Self {
        Self { tasks: JoinSet::new(), members: VecDeque::new() }
    }

    /// Has `serve` make a task for each caller, until one of those tasks ends.
    pub async fn next<F>(&mut self, listener: &TcpListener, serve: impl Fn(TcpStream, SocketAddr) -> F) -> T
    where
        F: Future<Output = T> + Send + 'static,
    {
        loop {
            tokio::select! {
                biased;
                Some(ended) = self.tasks.join_next() => if let Ok(result) = ended {
                    return result;
                },
                call = listener.accept() => match call {
                    Ok((stream, caller)) => {
                        self.admit(caller.ip(), serve(stream, caller));
                        // Else a burst of callers would displace each other before any was served.
                        tokio::task::yield_now().await;
                    }
                    Err(_) => tokio::time::sleep(RETRY).await,
                },
            }
        }
    }

    fn admit(&mut self, source: IpAddr, task: impl Future<Output = T> + Send + 'static) {
        self.members.retain(|(_, task)| !task.is_finished());
        if self.members.len() >= LARGEST {
            let share =
                |index: &usize| self.members.iter().filter(|(ip, _)| *ip == self.members[*index].0).count();
            let oldest_of_busiest = (0..self.members.len()).rev().max_by_key(share);
            if let Some((_, task)) = oldest_of_busiest.and_then(|index| self.members.remove(index)) {
                task.abort();
            }
        }
        self.members.push_back((source, self.tasks.spawn(task)));
    }
}
