//! `enetbx check`, and the exit status of bad usage.

use std::net::TcpListener;

use crate::output::{exits, shows};
use crate::support::*;
use crate::traffic::{edit, on_own_pty};

#[test]
fn a_good_file_passes_and_nothing_is_opened() {
    let gateway = on_own_pty();
    let _taken = TcpListener::bind(("127.0.0.1", gateway.port)).unwrap();
    let (verdict, warnings) = exits(0, &mut gateway.command("check"));
    shows(&verdict, &["is valid, with 1 line"]);
    assert_eq!(warnings, "");
    assert_eq!(exits(0, enetbx().args(["check", "-c"]).arg(gateway.config())).0, verdict);
    assert!(!gateway.path("line").is_symlink() && !gateway.path("control").exists());
}

#[test]
fn settings_that_will_hurt_are_warnings() {
    let gateway = on_own_pty();
    edit(&gateway, "tcp.allow = [\"127.0.0.1\"]", "bsc = { bps = 300, n5 = 1, t5 = 3 }");
    shows(&exits(0, &mut gateway.command("check")).1, &["line \"a\"", "(T1)", "(N5)", "(T5)", "nobody"]);
}

#[test]
fn a_bad_or_missing_file_is_status_2_for_every_command_that_reads_it() {
    let (bad, missing) = (on_own_pty(), Gateway::new());
    edit(&bad, "tcp.allow", "tcp.alow");
    for command in ["check", "run", "status", "console", "trace"] {
        shows(&exits(2, &mut bad.command(command)).1, &["enetbx.toml:7:", "alow", "allow"]);
        shows(&exits(2, &mut missing.command(command)).1, &["enetbx.toml", "No such file"]);
    }
}

#[test]
fn bad_usage_is_status_2() {
    for arguments in [&[][..], &["nonsense"], &["run", "--nonsense"], &["config", "import", "capture"]] {
        shows(&exits(2, enetbx().args(arguments)).1, &["Usage:"]);
    }
}
