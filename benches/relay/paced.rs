//! A station on a line of 19200 bps. What the procedure allows is the line time of its frames and nothing more.

use std::time::{Duration, Instant};

use crate::rig::TEXT;
use crate::support::*;

const BYTE_TIME: Duration = Duration::from_nanos(8_000_000_000 / 19_200);
const MESSAGES: usize = 15;
const BLOCKS: [(u8, &[u8]); 4] = [(ETB, ACK1), (ETB, ACK0), (ETB, ACK1), (ETX, ACK0)];

struct PacedStation {
    wire: Wire,
    line_time: Duration,
}

impl PacedStation {
    /// Spins at the end, since a sleep overshoots by more than the converter takes.
    fn occupy_line(&mut self, frame: &[u8]) {
        let time = BYTE_TIME * on_line(frame).len() as u32;
        let end = Instant::now() + time;
        std::thread::sleep(time.saturating_sub(Duration::from_millis(1)));
        while Instant::now() < end {}
        self.line_time += time;
    }

    fn send(&mut self, frame: &[u8]) {
        self.occupy_line(frame);
        self.wire.send(frame);
    }

    fn hears(&mut self, frame: &[u8]) {
        self.wire.hears(frame);
        self.occupy_line(frame);
    }
}

pub fn measure() {
    let (gateway, wire) =
        Gateway::with_station("bsc.bps = 19200\nbsc.max_block = 256\ntcp.framing = 'length16'");
    let (mut station, mut application) =
        (PacedStation { wire, line_time: Duration::ZERO }, gateway.connect());
    let mut report = |direction, message: &mut dyn FnMut(&mut PacedStation)| {
        let start = Instant::now();
        (0..MESSAGES).for_each(|_| message(&mut station));
        let share = std::mem::take(&mut station.line_time).div_duration_f64(start.elapsed());
        println!("  {direction}: {:.2}% of what the procedure allows", share * 100.0);
    };

    report("to TCP", &mut |station| {
        station.send(ENQ);
        station.hears(ACK0);
        for (ending, ack) in BLOCKS {
            station.send(&block(TEXT, ending));
            application.expect([&[1, 0], &TEXT[..]].concat());
            station.hears(ack);
        }
        station.send(EOT);
    });
    report("to the station", &mut |station| {
        application.write([&[4, 0], &TEXT.repeat(4)[..]].concat());
        station.hears(ENQ);
        station.send(ACK0);
        for (ending, ack) in BLOCKS {
            station.hears(&block(TEXT, ending));
            station.send(ack);
        }
        station.hears(EOT);
    });
}
