//! Stability of a batch of equilibria, in ball arithmetic.

use std::ops::Range;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::cubic;
use super::linearisation::{Block, MAX_ROUTH};
use super::order::sort;
use super::spectra::Spectra;
use super::{Kind, Linearisation};
use crate::enclosure::{Ball, ROUNDING};
use crate::expr::batch::{Column, ComplexColumn, LANES, Mask, lanes_of, lanes_where, vectorised};
use crate::expr::{Outputs, Registers};
use crate::linear::eigen;

/// What an assessment must deliver.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    /// Without eigenvalues, a focus is not told from a node.
    pub eigenvalues: bool,
    /// The largest relative error of a determinant that is not a cause for doubt.
    pub tolerance: f64,
    /// There is no more precise method to turn to, so a sign in doubt counts as zero.
    pub is_final: bool,
}

/// A pair whose imaginary part is below this share of its real part may be a repeated real root.
const NEARLY_REAL: f64 = 1e-3;

/// Below this share of the largest eigenvalue, QR has lost five digits of a smaller one.
const DWARFED: f64 = 1e-5;
/// A correction above this share of the largest eigenvalue is too large to be an error of QR.
const QR_ERROR: f64 = 1e-12;

/// The result for a batch, and the scratch space to compute it in.
#[derive(Default)]
pub struct Assessment {
    /// Lanes that need more precision. The rest of the result says nothing about them.
    pub doubt: Mask,
    /// At index `k`, the lanes with `k` unstable directions.
    by_unstable: Vec<Mask>,
    complex: Mask,
    marginal: Mask,
    infinite: Mask,
    spectrum: Vec<ComplexColumn>,
    spectra: Spectra,
}

impl Assessment {
    /// The lanes of each kind and number of unstable directions.
    pub fn classes(&self) -> impl Iterator<Item = (Mask, Kind, usize)> {
        let dimension = self.by_unstable.len() - 1;
        let present = self.by_unstable.iter().enumerate().filter(|(_, lanes)| **lanes != 0);
        present.flat_map(move |(unstable, &lanes)| {
            let lanes = lanes & !self.doubt;
            let regular = lanes & !self.infinite & !self.marginal;
            let kinds = [
                (regular & !self.complex, Kind::hyperbolic(unstable, dimension, false)),
                (regular & self.complex, Kind::hyperbolic(unstable, dimension, true)),
                (lanes & self.marginal & !self.infinite, Kind::NonHyperbolic),
                (lanes & self.infinite, Kind::Nonsmooth),
            ];
            kinds
                .into_iter()
                .filter(|class| class.0 != 0)
                .map(move |(lanes, kind)| (lanes, kind, unstable))
        })
    }

    /// The real and imaginary part of each eigenvalue in turn, by falling real part.
    pub fn parts(&self) -> impl Iterator<Item = &[f64; LANES]> {
        self.spectrum[..self.by_unstable.len() - 1].iter().flat_map(|z| [&z.re, &z.im])
    }

    pub fn assess(
        &mut self,
        of: &Linearisation,
        variables: &[Column],
        mask: Mask,
        demand: Demand,
        registers: &mut Registers,
    ) {
        (self.doubt, self.complex, self.marginal, self.infinite) = (0, 0, 0, 0);
        self.by_unstable.clear();
        self.by_unstable.resize(of.dimension + 1, 0);
        self.by_unstable[0] = mask;
        self.spectrum.resize(self.spectrum.len().max(of.dimension), ComplexColumn::ZERO);
        let outputs = of.tape.run(variables, mask, registers);
        vectorised(
            #[inline(always)]
            || {
                let mut first = 0;
                for block in &of.blocks {
                    match block.size {
                        1 => self.single(block, outputs, first, mask, demand),
                        2 => self.pair(block, outputs, first, mask, demand),
                        _ => self.general(block, outputs, first, mask, demand),
                    }
                    first += block.size;
                }
                for coupling in of.couplings.clone() {
                    self.require_finite(outputs.column(coupling), mask, demand);
                }
                if demand.eigenvalues {
                    sort(&mut self.spectrum[..of.dimension], mask);
                }
            },
        );
    }

    #[inline(always)]
    fn add_unstable(&mut self, lanes: Mask) {
        if lanes == 0 {
            return;
        }
        for k in (1..self.by_unstable.len()).rev() {
            self.by_unstable[k] =
                (self.by_unstable[k] & !lanes) | (self.by_unstable[k - 1] & lanes);
        }
        self.by_unstable[0] &= !lanes;
    }

    fn require_finite(&mut self, column: &Column, mask: Mask, demand: Demand) {
        let infinite =
            mask & !lanes_where(mask, |lane| (column.mid[lane] + column.rad[lane]).is_finite());
        *(if demand.is_final { &mut self.infinite } else { &mut self.doubt }) |= infinite;
    }

    /// The certainly positive and negative lanes. The others count as zero, or are put in doubt.
    /// `None` is zero by construction, so it is never in doubt.
    #[inline(always)]
    fn signs(&mut self, column: Option<&Column>, mask: Mask, demand: Demand) -> (Mask, Mask) {
        let Some(column) = column else { return (0, 0) };
        let (positive, negative) = column.signs(mask);
        let unsigned = mask & !(positive | negative);
        if unsigned != 0 && demand.is_final {
            self.require_finite(column, unsigned, demand);
        } else {
            self.doubt |= unsigned;
        }
        (positive, negative)
    }

    #[inline(always)]
    fn require_accuracy(&mut self, column: &Column, mask: Mask, demand: Demand) {
        if demand.eigenvalues && !demand.is_final {
            self.doubt |= mask
                & !lanes_where(
                    mask,
                    #[inline(always)]
                    |lane| column.get(lane).is_within(demand.tolerance),
                );
        }
    }

    #[inline(always)]
    fn single(&mut self, block: &Block, outputs: Outputs, at: usize, mask: Mask, demand: Demand) {
        let entry = outputs.column(block.entry(0, 0));
        let (positive, negative) = self.signs(outputs.unless_zero(block.entry(0, 0)), mask, demand);
        self.add_unstable(positive);
        self.marginal |= mask & !(positive | negative);
        self.require_accuracy(entry, mask, demand);
        if demand.eigenvalues {
            self.spectrum[at].fill(
                mask,
                #[inline(always)]
                |lane| Complex64::new(settled(entry.get(lane)), 0.0),
            );
        }
    }

    #[inline(always)]
    fn pair(&mut self, block: &Block, outputs: Outputs, at: usize, mask: Mask, demand: Demand) {
        let [a1, a2, discriminant] = [0, 1, 2].map(|k| outputs.unless_zero(block.coefficient(k)));
        let (alike, saddle) = self.signs(a2, mask, demand);
        let (damped, growing) = self.signs(a1, mask & !saddle, demand);
        self.add_unstable(saddle | growing);
        self.add_unstable(alike & growing);
        self.marginal |= mask & !saddle & !(alike & (damped | growing));
        self.require_accuracy(a2.unwrap_or(Column::zero()), mask, demand);
        if demand.eigenvalues {
            self.complex |= self.signs(discriminant, alike, demand).1;
            let [a1, a2, discriminant] =
                [a1, a2, discriminant].map(|column| column.unwrap_or(Column::zero()));
            let [first, second] = &mut self.spectrum[at..at + 2] else { return };
            ComplexColumn::update_both(
                [first, second],
                mask,
                #[inline(always)]
                |lane, _| {
                    let a1 = settled(a1.get(lane));
                    let a2 = settled(a2.get(lane));
                    let discriminant =
                        if a2 > 0.0 { settled(discriminant.get(lane)) } else { a1 * a1 - 4.0 * a2 };
                    eigen::quadratic(a1, a2, discriminant)
                },
            );
        }
    }

    #[inline(always)]
    fn general(&mut self, block: &Block, outputs: Outputs, at: usize, mask: Mask, demand: Demand) {
        let mut decided = if block.routh.is_empty() { 0 } else { mask };
        let mut changes = [0; MAX_ROUTH];
        let mut above = mask;
        for (change, entry) in changes.iter_mut().zip(block.routh.clone()) {
            let (positive, negative) = outputs.column(entry).signs(mask);
            (decided, *change, above) =
                (decided & (positive | negative), above ^ positive, positive);
        }
        if !demand.is_final && !block.routh.is_empty() {
            self.doubt |= mask & !decided;
            self.require_accuracy(outputs.column(block.last_coefficient()), mask, demand);
        }
        changes[..block.routh.len()].iter().for_each(|change| self.add_unstable(change & decided));
        let mut left = mask & !self.doubt & if demand.eigenvalues { mask } else { !decided };
        if block.size == 3 && left & decided != 0 {
            let polynomial = [0, 1, 2].map(|k| outputs.column(block.coefficient(k)));
            left &=
                !self.triple(polynomial, [changes[0], changes[1], changes[2]], at, left & decided);
        }
        if left == 0 {
            return;
        }
        let entry = |i, j| outputs.column(block.entry(i, j));
        let values = &mut self.spectrum[at..at + block.size];
        if block.size > 3 {
            self.spectra.centres(entry, left & decided, values);
        }
        self.spectra.estimated(entry, left & !decided, values);
        self.count_estimated(at..at + block.size, left & !decided, demand);
        if !block.coefficients.is_empty() {
            for lane in lanes_of(left & !self.doubt) {
                let changes = changes.iter().filter(|&change| change >> lane & 1 == 1);
                let certain = (decided >> lane & 1 == 1).then(|| changes.count());
                self.compare_with_polynomial(block, outputs, at, lane, certain, demand);
            }
        }
        for z in &self.spectrum[at..at + block.size] {
            self.complex |= lanes_where(
                left,
                #[inline(always)]
                |lane| z.im[lane] != 0.0,
            );
        }
    }

    /// Takes the signs of the eigenvalues at `positions`, in which what is in doubt has become zero.
    #[inline(always)]
    fn count_estimated(&mut self, positions: Range<usize>, mask: Mask, demand: Demand) {
        if mask == 0 {
            return;
        }
        let mut finite = mask;
        for position in positions {
            let z = &self.spectrum[position];
            finite &= lanes_where(
                mask,
                #[inline(always)]
                |lane| z.re[lane].is_finite() & z.im[lane].is_finite(),
            );
            self.marginal |= lanes_where(
                mask,
                #[inline(always)]
                |lane| z.re[lane] == 0.0,
            );
            self.add_unstable(lanes_where(
                mask,
                #[inline(always)]
                |lane| z.re[lane] > 0.0,
            ));
        }
        *(if demand.is_final { &mut self.infinite } else { &mut self.doubt }) |= mask & !finite;
    }

    /// The eigenvalues of a block of size 3. Returns the lanes that need no closer look: their real
    /// parts agree with the sign `changes` of the Routh array, and no pair is nearly real.
    #[inline(always)]
    fn triple(
        &mut self,
        polynomial: [&Column; 3],
        changes: [Mask; 3],
        at: usize,
        mask: Mask,
    ) -> Mask {
        let roots = &mut self.spectrum[at..at + 3];
        cubic::roots(polynomial, mask, roots);
        let mut plain = mask;
        let mut positive = [0; 3];
        for (root, positive) in roots.iter().zip(&mut positive) {
            plain = lanes_where(
                plain,
                #[inline(always)]
                |lane| {
                    let re = root.re[lane].abs();
                    let im = root.im[lane].abs();
                    (re > 0.0)
                        & (re + im < f64::INFINITY)
                        & ((im == 0.0) | (im >= NEARLY_REAL * re))
                },
            );
            *positive = lanes_where(
                plain,
                #[inline(always)]
                |lane| root.re[lane] > 0.0,
            );
        }
        let count = |[a, b, c]: [Mask; 3]| (a ^ b ^ c, (a & b) | (c & (a | b)));
        let found = count(positive);
        let due = count(changes);
        plain &= !(found.0 ^ due.0) & !(found.1 ^ due.1);
        self.complex |= lanes_where(
            plain,
            #[inline(always)]
            |lane| roots[1].im[lane] != 0.0,
        );
        plain
    }

    /// Mends the eigenvalues of a block of size 3 or more from its polynomial, and doubts them unless
    /// `certain` are unstable, if that is known.
    #[inline(never)]
    fn compare_with_polynomial(
        &mut self,
        block: &Block,
        outputs: Outputs,
        at: usize,
        lane: usize,
        certain: Option<usize>,
        demand: Demand,
    ) {
        let columns = &mut self.spectrum[at..at + block.size];
        let polynomial: SmallVec<[Ball; MAX_ROUTH]> =
            block.coefficients.clone().map(|k| outputs.column(k).get(lane)).collect();
        let mut values: SmallVec<[Complex64; MAX_ROUTH]> =
            columns.iter().map(|z| z.get(lane)).collect();
        if let Some(count) = certain {
            if block.size > 3 {
                polish(&mut values, &polynomial);
            }
            let agrees = values.iter().filter(|z| z.re > 0.0).count() == count
                && values.iter().all(|z| z.is_finite() && z.re != 0.0);
            self.doubt |= Mask::from(!agrees && !demand.is_final) << lane;
        }
        for (z, column) in values.iter_mut().zip(columns) {
            // Rounding splits a repeated real root into a pair, at whose centre the polynomial vanishes.
            if z.im != 0.0 && z.im.abs() < NEARLY_REAL * z.re.abs() {
                let value = polynomial
                    .iter()
                    .fold(Ball::exact(1.0), |sum, &c| sum * Ball::rounded(z.re) + c);
                z.im = if value.is_nonzero() { z.im } else { 0.0 };
            }
            column.set(lane, *z);
        }
    }
}

/// The centre, or zero if the ball holds zero.
#[inline(always)]
fn settled(ball: Ball) -> f64 {
    if ball.mid.abs() <= ball.reach() && ball.rad < f64::INFINITY { 0.0 } else { ball.mid }
}

/// QR's error is relative to the largest eigenvalue, so much smaller ones are taken from the polynomial.
fn polish(values: &mut [Complex64], polynomial: &[Ball]) {
    let largest = values.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
    for z in values.iter_mut().filter(|z| z.l1_norm() < DWARFED * largest) {
        for _ in 0..3 {
            let mut value = Complex64::ONE;
            let mut slope = Complex64::ZERO;
            let mut error = 0.0;
            for c in polynomial {
                (slope, value, error) =
                    (slope * *z + value, value * *z + c.mid, error * z.l1_norm() + c.rad);
            }
            if error < slope.l1_norm() * ROUNDING * largest
                && (value / slope).l1_norm() < QR_ERROR * largest
            {
                *z -= value / slope;
            }
        }
    }
}
