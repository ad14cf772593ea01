//! The events that may lie in a gap, by the labels at its ends. A wrong one only costs time.

use super::{Sounding, State};
use crate::bifurcation::formulas::Common;
use crate::solve::Label;

pub struct Proposal<'a> {
    pub event: Common,
    /// That of an equilibrium on the face on which the event would lie.
    pub label: &'a Label,
    /// Where Newton's method starts.
    pub state: State,
    pub value: f64,
    /// Whether the labels show its change. Otherwise another event would have to hide that.
    is_likely: bool,
}

/// Adds those for the gap between these `ends`, the likely ones first.
pub fn propose<'a>(ends: [Sounding<'a>; 2], all: &mut Vec<Proposal<'a>>) {
    let first = all.len();
    let unmatched = [ends[0].unmatched(ends[1]), ends[1].unmatched(ends[0])];
    for (side, other) in [(0, 1), (1, 0)] {
        let Sounding { value, members } = ends[side];
        // Of two members with like labels, either may be the one that is unmatched.
        let differs = |label: &Label| unmatched[side].iter().any(|own| own.is_like(*label));
        for (label, state) in members.iter().filter(|member| differs(&member.0)) {
            let mut add = |event: Common, state: State, is_likely: bool| {
                all.push(Proposal { event, label, state, value, is_likely })
            };
            let on_face = |side: usize| {
                ends[side].members.iter().filter(|member| member.0.support == label.support)
            };
            let is_odd = |other: &Label| other.unstable.abs_diff(label.unstable) % 2 == 1;
            let has_pair_more = on_face(side).count() > on_face(other).count() + 1;
            for (partner, place) in on_face(side).filter(|partner| is_odd(&partner.0)) {
                if partner.unstable > label.unstable || !differs(partner) {
                    let middle = std::array::from_fn(|at| state[at].midpoint(place[at]));
                    add(Common::Fold, middle, has_pair_more);
                }
            }
            let successors =
                || unmatched[other].iter().filter(|next| next.support == label.support);
            add(Common::Hopf, *state, successors().any(|next| !is_odd(next)));
            let supports = || unmatched.iter().flatten().map(|other| other.support);
            for (at, larger) in supports().enumerate() {
                let is_larger = label.support.is_subset(larger) && label.support != larger;
                if is_larger && supports().take(at).all(|earlier| earlier != larger) {
                    let event = Common::Invasion(larger - label.support);
                    add(event, *state, successors().any(|next| is_odd(next)));
                }
            }
        }
    }
    all[first..].sort_by_key(|proposal| !proposal.is_likely);
}
