pub mod bsc;
pub mod codes;
pub mod config;
pub mod converter;
