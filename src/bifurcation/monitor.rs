//! Finds the codimension-2 points along one fold or Hopf curve.
//!
//! Three monitors are computed in plain doubles at each point of the curve. Where one changes sign,
//! its zero is refined. The name is then confirmed at two points just beside the zero.

use num_complex::Complex64;

use super::EventKind;
use super::confirm::{self, Conditions, Eigenpair, Guess, Pivot};
use super::curve::{CurvePoint, PlaneCurve};
use super::defining::nearest;
use super::formulas::Common;
use crate::enclosure::{Ball, Bounded, Interval};
use crate::expr::taylor::{QUADRATIC, Taylor};
use crate::linear::eigen::Eigenvalues;
use crate::linear::{Vector, null_vector};
use crate::numeric::{EnclosedPoint, Slopes};

/// The scaled step at which Newton's method ends for a point that is reported.
const LOCATED: f64 = 1e-9;
/// The share of a step to which a zero is refined.
const REFINED: f64 = 1e-10;
/// A monitor that grows by this factor within a step changes sign through a pole.
const POLE: f64 = 1e3;
/// A monitor that stays above this share of its size changes sign through a jump.
const JUMP: f64 = 1e-5;
/// The scaled distances on either side of a zero at which its name is confirmed, nearest first.
const BESIDE: [f64; 3] = [1e-6, 1e-4, 5e-3];
/// A state this small, beside its size elsewhere in the plane, is zero within the curve's error.
const ABSENT: f64 = 1e-8;
/// A real part this small beside its frequency is zero within the curve's error.
const NEUTRAL: f64 = 1e-6;

/// The right and left null vectors at a fold, carried along so that their signs stay continuous.
type Frame = [Vector; 2];

fn monitored_kinds(point: &CurvePoint) -> [EventKind; 3] {
    use EventKind::{Bautin, BogdanovTakens, Cusp, HopfHopf, ZeroHopf};
    if point.pair.is_some() {
        [Bautin, ZeroHopf, HopfHopf]
    } else {
        [Cusp, BogdanovTakens, ZeroHopf]
    }
}

/// The function whose zero is each of the monitored kinds. NaN stands for a value that is not known.
/// The `lyapunov` coefficient is computed here unless it is given.
fn monitors(
    curve: &PlaneCurve,
    point: &CurvePoint,
    lyapunov: Option<Ball>,
    frame: &mut Frame,
    scratch: &mut Vec<f64>,
) -> [Ball; 3] {
    let others = other_eigenvalues(curve, point, scratch);
    // Each has the sign of a product, and the size of its smallest factor.
    let least = |factors: &mut dyn Iterator<Item = Complex64>| {
        let (size, phase) = factors.fold((f64::INFINITY, Complex64::ONE), |(size, phase), z| {
            (
                size.min(z.l1_norm()),
                if z == Complex64::ZERO { phase } else { phase * z / z.l1_norm() },
            )
        });
        Ball::exact(size.copysign(phase.re))
    };
    let neutral = least(
        &mut others.iter().enumerate().flat_map(|(at, a)| others[..at].iter().map(move |b| a + b)),
    );
    match point.pair {
        Some(pair) => {
            let lyapunov = lyapunov.or_else(|| {
                let at = enclosed(point);
                confirm::first_lyapunov(&at, &Eigenpair::simple(curve.model, &at, pair)?)
            });
            [lyapunov.unwrap_or(Ball::UNDEFINED), least(&mut others.iter().copied()), neutral]
        }
        None => {
            let quadratic = fold_coefficient(curve, point, frame, scratch).unwrap_or(f64::NAN);
            let mut all = curve.model.spectrum(&point.at, scratch);
            all.sort_by(|a, b| a.l1_norm().total_cmp(&b.l1_norm()));
            // Rounding splits a double zero widely. QR leaves the sum of the two accurate, but the
            // formula for two rows does not.
            let second = match all.len() {
                2 => {
                    let jacobian = curve.model.jacobian(&point.at, scratch);
                    Complex64::from(jacobian(0, 0) + jacobian(1, 1))
                }
                _ => all.iter().take(2).sum(),
            };
            let factors =
                (all.len() > 1).then_some(second).into_iter().chain(all.iter().copied().skip(2));
            [Ball::exact(quadratic), least(&mut { factors }), neutral]
        }
    }
}

fn enclosed(point: &CurvePoint) -> EnclosedPoint {
    point.at.iter().map(|&x| Ball::rounded(x)).collect()
}

/// The first Lyapunov coefficient at each point of a Hopf curve where its closed form has a sign.
fn closed_lyapunov(curve: &PlaneCurve, points: &[CurvePoint]) -> Vec<Option<Ball>> {
    let mut values = vec![None; points.len()];
    if points.first().is_some_and(|point| point.pair.is_some())
        && let Some(formula) = curve.model.formula(Common::Hopf)
    {
        formula.conditions(&Vec::from_iter(points.iter().map(enclosed)), |at, conditions| {
            values[at] = Some(conditions.coefficient).filter(|value| value.is_nonzero());
        });
    }
    values
}

/// The eigenvalues apart from the critical one or pair.
fn other_eigenvalues(
    curve: &PlaneCurve,
    point: &CurvePoint,
    scratch: &mut Vec<f64>,
) -> Eigenvalues {
    let mut others = curve.model.spectrum(&point.at, scratch);
    let conjugate = point.pair.map(|pair| pair.conj());
    for critical in [point.pair.unwrap_or_default()].into_iter().chain(conjugate) {
        let found = nearest(&others, critical);
        others.iter().position(|&other| other == found).map(|at| others.remove(at));
    }
    others
}

/// `w·B(v, v)`, for the right and left null vectors `v` and `w`.
fn fold_coefficient(
    curve: &PlaneCurve,
    point: &CurvePoint,
    frame: &mut Frame,
    scratch: &mut Vec<f64>,
) -> Option<f64> {
    let model = curve.model;
    let m = model.live.len();
    let scales = curve.scales(&point.at);
    let here = model.reduced.eval(Slopes::Both, &point.at, scratch);
    let scaled = |i: usize, j: usize| {
        scales[j] * if j < m { here.f_x(i, j) } else { here.f_p(i, curve.axes[j - m]) }
    };
    let sizes: Vector = (0..m).map(|i| (0..m + 2).map(|j| scaled(i, j).abs()).sum()).collect();
    let right = null_vector(m, |i, j| scaled(i, j) / sizes[i])?;
    let left = null_vector(m, |i, j| scaled(j, i) / sizes[j])?;
    for (kept, new) in frame.iter_mut().zip([right, left]) {
        let sign = kept.iter().zip(&new).fold(0.0, |sum, (a, b)| sum + a * b).signum();
        *kept = new.iter().map(|c| c * sign).collect();
    }
    let v = |i: usize| frame[0][i] * scales[i];
    let w = |i: usize| frame[1][i] / sizes[i];
    let mut line: Vec<Taylor<Ball, QUADRATIC>> =
        point.at.iter().map(|&x| Ball::exact(x).into()).collect();
    model
        .live
        .iter()
        .enumerate()
        .for_each(|(i, &state)| line[state].set_term((1, 0), Ball::exact(v(i))));
    let mut series = Vec::new();
    let curvature = model.reduced.f(&line, &mut series);
    Some((0..m).map(|i| w(i) * curvature[i].term((2, 0)).mid).sum())
}

/// One monitor's change of sign between two points of the curve.
struct SignChange<'a> {
    curve: &'a PlaneCurve<'a>,
    slot: usize,
    ends: [&'a CurvePoint; 2],
    values: [f64; 2],
    frame: Frame,
    /// On a fold curve, what suits the zero, once that is found.
    pivot: Option<Pivot>,
}

/// The codimension-2 points between those given.
pub fn zeros(
    curve: &PlaneCurve,
    points: &[CurvePoint],
    scratch: &mut Vec<f64>,
) -> Vec<(EventKind, CurvePoint)> {
    let mut frame = Frame::default();
    let mut found = Vec::new();
    let mut last: [Option<(usize, f64, Frame)>; 3] = Default::default();
    for (at, (point, lyapunov)) in points.iter().zip(closed_lyapunov(curve, points)).enumerate() {
        let values = monitors(curve, point, lyapunov, &mut frame, scratch).into_iter().enumerate();
        for (slot, value) in values.filter(|(_, value)| value.is_nonzero() && value.mid.is_finite())
        {
            // One point without a sign is passed over, since it may be the zero itself.
            if let Some((before, old, frame)) = last[slot].replace((at, value.mid, frame.clone()))
                && (old < 0.0) != (value.mid < 0.0)
                && at - before <= 2
            {
                let change = SignChange {
                    curve,
                    slot,
                    ends: [&points[before], point],
                    values: [old, value.mid],
                    frame,
                    pivot: None,
                };
                found.extend(change.junction(scratch));
            }
        }
    }
    found
}

fn largest(values: &[f64]) -> Option<usize> {
    (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))
}

impl SignChange<'_> {
    fn kind(&self) -> EventKind {
        monitored_kinds(self.ends[0])[self.slot]
    }

    /// Whether the kind needs a further imaginary pair.
    fn needs_pair(&self) -> bool {
        self.slot == 2
    }

    fn chord(&self) -> Vector {
        let [from, to] = self.ends;
        self.curve.chord(from, &to.at, &self.curve.scales(&from.at))
    }

    fn junction(mut self, scratch: &mut Vec<f64>) -> Option<(EventKind, CurvePoint)> {
        let zero = self.refine(scratch).filter(|zero| self.curve.contains(zero, scratch))?;
        // On the zero of a state that was divided out, the point belongs to the boundary branch.
        let is_absent = |state: usize| zero.at[state].abs() < ABSENT * self.curve.typical[state];
        let others = other_eigenvalues(self.curve, &zero, scratch);
        let further = match others.iter().find(|z| z.im > 0.0 && z.re.abs() < NEUTRAL * z.im) {
            _ if !self.needs_pair() => nearest(&others, Complex64::ZERO),
            // Without one, two real eigenvalues add up to zero, which is no event.
            pair => *pair?,
        };
        if self.curve.model.divided_states().any(is_absent) {
            return None;
        }
        self.pivot = zero.pair.is_none().then(|| self.pivot_at(&zero)).flatten();
        Some((self.confirm(&zero, further, scratch)?, zero))
    }

    /// By how the Jacobian changes along the null vector.
    fn pivot_at(&self, fold: &CurvePoint) -> Option<Pivot> {
        let model = self.curve.model;
        let mut moved = fold.at.clone();
        for ((&state, along), scale) in
            model.live.iter().zip(&self.frame[0]).zip(self.curve.scales(&fold.at))
        {
            moved[state] += BESIDE[1] * along * scale;
        }
        Pivot::between(&model.reduced, &Vec::from_iter(0..model.live.len()), [&fold.at, &moved])
    }

    /// The Illinois method along the curve. `None` if the sign changes through a pole or a jump.
    fn refine(&mut self, scratch: &mut Vec<f64>) -> Option<CurvePoint> {
        let chord = self.chord();
        let size = self.values[0].abs().max(self.values[1].abs());
        let mut far = (0.0, self.values[0]);
        let mut near = (1.0, self.values[1]);
        for _ in 0..60 {
            let share = (far.0 * near.1 - near.0 * far.1) / (near.1 - far.1);
            let (point, _) = self.curve.advance(self.ends[0], &chord, share, LOCATED, scratch)?;
            let value =
                monitors(self.curve, &point, None, &mut self.frame, scratch)[self.slot].centre();
            if value.is_nan() || value.abs() > POLE * size {
                break;
            }
            if value == 0.0 || (share - near.0).abs() < REFINED {
                return (value.abs() < JUMP * size).then_some(point);
            }
            far = if (value < 0.0) == (near.1 < 0.0) { (far.0, 0.5 * far.1) } else { near };
            near = (share, value);
        }
        None
    }

    /// The conditions at the fold or Hopf point that is found from `point` by moving one parameter.
    fn conditions(
        &self,
        point: &CurvePoint,
        axis: usize,
        further: Complex64,
        scratch: &mut Vec<f64>,
    ) -> Option<Conditions> {
        let model = self.curve.model;
        let parameter = model.states + axis;
        let guess = Guess { model, at: &point.at, parameter, window: Interval::ENTIRE };
        let further = nearest(&other_eigenvalues(self.curve, point, scratch), further);
        let Some(pair) = point.pair else {
            return confirm::on_fold_curve(self.kind(), guess, self.pivot?, further);
        };
        let fastest = largest(&self.chord()[..model.live.len()]).map(|at| model.live[at]);
        let mut coordinates = [parameter].into_iter().chain(fastest);
        coordinates.find_map(|free| confirm::on_hopf_curve(self.kind(), guess, free, pair, further))
    }

    /// The kind, if the test certainly changes sign at `zero` and nothing else does. It is
    /// `unclassified` if the point is degenerate, and there is none if the test has no certain sign.
    fn confirm(
        &self,
        zero: &CurvePoint,
        further: Complex64,
        scratch: &mut Vec<f64>,
    ) -> Option<EventKind> {
        let chord = self.chord();
        let length = chord.iter().map(|c| c * c).sum::<f64>().sqrt();
        let mut verdict = None;
        for distance in BESIDE {
            let sides = [-distance, distance].map(|distance| {
                let (point, _) =
                    self.curve.advance(zero, &chord, distance / length, LOCATED, scratch)?;
                self.curve.axes.iter().find_map(|&axis| {
                    self.conditions(&point, axis, further, scratch)
                        .filter(|found| found.test.is_nonzero())
                })
            });
            let [Some(before), Some(after)] = sides else { continue };
            if before.test.is_positive() == after.test.is_positive() {
                continue;
            }
            let keeps_sign = |(a, b): (&Ball, &Ball)| {
                a.is_nonzero() && b.is_nonzero() && a.is_positive() == b.is_positive()
            };
            if before.regular.iter().zip(&after.regular).all(keeps_sign) {
                return Some(self.kind());
            }
            verdict = Some(EventKind::Unclassified);
        }
        verdict
    }
}
