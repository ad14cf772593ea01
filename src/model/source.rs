//! Text that remembers where it came from, and the errors that point back at it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use crate::expr::Formula;
use crate::model::{Hint, Setting, limits};

/// A file, or the text of an override.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub content: String,
    /// `None` for a file.
    setting: Option<Setting>,
    /// Where each line starts.
    lines: Vec<usize>,
}

impl Source {
    pub fn file(name: &str, content: String) -> Arc<Self> {
        let lines =
            [0].into_iter().chain(content.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Arc::new(Self { name: name.into(), content, setting: None, lines })
    }

    pub fn of_setting(setting: Setting, name: &str, content: &str) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            content: content.into(),
            setting: Some(setting),
            lines: vec![0],
        })
    }

    pub fn text(self: &Arc<Self>, span: Range<usize>) -> Text {
        let span =
            self.content.floor_char_boundary(span.start)..self.content.ceil_char_boundary(span.end);
        Text {
            value: self.content[span.clone()].into(),
            source: self.clone(),
            start: Some(span.start),
            span,
        }
    }

    pub fn whole(self: &Arc<Self>) -> Text {
        self.text(0..self.content.len())
    }
}

/// A value, and the bytes of a source that it stands for.
#[derive(Clone, Debug)]
pub struct Text {
    pub value: String,
    source: Arc<Source>,
    span: Range<usize>,
    /// Where the value stands in the source, if it is there to the letter.
    start: Option<usize>,
}

impl Text {
    /// Another value from the same place.
    pub fn with_value(&self, value: impl Into<String>) -> Self {
        let value = value.into();
        let start =
            self.source.content[self.span.clone()].find(&value).map(|at| self.span.start + at);
        Self { value, source: self.source.clone(), span: self.span.clone(), start }
    }

    /// The same for a value that was composed, and stands nowhere to the letter.
    pub fn rewritten(&self, value: impl Into<String>) -> Self {
        let source = self.source.clone();
        Self { value: value.into(), source, span: self.span.clone(), start: None }
    }

    /// Some bytes of the value. They keep the whole place if the value is not there to the letter.
    pub fn part(&self, range: Range<usize>) -> Self {
        match self.start {
            Some(start) => self.source.text(start + range.start..start + range.end),
            None => self.with_value(&self.value[range]),
        }
    }

    pub fn trimmed(&self) -> Self {
        let start = self.value.len() - self.value.trim_start().len();
        self.part(start..start + self.value.trim().len())
    }

    /// The trimmed parts between `separator`s.
    pub fn split(&self, separator: char) -> Vec<Self> {
        let mut end = 0;
        let parts = self.value.split(separator).map(|part| {
            let start = std::mem::replace(&mut end, part.len() + separator.len_utf8());
            end += start;
            self.part(start..start + part.len()).trimmed()
        });
        parts.collect()
    }

    /// Its line in the source, from 1.
    pub fn line(&self) -> usize {
        self.source.lines.partition_point(|&start| start <= self.span.start)
    }

    pub fn error(&self, message: impl Into<String>, mend: impl Into<String>) -> InputError {
        let error =
            InputError { place: Some(Box::new(self.place())), ..InputError::new(message, mend) };
        error.with_hints(self.source.setting)
    }

    pub fn formula(&self) -> Result<Formula, InputError> {
        if self.value.len() > limits::EXPRESSION_BYTES {
            let message = format!(
                "this expression is longer than the limit of {} bytes",
                limits::EXPRESSION_BYTES
            );
            return Err(self.error(message, "name its parts in [definitions]"));
        }
        Formula::parse(&self.value)
            .map_err(|fault| self.part(fault.span).error(fault.message, fault.mend))
    }

    fn place(&self) -> Place {
        const CONTEXT: usize = 100;
        let content = &self.source.content;
        let start = content[..self.span.start].rfind('\n').map_or(0, |at| at + 1);
        let end = content[start..].find('\n').map_or(content.len(), |at| start + at);
        let shown_start =
            content.ceil_char_boundary(self.span.start.saturating_sub(CONTEXT).max(start));
        let shown_end = content.floor_char_boundary((self.span.start + CONTEXT).min(end));
        // Control characters would move the marker, or drive the terminal.
        let printable = |range: Range<usize>| content[range].replace(char::is_control, " ");
        Place {
            source: self.source.name.clone(),
            line: self.source.setting.is_none().then(|| self.line()),
            column: content[start..self.span.start].chars().count() + 1,
            excerpt: printable(shown_start..shown_end),
            indent: printable(shown_start..self.span.start).width(),
            width: printable(self.span.start..self.span.end.min(shown_end)).width().max(1),
        }
    }
}

#[derive(Clone, Debug)]
struct Place {
    source: String,
    line: Option<usize>,
    column: usize,
    excerpt: String,
    indent: usize,
    width: usize,
}

/// A fault in a sweep file or an option. It prints with the line, a marker and the likely mend.
#[derive(Clone, Debug)]
pub struct InputError {
    message: String,
    mend: String,
    place: Option<Box<Place>>,
    hints: Vec<Hint>,
}

impl InputError {
    /// An error that belongs to no one place.
    pub fn new(message: impl Into<String>, mend: impl Into<String>) -> Self {
        Self { message: message.into(), mend: mend.into(), place: None, hints: Vec::new() }
    }

    pub(crate) fn with_hints(mut self, hints: impl IntoIterator<Item: Into<Hint>>) -> Self {
        self.hints.extend(hints.into_iter().map(Into::into));
        self
    }

    /// The settings that are at fault or that may help, for a front end to name in its own terms.
    pub fn hints(&self) -> &[Hint] {
        &self.hints
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to mend it.
    pub fn mend(&self) -> &str {
        &self.mend
    }

    /// The line of the file, from 1, if the fault is in a file.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref()?.line
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message)?;
        if let Some(place) = &self.place {
            let number = place.line.map_or(String::new(), |line| line.to_string());
            let margin = " ".repeat(number.len());
            match place.line {
                Some(line) => writeln!(f, "{margin}--> {}:{line}:{}", place.source, place.column)?,
                None => writeln!(f, "--> {}", place.source)?,
            }
            writeln!(f, "{number} | {}", place.excerpt.trim_end())?;
            writeln!(f, "{margin} | {}{}", " ".repeat(place.indent), "^".repeat(place.width))?;
        }
        write!(f, "help: {}", self.mend)
    }
}

impl std::error::Error for InputError {}
