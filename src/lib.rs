//! Converts between a BSC (IBM bisync) line and TCP, in place of the Datalink Enet-BX.

pub mod bsc;
pub mod codes;
mod config;
mod converter;

/// For this project's own tests, fuzz targets and benchmarks. No promise covers it.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::bsc::bits::BitHunter;
    pub mod config {
        pub use crate::config::*;
    }
    pub mod converter {
        pub use crate::converter::*;
    }
}
