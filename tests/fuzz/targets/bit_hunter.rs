//! The bit hunter on any bits, and on frames at any bit offset.
#![no_main]

use std::iter::repeat_n;

use enetbx::bsc::Decoder;
use enetbx::internals::BitHunter;
use enetbx_fuzz::{Hearing, Line, Stream};

fn hunt(line: &Line, reads: &[&[u8]]) -> Hearing {
    let (mut hunter, mut decoder) = (BitHunter::default(), Decoder::new(line.dialect));
    let mut hearing = Hearing::default();
    reads.iter().for_each(|read| hunter.decode(&mut decoder, read, |heard| hearing.add(heard)));
    hearing
}

/// The frames as a port delivers them, each after its gap of idle bits.
fn at_offsets(frames: impl Iterator<Item = Vec<u8>>, gaps: [u8; 4]) -> Vec<u8> {
    let mut bits = Vec::new();
    for (frame, gap) in frames.zip(gaps.into_iter().cycle()) {
        bits.extend(repeat_n(1, usize::from(gap % 32)));
        bits.extend(frame.iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1)));
    }
    bits.resize(bits.len().next_multiple_of(8), 1);
    bits.chunks(8).map(|bits| bits.iter().rfold(0, |byte, bit| byte << 1 | bit)).collect()
}

libfuzzer_sys::fuzz_target!(|input: (Line, [u8; 4], Stream)| {
    let (line, gaps, stream) = input;
    // Raw bits without SYNs are a configuration error.
    if !line.dialect.syn {
        return;
    }
    assert_eq!(hunt(&line, &stream.reads()), hunt(&line, &[&stream.bytes]), "the split matters");

    let sent = line.frames_from(&stream.bytes);
    let wire = at_offsets(sent.iter().map(|frame| line.encode(frame)), gaps);
    assert_eq!(hunt(&line, &stream.split(&wire)).frames(), sent, "frames change with their offset");
});
