//! Writes out XPPAUT's arrays, in which `[1..5]` makes five lines and `[j-1]` is a number in each.

use std::ops::Range;

use super::Read;
use super::declarations::unsupported;
use crate::model::limits;
use crate::model::source::Text;

/// Far more than the states and parameters that a model may have.
const MAX_MEMBERS: u32 = 5000;
/// The lines, and their bytes, that a file may come to once its arrays are written out.
const MAX_LINES: usize = 100_000;
const MAX_BYTES: usize = 2 * limits::FILE_BYTES;

#[derive(Clone, Copy)]
pub struct Array {
    first: i32,
    last: i32,
}

#[derive(Default)]
pub struct Budget {
    lines: usize,
    bytes: usize,
}

impl Budget {
    pub fn spend(&mut self, line: &Text) -> Read<()> {
        self.lines += 1;
        self.bytes += line.value.len();
        if self.lines > MAX_LINES || self.bytes > MAX_BYTES {
            let message = format!(
                "with its arrays written out, the model is past the limit of {MAX_LINES} lines or {MAX_BYTES} bytes"
            );
            return Err(line.error(message, "use shorter arrays"));
        }
        Ok(())
    }
}

/// The bytes of each `[...]` in `text`, with the brackets.
fn subscripts(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find('[')?;
        end = start + text[start..].find(']')? + 1;
        Some(start..end)
    })
}

fn inside<'a>(text: &'a str, span: &Range<usize>) -> &'a str {
    text[span.start + 1..span.end - 1].trim()
}

impl Array {
    /// The range in `line`, if it has one.
    pub fn of(line: &Text) -> Read<Option<Self>> {
        let text = line.value.as_str();
        let mut ranges =
            subscripts(text).filter_map(|span| Some((inside(text, &span).split_once("..")?, span)));
        let Some(((first, last), span)) = ranges.next() else { return Ok(None) };
        let place = line.part(span);
        // XPPAUT reads `j=` and what follows it as 0.
        let first = if first.replace(' ', "") == "j=0" { "0" } else { first };
        let (Ok(first), Ok(last)) = (first.trim().parse::<i32>(), last.trim().parse()) else {
            return Err(place.error(
                "XPPAUT silently misreads this range",
                "write two whole numbers, as in [1..10]",
            ));
        };
        if let Some((_, second)) = ranges.next() {
            return Err(line.part(second).error("a line has one range at most", "write [j] here"));
        }
        if first.abs_diff(last) >= MAX_MEMBERS {
            let message = format!("this array is past the limit of {MAX_MEMBERS} members");
            return Err(place.error(message, "use a shorter one"));
        }
        Ok(Some(Self { first, last }))
    }

    pub fn indices(self) -> impl Iterator<Item = i32> {
        let step = if self.last < self.first { -1 } else { 1 };
        (0..=self.first.abs_diff(self.last) as i32).map(move |count| self.first + step * count)
    }
}

/// The number that a subscript such as `j+1` stands for.
fn value(subscript: &str, index: Option<i32>) -> Option<i64> {
    let compact = subscript.replace(char::is_whitespace, "");
    let number = |text: &str| text.parse::<u32>().ok().map(i64::from);
    let Some(rest) = compact.strip_prefix('j') else {
        return if compact.contains("..") { index.map(i64::from) } else { number(&compact) };
    };
    let index = i64::from(index?);
    match rest.split_at_checked(1) {
        None if rest.is_empty() => Some(index),
        Some(("+", step)) => Some(index + number(step)?),
        Some(("-", step)) => Some(index - number(step)?),
        Some(("*", factor)) => index.checked_mul(number(factor)?),
        _ => None,
    }
}

/// `line` with a number in place of each subscript.
pub fn member(line: &Text, index: Option<i32>) -> Read<Text> {
    let text = line.value.as_str();
    let mut written = String::new();
    let mut end = 0;
    for span in subscripts(text) {
        let before = &text[end..span.start];
        if before.to_lowercase().ends_with("int") && text[span.end..].starts_with('{') {
            return Err(unsupported(&line.part(span), "an integral equation"));
        }
        let Some(number) = value(inside(text, &span), index) else {
            return Err(line.part(span).error(
                "XPPAUT silently misreads this subscript",
                "within an array such as x[1..5], write [j], [j+1], [j-1] or [j*2]",
            ));
        };
        written += &format!("{before}{number}");
        end = span.end;
    }
    if let Some(at) = text[end..].find('[').map(|at| end + at) {
        return Err(line.part(at..at + 1).error("this bracket is never closed", "add `]`"));
    }
    Ok(if end == 0 { line.clone() } else { line.rewritten(written + &text[end..]) })
}
