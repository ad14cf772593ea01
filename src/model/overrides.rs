//! Changes to a sweep from outside its file.

use std::path::PathBuf;

use super::names::{self, suggestion};
use super::sample::SampleSpec;
use super::source::{Source, Text};
use super::spec::{self, AxisSpec, Entry, Spacing, Spec, Time};
use super::time::TIME_NAMES;
use super::toml_file::is_log;
use super::{InputError, Setting};

/// Changes to a sweep, each as a short text.
///
/// ```
/// let overrides = bifsweep::Overrides::new().set("delta1=0.22").axis("h=0:0.7:50");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    values: Vec<String>,
    axes: Vec<String>,
    domains: Vec<String>,
    starts: Vec<String>,
    sample: Option<PathBuf>,
}

impl Overrides {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// `name=value` fixes a parameter, and drops its axis if it had one. `t=value` freezes time.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.values.push(assignment.into());
        self
    }

    /// `name=from:to:points[:log]`, or `name=[a,b,c]` for a list of values, adds or replaces an axis.
    pub fn axis(mut self, assignment: impl Into<String>) -> Self {
        self.axes.push(assignment.into());
        self
    }

    /// `name=low:high` bounds a state.
    pub fn domain(mut self, assignment: impl Into<String>) -> Self {
        self.domains.push(assignment.into());
        self
    }

    /// `name=value` gives a state its initial value.
    pub fn start(mut self, assignment: impl Into<String>) -> Self {
        self.starts.push(assignment.into());
        self
    }

    /// Takes the samples from a CSV or Parquet file, in place of `[sample]` and of axes of the same names.
    pub fn sample(mut self, file: impl Into<PathBuf>) -> Self {
        self.sample = Some(file.into());
        self
    }

    pub(super) fn has_sample(&self) -> bool {
        self.sample.is_some()
    }

    /// Those of the changes that do not name a parameter which `spec` lacks.
    pub(super) fn known_to(&self, spec: &Spec) -> Self {
        let is_known = |argument: &String| {
            let entry = assignment(spec, (Setting::Value, ""), argument, "");
            entry.is_ok_and(|entry| {
                is_time(&entry.name, spec) || check_parameter(&entry.name, spec).is_ok()
            })
        };
        let mut known = Self { sample: None, ..self.clone() };
        known.values.retain(is_known);
        known.axes.retain(is_known);
        known
    }

    pub(super) fn apply(&self, spec: &mut Spec) -> Result<(), InputError> {
        if let Some(path) = &self.sample {
            let file =
                Source::of_setting(Setting::Sample, "the file given", &path.to_string_lossy())
                    .whole();
            spec.axes.retain(|axis| !axis.value.is_sampled());
            spec.sample = Some(SampleSpec {
                file: Some(file.clone()),
                is_override: true,
                ..SampleSpec::new(file)
            });
        }
        let mut fixed = Vec::new();
        for argument in &self.values {
            let entry =
                assignment(spec, (Setting::Value, "the value given"), argument, "name=value")?;
            declare(&entry.name, spec)?;
            spec.axes.retain(|axis| axis.name.value != entry.name.value);
            fixed.push(entry.name.value.clone());
            spec::put(&mut spec.parameters, entry);
        }
        for argument in &self.axes {
            let form = "name=from:to:points[:log]";
            let Entry { name, value } =
                assignment(spec, (Setting::Axis, "the axis given"), argument, form)?;
            declare(&name, spec)?;
            if fixed.contains(&name.value) {
                return Err(name
                    .error(
                        format!("`{}` is both fixed and swept", name.value),
                        "drop one of the two",
                    )
                    .with_hints([Setting::Value]));
            }
            if let Some(listed) =
                value.value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))
                && !listed.contains(':')
            {
                let value = AxisSpec::List(value.part(1..1 + listed.len()).split(','));
                spec::put(&mut spec.axes, Entry { name, value });
                continue;
            }
            if value.value.contains("step") && value.value.contains('=') {
                let mend = format!("write {form}, or give the axis in a sweep file");
                return Err(value.error("an axis takes a number of points here, and no step", mend));
            }
            let (from, to, points, log) = match value.split(':').as_slice() {
                [from, to, points] => (from.clone(), to.clone(), points.clone(), false),
                [from, to, points, scale] => {
                    (from.clone(), to.clone(), points.clone(), is_log(scale)?)
                }
                _ => return Err(value.error("this is not an axis", format!("write {form}"))),
            };
            let value = AxisSpec::Range { from, to, spacing: Spacing::Points(points), log };
            spec::put(&mut spec.axes, Entry { name, value });
        }
        spec.axes.sort_by_key(|axis| !axis.value.is_sampled());
        for argument in &self.domains {
            let Entry { name, value } =
                assignment(spec, (Setting::Domain, "the domain given"), argument, "name=low:high")?;
            let bounds = value
                .split(':')
                .try_into()
                .map_err(|_| value.error("a domain has two bounds", "write name=low:high"))?;
            spec::put(&mut spec.domain, Entry { name, value: bounds });
        }
        for argument in &self.starts {
            let entry = assignment(
                spec,
                (Setting::Start, "the start given"),
                argument,
                "name=value,name=value",
            )?;
            spec::put(&mut spec.initial, entry);
        }
        Ok(())
    }
}

fn assignment(
    spec: &Spec,
    (setting, title): (Setting, &str),
    argument: &str,
    form: &str,
) -> Result<Entry, InputError> {
    let whole = Source::of_setting(setting, title, argument).whole();
    let at = argument
        .find('=')
        .ok_or_else(|| whole.error(format!("`{argument}` has no `=`"), format!("write {form}")))?;
    let name = names::name(&whole.part(0..at))?;
    let mut declared =
        spec::names(&spec.equations).chain(spec::names(&spec.parameters)).chain(["t"]);
    let spelt = declared.find(|known| spec.ignores_case && known.eq_ignore_ascii_case(&name.value));
    Ok(Entry {
        name: spelt.map_or(name.clone(), |known| name.with_value(known)),
        value: whole.part(at + 1..argument.len()),
    })
}

fn is_time(name: &Text, spec: &Spec) -> bool {
    let word = name.value.as_str();
    (word == "t" && spec.leaves_t_to_time())
        || (TIME_NAMES.contains(&word) && spec.time_names().iter().any(|used| used.value == word))
}

/// Checks that `name` may be given a value. If it is time, the other names for time follow it.
fn declare(name: &Text, spec: &mut Spec) -> Result<(), InputError> {
    spec.sample.iter_mut().for_each(|sample| sample.held.push(name.value.clone()));
    if !is_time(name, spec) {
        return check_parameter(name, spec);
    }
    let others = spec.time_names().into_iter().filter(|other| other.value != name.value);
    spec.parameters.extend(others.map(|other| Entry { name: other, value: name.clone() }));
    spec.time = Time::Frozen;
    Ok(())
}

/// A parameter is declared, or else is a name that the model uses and leaves without a value.
fn check_parameter(name: &Text, spec: &Spec) -> Result<(), InputError> {
    let word = name.value.as_str();
    let only_swept =
        spec::names(&spec.axes).filter(|axis| spec::find(&spec.parameters, axis).is_none());
    let known: Vec<&str> = spec::names(&spec.parameters).chain(only_swept).collect();
    let roles = [
        (&spec.equations, "a state"),
        (&spec.counters, "a counter"),
        (&spec.definitions, "a definition"),
        (&spec.observables, "an observable"),
    ];
    if let Some((_, role)) = roles.iter().find(|(entries, _)| spec::find(entries, word).is_some()) {
        return Err(name.error(
            format!("`{word}` is {role}, not a parameter"),
            format!("the parameters are: {}", known.join(", ")),
        ));
    }
    let mut formulas = roles
        .iter()
        .flat_map(|role| role.0)
        .chain(&spec.conserved)
        .map(|entry| entry.value.formula());
    if known.contains(&word)
        || formulas.any(|formula| {
            formula.is_err() || formula.is_ok_and(|f| f.names().any(|used| used.0 == word))
        })
    {
        return Ok(());
    }
    Err(name.error(format!("the model has no parameter `{word}`"), suggestion(word, known)))
}
