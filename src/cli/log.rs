//! The log, on standard error.

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// A pipe that has room at all has room for this much.
const LONGEST_ROW: usize = 4000;

static DROPPED: AtomicU64 = AtomicU64::new(0);

pub fn start(default: tracing::level_filters::LevelFilter) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|filter| !filter.trim().is_empty());
    let filter = wanted.map(|filter| filter.parse::<Targets>()).transpose().unwrap_or_else(|error| {
        super::remark(format_args!("warning: RUST_LOG is ignored: {error}; try RUST_LOG=info"));
        None
    });
    let format = tracing_subscriber::fmt::layer()
        .with_writer(|| Unblocking)
        .with_target(false)
        .log_internal_errors(false);
    // The journal adds the time itself.
    let format = if std::env::var_os("JOURNAL_STREAM").is_some() {
        format.without_time().boxed()
    } else {
        format.boxed()
    };
    tracing_subscriber::registry()
        .with(format)
        .with(filter.unwrap_or(Targets::new().with_default(default)))
        .init();
}

/// Drops and counts the rows that would block, so that a stalled reader of the log stops no line.
struct Unblocking;

impl Write for Unblocking {
    fn write(&mut self, row: &[u8]) -> io::Result<usize> {
        let mut stderr = io::stderr();
        // The first row to find it full waits a little, for a reader that is only busy.
        let patience = if DROPPED.load(Relaxed) == 0 { PollTimeout::from(50_u8) } else { PollTimeout::ZERO };
        if poll(&mut [PollFd::new(stderr.as_fd(), PollFlags::POLLOUT)], patience) == Ok(0) {
            DROPPED.fetch_add(1, Relaxed);
            return Ok(row.len());
        }
        let note = match DROPPED.swap(0, Relaxed) {
            0 => String::new(),
            rows => format!("{rows} rows of the log were dropped, because it was not being read\n"),
        };
        let piece = &row[..row.len().min(LONGEST_ROW)];
        stderr.write_all(&[note.as_bytes(), piece].concat()).map(|()| piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
