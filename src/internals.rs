//! For this crate's benchmarks only. Nothing here is a promise.

pub use crate::store::{PartFile, TableWriter};
