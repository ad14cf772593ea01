//! `bifsweep at`.

use bifsweep::{Equilibrium, Method, Solution, Solver, Status, Sweep, reproduction_number};
use serde_json::{Map, Value, json};

use super::failure::CommandResult;
use super::model::ModelArguments;
use super::summary;
use super::text::{self, number};

/// With more states than this, `auto` gives each proof only a short try at a single point.
const QUICKLY_TRIED: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// auto, elimination, counting, interval, or search (which gives no proof)
    #[arg(long, default_value = "auto")]
    solver: Method,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> CommandResult {
    let sweep = arguments.model.load()?;
    let solution = Solver::solve_defaults(&sweep, arguments.solver)?;
    let point = sweep.at_defaults()?;
    if arguments.json {
        text::print_json(&as_json(&point, &solution, point.parameters(), &point.undefined_places()))
    } else {
        text::print_lines(&as_text(&point, &solution))
    }
}

/// One point, with the value of every parameter and the places where the model is undefined.
pub fn as_json(
    sweep: &Sweep,
    solution: &Solution,
    parameters: &[(String, f64)],
    undefined: &[String],
) -> Value {
    fn named<'a>(names: impl Iterator<Item = &'a str>, values: &[f64]) -> Map<String, Value> {
        names.zip(values).map(|(name, &value)| (name.to_owned(), json!(value))).collect()
    }
    let equilibrium = |found: &Equilibrium| {
        let determinants = found.hurwitz_determinants();
        json!({
            "state": named(sweep.states().iter().map(String::as_str), &found.state),
            "observables": named(sweep.observables(), &found.observables),
            "support": found.support,
            "kind": found.kind.name(),
            "stable": found.kind.is_stable(),
            "n_unstable": found.n_unstable,
            "eigenvalues": Vec::from_iter(found.eigenvalues.iter().map(|(re, im)| json!({ "re": re, "im": im }))),
            "characteristic_polynomial": found.characteristic_polynomial(),
            "routh_hurwitz": { "satisfied": determinants.iter().all(|&minor| minor > 0.0), "determinants": determinants },
        })
    };
    let mut whole = json!({
        "parameters": Map::from_iter(parameters.iter().map(|(name, value)| (name.clone(), json!(value)))),
        "status": solution.status.name(),
        "regime": solution.regime,
        "undefined": undefined,
        "equilibria": Vec::from_iter(solution.equilibria.iter().map(equilibrium)),
    });
    if let Some(number) = reproduction_number(sweep, solution) {
        whole["R0"] = json!(number.ok());
    }
    whole
}

fn as_text(sweep: &Sweep, solution: &Solution) -> Vec<String> {
    let mut lines: Vec<String> = sweep.title().map(text::plain).into_iter().collect();
    let (names, values): (Vec<&str>, Vec<f64>) =
        sweep.parameters().iter().map(|(name, value)| (name.as_str(), value)).unzip();
    lines.extend(
        (!names.is_empty())
            .then(|| format!("At {}", text::assignments(names.into_iter(), &values, 15))),
    );
    let meaning = match solution.status {
        Status::Complete if solution.equilibria.is_empty() => super::advice::when_empty(sweep),
        Status::Complete => "no equilibrium in the domain is missing",
        Status::Continuum => {
            "a curve or surface of equilibria exists, and only the isolated ones are listed"
        }
        Status::Unproved => "the search does not show that no equilibrium is missing",
        _ => "the solver could not decide, so equilibria may be missing",
    };
    lines.extend([
        format!("Status: {} ({meaning})", solution.status),
        format!("Regime: {}", sweep.short_name(&solution.regime)),
    ]);
    lines.extend(reproduction_number(sweep, solution).map(|found| match found {
        Ok(value) => format!("R0 = {}", text::digits(value, 10)),
        Err(cause) => format!("R0 has no value: {cause}"),
    }));
    if solution.status == Status::Incomplete && sweep.states().len() > QUICKLY_TRIED {
        lines.push("--solver counting or --solver interval seeks a proof for longer.".into());
    }
    lines.extend(summary::undefined_places(sweep).into_iter().chain(summary::counters(sweep)));
    if solution.equilibria.is_empty() {
        return lines;
    }
    let header = [""]
        .into_iter()
        .chain(sweep.states().iter().map(String::as_str))
        .chain(sweep.observables())
        .chain(["kind", "eigenvalues"]);
    let mut rows = vec![header.map(String::from).collect()];
    for (found, index) in solution.equilibria.iter().zip(1..) {
        let values = found.state.iter().chain(&found.observables).map(|&value| number(value));
        rows.push(
            [format!("E{index}")]
                .into_iter()
                .chain(values)
                .chain([found.kind.to_string(), eigenvalues(found)])
                .collect(),
        );
    }
    lines.push(String::new());
    lines.extend(text::table(&rows));
    for (found, index) in solution
        .equilibria
        .iter()
        .zip(1..)
        .filter(|(found, _)| found.eigenvalues.iter().all(|z| z.0.is_finite()))
    {
        lines.extend([
            String::new(),
            format!(
                "E{index}  characteristic polynomial: {}",
                polynomial(&found.characteristic_polynomial())
            ),
        ]);
        lines.extend(routh_hurwitz(found));
    }
    lines
}

fn eigenvalues(found: &Equilibrium) -> String {
    let shown = found.eigenvalues.iter().filter(|z| z.1 >= 0.0 || z.1.is_nan());
    Vec::from_iter(shown.map(|&(re, im)| {
        if im > 0.0 { format!("{} ± {}i", number(re), number(im)) } else { number(re) }
    }))
    .join(", ")
}

fn polynomial(coefficients: &[f64]) -> String {
    let power = |degree: usize| match degree {
        0 => String::new(),
        1 => " λ".into(),
        _ => format!(" λ^{degree}"),
    };
    let lower = coefficients[1..]
        .iter()
        .zip((0..coefficients.len() - 1).rev())
        .filter(|term| *term.0 != 0.0);
    let terms = lower.map(|(&c, degree)| {
        format!(" {} {}{}", if c < 0.0 { '-' } else { '+' }, number(c.abs()), power(degree))
    });
    power(coefficients.len() - 1).trim_start().to_owned() + &terms.collect::<String>()
}

/// The conditions as papers state them: the inner determinants, between the first and last coefficient.
fn routh_hurwitz(found: &Equilibrium) -> Vec<String> {
    let coefficients = found.characteristic_polynomial();
    let minors = found.hurwitz_determinants();
    let n = minors.len();
    let name = |k: usize| match k {
        1 => "a1".into(),
        2 => "a1 a2 - a3".into(),
        3 if n == 4 => "a1 a2 a3 - a3^2 - a1^2 a4".into(),
        _ => format!("Hurwitz determinant {k}"),
    };
    let conditions: Vec<(String, f64)> = (1..n)
        .map(|k| (name(k), minors[k - 1]))
        .chain([(format!("a{n}"), coefficients[n])])
        .collect();
    let verdict = if conditions.iter().all(|condition| condition.1 > 0.0) {
        "all hold"
    } else {
        "not all hold"
    };
    let row = |(name, value): &(String, f64)| {
        vec![
            String::new(),
            format!("{name} > 0"),
            number(*value),
            if *value > 0.0 { "holds" } else { "fails" }.into(),
        ]
    };
    [format!("    Routh-Hurwitz conditions: {verdict}")]
        .into_iter()
        .chain(text::table(&Vec::from_iter(conditions.iter().map(row))))
        .collect()
}
