//! The real roots that seeded starts lead to, at the nodes of a lattice.

use std::collections::BTreeSet;

use super::seeds::Seeds;
use crate::algebra::StateSet;
use crate::numeric::Roots;
use crate::solve::follow::face::Face;
use crate::solve::follow::faces::Faces;
use crate::solve::follow::flood::Flood;
use crate::solve::follow::links::Links;
use crate::solve::follow::places::Places;
use crate::solve::follow::relax::{Approach, relax};

/// With more faces than this, only those near an attractor are searched.
const SEARCHED_FACES: usize = 1024;
/// Starts are tried in rounds, so that the later ones can be guessed from what the earlier found.
const ROUNDS: usize = 4;
/// The least and the most starts of one face in one round.
const STARTS: [usize; 2] = [16, 96];
/// Between those, the starts of all faces in a round take about this many products a step.
const EFFORT: usize = 400_000;
/// Integrations that look for the faces of the attractors.
const SCOUTS: usize = 128;
/// A state that has fallen to this share of its start is dying out.
const EXTINCT: f64 = 1e-10;

pub struct Atlas {
    /// For each face and node. An affine face needs none.
    pub roots: Vec<Vec<Roots<f64>>>,
}

fn seeds(faces: &Faces, initial: &[Option<f64>]) -> Seeds {
    Seeds::new(faces.system.domain.iter().map(|bounds| bounds.nearest()).collect(), initial)
}

/// Takes every face, or else those that solutions tend to and those that differ by one state.
pub fn choose_faces(faces: &mut Faces, nodes: &Places, initial: &[Option<f64>]) {
    if faces.take_all(SEARCHED_FACES) {
        return;
    }
    let everything = StateSet::first(faces.system.states);
    let mut chosen = Vec::from_iter((0..faces.supports.len()).map(|piece| (piece, everything)));
    faces.take(chosen.clone());
    let mut seeds = seeds(faces, initial);
    for face in &faces.all {
        let mut starts =
            Vec::from_iter((0..SCOUTS).map(|number| seeds.start(face, number, nodes.count())));
        starts.iter_mut().for_each(|start| start.approach = Approach::Integration);
        let firsts = Vec::from_iter(starts.iter().map(|start| start.point.clone()));
        relax(faces, face, nodes, &mut starts);
        for (start, first) in starts.iter().zip(firsts) {
            let survivors =
                everything.iter().filter(|&at| start.point[at].abs() > EXTINCT * first[at].abs());
            chosen.push((face.piece, faces.supports[face.piece].closure(survivors.collect())));
        }
    }
    let mut seen = BTreeSet::new();
    chosen.retain(|&face| seen.insert(face));
    for (piece, support) in chosen.clone() {
        for state in everything.iter() {
            let changed = if support.contains(state) {
                support - StateSet::single(state)
            } else {
                support.with(state)
            };
            let face = (piece, faces.supports[piece].closure(changed));
            chosen.extend((seen.len() < SEARCHED_FACES && seen.insert(face)).then_some(face));
        }
    }
    faces.take(chosen);
}

impl Atlas {
    pub fn new(faces: &Faces, nodes: &Places, links: &Links, initial: &[Option<f64>]) -> Self {
        let mut seeds = seeds(faces, initial);
        let searched = || faces.all.iter().filter(|face| !face.system.is_affine);
        let cost: usize = searched().map(|face| face.live.len().pow(3) / 3 + 1).sum();
        let starts = (EFFORT / cost.max(1)).clamp(STARTS[0], STARTS[1]);
        let explore = |face: &Face| {
            if face.system.is_affine {
                // Its root at one node teaches the sizes of the states.
                let no_links = Links::default();
                let mut flood = Flood::new(faces, face, nodes, &no_links);
                let node = nodes.count() / 2;
                flood.solve_affine(node);
                flood.run();
                flood.roots[node].iter().for_each(|root| seeds.learn(face, node, root.centre));
                return Vec::new();
            }
            let mut flood = Flood::new(faces, face, nodes, links);
            let mut learnt = vec![0; nodes.count()];
            for round in 0..ROUNDS {
                for number in round * starts..(round + 1) * starts {
                    flood.start_from(seeds.start(face, number, nodes.count()));
                }
                flood.run();
                for (node, roots) in flood.roots.iter().enumerate() {
                    let new =
                        roots.iter().skip(std::mem::replace(&mut learnt[node], roots.count()));
                    new.for_each(|root| seeds.learn(face, node, root.centre));
                }
            }
            flood.roots
        };
        Self { roots: faces.all.iter().map(explore).collect() }
    }
}
