//! The QR algorithm on eight matrices at once, as a kernel for `vectorised`.
//!
//! Each lane has its own window of unfinished rows and its own shifts, and outside that window its
//! reflections are the identity. So its eigenvalues do not depend on the other lanes by a bit. For
//! that, every entry is kept finite, and nothing reads the sign of a zero.

use super::{
    BALANCING_ROUNDS, MAX_STEPS, ODD_SHIFT, ODD_SHIFT_PERIOD, PATIENT_STEPS, balancing_factor,
    pair, power_of_two,
};
use crate::enclosure::{ComplexPack, PACK, Pack, ROUNDING, RealPack};

/// A square below this may have lost digits to underflow, and would give no true reflection.
const LEAST_SQUARE: f64 = 1e-290;

const ZERO: RealPack = RealPack::ZERO;
const ONE: RealPack = RealPack([1.0; PACK]);

/// Eight matrices and then their eigenvalues. [`Self::load`] them, and [`Self::solve`].
#[derive(Default)]
pub struct PackQr {
    n: usize,
    /// Row by row, with a further row and column of zeros, so that every bulge has three rows.
    entries: Vec<RealPack>,
    spare: Vec<RealPack>,
    /// What balancing multiplied each column by.
    pub(super) scales: Vec<RealPack>,
    /// The Frobenius norm of the balanced matrix, once it is solved.
    pub(super) norm: Option<RealPack>,
    values: Vec<ComplexPack>,
}

/// The rows that each lane works on, and the steps it has taken since their end moved. These are
/// whole numbers. A lane that has finished has an end of zero.
struct Windows {
    start: RealPack,
    end: RealPack,
    steps: RealPack,
}

/// The two shifts are the roots of `(λ - p)(λ - q) = cross`.
struct Shifts {
    p: RealPack,
    q: RealPack,
    cross: RealPack,
}

impl PackQr {
    #[inline(always)]
    pub fn load(&mut self, n: usize, entry: impl Fn(usize, usize) -> RealPack) {
        self.n = n;
        self.entries.resize((n + 1) * (n + 1), ZERO);
        self.spare.resize(2 * n, ZERO);
        self.scales.resize(n, ONE);
        self.values.resize(n, ComplexPack::ZERO);
        for i in 0..n {
            for j in 0..n {
                self.set(i, j, entry(i, j));
            }
            self.set(i, n, ZERO);
        }
        self.entries[n * (n + 1)..].fill(ZERO);
    }

    /// In no order. They are NaN in a lane that is not finite, or where QR does not converge.
    #[inline(always)]
    pub fn values(&self) -> &[ComplexPack] {
        &self.values
    }

    #[inline(always)]
    pub fn solve(&mut self) {
        self.balance();
        let (mut unit, norm) = self.normalise();
        self.norm = Some(norm * unit);
        self.reduce_to_hessenberg();
        let mut windows = Windows { start: ZERO, end: whole(self.n), steps: ZERO };
        let mut top = self.n;
        loop {
            self.deflate(&mut windows, top, norm);
            unit = windows.steps.if_above(whole(MAX_STEPS), RealPack::splat(f64::NAN), unit);
            windows.end = windows.steps.if_above(whole(MAX_STEPS), ZERO, windows.end);
            top = greatest(windows.end);
            if top == 0 {
                break;
            }
            self.francis_step(&windows, top);
        }
        self.read_diagonal(unit);
    }

    #[inline(always)]
    fn at(&self, i: usize, j: usize) -> RealPack {
        self.entries[i * (self.n + 1) + j]
    }

    #[inline(always)]
    fn set(&mut self, i: usize, j: usize, value: RealPack) {
        self.entries[i * (self.n + 1) + j] = value;
    }

    /// A lane that a round leaves unchanged stays so in the rounds that other lanes need.
    #[inline(always)]
    fn balance(&mut self) {
        self.scales.fill(ONE);
        for _ in 0..BALANCING_ROUNDS {
            let mut changed = false;
            for i in 0..self.n {
                let diagonal = self.at(i, i);
                self.set(i, i, ZERO);
                let mut row = ZERO;
                let mut column = ZERO;
                for j in 0..self.n {
                    row = row + self.at(i, j).size();
                    column = column + self.at(j, i).size();
                }
                let factor = RealPack::from_fn(
                    #[inline(always)]
                    |lane| balancing_factor(row.0[lane], column.0[lane]),
                );
                if any_above((factor - ONE).size(), ZERO) {
                    let inverse = factor.reciprocal();
                    for j in 0..self.n {
                        self.set(i, j, self.at(i, j) * inverse);
                        self.set(j, i, self.at(j, i) * factor);
                    }
                    self.scales[i] = self.scales[i] * factor;
                    changed = true;
                }
                self.set(i, i, diagonal);
            }
            if !changed {
                break;
            }
        }
    }

    /// Divides by a power of two, so that nothing can overflow. Returns it, and the new norm. A lane
    /// that is not finite becomes zero, with a divisor of NaN.
    #[inline(always)]
    fn normalise(&mut self) -> (RealPack, RealPack) {
        let mut sum = RealPack::splat(f64::MIN_POSITIVE);
        for entry in &self.entries {
            sum = sum + entry.size();
        }
        let unit = map(sum, power_of_two) + sum.times(0.0);
        let inverse = unit.reciprocal();
        let mut square = ZERO;
        for entry in &mut self.entries {
            *entry = unit.if_above(ZERO, *entry * inverse, ZERO);
            square = square + *entry * *entry;
        }
        (unit, map(square, f64::sqrt))
    }

    #[inline(always)]
    fn reduce_to_hessenberg(&mut self) {
        let n = self.n;
        let width = n + 1;
        let a = &mut self.entries[..];
        for k in 1..n.saturating_sub(1) {
            let (v, rest) = self.spare.split_at_mut(n - k);
            let amounts = &mut rest[..n - k];
            let mut square = ZERO;
            for (c, i) in v.iter_mut().zip(k..) {
                *c = std::mem::replace(&mut a[i * width + k - 1], ZERO);
                square = square + *c * *c;
            }
            let (image, scale) = reflector(&mut v[0], square);
            a[k * width + k - 1] = image;
            for (amount, entry) in amounts.iter_mut().zip(&a[k * width + k..]) {
                *amount = v[0] * *entry;
            }
            for (c, i) in v[1..].iter().zip(k + 1..) {
                subtract(amounts, -*c, &a[i * width + k..]);
            }
            for (c, i) in v.iter().zip(k..) {
                subtract(&mut a[i * width + k..], scale * *c, amounts);
            }
            for i in 0..n {
                let row = &mut a[i * width + k..];
                let mut sum = ZERO;
                for (c, entry) in v.iter().zip(&*row) {
                    sum = sum + *c * *entry;
                }
                subtract(row, scale * sum, v);
            }
        }
    }

    /// Zeroes what is negligible below the diagonal, and moves each window to its lane's last block
    /// of three rows or more. No window ends after `top`.
    #[inline(always)]
    fn deflate(&mut self, windows: &mut Windows, top: usize, norm: RealPack) {
        let least = windows.steps.if_above(whole(PATIENT_STEPS), norm, ZERO);
        let mut block = ZERO;
        let mut start = ZERO;
        let mut end = ZERO;
        let mut row = ZERO;
        for k in 1..top {
            row = row + ONE;
            let below = self.at(k, k - 1);
            let beside = self.at(k - 1, k - 1).size() + self.at(k, k).size();
            let limit = beside.if_above(least, beside, norm).times(ROUNDING);
            let kept = below.size().if_above(limit, below, ZERO);
            self.set(k, k - 1, windows.end.if_above(row, kept, below));
            block = windows.end.if_above(row, kept.size(), ZERO).if_above(ZERO, block, row);
            start = row.if_above(block + ONE, block, start);
            end = row.if_above(block + ONE, row + ONE, end);
        }
        let steps = windows.end.if_above(end, ONE, windows.steps + ONE);
        *windows = Windows { start, end, steps: end.if_above(ZERO, steps, ZERO) };
    }

    /// The eigenvalues of the last 2 by 2 block of each window, or now and then an odd pair.
    #[inline(always)]
    fn shifts(&self, windows: &Windows, top: usize) -> Shifts {
        let mut p = ZERO;
        let mut q = ZERO;
        let mut cross = ZERO;
        let mut size = ZERO;
        for last in least(windows.end.if_above(ZERO, windows.end, whole(top))) - 1..top {
            let row = whole(last);
            let below = self.at(last, last - 1);
            p = windows.end.if_above(row, self.at(last, last), p);
            q = windows.end.if_above(row, self.at(last - 1, last - 1), q);
            cross = windows.end.if_above(row, below * self.at(last - 1, last), cross);
            size =
                windows.end.if_above(row, below.size() + self.at(last - 1, last - 2).size(), size);
        }
        if any_above(windows.steps, whole(ODD_SHIFT_PERIOD - 1)) {
            let phase =
                map(windows.steps, |steps| f64::from(steps as u32 % ODD_SHIFT_PERIOD as u32));
            let centre = p + size.times(ODD_SHIFT[0]);
            p = phase.if_above(ZERO, p, centre);
            q = phase.if_above(ZERO, q, centre);
            cross = phase.if_above(ZERO, cross, size.times(ODD_SHIFT[1]) * size);
        }
        Shifts { p, q, cross }
    }

    /// The first column of the product of the two shifted matrices, for a window that starts at `k`.
    #[inline(always)]
    fn first_bulge(&self, k: usize, &Shifts { p, q, cross }: &Shifts) -> [RealPack; 3] {
        let corner = self.at(k, k);
        let below = self.at(k + 1, k);
        [
            (corner - p) * (corner - q) - cross + self.at(k, k + 1) * below,
            below * ((corner - p) + (self.at(k + 1, k + 1) - q)),
            below * self.at(k + 2, k + 1),
        ]
    }

    /// One sweep over every window.
    #[inline(always)]
    fn francis_step(&mut self, windows: &Windows, top: usize) {
        let shifts = self.shifts(windows, top);
        let first = least(windows.end.if_above(ZERO, windows.start, whole(top)));
        let last_start = greatest(windows.start);
        for k in first..top - 1 {
            let row = whole(k);
            let mut v = [ZERO; 3];
            if k > first {
                v = [self.at(k, k - 1), self.at(k + 1, k - 1), self.at(k + 2, k - 1)];
            }
            let old = v[0];
            if k <= last_start {
                let fresh = self.first_bulge(k, &shifts);
                for (c, fresh) in v.iter_mut().zip(fresh) {
                    *c = row.if_above(windows.start, *c, windows.start.if_above(row, ZERO, fresh));
                }
            }
            let square = v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
            let (image, scale) =
                reflector(&mut v[0], windows.end.if_above(row + ONE, square, ZERO));
            if k > first {
                self.set(k, k - 1, row.if_above(windows.start, image, old));
                self.set(k + 1, k - 1, ZERO);
                self.set(k + 2, k - 1, ZERO);
            }
            self.reflect(v, scale, k, first, top);
        }
    }

    /// Applies `I - scale v vᵀ`, placed at index `k`, to both sides of the rows `first..top`.
    #[inline(always)]
    fn reflect(&mut self, v: [RealPack; 3], scale: RealPack, k: usize, first: usize, top: usize) {
        let width = self.n + 1;
        let w = [scale * v[0], scale * v[1], scale * v[2]];
        let (upper, rest) = self.entries[k * width..].split_at_mut(width);
        let (middle, lower) = rest.split_at_mut(width);
        for ((a, b), c) in upper[k..top].iter_mut().zip(&mut middle[k..top]).zip(&mut lower[k..top])
        {
            reflect_three([a, b, c], &v, &w);
        }
        // The next reflection waits for the lowest rows only.
        for i in (first..top.min(k + 4)).rev() {
            if let [a, b, c] = &mut self.entries[i * width + k..][..3] {
                reflect_three([a, b, c], &v, &w);
            }
        }
    }

    /// The eigenvalues of the blocks of one and two rows that are left, times `unit`.
    #[inline(always)]
    fn read_diagonal(&mut self, unit: RealPack) {
        for k in 0..self.n {
            self.values[k] = ComplexPack { re: self.at(k, k) + ZERO, im: ZERO };
        }
        for k in 1..self.n {
            let below = self.at(k, k - 1);
            if !any_above(below.size(), ZERO) {
                continue;
            }
            let block = [self.at(k - 1, k - 1) + ZERO, self.at(k - 1, k), below, self.at(k, k)];
            let mut roots = [ComplexPack::ZERO; 2];
            for lane in 0..PACK {
                let [a, b, c, d] = &block;
                let [first, second] = pair([a.0[lane], b.0[lane], c.0[lane], d.0[lane]]);
                roots[0].set(lane, first);
                roots[1].set(lane, second);
            }
            for (value, root) in self.values[k - 1..].iter_mut().zip(&roots) {
                value.re = below.size().if_above(ZERO, root.re, value.re);
                value.im = below.size().if_above(ZERO, root.im, value.im);
            }
        }
        for value in &mut self.values {
            value.re = value.re * unit;
            value.im = unit.if_above(ZERO, value.im * unit, ZERO);
        }
    }
}

/// Turns a vector with this `head` and squared length into the normal of a reflection. Returns the
/// head of its image, and the reflection's scale, which is zero where `square` vanishes.
#[inline(always)]
fn reflector(head: &mut RealPack, square: RealPack) -> (RealPack, RealPack) {
    let least = RealPack::splat(LEAST_SQUARE);
    let length = map(square, f64::sqrt);
    let signed = ZERO.if_above(*head, -length, length);
    let image = square.if_above(least, -signed, *head);
    *head = *head + signed;
    (image, square.if_above(least, (signed * *head).reciprocal(), ZERO))
}

#[inline(always)]
fn reflect_three([a, b, c]: [&mut RealPack; 3], v: &[RealPack; 3], w: &[RealPack; 3]) {
    let sum = v[0] * *a + v[1] * *b + v[2] * *c;
    *a = *a - sum * w[0];
    *b = *b - sum * w[1];
    *c = *c - sum * w[2];
}

#[inline(always)]
fn subtract(from: &mut [RealPack], amount: RealPack, v: &[RealPack]) {
    for (c, v) in from.iter_mut().zip(v) {
        *c = *c - amount * *v;
    }
}

#[inline(always)]
fn map(pack: RealPack, f: impl Fn(f64) -> f64) -> RealPack {
    RealPack::from_fn(
        #[inline(always)]
        |lane| f(pack.0[lane]),
    )
}

#[inline(always)]
fn whole(number: usize) -> RealPack {
    RealPack::splat(f64::from(number as u32))
}

#[inline(always)]
fn any_above(pack: RealPack, limit: RealPack) -> bool {
    let mut any = false;
    for lane in 0..PACK {
        any |= pack.0[lane] > limit.0[lane];
    }
    any
}

#[inline(always)]
fn greatest(wholes: RealPack) -> usize {
    let mut best = 0.0;
    for number in wholes.0 {
        best = if number > best { number } else { best };
    }
    best as u32 as usize
}

#[inline(always)]
fn least(wholes: RealPack) -> usize {
    let mut best = f64::INFINITY;
    for number in wholes.0 {
        best = if number < best { number } else { best };
    }
    best as u32 as usize
}
