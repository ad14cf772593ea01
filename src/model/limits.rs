//! Limits on input, each far above real use, so that a bad file is refused quickly.

use super::InputError;
use super::source::Text;

pub const FILE_BYTES: usize = 1 << 20;
/// SBML is wordy, and mostly annotation.
pub const SBML_BYTES: usize = 32 << 20;
/// Bytes that the translation of one imported model may read and write, with its functions put in.
pub const TRANSLATION_BYTES: usize = 64 << 20;
/// Bytes in one expression.
pub const EXPRESSION_BYTES: usize = 50_000;
/// Distinct operations in a model, with its definitions put in.
pub const OPERATIONS: usize = 20_000;
/// The largest constant exponent.
pub const EXPONENT: f64 = 1000.0;
pub const STATES: usize = crate::algebra::StateSet::CAPACITY;
pub const AXES: usize = 16;
/// Axes and sampled parameters together.
pub const VARIED: usize = 128;
/// Starts at each point, for basins.
pub const STARTS: u64 = 1 << 20;
pub const AXIS_POINTS: u64 = 10_000_000_000;
pub const GRID_POINTS: u64 = 1_000_000_000_000;
/// Smooth pieces that a model's switches divide it into.
pub const PIECES: usize = 1024;

pub(super) fn too_many_states(place: &Text) -> InputError {
    place.error(format!("the model is past the limit of {STATES} states"), "use a smaller model")
}
