//! Systems with more equations than unknowns, all of which agree.

use ndarray::Array2;

/// Solves `A X = B`, where `matrix` is `A` and then `B` side by side, and `A` has so many `unknowns`.
/// Equations that follow from others are left over. `None` if the solution is not unique.
pub fn solve_consistent(mut matrix: Array2<f64>, unknowns: usize) -> Option<Array2<f64>> {
    let (rows, columns) = matrix.dim();
    for mut row in matrix.rows_mut() {
        let largest = row.iter().take(unknowns).fold(0.0, |most, entry| entry.abs().max(most));
        row /= if largest > 0.0 { largest } else { 1.0 };
    }
    for column in 0..unknowns {
        let size = |row: &usize| matrix[[*row, column]].abs();
        let pivot = (column..rows)
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .filter(|row| size(row).is_normal())?;
        (0..columns).for_each(|at| matrix.swap([column, at], [pivot, at]));
        let top = &matrix.row(column) / matrix[[column, column]];
        for (at, mut row) in matrix.rows_mut().into_iter().enumerate() {
            let factor = row[column];
            if at == column { row.assign(&top) } else { row.scaled_add(-factor, &top) }
        }
    }
    let solution = Array2::from_shape_fn((unknowns, columns - unknowns), |(row, at)| {
        matrix[[row, unknowns + at]]
    });
    solution.iter().all(|entry| entry.is_finite()).then_some(solution)
}
