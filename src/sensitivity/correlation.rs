//! Partial rank correlations over the samples of a run.
//!
//! With `C` the correlations among the parameters' ranks, `r` theirs with the quantity's, `β = C⁻¹ r`
//! and `R² = r · β`, the coefficient of parameter `i` is `βᵢ / √(βᵢ² + (1 - R²) C⁻¹ᵢᵢ)`. Its interval is
//! by Fisher's transformation. For the use, see S. Marino, I. B. Hogue, C. J. Ray and D. E. Kirschner,
//! J. Theor. Biol. 254 (2008), 178-196.

use std::io;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int64Type};
use indicatif::HumanCount;
use ndarray::{Array1, Array2, ArrayViewMut1};

use super::{Effect, Measure, Sensitivity};
use crate::algebra::modular::scramble;
use crate::analysis::Quantity;
use crate::error::{Context, Error};
use crate::linear::Lu;
use crate::model::{Held, InputError, Setting, Table};
use crate::store::{Scrutiny, StoredRun};

/// The numbers that are ranked at once. A larger run is thinned to that.
const MAX_VALUES: u64 = 8_000_000;
/// The normal quantile of a 95% interval.
const NORMAL_95: f64 = 1.959963984540054;
/// A parameter whose ranks the others explain to within this share cannot be told from them.
const COLLINEAR: f64 = 1e-10;

/// The samples at which the quantity has a value: that value, and then each sampled parameter.
#[derive(Default)]
struct Cases {
    rows: Vec<f64>,
    /// The samples that have several values.
    ambiguous: u64,
    /// The last point that had a value, and whether it had several.
    last: Option<(i64, bool)>,
}

impl Cases {
    /// `None` if the batch lacks a column. Of several values of `eig1_re`, the least counts, and of
    /// any other quantity the largest, as in a figure.
    fn add(
        &mut self,
        batch: &RecordBatch,
        names: &[&str],
        quantity: &Quantity,
        is_wanted: impl Fn(u64) -> bool,
    ) -> Option<()> {
        let numbers = |name: &&str| batch.column_by_name(name)?.as_primitive_opt::<Float64Type>();
        let columns: Vec<_> = names.iter().map(numbers).collect::<Option<_>>()?;
        let points = batch.column_by_name("point")?.as_primitive_opt::<Int64Type>()?;
        let stable = batch.column_by_name("stable").and_then(|column| column.as_boolean_opt());
        for (row, &point) in points.values().iter().enumerate() {
            let value = columns[0].value(row);
            let counts = quantity.takes_unstable || stable?.value(row);
            if !counts || columns[0].is_null(row) || value.is_nan() || !is_wanted(point as u64) {
                continue;
            }
            let first = self.rows.len().saturating_sub(names.len());
            match self.last.filter(|last| last.0 == point) {
                None => {
                    self.rows.extend(columns.iter().map(|column| column.value(row)));
                    self.last = Some((point, false));
                }
                Some(_) if quantity.takes_unstable && quantity.table == Table::Equilibria => {
                    self.rows[first] = self.rows[first].min(value);
                }
                Some((_, had_several)) => {
                    self.rows[first] = self.rows[first].max(value);
                    self.ambiguous += u64::from(!had_several);
                    self.last = Some((point, true));
                }
            }
        }
        Some(())
    }
}

/// Replaces values by their ranks, centred and of length 1. Ties share their mean rank. Returns
/// false if all are equal.
fn standardise_ranks(mut values: ArrayViewMut1<f64>) -> bool {
    let mut order = Vec::from_iter(values.iter().copied().zip(0..));
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = -0.5 * values.len() as f64;
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        tied.iter()
            .for_each(|&(_, at): &(f64, usize)| values[at] = below + 0.5 * tied.len() as f64);
        below += tied.len() as f64;
    }
    let length = values.dot(&values).sqrt();
    values /= length.max(f64::MIN_POSITIVE);
    length > 0.0
}

/// The coefficient of each row of `ranks` but the first, with the first. `None` if they are collinear.
fn partial_correlations(ranks: &Array2<f64>, varying: &[usize]) -> Option<Vec<f64>> {
    let k = varying.len();
    let correlation = |a: usize, b: usize| ranks.row(a).dot(&ranks.row(b));
    let inverse = Lu::new(k, |i, j| correlation(varying[i], varying[j]))?.inverse();
    let direct = Array1::from_iter(varying.iter().map(|&at| correlation(0, at)));
    let slopes = inverse.dot(&direct);
    let unexplained = (1.0 - direct.dot(&slopes)).max(0.0);
    let coefficient = |at: usize| {
        let own = slopes[at] * slopes[at];
        let all = own + unexplained * inverse[[at, at]];
        // Another parameter explains every rank, and leaves this one nothing.
        if all < COLLINEAR { 0.0 } else { slopes[at] / all.sqrt() }
    };
    inverse
        .diag()
        .iter()
        .all(|&entry| entry > 0.0 && entry < 1.0 / COLLINEAR)
        .then(|| (0..k).map(coefficient).collect())
}

/// The partial rank correlation of a quantity with each sampled parameter of a run.
///
/// The quantity is `R0`, `eig1_re`, `period`, or a state or an observable at the stable
/// equilibrium where it is largest. Swept parameters are held `at` these values, each as `name=value`, or else as in a figure.
pub fn rank_correlations(run: &StoredRun, of: &str, at: &[String]) -> Result<Sensitivity, Error> {
    let sweep = run.sweep();
    let grid = sweep.grid();
    let samples = grid.samples().ok_or_else(|| {
        let mend = "add a [sample] section and run it again; or give the sweep file, for elasticities at one point";
        InputError::new("correlations need a run with samples, and this one has none", mend)
    })?;
    let quantity = Quantity::named(sweep, of, Setting::Of)?;
    let held = Held::new(sweep, at)?;
    let mut warnings = held.remarks.clone();
    for (at, axis) in grid.axes().iter().enumerate().skip(grid.sampled()) {
        if !held.given.contains(&at) && axis.points() > 1 {
            warnings.push(format!(
                "taking the slice {} = {}; another can be chosen",
                axis.name(),
                axis.value(held.indices[at])
            ));
        }
    }
    let parameters = Vec::from_iter(grid.axes()[..grid.sampled()].iter().map(|axis| axis.name()));
    let names = [&[quantity.column.as_str()], &parameters[..]].concat();
    let thinning = samples.div_ceil(MAX_VALUES / names.len() as u64);
    let is_wanted = |point: u64| {
        held.holds(grid, point, None) && scramble(grid.index(point, 0)).is_multiple_of(thinning)
    };

    let parts = Vec::from_iter(0..run.manifest.layout.parts());
    let missing = run.inspect(&parts, Scrutiny::Changed).readable()?.missing;
    warnings.extend(
        (!missing.is_empty())
            .then(|| "the run is partial, and only its whole parts are read".into()),
    );
    let mut cases = Cases::default();
    for part in parts.into_iter().filter(|part| missing.binary_search(part).is_err()) {
        for batch in
            run.read_part(quantity.table, part, Some(&[&names[..], &["point", "stable"]].concat()))
        {
            let added = cases.add(&batch?, &names, &quantity, is_wanted);
            added
                .ok_or_else(|| io::Error::other("its columns are not this run's"))
                .context("read", &run.folder.part(quantity.table, part))?;
        }
    }

    let count = cases.rows.len() / names.len();
    let mut ranks = Array2::from_shape_fn((names.len(), count), |(column, case)| {
        cases.rows[case * names.len() + column]
    });
    let varies = Vec::from_iter(ranks.rows_mut().into_iter().map(standardise_ranks));
    let varying = Vec::from_iter((1..names.len()).filter(|&at| varies[at]));
    let refusal = |message: String, mend: &str| Error::from(InputError::new(message, mend));
    if count < varying.len() + 4 {
        let message = format!(
            "only {count} samples have a value of `{of}`, which is too few for {} parameters",
            parameters.len()
        );
        return Err(refusal(message, "draw more samples, or narrow their ranges"));
    }
    if !varies[0] {
        return Err(refusal(
            format!("`{of}` is the same in every sample"),
            "choose another quantity, or widen the ranges",
        ));
    }
    let coefficients = partial_correlations(&ranks, &varying).ok_or_else(|| {
        refusal(
            "some sampled parameters have the same ranks, so their effects cannot be told apart"
                .into(),
            "sample only one of them",
        )
    })?;
    let constant = (1..names.len()).filter(|&at| !varies[at]);
    warnings.extend(
        constant.map(|at| format!("`{}` is the same in every sample, and is left out", names[at])),
    );
    if thinning == 1 && (count as u64) < samples && missing.is_empty() {
        let none = HumanCount(samples - count as u64);
        warnings.push(format!("{none} samples have no stable value of `{of}`, and are left out"));
    }
    if cases.ambiguous > 0 {
        let several = HumanCount(cases.ambiguous);
        warnings.push(format!(
            "{several} samples have several stable values of `{of}`, and the largest counts"
        ));
    }
    let reach = NORMAL_95 / ((count - varying.len() - 2) as f64).sqrt();
    let effect = |(&at, value): (&usize, f64)| {
        let [lo, hi] = [-reach, reach].map(|shift| (value.atanh() + shift).tanh());
        Effect { parameter: names[at].into(), value, interval: Some((lo, hi)) }
    };
    Ok(Sensitivity {
        title: sweep.title().map(Into::into),
        quantity: quantity.column.clone(),
        measure: Measure::RankCorrelation,
        effects: varying.iter().zip(coefficients).map(effect).collect(),
        basis: format!("over {} of {} samples", HumanCount(count as u64), HumanCount(samples)),
        warnings,
    })
}
