//! Equilibria and thresholds with the parameters as symbols.
//!
//! The elimination solver's decomposition gives each family as a triangular system. Each of its
//! equations is then solved if its degree is 1 or 2, and written out in factors.

mod family;
mod fraction;
mod latex;
mod next_generation;
mod product;
mod thresholds;
mod writer;

use serde::Serialize;

use crate::algebra::{MAX_VARIABLES, Ring};
use crate::enclosure::Interval;
use crate::expr::{Id, spelling};
use crate::model::{InputError, Setting, Sweep, Symbolic, System, require_all_laws};
use crate::solve::{Refusal, families};
pub use latex::latex;

/// Coefficient operations for all the formulas, which is a few seconds' worth.
const BUDGET: u64 = 30_000_000;
/// The share of that which each try with fewer symbols gets, in the search for what to fix.
const TRY_SHARES: u64 = 6;
/// A symbol is taken to have the sign of its value, and to be no nearer to zero than this.
const LEAST_SIZE: f64 = 1e-20;

/// How a state is given in a [`Family`]. Each text is a formula as a sweep file has them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Given {
    /// By a formula.
    Formula(String),
    /// As any real root of a polynomial in that state.
    RootOf(String),
    /// It may have any value: the family is a continuum.
    Free,
}

/// Absent states that can invade an equilibrium.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Invasion {
    /// Those that invade together.
    pub states: Vec<String>,
    /// They invade where this is positive, and its zero is the threshold.
    pub growth: String,
}

/// One family of equilibria. It exists where its states are real and in the domain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Family {
    /// The states that are not zero throughout, as in the `support` column.
    pub support: String,
    /// Every state. A formula may name the states before it.
    pub states: Vec<(String, Given)>,
    /// For a model with switches, what must not be negative for this piece to hold.
    pub conditions: Vec<String>,
    /// The thresholds of the absent states.
    pub invasions: Vec<Invasion>,
    /// At a disease-free equilibrium, `R0` if it has a closed form.
    pub r0: Option<String>,
    /// What must be positive for that to be a reproduction number.
    pub r0_conditions: Vec<String>,
    /// A sentence for each thing that is left out, with what would bring it in.
    pub omissions: Vec<String>,
}

/// The model with its infected states held at zero, which has only the disease-free equilibria.
fn without_disease(model: &Symbolic, infected: &[usize]) -> Symbolic {
    let mut healthy = model.clone();
    let zeros = Vec::from_iter(infected.iter().map(|&state| (state, Id::ZERO)));
    healthy.rates = healthy.graph.substitute(&model.rates, &zeros);
    infected.iter().for_each(|&state| healthy.rates[state] = healthy.graph.var(state));
    healthy
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    All,
    DiseaseFree,
}

fn attempt(
    sweep: &Sweep,
    reach: Reach,
    symbols: &[String],
    budget: u64,
) -> Result<Result<Vec<Family>, Refusal>, InputError> {
    let range = |name: &String| {
        let usual = sweep.usual_value(name);
        let axis = sweep.grid().axes().iter().find(|axis| axis.name() == name);
        let (lo, hi) = axis.map_or((usual, usual), |axis| axis.ends());
        match (lo.min(usual) >= 0.0, hi.max(usual) < 0.0) {
            (true, _) => Interval::new(LEAST_SIZE, f64::INFINITY),
            (_, true) => Interval::new(f64::NEG_INFINITY, -LEAST_SIZE),
            _ => Interval::ENTIRE,
        }
    };
    if symbols.len() > Symbolic::MAX_SYMBOLS {
        return Ok(Err(Refusal::OverBudget));
    }
    let model = sweep.symbolic(symbols)?;
    let infected = sweep.reproduction.as_ref().map_or(&[][..], |own| &own.infected);
    let solved = without_disease(&model, if reach == Reach::All { &[] } else { infected });
    let system = System::of_symbols(sweep, &solved, symbols.iter().map(range).collect())?;
    let names = Vec::from_iter(sweep.states().iter().chain(symbols).map(String::as_str));
    let ring = Ring::with_budget(budget);
    Ok(families(&system, &ring).and_then(|pieces| {
        let mut all = Vec::new();
        for piece in &pieces {
            all.extend(family::written(piece, sweep, &system, symbols, &ring)?);
        }
        for family in all.iter_mut().filter(|_| !infected.is_empty()) {
            if let Some((r0, conditions)) =
                next_generation::r0(&model, infected, &names, &family.states)
            {
                family.r0 = Some(family::tidy(r0));
                family.r0_conditions = conditions.into_iter().map(family::tidy).collect();
            }
            family.invasions.retain(|_| reach == Reach::All);
        }
        let present = |family: &Family| {
            family.states.iter().filter(|state| state.1 != Given::Formula("0".into())).count()
        };
        all.sort_by_key(present);
        Ok(all)
    }))
}

/// The families of equilibria, those with the fewest states present first. Every parameter is a symbol,
/// but for those that are `fixed` at their values and those that are derived from others.
///
/// A symbol is taken to keep the sign of its value, and a family that then never lies in the domain is
/// mostly left out. Special values, such as those that make a denominator zero, are not covered.
///
/// If only the disease-free families can be found, they are given, and the last one's `omissions` say so.
pub fn formulas(sweep: &Sweep, fixed: &[String]) -> Result<Vec<Family>, InputError> {
    sweep.require_solvable()?;
    require_all_laws(sweep)?;
    let mut symbols = sweep.free_parameters();
    symbols.retain(|name| !fixed.iter().any(|own| sweep.is_same_name(&spelling(own.trim()), name)));
    symbols.sort_by_key(|name| name.to_lowercase());
    let refusal = match attempt(sweep, Reach::All, &symbols, BUDGET)? {
        Ok(families) => return Ok(families),
        Err(refusal) => explained(refusal, sweep, &symbols),
    };
    let rest =
        sweep.reproduction.as_ref().map(|_| attempt(sweep, Reach::DiseaseFree, &symbols, BUDGET));
    let Some(Ok(Ok(mut families))) = rest else { return Err(refusal) };
    let Some(last) = families.last_mut() else { return Err(refusal) };
    let [why, mend] = [refusal.message(), refusal.mend()];
    last.omissions
        .push(format!("Only disease-free equilibria are given. For the others, {why}: {mend}."));
    Ok(families)
}

fn explained(refusal: Refusal, sweep: &Sweep, symbols: &[String]) -> InputError {
    match refusal {
        Refusal::OverBudget => what_to_fix(sweep, symbols.into()),
        Refusal::NotRational(_) => InputError::new(
            format!("there are no formulas, since {}", refusal.reason()),
            "if a parameter is the exponent, fix it at a whole number; otherwise `at` and `run` give the equilibria as numbers",
        )
        .with_hints([Setting::Value]),
    }
}

/// Drops a third of the symbols at a time until the algebra succeeds. Swept parameters stay symbols the longest.
fn what_to_fix(sweep: &Sweep, mut symbols: Vec<String>) -> InputError {
    symbols.sort_by_key(|name| sweep.grid().axes().iter().all(|axis| axis.name() != name));
    let message =
        format!("with {} parameters as symbols, the algebra passes its budget", symbols.len());
    let most = symbols.len().min(MAX_VARIABLES);
    let counts =
        std::iter::successors(Some(most), |&count| (count > 0).then_some(count * 2 / 3)).skip(1);
    for count in counts {
        // A swept parameter with no value of its own cannot be left out, and then none can be tried.
        if let Ok(Ok(_)) = attempt(sweep, Reach::All, &symbols[..count], BUDGET / TRY_SHARES) {
            let kept = if count == 0 { "none".into() } else { symbols[..count].join(", ") };
            let hints = symbols[count..]
                .iter()
                .map(|name| Setting::Value.like(format!("{name}={}", sweep.usual_value(name))));
            let mend =
                format!("fix {}; that leaves as symbols: {kept}", symbols[count..].join(", "));
            return InputError::new(message, mend).with_hints(hints);
        }
    }
    InputError::new(
        message,
        "it does so with every parameter fixed too; `at` and `run` give the equilibria as numbers",
    )
}
