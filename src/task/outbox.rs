//! The way from an I/O task to the machine task.

use std::collections::VecDeque;

use tokio::sync::mpsc::Sender;
use tokio::sync::mpsc::error::TrySendError;

/// Holds what a full channel will not take, so that its owner can go on taking commands and the two tasks
/// never wait for each other. The owner reads no input while it is backed up, which bounds it.
pub struct Outbox<T> {
    channel: Sender<T>,
    waiting: VecDeque<T>,
}

impl<T> Outbox<T> {
    pub fn new(channel: Sender<T>) -> Self {
        Self { channel, waiting: VecDeque::new() }
    }

    pub fn push(&mut self, item: impl Into<T>) {
        if self.is_backed_up() {
            self.waiting.push_back(item.into());
        } else if let Err(TrySendError::Full(item)) = self.channel.try_send(item.into()) {
            self.waiting.push_back(item);
        }
    }

    pub fn is_backed_up(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Loses nothing if it is cancelled.
    pub async fn flush(&mut self) {
        while self.is_backed_up() {
            let permit = self.channel.reserve().await;
            if let (Ok(permit), Some(item)) = (permit, self.waiting.pop_front()) {
                permit.send(item);
            }
        }
        self.waiting.shrink_to_fit();
    }
}
