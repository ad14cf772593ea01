//! A sensitivity as a bar for each parameter.

use super::draw::{Heading, INK, Page, Pen, Ruler};
use super::figure::Figure;
use super::style::{BLUE, VERMILION};
use crate::sensitivity::{Measure, Sensitivity};

const MAX_BARS: usize = 30;
const PITCH: f64 = 24.0;
/// Half the thickness of a bar, in pitches.
const REACH: f64 = 0.34;

impl Sensitivity {
    /// A bar chart, with the strongest effect on top.
    pub fn figure(&self) -> Figure {
        let mut effects = self.ranked();
        let mut notes = vec![self.basis.clone()];
        notes.extend(
            (effects.len() > MAX_BARS)
                .then(|| format!("The {MAX_BARS} strongest of {} parameters", effects.len())),
        );
        effects.truncate(MAX_BARS);
        effects.reverse();
        let x = match self.measure {
            Measure::Elasticity => {
                let values = effects.iter().map(|effect| effect.value).chain([0.0]);
                Ruler::holding(&format!("elasticity of {}", self.quantity), values)
            }
            Measure::RankCorrelation => {
                notes[0] += ", with 95% intervals";
                Ruler::linear(
                    &format!("partial rank correlation with {}", self.quantity),
                    -1.05,
                    1.05,
                )
            }
        };
        let mut names = Vec::from_iter(effects.iter().map(|effect| effect.parameter.clone()));
        names.resize(names.len().max(1), String::new());
        let size = [440.0, PITCH * names.len().max(3) as f64];
        let heading =
            Heading { title: self.title.clone().unwrap_or_default(), notes, alerts: Vec::new() };
        let mut page = Page::new(heading, vec![[x, Ruler::names(names)]], size, 1, false);
        let Page { canvas, panels, .. } = &mut page;
        let panel = &panels[0];
        for (effect, row) in effects.iter().zip((0..).map(f64::from)) {
            let corners =
                [(0.0, -REACH), (effect.value, -REACH), (effect.value, REACH), (0.0, REACH)];
            let colour = if effect.value < 0.0 { VERMILION } else { BLUE };
            canvas.area(corners.map(|(x, rise)| panel.place(x, row + rise)).into(), colour, 0.85);
            if let Some((lo, hi)) = effect.interval {
                let stroke = |ends: [(f64, f64); 2]| {
                    Vec::from(ends.map(|(x, rise)| panel.place(x, row + rise)))
                };
                let caps = [lo, hi].map(|end| stroke([(end, -0.5 * REACH), (end, 0.5 * REACH)]));
                canvas.lines(
                    caps.into_iter().chain([stroke([(lo, 0.0), (hi, 0.0)])]).collect(),
                    Pen::solid(INK, 1.1),
                );
            }
        }
        canvas.lines(
            vec![[panel.y.lo, panel.y.hi].map(|y| panel.place(0.0, y)).into()],
            Pen::solid(INK, 0.9),
        );
        page.draw_axes();
        Figure::new(page)
    }
}
