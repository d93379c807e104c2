//! The work on each block from the line: decoding, checking and converting. Throughput counts text only.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use enetbx::bsc::{Block, ControlCode, Decoder, Dialect, Encoder, Frame, Heard};
use enetbx::codes::{Conversion, TextCode};

/// Enough different blocks that the processor cannot learn where their DLEs are.
const BLOCKS: usize = 1024;

fn plain(length: usize, random: &mut fastrand::Rng) -> Block {
    Block::new((0..length).map(|_| random.u8(0x40..)).collect())
}

fn transparent(length: usize, random: &mut fastrand::Rng) -> Block {
    Block::transparent((0..length).map(|_| random.u8(..)).collect())
}

/// Returns the number of bytes in good blocks.
fn receive(reads: &[Vec<u8>], decoder: &mut Decoder, conversion: &Conversion) -> usize {
    let mut delivered = 0;
    for read in reads {
        decoder.decode(read, |heard| {
            if let Heard::Frame(Frame::Block(block)) = heard {
                delivered += black_box(block.into_text(|text| conversion.to_tcp(text))).len();
            }
        });
    }
    delivered
}

fn receiving(criterion: &mut Criterion) {
    let dialect = Dialect::new(ControlCode::Ebcdic);
    let conversion = Conversion::between(TextCode::Ebcdic, TextCode::Jis8);
    let mut random = fastrand::Rng::with_seed(1);
    let mut group = criterion.benchmark_group("receive");
    for (kind, block) in [("plain", plain as fn(_, &mut _) -> _), ("transparent", transparent)] {
        for length in [256, 1460] {
            let encoder = Encoder::new(dialect).with_leader(0, 5);
            let mut reads = vec![Vec::new(); BLOCKS];
            for read in &mut reads {
                encoder.encode(&Frame::Block(block(length, &mut random)), read);
            }
            let mut decoder = Decoder::new(dialect);
            group.throughput(Throughput::BytesDecimal((BLOCKS * length) as u64));
            group.bench_function(BenchmarkId::new(kind, length), |bencher| {
                bencher.iter(|| assert_eq!(receive(&reads, &mut decoder, &conversion), BLOCKS * length));
            });
        }
    }
    group.finish();
}

criterion_group!(benches, receiving);
criterion_main!(benches);
