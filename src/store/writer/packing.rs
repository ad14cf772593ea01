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

/// Groups of eight values of up to 16 bits each, lowest bit first.
#[inline(always)]
fn pack_groups(groups: &[[u16; 8]], width: usize, out: &mut Vec<u8>) {
    const EVERY_OTHER: u64 = 0x0000_ffff_0000_ffff;
    let start = out.len();
    let end = start + groups.len() * width;
    out.resize(end + size_of::<u128>(), 0);
    let out_bytes = out.as_mut_slice();
    for (group, at) in groups.iter().zip((start..).step_by(width)) {
        let half = |first: usize| {
            let four = (0..4).fold(0, |bits, k| bits | u64::from(group[first + k]) << (16 * k));
            let pairs = four & EVERY_OTHER | (four & !EVERY_OTHER) >> (16 - width);
            u128::from(u64::from(pairs as u32) | pairs >> 32 << (2 * width))
        };
        let bits = half(0) | half(4) << (4 * width);
        out_bytes[at..at + size_of::<u128>()].copy_from_slice(&bits.to_le_bytes());
    }
    out.truncate(end);
}

/// The same for any number of values. The last group is filled with zeros.
pub fn pack(values: &[u16], width: usize, out: &mut Vec<u8>) {
    let (groups, last) = values.as_chunks::<8>();
    vectorised(
        #[inline(always)]
        || pack_groups(groups, width, out),
    );
    if !last.is_empty() {
        pack_groups(&[std::array::from_fn(|k| last.get(k).copied().unwrap_or(0))], width, out);
    }
}

/// The hybrid of runs and bit-packed groups, for values of `width` bits, from 1 to 16.
pub fn runs_and_groups(values: &[u16], width: usize, out: &mut Vec<u8>) {
    let (mut groups, last) = values.as_chunks::<8>();
    let is_run = |pair: &[[u16; 8]]| pair[0][0] == pair[1][7] && pair == [[pair[0][0]; 8]; 2];
    vectorised(
        #[inline(always)]
        || {
            while let Some(first) = groups.first() {
                let packed = groups.windows(2).position(is_run).unwrap_or(groups.len());
                if packed > 0 {
                    varint((packed as u64) << 1 | 1, out);
                    pack_groups(&groups[..packed], width, out);
                    groups = &groups[packed..];
                } else {
                    let run = groups.iter().take_while(|&group| group == first).count();
                    runs(&[(first[0], 8 * run)], width, out);
                    groups = &groups[run..];
                }
            }
        },
    );
    if !last.is_empty() {
        varint(3, out);
        pack(last, width, out);
    }
}

/// The same for values that come in runs, each with its length.
pub fn runs(runs: &[(u16, usize)], width: usize, out: &mut Vec<u8>) {
    for &(value, length) in runs {
        varint((length as u64) << 1, out);
        out.extend_from_slice(&value.to_le_bytes()[..width.div_ceil(8)]);
    }
}

fn delta_header(first: i64, values: usize, out: &mut Vec<u8>) {
    [DELTA_BLOCK, MINIBLOCKS, values].into_iter().for_each(|count| varint(count as u64, out));
    zigzag(first, out);
}

/// Starts a block of so many `deltas`. Returns the bits of each, and how many must be packed.
#[inline(always)]
fn block_header([least, most]: [i64; 2], deltas: usize, out: &mut Vec<u8>) -> (usize, usize) {
    let width = (u64::BITS - most.abs_diff(least).leading_zeros()) as usize;
    let used = deltas.div_ceil(DELTA_BLOCK / MINIBLOCKS);
    zigzag(least, out);
    out.extend((0..MINIBLOCKS).map(|at| if at < used { width as u8 } else { 0 }));
    (width, used * (DELTA_BLOCK / MINIBLOCKS))
}

/// `DELTA_BINARY_PACKED`, for so many whole numbers in a row.
pub fn consecutive(first: i64, count: usize, out: &mut Vec<u8>) {
    delta_header(first, count, out);
    let mut block = Vec::new();
    block_header([1, 1], DELTA_BLOCK, &mut block);
    out.extend(block.repeat((count - 1).div_ceil(DELTA_BLOCK)));
}

/// `DELTA_BINARY_PACKED`, for the values that go on from `first` by these `steps`.
pub fn small_deltas(first: i64, steps: &[u16], out: &mut Vec<u8>) {
    delta_header(first, steps.len() + 1, out);
    vectorised(
        #[inline(always)]
        || {
            for steps in steps.chunks(DELTA_BLOCK) {
                let least = steps.iter().copied().fold(u16::MAX, u16::min);
                let most = steps.iter().copied().fold(0, u16::max);
                if let (width @ 1.., packed) =
                    block_header([least.into(), most.into()], steps.len(), out)
                {
                    let mut block = [0; DELTA_BLOCK];
                    block.iter_mut().zip(steps).for_each(|(excess, step)| *excess = step - least);
                    pack_groups(block[..packed].as_chunks().0, width, out);
                }
            }
        },
    );
}

/// `DELTA_BINARY_PACKED`, for values that are not negative. There is at least one.
pub fn deltas(values: &[i64], out: &mut Vec<u8>) {
    delta_header(values[0], values.len(), out);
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
                block[after.len()..].fill(least);
                let (width, packed) = block_header([least, most], after.len(), out);
                let excess = |delta: &i64| delta.abs_diff(least);
                match width {
                    0 => {}
                    1..=16 => {
                        let small = block.each_ref().map(|delta| excess(delta) as u16);
                        pack_groups(small[..packed].as_chunks().0, width, out);
                    }
                    _ => pack_wide(block[..packed].iter().map(excess), width, out),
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
