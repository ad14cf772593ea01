//! Solves single points, and keeps the plans that serve more than one.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use bifsweep::cli::point_as_json;
use bifsweep::internals::{Probe, Settings, Signs};
use bifsweep::{InputError, Method, Overrides, Solver, Sweep};

const REMEMBERED: usize = 64;

#[derive(Default)]
pub struct Points(Mutex<HashMap<Signs, Option<Probe>>>);

impl Points {
    fn probed(&self, sweep: &Sweep, values: &[String]) -> Option<String> {
        let settings = Settings::new(values)?;
        let signs = settings.signs();
        // A plan is taken out while in use, so that no thread waits for another.
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&signs);
        let mut probe = kept.unwrap_or_else(|| Probe::new(sweep, &settings));
        let found = probe.as_mut().and_then(|probe| {
            let (solution, parameters) = probe.solve(&settings)?;
            Some(point_as_json(probe.sweep(), &solution, &parameters, &[]).to_string())
        });
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() >= REMEMBERED {
            known.clear();
        }
        known.insert(signs, probe);
        found
    }

    /// The point with these `values`, as JSON without its undefined places. Where no kept plan proves it, it is planned on its own.
    pub fn solve(
        &self,
        sweep: &Sweep,
        values: Vec<String>,
        method: Method,
    ) -> Result<String, InputError> {
        if method == Method::Auto
            && let Some(found) = self.probed(sweep, &values)
        {
            return Ok(found);
        }
        let sweep = sweep.overridden(&values.into_iter().fold(Overrides::new(), Overrides::set))?;
        let solution = Solver::solve_defaults(&sweep, method)?;
        let point = sweep.at_defaults()?;
        Ok(point_as_json(&point, &solution, point.parameters(), &[]).to_string())
    }
}
