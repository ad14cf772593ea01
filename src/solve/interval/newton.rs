//! Newton's method on a batch of points, towards a root that is proved for their whole tile.

use smallvec::SmallVec;

use super::face::Face;
use super::proof::ProvedRoot;
use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Column, Mask, lanes_of, lanes_where, vectorised};
use crate::linear::{Lu, Vector};
use crate::numeric::{Linearised, Slopes};
use crate::solve::job::Job;

const STEPS: usize = 16;
/// From this step on, a residual that the rounding of the states explains counts as noise. Sooner,
/// it would stop a small state that can still gain digits.
const PATIENCE: usize = 5;
/// A state with this relative error is good enough for a row, even if Newton's method could go on.
const ACCURATE: f64 = 1e-10;
/// A root at zero has no relative error, so its error must be this share of its proved box.
const NEGLIGIBLE: f64 = 1e-30;

#[inline(always)]
fn within(range: Interval, x: f64) -> f64 {
    let x = if x > range.lo { x } else { range.lo };
    if x < range.hi { x } else { range.hi }
}

/// Goes from the tangent plane at the tile's centre until each residual is noise, and gives the
/// live states their error bounds. Returns the lanes that did not settle.
pub fn refine(face: &Face, root: &ProvedRoot, lanes: Mask, job: &mut Job) -> Mask {
    let m = face.live.len();
    let space = &mut *job.space;
    let (states, parameters) = space.variables.split_at_mut(job.system.states);
    predict(face, root, lanes, states, parameters);
    space.newton.resize(m, Column::ZERO);
    let mut busy = if m == 0 { 0 } else { lanes };
    let mut unsure = 0;
    for round in 0..=STEPS {
        if busy == 0 {
            break;
        }
        let mut columns = SmallVec::<[_; 20]>::new();
        let here = face.reduced.run(
            Slopes::States,
            &space.variables,
            busy,
            &mut space.registers,
            &mut columns,
        );
        let states = &space.variables;
        let next = &mut space.newton;
        let settled = bound_errors(face, root, here, busy, states, next)
            | if round >= PATIENCE { as_near_as_doubles(face, here, busy, states) } else { 0 };
        let open = busy & !settled;
        let moved = if round < STEPS { step(face, root, here, open, states, next) } else { 0 };
        drop(columns);
        for lane in lanes_of(open & !moved) {
            // A root at zero is approached for ever, but is soon far inside its first error.
            let negligible = |(x, &state): (&Column, &usize)| {
                x.get(lane).is_within(ACCURATE)
                    || x.rad[lane] <= NEGLIGIBLE * root.region[state].width()
            };
            unsure |= Mask::from(!next.iter().zip(&face.live).all(negligible)) << lane;
        }
        for (next, &state) in next.iter().zip(&face.live) {
            space.variables[state].copy_exactly(next, busy);
        }
        busy = moved;
    }
    unsure
}

fn predict(
    face: &Face,
    root: &ProvedRoot,
    lanes: Mask,
    states: &mut [Column],
    parameters: &[Column],
) {
    let centre = &root.centre[states.len()..];
    vectorised(
        #[inline(always)]
        || {
            for (i, &state) in face.live.iter().enumerate() {
                let column = &mut states[state];
                let range = root.region[state];
                column.mid.fill(root.centre[state]);
                for (axis, parameter) in parameters.iter().enumerate() {
                    let slope = root.slopes[[i, axis]];
                    let centre = centre[axis];
                    column.mid.iter_mut().zip(&parameter.mid).for_each(
                        #[inline(always)]
                        |(x, value)| *x += slope * (value - centre),
                    );
                }
                column.update(
                    lanes,
                    #[inline(always)]
                    |_, x| Ball::exact(within(range, x.mid)),
                );
            }
        },
    );
}

/// Sets `next` to the states with their distances from the root. Returns the lanes where those are
/// due to rounding alone.
fn bound_errors(
    face: &Face,
    root: &ProvedRoot,
    here: Linearised<&Column>,
    lanes: Mask,
    states: &[Column],
    next: &mut [Column],
) -> Mask {
    vectorised(
        #[inline(always)]
        || {
            let mut settled = lanes;
            for (i, next) in next.iter_mut().enumerate() {
                let x = &states[face.live[i]];
                // The part of the distance that the residuals show, and the part that they may hide.
                next.fill(
                    lanes,
                    #[inline(always)]
                    |_| Ball::default(),
                );
                for j in 0..face.live.len() {
                    let gain = root.error_gain[[i, j]];
                    let residual = here.f[j];
                    next.update(
                        lanes,
                        #[inline(always)]
                        |lane, sum| Ball {
                            mid: sum.mid + gain * residual.get(lane).mid.abs(),
                            rad: sum.rad + gain * residual.get(lane).rad,
                        },
                    );
                }
                settled = lanes_where(
                    settled,
                    #[inline(always)]
                    |lane| next.mid[lane] <= next.rad[lane] + f64::EPSILON * x.mid[lane].abs(),
                );
                next.update(
                    lanes,
                    #[inline(always)]
                    |lane, sum| Ball { mid: x.get(lane).mid, rad: sum.mid + sum.rad },
                );
            }
            settled
        },
    )
}

/// The lanes in which moving each state to a neighbouring double could account for every residual.
/// In `a*(V + 70) - w` near `V = -70`, that is far more than the rounding of the operations.
fn as_near_as_doubles(
    face: &Face,
    here: Linearised<&Column>,
    lanes: Mask,
    states: &[Column],
) -> Mask {
    let is_noise = |row: usize, lane: usize| {
        let spacing = face.live.iter().enumerate().map(|(column, &state)| {
            (here.f_x(row, column).mid[lane] * states[state].mid[lane]).abs() * f64::EPSILON
        });
        let noise = here.f[row].rad[lane] + spacing.sum::<f64>();
        here.f[row].mid[lane].abs() <= noise && noise.is_finite()
    };
    let quiet = lanes_of(lanes).filter(|&lane| (0..here.f.len()).all(|row| is_noise(row, lane)));
    quiet.fold(0, |mask, lane| mask | 1 << lane)
}

/// Sets `next` to the states after one step, in the lanes that can take one, which it returns.
fn step(
    face: &Face,
    root: &ProvedRoot,
    here: Linearised<&Column>,
    lanes: Mask,
    states: &[Column],
    next: &mut [Column],
) -> Mask {
    if let ([state], [next]) = (&face.live[..], &mut *next) {
        let x = &states[*state];
        let range = root.region[*state];
        let residual = here.f[0];
        let slope = here.f_x(0, 0);
        return vectorised(
            #[inline(always)]
            || {
                let moved = lanes_where(
                    lanes,
                    #[inline(always)]
                    |lane| (slope.mid[lane] != 0.0) & (slope.mid[lane].abs() < f64::INFINITY),
                );
                next.update(
                    moved,
                    #[inline(always)]
                    |lane, old| {
                        let new = x.get(lane).mid - residual.get(lane).mid / slope.get(lane).mid;
                        if moved >> lane & 1 == 1 { Ball::exact(within(range, new)) } else { old }
                    },
                );
                moved
            },
        );
    }
    let m = next.len();
    let mut moved = 0;
    for lane in lanes_of(lanes) {
        let Some(lu) = Lu::new(m, |i, j| here.f_x(i, j).mid[lane]) else { continue };
        let mut step: Vector = here.f.iter().map(|column| column.mid[lane]).collect();
        lu.solve(&mut step);
        for ((next, &state), step) in next.iter_mut().zip(&face.live).zip(step) {
            next.set(lane, Ball::exact(within(root.region[state], states[state].mid[lane] - step)));
        }
        moved |= 1 << lane;
    }
    moved
}
