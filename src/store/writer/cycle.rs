//! The keys of an axis that runs through the same values again and again, as one page.
//!
//! The first pass is written out, and the rest as Snappy's copies of it. That takes no search, and
//! reaches further back than the 64 kB of Snappy's compressor.

use super::packing::varint;
use super::snappy;

/// The keys of a shorter axis take few bits, and Snappy's search is quick on them.
const LEAST_PERIOD: usize = 256;
/// Whole bytes, so that every pass has the same ones.
const KEY_BITS: u8 = 16;

/// The compressed page and its plain size. `None` unless the keys repeat with this `period`.
pub fn compressed(keys: &[u16], period: usize) -> Option<(Vec<u8>, usize)> {
    let later =
        keys.get(period..).filter(|later| period >= LEAST_PERIOD && later.len() >= period)?;
    if !keys.starts_with(later) {
        return None;
    }
    let groups = keys.len().div_ceil(8);
    let mut first = vec![KEY_BITS];
    varint((groups as u64) << 1 | 1, &mut first);
    first.extend(keys[..period].iter().flat_map(|key| key.to_le_bytes()));
    let distance = 2 * period;
    let copied = 2 * 8 * groups - distance;

    let mut room = Vec::new();
    let mut page = snappy::Page::new(first.len() + copied, first.len() + copied / 8, &mut room);
    page.literal(&first, first.len());
    page.copy(distance, copied);
    Some((page.finish().to_vec(), first.len() + copied))
}
