//! Solves equations for the states in which they are linear, and puts those in.
//!
//! The slope may hold other states, as `-(a(V) + b(V))` does for a gate, but it must not vanish at
//! any root in the domain. So no such root is lost. Nothing is multiplied out.

use rustc_hash::FxHashSet;

use super::consequences::Consequences;
use super::facts::Facts;
use super::row::Row;
use crate::enclosure::Interval;
use crate::expr::{Graph, Id, Node, Variables};

/// Tearing stops once it has added this many nodes to the graph,
const MAX_GROWTH: usize = 20_000;
/// or once it has found this many slopes that might vanish. Each costs a pass over the graph.
const MAX_REFUSED: usize = 400;

/// How an expression depends on the variables.
#[derive(Clone, Copy, Default)]
struct Shape {
    /// Those in which it is not linear.
    curved: Variables,
    /// Those by which its slope holds a state.
    coupled: Variables,
    /// Those that stand in a function or a real power.
    enclosed: Variables,
}

struct Tearing<'a> {
    graph: &'a mut Graph,
    states: usize,
    facts: Facts<'a>,
    /// For each node of the graph.
    shapes: Vec<Shape>,
    /// Equations, each with a state that it cannot give.
    refused: FxHashSet<(Id, usize)>,
}

/// Each of the `equations` comes with its own state.
pub fn tear(
    graph: &mut Graph,
    equations: Vec<(usize, Id)>,
    states: usize,
    everywhere: &[Interval],
) -> Consequences {
    let limit = graph.size() + MAX_GROWTH;
    let facts = Facts::new(everywhere);
    let mut tearing =
        Tearing { graph, states, facts, shapes: Vec::new(), refused: FxHashSet::default() };
    let (mut owners, rest): (Vec<usize>, Vec<Id>) = equations.into_iter().unzip();
    let mut rest = tearing.with_shares(&rest);
    let mut dependent = Vec::new();
    let mut values = Vec::new();
    while tearing.graph.size() < limit
        && let Some((at, state, value)) = tearing.next_solvable(&owners, &rest)
    {
        owners.remove(at);
        rest.remove(at);
        rest = tearing.substitute(&[rest, values].concat(), state, value);
        values = rest.split_off(owners.len());
        dependent.push(state);
        values.push(value);
    }
    Consequences { solved: dependent.into_iter().zip(values).collect(), rest }
}

impl Tearing<'_> {
    /// The position of an equation, a state that it gives, and the value of that state.
    fn next_solvable(&mut self, owners: &[usize], equations: &[Id]) -> Option<(usize, usize, Id)> {
        let origin: Vec<(usize, Id)> = (0..self.states).map(|state| (state, Id::ZERO)).collect();
        let sources = self.graph.substitute(equations, &origin);
        self.extend_shapes();
        let shape = |at: usize| self.shapes[equations[at].index()];
        let held = |at: usize| self.graph.variables(equations[at]) & Variables::first(self.states);
        let held = Vec::from_iter((0..equations.len()).map(held));
        let enclosed = (0..held.len()).fold(Variables::EMPTY, |all, at| all | shape(at).enclosed);
        let linear = |at: usize| (held[at] - shape(at).curved).iter().map(move |state| (at, state));
        let mut candidates = Vec::from_iter((0..held.len()).flat_map(linear));
        candidates.sort_by_cached_key(|&(at, state)| {
            // A gate goes before its voltage, which would leave no gate's equation linear.
            let harm = shape(at)
                .coupled
                .contains(state)
                .then(|| (enclosed.contains(state), held[at].len()));
            // An equation with no source term gives a state as a product, which cannot lose digits.
            (harm, sources[at] != Id::ZERO, state != owners[at])
        });
        candidates.into_iter().find_map(|(at, state)| {
            let attempt = (equations[at], state);
            let is_exhausted = self.refused.len() >= MAX_REFUSED;
            if is_exhausted || self.refused.contains(&attempt) {
                return None;
            }
            let value = self.solved_for(equations[at], state);
            self.refused.extend(value.is_none().then_some(attempt));
            Some((at, state, value?))
        })
    }

    fn extend_shapes(&mut self) {
        for &node in &self.graph.nodes()[self.shapes.len()..] {
            let held = |id: Id| self.graph.variables(id);
            let scaled = |id: Id, by: Id| match self.graph.depends_on_first(by, self.states) {
                true => held(id),
                false => Variables::EMPTY,
            };
            let operands = node.operands();
            let all = operands.iter().fold(Variables::EMPTY, |all, &id| all | held(id));
            let none = Variables::EMPTY;
            let (curved, coupled, enclosed) = match node {
                Node::Neg(_) | Node::Add(..) | Node::Sub(..) => (none, none, none),
                Node::Mul(a, b) => (held(a) & held(b), scaled(a, b) | scaled(b, a), none),
                Node::Div(a, b) => (held(b), scaled(a, b), none),
                Node::PowI(..) => (all, none, none),
                _ => (all, none, all),
            };
            let inherited = operands.iter().map(|id| self.shapes[id.index()]);
            let shape = inherited.fold(Shape { curved, coupled, enclosed }, |a, b| Shape {
                curved: a.curved | b.curved,
                coupled: a.coupled | b.coupled,
                enclosed: a.enclosed | b.enclosed,
            });
            self.shapes.push(shape);
        }
    }

    /// The root of an equation that is linear in `state`, if its slope certainly never vanishes.
    fn solved_for(&mut self, equation: Id, state: usize) -> Option<Id> {
        let written = self.graph.derivatives(&[equation], state)[0];
        let slope = match self.facts.is_nonzero(self.graph, written) {
            true => written,
            false => {
                Some(self.collected(written)).filter(|&id| self.facts.is_nonzero(self.graph, id))?
            }
        };
        let offset = self.graph.substitute(&[equation], &[(state, Id::ZERO)])[0];
        let value = if self.graph.depends_on_first(slope, self.states) {
            let loss = self.graph.neg(slope);
            self.share(offset, loss).unwrap_or_else(|| self.graph.div(offset, loss))
        } else {
            let minus_one = self.graph.integer(-1);
            let scale = self.graph.div(minus_one, slope);
            self.graph.mul(scale, offset)
        };
        (value != Id::UNDEFINED).then_some(value)
    }

    fn with_shares(&mut self, roots: &[Id]) -> Vec<Id> {
        let Self { graph, states, facts, .. } = self;
        graph.rewrite(roots, |graph, _, node| {
            let Node::Div(top, bottom) = node else { return None };
            share(graph, facts, [top, bottom], *states)
        })
    }

    fn share(&mut self, top: Id, bottom: Id) -> Option<Id> {
        share(self.graph, &mut self.facts, [top, bottom], self.states)
    }

    /// Collecting like terms lets a state occur once where it can.
    fn collected(&mut self, sum: Id) -> Id {
        let collected = Row::of(self.graph, sum, self.states).sum(self.graph);
        self.facts.inherit(self.graph, collected, sum);
        collected
    }

    /// `roots` with `value` for `state`. Like terms are also collected in inner sums, where a total
    /// such as `S + I + R` may lose most of its states.
    fn substitute(&mut self, roots: &[Id], state: usize, value: Id) -> Vec<Id> {
        let Self { graph, states, facts, .. } = self;
        let holds_state = |id: &Id| graph.depends_on_first(*id, *states);
        let inner = graph.reachable(roots).into_iter().flat_map(|id| {
            let node = graph.node(id);
            let is_linear = match node {
                Node::Neg(_) | Node::Add(..) | Node::Sub(..) => true,
                Node::Mul(a, b) => !holds_state(&a) || !holds_state(&b),
                Node::Div(_, b) => !holds_state(&b),
                _ => false,
            };
            node.operands().into_iter().filter(move |_| !is_linear)
        });
        let inner = FxHashSet::from_iter(inner);
        let changed = graph.rewrite(roots, |graph, old, node| {
            graph.depends_on(old, state).then(|| {
                let put = if node == Node::Var(state) { value } else { graph.build(node) };
                facts.inherit(graph, put, old);
                let row = inner.contains(&old).then(|| Row::shortened(graph, put, *states));
                let new = row.flatten().map_or(put, |row| row.sum(graph));
                facts.inherit(graph, new, put);
                new
            })
        });
        let pairs = changed.into_iter().zip(roots);
        pairs.map(|(new, &old)| if new == old { new } else { self.collected(new) }).collect()
    }
}

/// `a/(a + b)` as `1/(1 + b/a)`, if `a` is never zero. That stays within `[0, 1]` over any box, also
/// where the rates overflow.
fn share(
    graph: &mut Graph,
    facts: &mut Facts,
    [top, bottom]: [Id; 2],
    states: usize,
) -> Option<Id> {
    if !graph.depends_on_first(top, states) || !facts.is_nonzero(graph, top) {
        return None;
    }
    let [part, mut others] = [top, bottom].map(|id| Row::of(graph, id, states));
    let (core, _) = *part.0.iter().find(|term| term.0 != Id::ONE)?;
    let multiple = others.cancel(graph, &part, core, |graph, id| facts.is_nonzero(graph, id))?;
    if part.0.iter().any(|term| term.0 != Id::ONE && others.coefficient(term.0) != Id::ZERO) {
        return None;
    }
    let others = others.sum(graph);
    let odds = graph.div(others, top);
    let inverse = graph.sub(odds, multiple);
    let share = graph.div(Id::ONE, inverse);
    let written = graph.div(top, bottom);
    facts.inherit(graph, share, written);
    Some(share)
}
