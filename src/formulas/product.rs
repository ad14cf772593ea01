//! Arithmetic on formulas that never multiplies out, and so takes any number of symbols.
//!
//! Equal factors cancel. Each formula also carries its value at a generic point, modulo a prime, which
//! tells when a sum is zero.

use std::collections::BTreeMap;

use crate::algebra::modular::{Residue, scramble};
use crate::expr::{Formula, Operator, Term};
use crate::model::Infix;

/// The longest formula that is worth reading.
const MAX_BYTES: usize = 5000;

#[derive(Clone)]
struct Factor {
    shown: Infix,
    exponent: i32,
    value: Residue,
    /// What it is the sum of, if it is one.
    terms: Vec<Product>,
}

#[derive(Clone)]
pub struct Product {
    is_negative: bool,
    /// By whether they are sums, and by their text.
    factors: BTreeMap<(bool, String), Factor>,
    value: Residue,
}

impl Product {
    pub const ZERO: Self =
        Self { is_negative: false, factors: BTreeMap::new(), value: Residue::ZERO };
    pub const ONE: Self =
        Self { is_negative: false, factors: BTreeMap::new(), value: Residue::ONE };

    fn single(shown: Infix, terms: Vec<Self>, value: Residue) -> Self {
        let key = (!terms.is_empty(), shown.text.clone());
        Self {
            factors: [(key, Factor { shown, exponent: 1, value, terms })].into(),
            value,
            ..Self::ONE
        }
    }

    /// A name, or a function that is not looked into.
    fn opaque(shown: Infix) -> Self {
        let hash = shown.text.bytes().fold(1, |hash, byte| scramble(hash ^ u64::from(byte)));
        Self::single(shown, Vec::new(), Residue::random(hash))
    }

    /// With the `known` names put in, except within functions. `None` if it divides by zero or is too long.
    pub fn of(formula: &Formula, known: &BTreeMap<String, Self>) -> Option<Self> {
        let mut stack = Vec::<(usize, Option<Self>)>::new();
        for (at, (term, _)) in formula.terms().iter().enumerate() {
            let operands = stack.split_off(stack.len() - term.operand_count());
            let start = operands.first().map_or(at, |first| first.0);
            let whole = || Infix::of(&formula.part(start..at + 1));
            let values: Option<Vec<Self>> = operands.into_iter().map(|own| own.1).collect();
            let value = match (term, &values?[..]) {
                (Term::Number(number), _) if number.is_zero() => Some(Self::ZERO),
                (Term::Number(number), _) if number.is_one() => Some(Self::ONE),
                (Term::Number(number), _) => {
                    Some(Self::single(whole(), Vec::new(), Residue::of_fraction(number)))
                }
                (Term::Name(name), _) if known.contains_key(name) => known.get(name).cloned(),
                (Term::Neg, [a]) => Some(a.negated()),
                (Term::Binary(Operator::Add), [a, b]) => a.plus(b),
                (Term::Binary(Operator::Sub), [a, b]) => a.plus(&b.negated()),
                (Term::Binary(Operator::Mul), [a, b]) => Some(a.times(b)),
                (Term::Binary(Operator::Div), [a, b]) => a.over(b),
                (Term::Binary(Operator::Pow), [a, b]) => match b.shown().text.parse::<u8>() {
                    Ok(times) => Some((0..times).fold(Self::ONE, |power, _| power.times(a))),
                    Err(_) => Some(Self::opaque(whole())),
                },
                _ => Some(Self::opaque(whole())),
            };
            stack.push((start, value));
        }
        stack.pop()?.1
    }

    pub fn is_zero(&self) -> bool {
        self.value == Residue::ZERO
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.value == other.value
    }

    pub fn negated(&self) -> Self {
        Self { is_negative: !self.is_negative, value: -self.value, ..self.clone() }
    }

    fn with(&self, other: &Self, power: i32, value: Residue) -> Self {
        let mut factors = self.factors.clone();
        for (key, factor) in &other.factors {
            factors
                .entry(key.clone())
                .or_insert(Factor { exponent: 0, ..factor.clone() })
                .exponent += power * factor.exponent;
        }
        factors.retain(|_, factor| factor.exponent != 0);
        Self { is_negative: self.is_negative != other.is_negative, factors, value }
    }

    pub fn times(&self, other: &Self) -> Self {
        self.with(other, 1, self.value * other.value)
    }

    pub fn over(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.with(other, -1, self.value * other.value.inverse()))
    }

    /// Itself, or its terms if it is a bare sum.
    fn addends(&self) -> Vec<Self> {
        match &Vec::from_iter(self.factors.values())[..] {
            [Factor { exponent: 1, terms, .. }] if !terms.is_empty() => {
                let signed =
                    |term: &Self| if self.is_negative { term.negated() } else { term.clone() };
                terms.iter().map(signed).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// The sum over a common denominator, with common factors taken out. `None` if it is too long.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        let value = self.value + other.value;
        if self.is_zero() || other.is_zero() {
            return Some(if self.is_zero() { other } else { self }.clone());
        }
        if value == Residue::ZERO {
            return Some(Self::ZERO);
        }
        let mut common = Self::ONE;
        common.factors = self
            .factors
            .iter()
            .chain(&other.factors)
            .map(|(key, factor)| {
                let exponent = |own: &Self| own.factors.get(key).map_or(0, |own| own.exponent);
                (
                    key.clone(),
                    Factor { exponent: exponent(self).min(exponent(other)), ..factor.clone() },
                )
            })
            .filter(|own| own.1.exponent != 0)
            .collect();
        common.is_negative = self.is_negative && other.is_negative;
        common.value =
            common.factors.values().fold(Residue::ONE, |value, factor| value * factor.power());
        common.value = if common.is_negative { -common.value } else { common.value };
        let mut terms = self.over(&common)?.addends();
        for term in other.over(&common)?.addends() {
            match terms.iter().position(|own| own.value == -term.value) {
                Some(at) => _ = terms.remove(at),
                None => terms.push(term),
            }
        }
        terms.sort_by_cached_key(|term| (term.is_negative, term.size().text));
        let rest = match &terms[..] {
            [only] => only.clone(),
            [first, later @ ..] => {
                let add = |sum: Infix, term: &Self| {
                    sum.combined(if term.is_negative { "-" } else { "+" }, term.size())
                };
                Self::single(
                    later.iter().fold(first.shown(), add),
                    terms,
                    value * common.value.inverse(),
                )
            }
            [] => Self::ZERO,
        };
        Some(common.times(&rest)).filter(|sum| sum.shown().text.len() <= MAX_BYTES)
    }

    fn size(&self) -> Infix {
        let side = |sign: i32| {
            let own = self.factors.values().filter(|factor| factor.exponent.signum() == sign);
            let power = |factor: &Factor| match factor.exponent.abs() {
                1 => factor.shown.clone(),
                times => factor.shown.clone().combined("^", Infix::atom(times.to_string())),
            };
            own.map(power).reduce(Infix::times)
        };
        side(-1)
            .into_iter()
            .fold(side(1).unwrap_or(Infix::atom("1")), |top, bottom| top.combined("/", bottom))
    }

    pub fn shown(&self) -> Infix {
        match self {
            _ if self.is_zero() => Infix::atom("0"),
            Self { is_negative: true, .. } => self.size().with_minus(),
            _ => self.size(),
        }
    }
}

impl Factor {
    fn power(&self) -> Residue {
        let power = self.value.pow(self.exponent.unsigned_abs().into());
        if self.exponent < 0 { power.inverse() } else { power }
    }
}
