//! Compresses a column of states or eigenvalues.
//!
//! Their digits are as good as random, so Snappy's search by bytes is slow and finds only whole
//! numbers that repeat. Those stand in known places: a zero or a constant is in the same row of the point
//! before, and what depends on the last axis alone is in that of the line before.

use super::snappy;
use crate::analysis::Shape;
use crate::expr::batch::{LANES, Mask, vectorised};

const BYTES: usize = size_of::<f64>();
/// From further back, a copy takes nearly as many bytes as the number.
const REACH: usize = u16::MAX as usize / BYTES;

/// For each group of [`LANES`] rows, how many rows back the point before and the line before lie.
pub struct Echoes(Vec<[usize; 2]>);

impl Echoes {
    /// For a column in which only the rows of one point, or of a few, are alike.
    pub fn of_neighbours(rows: usize) -> Self {
        Self(vec![[1, 0]; rows.div_ceil(LANES)])
    }

    pub fn new(shape: &Shape) -> Self {
        let line = shape.grid.axes().last().map_or(1, |axis| axis.points()) as usize;
        let starts = Vec::from_iter(shape.blocks.iter().scan(0, |row, block| {
            Some(std::mem::replace(row, *row + block.offsets.len() * block.rows))
        }));
        let first_row = |offset: usize| {
            let at = shape.blocks.partition_point(|block| block.offsets.end <= offset);
            let block = &shape.blocks[at];
            starts[at] + offset.saturating_sub(block.offsets.start) * block.rows
        };
        let mut echoes = Vec::new();
        for (block, &start) in shape.blocks.iter().zip(&starts) {
            let end = start + block.offsets.len() * block.rows;
            while let row = echoes.len() * LANES
                && row < end
            {
                let offset = block.offsets.start + (row - start) / block.rows;
                let line_before = offset.checked_sub(line).map(first_row);
                let far = line_before.map_or(0, |before| row - (row - start) % block.rows - before);
                echoes.push([block.rows, far].map(|back| if back > REACH { 0 } else { back }));
            }
        }
        Self(echoes)
    }
}

#[inline(always)]
fn group(words: &[[u8; BYTES]], start: usize) -> Option<&[[u8; BYTES]; LANES]> {
    words.get(start..)?.first_chunk()
}

/// The rows of the group at `start` that equal those `back` before them.
#[inline(always)]
fn repeats(words: &[[u8; BYTES]], start: usize, back: usize) -> Mask {
    let earlier =
        start.checked_sub(back).filter(|_| back > 0).and_then(|start| group(words, start));
    let (Some(own), Some(earlier)) = (group(words, start), earlier) else { return 0 };
    let mut equal = 0;
    for lane in 0..LANES {
        let is_equal = u64::from_le_bytes(own[lane]) == u64::from_le_bytes(earlier[lane]);
        equal |= Mask::from(is_equal) << lane;
    }
    equal
}

/// The Snappy page of the `bytes` of a column that has these `echoes`.
pub fn compressed<'a>(bytes: &[u8], echoes: &Echoes, room: &'a mut Vec<u8>) -> &'a [u8] {
    let (words, _) = bytes.as_chunks::<BYTES>();
    vectorised(
        #[inline(always)]
        move || {
            // A copy and the tag of the literal before it take no more than the number that they save.
            let mut page = snappy::Page::new(bytes.len(), bytes.len() + BYTES, room);
            let mut written = 0;
            for (start, &[near, far]) in (0..).step_by(LANES).zip(&echoes.0) {
                let by_near = repeats(words, start, near);
                let by_far = if by_near == Mask::MAX { 0 } else { repeats(words, start, far) };
                let (back, equal) = match by_far.count_ones() > by_near.count_ones() {
                    true => (far, by_far),
                    false => (near, by_near),
                };
                let mut firsts = equal & !(equal << 1);
                let mut lasts = equal & !(equal >> 1);
                let (Some(own), Some(earlier)) =
                    (group(words, start), group(words, start.wrapping_sub(back)))
                else {
                    continue;
                };
                while firsts != 0 {
                    let lane = firsts.trailing_zeros() as usize;
                    let end = (start + lasts.trailing_zeros() as usize + 1) * BYTES;
                    // The sign, exponent and first digits of the number before mostly repeat too.
                    let before = lane.saturating_sub(1) % LANES;
                    let differing =
                        u64::from_le_bytes(own[before]) ^ u64::from_le_bytes(earlier[before]);
                    let head = differing.leading_zeros() as usize / 8 % BYTES;
                    let copied = (start + lane) * BYTES - head;
                    let source = &bytes[written..];
                    if !page.short_pair(
                        source,
                        copied - written,
                        (back * BYTES) as u16,
                        end - copied,
                    ) {
                        page.literal(source, copied - written);
                        page.copy(back * BYTES, end - copied);
                    }
                    written = end;
                    firsts &= firsts - 1;
                    lasts &= lasts - 1;
                }
            }
            page.literal(&bytes[written..], bytes.len() - written);
            page.finish()
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(values: &[f64], backs: [usize; 2]) -> usize {
        let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
        let mut room = Vec::new();
        let page =
            compressed(&bytes, &Echoes(vec![backs; values.len().div_ceil(LANES)]), &mut room);
        assert!(snap::raw::Decoder::new().decompress_vec(page).unwrap() == bytes, "{backs:?}");
        page.len()
    }

    #[test]
    fn the_snappy_crate_reads_back_every_bit() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..400 {
            let backs = [rng.usize(0..70), rng.usize(0..600)];
            let share = rng.f64();
            let mut values: Vec<f64> = Vec::new();
            for row in 0..rng.usize(1..2000) {
                let earlier = row.checked_sub(backs[rng.usize(0..2)]).and_then(|at| values.get(at));
                let fresh =
                    [0.0, -0.0, f64::NAN, 1.0 + 1e-9 * rng.f64(), rng.f64()][rng.usize(0..5)];
                values.push(earlier.copied().filter(|_| rng.f64() < share).unwrap_or(fresh));
            }
            round_trip(&values, backs);
        }
    }

    #[test]
    fn repeats_take_little_room() {
        let by_line = Vec::from_iter((0..64_000).map(|row| f64::from(row % 1000).sqrt()));
        assert!(round_trip(&by_line, [1, 1000]) < 8 * 1100 + 64_000 / 2);
        let mostly_zero =
            (0..64_000).map(|row| if row % 4 == 0 { f64::from(row).sqrt() } else { 0.0 });
        assert!(round_trip(&Vec::from_iter(mostly_zero), [4, 0]) < 64_000 * 3);
    }
}
