//! The report's regime map: a figure for each slice, and the values to show under the pointer.
//!
//! Each slice is compressed on its own, and the page unpacks the one that its sliders choose.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde_json::json;

use super::tables::number;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::escaped;
use crate::plot::stored::{
    Lattice, Maps, Regimes, ResolvedSlice, RowBatch, RunReader, SIDE, Track,
};
use crate::solve::Status;
use crate::stability::Kind;

const MAX_SLICES: usize = 128;
/// The cells of all the maps together.
const MAP_CELLS: usize = 16_000_000;
/// The points that can be pointed at, in all slices, times the number of states.
const POINTED_VALUES: usize = 2_000_000;

/// The lattice of every slice, thinned to at most `MAX_SLICES`, with about `cells` points in all.
fn lattice<'a>(
    source: &RunReader<'a>,
    view: &ResolvedSlice,
    axes: [usize; 2],
    cells: usize,
    side: usize,
) -> Lattice<'a> {
    let grid = source.sweep().grid();
    let mut lattice = Lattice::single(grid, view, side);
    let mut counts = Vec::from_iter(
        lattice
            .further
            .iter()
            .map(|&axis| grid.axes()[axis].points().min(MAX_SLICES as u64) as usize),
    );
    while counts.iter().map(|&count| count as f64).product::<f64>() > MAX_SLICES as f64 {
        counts.iter_mut().max().into_iter().for_each(|most| *most -= 1);
    }
    for (&axis, count) in lattice.further.iter().zip(counts).filter(|pair| pair.1 > 1) {
        let mut indices = Track::spread(&grid.axes()[axis], count).indices;
        let nearest = indices.iter_mut().min_by_key(|index| index.abs_diff(view.held[axis]));
        nearest.into_iter().for_each(|index| *index = view.held[axis]);
        lattice.tracks[axis] = Track::new(&grid.axes()[axis], indices);
    }
    let each = cells / lattice.slices();
    for (axis, other) in [(axes[0], axes[1]), (axes[1], axes[0])] {
        let across = lattice.tracks[other].len().min(each.isqrt());
        lattice.tracks[axis] = Track::spread(&grid.axes()[axis], (each / across).min(side));
    }
    lattice
}

/// Gives the kind of each row as a number.
type Kinds = fn(&RowBatch) -> Option<Vec<usize>>;

/// For each cell, its rows of a table as `kind,value,value;kind,...`, with the kind as a number.
fn listed(
    source: &RunReader,
    table: Table,
    (lattice, axes): (&Lattice, [usize; 2]),
    columns: &[String],
    (kind_column, kinds): (&str, Kinds),
) -> Result<Vec<String>, Error> {
    let cells =
        lattice.slices() * axes.map(|axis| lattice.tracks[axis].len()).iter().product::<usize>();
    let mut texts = vec![String::new(); cells];
    source.rows(
        table,
        lattice,
        columns.iter().map(String::as_str).chain([kind_column]),
        |rows| {
            let kinds = kinds(&rows)?;
            let values = rows.all_numbers(columns)?;
            for (row, &point) in rows.points.iter().enumerate() {
                if let Some(text) = lattice.cell(point as u64, axes).map(|cell| &mut texts[cell]) {
                    text.extend((!text.is_empty()).then_some(';'));
                    *text += &kinds[row].to_string();
                    values
                        .iter()
                        .for_each(|column| text.extend([",", &number(column.value(row), 6)]));
                }
            }
            Some(())
        },
    )?;
    Ok(texts)
}

fn kinds_of_equilibria(rows: &RowBatch) -> Option<Vec<usize>> {
    rows.labels("kind", |name| Kind::ALL.iter().position(|kind| kind.name() == name))?
        .into_iter()
        .collect()
}

fn kinds_of_orbits(rows: &RowBatch) -> Option<Vec<usize>> {
    Some(rows.flags("stable")?.values().iter().map(usize::from).collect())
}

fn packed(value: &serde_json::Value) -> String {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    let bytes = encoder.write_all(value.to_string().as_bytes()).and_then(|()| encoder.finish());
    BASE64_STANDARD.encode(bytes.expect("memory takes every write"))
}

fn slider(at: usize, track: &Track, slot: usize) -> String {
    let name = escaped(track.axis.name());
    let thinned = match track.axis.points() {
        points if points > track.len() as u64 => {
            format!("<small>{} of {points} values</small>", track.len())
        }
        _ => String::new(),
    };
    format!(
        "<label><span>{name}</span><input type=\"range\" name=\"{name}\" data-axis=\"{at}\" min=\"0\" max=\"{}\" value=\"{slot}\" autocomplete=\"off\"><output></output>{thinned}</label>\n",
        track.len() - 1
    )
}

pub fn explorer(
    source: &RunReader,
    view: &ResolvedSlice,
    axes: [usize; 2],
) -> Result<String, Error> {
    let states = source.sweep().states();
    let maps = Maps::read(source, lattice(source, view, axes, MAP_CELLS, 2 * SIDE), axes)?;
    let lattice = lattice(source, view, axes, POINTED_VALUES / states.len().max(2), SIDE);
    let regimes = Regimes::read(source, &lattice, axes)?;
    let equilibria =
        listed(source, Table::Equilibria, (&lattice, axes), states, ("kind", kinds_of_equilibria))?;
    let extents =
        states.iter().flat_map(|state| ["min", "max"].map(|end| format!("{state}_{end}")));
    let columns = Vec::from_iter(extents.chain(["period".into()]));
    let orbits =
        listed(source, Table::Orbits, (&lattice, axes), &columns, ("stable", kinds_of_orbits))?;
    let size = regimes.cells.len() / lattice.slices();
    let pack = |slice: usize| {
        let page = maps.draw(slice);
        let cells = slice * size..(slice + 1) * size;
        let frame = page.panels[0].frame;
        let code = |cell: &Option<(u16, Status)>| {
            cell.map_or(-1, |(regime, status)| {
                Status::ALL.len() as i32 * i32::from(regime) + status as i32
            })
        };
        packed(&json!({
            "svg": page.finish().to_svg(),
            "frame": [frame.left, frame.top, frame.width, frame.height],
            "codes": Vec::from_iter(regimes.cells[cells.clone()].iter().map(code)),
            "equilibria": equilibria[cells.clone()],
            "orbits": source.has(Table::Orbits).then(|| &orbits[cells]),
        }))
    };
    let axis = |track: &Track| {
        let values = Vec::from_iter(track.values().into_iter().map(|value| number(value, 10)));
        json!({"name": track.axis.name(), "values": values, "shares": track.shares()})
    };
    let further = Vec::from_iter(lattice.further.iter().map(|&axis| &lattice.tracks[axis]));
    let data = json!({
        "drawn": axes.map(|at| axis(&lattice.tracks[at])),
        "further": Vec::from_iter(further.iter().copied().map(axis)),
        "states": states,
        "regimes": Vec::from_iter(regimes.names.iter().map(|name| source.sweep().short_name(name))),
        "kinds": Kind::ALL.map(Kind::name),
        "statuses": Status::ALL.map(Status::name),
        "hasPoints": source.has(Table::Points),
        "hasEquilibria": source.has(Table::Equilibria),
        "slices": (0..lattice.slices()).into_par_iter().map(pack).collect::<Vec<_>>(),
    });

    let slots = Vec::from_iter(
        lattice.further.iter().map(|&axis| lattice.tracks[axis].slot(view.held[axis]).unwrap_or(0)),
    );
    let first =
        further.iter().zip(&slots).fold(0, |slice, (track, slot)| slice * track.len() + slot);
    let sliders = further.iter().enumerate().filter(|(_, track)| track.len() > 1);
    let [x, y] = axes.map(|axis| &lattice.tracks[axis]);
    let reach = match x.axis.points() * y.axis.points() > size as u64 {
        true => format!("the nearest of {} × {} sampled grid points", x.len(), y.len()),
        false => "the nearest grid point".into(),
    };
    Ok(format!(
        r#"<p>Point at the map, or focus it and press the arrow keys, for the values at {reach}.</p>
<div id="sliders">{sliders}</div>
<figure id="explorer"><div id="map" tabindex="0">{svg}</div><div id="ring" hidden></div><div id="tooltip" role="status" hidden></div></figure>
<script id="data" type="application/json">{data}</script>
<script>
{script}</script>"#,
        sliders = String::from_iter(sliders.map(|(at, track)| slider(at, track, slots[at]))),
        svg = maps.draw(first).finish().to_svg(),
        data = data.to_string().replace('<', "\\u003c"),
        script = include_str!("explorer.js"),
    ))
}
