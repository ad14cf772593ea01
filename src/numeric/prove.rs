//! Krawczyk's test on eight approximate roots at once, real or complex.
//!
//! With `R` near the inverse of the Jacobian at `x`, take radii `ρ`, and `D ≥ |I - R J|` for every
//! Jacobian `J` within them. If `|R f(x)| + D ρ < ρ`, exactly one root lies within `ρ` of `x`, and it
//! is regular. It is within `D ρ` and rounding of `x - R f(x)`, so each test is a Newton step too.
//!
//! See S. M. Rump, "Verification methods: rigorous results using floating-point arithmetic", Acta
//! Numerica (2010), 287-449.

use super::packed::{PackedNewton, PackedSystem};
use super::{Root, Roots};
use crate::enclosure::{
    Ball, BallPack, PACK, Pack, PrecisePack, RADIUS_MARGIN, ROUNDING, RealPack, Scalar,
};
use crate::expr::batch::vectorised;

/// Tests of one root. Each starts from the Newton step and the radii of the one before.
const ROUNDS: usize = 6;
/// A box is this many times as wide as the error that is expected.
const INFLATION: f64 = 4.0;
/// Covers underflow, and gives a box some width around a root that is exactly zero.
const LEAST_RADIUS: f64 = 1e-150;

/// A real symbol.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub ball: Ball,
    /// What its centre lacks, if that is known.
    pub remainder: Option<f64>,
}

/// Approximate roots to be tested, each with its own symbols.
pub struct Candidates<T> {
    roots: Roots<T>,
    symbols: Vec<T>,
    /// For each symbol its radius, and then its remainder and the error of that.
    errors: Vec<[f64; 3]>,
    is_proved: Vec<bool>,
    /// Whether even the first test takes residuals with twice the digits. The later ones always do.
    pub is_precise: bool,
    /// A proved root is tested again while the relative error of an unknown is above this.
    pub tolerance: f64,
}

impl<T: Scalar> Candidates<T> {
    pub fn new(system: &PackedSystem, tolerance: f64) -> Self {
        Self {
            roots: Roots::new(system.unknowns),
            symbols: Vec::new(),
            errors: Vec::new(),
            is_proved: Vec::new(),
            is_precise: false,
            tolerance,
        }
    }

    /// Returns the candidate's index.
    pub fn push(&mut self, point: &[T], symbols: &[Symbol]) -> usize {
        for &Symbol { ball, remainder } in symbols {
            self.symbols.push(ball.mid.into());
            self.errors.push(
                remainder.map_or([ball.rad, 0.0, ball.rad], |rest| {
                    [ball.rad, rest, ROUNDING * rest.abs()]
                }),
            );
        }
        self.push_exact(point, &[])
    }

    /// The same, for symbols that have no error and may be complex.
    pub fn push_exact(&mut self, point: &[T], symbols: &[T]) -> usize {
        self.symbols.extend_from_slice(symbols);
        self.errors.resize(self.symbols.len(), [0.0; 3]);
        self.roots.centres.extend_from_slice(point);
        self.roots.radii.resize(self.roots.centres.len(), 0.0);
        self.roots.count += 1;
        self.is_proved.push(false);
        self.roots.count - 1
    }

    /// After [`Self::prove`], the root near a candidate, if it has one for certain.
    pub fn proved(&self, index: usize) -> Option<Root<'_, T>> {
        self.is_proved[index].then(|| self.roots.get(index))
    }

    pub fn all_proved(&self) -> impl Iterator<Item = Root<'_, T>> {
        (0..self.roots.count).filter_map(|index| self.proved(index))
    }

    /// Tests every candidate, and returns the number of tests.
    pub fn prove<P: Pack<Lane = T>>(&mut self, system: &PackedSystem) -> u64 {
        if self.roots.count == 0 {
            return 0;
        }
        let mut test = Test::<P>::new(system);
        let mut open = Vec::from_iter(0..self.roots.count);
        let mut work = 0;
        for round in 0..ROUNDS {
            work += open.len() as u64;
            test.is_precise = self.is_precise || round > 0;
            let mut left = Vec::new();
            for batch in open.chunks(PACK) {
                batch.iter().enumerate().for_each(|(lane, &index)| test.load(lane, self, index));
                test.run(self.tolerance);
                let lanes = batch.iter().copied().enumerate();
                left.extend(
                    lanes
                        .filter(|&(lane, index)| !test.store(lane, self, index))
                        .map(|open| open.1),
                );
            }
            open = left;
        }
        work
    }
}

struct Test<'a, P> {
    system: &'a PackedSystem,
    is_precise: bool,
    newton: PackedNewton<'a, P>,
    /// As those of [`Candidates`].
    symbol_errors: Vec<[RealPack; 3]>,
    /// The slots for the residuals at the point, and for the slopes over the box.
    at_point: Vec<BallPack<P>>,
    over_box: Vec<BallPack<P>>,
    residuals: Vec<BallPack<P>>,
    inverse: Vec<P>,
    /// `R f(x)`, and its error.
    steps: Vec<BallPack<P>>,
    /// The errors after the last test, and then after this one.
    radii: Vec<RealPack>,
    /// One row of `I - R J`.
    defect: Vec<P>,
    /// For each equation, a bound on what rounding or the box adds to it.
    errors: Vec<RealPack>,
    /// Each is zero in the lanes that it does not apply to.
    unproved: RealPack,
    improvable: RealPack,
    undefined: RealPack,
}

impl<'a, P: Pack> Test<'a, P> {
    fn new(system: &'a PackedSystem) -> Self {
        let n = system.unknowns;
        Self {
            system,
            is_precise: false,
            newton: PackedNewton::new(system),
            symbol_errors: vec![[RealPack::ZERO; 3]; system.symbols],
            at_point: system.residuals.slots(),
            over_box: system.slopes.slots(),
            residuals: vec![BallPack::exact(P::ZERO); n],
            inverse: vec![P::ZERO; n * n],
            steps: vec![BallPack::exact(P::ZERO); n],
            radii: vec![RealPack::ZERO; n],
            defect: vec![P::ZERO; n],
            errors: vec![RealPack::ZERO; n],
            unproved: RealPack::ZERO,
            improvable: RealPack::ZERO,
            undefined: RealPack::ZERO,
        }
    }

    fn load(&mut self, lane: usize, candidates: &Candidates<P::Lane>, index: usize) {
        let Root { centre, radii } = candidates.roots.get(index);
        let symbols = index * self.system.symbols..(index + 1) * self.system.symbols;
        let values = centre.iter().chain(&candidates.symbols[symbols.clone()]);
        self.newton.variables.iter_mut().zip(values).for_each(|(pack, &x)| pack.set(lane, x));
        // Only an unknown that has no size of its own needs the last radius to make its box.
        for ((pack, &radius), x) in self.radii.iter_mut().zip(radii).zip(centre) {
            pack.set(lane, if x.size() <= radius { radius } else { 0.0 });
        }
        for (packs, errors) in self.symbol_errors.iter_mut().zip(&candidates.errors[symbols]) {
            packs.iter_mut().zip(errors).for_each(|(pack, &error)| pack.set(lane, error));
        }
    }

    /// Returns whether the candidate needs no further test.
    fn store(&self, lane: usize, candidates: &mut Candidates<P::Lane>, index: usize) -> bool {
        let n = self.system.unknowns;
        let is_defined = self.undefined.get(lane) == 0.0;
        let is_proved = is_defined && self.unproved.get(lane) == 0.0;
        if candidates.is_proved[index] && !is_proved {
            return true;
        }
        candidates.is_proved[index] = is_proved;
        // A step from residuals that may be all noise would spoil a good point.
        if is_proved || self.is_precise {
            for at in 0..n {
                candidates.roots.centres[index * n + at] =
                    self.newton.variables[at].get(lane) - self.steps[at].mid.get(lane);
                candidates.roots.radii[index * n + at] = self.radii[at].get(lane);
            }
        }
        (is_proved && self.improvable.get(lane) == 0.0) || (self.is_precise && !is_defined)
    }

    fn run(&mut self, tolerance: f64) {
        let PackedSystem { unknowns, residuals, slopes, .. } = self.system;
        self.newton.linearise();
        let variables = &self.newton.variables;
        let largest = variables[..*unknowns]
            .iter()
            .fold(RealPack::splat(LEAST_RADIUS), |largest, x| largest.max(x.size()));
        for (size, x) in self.newton.sizes.iter_mut().zip(variables) {
            *size = x.size() + largest.times(ROUNDING * ROUNDING);
        }
        let radii = std::iter::repeat_n(RealPack::ZERO, *unknowns)
            .chain(self.symbol_errors.iter().map(|errors| errors[0]));
        for (at, rad) in radii.enumerate() {
            self.at_point[at] = BallPack { mid: variables[at], rad };
            self.over_box[at] = self.at_point[at];
        }
        if self.is_precise {
            let symbol = |at: usize, high| {
                let [_, low, rad] = self.symbol_errors[at];
                PrecisePack { high, low: P::from_real(low), rad }
            };
            let precise = self.newton.precise_residuals(symbol);
            self.residuals
                .iter_mut()
                .zip(precise)
                .for_each(|(residual, precise)| *residual = precise.ball());
        } else {
            residuals.run(&mut self.at_point);
            self.residuals
                .iter_mut()
                .zip(residuals.outputs())
                .for_each(|(residual, slot)| *residual = self.at_point[slot]);
        }
        self.newton.factor();
        vectorised(
            #[inline(always)]
            || {
                self.newton.lu.invert(&mut self.inverse);
                self.choose_box();
                slopes.run(&mut self.over_box);
                self.judge(tolerance);
            },
        );
    }

    /// The rounding of a sum of products, as a share of the sum of their sizes.
    #[inline(always)]
    fn sum_rounding(&self) -> f64 {
        self.system.unknowns as f64 * ROUNDING + P::PRODUCT_ROUNDING
    }

    #[inline(always)]
    fn choose_box(&mut self) {
        let n = self.system.unknowns;
        let rounding = self.sum_rounding();
        for (error, residual) in self.errors.iter_mut().zip(&self.residuals) {
            *error = residual.rad + residual.mid.size().times(rounding);
        }
        for at in 0..n {
            let mut step = BallPack::exact(P::ZERO);
            for ((&entry, residual), &error) in
                self.inverse[at * n..].iter().zip(&self.residuals).zip(&self.errors)
            {
                step.mid = step.mid + entry * residual.mid;
                step.rad = step.rad + entry.size() * error;
            }
            self.steps[at] = step;
            // The last term keeps the box in proportion where one unknown happens to be exact.
            let reach = step.mid.size()
                + step.rad
                + self.radii[at]
                + self.over_box[at].mid.size().times(ROUNDING);
            self.over_box[at].rad = reach.times(INFLATION) + RealPack::splat(LEAST_RADIUS);
        }
    }

    #[inline(always)]
    fn judge(&mut self, tolerance: f64) {
        let n = self.system.unknowns;
        let PackedSystem { pattern, slopes, .. } = self.system;
        let rounding = self.sum_rounding();
        let slots = &self.over_box;
        self.errors.fill(RealPack::ZERO);
        for (&(row, column), slot) in pattern.iter().zip(slopes.outputs()) {
            let error = slots[slot].rad + slots[slot].mid.size().times(rounding);
            self.errors[row] = self.errors[row] + error * slots[column].rad;
        }
        // A NaN or an infinity times zero is NaN.
        self.undefined = RealPack::ZERO;
        for slot in slopes.outputs().skip(pattern.len()) {
            self.undefined = self.undefined + slots[slot].rad.times(0.0);
        }
        let one = RealPack::splat(1.0);
        [self.unproved, self.improvable] = [RealPack::ZERO; 2];
        for at in 0..n {
            let row = &self.inverse[at * n..][..n];
            self.defect.fill(P::ZERO);
            self.defect[at] = P::splat(1.0);
            for (&(k, column), slot) in pattern.iter().zip(slopes.outputs()) {
                self.defect[column] = self.defect[column] - row[k] * slots[slot].mid;
            }
            let mut spread = slots[at].rad.times(rounding);
            for (((entry, defect), ball), &error) in
                row.iter().zip(&self.defect).zip(slots).zip(&self.errors)
            {
                spread = spread + defect.size() * ball.rad + entry.size() * error;
            }
            let step = self.steps[at];
            let size = slots[at].mid.size();
            let reach = (step.mid.size() + step.rad + spread).times(RADIUS_MARGIN);
            self.unproved = slots[at].rad.if_above(reach, self.unproved, one);
            self.undefined = self.undefined + reach.times(0.0);
            let rounded = (size + step.mid.size()).times(ROUNDING);
            self.radii[at] = (spread + step.rad + rounded).times(RADIUS_MARGIN);
            // What is zero within its error gains nothing, and precise residuals are the last resort.
            let unavoidable = if self.is_precise { step.rad.times(2.0) } else { RealPack::ZERO };
            let is_wide =
                self.radii[at].if_above(size.times(tolerance) + unavoidable, one, self.improvable);
            self.improvable =
                (size + step.mid.size()).if_above(self.radii[at], is_wide, self.improvable);
        }
    }
}
