//! BSC frames, and their bytes on a line.
//!
//! ```
//! use enetbx::bsc::{Block, ControlCode, Decoder, Dialect, Encoder, Frame, Heard};
//!
//! let dialect = Dialect::new(ControlCode::Ebcdic);
//! let frame = Frame::Block(Block::new(b"ABC".to_vec()));
//! let mut wire = Vec::new();
//! Encoder::new(dialect).encode(&frame, &mut wire);
//! assert_eq!(wire, b"\x32\x32\x02ABC\x03\xC5\x19\xFF");
//!
//! let mut heard = Vec::new();
//! Decoder::new(dialect).decode(&wire, |item| heard.push(item));
//! assert_eq!(heard, [Heard::BlockBegan, Heard::Frame(frame)]);
//! ```

mod assembler;
pub(crate) mod bits;
mod check;
mod decoder;
mod dialect;
mod encoder;
mod frame;

pub use check::Check;
pub use decoder::{Decoder, Fault, Heard};
pub use dialect::{ControlCode, Dialect};
pub use encoder::Encoder;
pub(crate) use frame::MAX_ID;
pub use frame::{Block, Frame};
