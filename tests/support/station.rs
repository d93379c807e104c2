//! A station with the default settings: JIS8 control codes and CRC-16.

use super::Wire;

pub const ENQ: &[u8] = b"\x05";
pub const EOT: &[u8] = b"\x04";
pub const NAK: &[u8] = b"\x15";
pub const ACK0: &[u8] = b"\x10\x30";
pub const ACK1: &[u8] = b"\x10\x31";
pub const WACK: &[u8] = b"\x10\x3B";
pub const DISC: &[u8] = b"\x10\x04";
pub const ETX: u8 = 0x03;
pub const ETB: u8 = 0x17;

/// Worked out bit by bit, apart from the product's tables.
fn crc16(counted: &[u8]) -> [u8; 2] {
    let step = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    counted.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), step)).to_le_bytes()
}

pub fn block(text: impl AsRef<[u8]>, ending: u8) -> Vec<u8> {
    let counted = [text.as_ref(), &[ending]].concat();
    [&b"\x02"[..], &counted, &crc16(&counted)].concat()
}

pub fn transparent_block(text: &[u8], ending: u8) -> Vec<u8> {
    let doubled: Vec<u8> =
        text.iter().flat_map(|&byte| vec![byte; if byte == 0x10 { 2 } else { 1 }]).collect();
    [&b"\x10\x02"[..], &doubled, &[0x10, ending], &crc16(&[text, &[ending]].concat())].concat()
}

/// A frame with five SYNs and its pad.
pub fn on_line(frame: impl AsRef<[u8]>) -> Vec<u8> {
    [&[0x16; 5], frame.as_ref(), b"\xFF"].concat()
}

impl Wire {
    #[track_caller]
    pub fn send(&mut self, frame: impl AsRef<[u8]>) {
        self.write(on_line(frame));
    }

    #[track_caller]
    pub fn hears(&mut self, frame: impl AsRef<[u8]>) {
        self.expect(on_line(frame));
    }

    #[track_caller]
    pub fn exchange(&mut self, frame: impl AsRef<[u8]>, reply: impl AsRef<[u8]>) {
        self.send(frame);
        self.hears(reply);
    }

    /// Sends a message of one block.
    #[track_caller]
    pub fn send_message(&mut self, text: impl AsRef<[u8]>) {
        self.exchange(ENQ, ACK0);
        self.exchange(block(text, ETX), ACK1);
        self.send(EOT);
    }

    /// Takes a message of one block, which must hold `text`.
    #[track_caller]
    pub fn take_message(&mut self, text: impl AsRef<[u8]>) {
        self.hears(ENQ);
        self.exchange(ACK0, block(text, ETX));
        self.exchange(ACK1, EOT);
    }
}
