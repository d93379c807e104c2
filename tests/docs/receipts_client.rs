//! `docs/receipts_client.py` against the real binary.

use std::process::{Command, Stdio};

use nix::sys::signal::Signal;

use crate::in_project;
use crate::support::*;

#[test]
#[ignore = "needs python3"]
fn the_client_reports_each_fate_and_acknowledges_what_it_has_stored() {
    let (mut gateway, mut station) = Gateway::with_station("tcp.framing = 'receipts'");
    let mut client = Command::new("python3")
        .arg(in_project("docs/receipts_client.py"))
        .args(["127.0.0.1", &gateway.port.to_string(), "FIRST", "SECOND", "THIRD"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stored = Wire::new(client.stdout.take().unwrap());
    let mut fates = Wire::new(client.stderr.take().unwrap());

    station.take_message("FIRST");
    fates.expect("FIRST: delivered\n");
    station.hears(ENQ);
    station.send(EOT);
    fates.expect("SECOND: failed: the station ended the transfer early");
    station.take_message("THIRD");
    fates.until("\nTHIRD: delivered\n");

    station.exchange(ENQ, ACK0);
    station.exchange(block("ORDER ", ETB), ACK1);
    station.exchange(block("7", ETX), ACK0);
    station.send(EOT);
    stored.expect("ORDER 7\n");

    gateway.wait_for("state", "S5 idle");
    gateway.end_with(Signal::SIGTERM);
    assert!(client.wait().unwrap().success());
}
