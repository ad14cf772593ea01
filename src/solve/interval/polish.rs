//! Turns the roots proved for a tile into rows at a batch of its points.

use smallvec::SmallVec;

use super::Region;
use super::face::{Check, Face};
use super::newton::refine;
use super::search::FaceLedger;
use crate::enclosure::{Ball, Interval};
use crate::expr::batch::{Mask, lanes_of, lanes_where};
use crate::solve::job::{Job, Pending};
use crate::solve::{Label, SiteIndex, Status};
use crate::stability::Kind;

struct Polishing<'a, 'b> {
    faces: &'a [Face],
    ledgers: &'a [FaceLedger],
    job: &'a mut Job<'b>,
    /// Lanes in which something could not be decided.
    unsure: Mask,
}

/// Adds the rows, and returns the lanes that it left out as unsure. With `is_final` it leaves none
/// out, and marks those `incomplete`.
pub fn polish(
    faces: &[Face],
    ledgers: &[FaceLedger],
    positions: &[SiteIndex],
    is_final: bool,
    job: &mut Job,
) -> Mask {
    let all = job.load(positions);
    mark_whole_numbers(positions, job);
    let mut batch = Polishing { faces, ledgers, job, unsure: 0 };
    for (at, (face, ledger)) in faces.iter().zip(ledgers).enumerate() {
        for root in ledger.roots.iter().filter(|root| {
            face.unpinned.iter().all(|&state| root.region[state].meets(face.start[state]))
        }) {
            batch.pin(face, all);
            batch.unsure |= refine(face, root, all, batch.job);
            batch.complete(face, all);
            if !is_final {
                batch.require_digits(face, all);
            }
            batch.conclude(at, all, false);
        }
        for cluster in &ledger.clusters {
            batch.pin(face, all);
            face.live.iter().for_each(|&state| {
                batch.job.space.variables[state].fill(all, |_| cluster.region[state].into())
            });
            batch.conclude(at, all, !cluster.has_root);
        }
    }
    let unsure = batch.unsure;
    let sure = if is_final { all } else { all & !unsure };
    job.commit(positions, sure);
    if ledgers.iter().any(|ledger| ledger.continuum) {
        lanes_of(sure).for_each(|lane| job.out.degrade(positions[lane], Status::Continuum));
    }
    lanes_of(sure & unsure).for_each(|lane| job.out.degrade(positions[lane], Status::Incomplete));
    all & !sure
}

/// Takes the rounding error from the parameters that are whole numbers.
fn mark_whole_numbers(positions: &[SiteIndex], job: &mut Job) {
    for (axis, column) in job.space.variables[job.system.states..].iter_mut().enumerate() {
        for (lane, &at) in positions.iter().enumerate() {
            if column.mid[lane] == f64::from(column.mid[lane] as i8) {
                column.set(lane, job.sites.get(at).ball(job.grid, axis));
            }
        }
    }
}

impl Polishing<'_, '_> {
    fn pin(&mut self, face: &Face, lanes: Mask) {
        face.pinned()
            .for_each(|(state, value)| self.job.space.variables[state].fill(lanes, |_| value));
    }

    /// Gives the dependent states their values.
    fn complete(&mut self, face: &Face, lanes: Mask) {
        let space = &mut *self.job.space;
        face.dependent_values.run(&space.variables, lanes, &mut space.registers);
        face.dependent_values.store(&face.dependent, lanes, &mut space.variables, &space.registers);
    }

    /// Sums of equations, and bounds that hold for a whole tile, can cost a small state its digits.
    /// Such a lane is unsure, unless its root is certainly outside the domain.
    fn require_digits(&mut self, face: &Face, lanes: Mask) {
        let tolerance = self.job.detail.tolerance();
        let variables = &self.job.space.variables;
        let at = |state: usize, lane: usize| variables[state].get(lane);
        let accurate = face.unpinned.iter().fold(lanes, |kept, &state| {
            lanes_where(kept, |lane| at(state, lane).is_within(tolerance))
        });
        for lane in lanes_of(lanes & !accurate) {
            let inside =
                face.unpinned.iter().all(|&state| face.start[state].meets(at(state, lane).into()));
            // A root with every unknown zero is exact, or is another face's.
            let at_zero = !face.live.is_empty()
                && face.live.iter().all(|&state| !at(state, lane).is_nonzero());
            let is_on = |&inner: &usize| {
                let mut pins = self.faces[inner].pinned();
                pins.all(|(state, value)| !(at(state, lane) - value).is_nonzero())
            };
            let is_known = face.dependent.is_empty() && face.within.iter().any(is_on);
            self.unsure |= Mask::from(inside && !at_zero && !is_known) << lane;
        }
    }

    /// Keeps the lanes whose root is this face's and lies in the domain. A state that cannot be told
    /// from zero or from a bound is put on it.
    fn within_domain(&mut self, face: &Face, mut lanes: Mask) -> Mask {
        let variables = &mut self.job.space.variables;
        let mut snapped = 0;
        for &state in &face.unpinned {
            let column = &mut variables[state];
            let range = self.job.system.domain[state].nearest();
            for mark in [0.0, range.lo, range.hi]
                .into_iter()
                .filter(|&mark| mark.is_finite() && range.contains(mark))
            {
                let near = lanes
                    & !lanes_where(lanes, |lane| {
                        (column.get(lane) - Ball::rounded(mark)).is_nonzero()
                    });
                lanes_of(near).for_each(|lane| column.set(lane, Ball::rounded(mark)));
                snapped |= near;
            }
            lanes = lanes_where(lanes, |lane| range.contains(column.mid[lane]));
        }
        for lane in lanes_of(snapped & lanes) {
            let at = |state: usize| variables[state].mid[lane];
            let on_crossing =
                face.unpinned.iter().any(|&state| face.divided.contains(state) && at(state) == 0.0);
            if on_crossing
                || face.within.iter().any(|&inner| {
                    self.faces[inner].pins.iter().all(|&(state, value)| at(state) == value)
                })
            {
                lanes &= !(1 << lane);
            }
            // Where two families cross, rounding cannot tell one root from two.
            self.unsure |= Mask::from(on_crossing) << lane;
        }
        lanes
    }

    /// Keeps the lanes that lie in the piece and where the model is defined. Also returns those on
    /// a switch, and for each written factor those where it vanishes.
    fn within_piece(&mut self, face: &Face, mut lanes: Mask) -> (Mask, Mask, SmallVec<[Mask; 4]>) {
        let space = &mut *self.job.space;
        let checks = face.checks.run(&space.variables, lanes, &mut space.registers);
        let mut on_switch = if face.on_switch { lanes } else { 0 };
        let mut vanishing = SmallVec::new();
        for (check, column) in checks {
            let (positive, negative) = column.signs(lanes);
            let unsigned = lanes & !(positive | negative);
            let inexact =
                unsigned & !lanes_where(unsigned, |lane| column.get(lane).is_exactly_zero());
            match check {
                Check::Switch { switch, is_kink } => {
                    lanes = if switch.positive { positive } else { negative }
                        | if switch.closed { unsigned } else { 0 };
                    on_switch |= if is_kink { unsigned } else { 0 };
                    self.unsure |= inexact;
                }
                Check::Factor => vanishing.push(unsigned),
                Check::Divisor => {
                    lanes &= !unsigned;
                    self.unsure |= inexact;
                }
                Check::Partial => {
                    for lane in lanes_of(unsigned).filter(|&lane| !column.rad[lane].is_finite()) {
                        let mut region: Region = space
                            .variables
                            .iter()
                            .map(|column| Interval::from(column.get(lane)))
                            .collect();
                        match face.constraints.narrow(&mut region, &face.demands, &mut Vec::new()) {
                            true => self.unsure |= 1 << lane,
                            false => lanes &= !(1 << lane),
                        }
                    }
                }
            }
        }
        (lanes, on_switch, vanishing)
    }

    fn conclude(&mut self, at: usize, lanes: Mask, is_doubtful: bool) {
        let face = &self.faces[at];
        let lanes = self.within_domain(face, lanes);
        let (lanes, on_switch, vanishing) = self.within_piece(face, lanes);
        if lanes == 0 {
            return;
        }
        let states = self.job.system.states;
        let job = &mut *self.job;
        let space = &mut *job.space;
        space.assessment.assess(
            &face.linearisation,
            &space.variables,
            lanes,
            job.detail.demand(true),
            &mut space.registers,
        );
        let base = job.stage();
        let on_continuum = self
            .faces
            .iter()
            .zip(self.ledgers)
            .any(|(outer, ledger)| ledger.continuum && outer.within.contains(&at));
        let space = &mut *job.space;
        let present = space.variables[..states]
            .iter()
            .map(|column| lanes_where(lanes, |lane| column.mid[lane] != 0.0));
        let flags: SmallVec<[Mask; 12]> = present.chain([on_switch]).chain(vanishing).collect();
        for (mut class, kind, unstable) in space.assessment.classes() {
            while class != 0 {
                let lane = class.trailing_zeros();
                let alike = flags.iter().fold(class, |alike, flag| {
                    alike & if flag >> lane & 1 == 1 { *flag } else { !flag }
                });
                let is_set = |flag: usize| flags[flag] >> lane & 1 == 1;
                let kind = match kind {
                    _ if on_switch >> lane & 1 == 1 => Kind::Nonsmooth,
                    _ if is_doubtful && kind.is_hyperbolic() => Kind::NonHyperbolic,
                    kind => kind,
                };
                let support = (0..states).filter(|&state| is_set(state)).collect();
                let sheet = (states + 1..flags.len()).zip(0..).fold(0, |sheet, (flag, factor)| {
                    sheet ^ u32::from(is_set(flag)) << (factor % 32)
                });
                if kind.is_hyperbolic() || !on_continuum {
                    space.pending.push(Pending {
                        lanes: alike,
                        label: Label {
                            support,
                            piece: face.piece,
                            sheet,
                            kind,
                            unstable: unstable as u16,
                        },
                        base,
                    });
                }
                class &= !alike;
            }
        }
    }
}
