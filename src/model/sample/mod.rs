//! Sampled designs, in which many parameters vary together: drawn from ranges, or read from a file.
//!
//! Each sampled parameter is an [`Axis`](super::Axis), and all of them share one index, the sample.

mod columns;
mod directions;
mod parquet_file;
mod rows;
mod sequence;
mod text_file;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::reads::names_in;
use super::source::Text;
use super::spec::{self, AxisSpec, Entry, Spec};
use super::{InputError, limits};
use crate::algebra::rational;
use crate::enclosure::Interval;
use columns::Wanted;
pub use rows::Rows;
pub use sequence::Sequence;

/// The `[sample]` section as it was written.
#[derive(Clone, Debug)]
pub struct SampleSpec {
    pub place: Text,
    pub points: Option<Text>,
    pub method: Option<Text>,
    pub seed: Option<Text>,
    pub file: Option<Text>,
    /// What a resolved sweep says of its file: a checksum, and the range of each column in use.
    pub checksum: Option<Text>,
    pub columns: Vec<Entry<AxisSpec>>,
    /// Parameters that are set or swept from outside, whatever the file says.
    pub held: Vec<String>,
    /// Whether the file comes from outside too, and so takes the place of axes.
    pub is_override: bool,
}

impl SampleSpec {
    pub fn new(place: Text) -> Self {
        Self {
            place,
            points: None,
            method: None,
            seed: None,
            file: None,
            checksum: None,
            columns: Vec::new(),
            held: Vec::new(),
            is_override: false,
        }
    }
}

fn unreadable(name: &str, error: &io::Error) -> InputError {
    let mend =
        "give the path of a CSV or Parquet file; in a sweep file, it is relative to that file";
    InputError::new(format!("cannot read {name}: {error}"), mend)
}

/// The parameters, and the names that the model uses and leaves without a value.
fn parameters(spec: &Spec) -> Vec<String> {
    let mut names = Vec::from_iter(spec::names(&spec.parameters).map(String::from));
    names.extend(spec::names(&spec.axes).map(String::from));
    let declared = Vec::from_iter(spec.declared_names());
    let formulas = spec.sections().into_iter().flat_map(|section| section.1).chain(&spec.conserved);
    let used = formulas.flat_map(|entry| names_in(&entry.value));
    names.extend(used.filter(|name| name != "pi" && !declared.contains(&name.as_str())));
    names.sort();
    names.dedup();
    names
}

fn add_columns(spec: &mut Spec, names: Vec<Text>, rows: Rows) {
    let rows = Arc::new(rows);
    let axis = |(column, name)| Entry { name, value: AxisSpec::Column(rows.clone(), column) };
    spec.axes.splice(0..0, names.into_iter().enumerate().map(axis));
}

/// Reads the file of samples, if there is one, and gives each of its parameters an axis. A relative
/// path starts from `folder`. Returns warnings.
pub fn read_file(spec: &mut Spec, folder: &Path) -> Result<Vec<String>, InputError> {
    let Some((sample, typed)) =
        spec.sample.clone().and_then(|sample| Some((sample.clone(), sample.file?)))
    else {
        return Ok(Vec::new());
    };
    let path =
        if sample.is_override { typed.value.as_str().into() } else { folder.join(&typed.value) };
    let name = path.display().to_string();
    let parameters = parameters(spec);
    let mut held = sample.held.clone();
    if sample.checksum.is_some() {
        held.extend(
            parameters.iter().filter(|name| spec::find(&sample.columns, name).is_none()).cloned(),
        );
    }
    let wanted = Wanted { file: &name, parameters: &parameters, held: &held };
    let open = || {
        let mut file = File::open(&path)?;
        let mut magic = Vec::new();
        (&mut file).take(4).read_to_end(&mut magic)?;
        file.rewind()?;
        Ok((file, magic == b"PAR1", std::path::absolute(&path)?))
    };
    let (file, is_parquet, absolute) = open().map_err(|error| {
        let error = unreadable(&name, &error);
        typed.error(error.message(), error.mend())
    })?;
    let (chosen, rows) = if is_parquet {
        parquet_file::read(file, &wanted)
    } else {
        text_file::read(file, &wanted)
    }?;
    if !(1..=limits::AXIS_POINTS).contains(&rows.count) {
        let message = format!("{name} has {} samples", rows.count);
        return Err(typed.error(message, "give it a row for each, below its header"));
    }
    if let Some(checksum) =
        sample.checksum.filter(|known| known.value != rows.checksum && sample.held.is_empty())
    {
        let message = format!("{name} has changed since this sweep was resolved");
        return Err(checksum
            .error(message, "restore it; or remove `checksum`, `points` and [sample.ranges]"));
    }
    if sample.is_override {
        spec.axes.retain(|axis| !chosen.names.contains(&axis.name.value));
    }
    add_columns(spec, chosen.names.iter().map(|name| typed.rewritten(name)).collect(), rows);
    let file = Some(typed.rewritten(absolute.display().to_string()));
    spec.sample = Some(SampleSpec { file, ..SampleSpec::new(sample.place) });
    Ok(chosen.warnings)
}

/// Gives the axes of a stored run's file, which need not be there any more.
pub fn recall_file(spec: &mut Spec) -> Option<()> {
    let sample = spec.sample.clone().filter(|sample| sample.file.is_some())?;
    let number = |text: &Text| text.formula().ok()?.value(|_| None);
    let count = u64::try_from(rational::to_integer(&number(&sample.points?)?)?).ok()?;
    let range = |column: &Entry<AxisSpec>| {
        let AxisSpec::Drawn { from, to, .. } = &column.value else { return None };
        Some(Interval::new(rational::to_f64(&number(from)?), rational::to_f64(&number(to)?)))
    };
    let ranges = sample.columns.iter().map(range).collect::<Option<_>>()?;
    let rows = Rows::unread(count.max(1), ranges, &sample.checksum?.value);
    add_columns(spec, sample.columns.into_iter().map(|column| column.name).collect(), rows);
    Some(())
}
