//! `run.json`, which says what a folder holds.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use twox_hash::XxHash64;

use super::Layout;
use crate::bifurcation::planes;
use crate::dynamics::start_box;
use crate::model::{InputError, Setting, Table, essence};
use crate::solve::{Method, Solver};

/// Raised when stored output changes in a way that an older program would misread.
pub const FORMAT_VERSION: u64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u64,
    pub program: String,
    pub program_version: String,
    /// A hash of the sources that decide the rows.
    pub build: String,
    /// A hash of all that makes this run what it is. Every part's checksum starts from it.
    pub id: String,
    pub solver: Method,
    /// Whether `auto` chose the solver, where asking for it by name gives other rows.
    #[serde(default)]
    pub chosen_by_auto: bool,
    pub domain_searched: Map<String, Value>,
    /// With `basins`, the range of each state in which the starts lie.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub basins_box: Map<String, Value>,
    pub tables: Vec<Table>,
    #[serde(flatten)]
    pub layout: Layout,
    /// Whether `bifurcations` has one more part, for the codimension-2 points.
    pub codimension_2_part: bool,
    pub sweep: Value,
}

pub(super) fn damaged(folder: &Path, reason: &str) -> InputError {
    let message = format!("{}/run.json is damaged: {reason}", folder.display());
    InputError::new(message, "restore it, or run the sweep again and force it to be replaced")
        .with_hints([Setting::Force])
}

impl Manifest {
    pub fn new(solver: &Solver) -> Self {
        let sweep = solver.sweep();
        let end = |end: f64| if end.is_finite() { json!(end) } else { json!(end.to_string()) };
        let searched = sweep
            .states()
            .iter()
            .zip(solver.domain_searched())
            .map(|(state, (lo, hi))| (state.clone(), json!([end(lo), end(hi)])));
        let ranges =
            if sweep.tables().contains(&Table::Basins) { start_box(solver) } else { Vec::new() };
        let basins_box = sweep
            .states()
            .iter()
            .zip(ranges)
            .map(|(state, range)| (state.clone(), json!([range.lo, range.hi])));
        let version = env!("CARGO_PKG_VERSION");
        let build = env!("BIFSWEEP_BUILD");
        let identity = json!([
            essence(&sweep.document, solver.method() == Method::Search),
            solver.method(),
            solver.is_backed_up(),
            version,
            build
        ])
        .to_string();
        Self {
            format_version: FORMAT_VERSION,
            program: env!("CARGO_PKG_NAME").into(),
            program_version: version.into(),
            build: build.into(),
            id: format!("{:016x}", XxHash64::oneshot(0, identity.as_bytes())),
            solver: solver.method(),
            chosen_by_auto: solver.is_backed_up(),
            domain_searched: searched.collect(),
            basins_box: basins_box.collect(),
            tables: sweep.tables().into(),
            layout: Layout::of(solver),
            codimension_2_part: sweep.tables().contains(&Table::Bifurcations)
                && !planes(sweep.grid()).is_empty(),
            sweep: sweep.document.clone(),
        }
    }

    /// Reads the value of a `run.json` found in `folder`.
    pub fn from_json(value: Value, folder: &Path) -> Result<Self, InputError> {
        if let Some(version) =
            value["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION)
        {
            let message = format!(
                "{} has format version {version}, and this program reads up to {FORMAT_VERSION}",
                folder.display()
            );
            return Err(InputError::new(
                message,
                "install a newer bifsweep, or choose another folder",
            ));
        }
        let damaged = |reason: String| damaged(folder, &reason);
        let manifest: Self =
            serde_json::from_value(value).map_err(|error| damaged(error.to_string()))?;
        let fits = manifest.layout.points_per_part > 0
            && manifest.layout.parts() <= 1_000_000
            && !manifest.tables.is_empty();
        if fits { Ok(manifest) } else { Err(damaged("its parts do not fit its grid".into())) }
    }

    /// Every part, including that of the codimension-2 points.
    pub fn parts(&self) -> std::ops::Range<u64> {
        0..self.layout.parts() + u64::from(self.codimension_2_part)
    }

    /// The tables that have a file for `part`.
    pub fn tables_of(&self, part: u64) -> &[Table] {
        if part < self.layout.parts() { &self.tables } else { &[Table::Bifurcations] }
    }

    /// The seed of a file's checksum, so that a file from another run or place does not pass.
    pub fn seed(&self, table: Table, part: u64) -> u64 {
        XxHash64::oneshot(part, format!("{}/{table}", self.id).as_bytes())
    }

    /// What to ask for, to get the same rows again.
    pub fn asked_for(&self) -> Method {
        if self.chosen_by_auto { Method::Auto } else { self.solver }
    }

    pub fn same_build(&self, other: &Self) -> bool {
        (&self.program_version, &self.build) == (&other.program_version, &other.build)
    }

    /// How this run differs from `other`, apart from the build.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let names = |manifest: &Self| {
            Vec::from_iter(manifest.tables.iter().map(|table| table.name())).join(",")
        };
        let [own, others] = [self, other]
            .map(|manifest| essence(&manifest.sweep, manifest.solver == Method::Search));
        let mut sections = [&own, &others]
            .into_iter()
            .flat_map(|document| document.as_object().into_iter().flat_map(Map::keys));
        // The order of equations and axes matters, so sections are compared as text.
        let text = |document: &Value, section: &str| document[section].to_string();
        match sections
            .find(|section| text(&own, section) != text(&others, section))
            .map(String::as_str)
        {
            Some("output" | "initial" | "basins") if self.tables != other.tables => {
                Some(format!("it has the tables {}", names(self)))
            }
            Some(section) => Some(format!("its [{section}] section differs")),
            None => (self.solver != other.solver || self.chosen_by_auto != other.chosen_by_auto)
                .then(|| {
                    format!(
                        "it was solved by the {} solver{}",
                        self.solver,
                        if self.chosen_by_auto { ", which auto chose" } else { "" }
                    )
                }),
        }
    }
}
