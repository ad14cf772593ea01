//! Spreads the points of the mesh so that every interval has the same small error.
//!
//! The demand of an interval is the number of intervals that should stand in its place.

use super::collocation::Collocation;
use super::curve::{Curve, combined, shifted};
use super::floquet::modulus;
use super::scheme::{NODES, SCHEME, STAGES};
use super::switches::Crossing;
use crate::enclosure::{PACK, Pack, RealPack};
use crate::expr::batch::vectorised;
use crate::linear::eigen::eigenvalues;

/// The error to aim at between the points of the mesh, as a share of each state's range. At the
/// points themselves, and so in the period, it is some hundred times less.
const TARGET_ERROR: f64 = 2e-7;
/// An orbit with a higher demand anywhere is solved again. Its error is then 11 times the target.
pub const MOST_DEMAND: f64 = 1.5;
/// A mesh is renewed before a step if some demand is above this, and is then made so much finer.
const MARGIN: f64 = 1.15;
/// No interval grows more than this at once, since its error says little of so long a one.
const LEAST_DEMAND: f64 = 0.3;
/// The most that a disturbance may grow or turn within an interval, in powers of e or radians.
/// The scheme then has its multiplier to 2e-5, and beyond twice this would take growth for decay.
const MOST_GROWTH: f64 = 2.5;
/// A disturbance that loses more than this share for each radian is gone before its turning matters.
const DAMPED: f64 = 0.3;
/// The powers of e by which an interval is sure to damp a fast decay, halved for a margin.
const DECAY_PER_INTERVAL: f64 = 1.5;
/// Enough for some dozen spikes in a period. A mesh that comes from a simulation may have more.
const MAX_INTERVALS: usize = 8192;
/// The error of the interval after a pin is not known, so it needs a neighbour on its own side.
const LEAST_BETWEEN_PINS: usize = 2;
/// The step of the difference that carries a change to a new mesh, where its length is about 1.
const DIFFERENCE: f64 = 1e-6;

/// Estimates the largest error within each interval, in the given units. That comes from the kink at
/// its start, where the polynomial is not made to meet the equations.
#[inline(never)]
pub fn estimate_errors(curve: &Curve, units: &[f64], errors: &mut Vec<RealPack>) {
    errors.clear();
    errors.resize(curve.packs(), RealPack::ZERO);
    let durations = curve.durations();
    vectorised(
        #[inline(always)]
        || {
            let scheme = &*SCHEME;
            let last = durations.len() - 1;
            for (unknown, unit) in units.iter().enumerate() {
                let mut before =
                    combined(&curve.nodes(last, unknown), &scheme.slopes[STAGES]) / durations[last];
                for (pack, (error, &duration)) in errors.iter_mut().zip(&durations).enumerate() {
                    let nodes = curve.nodes(pack, unknown);
                    let arrival = combined(&nodes, &scheme.slopes[STAGES]) / duration;
                    let kink =
                        shifted(before, arrival) * duration - combined(&nodes, &scheme.slopes[0]);
                    *error = error.max(kink.size().times(scheme.error_per_defect / unit));
                    before = arrival;
                }
            }
        },
    );
}

/// Whether the `errors` are within what [`MOST_DEMAND`] allows.
pub fn is_accurate(errors: &[RealPack]) -> bool {
    let limit = (0..NODES).fold(TARGET_ERROR, |limit, _| limit * MOST_DEMAND);
    errors.iter().flat_map(|pack| pack.0).all(|error| error <= limit)
}

/// What small disturbances do within an interval, in powers of e or radians.
#[derive(Default)]
pub struct Disturbances {
    /// The most that one changes which is not soon gone.
    lasting: f64,
    growth: f64,
    decay: f64,
}

impl Disturbances {
    /// Those that obey the matrix. They are left at zero if they cannot add to the `demand`.
    pub fn of(n: usize, duration: f64, demand: f64, entry: impl Fn(usize, usize) -> f64) -> Self {
        let row_sum = |row: usize| (0..n).map(|column| entry(row, column).abs()).sum::<f64>();
        let mut found = Self::default();
        if (0..n).all(|row| duration * row_sum(row) < demand * MOST_GROWTH) {
            return found;
        }
        for value in eigenvalues(n, entry).into_iter().map(|value| value * duration) {
            found.lasting = found.lasting.max(if value.re > -DAMPED * modulus(value) {
                modulus(value)
            } else {
                0.0
            });
            found.growth = found.growth.max(value.re);
            found.decay = found.decay.max(-value.re);
        }
        found
    }

    pub fn demand(&self) -> f64 {
        self.lasting / MOST_GROWTH
    }
}

/// With `for_product`, the mesh must also give the multipliers. A long interval damps fast decay by
/// only a few powers of e, so there must be enough of them to outweigh any growth elsewhere.
pub fn demands(
    collocation: &Collocation,
    errors: &[RealPack],
    units: &[f64],
    for_product: bool,
) -> Vec<f64> {
    const { assert!(NODES == 6, "the error grows as this power of an interval") };
    let n = units.len();
    let own = Vec::from_iter(
        errors
            .iter()
            .flat_map(|pack| pack.0)
            .map(|error| pxfm::f_cbrt((error / TARGET_ERROR).sqrt())),
    );
    let count = own.len();
    let demand = |at: usize| {
        let jacobian = &collocation.jacobians[at / PACK * n * n..];
        let entry = |row: usize, column: usize| {
            jacobian[row * n + column].get(at) * units[column] / units[row]
        };
        // An estimate may vanish by chance, where a high derivative changes sign.
        let beside = own[(at + count - 1) % count].min(own[(at + 1) % count]);
        let demand = own[at].max(0.7 * beside).max(LEAST_DEMAND);
        (demand, Disturbances::of(n, collocation.durations[at / PACK].get(at), demand, entry))
    };
    let all = Vec::from_iter((0..count).map(demand));
    let growth: f64 = all.iter().map(|own| own.1.growth).sum();
    let decay: f64 = all.iter().map(|own| own.1.decay).sum();
    let per_decay = if for_product && growth > MOST_GROWTH {
        (growth / DECAY_PER_INTERVAL / decay).min(0.5 / MOST_GROWTH)
    } else {
        0.0
    };
    all.into_iter()
        .map(|(demand, own)| demand.max(own.demand()).max(per_decay * own.decay))
        .collect()
}

/// Whether a new mesh is worth its cost before the next step.
pub fn is_stale(demands: &[f64]) -> bool {
    let needed = MARGIN * demands.iter().sum::<f64>();
    demands.iter().any(|&demand| demand > MARGIN) || needed < (demands.len() - PACK) as f64
}

/// A new mesh in terms of an old one. It serves every curve on that.
pub struct Remeshing {
    places: Vec<f64>,
    /// On the new mesh.
    pub pins: Vec<Crossing>,
}

impl Remeshing {
    /// A mesh as fine as the old one, with points at other `crossings`.
    pub fn repinning(intervals: usize, crossings: &[Crossing]) -> Option<Self> {
        Self::new(&vec![0.95 / MARGIN; intervals], crossings)
    }

    /// `None` if it would take too many intervals.
    pub fn new(demands: &[f64], crossings: &[Crossing]) -> Option<Self> {
        let count = demands.len();
        let mut sums = vec![0.0];
        demands
            .iter()
            .chain(demands)
            .for_each(|demand| sums.push(sums[sums.len() - 1] + MARGIN * demand));
        if sums[count].is_nan()
            || sums[count] + (LEAST_BETWEEN_PINS * crossings.len()) as f64
                > MAX_INTERVALS.max(count) as f64
        {
            return None;
        }
        let sum_at = |place: f64| {
            sums[place as usize] + place.fract() * MARGIN * demands[place as usize % count]
        };
        let place_at = |sum: f64| {
            let interval = sums.partition_point(|&own| own <= sum) - 1;
            interval as f64 + (sum - sums[interval]) / (sums[interval + 1] - sums[interval])
        };
        let mut ends = Vec::from_iter(crossings.iter().map(|crossing| crossing.place));
        ends.resize(ends.len().max(1), 0.0);
        ends.push(ends[0] + count as f64);
        let needs = Vec::from_iter(ends.windows(2).map(|ends| sum_at(ends[1]) - sum_at(ends[0])));
        let mut counts =
            Vec::from_iter(needs.iter().map(|need| (need.ceil() as usize).max(LEAST_BETWEEN_PINS)));
        while !counts.iter().sum::<usize>().is_multiple_of(PACK) {
            let strain = |at: usize| needs[at] / counts[at] as f64;
            let neediest = (0..needs.len()).max_by(|&a, &b| strain(a).total_cmp(&strain(b)))?;
            counts[neediest] += 1;
        }
        let mut places = Vec::new();
        let mut pins = Vec::new();
        for (at, (need, &own)) in needs.iter().zip(&counts).enumerate() {
            pins.extend(
                crossings
                    .get(at)
                    .map(|crossing| Crossing { place: places.len() as f64, ..*crossing }),
            );
            places.extend(
                (0..own).map(|part| place_at(sum_at(ends[at]) + need * part as f64 / own as f64)),
            );
        }
        places.push(places[0] + count as f64);
        Some(Self { places, pins })
    }

    /// Moves a curve to the new mesh, and with it some `changes` of it.
    pub fn carry<'a>(&self, curve: &mut Curve, changes: impl IntoIterator<Item = &'a mut Curve>) {
        let moved = curve.resampled(&self.places);
        for change in changes {
            let beside = Curve::sum(&[(1.0, curve), (DIFFERENCE, change)]).resampled(&self.places);
            let difference = Curve::sum(&[(1.0, &beside), (-1.0, &moved)]);
            *change = Curve {
                parameter: change.parameter,
                ..difference.times_factor(DIFFERENCE.recip())
            };
        }
        *curve = moved;
    }
}
