//! The watchdog, and lines that must not affect each other.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixDatagram;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use crate::support::*;
use crate::traffic::{converse, on_own_pty, start};

#[test]
fn the_watchdog_is_fed_even_after_a_meal_has_failed() {
    let mut gateway = on_own_pty();
    gateway.start_with(|command| _ = command.env("WATCHDOG_USEC", "150000"));
    (0..3).for_each(|_| gateway.wait_for_notice("WATCHDOG=1"));
    fs::remove_file(gateway.path("notify")).unwrap();
    gateway.wait_for_log("cannot notify systemd");
    Wire::new(UnixDatagram::bind(gateway.path("notify")).unwrap()).expect("WATCHDOG=1\n");
    assert_eq!(gateway.log().matches("cannot notify").count(), 1);
}

#[test]
fn lines_that_are_flooded_or_stuck_affect_no_other() {
    let (mut gateway, [noisy, stuck, mut healthy]) = start(["noisy", "stuck", "healthy"]);
    let (flooder, mut peer) = (stuck.connect(&mut gateway), healthy.connect(&mut gateway));
    let floods = [
        (&noisy.station, vec![b'x'; 4096]),
        (&stuck.station, on_line(ENQ).repeat(500)),
        (&flooder, vec![b'y'; 4096]),
    ];
    let (is_over, start) = (AtomicBool::new(false), Instant::now());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) && start.elapsed() < PATIENCE {
                floods.iter().for_each(|(wire, bytes)| drop((&wire.file).write(bytes)));
                std::thread::yield_now();
            }
        });
        eventually("the flood arrives", || gateway.lines()[0]["noise_bytes"].as_u64() > Some(100_000));
        (0..10).for_each(|_| converse(&mut healthy.station, &mut peer));
        is_over.store(true, Relaxed);
    });
    assert!(gateway.lines()[2]["last_error"].is_null());
}
