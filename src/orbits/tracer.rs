//! Grows the diagram of a line from seeds, and from those that its branches give.

use std::sync::Arc;

use super::branch::{Branch, Outcome};
use super::corrector::{Aim, Corrector};
use super::diagram::{Diagram, Stretch};
use super::face::Faces;
use super::halves::{first_half, is_run_twice};
use super::line::Line;
use super::metric::Metric;
use super::orbit::{Guess, Orbit};
use super::row::OrbitRow;
use super::seeds::{Seed, Start};
use super::span::{NEGLIGIBLE, Span};
use super::stepper::{self, Stepper};
use crate::bifurcation::{Event, EventKind};
use crate::dynamics::SwitchedEquations;
use crate::enclosure::Interval;
use crate::solve::{Detail, Site, Sites, SolvedChunk, Solver};

/// The points whose equilibria tell the usual size of each state.
const SIZE_SAMPLE: u32 = 8;
/// The branches that one call may start. A spiral towards a saddle-focus has no end of doublings.
const MAX_SEEDS: usize = 200;
/// The intervals that may be linearised for all that one seed leads to: a few seconds' worth.
const MAX_WORK: u64 = 1_000_000;
/// The end of a branch is extrapolated to a birth within this share of the parameter's reach.
const SAME_BIRTH: f64 = 1e-4;
/// An orbit that has moved farther than this from a guess that was an orbit itself is another.
const SAME_SEED: f64 = 0.3;

/// One worker's tools.
pub struct Tracer<'a> {
    pub solver: &'a Solver,
    pub faces: Faces,
    pub equations: SwitchedEquations,
    pub corrector: Corrector,
}

fn usual_sizes(solver: &Solver) -> Vec<f64> {
    let sweep = solver.sweep();
    let count = u64::from(SIZE_SAMPLE).min(sweep.grid().points()) as u32;
    let mut solved = SolvedChunk::default();
    solver.solve_sites(
        &Sites::Listed(&Site::sample(sweep.grid(), &[], count)),
        Detail::Rough,
        &mut solved,
    );
    let size = |(at, (lo, hi)): (usize, (f64, f64))| {
        let values = solved.state_columns()[at].iter().copied().chain(sweep.initial[at]);
        let mut sizes = Vec::from_iter(values.map(f64::abs).filter(|size| size.is_normal()));
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied().unwrap_or((0.1 * (hi - lo)).min(1.0))
    };
    sweep.domain().into_iter().enumerate().map(size).collect()
}

/// Whether a start that has failed stands for a branch that is known, or for a Hopf point.
fn is_redundant(start: &Start, diagram: &Diagram, line: &Line) -> bool {
    let (Start::Orbit(guess) | Start::Birth(guess) | Start::Invasion(guess)) = start;
    let Guess { face, curve, .. } = guess;
    let is_alike =
        |known: &Stretch| known.class.support == face.support && known.may_have(curve.period());
    if let Start::Orbit(_) = start {
        return Metric::of(face, curve, 1.0).amplitude < NEGLIGIBLE
            || diagram.at(curve.parameter).any(is_alike);
    }
    let near = Interval::around(curve.parameter, SAME_BIRTH * line.reach(curve.parameter));
    diagram
        .stretches
        .iter()
        .any(|known| known.is_tip && known.values.meets(near) && is_alike(known))
}

impl<'a> Tracer<'a> {
    pub fn new(solver: &'a Solver) -> Self {
        Self {
            solver,
            faces: Faces::new(solver.sweep(), solver.system(), usual_sizes(solver)),
            equations: SwitchedEquations::new(solver.sweep()),
            corrector: Corrector::default(),
        }
    }

    pub fn row(&self, orbit: &Orbit, line: &Line) -> OrbitRow {
        OrbitRow::of(orbit, line, self.equations.domain.len())
    }

    /// Whether the orbit lies on one of the diagram's first `stretches`.
    pub fn is_known(
        &mut self,
        orbit: &Orbit,
        stretches: usize,
        diagram: &Diagram,
        line: &Line,
    ) -> bool {
        diagram.holds(stretches, orbit, line, self.equations.domain.len(), &mut self.corrector)
    }

    /// The branches that start at the Hopf points among the `events` of equilibria on the line.
    pub fn start(&mut self, line: &Line<'a>, events: impl Iterator<Item = Event>) -> Diagram {
        let landmarks = Vec::from_iter(
            events.filter(|event| matches!(event.kind, EventKind::Hopf | EventKind::Fold)),
        );
        let hopf_points = landmarks.iter().filter(|event| event.kind == EventKind::Hopf);
        let seeds = Vec::from_iter(
            hopf_points
                .filter_map(|event| Seed::hopf(event, line, &mut self.faces, &mut self.corrector)),
        );
        let mut diagram = Diagram { landmarks, ..Diagram::default() };
        seeds.into_iter().for_each(|seed| self.grow(line, &mut diagram, seed));
        diagram
    }

    /// Adds all that a seed leads to.
    pub fn grow(&mut self, line: &Line<'a>, diagram: &mut Diagram, seed: Seed) {
        let last_work = self.corrector.work + MAX_WORK;
        let mut seeds = vec![seed];
        for count in 0.. {
            if seeds.is_empty() {
                break;
            }
            let Seed { start, doublings } = seeds.remove(0);
            let earlier = diagram.stretches.len();
            let mut branch = Branch {
                tracer: self,
                line,
                diagram,
                seeds: &mut seeds,
                doublings,
                earlier,
                last_work,
            };
            let (Start::Orbit(guess) | Start::Birth(guess) | Start::Invasion(guess)) = &start;
            if (count >= MAX_SEEDS || branch.is_spent() || branch.begin(&start).is_none())
                && !is_redundant(&start, diagram, line)
            {
                diagram.record(
                    EventKind::CycleEnd,
                    guess.curve.parameter,
                    self.guessed_row(guess, line),
                    line,
                );
            }
        }
    }

    /// What can be said of an orbit that Newton's method has failed on.
    pub fn guessed_row(&self, Guess { face, curve, sides, .. }: &Guess, line: &Line) -> OrbitRow {
        let orbit = Orbit {
            face: face.clone(),
            curve: curve.clone(),
            sides: sides.clone(),
            metric: Metric::of(face, curve, 1.0),
            tangent: Default::default(),
            demands: Vec::new(),
            lingers: [false; 2],
            multipliers: Default::default(),
            remeshings: Arc::new([]),
        };
        self.row(&orbit, line)
    }
}

impl Branch<'_, '_> {
    fn is_new(&mut self, orbit: &Orbit) -> bool {
        self.tracer.row(orbit, self.line).margin(&self.tracer.equations.domain) >= 0.0
            && !self.tracer.is_known(orbit, self.earlier, self.diagram, self.line)
    }

    /// Follows the branch from its start, unless it is known. `None` if the start leads to no orbit.
    fn begin(&mut self, start: &Start) -> Option<()> {
        let corrector = &mut self.tracer.corrector;
        let (guess, aim) = match start {
            Start::Birth(birth) => return self.begin_at_birth(birth),
            Start::Orbit(guess) => (guess, Aim::Guide),
            Start::Invasion(guess) => (guess, Aim::Nearest),
        };
        let orbit = corrector.settle(self.line, guess.clone(), aim)?;
        (aim == Aim::Nearest || orbit.distance_from(&guess.curve) < SAME_SEED).then_some(())?;
        if is_run_twice(&orbit) {
            let half = Guess::new(orbit.face, first_half(&orbit.curve), self.line);
            self.seeds.push(Seed::orbit(half, self.doublings.saturating_sub(1)));
            return Some(());
        }
        if !self.is_new(&orbit) {
            return Some(());
        }
        let value = orbit.parameter();
        let ends = [(); 2].map(|()| orbit.curve.clone());
        let own = Span::new(&orbit, ends, [&orbit.tangent; 2]);
        self.note(&Arc::new(own), [value.next_down(), value], Self::unstable(&orbit), [false; 2]);
        let back = Orbit { tangent: orbit.tangent.times_factor(-1.0), ..orbit.clone() };
        if self.follow(orbit, Stepper::new(stepper::FIRST)) != Outcome::Closes && aim == Aim::Guide
        {
            self.follow(back, Stepper::new(stepper::FIRST));
        }
        Some(())
    }

    fn begin_at_birth(&mut self, birth: &Guess) -> Option<()> {
        let (span, orbit) = Stepper::leave(birth, self.line, &mut self.tracer.corrector)?;
        let length = span.length;
        // A birth on an end of the line may lead straight out of it.
        let Some((span, orbit)) = self.within_window(span, orbit) else { return Some(()) };
        if self.is_new(&orbit) {
            let values = [birth.curve.parameter, orbit.parameter()];
            self.note(&Arc::new(span), values, Self::unstable(&orbit), [true, false]);
            self.follow(orbit, Stepper::new(length));
        }
        Some(())
    }
}
