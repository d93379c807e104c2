//! The real binary between ptys, network devices and loopback TCP.

#[path = "../support/mod.rs"]
mod support;

use support::*;

#[test]
fn text_crosses_both_ways() {
    let (gateway, mut station) = Gateway::with_station("");
    let mut peer = gateway.connect();
    station.send_message("ORDER");
    peer.expect("ORDER");
    peer.write("REPLY");
    station.take_message("REPLY");
    peer.send_fin();
    assert_eq!(peer.ending(), Ending::Fin);
}
