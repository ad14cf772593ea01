//! The search: real roots from seeded starts, followed over the grid, with no proof that all are found.
//!
//! Starts are tried once, at the nodes of a lattice, and what they find is spread over all nodes
//! (`atlas`). A set of sites takes roots from the nodes around some of its sites, and spreads them
//! over the rest. Roots outside the domain are followed too, since they may enter it.

mod atlas;
mod seeds;

use std::sync::OnceLock;

use super::faces::Faces;
use super::flood::Flood;
use super::guides::{Guides, follow_guides};
use super::lattice::Lattice;
use super::links::Links;
use super::places::Places;
use super::rows::Rows;
use super::slices::{FixedAxes, Group, Slices};
use crate::model::{Grid, System};
use crate::solve::job::Job;
use atlas::{Atlas, choose_faces};

/// The most nodes of the lattice, in all and along one axis.
const NODES: [usize; 2] = [144, 48];
/// The outer nodes lie this share of a spacing within the ends of an axis.
const INSET: f64 = 0.03;

struct Plan {
    faces: Faces,
    lattice: Lattice,
    nodes: Places,
    atlas: OnceLock<Atlas>,
}

pub struct Search {
    slices: Slices<Plan>,
    initial: Vec<Option<f64>>,
}

impl Search {
    pub fn new(system: &System, grid: &Grid, initial: &[Option<f64>]) -> Self {
        let generic = Plan::new(system, grid, &Vec::new(), initial);
        Self { slices: Slices::new(system, generic), initial: initial.into() }
    }

    /// About the most equilibria that one point may have.
    pub fn most_equilibria(&self) -> usize {
        let faces = self.slices.generic.faces.all.iter();
        faces.map(|face| if face.system.is_affine { 1 } else { 3 }).sum()
    }

    fn groups(&self, job: &Job) -> Vec<Group<Plan>> {
        self.slices
            .groups(job, |system, grid, fixed| Some(Plan::new(system, grid, fixed, &self.initial)))
    }

    pub fn solve(&self, job: &mut Job) {
        for group in self.groups(job) {
            group.plan.solve(&group, &self.initial, job);
        }
    }

    /// Lists only what the job's guides lead to.
    pub fn follow(&self, job: &mut Job) {
        for group in self.groups(job) {
            follow_guides(&group.plan.faces, &group, job);
        }
    }
}

impl Plan {
    fn new(system: &System, grid: &Grid, fixed: &FixedAxes, initial: &[Option<f64>]) -> Self {
        let mut faces = Faces::new(system);
        let lattice = Lattice::new(grid, fixed, NODES, INSET);
        let nodes = lattice.places(&faces.symbols);
        choose_faces(&mut faces, &nodes, initial);
        Self { faces, lattice, nodes, atlas: OnceLock::new() }
    }

    fn solve(&self, group: &Group<Self>, initial: &[Option<f64>], job: &mut Job) {
        let Self { faces, lattice, nodes, .. } = self;
        let grid = job.grid;
        let atlas = self.atlas.get_or_init(|| {
            let links = Links::new(&Vec::from_iter(0..nodes.count() as u64), &lattice.shape(), 1);
            Atlas::new(faces, nodes, &links, initial)
        });
        let places = Places::of_sites(&faces.symbols, grid, &group.sites);
        let shape = grid.shape();
        let periods = Vec::from_iter(
            shape.iter().zip(lattice.shape()).map(|(points, nodes)| points.div_ceil(nodes)),
        );
        let points = Vec::from_iter(group.sites.iter().map(|site| site.point));
        let no_links = Links::default();
        let links = match group.sites.iter().all(|site| site.moved.is_none())
            && points.is_sorted_by(|a, b| a < b)
        {
            true => Links::new(&points, &shape, *periods.last().unwrap_or(&1)),
            false => Links::default(),
        };
        // Each node serves the site nearest to it, and the rim takes the nodes beyond it too.
        let mut entries = Vec::new();
        for (place, &site) in group.sites.iter().enumerate() {
            let is_rim = |axis: usize| axis < grid.sampled() || !links.is_inner(place, axis);
            let is_entry = |axis: usize| {
                is_rim(axis) || grid.index(site.point, axis).is_multiple_of(periods[axis])
            };
            if (0..shape.len()).all(is_entry) {
                entries.extend(
                    lattice.around(grid, site, is_rim).into_iter().map(|node| (node, place)),
                );
            }
        }
        let guides = Guides::new(faces, job);
        let mut rows = Rows::new(faces, &places);
        for (at, face) in faces.all.iter().enumerate() {
            let is_affine = face.system.is_affine;
            let mut flood =
                Flood::new(faces, face, &places, if is_affine { &no_links } else { &links });
            if is_affine {
                (0..places.count()).for_each(|place| flood.solve_affine(place));
            } else {
                guides.lead(at, &mut flood);
                for &(node, place) in &entries {
                    atlas.roots[at][node]
                        .iter()
                        .for_each(|root| flood.send(root.centre, nodes.at(node), place));
                }
            }
            flood.finish(&mut rows, job);
        }
        rows.commit(&group.positions, &[], job);
    }
}
