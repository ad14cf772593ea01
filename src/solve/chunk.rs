//! The solved chunk: solvers fill it, and everything above them reads it.
//!
//! ```text
//! solver.solve_sites(&sites, Detail::Rows, &mut chunk);
//! for site in chunk.sites() {
//!     for equilibrium in site.equilibria() { /* label, state, eigenvalues */ }
//! }
//! ```
//!
//! Tables take whole columns instead, with one value per row, and labels once per [`Stretch`]. A row is
//! one equilibrium, and rows are in the order of their sites.

use arrow::buffer::ScalarBuffer;
use num_complex::Complex64;

use super::job::Workspace;
use super::solutions::Solutions;
use super::{Label, SiteIndex, Status, Work};
use crate::model::Sweep;

/// What a solver found at a set of sites. Reusing one for the next call saves its allocations.
#[derive(Default)]
pub struct SolvedChunk {
    solutions: Solutions,
    space: Workspace,
    states: usize,
    /// The columns of `solutions`, which Arrow batches share without a copy.
    columns: Vec<ScalarBuffer<f64>>,
}

impl SolvedChunk {
    /// Replaces the content with what `solve` finds.
    pub(super) fn fill(
        &mut self,
        states: usize,
        solve: impl FnOnce(&mut Workspace, &mut Solutions),
    ) {
        let unless_shared = |column: ScalarBuffer<f64>| column.into_inner().into_vec().ok();
        self.solutions.columns.extend(self.columns.drain(..).filter_map(unless_shared));
        solve(&mut self.space, &mut self.solutions);
        self.solutions.finish();
        self.states = states;
        self.columns.extend(self.solutions.columns.drain(..).map(ScalarBuffer::from));
    }

    pub fn site(&self, index: SiteIndex) -> SiteView<'_> {
        SiteView { chunk: self, index }
    }

    pub fn sites(&self) -> impl Iterator<Item = SiteView<'_>> {
        SiteIndex::all(self.statuses().len()).map(|index| self.site(index))
    }

    /// What the call took.
    pub fn work(&self) -> Work {
        self.solutions.work
    }

    /// One per site.
    pub fn statuses(&self) -> &[Status] {
        &self.solutions.status
    }

    /// One per site.
    pub fn signatures(&self) -> impl Iterator<Item = Signature> {
        let outcomes = self.solutions.outcomes.as_slice();
        let sites = self.solutions.outcome.iter().zip(self.statuses());
        sites.map(|(&id, &status)| Signature::new(outcomes[id as usize].signature, status))
    }

    /// The sites in turn.
    pub fn stretches(&self) -> Vec<Stretch<'_>> {
        let mut stretches = Vec::new();
        let mut statuses = self.statuses();
        for ids in equal_runs(&self.solutions.outcome) {
            let outcome = OutcomeView { solutions: &self.solutions, id: ids[0] };
            let own;
            (own, statuses) = statuses.split_at(ids.len());
            stretches.extend(equal_runs(own).map(|run| Stretch {
                outcome,
                status: run[0],
                sites: run.len(),
            }));
        }
        stretches
    }

    /// One value per row, from its label.
    pub fn by_label<T: Copy>(&self, value: impl Fn(Label) -> T) -> Vec<T> {
        let mut values = Vec::new();
        for Stretch { outcome, sites, .. } in self.stretches() {
            let of_site = Vec::from_iter(outcome.row_labels().map(&value));
            (0..sites).for_each(|_| values.extend_from_slice(&of_site));
        }
        values
    }

    /// One value per row, from its site.
    pub fn by_site<T>(&self, value: impl Fn(SiteIndex) -> T) -> Vec<T> {
        self.solutions.row_site.iter().map(|&site| value(site)).collect()
    }

    /// For each state, one value per row. The chunk must have been solved with rows.
    pub fn state_columns(&self) -> &[ScalarBuffer<f64>] {
        &self.columns[..self.states]
    }

    /// The real and the imaginary parts of each eigenvalue, by falling real part.
    pub fn eigenvalue_columns(&self) -> &[[ScalarBuffer<f64>; 2]] {
        self.columns[self.states..].as_chunks().0
    }
}

/// Consecutive sites with the same outcome and status.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    pub outcome: OutcomeView<'a>,
    pub status: Status,
    pub sites: usize,
}

/// Most runs are long, and a test of many values without branches is quick.
fn equal_runs<T: Copy + PartialEq>(mut values: &[T]) -> impl Iterator<Item = &[T]> {
    const AT_ONCE: usize = 32;
    std::iter::from_fn(move || {
        let first = *values.first()?;
        let is_equal =
            |group: &&[T; AT_ONCE]| group.iter().fold(true, |all, &x| all & (x == first));
        let whole = AT_ONCE * values.as_chunks().0.iter().take_while(is_equal).count();
        let length = whole + values[whole..].iter().take_while(|&&x| x == first).count();
        values.split_off(..length)
    })
}

/// Equal at two sites unless something changes between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature(u64);

impl Signature {
    fn new(of_labels: u64, status: Status) -> Self {
        Self(of_labels << 1 | u64::from(status == Status::Continuum))
    }

    /// That of a site with these equilibria and no continuum.
    pub fn of(labels: impl Iterator<Item = Label>) -> Self {
        Self::new(
            labels.fold(0, |sum, label| sum.wrapping_add(label.signature())),
            Status::Complete,
        )
    }

    pub fn has_continuum(self) -> bool {
        self.0 & 1 == 1
    }
}

/// The result at one site.
#[derive(Clone, Copy)]
pub struct SiteView<'a> {
    chunk: &'a SolvedChunk,
    index: SiteIndex,
}

impl<'a> SiteView<'a> {
    pub fn status(self) -> Status {
        self.chunk.statuses()[self.index.offset()]
    }

    pub fn outcome(self) -> OutcomeView<'a> {
        let solutions = &self.chunk.solutions;
        OutcomeView { solutions, id: solutions.outcome[self.index.offset()] }
    }

    pub fn signature(self) -> Signature {
        let OutcomeView { solutions, id } = self.outcome();
        Signature::new(solutions.outcomes[id as usize].signature, self.status())
    }

    /// In no particular order. The chunk must have been solved with rows.
    pub fn equilibria(self) -> impl Iterator<Item = EquilibriumView<'a>> {
        let chunk = self.chunk;
        let rows = chunk.solutions.rows(self.index).rev();
        rows.zip(self.outcome().labels()).map(|(row, label)| EquilibriumView { label, chunk, row })
    }
}

/// The labels of all the equilibria at a site. Many sites share one.
#[derive(Clone, Copy)]
pub struct OutcomeView<'a> {
    solutions: &'a Solutions,
    id: u32,
}

impl<'a> OutcomeView<'a> {
    fn labels(self) -> impl Iterator<Item = Label> + 'a {
        self.solutions.labels(self.id)
    }

    /// Equal for two outcomes of one chunk if they are the same, and small.
    pub fn id(self) -> usize {
        self.id as usize
    }

    /// In the order of a site's rows.
    pub fn row_labels(self) -> impl Iterator<Item = Label> {
        Vec::from_iter(self.labels()).into_iter().rev()
    }

    pub fn n_equilibria(self) -> u32 {
        self.solutions.outcomes[self.id as usize].equilibria
    }

    pub fn n_stable(self) -> u32 {
        self.solutions.outcomes[self.id as usize].stable
    }

    /// The supports of the stable equilibria, sorted and joined by ` | `.
    pub fn regime(self, sweep: &Sweep) -> String {
        let stable = self.labels().filter(|label| label.kind.is_stable());
        let mut names = Vec::from_iter(stable.map(|label| sweep.support_name(label.support)));
        names.sort_unstable();
        if names.is_empty() { "none".into() } else { names.join(" | ") }
    }
}

/// One equilibrium.
#[derive(Clone, Copy)]
pub struct EquilibriumView<'a> {
    pub label: Label,
    chunk: &'a SolvedChunk,
    row: usize,
}

impl<'a> EquilibriumView<'a> {
    pub fn state(self) -> impl Iterator<Item = f64> + 'a {
        self.chunk.state_columns().iter().map(move |column| column[self.row])
    }

    /// By falling real part.
    pub fn eigenvalues(self) -> impl Iterator<Item = Complex64> + 'a {
        let parts = self.chunk.eigenvalue_columns().iter();
        parts.map(move |[re, im]| Complex64::new(re[self.row], im[self.row]))
    }
}

#[cfg(test)]
mod tests {
    use super::SolvedChunk;
    use crate::model::{Overrides, Sweep};
    use crate::solve::{Detail, Method, Sites, Solver};

    /// The equilibria are 0, with the eigenvalue `k`, and `k`, with the eigenvalue `-k`.
    fn logistic(method: Method) -> Solver {
        let text =
            "[equations]\nx = 'x*(k - x)'\n[sweep]\nk = { from = 1, to = 200, points = 200 }";
        Solver::new(Sweep::parse(text, &Overrides::new()).unwrap(), method).unwrap()
    }

    #[test]
    fn each_site_sees_its_own_states_with_their_own_labels() {
        for method in [Method::Elimination, Method::Interval] {
            let mut chunk = SolvedChunk::default();
            logistic(method).solve_sites(&Sites::Range(10..150), Detail::Rows, &mut chunk);
            assert_eq!(chunk.sites().count(), 140);
            for (site, k) in chunk.sites().zip((11..).map(f64::from)) {
                assert_eq!(site.equilibria().count(), 2);
                for equilibrium in site.equilibria() {
                    let [state, slope] =
                        if equilibrium.label.kind.is_stable() { [k, -k] } else { [0.0, k] };
                    assert!(equilibrium.state().all(|x| (x - state).abs() < 1e-9));
                    assert!(equilibrium.eigenvalues().all(|value| (value - slope).norm() < 1e-9));
                }
            }
        }
    }

    #[test]
    fn a_column_that_a_table_holds_outlives_the_next_call() {
        let solver = logistic(Method::Auto);
        let mut chunk = SolvedChunk::default();
        solver.solve_sites(&Sites::Range(0..1), Detail::Rows, &mut chunk);
        let held = chunk.state_columns()[0].clone();
        assert_eq!(held.as_ptr(), chunk.state_columns()[0].as_ptr());
        solver.solve_sites(&Sites::Range(6..7), Detail::Rows, &mut chunk);
        assert_eq!(held.iter().sum::<f64>(), 1.0);
        assert_eq!(chunk.state_columns()[0].iter().sum::<f64>(), 7.0);
    }
}
