//! A time series from the sweep's initial state.

use super::field::{SwitchedEquations, VectorField};
use super::integrator::{HaltReason, Integrator};
use super::tolerance::PRECISE_STEP;
use crate::model::{Hint, InputError, Setting, Sweep};

const MAX_STEPS: u64 = 3_000_000;
const MAX_ROWS: f64 = 1e7;
/// Rows for each step, which is enough to draw a smooth curve.
const ROWS_PER_STEP: u32 = 3;

/// A solution through time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// The model, with every parameter at its value.
    pub model: Sweep,
    /// The times, then each state, then each observable, with their names.
    pub columns: Vec<(String, Vec<f64>)>,
    /// Why it ends before the time that was asked for, if it does.
    pub halt: Option<Stop>,
    /// Things about the start that are allowed but are probably not meant.
    pub warnings: Vec<String>,
}

/// Why a solution could not be followed to the end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stop {
    /// What happened, and when.
    pub message: String,
    /// What may help.
    pub mend: String,
    /// The settings that may help, for a front end to name in its own terms.
    pub hints: Vec<Hint>,
}

fn unbounded(state: &str) -> Hint {
    Setting::Domain.like(format!("{state}=-inf:inf"))
}

impl Stop {
    fn new(halt: HaltReason, time: f64, names: &[String]) -> Self {
        let time: f64 = format!("{time:.7e}").parse().unwrap_or(time);
        let time = if time > 0.0 && time < 1e-6 { format!("{time:e}") } else { time.to_string() };
        let (message, mend, hints) = match halt {
            HaltReason::Leaves { state, bound } => (
                format!("{} reaches {bound} and leaves the domain at t = {time}", names[state]),
                "if it may go further, widen its domain",
                vec![unbounded(&names[state])],
            ),
            HaltReason::BlowsUp { state } => (
                format!("{} blows up at t = {time}: it or its rate is unbounded", names[state]),
                "check the signs in its equation, or stop earlier",
                vec![Setting::Until.into()],
            ),
            HaltReason::Undefined => (
                format!("the equations have no finite value at t = {time}"),
                "look for a division by zero, or a root or logarithm of a negative number",
                Vec::new(),
            ),
            HaltReason::Chatters => (
                format!("the state is caught between several switches at t = {time}"),
                "replace one of them by a steep smooth function, such as tanh",
                Vec::new(),
            ),
            HaltReason::TooLong => (
                format!("the limit of {MAX_STEPS} steps was reached at t = {time}"),
                "stop earlier, or start again from the last row",
                vec![Setting::Until.into(), Setting::Start.into()],
            ),
        };
        Self { message, mend: mend.into(), hints }
    }
}

/// The model's initial state. States that are left out follow from the conservation laws.
pub fn initial_state(model: &Sweep, field: &VectorField) -> Result<Vec<f64>, InputError> {
    let names = model.states();
    let missing = Vec::from_iter((0..names.len()).filter(|&at| model.initial[at].is_none()));
    let mut start = Vec::from_iter(model.initial.iter().map(|value| value.unwrap_or(0.0)));
    let follows =
        missing.len() == model.laws.len() && field.conserve(&mut start, &missing).is_some();
    if !missing.is_empty() && !follows {
        let list = |end: &str| Vec::from_iter(missing.iter().map(|&at| names[at].clone() + end));
        return Err(InputError::new(
            format!("no initial value is given for {}", list("").join(", ")),
            "give a start, or add an [initial] section",
        )
        .with_hints([Setting::Start.like(list("=VALUE").join(","))]));
    }
    let ranges = &field.equations.domain;
    match (0..names.len()).find(|&at| !ranges[at].contains(start[at])) {
        None => Ok(start),
        Some(at) => Err(InputError::new(
            format!(
                "the start {} = {} is outside its domain [{}, {}]",
                names[at], start[at], ranges[at].lo, ranges[at].hi
            ),
            "start inside the domain, or widen it",
        )
        .with_hints([Setting::Start.into(), unbounded(&names[at])])),
    }
}

pub fn check_times(until: f64, every: Option<f64>) -> Result<(), InputError> {
    let times = [("the end", Setting::Until, Some(until)), ("the interval", Setting::Every, every)];
    for (name, setting, time) in times {
        if let Some(time) = time.filter(|time| !(time.is_normal() && *time > 0.0)) {
            let message = format!("{name} {time} is not a positive, finite time");
            let error = InputError::new(message, "give a number above zero");
            return Err(error.with_hints([setting.like(10)]));
        }
    }
    if every.is_some_and(|every| until / every > MAX_ROWS) {
        let message = format!("the series would have more than {MAX_ROWS} rows");
        let error = InputError::new(message, "lengthen the time between rows, or stop earlier");
        return Err(error.with_hints([Setting::Every, Setting::Until]));
    }
    Ok(())
}

/// Integrates from `[initial]` at time 0 up to `until`, with each parameter at its single value.
///
/// The rows are `every` apart, or else follow the integrator's steps. The last is at the very end.
pub fn simulate(sweep: &Sweep, until: f64, every: Option<f64>) -> Result<Series, InputError> {
    check_times(until, every)?;
    let point = sweep.at_defaults()?;
    let model = point.through_time()?;
    let shown = model.own_states();
    let equations = SwitchedEquations::new(&model);
    let field = equations.at(&[]);
    let start = initial_state(&model, &field)?;

    let observables = model.observable_tape();
    let mut scratch = Vec::new();
    let mut values = vec![Vec::new(); 1 + shown + observables.output_count()];
    let mut record = |time: f64, state: &[f64]| {
        if values[0].last().is_none_or(|&last| time > last) {
            let mut state = field.clamped(state);
            state[shown..].fill(time);
            let row = [&time]
                .into_iter()
                .chain(&state[..shown])
                .chain(observables.eval(&state, &mut scratch));
            values.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
        }
    };
    record(0.0, &start);
    let mut integrator = Integrator::new(&field, &start, PRECISE_STEP);
    let mut steps = 0;
    let mut row = 1.0;
    // Three steps of 0.1 are 0.3, and not the double above it.
    let decimal = |time: f64| format!("{time:.14e}").parse().unwrap_or(time);
    let result = integrator.advance(until, &mut |step| {
        if let Some(every) = every {
            while decimal(row * every) < step.to {
                record(decimal(row * every), &step.at(decimal(row * every)));
                row += 1.0;
            }
        } else {
            for part in 1..ROWS_PER_STEP {
                let time =
                    step.from + (step.to - step.from) * f64::from(part) / f64::from(ROWS_PER_STEP);
                record(time, &step.at(time));
            }
            record(step.to, &step.end);
        }
        steps += 1;
        steps < MAX_STEPS
    });
    record(integrator.time, &integrator.state);
    let halt = result.err().or((integrator.time < until).then_some(HaltReason::TooLong));

    let mut names = model.states()[..shown].to_vec();
    names.extend(model.observables().map(String::from));
    let mut time = String::from("t");
    while names.contains(&time) {
        time.push('_');
    }
    let warning = "the start does not have the totals in [conserved], and keeps its own";
    Ok(Series {
        columns: [time].into_iter().chain(names).zip(values).collect(),
        halt: halt.map(|halt| Stop::new(halt, integrator.time, model.states())),
        warnings: Vec::from_iter((!field.is_conserving(&start)).then(|| warning.into())),
        model: point.with_counters_as_states()?,
    })
}

impl Series {
    /// The columns as CSV, with every digit. Names hold no character that needs quoting.
    pub fn to_csv(&self) -> String {
        let mut text =
            Vec::from_iter(self.columns.iter().map(|column| &*column.0)).join(",") + "\n";
        for row in 0..self.columns[0].1.len() {
            let cells = self.columns.iter().map(|column| format!("{:?}", column.1[row]));
            text += &Vec::from_iter(cells).join(",");
            text.push('\n');
        }
        text
    }
}
