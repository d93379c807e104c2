//! One direction of the line: the real encoder, the faults, and the real decoder.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use enetbx::bsc::{self, Check, Decoder, Dialect, Encoder, Frame, Heard};
use enetbx::internals::config::LineConfig;

use crate::context::{Context, Count, Fault};
use crate::undetectable::{Policy, Questions, Role, Undetectable};

/// The most bytes that one read returns.
const LONGEST_READ: usize = 100;

struct Transmission {
    number: u64,
    /// The last transmission in the other direction to have reached its sender.
    answers: u64,
    frame: Frame,
    /// What has yet to arrive.
    bytes: VecDeque<u8>,
    is_damaged: bool,
    has_begun_block: bool,
    is_heard: bool,
    /// When it is free to start.
    ready: Instant,
}

pub struct Wire {
    /// What this wire's sender has asked.
    pub questions: Questions,
    /// The number of the last transmission that has begun to arrive.
    pub arrived: u64,
    pub is_cut: bool,
    policy: Policy,
    dialect: Dialect,
    encoder: Encoder,
    decoder: Decoder,
    byte_time: Duration,
    sent: u64,
    queue: VecDeque<Transmission>,
    /// When the next read returns, and its length.
    next_read: Option<(Instant, usize)>,
    /// Damage has reached the decoder since it last heard an undamaged frame.
    is_disturbed: bool,
    last_bytes: [u8; 2],
}

impl Wire {
    pub fn new(config: &LineConfig, policy: Policy) -> Self {
        Self {
            questions: Questions::default(),
            arrived: 0,
            is_cut: false,
            policy,
            dialect: config.dialect(),
            encoder: config.encoder(),
            decoder: Decoder::new(config.dialect()),
            byte_time: Duration::from_secs(8) / config.bsc.bps,
            sent: 0,
            queue: VecDeque::new(),
            next_read: None,
            is_disturbed: false,
            last_bytes: [0; 2],
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.next_read.map(|(due, _)| due)
    }

    pub fn hunt(&mut self) {
        self.decoder.hunt();
    }

    /// Destroys what is on its way, and whatever is sent until `is_cut` is cleared.
    pub fn cut(&mut self) {
        self.is_cut = true;
        for transmission in &mut self.queue {
            transmission.bytes.clear();
            transmission.is_damaged = true;
        }
    }

    /// Returns the frame's own time on the line.
    pub fn send(&mut self, cx: &mut Context, frame: Frame, role: Role, answers: u64) -> Duration {
        self.sent += 1;
        self.questions.note(self.sent, &frame, role);
        let intact = self.encode(&frame);
        let bytes = if self.is_cut { Vec::new() } else { self.damage(cx, intact.clone()) };
        let delay = if cx.strikes(Fault::LateFrame) { 500..10_000 } else { 0..20 };
        self.queue.push_back(Transmission {
            number: self.sent,
            answers,
            frame,
            is_damaged: bytes != intact,
            bytes: bytes.into(),
            has_begun_block: false,
            is_heard: false,
            ready: cx.in_millis(delay),
        });
        if self.next_read.is_none() {
            self.plan_read(cx);
        }
        self.byte_time * intact.len() as u32
    }

    fn encode(&self, frame: &Frame) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(32);
        self.encoder.encode(frame, &mut bytes);
        bytes
    }

    fn damage(&self, cx: &mut Context, mut bytes: Vec<u8>) -> Vec<u8> {
        if cx.strikes(Fault::FlippedBits) {
            for _ in 0..cx.rng.usize(1..=4) {
                let place = cx.rng.usize(..bytes.len());
                bytes[place] ^= 1 << cx.rng.u8(..8);
            }
        }
        if cx.strikes(Fault::CutFrame) {
            bytes.truncate(cx.rng.usize(..bytes.len()));
        }
        if cx.strikes(Fault::Noise) {
            // Random bytes alone would hardly ever get past the hunt for SYN SYN.
            let leader = self.encode(&Frame::Ttd);
            let noise: Vec<u8> = (0..cx.rng.usize(1..20))
                .map(|_| if cx.rng.bool() { cx.rng.u8(..) } else { leader[cx.rng.usize(..leader.len())] })
                .collect();
            let place = [0, cx.rng.usize(..=bytes.len()), bytes.len()][cx.rng.usize(..3)];
            bytes.splice(place..place, noise);
        }
        if cx.strikes(Fault::LostFrame) {
            bytes.clear();
        }
        bytes
    }

    fn plan_read(&mut self, cx: &mut Context) {
        self.next_read = self.queue.front().map(|next| {
            let length = cx.rng.usize(1..=LONGEST_READ).min(next.bytes.len());
            (next.ready.max(cx.now) + self.byte_time * length as u32, length)
        });
    }

    /// What the listener hears in the next read. `asked` are the listener's questions.
    pub fn read(&mut self, cx: &mut Context, asked: &mut Questions, role: Role) -> Vec<Heard> {
        let (Some((_, length)), Some(mut front)) = (self.next_read, self.queue.pop_front()) else {
            return Vec::new();
        };
        self.arrived = front.number;
        self.is_disturbed |= front.is_damaged;
        let bytes: Vec<u8> = front.bytes.drain(..length.min(front.bytes.len())).collect();
        // Without SYNs there is no fill, and every byte stands in for it.
        let mut heard = Vec::from_iter((!self.dialect.syn && !bytes.is_empty()).then_some(Heard::Fill));
        // Damaged bytes go in one by one, so that a forgery can be stopped where it begins.
        for piece in bytes.chunks(if self.is_disturbed { 1 } else { LONGEST_READ }) {
            let mut found = Vec::new();
            self.decoder.decode(piece, |item| found.push(item));
            self.last_bytes = [self.last_bytes[1], piece[piece.len() - 1]];
            for item in found {
                let verdict = self.forgery(&mut front, &item).or_else(|| match &item {
                    Heard::Frame(frame) => asked.judge(frame, front.answers, role),
                    _ => None,
                });
                if verdict.is_none_or(|kind| self.lets_through(cx, kind)) {
                    heard.push(item);
                } else if matches!(item, Heard::Frame(Frame::Block(_))) {
                    // The listener has seen this block begin, so it must see it end.
                    heard.push(Heard::BadBlock(bsc::Fault::Parity, Vec::new()));
                }
            }
        }
        if !front.bytes.is_empty() {
            self.queue.push_front(front);
        } else if front.is_heard {
            self.is_disturbed = front.is_damaged;
        } else {
            assert!(self.is_disturbed, "codec: {:?} was not heard on a clean line", front.frame);
            asked.note_missed(&front.frame, role);
        }
        self.plan_read(cx);
        heard
    }

    /// Whether `item` is something that `source` did not carry.
    fn forgery(&self, source: &mut Transmission, item: &Heard) -> Option<Undetectable> {
        let kind = match item {
            Heard::BlockBegan if matches!(source.frame, Frame::Block(_)) && !source.has_begun_block => {
                source.has_begun_block = true;
                return None;
            }
            Heard::Frame(frame) if self.passes_for(frame, &source.frame) && !source.is_heard => {
                source.is_heard = true;
                return None;
            }
            Heard::BlockBegan => Undetectable::ForgedBlock,
            Heard::Frame(block @ Frame::Block(_)) => self.chance_match(block),
            // These end a block that did begin, and are answered NAK as it would be.
            Heard::Frame(Frame::Abandoned(_) | Frame::Ttd) => return None,
            Heard::Frame(_) => Undetectable::ForgedFrame,
            _ => return None,
        };
        assert!(self.is_disturbed, "codec: {item:?} was heard on a clean line, for {:?}", source.frame);
        Some(kind)
    }

    /// A damaged ID is no forgery: the listener can see that it is wrong, or does not care.
    fn passes_for(&self, heard: &Frame, sent: &Frame) -> bool {
        match (heard, sent) {
            (Frame::Enq(_), Frame::Enq(_)) | (Frame::Ack0(_), Frame::Ack0(_)) if self.is_disturbed => true,
            _ => heard == sent,
        }
    }

    /// Makes sure that the line really carried the check bytes of this block, which nobody sent.
    fn chance_match(&self, block: &Frame) -> Undetectable {
        let (kind, width) = match self.dialect.check {
            Some(Check::Lrc) => (Undetectable::LrcMatched, 1),
            _ => (Undetectable::CrcMatched, 2),
        };
        let encoded = self.encode(block);
        let unpadded = &encoded[..encoded.len() - usize::from(self.dialect.syn)];
        assert!(unpadded.ends_with(&self.last_bytes[2 - width..]), "codec: {block:?} passed a wrong check");
        kind
    }

    fn lets_through(&mut self, cx: &mut Context, kind: Undetectable) -> bool {
        cx.tally.add(Count::Apart(kind), 1);
        match self.policy {
            Policy::LetThrough => (cx.to_bsc.is_excused, cx.to_tcp.is_excused) = (true, true),
            Policy::Withhold if kind == Undetectable::ForgedBlock => self.hunt(),
            Policy::Withhold => {}
        }
        self.policy == Policy::LetThrough
    }
}
