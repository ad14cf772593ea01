//! The collocation equations, linearised, with the stages of each interval solved for.
//!
//! On an interval of duration `h` with the values `u`, they are `Σₖ Dₛₖ uₖ = h f(uₛ, p)` at each
//! stage `s`. What is left of an interval is its response: the change of every stage for a change of
//! its start, of `ln h` and of the parameter, and for none.

use std::sync::Arc;

use super::curve::{Curve, combined};
use super::face::{Face, Invader, Stages};
use super::scheme::{NODES, SCHEME, STAGES};
use crate::enclosure::{Pack, RealPack, keep_packs_whole};
use crate::expr::batch::vectorised;

/// The columns of a response that follow those for the start.
pub const BY_DURATION: usize = 0;
pub const BY_PARAMETER: usize = 1;
pub const BY_NOTHING: usize = 2;
pub const FURTHER_COLUMNS: usize = 3;

/// Every list is by pack.
#[derive(Default)]
pub struct Collocation {
    face: Option<Arc<Face>>,
    slots: Vec<Stages>,
    outputs: Vec<usize>,
    matrix: Vec<RealPack>,
    values: Vec<[RealPack; NODES]>,
    pub durations: Vec<RealPack>,
    /// Row by row, for each stage and unknown.
    pub responses: Vec<RealPack>,
    /// The curve's own velocity at the end of each interval. In a stiff model the rates at a guess
    /// point anywhere.
    pub velocities: Vec<RealPack>,
    /// The Jacobian at the end of each interval, row by row.
    pub jacobians: Vec<RealPack>,
    /// Its lanes add up to the integral of the Jacobian's trace.
    pub divergence: RealPack,
}

/// Sets the rows of one stage but for their further columns. `width` is that of the whole matrix.
#[inline(always)]
fn set_stage(
    rows: &mut [RealPack],
    n: usize,
    width: usize,
    stage: usize,
    jacobian: impl Fn(usize) -> RealPack,
) {
    let slopes = &SCHEME.slopes[stage + 1];
    for (own, row) in rows[stage * n * width..][..n * width].chunks_exact_mut(width).enumerate() {
        for entry in &mut *row {
            *entry = RealPack::ZERO;
            keep_packs_whole();
        }
        for other in 0..STAGES {
            row[other * n + own] = RealPack::splat(slopes[other + 1]);
            keep_packs_whole();
        }
        row[STAGES * n + own] = RealPack::splat(-slopes[0]);
        for (column, entry) in row[stage * n..][..n].iter_mut().enumerate() {
            *entry = *entry - jacobian(own * n + column);
            keep_packs_whole();
        }
    }
}

/// The columns that are worked on at once, in registers.
const BLOCK: usize = 5;

/// Subtracts from `W` columns of a row the rows of `others`, each times its one of the `factors`,
/// and then scales them.
#[inline(always)]
fn combine<const W: usize>(
    own: &mut [RealPack],
    factors: &[RealPack],
    others: &[RealPack],
    width: usize,
    scale: RealPack,
) {
    let Some(own) = own.first_chunk_mut::<W>() else { return };
    let mut sums = *own;
    for (&factor, other) in factors.iter().zip(others.chunks(width)) {
        let Some(other) = other.first_chunk::<W>() else { return };
        for at in 0..W {
            sums[at] = sums[at] - factor * other[at];
        }
        keep_packs_whole();
    }
    for at in 0..W {
        own[at] = sums[at] * scale;
    }
}

/// The same for all of `own`.
#[inline(always)]
fn combine_all(
    own: &mut [RealPack],
    factors: &[RealPack],
    others: &[RealPack],
    width: usize,
    scale: RealPack,
) {
    let mut done = 0;
    while done < own.len() {
        let others = others.get(done..).unwrap_or_default();
        let rest = &mut own[done..];
        done += match rest.len() {
            1 => {
                combine::<1>(rest, factors, others, width, scale);
                1
            }
            2..BLOCK => {
                combine::<2>(rest, factors, others, width, scale);
                2
            }
            _ => {
                combine::<BLOCK>(rest, factors, others, width, scale);
                BLOCK
            }
        };
    }
}

/// Solves for the columns to the right of the square part, by Crout's method. The mesh keeps growth
/// within an interval so small that the diagonal can serve as the pivots.
#[inline(always)]
fn eliminate(matrix: &mut [RealPack], size: usize, width: usize) {
    let one = RealPack::splat(1.0);
    for k in 0..size {
        let (above, row) = matrix[..(k + 1) * width].split_at_mut(k * width);
        let (lower, upper) = row.split_at_mut(k + 1);
        for (column, other) in above.chunks_exact(width).enumerate() {
            let factor = lower[column];
            for (entry, &other) in lower[column + 1..].iter_mut().zip(&other[column + 1..]) {
                *entry = *entry - factor * other;
                keep_packs_whole();
            }
        }
        combine_all(
            upper,
            &lower[..k],
            above.get(k + 1..).unwrap_or_default(),
            width,
            lower[k].reciprocal(),
        );
    }
    for k in (0..size - 1).rev() {
        let (row, below) = matrix[k * width..].split_at_mut(width);
        let (factors, further) = row.split_at_mut(size);
        combine_all(further, &factors[k + 1..], &below[size..], width, one);
    }
}

impl Collocation {
    /// The curve's parameter is the one at `axis`, and is among the `parameters`.
    #[inline(never)]
    pub fn linearise(
        &mut self,
        face: &Arc<Face>,
        curve: &Curve,
        modes: &[RealPack],
        parameters: &[f64],
        axis: usize,
    ) {
        if !self.face.as_ref().is_some_and(|known| Arc::ptr_eq(known, face)) {
            self.face = Some(face.clone());
            self.slots = Face::slots(&face.rates);
            self.outputs = face.rates.outputs().collect();
        }
        let n = face.unknowns();
        let size = STAGES * n;
        let width = size + n + FURTHER_COLUMNS;
        self.divergence = RealPack::ZERO;
        self.matrix.resize(size * width, RealPack::ZERO);
        self.values.resize(n, [RealPack::ZERO; NODES]);
        for list in
            [&mut self.durations, &mut self.responses, &mut self.velocities, &mut self.jacobians]
        {
            list.clear();
        }
        vectorised(
            #[inline(always)]
            || {
                face.set_parameters(&mut self.slots, parameters);
                for pack in 0..curve.packs() {
                    face.set_pack(&mut self.slots, curve, modes, pack);
                    face.rates.run_roughly(&mut self.slots);
                    self.assemble(face, curve, pack, axis);
                    eliminate(&mut self.matrix, size, width);
                    for row in self.matrix.chunks_exact(width) {
                        for &entry in &row[size..] {
                            self.responses.push(entry);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn assemble(&mut self, face: &Face, curve: &Curve, pack: usize, axis: usize) {
        let Self { slots, outputs, matrix, values, .. } = self;
        let scheme = &*SCHEME;
        let n = face.unknowns();
        let width = NODES * n + FURTHER_COLUMNS;
        let durations = curve.log_durations(pack).exp();
        self.durations.push(durations);
        for (unknown, nodes) in values.iter_mut().enumerate() {
            *nodes = curve.nodes(pack, unknown);
            self.velocities.push(combined(nodes, &scheme.slopes[STAGES]) / durations);
        }
        for stage in 0..STAGES {
            for unknown in 0..n {
                let slope = slots[outputs[n + unknown * (n + 1)]][stage];
                self.divergence = self.divergence + slope * durations.times(scheme.weights[stage]);
                keep_packs_whole();
            }
            set_stage(
                matrix,
                n,
                width,
                stage,
                #[inline(always)]
                |entry| slots[outputs[n + entry]][stage] * durations,
            );
            for (unknown, nodes) in values.iter().enumerate() {
                let further = &mut matrix[(stage * n + unknown) * width + NODES * n..];
                let advance = slots[outputs[unknown]][stage] * durations;
                further[BY_DURATION] = advance;
                further[BY_PARAMETER] =
                    slots[outputs[(1 + n + axis) * n + unknown]][stage] * durations;
                further[BY_NOTHING] = advance - combined(nodes, &scheme.slopes[stage + 1]);
                keep_packs_whole();
            }
        }
        for &slot in &outputs[n..n + n * n] {
            self.jacobians.push(slots[slot][STAGES - 1]);
        }
    }

    /// Writes the change of the whole curve. The `causes` are, by pack, the changes of the start and
    /// then of the logarithm of the duration. `forcing` is the factor of the residuals.
    #[inline(never)]
    pub fn respond(&self, causes: &[RealPack], parameter: f64, forcing: f64, change: &mut Curve) {
        let n = causes.len() / self.durations.len() - 1;
        let columns = n + FURTHER_COLUMNS;
        change.unknowns = n;
        change.parameter = parameter;
        change.data.resize(self.durations.len() * change.height(), RealPack::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (pack, causes) in causes.chunks_exact(n + 1).enumerate() {
                    let rows = change.rows_mut(pack);
                    let responses =
                        self.responses[pack * STAGES * n * columns..].chunks_exact(columns);
                    for (row, response) in rows[..STAGES * n].iter_mut().zip(responses) {
                        let mut sum = response[n + BY_PARAMETER].times(parameter)
                            + response[n + BY_NOTHING].times(forcing);
                        for (&factor, &cause) in response.iter().zip(causes) {
                            sum = sum + factor * cause;
                            keep_packs_whole();
                        }
                        *row = sum;
                    }
                    rows[STAGES * n] = causes[n];
                }
            },
        );
    }
}

/// For each pack, the matrices by which small amounts of an invader grow over its intervals, row by
/// row. `jacobians` is its Jacobian along the orbit.
pub fn transfers(invader: &Invader, jacobians: &Curve) -> Vec<RealPack> {
    let n = invader.states.len();
    let width = NODES * n;
    let mut matrix = vec![RealPack::ZERO; STAGES * n * width];
    let mut transfers = Vec::new();
    for (pack, durations) in jacobians.durations().into_iter().enumerate() {
        for stage in 0..STAGES {
            let entries = &jacobians.rows(pack)[stage * n * n..];
            set_stage(&mut matrix, n, width, stage, |entry| entries[entry] * durations);
        }
        eliminate(&mut matrix, STAGES * n, width);
        for row in matrix.chunks_exact(width).skip((STAGES - 1) * n) {
            transfers.extend_from_slice(&row[STAGES * n..]);
        }
    }
    transfers
}
