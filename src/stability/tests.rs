//! Assessments of matrices whose eigenvalues are known in closed form.

use num_complex::Complex64;

use super::{Assessment, Demand, Kind, Linearisation, polynomial_with_roots};
use crate::enclosure::Ball;
use crate::expr::batch::{Column, Mask, lanes_of};
use crate::expr::{Graph, Id, Registers};

/// Assesses one lane. An entry that is exactly zero is zero by construction.
fn assessed(matrix: &[Ball], is_final: bool) -> Assessment {
    let mut graph = Graph::default();
    let mut entries = Vec::new();
    let mut variables = vec![Column::ZERO; matrix.len()];
    for (at, &entry) in matrix.iter().enumerate() {
        entries.push(if entry.is_exactly_zero() { Id::ZERO } else { graph.var(at) });
        variables[at].set(0, entry);
    }
    let linearisation = Linearisation::new(&mut graph, &entries, |_, _| false);
    let demand = Demand { eigenvalues: true, tolerance: 1e-9, is_final };
    let mut assessment = Assessment::default();
    assessment.assess(&linearisation, &variables, 1, demand, &mut Registers::default());
    assessment
}

fn class(assessment: &Assessment) -> Option<(Kind, usize)> {
    assessment.classes().next().map(|(_, kind, unstable)| (kind, unstable))
}

#[test]
fn companion_matrices_have_their_kinds_and_their_roots_in_order() {
    let check = |roots: &[(f64, f64)], kind: Kind, unstable: usize| {
        let want = Vec::from_iter(roots.iter().map(|&(re, im)| Complex64::new(re, im)));
        let n = want.len();
        let polynomial = polynomial_with_roots(&want);
        let entry =
            |at: usize| if at < n { -polynomial[at + 1] } else { f64::from(at / n == at % n + 1) };
        let assessment = assessed(&Vec::from_iter((0..n * n).map(entry).map(Ball::exact)), false);
        assert_eq!(class(&assessment), Some((kind, unstable)), "{roots:?}");
        let parts = Vec::from_iter(assessment.parts().map(|part| part[0]));
        assert_eq!(parts.len(), 2 * n);
        for (got, want) in parts.chunks(2).zip(want) {
            assert!((Complex64::new(got[0], got[1]) - want).norm() < 1e-12, "{parts:?}");
        }
    };
    check(&[(2.0, 0.0)], Kind::UnstableNode, 1);
    check(&[(1.0, 0.0), (-3.0, 0.0)], Kind::Saddle, 1);
    check(&[(-1.0, 2.0), (-1.0, -2.0)], Kind::StableFocus, 0);
    check(&[(-1.0, 0.0), (-2.0, 0.0), (-3.0, 0.0)], Kind::StableNode, 0);
    check(&[(1.0, 2.0), (1.0, -2.0), (-3.0, 0.0)], Kind::SaddleFocus, 2);
    check(&[(3.0, 0.0), (2.0, 0.0), (1.0, 2.0), (1.0, -2.0)], Kind::UnstableFocus, 4);
}

#[test]
fn a_trace_that_is_zero_by_construction_leaves_no_doubt() {
    let centre = assessed(&[0.0, 1.0, -4.0, 0.0].map(Ball::exact), false);
    assert_eq!(class(&centre), Some((Kind::NonHyperbolic, 0)));
    assert!(centre.parts().map(|part| part[0]).eq([0.0, 2.0, 0.0, -2.0]));
}

#[test]
fn a_trace_that_cancels_is_in_doubt_unless_the_answer_is_final() {
    let matrix = [1.0, 1.0, -5.0, -1.0].map(Ball::exact);
    assert_eq!(assessed(&matrix, false).doubt, 1);
    assert_eq!(class(&assessed(&matrix, true)), Some((Kind::NonHyperbolic, 0)));
}

/// Assesses the lanes of `mask`, both with the large polynomials and without.
fn both_ways(n: usize, mask: Mask, entry: impl Fn(usize, usize, usize) -> Ball) -> [Assessment; 2] {
    let mut graph = Graph::default();
    let entries = Vec::from_iter((0..n * n).map(|at| graph.var(at)));
    let mut variables = vec![Column::ZERO; n * n];
    for (at, column) in variables.iter_mut().enumerate() {
        lanes_of(mask).for_each(|lane| column.set(lane, entry(lane, at / n, at % n)));
    }
    let full = Linearisation::new(&mut graph, &entries, |_, _| false);
    let light = Linearisation::without_large_polynomials(&mut graph, &entries);
    assert!(!light.has_routh_arrays());
    [full, light].map(|linearisation| {
        let demand = Demand { eigenvalues: true, tolerance: 1e-9, is_final: true };
        let mut assessment = Assessment::default();
        assessment.assess(&linearisation, &variables, mask, demand, &mut Registers::default());
        assessment
    })
}

fn class_in(assessment: &Assessment, lane: usize) -> Option<(Kind, usize)> {
    let mut classes = assessment.classes().filter(|class| class.0 >> lane & 1 == 1);
    classes.next().map(|(_, kind, unstable)| (kind, unstable))
}

#[test]
fn scattered_lanes_of_companion_matrices_each_have_their_own_kind() {
    let real = |roots: [f64; 4]| roots.map(Complex64::from);
    let with_pair =
        |re: f64| [Complex64::new(re, 2.0), Complex64::new(re, -2.0), (-2.0).into(), (-3.0).into()];
    let cases = [
        (real([-1.0, -2.0, -3.0, -4.0]), Kind::StableNode, 0, 1e-11),
        (real([1e-9, -2.0, -3.0, -4.0]), Kind::Saddle, 1, 1e-11),
        (real([1.0, 0.0, -3.0, -4.0]), Kind::NonHyperbolic, 1, 1e-11),
        (real([-1.0, -1.0, -3.0, -4.0]), Kind::StableNode, 0, 1e-6),
        (real([0.0, 0.0, -3.0, -4.0]), Kind::NonHyperbolic, 0, 1e-6),
        (with_pair(-1.0), Kind::StableFocus, 0, 1e-11),
        (with_pair(0.0), Kind::NonHyperbolic, 0, 1e-11),
        (with_pair(1e-9), Kind::SaddleFocus, 2, 1e-11),
        (real([f64::NAN; 4]), Kind::Nonsmooth, 0, f64::NAN),
    ];
    let mask = 0xb6db_6db6_db6d_b6da;
    let entry = |lane: usize, i: usize, j: usize| {
        let polynomial = polynomial_with_roots(&cases[lane % 11 % cases.len()].0);
        Ball::rounded(if i == 0 { -polynomial[j + 1] } else { f64::from(i == j + 1) })
    };
    for assessment in both_ways(4, mask, entry) {
        assert_eq!(assessment.classes().fold(0, |all, class| all | class.0), mask);
        for lane in lanes_of(mask) {
            let (roots, kind, unstable, tolerance) = cases[lane % 11 % cases.len()];
            assert_eq!(class_in(&assessment, lane), Some((kind, unstable)), "{roots:?}");
            let parts = Vec::from_iter(assessment.parts().map(|part| part[lane]));
            for (got, want) in parts.chunks(2).zip(roots) {
                let error = (Complex64::new(got[0], got[1]) - want).norm();
                assert!(error < tolerance || want.is_nan() && error.is_nan(), "{parts:?}");
            }
        }
    }
}

#[test]
fn a_real_part_within_the_radii_counts_as_zero_beside_a_repeated_eigenvalue() {
    // Ones less `n - shift` on the diagonal: `shift` once, and `shift - n` for the rest.
    let cases = [
        (0.0, 0.0, Kind::NonHyperbolic, 0),
        (1e-8, 1e-6, Kind::NonHyperbolic, 0),
        (1e-8, 1e-14, Kind::Saddle, 1),
        (-1.0, 1e-14, Kind::StableNode, 0),
    ];
    for n in [5, 17] {
        let entry = |lane: usize, i: usize, j: usize| Ball {
            mid: 1.0 + f64::from(i == j) * (cases[lane].0 - n as f64),
            rad: cases[lane].1,
        };
        for assessment in both_ways(n, 0b1111, entry) {
            for (lane, &(_, _, kind, unstable)) in cases.iter().enumerate() {
                assert_eq!(class_in(&assessment, lane), Some((kind, unstable)), "{n}, {lane}");
            }
        }
    }
}
