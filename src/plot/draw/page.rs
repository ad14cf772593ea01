//! The layout of a figure: a heading, a grid of panels, and a legend beside them.
//!
//! The page grows to hold what is measured, so nothing is clipped.

use super::basics::{Colour, INK, Rect};
use super::canvas::{Bitmap, Canvas, Marker, Pen};
use super::font;
use super::panel::{FOOT, Panel, margins};
use super::ruler::Ruler;

const EDGE: f64 = 10.0;
const STACK_GAP: f64 = 16.0;
const LEGEND_SIZE: f64 = 12.0;
const LEGEND_ROOM: f64 = 200.0;
const LEGEND_LINE: f64 = 15.0;
const ENTRY_GAP: f64 = 4.0;
const GROUP_HEAD: f64 = 20.0;
const GROUP_GAP: f64 = 10.0;
/// A legend that is this many times as tall as the panels is set in two columns.
const TALL_LEGEND: f64 = 1.25;
const KEY_WIDTH: f64 = 26.0;
const GREY: Colour = 0x555555;
const ALERT: Colour = 0xb3261e;

#[derive(Clone, Default)]
pub struct Heading {
    pub title: String,
    /// What the figure is of.
    pub notes: Vec<String>,
    /// What the figure lacks.
    pub alerts: Vec<String>,
}

pub enum Key {
    Line(Pen),
    Marker(Marker),
    Band(Colour, f64),
    Swatch(Bitmap),
}

#[derive(Default)]
pub struct Legend(Vec<(&'static str, Vec<(Key, String)>)>);

impl Legend {
    /// Adds an entry under the heading `group`, unless it is there already.
    pub fn add(&mut self, group: &'static str, key: Key, label: &str) {
        match self.0.iter_mut().find(|known| known.0 == group) {
            Some((_, entries)) if entries.iter().any(|entry| entry.1 == label) => {}
            Some((_, entries)) => entries.push((key, label.into())),
            None => self.0.push((group, vec![(key, label.into())])),
        }
    }

    /// The height at which a column ends, beside panels of the height `beside`.
    fn column_height(&self, beside: f64) -> f64 {
        let entry =
            |(_, label): &(Key, String)| label_lines(label).len() as f64 * LEGEND_LINE + ENTRY_GAP;
        let groups = self.0.iter().map(|group| group.1.iter().map(entry).sum::<f64>());
        let whole: f64 = groups.map(|entries| GROUP_HEAD + entries + GROUP_GAP).sum();
        // The second column repeats a heading.
        if whole > TALL_LEGEND * beside { whole.midpoint(GROUP_HEAD) } else { f64::INFINITY }
    }
}

/// A label that needs several lines is broken first between the alternatives of a regime.
fn label_lines(label: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for part in label.split_inclusive(" | ") {
        match lines.last_mut() {
            Some(line) if font::width(&format!("{line}{part}"), LEGEND_SIZE) <= LEGEND_ROOM => {
                *line += part
            }
            _ => lines.push(part.into()),
        }
    }
    lines.iter().flat_map(|line| font::wrapped(line, LEGEND_SIZE, LEGEND_ROOM)).collect()
}

pub struct Page {
    pub canvas: Canvas,
    pub panels: Vec<Panel>,
    pub legend: Legend,
    pub alerts: Vec<String>,
}

impl Page {
    /// Panels of one `size` fill columns of so many `rows`. Those of a column share their x axis if
    /// they are `stacked`.
    pub fn new(
        heading: Heading,
        axes: Vec<[Ruler; 2]>,
        size: [f64; 2],
        rows: usize,
        stacked: bool,
    ) -> Self {
        let sides = axes.iter().map(|[x, y]| margins(x, y, size));
        let [left, right] =
            sides.fold([0.0; 2], |most: [f64; 2], own| [0, 1].map(|at| most[at].max(own[at])));
        let pitch =
            [left + size[0] + right, size[1] + if stacked { STACK_GAP } else { FOOT + 10.0 }];
        let count = axes.len();
        let rows = rows.min(axes.len());
        let width = EDGE + pitch[0] * count.div_ceil(rows) as f64;
        let mut canvas = Canvas { width, title: heading.title.clone(), ..Canvas::default() };

        let mut top = EDGE;
        let title = [(&heading.title, 15.0, INK)].into_iter().filter(|title| !title.0.is_empty());
        let notes = heading.notes.iter().map(|note| (note, 12.0, GREY));
        for (text, size, colour) in
            title.chain(notes).chain(heading.alerts.iter().map(|alert| (alert, 12.0, ALERT)))
        {
            for line in font::wrapped(text, size, width - EDGE - left - 4.0) {
                canvas.text(&line, [EDGE + left, top + 0.6 * size], 0.0, size, colour);
                top += (1.4 * size).round();
            }
        }
        top += 8.0;
        let panel = |(at, [x, y]): (usize, [Ruler; 2])| {
            let frame = Rect {
                left: EDGE + left + pitch[0] * (at / rows) as f64,
                top: top + pitch[1] * (at % rows) as f64,
                width: size[0],
                height: size[1],
            };
            Panel {
                frame,
                x,
                y,
                has_foot: !stacked || at % rows == rows - 1 || at == count - 1,
                margin: left,
            }
        };
        let panels = Vec::from_iter(axes.into_iter().enumerate().map(panel));
        canvas.height = panels[rows - 1].frame.bottom() + FOOT + 4.0;
        Self { canvas, panels, legend: Legend::default(), alerts: heading.alerts }
    }

    /// Panels that share one x axis, in as many columns as keep the figure on a page.
    pub fn stack(heading: Heading, x: &Ruler, ys: Vec<Ruler>) -> Self {
        let columns = ys.len().div_ceil(6).min(4);
        let rows = ys.len().div_ceil(columns);
        let size = [
            if columns == 1 { 500.0 } else { 320.0 },
            (440.0 / rows as f64).clamp(125.0, 320.0).round(),
        ];
        Self::new(heading, ys.into_iter().map(|y| [x.clone(), y]).collect(), size, rows, true)
    }

    pub fn draw_axes(&mut self) {
        self.panels.iter().for_each(|panel| panel.draw_axes(&mut self.canvas));
    }

    /// Adds the legend.
    pub fn finish(self) -> Canvas {
        let mut canvas = self.canvas;
        let top = self.panels[0].frame.top + 6.0;
        let floor = top + self.legend.column_height(canvas.height - top);
        let mut left = canvas.width + 4.0;
        let mut y = top;
        let write = |canvas: &mut Canvas, text: &str, [x, y]: [f64; 2], colour| {
            canvas.text(text, [x, y], 0.0, LEGEND_SIZE, colour);
            canvas.width = canvas.width.max((x + font::width(text, LEGEND_SIZE) + EDGE).ceil());
        };
        for (group, entries) in self.legend.0 {
            for (at, (key, label)) in entries.into_iter().enumerate() {
                if y >= floor {
                    canvas.height = canvas.height.max(y);
                    left = canvas.width + 4.0;
                    y = top;
                }
                if !group.is_empty() && (at == 0 || y == top) {
                    write(&mut canvas, group, [left, y], GREY);
                    y += GROUP_HEAD;
                }
                let centre = [left + 0.5 * KEY_WIDTH, y];
                let swatch = Rect::around(centre, KEY_WIDTH, 13.0);
                match key {
                    Key::Line(pen) => {
                        canvas.lines(vec![vec![[left, y], [left + KEY_WIDTH, y]]], pen)
                    }
                    Key::Marker(marker) => canvas.marker(centre, marker),
                    Key::Band(colour, opacity) => {
                        canvas.area(swatch.corners(), colour, opacity);
                        canvas.lines(
                            swatch.corners().chunks(2).map(Vec::from).collect(),
                            Pen::solid(colour, 1.4),
                        );
                    }
                    Key::Swatch(bitmap) => {
                        canvas.image(swatch, bitmap);
                        canvas.outline(swatch.corners(), Pen::solid(GREY, 0.5));
                    }
                }
                for line in label_lines(&label) {
                    write(&mut canvas, &line, [left + KEY_WIDTH + 8.0, y], INK);
                    y += LEGEND_LINE;
                }
                y += ENTRY_GAP;
            }
            y += GROUP_GAP;
        }
        canvas.height = canvas.height.max(y).ceil();
        canvas
    }
}
