//! Evaluates a plan at one point in extended precision, where a zero can be told from a small number.

use std::cmp::Ordering;

use super::plan::{Branch, Condition, Plan};
use crate::algebra::{Rational, rational};
use crate::enclosure::Wide;
use crate::enclosure::roots::real_roots;
use crate::expr::{Constant, Tape};
use crate::solve::{Label, Status};
use crate::stability::{Kind, Spectrum};

/// How often the precision may be doubled at one point.
const DOUBLINGS: u32 = 3;

/// The working precision for inputs of up to `height` bits. A value that is not zero would have to
/// cancel through six times their length, and 320 bits more, to be mistaken for zero.
pub fn precision(height: usize) -> u32 {
    (320 + 6 * height).min(1 << 14) as u32
}

pub struct PreciseEquilibrium {
    pub state: Vec<Wide>,
    pub label: Label,
    spectrum: Spectrum,
}

impl PreciseEquilibrium {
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

/// What a root on the zero of a divisor means.
#[derive(Clone, Copy, PartialEq)]
pub enum OnPole {
    /// The plan is for this very point, so the model has no value there.
    IsNoRoot,
    /// The divisor may cancel at these parameters, which only a plan for them can tell.
    MayCancel,
}

/// A root of a branch.
#[derive(Clone)]
pub struct BranchRoot {
    /// The states, then the swept parameters.
    pub variables: Vec<Wide>,
    pub on_switch: bool,
}

/// The isolated equilibria, if the plan holds at these parameters and has no continuum.
pub fn solve(
    plan: &Plan,
    parameters: &[(usize, Rational)],
) -> Option<(Status, Vec<PreciseEquilibrium>)> {
    let heights = parameters.iter().map(|value| rational::bits(&value.1));
    let precision = precision(heights.fold(plan.height, usize::max));
    let variables = variables(plan, parameters, precision);
    let holds = plan.continua.is_empty()
        && plan
            .guards
            .iter()
            .all(|guards| !evaluate(guards, &variables, precision).iter().any(Wide::is_zero));
    let found = holds.then(|| isolated(plan, parameters, precision, OnPole::MayCancel).ok())??;
    Some((Status::Complete, found))
}

fn variables(plan: &Plan, parameters: &[(usize, Rational)], precision: u32) -> Vec<Wide> {
    let states = plan.domain.iter().map(|_| Wide::integer(0));
    states.chain(parameters.iter().map(|value| Wide::from_rational(&value.1, precision))).collect()
}

fn evaluate(tape: &Tape, variables: &[Wide], precision: u32) -> Vec<Wide> {
    let lift = |constant: &Constant| Wide::from_rational(&constant.exact, precision);
    tape.eval_with(variables, &mut Vec::new(), lift).to_vec()
}

/// The isolated equilibria. The `precision` is doubled for as long as too much of it is lost.
pub fn isolated(
    plan: &Plan,
    parameters: &[(usize, Rational)],
    mut precision: u32,
    on_pole: OnPole,
) -> Result<Vec<PreciseEquilibrium>, Degenerate> {
    for _ in 0..DOUBLINGS {
        let mut descent = Descent::new(precision, on_pole);
        let found = descent.equilibria(plan, variables(plan, parameters, precision));
        if !descent.is_short_of_bits {
            return found;
        }
        precision *= 2;
    }
    Descent::new(precision, on_pole).equilibria(plan, variables(plan, parameters, precision))
}

/// Follows branches from stage to stage, down to their roots.
pub struct Descent {
    precision: u32,
    on_pole: OnPole,
    /// Whether some value kept too few bits, or was taken for zero within too large an error.
    is_short_of_bits: bool,
    pub roots: Vec<BranchRoot>,
}

impl Descent {
    pub fn new(precision: u32, on_pole: OnPole) -> Self {
        Self { precision, on_pole, is_short_of_bits: false, roots: Vec::new() }
    }

    fn note_accuracy(&mut self, value: &Wide) {
        // A triple root keeps a third of the bits, so a quarter is what can be asked.
        let wanted = f64::from(self.precision / 4);
        let kept = if value.is_zero() { -value.error_bits() } else { value.accuracy() };
        self.is_short_of_bits |= value.is_defined() && kept < wanted;
    }

    fn equilibria(
        &mut self,
        plan: &Plan,
        variables: Vec<Wide>,
    ) -> Result<Vec<PreciseEquilibrium>, Degenerate> {
        let mut found: Vec<PreciseEquilibrium> = Vec::new();
        for branch in &plan.isolated {
            self.descend(
                branch,
                0,
                BranchRoot { variables: variables.clone(), on_switch: branch.on_switch },
                false,
            )?;
            for BranchRoot { mut variables, on_switch } in std::mem::take(&mut self.roots) {
                let state = &mut variables[..plan.domain.len()];
                state.iter().for_each(|x| self.note_accuracy(x));
                state.iter_mut().filter(|x| x.is_zero()).for_each(|x| *x = Wide::integer(0));
                let state = state.to_vec();
                // Two families that cross give the same point twice.
                let is_same = |other: &PreciseEquilibrium| {
                    other.state.iter().zip(&state).all(|(a, b)| a.compare(b).is_eq())
                };
                if found.iter().any(is_same) {
                    continue;
                }
                let linearisation = branch.linearisation.as_ref().ok_or(Degenerate)?;
                let spectrum = linearisation.precise(&variables, self.precision);
                let label = Label {
                    support: (0..state.len()).filter(|&at| !state[at].is_zero()).collect(),
                    piece: branch.piece,
                    sheet: branch.sheet,
                    kind: if on_switch { Kind::Nonsmooth } else { spectrum.kind() },
                    unstable: spectrum.unstable() as u16,
                };
                found.push(PreciseEquilibrium { state, label, spectrum });
            }
        }
        Ok(found)
    }

    /// Adds the roots that extend `root` from stage `at` on and pass every test. With `undefined`,
    /// an earlier value was, which only matters if no later test rules the root out.
    pub fn descend(
        &mut self,
        branch: &Branch,
        at: usize,
        mut root: BranchRoot,
        mut undefined: bool,
    ) -> Result<(), Degenerate> {
        let stage = &branch.stages[at];
        let outputs = evaluate(&stage.tape, &root.variables, self.precision);
        for (test, value) in stage.tests.iter().zip(&outputs[stage.solved.len()..]) {
            if value.is_zero() {
                self.note_accuracy(value);
            }
            match (test, value.sign()) {
                _ if !value.is_defined() => undefined = true,
                (Condition::Bound | Condition::Side { .. }, Ordering::Less) => return Ok(()),
                (Condition::Divisor, Ordering::Equal) if self.on_pole == OnPole::MayCancel => {
                    undefined = true
                }
                (Condition::Divisor | Condition::Side { closed: false, .. }, Ordering::Equal) => {
                    return Ok(());
                }
                (Condition::Side { kink, .. }, Ordering::Equal) => root.on_switch |= kink,
                _ => {}
            }
        }
        for (&state, value) in stage.solved.iter().zip(&outputs) {
            undefined |= !value.is_defined();
            root.variables[state] = value.clone();
        }
        let Some((state, coefficients)) = &stage.next else {
            self.roots.push(root);
            return if undefined { Err(Degenerate) } else { Ok(()) };
        };
        let coefficients = &outputs[coefficients.clone()];
        coefficients.iter().for_each(|c| self.note_accuracy(c));
        if coefficients[coefficients.len() - 1].is_zero()
            || !coefficients.iter().all(Wide::is_defined)
        {
            return Err(Degenerate);
        }
        for (value, _) in real_roots(coefficients) {
            root.variables[*state] = value;
            self.descend(branch, at + 1, root.clone(), undefined)?;
        }
        Ok(())
    }
}
