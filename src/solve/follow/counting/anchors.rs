//! Full sets of roots at complex symbols just beside the nodes of a lattice.
//!
//! Roots collide on a set of real codimension 2. So a straight path from an anchor to a real site
//! almost never meets a collision, as a path through real values does at every fold.

use std::sync::OnceLock;

use num_complex::Complex64;

use crate::algebra::modular::scramble;
use crate::enclosure::ComplexPack;
use crate::numeric::{Candidates, Paths, Roots};
use crate::solve::follow::face::Face;
use crate::solve::follow::places::Places;

/// The imaginary part of a symbol that is the same at all nodes, as a share of its size.
const LEAST_OFFSET: f64 = 0.02;
/// A root with a larger relative error in doubles would often hold up Newton's method.
const DELICATE: f64 = 1e-8;
/// The longest steps that are tried in turn, until no path jumps.
pub const LONGEST_STEPS: [f64; 3] = [1.0, 0.1, 0.02];

/// The relative error to which a complex root is proved. It need only be told from the others.
pub const COMPLEX_TOLERANCE: f64 = 1e-7;

/// The symbols at each anchor.
pub struct Anchors {
    pub symbols: Vec<Vec<Complex64>>,
    /// The anchor at which the first set of roots is found.
    pub base: usize,
}

impl Anchors {
    pub fn new(nodes: &Places) -> Self {
        let value = |node: usize, symbol: usize| {
            Some(nodes.at(node)[symbol]).filter(|x| x.is_finite()).unwrap_or(1.0)
        };
        let anchor = |node: usize, symbol: usize| {
            let own = value(node, symbol);
            let gaps = (0..nodes.count()).map(|other| (value(other, symbol) - own).abs());
            let nearest = gaps.filter(|&gap| gap > 0.0).min_by(f64::total_cmp);
            let least = LEAST_OFFSET * if own == 0.0 { 1.0 } else { own.abs() };
            // Unequal shares keep two symbols from being equal, or in any simple ratio.
            let chance = scramble((node << 16 | symbol) as u64) as f64 / u64::MAX as f64;
            Complex64::new(own, (0.25 + 0.25 * chance) * nearest.unwrap_or(least).max(least))
        };
        let symbols =
            |node: usize| (0..nodes.at(node).len()).map(|symbol| anchor(node, symbol)).collect();
        Self { symbols: (0..nodes.count()).map(symbols).collect(), base: nodes.count() * 4 / 7 }
    }
}

/// One face's roots at each anchor, found when they are first needed.
pub struct AnchoredRoots {
    first: Roots<Complex64>,
    /// Whether doubles lose too many digits at one of those roots.
    pub is_delicate: bool,
    others: Vec<OnceLock<Option<Roots<Complex64>>>>,
}

impl AnchoredRoots {
    pub fn new(first: Roots<Complex64>, anchors: &Anchors, face: &Face) -> Self {
        let system = face.lifted().1;
        let mut candidates = Candidates::new(system, DELICATE);
        for root in first.iter() {
            candidates.push_exact(root.centre, &anchors.symbols[anchors.base]);
        }
        let is_delicate = candidates.prove::<ComplexPack>(system) > first.count() as u64;
        Self {
            first,
            is_delicate,
            others: anchors.symbols.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The symbols and the roots at an anchor, or at the base if a root is lost on the way there.
    pub fn at<'a>(
        &'a self,
        anchor: usize,
        anchors: &'a Anchors,
        face: &Face,
    ) -> (&'a [Complex64], &'a Roots<Complex64>) {
        let ends = [anchors.base, anchor].map(|anchor| &anchors.symbols[anchor][..]);
        let carry = |longest_step: f64| {
            let mut paths = Paths::new(face.lifted().1);
            paths.longest_step = longest_step;
            paths.is_precise = self.is_delicate || longest_step < 1.0;
            self.first.iter().for_each(|root| paths.push(root.centre, root.centre, ends));
            paths.track::<ComplexPack>(face.lifted().1);
            let mut candidates = Candidates::new(face.lifted().1, COMPLEX_TOLERANCE);
            for path in 0..paths.count() {
                candidates.push_exact(paths.point(path), ends[1]);
            }
            candidates.prove::<ComplexPack>(face.lifted().1);
            let mut roots = Roots::new(face.lifted().1.unknowns);
            let new =
                candidates.all_proved().filter(|&root| face.owns(root) && roots.push_if_new(root));
            (new.count() == self.first.count()).then_some(roots)
        };
        match self.others[anchor].get_or_init(|| LONGEST_STEPS.into_iter().find_map(carry)) {
            Some(roots) => (ends[1], roots),
            None => (ends[0], &self.first),
        }
    }
}
