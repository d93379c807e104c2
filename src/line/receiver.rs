//! From a device's bytes or bits to what was heard.

use crate::bsc::bits::BitHunter;
use crate::bsc::{Decoder, Heard};
use crate::config::{DeviceSpec, LineConfig};

pub struct Receiver {
    decoder: Decoder,
    bits: Option<BitHunter>,
    has_fill: bool,
}

impl Receiver {
    pub fn new(config: &LineConfig) -> Self {
        let dialect = config.dialect();
        let is_bitstream = config.bitstream || matches!(config.device, DeviceSpec::SyncLink(_));
        Self {
            decoder: Decoder::new(dialect),
            bits: is_bitstream.then(BitHunter::default),
            has_fill: dialect.syn,
        }
    }

    pub fn take(&mut self, bytes: &[u8], mut found: impl FnMut(Heard)) {
        match &mut self.bits {
            Some(bits) => bits.decode(&mut self.decoder, bytes, &mut found),
            None => self.decoder.decode(bytes, &mut found),
        }
        // Where the adapter strips fill, any byte shows that the station is still there.
        if !self.has_fill && !bytes.is_empty() && self.decoder.is_in_block() {
            found(Heard::Fill);
        }
    }

    pub fn hunt(&mut self) {
        self.decoder.hunt();
    }
}
