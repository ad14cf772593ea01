//! Locates the common events of many edges at once, where they have closed forms.
//!
//! The labels at the two ends of a gap suggest events (`proposal`). Each is solved for (`attempt`) and
//! proved (`proof`), and stands if the solver finds just its change across a tiny bracket. What is left
//! on either side is a gap again. An edge on which anything else happens is left whole to the caller.

mod attempt;
mod proof;
mod proposal;

use std::ops::Range;

use smallvec::SmallVec;

use super::{Edge, Locator};
use crate::bifurcation::change::Change;
use crate::enclosure::power;
use crate::model::{MANY_STATES, Scale};
use crate::solve::{Label, Signature, Site, SiteView, Status};
use proof::Proved;

/// Each round takes events out of a gap, or else halves it.
const ROUNDS: usize = 8;
/// On an axis of fewer cells than this, each edge starts as several gaps, since it may well hold events
/// that cancel.
const FEWEST_GAPS: u64 = 24;
/// The share of a gap by which those are shifted, so that none ends on a round value.
const SHIFT: f64 = 0.0618;
/// The gaps of one edge that may be halved. More show that its event has no closed form.
const HALVINGS: u8 = 3;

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

/// Where a gap is cut: on both sides of an event, or without one at a single value.
struct Cut {
    gap: usize,
    values: [f64; 2],
    event: Option<Proved>,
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
        let mut gaps = Vec::with_capacity(edges.len());
        let mut inner = Vec::new();
        for (at, edge) in order.into_iter().enumerate() {
            let ends = [at, edges.len() + at];
            // An event lies on a grid point.
            tallies[edge].is_left =
                ends.map(|end| soundings.signatures[end]) != edges[edge].signatures.map(Some);
            let first = 2 * edges.len() + inner.len();
            inner.extend(self.inner_sites(&edges[edge]));
            let stops = (first..2 * edges.len() + inner.len()).chain([ends[1]]);
            let is_rising = soundings.values[ends[0]] < soundings.values[ends[1]];
            gaps.extend(stops.scan(ends[0], |last, next| {
                let last = std::mem::replace(last, next);
                Some(Gap { edge, ends: if is_rising { [last, next] } else { [next, last] } })
            }));
        }
        self.sound(&inner, &mut soundings);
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

    /// The sites at which a wide edge is cut from the start, in the direction of its axis.
    fn inner_sites(&self, edge: &Edge) -> impl Iterator<Item = Site> {
        let along = &self.grid.axes()[edge.axis];
        let gaps = FEWEST_GAPS.div_ceil(along.points() - 1);
        (1..gaps).map(move |at| {
            let [a, b] = self.ends(edge);
            let share = (at as f64 + SHIFT) / gaps as f64;
            let value = match along.scale() {
                Scale::Log => a * power(b / a, share),
                _ => a + share * (b - a),
            };
            Site { point: edge.point, moved: Some((edge.axis, value)) }
        })
    }

    /// At least one for each gap, in order.
    fn cuts(
        &mut self,
        edges: &[Edge],
        gaps: &[Gap],
        soundings: &Soundings,
        tallies: &[Tally],
    ) -> Vec<Cut> {
        let mut proved = self.prove(edges, gaps, soundings, tallies);
        proved.sort_by(|a, b| {
            a.gap.cmp(&b.gap).then(a.change.value.mid.total_cmp(&b.change.value.mid))
        });
        let mut proved = proved.into_iter().peekable();
        let mut cuts = Vec::with_capacity(gaps.len());
        for (gap, &Gap { edge, ends }) in gaps.iter().enumerate() {
            let [lo, hi] = ends.map(|end| soundings.values[end]);
            let mut reached = lo;
            // Of events that share a bracket one is kept, and then fails to explain it.
            while let Some(event) = proved.next_if(|event| event.gap == gap) {
                let value = event.change.value;
                let radius = self.radius(edges[edge].axis, value.mid);
                let values = [value.mid - radius, value.mid + radius];
                if 2.0 * value.reach() < radius && reached < values[0] && values[1] < hi {
                    reached = values[1];
                    cuts.push(Cut { gap, values, event: Some(event) });
                }
            }
            if reached == lo {
                cuts.push(Cut { gap, values: [lo.midpoint(hi); 2], event: None });
            }
        }
        cuts
    }

    /// Cuts each gap, and returns the parts.
    fn split(
        &mut self,
        edges: &[Edge],
        gaps: &[Gap],
        soundings: &mut Soundings,
        tallies: &mut [Tally],
    ) -> Vec<Gap> {
        let cuts = self.cuts(edges, gaps, soundings, tallies);
        let site = |cut: &Cut, side: usize| {
            let Edge { point, axis, .. } = edges[gaps[cut.gap].edge];
            Site { point, moved: Some((axis, cut.values[side])) }
        };
        let afters = cuts.iter().filter(|cut| cut.event.is_some()).map(|cut| site(cut, 1));
        let sites = Vec::from_iter(cuts.iter().map(|cut| site(cut, 0)).chain(afters));
        let first = soundings.values.len();
        let mut afters = first + cuts.len()..;
        self.sound(&sites, soundings);
        // The last part of each gap stays in its place.
        let mut parts = gaps.to_vec();
        for (Cut { gap, event, .. }, before) in cuts.into_iter().zip(first..) {
            let edge = gaps[gap].edge;
            let tally = &mut tallies[edge];
            let after = event.as_ref().and_then(|_| afters.next()).unwrap_or(before);
            match event {
                Some(event) if event.explains(soundings.get(before), soundings.get(after)) => {
                    tally.changes.push(event.change);
                }
                None if tally.halvings < HALVINGS => tally.halvings += 1,
                _ => tally.is_left = true,
            }
            let below = std::mem::replace(&mut parts[gap].ends[0], after);
            parts.push(Gap { edge, ends: [below, before] });
        }
        parts
    }

    fn sound(&mut self, sites: &[Site], soundings: &mut Soundings) {
        if sites.is_empty() {
            return;
        }
        let solved = self.prober.solve_roughly(sites).sites();
        let values = sites.iter().map(|site| site.moved.map_or(f64::NAN, |moved| moved.1));
        solved.zip(values).for_each(|(solved, value)| soundings.add(solved, value));
    }
}
