//! A strict reader of the OpenMetrics text format, which panics at anything that the format forbids.

use std::collections::{BTreeMap, HashSet};

pub type Labels = BTreeMap<String, String>;

/// Each sample's value, by its name and labels.
pub fn parse(text: &str) -> BTreeMap<(String, Labels), f64> {
    let (mut samples, mut families, mut names) = (BTreeMap::new(), HashSet::new(), Vec::new());
    for row in text.strip_suffix("# EOF\n").expect("the last row").split_terminator('\n') {
        match row.splitn(4, ' ').collect::<Vec<_>>()[..] {
            ["#", "HELP", _, help] => assert!(!help.is_empty() && !help.contains(['"', '\\']), "{row}"),
            ["#", "TYPE", family, kind] => {
                assert!(families.insert(family) && is_name(family), "{row}");
                let suffixes = match kind {
                    "gauge" => &[""][..],
                    "counter" => &["_total"],
                    "histogram" => &["_bucket", "_sum", "_count"],
                    _ => panic!("{row}"),
                };
                names = suffixes.iter().map(|suffix| format!("{family}{suffix}")).collect();
            }
            _ => {
                let (name, rest) = row.split_once('{').expect(row);
                assert!(names.iter().any(|known| known == name), "{row} is outside its family");
                let (labels, value) = labels(rest);
                let earlier = samples.insert((name.into(), labels), value.parse().expect(row));
                assert!(earlier.is_none(), "{row} is there twice");
            }
        }
    }
    samples
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The labels, and the value that follows them.
fn labels(mut text: &str) -> (Labels, &str) {
    let mut labels = Labels::new();
    loop {
        let (name, rest) = text.split_once("=\"").expect(text);
        let (mut value, mut characters) = (String::new(), rest.chars());
        loop {
            value.push(match characters.next().expect("a closing quote") {
                '"' => break,
                '\\' => match characters.next() {
                    Some('n') => '\n',
                    Some(escaped @ ('"' | '\\')) => escaped,
                    other => panic!("{other:?} cannot be escaped"),
                },
                plain => plain,
            });
        }
        assert!(is_name(name) && labels.insert(name.into(), value).is_none(), "{text}");
        match characters.as_str().strip_prefix("} ") {
            Some(value) => return (labels, value),
            None => text = characters.as_str().strip_prefix(',').expect(text),
        }
    }
}
