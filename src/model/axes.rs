//! Checks the axes as they were written, and builds the grid.

use super::sample::{SampleSpec, Sequence};
use super::scope::Scope;
use super::source::Text;
use super::spec::{AxisSpec, Entry, Spacing, Spec};
use super::{Axis, Grid, InputError, limits, names};
use crate::algebra::{Rational, rational};

type Checked<T> = Result<T, InputError>;

pub fn grid(spec: &Spec, scope: &mut Scope, warnings: &mut Vec<String>) -> Checked<Grid> {
    let mut axes = Vec::new();
    let mut total = 1u64;
    for (position, Entry { name, value }) in spec.axes.iter().enumerate() {
        let axis = match value {
            AxisSpec::List(values) if values.is_empty() => {
                return Err(name.error("this axis has zero points", "list at least one value"));
            }
            AxisSpec::List(values) => Axis::list(
                &name.value,
                values.iter().map(|text| scope.constant(text)).collect::<Checked<_>>()?,
            ),
            AxisSpec::Range { from, to, spacing, log } => {
                range(&name.value, [from, to], spacing, *log, scope, warnings)?
            }
            AxisSpec::Drawn { from, to, log } => {
                let ends = [scope.constant(from)?, scope.constant(to)?];
                check_ends(&ends, [from, to], *log, true)?;
                let sample = spec.sample.clone().unwrap_or_else(|| SampleSpec::new(name.clone()));
                let Design { points, is_sobol, seed } = Design::of(&sample, scope)?;
                let sequence = match is_sobol {
                    true => Sequence::sobol(position, seed),
                    false => Sequence::stratified(position, seed, points),
                };
                Axis::drawn(&name.value, ends, *log, sequence, points)
            }
            AxisSpec::Column(rows, column) => Axis::column(&name.value, rows, *column),
        };
        if position == 0 || !value.is_sampled() {
            total = total.saturating_mul(axis.points());
        }
        if total > limits::GRID_POINTS {
            let message = format!(
                "with this axis the grid is past the limit of {:e} points",
                limits::GRID_POINTS
            );
            return Err(name.error(
                message,
                "use fewer points; bifurcations are located whatever the spacing",
            ));
        }
        axes.push(axis);
    }
    Ok(Grid::new(axes))
}

fn range(
    name: &str,
    [from, to]: [&Text; 2],
    spacing: &Spacing,
    log: bool,
    scope: &mut Scope,
    warnings: &mut Vec<String>,
) -> Checked<Axis> {
    let start = scope.constant(from)?;
    let mut end = scope.constant(to)?;
    let points = match spacing {
        Spacing::Points(points) => count(points, scope)?,
        Spacing::Step(step) if log => {
            return Err(step.error("a log axis has no one step", "give `points` in its place"));
        }
        Spacing::Step(step) => {
            let (points, last) = stepped(&start, &end, step, scope)?;
            if last != end {
                let shown = rational::format(&last);
                warnings.push(format!("the axis `{name}` ends at {shown}, its last whole step"));
            }
            end = last;
            points
        }
    };
    let ends = [start, end];
    check_ends(&ends, [from, to], log, points > 1)?;
    let [start, end] = ends;
    Ok(Axis::range(name, start, end, points, log))
}

fn check_ends(
    [start, end]: &[Rational; 2],
    [from, to]: [&Text; 2],
    log: bool,
    must_differ: bool,
) -> Checked<()> {
    if log && start * end <= Rational::ZERO {
        let place = if end.is_zero() { to } else { from };
        return Err(place.error(
            "a log axis cannot touch or cross 0",
            "start from a small number such as 1e-3, or use a linear axis",
        ));
    }
    if must_differ && start == end {
        return Err(to.error(
            "the two ends of this axis are equal",
            "give a range, or fix the parameter in [parameters]",
        ));
    }
    Ok(())
}

/// How samples are drawn from their ranges.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub points: u64,
    pub is_sobol: bool,
    pub seed: u64,
}

impl Design {
    pub fn of(sample: &SampleSpec, scope: &mut Scope) -> Checked<Self> {
        let Some(typed) = &sample.points else {
            return Err(sample
                .place
                .error("the number of samples is not given", "add points = 1000 to [sample]"));
        };
        let points = count(typed, scope)?;
        if points > Sequence::MAX_POINTS {
            let message = format!("this is past the limit of {} samples", Sequence::MAX_POINTS);
            return Err(typed.error(message, "use fewer"));
        }
        let is_sobol =
            match sample.method.as_ref().map(|method| (method, method.value.to_lowercase())) {
                Some((method, name)) if name != "sobol" && name != "lhs" => {
                    let mend = names::suggestion(&name, ["sobol", "lhs"]);
                    return Err(method
                        .error(format!("`{}` is not a method of sampling", method.value), mend));
                }
                method => method.is_none_or(|method| method.1 == "sobol"),
            };
        let seed = sample.seed.as_ref().map_or(Ok(0), |seed| {
            let whole = rational::to_integer(&scope.constant(seed)?)
                .and_then(|whole| u64::try_from(whole).ok());
            whole.ok_or_else(|| seed.error("this is not a seed", "give a whole number from 0 up"))
        })?;
        Ok(Self { points, is_sobol, seed })
    }
}

/// The number of points, and the last that is not past `end`. An axis that falls takes a step of
/// either sign.
fn stepped(
    start: &Rational,
    end: &Rational,
    text: &Text,
    scope: &mut Scope,
) -> Checked<(u64, Rational)> {
    let typed = scope.constant(text)?;
    let step = if end < start && typed > Rational::ZERO { -typed } else { typed };
    let steps = (!step.is_zero()).then(|| Rational::from(((end - start) / &step).floor()));
    let Some(steps) = steps.filter(|steps| *steps >= Rational::ONE) else {
        return Err(text.error(
            "this step does not fit between `from` and `to`",
            "give a step above zero, and no longer than the range",
        ));
    };
    match rational::to_integer(&steps).filter(|&steps| (steps as u64) < limits::AXIS_POINTS) {
        Some(whole) => Ok((whole as u64 + 1, start + steps * step)),
        None => Err(too_many_points(text)),
    }
}

fn too_many_points(text: &Text) -> InputError {
    let message = format!("this axis is past the limit of {:e} points", limits::AXIS_POINTS);
    text.error(message, "use fewer points")
}

pub fn count(text: &Text, scope: &mut Scope) -> Checked<u64> {
    let value = scope.constant(text)?;
    if value > Rational::from(limits::AXIS_POINTS) {
        return Err(too_many_points(text));
    }
    // In much of the world `1.000` is a thousand.
    if text.value.trim().ends_with(".000") {
        return Err(text.error(
            "this number of points is ambiguous",
            "write a whole number with no separator, such as 1000",
        ));
    }
    match rational::to_integer(&value) {
        Some(points @ 1..) => Ok(points as u64),
        _ => Err(text.error(
            format!("an axis cannot have {} points", rational::format(&value)),
            "`points` is a whole number of at least 1",
        )),
    }
}
