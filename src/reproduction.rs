//! The basic reproduction number, from the next-generation matrix at the disease-free equilibrium.
//!
//! `F` holds the slopes of the new infections by the infected states, and `F - V` those of their whole
//! rates. `R0` is the spectral radius of `F V⁻¹`. See P. van den Driessche and J. Watmough, "Reproduction
//! numbers and sub-threshold endemic equilibria for compartmental models of disease transmission",
//! Math. Biosci. 180 (2002), 29-48.

use std::fmt;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::algebra::StateSet;
use crate::algebra::modular::{Residue, row_reduce};
use crate::expr::batch::{Column, LANES, first_lanes};
use crate::expr::{Graph, Id, Registers, Tape};
use crate::linear::eigen::eigenvalues;
use crate::linear::{Lu, Vector};
use crate::model::Sweep;
use crate::solve::{Solution, SolvedChunk};

/// A real part this small beside the largest eigenvalue is zero within rounding.
const NEUTRAL: f64 = 1e-12;

/// Why `R0` has no value at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoR0 {
    /// No isolated equilibrium is free of the disease.
    NoEquilibrium,
    /// There are several, and none is stable without the disease.
    NoneStable,
    /// Several are stable without the disease.
    SeveralStable,
    /// The new infections and the other flows do not have the signs that the method needs.
    InvalidSplit,
}

impl fmt::Display for NoR0 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoEquilibrium => "there is no isolated disease-free equilibrium",
            Self::NoneStable => "of several disease-free equilibria, none is stable without the disease",
            Self::SeveralStable => "several disease-free equilibria are stable without the disease",
            Self::InvalidSplit => "without its new infections the disease does not die out, or a flow has the wrong sign; check `new`",
        })
    }
}

/// One disease-free equilibrium.
#[derive(Clone, Copy)]
struct Candidate {
    number: Option<f64>,
    is_stable: bool,
}

pub struct NextGeneration {
    infected: StateSet,
    /// The rows of `F` that are not zero throughout.
    entries: Vec<usize>,
    /// `F`, `V`, and the Jacobian of the uninfected states, each row by row.
    matrices: Tape,
    uninfected: usize,
    /// The eigenvalues of that Jacobian that conservation laws make zero.
    neutral: usize,
    registers: Registers,
}

/// `F` and `V`, row by row, before the infected states are set to zero.
pub fn matrices(
    graph: &mut Graph,
    rates: &[Id],
    infected: &[usize],
    infections: &[Id],
) -> [Vec<Id>; 2] {
    let others = infected.iter().zip(infections).map(|(&state, &new)| graph.sub(new, rates[state]));
    let others = Vec::from_iter(others);
    [infections, &others].map(|flows| graph.jacobian(flows, infected))
}

/// The position of the candidate that counts.
fn choose(candidates: &[Candidate]) -> Result<usize, NoR0> {
    let mut stable = (0..candidates.len()).filter(|&at| candidates[at].is_stable);
    match (candidates.len(), stable.next(), stable.next()) {
        (0, ..) => Err(NoR0::NoEquilibrium),
        (1, ..) => Ok(0),
        (_, Some(only), None) => Ok(only),
        (_, None, _) => Err(NoR0::NoneStable),
        _ => Err(NoR0::SeveralStable),
    }
}

fn number(candidates: &[Candidate]) -> Result<f64, NoR0> {
    candidates[choose(candidates)?].number.ok_or(NoR0::InvalidSplit)
}

impl NextGeneration {
    /// `None` if the sweep has no `[reproduction]`.
    pub fn new(sweep: &Sweep) -> Option<Self> {
        let reproduction = sweep.reproduction.as_ref()?;
        let infected = &reproduction.infected;
        let mut graph = sweep.graph.clone();
        let uninfected =
            Vec::from_iter((0..sweep.states().len()).filter(|state| !infected.contains(state)));
        let [f, v] = matrices(&mut graph, &sweep.rates, infected, &reproduction.infections);
        let rates = Vec::from_iter(uninfected.iter().map(|&state| sweep.rates[state]));
        let all = [f, v, graph.jacobian(&rates, &uninfected)].concat();
        let all = graph
            .substitute(&all, &Vec::from_iter(infected.iter().map(|&state| (state, Id::ZERO))));
        let m = infected.len();
        let entries =
            (0..m).filter(|row| all[row * m..][..m].iter().any(|&entry| entry != Id::ZERO));

        let inputs = Residue::draw(sweep.states().len() + sweep.grid().axes().len());
        let laws = sweep.laws.iter().map(|law| {
            let slopes = graph.jacobian(&[law.excess], &uninfected);
            Tape::new(&graph, &slopes).residues(&inputs)
        });
        let neutral = row_reduce(&mut Vec::from_iter(laws)).len();
        Some(Self {
            infected: infected.iter().copied().collect(),
            entries: entries.collect(),
            matrices: Tape::new(&graph, &all),
            uninfected: uninfected.len(),
            neutral,
            registers: Registers::default(),
        })
    }

    /// The candidate at each of so many places, where `variable` gives each state and swept parameter.
    fn candidates(
        &mut self,
        count: usize,
        variables: usize,
        variable: impl Fn(usize, usize) -> f64,
        has_rivals: impl Fn(usize) -> bool,
    ) -> Vec<Candidate> {
        let m = self.infected.len();
        let n = self.uninfected;
        let mut inputs = vec![Column::ZERO; variables];
        let mut found = Vec::with_capacity(count);
        for first in (0..count).step_by(LANES) {
            let lanes = LANES.min(count - first);
            for (at, input) in inputs.iter_mut().enumerate() {
                (0..lanes).for_each(|lane| input.mid[lane] = variable(first + lane, at));
            }
            let outputs = self.matrices.run(&inputs, first_lanes(lanes), &mut self.registers);
            let columns =
                Vec::from_iter((0..2 * m * m + n * n).map(|output| outputs.column(output)));
            for lane in 0..lanes {
                // What is zero within its error must not have a sign.
                let entry = |at: usize| {
                    Some(columns[at].get(lane))
                        .filter(|x| x.mid.abs() > x.rad || x.mid.is_nan())
                        .map_or(0.0, |x| x.mid)
                };
                let f = |i: usize, j: usize| entry(i * m + j);
                let v = |i: usize, j: usize| entry(m * m + i * m + j);
                let is_stable = has_rivals(first + lane)
                    && attracts(n, self.neutral, |i, j| entry(2 * m * m + i * n + j));
                found
                    .push(Candidate { number: spectral_radius(m, &self.entries, f, v), is_stable });
            }
        }
        found
    }

    /// `R0` at each site of a chunk that was solved with rows. `parameters` has a column for each axis.
    pub fn of_chunk(
        &mut self,
        solved: &SolvedChunk,
        parameters: &[Vec<f64>],
    ) -> Vec<Result<f64, NoR0>> {
        let is_free = solved.by_label(|label| (label.support & self.infected).is_empty());
        let sites = solved.by_site(|site| site.offset());
        let rows = Vec::from_iter((0..sites.len()).filter(|&row| is_free[row]));
        let states = solved.state_columns();
        let variable = |at: usize, variable: usize| match variable.checked_sub(states.len()) {
            Some(axis) => parameters[axis][sites[rows[at]]],
            None => states[variable][rows[at]],
        };
        let site = |at: usize| rows.get(at).map(|&row| sites[row]);
        let has_rivals =
            |at: usize| site(at) == site(at + 1) || site(at) == site(at.wrapping_sub(1));
        let candidates =
            self.candidates(rows.len(), states.len() + parameters.len(), variable, has_rivals);
        let mut end = 0;
        let at_site = |own: usize| {
            let start = end;
            end += (start..).take_while(|&at| site(at) == Some(own)).count();
            number(&candidates[start..end])
        };
        (0..solved.statuses().len()).map(at_site).collect()
    }

    /// `R0`, and the position of its equilibrium among those of the solution.
    pub fn of_solution(&mut self, solution: &Solution) -> Result<(f64, usize), NoR0> {
        let all = &solution.equilibria;
        let is_free = |at: &usize| self.infected.iter().all(|state| all[*at].state[state] == 0.0);
        let free = Vec::from_iter((0..all.len()).filter(is_free));
        let places = Vec::from_iter(
            free.iter().map(|&at| [&all[at].state[..], &solution.parameters].concat()),
        );
        let variables = places.first().map_or(0, Vec::len);
        let candidates =
            self.candidates(free.len(), variables, |at, variable| places[at][variable], |_| true);
        Ok((number(&candidates)?, free[choose(&candidates)?]))
    }
}

/// Whether every eigenvalue but the `neutral` smallest has a negative real part.
fn attracts(n: usize, neutral: usize, entry: impl Fn(usize, usize) -> f64) -> bool {
    let mut values = eigenvalues(n, entry);
    values.sort_by(|a, b| a.l1_norm().total_cmp(&b.l1_norm()));
    let largest = values.last().map_or(0.0, |value| value.l1_norm());
    values.iter().skip(neutral).all(|value| value.re < -NEUTRAL * largest)
}

/// That of `F V⁻¹`, where only the rows of `F` at `entries` count. `None` unless `F` has no negative
/// entry and `V` is an M-matrix, without which `R0 = 1` is no threshold.
fn spectral_radius(
    m: usize,
    entries: &[usize],
    f: impl Fn(usize, usize) -> f64,
    v: impl Fn(usize, usize) -> f64,
) -> Option<f64> {
    let has_signs = (0..m).all(|i| (0..m).all(|j| f(i, j) >= 0.0 && (i == j || v(i, j) <= 0.0)));
    let lu = Lu::new(m, v).filter(|_| has_signs)?;
    let mut stays = Vector::from_elem(1.0, m);
    lu.solve(&mut stays);
    let mut next = SmallVec::<[f64; 16]>::new();
    for &entry in entries {
        let mut times: Vector = (0..m).map(|state| f64::from(state == entry)).collect();
        lu.solve(&mut times);
        next.extend(
            entries
                .iter()
                .map(|&row| (0..m).map(|state| f(row, state) * times[state]).sum::<f64>()),
        );
    }
    let values = eigenvalues(entries.len(), |i, j| next[j * entries.len() + i]);
    let radius =
        values.iter().fold(
            0.0,
            |most: f64, value| if value.re.is_nan() { f64::NAN } else { value.re.max(most) },
        );
    (stays.iter().all(|&time| time > 0.0) && radius.is_finite()).then_some(radius)
}

/// `R0` at a solved point of `sweep`, or why it has none. `None` if the sweep has no `[reproduction]`.
///
/// For [`Solver::solve_defaults`](crate::Solver::solve_defaults), the sweep is [`Sweep::at_defaults`].
pub fn reproduction_number(sweep: &Sweep, solution: &Solution) -> Option<Result<f64, NoR0>> {
    Some(NextGeneration::new(sweep)?.of_solution(solution).map(|found| found.0))
}
