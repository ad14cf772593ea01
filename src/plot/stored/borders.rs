//! Makes the fill of a map follow its curves.
//!
//! A pixel takes the regime of the nearest corner of its cell that no curve hides from it.

use rustc_hash::FxHashMap;

use crate::plot::draw::{Point, length};

/// A corner this near to a curve, as a share of the way to it, lies on the curve and is of no side.
const ON_CURVE: f64 = 1e-6;

/// Everything is in shares of the two axes.
pub struct Borders<'a> {
    lines: [&'a [f64]; 2],
    /// For each cell, the pieces of curves that may touch it.
    pieces: FxHashMap<[usize; 2], Vec<[Point; 2]>>,
}

fn cell_of(lines: &[f64], share: f64) -> usize {
    lines.partition_point(|&line| line <= share).clamp(1, lines.len() - 1) - 1
}

/// Whether the piece lies on the way from a pixel to a corner.
fn hides([a, b]: [Point; 2], pixel: Point, corner: Point) -> bool {
    let side = |[p, q]: [Point; 2], r: Point| {
        (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
    };
    let beyond = [0, 1].map(|at| corner[at] + ON_CURVE * (corner[at] - pixel[at]));
    let ends = [a, b].map(|end| side([pixel, corner], end));
    let is_in_line =
        ends[0] * ends[1] <= 0.0 || [a, b].iter().any(|&end| length(end, corner) < ON_CURVE);
    is_in_line && side([a, b], pixel) * side([a, b], beyond) < 0.0
}

impl<'a> Borders<'a> {
    /// `lines` are those of the grid, rising, and at least two on each axis.
    pub fn new<'c>(lines: [&'a [f64]; 2], curves: impl Iterator<Item = &'c Vec<Point>>) -> Self {
        let mut pieces: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for pair in curves.flat_map(|curve| curve.windows(2)) {
            let [columns, rows] = [0, 1].map(|at| {
                cell_of(lines[at], pair[0][at].min(pair[1][at]) - ON_CURVE)
                    ..=cell_of(lines[at], pair[0][at].max(pair[1][at]) + ON_CURVE)
            });
            for cell in columns.flat_map(|column| rows.clone().map(move |row| [column, row])) {
                pieces.entry(cell).or_default().push([pair[0], pair[1]]);
            }
        }
        Self { lines, pieces }
    }

    /// The slots of the corner that a pixel belongs to, if a curve runs through its cell.
    pub fn corner(&self, pixel: Point) -> Option<[usize; 2]> {
        let cell = [0, 1].map(|at| cell_of(self.lines[at], pixel[at]));
        let pieces = self.pieces.get(&cell)?;
        let cost = |slots: &[usize; 2]| {
            let corner = [0, 1].map(|at| self.lines[at][slots[at]]);
            pieces.iter().filter(|&&piece| hides(piece, pixel, corner)).count() as f64
                + 0.5 * length(pixel, corner)
        };
        let corners =
            [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[right, up]| [cell[0] + right, cell[1] + up]);
        corners.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }
}
