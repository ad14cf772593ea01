//! Newton's method from a guess to a periodic orbit, with its multipliers and the way of its branch.

use smallvec::smallvec;

use super::collocation::{Collocation, transfers};
use super::curve::{Curve, total};
use super::face::Invader;
use super::floquet::{self, Multipliers};
use super::line::Line;
use super::lingering::{Lingering, lingers, slowness};
use super::mesh::{self, MOST_DEMAND, Remeshing};
use super::metric::{Metric, TIMING_WEIGHT};
use super::orbit::{Guess, Orbit};
use super::scheme::{SCHEME, STAGES};
use super::sections::Sections;
use super::switches::crossings;
use crate::enclosure::{PACK, Pack, RealPack};
use crate::linear::Vector;
use crate::linear::eigen::Eigenvalues;

const ITERATIONS: usize = 9;
/// The times that one orbit may get a new mesh.
const MESHES: usize = 6;
/// The last step of an orbit for a row. The orbit is left with its square, the multipliers with it.
const ROW_STEP: f64 = 3e-7;
/// The last step of an orbit that only leads the way.
const GUIDE_STEP: f64 = 1e-4;
/// Such an orbit's last step is at most this share of the distance of a multiplier from the unit
/// circle, so that its side is known, but need not be below `FINEST_STEP`.
const STEP_PER_CLEARANCE: f64 = 0.01;
const FINEST_STEP: f64 = 1e-7;
/// The multipliers of an orbit that lingers need the flow beside the equilibrium, so its last step
/// is at most this share of its slowness, down to the second.
const PER_SLOWNESS: f64 = 1e-4;
const FINEST_SLOW_STEP: f64 = 1e-11;
/// A step this small that no longer shrinks is rounding.
const NOISY_STEP: f64 = 1e-5;
/// Longer steps are cut to this change of shape, and to twice this in the logarithm of a duration.
const LONGEST_STEP: f64 = 0.4;

#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// The orbit at the guess's parameter, with no tangent.
    Row,
    /// The same, with its tangent.
    Guide,
    /// The nearest orbit, at any parameter. The guess's heading must lie along the branch.
    Nearest,
}

/// One worker's scratch space.
#[derive(Default)]
pub struct Corrector {
    collocation: Collocation,
    sections: Sections,
    lingering: Lingering,
    errors: Vec<RealPack>,
    /// The intervals that it has linearised.
    pub work: u64,
}

/// The multipliers of an invader. It adds what its growth asks of the mesh to the `demands`.
fn invasion(
    invader: &Invader,
    guess: &Guess,
    parameters: &[f64],
    demands: &mut [f64],
) -> Eigenvalues {
    let n = invader.states.len();
    let growth =
        guess.face.along(&invader.growth, n * n, &guess.curve, parameters, &guess.sides.modes);
    let durations = growth.durations();
    if n == 1 {
        let mean = |pack: usize| {
            (0..STAGES).fold(RealPack::ZERO, |sum, stage| {
                sum + growth.rows(pack)[stage].times(SCHEME.weights[stage])
            })
        };
        let exponent =
            durations.iter().enumerate().map(|(pack, &own)| total(own * mean(pack))).sum();
        return smallvec![floquet::from_exponent(exponent).into()];
    }
    for (at, demand) in demands.iter_mut().enumerate() {
        let entry = |row: usize, column: usize| growth.rows(at / PACK)[row * n + column].get(at);
        *demand = demand
            .max(mesh::Disturbances::of(n, durations[at / PACK].get(at), *demand, entry).demand());
    }
    let transfers = transfers(invader, &growth);
    floquet::of_product(n, growth.intervals(), |at, row, column| {
        transfers[(at / PACK * n + row) * n + column].get(at)
    })
}

/// Whether the orbit's one multiplier is the exponential of the divergence summed along it. That holds
/// however stiff the orbit is, and wherever it lingers.
fn obeys_liouville(Guess { face, sides, .. }: &Guess) -> bool {
    face.unknowns() == 2 && sides.pins.is_empty()
}

impl Corrector {
    /// `None` if Newton's method fails, or the orbit slides along a switch or needs too fine a mesh.
    pub fn settle(&mut self, line: &Line, mut guess: Guess, aim: Aim) -> Option<Orbit> {
        let mut remeshings = Vec::new();
        let mut has_dropped_pins = false;
        let mut remesh = |guess: &mut Guess, remeshing: Remeshing| {
            guess.remesh(&remeshing, line, None);
            remeshings.push(remeshing);
        };
        let misfit = |Guess { face, curve, sides, .. }: &Guess| {
            let parameters = line.parameters(curve.parameter);
            let crossings = crossings(face, curve, &parameters);
            (!sides.fit(face, curve, &parameters, &crossings), crossings)
        };
        if let (true, crossings) = misfit(&guess) {
            let remeshing = Remeshing::repinning(guess.curve.intervals(), &crossings)?;
            remesh(&mut guess, remeshing);
        }
        for _ in 0..MESHES {
            let Some((found, metric, multipliers, demands)) = self.newton(line, &guess, aim) else {
                if guess.sides.pins.is_empty() || std::mem::replace(&mut has_dropped_pins, true) {
                    return None;
                }
                let remeshing = Remeshing::repinning(
                    guess.curve.intervals(),
                    &guess.sides.without_shortest(&guess.curve),
                )?;
                remesh(&mut guess, remeshing);
                continue;
            };
            guess = found;
            if guess.sides.slides(
                &guess.face,
                &guess.curve,
                &line.parameters(guess.curve.parameter),
            ) {
                return None;
            }
            let remeshing = match misfit(&guess) {
                (_, crossings) if demands.iter().any(|&demand| demand > MOST_DEMAND) => {
                    Remeshing::new(&demands, &crossings)
                }
                (true, crossings) => Remeshing::repinning(guess.curve.intervals(), &crossings),
                (false, _) => {
                    let lingers = [
                        guess.lingers == Some(true),
                        aim != Aim::Row && lingers(&self.collocation, &metric),
                    ];
                    let Guess { face, curve, sides, heading, .. } = guess;
                    let tangent = heading.unwrap_or_default();
                    return Some(Orbit {
                        face,
                        curve,
                        sides,
                        tangent,
                        demands,
                        lingers,
                        metric,
                        multipliers,
                        remeshings: remeshings.into(),
                    });
                }
            };
            remesh(&mut guess, remeshing?);
        }
        None
    }

    fn linearise(&mut self, line: &Line, Guess { face, curve, sides, .. }: &Guess) {
        self.work += curve.intervals() as u64;
        self.collocation.linearise(
            face,
            curve,
            &sides.modes,
            &line.parameters(curve.parameter),
            line.axis,
        );
    }

    fn cut(&mut self, line: &Line, Guess { face, curve, sides, .. }: &Guess, metric: &Metric) {
        let pins = sides.equations(face, curve, &line.parameters(curve.parameter), line.axis);
        self.sections.cut(&self.collocation, metric, &pins);
    }

    /// The origins of the forced solution and of the free one. Without a `heading`, the parameter
    /// stays in the first and rises in the second.
    fn origins(
        &mut self,
        line: &Line,
        own: &Guess,
        heading: Option<&Curve>,
        metric: &Metric,
        is_slow: bool,
    ) -> Option<[Vector; 2]> {
        let size = own.face.unknowns() + if is_slow { 2 } else { 0 };
        let by_parameter = || Vector::from_iter((1..=size).map(|at| f64::from(at == size)));
        if is_slow {
            self.lingering.link(&self.collocation, metric);
            let border =
                heading.map_or_else(by_parameter, |heading| self.lingering.border(heading, metric));
            self.lingering.cyclic.reduce(0);
            return self.lingering.cyclic.origins(&border);
        }
        self.cut(line, own, metric);
        let (origin, border) = heading
            .map_or_else(|| (0, by_parameter()), |heading| self.sections.widest(heading, metric));
        self.sections.cyclic.reduce(origin);
        self.sections.cyclic.origins(&border)
    }

    fn expand(
        &mut self,
        origin: &[f64],
        forcing: f64,
        metric: &Metric,
        is_slow: bool,
        change: &mut Curve,
    ) {
        match is_slow {
            true => self.lingering.expand(origin, forcing, &self.collocation, metric, change),
            false => self.sections.expand(origin, forcing, &self.collocation, metric, change),
        }
    }

    fn newton(
        &mut self,
        line: &Line,
        guess: &Guess,
        aim: Aim,
    ) -> Option<(Guess, Metric, Multipliers, Vec<f64>)> {
        let mut own = Guess {
            face: guess.face.clone(),
            curve: guess.curve.clone(),
            sides: guess.sides.clone(),
            heading: None,
            lingers: guess.lingers,
        };
        let metric = Metric::of(&own.face, &own.curve, line.unit(own.curve.parameter));
        let heading = guess.heading.as_ref().filter(|_| aim == Aim::Nearest);
        let mut step = Curve::default();
        let mut tangent = Curve::default();
        let mut last_size = f64::INFINITY;
        for iteration in 0..ITERATIONS {
            self.linearise(line, &own);
            let lingers = *own.lingers.get_or_insert_with(|| lingers(&self.collocation, &metric));
            let is_slow = lingers && own.sides.pins.is_empty();
            let [forced, free] = self.origins(line, &own, heading, &metric, is_slow)?;
            self.expand(&forced, 1.0, &metric, is_slow, &mut step);
            if heading.is_some() {
                self.expand(&free, 0.0, &metric, is_slow, &mut tangent);
                step.add(-metric.dot(&step, &tangent) / metric.dot(&tangent, &tangent), &tangent);
            } else {
                step.parameter = 0.0;
            }
            let [shape, timing] = Metric::largest_parts(&step, &metric.fine_units);
            let size =
                shape + TIMING_WEIGHT * timing + (step.parameter / metric.parameter_unit).abs();
            if !size.is_finite() || (iteration > 1 && size > last_size && size > NOISY_STEP) {
                return None;
            }
            let shape = if shape > LONGEST_STEP {
                Metric::largest_parts(&step, &metric.units)[0]
            } else {
                shape
            };
            own.curve.add((LONGEST_STEP / shape.max(0.5 * timing)).min(1.0), &step);
            let is_noise = size < NOISY_STEP && size > 0.3 * last_size;
            last_size = size;
            let tolerance = if aim == Aim::Row { ROW_STEP } else { GUIDE_STEP };
            let needs_flow = lingers && !obeys_liouville(&own);
            let tolerance = if needs_flow {
                tolerance
                    .min(PER_SLOWNESS * slowness(&self.collocation, &metric))
                    .max(FINEST_SLOW_STEP)
            } else {
                tolerance
            };
            if size > tolerance && !is_noise {
                continue;
            }
            if is_slow && needs_flow {
                self.cut(line, &own, &metric);
            }
            let (multipliers, demands) = self.assess(line, &own, &metric, aim)?;
            let is_clear = size <= (STEP_PER_CLEARANCE * multipliers.clearance()).max(FINEST_STEP);
            if aim == Aim::Row {
                return Some((own, metric, multipliers, demands));
            } else if is_clear || is_noise {
                if heading.is_none() {
                    self.expand(&free, 0.0, &metric, is_slow, &mut tangent);
                }
                let metric = Metric::of(&own.face, &own.curve, line.unit(own.curve.parameter));
                let way =
                    guess.heading.as_ref().map_or(1.0, |heading| metric.dot(heading, &tangent));
                own.heading =
                    Some(tangent.times_factor(metric.length(&tangent).recip().copysign(way)));
                return Some((own, metric, multipliers, demands));
            }
        }
        None
    }

    /// The multipliers and the demands, from the last linearisation. `None` if an absent state would
    /// not stay absent.
    fn assess(
        &mut self,
        line: &Line,
        own: &Guess,
        metric: &Metric,
        aim: Aim,
    ) -> Option<(Multipliers, Vec<f64>)> {
        let Guess { face, curve, sides, .. } = own;
        let parameters = line.parameters(curve.parameter);
        if let Some(leaks) = &face.leaks {
            let rates =
                face.along(leaks, leaks.outputs().count(), curve, &parameters, &sides.modes);
            rates.bounds().iter().all(|&bounds| bounds == [0.0; 2]).then_some(())?;
        }
        mesh::estimate_errors(curve, &metric.fine_units, &mut self.errors);
        // The field may jump at a pin, and the kink there is then no error.
        for at in sides.pins.iter().map(|pin| pin.place as usize) {
            let next = (at + 1) % curve.intervals();
            let [own, other] = [at, next].map(|at| self.collocation.durations[at / PACK].get(at));
            let error = (0..=STAGES)
                .fold(self.errors[next / PACK].get(next), |error, _| error * own / other);
            self.errors[at / PACK].set(at, error);
        }
        let has_formula = obeys_liouville(own);
        let mut demands = match aim == Aim::Row && mesh::is_accurate(&self.errors) {
            true => Vec::new(),
            false => mesh::demands(&self.collocation, &self.errors, &metric.units, !has_formula),
        };
        let links = |at, row, column| self.sections.cyclic.matrix(at, row, column);
        let dimension = face.unknowns() - 1;
        let within: Eigenvalues = match has_formula {
            true => smallvec![floquet::from_exponent(total(self.collocation.divergence)).into()],
            false => floquet::of_product(dimension, curve.intervals(), links),
        };
        let multipliers = Multipliers {
            are_lost: dimension > 1
                && floquet::is_lost(
                    dimension,
                    curve.intervals(),
                    floquet::modulus(within[0]),
                    links,
                ),
            own: within,
            invading: face
                .invaders
                .iter()
                .map(|invader| invasion(invader, own, &parameters, &mut demands))
                .collect(),
        };
        let is_number = multipliers
            .own
            .iter()
            .chain(multipliers.invading.iter().flatten())
            .all(|value| value.is_finite());
        is_number.then_some((multipliers, demands))
    }

    /// The change, of unit length, that leaves an orbit closed to first order. It must have a
    /// multiplier of 1.
    pub fn neutral_change(&mut self, line: &Line, orbit: &Guess) -> Option<Curve> {
        let metric = Metric::of(&orbit.face, &orbit.curve, line.unit(orbit.curve.parameter));
        self.linearise(line, orbit);
        self.cut(line, orbit, &metric);
        let mut change = Curve::default();
        let mut origin = 0;
        // The first pass shows where the change is large.
        for _ in 0..2 {
            self.sections.cyclic.reduce(origin);
            let start = self.sections.cyclic.neutral_origin()?;
            self.sections.expand(&start, 0.0, &self.collocation, &metric, &mut change);
            origin = self.sections.widest(&change, &metric).0;
        }
        Some(change.times_factor(metric.length(&change).recip()))
    }

    /// The Jacobian of the unknowns at the end of the curve's first interval, row by row.
    pub fn jacobian(&mut self, line: &Line, Guess { face, curve, sides, .. }: &Guess) -> Vec<f64> {
        self.collocation.linearise(
            face,
            curve,
            &sides.modes,
            &line.parameters(curve.parameter),
            line.axis,
        );
        self.collocation.jacobians[..face.unknowns().pow(2)]
            .iter()
            .map(|entry| entry.get(0))
            .collect()
    }
}
