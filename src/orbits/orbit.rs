//! A periodic orbit, and a guess of one.

use std::sync::Arc;

use super::curve::Curve;
use super::face::Face;
use super::floquet::Multipliers;
use super::line::Line;
use super::mesh::Remeshing;
use super::metric::Metric;
use super::switches::Sides;

#[derive(Clone)]
pub struct Guess {
    pub face: Arc<Face>,
    pub curve: Curve,
    pub sides: Arc<Sides>,
    /// The way that the tangent is to point. Without one, the parameter rises.
    pub heading: Option<Curve>,
    /// Whether to take it for an orbit that lingers. That changes how the mesh slides, so it holds
    /// for a whole span. Without it, the curve decides.
    pub lingers: Option<bool>,
}

#[derive(Clone)]
pub struct Orbit {
    pub face: Arc<Face>,
    pub curve: Curve,
    pub sides: Arc<Sides>,
    /// Of unit length. It and the demands are empty for a row.
    pub tangent: Curve,
    pub demands: Vec<f64>,
    /// Whether it was taken for an orbit that lingers, and whether it is one.
    pub lingers: [bool; 2],
    pub metric: Metric,
    pub multipliers: Multipliers,
    /// What led from the mesh of its guess to its own.
    pub remeshings: Arc<[Remeshing]>,
}

impl Guess {
    /// A curve that has no pins yet.
    pub fn new(face: Arc<Face>, curve: Curve, line: &Line) -> Self {
        let sides =
            Arc::new(Sides::new(&face, &curve, &line.parameters(curve.parameter), Vec::new()));
        Self { face, curve, sides, heading: None, lingers: None }
    }

    pub fn remesh(&mut self, remeshing: &Remeshing, line: &Line, further: Option<&mut Curve>) {
        remeshing.carry(&mut self.curve, self.heading.iter_mut().chain(further));
        let parameters = line.parameters(self.curve.parameter);
        self.sides =
            Arc::new(Sides::new(&self.face, &self.curve, &parameters, remeshing.pins.clone()));
    }
}

impl Orbit {
    pub fn parameter(&self) -> f64 {
        self.curve.parameter
    }

    /// Its distance from the curve that it was guessed as.
    pub fn distance_from(&self, guess: &Curve) -> f64 {
        let Self { curve, metric, .. } = self;
        if self.remeshings.is_empty() && self.sides.pins.is_empty() {
            return metric.distance(curve, guess);
        }
        if self.face.switches == 0 {
            let mut guess = guess.clone();
            self.remeshings.iter().for_each(|remeshing| remeshing.carry(&mut guess, []));
            return metric.distance(curve, &guess);
        }
        // Pins drag the mesh along the orbit, so only what does not depend on the mesh counts.
        let gap = |(unknown, unit): (usize, &f64)| {
            [1.0, -1.0].map(|side| {
                (curve.peak(&[(side, unknown)]).0 - guess.peak(&[(side, unknown)]).0) / unit
            })
        };
        let further = [
            curve.period() / guess.period() - 1.0,
            (curve.parameter - guess.parameter) / metric.parameter_unit,
        ];
        metric
            .units
            .iter()
            .enumerate()
            .flat_map(gap)
            .chain(further)
            .fold(0.0, |most, gap| gap.abs().max(most))
    }

    pub fn guess(&self) -> Guess {
        let heading = Some(self.tangent.clone()).filter(|tangent| !tangent.data.is_empty());
        Guess {
            face: self.face.clone(),
            curve: self.curve.clone(),
            sides: self.sides.clone(),
            heading,
            lingers: Some(self.lingers[0]),
        }
    }
}
