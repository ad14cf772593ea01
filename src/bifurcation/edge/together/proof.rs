//! Proves proposed events in packs, and tells what each does to the labels.

use std::rc::Rc;

use smallvec::SmallVec;

use super::attempt::{Attempt, approach};
use super::proposal::{Proposal, propose};
use super::{Gap, Sounding, Soundings, Tally};
use crate::algebra::StateSet;
use crate::bifurcation::change::Change;
use crate::bifurcation::edge::{Edge, Locator};
use crate::bifurcation::face_model::FaceModel;
use crate::bifurcation::formulas::{Common, Conditions, Formula};
use crate::bifurcation::{Direction, EventKind};
use crate::enclosure::{Ball, RealPack};
use crate::numeric::{Candidates, EnclosedPoint, Symbol};
use crate::solve::Label;

/// Two attempts have led to one root if they agree to this share of each unknown.
const SAME_ROOT: f64 = 1e-9;
/// The relative error to which a place is proved, if it can be. Events are promised to 1e-9.
const LOCATED: f64 = 1e-11;
/// The relative error within which a Lyapunov coefficient must be proved. It is far more accurate.
const COEFFICIENT_ERROR: f64 = 1e-6;

/// An event that is certainly there, and what it does to the labels.
pub struct Proved {
    pub gap: usize,
    pub change: Change,
    event: Common,
    label: Label,
    /// The unstable directions apart from the critical ones.
    unstable: u16,
}

impl Proved {
    /// Whether the two sides of a bracket differ by this event and by nothing else.
    pub fn explains(&self, before: Sounding, after: Sounding) -> bool {
        let own = |more: u16| (self.label.support, self.unstable + more);
        let larger =
            |entering: StateSet, more: u16| (self.label.support | entering, self.unstable + more);
        let expected: [&[(StateSet, u16)]; 2] = match (self.event, self.change.direction) {
            (Common::Fold, _) => [&[own(0), own(1)], &[]],
            (Common::Hopf, _) => [&[own(0)], &[own(2)]],
            (Common::Invasion(states), Some(Direction::Forward)) => {
                [&[own(0)], &[own(1), larger(states, 0)]]
            }
            (Common::Invasion(states), _) => [&[own(1)], &[own(0), larger(states, 1)]],
        };
        let found = [before.unmatched(after), after.unmatched(before)];
        let agree = |side: usize, expected: &[(StateSet, u16)]| {
            let is_found = |&(support, unstable): &(StateSet, u16)| {
                found[side].iter().any(|label| {
                    (label.support, label.piece, label.unstable)
                        == (support, self.label.piece, unstable)
                        && label.kind.is_hyperbolic()
                })
            };
            found[side].len() == expected.len() && expected.iter().all(is_found)
        };
        (0..2).any(|side| agree(side, expected[0]) && agree(1 - side, expected[1]))
    }
}

impl Locator<'_> {
    /// The events that are found within the gaps, in no order.
    pub(super) fn prove(
        &mut self,
        edges: &[Edge],
        gaps: &[Gap],
        soundings: &Soundings,
        tallies: &[Tally],
    ) -> Vec<Proved> {
        let mut groups = Vec::<Vec<Attempt>>::new();
        for (gap, &Gap { edge, ends }) in gaps.iter().enumerate() {
            propose(ends.map(|end| soundings.get(end)), |proposal| {
                let attempt = Attempt {
                    gap,
                    axis: edges[edge].axis,
                    ends: ends.map(|end| soundings.values[end]),
                    parameters: &tallies[edge].parameters,
                    proposal,
                };
                match groups.iter_mut().rfind(|group| group[0].key() == attempt.key()) {
                    Some(group) => group.push(attempt),
                    None => groups.push(vec![attempt]),
                }
            });
        }
        let mut proved = Vec::with_capacity(gaps.len());
        for group in groups {
            if let Some((model, formula)) = self.formula(&group[0].proposal) {
                self.prove_alike(&group, &model, &formula, &mut proved);
            }
        }
        proved
    }

    fn formula(&mut self, proposal: &Proposal) -> Option<(Rc<FaceModel>, Rc<Formula>)> {
        let Proposal { event, label: &label, .. } = *proposal;
        let model = self.prober.models.of(label)?;
        if let Common::Invasion(entering) = event {
            let larger =
                self.prober.models.of(Label { support: label.support | entering, ..label })?;
            let domain = &self.solver.system().domain;
            // Just these states leave zero, and they leave it into the domain.
            let is_as_proposed = |state: usize| match entering.contains(state) {
                true => domain[state].nearest().lo == 0.0,
                false => larger.live.contains(&state) == model.live.contains(&state),
            };
            (0..model.states).all(is_as_proposed).then_some(())?;
        }
        let formula = model.formula(event)?;
        Some((model, formula))
    }

    fn prove_alike(
        &self,
        attempts: &[Attempt],
        model: &FaceModel,
        formula: &Formula,
        proved: &mut Vec<Proved>,
    ) {
        let axis = attempts[0].axis;
        let system = &formula.packed[axis];
        let mut candidates = Candidates::new(system, LOCATED);
        let mut hopeful = Vec::with_capacity(attempts.len());
        let roots = approach(system, &model.live, attempts);
        let roots = attempts.iter().zip(roots.chunks(system.unknowns));
        for (at, (attempt, root)) in roots.clone().enumerate() {
            let mut earlier =
                roots.clone().take(at).rev().take_while(|own| own.0.gap == attempt.gap);
            let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_ROOT * b.abs();
            if (attempt.ends[0]..attempt.ends[1]).contains(&root[model.live.len()])
                && !earlier.any(|(_, known)| known.iter().zip(root).all(agree))
            {
                let symbol = |&value: &f64| Symbol { ball: Ball::rounded(value), remainder: None };
                let symbols: SmallVec<[Symbol; 8]> =
                    attempt.parameters.iter().map(symbol).collect();
                hopeful.push((attempt, candidates.push(root, &symbols)));
            }
        }
        candidates.prove::<RealPack>(system);
        let located = hopeful.into_iter().filter_map(|(attempt, index)| {
            let root = candidates.proved(index)?;
            let mut at = EnclosedPoint::from_elem(Ball::exact(0.0), model.states);
            at.extend(attempt.parameters.iter().map(|&value| Ball::rounded(value)));
            let unknowns = model.live.iter().copied().chain([model.states + axis]);
            for (variable, (&mid, &rad)) in unknowns.zip(root.centre.iter().zip(root.radii)) {
                at[variable] = Ball { mid, rad };
            }
            self.is_interior(model, attempt.proposal.label.support, &at).then_some((attempt, at))
        });
        let (attempts, places): (Vec<&Attempt>, Vec<EnclosedPoint>) = located.unzip();
        formula.conditions(&places, |index, conditions| {
            proved.extend(confirmed(attempts[index], model, &places[index], conditions));
        });
    }

    /// Whether no state of the `support` is on a bound, nor at a zero that was divided out, and the
    /// others are zero within their errors.
    fn is_interior(&self, model: &FaceModel, support: StateSet, at: &[Ball]) -> bool {
        let is_within = |&state: &usize| {
            let range = self.solver.system().domain[state].nearest();
            let x = at[state];
            match support.contains(state) {
                true => range.lo < x.mid - 2.0 * x.reach() && x.mid + 2.0 * x.reach() < range.hi,
                false => x.mid.abs() <= x.rad,
            }
        };
        model.live.iter().all(is_within)
            && model.divided_states().all(|state| at[state].is_nonzero())
    }
}

/// The event at a proved root, if each of its conditions has a certain sign.
fn confirmed(
    attempt: &Attempt,
    model: &FaceModel,
    at: &[Ball],
    conditions: Conditions,
) -> Option<Proved> {
    let Conditions { coefficient, positive, others, marks } = conditions;
    let Proposal { event, label: &label, .. } = attempt.proposal;
    let is_certain = others.iter().chain(marks).chain([&coefficient]).all(|x| x.is_nonzero())
        && positive.iter().all(|x| x.is_positive())
        && model.switches.iter().zip(marks).all(|(switch, test)| switch.side().contains(test.mid));
    is_certain.then_some(())?;
    let change =
        |kind| Change::new(kind, at[model.states + attempt.axis], at[..model.states].into());
    let change = match event {
        Common::Fold => change(EventKind::Fold),
        Common::Hopf => Change {
            frequency: Some(positive[0].mid),
            lyapunov1: Some(coefficient.is_within(COEFFICIENT_ERROR).then_some(coefficient.mid)?),
            ..change(EventKind::Hopf)
        },
        Common::Invasion(_) => Change {
            direction: Some(if coefficient.mid < 0.0 {
                Direction::Forward
            } else {
                Direction::Backward
            }),
            ..change(EventKind::Transcritical)
        },
    };
    // Up to degree two, the coefficients are their own Routh column.
    let signs = || [true].into_iter().chain(others.iter().map(|x| x.mid > 0.0));
    let unstable = signs().zip(signs().skip(1)).filter(|(a, b)| a != b).count() as u16;
    Some(Proved { gap: attempt.gap, change, event, label, unstable })
}
