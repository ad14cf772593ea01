//! Eight linear systems at once. Each lane has its own pivots, so none depends on its companions.

use crate::enclosure::{PACK, Pack, RealPack};

/// The diagonal stays the pivot unless another entry is this many times larger. Most lanes then
/// swap no rows, and the zeros of a sparse matrix stay where they are.
const DIAGONAL_PREFERENCE: f64 = 8.0;

/// Set [`Self::entries`], then [`Self::factor`] and [`Self::solve`], all within `vectorised`. A
/// singular lane gives numbers that are not finite.
pub struct PackLu<P> {
    n: usize,
    /// Row by row. Once factored, the diagonal holds the reciprocals of the pivots.
    pub entries: Vec<P>,
    row_weights: Vec<RealPack>,
    /// For each step, the row that each lane swapped in.
    swaps: Vec<RealPack>,
}

#[inline(always)]
fn is_zero<P: Pack>(value: P) -> bool {
    let size = value.size();
    let mut all = true;
    for lane in 0..PACK {
        all &= size.0[lane] == 0.0;
    }
    all
}

/// In each lane, swaps row `own` with the row that `others` names.
#[inline(always)]
fn swap_rows<P: Pack>(matrix: &mut [P], width: usize, own: usize, others: RealPack) {
    let mut left = others;
    if is_zero(left - RealPack::splat(own as f64)) {
        return;
    }
    for lane in 0..PACK {
        let other = left.0[lane] as usize;
        if other == own {
            continue;
        }
        let stays = (left - RealPack::splat(other as f64)).size();
        left = left.or_else(stays, RealPack::splat(own as f64));
        let (upper, lower) = matrix.split_at_mut(other * width);
        for (a, b) in upper[own * width..][..width].iter_mut().zip(lower) {
            (*a, *b) = (a.or_else(stays, *b), b.or_else(stays, *a));
        }
    }
}

#[inline(always)]
fn subtract_multiple<P: Pack>(row: &mut [P], factor: P, other: &[P]) {
    for (entry, &other) in row.iter_mut().zip(other) {
        *entry = *entry - factor * other;
    }
}

impl<P: Pack> PackLu<P> {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            entries: vec![P::ZERO; n * n],
            row_weights: vec![RealPack::ZERO; n],
            swaps: vec![RealPack::ZERO; n],
        }
    }

    /// `sizes` are typical of the unknowns, so that the choice of pivots depends on no unit.
    #[inline(always)]
    pub fn factor(&mut self, sizes: &[RealPack]) {
        let n = self.n;
        let a = self.entries.as_mut_slice();
        for (weight, row) in self.row_weights.iter_mut().zip(a.chunks_exact(n.max(1))) {
            let mut sum = RealPack::splat(f64::MIN_POSITIVE);
            for (entry, &size) in row.iter().zip(sizes) {
                sum = sum + entry.size() * size;
            }
            *weight = sum.reciprocal();
        }
        for k in 0..n {
            let mut best = RealPack::splat(k as f64);
            let mut largest =
                (a[k * n + k].size() * self.row_weights[k]).times(DIAGONAL_PREFERENCE);
            for i in k + 1..n {
                let size = a[i * n + k].size() * self.row_weights[i];
                best = size.if_above(largest, RealPack::splat(i as f64), best);
                largest = largest.max(size);
            }
            self.swaps[k] = best;
            swap_rows(a, n, k, best);
            swap_rows(&mut self.row_weights, 1, k, best);
            let inverse = a[k * n + k].reciprocal();
            a[k * n + k] = inverse;
            let (above, below) = a.split_at_mut((k + 1) * n);
            for row in below.chunks_exact_mut(n) {
                if !is_zero(row[k]) {
                    let factor = row[k] * inverse;
                    row[k] = factor;
                    subtract_multiple(&mut row[k + 1..], factor, &above[k * n + k + 1..]);
                }
            }
        }
    }

    /// Replaces the right-hand side by the solution.
    #[inline(always)]
    pub fn solve(&self, x: &mut [P]) {
        let n = self.n;
        for (k, &others) in self.swaps.iter().enumerate() {
            swap_rows(x, 1, k, others);
        }
        for i in 0..n {
            let mut sum = x[i];
            for (&entry, &known) in self.entries[i * n..].iter().zip(&x[..i]) {
                sum = sum - entry * known;
            }
            x[i] = sum;
        }
        for i in (0..n).rev() {
            let mut sum = x[i];
            for (&entry, &known) in self.entries[i * n + i + 1..].iter().zip(&x[i + 1..n]) {
                sum = sum - entry * known;
            }
            x[i] = sum * self.entries[i * n + i];
        }
    }

    /// Writes the inverse, row by row.
    #[inline(always)]
    pub fn invert(&self, inverse: &mut [P]) {
        let n = self.n;
        inverse.fill(P::ZERO);
        for k in 0..n {
            inverse[k * n + k] = P::splat(1.0);
        }
        for (k, &others) in self.swaps.iter().enumerate() {
            swap_rows(inverse, n, k, others);
        }
        for i in 0..n {
            let (above, row) = inverse.split_at_mut(i * n);
            for (&factor, known) in self.entries[i * n..].iter().zip(above.chunks_exact(n)) {
                if !is_zero(factor) {
                    subtract_multiple(row, factor, known);
                }
            }
        }
        for i in (0..n).rev() {
            let (row, below) = inverse[i * n..].split_at_mut(n);
            for (&factor, known) in self.entries[i * n + i + 1..].iter().zip(below.chunks_exact(n))
            {
                if !is_zero(factor) {
                    subtract_multiple(row, factor, known);
                }
            }
            for entry in row {
                *entry = *entry * self.entries[i * n + i];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lane `k` holds a multiple of the cyclic shift by `k`, so each needs other pivots.
    #[test]
    fn each_lane_inverts_its_own_permutation() {
        let n = PACK;
        let mut lu = PackLu::<RealPack>::new(n);
        for (at, entry) in lu.entries.iter_mut().enumerate() {
            *entry = RealPack::from_fn(|lane| 4.0 * f64::from(at % n == (at / n + lane) % n));
        }
        lu.factor(&[RealPack::splat(1.0); PACK]);
        let mut inverse = vec![RealPack::ZERO; n * n];
        lu.invert(&mut inverse);
        let mut x = Vec::from_iter((0..n).map(|row| RealPack::splat(row as f64)));
        lu.solve(&mut x);
        for (at, lane) in (0..n * n).flat_map(|at| (0..PACK).map(move |lane| (at, lane))) {
            assert_eq!(inverse[at].0[lane], 0.25 * f64::from(at / n == (at % n + lane) % n));
            assert_eq!(x[(at + lane) % n].0[lane], 0.25 * (at % n) as f64);
        }
    }
}
