//! The baseline: equilibria and Jacobians derived by hand, in plain Rust, with bifsweep's own
//! columns, parts and writer. It checks no sign and bounds no error.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bifsweep::arrow::array::{
    ArrayRef, AsArray, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array,
    RecordBatch, StringArray,
};
use bifsweep::arrow::compute::{cast, concat_batches};
use bifsweep::arrow::datatypes::{DataType, Float64Type};
use bifsweep::internals::{PartFile, SealedFile, overlapped, parts};
use bifsweep::{Solver, Summary, Sweep, Table, schema};

use crate::harness::ROWS;

const CHUNK: u64 = 4096;
const KINDS: [&str; 6] =
    ["stable node", "stable focus", "unstable node", "unstable focus", "saddle", "saddle-focus"];

type Eigenvalue = (f64, f64);

/// Adds the equilibria at one pair of parameter values.
pub type Model = fn(f64, f64, &mut Rows);

/// The columns of `equilibria` that a model fills.
#[derive(Default)]
pub struct Rows {
    states: [Vec<f64>; 3],
    parts: [Vec<f64>; 6],
    supports: Vec<i32>,
    kinds: Vec<i32>,
    unstable: Vec<i32>,
}

impl Rows {
    fn add<const N: usize>(&mut self, state: [f64; N], mut eigenvalues: [Eigenvalue; N]) {
        eigenvalues.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
        let unstable = eigenvalues.iter().filter(|z| z.0 > 0.0).count();
        let family = if unstable == 0 { 0 } else { 4 - 2 * i32::from(unstable == N) };
        self.kinds.push(family + i32::from(eigenvalues.iter().any(|z| z.1 != 0.0)));
        self.unstable.push(unstable as i32);
        self.supports.push((0..N).map(|at| i32::from(state[at] != 0.0) << at).sum());
        for at in 0..N {
            self.states[at].push(state[at]);
            self.parts[2 * at].push(eigenvalues[at].0);
            self.parts[2 * at + 1].push(eigenvalues[at].1);
        }
    }
}

/// The roots of `λ² - trace λ + determinant`.
fn pair(trace: f64, determinant: f64) -> [Eigenvalue; 2] {
    let discriminant = trace * trace - 4.0 * determinant;
    let root = discriminant.abs().sqrt();
    let large = 0.5 * (trace + root.copysign(trace));
    if discriminant < 0.0 {
        [(0.5 * trace, 0.5 * root), (0.5 * trace, -0.5 * root)]
    } else {
        [(large, 0.0), (determinant / large, 0.0)]
    }
}

/// The roots of `λ³ + a λ² + b λ + c`, by Cardano's formula and one Newton step.
fn triple(a: f64, b: f64, c: f64) -> [Eigenvalue; 3] {
    let q = (a * a - 3.0 * b) / 9.0;
    let r = (2.0 * a * a * a - 9.0 * a * b + 27.0 * c) / 54.0;
    let mut x = -a / 3.0
        - if r * r < q * q * q {
            2.0 * q.sqrt() * ((r.abs() / (q * q.sqrt())).acos() / 3.0).cos().copysign(r)
        } else {
            let s = (r.abs() + (r * r - q * q * q).sqrt()).cbrt().copysign(r);
            s + q / s
        };
    x -= (((x + a) * x + b) * x + c) / ((3.0 * x + 2.0 * a) * x + b);
    let [first, second] = pair(-(a + x), -c / x);
    [(x, 0.0), first, second]
}

pub fn drought(alpha1: f64, h: f64, rows: &mut Rows) {
    let omega = 0.131;
    let alpha = 0.83;
    let beta = 0.48;
    let death = 0.35;
    let growth = 1.0 - alpha1;
    let response = |u: f64| u * u / (1.0 + u * u);
    let discriminant = growth * growth - 4.0 * omega * h;
    if discriminant > 0.0 && growth > 0.0 {
        let large = (growth + discriminant.sqrt()) / (2.0 * omega);
        for u in [h / (omega * large), large] {
            rows.add(
                [u, 0.0],
                [(growth - 2.0 * omega * u, 0.0), (beta * response(u) - death, 0.0)],
            );
        }
    }
    let u = f64::sqrt(death / (beta - death));
    let v = ((growth - omega * u) * u - h) / (alpha * response(u));
    if v > 0.0 {
        let slope = 2.0 * u / (1.0 + u * u).powi(2);
        rows.add(
            [u, v],
            pair(
                growth - 2.0 * omega * u - alpha * slope * v,
                alpha * response(u) * beta * slope * v,
            ),
        );
    }
}

pub fn infection(delta: f64, gamma: f64, rows: &mut Rows) {
    let r = 1.0;
    let k = 100.0;
    let m = 0.01;
    let n = 1.0;
    let d = 0.01;
    let e = 0.05;
    let alpha = 0.002;
    let beta = 0.05;
    let mu = 0.001;
    let phi = 0.1;
    let loss = gamma + mu;
    let crowd = r / k;
    let predator = |x: f64, y: f64| alpha * x / (1.0 + d * x) + beta * y / (1.0 + e * y) - phi;
    rows.add([0.0; 3], [(r - mu, 0.0), (-loss, 0.0), (-phi, 0.0)]);
    let x = (r - mu) / crowd;
    rows.add([x, 0.0, 0.0], [(mu - r, 0.0), (delta * x - loss, 0.0), (predator(x, 0.0), 0.0)]);

    let x = loss / delta;
    let y = (r - mu - crowd * x) / (crowd + delta);
    if y > 0.0 {
        let [first, second] = pair(-crowd * x, (crowd + delta) * x * delta * y);
        rows.add([x, y, 0.0], [first, second, (predator(x, y), 0.0)]);
    }
    let x = phi / (alpha - d * phi);
    let a = 1.0 + d * x;
    let z = (r - mu - crowd * x) * a / m;
    if x > 0.0 && z > 0.0 {
        let [first, second] =
            pair(x * (m * d * z / (a * a) - crowd), m * x / a * alpha * z / (a * a));
        rows.add([x, 0.0, z], [first, second, (delta * x - n * z - loss, 0.0)]);
    }

    // Inside, y = (phi + top x)/(low + high x), and x solves a quadratic.
    let top = phi * d - alpha;
    let low = beta - e * phi;
    let high = beta * d - e * top;
    let c2 = -crowd * high;
    let c1 = (r - mu) * high - crowd * low - (crowd + delta) * top - m * beta * delta / n;
    let c0 = (r - mu) * low - (crowd + delta) * phi + m * beta * loss / n;
    for (x, _) in pair(-c1 / c2, c0 / c2).into_iter().filter(|root| root.1 == 0.0 && root.0 > 0.0) {
        let y = (phi + top * x) / (low + high * x);
        let a = 1.0 + d * x;
        let b = 1.0 + e * y;
        let z = (delta * x - loss) * b / n;
        if y > 0.0 && z > 0.0 {
            let [j11, j12, j13] =
                [x * (m * d * z / (a * a) - crowd), -x * (crowd + delta), -m * x / a];
            let [j21, j22, j23] = [delta * y, y * n * e * z / (b * b), -n * y / b];
            let [j31, j32] = [alpha * z / (a * a), beta * z / (b * b)];
            let minors = j11 * j22 - j12 * j21 - j13 * j31 - j23 * j32;
            rows.add(
                [x, y, z],
                triple(
                    -(j11 + j22),
                    minors,
                    j11 * j23 * j32 - j12 * j23 * j31 - j13 * (j21 * j32 - j22 * j31),
                ),
            );
        }
    }
}

fn labels<S: AsRef<str>>(keys: Vec<i32>, names: &[S]) -> ArrayRef {
    Arc::new(DictionaryArray::new(
        Int32Array::from(keys),
        Arc::new(StringArray::from_iter_values(names)),
    ))
}

/// The batches of `points` and `equilibria` for a run of points of a grid with two axes.
fn batches(
    sweep: &Sweep,
    schemas: &[bifsweep::arrow::datatypes::SchemaRef; 2],
    model: Model,
    points: Range<u64>,
) -> [RecordBatch; 2] {
    let ([slow, fast], n, count) =
        (sweep.grid().axes(), sweep.states().len(), points.clone().count())
    else {
        unreachable!()
    };
    let name = |support: usize| {
        Vec::from_iter(
            (0..n).filter(|at| support >> at & 1 == 1).map(|at| sweep.states()[at].as_str()),
        )
        .join("+")
    };
    let supports: Vec<String> =
        (0..1 << n).map(|support| if support == 0 { "0".into() } else { name(support) }).collect();
    let mut rows = Rows::default();
    let mut regimes = Vec::<u32>::new();
    rows.states[..n]
        .iter_mut()
        .chain(&mut rows.parts[..2 * n])
        .for_each(|column| column.reserve(4 * count));
    let [mut found, mut stable, mut regime] = [(); 3].map(|()| Vec::with_capacity(count));
    let [mut own, mut repeated] = [1, 4].map(|times| {
        (
            Vec::with_capacity(times * count),
            Vec::with_capacity(times * count),
            Vec::with_capacity(times * count),
        )
    });
    let mut i = points.start / fast.points();
    let mut j = points.start % fast.points();
    for point in points {
        let a = slow.value(i);
        let b = fast.value(j);
        let first = rows.kinds.len();
        model(a, b, &mut rows);
        // Four bits count the stable equilibria of each support.
        let mut present = 0;
        let mut attractors = 0;
        for row in first..rows.kinds.len() {
            repeated.extend([(point as i64, a, b)]);
            (present, attractors) = (
                present + (u32::from(rows.kinds[row] < 2) << (4 * rows.supports[row])),
                attractors + i32::from(rows.kinds[row] < 2),
            );
        }
        let key = regimes.iter().position(|&known| known == present).unwrap_or(regimes.len());
        regimes.extend((key == regimes.len()).then_some(present));
        own.extend([(point as i64, a, b)]);
        found.push((rows.kinds.len() - first) as i32);
        stable.push(attractors);
        regime.push(key as i32);
        (i, j) = if j + 1 == fast.points() { (i + 1, 0) } else { (i, j + 1) };
    }
    let regime_name = |present: &u32| {
        let mut names: Vec<&str> = (0..1 << n)
            .flat_map(|support| {
                vec![supports[support].as_str(); (present >> (4 * support) & 15) as usize]
            })
            .collect();
        names.sort_unstable();
        if names.is_empty() { "none".into() } else { names.join(" | ") }
    };
    let numbers = |values: Vec<f64>| Arc::new(Float64Array::from(values)) as ArrayRef;
    let counts = |values: Vec<i32>| Arc::new(Int32Array::from(values)) as ArrayRef;
    let [mut summary, mut detail] = [own, repeated].map(|(point, a, b)| {
        vec![Arc::new(Int64Array::from(point)) as ArrayRef, numbers(a), numbers(b)]
    });
    summary.extend([
        counts(found),
        counts(stable),
        labels(regime, &Vec::from_iter(regimes.iter().map(regime_name))),
        labels(vec![0; count], &["complete"]),
    ]);
    let is_stable =
        Arc::new(BooleanArray::from_unary(&Int32Array::from(rows.kinds.clone()), |kind| kind < 2));
    detail.extend(rows.states.into_iter().take(n).map(numbers));
    detail.extend([
        labels(rows.supports, &supports),
        labels(rows.kinds, &KINDS),
        is_stable,
        counts(rows.unstable),
    ]);
    detail.extend(rows.parts.into_iter().take(2 * n).map(numbers));
    [(0, summary), (1, detail)]
        .map(|(at, columns)| RecordBatch::try_new(schemas[at].clone(), columns).unwrap())
}

pub fn run(solver: &Solver, model: Model, folder: &Path) {
    let sweep = solver.sweep();
    let schemas = ROWS.map(|table| schema(sweep, table));
    let sealed = parts(solver).into_iter().enumerate().map(|(part, points)| {
        let mut files = ROWS.map(|table| {
            PartFile::create(
                folder.join(format!("{table}-{part}.parquet")),
                folder,
                sweep,
                table,
                0,
            )
            .unwrap()
        });
        for start in points.clone().step_by(CHUNK as usize) {
            let both = batches(sweep, &schemas, model, start..points.end.min(start + CHUNK));
            files.iter_mut().zip(both).for_each(|(file, batch)| file.write(&batch).unwrap());
        }
        Ok(files.map(|file| file.seal(&Summary::default()).unwrap()))
    });
    overlapped(sealed, |files| files.into_iter().try_for_each(SealedFile::publish)).unwrap();
}

/// A baseline that gave other rows would measure nothing.
pub fn assert_same_rows(solver: &Solver, model: Model) {
    let sweep = solver.sweep();
    let tables = bifsweep::collect(solver).unwrap();
    let schemas = ROWS.map(|table| schema(sweep, table));
    let sorted = |batch: &RecordBatch| {
        let text = |column: &ArrayRef, row: usize| {
            cast(&column.slice(row, 1), &DataType::Utf8)
                .unwrap()
                .as_string::<i32>()
                .value(0)
                .to_owned()
        };
        let (numbers, others): (Vec<_>, Vec<_>) =
            batch.columns().iter().partition(|column| column.data_type() == &DataType::Float64);
        let row = |row: usize| {
            let values: Vec<f64> = numbers
                .iter()
                .map(|column| column.as_primitive::<Float64Type>().value(row))
                .collect();
            (Vec::from_iter(others.iter().map(|column| text(column, row))), values)
        };
        let mut rows: Vec<_> = (0..batch.num_rows()).map(row).collect();
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
        rows
    };
    for (table, batch) in [Table::Points, Table::Equilibria].into_iter().zip(batches(
        sweep,
        &schemas,
        model,
        0..sweep.grid().points(),
    )) {
        let own = sorted(&concat_batches(&batch.schema(), tables.batches(table)).unwrap());
        let hand = sorted(&batch);
        assert_eq!(own.len(), hand.len());
        for (a, b) in own.iter().zip(&hand) {
            assert!(
                a.0 == b.0
                    && a.1.iter().zip(&b.1).all(|(x, y)| (x - y).abs() <= 1e-7 * x.abs() + 1e-11),
                "{a:?} is not {b:?}"
            );
        }
    }
}
