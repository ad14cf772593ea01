//! Carries roots along straight paths in the symbols, real or complex, eight at a time.
//!
//! A path solves `f(x, s(t)) = c(t)` from `t = 0` to 1, where `s` and `c` are linear in `t`. A step
//! predicts along the last secant and corrects by Newton's method. It counts only if the corrections
//! shrink quickly, and is otherwise tried again shorter. A lane whose path ends takes the next one.
//!
//! Nothing here is a proof: a path may jump to another root. Each result goes on to `prove`.

use super::packed::{PackedNewton, PackedSystem};
use crate::enclosure::{PACK, Pack, RealPack, Scalar};
use crate::expr::batch::vectorised;

/// A relative correction this small is accepted at once, since it may be rounding alone.
const NEGLIGIBLE_STEP: f64 = 1e-7;
/// So is this one after a forecast, which a root that has run smoothly so far bears out.
const FORETOLD_STEP: f64 = 3e-5;
/// The relative error to be left within a path, and at its end.
const ERROR_WITHIN: f64 = 1e-5;
const ERROR_AT_END: f64 = 1e-7;
/// Towards a double root the corrections halve, so a simple one must do better than that.
const SIMPLE_ROOT: f64 = 0.3;
const MAX_CORRECTIONS: u32 = 5;
/// The corrections that a step along a smooth branch takes.
const SMOOTH: u32 = 3;
/// Steps shrink with the distance from a singularity. One this much shorter than the way to either
/// end shows a singularity on the path itself.
const BLOCKED: f64 = 2e-3;
/// Rounding blurs a shorter step of `t`.
const SHORTEST_STEP: f64 = 1e-14;
/// Corrections on one path: enough to cross fifteen decades.
const MAX_WORK: u32 = 1200;
/// An unknown that has fallen to this share of its first value is measured by that share.
const FLOOR: f64 = 1e-9;
/// An unknown that starts at this share of the largest may be zero but for rounding. It is then
/// measured by [`FLOOR`] times the largest.
const NOISE: f64 = 1e-14;

/// A list of paths. After [`Self::track`], each has the last point that it reached.
pub struct Paths<T> {
    unknowns: usize,
    symbols: usize,
    points: Vec<T>,
    velocities: Vec<T>,
    /// For each path `s(0)` and `s(1)`.
    ends: Vec<T>,
    /// For each path `c(0)` and `c(1)`, or nothing if they are zero on all.
    offsets: Vec<T>,
    /// For each path, the last `t`.
    pub reached: Vec<f64>,
    /// For each path, whether a few corrections took it all the way. Another may well have jumped.
    pub was_smooth: Vec<bool>,
    /// The longest step of `t`. A shorter one makes a jump less likely.
    pub longest_step: f64,
    /// The corrections after which a path is given up.
    pub patience: u32,
    /// Whether residuals take twice the digits of a double.
    pub is_precise: bool,
}

impl<T: Scalar> Paths<T> {
    pub fn new(system: &PackedSystem) -> Self {
        Self {
            unknowns: system.unknowns,
            symbols: system.symbols,
            points: Vec::new(),
            velocities: Vec::new(),
            ends: Vec::new(),
            offsets: Vec::new(),
            reached: Vec::new(),
            was_smooth: Vec::new(),
            longest_step: 1.0,
            patience: MAX_WORK,
            is_precise: false,
        }
    }

    /// A root at the symbols `from`. It is expected to go on as it came from `before`.
    pub fn push(&mut self, root: &[T], before: &[T], [from, to]: [&[T]; 2]) {
        self.points.extend_from_slice(root);
        self.velocities.extend(root.iter().zip(before).map(|(&now, &then)| now - then));
        self.ends.extend_from_slice(from);
        self.ends.extend_from_slice(to);
        self.reached.push(0.0);
        self.was_smooth.push(false);
    }

    /// The same with a right-hand side, which every path of the list must then have.
    pub fn push_with_offsets(&mut self, root: &[T], symbols: [&[T]; 2], offsets: [&[T]; 2]) {
        self.push(root, root, symbols);
        offsets.iter().for_each(|offset| self.offsets.extend_from_slice(offset));
    }

    pub fn count(&self) -> usize {
        self.reached.len()
    }

    pub fn point(&self, path: usize) -> &[T] {
        &self.points[path * self.unknowns..][..self.unknowns]
    }

    pub fn has_arrived(&self, path: usize) -> bool {
        self.reached[path] == 1.0
    }

    /// Follows every path, and returns the number of corrections.
    pub fn track<P: Pack<Lane = T>>(&mut self, system: &PackedSystem) -> u64 {
        if self.count() == 0 {
            return 0;
        }
        let mut tracker = Tracker::<P>::new(system, self);
        let mut work = 0;
        loop {
            let busy = tracker.refill(self);
            if busy == 0 {
                return work;
            }
            work += busy;
            vectorised(
                #[inline(always)]
                || tracker.correct(),
            );
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Lane {
    path: Option<usize>,
    is_over: bool,
    time: f64,
    /// Where the step in hand ends.
    goal: f64,
    corrections: u32,
    last_size: f64,
    was_rejected: bool,
    /// Whether it came with a velocity, and has had no correction yet.
    is_foretold: bool,
    corrections_left: u32,
}

impl Lane {
    /// Judges a correction of this relative size. Returns whether the step is accepted, if it is over.
    fn judge(&mut self, size: f64, is_affine: bool) -> Option<bool> {
        self.corrections += 1;
        self.corrections_left = self.corrections_left.saturating_sub(1);
        let ratio = size / std::mem::replace(&mut self.last_size, size);
        let allowed = if self.goal == 1.0 { ERROR_AT_END } else { ERROR_WITHIN };
        let is_first = self.corrections == 1;
        if !size.is_finite() {
            Some(false)
        } else if is_affine
            || size
                <= if std::mem::take(&mut self.is_foretold) {
                    FORETOLD_STEP
                } else {
                    NEGLIGIBLE_STEP
                }
            || (!is_first && ratio < SIMPLE_ROOT && size * ratio * ratio < allowed && size < 0.01)
        {
            Some(true)
        } else {
            let is_slow = !is_first && ratio > 0.6;
            (is_slow || self.corrections == MAX_CORRECTIONS).then_some(false)
        }
    }

    fn plan_next_step(&mut self, is_accepted: bool, longest: f64) {
        let factor = match self.corrections {
            _ if !is_accepted => 0.3,
            _ if self.was_rejected => 1.0,
            ..=2 => 3.0,
            3 => 1.7,
            _ => 1.0,
        };
        let step = (factor * (self.goal - self.time)).min(longest);
        if is_accepted {
            self.time = self.goal;
        }
        // Once the end has been missed, it may be singular, and is neared by shares of the way.
        let left = 1.0 - self.time;
        let step =
            if !is_accepted && self.goal == 1.0 { step.max(0.7 * left).min(longest) } else { step };
        self.goal = if step >= left { 1.0 } else { self.time + step };
        self.corrections = 0;
        self.was_rejected = !is_accepted;
        let is_blocked = step < (BLOCKED * self.time.min(left)).max(SHORTEST_STEP);
        self.is_over = self.time == 1.0 || is_blocked || self.corrections_left == 0;
    }
}

struct Tracker<'a, P> {
    system: &'a PackedSystem,
    newton: PackedNewton<'a, P>,
    lanes: [Lane; PACK],
    next_path: usize,
    longest_step: f64,
    is_precise: bool,
    accepted: Vec<P>,
    velocities: Vec<P>,
    floors: Vec<RealPack>,
    ends: Vec<P>,
    offsets: Vec<P>,
}

fn load<P: Pack>(packs: &mut [P], lane: usize, values: &[P::Lane]) {
    packs.iter_mut().zip(values).for_each(|(pack, &value)| pack.set(lane, value));
}

/// From the first half of `ends` to the second. It is exact at either end.
#[inline(always)]
fn between<P: Pack>(ends: &[P], at: usize, time: RealPack) -> P {
    ends[at].scaled(RealPack::splat(1.0) - time) + ends[ends.len() / 2 + at].scaled(time)
}

impl<'a, P: Pack> Tracker<'a, P> {
    fn new(system: &'a PackedSystem, paths: &Paths<P::Lane>) -> Self {
        let n = system.unknowns;
        Self {
            system,
            newton: PackedNewton::new(system),
            lanes: Default::default(),
            next_path: 0,
            longest_step: paths.longest_step,
            is_precise: paths.is_precise,
            accepted: vec![P::ZERO; n],
            velocities: vec![P::ZERO; n],
            floors: vec![RealPack::splat(1.0); n],
            ends: vec![P::splat(1.0); 2 * system.symbols],
            offsets: vec![P::ZERO; if paths.offsets.is_empty() { 0 } else { 2 * n }],
        }
    }

    /// Stores the paths that are over, and starts new ones. Returns the number of busy lanes.
    fn refill(&mut self, paths: &mut Paths<P::Lane>) -> u64 {
        let n = paths.unknowns;
        for at in 0..PACK {
            let lane = &mut self.lanes[at];
            if let Some(path) = lane.path.take_if(|_| lane.is_over) {
                paths.reached[path] = lane.time;
                paths.was_smooth[path] = paths.patience - lane.corrections_left <= SMOOTH;
                let point = &mut paths.points[path * n..];
                point.iter_mut().zip(&self.accepted).for_each(|(x, pack)| *x = pack.get(at));
            }
            if lane.path.is_none() && self.next_path < paths.count() {
                self.start(at, paths);
            }
        }
        self.lanes.iter().filter(|lane| lane.path.is_some()).count() as u64
    }

    fn start(&mut self, lane: usize, paths: &Paths<P::Lane>) {
        let path = self.next_path;
        let n = paths.unknowns;
        self.next_path += 1;
        self.lanes[lane] = Lane {
            path: Some(path),
            goal: self.longest_step,
            corrections_left: paths.patience,
            ..Lane::default()
        };
        self.lanes[lane].is_foretold =
            paths.velocities[path * n..][..n].iter().any(|speed| speed.size() > 0.0);
        let point = paths.point(path);
        load(&mut self.accepted, lane, point);
        load(&mut self.velocities, lane, &paths.velocities[path * n..]);
        load(&mut self.ends, lane, &paths.ends[path * 2 * paths.symbols..]);
        load(&mut self.offsets, lane, paths.offsets.get(path * 2 * n..).unwrap_or_default());
        let largest = point.iter().map(|x| x.size()).fold(0.0, f64::max);
        for (at, &x) in point.iter().enumerate() {
            let size = if x.size() > NOISE * largest { x.size() } else { largest };
            self.floors[at].set(lane, if size > 0.0 { FLOOR * size } else { FLOOR });
            let forecast = x + paths.velocities[path * n + at] * self.longest_step.into();
            self.newton.variables[at].set(lane, forecast);
        }
    }

    /// One Newton step in every lane.
    #[inline(always)]
    fn correct(&mut self) {
        let n = self.system.unknowns;
        let newton = &mut self.newton;
        let goals = RealPack(self.lanes.map(|lane| lane.goal));
        for (at, symbol) in newton.variables[n..n + self.system.symbols].iter_mut().enumerate() {
            *symbol = between(&self.ends, at, goals);
        }
        newton.linearise();
        if self.is_precise {
            newton.sharpen();
        }
        for at in 0..n {
            newton.sizes[at] = newton.variables[at].size() + self.floors[at];
            if !self.offsets.is_empty() {
                newton.residuals[at] = newton.residuals[at] - between(&self.offsets, at, goals);
            }
        }
        newton.solve();
        // A sum keeps a NaN, which a maximum would pass over.
        let mut size = RealPack::ZERO;
        for at in 0..n {
            newton.variables[at] = newton.variables[at] - newton.residuals[at];
            size = size
                + newton.residuals[at].size() / (newton.variables[at].size() + self.floors[at]);
        }
        // Each is positive only in the lanes that it applies to.
        let [mut taken, mut next] = [RealPack::ZERO; 2];
        for (at, lane) in self.lanes.iter_mut().enumerate() {
            if lane.path.is_some()
                && let Some(is_accepted) = lane.judge(size.0[at], self.system.is_affine)
            {
                taken.0[at] = if is_accepted { lane.goal - lane.time } else { 0.0 };
                lane.plan_next_step(is_accepted, self.longest_step);
                next.0[at] = lane.goal - lane.time;
            }
        }
        let per_time = taken.reciprocal();
        for at in 0..n {
            let trial = &mut newton.variables[at];
            let secant = (*trial - self.accepted[at]).scaled(per_time);
            self.velocities[at] = secant.or_else(taken, self.velocities[at]);
            self.accepted[at] = trial.or_else(taken, self.accepted[at]);
            *trial = (self.accepted[at] + self.velocities[at].scaled(next)).or_else(next, *trial);
        }
    }
}
