//! The equilibrium equations as the solvers see them: smooth pieces, each with its conditions.

use smallvec::{SmallVec, smallvec};

use super::{Axis, Bounds, InputError, Sweep, Symbolic, limits};
use crate::algebra::modular::scramble;
use crate::algebra::{Rational, rational};
use crate::enclosure::{Func, Interval};
use crate::expr::{Canceller, Graph, Id, Node, Tape};

/// One side of a switch: the sign that its test has in a piece.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub test: Id,
    pub positive: bool,
    /// Whether the points where the test is zero belong to the piece.
    pub closed: bool,
}

impl Switch {
    /// The closure of the values that the test has in the piece.
    pub fn side(&self) -> Interval {
        if self.positive { Interval::NON_NEGATIVE } else { -Interval::NON_NEGATIVE }
    }

    fn excludes(&self, values: Interval) -> bool {
        let nearest = if self.positive { values.hi } else { -values.lo };
        nearest < 0.0 || (nearest == 0.0 && !self.closed)
    }
}

/// The model where each switch has one fixed side.
#[derive(Clone, Debug)]
pub struct Piece {
    pub graph: Graph,
    /// One per state: its rate, or the conservation law that stands in for it.
    pub equations: Vec<Id>,
    pub switches: Vec<Switch>,
    /// The model is undefined where one of these is zero, even if the equations no longer show it.
    pub divisors: Vec<Id>,
    /// Roots, logarithms and real powers, which must be finite for the same reason.
    pub partials: Vec<Id>,
    /// The factors of equations that are written as products, other than bare states. Which of
    /// them vanish tells apart two branches that cross.
    pub factors: Vec<Id>,
    /// Tells pieces apart, whatever parameters are fixed.
    pub tag: u32,
}

impl Piece {
    /// Every expression of the piece, in the order of its fields.
    pub fn roots(&self) -> Vec<Id> {
        let tests: Vec<Id> = self.switches.iter().map(|switch| switch.test).collect();
        [&self.equations[..], &tests, &self.factors, &self.divisors, &self.partials].concat()
    }

    /// A copy with some nodes replaced, as by [`Graph::import`]. `None` if it holds nowhere.
    pub fn rebuilt(&self, replace: impl FnMut(&mut Graph, Id, Node) -> Option<Id>) -> Option<Self> {
        let mut graph = Graph::default();
        let all = graph.import(&self.graph, &self.roots(), replace);
        let (equations, rest) = all.split_at(self.equations.len());
        let (tests, rest) = rest.split_at(self.switches.len());
        let (factors, rest) = rest.split_at(self.factors.len());
        let (divisors, partials) = rest.split_at(self.divisors.len());
        let mut switches: Vec<Switch> =
            self.switches.iter().zip(tests).map(|(old, &test)| Switch { test, ..*old }).collect();
        let sign = |value: &Rational| {
            Interval::point(if rational::is_negative(value) {
                -1.0
            } else {
                f64::from(!value.is_zero())
            })
        };
        let excluded = switches.iter().any(|switch| {
            graph.value(switch.test).is_some_and(|value| switch.excludes(sign(value)))
        });
        if excluded || all.contains(&Id::UNDEFINED) || divisors.contains(&Id::ZERO) {
            return None;
        }
        switches.retain(|switch| graph.value(switch.test).is_none());
        let varying = |ids: &[Id]| {
            let mut kept: Vec<Id> =
                ids.iter().copied().filter(|&id| graph.value(id).is_none()).collect();
            kept.sort_unstable();
            kept.dedup();
            kept
        };
        let divisors = varying(divisors);
        let partials = varying(partials);
        Some(Self {
            equations: equations.to_vec(),
            factors: factors.to_vec(),
            switches,
            divisors,
            partials,
            tag: self.tag,
            graph,
        })
    }

    /// Notes the divisors and partial functions among these nodes of its graph.
    fn note_hazards(&mut self, nodes: Vec<Id>) {
        for id in nodes {
            match self.graph.node(id) {
                Node::Div(_, divisor) => self.divisors.push(divisor),
                Node::Undefined
                | Node::Pow(..)
                | Node::Call(Func::Ln | Func::Log10 | Func::Sqrt, _) => self.partials.push(id),
                _ => {}
            }
        }
    }

    /// The piece without the divisors and partial functions that cancel, or that stood in terms
    /// which are now zero. `None` if there are none.
    fn cancelled(&self, states: usize, everywhere: &[Interval]) -> Option<Self> {
        let mut piece = Self { divisors: Vec::new(), partials: Vec::new(), ..self.clone() };
        let mut canceller = Canceller::new(&mut piece.graph, states, everywhere);
        piece.equations = canceller.simplified(&self.equations);
        piece.factors = canceller.simplified(&self.factors);
        let tests = self.switches.iter().map(|switch| switch.test);
        let used =
            piece.graph.reachable(&Vec::from_iter(piece.equations.iter().copied().chain(tests)));
        piece.note_hazards(used);
        let is_kept = |id: &Id| piece.divisors.contains(id) || piece.partials.contains(id);
        let is_same = piece.equations == self.equations
            && self.divisors.iter().chain(&self.partials).all(is_kept);
        if is_same { None } else { piece.rebuilt(|_, _, _| None) }
    }

    fn with_factors(mut self, states: usize) -> Self {
        for &equation in &self.equations {
            let mut factors = self.graph.zero_factors(equation);
            factors.retain(|&id| {
                self.graph.depends_on_first(id, states)
                    && !matches!(self.graph.node(id), Node::Var(_))
            });
            self.factors.extend(if factors.len() > 1 { factors } else { Vec::new() });
        }
        self
    }
}

/// A replacement for [`Graph::rewrite`] that fixes variables. It also folds `0^n` where `n` is
/// positive `everywhere`.
pub fn pinned(
    pins: &[(usize, Rational)],
    everywhere: &[Interval],
) -> impl FnMut(&mut Graph, Id, Node) -> Option<Id> {
    |graph, _, node| match node {
        Node::Var(var) => {
            pins.iter().find(|pin| pin.0 == var).map(|pin| graph.constant(pin.1.clone()))
        }
        Node::Pow(Id::ZERO, n) => {
            (Tape::new(graph, &[n]).values(everywhere)[0].lo > 0.0).then_some(Id::ZERO)
        }
        _ => None,
    }
}

/// From so many states on there are no closed forms for eigenvalues, and elimination mostly swells.
pub const MANY_STATES: usize = 4;

#[derive(Clone, Debug)]
pub struct System {
    pub states: usize,
    /// The states whose equations are conservation laws, in the order to eliminate them.
    pub conserved: Vec<usize>,
    pub domain: Vec<Bounds>,
    /// For each swept parameter, a range that reaches a little beyond both ends of its axis.
    pub ranges: Vec<Interval>,
    /// The same without that margin.
    hulls: Vec<Interval>,
    pub pieces: Vec<Piece>,
    /// The number of further expressions that each piece has as its first factors.
    kept: usize,
}

impl System {
    pub fn new(sweep: &Sweep) -> Result<Self, InputError> {
        let mut system = Self {
            states: sweep.states.len(),
            conserved: sweep.laws.iter().map(|law| law.state).collect(),
            domain: sweep.domain.clone(),
            ranges: sweep.grid.axes().iter().map(Axis::reach).collect(),
            hulls: sweep.grid.axes().iter().map(|axis| axis.hull(0..axis.points())).collect(),
            pieces: Vec::new(),
            kept: 0,
        };
        let mut roots = sweep.rates.clone();
        // A replaced rate stays among the roots, since it may be undefined or switch.
        for law in &sweep.laws {
            let rate = std::mem::replace(&mut roots[law.state], law.excess);
            roots.push(rate);
        }
        system.split(&sweep.graph, &roots)?;
        Ok(system)
    }

    /// The sweep's model with other symbols, which have these `ranges`. The first factors of each
    /// piece are its rates.
    pub fn of_symbols(
        sweep: &Sweep,
        model: &Symbolic,
        ranges: Vec<Interval>,
    ) -> Result<Self, InputError> {
        let mut system = Self {
            states: sweep.states.len(),
            conserved: sweep.laws.iter().map(|law| law.state).collect(),
            domain: sweep.domain.clone(),
            hulls: ranges.clone(),
            ranges,
            pieces: Vec::new(),
            kept: model.rates.len(),
        };
        let mut roots = model.rates.repeat(2);
        sweep.laws.iter().zip(&model.laws).for_each(|(law, &excess)| roots[law.state] = excess);
        system.split(&model.graph, &roots)?;
        Ok(system)
    }

    pub fn has_many_states(&self) -> bool {
        self.states >= MANY_STATES
    }

    /// Encloses every variable: the states over the domain, then the swept parameters.
    pub fn everywhere(&self) -> Vec<Interval> {
        self.domain
            .iter()
            .map(|bounds| bounds.nearest().outward())
            .chain(self.ranges.iter().copied())
            .collect()
    }

    /// The system with no range reaching past an axis that ends at zero, so that a rate which is
    /// swept from zero has a sign.
    pub fn keeping_signs(&self) -> Self {
        let clipped = |(range, hull): (&Interval, &Interval)| {
            let end = |own: f64, reach: f64| if own == 0.0 { own } else { reach };
            Interval::new(end(hull.lo, range.lo), end(hull.hi, range.hi))
        };
        Self { ranges: self.ranges.iter().zip(&self.hulls).map(clipped).collect(), ..self.clone() }
    }

    /// The same model as other `pieces`, whose parameters have these `ranges`.
    pub fn with_parameters(&self, pieces: Vec<Piece>, ranges: Vec<Interval>) -> Self {
        Self { pieces, hulls: ranges.clone(), ranges, ..self.clone() }
    }

    /// The system with some swept parameters, given by axis, put in as exact numbers.
    pub fn fixing(&self, values: &[(usize, Rational)]) -> Self {
        let mut system = self.substituted(values);
        system.cancel();
        system
    }

    /// The same, but only if a 0/0 then goes away.
    pub fn cancelling(&self, values: &[(usize, Rational)]) -> Option<Self> {
        let mut system = self.substituted(values);
        system.cancel().then_some(system)
    }

    /// Returns whether anything has cancelled.
    fn cancel(&mut self) -> bool {
        let everywhere = self.everywhere();
        let mut has_changed = false;
        for piece in &mut self.pieces {
            if let Some(cancelled) = piece.cancelled(self.states, &everywhere) {
                *piece = cancelled;
                has_changed = true;
            }
        }
        has_changed
    }

    fn substituted(&self, values: &[(usize, Rational)]) -> Self {
        let fixed = |piece: &Piece| {
            piece.rebuilt(|graph, _, node| {
                let (_, value) =
                    values.iter().find(|(axis, _)| node == Node::Var(self.states + axis))?;
                Some(graph.constant(value.clone()))
            })
        };
        Self {
            states: self.states,
            conserved: self.conserved.clone(),
            domain: self.domain.clone(),
            ranges: self.ranges.clone(),
            hulls: self.hulls.clone(),
            pieces: self.pieces.iter().filter_map(fixed).collect(),
            kept: self.kept,
        }
    }

    /// Decides the switches one by one, innermost first, and drops sides that cannot occur.
    fn split(&mut self, source: &Graph, roots: &[Id]) -> Result<(), InputError> {
        let mut open = vec![Vec::<Switch>::new()];
        let mut work = 0;
        while let Some(switches) = open.pop() {
            work += source.size();
            let (piece, undecided) = self.piece(source, roots, &switches);
            if piece.as_ref().is_none_or(|piece| !self.can_occur(piece)) {
                continue;
            }
            match undecided {
                Some((test, strict)) => open.extend([false, true].map(|positive| {
                    [&switches[..], &[Switch { test, positive, closed: positive != strict }]]
                        .concat()
                })),
                None => self.pieces.extend(piece.map(|piece| piece.with_factors(self.states))),
            }
            if self.pieces.len() > limits::PIECES || work > 2000 * limits::PIECES {
                let message = format!(
                    "the switches split the model past the limit of {} pieces (fewer for a very large model)",
                    limits::PIECES
                );
                return Err(InputError::new(
                    message,
                    "replace some of if, min, max, abs and heaviside by smooth functions",
                ));
            }
        }
        Ok(())
    }

    /// The piece with these sides, and the next switch to decide if one is left. Until then the
    /// piece holds only its switches.
    fn piece(
        &self,
        source: &Graph,
        roots: &[Id],
        switches: &[Switch],
    ) -> (Option<Piece>, Option<(Id, bool)>) {
        let side = |id: Id| match source.node(id) {
            Node::Select { test, strict, .. } => switches
                .iter()
                .find(|s| s.test == test && s.closed == (s.positive != strict))
                .map(|s| s.positive),
            _ => None,
        };
        let mut undecided = None;
        let live = source.reachable_by(roots, |id| match source.node(id) {
            Node::Select { .. } if !source.depends_on_first(id, self.states) => SmallVec::new(),
            Node::Select { test, strict, then, other } => match side(id) {
                Some(positive) => smallvec![test, if positive { then } else { other }],
                None => {
                    undecided = Some((test, strict));
                    smallvec![test]
                }
            },
            node => node.operands(),
        });
        let tag = switches
            .iter()
            .fold(0, |tag, s| scramble(tag ^ (2 * s.test.index() as u64 + u64::from(s.positive))));
        let mut raw = Piece {
            graph: source.clone(),
            equations: Vec::new(),
            switches: switches.to_vec(),
            factors: Vec::new(),
            divisors: Vec::new(),
            partials: Vec::new(),
            tag: tag as u32,
        };
        if undecided.is_none() {
            raw.equations = roots[..self.states].to_vec();
            raw.factors = roots[roots.len() - self.kept..].to_vec();
            raw.note_hazards(live);
        }
        let piece = raw.rebuilt(|_, id, node| match node {
            Node::Select { then, other, .. } if source.depends_on_first(id, self.states) => {
                side(id).map(|positive| if positive { then } else { other })
            }
            _ => None,
        });
        (piece, undecided)
    }

    fn can_occur(&self, piece: &Piece) -> bool {
        let tape = Tape::new(
            &piece.graph,
            &Vec::from_iter(piece.switches.iter().map(|switch| switch.test)),
        );
        let sides: Vec<Interval> = piece.switches.iter().map(Switch::side).collect();
        let mut region = self.everywhere();
        let mut scratch = Vec::new();
        (0..2).all(|_| tape.narrow(&mut region, &sides, &mut scratch))
            && !piece
                .switches
                .iter()
                .zip(tape.eval(&region, &mut scratch))
                .any(|(switch, &values)| switch.excludes(values))
    }
}
