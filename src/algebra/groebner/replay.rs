//! The useful steps of a Gröbner basis, to be repeated with other coefficients.
//!
//! If no leading coefficient vanishes in the repeat, the new ideal holds polynomials with the same
//! leading monomials, and so has no more roots.

use std::sync::Arc;

use crate::algebra::modular::Residue;

/// A polynomial's coefficients, laid into these columns of a matrix.
#[derive(Clone)]
pub struct Row {
    pub polynomial: usize,
    pub columns: Arc<[u32]>,
}

impl Row {
    /// Adds `factor` times this row, which has these `coefficients`, to `dense`.
    pub fn add_to(&self, dense: &mut [Residue], factor: Residue, coefficients: &[Residue]) {
        for (&column, &coefficient) in self.columns.iter().zip(coefficients) {
            dense[column as usize] = dense[column as usize] + factor * coefficient;
        }
    }
}

/// `result` is `source`, less the multiples of the `reducers` that clear their first columns.
pub struct Step {
    pub source: Row,
    pub reducers: Vec<Row>,
    pub result: Row,
}

impl Step {
    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.reducers.iter().chain([&self.source])
    }

    /// Products of residues. An inverse takes about a hundred.
    pub fn cost(&self) -> usize {
        100 + self.rows().map(|row| row.columns.len()).sum::<usize>()
    }
}

pub struct Replay {
    /// For each input, the positions of its terms among all the coefficients.
    inputs: Vec<Vec<usize>>,
    steps: Vec<Step>,
    width: usize,
}

impl Replay {
    /// Keeps the steps that lead to the polynomials that are `needed`.
    pub(super) fn new(
        inputs: Vec<Vec<usize>>,
        mut steps: Vec<Step>,
        mut needed: Vec<bool>,
    ) -> Self {
        steps.reverse();
        steps.retain(|step| {
            let is_needed = needed[step.result.polynomial];
            step.rows().for_each(|row| needed[row.polynomial] |= is_needed);
            is_needed
        });
        steps.reverse();
        let columns = steps.iter().flat_map(Step::rows).flat_map(|row| row.columns.last());
        Self { inputs, width: columns.max().map_or(0, |&last| last as usize + 1), steps }
    }

    pub fn cost(&self) -> usize {
        self.steps.iter().map(Step::cost).sum()
    }

    /// Whether the count still bounds the roots of the polynomials with these coefficients.
    pub fn holds_for(&self, coefficients: &[Residue]) -> bool {
        let input = |terms: &Vec<usize>| Vec::from_iter(terms.iter().map(|&at| coefficients[at]));
        let mut polynomials = Vec::from_iter(self.inputs.iter().map(input));
        let mut dense = vec![Residue::ZERO; self.width];
        for Step { source, reducers, result } in &self.steps {
            source.add_to(&mut dense, Residue::ONE, &polynomials[source.polynomial]);
            for reducer in reducers {
                let factor = -dense[reducer.columns[0] as usize];
                reducer.add_to(&mut dense, factor, &polynomials[reducer.polynomial]);
            }
            let scale = dense[result.columns[0] as usize].inverse();
            if scale == Residue::ZERO {
                return false;
            }
            let terms = result.columns.iter().map(|&at| std::mem::take(&mut dense[at as usize]));
            polynomials.resize(result.polynomial, Vec::new());
            polynomials.push(terms.map(|term| term * scale).collect());
        }
        true
    }
}
