//! A line's name, as it is written for people.

use std::fmt::{self, Write};

/// In quotes, with all escaped that could end the quotes or upset a terminal. `{:?}` would also escape the
/// voicing marks of half-width kana, and the ideographic space.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for character in self.0.chars() {
            match character {
                '\'' | '\u{3000}' | '\u{FF9E}' | '\u{FF9F}' => f.write_char(character),
                _ => write!(f, "{}", character.escape_debug()),
            }?;
        }
        f.write_char('"')
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn japanese_stays_text_and_what_could_mislead_does_not() {
        assert_eq!(Quoted("工場\u{3000}ﾈｼﾞ's").to_string(), "\"工場\u{3000}ﾈｼﾞ's\"");
        assert_eq!(Quoted("a\"\\\n\u{202E}").to_string(), r#""a\"\\\n\u{202e}""#);
    }
}
