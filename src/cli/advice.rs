//! Advice that fits the cause.

use std::time::{Duration, Instant};

use bifsweep::{Error, Method, Solver, Summary, Sweep};

use super::text;

/// A run that takes longer than this is worth a warning, if the search takes this share of it.
const LONG_RUN: Duration = Duration::from_secs(60);
const FAR_FASTER: u32 = 5;
/// A brief estimate errs on the long side, so only one that looks long is made again with more effort.
const EFFORTS: [Duration; 4] = [
    Duration::from_millis(2),
    Duration::from_millis(8),
    Duration::from_millis(40),
    Duration::from_millis(400),
];
/// Points that are solved one by one, which costs several times what a run takes for them.
const GLANCES: u64 = 2;
/// A lone point that is quicker than this is nearly all overhead, and takes so many times less in a run.
const QUICK_POINT: Duration = Duration::from_micros(100);
const OVERHEAD: f64 = 10.0;

/// The first state whose domain has an end, as a line for `[domain]` without one.
fn widened(sweep: &Sweep) -> Option<String> {
    let mut ranges = sweep.states().iter().zip(sweep.domain());
    let (state, _) = ranges.find(|(_, (lo, hi))| lo.is_finite() || hi.is_finite())?;
    Some(format!("{state} = [-inf, inf]"))
}

/// Why the domain may have no equilibrium at all, where that is proved.
pub fn when_empty(sweep: &Sweep) -> &'static str {
    match widened(sweep) {
        Some(_) => "there is no equilibrium in the domain; [domain] widens it",
        None => "the model has no equilibrium at all",
    }
}

/// What may help at points that are `incomplete`.
pub fn when_incomplete(solver: &Solver) -> &'static str {
    let is_unbounded =
        solver.sweep().domain().iter().any(|(lo, hi)| lo.is_infinite() || hi.is_infinite());
    match solver.method() {
        Method::Interval | Method::Search if is_unbounded => {
            "bounds for every state in [domain] may help"
        }
        Method::Interval | Method::Search => "narrower bounds in [domain] may help",
        _ => {
            "such points mostly lie on a bifurcation, or where an equilibrium is almost at infinity"
        }
    }
}

/// The closing lines of a run that has listed no equilibrium.
pub fn on_empty_run(solver: &Solver, summary: &Summary) -> Vec<String> {
    let sweep = solver.sweep();
    if summary.incomplete + summary.unproved > 0 {
        return vec!["No equilibrium was found, but none is ruled out. Values near one in [initial] help the search.".into()];
    }
    match widened(sweep) {
        Some(line) => vec![
            "No point has an equilibrium there. If a state may be negative or lie outside it, widen [domain]:".into(),
            "  [domain]".into(),
            format!("  {line}"),
        ],
        None => vec![
            "No point has an equilibrium, and the domain is unbounded. Check the signs and the parameters.".into(),
            "A state that only accumulates, such as a count of deaths, belongs under [counters].".into(),
        ],
    }
}

/// A warning, if the proof will take long on so many `workers` and the search would not.
pub fn on_long_run(solver: &Solver, workers: u32) -> Result<Option<String>, Error> {
    slow_proof(solver, workers, "--solver search")
}

/// The same, where `choice` is how the search is asked for.
pub fn slow_proof(solver: &Solver, workers: u32, choice: &str) -> Result<Option<String>, Error> {
    let sweep = solver.sweep();
    let points = sweep.grid().points();
    if solver.method() == Method::Search || points <= GLANCES {
        return Ok(None);
    }
    let begun = Instant::now();
    (1..=GLANCES).for_each(|glance| drop(solver.solve(points * glance / (GLANCES + 1))));
    let each = begun.elapsed() / GLANCES as u32;
    let overhead = if each < QUICK_POINT { OVERHEAD } else { 1.0 };
    if each.as_secs_f64() / overhead * points as f64 <= (LONG_RUN * workers).as_secs_f64() {
        return Ok(None);
    }
    let mut proof = Duration::ZERO;
    let begun = Instant::now();
    for effort in EFFORTS {
        // Where a single point takes longer, the next effort would tell no more.
        if begun.elapsed() > effort && effort < EFFORTS[3] {
            continue;
        }
        proof = bifsweep::estimate(solver, effort)?.time / workers;
        if proof < LONG_RUN {
            return Ok(None);
        }
    }
    let search = Solver::new(sweep.clone(), Method::Search)?;
    // The first estimate pays for the search's starts, which a run pays for once.
    bifsweep::estimate(&search, EFFORTS[0])?;
    let search = bifsweep::estimate(&search, EFFORTS[3])?.time / workers;
    Ok((FAR_FASTER * search < proof).then(|| {
        format!(
            "this run will take about {}; with {choice} it would take about {}, but without the proof that no equilibrium is missing",
            text::duration(proof),
            text::duration(search)
        )
    }))
}
