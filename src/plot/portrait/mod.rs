//! A phase portrait: the whole plane for two degrees of freedom, and projections for more.

mod basins;
mod options;
mod plane;
mod repellers;

pub use options::PortraitOptions;
use plane::PhasePlane;
use repellers::{Reversed, cycles_along_axes};

use super::draw::{Canvas, Key, Marker, Page, Panel, Pen, Point, Ruler, Shape, length};
use super::figure::{Figure, heading_at};
use super::style::{DASHES, GREEN, PURPLE, equilibrium_marker};
use crate::dynamics::{
    SwitchedEquations, TraceLimits, Trajectory, VectorField, check_times, closed_orbits,
    initial_state, starts, trace,
};
use crate::model::{InputError, Setting, Sweep};
use crate::solve::{Equilibrium, Method, Solver, Status};
use crate::stability::Kind;

const TRAJECTORY: Pen = Pen::solid(0x444444, 0.9);
const SPECIAL_SOLUTIONS: [(Pen, &str); 4] = [
    (Pen::solid(PURPLE, 1.9), "separatrix, into a saddle"),
    (Pen::solid(PURPLE, 1.7).dashed(DASHES), "separatrix, out of a saddle"),
    (Pen::solid(GREEN, 2.6), "stable cycle"),
    (Pen::solid(GREEN, 2.0).dashed(DASHES), "unstable cycle"),
];
/// The turns of a separatrix that spirals.
const SEPARATRIX_TURNS: usize = 3;
const START: Marker = Marker { shape: Shape::Circle, fill: 0x444444, edge: 0x444444, radius: 1.5 };
/// Values that differ by less than this share are one place, and give a window no width.
const NO_SPREAD: f64 = 1e-6;

fn equilibria(sweep: &Sweep, alerts: &mut Vec<String>) -> Vec<Equilibrium> {
    let solved = Solver::solve_defaults(sweep, Method::Auto);
    alerts.extend(match solved.as_ref().map(|solution| solution.status) {
        Ok(Status::Complete) => None,
        Ok(Status::Continuum) => {
            Some("There is a continuum of equilibria; only isolated ones are marked.".into())
        }
        Ok(Status::Incomplete | Status::Unproved) => {
            Some("The solver could not decide here; equilibria may be missing.".into())
        }
        Err(error) => Some(format!("No equilibria are marked: {}.", error.message())),
    });
    solved.map(|solution| solution.equilibria).unwrap_or_default()
}

/// An axis that holds the `values` of one state with room around them, and not much beyond its domain.
fn window(field: &VectorField, name: &str, at: usize, values: &[f64], room: f64) -> Ruler {
    let range = field.equations.domain[at];
    let (lo, hi) = values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), &value| {
        (lo.min(value), hi.max(value))
    });
    let (lo, hi) = if lo > hi {
        (0f64.clamp(range.lo, range.hi), 1f64.clamp(range.lo, range.hi))
    } else {
        (lo, hi)
    };
    let lo = if field.is_population(at) && room > 0.0 { 0.0 } else { lo };
    let margin = if hi - lo > NO_SPREAD * hi.abs().max(NO_SPREAD) {
        room * (hi - lo)
    } else {
        hi.abs().max(1.0)
    };
    Ruler::holding(name, [(lo - margin).max(range.lo), (hi + margin).min(range.hi)].into_iter())
}

/// Starts that show how solutions leave the unstable equilibria, and what goes on within each cycle.
fn telling_starts(
    field: &VectorField,
    rests: &[Equilibrium],
    cycles: &[Trajectory],
) -> Vec<Vec<f64>> {
    let is_circled = |rest: &Equilibrium, cycle: &Trajectory| {
        let is_passed = |at: usize, side: f64| {
            cycle.iter().any(|state| side * (state[at] - rest.state[at]) > 0.0)
        };
        rest.kind != Kind::Saddle
            && (0..rest.state.len()).all(|at| is_passed(at, 1.0) && is_passed(at, -1.0))
    };
    let unstable = rests.iter().filter(|rest| !rest.kind.is_stable());
    let mut beside = starts(field, rests, None).into_iter();
    let mut found = Vec::new();
    for rest in unstable.take(4) {
        let pair = [beside.next(), beside.next()].into_iter().flatten();
        found.extend(pair.filter(|_| !cycles.iter().any(|cycle| is_circled(rest, cycle))));
    }
    for rest in rests {
        let inner = |cycle: &Trajectory| {
            rest.state
                .iter()
                .zip(&cycle[0])
                .map(|(centre, rim)| centre + 0.2 * (rim - centre))
                .collect()
        };
        found.extend(cycles.iter().find(|cycle| is_circled(rest, cycle)).map(inner));
    }
    found
}

/// Draws a curve with an arrowhead a little way along it.
fn draw_curve(canvas: &mut Canvas, panel: &Panel, points: Vec<Point>, pen: Pen) {
    let pieces = panel.lines(canvas, &[points], pen);
    let segments = || pieces.iter().flat_map(|piece| piece.windows(2));
    let mut ahead = (0.5 * segments().map(|pair| length(pair[0], pair[1])).sum::<f64>()).min(70.0);
    for pair in segments()
        .filter(|_| pieces.iter().any(|piece| piece.iter().any(|&at| length(at, piece[0]) > 16.0)))
    {
        let span = length(pair[0], pair[1]);
        if ahead <= span {
            let size = 6.0 + 2.0 * pen.width;
            let tip = [0, 1]
                .map(|at| pair[0][at] + (pair[1][at] - pair[0][at]) * (ahead + 0.5 * size) / span);
            canvas.arrowhead(pair[0], tip, size, pen.colour);
            break;
        }
        ahead -= span;
    }
}

/// Draws the model with each parameter at its single value.
pub fn portrait(sweep: &Sweep, options: &PortraitOptions) -> Result<Figure, InputError> {
    sweep.require_solvable()?;
    let model = sweep.at_defaults()?;
    let pairs = options.pairs(&model)?;
    let windows = options.rulers(&model)?;
    let names = model.states();
    options.until.map_or(Ok(()), |until| check_times(until, None))?;
    let equations = SwitchedEquations::new(&model);
    let field = equations.at(&[]);
    let mut given = (options.starts.iter().map(|start| initial_state(start, &field)))
        .collect::<Result<Vec<_>, _>>()?;
    let mut heading = heading_at(sweep, &model);
    if given.iter().any(|start| !field.is_conserving(start)) {
        heading
            .alerts
            .push("A start does not have the totals in [conserved], and keeps its own.".into());
    }
    let rests = equilibria(sweep, &mut heading.alerts);
    let cycles = closed_orbits(&model, &field, &rests);
    let hidden = Vec::from_iter((0..names.len()).filter(|at| !pairs[0].contains(at)));
    let is_planar = hidden.is_empty()
        || (hidden.len() == model.laws.len()
            && field.conserve(&mut vec![0.0; names.len()], &hidden).is_some());
    if options.basins && !is_planar {
        let message =
            "basins are shaded in a plane, and this model has more than two degrees of freedom";
        return Err(InputError::new(message, "the table `basins` of a run gives their shares")
            .with_hints([Setting::Tables.like("basins")]));
    }
    let reversed = is_planar.then(|| Reversed::new(&model));
    let unstable = match &reversed {
        Some(reversed) => reversed.unstable_cycles(&rests),
        None => cycles_along_axes(sweep, &model),
    };

    let is_automatic = given.is_empty();
    if is_automatic {
        given.extend(initial_state(&model, &field));
        if is_planar {
            given.extend(telling_starts(&field, &rests, &cycles));
        }
        if given.is_empty() {
            given.extend(starts(&field, &rests, None).into_iter().rev().skip(2).step_by(3).take(2));
        }
    }
    let places = || {
        rests
            .iter()
            .map(|rest| &rest.state[..])
            .chain(cycles.iter().chain(&unstable).flatten().map(|state| &state[..]))
    };
    let size = places()
        .chain(given.iter().map(|start| &start[..]))
        .flatten()
        .fold(1.0, |most, value| value.abs().max(most));
    let turns = match (options.until, is_planar) {
        (Some(_), _) => usize::MAX,
        (None, true) if is_automatic => 4,
        (None, _) => 40,
    };
    let is_far = |state: &[f64]| {
        options.until.is_none() && state.iter().any(|value| value.abs() > 100.0 * size)
    };
    let limits = TraceLimits { time: options.until.unwrap_or(1e12), turns, is_far: &is_far };
    let (mut curves, cut_short): (Vec<Trajectory>, Vec<bool>) =
        given.iter().map(|start| trace(&field, start, &limits)).unzip();
    let ends_early = options.until.is_some() && cut_short.contains(&true);
    if ends_early {
        heading.alerts.push("A trajectory is too long to draw, and ends early.".into());
    }

    let ruler = |at: usize| {
        // A curve that runs off to infinity would squeeze all else into a corner.
        let bounded = curves
            .iter()
            .flat_map(|curve| if is_far(&curve[curve.len() - 1]) { &curve[..1] } else { curve });
        let values =
            Vec::from_iter(places().chain(bounded.map(|state| &state[..])).map(|state| state[at]));
        windows[at].clone().unwrap_or_else(|| {
            window(&field, &names[at], at, &values, if is_planar { 0.2 } else { 0.0 })
        })
    };
    let side = if pairs.len() == 1 { 460.0 } else { 250.0 };
    if !is_planar {
        heading.notes.push(format!(
            "{} of {} states",
            if pairs.len() == 1 { "A projection" } else { "Projections" },
            names.len()
        ));
    }
    let axes = pairs.iter().map(|pair| pair.map(ruler)).collect();
    let mut page = Page::new(heading, axes, [side; 2], pairs.len().div_ceil(3), false);
    if options.basins {
        let plane =
            PhasePlane { field: &field, panel: &page.panels[0], shown: pairs[0], hidden: &hidden };
        basins::shade(&plane, &model, &rests, &mut page.canvas, &mut page.legend);
    }
    page.draw_axes();
    let mut separatrices = [Vec::new(), Vec::new()];
    if let Some(reversed) = &reversed {
        let plane =
            PhasePlane { field: &field, panel: &page.panels[0], shown: pairs[0], hidden: &hidden };
        plane.draw_arrows(&mut page.canvas);
        plane.draw_nullclines(&mut page.canvas, &mut page.legend);
        let Panel { x, y, .. } = plane.panel;
        let widths = [(pairs[0][0], x.hi - x.lo), (pairs[0][1], y.hi - y.lo)];
        let is_far = |state: &[f64]| state.iter().any(|value| value.abs() > 100.0 * size);
        let reach = TraceLimits { time: 1e12, turns: SEPARATRIX_TURNS, is_far: &is_far };
        separatrices = reversed.separatrices(&field, &rests, widths, &reach);
        if is_automatic {
            let turns = if options.until.is_some() { turns } else { 2 };
            curves.extend(
                plane
                    .starts()
                    .iter()
                    .map(|start| trace(&field, start, &TraceLimits { turns, ..limits }).0),
            );
        }
    }
    draw_solutions(
        &mut page,
        &pairs,
        &curves,
        [&separatrices[0], &separatrices[1], &cycles, &unstable],
        &rests,
    );
    Ok(Figure::new(page).with_hints(ends_early.then(|| Setting::Until.into())))
}

fn draw_solutions(
    page: &mut Page,
    pairs: &[[usize; 2]],
    curves: &[Trajectory],
    special: [&[Trajectory]; 4],
    rests: &[Equilibrium],
) {
    let Page { canvas, panels, legend, .. } = page;
    let mut rests = Vec::from_iter(rests);
    rests.sort_by_key(|rest| rest.kind);
    for (panel, &[x, y]) in panels.iter().zip(pairs) {
        let placed = |curve: &Trajectory| {
            Vec::from_iter(curve.iter().map(|state| panel.place(state[x], state[y])))
        };
        for curve in curves {
            draw_curve(canvas, panel, placed(curve), TRAJECTORY);
            panel.marker(canvas, panel.place(curve[0][x], curve[0][y]), START);
            legend.add("Solutions", Key::Line(TRAJECTORY), "trajectory");
        }
        for (curves, (pen, name)) in special.into_iter().zip(SPECIAL_SOLUTIONS) {
            for curve in curves {
                draw_curve(canvas, panel, placed(curve), pen);
                legend.add("Solutions", Key::Line(pen), name);
            }
        }
        // In a projection, the stable ones go on top.
        for rest in rests.iter().rev() {
            panel.marker(
                canvas,
                panel.place(rest.state[x], rest.state[y]),
                equilibrium_marker(rest.kind),
            );
        }
        for rest in rests
            .iter()
            .filter(|rest| panel.frame.contains(panel.place(rest.state[x], rest.state[y])))
        {
            legend.add("Equilibria", Key::Marker(equilibrium_marker(rest.kind)), rest.kind.name());
        }
    }
}
