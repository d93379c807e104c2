//! The files that go into the Debian package.

use std::fs;

use crate::in_project;
use crate::support::*;

#[test]
fn the_first_configuration_starts_and_lets_nobody_in() {
    let (mut gateway, port) = (Gateway::new(), free_port());
    let shipped = fs::read_to_string(in_project("config/enetbx.toml")).unwrap();
    let moved = shipped
        .replace("/run/enetbx", gateway.directory.path().to_str().unwrap())
        .replace(":4096", &format!(":{port}"));
    fs::write(gateway.config(), moved).unwrap();
    gateway.start();
    gateway.wait_for("device_up", true);

    // The RST may come before `connect` returns.
    let _caller = std::net::TcpStream::connect(("127.0.0.1", port));
    gateway.wait_for_log("it is not in peers or allow");
    assert_eq!(gateway.lines()[0]["connected"], false);
}

#[test]
fn the_assets_are_man_pages_of_this_version_and_completions() {
    let directory = tempfile::tempdir().unwrap();
    assert!(enetbx().arg("assets").arg(directory.path()).status().unwrap().success());
    let read = |name| fs::read_to_string(directory.path().join(name)).unwrap();
    for page in ["enetbx.1", "enetbx-run.1", "enetbx-config-import.1"] {
        assert!(read(page).contains(concat!("enetbx ", env!("CARGO_PKG_VERSION"))), "{page}");
    }
    assert!(read("enetbx.1").contains("Exit status"));
    for completions in ["enetbx.bash", "_enetbx", "enetbx.fish"] {
        assert!(read(completions).contains("networkd"), "{completions}");
    }
    assert!(!directory.path().join("enetbx-assets.1").exists());
}
