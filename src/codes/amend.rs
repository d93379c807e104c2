//! The `code_table` file: lines of `BSC TCP` in hex that amend a conversion.

use super::Conversion;

/// What is wrong with a code table, and on which of its lines.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}: {problem}")]
pub struct TableError {
    line: usize,
    problem: String,
}

impl Conversion {
    /// This conversion with the pairs of a code table in place of its own.
    pub(crate) fn amended(&self, table: &str) -> Result<Self, TableError> {
        let mut to_tcp: [u8; 256] = std::array::from_fn(|byte| byte as u8);
        self.to_tcp(&mut to_tcp);
        let mut amended_on = [None; 256];
        for (line, row) in (1..).zip(table.lines()) {
            let fail = |problem| TableError { line, problem };
            let Some((bsc, tcp)) = pair(row).map_err(fail)? else { continue };
            let slot = usize::from(bsc);
            if let Some(earlier) = amended_on[slot].replace(line)
                && to_tcp[slot] != tcp
            {
                return Err(fail(format!(
                    "BSC {bsc:02X} becomes TCP {tcp:02X} here and {:02X} on line {earlier}; keep one of them",
                    to_tcp[slot]
                )));
            }
            to_tcp[slot] = tcp;
        }
        match clash(&to_tcp) {
            None => Ok(Self::from_table(to_tcp)),
            Some((first, second)) => Err(TableError {
                line: amended_on[first].max(amended_on[second]).unwrap_or(1),
                problem: format!(
                    "BSC {first:02X} and BSC {second:02X} both become TCP {:02X}; the table must be \
                     one-to-one, so give one of them TCP {:02X}, which nothing becomes",
                    to_tcp[first],
                    (0..=u8::MAX).find(|byte| !to_tcp.contains(byte)).unwrap_or_default()
                ),
            }),
        }
    }
}

fn pair(row: &str) -> Result<Option<(u8, u8)>, String> {
    let content = row.split('#').next().unwrap_or_default();
    let bytes: Vec<_> = content.split_whitespace().take(3).map(hex_byte).collect();
    match bytes[..] {
        [] => Ok(None),
        [Some(bsc), Some(tcp)] => Ok(Some((bsc, tcp))),
        _ => Err("write two bytes in hex, BSC then TCP, such as `15 0A`; comments start with #".into()),
    }
}

fn hex_byte(word: &str) -> Option<u8> {
    let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
    // Three digits, as in 065, are more likely decimal.
    u8::from_str_radix(digits, 16).ok().filter(|_| digits.len() <= 2 && !digits.starts_with('+'))
}

/// Two BSC bytes that become the same TCP byte.
fn clash(to_tcp: &[u8; 256]) -> Option<(usize, usize)> {
    let mut source = [None; 256];
    to_tcp.iter().enumerate().find_map(|(bsc, &tcp)| Some((source[usize::from(tcp)].replace(bsc)?, bsc)))
}
