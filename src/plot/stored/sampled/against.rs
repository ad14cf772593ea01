//! Regimes, or a quantity, against the sampled parameters.

use std::collections::BTreeSet;

use super::View;
use super::shares::{RegimeNames, Tally};
use crate::analysis::Quantity;
use crate::error::Error;
use crate::plot::draw::{Bitmap, Heading, Page, Point, Ruler, WHITE};
use crate::plot::stored::profile::draw_threshold;
use crate::plot::stored::regimes::Paint;
use crate::plot::style::BLUE;

const MAX_PANELS: usize = 12;
/// A bin has about so many samples, within these numbers of bins.
const SAMPLES_PER_BIN: u64 = 60;
const BINS: [u64; 2] = [4, 60];
/// The samples that are drawn one by one.
const MAX_DOTS: usize = 20_000;

fn names(view: &View, axes: &[usize]) -> Vec<String> {
    axes.iter().map(|&at| view.axis(at).name().into()).collect()
}

/// The `named` parameters, or else all that are sampled.
fn candidates(view: &View, named: &[usize]) -> Vec<usize> {
    if named.is_empty() {
        (0..view.source.sweep().grid().sampled()).collect()
    } else {
        named.into()
    }
}

fn page(heading: Heading, axes: Vec<[Ruler; 2]>) -> Page {
    let columns = (axes.len() as f64).sqrt().ceil() as usize;
    let size = if axes.len() == 1 { [500.0, 320.0] } else { [230.0, 170.0] };
    let rows = axes.len().div_ceil(columns);
    Page::new(heading, axes, size, rows, false)
}

/// A panel for each parameter, or for those that tell the most.
pub fn regimes(view: &View, named: &[usize]) -> Result<Page, Error> {
    let axes = candidates(view, named);
    let rulers = Vec::from_iter(axes.iter().map(|&at| view.ruler(at)));
    let bins = (view.axis(0).points() / SAMPLES_PER_BIN).clamp(BINS[0], BINS[1]) as usize;
    let bin = |share: f64| ((share * bins as f64) as usize).min(bins - 1);
    let regimes = RegimeNames::of(view);
    let mut tallies = vec![regimes.tally(bins); axes.len()];
    let columns = names(view, &axes);
    regimes.read(view, &columns, |rows, shown| {
        for ((values, ruler), tally) in
            rows.all_numbers(&columns)?.into_iter().zip(&rulers).zip(&mut tallies)
        {
            shown.iter().for_each(|&(row, regime)| {
                tally.0[bin(ruler.share(values.value(row)))][regime] += 1
            });
        }
        Some(())
    })?;
    let mut panels = Vec::from_iter(rulers.into_iter().zip(tallies));
    let mut heading = view.heading.clone();
    if panels.len() > MAX_PANELS {
        heading.notes.push(format!(
            "The {MAX_PANELS} of {} parameters that tell most of the regime",
            panels.len()
        ));
        panels.sort_by(|a, b| b.1.dependence().total_cmp(&a.1.dependence()));
        panels.truncate(MAX_PANELS);
    }
    let mut page =
        page(heading, panels.iter().map(|(ruler, _)| [ruler.clone(), Tally::ruler()]).collect());
    for (at, (_, tally)) in panels.iter().enumerate() {
        regimes.draw(view, &mut page, at, tally, bin);
    }
    page.draw_axes();
    Ok(page)
}

/// The pixels of a panel, from the top, with each dot's mark where it lies. Dots are in shares.
fn stamped<T: Copy>(page: &Page, panel: usize, blank: T, dots: &[(Point, T)]) -> (usize, Vec<T>) {
    let frame = page.panels[panel].frame;
    let [width, height] = [frame.width, frame.height].map(|side| 2 * side as i64);
    let radius =
        (0.2 * ((width * height) as f64 / dots.len() as f64).sqrt()).clamp(1.0, 6.0) as i64;
    let mut pixels = vec![blank; (width * height) as usize];
    for &([x, y], mark) in dots {
        let centre = [(x * width as f64) as i64, ((1.0 - y) * height as f64) as i64];
        for (across, down) in
            (-radius..=radius).flat_map(|across| (-radius..=radius).map(move |down| (across, down)))
        {
            let [x, y] = [centre[0] + across, centre[1] + down];
            if across * across + down * down <= radius * radius + 1
                && (0..width).contains(&x)
                && (0..height).contains(&y)
            {
                pixels[(y * width + x) as usize] = mark;
            }
        }
    }
    (width as usize, pixels)
}

fn heading_of_dots(view: &View) -> Heading {
    let mut heading = view.heading.clone();
    heading.notes.extend(
        (view.axis(0).points() > MAX_DOTS as u64)
            .then(|| format!("The first {MAX_DOTS} are drawn.")),
    );
    heading
}

/// Each sample in the plane of two parameters, in the colour of its regime.
pub fn scatter(view: &View, axes: [usize; 2]) -> Result<Page, Error> {
    let rulers = axes.map(|at| view.ruler(at).padded());
    let regimes = RegimeNames::of(view);
    let columns = names(view, &axes);
    let mut dots = Vec::new();
    let mut present = BTreeSet::new();
    regimes.read(view, &columns, |rows, shown| {
        let values = rows.all_numbers(&columns)?;
        for &(row, regime) in shown.iter().take(MAX_DOTS - dots.len()) {
            dots.push((
                [0, 1].map(|at| rulers[at].share(values[at].value(row))),
                regimes.paint(regime),
            ));
            present.insert(regime);
        }
        Some(())
    })?;
    let mut page = Page::new(heading_of_dots(view), vec![rulers], [500.0; 2], 1, false);
    let (width, paints) = stamped(&page, 0, Paint::Blank, &dots);
    page.canvas.image(
        page.panels[0].frame,
        Paint::bitmap(width, paints.len() / width, |x, y| paints[y * width + x]),
    );
    present.into_iter().for_each(|regime| regimes.add_key(view, &mut page, regime));
    page.draw_axes();
    Ok(page)
}

/// The quantity against each parameter, a dot for each sample.
pub fn values(view: &View, named: &[usize], quantity: &Quantity) -> Result<Page, Error> {
    let mut axes = candidates(view, named);
    let mut heading = heading_of_dots(view);
    if axes.len() > MAX_PANELS {
        heading.notes.push(format!("The first {MAX_PANELS} of {} parameters", axes.len()));
        axes.truncate(MAX_PANELS);
    }
    let mut found = Vec::new();
    view.source.values(quantity, None, |point, values| {
        if found.len() < MAX_DOTS && view.shows(point) {
            found.extend(values.iter().map(|&value| (point, value, Vec::new())));
        }
    })?;
    let columns = names(view, &axes);
    let mut next = 0;
    view.source.rows(quantity.table, None, columns.iter().map(String::as_str), |rows| {
        let values = rows.all_numbers(&columns)?;
        for (row, &point) in rows.points.iter().enumerate() {
            while let Some(dot) = found.get_mut(next).filter(|dot| dot.0 == point as u64) {
                dot.2 = values.iter().map(|column| column.value(row)).collect();
                next += 1;
            }
        }
        Some(())
    })?;
    let y = Ruler::spanning(&quantity.column, found.iter().map(|dot| dot.1)).padded();
    let mut page =
        page(heading, axes.iter().map(|&at| [view.ruler(at).padded(), y.clone()]).collect());
    for at in 0..axes.len() {
        let x = &page.panels[at].x;
        let dots = Vec::from_iter(
            found[..next].iter().map(|dot| ([x.share(dot.2[at]), y.share(dot.1)], 1)),
        );
        let (width, pixels) = stamped(&page, at, 0, &dots);
        page.canvas
            .image(page.panels[at].frame, Bitmap { width, pixels, palette: vec![WHITE, BLUE] });
    }
    page.draw_axes();
    draw_threshold(&mut page, quantity);
    Ok(page)
}
