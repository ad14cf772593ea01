//! Finds the dictionary key of each row, mostly without hashing.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::analysis::Shape;
use crate::model::{Axis, Grid};

const MAX_ENTRIES: usize = 1 << 16;
/// The key of an index that has none yet.
const UNSEEN: u16 = u16::MAX;

/// Keys, each with the number of rows that have it in a row.
#[derive(Default)]
pub struct Runs(pub Vec<(u16, usize)>);

impl Runs {
    pub fn push(&mut self, key: u16, rows: usize) {
        match self.0.last_mut() {
            Some(last) if last.0 == key => last.1 += rows,
            _ => self.0.push((key, rows)),
        }
    }
}

/// The distinct values of a column, in the order in which they came.
#[derive(Default)]
pub struct Dictionary {
    /// Each entry as it is stored.
    pub plain: Vec<u8>,
    /// For a swept parameter, each entry's bits.
    pub numbers: Vec<u64>,
    /// Bits in two halves need no padding, which counts on a long axis.
    by_bits: FxHashMap<[u32; 2], u16>,
    by_bytes: FxHashMap<Vec<u8>, u16>,
    /// For each index of an axis whose keys are found without its values.
    by_index: Vec<u16>,
}

impl Dictionary {
    pub fn entries(&self) -> usize {
        self.numbers.len() + self.by_bytes.len()
    }

    /// Whether the keys of a swept axis can be found from its indices.
    pub fn has_indices(grid: &Grid, axis: usize) -> bool {
        grid.axes()[axis].points() <= UNSEEN.into() && axis >= grid.sampled()
    }

    /// The keys of these `indices`. Only values that occur are entered, since the column's bounds come
    /// from them.
    fn index_keys(&mut self, along: &Axis, indices: Range<u64>) -> &[u16] {
        self.by_index.resize(along.points() as usize, UNSEEN);
        let known = &mut self.by_index[indices.start as usize..indices.end as usize];
        let is_whole = self.numbers.len() as u64 == along.points();
        if !is_whole && known.iter().fold(false, |any, &key| any | (key == UNSEEN)) {
            for (key, index) in known.iter_mut().zip(indices).filter(|key| *key.0 == UNSEEN) {
                let value = along.value(index);
                *key = self.numbers.len() as u16;
                self.numbers.push(value.to_bits());
                self.plain.extend(value.to_le_bytes());
            }
        }
        known
    }

    /// Adds the runs of the rows' keys along an axis that [`Self::has_indices`].
    pub fn axis_runs(&mut self, shape: &Shape, axis: usize, runs: &mut Runs) {
        let stride = shape.grid.stride(axis);
        for block in &shape.blocks {
            let Range { mut start, end } = shape.points_of(block);
            while start < end {
                let index = shape.grid.index(start, axis);
                let points = (stride - start % stride).min(end - start);
                let key = self.index_keys(&shape.grid.axes()[axis], index..index + 1)[0];
                runs.push(key, points as usize * block.rows);
                start += points;
            }
        }
    }

    /// Adds the key of each row along such an axis, if it changes from each point to the next.
    pub fn axis_keys(&mut self, shape: &Shape, axis: usize, keys: &mut Vec<u16>) {
        let along = &shape.grid.axes()[axis];
        for block in &shape.blocks {
            let Range { mut start, end } = shape.points_of(block);
            while start < end {
                let index = shape.grid.index(start, axis);
                let points = (along.points() - index).min(end - start);
                block.spread(self.index_keys(along, index..index + points), keys);
                start += points;
            }
        }
    }

    /// `None` once the dictionary is full.
    #[inline(never)]
    fn key(&mut self, stored: Vec<u8>) -> Option<u16> {
        let next = self.entries();
        key_in(self.by_bytes.entry(stored.clone()), next, &stored, &mut self.plain)
    }

    #[inline(never)]
    fn number_key(&mut self, value: f64) -> Option<u16> {
        let next = self.entries();
        let bits = value.to_bits();
        let entry = self.by_bits.entry([bits as u32, (bits >> 32) as u32]);
        key_in(entry, next, &value.to_le_bytes(), &mut self.plain)
    }

    /// Along a grid, a parameter mostly keeps its value or takes the one that followed it before.
    #[inline(always)]
    pub fn parameter_keys(&mut self, values: &[f64], keys: &mut Vec<u16>) -> Option<()> {
        keys.resize(values.len(), 0);
        let mut key = 0;
        let mut at = 0;
        while let Some(value) = values.get(at) {
            key = match self.numbers.get(key + 1) {
                Some(&next) if next == value.to_bits() => key + 1,
                _ if self.numbers.get(key) == Some(&value.to_bits()) => key,
                _ => self.number_key(*value)?.into(),
            };
            self.numbers.extend((key == self.numbers.len()).then_some(value.to_bits()));
            let rest = &values[at..];
            let out = &mut keys[at..];
            let same = matching(rest, std::iter::repeat(&[value.to_bits(); 8]));
            let rising = matching(rest, self.numbers[key..].as_chunks().0.iter());
            if same + rising > 0 {
                let (count, step) = if same > 0 { (same, 0) } else { (rising, 1) };
                out[..count]
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(out, k): (_, usize)| *out = (key + step * k) as u16);
                (key, at) = (key + step * (count - 1), at + count);
            } else {
                // Between runs, as in a table with several rows per point, go by ones for a while.
                out[0] = key as u16;
                at += 1;
                for (out, value) in out.iter_mut().zip(rest).skip(1).take(64) {
                    let next = key + usize::from(self.numbers[key] != value.to_bits());
                    if self.numbers.get(next) != Some(&value.to_bits()) {
                        break;
                    }
                    (key, *out, at) = (next, next as u16, at + 1);
                }
            }
        }
        Some(())
    }

    /// The keys of `ids`, which are small numbers whose entries `stored` gives.
    #[inline(always)]
    pub fn mapped_keys(
        &mut self,
        ids: &[i32],
        stored: impl Fn(usize) -> Vec<u8>,
        keys: &mut Vec<u16>,
    ) -> Option<()> {
        const UNKNOWN: u32 = u32::MAX;
        let (least, most) =
            ids.iter().fold((i32::MAX, 0), |(lo, hi), &id| (lo.min(id), hi.max(id)));
        keys.resize(ids.len(), 0);
        if least == most {
            keys.fill(self.key(stored(most as usize))?);
            return Some(());
        }
        let mut table = vec![UNKNOWN; most as usize + 1];
        for (ids, keys) in ids.chunks(64).zip(keys.chunks_mut(64)) {
            if table[ids[0] as usize] != UNKNOWN
                && ids.iter().fold(0, |differs, id| differs | (id ^ ids[0])) == 0
            {
                keys.fill(table[ids[0] as usize] as u16);
                continue;
            }
            for (key, &id) in keys.iter_mut().zip(ids) {
                let known = &mut table[id as usize];
                if *known == UNKNOWN {
                    *known = self.key(stored(id as usize))?.into();
                }
                *key = *known as u16;
            }
        }
        Some(())
    }
}

/// The key of an entry. A new one gets the key `next` if there is room, and is added to `plain`.
fn key_in<K>(entry: Entry<K, u16>, next: usize, stored: &[u8], plain: &mut Vec<u8>) -> Option<u16> {
    if let Entry::Vacant(_) = entry {
        if next == MAX_ENTRIES {
            return None;
        }
        plain.extend_from_slice(stored);
    }
    Some(*entry.or_insert(next as u16))
}

/// How many of the first `values`, in whole groups of eight, have the `expected` bits.
#[inline(always)]
fn matching<'a>(values: &[f64], expected: impl Iterator<Item = &'a [u64; 8]>) -> usize {
    let differs = |group: &[f64; 8], bits: &[u64; 8]| {
        (0..8).fold(0, |any, k| any | (group[k].to_bits() ^ bits[k])) != 0
    };
    8 * values
        .as_chunks::<8>()
        .0
        .iter()
        .zip(expected)
        .take_while(|(group, bits)| !differs(group, bits))
        .count()
}
