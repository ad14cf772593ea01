//! Simulations, cycles and figures, through the library and the command.

#[path = "../support/mod.rs"]
mod support;

mod cycles;
mod diagrams;
mod drawing;
mod many_states;
mod maps;
mod orbits;
mod portraits;
mod simulate;

/// A sweep file from equations such as `x = y; y = -x`. The `signed` states may be negative.
fn model(equations: &str, signed: &str, rest: &str) -> String {
    let rates = equations.split(';').filter_map(|equation| equation.split_once('='));
    let rates = rates.map(|(state, rate)| format!("\"{}\" = \"{rate}\"\n", state.trim()));
    let domain = signed.split_whitespace().map(|state| format!("\"{state}\" = [-inf, inf]\n"));
    format!(
        "[equations]\n{}[domain]\n{}{rest}\n",
        String::from_iter(rates),
        String::from_iter(domain)
    )
}
