//! The periodic orbits of a diagram: the least and the greatest value of each state, and the period.

use super::lattice::Lattice;
use super::source::RunReader;
use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::Table;
use crate::orbits::{Outline, outlines};
use crate::plot::draw::{Key, Labels, Marker, Page, Pen, Ruler, Shape, WHITE};
use crate::plot::style::{STABLE_ORBIT, UNSTABLE_ORBIT};
use crate::solve::Solver;

/// The period's axis ends at this many times the longest period of all but a few of the rows.
const HEADROOM: f64 = 1.6;
/// The share of the rows that may lie beyond that, on the way to an infinite period.
const LONG_SHARE: usize = 20;
/// Periods that differ by more than this factor get a log axis.
const WIDE_RANGE: f64 = 8.0;
/// A row whose period is this near to a line's, and which lies beside it, is on that line.
const SAME_PERIOD: f64 = 0.02;

/// One orbit, as its parameter and its two heights in each panel. The last panel is the period's.
#[derive(Clone)]
struct Swing {
    value: f64,
    heights: Vec<[f64; 2]>,
}

impl Swing {
    fn period(&self) -> f64 {
        self.heights[self.heights.len() - 1][0]
    }
}

/// Each list has with it whether its orbits are stable.
#[derive(Default)]
pub struct Swings {
    lines: Vec<(bool, Vec<Swing>)>,
    rows: Vec<(bool, Swing)>,
}

fn pen(is_stable: bool) -> (Pen, &'static str) {
    if is_stable { (STABLE_ORBIT, "stable") } else { (UNSTABLE_ORBIT, "unstable") }
}

impl Swings {
    /// Branches are followed again, so that they run through their folds on any grid.
    pub fn read(
        source: &RunReader,
        lattice: &Lattice,
        axis: usize,
        solver: &Solver,
    ) -> Result<Self, Error> {
        let states = source.sweep().states().iter();
        let extents = states.flat_map(|state| ["min", "max"].map(|end| format!("{state}_{end}")));
        let names = Vec::from_iter(extents.chain(["period".into()]));
        let along = lattice.tracks[axis].axis;
        let mut swings = Self::default();
        source.rows(
            Table::Orbits,
            lattice,
            names.iter().map(String::as_str).chain(["stable"]),
            |rows| {
                let columns = rows.all_numbers(&names)?;
                let stable = rows.flags("stable")?;
                for (row, point) in rows.points.iter().map(|&point| point as u64).enumerate() {
                    if lattice.slice(point).and(lattice.slot(point, axis)).is_some() {
                        let heights = columns
                            .chunks(2)
                            .map(|pair| [0, pair.len() - 1].map(|end| pair[end].value(row)));
                        let value = along.value(lattice.grid.index(point, axis));
                        swings
                            .rows
                            .push((stable.value(row), Swing { value, heights: heights.collect() }));
                    }
                }
                Some(())
            },
        )?;
        if source.has(Table::Orbits) && along.is_continuous() {
            let line = |Outline { is_stable, orbits }| {
                let swings =
                    orbits.into_iter().map(|(value, orbit): (f64, crate::orbits::OrbitRow)| {
                        let extents =
                            orbit.least.iter().zip(&orbit.most).map(|(&lo, &hi)| [lo, hi]);
                        Swing { value, heights: extents.chain([[orbit.period; 2]]).collect() }
                    });
                (is_stable, swings.collect())
            };
            swings.lines = outlines(solver, axis, lattice.next(0)).into_iter().map(line).collect();
        }
        Ok(swings)
    }

    fn all(&self) -> impl Iterator<Item = &Swing> {
        self.lines.iter().flat_map(|line| &line.1).chain(self.rows.iter().map(|row| &row.1))
    }

    /// Those that the panel should hold. A branch may run off to infinity between two grid points.
    pub fn heights(&self, panel: usize) -> impl Iterator<Item = f64> {
        let sizes = self.rows.iter().flat_map(|row| row.1.heights[panel]).map(f64::abs);
        let limit = sizes.max_by(f64::total_cmp).map_or(f64::INFINITY, |size| WIDE_RANGE * size);
        self.all()
            .flat_map(move |swing| swing.heights[panel])
            .filter(move |height| height.abs() <= limit)
    }

    /// `None` if there is no orbit.
    pub fn period_ruler(&self, events: &[Event]) -> Option<Ruler> {
        let least = self.all().map(Swing::period).min_by(f64::total_cmp)?;
        let most = self.all().map(Swing::period).fold(least, f64::max);
        let mut periods = Vec::from_iter(self.rows.iter().map(|row| row.1.period()));
        periods.sort_by(|a, b| b.total_cmp(a));
        let marked =
            events.iter().filter_map(|event| Some(std::f64::consts::TAU / event.frequency?));
        let usual = periods
            .get(periods.len() / LONG_SHARE)
            .copied()
            .into_iter()
            .chain(marked)
            .fold(least, f64::max);
        let most = most.min(HEADROOM * usual);
        Some(match most > WIDE_RANGE * least {
            true => Ruler::log("period", least / 1.15, most * 1.15),
            false => Ruler::holding("period", [least, most].into_iter()),
        })
    }

    /// The heights at which to mark an event of orbits: those of the peaks of its orbit.
    pub fn marks(&self, event: &Event, axis: usize, ruler: &Ruler) -> Option<Vec<f64>> {
        let period = event.frequency.map(|frequency| std::f64::consts::TAU / frequency);
        let miss = |swing: &&Swing| {
            let late = period.map_or(1e-9 / swing.period().ln_1p(), |period| {
                (swing.period() / period).ln().abs()
            });
            (ruler.share(swing.value) - ruler.share(event.parameters[axis])).abs() + late
        };
        let nearest = self.all().min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
        let mut marks = Vec::from_iter(nearest.heights.iter().map(|ends| ends[1]));
        marks.pop();
        marks.push(period.unwrap_or(f64::INFINITY));
        Some(marks)
    }

    fn is_on_a_line(&self, row: &Swing) -> bool {
        self.lines.iter().flat_map(|line| line.1.windows(2)).any(|pair| {
            let periods = [pair[0].period(), pair[1].period()];
            (pair[0].value - row.value) * (pair[1].value - row.value) <= 0.0
                && row.period() > (1.0 - SAME_PERIOD) * periods[0].min(periods[1])
                && row.period() < (1.0 + SAME_PERIOD) * periods[0].max(periods[1])
        })
    }

    pub fn draw(&self, page: &mut Page, labels: &mut [Labels]) {
        const GROUP: &str = "Orbits: least and greatest";
        let Page { canvas, panels, legend, .. } = page;
        let lone = Vec::from_iter(self.rows.iter().filter(|row| !self.is_on_a_line(&row.1)));
        for is_stable in [false, true] {
            let (pen, name) = pen(is_stable);
            let fill = if is_stable { pen.colour } else { WHITE };
            let dot = Marker { shape: Shape::Circle, fill, edge: pen.colour, radius: 2.4 };
            let lines = Vec::from_iter(
                self.lines.iter().filter(|line| line.0 == is_stable).map(|line| &line.1),
            );
            let dots =
                Vec::from_iter(lone.iter().filter(|row| row.0 == is_stable).map(|row| &row.1));
            for (at, (panel, labels)) in panels.iter().zip(&mut *labels).enumerate() {
                let place =
                    |swing: &Swing, end: usize| panel.place(swing.value, swing.heights[at][end]);
                for end in usize::from(at + 1 == panels.len())..2 {
                    let placed = lines
                        .iter()
                        .map(|line| line.iter().map(|swing| place(swing, end)).collect());
                    labels.avoid(panel.lines(canvas, &Vec::from_iter(placed), pen));
                    dots.iter().for_each(|swing| _ = panel.marker(canvas, place(swing, end), dot));
                }
            }
            if !lines.is_empty() {
                legend.add(GROUP, Key::Line(pen), name);
            } else if !dots.is_empty() {
                legend.add(GROUP, Key::Marker(dot), name);
            }
        }
    }
}
