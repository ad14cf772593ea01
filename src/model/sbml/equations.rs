//! Writes a model's symbols as the sections of a sweep.

use rustc_hash::FxHashMap;

use super::declarations::{Declarations, Kind, Species, Symbol, SymbolId};
use super::math::{Reference, translate};
use super::naming::Names;
use super::roles::{Roles, plain_number, scope_of};
use super::xml::Element;
use super::{Model, Read};
use crate::algebra::rational;
use crate::model::infix::signed_term;
use crate::model::limits;
use crate::model::source::Text;
use crate::model::spec::Entry;

/// More would only hide the first.
const MAX_WARNINGS: usize = 50;

pub struct Writer<'a> {
    declared: &'a Declarations<'a>,
    roles: &'a Roles,
    names: Names,
    model: Model,
    /// The parameters that hold the initial values of varying symbols, where a formula needs them.
    starts: FxHashMap<SymbolId, String>,
    /// Those of them that are still to be written.
    pending: Vec<SymbolId>,
    work: usize,
}

fn entry(symbol: &Symbol, name: &str, value: Text) -> Entry {
    Entry { name: symbol.element.place().rewritten(name), value }
}

impl<'a> Writer<'a> {
    pub fn write(
        declared: &'a Declarations<'a>,
        roles: &'a Roles,
        names: Names,
        model: Model,
    ) -> Read<Model> {
        let mut writer = Self {
            declared,
            roles,
            names,
            model,
            starts: FxHashMap::default(),
            pending: Vec::new(),
            work: 0,
        };
        let is_species = |at: &SymbolId| matches!(declared.symbols[*at].kind, Kind::Species(_));
        let (species, others): (Vec<_>, Vec<_>) = (0..declared.symbols.len()).partition(is_species);
        species.into_iter().chain(others).try_for_each(|at| writer.symbol(at))?;
        while let Some(at) = writer.pending.pop() {
            let value = writer.start(at)?;
            let start = value.map(|value| entry(&declared.symbols[at], &writer.starts[&at], value));
            writer.model.spec.parameters.extend(start);
        }
        // A state and what is derived from its start then change together.
        for (&at, name) in &writer.starts {
            let own = |start: &&mut Entry| start.name.value == writer.names.symbols[at];
            for start in writer.model.spec.initial.iter_mut().filter(own) {
                start.value = start.value.rewritten(name);
            }
        }
        Ok(writer.model)
    }

    fn symbol(&mut self, at: SymbolId) -> Read<()> {
        let symbol = &self.declared.symbols[at];
        let name = self.names.symbols[at].clone();
        let is_read = self.roles.is_read[at];
        if let Some(math) = symbol.assignment {
            let value = self.formula(at, math)?;
            let spec = &mut self.model.spec;
            let section = match symbol.kind {
                Kind::Reaction => &mut spec.definitions,
                Kind::Species(_) => &mut spec.observables,
                _ if !self.roles.varies[at] => &mut spec.parameters,
                Kind::Parameter if !is_read => &mut spec.observables,
                _ => &mut spec.definitions,
            };
            section.push(entry(symbol, &name, value));
        } else if let Some(math) = symbol.rate {
            let rate = self.formula(at, math)?;
            let start = self.start(at)?;
            self.state(at, &name, rate, start)?;
        } else if let (Kind::Species(species), true) = (symbol.kind, self.roles.varies[at]) {
            self.species(at, species)?;
        } else if plain_number(symbol, is_read).is_some() {
            self.value(at);
        } else {
            let value = self.start(at)?;
            self.model.spec.parameters.extend(value.map(|value| entry(symbol, &name, value)));
        }
        Ok(())
    }

    fn state(&mut self, at: SymbolId, name: &str, rate: Text, start: Option<Text>) -> Read<()> {
        let symbol = &self.declared.symbols[at];
        let spec = &mut self.model.spec;
        let place = symbol.element.place();
        if spec.equations.len() == limits::STATES {
            return Err(limits::too_many_states(&place));
        }
        // Some models hold a voltage as a species.
        let number = start.as_ref().and_then(|start| start.formula().ok()?.value(|_| None));
        let starts_negative = number.is_some_and(|number| rational::is_negative(&number));
        if starts_negative || !matches!(symbol.kind, Kind::Species(_) | Kind::Compartment) {
            let unbounded = ["-inf", "inf"].map(|end| place.rewritten(end));
            spec.domain.push(Entry { name: place.rewritten(name), value: unbounded });
        }
        spec.equations.push(entry(symbol, name, rate));
        spec.initial.extend(start.map(|start| entry(symbol, name, start)));
        if let Kind::Species(species) = symbol.kind {
            let is_fixed = |at: &SymbolId| !self.roles.varies[*at];
            let size =
                Some(species.compartment).filter(|at| species.is_concentration && is_fixed(at));
            let factor = species.conversion.filter(|at| symbol.rate.is_none() && is_fixed(at));
            let [size, factor] =
                [size, factor].map(|at| at.map(|at| self.names.symbols[at].as_str()));
            let weight = match factor {
                Some(factor) => Some(format!("{}/{factor}", size.unwrap_or("1"))),
                None => size.map(String::from),
            };
            self.model
                .weights
                .extend(weight.map(|weight| entry(symbol, name, place.rewritten(weight))));
        }
        Ok(())
    }

    /// A species that reactions change, or the growth of its compartment. In a compartment that
    /// varies, the state is the amount, which keeps the conservation laws linear.
    fn species(&mut self, at: SymbolId, species: Species) -> Read<()> {
        let symbol = &self.declared.symbols[at];
        let place = symbol.element.place();
        let name = self.names.symbols[at].clone();
        let size = self.names.symbols[species.compartment].clone();
        let mut rate = self.production(at);
        if let Some(factor) = species.conversion {
            rate = format!("{}*({rate})", self.names.symbols[factor]);
        }
        let start = self.start(at)?;
        if !species.is_concentration {
            return self.state(at, &name, place.rewritten(rate), start);
        }
        if !self.roles.varies[species.compartment] {
            return self.state(at, &name, place.rewritten(format!("({rate})/{size}")), start);
        }
        let amount = self.names.fresh(format!("{name}_amount"));
        let start = match (symbol.start, symbol.value) {
            (None, Some(value)) if species.starts_as_amount => Some(place.rewritten(value)),
            _ => start.map(|start| {
                start.rewritten(format!(
                    "({})*{}",
                    start.value,
                    self.start_name(species.compartment)
                ))
            }),
        };
        let concentration = place.rewritten(format!("{amount}/{size}"));
        self.model.spec.observables.push(entry(symbol, &name, concentration));
        if self.roles.changes[at].is_empty() {
            self.model.spec.parameters.extend(start.map(|start| entry(symbol, &amount, start)));
            return Ok(());
        }
        self.state(at, &amount, place.rewritten(rate), start)
    }

    /// The amount of a species that the reactions make in a unit of time.
    fn production(&self, at: SymbolId) -> String {
        let mut sum = String::new();
        for change in &self.roles.changes[at] {
            let reaction = &self.names.symbols[change.reaction];
            if !change.number.is_zero() {
                sum += &signed_term(&change.number, reaction);
            }
            for (sign, number) in &change.symbolic {
                sum += &signed_term(sign, &format!("{}*{reaction}", self.names.symbols[*number]));
            }
        }
        sum
    }

    fn formula(&mut self, at: SymbolId, math: Element<'a>) -> Read<Text> {
        let scope = scope_of(at, &self.declared.symbols[at]);
        let names = &self.names;
        let text =
            translate(
                math,
                self.declared,
                scope,
                &mut self.work,
                &mut |reference| match reference {
                    Reference::Symbol(at) => names.symbols[at].clone(),
                    Reference::Time => names.time.into(),
                    Reference::Pi => names.pi.into(),
                },
            )?;
        Ok(math.place().rewritten(text))
    }

    /// The name of the value that a symbol has at time 0.
    fn start_name(&mut self, at: SymbolId) -> String {
        let name = self.names.symbols[at].clone();
        if !self.roles.varies[at] {
            return name;
        }
        let fresh = || {
            self.pending.push(at);
            self.names.fresh(format!("{name}_0"))
        };
        self.starts.entry(at).or_insert_with(fresh).clone()
    }

    /// The value that a symbol has at time 0, in the units of its id. `None` if the model gives none.
    fn start(&mut self, at: SymbolId) -> Read<Option<Text>> {
        let declared = self.declared;
        let symbol = &declared.symbols[at];
        if let Some(math) = symbol.assignment.or(symbol.start) {
            let mut work = self.work;
            let text =
                translate(math, declared, scope_of(at, symbol), &mut work, &mut |reference| {
                    match reference {
                        Reference::Symbol(at) => self.start_name(at),
                        Reference::Time => "0".into(),
                        Reference::Pi => self.names.pi.into(),
                    }
                })?;
            self.work = work;
            return Ok(Some(math.place().rewritten(text)));
        }
        let Some(value) = self.value(at) else { return Ok(None) };
        let text = match symbol.kind {
            Kind::Species(species)
                if species.is_concentration == species.starts_as_amount
                    && value.parse() != Ok(0.0) =>
            {
                let operator = if species.is_concentration { '/' } else { '*' };
                format!("{value}{operator}{}", self.start_name(species.compartment))
            }
            _ => value.into(),
        };
        Ok(Some(symbol.element.place().rewritten(text)))
    }

    /// The number in the symbol's own element. SBML leaves a missing one unknown; where simulators
    /// agree on a default, it is taken with a warning.
    fn value(&mut self, at: SymbolId) -> Option<&'a str> {
        let symbol = &self.declared.symbols[at];
        if symbol.value.is_some() {
            return symbol.value;
        }
        let (what, default) = match symbol.kind {
            Kind::Compartment => (format!("the compartment `{}` has no size", symbol.id), "1"),
            Kind::Stoichiometry => ("a stoichiometry is not given".into(), "1"),
            Kind::Species(_) if self.roles.varies[at] => {
                (format!("`{}` has no initial value", symbol.id), "0")
            }
            _ => return None,
        };
        let warning =
            format!("line {}: {what}, and {default} is taken", symbol.element.place().line());
        if self.model.warnings.len() < MAX_WARNINGS && !self.model.warnings.contains(&warning) {
            self.model.warnings.push(warning);
        }
        Some(default)
    }
}
