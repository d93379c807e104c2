//! Single-byte code conversion between JIS8 and three kinds of EBCDIC.
//!
//! ```
//! use enetbx::codes::{Conversion, TextCode};
//!
//! let conversion = Conversion::between(TextCode::Ebcdic, TextCode::Jis8);
//! let mut text = *b"ABC";
//! conversion.to_bsc(&mut text);
//! assert_eq!(text, [0xC1, 0xC2, 0xC3]);
//! ```

mod amend;
mod tables;

/// Shift out, which opens double-byte text. It is the same byte in every code.
pub(crate) const SHIFT_OUT: u8 = 0x0E;

/// The code that text is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextCode {
    /// JIS X 0201: ASCII and half-width katakana.
    Jis8,
    /// Japanese EBCDIC with lower-case letters in their usual places.
    Ebcdic,
    /// Japanese EBCDIC with katakana in those places.
    Ebcdik,
    /// IBM-037, whose other side is ISO 8859-1.
    Ibm037,
}

impl TextCode {
    fn table(self) -> Option<&'static [u8; 256]> {
        match self {
            Self::Jis8 => None,
            Self::Ebcdic => Some(&tables::EBCDIC),
            Self::Ebcdik => Some(&tables::EBCDIK),
            Self::Ibm037 => Some(&tables::IBM037),
        }
    }

    /// JIS8 text, written in this code.
    pub(crate) fn encode(self, jis8: &[u8]) -> Vec<u8> {
        let mut text = jis8.to_vec();
        Conversion::between(self, Self::Jis8).to_bsc(&mut text);
        text
    }

    /// Text in this code, for people to read: anything but a graphic character becomes `\xNN`.
    pub(crate) fn display(self, text: &[u8]) -> String {
        let mut jis8 = text.to_vec();
        Conversion::between(self, Self::Jis8).to_tcp(&mut jis8);
        let mut shown = String::new();
        for (&byte, original) in jis8.iter().zip(text) {
            match self.graphic(byte) {
                Some('\\') => shown.push_str("\\\\"),
                Some(character) => shown.push(character),
                None => shown.push_str(&format!("\\x{original:02X}")),
            }
        }
        shown
    }

    fn graphic(self, jis8: u8) -> Option<char> {
        match (self, jis8) {
            (_, 0x20..=0x7E) | (Self::Ibm037, 0xA1..=0xAC | 0xAE..) => Some(jis8.into()),
            (_, 0xA1..=0xDF) if self != Self::Ibm037 => char::from_u32(0xFF61 + u32::from(jis8 - 0xA1)),
            _ => None,
        }
    }
}

/// A one-to-one mapping between the bytes of the BSC side and those of the TCP side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conversion(Option<Box<Tables>>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Tables {
    to_bsc: [u8; 256],
    to_tcp: [u8; 256],
}

impl Conversion {
    /// As in the box, text changes only when exactly one side is JIS8.
    pub fn between(bsc: TextCode, tcp: TextCode) -> Self {
        match (bsc.table(), tcp.table()) {
            (Some(to_bsc), None) => Self::from_table(invert(to_bsc)),
            (None, Some(to_tcp)) => Self::from_table(*to_tcp),
            _ => Self(None),
        }
    }

    fn from_table(to_tcp: [u8; 256]) -> Self {
        Self(Some(Box::new(Tables { to_bsc: invert(&to_tcp), to_tcp })))
    }

    pub(crate) fn changes_text(&self) -> bool {
        self.0.is_some()
    }

    /// Converts text that came from TCP.
    pub fn to_bsc(&self, text: &mut [u8]) {
        if let Some(tables) = &self.0 {
            translate(&tables.to_bsc, text);
        }
    }

    /// Converts text that came from the line.
    pub fn to_tcp(&self, text: &mut [u8]) {
        if let Some(tables) = &self.0 {
            translate(&tables.to_tcp, text);
        }
    }
}

fn translate(table: &[u8; 256], text: &mut [u8]) {
    for byte in text {
        *byte = table[usize::from(*byte)];
    }
}

fn invert(table: &[u8; 256]) -> [u8; 256] {
    let mut inverse = [0; 256];
    for (from, &to) in (0..=u8::MAX).zip(table) {
        inverse[usize::from(to)] = from;
    }
    inverse
}
