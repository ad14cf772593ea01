//! The eigenvalues of one block in many lanes, eight at a time, and estimates of their errors.
//!
//! An error is estimated by moving the entries within their bounds and solving again. Most lanes
//! need none of that, or one trial, so the lanes that are left are gathered anew for each trial.

use num_complex::Complex64;

use crate::algebra::modular::scramble;
use crate::enclosure::{Ball, ComplexPack, PACK, Pack, ROUNDING, RealPack};
use crate::expr::batch::{Column, ComplexColumn, LANES, Mask, lanes_of, lanes_where, vectorised};
use crate::linear::eigen::{Eigenvalues, PackQr, QR_ROUNDING};

/// With fewer trials, all of them would too often miss the direction that matters.
const TRIALS: usize = 4;
/// A few random trials fall short of the worst shift of a real part.
const SAMPLING_MARGIN: f64 = 2.0;
/// A part this many times its shift in the first trial needs no other. One trial falls short by a
/// given factor about once in as many lanes.
const FAR: f64 = 1e6;
/// For each row, rounding may move a pair off the imaginary axis by this share of its size.
const AXIS_ROUNDING: f64 = 4.0 * ROUNDING;

/// Scratch space. A matrix is given as a function of its row and column, and has as many rows as
/// there are columns for its eigenvalues. Only the lanes of the mask are written.
#[derive(Default)]
pub struct Spectra {
    qr: PackQr,
    /// For each eigenvalue, the greatest shift of its real part, and that of the whole.
    errors: Vec<ComplexColumn>,
}

impl Spectra {
    /// The eigenvalues of the centres, in no order.
    pub fn centres<'a>(
        &mut self,
        entry: impl Fn(usize, usize) -> &'a Column,
        mask: Mask,
        values: &mut [ComplexColumn],
    ) {
        packs_of(mask).for_each(|lanes| self.solve_centres(&entry, &lanes, values));
    }

    /// The same, with each part that is zero within its error set to 0.
    pub fn estimated<'a>(
        &mut self,
        entry: impl Fn(usize, usize) -> &'a Column,
        mask: Mask,
        values: &mut [ComplexColumn],
    ) {
        let mut left = mask;
        for lanes in packs_of(mask) {
            self.solve_centres(&entry, &lanes, values);
            let are_clear = vectorised(
                #[inline(always)]
                || {
                    self.qr.are_clear(
                        #[inline(always)]
                        |i, j| lanes.gather(&entry(i, j).rad),
                    )
                },
            );
            for (lane, is_clear) in lanes.0.into_iter().zip(are_clear) {
                left &= !(Mask::from(is_clear) << lane);
            }
        }
        if left == 0 {
            return;
        }
        self.errors.clear();
        self.errors.resize(values.len(), ComplexColumn::ZERO);
        for trial in 0..TRIALS {
            packs_of(left).for_each(|lanes| self.try_moving(&entry, &lanes, trial, values));
            if trial == 0 {
                left &= !self.far_lanes(left, values);
            }
        }
        let rounding = values.len() as f64 * AXIS_ROUNDING;
        let cleaned = |part: f64, error: f64| if part.abs() <= error { 0.0 } else { part };
        for (column, errors) in values.iter_mut().zip(&self.errors) {
            for lane in lanes_of(left) {
                let z = column.get(lane);
                let error = errors.get(lane);
                let re = cleaned(z.re, SAMPLING_MARGIN * error.re + rounding * z.im.abs());
                column.set(lane, Complex64::new(re, cleaned(z.im, error.im)));
            }
        }
    }

    #[inline(never)]
    fn solve(&mut self) {
        vectorised(
            #[inline(always)]
            || self.qr.solve(),
        );
    }

    fn solve_centres<'a>(
        &mut self,
        entry: &impl Fn(usize, usize) -> &'a Column,
        lanes: &Lanes,
        values: &mut [ComplexColumn],
    ) {
        vectorised(
            #[inline(always)]
            || {
                self.qr.load(
                    values.len(),
                    #[inline(always)]
                    |i, j| lanes.gather(&entry(i, j).mid),
                )
            },
        );
        self.solve();
        values.iter_mut().zip(self.qr.values()).for_each(|(column, z)| lanes.scatter(z, column));
    }

    /// Raises each eigenvalue's errors to its distance from the nearest one of a moved matrix.
    fn try_moving<'a>(
        &mut self,
        entry: &impl Fn(usize, usize) -> &'a Column,
        lanes: &Lanes,
        trial: usize,
        values: &[ComplexColumn],
    ) {
        let n = values.len();
        vectorised(
            #[inline(always)]
            || {
                self.qr.load(
                    n,
                    #[inline(always)]
                    |i, j| {
                        let column = entry(i, j);
                        let mid = lanes.gather(&column.mid);
                        let reach = lanes.gather(&column.rad) + mid.size().times(QR_ROUNDING);
                        mid + reach.times(chance(trial * n * n + i * n + j))
                    },
                )
            },
        );
        self.solve();
        vectorised(
            #[inline(always)]
            || {
                for (column, errors) in values.iter().zip(&mut self.errors) {
                    let z =
                        ComplexPack { re: lanes.gather(&column.re), im: lanes.gather(&column.im) };
                    let moved = self.qr.values();
                    let mut re = (moved[0].re - z.re).size();
                    let mut distance = (moved[0] - z).size();
                    for &other in &moved[1..] {
                        let shift = other - z;
                        re = distance.if_above(shift.size(), shift.re.size(), re);
                        distance = distance.if_above(shift.size(), shift.size(), distance);
                    }
                    let re = lanes.gather(&errors.re).max(re);
                    let im = lanes.gather(&errors.im).max(distance);
                    lanes.scatter(&ComplexPack { re, im }, errors);
                }
            },
        );
    }

    /// The lanes in which every real part, and every imaginary part but 0, is far beyond its error.
    fn far_lanes(&self, mut mask: Mask, values: &[ComplexColumn]) -> Mask {
        // Rounding may give the same bits twice, so no shift counts as less than it.
        let mut floor = [0.0; LANES];
        for column in values {
            for (lane, floor) in floor.iter_mut().enumerate() {
                *floor += ROUNDING * column.get(lane).l1_norm();
            }
        }
        for (column, errors) in values.iter().zip(&self.errors) {
            mask = lanes_where(mask, |lane| {
                let z = column.get(lane);
                let far = FAR * (errors.im[lane] + floor[lane]);
                (z.re.abs() > far) & ((z.im == 0.0) | (z.im.abs() > far))
            });
        }
        mask
    }
}

/// [`Spectra::estimated`] for one matrix, given row by row.
pub fn estimated(matrix: impl Iterator<Item = Ball>) -> Eigenvalues {
    let spread = |ball: Ball| Column { mid: [ball.mid; LANES], rad: [ball.rad; LANES] };
    let columns = Vec::from_iter(matrix.map(spread));
    let n = columns.len().isqrt();
    let mut values = vec![ComplexColumn::ZERO; n];
    Spectra::default().estimated(|i, j| &columns[i * n + j], 1, &mut values);
    values.iter().map(|column| column.get(0)).collect()
}

/// A fixed random number between -8 and 8, so that most entries move by more than their bound.
#[inline(always)]
fn chance(index: usize) -> f64 {
    scramble(index as u64) as i64 as f64 / (1u64 << 60) as f64
}

/// The lane of a batch that stands at each place of a pack.
struct Lanes([usize; PACK]);

impl Lanes {
    #[inline(always)]
    fn gather(&self, column: &[f64; LANES]) -> RealPack {
        RealPack::from_fn(
            #[inline(always)]
            |place| column[self.0[place] % LANES],
        )
    }

    #[inline(always)]
    fn scatter(&self, pack: &ComplexPack, column: &mut ComplexColumn) {
        for (place, &lane) in self.0.iter().enumerate() {
            column.set(lane, pack.get(place));
        }
    }
}

/// The last pack is filled up with copies of its first lane, which take no further steps.
fn packs_of(mask: Mask) -> impl Iterator<Item = Lanes> {
    let mut lanes = lanes_of(mask);
    std::iter::from_fn(move || {
        let mut pack = [lanes.next()?; PACK];
        pack[1..].iter_mut().zip(&mut lanes).for_each(|(place, lane)| *place = lane);
        Some(Lanes(pack))
    })
}
