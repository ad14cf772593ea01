//! The bifurcation diagram along one axis, with a panel for each state.

use std::collections::{BTreeMap, BTreeSet};

use super::branches::{
    Class, CrossSection, DrawnBranch, DrawnEquilibrium, Filler, Stability, branches,
};
use super::envelope;
use super::lattice::{Lattice, Track};
use super::regimes::status_named;
use super::slice::ResolvedSlice;
use super::source::RunReader;
use super::swings::Swings;
use crate::algebra::StateSet;
use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::{Sweep, Table};
use crate::plot::draw::{INK, Key, Labels, Marker, Page, Pen, Rect, Ruler, Shape, WHITE};
use crate::plot::figure::Figure;
use crate::plot::style::{CONTINUUM, DASHES, DOTS, EventStyle, GREY, INCOMPLETE, LINES};
use crate::solve::{Site, Solver, Status};
use crate::stability::Kind;

const COLUMNS: usize = 1000;
const MAX_EVENTS: usize = 300;
const NOT_SOLVED: u32 = 0x999999;
const ALWAYS_UNSTABLE: u32 = 0xbbbbbb;
/// The share of the parameter's axis that a branch must span to be seen: half a column.
const VISIBLE_RUN: f64 = 5e-4;
/// The share of a state's axis that a steep branch must span to be more than a dot.
const VISIBLE_RISE: f64 = 0.02;

fn read_columns(
    source: &RunReader,
    lattice: &Lattice,
    axis: usize,
    columns: &mut [CrossSection],
) -> Result<(), Error> {
    let states = source.sweep().states();
    let wanted = states.iter().map(String::as_str).chain(["kind", "n_unstable"]);
    source.rows(Table::Equilibria, lattice, wanted, |rows| {
        let values = rows.all_numbers(states)?;
        let unstable = rows.counts("n_unstable")?;
        let kinds =
            rows.labels("kind", |name| Kind::ALL.into_iter().find(|kind| kind.name() == name))?;
        for (row, &point) in rows.points.iter().enumerate() {
            if let Some(slot) = lattice.slice(point as u64).and(lattice.slot(point as u64, axis)) {
                let state = values.iter().map(|column| column.value(row)).collect();
                columns[slot].nodes.push(DrawnEquilibrium {
                    state,
                    stability: Stability::of(kinds[row]?, unstable[row] as usize),
                });
            }
        }
        Some(())
    })
}

/// One point that is not complete from each short stretch of the axis.
fn read_doubts(
    source: &RunReader,
    lattice: &Lattice,
    axis: usize,
) -> Result<BTreeMap<(Status, u8), f64>, Error> {
    let track = &lattice.tracks[axis];
    let mut doubts = BTreeMap::new();
    let ruler = track.ruler();
    source.rows(Table::Points, lattice, ["status"], |rows| {
        for (&point, status) in rows.points.iter().zip(rows.labels("status", status_named)?) {
            if status != Status::Complete && lattice.slice(point as u64).is_some() {
                let share = ruler.share(track.axis.value(lattice.grid.index(point as u64, axis)));
                doubts.entry((status, (share * 80.0) as u8)).or_insert(share);
            }
        }
        Some(())
    })?;
    Ok(doubts)
}

/// The axis of one state, and whether it cuts off a branch that runs to infinity.
fn state_ruler(
    name: &str,
    at: usize,
    columns: &[CrossSection],
    events: &[Event],
    swings: impl Iterator<Item = f64>,
) -> (Ruler, bool) {
    let mut values =
        Vec::from_iter(columns.iter().flat_map(|column| &column.nodes).map(|node| node.state[at]));
    values.sort_by(f64::total_cmp);
    let escapes =
        events.iter().any(|event| event.state.get(at).is_some_and(|value| value.is_infinite()));
    let present = Vec::from_iter(values.iter().copied().filter(|&value| value != 0.0));
    let count = values.len();
    if let Some(last) = present.len().checked_sub(1) {
        let lo = present[last / 12].min(0.0);
        let hi = present[last - last / 12].max(0.0);
        let reach = (hi - lo) * if escapes { 0.5 } else { 20.0 };
        if values[0] < lo - reach || values[count - 1] > hi + reach {
            values.retain(|&value| value >= lo - 0.5 * (hi - lo) && value <= hi + 0.5 * (hi - lo));
        }
    }
    let is_cut = values.len() < count;
    let marked = events
        .iter()
        .filter(|event| !event.kind.is_of_orbits())
        .filter_map(|event| event.state.get(at).copied());
    (Ruler::holding(name, values.into_iter().chain(marked).chain(swings)), is_cut)
}

fn pen(stability: Stability, colour: u32) -> (Pen, &'static str) {
    match stability {
        Stability::Stable => (Pen::solid(colour, 2.2), "stable"),
        Stability::Unstable => (Pen::solid(colour, 1.4).dashed(DASHES), "unstable"),
        Stability::Undecided => {
            (Pen::solid(colour, 1.8).dashed(DOTS), "non-hyperbolic or nonsmooth")
        }
    }
}

fn dot(stability: Stability, colour: u32) -> Marker {
    let shape = if stability == Stability::Undecided { Shape::Up } else { Shape::Circle };
    Marker {
        shape,
        fill: if stability == Stability::Stable { colour } else { WHITE },
        edge: colour,
        radius: 3.0,
    }
}

/// Whether a branch is long enough to show as a line.
fn shows(branch: &DrawnBranch, rulers: &[Ruler]) -> bool {
    let first = branch[0];
    let last = branch[branch.len() - 1];
    let rise = |at: usize| (rulers[at].share(first.1[at]) - rulers[at].share(last.1[at])).abs();
    last.0 - first.0 > VISIBLE_RUN || (0..rulers.len()).any(|at| rise(at) > VISIBLE_RISE)
}

/// The supports that get a colour, the fullest first, which is black. With more of them than colours,
/// only those that are not always unstable get one, and with more of those, none does.
fn coloured_supports(classes: &[Class]) -> Vec<StateSet> {
    let every = BTreeSet::from_iter(classes.iter().map(|class| class.0));
    if every.len() == 1 {
        return Vec::new();
    }
    let stable = classes.iter().filter(|class| class.1 != Stability::Unstable).map(|class| class.0);
    let fitting = [every, stable.collect()].into_iter().find(|set| set.len() <= LINES.len());
    fitting.into_iter().flatten().rev().collect()
}

fn draw_branches(
    page: &mut Page,
    labels: &mut [Labels],
    sweep: &Sweep,
    columns: &[CrossSection],
    is_continuous: bool,
) {
    let rulers = Vec::from_iter(page.panels[..labels.len()].iter().map(|panel| panel.y.clone()));
    let mut classes: Vec<(Class, Vec<DrawnBranch>)> =
        branches(columns, &rulers).into_iter().collect();
    classes.sort_by_key(|(class, _)| class.1);
    let is_seen = |branches: &[DrawnBranch]| {
        !is_continuous || branches.iter().any(|branch| shows(branch, &rulers))
    };
    let seen =
        Vec::from_iter(classes.iter().filter(|class| is_seen(&class.1)).map(|class| class.0));
    let supports = coloured_supports(&seen);
    let is_coloured = !supports.is_empty();
    let has_others = is_coloured && seen.iter().any(|class| !supports.contains(&class.0));
    let plain = if has_others { ALWAYS_UNSTABLE } else { INK };
    for ((support, stability), branches) in &classes {
        let colour =
            supports.iter().position(|known| known == support).map_or(plain, |at| LINES[at]);
        for (state, (panel, labels)) in page.panels.iter().zip(&mut *labels).enumerate() {
            let place = |&(share, values): &(f64, &[f64])| {
                panel.at_shares([share, panel.y.share(values[state]).clamp(-1e3, 1e3)])
            };
            let lines = Vec::from_iter(
                branches.iter().map(|branch| Vec::from_iter(branch.iter().map(place))),
            );
            labels.avoid(panel.lines(&mut page.canvas, &lines, pen(*stability, colour).0));
            for line in lines.iter().filter(|_| !is_continuous) {
                panel.marker(&mut page.canvas, line[0], dot(*stability, colour));
            }
        }
    }
    for ((_, stability), _) in classes.iter().rev().filter(|class| is_seen(&class.1)) {
        let colour = if is_coloured { GREY } else { INK };
        let (pen, name) = pen(*stability, colour);
        page.legend.add(
            "Equilibria",
            if is_continuous { Key::Line(pen) } else { Key::Marker(dot(*stability, colour)) },
            name,
        );
    }
    for (&support, colour) in supports.iter().zip(LINES) {
        page.legend.add(
            "States present",
            Key::Line(Pen::solid(colour, 2.2)),
            &sweep.short_name(&sweep.support_name(support)),
        );
    }
    if has_others {
        let key = Key::Line(Pen::solid(ALWAYS_UNSTABLE, 2.2));
        page.legend.add("States present", key, "others, all unstable");
    }
}

fn draw_events(
    page: &mut Page,
    labels: &mut [Labels],
    events: &[Event],
    axis: usize,
    swings: &Swings,
) {
    let mut events = Vec::from_iter(events);
    events.sort_by_key(|event| EventStyle::of(event));
    for event in events {
        let style = EventStyle::of(event);
        page.legend.add("Bifurcations", Key::Marker(style.marker()), &style.caption());
        let of_orbit =
            event.kind.is_of_orbits().then(|| swings.marks(event, axis, &page.panels[0].x));
        let period = event.frequency.map(|frequency| std::f64::consts::TAU / frequency);
        let heights = of_orbit
            .flatten()
            .unwrap_or_else(|| event.state.iter().copied().chain(period).collect());
        for (at, (panel, labels)) in page.panels.iter().zip(&mut *labels).enumerate() {
            if at > 0 && at == heights.len() {
                break;
            }
            // An event at infinity, or of no one equilibrium, stands on the frame.
            let height = heights.get(at).map_or(1.0, |&value| panel.y.share(value).clamp(0.0, 1.0));
            let at = panel.at_shares([panel.x.share(event.parameters[axis]), height]);
            if panel.marker(&mut page.canvas, at, style.marker()) {
                labels.add(at, style.tag());
            }
        }
    }
}

/// Shades the stretches that a partial run has not solved.
fn draw_holes(page: &mut Page, shares: &[f64], solved: &[bool]) {
    let slots = Vec::from_iter(0..shares.len());
    for hole in slots.chunk_by(|&a, &b| solved[a] == solved[b]).filter(|run| !solved[run[0]]) {
        let from = hole[0].checked_sub(1).map_or(0.0, |before| shares[before]);
        let to = shares.get(hole[hole.len() - 1] + 1).copied().unwrap_or(1.0);
        for Rect { left, top, width, height } in page.panels.iter().map(|panel| panel.frame) {
            let shade = Rect { left: left + from * width, top, width: (to - from) * width, height };
            page.canvas.area(shade.corners(), NOT_SOLVED, 0.2);
        }
        page.legend.add("Not complete", Key::Band(NOT_SOLVED, 0.2), "not solved");
    }
}

pub fn diagram(source: &RunReader, view: &ResolvedSlice) -> Result<Figure, Error> {
    let sweep = source.sweep();
    let axis = view.x;
    let grid = sweep.grid();
    let mut lattice = Lattice::single(grid, view, COLUMNS);
    let mut heading = source.heading(&lattice, 0);
    let solver = Solver::new(sweep.clone(), source.run.manifest.asked_for())?;
    let cycles = envelope::read(source, &lattice, axis)?;
    let swings = Swings::read(source, &lattice, axis, &solver)?;
    let mut events = Vec::new();
    let mut count = 0;
    source.events(Some(&lattice), |event| {
        if event.axes == [axis] && lattice.slice(event.point).is_some() {
            count += 1;
            events.extend((count <= MAX_EVENTS).then_some(event));
        }
    })?;
    if count > MAX_EVENTS {
        heading
            .alerts
            .push(format!("Only the first {MAX_EVENTS} of {count} bifurcations are marked."));
    }
    // The two sides of every event are kept, however long the axis is.
    let beside =
        events.iter().flat_map(|event| [0, 1].map(|side| grid.index(event.point, axis) + side));
    let indices = beside
        .chain(lattice.tracks[axis].indices.iter().copied())
        .filter(|&index| index < grid.axes()[axis].points());
    lattice.tracks[axis] = Track::new(&grid.axes()[axis], indices.collect());

    let track = &lattice.tracks[axis];
    let point = lattice.next(0);
    let ruler = track.ruler();
    let shares = track.shares();
    let is_continuous = track.axis.is_continuous();
    let points =
        Vec::from_iter(track.indices.iter().map(|index| point + index * grid.stride(axis)));
    let solved = Vec::from_iter(points.iter().map(|&point| source.is_solved(point)));
    let mut filler = Filler { solver, ruler: &ruler, axis, point, solves: 0 };
    let mut doubts = read_doubts(source, &lattice, axis)?;
    let mut columns = if source.has(Table::Equilibria) {
        let blank = |&share: &f64| CrossSection {
            share,
            status: Status::Complete,
            nodes: Vec::new(),
            goes_on: true,
        };
        let mut columns = Vec::from_iter(shares.iter().map(blank));
        read_columns(source, &lattice, axis, &mut columns)?;
        columns
    } else {
        filler.solve(&Vec::from_iter(points.iter().map(|&point| Site::on_grid(point))))
    };
    for (slot, column) in columns.iter_mut().enumerate() {
        column.goes_on = is_continuous && solved[slot] && solved.get(slot + 1) == Some(&true);
        column.nodes.retain(|_| solved[slot]);
    }
    filler.fill_evenly(&mut columns);
    for column in columns.iter().filter(|column| column.status != Status::Complete) {
        doubts.entry((column.status, (column.share * 80.0) as u8)).or_insert(column.share);
    }
    let states = sweep.states().iter().enumerate();
    let extents = |at: usize| {
        cycles.iter().flatten().flat_map(move |extent| extent.ends[at]).chain(swings.heights(at))
    };
    let (mut rulers, cuts): (Vec<Ruler>, Vec<bool>) =
        states.map(|(at, name)| state_ruler(name, at, &columns, &events, extents(at))).unzip();
    if !filler.close_gaps(&mut columns, &rulers) {
        heading.alerts.push(
            "The branches are too intricate to join everywhere; some gaps are not real.".into(),
        );
    }
    heading.notes.extend(cuts.contains(&true).then(|| "A branch runs off the scale.".into()));
    if columns.iter().all(|column| column.nodes.is_empty()) {
        heading.alerts.push("No isolated equilibrium was found along this line.".into());
    }
    if source.status.summary.unsettled > 0 {
        let points = source.status.summary.unsettled_points;
        heading.notes.push(format!(
            "At {points} of the run's points a transient did not settle, so cycles may be missing."
        ));
    }

    let states = rulers.len();
    rulers.extend(swings.period_ruler(&events));
    let mut labels = Vec::from_iter(rulers.iter().map(|_| Labels::default()));
    let mut page = Page::stack(heading, &ruler, rulers);
    page.draw_axes();
    envelope::draw(&mut page, &mut labels[..states], &cycles, &events, axis, is_continuous);
    swings.draw(&mut page, &mut labels);
    draw_branches(&mut page, &mut labels[..states], sweep, &columns, is_continuous);
    draw_events(&mut page, &mut labels, &events, axis, &swings);
    draw_holes(&mut page, &shares, &solved);
    for ((status, _), share) in doubts.into_iter().filter(|doubt| doubt.0.0 != Status::Unproved) {
        let (marker, name) = if status == Status::Continuum {
            (CONTINUUM, "continuum of equilibria")
        } else {
            (INCOMPLETE, "incomplete")
        };
        page.panels
            .iter()
            .for_each(|panel| page.canvas.marker(panel.at_shares([share, 0.02]), marker));
        page.legend.add("Not complete", Key::Marker(marker), name);
    }
    labels
        .into_iter()
        .zip(&page.panels)
        .for_each(|(labels, panel)| labels.draw(&mut page.canvas, panel.frame));
    Ok(Figure::new(page))
}
