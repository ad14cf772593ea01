//! An expression as it was written, in postfix order, and its printed form.

use std::fmt;
use std::ops::Range;

use super::{Graph, Id, Node};
use crate::algebra::{Rational, rational};
use crate::enclosure::Func;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Smooth(Func),
    Tan,
    Abs,
    Min,
    Max,
    Heaviside,
    Floor,
    Mod,
    If { less: bool, strict: bool },
}

/// Every function by name. Of two names for one function, the first is the printed one.
pub const BUILTINS: [(&str, Builtin); 19] = [
    ("exp", Builtin::Smooth(Func::Exp)),
    ("log", Builtin::Smooth(Func::Ln)),
    ("ln", Builtin::Smooth(Func::Ln)),
    ("log10", Builtin::Smooth(Func::Log10)),
    ("sqrt", Builtin::Smooth(Func::Sqrt)),
    ("sin", Builtin::Smooth(Func::Sin)),
    ("cos", Builtin::Smooth(Func::Cos)),
    ("tan", Builtin::Tan),
    ("atan", Builtin::Smooth(Func::Atan)),
    ("sinh", Builtin::Smooth(Func::Sinh)),
    ("cosh", Builtin::Smooth(Func::Cosh)),
    ("tanh", Builtin::Smooth(Func::Tanh)),
    ("abs", Builtin::Abs),
    ("min", Builtin::Min),
    ("max", Builtin::Max),
    ("heaviside", Builtin::Heaviside),
    ("floor", Builtin::Floor),
    ("mod", Builtin::Mod),
    ("if", Builtin::If { less: false, strict: true }),
];

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Number(Rational),
    Name(String),
    /// A name followed by `(t)`, as Maple writes a state.
    OfTime(String),
    Neg,
    Binary(Operator),
    Call(Builtin),
}

impl Term {
    pub fn operand_count(&self) -> usize {
        match self {
            Self::Number(_) | Self::Name(_) | Self::OfTime(_) => 0,
            Self::Binary(_) | Self::Call(Builtin::Min | Builtin::Max | Builtin::Mod) => 2,
            Self::Call(Builtin::If { .. }) => 4,
            Self::Neg | Self::Call(_) => 1,
        }
    }

    /// Adds this term to `graph`. Names are the caller's to resolve, and give an undefined node.
    pub fn build(&self, graph: &mut Graph, operands: &[Id]) -> Id {
        let operand = |at: usize| operands.get(at).copied().unwrap_or(Id::UNDEFINED);
        let a = operand(0);
        let b = operand(1);
        let switch = |test, then, other| Node::Select { test, strict: false, then, other };
        let node = match *self {
            Self::Number(ref value) => return graph.constant(value.clone()),
            Self::Name(_) | Self::OfTime(_) => Node::Undefined,
            Self::Neg => Node::Neg(a),
            Self::Binary(Operator::Add) => Node::Add(a, b),
            Self::Binary(Operator::Sub) => Node::Sub(a, b),
            Self::Binary(Operator::Mul) => Node::Mul(a, b),
            Self::Binary(Operator::Div) => Node::Div(a, b),
            Self::Binary(Operator::Pow) => Node::Pow(a, b),
            Self::Call(Builtin::Smooth(func)) => Node::Call(func, a),
            Self::Call(Builtin::Tan) => {
                Node::Div(graph.call(Func::Sin, a), graph.call(Func::Cos, a))
            }
            Self::Call(Builtin::Abs) => switch(a, a, graph.neg(a)),
            Self::Call(Builtin::Min) => switch(graph.sub(a, b), b, a),
            Self::Call(Builtin::Max) => switch(graph.sub(a, b), a, b),
            Self::Call(Builtin::Heaviside) => switch(a, Id::ONE, Id::ZERO),
            Self::Call(Builtin::Floor) => Node::Call(Func::Floor, a),
            Self::Call(Builtin::Mod) => {
                let quotient = graph.div(a, b);
                let whole = graph.call(Func::Floor, quotient);
                return graph.sub_product(a, b, whole);
            }
            // `a < b` is `not a >= b`, so that opposite tests share one switch.
            Self::Call(Builtin::If { less, strict }) => {
                let (then, other) =
                    if less { (operand(3), operand(2)) } else { (operand(2), operand(3)) };
                Node::Select { test: graph.sub(a, b), strict: strict != less, then, other }
            }
        };
        graph.build(node)
    }
}

/// Terms in postfix order, each with the bytes of the text that it came from.
#[derive(Clone, Debug)]
pub struct Formula(pub(super) Vec<(Term, Range<usize>)>);

/// The most terms that are spelt out from a graph, whose shared parts may repeat without end.
const MAX_SPELT: usize = 200;

impl Formula {
    /// A node of `graph`, with `names` for its variables. `None` if it is too long to read.
    pub fn of(graph: &Graph, root: Id, names: &[&str]) -> Option<Self> {
        Self::within(graph, root, names, MAX_SPELT)
    }

    /// The same, with at most so many terms.
    pub fn within(graph: &Graph, root: Id, names: &[&str], most: usize) -> Option<Self> {
        let mut graph = graph.clone();
        let mut open = graph.rewrite(&[root], |graph, _, node| match node {
            Node::Call(Func::Exprel(0), a) => {
                let growth = graph.call(Func::Exp, a);
                let top = graph.sub(growth, Id::ONE);
                Some(graph.div(top, a))
            }
            Node::Call(Func::Exprel(_), _) => Some(Id::UNDEFINED),
            _ => None,
        });
        let mut terms = Vec::new();
        // Each term goes in before its operands, last operand first, and all is reversed at the end.
        while let Some(id) = open.pop() {
            let node = graph.node(id);
            let mut operands = node.operands().to_vec();
            match node {
                Node::Const(_) => {
                    let value = graph.value(id)?.clone();
                    let is_negative = rational::is_negative(&value);
                    terms.extend(is_negative.then_some(Term::Neg));
                    terms.push(Term::Number(if is_negative { -value } else { value }));
                }
                Node::Var(var) => terms.push(Term::Name(names[var].into())),
                Node::Pi => terms.push(Term::Name("pi".into())),
                Node::Undefined => return None,
                Node::Neg(_) => terms.push(Term::Neg),
                Node::Add(..) => terms.push(Term::Binary(Operator::Add)),
                Node::Sub(..) => terms.push(Term::Binary(Operator::Sub)),
                Node::Mul(..) => terms.push(Term::Binary(Operator::Mul)),
                Node::Div(..) => terms.push(Term::Binary(Operator::Div)),
                Node::Pow(..) => terms.push(Term::Binary(Operator::Pow)),
                Node::PowI(_, n) => {
                    terms.extend([Term::Binary(Operator::Pow), Term::Number(n.into())])
                }
                Node::Call(Func::Floor, _) => terms.push(Term::Call(Builtin::Floor)),
                Node::Call(func, _) => terms.push(Term::Call(Builtin::Smooth(func))),
                Node::Select { strict, .. } => {
                    terms.push(Term::Call(Builtin::If { less: false, strict }));
                    operands.insert(1, Id::ZERO);
                }
            }
            open.extend(operands);
            if terms.len() > most {
                return None;
            }
        }
        Some(Self(terms.into_iter().rev().map(|term| (term, 0..0)).collect()))
    }

    /// The exact value, if the formula is rational in numbers and in names that `lookup` knows.
    pub fn value(&self, mut lookup: impl FnMut(&str) -> Option<Rational>) -> Option<Rational> {
        let mut graph = Graph::default();
        let mut stack = Vec::new();
        for (term, _) in &self.0 {
            let operands = stack.split_off(stack.len() - term.operand_count());
            stack.push(match term {
                Term::Name(name) => graph.constant(lookup(name)?),
                _ => term.build(&mut graph, &operands),
            });
        }
        graph.value(stack.pop()?).cloned()
    }

    /// The parts that are added or subtracted at the top, in order, each with whether it is added.
    pub fn addends(&self) -> Vec<(Self, bool)> {
        let mut addends = Vec::new();
        let mut rest = &self.0[..];
        while let [operands @ .., (Term::Binary(sign @ (Operator::Add | Operator::Sub)), _)] = rest
        {
            let mut needed = 1;
            let start = operands.iter().rposition(|(term, _)| {
                needed = needed + term.operand_count() - 1;
                needed == 0
            });
            let (left, right) = operands.split_at(start.unwrap_or(0));
            addends.push((Self(right.into()), *sign == Operator::Add));
            rest = left;
        }
        addends.push((Self(rest.into()), true));
        addends.reverse();
        addends
    }

    /// These terms, which are those of one operand.
    pub fn part(&self, terms: Range<usize>) -> Self {
        Self(self.0[terms].into())
    }

    pub fn terms(&self) -> &[(Term, Range<usize>)] {
        &self.0
    }

    pub fn names(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.0.iter().filter_map(|(term, span)| match term {
            Term::Name(name) | Term::OfTime(name) => Some((name.as_str(), span.clone())),
            _ => None,
        })
    }
}

/// How tightly printed text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Signed,
    Product,
    Power,
    Atom,
}

fn grouped((text, binding): (String, Binding), least: Binding) -> String {
    if binding < least { format!("({text})") } else { text }
}

/// Prints with plain operators, even spacing and only the brackets that keep the same tree.
impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.printed().0)
    }
}

impl Formula {
    /// The printed form, in brackets if it could not stand last in a product as it is.
    pub fn as_factor(&self) -> String {
        grouped(self.printed(), Binding::Product)
    }

    fn printed(&self) -> (String, Binding) {
        use Binding::{Atom, Power, Product, Signed, Sum};
        let mut stack: Vec<(String, Binding)> = Vec::new();
        for (term, _) in &self.0 {
            let mut operands = stack.split_off(stack.len() - term.operand_count()).into_iter();
            let first = operands.as_slice().first().map_or(Atom, |operand| operand.1);
            let mut next =
                |least| operands.next().map_or(String::new(), |operand| grouped(operand, least));
            let mut infix = |left, symbol, right| next(left) + symbol + &next(right);
            let product = if first == Signed { Signed } else { Product };
            stack.push(match term {
                Term::Number(value) => (rational::format(value), Atom),
                Term::Name(name) | Term::OfTime(name) => (name.clone(), Atom),
                Term::Binary(Operator::Add) => (infix(Sum, " + ", Product), Sum),
                Term::Binary(Operator::Sub) => (infix(Sum, " - ", Product), Sum),
                Term::Binary(Operator::Mul) => (infix(Signed, "*", Power), product),
                Term::Binary(Operator::Div) => (infix(Signed, "/", Power), product),
                Term::Binary(Operator::Pow) => (infix(Atom, "^", Atom), Power),
                Term::Neg => (format!("-{}", next(Power)), Signed),
                Term::Call(Builtin::If { less, strict }) => {
                    let test = infix(
                        Sum,
                        [" >= ", " > ", " <= ", " < "]
                            [2 * usize::from(*less) + usize::from(*strict)],
                        Sum,
                    );
                    (format!("if({test}, {}, {})", next(Sum), next(Sum)), Atom)
                }
                Term::Call(builtin) => {
                    let name = BUILTINS
                        .iter()
                        .find(|entry| entry.1 == *builtin)
                        .map_or("", |entry| entry.0);
                    let arguments: Vec<String> =
                        (0..term.operand_count()).map(|_| next(Sum)).collect();
                    (format!("{name}({})", arguments.join(", ")), Atom)
                }
            });
        }
        stack.pop().unwrap_or((String::new(), Atom))
    }
}
