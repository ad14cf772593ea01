//! The attractors at one point, and which of them a solution has reached.

use super::swarm::{Stride, Verdict};
use super::{Basin, Destiny};
use crate::algebra::StateSet;
use crate::dynamics::cycles::is_repeat;
use crate::dynamics::fate::{Attractor, Fate, FateClassifier, Patience};
use crate::dynamics::field::VectorField;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::record::distance;
use crate::dynamics::tolerance::{COARSE_STEP, SAME_CYCLE};
use crate::enclosure::Interval;
use crate::solve::Equilibrium;

/// A stable equilibrium has caught a solution that is within this share of the scales,
const CAUGHT: f64 = 1e-4;
/// and within this share of the way to any other equilibrium.
const CLEAR: f64 = 1e-2;
/// A solution that has stopped this near an equilibrium is at it. Without a stable eigenvalue the
/// approach is slow.
const STOPPED_AT: f64 = 1e-3;
/// A state below this share of its scale is absent from a place that no solver has listed.
const ABSENT: f64 = 1e-7;
/// A solution so many times larger than every start and equilibrium has escaped.
const ESCAPE: f64 = 1e6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Equilibrium(usize),
    /// At rest on a continuum, a switch or a place of 0/0, with these states present.
    Elsewhere(StateSet),
    Attractor(usize),
    Other(Destiny),
}

/// What is known of the attractors at one point.
pub struct Landscape<'a> {
    field: &'a VectorField<'a>,
    equilibria: &'a [Equilibrium],
    pub scales: Vec<f64>,
    size: f64,
    /// For each stable equilibrium, its position and the distance within which it catches.
    traps: Vec<(usize, f64)>,
    attractors: Vec<Attractor>,
    /// For each of those that is periodic, its position and the state whose peaks are compared.
    markers: Vec<(usize, usize)>,
}

impl<'a> Landscape<'a> {
    pub fn new(
        field: &'a VectorField<'a>,
        equilibria: &'a [Equilibrium],
        ranges: &[Interval],
    ) -> Self {
        let scales = Vec::from_iter(ranges.iter().map(|range| range.hi - range.lo));
        let places = equilibria.iter().flat_map(|rest| rest.state.iter().map(|x| x.abs()));
        let size = places.chain(ranges.iter().map(|range| range.magnitude())).fold(1.0, f64::max);
        let trap = |(at, own): (usize, &Equilibrium)| {
            let others = equilibria.iter().enumerate().filter(|other| other.0 != at);
            let gaps = others.map(|other| CLEAR * distance(&own.state, &other.1.state, &scales));
            (at, gaps.fold(CAUGHT, f64::min))
        };
        let traps = equilibria
            .iter()
            .enumerate()
            .filter(|rest| rest.1.kind.is_stable())
            .map(trap)
            .collect();
        Self { field, equilibria, scales, size, traps, attractors: Vec::new(), markers: Vec::new() }
    }

    pub fn judge(&self, stride: &Stride) -> Verdict<End> {
        let state = &stride.states[1];
        if !self.field.contains(state) {
            // Only a step's error crosses a bound at which the flow does not point outwards.
            let edge = self.field.clamped(state);
            let mut rates = vec![0.0; edge.len()];
            self.field.unheld_rates(&edge, &mut rates);
            let leaves = (0..edge.len()).any(|at| {
                (state[at] - edge[at]).signum() * rates[at] > 0.0 && state[at] != edge[at]
            });
            return if leaves {
                Verdict::Ends(End::Other(Destiny::Leaves))
            } else {
                Verdict::Unsound
            };
        }
        if state.iter().any(|value| value.abs() > ESCAPE * self.size) {
            return Verdict::Ends(End::Other(Destiny::Diverges));
        }
        let catches = |&&(at, reach): &&(usize, f64)| {
            let gaps = state.iter().zip(&self.equilibria[at].state).zip(&self.scales);
            gaps.into_iter().all(|((a, b), scale)| (a - b).abs() < reach * scale)
        };
        if let Some(&(at, _)) = self.traps.iter().find(catches) {
            return Verdict::Ends(End::Equilibrium(at));
        }
        let joins = |&&(at, marker): &&(usize, usize)| {
            let Attractor { record, units, .. } = &self.attractors[at];
            stride.rates[0][marker] > 0.0 && stride.rates[1][marker] <= 0.0 && {
                let peak = stride.at(stride.peak(marker));
                record.peaks[marker]
                    .iter()
                    .any(|known| distance(&known.state, &peak, units) < SAME_CYCLE)
            }
        };
        self.markers
            .iter()
            .find(joins)
            .map_or(Verdict::GoesOn, |found| Verdict::Ends(End::Attractor(found.0)))
    }

    /// The end of one solution, and its state then.
    pub fn follow_alone(&mut self, start: &[f64], dimension: usize) -> (End, Vec<f64>) {
        let Self { field, equilibria, size, .. } = *self;
        let classifier = FateClassifier {
            field,
            equilibria,
            known: &self.attractors,
            dimension,
            size,
            patience: Patience::Full,
        };
        let (fate, state) = classifier.fate(start);
        let end = match fate {
            Fate::ComesToRest(listed) => {
                let gap = |at: &usize| distance(&state, &equilibria[*at].state, &self.scales);
                let nearest = (0..equilibria.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
                let listed = listed.or(nearest.filter(|at| gap(at) < STOPPED_AT));
                listed.map_or_else(|| End::Elsewhere(self.present(&state)), End::Equilibrium)
            }
            Fate::JoinsKnownAttractor(at) => End::Attractor(at),
            Fate::Reaches(new) => End::Attractor(self.learn(*new)),
            Fate::LeavesDomain => End::Other(Destiny::Leaves),
            Fate::BlowsUp => End::Other(Destiny::Diverges),
            Fate::BecomesUndefined | Fate::Unsettled => End::Other(Destiny::Unsettled),
        };
        (end, state)
    }

    fn present(&self, state: &[f64]) -> StateSet {
        (0..state.len()).filter(|&at| state[at].abs() > ABSENT * self.scales[at]).collect()
    }

    fn learn(&mut self, new: Attractor) -> usize {
        self.attractors.iter().position(|known| is_repeat(&new, known)).unwrap_or_else(|| {
            let swing = |at: &usize| new.record.range(*at) / self.scales[*at];
            let peaking = (0..self.scales.len()).filter(|&at| !new.record.peaks[at].is_empty());
            let marker = peaking
                .max_by(|a, b| swing(a).total_cmp(&swing(b)))
                .filter(|_| new.period.is_some());
            self.markers.extend(marker.map(|marker| (self.attractors.len(), marker)));
            self.attractors.push(new);
            self.attractors.len() - 1
        })
    }

    /// The mean over one period, or over as long as an aperiodic attractor was watched.
    fn mean(&self, attractor: &Attractor) -> Vec<f64> {
        /// The nodes of Gauss's rule of three points, with their weights.
        const NODES: [(f64, f64); 3] =
            [(0.1127016653792583, 5.0), (0.5, 8.0), (0.8872983346207417, 5.0)];
        let record = &attractor.record;
        let peaks =
            record.peaks.iter().max_by_key(|peaks| peaks.len()).map_or(&[][..], Vec::as_slice);
        let mut sums = vec![0.0; self.scales.len()];
        let (Some(first), Some(last)) = (peaks.first(), peaks.last()) else { return sums };
        let mut integrator =
            Integrator::new(self.field, &self.field.clamped(&last.state), COARSE_STEP);
        // A halt only shortens the time that the mean is over.
        let _ =
            integrator.advance(attractor.period.unwrap_or(last.time - first.time), &mut |step| {
                for (share, weight) in NODES {
                    let state = step.at(step.from + share * (step.to - step.from));
                    sums.iter_mut()
                        .zip(state)
                        .for_each(|(sum, x)| *sum += x * weight / 18.0 * (step.to - step.from));
                }
                true
            });
        let present = self.present(&Vec::from_iter((0..sums.len()).map(|at| record.size(at))));
        (0..sums.len())
            .map(|at| if present.contains(at) { sums[at] / integrator.time } else { 0.0 })
            .collect()
    }

    /// The basin of some starts that have the same end, each with its last state.
    pub fn basin(&self, alike: &[(End, usize, Vec<f64>)]) -> Basin {
        let (destiny, state) = match alike[0].0 {
            End::Equilibrium(at) => (Destiny::Equilibrium, self.equilibria[at].state.clone()),
            End::Elsewhere(present) => {
                let mean =
                    |at: usize| alike.iter().map(|end| end.2[at]).sum::<f64>() / alike.len() as f64;
                (
                    Destiny::Equilibrium,
                    (0..self.scales.len())
                        .map(|at| if present.contains(at) { mean(at) } else { 0.0 })
                        .collect(),
                )
            }
            End::Attractor(at) => {
                let attractor = &self.attractors[at];
                (
                    attractor.period.map_or(Destiny::Aperiodic, |_| Destiny::Periodic),
                    self.mean(attractor),
                )
            }
            End::Other(destiny) => (destiny, Vec::new()),
        };
        let is_attractor = !state.is_empty()
            && alike.iter().all(|end| {
                !matches!(end.0, End::Elsewhere(_))
                    || distance(&end.2, &state, &self.scales) < STOPPED_AT
            });
        Basin { destiny, state, is_attractor, starts: alike.iter().map(|end| end.1).collect() }
    }
}
