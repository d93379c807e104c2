//! Starting: what is fatal, what is replaced, and what is waited for.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::namespace::{add_lan, in_own_network};
use crate::output::{exits, shows};
use crate::support::*;
use crate::traffic::{converse, edit, on_own_pty};

#[track_caller]
fn works(gateway: &Gateway) {
    converse(&mut Wire::open(&gateway.path("line")), &mut gateway.connect());
}

#[test]
fn any_port_in_use_is_fatal_and_named() {
    let (_taken, port) = server();
    let address = format!("127.0.0.1:{port}");
    let places = [
        ("tcp.listen", format!("tcp.listen = {address:?}\n#")),
        ("tcp.listen", format!("console.telnet = {address:?}\ntcp.listen")),
        ("[[line]]", format!("metrics = {address:?}\n[[line]]")),
    ];
    for (old, new) in places {
        let gateway = on_own_pty();
        edit(&gateway, old, &new);
        shows(&exits(1, &mut gateway.command("run")).1, &[&address, "in use"]);
        assert!(!gateway.path("line").is_symlink() && !gateway.path("control").exists());
    }
}

#[test]
fn a_second_daemon_takes_nothing_from_the_first() {
    let mut first = on_own_pty();
    first.start();
    shows(&exits(1, &mut first.command("run")).1, &[&first.port.to_string()]);
    for name in ["control", "line"] {
        let (second, live) = (on_own_pty(), first.path(name).display().to_string());
        edit(&second, &second.path(name).display().to_string(), &live);
        shows(&exits(1, &mut second.command("run")).1, &[&live, "in use"]);
    }
    works(&first);
}

#[test]
fn the_socket_and_the_link_of_a_dead_daemon_are_replaced() {
    let mut gateway = on_own_pty();
    gateway.start();
    gateway.end_with(Signal::SIGKILL);
    assert!(gateway.path("line").is_symlink() && gateway.path("control").exists());
    gateway.start();
    assert_eq!(fs::metadata(gateway.path("control")).unwrap().permissions().mode() & 0o777, 0o660);
    works(&gateway);
}

#[test]
fn a_file_in_the_place_of_either_is_fatal_and_kept() {
    for name in ["control", "line"] {
        let gateway = on_own_pty();
        fs::write(gateway.path(name), "precious").unwrap();
        shows(&exits(1, &mut gateway.command("run")).1, &[gateway.path(name).to_str().unwrap()]);
        assert_eq!(fs::read_to_string(gateway.path(name)).unwrap(), "precious");
    }
}

#[test]
fn a_missing_device_or_console_is_waited_for() {
    let mut gateway = on_own_pty();
    edit(&gateway, "device = \"pty:", &format!("console.device = {:?}\ndevice = \"", gateway.path("door")));
    gateway.start();
    gateway.wait_for("device_up", false);
    shows(&gateway.log(), &["line is not open", "door is not open"]);

    let ((mut station, device), (mut console, door)) = (Wire::pty(), Wire::pty());
    symlink(device, gateway.path("line")).and_then(|()| symlink(door, gateway.path("door"))).unwrap();
    gateway.wait_for("device_up", true);
    converse(&mut station, &mut gateway.connect());
    console.ask("@STAT", "BSC RX=00001");
}

#[test]
fn an_address_that_is_missing_at_boot_answers_once_it_is_there() {
    in_own_network(|| {
        let mut gateway = on_own_pty();
        edit(&gateway, "127.0.0.1", "10.99.0.1");
        gateway.start();
        shows(&gateway.log(), &["10.99.0.1 is no address of this host yet"]);
        add_lan("10.99.0.1");
        let mut peer = Wire::of_stream(TcpStream::connect(("10.99.0.1", gateway.port)).unwrap());
        gateway.wait_for("connected", true);
        converse(&mut Wire::open(&gateway.path("line")), &mut peer);
    });
}

#[test]
fn ready_goes_to_an_abstract_socket_too_and_only_once_all_is_open() {
    let mut gateway = on_own_pty();
    let name = format!("enetbx-test-notify-{}", gateway.port);
    let mut notices =
        Wire::new(UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap());
    let mut run = gateway.command("run");
    gateway.process =
        Some(run.env("NOTIFY_SOCKET", format!("@{name}")).stderr(Stdio::null()).spawn().unwrap());
    notices.expect("READY=1\n");
    assert!(gateway.path("line").exists() && TcpListener::bind(("127.0.0.1", gateway.port)).is_err());
    gateway.signal(Signal::SIGTERM);
    notices.expect("STOPPING=1\n");
}
