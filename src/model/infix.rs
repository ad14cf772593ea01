//! Builds the text of a formula in the syntax of a sweep file.

use crate::algebra::{Rational, rational};
use crate::expr::{Formula, Operator, Term};

/// How tightly text holds together, from sums up.
const SUM: usize = 0;
const PRODUCT: usize = 1;
const POWER: usize = 2;
const ATOM: usize = 3;

#[derive(Clone)]
pub struct Infix {
    pub text: String,
    binding: usize,
    /// If the value is 1 or 0, the comparison that makes it 1.
    test: Option<String>,
}

/// `coefficient × factor` with its sign, to follow other terms or to stand first.
pub fn signed_term(coefficient: &Rational, factor: &str) -> String {
    let is_negative = rational::is_negative(coefficient);
    let sign = if is_negative { '-' } else { '+' };
    let size = if is_negative { -coefficient.clone() } else { coefficient.clone() };
    match size {
        size if size.is_zero() => " + 0".into(),
        size if size.is_one() => format!(" {sign} {factor}"),
        size => format!(" {sign} {}*{factor}", rational::format(&size)),
    }
}

impl Infix {
    /// Text that no operator beside it can part.
    pub fn atom(text: impl Into<String>) -> Self {
        Self { text: text.into(), binding: ATOM, test: None }
    }

    /// Any formula.
    pub fn loose(text: String) -> Self {
        Self { text, binding: SUM, test: None }
    }

    pub fn of(formula: &Formula) -> Self {
        let binding = match formula.terms().last() {
            Some((Term::Binary(Operator::Add | Operator::Sub) | Term::Neg, _)) => SUM,
            Some((Term::Binary(Operator::Mul | Operator::Div), _))
                if formula.as_factor() != formula.to_string() =>
            {
                SUM
            }
            Some((Term::Binary(Operator::Mul | Operator::Div), _)) => PRODUCT,
            Some((Term::Binary(Operator::Pow), _)) => POWER,
            _ => ATOM,
        };
        Self { text: formula.to_string(), binding, test: None }
    }

    fn truth(test: String) -> Self {
        Self { text: format!("if({test}, 1, 0)"), binding: ATOM, test: Some(test) }
    }

    /// The text, in brackets unless it binds at least as tightly as `binding`.
    fn at(self, binding: usize) -> String {
        if self.binding < binding { format!("({})", self.text) } else { self.text }
    }

    /// The text, fit to stand anywhere.
    pub fn closed(self) -> String {
        self.at(ATOM)
    }

    /// Anything but zero is true.
    fn condition(self) -> String {
        self.test.unwrap_or_else(|| format!("abs({}) > 0", self.text))
    }

    pub fn negated(self) -> Self {
        Self::atom(format!("(-{})", self.at(POWER)))
    }

    /// The same with no brackets around it, for the start of a sum.
    pub fn with_minus(self) -> Self {
        Self { text: format!("-{}", self.at(PRODUCT)), binding: PRODUCT, test: None }
    }

    /// The product, with no brackets around a factor that is a product itself.
    pub fn times(self, other: Self) -> Self {
        Self {
            text: format!("{}*{}", self.at(PRODUCT), other.at(PRODUCT)),
            binding: PRODUCT,
            test: None,
        }
    }

    pub fn larger(self, other: Self) -> Self {
        Self::atom(format!("max({}, {})", self.text, other.text))
    }

    /// 1 if it is true, else 0.
    pub fn true_or_false(self) -> Self {
        Self::truth(self.condition())
    }

    pub fn untrue(self) -> Self {
        Self::truth(format!("if({}, 1, 0) < 0.5", self.condition()))
    }

    pub fn choosing(self, then: Self, other: Self) -> Self {
        Self::atom(format!("if({}, {}, {})", self.condition(), then.text, other.text))
    }

    /// Applies one of `+ - * / ^ & | == != < <= > >=`.
    pub fn combined(self, operator: &str, right: Self) -> Self {
        let chain = |binding: usize, left: Self, right: Self| Self {
            text: left.at(binding) + operator + &right.at(binding + 1),
            binding,
            test: None,
        };
        match operator {
            "+" | "-" => chain(SUM, self, right),
            "*" | "/" => chain(PRODUCT, self, right),
            "^" => chain(POWER, Self::atom(self.closed()), right),
            "&" => Self::truth(format!(
                "if({}, if({}, 1, 0), 0) > 0.5",
                self.condition(),
                right.condition()
            )),
            "|" => Self::truth(format!(
                "if({}, 1, if({}, 1, 0)) > 0.5",
                self.condition(),
                right.condition()
            )),
            "==" => Self::truth(format!("abs({} - {}) <= 0", self.text, right.at(PRODUCT))),
            "!=" => Self::truth(format!("abs({} - {}) > 0", self.text, right.at(PRODUCT))),
            _ => Self::truth(format!("{} {operator} {}", self.text, right.text)),
        }
    }
}

/// The arcsine of the closed text `x`, by the half-angle formula, which holds at both ends.
pub fn arcsine(x: &str) -> String {
    format!("2*atan({x}/(1 + sqrt(1 - {x}^2)))")
}
