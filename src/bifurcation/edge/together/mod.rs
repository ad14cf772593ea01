//! Locates the common events of many edges at once, where they have closed forms.
//!
//! The labels at the two ends of a gap suggest events (`proposal`). Each is solved for and proved in
//! packs (`proof`), and stands if the solver finds just its change across a tiny bracket. What is left
//! on either side is a gap again. An edge on which anything else happens is left whole to the caller.

mod proof;
mod proposal;

use std::ops::Range;

use smallvec::SmallVec;

use super::{Edge, Locator};
use crate::bifurcation::change::Change;
use crate::model::MANY_STATES;
use crate::solve::{Label, Signature, Site, SiteView, Status};

/// Each round takes one event out of a gap, or else halves it.
const ROUNDS: usize = 8;
/// The gaps of one edge that may be halved. More show that its event has no closed form.
const HALVINGS: u8 = 2;

type State = [f64; MANY_STATES - 1];

type Member = (Label, State);

/// What the solver found at one value along an edge.
#[derive(Clone, Copy)]
struct Sounding<'a> {
    value: f64,
    members: &'a [Member],
}

impl<'a> Sounding<'a> {
    /// The labels that are left when each of `other` has taken away one that is like it.
    fn unmatched(self, other: Self) -> SmallVec<[&'a Label; 4]> {
        let like = |members: &[Member], label: Label| {
            members.iter().filter(|member| member.0.is_like(label)).count()
        };
        let labels = self.members.iter().map(|member| &member.0).enumerate();
        let left = labels
            .filter(|&(at, &label)| like(&self.members[..at], label) >= like(other.members, label));
        left.map(|(_, label)| label).collect()
    }
}

/// Those of a batch of edges, by position.
#[derive(Default)]
struct Soundings {
    values: Vec<f64>,
    /// `None` where the solver is not sure that it has every equilibrium.
    signatures: Vec<Option<Signature>>,
    rows: Vec<Range<usize>>,
    members: Vec<Member>,
}

impl Soundings {
    fn get(&self, at: usize) -> Sounding<'_> {
        Sounding { value: self.values[at], members: &self.members[self.rows[at].clone()] }
    }

    fn add(&mut self, solved: SiteView, value: f64) {
        let first = self.members.len();
        self.members.extend(solved.equilibria().map(|equilibrium| {
            let mut state = State::default();
            state.iter_mut().zip(equilibrium.state()).for_each(|(own, x)| *own = x);
            (equilibrium.label, state)
        }));
        self.values.push(value);
        self.signatures.push((solved.status() == Status::Complete).then(|| solved.signature()));
        self.rows.push(first..self.members.len());
    }
}

/// Two soundings of an edge that differ, by their positions. The lower value is first.
#[derive(Clone, Copy)]
struct Gap {
    edge: usize,
    ends: [usize; 2],
}

/// What is known of one edge.
struct Tally {
    parameters: Vec<f64>,
    changes: Vec<Change>,
    halvings: u8,
    is_left: bool,
}

impl Locator<'_> {
    /// For each edge, all its changes, or `None` if they are not all common ones.
    pub(super) fn explain_together(&mut self, edges: &[Edge]) -> Vec<Option<Vec<Change>>> {
        let mut soundings = Soundings::default();
        // The solver is quickest where consecutive sites have the same equilibria.
        let mut order = Vec::from_iter(0..edges.len());
        order.sort_by_key(|&at| edges[at].signatures);
        let sites = order.iter().map(|&at| self.inside(&edges[at]));
        let (firsts, seconds): (Vec<Site>, Vec<Site>) = sites.map(|[a, b]| (a, b)).unzip();
        self.sound(&[firsts, seconds].concat(), &mut soundings);
        let mut tallies = Vec::from_iter(edges.iter().map(|edge| Tally {
            parameters: self.grid.values(edge.point),
            changes: Vec::new(),
            halvings: 0,
            is_left: false,
        }));
        let mut gaps = Vec::from_iter(order.into_iter().enumerate().map(|(at, edge)| {
            let mut ends = [at, edges.len() + at];
            // An event lies on a grid point.
            tallies[edge].is_left =
                ends.map(|end| soundings.signatures[end]) != edges[edge].signatures.map(Some);
            ends.sort_by(|&a, &b| soundings.values[a].total_cmp(&soundings.values[b]));
            Gap { edge, ends }
        }));
        for round in 0..=ROUNDS {
            for gap in &gaps {
                let is_sure = gap.ends.iter().all(|&end| soundings.signatures[end].is_some());
                tallies[gap.edge].is_left |= !is_sure;
            }
            gaps.retain(|&Gap { edge, ends: [below, above] }| {
                let differs = soundings.signatures[below] != soundings.signatures[above];
                tallies[edge].is_left |= differs && round == ROUNDS;
                differs && !tallies[edge].is_left
            });
            if gaps.is_empty() {
                break;
            }
            gaps = self.split(edges, &gaps, &mut soundings, &mut tallies);
        }
        tallies.into_iter().map(|tally| (!tally.is_left).then_some(tally.changes)).collect()
    }

    /// Cuts each gap in two, at an event if one is found, and returns the parts.
    fn split(
        &mut self,
        edges: &[Edge],
        gaps: &[Gap],
        soundings: &mut Soundings,
        tallies: &mut [Tally],
    ) -> Vec<Gap> {
        let mut proved = self.prove(edges, gaps, soundings, tallies);
        let [mut befores, mut afters] = [Vec::new(), Vec::new()];
        for (gap, event) in gaps.iter().zip(&mut proved) {
            let Edge { point, axis, .. } = edges[gap.edge];
            let [lo, hi] = gap.ends.map(|end| soundings.values[end]);
            let site = |value: f64| Site { point, moved: Some((axis, value)) };
            let bracket = event.as_ref().and_then(|event| {
                let value = event.change.value;
                let radius = self.radius(axis, value.mid);
                let bracket = [value.mid - radius, value.mid + radius];
                (2.0 * value.reach() < radius && lo < bracket[0] && bracket[1] < hi)
                    .then_some(bracket)
            });
            befores.push(site(bracket.map_or(lo.midpoint(hi), |bracket| bracket[0])));
            afters.extend(bracket.map(|bracket| site(bracket[1])));
            event.take_if(|_| bracket.is_none());
        }
        let first = soundings.values.len();
        let mut afters_at = first + gaps.len()..;
        self.sound(&[befores, afters].concat(), soundings);
        let mut parts = Vec::with_capacity(2 * gaps.len());
        for ((&Gap { edge, ends: [below, above] }, event), before) in
            gaps.iter().zip(proved).zip(first..)
        {
            let tally = &mut tallies[edge];
            let after = event.as_ref().and_then(|_| afters_at.next()).unwrap_or(before);
            match event {
                Some(event) if event.explains(soundings.get(before), soundings.get(after)) => {
                    tally.changes.push(event.change);
                }
                None if tally.halvings < HALVINGS => tally.halvings += 1,
                _ => tally.is_left = true,
            }
            parts.extend([[below, before], [after, above]].map(|ends| Gap { edge, ends }));
        }
        parts
    }

    fn sound(&mut self, sites: &[Site], soundings: &mut Soundings) {
        let solved = self.prober.solve_roughly(sites).sites();
        let values = sites.iter().map(|site| site.moved.map_or(f64::NAN, |moved| moved.1));
        solved.zip(values).for_each(|(solved, value)| soundings.add(solved, value));
    }
}
