//! What the README, the docs and the package ship does what they say.

#[path = "../support/mod.rs"]
mod support;

mod package;
mod pages;
mod receipts_client;

use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
