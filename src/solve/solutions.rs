//! What a solver found at a set of sites, in columns.
//!
//! Neighbouring points mostly have equilibria of the same kinds, so a point stores only the id of
//! its [`Outcome`]. Solvers add each site once, in any order, and [`Solutions::finish`] sorts them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Label, SiteIndex, Status, Work};
use crate::expr::batch::vectorised;

/// A list of labels, as its last label and the outcome before it.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    last: Option<(u32, Label)>,
    pub equilibria: u32,
    pub stable: u32,
    /// The sum of the labels' signatures, so that their order does not matter.
    pub signature: u64,
}

#[derive(Default)]
pub struct Solutions {
    pub status: Vec<Status>,
    /// For each site, an index into [`Self::outcomes`].
    pub outcome: Vec<u32>,
    pub outcomes: Vec<Outcome>,
    pub row_site: Vec<SiteIndex>,
    /// The states, then the real and imaginary part of each eigenvalue.
    pub columns: Vec<Vec<f64>>,
    pub work: Work,
    successors: FxHashMap<(u32, Label), u32>,
    /// Whether some site was given its rows after a later one.
    is_shuffled: bool,
}

impl Solutions {
    /// Starts afresh. With no columns, no rows are kept.
    pub(super) fn reset(&mut self, sites: usize, columns: usize) {
        self.status.clear();
        self.status.resize(sites, Status::Complete);
        self.outcome.clear();
        self.outcome.resize(sites, 0);
        self.outcomes.clear();
        self.outcomes.push(Outcome { last: None, equilibria: 0, stable: 0, signature: 0 });
        self.successors.clear();
        self.columns.resize_with(columns, Vec::new);
        for column in &mut self.columns {
            column.clear();
            column.reserve(self.row_site.capacity());
        }
        self.is_shuffled = false;
        self.row_site.clear();
        self.work = Work::default();
    }

    pub(super) fn degrade(&mut self, site: SiteIndex, status: Status) {
        self.status[site.offset()] = self.status[site.offset()].max(status);
    }

    /// The outcome that has these labels.
    pub(super) fn outcome_of(&mut self, labels: impl Iterator<Item = Label>) -> u32 {
        labels.fold(0, |before, label| self.successor(before, label))
    }

    /// Gives each of the `sites` all its equilibria, which have the same labels at each.
    /// `values(equilibrium, column)` has one value per site.
    pub(super) fn add<'a>(
        &mut self,
        sites: &[SiteIndex],
        labels: impl Iterator<Item = Label>,
        values: impl Fn(usize, usize) -> &'a [f64],
    ) {
        let outcome = self.outcome_of(labels);
        let outcomes = self.outcome.as_mut_slice();
        sites.iter().for_each(|&site| outcomes[site.offset()] = outcome);
        let each = self.outcomes[outcome as usize].equilibria as usize;
        if self.columns.is_empty() || each == 0 {
            return;
        }
        let falls = sites.windows(2).fold(false, |falls, pair| falls | (pair[1] < pair[0]));
        self.is_shuffled |= falls || sites.first() < self.row_site.last();
        interleave(&mut self.row_site, each, sites.len(), |_| sites);
        for (at, column) in self.columns.iter_mut().enumerate() {
            interleave(column, each, sites.len(), |equilibrium| values(equilibrium, at));
        }
    }

    /// Gives the `sites`, which rise, what `other` has found at them in turn.
    pub(super) fn replace(&mut self, sites: &[SiteIndex], other: &Self) {
        let kept =
            Vec::from_iter(self.row_site.iter().map(|site| sites.binary_search(site).is_err()));
        retain(&mut self.row_site, &kept);
        self.columns.iter_mut().for_each(|column| retain(column, &kept));
        for (own, &site) in SiteIndex::all(sites.len()).zip(sites) {
            self.copy_site(site, other, own);
        }
        self.work += other.work;
    }

    /// What was found at the `sites` in turn. The rows must be kept, and in order.
    pub(super) fn select(&self, sites: &[SiteIndex]) -> Self {
        let mut selected = Self::default();
        selected.reset(sites.len(), self.columns.len());
        for (own, &site) in SiteIndex::all(sites.len()).zip(sites) {
            selected.copy_site(own, self, site);
        }
        selected
    }

    /// Gives the sites from `first` on what `other` has found at its own. Its rows must be in order.
    pub(super) fn insert(&mut self, first: u32, other: &Self) {
        let count = other.status.len();
        for (site, own) in SiteIndex::within(first..first + count as u32).zip(SiteIndex::all(count))
        {
            self.copy_site(site, other, own);
        }
        self.work += other.work;
    }

    fn copy_site(&mut self, site: SiteIndex, other: &Self, source: SiteIndex) {
        let labels = Vec::from_iter(other.labels(other.outcome[source.offset()]));
        let first = other.rows(source).start;
        self.add(&[site], labels.into_iter().rev(), |row, column| {
            &other.columns[column][first + row..][..1]
        });
        self.status[site.offset()] = other.status[source.offset()];
    }

    fn successor(&mut self, before: u32, label: Label) -> u32 {
        *self.successors.entry((before, label)).or_insert_with(|| {
            let earlier = self.outcomes[before as usize];
            self.outcomes.push(Outcome {
                last: Some((before, label)),
                equilibria: earlier.equilibria + 1,
                stable: earlier.stable + u32::from(label.kind.is_stable()),
                signature: earlier.signature.wrapping_add(label.signature()),
            });
            self.outcomes.len() as u32 - 1
        })
    }

    pub(super) fn finish(&mut self) {
        if !std::mem::take(&mut self.is_shuffled) {
            return;
        }
        let mut end = 0;
        let neighbours = self.row_site.chunk_by(|a, b| b.offset().wrapping_sub(a.offset()) <= 1);
        let mut runs = Vec::from_iter(neighbours.map(|run| {
            end += run.len();
            end - run.len()..end
        }));
        runs.sort_unstable_by_key(|run| self.row_site[run.start]);
        reorder(&mut self.row_site, &runs);
        self.columns.iter_mut().for_each(|column| reorder(column, &runs));
    }

    pub fn rows(&self, site: SiteIndex) -> Range<usize> {
        self.row_site.partition_point(|&own| own < site)
            ..self.row_site.partition_point(|&own| own <= site)
    }

    /// The labels of an outcome, last first.
    pub fn labels(&self, outcome: u32) -> impl Iterator<Item = Label> {
        std::iter::successors(self.outcomes[outcome as usize].last, |step| {
            self.outcomes[step.0 as usize].last
        })
        .map(|step| step.1)
    }
}

/// Appends the first of each source, then the second of each, and so on up to `length`.
fn interleave<'a, T: Copy + Default + 'a>(
    out: &mut Vec<T>,
    sources: usize,
    length: usize,
    source: impl Fn(usize) -> &'a [T],
) {
    /// A known number of sources becomes vector shuffles.
    #[inline(always)]
    fn fixed<T: Copy, const N: usize>(out: &mut [T], sources: [&[T]; N]) {
        let (rows, _) = out.as_chunks_mut::<N>();
        let sources = sources.map(|source| &source[..rows.len()]);
        for (at, row) in rows.iter_mut().enumerate() {
            *row = sources.map(|source| source[at]);
        }
    }
    let first = out.len();
    out.resize(first + sources * length, T::default());
    let out = &mut out[first..];
    vectorised(
        #[inline(always)]
        || match sources {
            1 => fixed::<T, 1>(out, std::array::from_fn(source)),
            2 => fixed::<T, 2>(out, std::array::from_fn(source)),
            3 => fixed::<T, 3>(out, std::array::from_fn(source)),
            4 => fixed::<T, 4>(out, std::array::from_fn(source)),
            _ => {
                for at in 0..sources {
                    let rows = out.chunks_exact_mut(sources);
                    rows.zip(source(at)).for_each(|(row, &value)| row[at] = value);
                }
            }
        },
    );
}

fn reorder<T: Copy>(values: &mut Vec<T>, runs: &[Range<usize>]) {
    let mut sorted = Vec::with_capacity(values.capacity());
    runs.iter().for_each(|run| sorted.extend_from_slice(&values[run.clone()]));
    *values = sorted;
}

fn retain<T>(values: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    values.retain(|_| kept.next() == Some(&true));
}
