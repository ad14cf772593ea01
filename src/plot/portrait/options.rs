//! What a user may choose in a portrait.

use crate::model::{InputError, Setting, Sweep, suggestion};
use crate::plot::draw::Ruler;

/// The most states whose pairs are all drawn.
const MAX_PROJECTED: usize = 4;

/// Choices for [`portrait`](super::portrait). The default leaves them all to it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PortraitOptions {
    /// The state along the horizontal axis.
    pub x: Option<String>,
    /// The state along the vertical axis.
    pub y: Option<String>,
    /// The ranges to show, each as `name=low:high`.
    pub windows: Vec<String>,
    /// The same model with other initial states, each of which starts a trajectory.
    pub starts: Vec<Sweep>,
    /// The time for which to follow each trajectory.
    pub until: Option<f64>,
    /// Whether to shade the plane by where each start ends. That needs two degrees of freedom.
    pub basins: bool,
}

fn state(model: &Sweep, name: &str) -> Result<usize, InputError> {
    model.state_named(name).ok_or_else(|| {
        InputError::new(
            format!("the model has no state `{name}`"),
            suggestion(name, model.states().iter().map(String::as_str)),
        )
    })
}

impl Sweep {
    fn state_named(&self, name: &str) -> Option<usize> {
        self.states().iter().position(|state| *state == crate::expr::spelling(name.trim()))
    }
}

impl PortraitOptions {
    /// The two states of each panel.
    pub(super) fn pairs(&self, model: &Sweep) -> Result<Vec<[usize; 2]>, InputError> {
        let n = model.states().len();
        if n < 2 {
            return Err(InputError::new(
                "a portrait needs two states, and this model has one",
                "draw its time series with `bifsweep simulate`",
            )
            .with_hints([Setting::Out.like("series.svg")]));
        }
        let [x, y] =
            [&self.x, &self.y].map(|name| name.as_ref().map(|name| state(model, name)).transpose());
        let other = |taken: usize| usize::from(taken == 0);
        Ok(match (x?, y?) {
            (Some(x), Some(y)) if x == y => {
                return Err(InputError::new(
                    "both axes name the same state",
                    "choose two different ones",
                )
                .with_hints([Setting::X, Setting::Y]));
            }
            (Some(x), y) => vec![[x, y.unwrap_or(other(x))]],
            (None, Some(y)) => vec![[other(y), y]],
            (None, None) if model.dimension() <= 2 => vec![[0, 1]],
            (None, None) => {
                (1..n.min(MAX_PROJECTED)).flat_map(|y| (0..y).map(move |x| [x, y])).collect()
            }
        })
    }

    /// The axis of each state that has a window.
    pub(super) fn rulers(&self, model: &Sweep) -> Result<Vec<Option<Ruler>>, InputError> {
        let mut rulers = vec![None; model.states().len()];
        for window in &self.windows {
            let parts = window.split_once('=').and_then(|(name, range)| {
                let (lo, hi) = range.split_once(':')?;
                let lo = lo.trim().parse::<f64>().ok()?;
                let hi = hi.trim().parse::<f64>().ok()?;
                (lo < hi && (hi - lo).is_normal()).then_some((name, lo, hi))
            });
            let (name, lo, hi) = parts.ok_or_else(|| {
                InputError::new(
                    format!("the window {window} is not a range"),
                    "write name=low:high, with finite numbers that rise",
                )
                .with_hints([Setting::Window])
            })?;
            let at = state(model, name)?;
            rulers[at] = Some(Ruler::linear(&model.states()[at], lo, hi));
        }
        Ok(rulers)
    }
}
