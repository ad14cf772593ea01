//! Matrices whose eigenvalues are known in closed form.

use super::*;
use crate::enclosure::{PACK, Pack, RealPack};

fn assert_same(got: &[Complex64], want: &[Complex64], tolerance: f64) {
    assert!(
        want.iter().all(|w| got.iter().any(|g| (g - w).norm() <= tolerance * w.norm())),
        "{got:?}, not {want:?}"
    );
}

#[test]
fn a_cyclic_shift_has_the_roots_of_unity_in_any_units() {
    for n in 3..10 {
        let got =
            eigenvalues(n, |i, j| f64::from(j == (i + 1) % n) * 100f64.powi(i as i32 - j as i32));
        let want: Vec<_> = (0..n)
            .map(|k| Complex64::from_polar(1.0, std::f64::consts::TAU * k as f64 / n as f64))
            .collect();
        assert_same(&got, &want, 1e-12);
    }
}

#[test]
fn a_tridiagonal_toeplitz_matrix_has_its_cosines() {
    for n in [1, 2, 3, 10, 30, 60] {
        for below in [1.0, -1.0] {
            let got = eigenvalues(n, |i, j| match j as isize - i as isize {
                -1 => below,
                0 => -3.0,
                1 => 1.0,
                _ => 0.0,
            });
            let cosine = |k: usize| (std::f64::consts::PI * k as f64 / (n + 1) as f64).cos();
            let want: Vec<_> =
                (1..=n).map(|k| 2.0 * Complex64::from(below).sqrt() * cosine(k) - 3.0).collect();
            assert_same(&got, &want, 1e-12);
        }
    }
}

#[test]
fn a_companion_matrix_has_the_roots_of_its_polynomial() {
    // (λ - 1)(λ + 2)(λ² + 2λ + 5)
    let top = [-3.0, -5.0, -1.0, 10.0];
    let got = eigenvalues(4, |i, j| if i == 0 { top[j] } else { f64::from(i == j + 1) });
    let want = [(1.0, 0.0), (-2.0, 0.0), (-1.0, 2.0), (-1.0, -2.0)];
    assert_same(&got, &want.map(|(re, im)| Complex64::new(re, im)), 1e-13);
}

#[test]
fn a_matrix_that_is_not_finite_has_no_eigenvalues() {
    assert!(eigenvalues(3, |_, _| f64::INFINITY).iter().all(|z| z.is_nan()));
}

/// A random matrix that is dense, sparse, badly scaled, cyclic, not finite, huge or zero.
fn awkward(n: usize, random: &mut fastrand::Rng) -> Vec<f64> {
    let style = random.usize(..8);
    let entry = |at: usize| {
        let value = random.f64() - 0.5;
        match style {
            0 => f64::from(random.i8(-1..=1) * random.i8(0..=1)) * value.signum(),
            1 => value * f64::from(random.usize(..n) < 2),
            2 => value * 10f64.powi(random.i32(-30..30)),
            3 => f64::from(at % n == (at / n + 1) % n),
            4 if at == n => [f64::NAN, f64::INFINITY][random.usize(..2)],
            5 => value * 1e300,
            6 => value * 0.0,
            _ => value,
        }
    };
    (0..n * n).map(entry).collect()
}

fn solved(n: usize, entry: impl Fn(usize, usize, usize) -> f64) -> PackQr {
    let mut qr = PackQr::default();
    qr.load(n, |i, j| RealPack::from_fn(|lane| entry(lane, i, j)));
    qr.solve();
    qr
}

fn in_lane(qr: &PackQr, lane: usize) -> Vec<Complex64> {
    qr.values().iter().map(|z| z.get(lane)).collect()
}

#[test]
fn a_lane_does_not_depend_on_the_others_by_a_bit() {
    let mut random = fastrand::Rng::with_seed(2);
    let bits = |values: Vec<Complex64>| {
        Vec::from_iter(values.iter().map(|z| (!z.is_nan()).then(|| [z.re, z.im].map(f64::to_bits))))
    };
    for n in (1..12).cycle().take(330) {
        let matrices = [(); PACK].map(|()| awkward(n, &mut random));
        let together = solved(n, |lane, i, j| matrices[lane][i * n + j]);
        for (lane, matrix) in matrices.iter().enumerate() {
            let alone = in_lane(&solved(n, |_, i, j| matrix[i * n + j]), 0);
            let is_finite = matrix.iter().all(|c| c.is_finite());
            assert!(alone.iter().all(|z| z.is_finite() == is_finite), "{matrix:?}");
            assert_eq!(bits(in_lane(&together, lane)), bits(alone), "{matrix:?}");
        }
    }
}

#[test]
fn a_pack_of_cyclic_shifts_has_the_roots_of_unity_in_any_units() {
    for n in 3..10 {
        let size = |lane: usize| 10f64.powi(50 * lane as i32 - 200);
        let qr = solved(n, |lane, i, j| {
            size(lane) * f64::from(j == (i + 1) % n) * 100f64.powi(i as i32 - j as i32)
        });
        let angle = std::f64::consts::TAU / n as f64;
        for lane in 0..PACK {
            let want = (0..n).map(|k| Complex64::from_polar(size(lane), angle * k as f64));
            assert_same(&in_lane(&qr, lane), &Vec::from_iter(want), 1e-12);
        }
    }
}

#[test]
fn a_pack_of_toeplitz_matrices_has_its_cosines() {
    for n in [1, 2, 3, 4, 10, 30, 256] {
        let below = |lane: usize| [1.0, -1.0][lane % 2];
        let centre = |lane: usize| -3.0 - lane as f64;
        let qr = solved(n, |lane, i, j| match j as isize - i as isize {
            -1 => below(lane),
            0 => centre(lane),
            1 => 1.0,
            _ => 0.0,
        });
        let cosine = |k: usize| (std::f64::consts::PI * k as f64 / (n + 1) as f64).cos();
        for lane in 0..PACK {
            let root = Complex64::from(below(lane)).sqrt();
            let want = Vec::from_iter((1..=n).map(|k| 2.0 * root * cosine(k) + centre(lane)));
            assert_same(&in_lane(&qr, lane), &want, 1e-12);
        }
    }
}

#[test]
fn only_eigenvalues_far_from_the_axis_and_from_each_other_are_clear() {
    // The corner entry moves the first eigenvalue by about `coupling³ / 6` times itself.
    let cases = [
        (-1.0, 1.0, 1e-12, true),
        (1e-6, 1.0, 1e-12, true),
        (0.0, 1.0, 0.0, false),
        (1e-12, 1.0, 1e-12, false),
        (-2.0, 1.0, 0.0, false),
        (-1.0, 1e5, 1e-12, false),
        (-1.0, 1.0, f64::INFINITY, false),
        (f64::NAN, 1.0, 0.0, false),
    ];
    let qr = solved(4, |lane, i, j| match (i, j) {
        (0, 0) => cases[lane].0,
        _ if i == j => -1.0 - i as f64,
        _ => cases[lane].1 * f64::from(j == i + 1),
    });
    let radii = RealPack::from_fn(|lane| cases[lane].2);
    let got = qr.are_clear(|i, j| if (i, j) == (3, 0) { radii } else { RealPack::ZERO });
    assert_eq!(got, cases.map(|case| case.3));
}
