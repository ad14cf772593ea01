//! The collocation scheme: Radau IIA, on an interval that runs from 0 to 1.
//!
//! The solution is a polynomial through its values at the nodes: the start, and the stages. It meets
//! the equations at the stages, the last of which is the end. The error is of order `2s - 1` at the
//! ends and `s + 1` between them, for `s` stages. Fast decay is damped however long the interval is.

use std::sync::LazyLock;

pub const STAGES: usize = 5;
pub const NODES: usize = STAGES + 1;

pub struct Scheme {
    pub nodes: [f64; NODES],
    /// `[at][k]` is the slope at one node of the polynomial that is 1 at node `k` and 0 at the others.
    pub slopes: [[f64; NODES]; NODES],
    /// `[power][k]` is a coefficient of that polynomial.
    pub coefficients: [[f64; NODES]; NODES],
    /// The weights of the stages in an integral.
    pub weights: [f64; STAGES],
    /// The largest error within an interval, for a unit error in the slope at its start.
    pub error_per_defect: f64,
}

pub static SCHEME: LazyLock<Scheme> = LazyLock::new(Scheme::new);

/// `Pₛ(2x - 1) - Pₛ₋₁(2x - 1)` in Legendre polynomials, whose roots are the stages.
fn radau(x: f64) -> f64 {
    let next = |[lower, upper]: [f64; 2], k: f64| {
        [upper, ((2.0 * k + 1.0) * (2.0 * x - 1.0) * upper - k * lower) / (k + 1.0)]
    };
    let [lower, upper] = (0..STAGES).map(|k| k as f64).fold([0.0, 1.0], next);
    upper - lower
}

/// The coefficients of the polynomial that is 1 at `one` and 0 at each of the other `nodes`.
fn lagrange(nodes: &[f64], one: f64) -> [f64; NODES] {
    let times_factor = |old: [f64; NODES], &root: &f64| {
        std::array::from_fn(|power| {
            (power.checked_sub(1).map_or(0.0, |lower| old[lower]) - root * old[power])
                / (one - root)
        })
    };
    let unit = std::array::from_fn(|power| f64::from(power == 0));
    nodes.iter().filter(|&&node| node != one).fold(unit, times_factor)
}

fn integral(coefficients: &[f64; NODES], to: f64) -> f64 {
    let terms = coefficients.iter().enumerate().rev();
    terms.fold(0.0, |sum, (power, coefficient)| (sum + coefficient / (power + 1) as f64) * to)
}

/// The place in `[lo, hi]` at which `value` leaves the sign that it has at `lo`.
pub fn sign_change(mut lo: f64, mut hi: f64, halvings: u32, value: impl Fn(f64) -> f64) -> f64 {
    let is_positive = value(lo) > 0.0;
    for _ in 0..halvings {
        let middle = 0.5 * (lo + hi);
        *(if (value(middle) > 0.0) == is_positive { &mut lo } else { &mut hi }) = middle;
    }
    0.5 * (lo + hi)
}

impl Scheme {
    fn new() -> Self {
        const CELLS: u32 = 100;
        let cells = (1..CELLS).map(|cell| [cell - 1, cell].map(|end| f64::from(end) / 100.0));
        let mut roots = cells
            .filter(|&[lo, hi]| radau(lo) * radau(hi) < 0.0)
            .map(|[lo, hi]| sign_change(lo, hi, 60, radau));
        let nodes: [f64; NODES] =
            std::array::from_fn(|at| if at == 0 { 0.0 } else { roots.next().unwrap_or(1.0) });
        let basis = nodes.map(|node| lagrange(&nodes, node));
        let gaps = |at: usize| {
            (0..NODES).filter(move |&other| other != at).map(move |other| nodes[at] - nodes[other])
        };
        let slope = |at: usize, k: usize| match at == k {
            true => gaps(at).map(f64::recip).sum(),
            false => gaps(at).product::<f64>() / gaps(k).product::<f64>() / (nodes[at] - nodes[k]),
        };
        Self {
            nodes,
            slopes: std::array::from_fn(|at| std::array::from_fn(|k| slope(at, k))),
            coefficients: std::array::from_fn(|power| basis.map(|polynomial| polynomial[power])),
            weights: std::array::from_fn(|at| integral(&lagrange(&nodes[1..], nodes[at + 1]), 1.0)),
            error_per_defect: nodes
                .iter()
                .fold(0.0, |most, &to| integral(&basis[0], to).abs().max(most)),
        }
    }

    /// The weight of each node in the value at `share` of the interval.
    pub fn basis(&self, share: f64) -> [f64; NODES] {
        let raised = |sum: [f64; NODES], row: &[f64; NODES]| {
            std::array::from_fn(|k| sum[k] * share + row[k])
        };
        self.coefficients.iter().rev().fold([0.0; NODES], raised)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stages_integrate_every_power_below_their_order() {
        for power in 0..2 * STAGES as i32 - 1 {
            let terms = SCHEME.weights.iter().zip(&SCHEME.nodes[1..]);
            let sum: f64 = terms.map(|(weight, node)| weight * node.powi(power)).sum();
            assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-12, "{power}");
        }
    }

    #[test]
    fn a_cubic_keeps_its_values_and_slopes() {
        let weighted = |weights: [f64; NODES]| -> f64 {
            weights.iter().zip(SCHEME.nodes).map(|(weight, node)| weight * node.powi(3)).sum()
        };
        assert!((weighted(SCHEME.basis(0.7)) - 0.343).abs() < 1e-12);
        for (slopes, node) in SCHEME.slopes.into_iter().zip(SCHEME.nodes) {
            assert!((weighted(slopes) - 3.0 * node * node).abs() < 1e-12);
        }
    }
}
