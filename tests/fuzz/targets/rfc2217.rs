//! The RFC 2217 client on anything that a server may send.
#![no_main]

use enetbx::internals::ComPort;
use enetbx::internals::config::CharacterFormat;
use enetbx::internals::telnet::{COM_PORT, escape, subnegotiate};
use enetbx_fuzz::Stream;

const MODEM_STATE_IS: u8 = 107;
/// A refusal of each option, for either end.
const MOST_REPLIES: usize = 2 * 256 * 3;

#[derive(Debug, PartialEq)]
enum Arrival {
    Byte(u8),
    CtsDsrCd([bool; 3]),
}

/// What reaches the line task, what the server is told, and the speed that it confirmed.
fn receive(reads: &[&[u8]], room: usize) -> (Vec<Arrival>, Vec<u8>, Option<u32>) {
    let mut port = ComPort::new(9600, CharacterFormat::default());
    port.output.clear();
    let (mut arrivals, mut buffer) = (Vec::new(), vec![0; room]);
    for read in reads {
        port.input.extend_from_slice(read);
        while let Some(length) = port.decode(&mut buffer) {
            match length {
                0 => arrivals.push(Arrival::CtsDsrCd([port.signals.cts, port.signals.dsr, port.signals.cd])),
                _ => arrivals.extend(buffer[..length].iter().copied().map(Arrival::Byte)),
            }
        }
        assert!(port.input.is_empty(), "input piles up");
        assert!(!port.signals.dtr && !port.signals.rts, "the server moves our own signals");
    }
    (arrivals, port.output, port.confirmed_bps)
}

libfuzzer_sys::fuzz_target!(|input: (u8, Stream)| {
    let (room, stream) = (usize::from(input.0) + 1, input.1);
    let whole = receive(&[&stream.bytes], 4096);
    assert_eq!(receive(&stream.reads(), room), whole, "the split matters");
    assert!(whole.1.len() <= MOST_REPLIES.min(stream.bytes.len()));

    let (mut wire, mut sent) = (Vec::new(), Vec::new());
    for data in stream.reads() {
        let state = data[0];
        escape(data, &mut wire);
        subnegotiate(&[COM_PORT, MODEM_STATE_IS, state], &mut wire);
        sent.extend(data.iter().copied().map(Arrival::Byte));
        sent.push(Arrival::CtsDsrCd([4, 5, 7].map(|bit| state >> bit & 1 == 1)));
    }
    assert_eq!(
        receive(&stream.split(&wire), room),
        (sent, Vec::new(), None),
        "data and signals lose their order"
    );
});
