//! The first Lyapunov coefficient of a Hopf point, from exact second and third derivatives.
//!
//! With `A q = iω q`, `‖q‖ = 1` and `⟨p, q⟩ = 1` it is
//! `Re ⟨p, C(q,q,q̄) - 2 B(q, A⁻¹B(q,q̄)) + B(q̄, (2iω - A)⁻¹B(q,q))⟩ / 2ω`.
//! A conservation law enters as an equation with no time derivative.

use num_complex::Complex64;

use super::field::Field;
use crate::algebra::dense::{Lu, null_vector};
use crate::expr::Tape;
use crate::expr::jet::Jet;

type Vector = Vec<Complex64>;

/// The Taylor coefficient of this `order` of each output, along `direction` in the first variables.
pub fn taylor(tape: &Tape, at: &[f64], direction: &[Complex64], order: usize) -> Vector {
    let along =
        |(var, &x): (usize, &f64)| Jet::along(x, direction.get(var).copied().unwrap_or_default());
    tape.eval(&Vec::from_iter(at.iter().enumerate().map(along)), &mut Vec::new())
        .iter()
        .map(|jet| jet.0[order])
        .collect()
}

fn combined(a: &[Complex64], b: &[Complex64], factor: f64) -> Vector {
    a.iter().zip(b).map(|(a, b)| a + b * factor).collect()
}

fn norm(vector: &[Complex64]) -> f64 {
    vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

/// The coefficient at the equilibrium `at`, whose critical eigenvalue is `eigenvalue`. It is exactly
/// zero where its terms cancel to the relative size `noise`.
pub fn first_coefficient(
    field: &Field,
    at: &[f64],
    eigenvalue: Complex64,
    noise: f64,
) -> Option<f64> {
    let (n, a) = (field.states, field.jacobian.values(at));
    let shifted = |shift: Complex64, i: usize, j: usize| {
        shift * f64::from(i == j && field.is_rate[i]) - a[i * n + j]
    };
    let q = null_vector(n, |i, j| shifted(eigenvalue, i, j))?;
    let length = norm(&q);
    let q: Vector = q.iter().map(|c| c / length).collect();
    let conjugate: Vector = q.iter().map(Complex64::conj).collect();
    let left = null_vector(n, |i, j| shifted(eigenvalue, j, i))?;
    let pairing: Complex64 = (0..n).filter(|&i| field.is_rate[i]).map(|i| left[i] * q[i]).sum();

    let coefficient =
        |direction: &[Complex64], order| taylor(&field.equations, at, direction, order);
    let bilinear = |u: &[Complex64], v: &[Complex64]| -> Vector {
        // Polarisation loses digits unless the two directions are of one size.
        let size = norm(v).max(f64::MIN_POSITIVE);
        let [plus, minus] = [1.0, -1.0].map(|sign| coefficient(&combined(u, v, sign / size), 2));
        plus.iter().zip(minus).map(|(plus, minus)| (plus - minus) * (0.5 * size)).collect()
    };
    let response = |shift: Complex64, mut forcing: Vector| {
        Lu::new(n, |i, j| shifted(shift, i, j))?.solve(&mut forcing);
        Some(forcing)
    };
    let steady = response(Complex64::ZERO, bilinear(&q, &conjugate))?;
    let doubled = response(Complex64::new(0.0, 2.0 * eigenvalue.im), coefficient(&q, 2))?;
    let terms = [
        (coefficient(&combined(&q, &conjugate, 1.0), 3), 1.0),
        (coefficient(&combined(&q, &conjugate, -1.0), 3), -1.0),
        (coefficient(&conjugate, 3), -2.0),
        (bilinear(&q, &steady), 2.0),
        (bilinear(&conjugate, &doubled), 2.0),
    ];
    let projected = terms.map(|(term, factor)| {
        left.iter().zip(term).map(|(w, t)| w * t).sum::<Complex64>() * factor / pairing
    });
    let (sum, size) = projected
        .iter()
        .fold((0.0, 0.0), |(sum, size), term| (sum + term.re, size + term.l1_norm()));
    Some(if sum.abs() <= noise * size { 0.0 } else { sum / (2.0 * eigenvalue.im) })
        .filter(|value| value.is_finite())
}
