//! The curves on which a function of the plane is zero, by marching squares.

use super::basics::Point;

const CELLS: usize = 260;

/// The zero of `height` between two points at which its signs differ. A pole or a jump is none.
fn zero(
    height: &dyn Fn(Point) -> f64,
    [mut a, mut b]: [Point; 2],
    [at_a, at_b]: [f64; 2],
) -> Option<Point> {
    if (at_a > 0.0) == (at_b > 0.0) || (at_a - at_b).is_nan() {
        return None;
    }
    for _ in 0..24 {
        let middle = [0, 1].map(|at| 0.5 * (a[at] + b[at]));
        *(if (height(middle) > 0.0) == (at_a > 0.0) { &mut a } else { &mut b }) = middle;
    }
    ((height(a) - height(b)).abs() < 0.01 * (at_a - at_b).abs()).then_some(a)
}

/// Segments of `height = 0` between the corners `lo` and `hi`.
pub fn contour(height: &dyn Fn(Point) -> f64, lo: Point, hi: Point) -> Vec<Vec<Point>> {
    let node = |index: [usize; 2]| {
        [0, 1].map(|at| lo[at] + (hi[at] - lo[at]) * index[at] as f64 / CELLS as f64)
    };
    let values = Vec::from_iter(
        (0..=CELLS).map(|i| Vec::from_iter((0..=CELLS).map(|j| height(node([i, j]))))),
    );
    let mut segments = Vec::new();
    for (i, j) in (0..CELLS).flat_map(|i| (0..CELLS).map(move |j| (i, j))) {
        let edges = [
            [[i, j], [i + 1, j]],
            [[i + 1, j], [i + 1, j + 1]],
            [[i, j + 1], [i + 1, j + 1]],
            [[i, j], [i, j + 1]],
        ];
        let crossing =
            |ends: [[usize; 2]; 2]| zero(height, ends.map(node), ends.map(|[i, j]| values[i][j]));
        match Vec::from_iter(edges.into_iter().filter_map(crossing))[..] {
            [a, b] => segments.push(vec![a, b]),
            // Two curves cross here, as where a factor vanishes.
            [a, b, c, d] => segments.extend([vec![a, c], vec![b, d]]),
            _ => {}
        }
    }
    segments
}
