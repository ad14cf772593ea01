//! The resolved sweep as data: one spelling for each formula and number, and no comments.
//!
//! It has the shape of a sweep file. It is stored as JSON with a run, and printed as TOML.

use serde_json::{Map, Value, json};

use super::source::Text;
use super::spec::Entry;
use super::{Axis, InputError, Scale, Sweep};
use crate::algebra::{Rational, rational};
use crate::expr::Term;

/// A JSON number if that prints as the exact value, else a string.
fn number(value: &Rational) -> Value {
    let nearest = rational::to_f64(value);
    match rational::to_integer(value) {
        Some(whole) if whole.unsigned_abs() < 1 << 53 => whole.into(),
        _ if rational::from_f64(nearest).as_ref() == Some(value) => nearest.into(),
        _ => rational::format(value).into(),
    }
}

fn formula(text: &Text) -> Result<Value, InputError> {
    let formula = text.formula()?;
    Ok(match formula.terms() {
        [(Term::Number(value), _)] => number(value),
        [(Term::Number(value), _), (Term::Neg, _)] => number(&-value.clone()),
        _ => formula.to_string().into(),
    })
}

fn formulas(entries: &[Entry]) -> Result<Map<String, Value>, InputError> {
    entries.iter().map(|entry| Ok((entry.name.value.clone(), formula(&entry.value)?))).collect()
}

fn object(value: Value) -> Map<String, Value> {
    if let Value::Object(entries) = value { entries } else { Map::new() }
}

fn sample(sweep: &Sweep) -> Map<String, Value> {
    let axes = &sweep.grid.axes()[..sweep.grid.sampled()];
    let range = |axis: &Axis| {
        let mut range = json!({"from": number(&axis.typed()[0]), "to": number(&axis.typed()[1])});
        if axis.is_logarithmic() && axis.rows().is_none() {
            range["scale"] = "log".into();
        }
        (axis.name().to_owned(), range)
    };
    let ranges = Map::from_iter(axes.iter().map(range));
    let file = sweep.spec.sample.as_ref().and_then(|sample| sample.file.as_ref());
    object(match (sweep.design, file.zip(axes.first().and_then(Axis::rows))) {
        (Some(design), _) => {
            let method = if design.is_sobol { "sobol" } else { "lhs" };
            json!({"points": design.points, "method": method, "seed": design.seed, "ranges": ranges})
        }
        (_, Some((file, rows))) => {
            json!({"file": file.value, "checksum": rows.checksum, "points": rows.count, "ranges": ranges})
        }
        _ => Value::Null,
    })
}

fn reproduction(sweep: &Sweep) -> Result<Map<String, Value>, InputError> {
    let Some(reproduction) = &sweep.spec.reproduction else { return Ok(Map::new()) };
    let infected = Vec::from_iter(reproduction.infected.iter().map(|name| &name.value));
    Ok(object(json!({"infected": infected, "new": formulas(&reproduction.new)?})))
}

fn basins(sweep: &Sweep) -> Map<String, Value> {
    let ranges = sweep.states.iter().zip(&sweep.basins.ranges);
    let ranges =
        Map::from_iter(ranges.filter_map(|(state, range)| {
            Some((state.clone(), json!([(*range)?.lo, (*range)?.hi])))
        }));
    let starts =
        sweep.spec.basins.starts.as_ref().map(|_| ("starts".into(), sweep.basins.count.into()));
    starts.into_iter().chain((!ranges.is_empty()).then(|| ("box".into(), ranges.into()))).collect()
}

pub fn of(sweep: &Sweep) -> Result<Value, InputError> {
    let spec = &sweep.spec;
    let axes = sweep.grid.axes()[sweep.grid.sampled()..].iter().map(|axis| {
        let typed: Vec<Value> = axis.typed().iter().map(number).collect();
        let value = match axis.scale() {
            Scale::List => typed.into(),
            Scale::Linear | Scale::Sampled => {
                json!({"from": typed[0], "to": typed[1], "points": axis.points()})
            }
            Scale::Log => {
                json!({"from": typed[0], "to": typed[1], "points": axis.points(), "scale": "log"})
            }
        };
        (axis.name().to_owned(), value)
    });
    let states = &sweep.states[..sweep.own_states()];
    let domain = states.iter().zip(&sweep.domain).map(|(state, bounds)| {
        let end = |end: &Option<Rational>, open: &str| end.as_ref().map_or(open.into(), number);
        (state.clone(), json!([end(&bounds.lo, "-inf"), end(&bounds.hi, "inf")]))
    });
    let of_counters = spec.domain.iter().filter(|entry| !sweep.states.contains(&entry.name.value));
    let counters_domain = of_counters.map(|Entry { name, value: [lo, hi] }| {
        Ok((name.value.clone(), json!([formula(lo)?, formula(hi)?])))
    });
    let conserved = spec
        .conserved
        .iter()
        .map(|law| Ok((law.name.formula()?.to_string(), formula(&law.value)?)));
    let sections = [
        ("equations", formulas(&spec.equations)?),
        ("counters", formulas(&spec.counters)?),
        ("definitions", formulas(&spec.definitions)?),
        ("parameters", formulas(&spec.parameters)?),
        ("sweep", axes.collect()),
        ("sample", sample(sweep)),
        ("reproduction", reproduction(sweep)?),
        ("basins", basins(sweep)),
        ("domain", domain.map(Ok).chain(counters_domain).collect::<Result<_, InputError>>()?),
        ("conserved", conserved.collect::<Result<_, InputError>>()?),
        ("observables", formulas(&spec.observables)?),
        ("initial", formulas(&spec.initial)?),
    ];
    let title = spec.title.iter().map(|title| ("title".to_owned(), title.as_str().into()));
    let sections = sections.into_iter().filter(|section| !section.1.is_empty());
    Ok(Value::Object(
        title.chain(sections.map(|(name, entries)| (name.into(), entries.into()))).collect(),
    ))
}

fn toml_value(value: &Value) -> String {
    match value {
        Value::String(text) if matches!(text.as_str(), "inf" | "-inf") => text.clone(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(toml_value).collect::<Vec<_>>().join(", "))
        }
        Value::Object(entries) => {
            format!("{{ {} }}", entries.iter().map(toml_pair).collect::<Vec<_>>().join(", "))
        }
        // JSON's escapes are TOML's too, except that TOML also forbids a raw DEL.
        _ => value.to_string().replace('\x7f', "\\u007f").replace('\u{2028}', "\\u2028"),
    }
}

fn toml_pair((key, value): (&String, &Value)) -> String {
    let bare = key.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
    let key = if bare { key.clone() } else { Value::from(key.as_str()).to_string() };
    format!("{key} = {}", toml_value(value))
}

/// The entry as a line of a sweep file.
pub fn toml_line(entry: &Entry) -> Result<String, InputError> {
    Ok(toml_pair((&entry.name.value, &formula(&entry.value)?)))
}

fn section(title: &str, entries: &Map<String, Value>) -> String {
    let mut text = format!("[{title}]\n");
    for (key, value) in entries {
        match value {
            // These come last, and would make a very long line.
            Value::Object(inner) if matches!(title, "sample" | "reproduction" | "basins") => {
                text += &section(&format!("{title}.{key}"), inner);
            }
            _ => text += &(toml_pair((key, value)) + "\n"),
        }
    }
    text
}

/// The text of a sweep file that resolves to the same document.
pub fn to_toml(document: &Value) -> String {
    let blocks = document.as_object().into_iter().flatten().map(|(key, value)| match value {
        Value::Object(entries) => section(key, entries),
        _ => toml_pair((key, value)) + "\n",
    });
    let mut blocks: Vec<String> = blocks.collect();
    blocks.sort_by_key(|block| block.starts_with('['));
    blocks.join("\n")
}

/// The document without what cannot change a row, and with unordered sections sorted.
/// A search, of equilibria or of orbits, starts from `[initial]`.
pub fn essence(document: &Value, is_searched: bool) -> Value {
    let mut kept = document.as_object().cloned().unwrap_or_default();
    kept.shift_remove("title");
    kept.shift_remove("counters");
    let tables = &document["output"]["tables"];
    let has = |name: &str| tables.as_array().is_some_and(|tables| tables.contains(&name.into()));
    if !is_searched && !has("cycles") && !has("orbits") && !has("basins") {
        kept.shift_remove("initial");
    }
    if !has("basins") {
        kept.shift_remove("basins");
    }
    // The checksum stands for the file, wherever that lies.
    if let Some(Value::Object(sample)) = kept.get_mut("sample") {
        sample.shift_remove("file");
    }
    for section in ["definitions", "parameters", "initial"] {
        if let Some(Value::Object(entries)) = kept.get_mut(section) {
            entries.retain(|name, _| {
                document["sweep"].get(name).or(document["sample"]["ranges"].get(name)).is_none()
            });
            entries.sort_keys();
        }
    }
    kept.retain(|_, section| section.as_object().is_none_or(|entries| !entries.is_empty()));
    kept.into()
}

impl Sweep {
    /// The sweep as it was understood, as the text of a sweep file.
    pub fn to_toml(&self) -> String {
        to_toml(&self.document)
    }
}
