//! Writes `floor` as switches, which is the one kind of jump that the solvers know.

use super::{InputError, Setting, Sweep, limits};
use crate::algebra::Rational;
use crate::enclosure::{Func, Interval};
use crate::expr::{Graph, Id, Node};

/// Doubles tell whole numbers apart well past this.
const LARGEST_LEVEL: f64 = 1e15;

/// The floor of `argument`, which lies within `levels`, found one binary digit at a time.
fn as_switches(graph: &mut Graph, argument: Id, levels: Interval) -> Id {
    let mut level = graph.constant(Rational::from(levels.lo as i64));
    let digits = i64::BITS - ((levels.hi - levels.lo) as i64).leading_zeros();
    for digit in (0..digits).rev() {
        let rise = graph.integer(1 << digit);
        let higher = graph.add(level, rise);
        let test = graph.sub(argument, higher);
        level = graph.build(Node::Select { test, strict: false, then: higher, other: level });
    }
    level
}

/// Replaces each `floor` in the rates and laws. Fails if one has too many steps.
pub fn replace_floors(sweep: &mut Sweep) -> Result<(), InputError> {
    let everywhere = sweep.everywhere();
    let states = sweep.states.len();
    let excesses = sweep.laws.iter().map(|law| law.excess);
    let roots = Vec::from_iter(sweep.rates.iter().copied().chain(excesses));
    let mut ranges = Vec::new();
    let mut endless = None;
    let replaced = sweep.graph.rewrite(&roots, |graph, _, node| {
        let Node::Call(Func::Floor, argument) = node else { return None };
        graph.extend_ranges(&mut ranges, &everywhere);
        let levels = ranges[argument.index()].call(Func::Floor);
        let state = (0..states).find(|&state| graph.depends_on(argument, state));
        let fits = levels.magnitude() < LARGEST_LEVEL
            && (state.is_none() || levels.hi - levels.lo < limits::PIECES as f64);
        if !fits {
            endless.get_or_insert(state);
        }
        fits.then(|| as_switches(graph, argument, levels))
    });
    match endless {
        Some(Some(state)) => {
            let name = &sweep.spec.equations[state].name;
            let message = format!(
                "a `floor` or `mod` of `{}` jumps more than {} times within the domain",
                name.value,
                limits::PIECES
            );
            let error = name.error(message, "bound the states in it, to seek equilibria");
            Err(error.with_hints([Setting::Domain.like(format!("{}=LO:HI", name.value))]))
        }
        Some(None) => Err(InputError::new(
            "a `floor` or `mod` of swept parameters jumps without end along the axes",
            "keep the axes away from a division by zero in it",
        )),
        None => {
            let excesses = sweep.laws.iter_mut().map(|law| &mut law.excess);
            let slots = sweep.rates.iter_mut().chain(excesses);
            slots.zip(replaced).for_each(|(slot, id)| *slot = id);
            Ok(())
        }
    }
}
