//! Counters: states that no equation reads, such as a running total of deaths.
//!
//! A sweep is resolved without them, and without all that reads them. `simulate` resolves it again
//! with the counters as ordinary states.

use super::InputError;
use super::document::toml_line;
use super::reads::{Reads, names_in};
use super::source::Text;
use super::spec::{self, Entry, Spec};

impl Spec {
    /// The model through time, in which the counters are the last states. They start at 0 unless
    /// `[initial]` says otherwise, and may take any value.
    pub(super) fn with_counters_as_states(mut self) -> Self {
        for Entry { name, value } in std::mem::take(&mut self.counters) {
            if spec::find(&self.initial, &name.value).is_none() {
                self.initial.push(Entry { name: name.clone(), value: name.with_value("0") });
            }
            if spec::find(&self.domain, &name.value).is_none() {
                self.domain.push(Entry {
                    name: name.clone(),
                    value: ["-inf", "inf"].map(|end| name.with_value(end)),
                });
            }
            self.equations.push(Entry { name, value });
        }
        self
    }

    /// The model whose equilibria are sought. Fails if an equation reads a counter.
    pub(super) fn without_counters(&self) -> Result<Self, InputError> {
        let mut spec = self.clone();
        if self.counters.is_empty() {
            return Ok(spec);
        }
        let readers = Reads::new(self).readers_of(spec::names(&self.counters));
        let counter_in =
            |text: &Text| names_in(text).iter().find_map(|name| readers.get(name.as_str()));
        for Entry { name, value } in &self.equations {
            if let Some(counter) = counter_in(value) {
                let message =
                    format!("the equation of `{}` reads the counter `{counter}`", name.value);
                return Err(value
                    .error(message, format!("move `{counter}` from [counters] to [equations]")));
            }
        }
        spec.counters.clear();
        spec.reaction_rates.clear();
        spec.definitions.retain(|entry| counter_in(&entry.value).is_none());
        spec.observables.retain(|entry| counter_in(&entry.value).is_none());
        spec.conserved.retain(|law| counter_in(&law.name).is_none());
        spec.initial.retain(|entry| spec::find(&self.counters, &entry.name.value).is_none());
        spec.domain.retain(|entry| spec::find(&self.counters, &entry.name.value).is_none());
        Ok(spec)
    }

    /// Makes counters of the states that only count, among the `candidates`.
    pub(super) fn set_counters_aside(&mut self, candidates: impl Fn(&str) -> bool) {
        let unread = unread(self, candidates);
        let unread = Vec::from_iter(unread.iter().map(|entry| entry.name.value.clone()));
        let moved = self.equations.extract_if(.., |entry| unread.contains(&entry.name.value));
        self.counters.extend(moved);
    }
}

/// The equations of those `candidates` that no other reads. None, if that would leave no state.
fn unread(spec: &Spec, candidates: impl Fn(&str) -> bool) -> Vec<&Entry> {
    let reads = Reads::new(spec);
    let mut kept = Vec::from_iter(&spec.equations);
    // What only counters read is a counter too. A declared law settles a state that nothing reads.
    loop {
        let laws = spec.conserved.iter().map(|law| &law.name);
        let read = reads.read_by(kept.iter().map(|entry| &entry.value).chain(laws));
        let only_counts = |name: &str| !read.contains(name) && candidates(name);
        if kept.extract_if(.., |entry| only_counts(&entry.name.value)).count() == 0 {
            break;
        }
    }
    let is_kept = |entry: &Entry| kept.iter().any(|other| other.name.value == entry.name.value);
    spec.equations.iter().filter(|entry| !kept.is_empty() && !is_kept(entry)).collect()
}

/// A warning, with the lines to move, if some states under `[equations]` only count.
pub fn misplaced(spec: &Spec) -> Option<String> {
    let counters = unread(spec, |_| true);
    if counters.is_empty() {
        return None;
    }
    let names = Vec::from_iter(counters.iter().map(|entry| format!("`{}`", entry.name.value)));
    let lines = Vec::from_iter(counters.iter().filter_map(|entry| toml_line(entry).ok()));
    Some(format!(
        "no equation reads {}, so the model rests only where all counting has stopped, and no equilibrium is isolated\n\
         help: to find the equilibria of the other states, move what follows out of [equations]{}:\n\n[counters]\n{}\n",
        names.join(" or "),
        if spec.is_imported { ", in the sweep file that `bifsweep import` prints" } else { "" },
        lines.join("\n")
    ))
}
