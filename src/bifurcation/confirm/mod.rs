//! Confirms the name of an event by its defining system and its non-degeneracy conditions.
//!
//! Each function starts from a guess, solves the defining system with error bounds, and returns
//! nothing unless every condition has a certain sign. A wrong guess therefore costs a name, and
//! never gives a false one. No test depends on the units of a state, of time or of a parameter.
//!
//! Where one eigenvalue is zero, all equations but one give all states but one, `u`. What is left
//! is one equation `g(u, p) = 0` (the Lyapunov-Schmidt reduction), and Sotomayor's conditions read:
//!
//! | Kind | Zero | Not zero |
//! |---|---|---|
//! | fold | `g`, `g_u` | `g_p`, `g_uu` |
//! | transcritical | `g`, `g_u`, `g_p` | `g_uu`, and `g_up² > g_uu g_pp` |
//! | pitchfork | `g`, `g_u`, `g_p`, `g_uu` | `g_up`, `g_uuu` |
//!
//! Where `g_uu` and `g_uuu` are both zero, the first higher derivative in `u` that is not takes the
//! place of the one with its parity.

mod branch_point;
mod codimension_2;
mod eigenpair;
mod ending;
mod fold;
mod hopf;
mod normal_form;
mod pivot;

pub use branch_point::branch_point;
pub use codimension_2::{Conditions, on_fold_curve, on_hopf_curve};
pub use eigenpair::{Eigenpair, SimpleEigenpair};
pub use ending::{Ending, far_limit, passes, reaches, tends_to_infinity};
pub use fold::fold;
pub use hopf::hopf;
pub use normal_form::first_lyapunov;
pub use pivot::Pivot;

use super::face_model::FaceModel;
use crate::enclosure::{Ball, Interval, ROUNDING};
use crate::numeric::{Chart, EnclosedPoint};

/// Newton steps on a defining system, from a start that is already near.
const STEPS: usize = 10;

/// Where an event is sought.
#[derive(Clone, Copy)]
pub struct Guess<'a> {
    pub model: &'a FaceModel,
    /// The states, then the swept parameters.
    pub at: &'a [f64],
    /// The variable of the parameter that moves.
    pub parameter: usize,
    /// The values of that parameter at which the event may lie.
    pub window: Interval,
}

impl<'a> Guess<'a> {
    fn place(&self) -> EnclosedPoint {
        self.at.iter().map(|&value| Ball::rounded(value)).collect()
    }

    /// The branch of equilibria, with the variable `free` as its coordinate.
    fn branch(&self, free: usize) -> Chart<'a> {
        let live = &self.model.live;
        let moving = live.iter().copied().chain([self.parameter]);
        Chart::new(&self.model.reduced, 0..live.len(), moving.filter(|&variable| variable != free))
    }

    fn admits(&self, at: &[Ball]) -> bool {
        self.window.meets(at[self.parameter].into())
    }

    /// Whether a forecast of the parameter is too far out to be worth following.
    fn rules_out(&self, forecast: f64) -> bool {
        let Interval { lo, hi } = self.window;
        let margin = (hi - lo) + ROUNDING.sqrt() * ROUNDING.sqrt().sqrt() * forecast.abs();
        !(lo - margin..=hi + margin).contains(&forecast)
    }
}

/// Newton's method for the zero of a function of one coordinate, as far as its errors allow.
///
/// `measure` is given the coordinate, and returns the function's value and slope. Its last call is
/// at the zero, and its result is kept if the slope is not zero there.
fn simple_zero<T>(
    start: f64,
    mut measure: impl FnMut(Ball) -> Option<([Ball; 2], T)>,
) -> Option<T> {
    let mut coordinate = start;
    let mut reach = 0.0;
    for round in 1..=STEPS {
        let ([value, slope], _) = measure(Ball::rounded(coordinate))?;
        let step = value.mid / slope.mid;
        reach = 2.0 * (value.mid.abs() + value.rad) / slope.mid.abs();
        let is_negligible = step.abs() <= ROUNDING * (start.abs() + coordinate.abs());
        coordinate -= step;
        if !value.is_nonzero() || is_negligible || round == STEPS {
            reach += step.abs();
            break;
        }
    }
    let range = reach + ROUNDING * coordinate.abs();
    // With a slope that varies by less than half, the zero is within twice the Newton step.
    if let Some(([_, slope], result)) = measure(Ball { mid: coordinate, rad: range })
        && slope.is_nonzero()
        && slope.is_within(0.5)
    {
        return Some(result);
    }
    // Where large flows cancel, a bound over a range is far wider than those at its ends.
    let ([below, first], _) = measure(Ball::rounded(coordinate - 2.0 * range))?;
    let ([above, second], _) = measure(Ball::rounded(coordinate + 2.0 * range))?;
    let ([_, slope], result) = measure(Ball::rounded(coordinate))?;
    let is_steady =
        |end: Ball| (end - slope).mid.abs() + (end - slope).rad < 0.25 * slope.mid.abs();
    ((below * above).is_negative() && is_steady(first) && is_steady(second)).then_some(result)
}
