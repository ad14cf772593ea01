//! The parts of the report that are text: the model, the counts and the events.

use indicatif::HumanCount;
use serde_json::Value;

use crate::bifurcation::Event;
use crate::error::Error;
use crate::model::{Axis, Scale, Sweep, Table};
use crate::plot::draw::escaped;
use crate::plot::stored::RunReader;
use crate::plot::style::EventStyle;
use crate::plot::style::UNPROVED;
use crate::plot::style::rate_of;

/// The most rows in the table of events.
const MAX_EVENTS: u64 = 300;

fn table(head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |tag: &str, cells: &[&str]| {
        format!(
            "<tr>{}</tr>\n",
            String::from_iter(cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))))
        )
    };
    let body =
        rows.into_iter().map(|cells| row("td", &Vec::from_iter(cells.iter().map(String::as_str))));
    format!(
        "<div class=\"table\"><table>\n<thead>{}</thead>\n<tbody>{}</tbody></table></div>\n",
        row("th", head),
        String::from_iter(body)
    )
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escaped(text))
}

/// As it would be typed, so that it can be pasted into a command.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

fn axis_row(axis: &Axis) -> Vec<String> {
    let value = |index: u64| number(axis.value(index), 10);
    let values = match axis.scale() {
        Scale::List => Vec::from_iter((0..axis.points()).map(value)).join(", "),
        Scale::Sampled => {
            format!("sampled, from {} to {}", number(axis.ends().0, 10), number(axis.ends().1, 10))
        }
        scale => format!(
            "{} to {}{}",
            value(0),
            value(axis.points() - 1),
            if scale == Scale::Log { ", log scale" } else { "" }
        ),
    };
    vec![axis.name().into(), values, HumanCount(axis.points()).to_string()]
}

fn preformatted(lines: impl Iterator<Item = String>) -> String {
    format!("<pre>{}</pre>\n", Vec::from_iter(lines.map(|line| escaped(&line))).join("\n"))
}

pub fn model(sweep: &Sweep) -> String {
    let entries = |section: &str| sweep.document[section].as_object().into_iter().flatten();
    let rates =
        entries("equations").map(|(name, rate)| format!("{} = {}", rate_of(name), plain(rate)));
    let others = ["definitions", "conserved", "observables"].into_iter().flat_map(entries);
    let mut html =
        preformatted(rates.chain(others.map(|(name, value)| format!("{name} = {}", plain(value)))));
    let fixed = Vec::from_iter(
        sweep.parameters().iter().map(|(name, value)| format!("{name} = {}", number(*value, 12))),
    );
    html.extend((!fixed.is_empty()).then(|| paragraph(&format!("Fixed: {}.", fixed.join(", ")))));
    let axes = sweep.grid().axes();
    html.extend(
        (!axes.is_empty())
            .then(|| table(&["swept", "values", "points"], axes.iter().map(axis_row))),
    );
    html + "<details><summary>The sweep file</summary>"
        + &preformatted(sweep.to_toml().lines().map(String::from))
        + "</details>"
}

pub fn summary(source: &RunReader) -> String {
    let summary = &source.status.summary;
    let manifest = &source.run.manifest;
    let searched = manifest
        .domain_searched
        .values()
        .map(|ends| format!("[{}, {}]", plain(&ends[0]), plain(&ends[1])));
    let mut html = paragraph(&format!(
        "Points: {}. Equilibria: {}. Solver: {}. Domain searched: {}.",
        HumanCount(summary.points),
        HumanCount(summary.equilibria),
        manifest.solver,
        source.sweep().describe_ranges(&Vec::from_iter(searched))
    ));
    html += &paragraph(&match (summary.continuum, summary.incomplete) {
        _ if summary.unproved > 0 => UNPROVED.into(),
        (0, 0) => "Every solved point is complete: no equilibrium in the domain is missing.".into(),
        (continuum, incomplete) => format!(
            "Points that are not complete: {} with a continuum of equilibria, and {} where equilibria may be missing.",
            HumanCount(continuum),
            HumanCount(incomplete)
        ),
    });
    if source.has(Table::Cycles) {
        html += &paragraph(&format!(
            "Cycles: {} periodic and {} aperiodic. Transients that did not settle: {}. This search is not exhaustive.",
            HumanCount(summary.periodic),
            HumanCount(summary.aperiodic),
            HumanCount(summary.unsettled)
        ));
    }
    let has_orbits = source.has(Table::Orbits);
    if has_orbits {
        html += &paragraph(&format!(
            "Periodic orbits: {}, of which {} are stable. Branches that left the domain, shrank onto a switch or were lost: {}. This search is not exhaustive.",
            HumanCount(summary.orbits),
            HumanCount(summary.stable_orbits),
            HumanCount(summary.ended_branches)
        ));
    }
    let mut regimes =
        Vec::from_iter(if has_orbits { &summary.regimes_with_orbits } else { &summary.regimes });
    regimes.sort_by_key(|regime| std::cmp::Reverse(regime.1));
    let row = |(name, &count): (&String, &u64)| {
        vec![
            source.sweep().short_name(name),
            HumanCount(count).to_string(),
            format!("{}%", number(100.0 * count as f64 / summary.points as f64, 4)),
        ]
    };
    html + &paragraph(&format!(
        "A regime names the states that are present in each stable equilibrium{}.",
        if has_orbits { " and cycle" } else { "" }
    )) + &table(&["regime", "points", "share"], regimes.into_iter().map(row))
}

fn event_row(sweep: &Sweep, event: &Event) -> Vec<String> {
    let along = Vec::from_iter(event.axes.iter().map(|&axis| sweep.grid().axes()[axis].name()));
    let optional = |value: Option<f64>| value.map_or_else(String::new, |value| number(value, 6));
    let mut row = vec![EventStyle::of(event).name().into(), along.join(", ")];
    row.extend(event.parameters.iter().map(|&value| number(value, 10)));
    row.extend((0..sweep.states().len()).map(|at| optional(event.state.get(at).copied())));
    row.extend([event.frequency, event.lyapunov1].map(optional));
    row
}

pub fn events(source: &RunReader) -> Result<String, Error> {
    let sweep = source.sweep();
    let counts = &source.status.summary.events;
    if !source.has(Table::Bifurcations) {
        return Ok(paragraph("The run has no table of bifurcations."));
    }
    if counts.is_empty() {
        return Ok(paragraph("None was found."));
    }
    // Each kind is thinned on its own, so that rare kinds are listed in full.
    let each = MAX_EVENTS / counts.len() as u64;
    let mut seen = std::collections::BTreeMap::new();
    let mut listed = Vec::new();
    source.events(None, |event| {
        let at = seen.entry(event.kind).or_insert(0u64);
        let total = counts.get(&event.kind).copied().unwrap_or(1);
        if at.is_multiple_of(total.div_ceil(each)) {
            listed.push(event);
        }
        *at += 1;
    })?;
    listed.sort_by_key(|event| std::cmp::Reverse(event.axes.len()));
    let total: u64 = counts.values().sum();
    let mut html = paragraph(
        &(Vec::from_iter(
            counts.iter().map(|(kind, &count)| format!("{} {kind}", HumanCount(count))),
        )
        .join(", ")
            + "."),
    );
    if (listed.len() as u64) < total {
        html += &paragraph(&format!(
            "An even sample of {} is listed. The run's table has all {}.",
            listed.len(),
            HumanCount(total)
        ));
    }
    let mut head = vec!["kind", "along"];
    head.extend(
        sweep.grid().axes().iter().map(Axis::name).chain(sweep.states().iter().map(String::as_str)),
    );
    head.extend(["frequency", "lyapunov1"]);
    Ok(html + &table(&head, listed.iter().map(|event| event_row(sweep, event))))
}
