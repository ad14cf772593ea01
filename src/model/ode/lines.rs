//! Sorts the lines of an `.ode` file as XPPAUT does, and refuses what is no plain ODE.

use std::ops::Range;
use std::sync::Arc;

use super::arrays::{self, Array};
use super::declarations::{Declarations, first_word, list, split, unsupported};
use super::{Read, old_format};
use crate::model::source::{Source, Text};

enum Command {
    Done,
    Parameters,
    Initial,
    Auxiliary,
    Noise,
    Options,
    /// Boundary conditions, choices of output and named sets, which do not change the equations.
    Display,
    Refused(&'static str),
    /// Text that XPPAUT passes over in silence.
    Stray,
}

/// The byte ranges of the lines, where a final backslash joins a line to the next.
fn logical_lines(content: &str) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    let mut end = 0;
    content.split_inclusive('\n').filter_map(move |line| {
        end += line.len();
        let continues = line.trim_end().ends_with('\\')
            && !line.trim_start().starts_with('#')
            && end < content.len();
        (!continues).then(|| std::mem::replace(&mut start, end)..end)
    })
}

/// The lines that are not blank, without their comments.
fn statements(source: &Arc<Source>) -> impl Iterator<Item = Text> {
    let lines = logical_lines(&source.content).map(|span| source.text(span).trimmed());
    let code = lines.map(|line| match line.value.find('#') {
        Some(at) if !is_include(&line) => line.part(0..at).trimmed(),
        _ => line,
    });
    code.filter(|line| !line.value.is_empty() && !line.value.starts_with('"'))
}

fn is_include(line: &Text) -> bool {
    line.value.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("#include "))
}

/// What the line commands. `None` if it is an equation or a definition.
fn command(line: &Text) -> Option<Command> {
    let (word, rest) = first_word(line);
    let word = word.value.to_lowercase();
    let has_value = line.value.contains('=');
    let marks = ['=', '\'', '/', '('];
    if word.starts_with('@') {
        return Some(Command::Options);
    } else if word.contains(marks) || rest.value.starts_with(marks) || word.starts_with('!') {
        return (!has_value).then_some(Command::Stray);
    }
    let is_keyword = |keyword: &str| keyword.starts_with(&word) || word.starts_with(keyword);
    // XPPAUT tells its keywords apart by their first one or two letters.
    Some(match word.as_bytes() {
        [b'd', ..] => Command::Done,
        [b'p' | b'n', ..] if has_value || list(&rest).is_ok() => Command::Parameters,
        [b'i', ..] if has_value || is_keyword("init") => Command::Initial,
        [b'a', ..] if has_value => Command::Auxiliary,
        [b'w', ..] if is_keyword("wiener") || is_keyword("weiner") => Command::Noise,
        [b'b' | b'o', ..] | [b's', b'e', ..]
            if has_value || ["bdry", "bndry", "only", "options"].into_iter().any(is_keyword) =>
        {
            Command::Display
        }
        [b'm', b'a', ..] if is_keyword("markov") => Command::Refused("noise (a markov chain)"),
        [b't', b'a', ..] if is_keyword("tab") => Command::Refused("a table"),
        [b'v', ..] if has_value => Command::Refused("an integral equation (volterra)"),
        [b'g', ..] if has_value => Command::Refused("a reset at an event (global)"),
        [b's', b'p', ..] if has_value => Command::Refused("an array operation (special)"),
        [b's', b'o', ..] if has_value => Command::Refused("an algebraic equation (solve)"),
        [b'e', b'x', ..] if line.value.contains('{') => Command::Refused("compiled code (export)"),
        _ => Command::Stray,
    })
}

pub fn read(source: &Arc<Source>) -> Read<Declarations> {
    let mut lines = statements(source).peekable();
    if let Some(count) = lines.next_if(|line| line.line() == 1 && line.value.parse::<u32>().is_ok())
    {
        return old_format::read(&count, lines);
    }
    let mut declared = Declarations::default();
    let mut budget = arrays::Budget::default();
    while let Some(line) = lines.next() {
        if is_include(&line) {
            return Err(
                line.error("an included file cannot be imported", "paste its lines in here")
            );
        }
        let (array, members) = match command(&line) {
            _ if line.value.starts_with("%[") => {
                let block = lines.by_ref().take_while(|line| !line.value.starts_with('%'));
                (Array::of(&line)?, block.collect())
            }
            _ if line.value.starts_with('%') => continue,
            Some(Command::Done) => {
                let (word, _) = first_word(&line);
                if !word.value.eq_ignore_ascii_case("done") && lines.peek().is_some() {
                    let message = "a word that starts with d ends the model in XPPAUT, so the rest is skipped";
                    declared.warn(&line, message);
                }
                break;
            }
            Some(Command::Stray | Command::Display | Command::Options | Command::Refused(_)) => {
                (None, vec![line])
            }
            _ => (Array::of(&line)?, vec![line]),
        };
        for index in array.map_or(vec![None], |array| array.indices().map(Some).collect()) {
            for member in &members {
                read_line(&mut declared, member, index, &mut budget)?;
            }
        }
    }
    declared.warnings.dedup();
    Ok(declared)
}

/// Reads a line, as the member of an array if it has an `index`.
fn read_line(
    declared: &mut Declarations,
    line: &Text,
    index: Option<i32>,
    budget: &mut arrays::Budget,
) -> Read<()> {
    budget.spend(line)?;
    let written_out = || arrays::member(line, index);
    let entries = || list(&first_word(&written_out()?).1);
    match command(line) {
        None => declared.read_assignment(&written_out()?, line.value.contains(".."))?,
        Some(Command::Parameters) => {
            entries()?.into_iter().try_for_each(|entry| declared.add_parameter(entry))?
        }
        Some(Command::Initial) => {
            entries()?.into_iter().for_each(|entry| declared.add_initial(entry))
        }
        Some(Command::Auxiliary) => {
            declared.auxiliaries.push(split(&first_word(&written_out()?).1)?)
        }
        Some(Command::Noise) => declared.add_noises(&first_word(&written_out()?).1)?,
        Some(Command::Options) => declared.read_options(line)?,
        Some(Command::Display) => {}
        Some(Command::Refused(what)) => return Err(unsupported(&first_word(line).0, what)),
        Some(Command::Stray | Command::Done) => declared.skip(line),
    }
    Ok(())
}
