//! Rewrites SBML's subset of MathML in the syntax of a sweep file.

use super::Read;
use super::declarations::{Declarations, SymbolId, unsupported};
use super::xml::{Element, MAX_DEPTH, decimal};
use crate::model::infix::{Infix, arcsine};
use crate::model::limits;

/// The value that SBML Level 3 gives Avogadro's number.
const AVOGADRO: &str = "6.02214179e23";
const UNDEFINED: &str = "(0/0)";
/// What a visit to one element counts for, in the bytes of [`limits::TRANSLATION_BYTES`].
const VISIT_BYTES: usize = 16;

/// What a formula refers to.
#[derive(Clone, Copy)]
pub enum Reference {
    Symbol(SymbolId),
    Time,
    Pi,
}

type Arguments = [(String, Infix)];

pub struct Translator<'a, 'b> {
    declared: &'b Declarations<'a>,
    /// The reaction whose local parameters are in force.
    reaction: Option<SymbolId>,
    spell: &'b mut dyn FnMut(Reference) -> String,
    work: &'b mut usize,
    depth: usize,
}

/// The formula of a `<math>`, with each reference as `spell` writes it. `work` adds up over a model.
pub fn translate<'a>(
    math: Element<'a>,
    declared: &Declarations<'a>,
    reaction: Option<SymbolId>,
    work: &mut usize,
    spell: &mut dyn FnMut(Reference) -> String,
) -> Read<String> {
    let mut translator = Translator { declared, reaction, spell, work, depth: 0 };
    Ok(translator.value(only_child(math)?, &[])?.text)
}

fn only_child(element: Element) -> Read<Element> {
    let mut children = element.all_children();
    let has_text = element.texts().iter().any(|text| !text.is_empty());
    match (children.next(), children.next()) {
        (Some(child), None) if !has_text => Ok(child),
        _ => {
            Err(element
                .error(format!("<{}> must hold one formula", element.name()), "mend its MathML"))
        }
    }
}

/// The formula that a `<semantics>` annotates, or else the element itself.
fn bare(mut element: Element) -> Element {
    while let Some(inner) = element.all_children().next().filter(|_| element.name() == "semantics")
    {
        element = inner;
    }
    element
}

/// The last word of a `<csymbol>`'s address, which says what it is.
fn meaning<'a>(csymbol: Element<'a>) -> &'a str {
    csymbol.attribute("definitionURL").and_then(|url| url.rsplit('/').next()).unwrap_or("")
}

fn number(cn: Element) -> Read<Infix> {
    let texts = cn.texts();
    let parts: Option<Vec<&str>> = texts.iter().map(|text| decimal(text)).collect();
    let is_decimal = cn.attribute("base").is_none_or(|base| base == "10");
    let text = match (cn.attribute("type").unwrap_or("real"), parts.as_deref()) {
        ("real" | "integer" | "double", Some([number])) => Some(number.to_string()),
        ("e-notation", Some([digits, power])) => {
            decimal(&format!("{digits}e{power}")).map(Into::into)
        }
        ("rational", Some([top, bottom])) => Some(format!("{top}/({bottom})")),
        _ => None,
    };
    match text.filter(|_| is_decimal) {
        Some(text) if text.starts_with('-') || text.contains('/') => Ok(Infix::loose(text)),
        Some(text) => Ok(Infix::atom(text)),
        None => Err(
            cn.error("this is not a finite decimal number", "write one such as 0.5, with a point")
        ),
    }
}

impl<'a> Translator<'a, '_> {
    fn value(&mut self, element: Element<'a>, bound: &Arguments) -> Read<Infix> {
        let element = bare(element);
        self.depth += 1;
        self.charge(element, 0)?;
        let value = match element.name() {
            "apply" => self.apply(element, bound)?,
            "piecewise" => self.piecewise(element, bound)?,
            _ => self.leaf(element, bound)?,
        };
        self.depth -= 1;
        self.charge(element, value.text.len())?;
        Ok(value)
    }

    fn charge(&mut self, element: Element, bytes: usize) -> Read<()> {
        *self.work += bytes + VISIT_BYTES;
        if bytes > limits::EXPRESSION_BYTES
            || *self.work > limits::TRANSLATION_BYTES
            || self.depth > MAX_DEPTH
        {
            let message = format!(
                "with its functions put in, this formula is past the limit of {} bytes or {MAX_DEPTH} levels",
                limits::EXPRESSION_BYTES
            );
            return Err(
                element.error(message, "name its parts by rules; a function may not call itself")
            );
        }
        Ok(())
    }

    fn leaf(&mut self, element: Element<'a>, bound: &Arguments) -> Read<Infix> {
        let reference = match element.name() {
            "cn" => return number(element),
            "ci" => {
                let id = element.texts().concat();
                if let Some((_, value)) = bound.iter().find(|argument| argument.0 == id) {
                    return Ok(value.clone());
                }
                Reference::Symbol(self.declared.find(&id, self.reaction, element)?)
            }
            "csymbol" if meaning(element) == "time" => Reference::Time,
            "csymbol" if meaning(element) == "avogadro" => return Ok(Infix::atom(AVOGADRO)),
            "pi" => Reference::Pi,
            "exponentiale" => return Ok(Infix::atom("exp(1)")),
            "true" => return Ok(Infix::atom("1")),
            "false" => return Ok(Infix::atom("0")),
            "notanumber" => return Ok(Infix::atom(UNDEFINED)),
            other => return Err(unsupported(element, &format!("<{other}> as a value"))),
        };
        Ok(Infix::atom((self.spell)(reference)))
    }

    /// Where no piece holds and there is no `<otherwise>`, the value is undefined.
    fn piecewise(&mut self, element: Element<'a>, bound: &Arguments) -> Read<Infix> {
        let parts = element.parts(&["piece", "otherwise"])?;
        let (pieces, others): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|part| part.name() == "piece");
        let mut value = match others[..] {
            [] => Infix::atom(UNDEFINED),
            [other] => self.value(only_child(other)?, bound)?,
            [_, extra, ..] => return Err(extra.error("this is given twice", "keep one of the two")),
        };
        for piece in pieces.into_iter().rev() {
            let [then, test] = Vec::from_iter(piece.all_children())[..] else {
                return Err(
                    piece.error("a <piece> holds a value and a condition", "mend its MathML")
                );
            };
            value = self.value(test, bound)?.choosing(self.value(then, bound)?, value);
            self.charge(piece, value.text.len())?;
        }
        Ok(value)
    }

    fn apply(&mut self, element: Element<'a>, bound: &Arguments) -> Read<Infix> {
        let mut children = element.all_children();
        let Some(head) = children.next().map(bare) else {
            return Err(element.error("this <apply> is empty", "mend its MathML"));
        };
        if head.name() == "csymbol" {
            let what = match meaning(head) {
                "delay" => "a delay".into(),
                other => format!("the function `{}`", other.escape_debug()),
            };
            return Err(unsupported(head, &what));
        }
        let mut qualifier = None;
        let mut operands = Vec::new();
        let mut bytes = 0;
        for child in children {
            if matches!((head.name(), child.name()), ("root", "degree") | ("log", "logbase")) {
                qualifier = Some(self.value(only_child(child)?, bound)?);
            } else {
                let operand = self.value(child, bound)?;
                bytes += operand.text.len() + 1;
                operands.push(operand);
                if bytes > limits::EXPRESSION_BYTES {
                    self.charge(child, bytes)?;
                }
            }
        }
        if head.name() == "ci" {
            return self.call(head, operands);
        }
        let count = operands.len();
        let pi = (self.spell)(Reference::Pi);
        operation(head.name(), operands, qualifier, &pi).ok_or_else(|| {
            let plural = if count == 1 { "" } else { "s" };
            unsupported(head, &format!("<{}> of {count} operand{plural}", head.name()))
        })
    }

    fn call(&mut self, head: Element<'a>, operands: Vec<Infix>) -> Read<Infix> {
        let id = head.texts().concat();
        let Some(&math) = self.declared.functions.get(id.as_str()) else {
            let message = format!("`{}` is not a declared function", id.escape_debug());
            return Err(head.error(message, "add its <functionDefinition>"));
        };
        let lambda = bare(only_child(math)?);
        let (variables, bodies): (Vec<_>, Vec<_>) =
            lambda.all_children().partition(|part| part.name() == "bvar");
        let ("lambda", [body]) = (lambda.name(), &bodies[..]) else {
            return Err(lambda.error("a function is a <lambda> with one body", "mend its MathML"));
        };
        if variables.len() != operands.len() {
            let message =
                format!("`{id}` takes {} arguments, and not {}", variables.len(), operands.len());
            return Err(head.error(message, "give one for each <bvar>"));
        }
        let names =
            variables.into_iter().map(|variable| Ok(only_child(variable)?.texts().concat()));
        let bound = Vec::from_iter(names.collect::<Read<Vec<_>>>()?.into_iter().zip(operands));
        let reaction = self.reaction.take();
        let value = self.value(*body, &bound);
        self.reaction = reaction;
        value
    }
}

fn operation(
    name: &str,
    operands: Vec<Infix>,
    qualifier: Option<Infix>,
    pi: &str,
) -> Option<Infix> {
    let chain = |operator: &str, empty: &str, operands: Vec<Infix>| {
        let all = operands.into_iter().reduce(|left, right| left.combined(operator, right));
        all.unwrap_or_else(|| Infix::atom(empty))
    };
    let comparisons =
        [("eq", "=="), ("neq", "!="), ("lt", "<"), ("leq", "<="), ("gt", ">"), ("geq", ">=")];
    if let Some((_, operator)) = comparisons.iter().find(|entry| entry.0 == name) {
        let tests =
            operands.windows(2).map(|pair| pair[0].clone().combined(operator, pair[1].clone()));
        return Some(chain("&", "1", tests.collect()));
    }
    Some(match (name, operands.len()) {
        ("plus", _) => chain("+", "0", operands),
        ("times", _) => chain("*", "1", operands),
        ("and", _) => chain("&", "1", operands),
        ("or", _) => chain("|", "0", operands),
        // Of values that are 0 or 1, inequality is the exclusive or.
        ("xor", _) => chain("!=", "0", operands.into_iter().map(Infix::true_or_false).collect()),
        ("minus", 2) => chain("-", "", operands),
        ("divide", 2) => chain("/", "", operands),
        ("power", 2) => chain("^", "", operands),
        ("min" | "max", _) => operands
            .into_iter()
            .reduce(|a, b| Infix::atom(format!("{name}({}, {})", a.text, b.text)))?,
        (_, 2) => {
            let [a, b] = <[Infix; 2]>::try_from(operands).ok()?;
            binary(name, a, b)?
        }
        ("minus", 1) => operands.into_iter().next()?.negated(),
        ("not", 1) => operands.into_iter().next()?.untrue(),
        (_, 1) => {
            let x = operands.into_iter().next()?.closed();
            Infix::loose(function(name, &x, qualifier.map(Infix::closed).as_deref(), pi)?)
        }
        _ => return None,
    })
}

fn binary(name: &str, a: Infix, b: Infix) -> Option<Infix> {
    let ratio = a.clone().combined("/", b.clone()).closed();
    let quotient = Infix::atom(format!("if({ratio} >= 0, floor({ratio}), -floor(-{ratio}))"));
    match name {
        "implies" => Some(a.untrue().combined("|", b)),
        "quotient" => Some(quotient),
        "rem" => Some(a.combined("-", b.combined("*", quotient))),
        _ => None,
    }
}

/// A function of the closed text `x`. The `qualifier` is a root's degree or a logarithm's base.
fn function(name: &str, x: &str, qualifier: Option<&str>, pi: &str) -> Option<String> {
    let of_inverse = |name: &str| function(name, &format!("(1/{x})"), None, pi);
    Some(match (name, qualifier) {
        ("root", None | Some("2")) => format!("sqrt({x})"),
        ("root", Some(degree)) => format!("{x}^(1/{degree})"),
        ("log", None | Some("10")) => format!("log10({x})"),
        ("log", Some(base)) => format!("ln({x})/ln({base})"),
        ("abs" | "exp" | "ln" | "floor" | "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh", _) => {
            format!("{name}({x})")
        }
        ("ceiling", _) => format!("-floor(-{x})"),
        ("sec", _) => format!("1/cos({x})"),
        ("csc", _) => format!("1/sin({x})"),
        ("cot", _) => format!("cos({x})/sin({x})"),
        ("sech", _) => format!("1/cosh({x})"),
        ("csch", _) => format!("1/sinh({x})"),
        ("coth", _) => format!("1/tanh({x})"),
        ("arctan", _) => format!("atan({x})"),
        ("arcsin", _) => arcsine(x),
        ("arccos", _) => format!("{pi}/2 - {}", arcsine(x)),
        ("arcsinh", _) => {
            format!("if({x} >= 0, ln({x} + sqrt({x}^2 + 1)), -ln(sqrt({x}^2 + 1) - {x}))")
        }
        ("arccosh", _) => format!("ln({x} + sqrt({x}^2 - 1))"),
        ("arctanh", _) => format!("ln((1 + {x})/(1 - {x}))/2"),
        ("arcsec", _) => of_inverse("arccos")?,
        ("arccsc", _) => of_inverse("arcsin")?,
        ("arccot", _) => of_inverse("arctan")?,
        ("arcsech", _) => of_inverse("arccosh")?,
        ("arccsch", _) => of_inverse("arcsinh")?,
        ("arccoth", _) => of_inverse("arctanh")?,
        _ => return None,
    })
}
