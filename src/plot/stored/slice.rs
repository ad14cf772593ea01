//! Chooses the axes to draw, and a value of each of the others.

use crate::model::{Held, Hint, InputError, Scale, Setting, Sweep, axis_named};

/// The part of a run to draw. The default is its two longest axes, with the others at their values
/// in `[parameters]`, or else at their middles.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Slice {
    /// The swept parameter along the horizontal axis.
    pub x: Option<String>,
    /// The swept parameter along the vertical axis of a map.
    pub y: Option<String>,
    /// Swept parameters to hold still, each as `name=value`.
    pub at: Vec<String>,
    /// A state, an observable, `R0`, `eig1_re` or `period`, to show in place of regimes and branches.
    pub value: Option<String>,
}

#[derive(Clone)]
pub struct ResolvedSlice {
    pub x: usize,
    pub y: Option<usize>,
    /// For every axis, the index at which it is held when it is not drawn.
    pub held: Vec<u64>,
    /// The choices that the user did not make.
    pub remarks: Vec<String>,
    /// How to make those choices.
    pub hints: Vec<Hint>,
}

impl Slice {
    pub(in crate::plot) fn resolve(&self, sweep: &Sweep) -> Result<ResolvedSlice, InputError> {
        let axes = sweep.grid().axes();
        let Held { indices: held, given, mut remarks } = Held::new(sweep, &self.at)?;
        let varies = |at: usize| {
            axes[at].value(0) != axes[at].value(axes[at].points() - 1)
                || (axes[at].scale() == Scale::List && axes[at].points() > 1)
        };
        let mut free = Vec::from_iter((0..axes.len()).filter(|&at| varies(at)));
        let mut take = |at: usize| {
            let place = free.iter().position(|&axis| axis == at).ok_or_else(|| {
                let fault = if varies(at) {
                    "is named twice"
                } else {
                    "has a single value, and cannot be drawn"
                };
                InputError::new(
                    format!("`{}` {fault}", axes[at].name()),
                    "draw or hold each axis only once",
                )
                .with_hints([Setting::X, Setting::Y, Setting::At])
            });
            place.map(|place| free.remove(place))
        };
        for at in given.into_iter().filter(|&at| varies(at)) {
            take(at)?;
        }
        let [x, y] = [&self.x, &self.y]
            .map(|name| name.as_ref().map(|name| take(axis_named(axes, name)?)).transpose());
        let x = x?;
        let y = y?;
        free.sort_by_key(|&at| std::cmp::Reverse((axes[at].is_continuous(), axes[at].points())));
        let others =
            free.split_off(free.len().min(usize::from(x.is_none()) + usize::from(y.is_none())));
        free.sort_unstable();
        let mut chosen = free.into_iter();
        let x = x.or_else(|| chosen.next());
        let y = y.or_else(|| chosen.next());
        let Some(first) = x.or(y) else {
            let error = |mend: &str| InputError::new("no axis is left to draw along", mend);
            return Err(if self.at.is_empty() {
                error("use `bifsweep at` or `bifsweep portrait` for a single point")
            } else {
                error("hold one axis fewer").with_hints([Setting::At])
            });
        };
        let mut hints = Vec::new();
        for at in others {
            let name = axes[at].name();
            let value = axes[at].value(held[at]);
            remarks.push(format!("drawing the slice {name} = {value}; another can be chosen"));
            hints.push(Setting::At.like(format!("{name}=VALUE")));
        }
        Ok(ResolvedSlice { x: first, y: x.and(y), held, remarks, hints })
    }
}
