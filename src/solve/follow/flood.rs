//! Spreads the real roots of one face from place to neighbouring place, in waves.
//!
//! A root that is new at a place is offered to its neighbours, so one lucky start serves its whole
//! branch. Where a root is lost at a fold, its partner is sought beyond the turn.

use super::face::Face;
use super::faces::Faces;
use super::links::Links;
use super::places::Places;
use super::relax::{Start, relax};
use super::rows::{REAL_TOLERANCE, Rows};
use crate::algebra::StateSet;
use crate::enclosure::RealPack;
use crate::numeric::{Candidates, Paths, Root, Roots};
use crate::solve::job::Job;

/// A periodic function may have endless roots, so a face keeps no more than this at one place.
const MAX_ROOTS: usize = 64;
/// A path ends within 1e-7 of its root. One that ends this near a known root needs no proof.
const SAME_ROOT: f64 = 1e-6;

/// The share of the way to a neighbour that one step takes, where a longer one may have jumped.
const CAREFUL_STEP: f64 = 0.15;

/// A known root on its way to a neighbour.
#[derive(Clone, Copy)]
struct Origin {
    place: usize,
    root: usize,
    direction: usize,
}

#[derive(Clone, Copy)]
struct Offer {
    place: usize,
    origin: Option<Origin>,
}

pub struct Flood<'a> {
    faces: &'a Faces,
    pub face: &'a Face,
    pub places: &'a Places,
    links: &'a Links,
    /// For each place.
    pub roots: Vec<Roots<f64>>,
    paths: Paths<f64>,
    /// One for each path.
    offers: Vec<Offer>,
    starts: Vec<Start>,
    pub work: u64,
}

impl<'a> Flood<'a> {
    pub fn new(faces: &'a Faces, face: &'a Face, places: &'a Places, links: &'a Links) -> Self {
        Self {
            faces,
            face,
            places,
            links,
            roots: vec![Roots::new(face.live.len()); places.count()],
            paths: Paths::new(&face.system),
            offers: Vec::new(),
            starts: Vec::new(),
            work: 0,
        }
    }

    /// Carries a root from other `symbols` to a place.
    pub fn send(&mut self, root: &[f64], symbols: &[f64], place: usize) {
        self.paths.push(root, root, [symbols, self.places.at(place)]);
        self.offers.push(Offer { place, origin: None });
    }

    /// The one root of an affine face needs no start.
    pub fn solve_affine(&mut self, place: usize) {
        self.send(&[1.0; StateSet::CAPACITY][..self.face.live.len()], self.places.at(place), place);
    }

    pub fn start_from(&mut self, start: Start) {
        self.starts.push(start);
    }

    /// Goes on until no place gains a root.
    pub fn run(&mut self) {
        while !self.offers.is_empty() || !self.starts.is_empty() {
            let system = &self.face.system;
            let paths = std::mem::replace(&mut self.paths, Paths::new(system));
            let offers = std::mem::take(&mut self.offers);
            let mut starts = std::mem::take(&mut self.starts);
            self.work += relax(self.faces, self.face, self.places, &mut starts);
            let mut candidates = Candidates::new(system, REAL_TOLERANCE);
            let mut arrivals = Vec::new();
            let mut propose = |flood: &Self, point: &[f64], offer: Offer| {
                if !flood.is_known(point, offer.place) {
                    candidates.push(point, flood.places.symbols(offer.place));
                    arrivals.push(offer);
                }
            };
            let mut doubtful = Vec::new();
            let mut wave = (paths, offers);
            while !wave.1.is_empty() {
                let (paths, offers) = &mut wave;
                self.work += paths.track::<RealPack>(self.face.without_poles());
                for (path, &offer) in offers.iter().enumerate() {
                    match offer.origin {
                        Some(origin) if self.may_have_jumped(paths, path, origin) => {
                            doubtful.push((origin, offer))
                        }
                        _ if paths.has_arrived(path) => {
                            // One that may have jumped across a thin wedge is offered back too.
                            let origin = offer.origin.filter(|_| paths.was_smooth[path]);
                            propose(self, paths.point(path), Offer { origin, ..offer });
                        }
                        Some(origin) => self.turn(origin, paths.point(path)),
                        None => {}
                    }
                }
                wave = self.retraced(std::mem::take(&mut doubtful));
            }
            for start in starts.iter().filter(|start| start.has_converged) {
                propose(self, &start.point, Offer { place: start.place, origin: None });
            }
            self.work += candidates.prove::<RealPack>(system);
            for (index, offer) in arrivals.into_iter().enumerate() {
                if let Some(root) = candidates.proved(index) {
                    self.accept(root, offer);
                }
            }
        }
    }

    /// A root that jumps onto another branch would hide its own, or that it was lost at a fold.
    fn may_have_jumped(&self, paths: &Paths<f64>, path: usize, origin: Origin) -> bool {
        origin.direction / 2 == self.links.main_axis
            && paths.longest_step > CAREFUL_STEP
            && paths.has_arrived(path)
            && !paths.was_smooth[path]
    }

    /// The same offers again, in short steps.
    fn retraced(&self, doubtful: Vec<(Origin, Offer)>) -> (Paths<f64>, Vec<Offer>) {
        let mut paths = Paths::new(&self.face.system);
        paths.longest_step = CAREFUL_STEP;
        for (origin, offer) in &doubtful {
            let root = self.roots[origin.place].get(origin.root).centre;
            paths.push(root, root, [origin.place, offer.place].map(|place| self.places.at(place)));
        }
        (paths, doubtful.into_iter().map(|doubt| doubt.1).collect())
    }

    fn is_known(&self, point: &[f64], place: usize) -> bool {
        let is_near = |known: Root<f64>| {
            known
                .centre
                .iter()
                .zip(point)
                .all(|(known, x)| (known - x).abs() <= SAME_ROOT * known.abs())
        };
        self.roots[place].iter().any(is_near)
    }

    fn accept(&mut self, root: Root<f64>, Offer { place, origin }: Offer) {
        let known = &mut self.roots[place];
        if known.count() == MAX_ROOTS || !self.face.owns(root) || !known.push_if_new(root) {
            return;
        }
        let root = known.count() - 1;
        for direction in 0..self.links.directions {
            let is_open = direction / 2 == self.links.main_axis || self.links.junctions[place];
            if is_open && origin.is_none_or(|origin| origin.direction != direction ^ 1) {
                let before = origin.filter(|origin| origin.direction == direction);
                self.offer(Origin { place, root, direction }, before);
            }
        }
    }

    fn offer(&mut self, origin: Origin, before: Option<Origin>) {
        let Some(place) = self.links.neighbour(origin.place, origin.direction) else { return };
        let [root, before] =
            [origin, before.unwrap_or(origin)].map(|at| self.roots[at.place].get(at.root).centre);
        self.paths.push(root, before, [self.places.at(origin.place), self.places.at(place)]);
        self.offers.push(Offer { place, origin: Some(origin) });
    }

    /// A root was lost at `last`. If that is a fold, its partner is about as far beyond it. The
    /// branch may also be a thin wedge that passes between the junctions.
    fn turn(&mut self, origin: Origin, last: &[f64]) {
        let root = self.roots[origin.place].get(origin.root).centre;
        let beyond = root.iter().zip(last).map(|(root, last)| 2.0 * last - root).collect();
        self.starts.push(Start::near(origin.place, beyond));
        let main_axis = self.links.main_axis;
        if origin.direction / 2 == main_axis && !self.links.junctions[origin.place] {
            for direction in
                (0..self.links.directions).filter(|direction| direction / 2 != main_axis)
            {
                self.offer(Origin { direction, ..origin }, None);
            }
        }
    }

    /// Runs, and adds what was found to `rows`.
    pub fn finish(mut self, rows: &mut Rows, job: &mut Job) {
        self.run();
        job.out.work.newton_steps += self.work;
        let all = self.roots.iter().enumerate();
        rows.add(
            self.face,
            all.flat_map(|(place, roots)| roots.iter().map(move |root| (place, root))),
            job,
        );
    }
}
