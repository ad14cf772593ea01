//! Sweeps the grid: workers that solve parts, and the planner that resumes, shards and finishes a run.
//!
//! [`run`] settles what the folder holds (`destination`), takes a lease, and has each thread's worker
//! write the parts that are missing (`parts`). [`collect`] and [`estimate()`] drive the same workers
//! into memory and into a meter, so all three see the same rows.

mod destination;
mod estimate;
mod memory;
mod options;
mod overlap;
mod parts;
mod progress;
mod resume;
mod worker;

pub use estimate::{Estimate, estimate};
pub use memory::{Tables, collect, collect_with};
pub use options::{Progress, RunOptions, Shard};
pub use overlap::overlapped;
pub use resume::{Report, abandon, pending_shards, prepare, run};
