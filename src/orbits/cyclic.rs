//! Solves `yⱼ₊₁ = Aⱼ yⱼ + cⱼ q + rⱼ` once round a cycle, for the vectors `y` and one number `q`.
//!
//! The product of the `Aⱼ` may be huge or tiny, so it is never formed. Reflections remove one `y`
//! after another, which leaves equations in `q` and the `y` at the origin (S. J. Wright, "Stable
//! parallel algorithms for two-point boundary value problems", SIAM J. Sci. Stat. Comput., 1992).

use crate::linear::{Lu, Vector, null_vector};

#[derive(Default)]
pub struct Cyclic {
    dimension: usize,
    count: usize,
    origin: usize,
    /// For each link, the rows of `[A c r]`.
    pub links: Vec<f64>,
    /// The rows that give each removed `y`, and then those that are left. Their columns stand for
    /// that `y`, the next, that of the origin, `q`, and the right side.
    rows: Vec<f64>,
}

/// Runs `body` with the dimension as a constant where it is small, so that its loops are unrolled.
macro_rules! by_dimension {
    ($dimension:expr, $d:ident => $body:expr) => {
        match $dimension {
            1 => {
                let $d = 1;
                $body
            }
            2 => {
                let $d = 2;
                $body
            }
            $d => $body,
        }
    };
}

/// Makes the first `d` columns of `2d` rows upper triangular, with reciprocals on the diagonal.
#[inline(always)]
fn triangulate(rows: &mut [f64], d: usize) {
    let width = 3 * d + 2;
    let rows = &mut rows[..2 * d * width];
    for k in 0..d {
        let squares: f64 =
            (k..2 * d).map(|row| rows[row * width + k] * rows[row * width + k]).sum();
        let diagonal = -squares.sqrt().copysign(rows[k * width + k]);
        rows[k * width + k] -= diagonal;
        let scale = (diagonal * rows[k * width + k]).recip();
        for column in k + 1..width {
            let along: f64 =
                (k..2 * d).map(|row| rows[row * width + k] * rows[row * width + column]).sum();
            for row in k..2 * d {
                rows[row * width + column] += along * scale * rows[row * width + k];
            }
        }
        rows[k * width + k] *= scale;
    }
}

impl Cyclic {
    pub fn reset(&mut self, dimension: usize, count: usize) {
        self.dimension = dimension;
        self.count = count;
        self.links.resize(count * dimension * (dimension + 2), 0.0);
    }

    pub fn matrix(&self, link: usize, row: usize, column: usize) -> f64 {
        self.links[(link * self.dimension + row) * (self.dimension + 2) + column]
    }

    /// The `origin` should be where the solution is large, or the others lose digits.
    pub fn reduce(&mut self, origin: usize) {
        self.origin = origin;
        by_dimension!(self.dimension, d => self.reduce_in(d));
    }

    #[inline(always)]
    fn reduce_in(&mut self, d: usize) {
        let width = 3 * d + 2;
        self.rows.clear();
        self.rows.resize(self.count * d * width, 0.0);
        for (step, link) in (self.origin..self.count).chain(0..self.origin).enumerate() {
            let link = &self.links[link * d * (d + 2)..][..d * (d + 2)];
            let new = &mut self.rows[step * d * width..][..d * width];
            let first = if step == 0 { 2 * d } else { 0 };
            for row in 0..d {
                for column in 0..d {
                    new[row * width + first + column] = -link[row * (d + 2) + column];
                }
                new[row * width + d + row] = 1.0;
                new[row * width + 3 * d] = -link[row * (d + 2) + d];
                new[row * width + 3 * d + 1] = link[row * (d + 2) + d + 1];
            }
            if step > 0 {
                triangulate(&mut self.rows[(step - 1) * d * width..], d);
            }
            // The next `y` of these rows is the one to remove now.
            let left = &mut self.rows[step * d * width..][..d * width];
            for row in 0..d {
                for column in 0..d {
                    left[row * width + column] =
                        std::mem::take(&mut left[row * width + d + column]);
                }
            }
        }
    }

    /// An entry of the equations that are left: for `y` at the origin, `q`, and the right side.
    fn closing(&self, row: usize, column: usize) -> f64 {
        let d = self.dimension;
        let row = &self.rows[((self.count - 1) * d + row) * (3 * d + 2)..];
        row[2 * d + column] + if column < d { row[column] } else { 0.0 }
    }

    /// The `y` at the origin with `q`, for two solutions. The first is orthogonal to `border`. The
    /// second leaves out the `r`, and its product with `border` is 1.
    pub fn origins(&self, border: &[f64]) -> Option<[Vector; 2]> {
        let d = self.dimension;
        let lu = Lu::new(
            d + 1,
            |row, column| if row < d { self.closing(row, column) } else { border[column] },
        )?;
        let mut own = Vector::from_iter((0..d).map(|row| self.closing(row, d + 1)).chain([0.0]));
        let mut free = Vector::from_iter((0..=d).map(|row| f64::from(row == d)));
        lu.solve(&mut own);
        lu.solve(&mut free);
        Some([own, free])
    }

    /// The same for the solution without `q` and the `r`, which exists where a multiplier is 1.
    pub fn neutral_origin(&self) -> Option<Vector> {
        let vector = null_vector(self.dimension, |row, column| self.closing(row, column))?;
        Some(vector.into_iter().chain([0.0]).collect())
    }

    /// Writes every `y` of the solution with that `origin`. `forcing` is the factor of the `r`.
    pub fn spread(&self, origin: &[f64], forcing: f64, ys: &mut Vec<f64>) {
        ys.resize(self.count * self.dimension, 0.0);
        by_dimension!(self.dimension, d => self.spread_in(d, origin, forcing, ys));
    }

    #[inline(always)]
    fn spread_in(&self, d: usize, origin: &[f64], forcing: f64, ys: &mut [f64]) {
        let width = 3 * d + 2;
        ys[self.origin * d..][..d].copy_from_slice(&origin[..d]);
        let mut next = self.origin;
        for rows in self.rows.chunks_exact(d * width).rev().skip(1) {
            let own = if next == 0 { self.count } else { next } - 1;
            for k in (0..d).rev() {
                let row = &rows[k * width..][..width];
                let mut sum = forcing * row[3 * d + 1] - row[3 * d] * origin[d];
                for column in 0..d {
                    sum -= row[2 * d + column] * origin[column];
                    sum -= row[d + column] * ys[next * d + column];
                }
                for column in k + 1..d {
                    sum -= row[column] * ys[own * d + column];
                }
                ys[own * d + k] = sum * row[k];
            }
            next = own;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One direction grows by 1e40 round the cycle and one shrinks as much, which no product survives.
    #[test]
    fn a_planted_solution_is_found_through_huge_growth() {
        let count = 40;
        let planted = |link: usize| [((link % count) as f64).sin(), ((link % count) as f64).cos()];
        let matrix = [[9.0, 4.0], [2.0, 1.0]];
        let mut cyclic = Cyclic::default();
        cyclic.reset(2, count);
        for (at, row) in cyclic.links.chunks_exact_mut(4).enumerate() {
            let [a, b] = matrix[at % 2];
            let [x, y] = planted(at / 2);
            row.copy_from_slice(&[a, b, 1.0, planted(at / 2 + 1)[at % 2] - a * x - b * y]);
        }
        cyclic.reduce(7);
        let [origin, _] = cyclic.origins(&[0.0, 0.0, 1.0]).unwrap();
        let mut ys = Vec::new();
        cyclic.spread(&origin, 1.0, &mut ys);
        for (at, y) in ys.iter().enumerate() {
            assert!((y - planted(at / 2)[at % 2]).abs() < 1e-12, "{y} at {at}");
        }
    }
}
