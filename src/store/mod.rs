//! A run on disk: its tables, its parts, and `run.json`.
//!
//! A part is written outside its table's folder, synced, and renamed in, so it either exists whole
//! or not at all. The division into parts depends on the grid alone. Resuming and sharding then
//! need no coordinator. A process changes a run only through its `lease`.

mod disk;
mod folder;
mod labels;
mod layout;
mod lease;
mod manifest;
mod part;
mod series;
mod stored;
mod writer;

pub(crate) use folder::{Folder, Occupant};
pub(crate) use layout::Layout;
pub(crate) use lease::{Lease, abandon};
pub(crate) use manifest::Manifest;
pub use part::{PartFile, SealedFile};
pub(crate) use stored::Scrutiny;
pub use stored::{Damage, RunStatus, StoredRun};
pub use writer::TableWriter;
