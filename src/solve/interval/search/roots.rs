//! Finds the roots in the boxes of a search, and has them proved.

use std::rc::Rc;

use super::{FINEST, FaceLedger, Searcher, centre};
use crate::numeric::Slopes;
use crate::solve::interval::Region;
use crate::solve::interval::face::Face;
use crate::solve::interval::proof::ProvedRoot;

impl FaceLedger {
    /// Returns whether the root is certainly not known yet. Otherwise it is not added.
    fn add(&mut self, face: &Face, root: ProvedRoot) -> bool {
        let is_new = !self.roots.iter().any(|known| meet(face, &known.region, &root.region));
        self.roots.extend(is_new.then(|| Rc::new(root)));
        is_new
    }
}

fn holds(face: &Face, region: &Region, x: &[f64]) -> bool {
    face.live.iter().all(|&state| region[state].contains(x[state]))
}

fn meet(face: &Face, a: &Region, b: &Region) -> bool {
    face.live.iter().all(|&state| a[state].meets(b[state]))
}

impl Searcher<'_> {
    /// Runs Newton's method from the middle of the region.
    fn approach(&mut self, face: &Face, unknowns: &[usize], region: &Region) -> Option<Vec<f64>> {
        let states = region[..face.start.len()].iter().map(|&range| centre(range));
        let mut x = Vec::from_iter(states.chain(self.parameters.iter().map(|range| range.mid())));
        self.prover.newton(face, unknowns, &mut x, 12).then_some(x)
    }

    /// The same, and proves what it finds.
    pub(super) fn locate(
        &mut self,
        face: &Face,
        unknowns: &[usize],
        region: &Region,
    ) -> Option<ProvedRoot> {
        let x = self.approach(face, unknowns, region)?;
        self.prover.verify(face, unknowns, x, &self.parameters)
    }

    /// Adds a root near the region, if there is one that is certainly not known yet.
    pub fn discover(&mut self, face: &Face, region: &Region, own: &mut FaceLedger) -> bool {
        let root = self.locate(face, &Vec::from_iter(0..face.live.len()), region);
        root.is_some_and(|root| own.add(face, root))
    }

    /// The same for a region that holds one root at most. A tile tries no proof twice, since it has
    /// its halves to fall back on.
    pub(super) fn discover_once(
        &mut self,
        face: &Face,
        region: &Region,
        own: &mut FaceLedger,
    ) -> bool {
        if self.is_point {
            return self.discover(face, region, own);
        }
        if self.tried.iter().any(|x| holds(face, region, x)) {
            return false;
        }
        let unknowns = Vec::from_iter(0..face.live.len());
        let Some(x) = self.approach(face, &unknowns, region) else { return false };
        let is_near =
            |tried: &Vec<f64>| tried.iter().zip(&x).all(|(a, b)| (a - b).abs() <= FINEST * b.abs());
        if self.tried.iter().any(is_near) {
            return false;
        }
        self.tried.push(x.clone());
        !own.roots.iter().any(|root| holds(face, &root.region, &x))
            && (self.prover.verify(face, &unknowns, x, &self.parameters))
                .is_some_and(|root| own.add(face, root))
    }

    /// Whether the region holds a root that could not be proved for so wide a tile.
    pub(super) fn holds_unproved(&self, face: &Face, region: &Region, own: &FaceLedger) -> bool {
        self.tried.iter().any(|x| holds(face, region, x))
            && !own.roots.iter().any(|root| meet(face, &root.region, region))
    }

    /// Whether a root inside the piece and the domain is found with the spare states frozen.
    pub(super) fn has_witness(&mut self, face: &Face, region: &Region) -> bool {
        let m = face.reduced.equations();
        let width = face.live.len();
        let mut first: Vec<usize> = (0..width).collect();
        first.rotate_left(self.visited % width);
        let centre: Vec<f64> = region.iter().map(|&range| centre(range)).collect();
        let mut scratch = Vec::new();
        let here = face.reduced.eval(Slopes::States, &centre, &mut scratch);
        // Each equation takes the first unused state that it depends on.
        let mut unknowns = Vec::new();
        for row in 0..m {
            unknowns.extend(
                first
                    .iter()
                    .position(|&column| here.f_x(row, column) != 0.0)
                    .map(|at| first.remove(at)),
            );
        }
        let Some(root) =
            (unknowns.len() == m).then(|| self.locate(face, &unknowns, region)).flatten()
        else {
            return false;
        };
        let inside =
            face.unpinned.iter().all(|&state| root.region[state].is_inside(face.start[state]));
        inside && face.checks.hold_over(&root.region, &mut self.prover.intervals)
    }
}
