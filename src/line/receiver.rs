//! From a device's bytes or bits to what was heard.

use std::time::{Duration, Instant};

use crate::bsc::bits::BitHunter;
use crate::bsc::{Decoder, Heard};
use crate::config::{DeviceSpec, LineConfig};

pub struct Receiver {
    decoder: Decoder,
    bits: Option<BitHunter>,
    /// Where the adapter strips SYNs: T4, and when the last byte came.
    without_syn: Option<(Duration, Instant)>,
}

impl Receiver {
    pub fn new(config: &LineConfig) -> Self {
        let dialect = config.dialect();
        let is_bitstream = config.bitstream || matches!(config.device, DeviceSpec::SyncLink(_));
        Self {
            decoder: Decoder::new(dialect),
            bits: is_bitstream.then(BitHunter::default),
            without_syn: (!dialect.syn).then(|| (config.bsc.t4, Instant::now())),
        }
    }

    pub fn take(&mut self, bytes: &[u8], mut found: impl FnMut(Heard)) {
        if bytes.is_empty() {
            return;
        }
        // Without SYNs, only a silence parts a stray byte from the ID of the next frame.
        if let Some((t4, last)) = &mut self.without_syn
            && std::mem::replace(last, Instant::now()).elapsed() > *t4
            && !self.decoder.is_in_block()
        {
            self.decoder.hunt();
        }
        match &mut self.bits {
            Some(bits) => bits.decode(&mut self.decoder, bytes, &mut found),
            None => self.decoder.decode(bytes, &mut found),
        }
        // Where the adapter strips fill, any byte shows that the station is still there.
        if self.without_syn.is_some() && self.decoder.is_in_block() {
            found(Heard::Fill);
        }
    }

    pub fn hunt(&mut self) {
        self.decoder.hunt();
    }
}
