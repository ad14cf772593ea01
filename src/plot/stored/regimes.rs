//! The regime and the status at each point of a lattice, and how each regime is painted.

use std::collections::{BTreeMap, BTreeSet};

use super::lattice::Lattice;
use super::source::{RowBatch, RunReader};
use crate::analysis::with_cycle;
use crate::error::Error;
use crate::model::Table;
use crate::plot::draw::{Bitmap, Colour, Key, Point, WHITE};
use crate::plot::style::AREAS;
use crate::solve::Status;

/// Regimes beyond the colours repeat them with a texture.
const TEXTURES: usize = 4;
const PAINTS: usize = AREAS.len() * TEXTURES;
/// Points that are not complete get one mark in each of this many bins along an axis.
const BINS: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Paint {
    Ranked(usize),
    /// Too rare for a paint of its own.
    Other,
    NoneStable,
    NotSolved,
    Blank,
    /// The strokes over the places where one attractor took every start.
    Stroke,
}

impl Paint {
    /// That of the regime with this `rank` among the `names`.
    pub fn of(names: &[String], rank: usize) -> Self {
        match rank {
            _ if names[rank] == "none" => Self::NoneStable,
            ..PAINTS => Self::Ranked(rank),
            _ => Self::Other,
        }
    }

    pub fn key(self) -> Key {
        Key::Swatch(Self::bitmap(52, 26, |_, _| self))
    }

    fn palette() -> Vec<Colour> {
        [WHITE, 0xe8e8e8, 0xb0b0b0, 0x555555].into_iter().chain(AREAS).collect()
    }

    fn shade(self, x: usize, y: usize) -> u8 {
        let is_stripe = (x + y) % 14 < 3;
        let is_dot = x % 10 < 3 && y % 10 < 3;
        match self {
            Self::NotSolved => 2 * u8::from((x + y) % 16 < 2),
            Self::Blank => 0,
            Self::Stroke => 3,
            Self::NoneStable => 1,
            Self::Other => 2,
            Self::Ranked(rank) => match rank / AREAS.len() {
                1 if is_stripe => 0,
                2 if is_dot => 3,
                3 if y % 10 < 3 => 0,
                _ => 4 + (rank % AREAS.len()) as u8,
            },
        }
    }

    pub fn bitmap(width: usize, height: usize, paint: impl Fn(usize, usize) -> Self) -> Bitmap {
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        Bitmap {
            width,
            pixels: pixels.map(|(x, y)| paint(x, y).shade(x, y)).collect(),
            palette: Self::palette(),
        }
    }
}

pub struct Regimes {
    /// Those of the whole run, by falling count and with `none` last, so that no slice matters.
    pub names: Vec<String>,
    /// For each cell of the lattice, a position in `names` and the status. `None` if it is not solved.
    pub cells: Vec<Option<(u16, Status)>>,
    /// For each slice, the regimes at any of its points, sampled or not.
    pub present: Vec<BTreeSet<u16>>,
    /// For each slice, one of the points that are not complete from each bin, in shares of the axes.
    pub doubts: Vec<BTreeMap<(Status, [u8; 2]), Point>>,
}

pub fn status_named(name: &str) -> Status {
    Status::ALL.into_iter().find(|status| status.name() == name).unwrap_or(Status::Incomplete)
}

/// By falling count, with `none` last.
pub fn ranked(counts: &BTreeMap<String, u64>) -> Vec<String> {
    let mut names = Vec::from_iter(counts.keys().cloned());
    names.sort_by_key(|name| (name == "none", std::cmp::Reverse(counts[name])));
    names
}

impl Regimes {
    pub fn read(source: &RunReader, lattice: &Lattice, axes: [usize; 2]) -> Result<Self, Error> {
        let names = ranked(&source.status.summary.regimes);
        let ranks = BTreeMap::from_iter(names.iter().cloned().zip(0u16..));
        let slices = lattice.slices();
        let tracks = axes.map(|axis| &lattice.tracks[axis]);
        let rulers = tracks.map(|track| track.ruler());
        let mut cells = vec![None; slices * tracks[0].len() * tracks[1].len()];
        let mut present = vec![BTreeSet::new(); slices];
        let mut doubts = vec![BTreeMap::new(); slices];
        let visit = |rows: RowBatch| {
            let regimes = rows.labels("regime", |name| ranks.get(name).copied())?;
            let statuses = rows.labels("status", status_named)?;
            let mut last = None;
            for ((&point, regime), status) in rows.points.iter().zip(regimes).zip(statuses) {
                let point = point as u64;
                let regime = regime?;
                let Some(slice) = lattice.slice(point) else { continue };
                if last.replace((slice, regime)) != Some((slice, regime)) {
                    present[slice].insert(regime);
                }
                if let Some(cell) = lattice.cell(point, axes) {
                    cells[cell] = Some((regime, status));
                }
                if status != Status::Complete {
                    let shares = [0, 1].map(|at| {
                        rulers[at].share(tracks[at].axis.value(lattice.grid.index(point, axes[at])))
                    });
                    doubts[slice]
                        .entry((status, shares.map(|share| (share * BINS).round() as u8)))
                        .or_insert(shares);
                }
            }
            Some(())
        };
        // The summary of a single plane tells what lies between the points that are drawn.
        if lattice.tracks.len() == 2 && source.status.summary.first_not_complete.is_none() {
            present[0].extend(ranks.values());
            let rank = |name: &str| ranks.get(name).copied();
            source.sampled_regimes(lattice, rank, |slots, regime| {
                let [x, y] = axes.map(|axis| slots[axis]);
                cells[x * tracks[1].len() + y] = Some((regime, Status::Complete));
            })?;
        } else {
            source.rows(Table::Points, lattice, ["regime", "status"], visit)?;
        }
        let mut regimes = Self { names, cells, present, doubts };
        if source.has(Table::Orbits) {
            regimes.add_orbits(source, lattice, axes)?;
        }
        Ok(regimes)
    }

    /// Adds the stable orbits to the regime of each cell.
    fn add_orbits(
        &mut self,
        source: &RunReader,
        lattice: &Lattice,
        axes: [usize; 2],
    ) -> Result<(), Error> {
        let Self { names, cells, present, .. } = self;
        let size = cells.len() / present.len();
        let sampled = |cells: &[Option<(u16, Status)>]| {
            BTreeSet::from_iter(cells.chunk_by(|a, b| a == b).filter_map(|run| Some(run[0]?.0)))
        };
        present
            .iter_mut()
            .zip(cells.chunks(size))
            .for_each(|(own, cells)| *own = &*own - &sampled(cells));
        source.rows(Table::Orbits, lattice, ["support", "stable"], |rows| {
            let mut supports = Vec::new();
            let keys = rows.labels("support", |support| {
                supports.push(support.to_owned());
                supports.len() - 1
            })?;
            let stable = rows.flags("stable")?;
            let mut renamed = BTreeMap::new();
            for (row, &point) in rows.points.iter().enumerate().filter(|row| stable.value(row.0)) {
                let Some((regime, _)) =
                    lattice.cell(point as u64, axes).and_then(|cell| cells[cell].as_mut())
                else {
                    continue;
                };
                *regime = *renamed.entry((*regime, keys[row])).or_insert_with(|| {
                    let name = with_cycle(&names[usize::from(*regime)], &supports[keys[row]]);
                    names.iter().position(|known| *known == name).unwrap_or_else(|| {
                        names.push(name);
                        names.len() - 1
                    }) as u16
                });
            }
            Some(())
        })?;
        let whole = ranked(&source.status.summary.regimes_with_orbits);
        let ranks = Vec::from_iter(
            names
                .iter()
                .map(|name| whole.iter().position(|own| own == name).map(|rank| rank as u16)),
        );
        for cell in &mut *cells {
            *cell = cell.and_then(|(regime, status)| Some((ranks[usize::from(regime)]?, status)));
        }
        for (own, cells) in present.iter_mut().zip(cells.chunks(size)) {
            *own = own
                .iter()
                .filter_map(|&regime| ranks[usize::from(regime)])
                .chain(sampled(cells))
                .collect();
        }
        *names = whole;
        Ok(())
    }

    pub fn paint(&self, regime: u16) -> Paint {
        Paint::of(&self.names, regime.into())
    }
}
