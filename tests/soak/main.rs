//! The real binary with 64 busy lines, which are disrupted in every way that service brings.
//!
//! A thread plays both ends of each line, and so knows every byte that is due at either. Between laps all
//! lines rest, connected, and the daemon's counters, memory and open files are examined.

mod daemon;
mod device;
mod disruptions;
mod framing;
mod ledger;
mod line;
#[path = "../support/mod.rs"]
mod support;
mod traffic;

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use daemon::Daemon;
use ledger::Tally;
use line::Line;
use support::eventually;

const LINES: usize = 64;
/// What the allocator and the threads that open devices may add after the first lap.
const MOST_GROWTH_KIB: u64 = 1024;

struct Plan {
    laps: u32,
    /// Each line is disrupted once in a lap, and again until this time is up.
    lap_time: Duration,
    rounds_between_disruptions: u32,
}

fn run_lap(lines: &mut [Line], rounds_between_disruptions: u32, end: Instant) {
    thread::scope(|scope| {
        for line in lines {
            let named = thread::Builder::new().name(line.to_string());
            let play = move || {
                loop {
                    (0..rounds_between_disruptions).for_each(|_| line.round());
                    line.disrupt();
                    if Instant::now() >= end {
                        break;
                    }
                }
            };
            named.spawn_scoped(scope, play).unwrap();
        }
    });
}

fn soak(plan: Plan) {
    let daemon = Mutex::new(Daemon::new());
    let mut lines: Vec<_> = (0..LINES).map(|number| Line::new(number, &daemon)).collect();
    daemon.lock().unwrap().start();
    lines.iter_mut().for_each(Line::resume);
    let open_files = daemon.lock().unwrap().open_files();

    let (start, mut memory) = (Instant::now(), Vec::new());
    for lap in 1..=plan.laps {
        run_lap(&mut lines, plan.rounds_between_disruptions, start + plan.lap_time * lap);
        let daemon = daemon.lock().unwrap();
        let status = daemon.status();
        lines.iter_mut().for_each(|line| line.ledger.audit(&status[&line.name]));
        eventually(&format!("{open_files} files are open again"), || daemon.open_files() == open_files);
        // The rest is the program's own pages, which come and go with the page cache.
        let [anonymous, resident] = ["RssAnon", "VmRSS"].map(|field| daemon.gateway.usage(field));
        println!("lap {lap}: {open_files} open files, {resident} KiB resident, {anonymous} KiB anonymous");
        memory.push(anonymous);
    }

    let mut tally = Tally::default();
    lines.iter().for_each(|line| tally.include(&line.ledger.tally));
    print!("{tally}");
    assert!(memory.iter().all(|&kib| kib <= memory[0] + MOST_GROWTH_KIB), "memory grew: {memory:?} KiB");
    for (name, _) in disruptions::ALL {
        assert!(tally.has(name), "never happened: {name}");
    }
}

#[test]
fn a_few_seconds() {
    soak(Plan { laps: 2, lap_time: Duration::ZERO, rounds_between_disruptions: 2 });
}

#[test]
#[ignore = "takes 15 minutes"]
fn fifteen_minutes() {
    soak(Plan { laps: 15, lap_time: Duration::from_secs(60), rounds_between_disruptions: 12 });
}
