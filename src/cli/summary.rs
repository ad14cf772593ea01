//! The closing summary of a run.

use std::collections::BTreeMap;
use std::path::Path;

use bifsweep::{Axis, Event, EventKind, Method, Report, Solver, Summary, Sweep, Table};

use super::advice;
use super::text::{self, count, counted, share};

const MAX_REGIMES: usize = 12;
const MAX_PARAMETERS: usize = 16;
const MAX_PLACES: usize = 4;
/// The states of an event that fit on its row.
const MAX_STATES: usize = 6;
/// The values that are shown of an event with more, which leaves room to name its support.
const LEADING_STATES: usize = 3;

pub fn closing(solver: &Solver, report: &Report, out: &Path, threads: usize) -> Vec<String> {
    let sweep = solver.sweep();
    let summary = &report.summary;
    let mut lines: Vec<String> = sweep.title().map(text::plain).into_iter().collect();
    lines.push(match report.solved {
        0 if report.finished => format!(
            "The run is already finished: {}, nothing to do.",
            counted(summary.points, "point")
        ),
        0 => "This shard has nothing left to do.".into(),
        solved => format!(
            "Solved {} in {} ({} points/s) by {} on {}.",
            counted(solved, "point"),
            text::duration(report.elapsed),
            count((solved as f64 / report.elapsed.as_secs_f64()) as u64),
            match solver.method() {
                Method::Interval => "the interval solver",
                Method::Search => "the search",
                method => method.name(),
            },
            counted(threads as u64, "thread"),
        ),
    });
    if summary.points > 0 {
        lines.extend(findings(sweep, summary));
    }
    lines.extend([String::new(), format!("Domain searched: {}", domain(solver))]);
    lines.extend(undefined_places(sweep).into_iter().chain(counters(sweep)));
    if summary.points > 0 && summary.equilibria + summary.continuum == 0 {
        lines.extend(advice::on_empty_run(solver, summary));
    } else if summary.incomplete > 0 {
        lines.push(format!("Where it is incomplete, {}.", advice::when_incomplete(solver)));
    }
    let tables = Vec::from_iter(sweep.tables().iter().map(|table| table.name())).join(", ");
    lines.push(format!("Files: {} ({tables})", out.display()));
    if !report.finished {
        lines.push("The run is not finished: other shards have parts to write, and the counts above are this shard's.".into());
    }
    lines
}

pub fn undefined_places(sweep: &Sweep) -> Option<String> {
    let mut places = sweep.undefined_places();
    let more = places.len().saturating_sub(MAX_PLACES);
    places.truncate(MAX_PLACES);
    places.extend((more > 0).then(|| counted(more as u64, "more place")));
    (!places.is_empty()).then(|| {
        format!("Undefined (0/0) at {}. No equilibrium is listed there, though solutions may tend to it.", places.join("; and at "))
    })
}

pub fn counters(sweep: &Sweep) -> Option<String> {
    let names = Vec::from_iter(sweep.counters()).join(", ");
    (!names.is_empty()).then(|| {
        format!("Left out as counters, which no rate reads and which need not rest: {names}")
    })
}

pub fn domain(solver: &Solver) -> String {
    let range = |(lo, hi)| format!("[{}, {}]", text::number(lo), text::number(hi));
    solver.sweep().describe_ranges(&Vec::from_iter(solver.domain_searched().into_iter().map(range)))
}

/// A table of the commonest regimes, with their shares of all the `points`.
fn regimes(sweep: &Sweep, counts: &BTreeMap<String, u64>, points: u64) -> Vec<String> {
    let mut regimes =
        Vec::from_iter(counts.iter().map(|(regime, &points)| (sweep.short_name(regime), points)));
    regimes.sort_by_key(|regime| std::cmp::Reverse(regime.1));
    if regimes.len() > MAX_REGIMES + 1 {
        let rare = regimes.split_off(MAX_REGIMES);
        regimes.push((
            format!("({} rarer regimes)", rare.len()),
            rare.iter().map(|regime| regime.1).sum(),
        ));
    }
    let row = |(regime, own)| vec![format!("{:>7}", share(own, points)), regime];
    text::table(&Vec::from_iter(regimes.into_iter().map(row)))
}

fn findings(sweep: &Sweep, summary: &Summary) -> Vec<String> {
    let equilibria = format!(
        "{} {}",
        count(summary.equilibria),
        if summary.equilibria == 1 { "equilibrium" } else { "equilibria" }
    );
    let mut lines = vec![
        String::new(),
        format!(
            "{equilibria} at {}. Regimes, by the states present in each stable one:",
            counted(summary.points, "point")
        ),
    ];
    lines.extend(regimes(sweep, &summary.regimes, summary.points));
    lines.push(match summary.first_not_complete {
        None => "Every point is complete: no equilibrium in the domain is missing.".into(),
        Some(_) if summary.unproved > 0 => {
            "Every point is unproved: the search does not show that no equilibrium is missing."
                .into()
        }
        Some(point) => {
            let counts = [
                (summary.continuum, "with a continuum of equilibria"),
                (summary.incomplete, "incomplete"),
            ];
            let counts = counts
                .iter()
                .filter(|kind| kind.0 > 0)
                .map(|(points, what)| format!("{} {what}", counted(*points, "point")));
            format!(
                "Not complete: {}. The first is {}.",
                Vec::from_iter(counts).join(", "),
                point_name(sweep, point)
            )
        }
    });
    lines.extend(reproduction(sweep, summary));
    lines.extend(orbits(sweep, summary));
    lines.extend(basins(sweep, summary));
    if sweep.tables().contains(&Table::Bifurcations) {
        let directions = summary
            .directions
            .iter()
            .map(|(way, events)| format!("{} {}", count(*events), way.name()));
        let directions = Vec::from_iter(directions).join(", ");
        let counts = Vec::from_iter(summary.events.iter().map(|(&kind, &events)| match kind {
            EventKind::Transcritical if !directions.is_empty() => {
                format!("{} {kind} ({directions})", count(events))
            }
            _ => format!("{} {kind}", count(events)),
        }));
        lines.extend([
            String::new(),
            format!(
                "Bifurcations: {}",
                if counts.is_empty() { "none".into() } else { counts.join(", ") }
            ),
        ]);
        lines.extend(text::table(&Vec::from_iter(
            summary.listed_events.iter().map(|event| event_row(sweep, event)),
        )));
    }
    if sweep.tables().contains(&Table::Cycles) {
        lines.extend(cycles(sweep, summary));
    }
    lines
}

fn reproduction(sweep: &Sweep, summary: &Summary) -> Vec<String> {
    if sweep.new_infections().is_empty() || !sweep.tables().contains(&Table::Points) {
        return Vec::new();
    }
    let above =
        format!("R0 is above 1 at {} of the points.", share(summary.r0_above_one, summary.points));
    let missing = summary
        .r0_missing
        .iter()
        .map(|(cause, &points)| format!("R0 is null at {}: {cause}.", counted(points, "point")));
    [above].into_iter().chain(missing).collect()
}

fn basins(sweep: &Sweep, summary: &Summary) -> Vec<String> {
    if !sweep.tables().contains(&Table::Basins) {
        return Vec::new();
    }
    let sole = share(summary.sole_attractors.values().sum(), summary.points);
    let mut lines = vec![
        String::new(),
        format!("Basins: one attractor took every start at {sole} of the points."),
    ];
    if !summary.sole_attractors.is_empty() {
        lines[1] += " That is evidence of global stability, not proof.";
        lines.extend(regimes(sweep, &summary.sole_attractors, summary.points));
    }
    lines.extend((summary.missed_basins > 0).then(|| {
        let points = counted(summary.missed_basins, "point");
        format!("At {points} a stable equilibrium took no start, so its basin is small or outside the box. They are not counted.")
    }));
    lines.extend((summary.unsettled_basins > 0).then(|| {
        format!("Some starts did not settle at {}.", counted(summary.unsettled_basins, "point"))
    }));
    lines
}

/// A point by its number, and by its parameters unless they are many.
fn point_name(sweep: &Sweep, point: u64) -> String {
    let axes = sweep.grid().axes();
    match axes.len() {
        1..=MAX_PARAMETERS => format!(
            "point {point}, at {}",
            text::assignments(axes.iter().map(Axis::name), &sweep.grid().values(point), 10)
        ),
        _ => format!("point {point}"),
    }
}

fn orbits(sweep: &Sweep, summary: &Summary) -> Vec<String> {
    if !sweep.tables().contains(&Table::Orbits) {
        let can_oscillate = sweep.states().len() > 1 && summary.equilibria > 0;
        let restless = summary.regimes.get("none").filter(|_| can_oscillate);
        return Vec::from_iter(restless.map(|&points| {
            format!("No equilibrium is stable at {}. To tell oscillation from collapse there, add --with orbits.", counted(points, "point"))
        }));
    }
    let found = format!(
        "{}, {} stable.",
        counted(summary.orbits, "periodic orbit"),
        count(summary.stable_orbits)
    );
    let mut lines = vec![String::new(), format!("{found} This search is not exhaustive.")];
    if summary.stable_orbits > 0 {
        lines[1] += " Regimes with the stable cycles:";
        lines.extend(regimes(sweep, &summary.regimes_with_orbits, summary.points));
    }
    lines.extend((summary.ended_branches > 0).then(|| {
        format!("At {} (cycle-end), a branch of orbits left the domain, shrank onto a switch, or was lost.", counted(summary.ended_branches, "place"))
    }));
    lines
}

fn cycles(sweep: &Sweep, summary: &Summary) -> Vec<String> {
    let found = format!(
        "Cycles: {} periodic, {} aperiodic. This search is not exhaustive.",
        count(summary.periodic),
        count(summary.aperiodic)
    );
    let unsettled = summary.first_unsettled.map(|point| {
        format!(
            "Not settled: {} at {}, left out of the table. The first is {}.",
            counted(summary.unsettled, "transient"),
            counted(summary.unsettled_points, "point"),
            point_name(sweep, point)
        )
    });
    [String::new(), found].into_iter().chain(unsettled).collect()
}

fn event_state(sweep: &Sweep, state: &[f64]) -> String {
    let names = sweep.states().iter().map(String::as_str);
    if state.len() <= MAX_STATES {
        return text::assignments(names, state, 6);
    }
    let (present, values): (Vec<&str>, Vec<f64>) =
        names.zip(state.iter().copied()).filter(|pair| pair.1 != 0.0).unzip();
    let leading = text::assignments(present.iter().copied().take(LEADING_STATES), &values, 6);
    match present.len() {
        0 => "every state 0".into(),
        1..=LEADING_STATES => format!("{leading}, every other state 0"),
        _ => format!("{leading}, ... (present: {})", sweep.short_name(&present.join("+"))),
    }
}

fn event_row(sweep: &Sweep, event: &Event) -> Vec<String> {
    let axes =
        sweep.grid().axes().iter().zip(&event.parameters).filter(|(axis, _)| axis.points() > 1);
    let (names, values): (Vec<&str>, Vec<f64>) =
        axes.map(|(axis, &value)| (axis.name(), value)).unzip();
    let mut row = vec![
        event.kind.to_string(),
        text::assignments(names.into_iter(), &values, 10),
        event_state(sweep, &event.state),
    ];
    row.extend(event.direction.map(|direction| direction.name().into()));
    row.extend(event.frequency.map(|frequency| {
        if event.kind.is_of_orbits() || event.kind == EventKind::Unclassified {
            return format!("period {}", text::digits(std::f64::consts::TAU / frequency, 6));
        }
        let nature = match event.lyapunov1 {
            Some(..0.0) => "supercritical",
            Some(0.0) | None => "degenerate",
            Some(_) => "subcritical",
        };
        format!("{nature}, frequency {}", text::digits(frequency, 6))
    }));
    row
}
