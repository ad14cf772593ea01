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
}

/// Shows `visit` every event that an equilibrium which differs between the `ends` could take part in.
/// Those that do not account for the difference are tried too, since two of them may cancel.
pub fn propose<'a>(ends: [Sounding<'a>; 2], mut visit: impl FnMut(Proposal<'a>)) {
    let unmatched = [ends[0].unmatched(ends[1]), ends[1].unmatched(ends[0])];
    let supports = || unmatched.iter().flatten().map(|label| label.support);
    for (Sounding { value, members }, own) in ends.into_iter().zip(&unmatched) {
        // Of two members with like labels, either may be the one that is unmatched.
        let differs = |label: &Label| own.iter().any(|own| own.is_like(*label));
        for (label, state) in members.iter().filter(|member| differs(&member.0)) {
            let mut add =
                |event: Common, state: State| visit(Proposal { event, label, state, value });
            for (partner, place) in members.iter().filter(|other| other.0.support == label.support)
            {
                let is_opposite = partner.unstable.abs_diff(label.unstable) % 2 == 1;
                if is_opposite && (partner.unstable > label.unstable || !differs(partner)) {
                    add(Common::Fold, std::array::from_fn(|at| state[at].midpoint(place[at])));
                }
            }
            add(Common::Hopf, *state);
            for (at, larger) in supports().enumerate() {
                let is_larger = label.support.is_subset(larger) && label.support != larger;
                if is_larger && supports().take(at).all(|earlier| earlier != larger) {
                    add(Common::Invasion(larger - label.support), *state);
                }
            }
        }
    }
}
