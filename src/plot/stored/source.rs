//! Streams the whole parts of a run that a lattice touches.

use std::io;

use arrow::array::{Array, AsArray, BooleanArray, Float64Array, RecordBatch};
use arrow::datatypes::{Float64Type, Int32Type, Int64Type};
use rayon::prelude::*;

use super::lattice::Lattice;
use crate::analysis::Quantity;
use crate::bifurcation::Event;
use crate::error::{Context, Error};
use crate::model::{InputError, Sweep, Table};
use crate::plot::draw::Heading;
use crate::plot::style::UNPROVED;
use crate::store::{RunStatus, Scrutiny, StoredRun};

/// Up to this size of run, every byte is checked before anything is drawn. Beyond it, the footers.
const CHECKED_POINTS: u64 = 20_000_000;

pub struct RunReader<'a> {
    pub run: &'a StoredRun,
    pub status: RunStatus,
}

/// A batch of rows. A column that is missing or of another type is `None`.
pub struct RowBatch<'a> {
    batch: &'a RecordBatch,
    pub points: &'a [i64],
}

impl<'a> RowBatch<'a> {
    pub fn numbers(&self, name: &str) -> Option<&'a Float64Array> {
        self.batch.column_by_name(name)?.as_primitive_opt::<Float64Type>()
    }

    pub fn all_numbers(&self, names: &[String]) -> Option<Vec<&'a Float64Array>> {
        names.iter().map(|name| self.numbers(name)).collect()
    }

    pub fn flags(&self, name: &str) -> Option<&'a BooleanArray> {
        self.batch.column_by_name(name)?.as_boolean_opt()
    }

    pub fn counts(&self, name: &str) -> Option<&'a [i32]> {
        Some(self.batch.column_by_name(name)?.as_primitive_opt::<Int32Type>()?.values())
    }

    /// The label of each row, as `decode` makes it. That is called once for each distinct label.
    pub fn labels<T: Copy>(&self, name: &str, decode: impl FnMut(&str) -> T) -> Option<Vec<T>> {
        let column = self.batch.column_by_name(name)?.as_dictionary_opt::<Int32Type>()?;
        let names = column.values().as_string_opt::<i32>()?;
        let decoded = Vec::from_iter((0..names.len()).map(|at| names.value(at)).map(decode));
        column.keys().values().iter().map(|&key| decoded.get(key as usize).copied()).collect()
    }
}

impl<'a> RunReader<'a> {
    pub fn new(run: &'a StoredRun) -> Result<Self, Error> {
        let parts = Vec::from_iter(run.manifest.parts());
        let is_small = run.manifest.layout.points <= CHECKED_POINTS;
        let status = run
            .inspect(&parts, if is_small { Scrutiny::All } else { Scrutiny::None })
            .readable()?;
        if status.summary.points == 0 {
            let message = format!("{} has no whole part to draw", run.folder.0.display());
            return Err(InputError::new(message, "run the sweep again to resume it").into());
        }
        Ok(Self { run, status })
    }

    pub fn sweep(&self) -> &'a Sweep {
        self.run.sweep()
    }

    pub fn has(&self, table: Table) -> bool {
        self.run.manifest.tables.contains(&table)
    }

    pub fn is_solved(&self, point: u64) -> bool {
        self.status
            .missing
            .binary_search(&(point / self.run.manifest.layout.points_per_part))
            .is_err()
    }

    /// What the whole run lacks.
    pub fn alerts(&self) -> Vec<String> {
        let done = self.status.summary.points;
        let all = self.run.manifest.layout.points;
        let [solved, total] = [done, all].map(indicatif::HumanCount);
        let mut alerts = Vec::new();
        if done < all {
            alerts.push(format!("Partial run: {solved} of {total} points are solved."));
        } else if !self.status.missing.is_empty() {
            alerts.push("Partial run: the codimension-2 points have not been sought.".into());
        }
        if !self.status.damaged.is_empty() {
            alerts.push("Damaged parts are left out; `bifsweep status` lists them.".into());
        }
        alerts
    }

    pub fn heading(&self, lattice: &Lattice, slice: usize) -> Heading {
        let mut alerts = self.alerts();
        alerts.extend((self.status.summary.unproved > 0).then(|| UNPROVED.into()));
        if !self.has(Table::Bifurcations) {
            alerts.push("No bifurcations are marked: the run has no such table.".into());
        }
        let title = self.sweep().title().unwrap_or_default().into();
        Heading { title, notes: Vec::from_iter(lattice.describe(slice)), alerts }
    }

    fn parts(&self, table: Table, lattice: Option<&Lattice>) -> Vec<u64> {
        let manifest = &self.run.manifest;
        let is_wanted = |&part: &u64| {
            let points = manifest.layout.range(part);
            manifest.tables_of(part).contains(&table)
                && self.status.missing.binary_search(&part).is_err()
                && lattice.is_none_or(|lattice| {
                    points.is_empty() || lattice.next(points.start) < points.end
                })
        };
        manifest.parts().filter(is_wanted).collect()
    }

    /// Shows `visit` the named columns, batch by batch. It returns `None` if they are not as expected.
    pub fn rows<'n>(
        &self,
        table: Table,
        lattice: impl Into<Option<&'n Lattice<'n>>>,
        columns: impl IntoIterator<Item = &'n str>,
        mut visit: impl FnMut(RowBatch) -> Option<()>,
    ) -> Result<(), Error> {
        let columns = Vec::from_iter(columns.into_iter().chain(["point"]));
        for part in self.parts(table, lattice.into()) {
            for batch in self.run.read_part(table, part, Some(&columns)) {
                let batch = &batch?;
                let points = batch
                    .column_by_name("point")
                    .and_then(|column| column.as_primitive_opt::<Int64Type>());
                (points.and_then(|points| visit(RowBatch { batch, points: points.values() })))
                    .ok_or_else(|| io::Error::other("its columns are not this run's"))
                    .context("read", &self.run.folder.part(table, part))?;
            }
        }
        Ok(())
    }

    /// Shows `visit` each point of the lattice of a plane by its slots, with what `decode` makes of its regime.
    pub fn sampled_regimes<T: Copy + Send>(
        &self,
        lattice: &Lattice,
        decode: impl Fn(&str) -> Option<T> + Sync,
        mut visit: impl FnMut([usize; 2], T),
    ) -> Result<(), Error> {
        let points = |part: u64| lattice.points_among(self.run.manifest.layout.range(part));
        let read = |&part: &u64| {
            self.run.labels_at(part, "regime", points(part).map(|point| point.0), &decode)
        };
        let parts = self.parts(Table::Points, None);
        let regimes: Vec<Vec<T>> = parts.par_iter().map(read).collect::<Result<_, _>>()?;
        for (part, regimes) in parts.into_iter().zip(regimes) {
            points(part).zip(regimes).for_each(|((_, slots), regime)| visit(slots, regime));
        }
        Ok(())
    }

    /// Shows `visit` each point's values of a quantity: at the stable equilibria or orbits, or the
    /// least of all for `eig1_re`.
    pub fn values(
        &self,
        quantity: &Quantity,
        lattice: Option<&Lattice>,
        mut visit: impl FnMut(u64, &[f64]),
    ) -> Result<(), Error> {
        let takes_least = quantity.takes_unstable && quantity.table == Table::Equilibria;
        let mut flush = |point: u64, values: &mut Vec<f64>| {
            values.sort_by(f64::total_cmp);
            if !values.is_empty() {
                visit(point, &values[..if takes_least { 1 } else { values.len() }]);
            }
            values.clear();
        };
        let mut last = 0;
        let mut values = Vec::new();
        self.rows(quantity.table, lattice, [quantity.column.as_str(), "stable"], |rows| {
            let column = rows.numbers(&quantity.column)?;
            let stable = rows.flags("stable").filter(|_| !quantity.takes_unstable);
            for (row, (&point, value)) in rows.points.iter().zip(column).enumerate() {
                if point as u64 != last {
                    flush(std::mem::replace(&mut last, point as u64), &mut values);
                }
                values.extend(value.filter(|value| {
                    value.is_finite() && stable.is_none_or(|stable| stable.value(row))
                }));
            }
            Some(())
        })?;
        flush(last, &mut values);
        Ok(())
    }

    /// Shows `visit` every event in the parts that `lattice` touches, or in all.
    pub fn events(
        &self,
        lattice: Option<&Lattice>,
        mut visit: impl FnMut(Event),
    ) -> Result<(), Error> {
        let parts = self.parts(Table::Bifurcations, lattice);
        self.run.visit_events(parts.into_iter(), |events| events.into_iter().for_each(&mut visit))
    }
}
