//! Newton's method on the proposals of one kind, eight at a time.

use super::proposal::Proposal;
use crate::algebra::StateSet;
use crate::bifurcation::formulas::Common;
use crate::enclosure::{PACK, Pack, RealPack};
use crate::numeric::{PackedNewton, PackedSystem};

/// Newton's method is given up once it is so many widths of its gap away from it.
const ASTRAY: f64 = 3.0;
/// Newton steps from an end of a gap.
const STEPS: usize = 9;
/// A Newton step of this relative size leaves an error of about its square, and the proof is a step too.
const LAST_STEP: f64 = 1e-7;

/// A proposal in a gap.
pub struct Attempt<'a> {
    pub gap: usize,
    pub axis: usize,
    pub ends: [f64; 2],
    pub parameters: &'a [f64],
    pub proposal: Proposal<'a>,
}

impl Attempt<'_> {
    /// Attempts that agree in this share a formula.
    pub fn key(&self) -> (usize, Common, u32, StateSet) {
        let Proposal { event, label, .. } = self.proposal;
        (self.axis, event, label.piece, label.support)
    }
}

/// Where Newton's method leads each attempt in turn. One that has ended stays, whatever the other lanes do.
pub fn approach(system: &PackedSystem, live: &[usize], attempts: &[Attempt]) -> Vec<f64> {
    let mut newton = PackedNewton::<RealPack>::new(system);
    let mut roots = Vec::with_capacity(attempts.len() * system.unknowns);
    let mut middle = RealPack::ZERO;
    let mut floors = vec![RealPack::ZERO; system.unknowns];
    for batch in attempts.chunks(PACK) {
        for lane in 0..PACK {
            let Attempt { proposal, parameters, ends, .. } = &batch[lane.min(batch.len() - 1)];
            let states = live.iter().map(|&state| proposal.state[state]);
            let values = states.chain([proposal.value]).chain(parameters.iter().copied());
            newton.variables.iter_mut().zip(values).for_each(|(pack, x)| pack.set(lane, x));
            floors[live.len()].set(lane, ends[1] - ends[0]);
            middle.set(lane, ends[0].midpoint(ends[1]));
        }
        for (floor, start) in floors.iter_mut().zip(&newton.variables).take(live.len()) {
            *floor = start.size().if_above(RealPack::ZERO, start.size(), RealPack::splat(1.0));
        }
        let mut moving = RealPack::splat(1.0);
        for _ in 0..STEPS {
            for ((size, x), &floor) in newton.sizes.iter_mut().zip(&newton.variables).zip(&floors) {
                *size = x.size() + floor;
            }
            newton.linearise();
            newton.solve();
            let mut excess = RealPack::ZERO;
            for ((x, &step), size) in
                newton.variables.iter_mut().zip(&newton.residuals).zip(&newton.sizes)
            {
                *x = (*x - step).or_else(moving, *x);
                excess = excess.max(step.size() - size.times(LAST_STEP));
            }
            let distance = (newton.variables[live.len()] - middle).size();
            let reach = floors[live.len()].times(0.5 + ASTRAY);
            moving =
                reach.if_above(distance, excess.or_else(moving, RealPack::ZERO), RealPack::ZERO);
            if moving.0 == [0.0; PACK] {
                break;
            }
        }
        let unknowns = &newton.variables[..system.unknowns];
        (0..batch.len()).for_each(|lane| roots.extend(unknowns.iter().map(|x| x.get(lane))));
    }
    roots
}
