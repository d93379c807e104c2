//! `enetbx console`

use std::fs::{self, File};
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::operator::*;
use crate::output::{exits, shows};
use crate::support::*;

fn pipe(gateway: &Gateway, input: impl AsRef<[u8]>) -> String {
    fs::write(gateway.path("input"), input).unwrap();
    exits(0, gateway.command("console").stdin(File::open(gateway.path("input")).unwrap())).0
}

#[test]
fn commands_take_their_turns_and_the_last_needs_no_line_end() {
    let site = Site::new("bsc.n1 = 0\nbsc.t3 = 0.1");
    let shown = pipe(&site.gateway, "@BTEST\n@PROG\nMAX=100\nEND\n@BTEST");
    assert_eq!(shown, format!("@BSC TEST ERROR\r\n{PROGRAM_MODE}{PROGRAM_END}@BSC TEST ERROR\r\n"));
    shows(&site.file(), &["max_block = 100"]);
}

#[test]
fn input_from_windows_gives_the_same_answers() {
    let (site, script) = (Site::new(""), "\u{FEFF}@PROG\r\nPASS=鍵\r\n2");
    let plain = pipe(&site.gateway, &script[3..]);
    shows(&plain, &["PASS=鍵"]);
    assert_eq!(pipe(&site.gateway, script), plain);
    assert_eq!(
        pipe(&site.gateway, script.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        plain
    );
}

#[test]
fn input_that_ends_in_program_mode_saves_nothing_and_frees_the_line() {
    let mut site = Site::new("");
    let before = site.file();
    assert_eq!(pipe(&site.gateway, "@PROG\nMAX=100\n"), PROGRAM_MODE);
    site.connect();
    assert_eq!(site.file(), before);
}

#[test]
fn an_open_console_holds_program_mode_shows_results_and_fails_when_the_daemon_stops() {
    let mut site = Site::new("");
    let mut command = site.gateway.command("console");
    let mut client =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut keys, mut screen) =
        (Wire::new(client.stdin.take().unwrap()), Wire::new(client.stdout.take().unwrap()));
    keys.write("@PROG\n");
    screen.expect(PROGRAM_MODE);
    site.console.answers("@PROG", "@BUSY\r\n");
    keys.write("END\n");
    screen.expect(PROGRAM_END);
    let _peer = site.connect();
    screen.expect("@ESTABLISHED00\r\n");
    site.gateway.end_with(Signal::SIGTERM);
    assert_eq!(client.wait().unwrap().code(), Some(1));
}

#[test]
fn one_of_several_lines_must_be_named() {
    let mut gateway = Gateway::new();
    let lines =
        ["east", "west"].map(|name| gateway.line(name, &format!("pty:{}", gateway.path(name).display()), ""));
    gateway.configure(&lines.concat());
    gateway.start();
    shows(&exits(2, &mut gateway.command("console")).1, &["\"east\", \"west\""]);
    shows(&exits(2, gateway.command("console").arg("north")).1, &["no line \"north\""]);
    exits(0, gateway.command("console").arg("west"));
}
