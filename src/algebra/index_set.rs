//! Sets of states, or of variables, as bits.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use super::modular::scramble;

/// A set of the numbers below `64 * WORDS`. Sets are ordered as the whole numbers of their bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct IndexSet<const WORDS: usize>([u64; WORDS]);

pub type StateSet = IndexSet<4>;

impl<const WORDS: usize> IndexSet<WORDS> {
    pub const EMPTY: Self = Self([0; WORDS]);
    pub const CAPACITY: usize = 64 * WORDS;

    pub fn single(index: usize) -> Self {
        Self::EMPTY.with(index)
    }

    /// The numbers below `count`.
    pub fn first(count: usize) -> Self {
        (0..count).collect()
    }

    pub fn with(mut self, index: usize) -> Self {
        self.0[WORDS - 1 - index / 64] |= 1 << (index % 64);
        self
    }

    pub fn contains(self, index: usize) -> bool {
        self.0[WORDS - 1 - index / 64] >> (index % 64) & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    pub fn is_subset(self, other: Self) -> bool {
        (self - other).is_empty()
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn lowest(self) -> Option<usize> {
        let (at, word) = self.0.into_iter().rev().enumerate().find(|word| word.1 != 0)?;
        Some(64 * at + word.trailing_zeros() as usize)
    }

    /// In rising order.
    pub fn iter(mut self) -> impl Iterator<Item = usize> + Clone {
        std::iter::from_fn(move || {
            self.lowest().inspect(|&index| self = self - Self::single(index))
        })
    }

    /// A hash that is the same on every machine.
    pub fn digest(self) -> u64 {
        self.0.into_iter().fold(0, |digest, word| scramble(digest ^ word))
    }

    fn combined(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|at| combine(self.0[at], other.0[at])))
    }
}

impl<const WORDS: usize> Default for IndexSet<WORDS> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const WORDS: usize> FromIterator<usize> for IndexSet<WORDS> {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        indices.into_iter().fold(Self::EMPTY, Self::with)
    }
}

impl<const WORDS: usize> BitOr for IndexSet<WORDS> {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        self.combined(other, |a, b| a | b)
    }
}

impl<const WORDS: usize> BitOrAssign for IndexSet<WORDS> {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl<const WORDS: usize> BitAnd for IndexSet<WORDS> {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        self.combined(other, |a, b| a & b)
    }
}

impl<const WORDS: usize> Sub for IndexSet<WORDS> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.combined(other, |a, b| a & !b)
    }
}

#[cfg(test)]
mod tests {
    use super::StateSet;

    #[test]
    fn members_come_back_in_order_across_words() {
        let set = StateSet::from_iter([255, 0, 64, 63, 200]);
        assert_eq!(Vec::from_iter(set.iter()), [0, 63, 64, 200, 255]);
        assert_eq!(Vec::from_iter((set - StateSet::first(64)).iter()), [64, 200, 255]);
        assert!(StateSet::first(64) < StateSet::single(64));
    }
}
