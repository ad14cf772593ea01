//! The vector field of a model that has two degrees of freedom: its arrows, nullclines and starts.

use crate::dynamics::VectorField;
use crate::plot::draw::{Canvas, Key, Legend, Panel, Pen, Point, contour, length};
use crate::plot::style::rate_of;
use crate::plot::style::{BLUE, VERMILION};

const ARROWS: u32 = 20;
const ARROW: Pen = Pen::solid(0xb4b4b4, 0.9);
/// A share of the panel that is too small to see, and that rounding does not lose.
const OVERREACH: f64 = 1e-7;

pub struct PhasePlane<'a> {
    pub field: &'a VectorField<'a>,
    pub panel: &'a Panel,
    pub shown: [usize; 2],
    /// The states that conservation laws then determine.
    pub hidden: &'a [usize],
}

impl PhasePlane<'_> {
    /// The state at these shares of the panel.
    fn state(&self, [x, y]: Point) -> Option<Vec<f64>> {
        let mut state = vec![0.0; 2 + self.hidden.len()];
        (state[self.shown[0]], state[self.shown[1]]) =
            (self.panel.x.value(x), self.panel.y.value(y));
        if !self.hidden.is_empty() {
            self.field.conserve(&mut state, self.hidden)?;
        }
        Some(state)
    }

    /// In shares of the panel per unit of time.
    fn velocity(&self, state: &[f64]) -> Point {
        let mut rates = vec![0.0; state.len()];
        self.field.unheld_rates(state, &mut rates);
        [(0, &self.panel.x), (1, &self.panel.y)]
            .map(|(at, ruler)| rates[self.shown[at]] / (ruler.hi - ruler.lo))
    }

    /// The same, if it lies in the domain.
    pub fn inside(&self, shares: Point) -> Option<Vec<f64>> {
        self.state(shares).filter(|state| self.field.contains(state))
    }

    /// Starts on a ring near the frame, and a few within it.
    pub fn starts(&self) -> Vec<Vec<f64>> {
        let ring = [
            [0.1, 0.12],
            [0.5, 0.1],
            [0.92, 0.12],
            [0.93, 0.5],
            [0.9, 0.92],
            [0.5, 0.93],
            [0.1, 0.9],
            [0.1, 0.5],
        ];
        let mut found = Vec::from_iter(ring.into_iter().filter_map(|shares| self.inside(shares)));
        if found.len() < 6 {
            found.extend(
                [[0.3, 0.3], [0.65, 0.3], [0.3, 0.65]]
                    .into_iter()
                    .filter_map(|shares| self.inside(shares)),
            );
        }
        found
    }

    pub fn draw_arrows(&self, canvas: &mut Canvas) {
        for (i, j) in (0..ARROWS).flat_map(|i| (0..ARROWS).map(move |j| (i, j))) {
            let shares = [i, j].map(|at| (f64::from(at) + 0.5) / f64::from(ARROWS));
            let Some(state) = self.inside(shares) else { continue };
            let velocity = self.velocity(&state);
            let [x, y] = self.panel.at_shares(shares);
            let way =
                [velocity[0] * self.panel.frame.width, -velocity[1] * self.panel.frame.height];
            let speed = length(way, [0.0; 2]);
            if speed.is_normal() {
                let along = |far: f64| [x + far * way[0] / speed, y + far * way[1] / speed];
                canvas.lines(vec![vec![along(-6.5), along(3.0)]], ARROW);
                canvas.arrowhead(along(-6.5), along(6.5), 4.5, ARROW.colour);
            }
        }
    }

    pub fn draw_nullclines(&self, canvas: &mut Canvas, legend: &mut Legend) {
        // Reaching just past the domain's edge finds the nullclines that lie along it.
        let ends = [(0, &self.panel.x), (1, &self.panel.y)].map(|(at, ruler)| {
            let range = self.field.equations.domain[self.shown[at]];
            [
                (ruler.share(range.lo) - OVERREACH).max(-OVERREACH),
                (ruler.share(range.hi) + OVERREACH).min(1.0 + OVERREACH),
            ]
        });
        let is_possible = |shares: &Point| {
            let ranges = &self.field.equations.domain;
            self.state(*shares)
                .is_some_and(|state| self.hidden.iter().all(|&at| ranges[at].contains(state[at])))
        };
        for (at, ruler, colour) in [(0, &self.panel.x, BLUE), (1, &self.panel.y, VERMILION)] {
            let rate = |shares: Point| {
                self.state(shares).map_or(f64::NAN, |state| self.velocity(&state)[at])
            };
            let segments = contour(&rate, ends.map(|end| end[0]), ends.map(|end| end[1]));
            let segments = segments.into_iter().filter(|segment| segment.iter().all(is_possible));
            let placed = segments.map(|segment| {
                Vec::from_iter(segment.into_iter().map(|end| self.panel.at_shares(end)))
            });
            let pen = Pen::solid(colour, 1.8);
            if !self.panel.lines(canvas, &Vec::from_iter(placed), pen).is_empty() {
                legend.add("Nullclines", Key::Line(pen), &format!("{} = 0", rate_of(&ruler.name)));
            }
        }
    }
}
