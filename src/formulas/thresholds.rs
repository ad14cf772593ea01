//! Where absent states can invade an equilibrium, as formulas.

use super::fraction::{Fraction, reduce};
use super::writer::Writer;
use crate::algebra::Budgeted;
use crate::expr::Id;
use crate::model::Infix;
use crate::stability::diagonal_blocks;

type Matrix = Vec<Vec<Fraction>>;

/// An equilibrium, with what is known of its states.
pub struct Place<'a> {
    pub writer: &'a Writer<'a>,
    /// States that stand for their formulas, in the order to put them in.
    pub known: &'a [(usize, Fraction)],
}

fn blocks(matrix: &Matrix) -> Vec<Vec<usize>> {
    let pattern =
        matrix.iter().flatten().map(|entry| if entry.is_zero() { Id::ZERO } else { Id::ONE });
    diagonal_blocks(&Vec::from_iter(pattern))
}

fn part(matrix: &Matrix, block: &[usize]) -> Matrix {
    block.iter().map(|&i| block.iter().map(|&j| matrix[i][j].clone()).collect()).collect()
}

impl Place<'_> {
    /// The slopes of the `rates` by the `states`, here.
    fn slopes(&self, rates: &[Fraction], states: &[usize]) -> Budgeted<Matrix> {
        let ring = self.writer.ring;
        let slope = |rate: &Fraction, state: usize| {
            // Putting in what the slope is not taken by comes first, since that shortens the rate.
            let mut others =
                self.known.iter().filter(|known| known.0 != state && known.1.is_zero());
            let rate = others
                .try_fold(rate.clone(), |rate, (state, value)| rate.at(*state, value, ring))?;
            self.known.iter().try_fold(rate.derivative(state, ring)?, |slope, (state, value)| {
                slope.at(*state, value, ring)
            })
        };
        rates.iter().map(|rate| states.iter().map(|&state| slope(rate, state)).collect()).collect()
    }

    /// Each group of the `absent` states that can invade, with what is positive where it does: the
    /// growth rate of one state. A group dies out just where minus its slopes is an M-matrix, that is
    /// where all leading minors are positive, so it gets the largest of their negatives.
    pub fn invasions(
        &self,
        rates: &[Fraction],
        absent: &[usize],
    ) -> Budgeted<Vec<(Vec<usize>, Infix)>> {
        let slopes =
            self.slopes(&Vec::from_iter(absent.iter().map(|&state| rates[state].clone())), absent)?;
        let mut found = Vec::new();
        for mut block in blocks(&slopes) {
            // States that decline alone come first, since their minors then drop out.
            block.sort_by_key(|&at| !self.writer.is_negative(&slopes[at][at]));
            let mut growths = Vec::new();
            for size in 1..=block.len() {
                let minor = reduce(&mut part(&slopes, &block[..size]), self.writer.ring)?;
                let growth = if size % 2 == 1 { minor } else { minor.negated() };
                if !growth.is_zero() && !self.writer.is_negative(&growth) {
                    growths.push(self.writer.fraction(&growth)?);
                }
            }
            block.sort_unstable();
            let states = Vec::from_iter(block.iter().map(|&at| absent[at]));
            found.extend(growths.into_iter().reduce(Infix::larger).map(|growth| (states, growth)));
        }
        Ok(found)
    }
}
