//! Notices to systemd, and its watchdog.

use sd_notify::NotifyState;
use tokio::sync::mpsc;
use tokio::time::interval;

use crate::task::{Owned, if_any, off_runtime};

#[derive(Clone, Copy)]
pub enum Notice {
    Ready,
    Reloading,
    Stopping,
}

pub struct Systemd {
    notices: mpsc::Sender<Notice>,
    _task: Owned<()>,
}

impl Systemd {
    /// The watchdog is fed from a task, so that it starves if the runtime does.
    pub fn connect() -> Self {
        let (notices, mut queue) = mpsc::channel(8);
        let mut meals =
            sd_notify::watchdog_enabled().filter(|limit| !limit.is_zero()).map(|limit| interval(limit / 3));
        let task = Owned::spawn(async move {
            loop {
                let states = tokio::select! {
                    Some(notice) = queue.recv() => match notice {
                        Notice::Ready => vec![NotifyState::Ready],
                        Notice::Reloading => [NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now()).collect(),
                        Notice::Stopping => vec![NotifyState::Stopping],
                    },
                    _ = if_any(meals.as_mut().map(|meals| meals.tick())) => vec![NotifyState::Watchdog],
                };
                // Sending blocks while the socket is full.
                if let Err(error) = off_runtime(move || sd_notify::notify(&states)).await {
                    return tracing::warn!("cannot notify systemd: {error}; check NOTIFY_SOCKET");
                }
            }
        });
        Self { notices, _task: task }
    }

    pub fn tell(&self, notice: Notice) {
        let _unless_systemd_has_stopped_listening = self.notices.try_send(notice);
    }
}
