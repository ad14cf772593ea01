//! Linear conservation laws: checking those that are declared, and finding those that are not.
//!
//! A law is a vector `c` with `c · f = 0` everywhere, so it lies in the null space of samples of
//! `f`. The samples are taken modulo a prime, where rank has no tolerance.

use super::scope::Scope;
use super::spec::Entry;
use super::sweep::Law;
use super::{InputError, Sweep};
use crate::algebra::modular::{Residue, row_reduce, scramble};
use crate::algebra::{Rational, rational};
use crate::enclosure::Ball;
use crate::expr::{Id, Tape};

fn draw(count: usize, seed: u64) -> impl Iterator<Item = Residue> {
    (0..count as u64).map(move |at| Residue::random(scramble(seed) ^ at))
}

/// The outputs of `tape` at random states and the given parameters.
fn sample(tape: &Tape, states: usize, parameters: &[Residue], seed: u64) -> Vec<Residue> {
    let inputs: Vec<Residue> = draw(states, seed).chain(parameters.iter().copied()).collect();
    tape.residues(&inputs)
}

/// For each declared law, its combination minus its total.
pub fn declared(
    entries: &[Entry],
    scope: &mut Scope,
    states: usize,
) -> Result<Vec<Id>, InputError> {
    let excess = |Entry { name, value }: &Entry| {
        let sum = scope.expression(name)?;
        let total = scope.expression(value)?;
        if scope.graph.depends_on_first(total, states) {
            return Err(value.error(
                "the total of a conservation law depends on a state",
                "use a number or parameters",
            ));
        }
        Ok(scope.graph.sub(sum, total))
    };
    entries.iter().map(excess).collect()
}

/// Checks each law, and chooses the state whose equation it replaces.
pub fn place(sweep: &mut Sweep, excesses: &[Id]) -> Result<Vec<Law>, InputError> {
    let n = sweep.states.len();
    let parameters: Vec<Residue> = draw(sweep.grid.axes().len(), 0).collect();
    let mut graph = crate::expr::Graph::default();
    let rates = graph.import(&sweep.graph, &sweep.rates, |_, _, _| None);
    let mut laws = Vec::<Law>::new();
    let mut reduced = Vec::<Vec<Residue>>::new();
    for (&excess, entry) in excesses.iter().zip(&sweep.spec.conserved) {
        let name = &entry.name;
        let copy = graph.import(&sweep.graph, &[excess], |_, _, _| None);
        let slopes = graph.jacobian(&copy, &Vec::from_iter(0..n));
        if slopes.iter().any(|&slope| graph.depends_on_first(slope, n)) {
            return Err(name.error(
                "a conservation law must be linear in the states",
                "write a sum such as \"S + I + R\"",
            ));
        }
        let change = slopes
            .iter()
            .zip(&rates)
            .fold(Id::ZERO, |sum, (&c, &rate)| graph.add_product(sum, c, rate));
        if !stays_zero(&Tape::new(&graph, &[change]), sweep) {
            let message = format!(
                "`{}` is not conserved: its terms do not cancel in these equations",
                name.value
            );
            return Err(name.error(message, "check the signs and factors, or remove the law"));
        }
        let mut row = sample(&Tape::new(&graph, &slopes), n, &parameters, 0);
        for (law, earlier) in laws.iter().zip(&reduced) {
            let factor = row[law.state] * earlier[law.state].inverse();
            row.iter_mut().zip(earlier).for_each(|(c, &e)| *c = *c - factor * e);
        }
        // An equation with its own state as a factor is worth keeping: it gives exact zeros.
        let merit = |&state: &usize| {
            let var = graph.var(state);
            (graph.is_fixed(slopes[state]), graph.divide_out(rates[state], var, false).is_none())
        };
        let Some(state) = (0..n).filter(|&state| row[state] != Residue::ZERO).max_by_key(merit)
        else {
            return Err(
                name.error("this law follows from the others, or holds no state", "remove it")
            );
        };
        if laws.len() + 1 == n {
            return Err(
                name.error("with this law no state is left to change", "check the equations")
            );
        }
        laws.push(Law { state, excess });
        reduced.push(row);
    }
    Ok(laws)
}

/// Whether the tape's output is zero within rounding at real points: at many, unless it is zero
/// modulo the prime.
fn stays_zero(tape: &Tape, sweep: &Sweep) -> bool {
    let n = sweep.states.len();
    let axes = sweep.grid.axes();
    let mut rng = fastrand::Rng::with_seed(0);
    let identically = (0..40).all(|seed| {
        sample(tape, n, &Vec::from_iter(draw(axes.len(), !seed)), seed) == [Residue::ZERO]
    });
    let mut real = |_| {
        let mut inputs: Vec<f64> = (sweep.domain.iter().map(|bounds| bounds.nearest()))
            .map(|range| {
                let size = 10f64.powf(8.0 * rng.f64() - 3.0)
                    * if range.lo < 0.0 && rng.bool() { -1.0 } else { 1.0 };
                if range.is_finite() { range.lo + rng.f64() * range.width() } else { size }
            })
            .collect();
        inputs.extend(sweep.grid.values(rng.u64(0..sweep.grid.points())));
        tape.values(&inputs.into_iter().map(Ball::rounded).collect::<Vec<_>>())[0]
    };
    !(0..if identically { 8 } else { 400 }).any(|round| real(round).is_nonzero())
}

/// A basis of the laws that hold at these parameters, in reduced echelon form.
fn laws_at(rates: &Tape, states: usize, parameters: &[Residue]) -> Vec<Vec<Residue>> {
    let n = rates.output_count();
    let mut samples: Vec<_> =
        (1..n as u64 + 64).map(|seed| sample(rates, states, parameters, seed)).collect();
    let pivots = row_reduce(&mut samples);
    let mut basis: Vec<Vec<Residue>> = Vec::new();
    for free in (0..n).filter(|column| !pivots.contains(column)) {
        let mut law = vec![Residue::ZERO; n];
        law[free] = Residue::ONE;
        pivots.iter().zip(&samples).for_each(|(&pivot, row)| law[pivot] = -row[free]);
        basis.push(law);
    }
    row_reduce(&mut basis);
    basis
}

/// A basis of all the laws, and the swept parameters at which it was taken. `None` if all are declared.
pub(super) fn undeclared(sweep: &Sweep) -> Option<(Vec<Residue>, Vec<Vec<Residue>>)> {
    if sweep.rates.contains(&Id::UNDEFINED) {
        return None;
    }
    let rates = Tape::new(&sweep.graph, &sweep.rates[..sweep.own_states()]);
    let mut fewest: Option<(Vec<Residue>, Vec<Vec<Residue>>)> = None;
    // A switch on parameters alone may leave a law at some draws only.
    for seed in 0..16 {
        let parameters: Vec<Residue> = draw(sweep.grid.axes().len(), !seed).collect();
        let laws = laws_at(&rates, sweep.states.len(), &parameters);
        if laws.len() <= sweep.laws.len() {
            return None;
        }
        if fewest.as_ref().is_none_or(|(_, earlier)| laws.len() < earlier.len()) {
            fewest = Some((parameters, laws));
        }
    }
    fewest
}

/// Fails, with the lines to add, if the model conserves a sum that `[conserved]` leaves out.
pub fn require_all_laws(sweep: &Sweep) -> Result<(), InputError> {
    let Some((parameters, mut laws)) = undeclared(sweep) else { return Ok(()) };
    make_positive(&mut laws);
    let lines: Vec<String> = laws.iter().map(|law| law_line(law, &parameters, sweep)).collect();
    let verb = if sweep.laws.is_empty() {
        "add these lines"
    } else {
        "replace [conserved] by these lines"
    };
    let file = if sweep.spec.is_imported {
        " in the sweep file that `bifsweep import` prints"
    } else {
        ""
    };
    Err(sweep.spec.equations[0].name.error(
        "the model has a conservation law that is not declared, so none of its equilibria is isolated",
        format!("{verb}{file}, with the right totals (numbers or parameters):\n\n[conserved]\n{}", lines.join("\n")),
    ))
}

/// Adds laws to each other while that removes negative terms, since users think in totals.
pub(super) fn make_positive(laws: &mut [Vec<Residue>]) {
    let is_negative =
        |c: &Residue| c.small_fraction().is_some_and(|value| rational::is_negative(&value));
    let negatives = |law: &[Residue]| law.iter().filter(|c| is_negative(c)).count();
    for (a, b) in
        (0..laws.len().pow(2)).map(|at| (at / laws.len(), at % laws.len())).collect::<Vec<_>>()
    {
        let Some(at) = (0..laws[a].len())
            .find(|&at| a != b && is_negative(&laws[a][at]) && laws[b][at] != Residue::ZERO)
        else {
            continue;
        };
        let factor = laws[a][at] * laws[b][at].inverse();
        let sum: Vec<Residue> =
            laws[a].iter().zip(&laws[b]).map(|(&x, &y)| x - factor * y).collect();
        if negatives(&sum) < negatives(&laws[a]) {
            laws[a] = sum;
        }
    }
}

/// A line for `[conserved]`. A coefficient is recognised as a fraction, perhaps times or over one
/// swept parameter. The total comes from `[initial]` where it can.
fn law_line(law: &[Residue], parameters: &[Residue], sweep: &Sweep) -> String {
    let mut text = String::new();
    let mut total = Some(Rational::ZERO);
    for (at, &c) in law.iter().enumerate().filter(|(_, c)| **c != Residue::ZERO) {
        let swept = sweep.grid.axes().iter().zip(parameters);
        let scaled = swept.flat_map(|(axis, &p)| {
            [(c * p.inverse(), format!("*{}", axis.name())), (c * p, format!("/{}", axis.name()))]
        });
        let mut guesses = std::iter::once((c, String::new())).chain(scaled);
        let found = guesses.find_map(|(c, suffix)| Some((c.small_fraction()?, suffix)));
        let (value, suffix) = found.unwrap_or((Rational::ONE, "*COEFFICIENT".into()));
        let start = sweep.initial[at].and_then(rational::from_f64).filter(|_| suffix.is_empty());
        total = total.zip(start).map(|(total, start)| total + start * &value);
        let (sign, size) =
            if rational::is_negative(&value) { (" - ", -value) } else { (" + ", value) };
        let factor = if size.is_one() { String::new() } else { rational::format(&size) + "*" };
        text += &format!("{sign}{factor}{}{suffix}", sweep.states[at]);
    }
    let total = rational::to_f64(&total.unwrap_or(Rational::ONE));
    format!("\"{}\" = {total}", text.trim_start_matches(" + ").trim_start())
}
