//! Eight linear systems at once. Each lane has its own pivots, so none depends on its companions.

use crate::algebra::IndexSet;
use crate::enclosure::{PACK, Pack, RealPack};

type Indices = IndexSet<6>;

/// The diagonal stays the pivot unless another entry is this many times larger. Most lanes then
/// swap no rows, and the zeros of a sparse matrix stay where they are.
const DIAGONAL_PREFERENCE: f64 = 4.0;

/// Set the entries, then [`Self::factor`] and [`Self::solve`], all within `vectorised`. A singular
/// lane gives numbers that are not finite.
pub struct PackLu<'a, P> {
    /// For each row and column, its place in the order of elimination.
    places: &'a [usize],
    /// Row by row, in that order. Once factored, the diagonal holds the reciprocals of the pivots.
    entries: Vec<P>,
    row_weights: Vec<RealPack>,
    /// For each step, the row that each lane swapped in.
    swaps: Vec<RealPack>,
    /// Row by row, the columns of the factors that are not zero: for each row, those of the lower
    /// factor run from its first bound to its second, and those of the upper one on to the third.
    columns: Vec<usize>,
    bounds: Vec<[usize; 3]>,
    scratch: Vec<P>,
    transposed: Vec<P>,
}

/// For each row of a matrix with entries at `pattern`, a place in the order of elimination that
/// keeps the factors sparse. Each step takes the diagonal with the fewest products (Markowitz's rule).
pub fn elimination_order(n: usize, pattern: &[(usize, usize)]) -> Vec<usize> {
    let mut rows = vec![Indices::EMPTY; n];
    let mut columns = rows.clone();
    for &(row, column) in pattern.iter().filter(|entry| entry.0 != entry.1) {
        rows[row] = rows[row].with(column);
        columns[column] = columns[column].with(row);
    }
    let mut left = Indices::first(n);
    let mut places = vec![0; n];
    while let Some(next) =
        left.iter().min_by_key(|&at| (rows[at] & left).len() * (columns[at] & left).len())
    {
        places[next] = n - left.len();
        left = left - Indices::single(next);
        let [row, column] = [rows[next] & left, columns[next] & left];
        column.iter().for_each(|at| rows[at] |= row - Indices::single(at));
        row.iter().for_each(|at| columns[at] |= column - Indices::single(at));
    }
    places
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

impl<'a, P: Pack> PackLu<'a, P> {
    /// `places` come from [`elimination_order`].
    pub fn new(places: &'a [usize]) -> Self {
        let n = places.len();
        Self {
            places,
            entries: vec![P::ZERO; n * n],
            row_weights: vec![RealPack::ZERO; n],
            swaps: vec![RealPack::ZERO; n],
            columns: Vec::with_capacity(n * n),
            bounds: vec![[0; 3]; n],
            scratch: vec![P::ZERO; n],
            transposed: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.entries.fill(P::ZERO);
    }

    #[inline(always)]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut P {
        &mut self.entries[self.places[row] * self.places.len() + self.places[column]]
    }

    /// `sizes` are typical of the unknowns, so that the choice of pivots depends on no unit. The
    /// entries outside `pattern` count for nothing in that choice.
    #[inline(always)]
    pub fn factor(&mut self, sizes: &[RealPack], pattern: &[(usize, usize)]) {
        let n = self.places.len();
        self.row_weights.fill(RealPack::splat(f64::MIN_POSITIVE));
        for &(row, column) in pattern {
            let term = self.entry(row, column).size() * sizes[column];
            let weight = &mut self.row_weights[self.places[row]];
            *weight = *weight + term;
        }
        for weight in &mut self.row_weights {
            *weight = weight.reciprocal();
        }
        self.columns.clear();
        let a = self.entries.as_mut_slice();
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
            let (above, below) = a.split_at_mut((k + 1) * n);
            let pivot_row = &mut above[k * n..];
            let mut bounds = [self.columns.len(); 3];
            for (column, &entry) in pivot_row.iter().enumerate() {
                if column == k {
                    bounds[1] = self.columns.len();
                } else if !is_zero(entry) {
                    self.columns.push(column);
                }
            }
            bounds[2] = self.columns.len();
            self.bounds[k] = bounds;
            let inverse = pivot_row[k].reciprocal();
            pivot_row[k] = inverse;
            for row in below.chunks_exact_mut(n) {
                if !is_zero(row[k]) {
                    let factor = row[k] * inverse;
                    row[k] = factor;
                    for &column in &self.columns[bounds[1]..] {
                        row[column] = row[column] - factor * pivot_row[column];
                    }
                }
            }
        }
    }

    /// Replaces the right-hand side by the solution.
    #[inline(always)]
    pub fn solve(&mut self, right: &mut [P]) {
        let n = self.places.len();
        let x = self.scratch.as_mut_slice();
        for (&place, &value) in self.places.iter().zip(&*right) {
            x[place] = value;
        }
        for (k, &others) in self.swaps.iter().enumerate() {
            swap_rows(x, 1, k, others);
        }
        for (i, &[first, middle, _]) in self.bounds.iter().enumerate() {
            let mut sum = x[i];
            for &j in &self.columns[first..middle] {
                sum = sum - self.entries[i * n + j] * x[j];
            }
            x[i] = sum;
        }
        for (i, &[_, middle, last]) in self.bounds.iter().enumerate().rev() {
            let mut sum = x[i];
            for &j in &self.columns[middle..last] {
                sum = sum - self.entries[i * n + j] * x[j];
            }
            x[i] = sum * self.entries[i * n + i];
        }
        for (&place, value) in self.places.iter().zip(right) {
            *value = x[place];
        }
    }

    /// Writes the inverse `R`, row by row. It is solved from `R A = I` and not from `A R = I`, so
    /// that `I - R A` is small even where `A` is nearly singular.
    #[inline(always)]
    pub fn invert(&mut self, inverse: &mut [P]) {
        let n = self.places.len();
        self.transposed.clear();
        self.transposed.resize(n * n, P::ZERO);
        let transposed = self.transposed.as_mut_slice();
        for k in 0..n {
            transposed[k * n + k] = P::splat(1.0);
        }
        for (i, &[_, middle, last]) in self.bounds.iter().enumerate() {
            let (row, below) = transposed[i * n..].split_at_mut(n);
            // So far the matrix is triangular.
            let row = &mut row[..=i];
            for entry in &mut *row {
                *entry = *entry * self.entries[i * n + i];
            }
            for &j in &self.columns[middle..last] {
                subtract_multiple(&mut below[(j - i - 1) * n..], self.entries[i * n + j], row);
            }
        }
        for (i, &[first, middle, _]) in self.bounds.iter().enumerate().rev() {
            let (above, row) = transposed.split_at_mut(i * n);
            for &j in &self.columns[first..middle] {
                subtract_multiple(&mut above[j * n..], self.entries[i * n + j], &row[..n]);
            }
        }
        for (k, &others) in self.swaps.iter().enumerate().rev() {
            swap_rows(transposed, n, k, others);
        }
        for (row, &unknown) in inverse.chunks_exact_mut(n.max(1)).zip(self.places) {
            for (entry, &equation) in row.iter_mut().zip(self.places) {
                *entry = transposed[equation * n + unknown];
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
        let places = [3, 0, 7, 1, 6, 2, 5, 4];
        let pattern = Vec::from_iter((0..n * n).map(|at| (at / n, at % n)));
        let mut lu = PackLu::<RealPack>::new(&places);
        for &(row, column) in &pattern {
            *lu.entry(row, column) =
                RealPack::from_fn(|lane| 4.0 * f64::from(column == (row + lane) % n));
        }
        lu.factor(&[RealPack::splat(1.0); PACK], &pattern);
        let mut inverse = vec![RealPack::ZERO; n * n];
        lu.invert(&mut inverse);
        let mut x = Vec::from_iter((0..n).map(|row| RealPack::splat(row as f64)));
        lu.solve(&mut x);
        for (at, lane) in (0..n * n).flat_map(|at| (0..PACK).map(move |lane| (at, lane))) {
            assert_eq!(inverse[at].0[lane], 0.25 * f64::from(at / n == (at % n + lane) % n));
            assert_eq!(x[(at + lane) % n].0[lane], 0.25 * (at % n) as f64);
        }
    }

    #[test]
    fn the_hub_of_a_star_is_eliminated_after_its_points() {
        let star = Vec::from_iter((1..6).flat_map(|point| [(0, point), (point, 0)]));
        assert!(elimination_order(6, &star)[0] >= 4);
    }
}
