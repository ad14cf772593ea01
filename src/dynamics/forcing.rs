//! Keeps an integrator from stepping over a brief, smooth pulse in time, such as a Gaussian dose.
//!
//! A step sees the rates at a few times only. Interval arithmetic sees all the times between.

use std::collections::VecDeque;

use crate::enclosure::Interval;
use crate::expr::{Graph, Id, Tape};

/// Both methods have a stage near this share of a step, and at its two ends.
const INNER_STAGE: f64 = 0.648;
/// Enough to find a pulse of a billionth of the step.
const MAX_ENCLOSURES: u32 = 200;
/// A step shorter than this share of the time is taken, so that a cusp or a pole can be passed.
const SHORTEST_CHECKED: f64 = 1e-9;

pub struct Forcing {
    /// Every part of the rates that depends on time and on no other state.
    terms: Tape,
    clock: usize,
}

impl Forcing {
    /// The `clock` is the last state.
    pub fn new(graph: &Graph, rates: &[Id], clock: usize) -> Self {
        let mut terms = graph.reachable(rates);
        terms.retain(|&id| graph.depends_on(id, clock) && !graph.depends_on_first(id, clock));
        Self { terms: Tape::new(graph, &terms), clock }
    }

    /// Whether some term strays, between `from` and `to`, far from the values that a step saw.
    pub fn hides_a_pulse(&self, mut inputs: Vec<Interval>, from: f64, to: f64) -> bool {
        if to - from < SHORTEST_CHECKED * to {
            return false;
        }
        let mut scratch = Vec::new();
        let mut over = |from: f64, to: f64| {
            inputs[self.clock] = Interval::new(from, to);
            self.terms.eval(&inputs, &mut scratch).to_vec()
        };
        let [first, inner, last] =
            [from, from + INNER_STAGE * (to - from), to].map(|time| over(time, time));
        // An extremum that the step resolves lies within the spread of what it saw.
        let widened = |at: usize| {
            let seen = first[at].hull(inner[at]).hull(last[at]);
            Interval::new(seen.lo - seen.width(), seen.hi + seen.width())
        };
        let allowed = Vec::from_iter((0..first.len()).map(widened));
        let mut open = VecDeque::from([(from, to)]);
        for _ in 0..MAX_ENCLOSURES {
            let Some((from, to)) = open.pop_front() else { break };
            let fits = |(values, allowed): (&Interval, &Interval)| {
                values.lo >= allowed.lo && values.hi <= allowed.hi
            };
            if over(from, to).iter().zip(&allowed).all(fits) {
                continue;
            }
            let middle = 0.5 * (from + to);
            let strays = |(value, allowed): (&Interval, &Interval)| {
                value.lo > allowed.hi || value.hi < allowed.lo
            };
            if over(middle, middle).iter().zip(&allowed).any(strays) {
                return true;
            }
            open.extend([(from, middle), (middle, to)]);
        }
        false
    }
}
