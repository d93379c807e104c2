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
        self.gateway.start();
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
