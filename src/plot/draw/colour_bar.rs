//! Colours for the values along a ruler, and the bar that explains them.

use super::basics::{Colour, INK, Rect};
use super::canvas::{Bitmap, Pen};
use super::font;
use super::page::Page;
use super::ruler::{Ruler, TICK_SIZE};

const WIDTH: f64 = 16.0;
const NAME_SIZE: f64 = 15.0;

/// Viridis, whose lightness rises evenly, also in grey and to colour-blind eyes.
pub struct ColourBar(pub Ruler);

impl ColourBar {
    /// A palette has room for a few colours after these.
    pub const SHADES: u8 = 248;

    pub fn palette() -> Vec<Colour> {
        let colour = |shade: u8| {
            let colorous::Color { r, g, b } =
                colorous::VIRIDIS.eval_rational(shade.into(), Self::SHADES.into());
            Colour::from_be_bytes([0, r, g, b])
        };
        (0..Self::SHADES).map(colour).collect()
    }

    pub fn shade(&self, value: f64) -> u8 {
        ((self.0.share(value) * f64::from(Self::SHADES)) as u8).min(Self::SHADES - 1)
    }

    /// Draws it beside the panels, and widens the page for it.
    pub fn draw(&self, page: &mut Page) {
        let canvas = &mut page.canvas;
        let frame = Rect { left: canvas.width, width: WIDTH, ..page.panels[0].frame };
        canvas.image(
            frame,
            Bitmap {
                width: 1,
                pixels: (0..Self::SHADES).rev().collect(),
                palette: Self::palette(),
            },
        );
        let pen = Pen::solid(INK, 0.9);
        canvas.outline(frame.corners(), pen);
        let mut widest: f64 = 0.0;
        for (share, label) in self.0.ticks(frame.height, false) {
            let [x, y] = [frame.right(), frame.bottom() - share * frame.height];
            canvas.lines(vec![vec![[x, y], [x + if label.is_some() { 5.0 } else { 2.5 }, y]]], pen);
            if let Some(label) = label {
                canvas.text(&label, [x + 8.0, y], 0.0, TICK_SIZE, INK);
                widest = widest.max(font::width(&label, TICK_SIZE));
            }
        }
        let x = frame.right() + widest + 24.0;
        let size = NAME_SIZE * (frame.height / font::width(&self.0.name, NAME_SIZE)).min(1.0);
        canvas.name(&self.0.name, [x, frame.top + 0.5 * frame.height], size, true);
        canvas.width = (x + 20.0).ceil();
    }
}
