//! Reads a sweep file's sections and keys to a [`Spec`].

mod studies;

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::names::{self, suggestion};
use super::repair::{Repaired, repair};
use super::source::{Source, Text};
use super::spec::{AxisSpec, Entry, Spacing, Spec};
use super::{InputError, reactions};

const SECTIONS: [&str; 15] = [
    "equations",
    "reactions",
    "counters",
    "definitions",
    "parameters",
    "sweep",
    "sample",
    "reproduction",
    "basins",
    "domain",
    "conserved",
    "observables",
    "initial",
    "output",
    "title",
];
const RANGE_KEYS: [&str; 5] = ["from", "to", "points", "scale", "step"];
const RANGE_FORM: &str = "write { from = 0, to = 1, points = 101 }, or the same with step = 0.01, or a list such as [0.1, 0.2]";

type Value<'a> = Spanned<DeValue<'a>>;
type Read<T> = Result<T, InputError>;

struct Reader {
    source: Arc<Source>,
    repaired: Repaired,
}

/// The sweep, and warnings about what may not be meant.
pub fn read(source: Arc<Source>) -> Read<(Spec, Vec<String>)> {
    let reader = Reader { repaired: repair(&source.content), source };
    let root =
        DeTable::parse(&reader.repaired.text).map_err(|error| reader.syntax_error(&error))?;
    let mut spec = Spec::default();
    let mut reactions = Vec::new();
    for (key, value) in root.get_ref() {
        let key = reader.at(key.span()).with_value(key.get_ref().as_ref());
        if key.value.trim().eq_ignore_ascii_case("reactions") {
            reader.entries((&key, value), &mut reactions, |key| Ok(key.clone()), Reader::scalar)?;
        } else {
            reader.section(&key, value, &mut spec)?;
        }
    }
    let warnings = reactions::add(&reactions, &mut spec)?;
    if spec.equations.is_empty() {
        let mend = "add an [equations] section with a line such as x = \"r*x*(1 - x)\"";
        return Err(InputError::new(format!("{} has no equations", reader.source.name), mend));
    }
    Ok((spec, warnings))
}

impl Reader {
    fn at(&self, span: Range<usize>) -> Text {
        let start = self.repaired.origin(span.start);
        self.source.text(start..self.repaired.origin(span.end.saturating_sub(1)).max(start))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> InputError {
        let span = error.span().unwrap_or(0..0);
        let before = &self.repaired.text[..self.repaired.text.floor_char_boundary(span.start)];
        let mut pieces = before.rsplit('"').filter(|piece| !piece.is_empty());
        let is_digits = |piece: &str| piece.bytes().all(|b| b.is_ascii_digit());
        let comma_in_number = pieces.next().is_some_and(is_digits) && pieces.next() == Some(",");
        let message = error.message().trim();
        let (message, mend) = match message {
            _ if comma_in_number => {
                ("a number has a decimal comma", "write a decimal point, as in 0.5")
            }
            "duplicate key" if reactions::has_arrow(&self.at(span.clone()).value) => {
                ("this reaction is given twice", "write it once, with the sum of the two rates")
            }
            "duplicate key" => ("this is given twice", "keep one of the two"),
            _ if message.contains("escape") => {
                ("a backslash cannot stand here", "write LaTeX as plain text, such as alpha*x")
            }
            _ if message.contains("recurs") => {
                ("brackets are nested past the limit", "a value is a number, a list or a range")
            }
            _ => (
                message,
                "each line is a [section], a name = value pair, or a # comment; quotes and brackets close",
            ),
        };
        self.at(span).error(message, mend)
    }

    fn scalar(&self, value: &Value) -> Read<Text> {
        let place = self.at(value.span());
        match value.get_ref() {
            DeValue::String(text) => Ok(place.with_value(text.as_ref())),
            _ => Err(place.error(
                "one number or expression is expected here",
                "put an expression in quotes; lists and ranges belong in [sweep]",
            )),
        }
    }

    fn list(&self, value: &Value, form: &str) -> Read<Vec<Text>> {
        let items = value
            .get_ref()
            .as_array()
            .ok_or_else(|| self.at(value.span()).error("a list is expected here", form))?;
        // In `[0,5, 1,5]` the commas differ in their spacing, which gives the decimal ones away.
        let gaps = items
            .windows(2)
            .map(|pair| (&self.repaired.text[pair[0].span().end..pair[1].span().start], &pair[1]));
        let texts: Vec<Text> = items.iter().map(|item| self.scalar(item)).collect::<Read<_>>()?;
        let spaced = gaps.clone().any(|(gap, _)| gap != ",");
        let pointless = texts.iter().all(|text| !text.value.contains('.'));
        let is_fraction = |item: &Value| {
            item.get_ref()
                .as_str()
                .is_some_and(|text| text.starts_with(|c: char| c.is_ascii_digit()))
        };
        let padded = |item: &Value| {
            item.get_ref().as_str().is_some_and(|text| text.len() > 1 && text.starts_with('0'))
        };
        match gaps.into_iter().find(|(gap, next)| {
            *gap == "," && pointless && is_fraction(next) && (spaced || padded(next))
        }) {
            Some((_, item)) => Err(self.at(item.span()).error(
                "this looks like a decimal comma",
                "write decimals with a point, and put a space after each comma between values",
            )),
            None => Ok(texts),
        }
    }

    fn pairs<'a, 'b>(&self, value: &'a Value<'b>, form: &str) -> Read<Vec<(Text, &'a Value<'b>)>> {
        let table = value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.at(value.span()).error("a table is expected here", form))?;
        Ok(table
            .iter()
            .map(|(key, value)| (self.at(key.span()).with_value(key.get_ref().as_ref()), value))
            .collect())
    }

    fn entries<T>(
        &self,
        (key, value): (&Text, &Value),
        into: &mut Vec<Entry<T>>,
        name: fn(&Text) -> Read<Text>,
        read: fn(&Self, &Value) -> Read<T>,
    ) -> Read<()> {
        for (key, value) in
            self.pairs(value, &format!("write [{}] on a line of its own", key.value))?
        {
            into.push(Entry { name: name(&key)?, value: read(self, value)? });
        }
        Ok(())
    }

    fn section(&self, key: &Text, value: &Value, spec: &mut Spec) -> Read<()> {
        let pair = (key, value);
        match key.value.trim().to_lowercase().as_str() {
            "title" => spec.title = Some(self.scalar(value)?.value),
            "equations" => self.entries(pair, &mut spec.equations, names::state, Self::scalar)?,
            "counters" => self.entries(pair, &mut spec.counters, names::state, Self::scalar)?,
            "definitions" => {
                self.entries(pair, &mut spec.definitions, names::name, Self::scalar)?
            }
            "parameters" => self.entries(pair, &mut spec.parameters, names::name, Self::scalar)?,
            "sweep" => self.entries(pair, &mut spec.axes, names::name, Self::axis)?,
            "domain" => self.entries(pair, &mut spec.domain, names::name, Self::bounds)?,
            "conserved" => {
                self.entries(pair, &mut spec.conserved, |key| Ok(key.clone()), Self::scalar)?
            }
            "observables" => {
                self.entries(pair, &mut spec.observables, names::name, Self::scalar)?
            }
            "initial" => self.entries(pair, &mut spec.initial, names::name, Self::scalar)?,
            "sample" => self.sample(key, value, spec)?,
            "reproduction" => self.reproduction(key, value, spec)?,
            "basins" => self.basins(value, spec)?,
            "output" => self.output(value, spec)?,
            _ if value.get_ref().is_table() || names::nearest(&key.value, SECTIONS).is_some() => {
                return Err(key.error(
                    format!("`{}` is not a section", key.value),
                    suggestion(&key.value, SECTIONS),
                ));
            }
            _ => {
                let message = format!("`{}` stands before any section", key.value);
                return Err(key.error(message, "put it under [equations] or [parameters]"));
            }
        }
        Ok(())
    }

    fn output(&self, value: &Value, spec: &mut Spec) -> Read<()> {
        for (key, value) in self.pairs(value, "write [output] on a line of its own")? {
            if !key.value.eq_ignore_ascii_case("tables") {
                return Err(key.error(
                    format!("`{}` is not a key of [output]", key.value),
                    suggestion(&key.value, ["tables"]),
                ));
            }
            let form = "write tables = [\"points\", \"equilibria\"]";
            let listed = self.list(value, form)?;
            if listed.is_empty() {
                return Err(key.error("no table is named", form));
            }
            let table = |text: &Text| {
                text.value
                    .parse()
                    .map_err(|mend| text.error(format!("`{}` is not a table", text.value), mend))
            };
            spec.tables = Some(listed.iter().map(table).collect::<Read<_>>()?);
        }
        Ok(())
    }

    fn bounds(&self, value: &Value) -> Read<[Text; 2]> {
        let form = "write [low, high], with a point in decimals; either may be inf or -inf";
        self.list(value, form)?
            .try_into()
            .map_err(|_| self.at(value.span()).error("a domain has two bounds", form))
    }

    fn axis(&self, value: &Value) -> Read<AxisSpec> {
        if !value.get_ref().is_table() {
            return self.list(value, RANGE_FORM).map(AxisSpec::List);
        }
        let mut given: [Option<Text>; 5] = Default::default();
        for (key, value) in self.pairs(value, RANGE_FORM)? {
            let Some(at) =
                RANGE_KEYS.iter().position(|known| known.eq_ignore_ascii_case(&key.value))
            else {
                return Err(key.error(
                    format!("`{}` is not a key of an axis", key.value),
                    suggestion(&key.value, RANGE_KEYS),
                ));
            };
            if given[at].replace(self.scalar(value)?).is_some() {
                return Err(key.error("this is given twice", "keep one of the two"));
            }
        }
        let log = given[3].as_ref().map_or(Ok(false), is_log)?;
        let step = given[4].take();
        if let (Some(step), Some(_)) = (&step, &given[2]) {
            return Err(step.error("this axis has both `points` and `step`", "keep one of the two"));
        }
        let mut take = |at: usize| {
            given[at].take().ok_or_else(|| {
                self.at(value.span())
                    .error(format!("this axis has no `{}`", RANGE_KEYS[at]), RANGE_FORM)
            })
        };
        let from = take(0)?;
        let to = take(1)?;
        let spacing = match step {
            Some(step) => Spacing::Step(step),
            None => Spacing::Points(take(2)?),
        };
        Ok(AxisSpec::Range { from, to, spacing, log })
    }
}

pub fn is_log(scale: &Text) -> Read<bool> {
    match scale.value.to_lowercase().as_str() {
        "log" | "log10" | "logarithmic" => Ok(true),
        "linear" | "lin" => Ok(false),
        other => {
            Err(scale
                .error(format!("`{other}` is not a scale"), suggestion(other, ["linear", "log"])))
        }
    }
}
