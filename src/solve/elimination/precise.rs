//! Evaluates a plan at one point in extended precision, where a zero can be told from a small number.

use std::cmp::Ordering;

use super::plan::{Branch, Plan, Test};
use crate::algebra::{Rational, rational};
use crate::expr::Tape;
use crate::interval::Wide;
use crate::interval::roots::real_roots;
use crate::solve::{Label, Status};
use crate::stability::{Kind, Spectrum};

/// The working precision for inputs of up to `height` bits. A value that is not zero would have to
/// cancel through six times their length, and 320 bits more, to be mistaken for zero.
pub fn precision(height: usize) -> u32 {
    (320 + 6 * height).min(1 << 14) as u32
}

pub struct Found {
    pub state: Vec<Wide>,
    pub label: Label,
    spectrum: Spectrum,
}

impl Found {
    pub fn columns(&self) -> impl Iterator<Item = f64> {
        self.state.iter().map(Wide::to_f64).chain(self.spectrum.0.iter().flat_map(|z| [z.re, z.im]))
    }

    /// Whether every state is known to double precision, and fits in a double.
    pub fn is_accurate(&self) -> bool {
        self.state.iter().all(|x| x.is_zero() || (x.accuracy() > 60.0 && x.to_f64().is_normal()))
    }
}

/// A leading coefficient vanishes, so the branch does not say what happens here.
pub struct Degenerate;

/// A root of a branch: all the variables, and whether it lies on a switch.
pub type Root = (Vec<Wide>, bool);

/// The isolated equilibria, if the plan holds at these parameters and has no continuum.
pub fn solve(plan: &Plan, parameters: &[(usize, Rational)]) -> Option<(Status, Vec<Found>)> {
    let precision = precision(
        parameters.iter().map(|value| rational::bits(&value.1)).fold(plan.height, usize::max),
    );
    let states = plan.domain.iter().map(|_| Wide::integer(0));
    let variables: Vec<Wide> = states
        .chain(parameters.iter().map(|value| Wide::from_rational(&value.1, precision)))
        .collect();
    let holds = plan.continua.is_empty()
        && plan
            .guards
            .iter()
            .all(|guards| !evaluate(guards, &variables, precision).iter().any(Wide::is_zero));
    Some((Status::Complete, holds.then(|| isolated(plan, &variables, precision).ok())??))
}

fn evaluate(tape: &Tape, variables: &[Wide], precision: u32) -> Vec<Wide> {
    tape.eval_with(variables, &mut Vec::new(), |constant| {
        Wide::from_rational(&constant.exact, precision)
    })
    .to_vec()
}

pub fn isolated(plan: &Plan, variables: &[Wide], precision: u32) -> Result<Vec<Found>, Degenerate> {
    let mut found: Vec<Found> = Vec::new();
    for branch in &plan.isolated {
        let mut roots = Vec::new();
        descend(branch, 0, (variables.to_vec(), branch.on_switch), false, precision, &mut roots)?;
        for (mut variables, on_switch) in roots {
            let state = &mut variables[..plan.domain.len()];
            state.iter_mut().filter(|x| x.is_zero()).for_each(|x| *x = Wide::integer(0));
            let state = state.to_vec();
            // Two families that cross give the same point twice.
            if found
                .iter()
                .any(|other| other.state.iter().zip(&state).all(|(a, b)| a.compare(b).is_eq()))
            {
                continue;
            }
            let spectrum =
                branch.linearisation.as_ref().ok_or(Degenerate)?.precise(&variables, precision);
            let label = Label {
                support: state
                    .iter()
                    .enumerate()
                    .map(|(at, x)| u64::from(!x.is_zero()) << at)
                    .sum(),
                piece: branch.piece,
                sheet: branch.sheet,
                kind: if on_switch { Kind::Nonsmooth } else { spectrum.kind() },
                unstable: spectrum.unstable() as u8,
            };
            found.push(Found { state, label, spectrum });
        }
    }
    Ok(found)
}

/// Adds the roots that extend `root` from stage `at` on and pass every test. With `undefined`, an
/// earlier value was, which only matters if no later test rules the root out.
pub fn descend(
    branch: &Branch,
    at: usize,
    root: Root,
    mut undefined: bool,
    precision: u32,
    roots: &mut Vec<Root>,
) -> Result<(), Degenerate> {
    let ((mut variables, mut on_switch), stage) = (root, &branch.stages[at]);
    let outputs = evaluate(&stage.tape, &variables, precision);
    for (test, value) in stage.tests.iter().zip(&outputs[stage.solved.len()..]) {
        match (test, value.sign()) {
            _ if !value.is_defined() => undefined = true,
            (Test::Bound | Test::Side { .. }, Ordering::Less) => return Ok(()),
            (Test::Divisor | Test::Side { closed: false, .. }, Ordering::Equal) => return Ok(()),
            (Test::Side { kink, .. }, Ordering::Equal) => on_switch |= kink,
            _ => {}
        }
    }
    for (&state, value) in stage.solved.iter().zip(&outputs) {
        undefined |= !value.is_defined();
        variables[state] = value.clone();
    }
    let Some((state, coefficients)) = &stage.next else {
        roots.push((variables, on_switch));
        return if undefined { Err(Degenerate) } else { Ok(()) };
    };
    let coefficients = &outputs[coefficients.clone()];
    if coefficients[coefficients.len() - 1].is_zero() || !coefficients.iter().all(Wide::is_defined)
    {
        return Err(Degenerate);
    }
    for (value, _) in real_roots(coefficients) {
        variables[*state] = value;
        descend(branch, at + 1, (variables.clone(), on_switch), undefined, precision, roots)?;
    }
    Ok(())
}
