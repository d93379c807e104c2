//! Reads the settings out of a terminal's capture of the box's program mode.

use std::str::Chars;

use toml_edit::{ArrayOfTables, DocumentMut, Item, Table};

use super::save::write_setting;
use super::{LineConfig, Open, Text, keys, settings};

/// What a capture held.
#[derive(Debug)]
pub struct Import {
    pub line: LineConfig,
    /// Keys that the capture lacks, which keep their defaults.
    pub missing: Vec<&'static str>,
    /// Values that were passed over, each with its row.
    pub refused: Vec<String>,
    found: Vec<&'static str>,
}

/// Sets in `line` every key that `capture` shows. The last valid value of a key wins.
pub fn import(capture: &[u8], line: LineConfig) -> Result<Import, String> {
    const MOST_REFUSALS_LISTED: usize = 20;
    let mut import = Import { line, missing: Vec::new(), refused: Vec::new(), found: Vec::new() };
    let names: Vec<_> = settings::all().flat_map(|setting| setting.box_keys).map(|key| key.name).collect();
    let mut tim = None;
    for (number, row) in (1..).zip(Text::decode(capture).0.content.lines()) {
        for (name, value) in pairs(without_last_stamp(&as_displayed(row)), &names) {
            // TIM takes its meaning from OPEN, which may come later.
            if name == "TIM" && LineConfig::default().enter(name, value).is_some() {
                tim = Some(value.to_owned());
            } else if import.take(name, value).is_none() && import.refused.len() < MOST_REFUSALS_LISTED {
                let shown: String =
                    if name == "PASS" { "...".into() } else { value.chars().take(40).collect() };
                import.refused.push(format!("row {number}: {name}={} is not valid", shown.escape_debug()));
            }
        }
    }
    if let Some(tim) = tim.filter(|_| import.line.tcp.open != Open::Non) {
        import.take("TIM", &tim);
    }
    if import.found.is_empty() {
        return Err("no setting such as BPS=9600 is there; capture both pages of program mode".into());
    }
    import.missing =
        import.line.box_keys().map(|key| key.name).filter(|name| !import.found.contains(name)).collect();
    Ok(import)
}

impl Import {
    fn take(&mut self, name: &str, value: &str) -> Option<()> {
        let key = self.line.box_key(name)?;
        (key.enter)(&mut self.line, value)?;
        if !self.found.contains(&key.name) {
            self.found.push(key.name);
        }
        Some(())
    }

    /// A configuration file with the name, the device and every key that was found.
    pub fn to_toml(&self) -> String {
        let mut lines = ArrayOfTables::new();
        lines.push(Table::new());
        let mut document = DocumentMut::new();
        document["line"] = Item::ArrayOfTables(lines);
        for setting in self.line.active_settings() {
            let was_found = setting.box_keys.iter().any(|key| self.found.contains(&key.name));
            if was_found || (setting.differs)(&self.line, &LineConfig::default()) {
                write_setting(&mut document["line"][0], setting, &self.line);
            }
        }
        document.to_string()
    }
}

/// A row as the screen showed it: without escape sequences, NULs and what was rubbed out.
fn as_displayed(row: &str) -> String {
    let (mut shown, mut characters) = (String::new(), row.chars());
    while let Some(character) = characters.next() {
        match character {
            '\x1B' => skip_escape_sequence(&mut characters),
            '\x08' | '\x7F' => drop(shown.pop()),
            '\t' => shown.push('\t'),
            _ if character.is_whitespace() => shown.push(' '),
            _ if !character.is_control() => shown.push(character),
            _ => {}
        }
    }
    shown
}

fn skip_escape_sequence(characters: &mut Chars<'_>) {
    match characters.clone().next() {
        Some('[') => characters.skip(1).find(|c| *c >= '@'),
        // A window title.
        Some(']') => characters.find(|c| matches!(c, '\x07' | '\\')),
        // The choice of a character set.
        Some('(' | ')' | '$') => characters.find(|c| *c >= '0'),
        // A lone ESC is the key that leaves program mode.
        _ => None,
    };
}

/// A time stamp at the end of a row would otherwise become part of an ID or the password.
fn without_last_stamp(row: &str) -> &str {
    let is_time = |word: &str| {
        word.matches(':').count() >= 2 && word.chars().all(|c| c.is_ascii_digit() || "-/:.+TZ".contains(c))
    };
    let is_date =
        |word: &str| word.len() >= 8 && word.chars().all(|c| c.is_ascii_digit() || "-/".contains(c));
    let row = row.trim_end();
    if let Some((before, stamp)) = row.strip_suffix(']').and_then(|row| row.rsplit_once(" [")) {
        return if stamp.split(' ').any(is_time) { before } else { row };
    }
    let without =
        |row, fits: &dyn Fn(&str) -> bool| Some(str::rsplit_once(row, ' ').filter(|(_, word)| fits(word))?.0);
    without(row, &is_time).map_or(row, |row| without(row, &is_date).unwrap_or(row))
}

/// Every `KEY=VALUE` in a row whose key is one of `names`.
fn pairs<'a>(mut row: &'a str, names: &[&'static str]) -> Vec<(&'static str, &'a str)> {
    let mut pairs = Vec::new();
    while let Some((before, after)) = row.split_once('=') {
        let word = before.trim_end().rsplit(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
        row = after;
        // The note beside PAD is `<PAD:LEADING PAD=0-9>`.
        let is_note = before.trim_end().to_ascii_uppercase().ends_with("LEADING PAD");
        let canonical = keys::canonical(word);
        let Some(&name) = names.iter().find(|&&name| name == canonical && !is_note) else { continue };
        let length = match name {
            "ID1" | "ID2" | "ID3" | "ID4" | "PASS" => free_text_length(after, names),
            _ => word_length(after),
        };
        let value;
        (value, row) = after.split_at(length);
        pairs.push((name, value.trim()));
    }
    pairs
}

/// A value may be padded on its left. Where it is missing, the next key is not taken for it.
fn word_length(text: &str) -> usize {
    let value = text.trim_start();
    match value.find(|c: char| c.is_whitespace() || c == '<' || c == '=') {
        Some(end) if value[end..].starts_with('=') => 0,
        end => text.len() - value.len() + end.unwrap_or(value.len()),
    }
}

/// IDs and passwords may be empty or hold spaces, so they run up to a tab, the box's note or the next key.
fn free_text_length(text: &str, names: &[&str]) -> usize {
    const LONGEST: usize = 256;
    let ends_at = |&(index, character): &(usize, char)| {
        let rest = &text[index..];
        let starts_with =
            |start: &str| rest.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start));
        let starts_key = |name: &&str| starts_with(name) && rest[name.len()..].trim_start().starts_with('=');
        character == '\t'
            || index > LONGEST
            || ["<RX_TEXT", "<TX_TEXT", "LOG (A"].into_iter().any(starts_with)
            || (text[..index].ends_with(' ') && names.iter().any(starts_key))
    };
    text.char_indices().find(ends_at).map_or(text.len(), |(index, _)| index)
}
