//! Carries known equilibria to sites nearby.

use super::faces::Faces;
use super::flood::Flood;
use super::links::Links;
use super::places::Places;
use super::rows::Rows;
use super::slices::Group;
use crate::solve::job::{Guide, Job};

/// Guides, sorted by their faces.
pub struct Guides<'a> {
    guides: &'a [Guide<'a>],
    places: Places,
    /// The position of a face, and that of a guide on it.
    by_face: Vec<(usize, usize)>,
}

impl<'a> Guides<'a> {
    pub fn new(faces: &Faces, job: &Job<'a>) -> Self {
        let guides = job.guides;
        let face = |(at, guide): (usize, &Guide)| {
            Some((faces.holding(guide.label.piece, guide.label.support)?, at))
        };
        let mut by_face = Vec::from_iter(guides.iter().enumerate().filter_map(face));
        by_face.sort_unstable();
        let sites = Vec::from_iter(guides.iter().map(|guide| guide.site));
        Self { guides, places: Places::of_sites(&faces.symbols, job.grid, &sites), by_face }
    }

    /// The positions of the faces that have any.
    pub fn faces(&self) -> impl Iterator<Item = usize> {
        self.by_face.chunk_by(|a, b| a.0 == b.0).map(|alike| alike[0].0)
    }

    /// Sends those of the flood's `face` to each of its places.
    pub fn lead(&self, face: usize, flood: &mut Flood) {
        let first = self.by_face.partition_point(|guide| guide.0 < face);
        for &(_, at) in self.by_face[first..].iter().take_while(|guide| guide.0 == face) {
            let root =
                Vec::from_iter(flood.face.live.iter().map(|&state| self.guides[at].state[state]));
            (0..flood.places.count())
                .for_each(|place| flood.send(&root, self.places.at(at), place));
        }
    }
}

/// Lists at each site what the job's guides lead to.
pub fn follow_guides<P>(faces: &Faces, group: &Group<P>, job: &mut Job) {
    let guides = Guides::new(faces, job);
    let places = Places::of_sites(&faces.symbols, job.grid, &group.sites);
    let links = Links::default();
    let mut rows = Rows::new(faces, &places);
    for face in guides.faces() {
        let mut flood = Flood::new(faces, &faces.all[face], &places, &links);
        guides.lead(face, &mut flood);
        flood.finish(&mut rows, job);
    }
    rows.commit(&group.positions, &[], job);
}
