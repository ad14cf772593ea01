//! The test function and the conditions of each common event, in closed form.
//!
//! With three states at most, determinants and eigenvectors are short formulas, which can be evaluated
//! for many events at once. With `λⁿ + a₁λⁿ⁻¹ + … + aₙ` for the characteristic polynomial:
//!
//! | Event | Zero | Further |
//! |---|---|---|
//! | fold | the determinant of the reduced equations | |
//! | Hopf | `a₁`, or `a₁a₂ - a₃` | `ω² = a₂`, and the first Lyapunov coefficient |
//! | invasion | the determinant for the states that enter | the coefficient that gives the direction |
//!
//! A root of the equations and the test is regular just where the event is not degenerate in the sense
//! of `confirm`. See Y. A. Kuznetsov, "Elements of applied bifurcation theory", chapters 5 and 10.

mod algebra;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::algebra::StateSet;
use crate::enclosure::{Ball, Func};
use crate::expr::batch::{Column, LANES, first_lanes};
use crate::expr::{Graph, Id, Node, Registers, Tape};
use crate::numeric::{CompiledModel, EnclosedPoint, PackedSystem};
use crate::stability::{coefficients, diagonal_blocks};
use algebra::{Algebra, Complex};

/// An event that has a closed form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Common {
    Fold,
    Hopf,
    /// A branch on which these states are not zero crosses one on which they are.
    Invasion(StateSet),
}

/// The expressions of a face model. Its fields say what each of them is.
pub struct Expressions {
    pub graph: Graph,
    pub variables: usize,
    pub live: Vec<usize>,
    pub is_rate: Vec<bool>,
    pub reduced: Vec<Id>,
    pub whole: Vec<Id>,
    /// The derivatives of `whole` by the states.
    pub f_x: Vec<Id>,
    pub linearised: Vec<Id>,
    pub marks: Vec<Id>,
}

/// Compiles each formula of a face when it is first needed.
pub struct Formulas {
    face: Expressions,
    compiled: RefCell<FxHashMap<Common, Option<Rc<Formula>>>>,
}

pub struct Formula {
    /// The reduced equations, and then the test.
    pub defining: CompiledModel,
    /// The same for each axis. The unknowns are the live states and that parameter, and the symbols
    /// are all the swept parameters.
    pub packed: Vec<PackedSystem>,
    /// The fields of [`Conditions`] in turn.
    conditions: Tape,
    registers: RefCell<Registers>,
    positive: usize,
    others: usize,
}

/// What decides about an event, at a place where its test is zero.
pub struct Conditions<'a> {
    /// The first Lyapunov coefficient. For an invasion, a number that is negative if it is forward.
    pub coefficient: Ball,
    /// At a Hopf point the frequency, and at an invasion the share of each state that enters.
    pub positive: &'a [Ball],
    /// The coefficients of the polynomial of the other eigenvalues, after its leading 1.
    pub others: &'a [Ball],
    pub marks: &'a [Ball],
}

/// The test, the coefficient, and what must be positive.
type Closed = (Id, Id, Vec<Id>);

impl Formulas {
    pub fn new(face: Expressions) -> Self {
        Self { face, compiled: RefCell::default() }
    }

    /// `None` if the face can have no such event.
    pub fn of(&self, event: Common) -> Option<Rc<Formula>> {
        let mut compiled = self.compiled.borrow_mut();
        compiled.entry(event).or_insert_with(|| self.face.compile(event).map(Rc::new)).clone()
    }
}

impl Formula {
    /// Calls `visit` with the conditions at each of the `places`, which list every variable.
    pub fn conditions(&self, places: &[EnclosedPoint], mut visit: impl FnMut(usize, Conditions)) {
        let variables = places.first().map_or(0, |place| place.len());
        let mut inputs = vec![Column::ZERO; variables];
        let mut values = Vec::new();
        let registers = &mut *self.registers.borrow_mut();
        for (first, batch) in (0..).step_by(LANES).zip(places.chunks(LANES)) {
            for (lane, place) in batch.iter().enumerate() {
                inputs.iter_mut().zip(place).for_each(|(input, &x)| input.set(lane, x));
            }
            let outputs = self.conditions.run(&inputs, first_lanes(batch.len()), registers);
            let columns =
                Vec::from_iter((0..self.conditions.output_count()).map(|at| outputs.column(at)));
            for lane in 0..batch.len() {
                values.clear();
                values.extend(columns.iter().map(|column| column.get(lane)));
                let (positive, rest) = values[1..].split_at(self.positive);
                let (others, marks) = rest.split_at(self.others);
                visit(first + lane, Conditions { coefficient: values[0], positive, others, marks });
            }
        }
    }
}

impl Expressions {
    fn compile(&self, event: Common) -> Option<Formula> {
        let graph = &mut self.graph.clone();
        let polynomial = coefficients(graph, &self.linearised, self.linearised.len().isqrt());
        let critical = if event == Common::Hopf { 2 } else { 1 };
        let others = &polynomial[..polynomial.len().checked_sub(critical)?];
        let algebra = &mut Algebra(graph);
        let (test, coefficient, positive) = match event {
            Common::Fold => self.fold(algebra),
            Common::Hopf => self.hopf(algebra, &polynomial),
            Common::Invasion(entering) => self.invasion(algebra, entering),
        }?;
        let equations = [&self.reduced[..], &[test]].concat();
        let parameters = self.whole.len()..self.variables;
        Some(Formula {
            packed: parameters.clone().map(|own| self.packed(graph, &equations, own)).collect(),
            defining: CompiledModel::new(graph, &equations, &self.live, parameters),
            conditions: Tape::new(
                graph,
                &[&[coefficient], &positive[..], others, &self.marks].concat(),
            ),
            registers: RefCell::default(),
            positive: positive.len(),
            others: others.len(),
        })
    }

    fn packed(&self, source: &Graph, equations: &[Id], parameter: usize) -> PackedSystem {
        let n = self.whole.len();
        let unknowns = [&self.live[..], &[parameter]].concat();
        let mut graph = Graph::default();
        let equations = graph.import(source, equations, |graph, _, node| {
            let Node::Var(var) = node else { return None };
            let unknown = unknowns.iter().position(|&own| own == var);
            let place = unknown.or_else(|| Some(unknowns.len() + var.checked_sub(n)?));
            Some(place.map_or(Id::ZERO, |place| graph.var(place)))
        });
        PackedSystem::new(&mut graph, &equations, &[], self.variables - n)
    }

    /// These rows and columns of `f_x`.
    fn block(&self, states: &[usize]) -> Vec<Complex> {
        let n = self.whole.len();
        let row = |&row: &usize| states.iter().map(move |column| self.f_x[row * n + column]);
        states.iter().flat_map(row).map(Complex::real).collect()
    }

    /// `f_x - iωE`, where `E` is the identity but for a zero in the row of each conservation law.
    fn shifted(&self, algebra: &mut Algebra, omega: Id) -> Vec<Complex> {
        let n = self.whole.len();
        let mut matrix = self.block(&Vec::from_iter(0..n));
        for state in (0..n).filter(|&state| self.is_rate[state]) {
            matrix[state * n + state].im = algebra.0.neg(omega);
        }
        matrix
    }

    /// `c`, if `forcing` is `c E right` and a part that `left` does not see.
    fn part_along(
        &self,
        algebra: &mut Algebra,
        forcing: &[Complex],
        [right, left]: &[Vec<Complex>; 2],
    ) -> Complex {
        let rates = right.iter().zip(&self.is_rate);
        let rates =
            Vec::from_iter(rates.map(|(&z, &is_rate)| if is_rate { z } else { Complex::ZERO }));
        let overlap = algebra.dot(left, &rates);
        let seen = algebra.dot(left, forcing);
        algebra.divided(&[seen], overlap)[0]
    }

    fn fold(&self, algebra: &mut Algebra) -> Option<Closed> {
        let slopes = algebra.0.jacobian(&self.reduced, &self.live);
        let test = algebra.determinant(&Vec::from_iter(slopes.into_iter().map(Complex::real))).re;
        (!self.live.is_empty()).then_some((test, Id::ONE, Vec::new()))
    }

    /// The coefficient is that of `confirm::normal_form`, with `Re c₁ / ω` written out.
    fn hopf(&self, algebra: &mut Algebra, polynomial: &[Id]) -> Option<Closed> {
        let (test, square) = match *polynomial {
            [a1, a2] => (a1, a2),
            [a1, a2, a3] => (algebra.0.sub_product(a3, a1, a2), a2),
            _ => return None,
        };
        let omega = algebra.0.call(Func::Sqrt, square);
        let mut rotating = diagonal_blocks(&self.f_x).into_iter().find(|rows| rows.len() > 1)?;
        rotating.retain(|&state| self.is_rate[state]);
        let critical = self.shifted(algebra, omega);
        let vectors = algebra.null_vectors(&critical, *rotating.first()?);
        let q = &vectors[0][..];
        let q_bar = &algebra.conjugate(q)[..];
        let twice = algebra.0.add(omega, omega);
        // These are -h₁₁ and -h₂₀.
        let [mean, harmonic] = [(Id::ZERO, q_bar), (twice, q)].map(|(shift, other)| {
            let matrix = self.shifted(algebra, shift);
            let mut forcing = algebra.along(&self.whole, &[q, other]);
            if shift == Id::ZERO {
                forcing.iter_mut().for_each(|z| z.im = Id::ZERO);
            }
            algebra.solve(&matrix, &forcing)
        });
        let mut forcing = algebra.along(&self.whole, &[q, q, q_bar]);
        for (weight, directions) in [(-2, [q, &mean]), (-1, [q_bar, &harmonic])] {
            let weight = Complex::real(algebra.0.integer(weight));
            for (sum, term) in forcing.iter_mut().zip(algebra.along(&self.whole, &directions)) {
                *sum = algebra.add_product(*sum, weight, term);
            }
        }
        let resonant = self.part_along(algebra, &forcing, &vectors).re;
        let length_squared = algebra.dot(q, q_bar).re;
        let scale = algebra.0.mul(twice, length_squared);
        Some((test, algebra.0.div(resonant, scale), vec![omega]))
    }

    /// The coefficient is that of Castillo-Chavez and Song, Math. Biosci. Eng. 1 (2004), theorem 4.1.
    fn invasion(&self, algebra: &mut Algebra, entering: StateSet) -> Option<Closed> {
        let n = self.whole.len();
        let entering = Vec::from_iter((0..n).filter(|&state| entering.contains(state)));
        // A state that a conservation law gives is live even where it is zero.
        let held =
            Vec::from_iter(entering.iter().copied().filter(|state| !self.live.contains(state)));
        let mut face = [&self.live[..], &held].concat();
        face.sort_unstable();
        let anchor = face.iter().position(|state| held.contains(state))?;
        let mut vectors = [(); 2].map(|()| vec![Complex::ZERO; n]);
        for (whole, within) in
            vectors.iter_mut().zip(algebra.null_vectors(&self.block(&face), anchor))
        {
            face.iter().zip(within).for_each(|(&state, part)| whole[state] = part);
        }
        // No live state acts on one that is absent, so this is exact where rounding would leave a rest.
        self.live.iter().for_each(|&state| vectors[1][state] = Complex::ZERO);
        let bend = algebra.along(&self.whole, &[&vectors[0], &vectors[0]]);
        Some((
            algebra.determinant(&self.block(&held)).re,
            self.part_along(algebra, &bend, &vectors).re,
            entering.iter().map(|&state| vectors[0][state].re).collect(),
        ))
    }
}
