//! Parquet's two packed encodings of integers.

use crate::expr::batch::vectorised;

const DELTA_BLOCK: usize = 256;
const MINIBLOCKS: usize = 4;

pub fn varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn zigzag(value: i64, out: &mut Vec<u8>) {
    varint(((value << 1) ^ (value >> 63)) as u64, out);
}

/// Eight values of up to 16 bits each, lowest bit first.
#[inline(always)]
fn pack_eight(values: [u16; 8], width: usize, out: &mut Vec<u8>) {
    let half =
        |at: usize| (0..4).fold(0, |bits, k| bits | u64::from(values[at + k]) << (k * width));
    out.extend_from_slice(
        &(u128::from(half(0)) | u128::from(half(4)) << (4 * width)).to_le_bytes(),
    );
    out.truncate(out.len() + width - 16);
}

/// The hybrid of runs and bit-packed groups, for values of `width` bits, from 1 to 16.
pub fn runs_and_groups(values: &[u16], width: usize, out: &mut Vec<u8>) {
    let (mut groups, last) = values.as_chunks::<8>();
    let is_run = |pair: &[[u16; 8]]| pair[0] == [pair[0][0]; 8] && pair[1] == pair[0];
    vectorised(
        #[inline(always)]
        || {
            while let Some(first) = groups.first() {
                let packed = groups.windows(2).position(is_run).unwrap_or(groups.len());
                if packed > 0 {
                    varint((packed as u64) << 1 | 1, out);
                    for &group in &groups[..packed] {
                        pack_eight(group, width, out);
                    }
                    groups = &groups[packed..];
                } else {
                    let run = groups.iter().take_while(|&group| group == first).count();
                    varint((8 * run as u64) << 1, out);
                    out.extend_from_slice(&first[0].to_le_bytes()[..width.div_ceil(8)]);
                    groups = &groups[run..];
                }
            }
        },
    );
    if !last.is_empty() {
        varint(3, out);
        pack_eight(std::array::from_fn(|k| last.get(k).copied().unwrap_or(0)), width, out);
    }
}

/// `DELTA_BINARY_PACKED`, for values that are not negative. There is at least one.
pub fn deltas(values: &[i64], out: &mut Vec<u8>) {
    [DELTA_BLOCK, MINIBLOCKS, values.len()].into_iter().for_each(|count| varint(count as u64, out));
    zigzag(values[0], out);
    vectorised(
        #[inline(always)]
        || {
            for (before, after) in values.chunks(DELTA_BLOCK).zip(values[1..].chunks(DELTA_BLOCK)) {
                let mut least = i64::MAX;
                let mut most = i64::MIN;
                let mut block = [0; DELTA_BLOCK];
                for ((delta, a), b) in block.iter_mut().zip(before).zip(after) {
                    *delta = b - a;
                    (least, most) = (least.min(b - a), most.max(b - a));
                }
                let width = (u64::BITS - most.abs_diff(least).leading_zeros()) as usize;
                let used = after.len().div_ceil(DELTA_BLOCK / MINIBLOCKS);
                block[after.len()..].fill(least);
                zigzag(least, out);
                out.extend((0..MINIBLOCKS).map(|at| if at < used { width as u8 } else { 0 }));
                let block = &block[..used * (DELTA_BLOCK / MINIBLOCKS)];
                match width {
                    0 => {}
                    1..=16 => {
                        for group in block.as_chunks::<8>().0 {
                            pack_eight(group.map(|delta| (delta - least) as u16), width, out);
                        }
                    }
                    _ => pack_wide(block.iter().map(|delta| delta.abs_diff(least)), width, out),
                }
            }
        },
    );
}

/// A multiple of eight values of any width.
fn pack_wide(values: impl Iterator<Item = u64>, width: usize, out: &mut Vec<u8>) {
    let mut pending = 0u128;
    let mut count = 0;
    for value in values {
        (pending, count) = (pending | u128::from(value) << count, count + width);
        while count >= 8 {
            out.push(pending as u8);
            (pending, count) = (pending >> 8, count - 8);
        }
    }
}
