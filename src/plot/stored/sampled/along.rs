//! How the samples differ along a swept axis: where they tip, or the spread of a quantity.

use std::collections::BTreeMap;

use super::View;
use super::shares::{RegimeNames, Tally};
use crate::analysis::Quantity;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{Key, Page, Pen, Ruler, significant};
use crate::plot::stored::lattice::Track;
use crate::plot::stored::profile::draw_threshold;
use crate::plot::style::{BLUE, EventStyle};

const COLUMNS: usize = 500;
/// Events are counted in so many bins, which bounds the error of their quantiles,
const FINE_BINS: usize = 120_000;
/// and are drawn in bars of at least so many of those, with about so many events in each.
const NARROWEST_BAR: usize = FINE_BINS / 240;
const EVENTS_PER_BAR: u64 = 25;
/// The values at each column from which its quantiles are taken.
const MAX_VALUES: usize = 10_000;
const QUANTILES: [f64; 3] = [0.025, 0.5, 0.975];

/// Where the events of one kind lie along the axis.
struct Histogram {
    counts: Vec<u64>,
    /// The samples that have any, and the last of them.
    samples: u64,
    last: Option<u64>,
}

impl Histogram {
    fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// In shares of the axis.
    fn quantile(&self, level: f64) -> f64 {
        let mut left = level * self.total() as f64;
        let bin = self.counts.iter().position(|&count| {
            left -= count as f64;
            left < 0.0
        });
        (bin.unwrap_or(0) as f64 + 0.5) / FINE_BINS as f64
    }

    /// The outline of its bars, whose heights are events per sample and per whole axis.
    fn outline(&self, samples: u64) -> Vec<[f64; 2]> {
        let spread = (self.quantile(QUANTILES[2]) - self.quantile(QUANTILES[0])) * FINE_BINS as f64;
        let bars = (self.total() / EVENTS_PER_BAR).clamp(4, 60);
        let width = (spread as usize / bars as usize).max(NARROWEST_BAR);
        let mut outline = vec![[0.0; 2]];
        for (bar, counts) in self.counts.chunks(width).enumerate() {
            let height = counts.iter().sum::<u64>() as f64 / samples as f64 * FINE_BINS as f64
                / counts.len() as f64;
            outline.extend(
                [0, counts.len()]
                    .map(|end| [(bar * width + end) as f64 / FINE_BINS as f64, height]),
            );
        }
        outline.push([1.0, 0.0]);
        outline
    }
}

/// The regimes along the axis, and below them the distribution of each kind of event.
pub fn tipping_points(view: &View, axis: usize) -> Result<Page, Error> {
    let grid = view.source.sweep().grid();
    let track = Track::spread(view.axis(axis), COLUMNS);
    let ruler = track.ruler();
    let mut histograms = BTreeMap::<EventStyle, Histogram>::new();
    view.source.events(None, |event| {
        if event.axes == [axis] && view.shows(event.point) {
            let empty = || Histogram { counts: vec![0; FINE_BINS], samples: 0, last: None };
            let histogram = histograms.entry(EventStyle::of(&event)).or_insert_with(empty);
            histogram.counts[((ruler.share(event.parameters[axis]) * FINE_BINS as f64)
                as usize)
                .min(FINE_BINS - 1)] += 1;
            let sample = Some(grid.index(event.point, 0));
            histogram.samples +=
                u64::from(std::mem::replace(&mut histogram.last, sample) != sample);
        }
    })?;
    let samples = (view.source.status.summary.points / grid.stride(0)).max(1);
    let outlines = Vec::from_iter(histograms.values().map(|histogram| histogram.outline(samples)));
    // An event that no sample moves is one tall bar, which would flatten the rest.
    let spread = histograms
        .values()
        .zip(&outlines)
        .filter(|(own, _)| own.quantile(QUANTILES[0]) < own.quantile(QUANTILES[2]));
    let tallest =
        spread.flat_map(|own| own.1).map(|corner| corner[1]).reduce(f64::max).unwrap_or(1.0);

    let has_regimes = view.source.has(Table::Points) || histograms.is_empty();
    let mut heading = view.heading.clone();
    if histograms.is_empty() && track.axis.is_continuous() {
        let has_table = view.source.has(Table::Bifurcations);
        heading.notes.push(
            if has_table {
                "No sample has a bifurcation on this axis."
            } else {
                "The run has no table of bifurcations."
            }
            .into(),
        );
    }
    let density =
        (!histograms.is_empty()).then(|| Ruler::linear("density of events", 0.0, 1.08 * tallest));
    let mut page = Page::stack(
        heading,
        &ruler,
        has_regimes.then(Tally::ruler).into_iter().chain(density).collect(),
    );
    if has_regimes {
        let regimes = RegimeNames::of(view);
        let mut tally = regimes.tally(track.len());
        regimes.read(view, &[], |rows, shown| {
            for &(row, regime) in shown {
                track
                    .slot(grid.index(rows.points[row] as u64, axis))
                    .iter()
                    .for_each(|&slot| tally.0[slot][regime] += 1);
            }
            Some(())
        })?;
        let borders =
            Vec::from_iter(track.shares().windows(2).map(|pair| pair[0].midpoint(pair[1])));
        regimes.draw(view, &mut page, 0, &tally, |share| {
            borders.partition_point(|&border| border < share)
        });
    }
    let panel = page.panels[page.panels.len() - 1].clone();
    for ((style, histogram), outline) in histograms.iter().zip(outlines) {
        let pen = style.pen();
        let corners = Vec::from_iter(
            outline.iter().map(|&[x, height]| panel.at_shares([x, panel.y.share(height).min(1.0)])),
        );
        page.canvas.area(corners.clone(), pen.colour, 0.18);
        panel.lines(&mut page.canvas, &[corners], pen);
        let [low, median, high] =
            QUANTILES.map(|level| significant(ruler.value(histogram.quantile(level)), 3));
        let share = significant(100.0 * histogram.samples as f64 / samples as f64, 3);
        let label = format!(
            "{}, in {share}% of samples: median {median}, 95% from {low} to {high}",
            style.name()
        );
        page.legend.add("Bifurcations", Key::Line(pen), &label);
    }
    page.draw_axes();
    Ok(page)
}

/// The median of a quantity along the axis, in the band that holds 95% of its values. Of a sample's
/// several values, the largest counts.
pub fn band(view: &View, axis: usize, quantity: &Quantity) -> Result<Page, Error> {
    let grid = view.source.sweep().grid();
    let track = Track::spread(view.axis(axis), COLUMNS);
    let mut columns = vec![Vec::new(); track.len()];
    view.source.values(quantity, None, |point, values| {
        let slot = track
            .slot(grid.index(point, axis))
            .filter(|&slot| view.shows(point) && columns[slot].len() < MAX_VALUES);
        slot.iter().for_each(|&slot| columns[slot].extend(values.last()));
    })?;
    let quantiles = |values: &mut Vec<f64>| {
        values.sort_by(f64::total_cmp);
        (!values.is_empty())
            .then(|| QUANTILES.map(|level| values[(level * values.len() as f64) as usize]))
    };
    let columns = Vec::from_iter(track.values().into_iter().zip(columns.iter_mut().map(quantiles)));
    let y = Ruler::spanning(&quantity.column, columns.iter().flat_map(|column| column.1).flatten())
        .padded();
    let mut page = Page::stack(view.heading.clone(), &track.ruler(), vec![y]);
    let panel = page.panels[0].clone();
    let pen = Pen::solid(BLUE, 2.2);
    for run in columns.split(|column| column.1.is_none()).filter(|run| !run.is_empty()) {
        let [low, median, high] = [0, 1, 2].map(|at| {
            Vec::from_iter(
                run.iter().filter_map(|(x, values)| Some(panel.place(*x, (*values)?[at]))),
            )
        });
        page.canvas.area(low.into_iter().chain(high.into_iter().rev()).collect(), BLUE, 0.2);
        panel.lines(&mut page.canvas, &[median], pen);
    }
    page.legend.add("Where it has a value", Key::Line(pen), "median");
    page.legend.add("Where it has a value", Key::Band(BLUE, 0.2), "95% of samples");
    page.draw_axes();
    draw_threshold(&mut page, quantity);
    Ok(page)
}
