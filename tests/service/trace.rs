//! `enetbx trace`

use std::process::{Child, Stdio};

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::output::shows;
use crate::support::*;
use crate::traffic::{Line, start};

/// It ends with its gateway.
struct Trace {
    process: Child,
    rows: Wire,
    _remarks: Wire,
}

fn trace(gateway: &Gateway, arguments: &[&str]) -> Trace {
    let mut command = gateway.command("trace");
    let mut process = command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut remarks = Wire::new(process.stderr.take().unwrap());
    remarks.until("times are UTC\n");
    Trace { rows: Wire::new(process.stdout.take().unwrap()), process, _remarks: remarks }
}

#[test]
fn rows_show_frames_text_checks_and_states_with_control_characters_escaped() {
    let (mut gateway, mut station) = Gateway::with_station("");
    let _peer = gateway.connect();
    let mut trace = trace(&gateway, &[]);
    station.exchange(ENQ, ACK0);
    station.exchange(b"\x02BAD\x03\x12\x34", NAK);
    station.exchange(block(b"\xB6\xC5 \"\\\x1B[2J\r\n\x9B", ETX), ACK1);
    station.send(EOT);
    let rows = trace.rows.until("S5 idle\n");
    let text = r#"rx ETX     "ｶﾅ \"\\\x1B[2J\x0D\x0A\x9B" [ok]"#;
    shows(&rows, &["rx ENQ", "tx ACK0", "S6 bid accepted", "rx BAD     \"BAD\" [", "tx NAK", text]);
    assert!(rows.lines().all(|row| row.as_bytes()[2] == b':' && !row.contains(char::is_control)), "{rows}");
    gateway.end_with(Signal::SIGTERM);
    assert_eq!(trace.process.wait().unwrap().code(), Some(1));
}

#[test]
fn hex_shows_the_bytes_of_the_line() {
    let (gateway, mut station) = Gateway::with_station("");
    let mut trace = trace(&gateway, &["--hex"]);
    station.exchange(ENQ, EOT);
    shows(&trace.rows.until("16 16 16 16 16 04 FF\n"), &["rx bytes   16 16 16 16 16 05 FF\n"]);
}

#[test]
fn json_has_an_object_for_each_row_of_the_line_that_is_named() {
    let (gateway, [mut other, mut traced]) = start(["other", "\"東\\"]);
    let _peer = gateway.connect();
    let mut trace = trace(&gateway, &["--json", "\"東\\"]);
    other.station.exchange(ENQ, EOT);
    traced.station.send_message("A\tB");
    let mut rows = std::iter::repeat_with(|| serde_json::from_str::<Value>(&trace.rows.until("\n")).unwrap())
        .inspect(|row| assert_eq!(row["line"], "\"東\\"));
    let row = rows.find(|row| row["frame"] == "ETX").unwrap();
    let fields = ["kind", "direction", "text", "hex", "check"].map(|field| row[field].as_str().unwrap());
    assert_eq!(fields, ["frame", "rx", "A\\x09B", "41 09 42", "ok"]);
}

#[test]
fn a_trace_of_every_line_takes_in_one_that_is_added() {
    let (mut gateway, [mut first]) = start(["first"]);
    let mut trace = trace(&gateway, &[]);
    let mut added = Line::new(&mut gateway, "added");
    gateway.configure(&format!("{}{}", first.text, added.text));
    gateway.reload();
    first.station.exchange(ENQ, EOT);
    added.station.exchange(ENQ, EOT);
    assert_eq!(trace.rows.until("\"added\" rx ENQ").matches("rx ENQ").count(), 2);
}

#[test]
fn a_slow_reader_delays_nothing_and_is_told_what_it_lost() {
    let (gateway, mut station) = Gateway::with_station("");
    let mut peer = gateway.connect();
    let mut trace = trace(&gateway, &["--json"]);
    for _ in 0..100 {
        station.send_message([b'x'; 8000]);
        peer.expect([b'x'; 8000]);
    }
    while !trace.rows.until("\n").contains("rows were lost") {}
    station.send_message("CAUGHT UP");
    trace.rows.until("CAUGHT UP");
}
