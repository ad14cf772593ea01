//! Plans of their own for the slices of the grid on which a coefficient is zero.
//!
//! Without travel, for one, a model of patches has more faces and fewer complex roots.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::model::{Grid, System};
use crate::solve::coefficients::{Coefficients, Vanishing};
use crate::solve::job::Job;
use crate::solve::{Site, SiteIndex};

/// The slices whose plans are remembered.
const REMEMBERED: usize = 64;

/// Axes, each with the index that it is fixed at.
pub type FixedAxes = Vec<(usize, u64)>;

/// Threads that need the same plan wait for the first. `None` if the slice cannot be planned.
type Slot<P> = Arc<OnceLock<Option<Arc<P>>>>;

pub struct Slices<P> {
    pub generic: Arc<P>,
    coefficients: Option<Coefficients>,
    plans: Mutex<FxHashMap<FixedAxes, Slot<P>>>,
}

/// The sites of a job that share a plan.
pub struct Group<P> {
    pub plan: Arc<P>,
    pub positions: Vec<SiteIndex>,
    pub sites: Vec<Site>,
    /// For each, whether a coefficient vanishes there that the plan takes for non-zero.
    pub is_special: Vec<bool>,
}

impl<P> Slices<P> {
    pub fn new(system: &System, generic: P) -> Self {
        Self {
            generic: Arc::new(generic),
            coefficients: Coefficients::new(system),
            plans: Mutex::default(),
        }
    }

    /// `plan` is given the system with the slice's parameters put in.
    pub fn groups(
        &self,
        job: &Job,
        plan: impl Fn(&System, &Grid, &FixedAxes) -> Option<P>,
    ) -> Vec<Group<P>> {
        let grid = job.grid;
        let vanishing = self.coefficients.iter().flat_map(|all| all.vanishing(grid, job.sites));
        let mut vanishing = vanishing.peekable();
        let mut groups: Vec<(FixedAxes, bool, Group<P>)> = Vec::new();
        for position in SiteIndex::all(job.sites.count()) {
            let site = job.sites.get(position);
            let zero = vanishing.next_if(|zero| zero.position == position);
            let single_axes = zero.map_or(0, |zero| zero.single_axes);
            let axes =
                (grid.sampled()..grid.axes().len()).filter(|axis| single_axes >> axis & 1 == 1);
            let fixed: FixedAxes =
                axes.filter_map(|axis| Some((axis, site.index(grid, axis)?))).collect();
            let at = groups.iter().position(|group| group.0 == fixed).unwrap_or_else(|| {
                let own = (!fixed.is_empty()).then(|| self.slice(job, &fixed, &plan)).flatten();
                let is_planned = own.is_some();
                let plan = own.unwrap_or_else(|| self.generic.clone());
                let group = Group {
                    plan,
                    positions: Vec::new(),
                    sites: Vec::new(),
                    is_special: Vec::new(),
                };
                groups.push((fixed, is_planned, group));
                groups.len() - 1
            });
            let (_, is_planned, group) = &mut groups[at];
            group.positions.push(position);
            group.sites.push(site);
            let is_in_slice =
                |zero: Vanishing| zero.single_axes.trailing_zeros() as usize >= grid.sampled();
            group.is_special.push(
                zero.is_some_and(|zero| zero.joint_axes != 0 || !*is_planned || !is_in_slice(zero)),
            );
        }
        groups.into_iter().map(|group| group.2).collect()
    }

    fn slice(
        &self,
        job: &Job,
        fixed: &FixedAxes,
        plan: impl Fn(&System, &Grid, &FixedAxes) -> Option<P>,
    ) -> Option<Arc<P>> {
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if plans.len() >= REMEMBERED {
            plans.clear();
        }
        let slot = plans.entry(fixed.clone()).or_default().clone();
        drop(plans);
        let build = || {
            let exact = |&(axis, index): &(usize, u64)| (axis, job.grid.axes()[axis].exact(index));
            let system = job.system.fixing(&Vec::from_iter(fixed.iter().map(exact)));
            plan(&system, job.grid, fixed).map(Arc::new)
        };
        slot.get_or_init(build).clone()
    }
}
