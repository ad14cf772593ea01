//! One quantity along one axis, with the bifurcations as upright lines.

use super::heat::absence;
use super::lattice::Lattice;
use super::slice::ResolvedSlice;
use super::source::RunReader;
use crate::analysis::Quantity;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{Key, Marker, Page, Pen, Point, Ruler, Shape};
use crate::plot::style::{BLUE, EventStyle, R0_IS_ONE};

const COLUMNS: usize = 2000;
const MAX_EVENTS: usize = 200;
const CURVE: Pen = Pen::solid(BLUE, 2.2);
const LONE: Marker = Marker { shape: Shape::Circle, fill: BLUE, edge: BLUE, radius: 2.2 };

/// Draws the line `R0 = 1` across each panel, if the quantity is `R0`.
pub fn draw_threshold(page: &mut Page, quantity: &Quantity) {
    for panel in page.panels.iter().filter(|_| quantity.table == Table::Points) {
        let line = Vec::from([0.0, 1.0].map(|share| panel.at_shares([share, panel.y.share(1.0)])));
        if !panel.lines(&mut page.canvas, &[line], R0_IS_ONE).is_empty() {
            page.legend.add("", Key::Line(R0_IS_ONE), "R0 = 1");
        }
    }
}

pub fn profile(
    source: &RunReader,
    view: &ResolvedSlice,
    quantity: &Quantity,
) -> Result<Page, Error> {
    let lattice = Lattice::single(source.sweep().grid(), view, COLUMNS);
    let track = &lattice.tracks[view.x];
    let mut columns = vec![Vec::new(); track.len()];
    source.values(quantity, Some(&lattice), |point, values| {
        let slot = lattice.slice(point).and(lattice.slot(point, view.x));
        slot.iter().for_each(|&slot| columns[slot] = values.to_vec());
    })?;
    let mut events = Vec::new();
    source.events(Some(&lattice), |event| {
        if event.axes == [view.x]
            && lattice.slice(event.point).is_some()
            && events.len() <= MAX_EVENTS
        {
            events.push((EventStyle::of(&event), event.parameters[view.x]));
        }
    })?;
    let mut heading = source.heading(&lattice, 0);
    heading.alerts.extend(
        (events.len() > MAX_EVENTS)
            .then(|| format!("Only the first {MAX_EVENTS} bifurcations are marked.")),
    );
    heading.notes.extend(
        columns.iter().any(Vec::is_empty).then(|| format!("A gap means {}.", absence(quantity))),
    );
    let y = Ruler::spanning(&quantity.column, columns.iter().flatten().copied()).padded();
    let mut page = Page::stack(heading, &track.ruler(), vec![y]);
    page.draw_axes();
    draw_threshold(&mut page, quantity);

    let Page { canvas, panels, legend, .. } = &mut page;
    let panel = &panels[0];
    for &(style, value) in events.iter().take(MAX_EVENTS) {
        let pen = Pen { width: 1.1, ..style.pen() };
        panel.lines(
            canvas,
            &[[0.0, 1.0].map(|share| panel.at_shares([panel.x.share(value), share])).into()],
            pen,
        );
        legend.add("Bifurcations", Key::Line(pen), style.name());
    }
    // Values are joined by rank, and only while as many are stable.
    let columns = Vec::from_iter(track.values().into_iter().zip(columns));
    for run in columns.chunk_by(|a, b| a.1.len() == b.1.len() && track.axis.is_continuous()) {
        for rank in 0..run[0].1.len() {
            let line: Vec<Point> =
                run.iter().map(|(x, values)| panel.place(*x, values[rank])).collect();
            match line[..] {
                [lone] => _ = panel.marker(canvas, lone, LONE),
                _ => _ = panel.lines(canvas, &[line], CURVE),
            }
        }
    }
    Ok(page)
}
