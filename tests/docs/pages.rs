//! The samples and links in the README and in `docs/`.

use std::fs;
use std::path::{Path, PathBuf};

use enetbx::internals::config::Config;

use crate::in_project;

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension() == Some("md".as_ref())).chain([in_project("README.md")]).collect()
}

/// A page's prose, and its fenced blocks, each of which begins with its language.
fn prose_and_blocks(page: &Path) -> (String, Vec<String>) {
    let text = fs::read_to_string(page).unwrap();
    let parts = text.split("```");
    (parts.clone().step_by(2).collect(), parts.skip(1).step_by(2).map(String::from).collect())
}

#[test]
fn every_toml_sample_loads() {
    let mut loaded = 0;
    for page in pages() {
        for sample in prose_and_blocks(&page).1.iter().filter_map(|block| block.strip_prefix("toml\n")) {
            // A sample without a line of its own is a part of one.
            let line = if sample.contains("[[line]]") { "" } else { "[[line]]\nname = 'a'\ndevice = 'a'\n" };
            if let Err(error) = Config::parse(&format!("{line}{sample}"), &in_project("config/sample.toml")) {
                panic!("{}: {error}\n{sample}", page.display());
            }
            loaded += 1;
        }
    }
    assert_ne!(loaded, 0);
}
