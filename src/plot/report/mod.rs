//! One HTML page for a run, which loads nothing from anywhere.

mod explorer;
mod tables;

use super::draw::escaped;
use super::stored::{ResolvedSlice, RunReader, Slice, diagram, sampled};
use crate::error::Error;
use crate::model::Table;
use crate::store::StoredRun;

const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// A diagram with more panels is unreadable at the width of the text.
const MAX_PANELS: usize = 12;

fn section(heading: &str, content: &str) -> String {
    format!("<section>\n<h2>{}</h2>\n{content}\n</section>\n", escaped(heading))
}

fn figures(source: &RunReader, view: &ResolvedSlice) -> Result<String, Error> {
    let mut html = String::new();
    if let Some(y) = view.y {
        html += &section("Regime map", &match source.has(Table::Points) || source.has(Table::Bifurcations) {
            true => explorer::explorer(source, view, [view.x, y])?,
            false => "<p>The run has neither of the tables <code>points</code> and <code>bifurcations</code>.</p>".into(),
        });
    }
    for x in [view.x].into_iter().chain(view.y) {
        let figure = diagram(source, &ResolvedSlice { x, y: None, ..view.clone() })?;
        let heading =
            format!("Bifurcation diagram along {}", source.sweep().grid().axes()[x].name());
        let class = if source.sweep().states().len() > MAX_PANELS { " class=\"wide\"" } else { "" };
        html += &section(&heading, &format!("<figure{class}>{}</figure>", figure.to_svg()));
    }
    Ok(html)
}

/// A page with the equations, the summary, the figures and the events of a run, whole or partial.
///
/// `slice` chooses the axes of the map, and the values at which its sliders start.
pub fn report(run: &StoredRun, slice: &Slice) -> Result<String, Error> {
    let sweep = run.sweep();
    let source = RunReader::new(run)?;
    let is_point = sweep.grid().points() == 1 && slice.x.is_none() && slice.y.is_none();
    let figures = match sweep.grid().samples() {
        Some(_) if !source.has(Table::Points) => String::new(),
        Some(_) => section(
            "Samples",
            &format!("<figure>{}</figure>", sampled(&source, slice, None)?.to_svg()),
        ),
        None if is_point => String::new(),
        None => figures(&source, &slice.resolve(sweep)?)?,
    };
    let title = escaped(sweep.title().unwrap_or("Bifurcation sweep"));
    let alerts = String::from_iter(
        source.alerts().iter().map(|alert| format!("<p class=\"alert\">{}</p>\n", escaped(alert))),
    );
    let body = [
        section("Model", &tables::model(sweep)),
        section("Summary", &tables::summary(&source)),
        figures,
        section("Bifurcations", &tables::events(&source)?),
    ];
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{alerts}{body}<footer>Run by bifsweep {version}.</footer>
</body>
</html>
"#,
        style = include_str!("page.css"),
        body = body.concat(),
        version = escaped(&run.manifest.program_version),
    ))
}
