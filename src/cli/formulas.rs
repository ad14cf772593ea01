//! `bifsweep formulas`.

use bifsweep::{Family, Given, latex};
use serde_json::json;

use super::failure::CommandResult;
use super::model::ModelArguments;
use super::text;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print LaTeX, for the package amsmath
    #[arg(long, conflicts_with = "json")]
    latex: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const SCOPE: &str = "A family exists where its states are real and in the domain. Each symbol is taken to keep its sign.";

pub fn execute(arguments: Arguments) -> CommandResult {
    let sweep = arguments.model.load()?;
    let families = bifsweep::formulas(&sweep, &arguments.model.fixed())?;
    for omission in families.iter().flat_map(|family| &family.omissions) {
        text::warn(&format!("{omission}\noption: --set NAME=VALUE"));
    }
    if arguments.json {
        return text::print_json(&json!({ "families": families }));
    }
    let axes = sweep.grid().axes().iter().map(|axis| axis.name());
    let mut names = sweep.parameters().iter().map(|own| own.0.as_str()).chain(axes);
    let r0_name = if names.any(|name| name == "R0") { "R0_" } else { "R0" };
    let comment = if arguments.latex { '%' } else { '#' };
    let opening = sweep.title().map(text::plain).into_iter().chain([SCOPE.into()]);
    let mut lines = Vec::from_iter(opening.map(|line| format!("{comment} {line}")));
    lines.extend(
        families
            .is_empty()
            .then(|| format!("{comment} There is none, but for special values of the parameters.")),
    );
    for (family, number) in families.iter().zip(1..) {
        lines.extend([
            String::new(),
            format!("{comment} Family {number}: {}", sweep.short_name(&family.support)),
        ]);
        lines.extend(if arguments.latex { as_latex(family) } else { as_text(family, r0_name) });
        lines.extend(family.omissions.iter().map(|what| format!("{comment} {what}")));
    }
    text::print_lines(&lines)
}

/// Every line can stand in a sweep file.
fn as_text(family: &Family, r0_name: &str) -> Vec<String> {
    let state = |(name, given): &(String, Given)| match given {
        Given::Formula(formula) => format!("{name} = {formula}"),
        Given::RootOf(polynomial) => {
            format!("# {name} is a root of:\n{name}_polynomial = {polynomial}")
        }
        _ => format!("# {name} may have any value"),
    };
    let mut lines = Vec::from_iter(family.states.iter().map(state));
    lines.extend(
        family
            .conditions
            .iter()
            .map(|condition| format!("# This piece of the model holds where {condition} >= 0")),
    );
    lines.extend(family.r0.iter().map(|r0| format!("{r0_name} = {r0}")));
    lines.extend(family.r0_conditions.iter().map(|rate| format!("# R0 holds where {rate} > 0")));
    for invasion in &family.invasions {
        let [present, name] = ["+", "_"].map(|joint| invasion.states.join(joint));
        lines.push(format!(
            "{name}_invades = {}   # {present} invades where this is above 0",
            invasion.growth
        ));
    }
    lines
}

fn as_latex(family: &Family) -> Vec<String> {
    let set = |formula: &str| latex(formula).unwrap_or_default();
    let state = |(name, given): &(String, Given)| match given {
        Given::Formula(formula) => format!("{} &= {}", set(name), set(formula)),
        Given::RootOf(polynomial) => format!("0 &= {}", set(polynomial)),
        _ => format!("{} &\\text{{ is free}}", set(name)),
    };
    let mut rows = Vec::from_iter(family.states.iter().map(state));
    rows.extend(family.conditions.iter().map(|condition| format!("0 &\\le {}", set(condition))));
    rows.extend(family.r0.iter().map(|r0| format!("R_0 &= {}", set(r0))));
    rows.extend(
        family
            .r0_conditions
            .iter()
            .map(|rate| format!("0 &< {} \\quad \\text{{where $R_0$ holds}}", set(rate))),
    );
    for invasion in &family.invasions {
        let states = Vec::from_iter(invasion.states.iter().map(|state| set(state))).join(", ");
        rows.push(format!(
            "0 &< {} \\quad \\text{{where ${states}$ can invade}}",
            set(&invasion.growth)
        ));
    }
    vec!["\\begin{align*}".into(), format!("  {}", rows.join(" \\\\\n  ")), "\\end{align*}".into()]
}
