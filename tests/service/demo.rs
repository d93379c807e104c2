//! `enetbx demo`

use std::fs;
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::output::{exits, shows};
use crate::support::*;

#[test]
fn the_demo_draws_a_conversion_and_leaves_nothing_behind() {
    let directory = tempfile::tempdir().unwrap();
    let mut demo = enetbx();
    let (ladder, errors) = exits(0, demo.arg("demo").current_dir(&directory).env("TMPDIR", directory.path()));
    shows(&ladder, &["ENQ", "ﾁｭｳﾓﾝ", "flipped bit", "NAK", "OK:"]);
    assert_eq!((errors, fs::read_dir(&directory).unwrap().count()), (String::new(), 0));
}

#[test]
fn with_serve_the_station_echoes_each_caller_until_interrupted() {
    let mut gateway = Gateway::new();
    let demo = enetbx().args(["demo", "--serve"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut screen = Wire::new(gateway.process.insert(demo).stdout.take().unwrap());
    screen.until("nc 127.0.0.1 ");
    let port = screen.until("\n").trim().parse().unwrap();
    for text in [&b"Hello, World\n"[..], b"\xB6\xC5\r\n"] {
        let mut caller = Wire::connect(port);
        caller.write(text);
        caller.expect(text);
        screen.until("rx EOT");
        caller.send_fin();
        assert_eq!(caller.ending(), Ending::Fin);
    }
    assert!(gateway.end_with(Signal::SIGINT).success());
}
