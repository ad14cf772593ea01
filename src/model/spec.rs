//! A sweep as it was written: names and values as texts, before any is given a meaning.

use std::sync::Arc;

use super::sample::{Rows, SampleSpec};
use super::source::Text;
use super::{FixedColumns, Table};

#[derive(Clone, Debug)]
pub struct Entry<T = Text> {
    pub name: Text,
    pub value: T,
}

#[derive(Clone, Debug)]
pub enum Spacing {
    Points(Text),
    Step(Text),
}

#[derive(Clone, Debug)]
pub enum AxisSpec {
    Range {
        from: Text,
        to: Text,
        spacing: Spacing,
        log: bool,
    },
    List(Vec<Text>),
    /// Sampled from a range.
    Drawn {
        from: Text,
        to: Text,
        log: bool,
    },
    /// Sampled from this column of a file.
    Column(Arc<Rows>, usize),
}

impl AxisSpec {
    pub fn is_sampled(&self) -> bool {
        matches!(self, Self::Drawn { .. } | Self::Column(..))
    }
}

#[derive(Clone, Debug)]
pub struct ReproductionSpec {
    pub place: Text,
    pub infected: Vec<Text>,
    /// The new infections, by infected state. Empty for the default.
    pub new: Vec<Entry>,
}

#[derive(Clone, Debug, Default)]
pub struct BasinsSpec {
    pub starts: Option<Text>,
    /// Where the starts lie, by state.
    pub ranges: Vec<Entry<[Text; 2]>>,
}

/// What stands for time in the formulas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Time {
    /// Nothing yet. A name for it may be in use with no value.
    #[default]
    Undeclared,
    /// A parameter.
    Frozen,
    /// The last state, whose rate is 1.
    Clock,
}

/// Names are in their one spelling, and equations are named by their bare state.
#[derive(Clone, Debug, Default)]
pub struct Spec {
    pub fixed_columns: FixedColumns,
    pub title: Option<String>,
    pub equations: Vec<Entry>,
    pub counters: Vec<Entry>,
    pub definitions: Vec<Entry>,
    pub parameters: Vec<Entry>,
    /// Sampled parameters come first.
    pub axes: Vec<Entry<AxisSpec>>,
    pub sample: Option<SampleSpec>,
    pub reproduction: Option<ReproductionSpec>,
    pub basins: BasinsSpec,
    pub domain: Vec<Entry<[Text; 2]>>,
    /// The name is the conserved combination, and the value its total.
    pub conserved: Vec<Entry>,
    pub observables: Vec<Entry>,
    pub initial: Vec<Entry>,
    pub tables: Option<Vec<Table>>,
    /// Parts of the equations that are checked first, so that a fault in one points to its own line.
    pub reaction_rates: Vec<Text>,
    pub time: Time,
    /// Whether it comes from a format that has no sections to add lines to.
    pub is_imported: bool,
    /// Whether a flag may name things in any case, as XPPAUT allows.
    pub ignores_case: bool,
}

pub fn find<'a, T>(entries: &'a [Entry<T>], name: &str) -> Option<&'a Entry<T>> {
    entries.iter().find(|entry| entry.name.value == name)
}

pub fn names<T>(entries: &[Entry<T>]) -> impl Iterator<Item = &str> {
    entries.iter().map(|entry| entry.name.value.as_str())
}

/// Replaces the entry of the same name, in its place, or else appends.
pub fn put<T>(entries: &mut Vec<Entry<T>>, entry: Entry<T>) {
    match entries.iter_mut().find(|old| old.name.value == entry.name.value) {
        Some(old) => *old = entry,
        None => entries.push(entry),
    }
}

impl Spec {
    /// The sections that give a name a formula, with their titles.
    pub fn sections(&self) -> [(&'static str, &Vec<Entry>); 5] {
        [
            ("equations", &self.equations),
            ("counters", &self.counters),
            ("definitions", &self.definitions),
            ("observables", &self.observables),
            ("parameters", &self.parameters),
        ]
    }

    pub fn declared_names(&self) -> impl Iterator<Item = &str> {
        self.sections().into_iter().flat_map(|section| names(section.1)).chain(names(&self.axes))
    }
}
