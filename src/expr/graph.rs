//! A hash-consed expression graph with exact constants.
//!
//! A node's operands always precede it, so every pass is a loop over ids and none recurses.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Number;
use crate::algebra::modular::Residue;
use crate::algebra::{IndexSet, Rational, rational};
use crate::enclosure::{Ball, Func, Interval};

/// Room for the most states, and for the parameters after them.
pub type Variables = IndexSet<7>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const UNDEFINED: Self = Self(2);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Const(usize),
    Var(usize),
    Pi,
    /// The result of dividing by an exact zero, and of anything computed from it.
    Undefined,
    Neg(Id),
    Add(Id, Id),
    Sub(Id, Id),
    Mul(Id, Id),
    Div(Id, Id),
    /// A whole power of at least 2.
    PowI(Id, u32),
    Pow(Id, Id),
    Call(Func, Id),
    /// `then` if `test > 0`, or if `test = 0` and not `strict`; else `other`.
    Select {
        test: Id,
        strict: bool,
        then: Id,
        other: Id,
    },
}

impl Node {
    pub fn operands(self) -> SmallVec<[Id; 3]> {
        let mut all = smallvec![];
        self.map(|id| {
            all.push(id);
            id
        });
        all
    }

    pub fn map(self, mut f: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Const(_) | Self::Var(_) | Self::Pi | Self::Undefined => self,
            Self::Neg(a) => Self::Neg(f(a)),
            Self::Add(a, b) => Self::Add(f(a), f(b)),
            Self::Sub(a, b) => Self::Sub(f(a), f(b)),
            Self::Mul(a, b) => Self::Mul(f(a), f(b)),
            Self::Div(a, b) => Self::Div(f(a), f(b)),
            Self::PowI(a, n) => Self::PowI(f(a), n),
            Self::Pow(a, b) => Self::Pow(f(a), f(b)),
            Self::Call(func, a) => Self::Call(func, f(a)),
            Self::Select { test, strict, then, other } => {
                Self::Select { test: f(test), strict, then: f(then), other: f(other) }
            }
        }
    }

    /// Its value, from those of the nodes before it and of the variables.
    #[inline]
    pub(super) fn evaluate<T: Number>(
        self,
        values: &[T],
        inputs: &[T],
        constant: impl Fn(usize) -> T,
    ) -> T {
        let v = |id: Id| &values[id.index()];
        match self {
            Self::Const(index) => constant(index),
            Self::Var(var) => inputs[var].clone(),
            Self::Pi => T::rounded(std::f64::consts::PI),
            Self::Undefined => T::rounded(f64::NAN),
            Self::Neg(a) => v(a).neg(),
            Self::Add(a, b) => v(a).add(v(b)),
            Self::Sub(a, b) => v(a).sub(v(b)),
            Self::Mul(a, b) => v(a).mul(v(b)),
            Self::Div(a, b) => v(a).div(v(b)),
            Self::PowI(a, n) => v(a).powi(n),
            Self::Pow(a, b) => v(a).pow(v(b)),
            Self::Call(func, a) => v(a).call(func),
            Self::Select { test, strict, then, other } => v(test).select(strict, v(then), v(other)),
        }
    }

    /// Whether it is built with `+ - * /` alone.
    pub fn is_rational(self) -> bool {
        !matches!(self, Self::Pi | Self::Pow(..) | Self::Call(..) | Self::Select { .. })
    }
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub exact: Rational,
    pub ball: Ball,
    /// These two are dear, and few constants need them.
    residue: OnceLock<Residue>,
    remainder: OnceLock<f64>,
}

impl Constant {
    pub fn remainder(&self) -> f64 {
        *self.remainder.get_or_init(|| rational::remainder(&self.exact))
    }

    pub fn residue(&self) -> Residue {
        *self.residue.get_or_init(|| Residue::of_fraction(&self.exact))
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    /// For each node, the variables that it depends on.
    variables: Vec<Variables>,
    ids: FxHashMap<Node, Id>,
    constants: Vec<Arc<Constant>>,
    constant_ids: FxHashMap<Rational, Id>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            variables: Vec::new(),
            ids: FxHashMap::default(),
            constants: Vec::new(),
            constant_ids: FxHashMap::default(),
        };
        graph.constant(Rational::ZERO);
        graph.constant(Rational::ONE);
        graph.intern(Node::Undefined);
        graph
    }
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// Every node, at the index of its id.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn constant_at(&self, index: usize) -> &Arc<Constant> {
        &self.constants[index]
    }

    /// The value of a node that is a constant.
    pub fn value(&self, id: Id) -> Option<&Rational> {
        match self.node(id) {
            Node::Const(index) => Some(&self.constants[index].exact),
            _ => None,
        }
    }

    pub fn variables(&self, id: Id) -> Variables {
        self.variables[id.index()]
    }

    pub fn depends_on(&self, id: Id, var: usize) -> bool {
        self.variables[id.index()].contains(var)
    }

    /// Whether it depends on any of the first `count` variables.
    pub fn depends_on_first(&self, id: Id, count: usize) -> bool {
        self.variables[id.index()].lowest().is_some_and(|var| var < count)
    }

    pub fn is_fixed(&self, id: Id) -> bool {
        self.variables[id.index()].is_empty()
    }

    pub fn constant(&mut self, exact: Rational) -> Id {
        if let Some(&id) = self.constant_ids.get(&exact) {
            return id;
        }
        let mid = rational::to_f64(&exact);
        let ball = match Rational::try_from(mid) {
            Ok(double) if double == exact => Ball::exact(mid),
            _ => Ball { mid, rad: Ball::rounded(mid).rad.max(f64::MIN_POSITIVE) },
        };
        self.constants.push(Arc::new(Constant {
            exact: exact.clone(),
            ball,
            residue: OnceLock::new(),
            remainder: OnceLock::new(),
        }));
        let id = self.intern(Node::Const(self.constants.len() - 1));
        self.constant_ids.insert(exact, id);
        id
    }

    pub(super) fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            let own =
                if let Node::Var(var) = node { Variables::single(var) } else { Variables::EMPTY };
            let all = node.operands().iter().fold(own, |all, id| all | self.variables[id.index()]);
            self.variables.push(all);
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    /// Appends to `ranges` those of the nodes that it lacks, for variables within `everywhere`.
    pub fn extend_ranges(&self, ranges: &mut Vec<Interval>, everywhere: &[Interval]) {
        for node in &self.nodes[ranges.len()..] {
            ranges
                .push(node.evaluate(ranges, everywhere, |index| self.constants[index].ball.into()));
        }
    }

    /// The nodes under `roots`, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_by(roots, |id| self.node(id).operands())
    }

    /// The same, following only the operands that `below` names.
    pub fn reachable_by(
        &self,
        roots: &[Id],
        mut below: impl FnMut(Id) -> SmallVec<[Id; 3]>,
    ) -> Vec<Id> {
        let mut wanted = vec![false; roots.iter().max().map_or(0, |id| id.index() + 1)];
        roots.iter().for_each(|id| wanted[id.index()] = true);
        let mut found = Vec::new();
        for index in (0..wanted.len()).rev() {
            if wanted[index] {
                found.push(Id(index as u32));
                below(Id(index as u32)).iter().for_each(|id| wanted[id.index()] = true);
            }
        }
        found.reverse();
        found
    }

    /// Copies `roots` from `source`. `replace` sees each old id and its node with new operands,
    /// and may give another node for it.
    pub fn import(
        &mut self,
        source: &Graph,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = vec![Id::UNDEFINED; source.size()];
        for id in source.reachable(roots) {
            let node = source.node(id).map(|operand| new[operand.index()]);
            new[id.index()] = replace(self, id, node).unwrap_or_else(|| match source.value(id) {
                Some(value) => self.constant(value.clone()),
                None => self.build(node),
            });
        }
        roots.iter().map(|id| new[id.index()]).collect()
    }

    /// Rebuilds `roots` within this graph, with `replace` as for [`Self::import`].
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = vec![Id::UNDEFINED; self.size()];
        for id in self.reachable(roots) {
            let old = self.node(id);
            let node = old.map(|operand| new[operand.index()]);
            let replaced = replace(self, id, node);
            new[id.index()] =
                replaced.unwrap_or_else(|| if node == old { id } else { self.build(node) });
        }
        roots.iter().map(|id| new[id.index()]).collect()
    }

    /// `roots` with the given nodes in place of variables.
    pub fn substitute(&mut self, roots: &[Id], values: &[(usize, Id)]) -> Vec<Id> {
        self.rewrite(roots, |_, _, node| {
            values.iter().find(|(var, _)| node == Node::Var(*var)).map(|(_, value)| *value)
        })
    }
}
