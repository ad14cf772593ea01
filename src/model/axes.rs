//! Checks the axes as they were written, and builds the grid.

use super::scope::Scope;
use super::source::Text;
use super::spec::{AxisSpec, Entry, Spacing};
use super::{Axis, Grid, InputError, limits};
use crate::algebra::{Rational, rational};

type Checked<T> = Result<T, InputError>;

pub fn grid(
    entries: &[Entry<AxisSpec>],
    scope: &mut Scope,
    warnings: &mut Vec<String>,
) -> Checked<Grid> {
    let mut axes = Vec::new();
    let mut total = 1u64;
    for Entry { name, value } in entries {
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
        };
        total = total.saturating_mul(axis.points());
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
    if log && &start * &end <= Rational::ZERO {
        let place = if end.is_zero() { to } else { from };
        return Err(place.error(
            "a log axis cannot touch or cross 0",
            "start from a small number such as 1e-3, or use a linear axis",
        ));
    }
    if points > 1 && start == end {
        return Err(to.error(
            "the two ends of this axis are equal",
            "give a range, or fix the parameter in [parameters]",
        ));
    }
    Ok(Axis::range(name, start, end, points, log))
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

fn count(text: &Text, scope: &mut Scope) -> Checked<u64> {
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
