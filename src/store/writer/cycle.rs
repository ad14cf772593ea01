//! The keys of an axis that runs through the same values again and again, as one page.
//!
//! Snappy's compressor looks back 64 kB at most, and so finds no repeat of a long axis. Its format
//! has no such limit: the first pass is written out, and the rest as copies of it.

use super::packing::varint;
use super::snappy;

/// Shorter axes repeat within Snappy's own reach.
const LEAST_PERIOD: usize = 4096;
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

    let mut page = Vec::new();
    varint((first.len() + copied) as u64, &mut page);
    snappy::literal(&first, first.len(), &mut page);
    snappy::copy(distance, copied, &mut page);
    Some((page, first.len() + copied))
}
