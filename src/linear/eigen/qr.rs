//! The QR algorithm on one matrix, which is stored row by row.

use std::ops::Range;

use super::{
    BALANCING_ROUNDS, Eigenvalues, MAX_STEPS, ODD_SHIFT, ODD_SHIFT_PERIOD, PATIENT_STEPS,
    balancing_factor, pair,
};
use crate::enclosure::ROUNDING;

/// Destroys `a`, and `spare`, which is as long as two rows.
pub fn eigenvalues(a: &mut [f64], n: usize, spare: &mut [f64]) -> Option<Eigenvalues> {
    if !a.iter().all(|c| c.is_finite()) {
        return None;
    }
    balance(a, n);
    to_hessenberg(a, n, spare);
    let norm = a.iter().fold(0.0, |norm, c| if c.abs() > norm { c.abs() } else { norm });
    let mut found = Eigenvalues::with_capacity(n);
    let mut end = n;
    let mut steps = 0;
    while end > 0 {
        let at = |i: usize, j: usize| a[i * n + j];
        let negligible = |&k: &usize| {
            let beside = at(k - 1, k - 1).abs() + at(k, k).abs();
            at(k, k - 1).abs()
                <= ROUNDING * if beside == 0.0 || steps > PATIENT_STEPS { norm } else { beside }
        };
        let start = (1..end).rev().find(negligible).unwrap_or(0);
        let last = end - 1;
        match end - start {
            1 => found.push(at(start, start).into()),
            2 => found.extend(pair([
                at(start, start),
                at(start, last),
                at(last, start),
                at(last, last),
            ])),
            _ if steps == MAX_STEPS => return None,
            _ => {
                steps += 1;
                francis_step(a, n, start..end, steps % ODD_SHIFT_PERIOD == 0);
                continue;
            }
        }
        end = start;
        steps = 0;
    }
    Some(found)
}

/// Scales rows against columns by powers of two, so that units do not cost accuracy.
fn balance(a: &mut [f64], n: usize) {
    for _ in 0..BALANCING_ROUNDS {
        let mut changed = false;
        for i in 0..n {
            let diagonal = std::mem::take(&mut a[i * n + i]);
            let mut row = 0.0;
            let mut column = 0.0;
            for j in 0..n {
                row += a[i * n + j].abs();
                column += a[j * n + i].abs();
            }
            let factor = balancing_factor(row, column);
            if factor != 1.0 {
                let inverse = 1.0 / factor;
                for j in 0..n {
                    a[i * n + j] *= inverse;
                    a[j * n + i] *= factor;
                }
                changed = true;
            }
            a[i * n + i] = diagonal;
        }
        if !changed {
            break;
        }
    }
}

/// Turns `v` into the normal of the reflection `I - scale v vᵀ` that maps it to its first axis.
/// Returns the scale, unless `v` vanishes.
#[inline(always)]
fn reflector(v: &mut [f64]) -> Option<f64> {
    let length = dot(v, v).sqrt().copysign(v[0]);
    v[0] += length;
    Some(1.0 / (length * v[0])).filter(|scale| scale.is_finite())
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline(always)]
fn subtract(from: &mut [f64], amount: f64, v: &[f64]) {
    from.iter_mut().zip(v).for_each(|(c, v)| *c -= amount * v);
}

fn to_hessenberg(a: &mut [f64], n: usize, spare: &mut [f64]) {
    for k in 1..n - 1 {
        let (v, amounts) = spare.split_at_mut(n - k);
        v.iter_mut().zip(k..).for_each(|(c, i)| *c = a[i * n + k - 1]);
        let Some(scale) = reflector(v) else { continue };
        let amounts = &mut amounts[..=n - k];
        amounts.fill(0.0);
        for (i, &c) in (k..).zip(&*v) {
            subtract(amounts, -c, &a[i * n + k - 1..]);
        }
        amounts.iter_mut().for_each(|amount| *amount *= scale);
        for (i, &c) in (k..).zip(&*v) {
            subtract(&mut a[i * n + k - 1..], c, amounts);
        }
        for i in 0..n {
            let row = &mut a[i * n + k..];
            subtract(row, scale * dot(v, row), v);
        }
    }
}

/// One sweep over the `active` rows.
fn francis_step(a: &mut [f64], n: usize, active: Range<usize>, has_odd_shift: bool) {
    let Range { start, end } = active;
    let last = end - 1;
    let at = |i: usize, j: usize| a[i * n + j];
    let mut p = at(last, last);
    let mut q = at(last - 1, last - 1);
    let mut cross = at(last, last - 1) * at(last - 1, last);
    if has_odd_shift {
        let size = at(last, last - 1).abs() + at(last - 1, last - 2).abs();
        p += ODD_SHIFT[0] * size;
        q = p;
        cross = ODD_SHIFT[1] * size * size;
    }
    let corner = at(start, start);
    let below = at(start + 1, start);
    let first = [
        (corner - p) * (corner - q) - cross + at(start, start + 1) * below,
        below * ((corner - p) + (at(start + 1, start + 1) - q)),
        below * at(start + 2, start + 1),
    ];
    reflect(a, n, first, start, start..end);
    for k in start + 1..last - 1 {
        chase::<3>(a, n, k, start..end);
    }
    chase::<2>(a, n, last - 1, start..end);
}

/// Moves the bulge on from column `k - 1`.
#[inline(always)]
fn chase<const SIZE: usize>(a: &mut [f64], n: usize, k: usize, active: Range<usize>) {
    let bulge: [f64; SIZE] = std::array::from_fn(|i| a[(k + i) * n + k - 1]);
    reflect(a, n, bulge, k, active);
    (1..SIZE).for_each(|i| a[(k + i) * n + k - 1] = 0.0);
}

/// Applies, on both sides, the reflection that maps `v` to its first axis, placed at index `k`.
#[inline(always)]
fn reflect<const SIZE: usize>(
    a: &mut [f64],
    n: usize,
    mut v: [f64; SIZE],
    k: usize,
    active: Range<usize>,
) {
    let Some(scale) = reflector(&mut v) else { return };
    let left = k.max(active.start + 1) - 1;
    let width = active.end - left;
    let mut rest = &mut a[k * n..];
    let mut rows: [&mut [f64]; SIZE] = [(); SIZE].map(|()| {
        let (row, below) = std::mem::take(&mut rest).split_at_mut(n);
        rest = below;
        &mut row[left..][..width]
    });
    for j in 0..width {
        let amount = scale * rows.iter().zip(v).map(|(row, c)| c * row[j]).sum::<f64>();
        rows.iter_mut().zip(v).for_each(|(row, c)| row[j] -= amount * c);
    }
    // The next reflection waits for the lowest rows only.
    for i in (active.start..active.end.min(k + 4)).rev() {
        let row = &mut a[i * n + k..][..SIZE];
        subtract(row, scale * dot(&v, row), &v);
    }
}
