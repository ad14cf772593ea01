//! The values at which swept parameters are held, when a run is seen along only some of its axes.

use super::{Axis, Grid, InputError, Scale, Setting, Sweep, suggestion};

/// A typed value this close in ratio to one of the grid differs from it only by rounding.
const ON_GRID: f64 = 1e-9;

#[derive(Clone)]
pub struct Held {
    /// For every axis, an index: of the value given, or that in `[parameters]`, or the middle.
    pub indices: Vec<u64>,
    /// The axes whose values were given, in that order.
    pub given: Vec<usize>,
    /// The choices that the user did not make.
    pub remarks: Vec<String>,
}

impl Held {
    /// Each of the `assignments` is `name=value`.
    pub fn new(sweep: &Sweep, assignments: &[String]) -> Result<Self, InputError> {
        let axes = sweep.grid().axes();
        let usual = |axis: &Axis| match sweep.document["parameters"][axis.name()].as_f64() {
            Some(value) if axis.scale() != Scale::Sampled => nearest(axis, value),
            _ => axis.points() / 2,
        };
        let mut held = Self {
            indices: axes.iter().map(usual).collect(),
            given: Vec::new(),
            remarks: Vec::new(),
        };
        for assignment in assignments {
            let (at, index) = pin(axes, assignment, &mut held.remarks)?;
            held.indices[at] = index;
            held.given.push(at);
        }
        Ok(held)
    }

    /// Whether every swept axis but the `free` one has its held value at `point`.
    pub fn holds(&self, grid: &Grid, point: u64, free: Option<usize>) -> bool {
        let mut swept = grid.sampled()..grid.axes().len();
        swept.all(|axis| Some(axis) == free || grid.index(point, axis) == self.indices[axis])
    }
}

pub fn axis_named(axes: &[Axis], name: &str) -> Result<usize, InputError> {
    let spelt = crate::expr::spelling(name.trim());
    axes.iter().position(|axis| axis.name() == spelt).ok_or_else(|| {
        InputError::new(
            format!("the run has no axis `{name}`"),
            suggestion(name, axes.iter().map(Axis::name)),
        )
    })
}

/// The index of the value that is nearest to `value`.
fn nearest(axis: &Axis, value: f64) -> u64 {
    let last = axis.points() - 1;
    let candidates = if axis.scale() == Scale::List {
        0..=last
    } else {
        let mut lo = 0;
        let mut hi = last;
        while hi - lo > 1 {
            let middle = lo.midpoint(hi);
            *(if (axis.value(middle) < value) == (axis.value(0) < axis.value(last)) {
                &mut lo
            } else {
                &mut hi
            }) = middle;
        }
        lo..=hi
    };
    let miss = |index: &u64| (axis.value(*index) - value).abs();
    candidates.min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
}

fn pin(
    axes: &[Axis],
    assignment: &str,
    remarks: &mut Vec<String>,
) -> Result<(usize, u64), InputError> {
    let parts = assignment.split_once('=').and_then(|(name, value)| {
        Some((name, value.trim().parse::<f64>().ok().filter(|value| value.is_finite())?))
    });
    let (name, value) = parts.ok_or_else(|| {
        InputError::new(
            format!("`{assignment}` does not give a number"),
            "write a name and a value",
        )
        .with_hints([Setting::At.like("name=0.5")])
    })?;
    let at = axis_named(axes, name)?;
    let axis = &axes[at];
    if axis.scale() == Scale::Sampled {
        let message = format!("`{name}` is sampled, and cannot be held");
        return Err(
            InputError::new(message, "hold only swept parameters").with_hints([Setting::At])
        );
    }
    let index = nearest(&axes[at], value);
    if (axis.value(index) - value).abs() > ON_GRID * value.abs() {
        let is_between = (axis.value(0) - value) * (axis.value(axis.points() - 1) - value) < 0.0;
        if !axis.is_continuous() || !is_between {
            let mend = match axis.is_continuous() {
                true => format!(
                    "choose a value from {} to {}",
                    axis.value(0),
                    axis.value(axis.points() - 1)
                ),
                false => format!("the nearest value that was swept is {}", axis.value(index)),
            };
            return Err(InputError::new(format!("the run has no slice at {name} = {value}"), mend));
        }
        remarks.push(format!(
            "{name} = {value} is not on the grid; drawing the nearest, {}",
            format!("{:.6e}", axis.value(index)).parse().unwrap_or(value)
        ));
    }
    Ok((at, index))
}
