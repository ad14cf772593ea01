//! Turns `[reactions]` into terms of the equations.

use super::source::Text;
use super::spec::{self, Entry, Spec};
use super::{InputError, limits, names};
use crate::expr::{is_name, spelling};

type Read<T> = Result<T, InputError>;

/// Each arrow before any that it holds. A reaction that runs both ways has its net rate to the right.
const ARROWS: [&str; 26] = [
    "<-->", "<==>", "<->", "<=>", "<–>", "<—>", "<−>", "-->", "==>", "->", "=>", "–>", "—>", "−>",
    "→", "⟶", "⇒", "⟹", "➔", "↔", "⟷", "⇌", "⇋", "⇄", "⇆", "⇔",
];
const LEFTWARD_ARROWS: [&str; 4] = ["<--", "<-", "←", "⟵"];
const NOTHING: [&str; 6] = ["", "0", "∅", "Ø", "ø", "⌀"];
const FORM: &str = "write a reaction such as \"S + I -> 2 I\", or \"I ->\" for a loss";

pub fn has_arrow(text: &str) -> bool {
    ARROWS.iter().chain(&LEFTWARD_ARROWS).any(|arrow| text.contains(arrow))
}

/// What a reaction uses up, and what it makes.
fn sides(reaction: &Text) -> Read<[Text; 2]> {
    let text = reaction.value.as_str();
    let mut arrows = ARROWS.iter().chain(&LEFTWARD_ARROWS);
    let Some((at, arrow)) = arrows.find_map(|arrow| Some((text.find(arrow)?, arrow))) else {
        return Err(reaction.error("this reaction has no arrow", FORM));
    };
    let left = reaction.part(0..at).trimmed();
    let right = reaction.part(at + arrow.len()..text.len()).trimmed();
    if has_arrow(&left.value) || has_arrow(&right.value) {
        let mend = "give each step a line of its own, with its rate";
        return Err(reaction.error("this reaction has more than one arrow", mend));
    }
    Ok(if LEFTWARD_ARROWS.contains(arrow) { [right, left] } else { [left, right] })
}

/// The terms of one side, which `+` parts outside brackets.
fn terms(side: &Text) -> Vec<Text> {
    if NOTHING.contains(&side.value.as_str()) {
        return Vec::new();
    }
    let mut terms = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (at, letter) in side.value.char_indices().chain([(side.value.len(), '+')]) {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        if letter == '+' && (depth == 0 || at == side.value.len()) {
            terms.push(side.part(start..at).trimmed());
            start = at + 1;
        }
    }
    terms
}

/// The species of a term such as `2 I`, `2I` or `(1 - p)*E`, and its coefficient if it has one.
fn species_and_coefficient(term: &Text) -> Read<(Text, Option<Text>)> {
    let text = term.value.as_str();
    let mut letters = text.char_indices().rev();
    let gap = letters.find(|(_, letter)| letter.is_whitespace() || "*×·)".contains(*letter));
    let word = gap.map_or(0, |(at, letter)| at + letter.len_utf8());
    let bare = text[word..].trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let exponent = bare.strip_prefix(['e', 'E']).filter(|_| bare.len() < text.len() - word);
    if exponent.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
        return Err(term.error("this term has two readings", "put a space before the species"));
    }
    if !is_name(bare) {
        return Err(term.error("a species is expected here", FORM));
    }
    let start = text.len() - bare.len();
    let species = names::name(&term.part(start..text.len()))?;
    let factor = text[..start].trim_end().trim_end_matches(['*', '×', '·']);
    let coefficient = (start > 0).then(|| term.part(0..factor.len()).trimmed());
    Ok((species, coefficient))
}

/// Adds `± coefficient × rate` to the equation of `species`, which it starts if need be.
fn add_term(spec: &mut Spec, species: &Text, term: &str, place: &Text) {
    let mut known = spec.equations.iter_mut().chain(&mut spec.counters);
    match known.find(|entry| entry.name.value == species.value) {
        Some(entry) => entry.value.value += term,
        None => spec.equations.push(Entry { name: species.clone(), value: place.rewritten(term) }),
    }
}

/// Adds the reactions to the equations and counters. Returns warnings.
pub fn add(reactions: &[Entry], spec: &mut Spec) -> Read<Vec<String>> {
    if reactions.is_empty() {
        return Ok(Vec::new());
    }
    let written = Vec::from_iter(spec::names(&spec.equations).map(String::from));
    for Entry { value, .. } in spec.equations.iter_mut().chain(&mut spec.counters) {
        let formula = value.formula()?.to_string();
        spec.reaction_rates.push(std::mem::replace(value, value.rewritten(formula)));
    }
    let mut pools = Vec::new();
    for Entry { name: reaction, value: rate } in reactions {
        let factor = rate.formula()?.as_factor();
        spec.reaction_rates.push(rate.clone());
        let [used, made] = sides(reaction)?.map(|side| terms(&side));
        if used.is_empty() && made.is_empty() {
            return Err(reaction.error("this reaction has no species", FORM));
        }
        let signed = used.iter().map(|term| (term, '-')).chain(made.iter().map(|term| (term, '+')));
        let mut changes = Vec::<(Text, String)>::new();
        for (term, sign) in signed {
            let (species, coefficient) = species_and_coefficient(term)?;
            let size = match &coefficient {
                Some(coefficient) => coefficient.formula()?.as_factor(),
                None => "1".into(),
            };
            if let Some(coefficient) = coefficient {
                check_coefficient(&coefficient, spec)?;
                spec.reaction_rates.push(coefficient);
            }
            match changes.iter_mut().find(|change| change.0.value == species.value) {
                Some(change) => change.1 += &format!("{sign}{size}"),
                None => changes.push((species, format!("{sign}{size}"))),
            }
            if changes.len() > limits::STATES {
                return Err(limits::too_many_states(term));
            }
        }
        for (species, change) in changes {
            let name = species.value.as_str();
            if spec::names(&spec.parameters).chain(spec::names(&spec.axes)).any(|own| own == name) {
                if !pools.contains(&species.value) {
                    pools.push(species.value);
                }
            } else if spec::names(&spec.definitions).all(|own| own != name) {
                add_term(spec, &species, &scaled(&reaction.rewritten(change), &factor)?, rate);
            }
            if let Some(extra) = spec.equations.get(limits::STATES) {
                return Err(limits::too_many_states(&extra.name));
            }
        }
    }
    spec.set_counters_aside(|name| !written.iter().any(|own| own == name));
    let held = |name: &String| {
        format!(
            "`{name}` is a parameter, so the reactions leave it constant; if its value is a start, move it to [initial]"
        )
    };
    Ok(pools.iter().map(held).collect())
}

/// Refuses `S I -> ...`, where a `+` is missing and the first species would pass for a coefficient.
fn check_coefficient(coefficient: &Text, spec: &Spec) -> Read<()> {
    let name = spelling(&coefficient.value);
    let mut fixed = spec::names(&spec.parameters)
        .chain(spec::names(&spec.axes))
        .chain(spec::names(&spec.definitions));
    if is_name(&name) && !fixed.any(|own| own == name) {
        let mend = format!("put a `+` between species, or add `{name} = ...` to [parameters]");
        return Err(coefficient.error(format!("the coefficient `{name}` is not a parameter"), mend));
    }
    Ok(())
}

/// The term `change × rate`, with its sign.
fn scaled(change: &Text, rate: &str) -> Read<String> {
    let formula = change.formula()?;
    Ok(match formula.value(|_| None) {
        Some(number) => super::infix::signed_term(&number, rate),
        None => format!(" + {}*{rate}", formula.as_factor()),
    })
}
