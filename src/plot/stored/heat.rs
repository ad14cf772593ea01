//! One quantity over a plane, as colours.

use super::lattice::Lattice;
use super::map::{SIDE, nearest_slots};
use super::source::RunReader;
use crate::analysis::Quantity;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{
    Bitmap, Canvas, ColourBar, Key, Legend, Page, Panel, Point, Ruler, WHITE, contour,
};
use crate::plot::style::R0_IS_ONE;

/// The shades after those of the colour bar.
const NO_VALUE: u8 = ColourBar::SHADES;
const STRIPE: u8 = ColourBar::SHADES + 1;

pub struct Heat {
    /// For each cell, the largest value, and whether there are several. NaN if there is none.
    cells: Vec<(f64, bool)>,
    /// Where the cells lie along each axis.
    shares: [Vec<f64>; 2],
    bar: ColourBar,
    is_r0: bool,
    is_continuous: bool,
    absence: &'static str,
}

/// What it means that a point has no value of the quantity.
pub fn absence(quantity: &Quantity) -> &'static str {
    match quantity.table {
        Table::Equilibria if quantity.takes_unstable => "no equilibrium",
        Table::Equilibria => "no stable equilibrium",
        Table::Points => "no value",
        _ => "no stable cycle",
    }
}

fn bitmap(width: usize, height: usize, shade: impl Fn(usize, usize) -> u8) -> Bitmap {
    let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
    let palette = ColourBar::palette().into_iter().chain([0xe8e8e8, WHITE]).collect();
    Bitmap { width, pixels: pixels.map(|(x, y)| shade(x, y)).collect(), palette }
}

fn striped(shade: u8, x: usize, y: usize) -> u8 {
    if (x + y) % 16 < 2 { STRIPE } else { shade }
}

impl Heat {
    pub fn read(
        source: &RunReader,
        quantity: &Quantity,
        lattice: &Lattice,
        axes: [usize; 2],
    ) -> Result<Self, Error> {
        let tracks = axes.map(|axis| &lattice.tracks[axis]);
        let mut cells = vec![(f64::NAN, false); tracks[0].len() * tracks[1].len()];
        source.values(quantity, Some(lattice), |point, values| {
            lattice
                .cell(point, axes)
                .iter()
                .for_each(|&cell| cells[cell] = (values[values.len() - 1], values.len() > 1));
        })?;
        let values = cells.iter().map(|cell| cell.0).filter(|value| !value.is_nan());
        Ok(Self {
            bar: ColourBar(Ruler::spanning(&quantity.column, values)),
            shares: tracks.map(|track| track.shares()),
            is_r0: quantity.table == Table::Points,
            is_continuous: tracks.iter().all(|track| track.axis.is_continuous()),
            absence: absence(quantity),
            cells,
        })
    }

    fn cell(&self, column: usize, row: usize) -> (f64, bool) {
        self.cells[column * self.shares[1].len() + row]
    }

    pub fn draw(&self, page: &mut Page) {
        let [columns, rows] = self.shares.each_ref().map(|shares| nearest_slots(shares));
        let shade = |x: usize, y: usize| match self.cell(columns[x], rows[2 * SIDE - 1 - y]) {
            (value, _) if value.is_nan() => NO_VALUE,
            (value, true) => striped(self.bar.shade(value), x, y),
            (value, false) => self.bar.shade(value),
        };
        page.canvas.image(page.panels[0].frame, bitmap(2 * SIDE, 2 * SIDE, shade));
        self.bar.draw(page);
        if self.cells.iter().any(|cell| cell.1) {
            let key = Key::Swatch(bitmap(52, 26, |x, y| striped(ColourBar::SHADES / 2, x, y)));
            page.legend.add("", key, "several are stable: the largest is shown");
        }
        if self.cells.iter().any(|cell| cell.0.is_nan()) {
            page.legend.add("", Key::Swatch(bitmap(52, 26, |_, _| NO_VALUE)), self.absence);
        }
    }

    /// The value between the cells, by straight lines along each axis.
    fn between(&self, place: Point) -> f64 {
        let [(column, across), (row, up)] = [0, 1].map(|at| {
            let shares = &self.shares[at];
            let slot =
                shares.partition_point(|&share| share <= place[at]).clamp(1, shares.len() - 1) - 1;
            (slot, (place[at] - shares[slot]) / (shares[slot + 1] - shares[slot]))
        });
        let along = |column: usize| {
            (1.0 - up) * self.cell(column, row).0 + up * self.cell(column, row + 1).0
        };
        (1.0 - across) * along(column) + across * along(column + 1)
    }

    /// Draws the curve `R0 = 1`, if the quantity is `R0`.
    pub fn draw_threshold(&self, canvas: &mut Canvas, panel: &Panel, legend: &mut Legend) {
        if !self.is_r0 || !self.is_continuous {
            return;
        }
        let segments = contour(&|place| self.between(place) - 1.0, [0.0; 2], [1.0; 2]);
        let placed = Vec::from_iter(
            segments.iter().map(|ends| ends.iter().map(|&end| panel.at_shares(end)).collect()),
        );
        if !panel.lines(canvas, &placed, R0_IS_ONE).is_empty() {
            legend.add("", Key::Line(R0_IS_ONE), "R0 = 1");
        }
    }
}
