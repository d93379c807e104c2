//! SIGTERM and SIGINT.

use std::io::{Write, pipe};
use std::time::Duration;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::Signal;

use crate::support::*;
use crate::traffic::{be_refused, converse, on_own_pty, start};

fn begin_stop(gateway: &mut Gateway) {
    gateway.signal(Signal::SIGTERM);
    gateway.wait_for_notice("STOPPING=1");
}

/// A second signal changes nothing.
#[track_caller]
fn exits_in_order(gateway: &mut Gateway) {
    assert_eq!(gateway.end_with(Signal::SIGTERM).code(), Some(0));
}

#[test]
fn an_idle_connection_gets_fin_and_nothing_is_left_behind() {
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        let mut gateway = on_own_pty();
        gateway.start();
        let mut peer = gateway.connect();
        assert_eq!((gateway.end_with(signal).code(), peer.ending()), (Some(0), Ending::Fin));
        for name in ["control", "line", "line.lock"] {
            assert!(gateway.path(name).symlink_metadata().is_err(), "{name} is left");
        }
    }
}

#[test]
fn a_message_from_the_station_may_finish_while_callers_are_refused() {
    let (mut gateway, [mut line]) = start(["a"]);
    let mut peer = gateway.connect();
    line.station.exchange(ENQ, ACK0);
    begin_stop(&mut gateway);
    be_refused(line.port);
    line.station.exchange(block("LAST", ETX), ACK1);
    line.station.send(EOT);
    peer.expect("LAST");
    assert_eq!(peer.ending(), Ending::Fin);
    exits_in_order(&mut gateway);
}

#[test]
fn a_message_to_the_station_may_finish_but_one_behind_it_is_lost_with_rst() {
    for (behind, ending) in [("", Ending::Fin), ("NEXT", Ending::Rst)] {
        let (mut gateway, mut station) = Gateway::with_station("");
        let mut peer = gateway.connect();
        peer.write("LAST");
        station.hears(ENQ);
        peer.write(behind);
        begin_stop(&mut gateway);
        station.exchange(ACK0, block("LAST", ETX));
        station.exchange(ACK1, EOT);
        assert_eq!(peer.ending(), ending);
        exits_in_order(&mut gateway);
        assert_eq!(gateway.log().contains("4 bytes undelivered"), ending == Ending::Rst);
    }
}

#[test]
fn a_message_that_does_not_finish_is_aborted() {
    let (mut gateway, mut station) = Gateway::with_station("bsc.t3 = 60");
    let mut peer = gateway.connect();
    peer.write("NEVER");
    station.hears(ENQ);
    begin_stop(&mut gateway);
    station.hears(EOT);
    assert_eq!(peer.ending(), Ending::Rst);
    exits_in_order(&mut gateway);
    gateway.wait_for_log("5 bytes undelivered");
}

#[test]
fn a_process_that_is_held_up_past_the_limit_still_tells_of_its_loss() {
    let (mut gateway, mut station) = Gateway::with_station("bsc.t3 = 60");
    let mut peer = gateway.connect();
    peer.write("NEVER");
    station.hears(ENQ);
    begin_stop(&mut gateway);
    gateway.signal(Signal::SIGSTOP);
    std::thread::sleep(Duration::from_secs(5));
    assert!(gateway.end_with(Signal::SIGCONT).success());
    assert_eq!(peer.ending(), Ending::Rst);
    assert!(gateway.log().contains("5 bytes undelivered"));
}

#[test]
fn a_line_whose_output_is_stuck_does_not_keep_the_process() {
    let (mut gateway, mut station) = Gateway::with_station("bsc.t10 = 99\nbsc.t6 = 99\nbsc.n5 = 99");
    let _peer = gateway.connect();
    // Nobody reads the answers, which come to a megabyte.
    station.write(on_line(ENQ).repeat(10_000));
    exits_in_order(&mut gateway);
}

#[test]
fn a_log_that_nobody_reads_stops_neither_traffic_nor_the_exit() {
    let (_unread, mut log) = pipe().unwrap();
    fcntl(&log, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    while log.write(&[b'x'; 4096]).is_ok() {}
    fcntl(&log, FcntlArg::F_SETFL(OFlag::empty())).unwrap();
    let mut gateway = on_own_pty();
    gateway.start_with(|command| _ = command.stderr(log));
    converse(&mut Wire::open(&gateway.path("line")), &mut gateway.connect());
    exits_in_order(&mut gateway);
}

#[test]
fn a_signal_while_the_file_is_being_read_is_an_orderly_stop() {
    let mut gateway = Gateway::new();
    nix::unistd::mkfifo(&gateway.config(), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let _silent_writer = std::fs::File::options().read(true).write(true).open(gateway.config()).unwrap();
    gateway.process = Some(gateway.command("run").env("RUST_LOG", "error").spawn().unwrap());
    eventually("a thread reads the file", || gateway.usage("Threads") > 1);
    assert!(gateway.end_with(Signal::SIGTERM).success());
}
