//! Which names a formula reads, directly or by way of definitions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::source::Text;
use super::spec::Spec;

/// The names in a formula. One that does not parse has none, and is reported where it is built.
pub fn names_in(text: &Text) -> Vec<String> {
    let formula = text.formula();
    formula.iter().flat_map(|formula| formula.names()).map(|(name, _)| name.into()).collect()
}

/// For each definition, parameter and observable, the names in its formula.
pub struct Reads<'a>(FxHashMap<&'a str, Vec<String>>);

impl<'a> Reads<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let named = spec.definitions.iter().chain(&spec.parameters).chain(&spec.observables);
        Self(named.map(|entry| (entry.name.value.as_str(), names_in(&entry.value))).collect())
    }

    /// All that `formulas` read.
    pub fn read_by<'t>(&self, formulas: impl IntoIterator<Item = &'t Text>) -> FxHashSet<String> {
        let mut read = FxHashSet::default();
        let mut open = Vec::from_iter(formulas.into_iter().flat_map(names_in));
        while let Some(name) = open.pop() {
            if !read.contains(&name) {
                open.extend(self.0.get(name.as_str()).into_iter().flatten().cloned());
                read.insert(name);
            }
        }
        read
    }

    /// The `sources` and all that reads them, each with one source that it reads.
    pub fn readers_of(
        &self,
        sources: impl IntoIterator<Item = &'a str>,
    ) -> FxHashMap<&'a str, &'a str> {
        let mut direct = FxHashMap::<&str, Vec<&'a str>>::default();
        for (&reader, names) in &self.0 {
            names.iter().for_each(|name| direct.entry(name).or_default().push(reader));
        }
        let mut found = FxHashMap::default();
        let mut open = Vec::from_iter(sources.into_iter().map(|source| (source, source)));
        while let Some((name, source)) = open.pop() {
            if !found.contains_key(name) {
                found.insert(name, source);
                open.extend(direct.get(name).into_iter().flatten().map(|&next| (next, source)));
            }
        }
        found
    }
}
