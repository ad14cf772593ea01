//! Compiles triangular systems to the tapes that solve them.

use std::ops::Range;

use super::Refusal;
use super::constants::with_rational_constants;
use super::decompose::{Decomposer, Triangle};
use super::identity::Identities;
use super::symbols::Symbols;
use super::tower::{Tower, refine};
use crate::algebra::quotient::Vanishes;
use crate::algebra::{Budgeted, Poly, Rational, Ring, StateSet, rational};
use crate::enclosure::Interval;
use crate::expr::{Graph, Id, Tape};
use crate::model::{Piece, System};
use crate::stability::{Linearisation, jacobian};

/// What a value must be for a root to count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    /// Not negative: a bound of the domain.
    Bound,
    /// Positive, or zero if `closed`. On a `kink`, zero makes the equilibrium nonsmooth.
    Side { closed: bool, kink: bool },
    /// Not zero.
    Divisor,
    /// Anything, as long as it is known whether it is zero: a state that may take either sign.
    Signed,
}

/// One tape of a branch. It gives the states that follow linearly from those known, tests them,
/// and gives the coefficients of the next non-linear level.
#[derive(Debug)]
pub struct Stage {
    pub tape: Tape,
    /// The first outputs.
    pub solved: Vec<usize>,
    /// The outputs after those.
    pub tests: Vec<Condition>,
    /// The next state, and the outputs that are its coefficients from the constant up. A
    /// quadratic's are followed by its discriminant.
    pub next: Option<(usize, Range<usize>)>,
}

/// One family of equilibria.
#[derive(Debug)]
pub struct Branch {
    /// The states that a continuum leaves free.
    pub free: Vec<usize>,
    pub stages: Vec<Stage>,
    /// `None` for a continuum.
    pub linearisation: Option<Linearisation>,
    /// The states that are not zero throughout.
    pub support: StateSet,
    pub piece: u32,
    pub sheet: u32,
    /// Whether the whole family lies on a switch.
    pub on_switch: bool,
    /// A flat continuum that holds the whole family. Where that has a point in the domain, so has
    /// the segment between them, and the family is not isolated.
    pub lies_on: Option<usize>,
}

impl Branch {
    pub fn degree(&self) -> usize {
        self.stages
            .iter()
            .filter_map(|stage| Some(stage.next.as_ref()?.1.len() - 1))
            .max()
            .unwrap_or(1)
    }
}

pub struct Plan {
    /// Tapes whose outputs must all be finite and non-zero for the plan to hold.
    pub guards: Vec<Tape>,
    pub isolated: Vec<Branch>,
    pub continua: Vec<Branch>,
    pub domain: Vec<Interval>,
    /// The current piece's continua that are flat, each with its index and its equations.
    flat: Vec<(usize, Vec<(usize, Poly)>)>,
    /// The bits in the longest constant of the model.
    pub height: usize,
}

impl Plan {
    pub fn new(system: &System, ring: &Ring) -> Result<Self, Refusal> {
        let mut plan = Self::empty(system);
        for planner in Planner::all(system, ring)? {
            let mut decomposer = Decomposer::new(ring, &planner.symbols);
            let mut triangles = planner.decompose(&mut decomposer, &[])?;
            triangles.sort_by_key(|triangle| triangle.levels.len());
            for triangle in &triangles {
                let is_flat =
                    triangle.levels.iter().all(|level| level.1.total_degree(0..system.states) == 1);
                if plan.add(&planner, triangle)? && is_flat && planner.piece.switches.is_empty() {
                    plan.flat.push((plan.continua.len() - 1, triangle.levels.clone()));
                }
            }
            plan.flat.clear();
            plan.guards.extend(planner.guard_tape(&decomposer.guards)?);
        }
        Ok(plan)
    }

    pub fn empty(system: &System) -> Self {
        let constants = system.pieces.iter().flat_map(|piece| {
            piece.graph.reachable(&piece.roots()).into_iter().filter_map(|id| piece.graph.value(id))
        });
        Self {
            guards: Vec::new(),
            isolated: Vec::new(),
            continua: Vec::new(),
            flat: Vec::new(),
            domain: system.domain.iter().map(|bounds| bounds.nearest()).collect(),
            height: constants.map(rational::bits).max().unwrap_or(0),
        }
    }

    /// Adds the triangle's branches, and returns whether it is a continuum with any solution.
    pub fn add(&mut self, planner: &Planner, triangle: &Triangle) -> Budgeted<bool> {
        let mut towers = Tower::of(planner.ring, triangle)?;
        if triangle.levels.len() < planner.system.states {
            // The towers only hold for generic values of the free states, so the triangle is kept.
            let branch = if towers.is_empty() {
                None
            } else {
                planner.compile(&triangle.levels, &towers, &triangle.nonzero)?
            };
            let added = branch.is_some();
            self.continua.extend(branch);
            return Ok(added);
        }
        for poly in planner.landmarks().iter().map(|landmark| &landmark.2).chain(planner.marks()) {
            towers = refine(planner.ring, towers, poly)?;
        }
        for tower in towers {
            let holds = |level: &(usize, Poly)| {
                tower.algebra.vanishes(planner.ring, &level.1) == Ok(Vanishes::Everywhere)
            };
            let lies_on = self.flat.iter().find(|flat| flat.1.iter().all(holds)).map(|flat| flat.0);
            let branch = planner.compile(&tower.levels, std::slice::from_ref(&tower), &[])?;
            self.isolated.extend(branch.map(|branch| Branch { lies_on, ..branch }));
        }
        Ok(false)
    }

    /// Whether every verdict rests on error bounds alone, and so holds for parameters of any width.
    pub fn bounds_every_error(&self) -> bool {
        self.branches().all(|branch| {
            branch.linearisation.as_ref().is_some_and(Linearisation::has_routh_arrays)
        })
    }

    pub fn branches(&self) -> impl Iterator<Item = &Branch> {
        self.isolated.iter().chain(&self.continua)
    }
}

/// One piece of the system, as polynomials.
pub struct Planner<'a> {
    pub ring: &'a Ring,
    pub system: &'a System,
    pub piece: Piece,
    pub symbols: Symbols,
}

impl<'a> Planner<'a> {
    pub fn all(system: &'a System, ring: &'a Ring) -> Result<Vec<Self>, Refusal> {
        let planner = |mut piece| {
            Ok(Self { symbols: Symbols::new(&mut piece, system, ring)?, ring, system, piece })
        };
        let pieces: Vec<_> =
            system.pieces.iter().map(with_rational_constants).collect::<Budgeted<_>>()?;
        pieces.into_iter().flatten().map(planner).collect()
    }

    /// The piece's equilibria that also solve `extra`.
    pub fn decompose(
        &self,
        decomposer: &mut Decomposer,
        extra: &[Poly],
    ) -> Budgeted<Vec<Triangle>> {
        let numerators =
            |ids: &[Id]| Vec::from_iter(ids.iter().map(|&id| self.symbols.numerator(id).clone()));
        decomposer.decompose(
            [&numerators(&self.piece.equations), extra].concat(),
            &numerators(&self.piece.divisors),
        )
    }

    /// Each state's zero and bounds, with the polynomial that vanishes there.
    pub fn landmarks(&self) -> Vec<(usize, Rational, Poly)> {
        let all = self.system.domain.iter().enumerate().flat_map(|(state, bounds)| {
            bounds.landmarks().into_iter().map(move |value| (state, value))
        });
        let with_poly = |(state, value): (usize, Rational)| {
            let poly = Poly::variable(state)
                .scaled(&value.denominator().clone().into())
                .minus(&Poly::constant(value.numerator().clone()));
            (state, value, poly)
        };
        all.map(with_poly).collect()
    }

    /// The switches and written factors, whose vanishing marks a family.
    fn marks(&self) -> impl Iterator<Item = &Poly> {
        self.piece
            .switches
            .iter()
            .map(|switch| &switch.test)
            .chain(&self.piece.factors)
            .map(|&id| self.symbols.numerator(id))
    }

    fn guard_tape(&self, guards: &[Poly]) -> Budgeted<Option<Tape>> {
        let mut graph = self.piece.graph.clone();
        let mut outputs = Vec::new();
        for guard in guards {
            outputs.push(self.symbols.factored(&mut graph, guard, self.ring)?.1);
        }
        // One plus a square is non-zero exactly when it is finite.
        outputs.extend(
            self.piece.partials.iter().map(|&partial| graph.add_product(Id::ONE, partial, partial)),
        );
        Ok((!outputs.is_empty()).then(|| Tape::new(&graph, &outputs)))
    }

    /// The branch of these levels, whose solutions are those of `towers`. `None` if it lies wholly
    /// outside the piece.
    fn compile(
        &self,
        levels: &[(usize, Poly)],
        towers: &[Tower],
        nonzero: &[Poly],
    ) -> Budgeted<Option<Branch>> {
        let n = self.system.states;
        let piece = &self.piece;
        let vanishes = |poly: &Poly| {
            towers.iter().try_fold(true, |all, tower| {
                Ok(all && tower.algebra.vanishes(self.ring, poly)? == Vanishes::Everywhere)
            })
        };
        let mut graph = piece.graph.clone();
        self.ring.charge(graph.size() + 20 * n * n)?;
        let mut pins = Vec::new();
        let mut absent = StateSet::EMPTY;
        for (state, value, poly) in self.landmarks() {
            if vanishes(&poly)? {
                if value.is_zero() {
                    absent = absent.with(state);
                }
                pins.push((state, graph.constant(value)));
            }
        }
        let support = StateSet::first(n) - absent;
        let mut tests = self.domain_tests(&mut graph, &pins);
        let mut on_switch = false;
        for switch in &piece.switches {
            let kink = graph.depends_on_first(switch.test, n);
            match vanishes(self.symbols.numerator(switch.test))? {
                true if !switch.closed => return Ok(None),
                true => on_switch |= kink,
                false => tests.push((
                    if switch.positive { switch.test } else { graph.neg(switch.test) },
                    Condition::Side { closed: switch.closed, kink },
                )),
            }
        }
        let may_vanish = |id: &&Id| !self.symbols.never_vanishes(self.symbols.numerator(**id));
        tests.extend(piece.divisors.iter().filter(may_vanish).map(|&id| (id, Condition::Divisor)));
        for poly in nonzero {
            tests.push((self.symbols.factored(&mut graph, poly, self.ring)?.1, Condition::Divisor));
        }
        let mut sheet = 0;
        for (at, &factor) in piece.factors.iter().enumerate() {
            sheet ^= u32::from(vanishes(self.symbols.numerator(factor))?) << (at % 32);
        }
        let free: Vec<usize> =
            (0..n).filter(|state| levels.iter().all(|level| level.0 != *state)).collect();
        let stages = self.stages(&mut graph, levels, &pins, tests, &vanishes)?;
        let linearisation = free.is_empty().then(|| {
            let matrix =
                jacobian(&mut graph, &piece.equations, &self.system.conserved, absent, support);
            let matrix = graph.substitute(&matrix, &pins);
            let mut identities = Identities::new(&towers[0].algebra, &self.symbols);
            Linearisation::new(&mut graph, &matrix, |graph, id| identities.is_zero(graph, id))
        });
        self.ring.charge(graph.size())?;
        Ok(Some(Branch {
            free,
            stages,
            linearisation,
            support,
            piece: piece.tag,
            sheet,
            on_switch,
            lies_on: None,
        }))
    }

    fn domain_tests(&self, graph: &mut Graph, pins: &[(usize, Id)]) -> Vec<(Id, Condition)> {
        let mut tests = Vec::new();
        for (state, bounds) in self
            .system
            .domain
            .iter()
            .enumerate()
            .filter(|(state, _)| pins.iter().all(|pin| pin.0 != *state))
        {
            let var = graph.var(state);
            let [lo, hi] =
                [&bounds.lo, &bounds.hi].map(|end| end.clone().map(|end| graph.constant(end)));
            tests.extend(lo.map(|lo| (graph.sub(var, lo), Condition::Bound)));
            tests.extend(hi.map(|hi| (graph.sub(hi, var), Condition::Bound)));
            if bounds.nearest().lo < 0.0 && bounds.nearest().hi > 0.0 {
                tests.push((var, Condition::Signed));
            }
        }
        tests
    }

    /// Cuts the levels into stages at each non-linear one, and gives each test to the first stage
    /// that can run it.
    fn stages(
        &self,
        graph: &mut Graph,
        levels: &[(usize, Poly)],
        pins: &[(usize, Id)],
        mut tests: Vec<(Id, Condition)>,
        vanishes: &dyn Fn(&Poly) -> Budgeted<bool>,
    ) -> Budgeted<Vec<Stage>> {
        let levels: Vec<_> =
            levels.iter().filter(|level| pins.iter().all(|pin| pin.0 != level.0)).collect();
        let mut stages = Vec::new();
        let mut known = pins.to_vec();
        let mut solved = pins.to_vec();
        for at in 0..=levels.len() {
            let mut coefficients = Vec::new();
            if let Some((state, poly)) = levels.get(at) {
                coefficients = self.coefficients(graph, poly, *state, vanishes)?;
                coefficients = graph.substitute(&coefficients, &known);
                if let [constant, slope] = coefficients[..] {
                    let minus_one = graph.integer(-1);
                    let top = graph.mul(minus_one, constant);
                    let value = (*state, graph.div(top, slope));
                    known.push(value);
                    solved.push(value);
                    continue;
                }
            }
            let ready = tests.extract_if(.., |test| {
                levels[at..].iter().all(|level| !graph.depends_on(test.0, level.0))
            });
            let (tested, kinds): (Vec<Id>, Vec<Condition>) = ready.unzip();
            let (states, mut outputs): (Vec<usize>, Vec<Id>) = solved.drain(..).unzip();
            outputs.extend(graph.substitute(&tested, &known));
            let next = levels
                .get(at)
                .map(|level| (level.0, outputs.len()..outputs.len() + coefficients.len()));
            outputs.extend(&coefficients);
            if let [c, b, a] = coefficients[..] {
                let square = graph.mul(b, b);
                let factors = [graph.integer(4), a];
                let scaled = graph.product(factors);
                outputs.push(graph.sub_product(square, scaled, c));
            }
            stages.push(Stage {
                tape: Tape::new(graph, &outputs),
                solved: states,
                tests: kinds,
                next,
            });
            known.truncate(pins.len());
        }
        Ok(stages)
    }

    /// The coefficients in `state`, scaled so that the leading one has the constant factor 1.
    fn coefficients(
        &self,
        graph: &mut Graph,
        poly: &Poly,
        state: usize,
        vanishes: &dyn Fn(&Poly) -> Budgeted<bool>,
    ) -> Budgeted<Vec<Id>> {
        let mut parts = Vec::new();
        for coefficient in poly.coefficients(state) {
            parts.push(match vanishes(&coefficient)? {
                true => (Rational::ONE, Id::ZERO),
                false => self.symbols.factored(graph, &coefficient, self.ring)?,
            });
        }
        let lead = parts[parts.len() - 1].0.clone();
        let scaled = parts.into_iter().map(|(scale, id)| {
            let scale = graph.constant(scale / &lead);
            graph.mul(scale, id)
        });
        Ok(scaled.collect())
    }
}
