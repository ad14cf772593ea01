//! The band between the least and the greatest values of the cycles along one axis.

use arrow::array::Array;

use super::lattice::Lattice;
use super::source::RunReader;
use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{Key, Labels, Page, Pen, Point, Ruler};
use crate::plot::style::{EventStyle, GREEN, PURPLE};

const OPACITY: f64 = 0.14;

#[derive(Clone)]
pub struct CycleExtent {
    share: f64,
    is_periodic: bool,
    /// For each state, its least and greatest value.
    pub ends: Vec<[f64; 2]>,
    /// False for the Hopf point in which a band ends.
    is_row: bool,
}

/// The cycles at each slot of `axis`. Beside the table of orbits, only the aperiodic ones.
pub fn read(
    source: &RunReader,
    lattice: &Lattice,
    axis: usize,
) -> Result<Vec<Vec<CycleExtent>>, Error> {
    let states = source.sweep().states();
    let names = Vec::from_iter(
        states.iter().flat_map(|state| ["min", "max"].map(|end| format!("{state}_{end}"))),
    );
    let shares = lattice.tracks[axis].shares();
    let mut slots = vec![Vec::new(); shares.len()];
    source.rows(
        Table::Cycles,
        lattice,
        names.iter().map(String::as_str).chain(["period"]),
        |rows| {
            let columns = rows.all_numbers(&names)?;
            let periods = rows.numbers("period")?;
            for (row, &point) in rows.points.iter().enumerate() {
                if let Some(slot) =
                    lattice.slice(point as u64).and(lattice.slot(point as u64, axis))
                    && !(periods.is_valid(row) && source.has(Table::Orbits))
                {
                    let ends = columns
                        .chunks(2)
                        .map(|pair| [pair[0].value(row), pair[1].value(row)])
                        .collect();
                    slots[slot].push(CycleExtent {
                        share: shares[slot],
                        is_periodic: periods.is_valid(row),
                        ends,
                        is_row: true,
                    });
                }
            }
            Some(())
        },
    )?;
    Ok(slots)
}

/// The difference between two extents, as a share of the most that one cycle may change over the
/// way between them. That grows with the root of the way, as a cycle does from its Hopf point.
fn strain(a: &CycleExtent, b: &CycleExtent, rulers: &[Ruler]) -> f64 {
    let gaps =
        a.ends.iter().zip(&b.ends).zip(rulers).flat_map(|((a, b), ruler)| {
            [0, 1].map(|k| (ruler.share(a[k]) - ruler.share(b[k])).abs())
        });
    gaps.fold(0.0, f64::max) / (1.5 * (a.share - b.share).abs().sqrt()).max(0.08)
}

fn bands(slots: &[Vec<CycleExtent>], rulers: &[Ruler]) -> Vec<Vec<CycleExtent>> {
    let mut bands: Vec<Vec<CycleExtent>> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    for slot in slots {
        let mut waiting = std::mem::take(&mut open);
        for extent in slot {
            let last = |band: usize| &bands[band][bands[band].len() - 1];
            let cost = |band: &usize| strain(last(*band), extent, rulers);
            let alike = waiting
                .iter()
                .copied()
                .filter(|&band| last(band).is_periodic == extent.is_periodic);
            let band =
                alike.filter(|band| cost(band) < 1.0).min_by(|a, b| cost(a).total_cmp(&cost(b)));
            let band = band.unwrap_or_else(|| {
                bands.push(Vec::new());
                bands.len() - 1
            });
            waiting.retain(|&other| other != band);
            bands[band].push(extent.clone());
            open.push(band);
        }
    }
    bands
}

/// Carries a band on to a supercritical Hopf point that lies within one `step` of an end.
fn close(band: &mut Vec<CycleExtent>, births: &[CycleExtent], step: f64, rulers: &[Ruler]) {
    for way in [1.0, -1.0] {
        let end = &band[band.len() - 1];
        let is_next = |birth: &&CycleExtent| {
            (0.0..=1.01 * step).contains(&(way * (birth.share - end.share)))
                && strain(birth, end, rulers) < 1.0
        };
        let birth = births.iter().find(is_next).filter(|_| end.is_periodic).cloned();
        band.extend(birth);
        band.reverse();
    }
}

pub fn draw(
    page: &mut Page,
    labels: &mut [Labels],
    slots: &[Vec<CycleExtent>],
    events: &[Event],
    axis: usize,
    is_continuous: bool,
) {
    let rulers = Vec::from_iter(page.panels.iter().map(|panel| panel.y.clone()));
    let birth = |event: &Event| CycleExtent {
        share: page.panels[0].x.share(event.parameters[axis]),
        is_periodic: true,
        ends: event.state.iter().map(|&value| [value; 2]).collect(),
        is_row: false,
    };
    let births = Vec::from_iter(
        events.iter().filter(|event| EventStyle::of(event).is_supercritical()).map(birth),
    );
    let step = 1.0 / (slots.len() - 1) as f64;
    let all = if is_continuous {
        bands(slots, &rulers)
    } else {
        slots.iter().flatten().map(|extent| vec![extent.clone()]).collect()
    };
    for mut band in all {
        close(&mut band, &births, step, &rulers);
        let (colour, name) =
            if band[0].is_periodic { (GREEN, "periodic") } else { (PURPLE, "aperiodic") };
        page.legend.add("Cycles: least to greatest", Key::Band(colour, OPACITY), name);
        for (state, (panel, labels)) in page.panels.iter().zip(&mut *labels).enumerate() {
            let place = |extent: &CycleExtent, end: usize| {
                panel.at_shares([
                    extent.share,
                    panel.y.share(extent.ends[state][end]).clamp(0.0, 1.0),
                ])
            };
            let mut edges =
                [0, 1].map(|end| Vec::from_iter(band.iter().map(|extent| place(extent, end))));
            if let [_] = band[..] {
                let half = (0.3 * step * panel.frame.width).clamp(0.3, 6.0);
                let widened = |[x, y]: Point| {
                    vec![
                        [(x - half).max(panel.frame.left), y],
                        [(x + half).min(panel.frame.right()), y],
                    ]
                };
                edges = edges.map(|edge| widened(edge[0]));
            }
            let edges = edges.map(|edge| crate::plot::draw::simplified(&edge));
            page.canvas.area(
                edges[0].iter().chain(edges[1].iter().rev()).copied().collect(),
                colour,
                OPACITY,
            );
            labels.avoid(panel.lines(&mut page.canvas, &edges, Pen::solid(colour, 1.4)));
            // On a coarse grid, dots tell what was found from what is interpolated.
            if step * panel.frame.width > 6.0 {
                let rows = band
                    .iter()
                    .filter(|extent| extent.is_row)
                    .flat_map(|extent| [0, 1].map(|end| place(extent, end)));
                page.canvas.lines(
                    rows.map(|[x, y]| vec![[x, y], [x + 0.02, y]]).collect(),
                    Pen::solid(colour, 3.6),
                );
            }
        }
    }
}
