//! Names the events within a tiny bracket, by what the equilibria do across it.
//!
//! Distances are measured against how far each equilibrium moves over the bracket, so no test
//! depends on the units of a state.

use num_complex::Complex64;
use smallvec::SmallVec;

use super::EventKind;
use super::defining::{Defining, Test, Vector, nearest};
use super::lyapunov::first_coefficient;
use super::sample::{Member, Sample};
use crate::model::System;
use crate::solve::Status;
use crate::stability::eigen::Eigenvalues;

/// An event before it is placed on the grid.
pub struct Finding {
    pub kind: EventKind,
    pub value: f64,
    pub state: Vec<f64>,
    /// The frequency and first Lyapunov coefficient.
    pub hopf: Option<(f64, Option<f64>)>,
}

impl Finding {
    pub fn unclassified(value: f64) -> Self {
        Self { kind: EventKind::Unclassified, value, state: Vec::new(), hopf: None }
    }

    pub fn is_unnamed(&self) -> bool {
        self.kind == EventKind::Unclassified
    }
}

/// A member, and the step of the parameter from its side of the bracket to the other.
#[derive(Clone, Copy)]
struct Side<'a> {
    member: &'a Member,
    across: f64,
}

impl Side<'_> {
    /// Where the member's tangent leads, well past the other side.
    fn beyond(self) -> Vector {
        self.member.after(3.0 * self.across)
    }
}

type Group<'a> = SmallVec<[Side<'a>; 4]>;

pub struct Bracket<'a> {
    pub system: &'a System,
    pub axis: usize,
    pub below: &'a Sample,
    pub above: &'a Sample,
    /// The best estimate of the event's place.
    pub value: f64,
}

impl Bracket<'_> {
    pub fn findings(&self) -> Vec<Finding> {
        let width = self.above.value - self.below.value;
        let sides = [(self.below, width), (self.above, -width)];
        let mut all: Vec<Side> = sides
            .iter()
            .flat_map(|&(sample, across)| {
                sample.members.iter().map(move |member| Side { member, across })
            })
            .collect();
        drop_bystanders(&mut all);
        let others = Group::from_slice(&all);
        let mut found: Vec<Finding> = all
            .extract_if(.., |side| escapes(*side, &others))
            .map(|side| self.escape(side))
            .collect();
        // An equilibrium that passes through infinity and returns is one event.
        found.truncate(
            if found.len() == 2 && self.below.members.len() == self.above.members.len() {
                1
            } else {
                usize::MAX
            },
        );
        while let Some(first) = all.pop() {
            let (mut group, mut next) = (Group::from_elem(first, 1), 0);
            while let Some(&side) = group.get(next) {
                group.extend(all.extract_if(.., |other| meet(side, *other)));
                next += 1;
            }
            self.name(group, &mut found);
        }
        if (self.below.status == Status::Continuum) != (self.above.status == Status::Continuum) {
            found.push(Finding::unclassified(self.value));
        }
        found
    }

    fn name(&self, group: Group, found: &mut Vec<Finding>) {
        let first = group[0].member;
        if group.iter().any(|side| side.member.label.piece != first.label.piece) {
            return found.push(self.among(EventKind::Border, &group));
        }
        // Equilibria that meet where the model is undefined have no branch point there.
        if group.len() > 1 && group.iter().all(|&side| reaches_a_pole(side)) {
            return found.push(self.departure(group[0]));
        }
        let (pairs, mut lone) = matched(group);
        let changed =
            pairs.iter().filter(|[a, b]| a.member.label.unstable != b.member.label.unstable);
        if let Some(pair) = changed.min_by_key(|pair| {
            (pair[0].member.label.support.count_ones(), speed(pair[0]).to_bits())
        }) {
            return self.crossing(*pair, &lone, pairs.len(), found);
        }
        let turned = |[a, b]: &&[Side; 2]| {
            a.member.label.kind.is_hyperbolic() != b.member.label.kind.is_hyperbolic()
        };
        found.extend(
            pairs.iter().filter(turned).map(|pair| self.among(EventKind::Unclassified, pair)),
        );
        while let Some(side) = lone.pop() {
            let partner = lone.iter().position(|other| {
                other.across == side.across
                    && other.member.label.unstable.abs_diff(side.member.label.unstable) == 1
            });
            found.push(match partner {
                Some(at) => self.among(EventKind::Fold, &[side, lone.remove(at)]),
                None => self.departure(side),
            });
        }
    }

    /// An event where the members of `group` meet.
    fn among(&self, kind: EventKind, group: &[Side]) -> Finding {
        let mean = |state: usize| {
            // A state that is zero on a member is zero where they meet.
            let values = group.iter().map(|side| side.member.at[state]);
            if values.clone().any(|x| x == 0.0) {
                0.0
            } else {
                values.sum::<f64>() / group.len() as f64
            }
        };
        Finding {
            kind,
            value: self.value,
            state: (0..self.system.states).map(mean).collect(),
            hopf: None,
        }
    }

    /// Eigenvalues of a continuing equilibrium cross the imaginary axis.
    fn crossing(
        &self,
        [below, above]: [Side; 2],
        lone: &[Side],
        branches: usize,
        found: &mut Vec<Finding>,
    ) {
        let (a, b) = (below.member, above.member);
        let ranks = usize::from(a.label.unstable.min(b.label.unstable))
            ..usize::from(a.label.unstable.max(b.label.unstable));
        let (unstable, other) = if a.label.unstable > b.label.unstable { (a, b) } else { (b, a) };
        // An eigenvalue that is zero on both sides is not one that crosses.
        let has_zero = unstable.eigenvalues.iter().any(|z| z.re == 0.0);
        let rest = other.eigenvalues[usize::from(other.label.unstable)..].iter().copied();
        let candidates: Eigenvalues = rest.filter(|z| !has_zero || z.re != 0.0).collect();
        let mut real_done = false;
        for rank in ranks {
            let own = unstable.eigenvalues[rank];
            let opposite = nearest(&candidates, own);
            let share = Some(own.re / (own.re - opposite.re))
                .filter(|share| (0.0..=1.0).contains(share))
                .unwrap_or(0.5);
            let mut at: Vector =
                unstable.at.iter().zip(&other.at).map(|(x, y)| x + share * (y - x)).collect();
            // A pair whose frequency vanishes with its real part is a double zero, and no Hopf point.
            let rotates =
                own.im * opposite.im > 0.0 && own.im.abs() > 10.0 * (own.re - opposite.re).abs();
            let (kind, hopf) = if rotates && own.im > 0.0 {
                let mut eigenvalue = own + (opposite - own) * share;
                // Beside a fold the branch bends too much within the bracket to interpolate.
                if (own - opposite).l1_norm() > 1e-4 * own.im {
                    (at, eigenvalue) =
                        self.hopf_point(a, &at, eigenvalue).unwrap_or((at, eigenvalue));
                }
                // A repeated pair, as of two like patches, has no eigenvector of its own.
                let twins =
                    unstable.eigenvalues.iter().filter(|&z| (z - own).l1_norm() < 1e-8 * own.im);
                let coefficient = first_coefficient(&a.field, &at, eigenvalue, 1e-12)
                    .filter(|_| twins.count() == 1);
                (EventKind::Hopf, Some((eigenvalue.im, coefficient)))
            } else if !rotates && !std::mem::replace(&mut real_done, true) {
                (self.branching([below, above], lone, branches), None)
            } else {
                continue;
            };
            let (state, parameters) = at.split_at(self.system.states);
            found.push(Finding { kind, value: parameters[self.axis], state: state.into(), hopf });
        }
        if !real_done {
            found.extend(lone.iter().map(|&side| self.departure(side)));
        }
    }

    /// The Hopf point within the bracket that Newton's method finds from `start`, and its eigenvalue.
    fn hopf_point(
        &self,
        member: &Member,
        start: &[f64],
        near: Complex64,
    ) -> Option<(Vector, Complex64)> {
        let (field, scratch, mut at) = (&*member.field, &mut Vec::new(), Vector::from(start));
        let scales = member.scales(self.above.value - self.below.value);
        let defining =
            Defining { field, test: Test::Near(near), axes: &[self.axis], scales: &scales };
        defining.solve(&mut at, &[], 1e-7, scratch)?;
        let eigenvalue = nearest(&field.spectrum(&at, scratch), near);
        let is_inside =
            (self.below.value..=self.above.value).contains(&at[field.states + self.axis]);
        (is_inside && eigenvalue.im > 0.0).then_some((at, eigenvalue))
    }

    /// The kind of a real eigenvalue's crossing, from the other branches through the point.
    fn branching(&self, pair: [Side; 2], lone: &[Side], branches: usize) -> EventKind {
        let Some(newborn) = lone.first() else {
            let is_end = |(x, bounds): (&f64, &crate::model::Bounds)| {
                [bounds.nearest().lo, bounds.nearest().hi].contains(x)
            };
            let on_boundary = pair[0].member.state().iter().zip(&self.system.domain).any(is_end);
            return if branches > 1 || on_boundary {
                EventKind::Transcritical
            } else {
                EventKind::Unclassified
            };
        };
        // The new branch's critical eigenvalue is -1 times the old one's at a transcritical point,
        // and -2 times at a pitchfork, also when the domain hides one of its two arms.
        let old = pair[usize::from(newborn.across < 0.0)].member;
        let (a, b) = (old.label.unstable, newborn.member.label.unstable);
        let rank = usize::from(a.min(b)).min(old.eigenvalues.len() - 1);
        let twins = lone.len() == 2
            && lone[1].across == newborn.across
            && lone[1].member.label == newborn.member.label;
        match newborn.member.eigenvalues[rank].re / old.eigenvalues[rank].re {
            ratio if twins || (a.abs_diff(b) == 1 && ratio < -1.5) => EventKind::Pitchfork,
            _ => EventKind::Transcritical,
        }
    }

    /// An equilibrium that exists on one side only: it meets a switch, a bound or a pole.
    fn departure(&self, side: Side) -> Finding {
        let (member, beyond) = (side.member, side.beyond());
        let crossed = crossed_marks(member, &beyond).next();
        let mut finding = self.among(EventKind::Unclassified, &[side]);
        for (state, bounds) in self.system.domain.iter().enumerate() {
            let range = bounds.nearest();
            if !range.contains(beyond[state]) {
                (finding.kind, finding.state[state]) =
                    (EventKind::Boundary, beyond[state].clamp(range.lo, range.hi));
            }
        }
        let undefined = member.field.equations.values(&beyond).iter().any(|x| !x.is_finite());
        match crossed {
            Some(at) if at < member.field.switches.len() => finding.kind = EventKind::Border,
            _ if crossed.is_some()
                || undefined
                || member.state().iter().any(|x| x.abs() > 1e29) =>
            {
                finding.kind = EventKind::Boundary
            }
            _ => {}
        }
        finding
    }

    /// An equilibrium that goes to infinity. At a simple pole, `x / x'` is the distance left.
    fn escape(&self, side: Side) -> Finding {
        let member = side.member;
        let pole = (0..self.system.states).filter(|&state| diverges(side, state)).map(|state| {
            member.at[self.system.states + self.axis] + member.at[state] / member.velocity()[state]
        });
        let value = pole
            .into_iter()
            .find(|value| (self.below.value..=self.above.value).contains(value))
            .unwrap_or(self.value);
        let limit = |state: usize| {
            if diverges(side, state) {
                f64::INFINITY.copysign(member.at[state])
            } else {
                member.at[state]
            }
        };
        Finding {
            kind: EventKind::Boundary,
            value,
            state: (0..self.system.states).map(limit).collect(),
            hopf: None,
        }
    }
}

/// Removes the equilibria that plainly continue unchanged, before any velocity is computed for them.
fn drop_bystanders<'a>(all: &mut Vec<Side<'a>>) {
    let is_close = |a: Side, b: Side| {
        a.member
            .state()
            .iter()
            .zip(b.member.state())
            .all(|(x, y)| (x - y).abs() <= 1e-6 * (x.abs() + y.abs()))
    };
    let is_calm = |a: Side, b: Side| {
        a.member
            .eigenvalues
            .iter()
            .zip(&b.member.eigenvalues)
            .all(|(x, y)| (x.re - y.re).abs() <= 1e-2 * x.re.abs())
    };
    let partner = |a: Side<'a>| {
        let mut close = all.iter().copied().filter(|&b| a.across != b.across && is_close(a, b));
        close.next().filter(|_| close.next().is_none())
    };
    let continues = |&a: &Side<'a>| {
        partner(a).is_some_and(|b| {
            partner(b).is_some()
                && a.member.label.signature() == b.member.label.signature()
                && is_calm(a, b)
                && is_calm(b, a)
        })
    };
    *all = all.iter().copied().filter(|side| !continues(side)).collect();
}

/// The positions of the switches and divisors that change sign between a member and `beyond`.
fn crossed_marks(member: &Member, beyond: &[f64]) -> impl Iterator<Item = usize> + use<> {
    let [before, after] = [&member.at, beyond].map(|at| member.field.marks.values(at));
    (0..before.len()).filter(move |&at| before[at] * after[at] <= 0.0)
}

/// Whether a divisor changes sign just beyond the bracket.
fn reaches_a_pole(side: Side) -> bool {
    crossed_marks(side.member, &side.beyond()).any(|at| at >= side.member.field.switches.len())
}

fn diverges(side: Side, state: usize) -> bool {
    let x = side.member.at[state];
    x.abs() > 1e-6 && side.member.velocity()[state] * side.across / x > 0.2
}

/// A small state also grows fast on its way into a fold, but there another comes to meet it.
fn escapes(side: Side, others: &[Side]) -> bool {
    let heads_for = |from: Side, to: Side, state: usize| {
        (to.member.at[state] - from.member.at[state]) * from.member.velocity()[state] * from.across
            > 0.0
    };
    (0..side.member.field.states).any(|state| {
        let is_partner = |&other: &Side| {
            other.across == side.across
                && heads_for(side, other, state)
                && heads_for(other, side, state)
                && meet(side, other)
        };
        diverges(side, state) && !others.iter().any(is_partner)
    })
}

fn speed(side: Side) -> f64 {
    side.member.velocity().iter().map(|speed| speed.abs()).sum()
}

/// The largest gap between `a` and the place `b`, in units of what the two move over the bracket.
fn gap(a: Side, b: Side, place: &[f64]) -> f64 {
    let along = |(state, x): (usize, &f64)| {
        let reach =
            a.across.abs() * (a.member.velocity()[state].abs() + b.member.velocity()[state].abs());
        (x - place[state]).abs()
            / (reach + 1e-9 * (x.abs() + place[state].abs()) + f64::MIN_POSITIVE)
    };
    a.member.state().iter().enumerate().map(along).fold(0.0, f64::max)
}

fn meet(a: Side, b: Side) -> bool {
    gap(a, b, &b.member.at) <= 6.0
}

/// The members that continue each other across the bracket, lower side first, and the rest.
fn matched(mut group: Group<'_>) -> (SmallVec<[[Side<'_>; 2]; 2]>, Group<'_>) {
    let mut pairs = SmallVec::new();
    loop {
        let candidates = (0..group.len().pow(2)).map(|at| (at / group.len(), at % group.len()));
        let mismatch = |&(i, j): &(usize, usize)| {
            let (a, b) = (group[i], group[j]);
            let error = gap(a, b, &b.member.after(b.across)) + gap(b, a, &a.member.after(a.across));
            (a.member.label.support != b.member.label.support, error.to_bits())
        };
        let Some((i, j)) = candidates
            .filter(|&(i, j)| group[i].across > 0.0 && group[j].across < 0.0)
            .min_by_key(mismatch)
        else {
            return (pairs, group);
        };
        pairs.push([group[i], group[j]]);
        group.remove(i.max(j));
        group.remove(i.min(j));
    }
}
