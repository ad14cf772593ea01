//! Shades a phase plane by where each start ends.

use super::plane::PhasePlane;
use crate::dynamics::{BasinSearch, Destiny};
use crate::enclosure::Interval;
use crate::model::Sweep;
use crate::plot::draw::{Bitmap, Canvas, Colour, Key, Legend, WHITE, significant};
use crate::plot::style::AREAS;
use crate::solve::Equilibrium;

/// The starts along each side.
const SIDE: usize = 200;
/// For the starts that leave the domain, diverge, and do not settle.
const GREYS: [Colour; 3] = [0xe4e4e4, 0xc8c8c8, 0xa8a8a8];

/// Halfway to white, so that curves and arrows still show.
fn lightened(colour: Colour) -> Colour {
    (colour >> 1 & 0x7f7f7f) + 0x808080
}

pub fn shade(
    plane: &PhasePlane,
    model: &Sweep,
    rests: &[Equilibrium],
    canvas: &mut Canvas,
    legend: &mut Legend,
) {
    let centre = |at: usize| (at as f64 + 0.5) / SIDE as f64;
    let start = |pixel: usize| {
        Some((pixel, plane.inside([centre(pixel % SIDE), 1.0 - centre(pixel / SIDE)])?))
    };
    let (pixels_of, starts): (Vec<usize>, Vec<Vec<f64>>) =
        (0..SIDE * SIDE).filter_map(start).unzip();
    let range = |state: usize| {
        starts.iter().fold(Interval::EMPTY, |hull, start| hull.hull(Interval::point(start[state])))
    };
    let search = BasinSearch::new(model, (0..model.states().len()).map(range).collect());
    let basins = search.of(&[], rests, starts);
    let names = Vec::from_iter(basins.iter().map(|basin| model.short_name(&basin.name(model))));
    let mut bitmap = Bitmap { width: SIDE, pixels: vec![0; SIDE * SIDE], palette: vec![WHITE] };
    for (rank, basin) in basins.iter().enumerate().take(u8::MAX.into()) {
        let colour = match (basin.destiny as usize).checked_sub(Destiny::Leaves as usize) {
            Some(grey) => GREYS[grey],
            None => lightened(AREAS[rank % AREAS.len()]),
        };
        basin.starts.iter().for_each(|&start| bitmap.pixels[pixels_of[start]] = rank as u8 + 1);
        bitmap.palette.push(colour);
        let mut label = names[rank].clone();
        if names.iter().filter(|&name| *name == label).count() > 1 || label == "0" {
            let [x, y] = plane.shown.map(|state| significant(basin.state[state], 3));
            label = format!("{label} at ({x}, {y})");
        }
        legend.add(
            "Basins",
            Key::Swatch(Bitmap { width: 1, pixels: vec![0], palette: vec![colour] }),
            &label,
        );
    }
    canvas.image(plane.panel.frame, bitmap);
}
