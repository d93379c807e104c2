//! What no BSC receiver can tell from the truth.
//!
//! Each kind is recognised from what the line did, before anyone acts on it, and never from an outcome.

use enetbx::bsc::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Undetectable {
    /// A damaged block still fits its CRC.
    CrcMatched,
    /// A damaged block still fits its LRC.
    LrcMatched,
    /// Damage or noise made a control frame that nobody sent.
    ForgedFrame,
    /// Damage or noise opened a block that nobody sent. Its NAK would have a good block sent again.
    ForgedBlock,
    /// A reply is so late that it would pass for the answer to a later question.
    OvertakenReply,
    /// The receiver's abort was lost, so it takes the sender's next ENQ for a bid, and its ACK0 would pass
    /// for the answer to a block.
    ReplyAfterLostAbort,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    /// Count it and lose the frame, so that every assertion holds without exception.
    Withhold,
    /// Count it and deliver it. From then on the run must only keep its accounts and recover.
    LetThrough,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Bidding,
    AwaitingAck,
    Other,
}

/// What one side has asked, as numbers of its transmissions.
#[derive(Clone, Copy, Default)]
pub struct Questions {
    /// The first bid of its latest transfer.
    bid: u64,
    block: u64,
    enquiry: u64,
    is_bidding: bool,
    /// The other side has aborted this transfer, unheard.
    missed_abort: bool,
}

impl Questions {
    pub fn note(&mut self, number: u64, frame: &Frame, role: Role) {
        let is_bid = matches!(frame, Frame::Enq(_)) && role == Role::Bidding;
        match frame {
            _ if is_bid && !self.is_bidding => *self = Self { bid: number, ..Self::default() },
            Frame::Enq(_) => self.enquiry = number,
            Frame::Block(_) => self.block = number,
            _ => {}
        }
        self.is_bidding = is_bid;
    }

    /// The line has destroyed `frame` on its way to this side.
    pub fn note_missed(&mut self, frame: &Frame, role: Role) {
        self.missed_abort |= matches!(frame, Frame::Eot | Frame::Disc) && role == Role::AwaitingAck;
    }

    /// Judges a frame that the other side sent when our transmission `answers` was the last to reach it.
    pub fn judge(&self, frame: &Frame, answers: u64, role: Role) -> Option<Undetectable> {
        let is_reply = matches!(frame, Frame::Ack0(_) | Frame::Ack1 | Frame::Nak | Frame::Wack | Frame::Rvi);
        // A repeat that comes before the next ENQ is not excused: the converter must see through it.
        let is_overtaken = answers < self.bid || (answers < self.block && self.block < self.enquiry);
        match role {
            _ if !is_reply => None,
            Role::AwaitingAck if self.missed_abort => Some(Undetectable::ReplyAfterLostAbort),
            Role::AwaitingAck | Role::Bidding if is_overtaken => Some(Undetectable::OvertakenReply),
            _ => None,
        }
    }
}
