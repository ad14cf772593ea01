//! What an SBML model declares, and the refusal of what is no plain system of differential equations.
//!
//! The meaning is that of the SBML specifications, Level 2 Version 5 and Level 3 Version 2.

use rustc_hash::FxHashMap;

use super::Read;
use super::xml::Element;
use crate::model::{InputError, suggestion};

const LISTS: [&str; 12] = [
    "listOfFunctionDefinitions",
    "listOfUnitDefinitions",
    "listOfCompartmentTypes",
    "listOfSpeciesTypes",
    "listOfCompartments",
    "listOfSpecies",
    "listOfParameters",
    "listOfInitialAssignments",
    "listOfRules",
    "listOfConstraints",
    "listOfReactions",
    "listOfEvents",
];
const REACTION_PARTS: [&str; 4] =
    ["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"];

/// A position in [`Declarations::symbols`].
pub type SymbolId = usize;

#[derive(Clone, Copy)]
pub struct Species {
    pub compartment: SymbolId,
    /// Whether its id means a concentration, and not an amount.
    pub is_concentration: bool,
    /// Whether its value is given as an amount.
    pub starts_as_amount: bool,
    /// Whether it is a boundary or constant species, which no reaction changes.
    pub is_held: bool,
    pub conversion: Option<SymbolId>,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Compartment,
    Species(Species),
    Parameter,
    /// A parameter of this reaction alone.
    Local(SymbolId),
    /// The number of molecules of a reactant or product.
    Stoichiometry,
    Reaction,
}

pub struct Symbol<'a> {
    pub element: Element<'a>,
    /// Empty for a stoichiometry that has no id.
    pub id: &'a str,
    pub kind: Kind,
    pub value: Option<&'a str>,
    /// The `<math>` of its initial assignment, of its assignment rule or kinetic law, and of its rate rule.
    pub start: Option<Element<'a>>,
    pub assignment: Option<Element<'a>>,
    pub rate: Option<Element<'a>>,
}

/// A reactant or a product.
pub struct Participant {
    pub reaction: SymbolId,
    pub species: SymbolId,
    pub stoichiometry: SymbolId,
    pub is_product: bool,
}

#[derive(Default)]
pub struct Declarations<'a> {
    pub title: Option<&'a str>,
    pub symbols: Vec<Symbol<'a>>,
    pub participants: Vec<Participant>,
    /// The `<math>` of each function.
    pub functions: FxHashMap<&'a str, Element<'a>>,
    /// By the reaction that it is local to, if any, and its id.
    ids: FxHashMap<(Option<SymbolId>, &'a str), SymbolId>,
    is_level_3: bool,
}

pub fn unsupported(place: Element, what: &str) -> InputError {
    place.error(
        format!("{what} cannot be imported"),
        "bifsweep takes plain differential equations; rewrite the model without it",
    )
}

/// The `<math>` that `owner` must hold.
fn math<'a>(owner: Element<'a>, others: &[&str]) -> Read<Element<'a>> {
    let parts = owner.parts(&[&["math"], others].concat())?;
    match Vec::from_iter(parts.into_iter().filter(|part| part.name() == "math"))[..] {
        [math] => Ok(math),
        _ => {
            Err(owner.error(format!("this <{}> needs one <math>", owner.name()), "add its formula"))
        }
    }
}

/// The members of the lists called `list` among `parts`.
fn members<'a>(parts: &[Element<'a>], list: &str, known: &[&str]) -> Read<Vec<Element<'a>>> {
    let lists = parts.iter().filter(|part| part.name() == list).map(|list| list.parts(known));
    Ok(lists.collect::<Read<Vec<_>>>()?.concat())
}

/// The `<model>`, and whether it is of Level 3.
fn model(root: Element) -> Read<(Element, bool)> {
    if root.name() != "sbml" {
        let message = format!("this is XML with the root <{}>, and not SBML", root.name());
        return Err(root.error(message, "export the model as SBML, of Level 2 or 3"));
    }
    let level = root.required("level")?;
    if !matches!(level, "2" | "3") {
        let message = format!("SBML Level {} cannot be imported", level.escape_debug());
        return Err(root.error(message, "convert it to Level 2 or 3, as COPASI and libSBML do"));
    }
    // This package only lends Version 1 the functions of Version 2.
    let mut packages = root.required_packages().filter(|found| !found.1.contains("extendedmath"));
    if let Some((package, _)) = packages.next() {
        return Err(root.error(
            format!("the required package `{package}` cannot be imported"),
            "export the model as core SBML; libSBML and COPASI flatten one that has submodels",
        ));
    }
    match root.parts(&["model"])?[..] {
        [model] => Ok((model, level == "3")),
        _ => Err(root.error("an SBML file holds one <model>", "export the model again")),
    }
}

impl<'a> Declarations<'a> {
    pub fn read(root: Element<'a>) -> Read<Self> {
        let (model, is_level_3) = model(root)?;
        let lists = model.parts(&LISTS)?;
        if let Some(&event) = members(&lists, "listOfEvents", &["event"])?.first() {
            return Err(unsupported(event, "an event"));
        }
        let title = model.attribute("name").or(model.attribute("id"));
        let mut declared = Self { title, is_level_3, ..Self::default() };
        for function in members(&lists, "listOfFunctionDefinitions", &["functionDefinition"])? {
            let id = function.required("id")?;
            if declared.functions.insert(id, math(function, &[])?).is_some() {
                return Err(given_twice(function, id));
            }
        }
        for compartment in members(&lists, "listOfCompartments", &["compartment"])? {
            declared.add(compartment, Kind::Compartment, compartment.number("size")?)?;
        }
        for parameter in members(&lists, "listOfParameters", &["parameter"])? {
            declared.add(parameter, Kind::Parameter, parameter.number("value")?)?;
        }
        for species in members(&lists, "listOfSpecies", &["species"])? {
            declared.add_species(species, model)?;
        }
        for reaction in members(&lists, "listOfReactions", &["reaction"])? {
            declared.add_reaction(reaction)?;
        }
        let rules = ["assignmentRule", "rateRule", "algebraicRule"];
        let starts = members(&lists, "listOfInitialAssignments", &["initialAssignment"])?;
        for rule in [starts, members(&lists, "listOfRules", &rules)?].concat() {
            declared.add_rule(rule)?;
        }
        Ok(declared)
    }

    /// What `id` means, within the kinetic law of `reaction` if there is one.
    pub fn find(&self, id: &str, reaction: Option<SymbolId>, place: Element) -> Read<SymbolId> {
        let found = self.ids.get(&(reaction, id)).or_else(|| self.ids.get(&(None, id)));
        found.copied().ok_or_else(|| {
            let known = self.symbols.iter().map(|symbol| symbol.id).filter(|id| !id.is_empty());
            place.error(format!("`{}` is not declared", id.escape_debug()), suggestion(id, known))
        })
    }

    fn named_by(&self, element: Element<'a>, attribute: &str) -> Read<SymbolId> {
        self.find(element.required(attribute)?, None, element)
    }

    fn add(&mut self, element: Element<'a>, kind: Kind, value: Option<&'a str>) -> Read<SymbolId> {
        let at = self.symbols.len();
        let id = match kind {
            Kind::Stoichiometry => element.attribute("id").filter(|_| self.is_level_3),
            _ => Some(element.required("id")?),
        };
        if let Some(id) = id {
            let is_id = id.starts_with(|c: char| !c.is_ascii_digit())
                && id.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
            if !is_id {
                let mend = "an id starts with a letter, and holds letters, digits and underscores";
                return Err(element.error(format!("`{}` is not an id", id.escape_debug()), mend));
            }
            let owner = if let Kind::Local(reaction) = kind { Some(reaction) } else { None };
            if self.ids.insert((owner, id), at).is_some() {
                return Err(given_twice(element, id));
            }
        }
        let id = id.unwrap_or("");
        self.symbols.push(Symbol {
            element,
            id,
            kind,
            value,
            start: None,
            assignment: None,
            rate: None,
        });
        Ok(at)
    }

    fn add_species(&mut self, element: Element<'a>, model: Element<'a>) -> Read<()> {
        let compartment = self.named_by(element, "compartment")?;
        let home = &self.symbols[compartment];
        if !matches!(home.kind, Kind::Compartment) {
            return Err(element.error(format!("`{}` is not a compartment", home.id), "name one"));
        }
        let is_point =
            home.element.number("spatialDimensions")?.is_some_and(|n| n.parse() == Ok(0.0));
        let amount = element.number("initialAmount")?;
        let concentration = element.number("initialConcentration")?;
        if amount.is_some() && concentration.is_some() {
            let message = "this species has both an initial amount and a concentration";
            return Err(element.error(message, "keep one of the two"));
        }
        let converter = [element, model]
            .into_iter()
            .find(|owner| owner.attribute("conversionFactor").is_some());
        let is_set = |name: &str| element.flag(name).map(|flag| flag == Some(true));
        let species = Species {
            compartment,
            is_concentration: !is_set("hasOnlySubstanceUnits")? && !is_point,
            starts_as_amount: amount.is_some() || is_point,
            is_held: is_set("boundaryCondition")? | is_set("constant")?,
            conversion: converter
                .map(|owner| self.named_by(owner, "conversionFactor"))
                .transpose()?,
        };
        self.add(element, Kind::Species(species), amount.or(concentration)).map(drop)
    }

    fn add_reaction(&mut self, element: Element<'a>) -> Read<()> {
        if element.flag("fast")? == Some(true) {
            return Err(unsupported(element, "a fast reaction"));
        }
        let reaction = self.add(element, Kind::Reaction, None)?;
        let parts = element.parts(&REACTION_PARTS)?;
        let [law] = Vec::from_iter(parts.iter().filter(|part| part.name() == "kineticLaw"))[..]
        else {
            let message =
                format!("the reaction `{}` needs one kinetic law", self.symbols[reaction].id);
            return Err(
                element.error(message, "give it a rate; a model of fluxes alone has no dynamics")
            );
        };
        let lists = ["listOfParameters", "listOfLocalParameters"];
        self.symbols[reaction].assignment = Some(math(*law, &lists)?);
        let law_parts = law.parts(&["math", lists[0], lists[1]])?;
        for list in lists {
            for local in members(&law_parts, list, &["parameter", "localParameter"])? {
                self.add(local, Kind::Local(reaction), local.number("value")?)?;
            }
        }
        for (list, is_product) in [("listOfReactants", false), ("listOfProducts", true)] {
            for reference in members(&parts, list, &["speciesReference"])? {
                let species = self.named_by(reference, "species")?;
                if !matches!(self.symbols[species].kind, Kind::Species(_)) {
                    let message = format!("`{}` is not a species", self.symbols[species].id);
                    return Err(reference.error(message, "name one"));
                }
                // Level 3 has no default.
                let is_unstated =
                    !self.is_level_3 && reference.attribute("stoichiometry").is_none();
                let number = reference.number("stoichiometry")?.or(is_unstated.then_some("1"));
                let stoichiometry = self.add(reference, Kind::Stoichiometry, number)?;
                for formula in reference.parts(&["stoichiometryMath"])? {
                    self.symbols[stoichiometry].assignment = Some(math(formula, &[])?);
                }
                self.participants.push(Participant {
                    reaction,
                    species,
                    stoichiometry,
                    is_product,
                });
            }
        }
        Ok(())
    }

    fn add_rule(&mut self, rule: Element<'a>) -> Read<()> {
        let name = rule.name();
        if name == "algebraicRule" {
            return Err(unsupported(rule, "an algebraic rule"));
        }
        let at =
            self.named_by(rule, if name == "initialAssignment" { "symbol" } else { "variable" })?;
        let symbol = &mut self.symbols[at];
        let is_ruled = symbol.assignment.is_some() || symbol.rate.is_some();
        let slot = match name {
            "initialAssignment" => &mut symbol.start,
            "rateRule" => &mut symbol.rate,
            _ => &mut symbol.assignment,
        };
        if slot.replace(math(rule, &[])?).is_some() || is_ruled {
            let message = format!("the value of `{}` is already set elsewhere", symbol.id);
            return Err(rule.error(message, "keep one of the two"));
        }
        Ok(())
    }
}

fn given_twice(element: Element, id: &str) -> InputError {
    element.error(format!("the id `{}` is given twice", id.escape_debug()), "rename one of the two")
}
