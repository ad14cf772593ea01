//! Carries all the roots of one face along runs of neighbouring sites.
//!
//! The runs advance together, so that their roots fill the vector lanes. Real roots stay in real
//! arithmetic, and one of each conjugate pair stands for both. A site at which that leaves the set
//! short, as just beyond a fold, gets the rest from an anchor.

use std::ops::Range;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::anchors::{AnchoredRoots, Anchors, COMPLEX_TOLERANCE, LONGEST_STEPS};
use crate::enclosure::{ComplexPack, RealPack, Scalar};
use crate::numeric::{Candidates, Paths, Root, Roots};
use crate::solve::follow::face::Face;
use crate::solve::follow::places::Places;
use crate::solve::follow::rows::REAL_TOLERANCE;

/// A path that got this far is worth a test, which takes Newton steps of its own.
const NEARLY_THERE: f64 = 0.999;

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

/// A run, with the last full set on it, and the one before if that has the same order.
struct Runner {
    places: Range<usize>,
    last: Option<RootSet>,
    before: Option<RootSet>,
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
    pub fn run(mut self, runs: &[Range<usize>]) -> Found {
        if self.face.system.is_affine {
            self.solve_affine();
            return self.found;
        }
        let runner =
            |places: &Range<usize>| Runner { places: places.clone(), last: None, before: None };
        let mut runners = Vec::from_iter(runs.iter().map(runner));
        while !runners.is_empty() {
            let mut sets = self.step(&runners);
            let has_marched = Vec::from_iter(sets.iter().map(|set| set.count() == self.count));
            for attempt in 0..LONGEST_STEPS.len() {
                self.fill(&mut sets, attempt);
            }
            for ((runner, set), has_marched) in runners.iter_mut().zip(sets).zip(has_marched) {
                set.real.iter().for_each(|root| self.found.real.push(root));
                self.found.places.resize(self.found.real.count(), set.place);
                runner.places.start += 1;
                runner.before = runner.last.take().filter(|_| has_marched);
                if set.count() == self.count {
                    runner.last = Some(set);
                } else {
                    self.found.shortfalls.push((set.place, set.count()));
                }
            }
            runners.retain(|runner| !runner.places.is_empty());
        }
        self.found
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
    fn step(&mut self, runners: &[Runner]) -> Vec<RootSet> {
        let system = self.face.lifted().1;
        let mut sets = Vec::from_iter(
            runners.iter().map(|runner| RootSet::new(self.face, runner.places.start)),
        );
        let mut real = (self.paths(), Vec::new());
        let mut pairs = (self.paths(), Vec::new());
        for (at, runner) in runners.iter().enumerate() {
            let Some(last) = &runner.last else { continue };
            let before = runner.before.as_ref().unwrap_or(last);
            let ends = [last.place, runner.places.start].map(|place| self.places.at(place));
            for (root, before) in last.real.iter().zip(before.real.iter()) {
                real.0.push(root.centre, before.centre, ends);
                real.1.push(at);
            }
            let ends = ends.map(complex);
            for (root, before) in last.complex.iter().zip(before.complex.iter()) {
                pairs.0.push(root.centre, before.centre, [&ends[0], &ends[1]]);
                pairs.1.push(at);
            }
        }
        self.found.work += real.0.track::<RealPack>(system);
        let arrived = real.1.iter().enumerate().filter(|path| real.0.has_arrived(path.0));
        self.prove_real(arrived.map(|(path, &set)| (set, real.0.point(path))), &mut sets);
        self.found.work += pairs.0.track::<ComplexPack>(system);
        self.prove_complex(&pairs.0, &pairs.1, &mut sets);
        sets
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
        self.found.work += paths.track::<ComplexPack>(self.face.lifted().1);
        let real = self.prove_complex(&paths, &owners, sets);
        self.prove_real(real.iter().map(|(set, point)| (*set, &point[..])), sets);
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
