//! Names the events within a tiny bracket.
//!
//! What the equilibria do across the bracket (`pairing`) proposes a name and a place. Only `confirm`
//! gives a name. A change for which it gives none is `unclassified`.

use super::EventKind;
use super::change::Change;
use super::confirm::{self, Ending, Guess, Pivot};
use super::crossing::Crossing;
use super::face_model::Gauge;
use super::pairing::{Group, Pair, Side, distance, drop_bystanders, matched, next_group};
use super::sample::Sample;
use crate::enclosure::{Ball, Interval};
use crate::model::System;
use crate::solve::{Resolution, Status};

/// A state that grows by this share over the bracket may be on its way to infinity, and then comes
/// near to every other equilibrium by the measure of `pairing`.
const RUNAWAY: f64 = 0.2;

/// At a fold, the computed zero eigenvalue shows the error. A real part this many times it has a sign.
const CLEAR_OF_ZERO: f64 = 100.0;

pub struct Bracket<'a> {
    pub system: &'a System,
    pub axis: usize,
    pub below: &'a Sample,
    pub above: &'a Sample,
    /// The best estimate of the event's place.
    pub value: f64,
    /// The parameter's range between the two grid points.
    pub cell: Interval,
    /// For each state, the range that the solver searches.
    pub searched: &'a [(f64, f64)],
}

impl Bracket<'_> {
    pub fn changes(&self) -> Vec<Change> {
        let width = self.above.value - self.below.value;
        let mut all = Vec::new();
        for (sample, across) in [(self.below, width), (self.above, -width)] {
            all.extend(sample.members.iter().map(|member| Side { member, across }));
        }
        drop_bystanders(&mut all);
        let mut found = Vec::new();
        all.retain(|&side| self.escape(side, RUNAWAY).map(|escape| found.push(escape)).is_none());
        // An equilibrium that passes through infinity and returns is one event.
        if found.len() == 2 && self.below.members.len() == self.above.members.len() {
            found.pop();
        }
        let groups = std::iter::from_fn(|| next_group(&mut all));
        let mut unexplained = Vec::from_iter(groups.map(|group| self.name(group, &mut found)));
        unexplained.retain(|group| !group.is_empty());
        // A state whose velocity has cancelled can keep apart what belongs together.
        let mut together = Vec::new();
        if unexplained.len() > 1
            && self.name(unexplained.iter().flatten().copied().collect(), &mut together).is_empty()
            && !together.is_empty()
            && !together.iter().any(Change::is_unnamed)
        {
            together.into_iter().for_each(|change| change.join(&mut found));
        } else {
            found.extend(unexplained.iter().map(|group| self.unclassified(group)));
        }
        if (self.below.status == Status::Continuum) != (self.above.status == Status::Continuum) {
            found.push(Change::unclassified(self.value));
        }
        found
    }

    /// The variable of the parameter that moves.
    pub fn parameter(&self) -> usize {
        self.system.states + self.axis
    }

    pub fn guess<'b>(&self, side: Side<'b>) -> Guess<'b> {
        let window = Interval::new(self.below.value, self.above.value);
        Guess {
            model: &side.member.model,
            at: &side.member.at,
            parameter: self.parameter(),
            window,
        }
    }

    /// The event at a confirmed place, unless that is certainly outside the domain or the piece.
    pub fn confirmed(&self, kind: EventKind, side: Side, at: &[Ball]) -> Option<Change> {
        let model = &side.member.model;
        let state = &at[..self.system.states];
        let in_domain = state
            .iter()
            .zip(&self.system.domain)
            .all(|(&x, bounds)| bounds.nearest().meets(x.into()));
        let tests = model.marks.values(at);
        let in_piece =
            model.switches.iter().zip(tests).all(|(switch, test)| switch.side().meets(test.into()));
        (in_domain && in_piece).then(|| self.located(kind, at))
    }

    fn located(&self, kind: EventKind, at: &[Ball]) -> Change {
        let value = at[self.parameter()];
        // Doubles may place it less well than the solver's exact signs have.
        let is_inside = (self.below.value..=self.above.value).contains(&value.mid);
        let value = if is_inside { value } else { Ball { mid: self.value, ..value } };
        Change::new(kind, value, at[..self.system.states].into())
    }

    /// A change with no name, where the members of `group` meet.
    fn unclassified(&self, group: &[Side]) -> Change {
        let mean = |state: usize| {
            // A state that is zero on a member is zero where they meet.
            let values = group.iter().map(|side| side.member.at[state]);
            let is_zero = values.clone().any(|x| x == 0.0);
            Ball::exact(if is_zero { 0.0 } else { values.sum::<f64>() / group.len() as f64 })
        };
        Change {
            state: (0..self.system.states).map(mean).collect(),
            ..Change::unclassified(self.value)
        }
    }

    /// Returns the members that exist on one side only, for no reason that could be confirmed.
    fn name<'b>(&self, group: Group<'b>, found: &mut Vec<Change>) -> Group<'b> {
        let piece = group[0].member.label.piece;
        if group.iter().any(|side| side.member.label.piece != piece) {
            let border = group.iter().find_map(|&side| self.border(side));
            border.unwrap_or_else(|| self.unclassified(&group)).join(found);
            return Group::new();
        }
        // Equilibria that meet where the model is undefined have no branch point there.
        let nears_a_pole =
            |side: &Side| side.crossed_marks().any(|mark| mark >= side.member.model.switches.len());
        if group.len() > 1
            && group.iter().all(nears_a_pole)
            && let Some(pole) = self.pole(group[0])
        {
            pole.join(found);
            return Group::new();
        }
        let (mut pairs, lone) = matched(group.clone());
        pairs.sort_by_key(|pair| pair[0].member.label.support.len());
        let mut real = Vec::new();
        for &pair in &pairs {
            self.name_rotations(pair, &mut real, found);
        }
        if real.is_empty() {
            return self.name_lone(lone, found);
        }
        let mut branch_point = real.iter().find_map(|crossing| crossing.branch_point(self, &group));
        // Beside `x^1.5` there is no series to give the direction.
        if let (Some(change), [entering], [crossing]) = (&mut branch_point, &lone[..], &real[..])
            && change.kind == EventKind::Transcritical
        {
            change.direction.get_or_insert(crossing.direction_of(*entering));
        }
        // A steep branch may turn at a fold within the same bracket.
        let turning = if branch_point.is_some() { &lone } else { &group };
        let mut named = Vec::from_iter(turning.iter().filter_map(|&side| self.fold(side)));
        named.extend(branch_point.or_else(|| real.iter().find_map(|crossing| crossing.hopf(self))));
        if named.is_empty() {
            named.push(real[0].unclassified(self));
        }
        named.into_iter().for_each(|change| change.join(found));
        Group::new()
    }

    /// Names the complex pairs that cross, and adds the other crossings to `real`.
    fn name_rotations<'b>(
        &self,
        pair: Pair<'b>,
        real: &mut Vec<Crossing<'b>>,
        found: &mut Vec<Change>,
    ) {
        let [a, b] = pair.map(|side| side.member.label);
        if a.unstable == b.unstable && a.kind.is_hyperbolic() != b.kind.is_hyperbolic() {
            self.unclassified(&pair).join(found);
        }
        for crossing in Crossing::all(pair) {
            if crossing.rotates() {
                crossing.hopf(self).unwrap_or_else(|| crossing.unclassified(self)).join(found);
            } else {
                real.push(crossing);
            }
        }
    }

    /// Names the fate of equilibria that exist on one side only, and returns the rest.
    fn name_lone<'b>(&self, mut lone: Group<'b>, found: &mut Vec<Change>) -> Group<'b> {
        let mut unexplained = Group::new();
        while let Some(side) = lone.pop() {
            let is_opposite = |other: &Side| {
                let [own, other] = [side.member, other.member];
                own.model.live == other.model.live
                    && own.label.unstable.abs_diff(other.label.unstable) % 2 == 1
            };
            let partners = (0..lone.len())
                .filter(|&at| lone[at].across == side.across && is_opposite(&lone[at]));
            let partner = partners
                .min_by(|&a, &b| distance(side, lone[a]).total_cmp(&distance(side, lone[b])));
            if let Some(at) = partner
                && let Some(fold) = self.fold(side).or_else(|| self.fold(lone[at]))
            {
                let pair = [side, lone.remove(at)];
                if self.hides_an_event(&fold, pair) {
                    unexplained.extend(pair);
                }
                fold.join(found);
            } else if let Some(change) = self.departure(side).or_else(|| self.fold(side)) {
                change.join(found);
            } else {
                unexplained.push(side);
            }
        }
        unexplained
    }

    /// Whether another eigenvalue has changed sides between a fold and the pair that it gives birth to.
    fn hides_an_event(&self, fold: &Change, pair: Pair) -> bool {
        let mut at = pair[0].member.at.clone();
        at.iter_mut().zip(&fold.state).for_each(|(x, state)| *x = state.mid);
        at[self.parameter()] = fold.value.mid;
        let mut others = pair[0].member.model.spectrum(&at, &mut Vec::new());
        others.sort_by(|a, b| a.l1_norm().total_cmp(&b.l1_norm()));
        let zero = others.remove(0).l1_norm();
        let unstable = pair[0].member.label.unstable.min(pair[1].member.label.unstable);
        pair.iter().all(|side| side.member.label.kind.is_hyperbolic())
            && others.iter().all(|other| other.re.abs() > CLEAR_OF_ZERO * zero)
            && others.iter().filter(|other| other.re > 0.0).count() != usize::from(unstable)
    }

    /// The state that serves as the branch's coordinate where it turns.
    pub fn turning_state(&self, side: Side) -> Option<usize> {
        let model = &side.member.model;
        let places = [&side.member.at[..], &side.member.after(side.across)];
        let pivot = Pivot::between(&model.reduced, &Vec::from_iter(0..model.live.len()), places)?;
        Some(model.live[pivot.column])
    }

    fn fold(&self, side: Side) -> Option<Change> {
        let at = confirm::fold(self.guess(side), self.turning_state(side)?)?;
        self.confirmed(EventKind::Fold, side, &at)
    }

    /// An equilibrium meets a switch, a bound or a pole, or goes to infinity.
    fn departure(&self, side: Side) -> Option<Change> {
        (self.border(side).or_else(|| self.bound(side)))
            .or_else(|| self.pole(side))
            .or_else(|| self.escape(side, 0.0))
            .or_else(|| self.far_escape(side))
    }

    fn reach_mark(&self, side: Side, is_switch: bool) -> Option<Ending> {
        let switches = side.member.model.switches.len();
        let mut marks = side.crossed_marks().filter(|&mark| (mark < switches) == is_switch);
        marks.find_map(|mark| confirm::reaches(self.guess(side), mark))
    }

    fn border(&self, side: Side) -> Option<Change> {
        self.reach_mark(side, true).map(|at| self.located(EventKind::Border, &at))
    }

    fn pole(&self, side: Side) -> Option<Change> {
        self.reach_mark(side, false).map(|at| self.located(EventKind::Boundary, &at))
    }

    fn bound(&self, side: Side) -> Option<Change> {
        let model = &side.member.model;
        let beyond = side.beyond();
        model.live.iter().find_map(|&state| {
            let range = self.system.domain[state].nearest();
            let end = beyond[state].clamp(range.lo, range.hi);
            if end == beyond[state] {
                return None;
            }
            let mut at = confirm::passes(self.guess(side), Gauge::State(state), end)?;
            at[state] = Ball::exact(end);
            Some(self.located(EventKind::Boundary, &at))
        })
    }

    /// An equilibrium goes to infinity, in a state that grows by more than the share `least`.
    fn escape(&self, side: Side, least: f64) -> Option<Change> {
        let state = side.fastest_growing().filter(|&state| side.growth(state) > least)?;
        let at = confirm::tends_to_infinity(self.guess(side), state)?;
        Some(self.located(EventKind::Boundary, &at))
    }

    /// An equilibrium leaves the range that the solver searches, which is no event in itself. It may
    /// go on to infinity within the cell.
    fn far_escape(&self, side: Side) -> Option<Change> {
        let beyond = side.beyond();
        let state = side.member.model.live.iter().copied().find(|&state| {
            let (lo, hi) = self.searched[state];
            !(lo..=hi).contains(&beyond[state])
                && self.system.domain[state].nearest().contains(beyond[state])
        })?;
        let at = confirm::far_limit(Guess { window: self.cell, ..self.guess(side) }, state)?;
        let value = at[self.parameter()];
        let within =
            Interval::around(value.mid, value.rad + Resolution::FINEST * self.cell.width());
        let grid_point = [self.cell.lo, self.cell.hi].into_iter().find(|&end| within.contains(end));
        let value = Ball { mid: grid_point.unwrap_or(value.mid), ..value };
        Some(Change::new(EventKind::Boundary, value, at[..self.system.states].into()))
    }
}
