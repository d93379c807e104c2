//! The daemon under test, and its file.

use std::collections::BTreeMap;
use std::fs;

use serde_json::Value;

use crate::support::Gateway;

pub struct Daemon {
    pub gateway: Gateway,
    /// The `[[line]]` of each name.
    pub tables: BTreeMap<String, String>,
}

impl Daemon {
    pub fn new() -> Self {
        Self { gateway: Gateway::new(), tables: BTreeMap::new() }
    }

    pub fn start(&mut self) {
        self.write_file();
        // glibc keeps freed memory in an arena for each thread, up to eight a core. That would hide a leak.
        self.gateway.start_with(|command| _ = command.env("MALLOC_ARENA_MAX", "1"));
    }

    pub fn reload(&mut self) {
        self.write_file();
        self.gateway.reload();
    }

    fn write_file(&self) {
        self.gateway.configure(&self.tables.values().map(String::as_str).collect::<String>());
    }

    /// Each line's status, by its name.
    pub fn status(&self) -> BTreeMap<String, Value> {
        self.gateway.lines().into_iter().map(|line| (line["name"].as_str().unwrap().into(), line)).collect()
    }

    pub fn open_files(&self) -> usize {
        fs::read_dir(format!("/proc/{}/fd", self.gateway.pid())).unwrap().count()
    }
}
