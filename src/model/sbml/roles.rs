//! Which of a model's symbols change through time, and how reactions change its species.

use super::Read;
use super::declarations::{Declarations, Kind, Symbol, SymbolId};
use super::math::{Reference, translate};
use crate::algebra::Rational;
use crate::expr::Formula;

/// The net number of molecules that a reaction makes of a species.
pub struct Change {
    pub reaction: SymbolId,
    pub number: Rational,
    /// The stoichiometries that are no plain number, each with its sign.
    pub symbolic: Vec<(Rational, SymbolId)>,
}

/// Each list has one entry for each symbol.
pub struct Roles {
    pub changes: Vec<Vec<Change>>,
    pub varies: Vec<bool>,
    /// Whether some formula refers to it.
    pub is_read: Vec<bool>,
}

/// The reaction whose local parameters the symbol's formula may name.
pub fn scope_of(at: SymbolId, symbol: &Symbol) -> Option<SymbolId> {
    matches!(symbol.kind, Kind::Reaction).then_some(at)
}

/// The value of a stoichiometry that nothing sets or reads. An unstated one is 1.
pub fn plain_number(symbol: &Symbol, is_read: bool) -> Option<Rational> {
    let is_set = [symbol.start, symbol.assignment, symbol.rate].iter().any(Option::is_some);
    if !matches!(symbol.kind, Kind::Stoichiometry) || is_set || is_read {
        return None;
    }
    Formula::parse(symbol.value.unwrap_or("1")).ok()?.value(|_| None)
}

impl Roles {
    pub fn new(declared: &Declarations) -> Read<Self> {
        let symbols = &declared.symbols;
        let mut is_read = vec![false; symbols.len()];
        // For each symbol, those that vary if it does.
        let mut followers = vec![Vec::new(); symbols.len()];
        let mut varying = Vec::new();
        let mut work = 0;
        for (at, symbol) in symbols.iter().enumerate() {
            let formulas = [(symbol.start, false), (symbol.rate, false), (symbol.assignment, true)];
            for (math, is_assignment) in formulas {
                let Some(math) = math else { continue };
                translate(math, declared, scope_of(at, symbol), &mut work, &mut |reference| {
                    match reference {
                        Reference::Symbol(read) => {
                            is_read[read] = true;
                            followers[read].extend(is_assignment.then_some(at));
                        }
                        Reference::Time => varying.extend(is_assignment.then_some(at)),
                        Reference::Pi => {}
                    }
                    "x".into()
                })?;
            }
            if let Kind::Species(species) = symbol.kind {
                species.conversion.iter().for_each(|&factor| is_read[factor] = true);
                // Its amount stays when its compartment grows.
                if species.is_concentration && symbol.assignment.is_none() {
                    followers[species.compartment].push(at);
                }
            }
        }
        let changes = changes(declared, &is_read)?;
        let is_driven = |&at: &SymbolId| symbols[at].rate.is_some() || !changes[at].is_empty();
        varying.extend((0..symbols.len()).filter(is_driven));
        let mut varies = vec![false; symbols.len()];
        while let Some(at) = varying.pop() {
            if !std::mem::replace(&mut varies[at], true) {
                varying.extend(&followers[at]);
            }
        }
        Ok(Self { changes, varies, is_read })
    }
}

fn changes(declared: &Declarations, is_read: &[bool]) -> Read<Vec<Vec<Change>>> {
    let symbols = &declared.symbols;
    let mut all = Vec::from_iter(symbols.iter().map(|_| Vec::<Change>::new()));
    for participant in &declared.participants {
        let symbol = &symbols[participant.species];
        if matches!(symbol.kind, Kind::Species(species) if species.is_held) {
            continue;
        }
        if let Some(rule) = symbol.assignment.or(symbol.rate) {
            let message = format!("both a rule and a reaction change the species `{}`", symbol.id);
            return Err(
                rule.error(message, "give it boundaryCondition=\"true\", or remove the rule")
            );
        }
        let changes = &mut all[participant.species];
        let reaction = participant.reaction;
        let mut change = (changes.pop_if(|change| change.reaction == reaction)).unwrap_or(Change {
            reaction,
            number: Rational::ZERO,
            symbolic: Vec::new(),
        });
        let sign = if participant.is_product { Rational::ONE } else { -Rational::ONE };
        let at = participant.stoichiometry;
        match plain_number(&symbols[at], is_read[at]) {
            Some(number) => change.number += sign * number,
            None => change.symbolic.push((sign, at)),
        }
        changes.push(change);
    }
    for changes in &mut all {
        changes.retain(|change| !change.number.is_zero() || !change.symbolic.is_empty());
    }
    Ok(all)
}
