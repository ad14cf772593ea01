//! What the lines of an `.ode` file declare.

use super::Read;
use crate::model::source::Text;
use crate::model::spec::Entry;
use crate::model::{InputError, names};

/// A user's function: its name, the names of its arguments, and its body.
pub struct Function {
    pub name: Text,
    pub arguments: Vec<String>,
    pub body: Text,
}

/// Formulas are still in XPPAUT's syntax.
#[derive(Default)]
pub struct Declarations {
    pub equations: Vec<Entry>,
    pub parameters: Vec<Entry>,
    pub derived: Vec<Entry>,
    pub fixed: Vec<Entry>,
    pub auxiliaries: Vec<Entry>,
    pub initial: Vec<Entry>,
    pub functions: Vec<Function>,
    pub warnings: Vec<String>,
}

pub fn unsupported(place: &Text, what: &str) -> InputError {
    place.error(
        format!("{what} cannot be imported"),
        "bifsweep takes plain differential equations; rewrite the model without it",
    )
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '\\')
}

/// The longest start of `text` that is a number, which is all that XPPAUT reads of it.
fn leading_number(text: &str) -> &str {
    let digits = &text[..text
        .find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c))
        .unwrap_or(text.len())
        .min(400)];
    (1..=digits.len())
        .rev()
        .map(|end| &digits[..end])
        .find(|start| start.parse::<f64>().is_ok())
        .unwrap_or("0")
}

/// What follows the number in `value`, if it cannot have been meant as arithmetic: `;`, or a unit.
fn harmless_tail(value: &str) -> Option<&str> {
    let tail = value.strip_prefix(leading_number(value))?;
    tail.chars().all(|c| c.is_ascii_alphabetic() || ";:.)".contains(c)).then_some(tail)
}

/// The names and values of `a=1, b=2 c`, where a bare name is 0.
pub fn list(list: &Text) -> Read<Vec<Entry>> {
    let text = list.value.as_str();
    let skip = |at: usize, test: &dyn Fn(char) -> bool| {
        at + text[at..].find(|c| !test(c)).unwrap_or(text.len() - at)
    };
    let parts_entries = |c: char| is_separator(c) || c == ';';
    let mut entries = Vec::new();
    let mut at = skip(0, &parts_entries);
    while at < text.len() {
        let name_end = skip(at, &|c| !is_separator(c) && c != '=');
        let name = names::name(&list.part(at..name_end))?;
        let sign = skip(name_end, &char::is_whitespace);
        let mut value = name.with_value("0");
        let mut end = name_end;
        if text[sign..].starts_with('=') {
            let start = skip(sign + 1, &char::is_whitespace);
            end = skip(start, &|c| !is_separator(c));
            value = list.part(start..end);
        }
        entries.push(Entry { name, value });
        at = skip(end, &parts_entries);
    }
    Ok(entries)
}

impl Declarations {
    pub fn warn(&mut self, place: &Text, message: &str) {
        self.warnings.push(format!("line {}: {message}", place.line()));
    }

    pub fn skip(&mut self, line: &Text) {
        let start = String::from_iter(line.value.chars().take(40)).replace(char::is_control, " ");
        self.warn(line, &format!("`{start}` is no equation or declaration, and is skipped"));
    }

    /// Reads a line that is no command. Only with a range of its own is an initial value a formula.
    pub fn read_assignment(&mut self, line: &Text, has_range: bool) -> Read<()> {
        let Entry { name: left, value } = split(line)?;
        let compact = left.value.replace(char::is_whitespace, "");
        let lower = compact.to_ascii_lowercase();
        let named = |start: usize, cut: usize| {
            names::name(&left.with_value(&compact[start..compact.len() - cut]))
        };
        if lower == "0" {
            return Err(unsupported(&left, "an algebraic equation"));
        } else if lower.ends_with("(t+1)") {
            return Err(unsupported(&left, "a map (a difference equation)"));
        } else if lower.ends_with("(t)") && value.value.to_lowercase().contains("int{") {
            return Err(unsupported(&left, "an integral equation (volterra)"));
        } else if lower.ends_with('\'') {
            self.equations.push(Entry { name: named(0, 1)?, value });
        } else if lower.starts_with('d') && lower.ends_with("/dt") {
            self.equations.push(Entry { name: named(1, 3)?, value });
        } else if lower.ends_with("(0)") && has_range {
            self.initial.push(Entry { name: named(0, 3)?, value });
        } else if lower.ends_with("(0)") {
            self.add_initial(Entry { name: named(0, 3)?, value });
        } else if lower.starts_with('!') {
            self.derived.push(Entry { name: named(1, 0)?, value });
        } else if let Some((name, arguments)) =
            lower.strip_suffix(')').and_then(|call| call.split_once('('))
        {
            let name = named(0, compact.len() - name.len())?;
            self.functions.push(Function {
                name,
                arguments: arguments.split(',').map(Into::into).collect(),
                body: value,
            });
        } else {
            self.fixed.push(Entry { name: named(0, 0)?, value });
        }
        Ok(())
    }

    pub fn add_parameter(&mut self, Entry { name, value }: Entry) -> Read<()> {
        let number = leading_number(&value.value);
        match harmless_tail(&value.value) {
            Some("" | ";") => {}
            Some(_) => self
                .warn(&name, &format!("`{}` is read as {number}, as XPPAUT reads it", name.value)),
            None => {
                let mend = format!(
                    "write a plain number, or a derived parameter: !{}={}",
                    name.value, value.value
                );
                return Err(
                    value.error(format!("XPPAUT silently reads this value as {number}"), mend)
                );
            }
        }
        self.parameters.push(Entry { name, value: value.with_value(number) });
        Ok(())
    }

    pub fn add_initial(&mut self, Entry { name, value }: Entry) {
        let number = leading_number(&value.value);
        if number != value.value.trim_end_matches(';') {
            let message = format!(
                "the initial value of `{}` is read as {number}, as XPPAUT reads it",
                name.value
            );
            self.warn(&name, &message);
        }
        self.initial.push(Entry { name, value: value.with_value(number) });
    }

    /// Each noise of a `wiener` line becomes a parameter that is 0.
    pub fn add_noises(&mut self, names: &Text) -> Read<()> {
        for Entry { name, .. } in list(names)? {
            self.warn(&name, &format!("the noise `{}` (wiener) is taken as zero", name.value));
            self.parameters.push(Entry { value: name.with_value("0"), name });
        }
        Ok(())
    }
}

/// The two sides of the first `=`.
pub fn split(line: &Text) -> Read<Entry> {
    let at = line.value.find('=').ok_or_else(|| {
        line.error(
            "this line has no `=`",
            "write an equation such as x' = -x, or start a comment with #",
        )
    })?;
    Ok(Entry {
        name: line.part(0..at).trimmed(),
        value: line.part(at + 1..line.value.len()).trimmed(),
    })
}

/// The line's first word, and what follows it.
pub fn first_word(line: &Text) -> (Text, Text) {
    let end = line.value.find(char::is_whitespace).unwrap_or(line.value.len());
    (line.part(0..end), line.part(end..line.value.len()).trimmed())
}

impl Declarations {
    /// Options concern display and numerics, except a later start and the method that makes a map.
    pub fn read_options(&mut self, line: &Text) -> Read<()> {
        let lower = line.value[1..].to_lowercase();
        let compact = Vec::from_iter(lower.split('=').map(str::trim)).join("=");
        for (key, value) in compact.split(is_separator).filter_map(|option| option.split_once('='))
        {
            if key.starts_with("meth") && value.starts_with('d') {
                return Err(unsupported(line, "a map (the discrete method)"));
            }
            if key == "t0" && leading_number(value).parse() != Ok(0.0) {
                self.warn(line, "`t0` is skipped: time starts at 0");
            }
        }
        Ok(())
    }
}
