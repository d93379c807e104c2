//! The frame decoder on any bytes, and the encoder on any frame.
#![no_main]

use enetbx::bsc::{Block, Frame, Heard};
use enetbx_fuzz::{Line, MOST_TEXT, Stream};

libfuzzer_sys::fuzz_target!(|input: (Line, Stream)| {
    let (line, stream) = input;
    let whole = line.hear(&[&stream.bytes]);
    assert_eq!(line.hear(&stream.reads()), whole, "the split matters");

    let texts = whole.items.iter().map(|heard| match heard {
        Heard::Frame(Frame::Block(block) | Frame::Abandoned(block)) => block.text().len(),
        Heard::BadBlock(_, text) => text.len(),
        _ => 0,
    });
    assert!(texts.clone().all(|length| length <= MOST_TEXT));
    assert!(whole.noise + texts.sum::<usize>() <= stream.bytes.len(), "a byte counts twice");

    let mut sent = line.frames_from(&stream.bytes);
    if !line.dialect.odd_parity && stream.bytes.len() <= MOST_TEXT {
        sent.push(Frame::Block(Block::transparent(stream.bytes.clone())));
    }
    let wire: Vec<u8> = sent.iter().flat_map(|frame| line.encode(frame)).collect();
    let heard = line.hear(&stream.split(&wire));
    assert_eq!((heard.noise, heard.frames()), (0, sent), "frames change on the line");
});
