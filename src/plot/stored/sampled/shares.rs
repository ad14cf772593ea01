//! The share of the samples in each regime, stacked over the bins of an axis.

use super::View;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{Page, Ruler};
use crate::plot::stored::regimes::{Paint, ranked};
use crate::plot::stored::source::RowBatch;

/// The regimes of a run, commonest first.
pub struct RegimeNames(Vec<String>);

/// For each bin, the samples in each regime.
#[derive(Clone)]
pub struct Tally(pub Vec<Vec<u64>>);

impl RegimeNames {
    pub fn of(view: &View) -> Self {
        Self(ranked(&view.source.status.summary.regimes))
    }

    pub fn tally(&self, bins: usize) -> Tally {
        Tally(vec![vec![0; self.0.len()]; bins])
    }

    pub fn paint(&self, regime: usize) -> Paint {
        Paint::of(&self.0, regime)
    }

    /// Shows `visit` each batch of points with the `columns`, and in it each row that the view
    /// shows, with its regime.
    pub fn read(
        &self,
        view: &View,
        columns: &[String],
        mut visit: impl FnMut(&RowBatch, &[(usize, usize)]) -> Option<()>,
    ) -> Result<(), Error> {
        view.require(Table::Points)?;
        view.source.rows(
            Table::Points,
            None,
            columns.iter().map(String::as_str).chain(["regime"]),
            |rows| {
                let regimes =
                    rows.labels("regime", |name| self.0.iter().position(|own| own == name))?;
                let shown = regimes
                    .into_iter()
                    .enumerate()
                    .filter(|(row, _)| view.shows(rows.points[*row] as u64));
                visit(
                    &rows,
                    &shown.map(|(row, regime)| Some((row, regime?))).collect::<Option<Vec<_>>>()?,
                )
            },
        )
    }

    pub fn add_key(&self, view: &View, page: &mut Page, regime: usize) {
        let name = view.source.sweep().short_name(&self.0[regime]);
        let label = if self.paint(regime) == Paint::Other { "rarer regimes" } else { &name };
        page.legend.add("Stable equilibria", self.paint(regime).key(), label);
    }

    /// Fills a panel, where `bin` says which one lies at a share of its width.
    pub fn draw(
        &self,
        view: &View,
        page: &mut Page,
        panel: usize,
        tally: &Tally,
        bin: impl Fn(f64) -> usize,
    ) {
        let frame = page.panels[panel].frame;
        let [width, height] = [frame.width, frame.height].map(|side| 2 * side as usize);
        let paint = |x: usize, y: usize| {
            let counts = &tally.0[bin((x as f64 + 0.5) / width as f64)];
            let level =
                (1.0 - (y as f64 + 0.5) / height as f64) * counts.iter().sum::<u64>() as f64;
            let mut below = 0;
            let regime = counts.iter().position(|count| {
                below += count;
                below as f64 > level
            });
            regime.map_or(Paint::Blank, |regime| self.paint(regime))
        };
        page.canvas.image(frame, Paint::bitmap(width, height, paint));
        for regime in
            (0..self.0.len()).filter(|&regime| tally.0.iter().any(|counts| counts[regime] > 0))
        {
            self.add_key(view, page, regime);
        }
    }
}

impl Tally {
    pub fn ruler() -> Ruler {
        Ruler::linear("share of samples", 0.0, 1.0)
    }

    /// How much the bin tells of the regime: Pearson's chi-squared.
    pub fn dependence(&self) -> f64 {
        let of_regime =
            |regime: usize| self.0.iter().map(|counts| counts[regime]).sum::<u64>() as f64;
        let totals = Vec::from_iter((0..self.0[0].len()).map(of_regime));
        let all: f64 = totals.iter().sum();
        let of_bin = |counts: &Vec<u64>| {
            let share = counts.iter().sum::<u64>() as f64 / all;
            let cells =
                counts.iter().zip(&totals).map(|(&count, total)| (count as f64, share * total));
            cells
                .filter(|cell| cell.1 > 0.0)
                .map(|(count, expected)| (count - expected).powi(2) / expected)
                .sum::<f64>()
        };
        self.0.iter().map(of_bin).sum()
    }
}
