//! Turns proved real roots into rows: those in the domain and in their piece, with their stability.

use smallvec::SmallVec;

use super::face::Face;
use super::faces::Faces;
use super::places::Places;
use crate::algebra::StateSet;
use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Column, LANES, Mask, first_lanes, lanes_of, lanes_where};
use crate::numeric::Root;
use crate::solve::job::Job;
use crate::solve::{Detail, Label, SiteIndex};
use crate::stability::Kind;

/// The relative error to which a real root is proved: a tenth of what a row may have.
pub const REAL_TOLERANCE: f64 = 1e-10;

struct Row {
    place: usize,
    label: Label,
    /// Where its columns start among the values.
    first: usize,
    /// Its state, if that is zero where its face's need not be. Another face may have it too.
    on_rim: Vec<Ball>,
}

impl Row {
    fn repeats(&self, other: &Self) -> bool {
        let mut pairs = self.on_rim.iter().zip(&other.on_rim);
        !self.on_rim.is_empty()
            && !other.on_rim.is_empty()
            && pairs.all(|(&own, &other)| !(own - other).is_nonzero())
    }
}

pub struct Rows<'a> {
    faces: &'a Faces,
    places: &'a Places,
    domain: Vec<Interval>,
    /// The states, then the symbols.
    variables: Vec<Column>,
    /// The place of each lane that waits to be assessed.
    waiting: Vec<usize>,
    rows: Vec<Row>,
    values: Vec<f64>,
    /// For each place, whether an equilibrium there may be singular.
    pub is_degenerate: Vec<bool>,
}

/// A state that cannot be told from zero or from a bound is put on it. `None` outside the range.
fn confined(state: Ball, range: Interval) -> Option<Ball> {
    let marks = [0.0, range.lo, range.hi].into_iter().filter(|mark| mark.is_finite());
    let near = marks.map(Ball::rounded).find(|&mark| !(state - mark).is_nonzero());
    Some(near.unwrap_or(state)).filter(|state| range.contains(state.mid))
}

impl<'a> Rows<'a> {
    pub fn new(faces: &'a Faces, places: &'a Places) -> Self {
        let system = &faces.system;
        Self {
            faces,
            places,
            variables: vec![Column::ZERO; system.states + system.ranges.len()],
            domain: system.domain.iter().map(|bounds| bounds.nearest()).collect(),
            waiting: Vec::new(),
            rows: Vec::new(),
            values: Vec::new(),
            is_degenerate: vec![false; places.count()],
        }
    }

    /// Adds a face's roots, each with its place.
    pub fn add<'b>(
        &mut self,
        face: &Face,
        roots: impl Iterator<Item = (usize, Root<'b, f64>)>,
        job: &mut Job,
    ) {
        // Such a face is there only for the roots that others inherit.
        let absent = StateSet::first(self.domain.len()) - face.support;
        if absent.iter().any(|state| !self.domain[state].contains(0.0)) {
            return;
        }
        let mut is_first = true;
        for (place, root) in roots {
            let state = |(at, &state): (usize, &usize)| {
                confined(Ball { mid: root.centre[at], rad: root.radii[at] }, self.domain[state])
            };
            let Some(states) =
                face.live.iter().enumerate().map(state).collect::<Option<SmallVec<[Ball; 16]>>>()
            else {
                continue;
            };
            // On the zero of a state that was divided out, it meets the root of a face within.
            if face
                .live
                .iter()
                .zip(&states)
                .any(|(&state, x)| x.mid == 0.0 && face.divided.contains(state))
            {
                self.is_degenerate[place] = true;
                continue;
            }
            let (columns, symbols) = self.variables.split_at_mut(self.domain.len());
            if std::mem::take(&mut is_first) {
                columns.fill(Column::ZERO);
            }
            let lane = self.waiting.len();
            face.live.iter().zip(states).for_each(|(&state, x)| columns[state].set(lane, x));
            symbols
                .iter_mut()
                .zip(self.places.symbols(place))
                .for_each(|(column, symbol)| column.set(lane, symbol.ball));
            self.waiting.push(place);
            if self.waiting.len() == LANES {
                self.assess(face, job);
            }
        }
        if !self.waiting.is_empty() {
            self.assess(face, job);
        }
    }

    /// The waiting lanes that lie in the piece, those on a switch, and each lane's sheet.
    fn check(&self, face: &Face, job: &mut Job) -> (Mask, Mask, [u32; LANES]) {
        let piece = &self.faces.system.pieces[face.piece];
        let mut lanes = first_lanes(self.waiting.len());
        let outputs = face.checks.run(&self.variables, lanes, &mut job.space.registers);
        let mut columns = (0..face.checks.output_count()).map(|output| outputs.column(output));
        let mut on_switch = 0;
        for (switch, column) in piece.switches.iter().zip(&mut columns) {
            let (positive, negative) = column.signs(lanes);
            let unsigned = lanes & !(positive | negative);
            lanes = if switch.positive { positive } else { negative }
                | if switch.closed { unsigned } else { 0 };
            on_switch |= if piece.graph.depends_on_first(switch.test, self.domain.len()) {
                unsigned
            } else {
                0
            };
        }
        let mut sheets = [0; LANES];
        for (factor, column) in (0..piece.factors.len()).zip(&mut columns) {
            let vanishing = lanes_where(lanes, |lane| !column.get(lane).is_nonzero());
            lanes_of(vanishing).for_each(|lane| sheets[lane] ^= 1 << (factor % 32));
        }
        for partial in columns {
            lanes = lanes_where(lanes, |lane| partial.mid[lane].is_finite());
        }
        (lanes, on_switch, sheets)
    }

    fn assess(&mut self, face: &Face, job: &mut Job) {
        let system = &self.faces.system;
        let (lanes, on_switch, sheets) = self.check(face, job);
        let space = &mut *job.space;
        if lanes != 0 {
            let demand = job.detail.demand(true);
            space.assessment.assess(
                face.linearisation(system),
                &self.variables,
                lanes,
                demand,
                &mut space.registers,
            );
            for (class, kind, unstable) in space.assessment.classes() {
                for lane in lanes_of(class) {
                    let states = &self.variables[..system.states];
                    let place = self.waiting[lane];
                    let label = Label {
                        support: face
                            .live
                            .iter()
                            .copied()
                            .filter(|&state| states[state].mid[lane] != 0.0)
                            .collect(),
                        piece: system.pieces[face.piece].tag,
                        sheet: sheets[lane],
                        kind: if on_switch >> lane & 1 == 1 { Kind::Nonsmooth } else { kind },
                        unstable: unstable as u16,
                    };
                    self.is_degenerate[place] |= kind == Kind::NonHyperbolic;
                    let on_rim = states.iter().filter(|_| label.support != face.support);
                    let on_rim = on_rim.map(|column| column.get(lane)).collect();
                    self.rows.push(Row { place, label, first: self.values.len(), on_rim });
                    if job.detail != Detail::Labels {
                        let columns =
                            states.iter().map(|column| &column.mid).chain(space.assessment.parts());
                        self.values.extend(columns.map(|column| column[lane]));
                    }
                }
            }
        }
        self.waiting.clear();
    }

    /// Gives each place's rows to the site at its position, unless it is `skipped`.
    pub fn commit(mut self, positions: &[SiteIndex], skipped: &[usize], job: &mut Job) {
        self.rows.sort_by_key(|row| row.place);
        for rows in self.rows.chunk_by(|a, b| a.place == b.place) {
            let place = rows[0].place;
            let is_new = |at: usize| !rows[..at].iter().any(|earlier| rows[at].repeats(earlier));
            let rows: SmallVec<[&Row; 16]> = (0..rows.len())
                .filter(|&at| rows[at].on_rim.is_empty() || is_new(at))
                .map(|at| &rows[at])
                .collect();
            if !skipped.contains(&place) {
                job.out.add(
                    &positions[place..=place],
                    rows.iter().map(|row| row.label),
                    |row, column| &self.values[rows[row].first + column..][..1],
                );
            }
        }
    }
}
