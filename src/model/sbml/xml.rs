//! XML as SBML uses it: parsed within limits, with elements that know their place.

use std::sync::Arc;

use roxmltree::{Document, Error, Node, ParsingOptions};

use super::Read;
use crate::model::InputError;
use crate::model::source::{Source, Text};

/// Elements within one another. Old writers nest a sum once for each of its terms.
pub const MAX_DEPTH: usize = 400;
/// Attributes of one element, and namespaces in force at once. The parser's work is quadratic in both.
const MAX_ATTRIBUTES: usize = 200;

pub struct Xml<'a> {
    document: Document<'a>,
    source: &'a Arc<Source>,
    /// The blanks before the first tag, which XML forbids and editors add.
    skipped: usize,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    xml: &'a Xml<'a>,
}

impl<'a> Xml<'a> {
    pub fn parse(source: &'a Arc<Source>) -> Read<Self> {
        let text = source.content.trim_start();
        let skipped = source.content.len() - text.len();
        check_shape(source)?;
        let options = ParsingOptions { allow_dtd: false, ..ParsingOptions::default() };
        let document = Document::parse_with_options(text, options)
            .map_err(|error| malformed(&error, source, skipped))?;
        Ok(Self { document, source, skipped })
    }

    pub fn root(&self) -> Element<'_> {
        Element { node: self.document.root_element(), xml: self }
    }
}

fn malformed(error: &Error, source: &Arc<Source>, skipped: usize) -> InputError {
    let content = &source.content;
    if matches!(error, Error::DtdDetected) {
        let at = content.find("<!DOCTYPE").unwrap_or(0);
        return source.text(at..at + "<!DOCTYPE".len()).error(
            "a DOCTYPE is refused, since its entities could expand without end or read other files",
            "remove it; SBML has none",
        );
    }
    let position = error.pos();
    let lines = content[skipped..].split_inclusive('\n').take(position.row as usize - 1);
    let line = skipped + lines.map(str::len).sum::<usize>();
    let column = content[line..].char_indices().nth(position.col as usize - 1);
    let is_cut = matches!(error, Error::UnclosedRootNode | Error::UnexpectedEndOfStream);
    let end = content.trim_end().len().saturating_sub(1);
    let at = column.filter(|_| !is_cut).map_or(end, |(at, _)| line + at);
    let cause = error.to_string().replace(&format!(" at {position}"), "");
    let cause = String::from_iter(cause.chars().take(200)).replace(char::is_control, " ");
    source.text(at..(at + 1).min(content.len())).error(
        format!("the XML is malformed: {cause}"),
        "the file may be cut short or damaged; export or download it again",
    )
}

/// Refuses what would make the parser slow, or a walk over the elements deep.
fn check_shape(source: &Arc<Source>) -> Read<()> {
    let text = source.content.as_str();
    // For each open element, the namespaces in force.
    let mut open = Vec::<usize>::new();
    let mut at = 0;
    while let Some(start) = text[at..].find('<').map(|offset| at + offset) {
        let rest = &text[start..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">")];
        if let Some((opener, closer)) = opaque.iter().find(|pair| rest.starts_with(pair.0)) {
            let inner = start + opener.len();
            at = text[inner..].find(closer).map_or(text.len(), |length| inner + length);
            continue;
        }
        let mut quote = None;
        let mut attributes = 0;
        let length = rest.find(|letter: char| {
            match quote {
                None if matches!(letter, '"' | '\'') => {
                    (quote, attributes) = (Some(letter), attributes + 1)
                }
                Some(opener) if opener == letter => quote = None,
                _ => {}
            }
            quote.is_none() && letter == '>'
        });
        let tag = &rest[..length.unwrap_or(rest.len())];
        at = start + tag.len();
        let namespaces = open.last().unwrap_or(&0) + tag.matches("xmlns").count();
        if tag.starts_with("</") {
            open.pop();
        } else if !tag.ends_with('/') {
            open.push(namespaces);
        }
        if open.len() > MAX_DEPTH || attributes.max(namespaces) > MAX_ATTRIBUTES {
            let message = format!(
                "this element is past the limit of {MAX_DEPTH} levels, or of {MAX_ATTRIBUTES} attributes or namespaces"
            );
            let mend = "check that the tags before it are closed; name the parts of a long formula by rules";
            return Err(source.text(start..start + 1).error(message, mend));
        }
    }
    Ok(())
}

/// The decimal that `text` spells, without a plus sign.
pub fn decimal(text: &str) -> Option<&str> {
    let is_plain = text.bytes().all(|b| b.is_ascii_digit() || b"+-.eE".contains(&b));
    (is_plain && text.parse::<f64>().is_ok()).then(|| text.trim_start_matches('+'))
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn namespace(self) -> &'a str {
        self.node.tag_name().namespace().unwrap_or("")
    }

    /// The elements directly within it, of any namespace.
    pub fn all_children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// Its parts, which must have the `known` names. Notes and what packages add are passed over.
    pub fn parts(self, known: &[&str]) -> Read<Vec<Self>> {
        let mut parts = Vec::new();
        for child in self.all_children() {
            let name = child.name();
            let is_package =
                child.namespace() != self.namespace() && child.namespace().contains("/level3/");
            if is_package || matches!(name, "notes" | "annotation") {
                continue;
            }
            if !known.contains(&name) {
                let message = format!("SBML has no <{name}> within <{}>", self.name());
                return Err(
                    child.error(message, crate::model::suggestion(name, known.iter().copied()))
                );
            }
            parts.push(child);
        }
        Ok(parts)
    }

    /// The runs of text between its child elements, trimmed.
    pub fn texts(self) -> Vec<String> {
        let mut runs = vec![String::new()];
        for node in self.node.children() {
            match runs.last_mut() {
                Some(run) if node.is_text() => *run += node.text().unwrap_or(""),
                _ if node.is_element() => runs.push(String::new()),
                _ => {}
            }
        }
        runs.iter().map(|run| run.trim().into()).collect()
    }

    /// An attribute of its own, and not of a package.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let is_own = |space: Option<&str>| space.is_none_or(|space| space == self.namespace());
        let mut attributes = self.node.attributes();
        let found = attributes.find(|found| found.name() == name && is_own(found.namespace()));
        found.map(|found| found.value().trim())
    }

    pub fn required(self, name: &str) -> Read<&'a str> {
        self.attribute(name).ok_or_else(|| {
            self.error(format!("this <{}> has no `{name}`", self.name()), "add that attribute")
        })
    }

    /// The prefix and namespace of each package that the model cannot do without.
    pub fn required_packages(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let required = self.node.attributes().filter(|found| {
            found.name() == "required" && !matches!(found.value().trim(), "false" | "0")
        });
        let spaces = required.filter_map(|found| found.namespace());
        spaces.map(move |space| (self.node.lookup_prefix(space).unwrap_or(space), space))
    }

    pub fn flag(self, name: &str) -> Read<Option<bool>> {
        match self.attribute(name) {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(_) => {
                Err(self
                    .error(format!("`{name}` is neither true nor false"), "write one of the two"))
            }
        }
    }

    /// A finite number. Infinity and NaN count as no value.
    pub fn number(self, name: &str) -> Read<Option<&'a str>> {
        match self.attribute(name) {
            None | Some("INF" | "-INF" | "+INF" | "NaN") => Ok(None),
            Some(text) => decimal(text).map(Some).ok_or_else(|| {
                self.error(
                    format!("`{name}` is not a number"),
                    "write a decimal with a point, such as 0.5",
                )
            }),
        }
    }

    /// The name in its start tag.
    pub fn place(self) -> Text {
        let start = self.xml.skipped + self.node.range().start;
        self.xml.source.text(start..start + 1 + self.name().len())
    }

    pub fn error(self, message: impl Into<String>, mend: impl Into<String>) -> InputError {
        self.place().error(message, mend)
    }
}
