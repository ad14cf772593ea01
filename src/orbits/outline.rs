//! Orbits for figures, which need them between the grid points too.

use super::corrector::Aim;
use super::curve::Values;
use super::diagram::Stretch;
use super::line::Line;
use super::row::OrbitRow;
use super::scheme::SCHEME;
use super::skeleton::{Memory, Skeleton};
use crate::solve::Solver;

/// The straight pieces that stand for a stretch. Its cubic is true to far less than a pixel.
const PIECES: u32 = 8;

/// A part of a branch with one stability.
pub struct Outline {
    pub is_stable: bool,
    /// Each orbit with its value of the parameter. The multipliers are left out.
    pub orbits: Vec<(f64, OrbitRow)>,
}

/// The branches on the line along a continuous `axis` through `point`.
pub fn outlines(solver: &Solver, axis: usize, point: u64) -> Vec<Outline> {
    let mut skeleton = Skeleton::new(solver, &Memory::default());
    let line = Line::through(skeleton.grid(), axis, point);
    let mut outlines: Vec<Outline> = Vec::new();
    for Stretch { span, class, shares: [from, to], .. } in skeleton.diagram(&line, None).stretches {
        let orbits = Vec::from_iter((0..=PIECES).map(|piece| {
            let guess = span
                .guess_with(span.curve(from + (to - from) * f64::from(piece) / f64::from(PIECES)));
            (guess.curve.parameter, skeleton.tracer.guessed_row(&guess, &line))
        }));
        let is_stable = class.unstable == 0;
        let leads_on = |outline: &&mut Outline| {
            outline.is_stable == is_stable
                && outline.orbits.last().is_some_and(|last| last.1.is_same(&orbits[0].1))
        };
        match outlines.last_mut().filter(leads_on) {
            Some(outline) => outline.orbits.extend(orbits.into_iter().skip(1)),
            None => outlines.push(Outline { is_stable, orbits }),
        }
    }
    outlines
}

/// One turn of each unstable orbit that the Hopf points of a sweep with one axis lead to at `value`.
pub fn unstable_turns(solver: &Solver, value: f64) -> Vec<(OrbitRow, Vec<Values>)> {
    let mut skeleton = Skeleton::new(solver, &Memory::default());
    let line = Line::through(skeleton.grid(), 0, 0);
    let diagram = skeleton.remembered(&line, false);
    let tracer = &mut skeleton.tracer;
    let turn = |stretch: &Stretch| {
        let orbit = stretch.span.at(value, Aim::Row, &line, &mut tracer.corrector)?;
        let row = tracer.row(&orbit, &line);
        let derived = orbit.face.derived_along(&orbit.curve, &line.parameters(value));
        let places =
            (0..orbit.curve.intervals()).flat_map(|at| SCHEME.nodes.map(|share| (at, share)));
        let states = places.map(|(interval, share)| {
            let mut state = row.state.clone();
            orbit.face.write_states([&orbit.curve, &derived], interval, share, &mut state);
            state
        });
        let states = states.collect();
        Some((row, states))
    };
    diagram.at(value).filter(|stretch| stretch.class.unstable > 0).filter_map(turn).collect()
}
