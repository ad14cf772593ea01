//! Carries all the roots of one face along runs of neighbouring sites.
//!
//! The runs advance together, so that their roots fill the vector lanes. Real roots stay in real
//! arithmetic, and one of each conjugate pair stands for both. A site at which that leaves the set
//! short, as just beyond a fold, gets the rest by a detour through complex symbols, or else from an
//! anchor.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::anchors::{AnchoredRoots, Anchors, COMPLEX_TOLERANCE, LONGEST_STEPS};
use super::route::{Route, Stop};
use crate::enclosure::{ComplexPack, RealPack, Scalar};
use crate::numeric::{Candidates, Paths, Root, Roots};
use crate::solve::follow::face::Face;
use crate::solve::follow::places::Places;
use crate::solve::follow::rows::REAL_TOLERANCE;

/// A path that got this far is worth a test, which takes Newton steps of its own.
const NEARLY_THERE: f64 = 0.999;

/// Three sets foretell the next by a parabola.
const HISTORY: usize = 3;
/// Corrections on the straight way to a neighbour, after which a detour is the cheaper.
const PATIENCE: u32 = 14;
/// Runners that are short wait for each other until they are this share of all.
const WAITING: usize = 2;

/// Distinct proved roots at one place.
struct RootSet {
    place: usize,
    real: Roots<f64>,
    /// One of each pair.
    complex: Roots<Complex64>,
}

impl RootSet {
    fn new(face: &Face, place: usize) -> Self {
        Self {
            place,
            real: Roots::new(face.lifted().1.unknowns),
            complex: Roots::new(face.lifted().1.unknowns),
        }
    }

    fn count(&self) -> usize {
        self.real.count() + 2 * self.complex.count()
    }

    /// Adds a root if it is new. Returns false if it may be real.
    fn add_complex(&mut self, root: Root<Complex64>) -> bool {
        let centre: SmallVec<[Complex64; 16]> = root.centre.iter().map(Complex64::conj).collect();
        let conjugate = Root { centre: &centre, ..root };
        let is_complex = root.is_apart(conjugate);
        if is_complex && self.complex.iter().all(|known| known.is_apart(conjugate)) {
            self.complex.push_if_new(root);
        }
        is_complex
    }
}

struct Runner<'a> {
    /// Those still to come.
    stops: &'a [Stop],
    /// The last full sets, newest first, as far as their roots have the same order.
    history: SmallVec<[RootSet; HISTORY]>,
    /// What is known at the next place, while that is not enough.
    short: Option<RootSet>,
    /// The roots of the last set that did not get there.
    lost: Vec<Vec<Complex64>>,
}

/// Where a root would have been a step ago, had it moved as it is foretold to move next.
fn before<T: Scalar>(
    history: &[RootSet],
    of: fn(&RootSet) -> &Roots<T>,
    root: usize,
) -> SmallVec<[T; 24]> {
    let at = |age: usize| of(&history[age]).get(root).centre;
    match history.len() {
        HISTORY => (at(0).iter().zip(at(1)).zip(at(2)))
            .map(|((&now, &last), &first)| last + last + last - now - first)
            .collect(),
        known => at(known - 1).into(),
    }
}

pub struct March<'a> {
    pub face: &'a Face,
    /// The number of the face's own roots.
    pub count: usize,
    pub anchors: &'a Anchors,
    pub anchored: &'a AnchoredRoots,
    pub places: &'a Places,
    /// For each place, the nearest anchor.
    pub nearest: &'a [usize],
    pub found: Found,
}

pub struct Found {
    pub real: Roots<f64>,
    /// One for each of those.
    pub places: Vec<usize>,
    /// The places at which not all were proved, each with the number that were.
    pub shortfalls: Vec<(usize, usize)>,
    pub work: u64,
}

impl Found {
    pub fn new(face: &Face) -> Self {
        Self {
            real: Roots::new(face.lifted().1.unknowns),
            places: Vec::new(),
            shortfalls: Vec::new(),
            work: 0,
        }
    }
}

fn complex(symbols: &[f64]) -> SmallVec<[Complex64; 4]> {
    symbols.iter().map(Complex64::from).collect()
}

impl March<'_> {
    pub fn run(mut self, route: &Route) -> Found {
        if self.face.system.is_affine {
            self.solve_affine();
            return self.found;
        }
        let runner = |run| Runner {
            stops: &route.0[run],
            history: SmallVec::new(),
            short: None,
            lost: Vec::new(),
        };
        let mut runners = Vec::from_iter(route.runs(self.count).into_iter().map(runner));
        while !runners.is_empty() {
            let (mut moving, mut waiting): (Vec<&mut Runner>, Vec<_>) =
                runners.iter_mut().partition(|runner| runner.short.is_none());
            if WAITING * waiting.len() < moving.len() + waiting.len() {
                let sets = self.step(&mut moving);
                for (runner, set) in moving.into_iter().zip(sets) {
                    if set.count() == self.count {
                        self.advance(runner, set);
                    } else {
                        runner.short = Some(set);
                    }
                }
            } else {
                let mut sets =
                    Vec::from_iter(waiting.iter_mut().filter_map(|runner| runner.short.take()));
                self.detour(&waiting, &mut sets);
                (0..LONGEST_STEPS.len()).for_each(|attempt| self.fill(&mut sets, attempt));
                for (runner, set) in waiting.into_iter().zip(sets) {
                    runner.history.clear();
                    self.advance(runner, set);
                }
            }
            runners.retain(|runner| !runner.stops.is_empty());
        }
        self.found
    }

    fn advance(&mut self, runner: &mut Runner, set: RootSet) {
        set.real.iter().for_each(|root| self.found.real.push(root));
        self.found.places.resize(self.found.real.count(), set.place);
        let heading = runner.stops[0].heading;
        runner.stops = &runner.stops[1..];
        runner.lost.clear();
        if set.count() == self.count {
            runner.history.truncate(HISTORY - 1);
            runner.history.insert(0, set);
        } else {
            self.found.shortfalls.push((set.place, set.count()));
            runner.history.truncate(1);
        }
        if runner.stops.first().is_some_and(|next| next.heading != heading) {
            runner.history.truncate(1);
        }
    }

    fn paths<T: Scalar>(&self) -> Paths<T> {
        let mut paths = Paths::new(self.face.lifted().1);
        paths.is_precise = self.anchored.is_delicate;
        paths
    }

    fn candidates<T: Scalar>(&self, tolerance: f64) -> Candidates<T> {
        let mut candidates = Candidates::new(self.face.lifted().1, tolerance);
        candidates.is_precise = self.anchored.is_delicate;
        candidates
    }

    /// One Newton step from anywhere gives the one root.
    fn solve_affine(&mut self) {
        let system = self.face.lifted().1;
        let anywhere = vec![1.0; system.unknowns];
        let mut paths = self.paths();
        let mut candidates = self.candidates(REAL_TOLERANCE);
        for place in 0..self.places.count() {
            paths.push(&anywhere, &anywhere, [self.places.at(place); 2]);
        }
        self.found.work += paths.track::<RealPack>(system);
        for place in 0..self.places.count() {
            candidates.push(paths.point(place), self.places.symbols(place));
        }
        self.found.work += candidates.prove::<RealPack>(system);
        for place in 0..self.places.count() {
            match candidates.proved(place).filter(|&root| self.face.owns(root)) {
                Some(root) => {
                    self.found.real.push(root);
                    self.found.places.push(place);
                }
                None => self.found.shortfalls.push((place, 0)),
            }
        }
    }

    /// What each runner's last set becomes at its next place.
    fn step(&mut self, runners: &mut [&mut Runner]) -> Vec<RootSet> {
        let system = self.face.lifted().1;
        let mut sets = Vec::from_iter(
            runners.iter().map(|runner| RootSet::new(self.face, runner.stops[0].place)),
        );
        let mut real = self.paths();
        let mut pairs = self.paths();
        [real.patience, pairs.patience] = [PATIENCE; 2];
        let [mut real_owners, mut pair_owners] = [Vec::new(), Vec::new()];
        for (at, runner) in runners.iter().enumerate() {
            let Some(last) = runner.history.first() else { continue };
            let ends = [last.place, runner.stops[0].place].map(|place| self.places.at(place));
            for (index, root) in last.real.iter().enumerate() {
                real.push(root.centre, &before(&runner.history, |set| &set.real, index), ends);
            }
            let ends = ends.map(complex);
            for (index, root) in last.complex.iter().enumerate() {
                pairs.push(
                    root.centre,
                    &before(&runner.history, |set| &set.complex, index),
                    [&ends[0], &ends[1]],
                );
            }
            real_owners.resize(real.count(), at);
            pair_owners.resize(pairs.count(), at);
        }
        self.found.work += real.track::<RealPack>(system) + pairs.track::<ComplexPack>(system);
        let arrived = real_owners.iter().enumerate().filter(|path| real.has_arrived(path.0));
        self.prove_real(arrived.map(|(path, &set)| (set, real.point(path))), &mut sets);
        self.prove_complex(&pairs, &pair_owners, &mut sets);
        for (at, runner) in
            runners.iter_mut().enumerate().filter(|runner| sets[runner.0].count() < self.count)
        {
            let Some(last) = runner.history.first() else { continue };
            let [real_paths, pair_paths] = [&real_owners, &pair_owners]
                .map(|owners| owners.partition_point(|&owner| owner < at)..);
            let lost = last.real.iter().zip(real_paths).filter(|root| !real.has_arrived(root.1));
            runner.lost.extend(lost.map(|(root, _)| complex(root.centre).to_vec()));
            for (root, _) in
                last.complex.iter().zip(pair_paths).filter(|root| !pairs.has_arrived(root.1))
            {
                runner.lost.extend([
                    root.centre.to_vec(),
                    root.centre.iter().map(Complex64::conj).collect(),
                ]);
            }
        }
        sets
    }

    /// Carries the roots that were lost by way of complex symbols, around what stopped them.
    fn detour(&mut self, runners: &[&mut Runner], sets: &mut [RootSet]) {
        let mut legs = [self.paths(), self.paths()];
        let mut owners = Vec::new();
        let mut ways = Vec::new();
        for (at, runner) in runners.iter().enumerate() {
            let Some(last) = runner.history.first() else { continue };
            let [from, to] =
                [last.place, runner.stops[0].place].map(|place| complex(self.places.at(place)));
            let corner = Vec::from_iter(
                from.iter()
                    .zip(&to)
                    .map(|(from, to)| from + (to - from) * Complex64::new(0.5, 0.6)),
            );
            runner.lost.iter().for_each(|root| legs[0].push(root, root, [&from, &corner]));
            owners.resize(legs[0].count(), at);
            ways.resize(legs[0].count(), (corner, to));
        }
        let [first, second] = &mut legs;
        self.found.work += first.track::<ComplexPack>(self.face.lifted().1);
        for (path, (corner, to)) in ways.iter().enumerate() {
            second.push(first.point(path), first.point(path), [corner, to]);
        }
        self.arrive(second, &owners, sets);
    }

    /// Tracks complex paths to the places of the sets that own them, and adds what they become.
    fn arrive(&mut self, paths: &mut Paths<Complex64>, owners: &[usize], sets: &mut [RootSet]) {
        self.found.work += paths.track::<ComplexPack>(self.face.lifted().1);
        let real = self.prove_complex(paths, owners, sets);
        self.prove_real(real.iter().map(|(set, point)| (*set, &point[..])), sets);
    }

    /// Adds to the sets that are short what the roots of an anchor become there.
    fn fill(&mut self, sets: &mut [RootSet], attempt: usize) {
        let mut paths = self.paths();
        paths.longest_step = LONGEST_STEPS[attempt];
        paths.is_precise |= attempt > 0;
        let mut owners = Vec::new();
        for (at, set) in sets.iter().enumerate().filter(|(_, set)| set.count() < self.count) {
            let anchor = (self.nearest[set.place] + attempt) % self.anchors.symbols.len();
            let (symbols, roots) = self.anchored.at(anchor, self.anchors, self.face);
            let goal = complex(self.places.at(set.place));
            roots.iter().for_each(|root| paths.push(root.centre, root.centre, [symbols, &goal]));
            owners.resize(paths.count(), at);
        }
        self.arrive(&mut paths, &owners, sets);
    }

    fn prove_real<'b>(
        &mut self,
        points: impl Iterator<Item = (usize, &'b [f64])>,
        sets: &mut [RootSet],
    ) {
        let mut candidates = self.candidates(REAL_TOLERANCE);
        let propose = |(set, point): (usize, &[f64])| {
            (set, candidates.push(point, self.places.symbols(sets[set].place)))
        };
        let proposed = Vec::from_iter(points.map(propose));
        self.found.work += candidates.prove::<RealPack>(self.face.lifted().1);
        for (set, candidate) in proposed {
            if let Some(root) = candidates.proved(candidate).filter(|&root| self.face.owns(root)) {
                sets[set].real.push_if_new(root);
            }
        }
    }

    /// `owners` has the set of each path. Returns the roots that may be real, each with its set.
    fn prove_complex(
        &mut self,
        paths: &Paths<Complex64>,
        owners: &[usize],
        sets: &mut [RootSet],
    ) -> Vec<(usize, Vec<f64>)> {
        let mut candidates = self.candidates(COMPLEX_TOLERANCE);
        let arrived = owners.iter().enumerate().filter(|path| paths.reached[path.0] > NEARLY_THERE);
        let proposed = Vec::from_iter(arrived.map(|(path, &set)| {
            (set, candidates.push(paths.point(path), self.places.symbols(sets[set].place)))
        }));
        self.found.work += candidates.prove::<ComplexPack>(self.face.lifted().1);
        let mut real = Vec::new();
        for (set, candidate) in proposed {
            if let Some(root) = candidates.proved(candidate).filter(|&root| self.face.owns(root))
                && !sets[set].add_complex(root)
            {
                real.push((set, root.centre.iter().map(|x| x.re).collect()));
            }
        }
        real
    }
}
