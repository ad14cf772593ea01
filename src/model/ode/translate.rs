//! Rewrites an XPPAUT formula in the syntax of a sweep file.
//!
//! XPPAUT has three levels, each read left to right: `+ - |`, then `* / &` with the signs, and then
//! `^` with the comparisons. So `2^3^2` is 64, and `2*3>5` is 0.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Read;
use super::declarations::{Declarations, Function, unsupported};
use crate::algebra::rational;
use crate::expr::{Formula, spelling};
use crate::model::infix::{Infix, arcsine};
use crate::model::source::Text;
use crate::model::{InputError, limits, spec};

/// Brackets and calls within one another.
const MAX_DEPTH: usize = 100;
/// The name of the index within a `sum`.
const INDEX: &str = "i'";
const LEVELS: [&[&str]; 3] =
    [&["+", "-", "|"], &["*", "/", "&"], &["**", "^", "<=", ">=", "==", "!=", "<", ">"]];
const SAME_NAME: [&str; 13] = [
    "abs", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "exp", "ln", "log", "log10", "sqrt",
];

/// The formula, and the declared names that it uses.
pub struct Translation<'a> {
    pub text: String,
    pub names: Vec<&'a str>,
}

pub struct Translator<'a> {
    /// Each declared name by its lower case.
    spellings: FxHashMap<String, &'a str>,
    functions: FxHashMap<String, &'a Function>,
    declared: &'a Declarations,
    /// The names that `shift` steps through: states and then fixed quantities, or else parameters.
    orders: [Vec<&'a str>; 2],
    /// The parameters whose values have shaped a formula, as the end of a sum does.
    pub counts: RefCell<FxHashSet<String>>,
    work: Cell<usize>,
}

impl<'a> Translator<'a> {
    pub fn new(spellings: FxHashMap<String, &'a str>, declared: &'a Declarations) -> Self {
        let functions = declared.functions.iter();
        let functions =
            functions.map(|function| (function.name.value.to_lowercase(), function)).collect();
        let variables = spec::names(&declared.equations).chain(spec::names(&declared.fixed));
        let mut constants = Vec::from_iter(declared.parameters.iter().chain(&declared.derived));
        constants.sort_by_cached_key(|entry| entry.name.line());
        let constants = constants.into_iter().map(|entry| entry.name.value.as_str());
        let orders = [variables.collect(), constants.collect()];
        Self {
            spellings,
            functions,
            declared,
            orders,
            counts: RefCell::default(),
            work: Cell::new(0),
        }
    }

    /// With `known`, a name that is not declared is an error here and not later.
    pub fn translate(&self, formula: &Text, known: bool) -> Read<Translation<'a>> {
        let mut names = Vec::new();
        let text = Reader {
            translator: self,
            formula,
            at: 0,
            depth: 0,
            bound: &[],
            known,
            names: &mut names,
        }
        .whole()?
        .text;
        Ok(Translation { text, names })
    }
}

struct Reader<'a, 'b> {
    translator: &'b Translator<'a>,
    formula: &'b Text,
    at: usize,
    depth: usize,
    /// The arguments of the function whose body this is.
    bound: &'b [(&'b str, Infix)],
    known: bool,
    names: &'b mut Vec<&'a str>,
}

impl Reader<'_, '_> {
    fn rest(&mut self) -> &str {
        let rest = self.formula.value[self.at..]
            .trim_start_matches(|c: char| c.is_whitespace() || c == '\\');
        self.at = self.formula.value.len() - rest.len();
        rest
    }

    fn eat(&mut self, word: &str) -> bool {
        let found =
            self.rest().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn error(&mut self, message: impl Into<String>, mend: &str) -> InputError {
        let width = self.rest().chars().next().map_or(0, char::len_utf8);
        self.formula.part(self.at..self.at + width).error(message, mend)
    }

    fn expect(&mut self, word: &str) -> Read<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self
                .error(format!("`{word}` is expected here"), "check the operators and brackets"))
        }
    }

    fn checked(&mut self, value: Infix, added: usize) -> Read<Infix> {
        let work = &self.translator.work;
        work.set(work.get() + added + 64);
        if value.text.len() > limits::EXPRESSION_BYTES
            || work.get() > limits::TRANSLATION_BYTES
            || self.depth > MAX_DEPTH
        {
            let message = format!(
                "with its functions put in, this formula is past the limit of {} bytes or {MAX_DEPTH} levels",
                limits::EXPRESSION_BYTES
            );
            return Err(self.error(
                message,
                "name its parts as fixed quantities; a function may not call itself",
            ));
        }
        Ok(value)
    }

    fn whole(&mut self) -> Read<Infix> {
        let value = self.chain(0)?;
        if self.rest().is_empty() {
            Ok(value)
        } else {
            Err(self.error(
                "an operator is expected here",
                "multiplication is never implied; check the brackets too",
            ))
        }
    }

    fn chain(&mut self, level: usize) -> Read<Infix> {
        let mut value = self.operand(level)?;
        while let Some(operator) = LEVELS[level].iter().find(|operator| self.eat(operator)) {
            let right = self.operand(level)?;
            let added = right.text.len()
                + if level == 2 || matches!(*operator, "&" | "|") { value.text.len() } else { 0 };
            value = self.checked(
                value.combined(if *operator == "**" { "^" } else { operator }, right),
                added,
            )?;
        }
        Ok(value)
    }

    /// Only at the start of a product does XPPAUT take a sign. Elsewhere it has one possible meaning.
    fn operand(&mut self, level: usize) -> Read<Infix> {
        if level == 0 {
            return self.chain(1);
        }
        let negative = !self.eat("+") && self.eat("-");
        let value = if level == 1 { self.chain(2)? } else { self.atom()? };
        Ok(if negative { value.negated() } else { value })
    }

    fn bracketed(&mut self) -> Read<Vec<Infix>> {
        self.expect("(")?;
        self.depth += 1;
        self.checked(Infix::atom(String::new()), 0)?;
        let mut values = vec![self.chain(0)?];
        while self.eat(",") {
            values.push(self.chain(0)?);
        }
        self.depth -= 1;
        self.expect(")").map(|()| values)
    }

    fn single(&mut self) -> Read<Infix> {
        let values: Result<[Infix; 1], _> = self.bracketed()?.try_into();
        values
            .map(|[value]| value)
            .map_err(|_| self.error("a comma stands in these brackets", "decimals take a point"))
    }

    fn atom(&mut self) -> Read<Infix> {
        let rest = self.rest();
        let length =
            |text: &str, test: fn(char) -> bool| text.find(|c| !test(c)).unwrap_or(text.len());
        if rest.starts_with('(') {
            return self.single();
        }
        let mut end = length(rest, |c| c.is_ascii_digit() || c == '.');
        let is_number = end > 0;
        if let Some(exponent) = rest[end..].strip_prefix(['e', 'E']).filter(|_| is_number) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            end = rest.len() - digits.len() + length(digits, |c| c.is_ascii_digit());
        } else if !is_number {
            end = length(rest, |c| c.is_alphanumeric() || c == '_');
        }
        if rest.get(..INDEX.len()).is_some_and(|start| start.eq_ignore_ascii_case(INDEX)) {
            end = INDEX.len();
        }
        let word = spelling(&rest[..end]);
        let span = self.at..self.at + end;
        self.at += end;
        match word {
            word if word.is_empty() => {
                Err(self.error("a number, a name or `(` is expected here", "add the missing term"))
            }
            word if is_number => Ok(Infix::atom(word)),
            word if self.rest().starts_with(['(', '{']) => self.call(&word.to_lowercase(), span),
            word => self.name(word, span),
        }
    }

    fn name(&mut self, word: String, span: Range<usize>) -> Read<Infix> {
        let lower = word.to_lowercase();
        if let Some((_, value)) = self.bound.iter().find(|argument| argument.0 == lower) {
            return self.checked(value.clone(), value.text.len());
        }
        match self.translator.spellings.get(&lower) {
            Some(&declared) => {
                self.names.push(declared);
                Ok(Infix::atom(declared))
            }
            None if lower == "pi" || lower == "t" => Ok(Infix::atom(lower)),
            None if lower == INDEX => Err(self
                .formula
                .part(span)
                .error("`i'` stands outside a sum", "write sum(1, 5)of(...)")),
            None if self.known => Err(self
                .formula
                .part(span)
                .error(format!("`{word}` is not declared"), "declare it")),
            None => Ok(Infix::atom(word)),
        }
    }

    fn call(&mut self, name: &str, span: Range<usize>) -> Read<Infix> {
        let place = |reader: &Self| reader.formula.part(span.clone());
        let refused = match name {
            _ if self.translator.functions.contains_key(name) => None,
            "delay" | "del_shft" => Some("a delay".into()),
            "ran" | "normal" | "poisson" => Some(format!("noise ({name})")),
            "sum" => return self.sum(&place(self)),
            "shift" => return self.shift(&place(self)),
            "ishift" => Some(format!("an array operation ({name})")),
            "int" => Some("an integral equation (volterra)".into()),
            "erf" | "erfc" | "lgamma" | "besselj" | "bessely" | "besseli" => {
                Some(format!("the function `{name}`"))
            }
            _ => None::<String>,
        };
        if let Some(what) = refused {
            return Err(unsupported(&place(self), &what));
        }
        if name == "if" {
            let test = self.single()?;
            let then = self.expect("then").and_then(|()| self.single())?;
            let other = self.expect("else").and_then(|()| self.single())?;
            let value = test.choosing(then, other);
            let added = value.text.len();
            return self.checked(value, added);
        }
        let arguments = self.bracketed()?;
        let value = match self.translator.functions.get(name) {
            Some(function) if function.arguments.len() == arguments.len() => {
                let index = self.bound.iter().filter(|argument| argument.0 == INDEX).cloned();
                let own = function.arguments.iter().map(String::as_str).zip(arguments);
                let bound = Vec::from_iter(own.chain(index));
                self.depth += 1;
                let value = Reader {
                    formula: &function.body,
                    at: 0,
                    bound: &bound,
                    names: self.names,
                    ..*self
                }
                .whole();
                self.depth -= 1;
                Some(value?)
            }
            Some(_) => None,
            // `not` is a prefix with the rank of a sign, so a power after it is part of its operand.
            None if name == "not"
                && LEVELS[2].iter().any(|operator| self.rest().starts_with(operator)) =>
            {
                return Err(self.error(
                    "`not` takes this into its operand in XPPAUT",
                    "add brackets to say what is meant",
                ));
            }
            None => builtin(name, arguments),
        };
        let value = value.ok_or_else(|| {
            place(self).error(
                format!("`{name}` is not a known function of so many arguments"),
                "declare it as f(x)=..., or write * to multiply",
            )
        })?;
        let added = value.text.len();
        self.checked(value, added)
    }

    fn pair(&mut self, place: &Text) -> Read<[Infix; 2]> {
        let message = || format!("`{}` takes two arguments", place.value);
        self.bracketed()?.try_into().map_err(|_| place.error(message(), "check the commas"))
    }

    /// A count or an offset, cut to a whole number as XPPAUT does.
    fn whole_number(&self, value: &Infix, place: &Text) -> Read<i64> {
        let translator = self.translator;
        let parameter = |name: &str| {
            translator.work.set(translator.work.get() + translator.declared.parameters.len());
            let entry = spec::find(&translator.declared.parameters, name)?;
            translator.counts.borrow_mut().insert(name.into());
            entry.value.formula().ok()?.value(|_| None)
        };
        let number = Formula::parse(&value.text).ok().and_then(|formula| formula.value(parameter));
        let whole = number.and_then(|number| rational::to_integer(&number.trunc().into()));
        let what = format!("a `{}` over anything but numbers and plain parameters", place.value);
        whole.filter(|whole| i32::try_from(*whole).is_ok()).ok_or_else(|| unsupported(place, &what))
    }

    /// `sum(first, last)of(term)`, written out.
    fn sum(&mut self, place: &Text) -> Read<Infix> {
        // XPPAUT has one index, which an inner sum overwrites.
        if self.bound.iter().any(|argument| argument.0 == INDEX) {
            return Err(unsupported(place, "a sum within a sum"));
        }
        let [first, last] = self.pair(place)?;
        let first = self.whole_number(&first, place)?;
        let last = self.whole_number(&last, place)?;
        self.expect("of")?;
        let start = self.at;
        let mut sum = Infix::atom("0");
        // An empty sum is still read once, to find its end.
        for index in first..=last.max(first) {
            let mut bound = vec![(INDEX, Infix::atom(format!("({index})")))];
            bound.extend(self.bound.iter().cloned());
            let copied = bound.iter().map(|argument| argument.1.text.len()).sum::<usize>();
            let mut reader = Reader { at: start, bound: &bound, names: self.names, ..*self };
            let term = reader.single()?;
            self.at = reader.at;
            let added = term.text.len() + copied + self.at - start;
            sum =
                self.checked(if index == first { term } else { sum.combined("+", term) }, added)?;
        }
        Ok(if last < first { Infix::atom("0") } else { sum })
    }

    /// `shift(name, offset)`: what was declared so many places after `name`.
    fn shift(&mut self, place: &Text) -> Read<Infix> {
        let [name, offset] = self.pair(place)?;
        let offset = self.whole_number(&offset, place)?;
        let orders = &self.translator.orders;
        let found = orders.iter().find_map(|order| {
            let at = order.iter().position(|known| *known == name.text)?;
            order.get(at.checked_add_signed(offset as isize)?).copied()
        });
        let Some(target) = found else {
            let message = format!("nothing is declared {offset} places after `{}`", name.text);
            return Err(place.error(message, "keep the offset within the array"));
        };
        self.names.push(target);
        self.checked(Infix::atom(target), orders[0].len() + orders[1].len())
    }
}

fn builtin(name: &str, arguments: Vec<Infix>) -> Option<Infix> {
    let texts: Vec<String> = arguments.iter().map(|argument| argument.clone().closed()).collect();
    Some(Infix::atom(match (name, texts.as_slice()) {
        ("not", [_]) => return arguments.into_iter().next().map(Infix::untrue),
        ("flr", [x]) => format!("floor({x})"),
        ("mod", [a, b]) => format!("mod({a}, {b})"),
        ("heav", [x]) => format!("heaviside({x})"),
        ("sign", [x]) => format!("if({x} > 0, 1, if({x} < 0, -1, 0))"),
        ("asin", [x]) => format!("({})", arcsine(x)),
        ("acos", [x]) => format!("(pi/2 - {})", arcsine(x)),
        ("atan2", [y, x]) => {
            format!(
                "if({x} > 0, atan({y}/{x}), if({y} > 0, pi/2 - atan({x}/{y}), if({y} < 0, -pi/2 - atan({x}/{y}), if({x} < 0, pi, 0))))"
            )
        }
        ("min" | "max", [a, b]) => format!("{name}({a}, {b})"),
        (_, [x]) if SAME_NAME.contains(&name) => format!("{name}({x})"),
        _ => return None,
    }))
}
