//! Points at which a swept parameter makes a 0/0 cancel, as `g = 0` does in `g*x*y/(x + y)`.
//!
//! A plan for the whole grid leaves out the place where such a term has no value. Where a
//! coefficient is zero, the model is therefore simplified anew, and solved again if that changes it.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::coefficients::{Coefficients, Vanishing};
use super::{SiteIndex, Sites};
use crate::algebra::Rational;
use crate::model::{Grid, System, suspects};

/// The simplified models that are remembered.
const REMEMBERED: usize = 256;

/// Axes, each with its exact value.
type Values = Vec<(usize, Rational)>;

/// Finds those points. `T` is what solves a simplified model.
pub struct SwitchedOff<T> {
    coefficients: Coefficients,
    /// `None` where the model does not change.
    simplified: Mutex<FxHashMap<Values, Option<Arc<T>>>>,
}

impl<T> SwitchedOff<T> {
    /// `None` if no point can be of this kind.
    pub fn new(system: &System) -> Option<Self> {
        let everywhere = system.everywhere();
        if system.ranges.is_empty() || suspects(system, &everywhere).is_empty() {
            return None;
        }
        Some(Self { coefficients: Coefficients::new(system)?, simplified: Mutex::default() })
    }

    /// The positions among `sites` at which the model simplifies, grouped by what `plan` made of it.
    pub fn groups(
        &self,
        system: &System,
        grid: &Grid,
        sites: &Sites,
        plan: impl Fn(System) -> T,
    ) -> Vec<(Arc<T>, Vec<SiteIndex>)> {
        let mut groups: Vec<(Values, Vec<SiteIndex>)> = Vec::new();
        for Vanishing { position, single_axes, joint_axes } in
            self.coefficients.vanishing(grid, sites)
        {
            let mut values = sites.get(position).exact(grid);
            values.retain(|value| (single_axes | joint_axes) >> value.0 & 1 == 1);
            match groups.iter_mut().rfind(|group| group.0 == values) {
                Some(group) => group.1.push(position),
                None => groups.push((values, vec![position])),
            }
        }
        let planned = |(values, positions): (Values, Vec<SiteIndex>)| {
            let mut known = self.simplified.lock().unwrap_or_else(PoisonError::into_inner);
            if known.len() >= REMEMBERED {
                known.clear();
            }
            let simplify =
                |values: &Values| system.cancelling(values).map(|system| Arc::new(plan(system)));
            Some((known.entry(values).or_insert_with_key(simplify).clone()?, positions))
        };
        groups.into_iter().filter_map(planned).collect()
    }
}
