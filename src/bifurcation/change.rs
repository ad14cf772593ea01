//! An event before it is placed on the grid.

use super::{Direction, EventKind};
use crate::enclosure::Ball;

/// Frequencies within this share of each other are those of one repeated pair. Rounding splits a
/// defective one by the square root of its own size, about 1e-8.
pub const SAME_FREQUENCY: f64 = 1e-6;

/// What happens at one value of a parameter, and to which equilibrium.
pub struct Change {
    pub kind: EventKind,
    pub value: Ball,
    /// Empty if it belongs to no one equilibrium.
    pub state: Vec<Ball>,
    pub frequency: Option<f64>,
    pub lyapunov1: Option<f64>,
    pub direction: Option<Direction>,
}

impl Change {
    pub fn new(kind: EventKind, value: Ball, state: Vec<Ball>) -> Self {
        Self { kind, value, state, frequency: None, lyapunov1: None, direction: None }
    }

    pub fn unclassified(value: f64) -> Self {
        Self::new(EventKind::Unclassified, Ball::exact(value), Vec::new())
    }

    pub fn is_unnamed(&self) -> bool {
        self.kind == EventKind::Unclassified
    }

    /// The parameter and the state, with zero for what cannot be told from zero.
    pub fn centre(&self) -> (f64, Vec<f64>) {
        let centre = |x: &Ball| if x.mid.abs() <= x.rad { 0.0 } else { x.mid };
        (centre(&self.value), self.state.iter().map(centre).collect())
    }

    /// Whether the two are one event, within their errors.
    fn repeats(&self, other: &Self) -> bool {
        let agree =
            |a: &Ball, b: &Ball| a.mid == b.mid || (a.mid - b.mid).abs() <= a.reach() + b.reach();
        let mut frequencies = self.frequency.iter().zip(other.frequency);
        self.kind == other.kind
            && agree(&self.value, &other.value)
            && self.state.len() == other.state.len()
            && self.state.iter().zip(&other.state).all(|(a, b)| agree(a, b))
            && frequencies.all(|(a, b)| (a - b).abs() <= SAME_FREQUENCY * b)
    }

    /// Adds it to `known`, unless it is there already.
    pub fn join(self, known: &mut Vec<Self>) {
        if !known.iter().any(|other| self.repeats(other)) {
            known.push(self);
        }
    }
}
