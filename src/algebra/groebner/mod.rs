//! Counts the complex roots of a polynomial system, by a Gröbner basis modulo a prime.
//!
//! The roots, each as often as its multiplicity, are as many as the monomials that no leading
//! monomial of the basis divides. The basis is found as in Faugère's F4: all pairs of the lowest
//! degree are reduced together, as rows of one sparse matrix.

mod monomials;
mod pairs;
mod replay;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::modular::Residue;
use super::{Budgeted, OverBudget, Ring};
use monomials::{Monomial, Monomials};
use pairs::{Member, Pairs};
pub use replay::Replay;
use replay::{Row, Step};

/// Steps are kept for a [`Replay`] while they cost no more products than this.
const MAX_RECORDED: usize = 400_000;
/// Exponents stay far below what would overflow.
const MAX_DEGREE: u32 = 4000;
/// Looking up a monomial costs about as much as this many products of residues.
const LOOKUP: usize = 8;

/// One power for each variable.
pub type Exponents = Vec<u16>;

pub struct RootCount {
    /// `None` if there are infinitely many.
    pub roots: Option<usize>,
    pub replay: Option<Replay>,
}

/// Terms by falling monomial.
#[derive(Default)]
struct Polynomial {
    monomials: Vec<Monomial>,
    coefficients: Vec<Residue>,
}

struct Basis<'a> {
    ring: &'a Ring,
    monomials: Monomials,
    polynomials: Vec<Polynomial>,
    pairs: Pairs,
    steps: Vec<Step>,
    recorded: usize,
}

/// The rows to reduce, and for each column its monomial and the row that clears it.
struct Matrix {
    rows: Vec<Row>,
    columns: Vec<Monomial>,
    pivots: Vec<Option<Row>>,
}

/// The `coefficients` are those of all the `terms` in turn.
pub fn count_roots(
    variables: usize,
    terms: &[Vec<Exponents>],
    coefficients: &[Residue],
    ring: &Ring,
) -> Budgeted<RootCount> {
    let mut monomials = Monomials::new(variables);
    let mut positions = 0..;
    let mut inputs = Vec::new();
    let mut polynomials = Vec::new();
    for exponents in terms {
        let own = exponents
            .iter()
            .zip(&mut positions)
            .filter(|term| coefficients[term.1] != Residue::ZERO);
        let mut own = Vec::from_iter(
            own.map(|(powers, at)| (monomials.with_exponents(|_, v| powers[v]), at)),
        );
        own.sort_by(|a, b| monomials.compare(b.0, a.0));
        if !own.is_empty() {
            let (monomials, coefficients) =
                own.iter().map(|term| (term.0, coefficients[term.1])).unzip();
            polynomials.push(Polynomial { monomials, coefficients });
            inputs.push(Vec::from_iter(own.iter().map(|term| term.1)));
        }
    }
    let mut basis = Basis {
        ring,
        monomials,
        polynomials,
        pairs: Pairs::default(),
        steps: Vec::new(),
        recorded: 0,
    };
    basis.complete()?;
    let roots = basis.standard_monomials()?;
    let mut needed = vec![false; basis.polynomials.len()];
    basis.pairs.basis.iter().for_each(|member| needed[member.polynomial] = true);
    let replay = (basis.recorded <= MAX_RECORDED).then(|| Replay::new(inputs, basis.steps, needed));
    Ok(RootCount { roots, replay })
}

impl Basis<'_> {
    fn lead(&self, polynomial: usize) -> Monomial {
        self.polynomials[polynomial].monomials[0]
    }

    fn complete(&mut self) -> Budgeted<()> {
        let mut inputs = Vec::from_iter(0..self.polynomials.len());
        while self.pairs.basis.iter().all(|member| member.lead != Monomial::ONE) {
            let leads = inputs.iter().map(|&input| self.lead(input));
            let waiting = leads.chain(self.pairs.open.iter().map(|pair| pair.multiple));
            let Some(degree) = waiting.map(|lead| self.monomials.degree(lead)).min() else { break };
            if degree > MAX_DEGREE {
                return Err(OverBudget);
            }
            let is_due = |lead| self.monomials.degree(lead) == degree;
            let due = Vec::from_iter(inputs.extract_if(.., |input| is_due(self.lead(*input))));
            let mut multiples = Vec::new();
            for pair in self
                .pairs
                .open
                .extract_if(.., |pair| self.monomials.degree(pair.multiple) == degree)
            {
                multiples.extend(pair.members.map(|member| (pair.multiple, member.polynomial)));
            }
            multiples.sort_unstable();
            multiples.dedup();
            let matrix = self.matrix(&due, &multiples)?;
            for polynomial in self.eliminate(matrix)? {
                let new = Member { polynomial, lead: self.lead(polynomial) };
                self.ring.charge(self.pairs.add(new, &mut self.monomials))?;
            }
        }
        Ok(())
    }

    /// The monomials of the multiple of a polynomial that has this `lead`.
    fn raised(&mut self, lead: Monomial, polynomial: usize) -> Budgeted<Vec<Monomial>> {
        let factor = self.monomials.quotient(lead, self.lead(polynomial));
        let own = &self.polynomials[polynomial].monomials;
        self.ring.charge(LOOKUP * own.len() + self.pairs.basis.len())?;
        Ok(own.iter().map(|&monomial| self.monomials.product(monomial, factor)).collect())
    }

    /// The `inputs` and the `multiples`, with a row to clear each monomial that the basis divides.
    fn matrix(&mut self, inputs: &[usize], multiples: &[(Monomial, usize)]) -> Budgeted<Matrix> {
        let mut rows =
            Vec::from_iter(inputs.iter().map(|&at| (at, self.polynomials[at].monomials.clone())));
        let mut reducers = Vec::new();
        let mut columns = Vec::new();
        for alike in multiples.chunk_by(|a, b| a.0 == b.0) {
            let lead = alike[0].0;
            columns.push(lead);
            reducers.push((alike[0].1, self.raised(lead, alike[0].1)?));
            for &(_, polynomial) in &alike[1..] {
                rows.push((polynomial, self.raised(lead, polynomial)?));
            }
        }
        let mut next = columns.len();
        let mut is_seen = Vec::new();
        let mut note = |monomials: &[Monomial], count: usize, columns: &mut Vec<Monomial>| {
            is_seen.resize(count, false);
            columns.extend(
                monomials.iter().filter(|m| !std::mem::replace(&mut is_seen[m.index()], true)),
            );
        };
        note(&columns, self.monomials.count(), &mut Vec::new());
        rows.iter()
            .chain(&reducers)
            .for_each(|row| note(&row.1, self.monomials.count(), &mut columns));
        while let Some(&monomial) = columns.get(next) {
            next += 1;
            let divisors = self
                .pairs
                .basis
                .iter()
                .filter(|member| self.monomials.divides(member.lead, monomial));
            let shortest =
                divisors.min_by_key(|member| self.polynomials[member.polynomial].monomials.len());
            if let Some(&Member { polynomial, .. }) = shortest {
                let raised = self.raised(monomial, polynomial)?;
                note(&raised, self.monomials.count(), &mut columns);
                reducers.push((polynomial, raised));
            }
        }
        self.ring.charge(columns.len() * (LOOKUP * LOOKUP + self.monomials.variables))?;
        columns.sort_unstable_by(|&a, &b| self.monomials.compare(b, a));
        let mut column_of = vec![0; self.monomials.count()];
        columns.iter().zip(0..).for_each(|(monomial, column)| column_of[monomial.index()] = column);
        let row = |(polynomial, monomials): (usize, Vec<Monomial>)| Row {
            polynomial,
            columns: monomials.iter().map(|monomial| column_of[monomial.index()]).collect(),
        };
        let mut pivots = vec![None; columns.len()];
        for reducer in reducers.into_iter().map(row) {
            let column = reducer.columns[0] as usize;
            pivots[column] = Some(reducer);
        }
        Ok(Matrix { rows: rows.into_iter().map(row).collect(), columns, pivots })
    }

    /// Returns the new polynomials, by falling lead.
    fn eliminate(&mut self, mut matrix: Matrix) -> Budgeted<Vec<usize>> {
        let mut dense = vec![Residue::ZERO; matrix.columns.len()];
        let mut rows = std::mem::take(&mut matrix.rows);
        rows.sort_by_key(|row| (std::cmp::Reverse(row.columns[0]), row.columns.len()));
        let mut leads = Vec::new();
        for row in rows {
            leads.extend(self.reduce(row, &mut matrix, &mut dense)?);
        }
        // Reducing the new rows by each other keeps later matrices small.
        leads.sort_unstable();
        for &lead in leads.iter().rev() {
            let has_new_lead = |row: &mut Row| {
                row.columns[1..]
                    .iter()
                    .any(|&column| leads.binary_search(&(column as usize)).is_ok())
            };
            if let Some(row) = matrix.pivots[lead].take_if(has_new_lead) {
                self.reduce(row, &mut matrix, &mut dense)?;
            }
        }
        Ok(leads.iter().flat_map(|&lead| &matrix.pivots[lead]).map(|row| row.polynomial).collect())
    }

    /// Makes what is left of a row a pivot, and returns its column.
    fn reduce(
        &mut self,
        source: Row,
        matrix: &mut Matrix,
        dense: &mut [Residue],
    ) -> Budgeted<Option<usize>> {
        source.add_to(dense, Residue::ONE, &self.polynomials[source.polynomial].coefficients);
        let mut reducers = Vec::new();
        let mut columns = Vec::new();
        let mut work = dense.len() / 2;
        for column in source.columns[0] as usize..dense.len() {
            match &matrix.pivots[column] {
                _ if dense[column] == Residue::ZERO => {}
                Some(pivot) => {
                    pivot.add_to(
                        dense,
                        -dense[column],
                        &self.polynomials[pivot.polynomial].coefficients,
                    );
                    work += pivot.columns.len();
                    reducers.extend((self.recorded <= MAX_RECORDED).then_some(pivot));
                }
                None => columns.push(column as u32),
            }
        }
        self.ring.charge(work)?;
        let Some(lead) = columns.first().map(|&lead| lead as usize) else { return Ok(None) };
        let scale = dense[lead].inverse();
        let term = |&column: &u32| {
            (matrix.columns[column as usize], scale * std::mem::take(&mut dense[column as usize]))
        };
        let (monomials, coefficients) = columns.iter().map(term).unzip();
        let result = Row { polynomial: self.polynomials.len(), columns: Arc::from(columns) };
        self.polynomials.push(Polynomial { monomials, coefficients });
        if self.recorded <= MAX_RECORDED {
            let reducers = reducers.into_iter().cloned().collect();
            let step = Step { source, reducers, result: result.clone() };
            self.recorded += step.cost();
            self.steps.push(step);
        }
        matrix.pivots[lead] = Some(result);
        Ok(Some(lead))
    }

    /// The number of monomials that no lead divides, if it is finite.
    fn standard_monomials(&mut self) -> Budgeted<Option<usize>> {
        let Self { monomials, pairs: Pairs { basis, .. }, .. } = self;
        let is_bounded = |variable: usize| {
            basis.iter().any(|member| {
                u32::from(monomials.exponents(member.lead)[variable])
                    == monomials.degree(member.lead)
            })
        };
        if !(0..monomials.variables).all(is_bounded) {
            return Ok(None);
        }
        let mut found = FxHashSet::default();
        let mut open = vec![Monomial::ONE];
        while let Some(monomial) = open.pop() {
            self.ring.charge(basis.len() + monomials.variables)?;
            if !basis.iter().any(|member| monomials.divides(member.lead, monomial))
                && found.insert(monomial)
            {
                for variable in 0..monomials.variables {
                    let raised = |all: &Monomials, at: usize| {
                        all.exponents(monomial)[at] + u16::from(at == variable)
                    };
                    open.push(monomials.with_exponents(raised));
                }
            }
        }
        Ok(Some(found.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn residues(numbers: &[i64]) -> Vec<Residue> {
        numbers.iter().map(|&number| Residue::of(&number.into())).collect()
    }

    fn count(variables: usize, terms: &[Vec<Exponents>], coefficients: &[i64]) -> RootCount {
        count_roots(variables, terms, &residues(coefficients), &Ring::with_budget(1 << 30)).unwrap()
    }

    /// The cyclic roots are 6 for three variables, a curve for four, 70 for five and 156 for six.
    #[test]
    fn the_cyclic_systems_have_their_known_counts() {
        for (n, want) in [(3, Some(6)), (4, None), (5, Some(70)), (6, Some(156))] {
            let run = |start: usize, length| {
                Vec::from_iter((0..n).map(|at| u16::from((at + start) % n < length)))
            };
            let mut terms = Vec::from_iter(
                (1..n).map(|length| Vec::from_iter((0..n).map(|start| run(start, length)))),
            );
            terms.push(vec![run(0, n), run(0, 0)]);
            let mut coefficients = vec![1; n * (n - 1) + 1];
            coefficients.push(-1);
            assert_eq!(count(n, &terms, &coefficients).roots, want);
        }
    }

    /// `x y = a` and `x y = b` have no root, unless `a = b`.
    #[test]
    fn a_replay_notices_the_coefficients_that_give_a_curve() {
        let terms = vec![vec![vec![1, 1], vec![0, 0]]; 2];
        let generic = count(2, &terms, &[1, -2, 1, -3]);
        assert_eq!(generic.roots, Some(0));
        let replay = generic.replay.unwrap();
        assert!(replay.holds_for(&residues(&[1, -5, 1, -7])));
        assert!(!replay.holds_for(&residues(&[1, -5, 1, -5])));
        assert_eq!(count(2, &terms, &[1, -5, 1, -5]).roots, None);
    }
}
