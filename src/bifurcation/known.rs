//! The equilibria that are already known at grid points.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::solve::{Guide, Label, Site, SiteView, Status};

#[derive(Default)]
pub struct KnownEquilibria {
    points: FxHashMap<u64, (Status, Range<usize>)>,
    labels: Vec<Label>,
    states: Vec<f64>,
}

impl KnownEquilibria {
    /// The site must have been solved with rows.
    pub fn add(&mut self, point: u64, site: SiteView) {
        let first = self.labels.len();
        for equilibrium in site.equilibria() {
            self.labels.push(equilibrium.label);
            self.states.extend(equilibrium.state());
        }
        self.points.insert(point, (site.status(), first..self.labels.len()));
    }

    pub fn clear(&mut self) {
        self.points.clear();
        self.labels.clear();
        self.states.clear();
    }

    pub(super) fn at(&self, point: u64) -> Option<(Status, Vec<Guide<'_>>)> {
        let (status, rows) = self.points.get(&point)?;
        let width = self.states.len() / self.labels.len().max(1);
        let guide = |row: usize| Guide {
            site: Site::on_grid(point),
            label: self.labels[row],
            state: &self.states[row * width..][..width],
        };
        Some((*status, rows.clone().map(guide).collect()))
    }
}
