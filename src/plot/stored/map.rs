//! The regime map of a slice, with its bifurcation curves and codimension-2 points.

use std::collections::{BTreeMap, BTreeSet};

use super::borders::Borders;
use super::curves::{MapEvent, curves};
use super::heat::Heat;
use super::lattice::Lattice;
use super::regimes::{Paint, Regimes};
use super::source::RunReader;
use crate::analysis::{Quantity, column_name};
use crate::dynamics::Destiny;
use crate::error::Error;
use crate::model::{InputError, Setting, Table};
use crate::plot::draw::{Key, Labels, Page, Pen, Point, WHITE, simplified};
use crate::plot::style::{CONTINUUM, EventStyle, INCOMPLETE};
use crate::solve::Status;

/// The side of the map. Its bitmap has two pixels to the unit.
pub const SIDE: usize = 500;
/// The events that are kept for all slices together.
const MAX_CROSSINGS: usize = 600_000;
const MAX_JUNCTIONS: usize = 300;
/// The vertices and curves that a map may have, which keep its SVG small.
const MAX_VERTICES: usize = 30_000;

#[derive(Clone, Default)]
struct SliceEvents {
    crossings: Vec<MapEvent>,
    junctions: Vec<MapEvent>,
    is_cut: bool,
}

pub struct Maps<'a> {
    source: &'a RunReader<'a>,
    lattice: Lattice<'a>,
    axes: [usize; 2],
    regimes: Regimes,
    events: Vec<SliceEvents>,
    /// With `basins`, for each cell, whether one attractor took every start.
    is_sole: Vec<bool>,
}

/// Whether a pixel lies on the thin strokes that mark those cells.
fn is_on_stroke(x: usize, y: usize) -> bool {
    (x + 23 * y).is_multiple_of(24)
}

fn read_sole_attractors(
    source: &RunReader,
    lattice: &Lattice,
    axes: [usize; 2],
    cells: usize,
) -> Result<Vec<bool>, Error> {
    if !source.has(Table::Basins) {
        return Ok(Vec::new());
    }
    // How many stable equilibria there are, if the attractor that took every start is the only one.
    let mut stable = vec![None; cells];
    let [share, fate] = ["share", "fate"].map(|name| column_name(source.sweep(), name));
    source.rows(Table::Basins, lattice, [share.as_str(), fate.as_str()], |rows| {
        let attractors = &Destiny::NAMES[..=Destiny::Aperiodic as usize];
        let counts = rows.labels(&fate, |name| {
            attractors.contains(&name).then_some(i32::from(name == attractors[0]))
        })?;
        for ((&point, count), &share) in
            rows.points.iter().zip(counts).zip(rows.numbers(&share)?.values())
        {
            lattice
                .cell(point as u64, axes)
                .iter()
                .for_each(|&cell| stable[cell] = count.filter(|_| share == 1.0));
        }
        Some(())
    })?;
    source.rows(Table::Points, lattice, ["n_stable"], |rows| {
        for (&point, &count) in rows.points.iter().zip(rows.counts("n_stable")?) {
            lattice
                .cell(point as u64, axes)
                .iter()
                .for_each(|&cell| _ = stable[cell].take_if(|own| *own < count));
        }
        Some(())
    })?;
    Ok(stable.iter().map(Option::is_some).collect())
}

/// For each pixel along an axis, the nearest of the rising `shares`.
pub fn nearest_slots(shares: &[f64]) -> Vec<usize> {
    let borders = Vec::from_iter(shares.windows(2).map(|pair| pair[0].midpoint(pair[1])));
    let slot = |pixel: usize| {
        borders.partition_point(|&border| border < (pixel as f64 + 0.5) / (2 * SIDE) as f64)
    };
    (0..2 * SIDE).map(slot).collect()
}

impl<'a> Maps<'a> {
    pub fn read(
        source: &'a RunReader<'a>,
        lattice: Lattice<'a>,
        axes: [usize; 2],
    ) -> Result<Self, Error> {
        if !source.has(Table::Points) && !source.has(Table::Bifurcations) {
            return Err(InputError::new(
                "a map needs the table `points` or `bifurcations`, and this run has neither",
                "run it again with those tables, or hold an axis and draw along the other",
            )
            .with_hints([Setting::Tables.like("points,bifurcations"), Setting::At.into()])
            .into());
        }
        let rulers = axes.map(|axis| lattice.tracks[axis].ruler());
        let mut events = vec![SliceEvents::default(); lattice.slices()];
        source.events(Some(&lattice), |event| {
            let is_in_plane = event.axes.iter().all(|axis| axes.contains(axis));
            let is_on_line = axes.iter().all(|axis| {
                event.axes.contains(axis) || lattice.slot(event.point, *axis).is_some()
            });
            let Some(slice) = lattice.slice(event.point).filter(|_| is_in_plane && is_on_line)
            else {
                return;
            };
            let SliceEvents { crossings, junctions, is_cut } = &mut events[slice];
            let (list, most) = match event.axes.len() {
                1 => (crossings, MAX_CROSSINGS / lattice.slices()),
                _ => (junctions, MAX_JUNCTIONS),
            };
            let shares = [0, 1].map(|at| rulers[at].share(event.parameters[axes[at]]));
            *is_cut |= list.len() == most;
            if list.len() < most {
                list.push(MapEvent {
                    style: EventStyle::on_map(&event),
                    shares,
                    state: event.state.clone(),
                });
            }
        })?;
        let regimes = Regimes::read(source, &lattice, axes)?;
        let is_sole = read_sole_attractors(source, &lattice, axes, regimes.cells.len())?;
        Ok(Self { regimes, source, lattice, axes, events, is_sole })
    }

    /// The curves, in shares of the axes. Beside a listed axis there are none, only marks across its bands.
    fn curves(&self, slice: usize) -> BTreeMap<EventStyle, Vec<Vec<Point>>> {
        let tracks = self.axes.map(|axis| &self.lattice.tracks[axis]);
        let events = &self.events[slice];
        let Some(listed) = tracks.iter().position(|track| !track.axis.is_continuous()) else {
            let [x, y] = tracks.map(|track| track.shares());
            return curves(&events.crossings, &events.junctions, [&x, &y]);
        };
        let mut marks: BTreeMap<EventStyle, Vec<Vec<Point>>> = BTreeMap::new();
        for crossing in &events.crossings {
            let end = |side: f64| {
                let mut end = crossing.shares;
                end[listed] += side / tracks[listed].len() as f64;
                end
            };
            marks.entry(crossing.style).or_default().push(vec![end(-0.5), end(0.5)]);
        }
        marks
    }

    pub fn draw(&self, slice: usize) -> Page {
        self.draw_over(slice, None)
    }

    /// The first slice, coloured by a quantity.
    pub fn draw_values(&self, quantity: &Quantity) -> Result<Page, Error> {
        Ok(self.draw_over(0, Some(&Heat::read(self.source, quantity, &self.lattice, self.axes)?)))
    }

    fn draw_over(&self, slice: usize, heat: Option<&Heat>) -> Page {
        let mut heading = self.source.heading(&self.lattice, slice);
        if !self.source.has(Table::Points) && heat.is_none() {
            heading.alerts.push("No regimes are shown: the run has no table `points`.".into());
        }
        let mut curves = self.curves(slice);
        let mut room = MAX_VERTICES;
        for lines in curves.values_mut() {
            lines.retain(|line| {
                let scaled =
                    Vec::from_iter(line.iter().map(|point| point.map(|share| share * SIDE as f64)));
                room = room.saturating_sub(simplified(&scaled).len() + 4);
                room > 0
            });
        }
        if room == 0 || self.events[slice].is_cut {
            heading
                .alerts
                .push("There are too many bifurcations to draw, and some are left out.".into());
        }
        let rulers = self.axes.map(|axis| self.lattice.tracks[axis].ruler());
        let mut page = Page::new(heading, vec![rulers], [SIDE as f64; 2], 1, false);
        match heat {
            Some(heat) => heat.draw(&mut page),
            None if self.source.has(Table::Points) => self.draw_regimes(&mut page, slice, &curves),
            None => {}
        }
        page.draw_axes();

        let Page { canvas, panels, legend, .. } = &mut page;
        let mut labels = Labels::default();
        let panel = &panels[0];
        for (style, lines) in curves {
            let placed = lines
                .iter()
                .map(|line| Vec::from_iter(line.iter().map(|&shares| panel.at_shares(shares))));
            let (lone, joined): (Vec<_>, Vec<_>) = placed.partition(|line| line.len() == 1);
            // A dark line needs a light edge on dark colours.
            if heat.is_some() {
                panel.lines(canvas, &joined, Pen::solid(WHITE, style.pen().width + 1.6));
            }
            labels.avoid(panel.lines(canvas, &joined, style.pen()));
            let dots = lone.iter().map(|line| vec![line[0], [line[0][0] + 0.02, line[0][1]]]);
            canvas.lines(dots.collect(), Pen::solid(style.pen().colour, 2.4));
            legend.add("Bifurcations", Key::Line(style.pen()), style.name());
        }
        heat.iter().for_each(|heat| heat.draw_threshold(canvas, panel, legend));
        for junction in &self.events[slice].junctions {
            let at = panel.at_shares(junction.shares);
            let style = junction.style;
            if panel.marker(canvas, at, style.marker()) {
                labels.add(at, style.tag());
                legend.add("Codimension 2", Key::Marker(style.marker()), &style.caption());
            }
        }
        labels.draw(canvas, panel.frame);
        for (status, marker, name) in [
            (Status::Continuum, CONTINUUM, "continuum of equilibria"),
            (Status::Incomplete, INCOMPLETE, "incomplete"),
        ] {
            let marked = self.regimes.doubts[slice].iter().filter(|doubt| doubt.0.0 == status);
            let places = Vec::from_iter(marked.map(|(_, &shares)| panel.at_shares(shares)));
            canvas.crosses(&places, marker);
            if !places.is_empty() {
                legend.add("Not complete", Key::Marker(marker), name);
            }
        }
        page
    }

    fn draw_regimes(
        &self,
        page: &mut Page,
        slice: usize,
        curves: &BTreeMap<EventStyle, Vec<Vec<Point>>>,
    ) {
        let regimes = &self.regimes;
        let tracks = self.axes.map(|axis| &self.lattice.tracks[axis]);
        let lines = tracks.map(|track| track.shares());
        let [columns, rows] = lines.each_ref().map(|shares| nearest_slots(shares));
        let has_steps = tracks.iter().all(|track| track.axis.is_continuous())
            && tracks.iter().any(|track| track.len() < SIDE);
        let borders =
            has_steps.then(|| Borders::new([&lines[0], &lines[1]], curves.values().flatten()));
        let size = tracks[0].len() * tracks[1].len();
        let cells = &regimes.cells[slice * size..][..size];
        let paints =
            Vec::from_iter((0..regimes.names.len()).map(|regime| regimes.paint(regime as u16)));
        let bitmap = Paint::bitmap(2 * SIDE, 2 * SIDE, |x, y| {
            let pixel = [x, 2 * SIDE - 1 - y];
            let centre = pixel.map(|pixel| (pixel as f64 + 0.5) / (2 * SIDE) as f64);
            let corner = borders.as_ref().and_then(|borders| borders.corner(centre));
            let [column, row] = corner.unwrap_or([columns[pixel[0]], rows[pixel[1]]]);
            let at = column * tracks[1].len() + row;
            if is_on_stroke(x, y) && self.is_sole.get(slice * size + at) == Some(&true) {
                return Paint::Stroke;
            }
            let cell = cells[at];
            cell.map_or(Paint::NotSolved, |cell| paints[usize::from(cell.0)])
        });
        page.canvas.image(page.panels[0].frame, bitmap);

        let sampled =
            BTreeSet::from_iter(cells.chunk_by(|a, b| a == b).filter_map(|run| Some(run[0]?.0)));
        let has_orbits = self.source.has(Table::Orbits);
        let mut add = |paint: Paint, label: &str| {
            page.legend.add(
                if has_orbits { "Stable equilibria and cycles" } else { "Stable equilibria" },
                paint.key(),
                label,
            );
        };
        for &regime in &regimes.present[slice] {
            let name = &self.source.sweep().short_name(&regimes.names[usize::from(regime)]);
            match regimes.paint(regime) {
                Paint::Other => add(Paint::Other, "rarer regimes"),
                Paint::NoneStable if has_orbits => {
                    add(Paint::NoneStable, "none: collapse, escape or chaos")
                }
                paint if sampled.contains(&regime) => add(paint, name),
                paint => add(paint, &format!("{name} (too thin to see)")),
            }
        }
        if cells.contains(&None) {
            add(Paint::NotSolved, "not solved");
        }
        if !self.is_sole.is_empty() {
            let strokes = Paint::bitmap(52, 26, |x, y| {
                if is_on_stroke(x, y) { Paint::Stroke } else { Paint::Blank }
            });
            page.legend.add(
                "Basins",
                Key::Swatch(strokes),
                "one attractor took every start, and no other is known",
            );
        }
    }
}
