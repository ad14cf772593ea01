//! Declares the conservation laws of a model whose format has no way to, with the totals that its
//! initial state gives.

use rustc_hash::FxHashSet;

use super::conserve::{make_positive, undeclared};
use super::infix::signed_term;
use super::scope::Scope;
use super::spec::{self, Entry, Spec};
use super::{InputError, Overrides, Sweep, resolve};
use crate::algebra::modular::{Residue, row_reduce};
use crate::algebra::{Rational, rational};
use crate::expr::{Id, Tape};

/// One term of a law: a number, times the state's weight if it has one, times the state.
struct LawTerm {
    state: usize,
    coefficient: Rational,
    weight: Option<String>,
}

/// Adds the laws that hold once the `overrides` apply, each with a parameter for its total.
///
/// `weights` holds, by state, the amount that a unit of it stands for. In amounts, the coefficients
/// are small fractions.
pub fn declare(
    spec: &mut Spec,
    weights: &[Entry],
    overrides: &Overrides,
) -> Result<(), InputError> {
    let mut changed = spec.clone();
    overrides.known_to(spec).apply(&mut changed)?;
    let sweep = resolve::resolve(changed, Vec::new())?;
    let laws = laws(&sweep, weights)?;
    let mut taken = FxHashSet::from_iter(spec.declared_names().map(String::from));
    for law in &laws {
        let (sum, Some(total)) =
            (sum(law, |state| sweep.states[state].clone()), total(law, &sweep)?)
        else {
            continue;
        };
        // The total is named after a state that counts once, and in the fewest laws.
        let rank = |term: &&LawTerm| {
            let uses = laws.iter().flatten().filter(|other| other.state == term.state).count();
            (!term.coefficient.is_one(), uses)
        };
        let Some(chief) = law.iter().min_by_key(rank) else { continue };
        let place = &sweep.spec.equations[chief.state].name;
        let mut name = format!("{}_total", place.value);
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        spec.conserved.push(Entry { name: place.rewritten(sum), value: place.rewritten(&name) });
        spec.parameters.push(Entry { name: place.rewritten(name), value: place.rewritten(total) });
    }
    Ok(())
}

/// The laws whose coefficients can be recognised.
fn laws(sweep: &Sweep, weights: &[Entry]) -> Result<Vec<Vec<LawTerm>>, InputError> {
    let n = sweep.own_states();
    let Some((parameters, mut basis)) = undeclared(sweep).filter(|found| found.1.len() < n) else {
        return Ok(Vec::new());
    };
    let weight = |state: usize| spec::find(weights, &sweep.states[state]).map(|entry| &entry.value);
    let spec = sweep.spec.clone().with_counters_as_states().with_clock();
    let mut scope = Scope::new(&spec)?;
    let ids = (0..n).map(|state| weight(state).map_or(Ok(Id::ONE), |text| scope.expression(text)));
    let ids: Vec<Id> = ids.collect::<Result<_, _>>()?;
    let inputs = [vec![Residue::ONE; spec.equations.len()], parameters].concat();
    let sizes = Tape::new(&scope.graph, &ids).residues(&inputs);
    for law in &mut basis {
        law.iter_mut().zip(&sizes).for_each(|(c, size)| *c = *c * size.inverse());
    }
    row_reduce(&mut basis);
    make_positive(&mut basis);
    let recognise = |law: &Vec<Residue>| {
        let states = Vec::from_iter((0..n).filter(|&state| law[state] != Residue::ZERO));
        let first = *states.first()?;
        let texts = |state: usize| weight(state).map(|text| text.value.clone());
        let differ = states.iter().any(|&state| texts(state) != texts(first));
        let in_amounts = states.iter().map(|&state| {
            let weight = texts(state).filter(|_| differ);
            Some(LawTerm { state, coefficient: law[state].small_fraction()?, weight })
        });
        // Rate rules may conserve concentrations across compartments.
        let as_they_stand = states.iter().map(|&state| {
            let ratio = law[state] * sizes[state] * (law[first] * sizes[first]).inverse();
            Some(LawTerm { state, coefficient: ratio.small_fraction()?, weight: None })
        });
        let terms = in_amounts.collect::<Option<_>>().or_else(|| as_they_stand.collect());
        terms.map(in_least_units)
    };
    Ok(basis.iter().filter_map(recognise).collect())
}

/// Scales a law so that its least coefficient is 1: a dimer then counts as two monomers.
fn in_least_units(mut law: Vec<LawTerm>) -> Vec<LawTerm> {
    let size = |term: &LawTerm| term.coefficient.clone().max(-term.coefficient.clone());
    let least = law.iter().map(size).min().unwrap_or(Rational::ONE);
    law.iter_mut().for_each(|term| term.coefficient = &term.coefficient / &least);
    law
}

fn sum<'a>(law: impl IntoIterator<Item = &'a LawTerm>, value: impl Fn(usize) -> String) -> String {
    let term = |LawTerm { state, coefficient, weight }: &LawTerm| match weight {
        Some(weight) => signed_term(coefficient, &format!("{weight}*{}", value(*state))),
        None => signed_term(coefficient, &value(*state)),
    };
    law.into_iter().map(term).collect()
}

/// The law's sum at the initial state, with plain numbers added up. `None` if a start is missing.
fn total(law: &[LawTerm], sweep: &Sweep) -> Result<Option<String>, InputError> {
    let mut number = Rational::ZERO;
    let mut rest = String::new();
    for term in law {
        let Some(start) = spec::find(&sweep.spec.initial, &sweep.states[term.state]) else {
            return Ok(None);
        };
        let start = start.value.formula()?;
        match start.value(|_| None) {
            Some(value) if term.weight.is_none() || value.is_zero() => {
                number += value * &term.coefficient;
            }
            _ => rest += &sum([term], |_| start.as_factor()),
        }
    }
    let shows_number = rest.is_empty() || !number.is_zero();
    Ok(Some(if shows_number { rational::format(&number) + &rest } else { rest }))
}
