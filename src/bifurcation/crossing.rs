//! Names what happens where eigenvalues of a continuing equilibrium cross the imaginary axis.

use num_complex::Complex64;

use super::change::{Change, SAME_FREQUENCY};
use super::classify::Bracket;
use super::confirm::{self, Guess, Pivot};
use super::defining::nearest;
use super::pairing::{Pair, Side};
use super::{Direction, EventKind};
use crate::enclosure::Ball;
use crate::linear::Vector;
use crate::linear::eigen::Eigenvalues;

/// A pair rotates if its frequency is so many times what it moves over the bracket. Otherwise it
/// may be a double zero.
const ROTATES: f64 = 10.0;
/// Eigenvalues within so many times what one moves over the bracket may have met it there.
const CLUSTER: f64 = 3.0;
/// Two pairs collide if they part by so many times what their mean moves.
const COLLIDES: f64 = 100.0;

/// One eigenvalue that changes its side.
#[derive(Clone, Copy)]
pub struct Crossing<'a> {
    /// The more unstable equilibrium, and the other.
    sides: Pair<'a>,
    /// The eigenvalue on each of them.
    values: [Complex64; 2],
}

impl<'a> Crossing<'a> {
    /// Those between two members that continue each other. Of a complex pair, the upper one.
    pub fn all(mut sides: Pair<'a>) -> Vec<Self> {
        sides.sort_by_key(|side| std::cmp::Reverse(side.member.label.unstable));
        let [unstable, other] = sides.map(|side| side.member);
        let ranks = usize::from(other.label.unstable)..usize::from(unstable.label.unstable);
        // An eigenvalue that is zero on both sides is not one that crosses.
        let has_zero = unstable.eigenvalues.iter().any(|z| z.re == 0.0);
        let rest = other.eigenvalues[ranks.start..].iter().copied();
        let candidates: Eigenvalues = rest.filter(|z| !has_zero || z.re != 0.0).collect();
        // Which of the unstable ones have crossed shows in their distance, where real parts tie.
        let crossing = |own: Complex64| Self { sides, values: [own, nearest(&candidates, own)] };
        let all = unstable.eigenvalues[ranks].iter().map(|&own| crossing(own));
        all.filter(|crossing| crossing.values[0].im >= 0.0 || !crossing.rotates()).collect()
    }

    fn movement(self) -> f64 {
        (self.values[0] - self.values[1]).norm()
    }

    pub fn rotates(self) -> bool {
        let [own, opposite] = self.values;
        own.im * opposite.im > 0.0 && own.im.abs() > ROTATES * (own.re - opposite.re).abs()
    }

    /// The variables at this share of the way from the more unstable side.
    fn interpolated(self, share: f64) -> Vector {
        let [from, to] = self.sides.map(|side| &side.member.at);
        from.iter().zip(to).map(|(x, y)| x + share * (y - x)).collect()
    }

    /// Where the real part is zero, by linear interpolation.
    fn estimate(self) -> Vector {
        self.interpolated(share_of_zero(self.values.map(|z| z.re)).unwrap_or(0.5))
    }

    pub fn unclassified(self, bracket: &Bracket) -> Change {
        let at = self.estimate();
        let state = at[..bracket.system.states].iter().map(|&x| Ball::exact(x)).collect();
        Change::new(EventKind::Unclassified, Ball::exact(at[bracket.parameter()]), state)
    }

    pub fn hopf(self, bracket: &Bracket) -> Option<Change> {
        let side = self.sides[0];
        let start = self.estimate();
        let guess = Guess { at: &start, ..bracket.guess(side) };
        let near = Complex64::new(0.0, self.values[0].im.abs());
        // Beside a fold the parameter is no coordinate of the branch.
        let beside_fold = || confirm::hopf(guess, bracket.turning_state(side)?, near);
        let Some((at, critical)) = confirm::hopf(guess, guess.parameter, near).or_else(beside_fold)
        else {
            return self.repeated_hopf(bracket);
        };
        let coefficient =
            confirm::first_lyapunov(&at, &critical).filter(|value| value.is_nonzero());
        Some(Change {
            frequency: Some(critical.pair.value.mid.im),
            lyapunov1: coefficient.map(|value| value.mid),
            ..bracket.confirmed(EventKind::Hopf, side, &at)?
        })
    }

    /// Several pairs that cross together, as in like patches, or two that collide on the axis and
    /// leave it, as in a Hamiltonian system. The solver has proved that the count of unstable
    /// directions changes. No single eigenvalue is smooth there, but symmetric functions of all are.
    fn repeated_hopf(self, bracket: &Bracket) -> Option<Change> {
        let own = self.values[0];
        let reach = CLUSTER * self.movement() + SAME_FREQUENCY * own.im;
        let clusters = self.sides.map(|side| {
            Eigenvalues::from_iter(
                side.member.eigenvalues.iter().copied().filter(|z| (z - own).norm() <= reach),
            )
        });
        let size = clusters[0].len();
        if size < 2 || clusters[1].len() != size || own.im <= CLUSTER * reach {
            return None;
        }
        let means =
            clusters.each_ref().map(|cluster| cluster.iter().sum::<Complex64>() / size as f64);
        let splits = [0, 1]
            .map(|side| clusters[side].iter().map(|z| (z - means[side]).powi(2).re).sum::<f64>());
        let collides =
            (splits[0] - splits[1]).abs().sqrt() > COLLIDES * (means[0].re - means[1].re).abs();
        let share =
            share_of_zero(splits).filter(|_| collides).or(share_of_zero(means.map(|z| z.re)))?;
        let at = self.interpolated(share);
        let [from, to] = self.sides.map(|side| &side.member.at);
        let within = |variable: usize| Ball {
            mid: at[variable],
            rad: (from[variable] - to[variable]).abs(),
        };
        let state = (0..bracket.system.states).map(within).collect();
        Some(Change {
            frequency: Some(means[0].im + share * (means[1].im - means[0].im)),
            ..Change::new(EventKind::Hopf, within(bracket.parameter()), state)
        })
    }

    /// The direction of a transcritical point whose `entering` branch is seen on one side only.
    pub fn direction_of(self, entering: Side) -> Direction {
        if entering.across == self.sides[0].across {
            Direction::Forward
        } else {
            Direction::Backward
        }
    }

    /// The branch point at which the `others` join this branch.
    ///
    /// Each is tried within the smallest face that holds it, so two species that invade at once are
    /// both named. The name stands if all that are confirmed agree.
    pub fn branch_point(self, bracket: &Bracket, others: &[Side]) -> Option<Change> {
        let side = self.sides[0];
        let live = &side.member.model.live;
        let states = 0..bracket.system.states;
        let with =
            |other: &Side| {
                Vec::from_iter(states.clone().filter(|state| {
                    live.contains(state) || other.member.model.live.contains(state)
                }))
            };
        let mut faces = Vec::from_iter(others.iter().map(with));
        faces.sort_by(|a, b| a.len().cmp(&b.len()).then(a.cmp(b)));
        faces.dedup();
        let start = self.estimate();
        let attempt = |face: &Vec<usize>| {
            let places = [&side.member.at[..], &side.member.after(side.across)];
            let pivot = Pivot::between(&side.member.model.whole, face, places)?;
            let guess = Guess { at: &start, ..bracket.guess(side) };
            let ((kind, direction), at) =
                confirm::branch_point(guess, face, pivot, &bracket.system.domain)?;
            Some(Change { direction, ..bracket.confirmed(kind, side, &at)? })
        };
        let mut confirmed = faces.iter().filter_map(attempt);
        match confirmed.next() {
            Some(first) => confirmed.try_fold(first, |first, other| {
                let direction = first.direction.filter(|_| other.direction == first.direction);
                (other.kind == first.kind).then_some(Change { direction, ..first })
            }),
            // The other branch may lie outside the domain on both sides.
            None => attempt(&states.clone().collect()),
        }
    }
}

/// How far from the first value to the second a straight line is zero.
fn share_of_zero([first, second]: [f64; 2]) -> Option<f64> {
    Some(first / (first - second)).filter(|share| (0.0..=1.0).contains(share))
}
