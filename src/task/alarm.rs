//! A timer for deadlines that move with every frame.

use std::pin::Pin;
use std::time::Instant;

use tokio::time::{Sleep, sleep_until};

use super::if_any;

/// Rings by its deadline, and perhaps before: moving a tokio timer costs a system call, so an alarm is never
/// put off or cancelled. Whoever hears it looks at the clock, and sets it again.
#[derive(Default)]
pub struct Alarm(Option<Pin<Box<Sleep>>>);

impl Alarm {
    pub fn ring_by(&mut self, deadline: Option<Instant>) {
        let Some(deadline) = deadline.map(Into::into) else { return };
        if self.0.as_ref().is_none_or(|sleep| deadline < sleep.deadline()) {
            self.0 = Some(Box::pin(sleep_until(deadline)));
        }
    }

    pub async fn rung(&mut self) {
        if_any(self.0.as_mut()).await;
        self.0 = None;
    }
}
