//! Equations `f(x, p)` compiled with their derivatives.
//!
//! Ask for the [`Slopes`] that are needed, and read the result by name:
//!
//! ```text
//! let here = model.eval(Slopes::States, &variables, &mut scratch);
//! let lu = Lu::new(n, |row, column| here.f_x(row, column));
//! ```

use std::ops::{Deref, Range};

use smallvec::SmallVec;

use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Column, Mask};
use crate::expr::{Graph, Id, Number, Registers, Tape};

/// The derivatives to compute beside `f`.
#[derive(Clone, Copy, PartialEq)]
pub enum Slopes {
    None,
    States,
    Parameters,
    Both,
}

pub struct CompiledModel {
    equations: usize,
    /// The variables that are the columns of `f_x`.
    states: Vec<usize>,
    /// The variables that are the columns of `f_p`.
    parameters: Range<usize>,
    /// One for each kind of [`Slopes`], or for the first two if `f_p` is empty.
    tapes: Vec<Tape>,
}

/// `f` and its derivatives at one point, or over one box.
#[derive(Clone, Copy)]
pub struct Linearised<'a, T> {
    model: &'a CompiledModel,
    pub f: &'a [T],
    by_states: &'a [T],
    by_parameters: &'a [T],
}

impl<T: Copy> Linearised<'_, T> {
    /// The derivative by the state at position `column` among the model's own.
    pub fn f_x(&self, row: usize, column: usize) -> T {
        self.by_states[row * self.model.states.len() + column]
    }

    pub fn f_p(&self, row: usize, axis: usize) -> T {
        self.by_parameters[row * self.model.parameters.len() + axis]
    }

    /// The derivative by a variable, which is a parameter or one of the model's own states.
    pub fn by(&self, row: usize, variable: usize) -> T {
        match variable.checked_sub(self.model.parameters.start) {
            Some(axis) => self.f_p(row, axis),
            None => self.f_x(row, self.model.states.partition_point(|&state| state < variable)),
        }
    }
}

impl CompiledModel {
    /// Differentiates `f` by the `states`, which rise, and by the `parameters`.
    pub fn new(graph: &mut Graph, f: &[Id], states: &[usize], parameters: Range<usize>) -> Self {
        let f_x = graph.jacobian(f, states);
        let f_p = graph.jacobian(f, &Vec::from_iter(parameters.clone()));
        Self::with_derivatives(graph, [f, &f_x, &f_p], states, parameters)
    }

    /// The same, with the derivatives given row by row.
    pub fn with_derivatives(
        graph: &Graph,
        [f, f_x, f_p]: [&[Id]; 3],
        states: &[usize],
        parameters: Range<usize>,
    ) -> Self {
        let outputs = [f.to_vec(), [f, f_x].concat(), [f, f_p].concat(), [f, f_x, f_p].concat()];
        let distinct = if f_p.is_empty() { &outputs[..2] } else { &outputs[..] };
        let tapes = distinct.iter().map(|outputs| Tape::new(graph, outputs)).collect();
        Self { equations: f.len(), states: states.into(), parameters, tapes }
    }

    pub fn equations(&self) -> usize {
        self.equations
    }

    pub fn is_parameter(&self, variable: usize) -> bool {
        self.parameters.contains(&variable)
    }

    fn tape(&self, slopes: Slopes) -> &Tape {
        self.tapes.get(slopes as usize).unwrap_or_else(|| {
            &self.tapes[if slopes == Slopes::Both { Slopes::States } else { Slopes::None } as usize]
        })
    }

    fn named<'a, T>(&'a self, slopes: Slopes, outputs: &'a [T]) -> Linearised<'a, T> {
        let (f, rest) = outputs.split_at(self.equations);
        let has_f_x = matches!(slopes, Slopes::States | Slopes::Both);
        let (by_states, by_parameters) =
            rest.split_at(if has_f_x { f.len() * self.states.len() } else { 0 });
        Linearised { model: self, f, by_states, by_parameters }
    }

    pub fn f<'a, T: Number + From<Ball>>(&self, at: &[T], scratch: &'a mut Vec<T>) -> &'a [T] {
        self.tape(Slopes::None).eval(at, scratch)
    }

    pub fn eval<'a, T: Number + From<Ball>>(
        &'a self,
        slopes: Slopes,
        at: &[T],
        scratch: &'a mut Vec<T>,
    ) -> Linearised<'a, T> {
        self.named(slopes, self.tape(slopes).eval(at, scratch))
    }

    /// Bounds over a box, and whether every operation is defined and continuous on all of it.
    pub fn enclose<'a>(
        &'a self,
        slopes: Slopes,
        region: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> (Linearised<'a, Interval>, bool) {
        let tape = self.tape(slopes);
        let is_continuous = tape.enclose(region, scratch).is_some();
        (self.named(slopes, &scratch[scratch.len() - tape.output_count()..]), is_continuous)
    }

    /// The same, but only if they are continuous.
    pub fn enclose_continuous<'a>(
        &'a self,
        slopes: Slopes,
        region: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> Option<Linearised<'a, Interval>> {
        let (bounds, is_continuous) = self.enclose(slopes, region, scratch);
        is_continuous.then_some(bounds)
    }

    /// Copies one of this model's results into `store`, which frees the scratch that it was in.
    pub fn keep<'a, T: Copy>(
        &'a self,
        result: Linearised<T>,
        store: &'a mut SmallVec<[T; 32]>,
    ) -> Linearised<'a, T> {
        store.clear();
        for part in [result.f, result.by_states, result.by_parameters] {
            store.extend_from_slice(part);
        }
        let (f, rest) = store.split_at(result.f.len());
        let (by_states, by_parameters) = rest.split_at(result.by_states.len());
        Linearised { model: self, f, by_states, by_parameters }
    }

    /// Evaluates a batch, and lists its columns in `columns`, which may be a list on the stack.
    pub fn run<'a, 'b: 'a>(
        &'b self,
        slopes: Slopes,
        variables: &'b [Column],
        lanes: Mask,
        registers: &'b mut Registers,
        columns: &'a mut (impl FromIterator<&'b Column> + Deref<Target = [&'b Column]>),
    ) -> Linearised<'a, &'b Column> {
        let tape = self.tape(slopes);
        let outputs = tape.run(variables, lanes, registers);
        *columns = (0..tape.output_count()).map(|output| outputs.column(output)).collect();
        self.named(slopes, columns)
    }
}
