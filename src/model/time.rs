//! Explicit time: `t` or `time`, where the model gives that name no other meaning.
//!
//! Through time it is one more state, the clock. Equilibria exist only if no rate depends on it.

use rustc_hash::FxHashSet;

use super::reads::Reads;
use super::source::Text;
use super::spec::{self, Entry, Spec, Time};
use super::{InputError, Setting, Sweep};

pub const TIME_NAMES: [&str; 4] = ["t", "time", "Time", "TIME"];

/// Each use of time in `entries`.
fn uses<'a>(spec: &Spec, entries: impl Iterator<Item = &'a Entry>) -> Vec<Text> {
    let declared = FxHashSet::from_iter(spec.declared_names());
    let mut found = Vec::new();
    for Entry { value, .. } in entries {
        let formula = value.formula();
        let names = formula.iter().flat_map(|formula| formula.names());
        let of_time =
            names.filter(|(name, _)| TIME_NAMES.contains(name) && !declared.contains(name));
        found.extend(of_time.map(|(name, span)| value.part(span).with_value(name)));
    }
    found
}

impl Spec {
    /// The first use of each name for time.
    pub(super) fn time_names(&self) -> Vec<Text> {
        let mut names = uses(self, self.sections().into_iter().flat_map(|section| section.1));
        let mut seen = FxHashSet::default();
        names.retain(|name| seen.insert(name.value.clone()));
        names
    }

    /// The model with a clock as its last state, if it uses time.
    pub(super) fn with_clock(mut self) -> Self {
        let mut names = self.time_names().into_iter();
        let Some(clock) = names.next() else { return self };
        let entry = |value: &str| Entry { name: clock.clone(), value: clock.with_value(value) };
        self.equations.push(entry("1"));
        self.initial.push(entry("0"));
        let unbounded = ["-inf", "inf"].map(|end| clock.with_value(end));
        self.domain.push(Entry { name: clock.clone(), value: unbounded });
        self.definitions.extend(names.map(|name| Entry { name, value: clock.clone() }));
        self.time = Time::Clock;
        self
    }

    /// The model without time, given that no rate of its `clocked` form depends on it. Observables
    /// that do have no value at an equilibrium.
    pub(super) fn without_time(mut self, clocked: &Sweep) -> Self {
        let names = self.time_names().into_iter();
        self.definitions.extend(names.map(|name| Entry { value: name.with_value("0"), name }));
        let mut moves = clocked.observables.iter().map(|&(_, id)| clocked.reads_clock(id));
        let moving = self.observables.extract_if(.., |_| moves.next() == Some(true));
        self.definitions.extend(moving);
        self.time = Time::Frozen;
        self
    }

    /// Why a model whose rates depend on time has no equilibria.
    pub(super) fn forcing_error(&self) -> Option<InputError> {
        let read = Reads::new(self).read_by(self.equations.iter().map(|entry| &entry.value));
        let named = self.definitions.iter().chain(&self.observables);
        let needed = named.filter(|entry| read.contains(&entry.name.value));
        let place = uses(self, self.equations.iter().chain(needed)).into_iter().next()?;
        let name = &place.value;
        let error = place.error(
            format!(
                "`{name}` is explicit time, and a model that depends on time has no equilibria"
            ),
            "freeze time at one value, or replace the forcing by a parameter and sweep it; \
             `simulate` runs the model as it stands",
        );
        Some(error.with_hints([Setting::Value.like(format!("{name}=0"))]))
    }

    /// Whether `t` can only mean time here, even if no formula has it.
    pub(super) fn leaves_t_to_time(&self) -> bool {
        !self.declared_names().any(|name| name == "t")
            && spec::find(&self.parameters, "T").is_none()
    }
}
