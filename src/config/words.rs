//! Settings whose value is one of a few words.

use crate::bsc::{Check, ControlCode};
use crate::codes::TextCode;

/// A value with one spelling in the file and its own in program mode.
pub trait Word: Copy + PartialEq + 'static {
    /// Each value, its word in the file, and the words that the box takes for it.
    const WORDS: &'static [(Self, &'static str, &'static [&'static str])];

    /// The word in the file.
    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|(value, ..)| *value == self).map_or("", |(_, word, _)| word)
    }
}

macro_rules! words {
    ($(pub enum $name:ident { $($variant:ident = $word:literal $(| $key:literal)*),+ })+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),+ }
        words! { for $name { $($variant = $word $(| $key)*),+ } }
    )+};
    ($(for $name:ident { $($variant:ident = $word:literal $(| $key:literal)*),+ })+) => {$(
        impl Word for $name {
            const WORDS: &'static [(Self, &'static str, &'static [&'static str])] =
                &[$((Self::$variant, $word, &[$($key),*])),+];
        }
    )+};
}

words! {
    pub enum Mode { Text = "text" | "D", Transparent = "transparent" | "E", Passthrough = "passthrough" | "A" }
    pub enum Parity { None = "none", Odd = "odd" }
    pub enum Duplex { Full = "full" | "FULL", Half = "half" | "HALF" }
    pub enum Abort { Eot = "eot" | "E", Disc = "disc" | "D" }
    pub enum Contention { Primary = "primary", Secondary = "secondary" }
    pub enum Clock { External = "external", Transmit = "transmit", Internal = "internal" }
    pub enum Open { Auto = "auto" | "AUTO", Line = "line" | "LINE", Non = "non" | "NON" }
    pub enum Retry { Normal = "normal" | "N", Short = "short" | "S" }
    pub enum SecondPeer { Refuse = "refuse", Replace = "replace" }
    pub enum Framing { Raw = "raw", Length16 = "length16", Receipts = "receipts" }
    pub enum LogMode { Always = "always" | "A", StopOnError = "stop-on-error" | "S", Never = "never" | "N" }
}

words! {
    for Check { Crc16 = "crc16" | "CRC16", Ccitt = "ccitt" | "CCITT", Lrc = "lrc" }
    for ControlCode { Jis8 = "jis8" | "JIS8", Ebcdic = "ebcdic" | "EBCDIC" }
    for TextCode {
        Jis8 = "jis8" | "JIS8",
        Ebcdic = "ebcdic" | "EBCDIC" | "EBCSIC",
        Ebcdik = "ebcdik" | "EBCDIK",
        Ibm037 = "ibm037" | "IBM037"
    }
}
