//! Transcritical and pitchfork points, where `g` and its gradient vanish and two branches cross.

use super::{Guess, Pivot, STEPS, simple_zero};
use crate::bifurcation::{Direction, EventKind};
use crate::enclosure::{Ball, Bounded, ROUNDING};
use crate::expr::taylor::{CUBIC, DEGREE_12, QUADRATIC, Taylor};
use crate::linear::{VerifiedInverse, null_vector};
use crate::model::Bounds;
use crate::numeric::{Chart, EnclosedPoint, Slopes};

/// The reduction to one equation, within the face of some states.
struct Reduction<'a> {
    guess: Guess<'a>,
    /// The other equations and states.
    chart: Chart<'a>,
    face: &'a [usize],
    domain: &'a [Bounds],
    row: usize,
    state: usize,
    /// The states of the face that are zero on the known branch.
    absent: Vec<usize>,
}

impl Reduction<'_> {
    /// `g` as a series in the changes of `u` and `p`.
    fn expand<const TERMS: usize>(
        &self,
        at: &[Ball],
        jacobian: &VerifiedInverse<Ball>,
    ) -> Taylor<Ball, TERMS> {
        let free = [self.state, self.guess.parameter];
        let [_, equations] = self.chart.expand::<TERMS>(at, jacobian, &free, &self.absent);
        equations[self.row]
    }

    /// Where `u` is absent, `g(0, p)` is zero throughout, and only `g_u = 0` is left to solve.
    fn locate_invasion(&self) -> Option<EnclosedPoint> {
        let parameter = self.guess.parameter;
        let known_branch = self.guess.branch(parameter);
        let mut at = self.guess.place();
        simple_zero(self.guess.at[parameter], |value| {
            at[parameter] = value;
            known_branch.settle(&mut at)?;
            let g = self.expand::<QUADRATIC>(&at, &self.chart.jacobian(&at)?);
            Some(([g.term((1, 0)), g.term((1, 1))], ()))
        })?;
        Some(at)
    }

    /// Elsewhere it solves `g_u = g_p = 0`, and `g` must then be zero within its error.
    fn locate_saddle(&self) -> Option<EnclosedPoint> {
        let free = [self.state, self.guess.parameter];
        let mut at = self.guess.place();
        for round in 1..=STEPS {
            let jacobian = self.chart.settle(&mut at)?;
            let g = self.expand::<QUADRATIC>(&at, &jacobian);
            let gradient = [g.term((1, 0)), g.term((0, 1))];
            let steps = VerifiedInverse::new(2, |i, j| hessian(&g)[i][j])?.solve(&gradient);
            let is_last = round == STEPS || !steps.iter().any(|step| step.is_nonzero());
            for (&variable, step) in free.iter().zip(steps) {
                let mid = at[variable].mid - step.mid;
                let error = if is_last { 2.0 * step.magnitude() } else { 0.0 };
                at[variable] = Ball { mid, rad: error + ROUNDING * mid.abs() };
            }
            if is_last {
                break;
            }
        }
        self.chart.settle(&mut at).map(|_| at)
    }

    fn kind(&self, at: &[Ball]) -> Option<(EventKind, Option<Direction>)> {
        let jacobian = self.chart.jacobian(at)?;
        let g = self.expand::<CUBIC>(at, &jacobian);
        let [[g_uu, g_up], [_, g_pp]] = hessian(&g);
        let is_invasion = self.absent.contains(&self.state);
        let crosses = if is_invasion {
            g_up.is_nonzero()
        } else {
            !g.value.is_nonzero() && (g_up.square() - g_uu * g_pp).is_positive()
        };
        if !crosses {
            return None;
        }
        let span = self.guess.window.width().max(at[self.guess.parameter].rad);
        let mut terms = powers_of_u(&g);
        if !terms.iter().any(|term| term.is_nonzero()) && terms.iter().all(has_value) {
            // Hill and theta-logistic terms start at higher powers.
            terms = powers_of_u(&self.expand::<DEGREE_12>(at, &jacobian));
        }
        // Beside `x^1.5` at zero a branch has no mirror image, and `g` has no Taylor series.
        let marks = self.guess.model.marks.values(at);
        let is_one_sided = is_invasion
            && marks[self.guess.model.switches.len()..].iter().any(|mark| mark.vanishes());
        match leading_power(&terms, g_up.mid.abs() * span) {
            Some(power) if power % 2 == 0 => Some((
                EventKind::Transcritical,
                self.direction(at, &jacobian, terms[power - 2].mid),
            )),
            Some(_) => Some((EventKind::Pitchfork, None)),
            None => (is_one_sided && !terms.iter().all(has_value))
                .then_some((EventKind::Transcritical, None)),
        }
    }

    /// By the sign of the `leading` coefficient on the centre manifold, with `u` measured into the
    /// domain (Castillo-Chavez and Song, Math. Biosci. Eng. 1 (2004), theorem 4.1). `None` unless
    /// just one half of the crossing branch lies in the domain.
    fn direction(
        &self,
        at: &[Ball],
        jacobian: &VerifiedInverse<Ball>,
        leading: f64,
    ) -> Option<Direction> {
        let free = [self.state, self.guess.parameter];
        let [variables, _] = self.chart.expand::<QUADRATIC>(at, jacobian, &free, &self.absent);
        let slope = |state: usize| variables[state].term((1, 0));
        let inwards = |&state: &usize| {
            let range = self.domain[state].nearest();
            let is_on =
                |end: f64| end.is_finite() && !(at[state] - Ball::rounded(end)).is_nonzero();
            let side = if is_on(range.lo) { 1.0 } else { is_on(range.hi).then_some(-1.0)? };
            slope(state).is_nonzero().then(|| side * slope(state).mid.signum())
        };
        let mut sides = self.face.iter().filter_map(inwards);
        let side = sides.next().filter(|&first| sides.all(|other| other == first))?;

        let model = self.guess.model;
        let centre = Vec::from_iter(at.iter().map(|x| x.mid));
        let mut scratch = Vec::new();
        let here = model.whole.eval(Slopes::States, &centre, &mut scratch);
        let left = null_vector(self.face.len(), |i, j| here.f_x(self.face[j], self.face[i]))?;
        let weights = || self.face.iter().copied().zip(&left);
        let rates = weights().filter(|&(state, _)| model.is_rate[state]);
        let overlap: f64 = rates.map(|(state, weight)| weight * slope(state).mid).sum();
        let own = weights().find(|&(state, _)| state == self.row)?.1;
        let growth = side * leading * own / overlap;
        growth.is_normal().then_some(if growth < 0.0 {
            Direction::Forward
        } else {
            Direction::Backward
        })
    }
}

fn has_value(term: &Ball) -> bool {
    term.magnitude().is_finite()
}

/// The coefficients of `u²`, `u³` and so on.
fn powers_of_u<const TERMS: usize>(g: &Taylor<Ball, TERMS>) -> Vec<Ball> {
    (2..=Taylor::<Ball, TERMS>::DEGREE).map(|power| g.term((power, 0))).collect()
}

/// The lowest power of `u` whose coefficient is not zero. Those before it are zero within their
/// errors, and must also be too small to show where it balances the term `growth · u`.
fn leading_power(terms: &[Ball], growth: f64) -> Option<usize> {
    let first = terms.iter().position(|term| term.is_nonzero())?;
    let size = terms[first].mid.abs();
    let reach = (growth / size).powf(1.0 / (first + 1) as f64);
    let is_hidden =
        |lower: usize| terms[lower].magnitude() <= size * reach.powi((first - lower) as i32);
    (0..first).all(is_hidden).then_some(first + 2)
}

fn hessian<const TERMS: usize>(g: &Taylor<Ball, TERMS>) -> [[Ball; 2]; 2] {
    let twice = |powers| g.term(powers) * Ball::exact(2.0);
    [[twice((2, 0)), g.term((1, 1))], [g.term((1, 1)), twice((0, 2))]]
}

/// The point at which another branch within the `face`, a list of states, crosses the guess's own.
/// The `pivot` counts within that list.
pub fn branch_point(
    guess: Guess,
    face: &[usize],
    pivot: Pivot,
    domain: &[Bounds],
) -> Option<((EventKind, Option<Direction>), EnclosedPoint)> {
    let live = &guess.model.live;
    let row = face[pivot.row];
    let state = face[pivot.column];
    let is_invasion = !live.contains(&state);
    let face = if is_invasion { face } else { live };
    if !face.contains(&row) {
        return None;
    }
    let reduction = Reduction {
        guess,
        chart: Chart::without(&guess.model.whole, face, row, state),
        face,
        domain,
        row,
        state,
        absent: face.iter().copied().filter(|state| !live.contains(state)).collect(),
    };
    let at = if is_invasion { reduction.locate_invasion() } else { reduction.locate_saddle() };
    let at = at.filter(|at| guess.admits(at))?;
    Some((reduction.kind(&at)?, at))
}
