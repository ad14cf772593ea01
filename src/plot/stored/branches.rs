//! Joins the equilibria along one axis into branches.
//!
//! Two equilibria are joined only if they nearly touch in the figure. Where they do not, the solver
//! fills in values between, until they do or the gap is shown to be real. So a branch runs through
//! its folds on the coarsest grid, and no line crosses a jump or a pole.

use std::collections::BTreeMap;

use crate::algebra::StateSet;
use crate::plot::draw::Ruler;
use crate::solve::{Detail, EquilibriumView, Site, SiteView, Sites, SolvedChunk, Solver, Status};
use crate::stability::Kind;

/// The longest link, as a share of any state's axis.
const TOUCHING: f64 = 0.008;
/// The widest and the narrowest space between columns, as shares of the parameter's axis.
const WIDEST: f64 = 1.0 / 300.0;
const NARROWEST: f64 = 1e-9;
/// The narrowest space beside an `incomplete` point, where each solve is dear: about a pixel.
const NARROWEST_IF_FAILING: f64 = 1e-3;
/// The space in which a branch may change its style unseen: a tenth of a pixel.
const STYLE_CHANGE: f64 = 1e-4;
/// Values of the parameter that are relatively closer than this differ by rounding alone.
const ROUNDING: f64 = 1e-14;
const MAX_SOLVES: usize = 8000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stability {
    Unstable,
    /// The eigenvalues do not say.
    Undecided,
    Stable,
}

impl Stability {
    pub fn of(kind: Kind, unstable: usize) -> Self {
        match kind {
            _ if kind.is_stable() => Self::Stable,
            Kind::Nonsmooth => Self::Undecided,
            _ if unstable > 0 => Self::Unstable,
            _ => Self::Undecided,
        }
    }
}

pub struct DrawnEquilibrium {
    pub state: Vec<f64>,
    pub stability: Stability,
}

/// The equilibria at one value of the parameter.
pub struct CrossSection {
    pub share: f64,
    pub status: Status,
    pub nodes: Vec<DrawnEquilibrium>,
    /// Whether the run covers the way to the next column.
    pub goes_on: bool,
}

/// The states that are present, and the stability.
pub type Class = (StateSet, Stability);
/// Shares of the parameter's axis, each with a state.
pub type DrawnBranch<'a> = Vec<(f64, &'a [f64])>;

impl DrawnEquilibrium {
    pub fn class(&self) -> Class {
        ((0..self.state.len()).filter(|&at| self.state[at] != 0.0).collect(), self.stability)
    }
}

/// The pairs of nodes that touch, the closest first. No node is in two.
fn pairs(left: &CrossSection, right: &CrossSection, rulers: &[Ruler]) -> Vec<(usize, usize)> {
    let mut near = Vec::new();
    for (i, a) in left.nodes.iter().enumerate() {
        for (j, b) in right.nodes.iter().enumerate() {
            let shown = |node: &DrawnEquilibrium, at: usize| {
                rulers[at].share(node.state[at]).clamp(-0.1, 1.1)
            };
            let gap =
                (0..rulers.len()).map(|at| (shown(a, at) - shown(b, at)).abs()).fold(0.0, f64::max);
            near.extend((gap <= TOUCHING).then_some((a.class() != b.class(), gap, i, j)));
        }
    }
    near.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut chosen: Vec<(usize, usize)> = Vec::new();
    for (_, _, i, j) in near {
        if chosen.iter().all(|pair| pair.0 != i && pair.1 != j) {
            chosen.push((i, j));
        }
    }
    chosen
}

/// Solves anywhere along one line of the grid.
pub struct Filler<'a> {
    pub solver: Solver,
    pub ruler: &'a Ruler,
    pub axis: usize,
    /// Any point of the line.
    pub point: u64,
    pub solves: usize,
}

impl Filler<'_> {
    pub fn solve(&self, sites: &[Site]) -> Vec<CrossSection> {
        let mut solved = SolvedChunk::default();
        if !sites.is_empty() {
            self.solver.solve_sites(&Sites::Listed(sites), Detail::Rows, &mut solved);
        }
        let node = |equilibrium: EquilibriumView| DrawnEquilibrium {
            state: equilibrium.state().collect(),
            stability: Stability::of(equilibrium.label.kind, equilibrium.label.unstable.into()),
        };
        let column = |(solved, site): (SiteView, &Site)| CrossSection {
            share: self.ruler.share(site.value(self.solver.sweep().grid(), self.axis)),
            status: solved.status(),
            nodes: solved.equilibria().map(node).collect(),
            goes_on: true,
        };
        solved.sites().zip(sites).map(column).collect()
    }

    /// Halves each space that `is_open` until none is. Returns whether the budget sufficed.
    fn fill(
        &mut self,
        columns: &mut Vec<CrossSection>,
        is_open: impl Fn(&CrossSection, &CrossSection) -> bool,
    ) -> bool {
        loop {
            let open =
                columns.windows(2).filter(|pair| pair[0].goes_on && is_open(&pair[0], &pair[1]));
            let sites = Vec::from_iter(open.map(|pair| {
                let value = self.ruler.value(pair[0].share.midpoint(pair[1].share));
                Site { point: self.point, moved: Some((self.axis, value)) }
            }));
            self.solves += sites.len();
            if sites.is_empty() || self.solves > MAX_SOLVES {
                return sites.is_empty();
            }
            columns.extend(self.solve(&sites));
            columns.sort_by(|a, b| a.share.total_cmp(&b.share));
        }
    }

    pub fn fill_evenly(&mut self, columns: &mut Vec<CrossSection>) {
        self.fill(columns, |left, right| right.share - left.share > WIDEST);
    }

    /// Returns whether every gap that is left is real.
    pub fn close_gaps(&mut self, columns: &mut Vec<CrossSection>, rulers: &[Ruler]) -> bool {
        let span = self.ruler.hi - self.ruler.lo;
        let narrowest =
            NARROWEST.max(ROUNDING * self.ruler.hi.abs().max(self.ruler.lo.abs()) / span);
        self.fill(columns, |left, right| {
            let pairs = pairs(left, right, rulers);
            let width = right.share - left.share;
            let is_broken = pairs.len() < left.nodes.len().max(right.nodes.len());
            let changes =
                pairs.iter().any(|&(i, j)| left.nodes[i].class() != right.nodes[j].class());
            // Where the solver fails, each solve is slow and the next would fail too.
            let fails = left.status == Status::Incomplete || right.status == Status::Incomplete;
            (is_broken && width > if fails { NARROWEST_IF_FAILING } else { narrowest })
                || (changes && !fails && width > STYLE_CHANGE)
        })
    }
}

/// The branches of each class. A node that touches no other is a branch of one point.
pub fn branches<'a>(
    columns: &'a [CrossSection],
    rulers: &[Ruler],
) -> BTreeMap<Class, Vec<DrawnBranch<'a>>> {
    let mut all: Vec<(Class, DrawnBranch)> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    for (at, column) in columns.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| &columns[at]).filter(|before| before.goes_on);
        let pairs = before.map_or_else(Vec::new, |before| pairs(before, column, rulers));
        let extend = |(j, node): (usize, &'a DrawnEquilibrium)| {
            let vertex = (column.share, &node.state[..]);
            if let Some(branch) = pairs.iter().find(|pair| pair.1 == j).map(|pair| open[pair.0]) {
                all[branch].1.push(vertex);
                if all[branch].0 == node.class() {
                    return branch;
                }
            }
            all.push((node.class(), vec![vertex]));
            all.len() - 1
        };
        open = Vec::from_iter(column.nodes.iter().enumerate().map(extend));
    }
    let mut classes: BTreeMap<Class, Vec<DrawnBranch>> = BTreeMap::new();
    all.into_iter().for_each(|(class, branch)| classes.entry(class).or_default().push(branch));
    classes
}
