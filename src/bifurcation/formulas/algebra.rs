//! Complex numbers, small matrices and higher derivatives, as nodes of a graph.

use std::collections::BTreeMap;

use crate::expr::{Graph, Id};

#[derive(Clone, Copy, PartialEq)]
pub struct Complex {
    pub re: Id,
    pub im: Id,
}

impl Complex {
    pub const ZERO: Self = Self::real(Id::ZERO);
    pub const ONE: Self = Self::real(Id::ONE);

    pub const fn real(re: Id) -> Self {
        Self { re, im: Id::ZERO }
    }
}

/// Matrices are square, and listed row by row.
pub struct Algebra<'a>(pub &'a mut Graph);

impl Algebra<'_> {
    pub fn add_product(&mut self, sum: Complex, a: Complex, b: Complex) -> Complex {
        let re = self.0.add_product(sum.re, a.re, b.re);
        let im = self.0.add_product(sum.im, a.re, b.im);
        Complex { re: self.0.sub_product(re, a.im, b.im), im: self.0.add_product(im, a.im, b.re) }
    }

    pub fn conjugate(&mut self, vector: &[Complex]) -> Vec<Complex> {
        vector.iter().map(|z| Complex { re: z.re, im: self.0.neg(z.im) }).collect()
    }

    pub fn dot(&mut self, a: &[Complex], b: &[Complex]) -> Complex {
        a.iter().zip(b).fold(Complex::ZERO, |sum, (&a, &b)| self.add_product(sum, a, b))
    }

    pub fn divided(&mut self, vector: &[Complex], by: Complex) -> Vec<Complex> {
        let inverse = if by.im == Id::ZERO {
            Complex::real(self.0.div(Id::ONE, by.re))
        } else {
            let square = self.0.mul(by.re, by.re);
            let square = self.0.add_product(square, by.im, by.im);
            let im = self.0.neg(by.im);
            Complex { re: self.0.div(by.re, square), im: self.0.div(im, square) }
        };
        let quotient =
            |&z: &Complex| if z == by { Complex::ONE } else { self.dot(&[z], &[inverse]) };
        vector.iter().map(quotient).collect()
    }

    /// By Laplace's expansion, which suits three rows at most.
    pub fn determinant(&mut self, matrix: &[Complex]) -> Complex {
        let n = matrix.len().isqrt();
        if n == 0 {
            return Complex::ONE;
        }
        let cofactors = Vec::from_iter((0..n).map(|column| self.cofactor(matrix, 0, column)));
        self.dot(&matrix[..n], &cofactors)
    }

    fn cofactor(&mut self, matrix: &[Complex], row: usize, column: usize) -> Complex {
        let n = matrix.len().isqrt();
        let kept = (0..n * n).filter(|at| at / n != row && at % n != column);
        let minor = self.determinant(&Vec::from_iter(kept.map(|at| matrix[at])));
        match (row + column) % 2 {
            0 => minor,
            _ => Complex { re: self.0.neg(minor.re), im: self.0.neg(minor.im) },
        }
    }

    /// The right and the left null vector of a singular matrix. The right one is 1 at `anchor`.
    pub fn null_vectors(&mut self, matrix: &[Complex], anchor: usize) -> [Vec<Complex>; 2] {
        let n = matrix.len().isqrt();
        let right = Vec::from_iter((0..n).map(|column| self.cofactor(matrix, anchor, column)));
        let left = (0..n).map(|row| self.cofactor(matrix, row, anchor)).collect();
        [self.divided(&right, right[anchor]), left]
    }

    /// By Cramer's rule.
    pub fn solve(&mut self, matrix: &[Complex], right: &[Complex]) -> Vec<Complex> {
        let n = right.len();
        let numerators = Vec::from_iter((0..n).map(|column| {
            let cofactors = Vec::from_iter((0..n).map(|row| self.cofactor(matrix, row, column)));
            self.dot(&cofactors, right)
        }));
        let determinant = self.determinant(matrix);
        self.divided(&numerators, determinant)
    }

    /// The derivative of `f` by the states, once along each of the `directions`.
    pub fn along(&mut self, f: &[Id], directions: &[&[Complex]]) -> Vec<Complex> {
        // The order of differentiation does not matter, so the states of a term are sorted.
        let mut weights = BTreeMap::from([(Vec::new(), Complex::ONE)]);
        for direction in directions {
            for (states, weight) in std::mem::take(&mut weights) {
                for (state, &part) in direction.iter().enumerate() {
                    let mut longer = [&states[..], &[state]].concat();
                    longer.sort_unstable();
                    let sum = weights.entry(longer).or_insert(Complex::ZERO);
                    *sum = self.add_product(*sum, weight, part);
                }
            }
        }
        let mut sums = vec![Complex::ZERO; f.len()];
        for (states, weight) in weights.into_iter().filter(|term| term.1 != Complex::ZERO) {
            let partials =
                states.iter().fold(f.to_vec(), |f, &state| self.0.derivatives(&f, state));
            for (sum, partial) in sums.iter_mut().zip(partials) {
                *sum = self.add_product(*sum, Complex::real(partial), weight);
            }
        }
        sums
    }
}
