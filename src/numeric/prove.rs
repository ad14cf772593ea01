//! Krawczyk's test on eight approximate roots at once, real or complex.
//!
//! With `R` near the inverse of the Jacobian at `x`, take radii `ρ`, and `D ≥ |I - R J|` for every
//! Jacobian `J` within them. If `|R f(x)| + D ρ < ρ`, exactly one root lies within `ρ` of `x`, and it
//! is regular. It is within `D ρ` and rounding of `x - R f(x)`, so each test is a Newton step too.
//!
//! See S. M. Rump, "Verification methods: rigorous results using floating-point arithmetic", Acta
//! Numerica (2010), 287-449.

use super::packed::{PackedNewton, PackedSystem};
use crate::enclosure::{Ball, BallPack, PACK, Pack, RADIUS_MARGIN, ROUNDING, RealPack, Scalar};
use crate::expr::batch::vectorised;

/// Tests of one root. Each starts from the Newton step and the radii of the one before.
const ROUNDS: usize = 5;
/// A further test gains nothing once `D ρ` is this share of an unknown.
const ACCURATE: f64 = 1e-13;
/// Covers underflow, and gives a box some width around a root that is exactly zero.
const LEAST_RADIUS: f64 = 1e-150;

/// A list of points, each with a radius in every unknown.
#[derive(Clone)]
pub struct Roots<T> {
    unknowns: usize,
    count: usize,
    centres: Vec<T>,
    radii: Vec<f64>,
}

/// One of the [`Roots`].
#[derive(Clone, Copy)]
pub struct Root<'a, T> {
    pub centre: &'a [T],
    pub radii: &'a [f64],
}

impl<T: Scalar> Root<'_, T> {
    /// Whether the two certainly differ.
    pub fn is_apart(self, other: Self) -> bool {
        // A size is at most 1.5 times an absolute value.
        (0..self.centre.len()).any(|at| {
            (self.centre[at] - other.centre[at]).size() > 1.5 * (self.radii[at] + other.radii[at])
        })
    }

    pub fn is_nonzero(self, unknown: usize) -> bool {
        self.centre[unknown].size() > 1.5 * self.radii[unknown]
    }
}

impl<T: Scalar> Roots<T> {
    pub fn new(unknowns: usize) -> Self {
        Self { unknowns, count: 0, centres: Vec::new(), radii: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn get(&self, index: usize) -> Root<'_, T> {
        let range = index * self.unknowns..(index + 1) * self.unknowns;
        Root { centre: &self.centres[range.clone()], radii: &self.radii[range] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Root<'_, T>> {
        (0..self.count).map(|index| self.get(index))
    }

    pub fn push(&mut self, root: Root<T>) {
        self.centres.extend_from_slice(root.centre);
        self.radii.extend_from_slice(root.radii);
        self.count += 1;
    }

    /// Adds the root if it certainly differs from all, and returns whether it does.
    pub fn push_if_new(&mut self, root: Root<T>) -> bool {
        let is_new = self.iter().all(|known| known.is_apart(root));
        if is_new {
            self.push(root);
        }
        is_new
    }
}

/// Approximate roots to be tested, each with its own symbols.
pub struct Candidates<T> {
    roots: Roots<T>,
    symbols: Vec<T>,
    symbol_radii: Vec<f64>,
    is_proved: Vec<bool>,
}

impl<T: Scalar> Candidates<T> {
    pub fn new(system: &PackedSystem) -> Self {
        Self {
            roots: Roots::new(system.unknowns),
            symbols: Vec::new(),
            symbol_radii: Vec::new(),
            is_proved: Vec::new(),
        }
    }

    /// Returns the candidate's index.
    pub fn push(&mut self, point: impl IntoIterator<Item = T>, symbols: &[Ball]) -> usize {
        self.symbol_radii.extend(symbols.iter().map(|symbol| symbol.rad));
        self.symbols.extend(symbols.iter().map(|symbol| T::from(symbol.mid)));
        self.push_point(point)
    }

    /// The same, for symbols that have no error and may be complex.
    pub fn push_exact(&mut self, point: &[T], symbols: &[T]) -> usize {
        self.symbols.extend_from_slice(symbols);
        self.symbol_radii.resize(self.symbols.len(), 0.0);
        self.push_point(point.iter().copied())
    }

    fn push_point(&mut self, point: impl IntoIterator<Item = T>) -> usize {
        self.roots.centres.extend(point);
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
        for _ in 0..ROUNDS {
            work += open.len() as u64;
            let mut left = Vec::new();
            for batch in open.chunks(PACK) {
                batch.iter().enumerate().for_each(|(lane, &index)| test.load(lane, self, index));
                vectorised(
                    #[inline(always)]
                    || test.run(),
                );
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
    newton: PackedNewton<P>,
    balls: Vec<BallPack<P>>,
    registers: Vec<BallPack<P>>,
    outputs: Vec<BallPack<P>>,
    inverse: Vec<P>,
    /// `R f(x)`, and its error.
    steps: Vec<BallPack<P>>,
    /// The radii of the last test, and then `D ρ`.
    spreads: Vec<RealPack>,
    /// One row of `I - R J`.
    defect: Vec<P>,
    /// For each equation, a bound on what rounding or the box adds to it.
    errors: Vec<RealPack>,
    /// NaN in the lanes where a divisor may vanish, and else zero.
    undefined: RealPack,
}

impl<'a, P: Pack> Test<'a, P> {
    fn new(system: &'a PackedSystem) -> Self {
        let n = system.unknowns;
        let ball = BallPack::exact(P::splat(1.0));
        Self {
            system,
            newton: PackedNewton::new(system),
            balls: vec![ball; n + system.symbols],
            registers: Vec::new(),
            outputs: vec![ball; system.slopes.output_count().max(n)],
            inverse: vec![P::ZERO; n * n],
            steps: vec![ball; n],
            spreads: vec![RealPack::ZERO; n],
            defect: vec![P::ZERO; n],
            errors: vec![RealPack::ZERO; n],
            undefined: RealPack::ZERO,
        }
    }

    fn load(&mut self, lane: usize, candidates: &Candidates<P::Lane>, index: usize) {
        let Root { centre, radii } = candidates.roots.get(index);
        let first = index * self.system.symbols;
        let values = centre.iter().chain(&candidates.symbols[first..]);
        self.newton.variables.iter_mut().zip(values).for_each(|(pack, &x)| pack.set(lane, x));
        self.spreads.iter_mut().zip(radii).for_each(|(pack, &radius)| pack.set(lane, radius));
        let symbols = self.balls[centre.len()..].iter_mut();
        symbols.zip(&candidates.symbol_radii[first..]).for_each(|(ball, &r)| ball.rad.set(lane, r));
    }

    /// Returns whether the candidate needs no further test.
    fn store(&self, lane: usize, candidates: &mut Candidates<P::Lane>, index: usize) -> bool {
        let n = self.system.unknowns;
        let mut is_proved = self.undefined.get(lane) == 0.0;
        let mut is_accurate = true;
        let mut is_finite = true;
        for at in 0..n {
            let step = self.steps[at].mid.get(lane).size();
            let noise = self.steps[at].rad.get(lane);
            let spread = self.spreads[at].get(lane);
            is_proved &= (step + noise + spread) * RADIUS_MARGIN < self.balls[at].rad.get(lane);
            is_accurate &= spread <= noise + ACCURATE * self.balls[at].mid.get(lane).size();
            is_finite &= spread.is_finite() && step.is_finite();
        }
        if candidates.is_proved[index] && !is_proved {
            return true;
        }
        candidates.is_proved[index] = is_proved;
        for at in 0..n {
            let centre = self.balls[at].mid.get(lane) - self.steps[at].mid.get(lane);
            let spread = self.spreads[at].get(lane);
            let error = spread + self.steps[at].rad.get(lane) + ROUNDING * centre.size();
            candidates.roots.centres[index * n + at] = centre;
            // After a failure the spread is kept for the unknowns that have no size of their own.
            let is_kept = is_proved || centre.size() <= spread;
            candidates.roots.radii[index * n + at] =
                if is_kept { error * RADIUS_MARGIN } else { 0.0 };
        }
        (is_proved && is_accurate) || !is_finite
    }

    #[inline(always)]
    fn run(&mut self) {
        let n = self.system.unknowns;
        let newton = &mut self.newton;
        newton.linearise(self.system);
        let mut largest = RealPack::splat(LEAST_RADIUS);
        for x in &newton.variables[..n] {
            largest = largest.max(x.size());
        }
        for (size, x) in newton.sizes.iter_mut().zip(&newton.variables) {
            *size = x.size() + largest.times(ROUNDING * ROUNDING);
        }
        newton.lu.factor(&newton.sizes);
        newton.lu.invert(&mut self.inverse);
        for (at, (ball, &value)) in self.balls.iter_mut().zip(&newton.variables).enumerate() {
            *ball = BallPack { mid: value, rad: if at < n { RealPack::ZERO } else { ball.rad } };
        }
        // The first pass bounds the residuals at the point, and the second the slopes over the box.
        for tape in [&self.system.residuals, &self.system.slopes] {
            tape.run_packs(&self.balls, &mut self.registers, &mut self.outputs);
            if std::ptr::eq(tape, &self.system.residuals) {
                self.choose_box();
            }
        }
        self.bound_spread();
    }

    /// The rounding of a sum of products, as a share of the sum of their sizes.
    #[inline(always)]
    fn sum_rounding(&self) -> f64 {
        self.system.unknowns as f64 * ROUNDING + P::PRODUCT_ROUNDING
    }

    #[inline(always)]
    fn choose_box(&mut self) {
        let n = self.system.unknowns;
        for at in 0..n {
            let residual = self.outputs[at];
            self.errors[at] = residual.rad + residual.mid.size().times(self.sum_rounding());
        }
        for at in 0..n {
            let mut step = BallPack::exact(P::ZERO);
            for (k, &entry) in self.inverse[at * n..][..n].iter().enumerate() {
                step.mid = step.mid + entry * self.outputs[k].mid;
                step.rad = step.rad + entry.size() * self.errors[k];
            }
            self.steps[at] = step;
            let reach = step.mid.size() + step.rad + self.spreads[at];
            self.balls[at].rad = reach.times(4.0) + RealPack::splat(LEAST_RADIUS);
        }
    }

    #[inline(always)]
    fn bound_spread(&mut self) {
        let n = self.system.unknowns;
        let pattern = &self.system.pattern;
        let rounding = self.sum_rounding();
        self.errors.fill(RealPack::ZERO);
        for (&(row, column), slope) in pattern.iter().zip(&self.outputs) {
            let error = slope.rad + slope.mid.size().times(rounding);
            self.errors[row] = self.errors[row] + error * self.balls[column].rad;
        }
        self.undefined = RealPack::ZERO;
        for reciprocal in &self.outputs[pattern.len()..self.system.slopes.output_count()] {
            self.undefined = self.undefined + reciprocal.rad.times(0.0);
        }
        for at in 0..n {
            let row = &self.inverse[at * n..][..n];
            self.defect.fill(P::ZERO);
            self.defect[at] = P::splat(1.0);
            for (&(k, column), slope) in pattern.iter().zip(&self.outputs) {
                self.defect[column] = self.defect[column] - row[k] * slope.mid;
            }
            let mut spread = self.balls[at].rad.times(rounding);
            for (k, entry) in row.iter().enumerate() {
                spread = spread
                    + self.defect[k].size() * self.balls[k].rad
                    + entry.size() * self.errors[k];
            }
            self.spreads[at] = spread;
        }
    }
}
