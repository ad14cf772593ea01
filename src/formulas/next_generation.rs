//! `R0` as a formula, at a family of disease-free equilibria.

use std::collections::BTreeMap;

use super::Given;
use super::product::Product;
use crate::expr::{Formula, Id};
use crate::model::{Infix, Symbolic};
use crate::reproduction::matrices;
use crate::stability::diagonal_blocks;

/// The most terms in one entry of `F` or `V`.
const MAX_SPELT: usize = 5000;

type Matrix = Vec<Vec<Product>>;

/// With it come the rates of leaving a state that are not plainly positive, as they must be.
///
/// `names` are those of the states and then the symbols. `None` if it has no closed form of a readable
/// length, or if the disease is present.
pub fn r0(
    model: &Symbolic,
    infected: &[usize],
    names: &[&str],
    states: &[(String, Given)],
) -> Option<(Infix, Vec<Infix>)> {
    let mut known = BTreeMap::new();
    for (name, given) in states {
        // A square root would only make it longer.
        if let Given::Formula(text) = given
            && !text.contains("sqrt(")
        {
            known.insert(name.clone(), Product::of(&Formula::parse(text).ok()?, &known)?);
        }
    }
    let is_absent = |state: &usize| known.get(names[*state]).is_some_and(Product::is_zero);
    if !infected.iter().all(is_absent) {
        return None;
    }
    let zeros = Vec::from_iter((0..states.len()).filter(is_absent).map(|state| (state, Id::ZERO)));
    let mut graph = model.graph.clone();
    let [f, v] = matrices(&mut graph, &model.rates, infected, &model.infections).map(|entries| {
        let entries = graph.substitute(&entries, &zeros);
        let entry = |&id: &Id| Product::of(&Formula::within(&graph, id, names, MAX_SPELT)?, &known);
        entries
            .chunks(infected.len())
            .map(|row| row.iter().map(entry).collect())
            .collect::<Option<Matrix>>()
    });
    let v = v?;
    let exits = Vec::from_iter(v.iter().enumerate().map(|(at, row)| row[at].shown()));
    let conditions = exits.into_iter().filter(|exit| exit.text.contains('-'));
    let next = next_generation(&f?, v)?;
    let pattern =
        next.iter().flatten().map(|entry| if entry.is_zero() { Id::ZERO } else { Id::ONE });
    let mut radii = Vec::<Infix>::new();
    for block in diagonal_blocks(&Vec::from_iter(pattern)) {
        let row = |&i: &usize| block.iter().map(|&j| next[i][j].clone()).collect();
        let radius = radius(&block.iter().map(row).collect())?;
        if radius.text != "0" && radii.iter().all(|known| known.text != radius.text) {
            radii.push(radius);
        }
    }
    Some((radii.into_iter().reduce(Infix::larger)?, conditions.collect()))
}

/// `F V⁻¹` among the states that gain new infections. `V` is an M-matrix, and so needs no pivoting.
fn next_generation(f: &Matrix, mut v: Matrix) -> Option<Matrix> {
    let m = f.len();
    let entries = Vec::from_iter((0..m).filter(|&row| !f[row].iter().all(Product::is_zero)));
    for (at, row) in v.iter_mut().enumerate() {
        row.extend(
            entries.iter().map(|&entry| if entry == at { Product::ONE } else { Product::ZERO }),
        );
    }
    for pivot in 0..m {
        let own: Vec<_> =
            v[pivot].iter().map(|entry| entry.over(&v[pivot][pivot])).collect::<Option<_>>()?;
        for row in &mut v {
            let factor = row[pivot].negated();
            for (entry, above) in row.iter_mut().zip(&own) {
                *entry = entry.plus(&factor.times(above))?;
            }
        }
        v[pivot] = own;
    }
    let offspring = |row: usize, column: usize| {
        (0..m).try_fold(Product::ZERO, |sum, at| sum.plus(&f[row][at].times(&v[at][m + column])))
    };
    entries
        .iter()
        .map(|&row| (0..entries.len()).map(|column| offspring(row, column)).collect())
        .collect()
}

/// The largest eigenvalue of a matrix of rank 1, or with two rows.
fn radius(matrix: &Matrix) -> Option<Infix> {
    let n = matrix.len();
    let is_multiple = |i: usize| {
        (0..n).all(|j| matrix[0][0].times(&matrix[i][j]).equals(&matrix[i][0].times(&matrix[0][j])))
    };
    if n == 1 || !matrix[0][0].is_zero() && (0..n).all(is_multiple) {
        return Some((0..n).try_fold(Product::ZERO, |sum, at| sum.plus(&matrix[at][at]))?.shown());
    }
    let [top, bottom] = &matrix[..] else { return None };
    let across = top[1].times(&bottom[0]).shown();
    let own = Vec::from_iter([&top[0], &bottom[1]].into_iter().filter(|entry| !entry.is_zero()));
    let joined =
        |operator| own.iter().map(|entry| entry.shown()).reduce(|a, b| a.combined(operator, b));
    let root = |square: Infix| Infix::atom(format!("sqrt({})", square.text));
    let Some((sum, difference)) = joined("+").zip(joined("-")) else { return Some(root(across)) };
    let square =
        difference.combined("^", Infix::atom("2")).combined("+", Infix::atom("4").times(across));
    Some(sum.combined("+", root(square)).combined("/", Infix::atom("2")))
}
