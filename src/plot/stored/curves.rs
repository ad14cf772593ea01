//! Joins the events of one slice, which lie on the lines of its grid, into curves.
//!
//! Two events of a kind are joined only across a cell that both touch, and those with the most
//! alike states first. An event is left alone rather than joined over a longer way.

use std::collections::BTreeMap;

use crate::bifurcation::EventKind;
use crate::plot::draw::{Point, length};
use crate::plot::style::EventStyle;

/// An event closer than this to a line of the grid, in cells, lies on it.
const ON_LINE: f64 = 1e-6;
/// The longest tip of a cusp that is drawn, in cells.
const TIP: f64 = 12.0;
/// The share of an axis within which a curve of orbits is carried on to the point where it is born.
const FAINT_ORBITS: f64 = 0.03;
/// Below this share of a state's size, values are compared by difference and not by ratio.
const NEAR_ZERO: f64 = 1e-3;

#[derive(Clone)]
pub struct MapEvent {
    pub style: EventStyle,
    /// In shares of the two axes.
    pub shares: Point,
    pub state: Vec<f64>,
}

/// The position of `share` among the rising `lines`, with a fraction for a place between two.
fn coordinate(lines: &[f64], share: f64) -> f64 {
    let cell = lines.partition_point(|&line| line <= share).clamp(1, lines.len() - 1) - 1;
    let exact = cell as f64 + (share - lines[cell]) / (lines[cell + 1] - lines[cell]);
    if (exact - exact.round()).abs() < ON_LINE { exact.round() } else { exact }
}

/// The largest finite value of each state.
fn sizes(crossings: &[MapEvent]) -> Vec<f64> {
    let states = crossings.iter().map(|crossing| crossing.state.len()).max().unwrap_or(0);
    let values = |at: usize| {
        crossings.iter().filter_map(move |crossing| Some(crossing.state.get(at)?.abs()))
    };
    (0..states).map(|at| values(at).filter(|value| value.is_finite()).fold(0.0, f64::max)).collect()
}

/// Whether a state that is large at one event is absent or of the other sign at the other, as on
/// two curves that cross.
fn is_other_branch(a: &[f64], b: &[f64], sizes: &[f64]) -> bool {
    a.iter().zip(b).zip(sizes).any(|((a, b), size)| a * b <= 0.0 && (a - b).abs() > 0.5 * size)
}

/// From 0 for equal states to 1 for unlike ones.
fn unlikeness(a: &[f64], b: &[f64], sizes: &[f64]) -> f64 {
    let gap = |((a, b), size): ((&f64, &f64), &f64)| {
        (a - b).abs() / (a.abs() + b.abs() + NEAR_ZERO * size)
    };
    a.iter().zip(b).zip(sizes).map(gap).fold(0.0, f64::max)
}

/// An event on a node is found along both axes, and mirror images coincide. One is kept of each,
/// without the signs that they differ in.
fn distinct(
    crossings: &[MapEvent],
    place: impl Fn(&MapEvent) -> Point,
    sizes: &[f64],
) -> Vec<MapEvent> {
    let unsigned = |crossing: &MapEvent| Vec::from_iter(crossing.state.iter().map(|x| x.abs()));
    let mut kept = Vec::<MapEvent>::new();
    let mut seen = BTreeMap::<_, Vec<usize>>::new();
    for crossing in crossings {
        let spot = place(crossing).map(|part| (part / ON_LINE).round() as i64);
        let here = seen.entry((crossing.style.kind, spot)).or_default();
        let is_twin =
            |&&at: &&usize| unlikeness(&unsigned(&kept[at]), &unsigned(crossing), sizes) <= 0.01;
        match here.iter().find(is_twin) {
            Some(&at) => {
                kept[at].state.iter_mut().zip(&crossing.state).for_each(|(x, y)| *x = x.max(*y))
            }
            None => {
                here.push(kept.len());
                // The two arms of a cusp are joined, whatever their signs.
                let is_fold = crossing.style.kind == EventKind::Fold;
                let state = if is_fold { unsigned(crossing) } else { crossing.state.clone() };
                kept.push(MapEvent { state, ..*crossing });
            }
        }
    }
    kept
}

/// For each crossing, the two at most that it is joined to.
fn links(
    crossings: &[MapEvent],
    places: &[Point],
    lines: [&[f64]; 2],
    sizes: &[f64],
) -> Vec<Vec<usize>> {
    let mut cells: BTreeMap<(EventKind, [i64; 2]), Vec<usize>> = BTreeMap::new();
    for (at, (crossing, place)) in crossings.iter().zip(places).enumerate() {
        let [columns, rows] = [0, 1].map(|k| {
            (place[k].ceil() as i64 - 1).max(0)
                ..=(place[k].floor() as i64).min(lines[k].len() as i64 - 2)
        });
        for cell in columns.flat_map(|i| rows.clone().map(move |j| [i, j])) {
            cells.entry((crossing.style.kind, cell)).or_default().push(at);
        }
    }
    let mut candidates = Vec::new();
    for (cell, members) in cells.values().enumerate().filter(|(_, members)| members.len() <= 32) {
        for (a, b) in members
            .iter()
            .enumerate()
            .flat_map(|(at, &a)| members[..at].iter().map(move |&b| (a, b)))
        {
            let p = places[a];
            let q = places[b];
            let unlike = unlikeness(&crossings[a].state, &crossings[b].state, sizes);
            let is_node = |place: Point| place.iter().all(|part| part.fract() == 0.0);
            // Two events on one edge are more often two curves side by side than one that turns back.
            let share_edge =
                (0..2).any(|k| p[k] == q[k] && p[k].fract() == 0.0) && !is_node(p) && !is_node(q);
            if p != q
                && !is_other_branch(&crossings[a].state, &crossings[b].state, sizes)
                && !(share_edge && unlike > 0.1)
            {
                candidates.push((
                    unlike + 0.01 * length(p, q) + f64::from(u8::from(share_edge)),
                    cell,
                    a,
                    b,
                ));
            }
        }
    }
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut joined: Vec<Vec<(usize, usize)>> = vec![Vec::new(); crossings.len()];
    for (_, cell, a, b) in candidates {
        let is_free = |from: usize, to: usize| match joined[from][..] {
            [] => true,
            [(other, used)] => {
                used != cell && other != to && !joined[to].iter().any(|link| link.0 == other)
            }
            _ => false,
        };
        if is_free(a, b) && is_free(b, a) {
            joined[a].push((b, cell));
            joined[b].push((a, cell));
        }
    }
    joined.into_iter().map(|links| links.into_iter().map(|link| link.0).collect()).collect()
}

fn chains(mut links: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let mut starts = Vec::from_iter(0..links.len());
    starts.sort_by_key(|&at| links[at].len());
    let mut chains = Vec::new();
    let mut is_used = vec![false; links.len()];
    for start in starts {
        if is_used[start] {
            continue;
        }
        let mut chain = vec![start];
        let mut at = start;
        while let Some(next) = links[at].pop() {
            links[next].retain(|&back| back != at);
            chain.push(next);
            at = next;
        }
        chain.iter().for_each(|&at| is_used[at] = true);
        chains.push(chain);
    }
    chains
}

/// Whether a curve ends at a junction, and if so the share of an axis over which its last events may
/// be missing. Orbits beside a junction are too small to show theirs.
fn ends_at(curve: EventKind, junction: EventKind) -> Option<f64> {
    match (curve, junction) {
        (EventKind::Fold, EventKind::Cusp | EventKind::FoldTranscritical)
        | (EventKind::Hopf, EventKind::BogdanovTakens) => Some(0.0),
        (EventKind::Homoclinic, EventKind::BogdanovTakens)
        | (EventKind::CycleFold, EventKind::Bautin) => Some(FAINT_ORBITS),
        _ => None,
    }
}

/// The tip of a cusp is thinner than a cell, so the grid sees its fold curve turn back before it.
/// Returns the curve that does, and the position in it where the cusp belongs.
fn tip(
    folds: &[Vec<Point>],
    cusp: Point,
    cells: impl Fn(Point) -> Point,
) -> Option<(usize, usize)> {
    let offset = |point: Point| [0, 1].map(|k| cells(point)[k] - cells(cusp)[k]);
    let far = |point: Point| length(offset(point), [0.0; 2]);
    let links = folds
        .iter()
        .enumerate()
        .flat_map(|(curve, line)| (1..line.len()).map(move |at| (curve, at)));
    let reach = |&(curve, at): &(usize, usize)| far(folds[curve][at - 1]) + far(folds[curve][at]);
    let (curve, at) = links
        .min_by(|a, b| reach(a).total_cmp(&reach(b)))
        .filter(|link| reach(link) < 2.0 * TIP)?;
    let arms = [*folds[curve].get(at.checked_sub(3)?)?, *folds[curve].get(at + 2)?];
    let alignment: f64 = (0..2).map(|k| offset(arms[0])[k] * offset(arms[1])[k]).sum();
    (alignment > 0.7 * far(arms[0]) * far(arms[1])).then_some((curve, at))
}

/// The curves of each style, in shares of the axes. An event on its own is a curve of one point.
pub fn curves(
    crossings: &[MapEvent],
    junctions: &[MapEvent],
    lines: [&[f64]; 2],
) -> BTreeMap<EventStyle, Vec<Vec<Point>>> {
    let place = |crossing: &MapEvent| [0, 1].map(|at| coordinate(lines[at], crossing.shares[at]));
    let sizes = sizes(crossings);
    let crossings = distinct(crossings, place, &sizes);
    let places = Vec::from_iter(crossings.iter().map(place));

    let nearest_of_kind = |junction: &MapEvent, own: usize| {
        let alike = crossings.iter().filter(|other| other.style.kind == crossings[own].style.kind);
        alike.map(|other| length(junction.shares, other.shares)).fold(f64::INFINITY, f64::min)
    };
    let mut curves: BTreeMap<EventStyle, Vec<Vec<Point>>> = BTreeMap::new();
    for chain in chains(links(&crossings, &places, lines, &sizes)) {
        let is_near = |junction: &MapEvent, at: usize, reach: f64| {
            (0..2).all(|k| {
                (place(junction)[k] - places[at][k]).abs() <= 1.0
                    || (junction.shares[k] - crossings[at].shares[k]).abs() <= reach
            })
        };
        let junction = |end: usize| {
            let fits = |junction: &&MapEvent| {
                let away = |at: usize| length(junction.shares, crossings[at].shares);
                ends_at(crossings[end].style.kind, junction.style.kind).is_some_and(|reach| {
                    is_near(junction, end, reach)
                        && (reach == 0.0 || nearest_of_kind(junction, end) >= away(end))
                })
            };
            junctions.iter().find(fits).map(|junction| junction.shares)
        };
        let mut line = Vec::from_iter(junction(chain[0]));
        let mut runs = chain.chunk_by(|&a, &b| crossings[a].style == crossings[b].style).peekable();
        while let Some(run) = runs.next() {
            line.extend(run.iter().map(|&at| crossings[at].shares));
            let last = run[run.len() - 1];
            let halfway = |next: &&[usize]| {
                let is_between = |junction: &&MapEvent| {
                    matches!(junction.style.kind, EventKind::Bautin | EventKind::FoldTranscritical)
                        && [last, next[0]].iter().all(|&at| is_near(junction, at, 0.0))
                };
                let middle = [0, 1]
                    .map(|k| crossings[last].shares[k].midpoint(crossings[next[0]].shares[k]));
                junctions.iter().find(is_between).map_or(middle, |turn| turn.shares)
            };
            let end = runs.peek().map(halfway).or_else(|| junction(last));
            line.extend(end);
            curves
                .entry(crossings[last].style)
                .or_default()
                .push(std::mem::replace(&mut line, Vec::from_iter(end)));
        }
    }
    for (_, folds) in curves.iter_mut().filter(|(style, _)| style.kind == EventKind::Fold) {
        for cusp in junctions.iter().filter(|junction| junction.style.kind == EventKind::Cusp) {
            let cells = |shares: Point| [0, 1].map(|at| coordinate(lines[at], shares[at]));
            if let Some((curve, at)) = tip(folds, cusp.shares, cells) {
                folds[curve].insert(at, cusp.shares);
            }
        }
    }
    curves
}
