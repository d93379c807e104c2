//! Keeps a fault that repeats from filling the log.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Rows of one kind that may come at once. After that, one for each `INTERVAL`.
const BURST: u32 = 10;
const INTERVAL: Duration = Duration::from_secs(60);

/// What a row is about, and whether it tells of lost data.
pub type Kind = (&'static str, bool);

#[derive(Default)]
pub struct Throttle(BTreeMap<Kind, Allowance>);

struct Allowance {
    /// When it will be whole again.
    full_at: Instant,
    skipped: u64,
}

impl Throttle {
    /// `None` if the row must be skipped; else a note to end it with.
    pub fn admit(&mut self, kind: Kind) -> Option<String> {
        self.admit_at(kind, Instant::now())
    }

    pub fn has_seen(&self, kind: &'static str) -> bool {
        self.0.contains_key(&(kind, false))
    }

    fn admit_at(&mut self, kind: Kind, now: Instant) -> Option<String> {
        let allowance = self.0.entry(kind).or_insert(Allowance { full_at: now, skipped: 0 });
        let used = allowance.full_at.saturating_duration_since(now) + INTERVAL;
        if used > INTERVAL * BURST {
            allowance.skipped += 1;
            return None;
        }
        allowance.full_at = now + used;
        Some(match std::mem::take(&mut allowance.skipped) {
            0 if used > INTERVAL * (BURST - 1) => " (repeats are now logged once a minute)".into(),
            0 => String::new(),
            skipped => format!(" (and {skipped} more like it, not logged)"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_gets_a_burst_and_then_one_row_a_minute_with_a_count() {
        let (mut throttle, start, kind) = (Throttle::default(), Instant::now(), ("flood", false));
        assert_eq!((0..100).filter_map(|_| throttle.admit_at(kind, start)).count(), 10);
        assert_eq!(throttle.admit_at(("other", false), start).as_deref(), Some(""));
        assert_eq!(throttle.admit_at(kind, start + INTERVAL).unwrap(), " (and 90 more like it, not logged)");
        assert_eq!(throttle.admit_at(kind, start + INTERVAL), None);
    }
}
