//! Parses tokens to a [`Formula`] by recursive descent, with a limit on the depth.

use std::ops::Range;

use super::lexer::{Token, tokens};
use super::{BUILTINS, Builtin, Formula, Operator, SyntaxError, Term};
use crate::algebra::rational;

/// The deepest nesting of brackets, signs and powers.
const MAX_NESTING: usize = 200;

type Parsed<T = ()> = Result<T, SyntaxError>;

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Range<usize>)>,
    at: usize,
    depth: usize,
    terms: Vec<(Term, Range<usize>)>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let mut parser = Parser { text, tokens: tokens(text)?, at: 0, depth: 0, terms: Vec::new() };
        parser.sum()?;
        match parser.peek() {
            Token::End => Ok(Self(parser.terms)),
            _ => Err(parser.unexpected()),
        }
    }
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.at].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.at].1.clone()
    }

    /// Moves on, and returns the span of the token that was passed.
    fn advance(&mut self) -> Range<usize> {
        let span = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    fn chain(&mut self, operators: [Operator; 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        operand(self)?;
        while let Token::Operator(operator) = *self.peek()
            && operators.contains(&operator)
        {
            let span = self.advance();
            operand(self)?;
            self.terms.push((Term::Binary(operator), span));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.chain([Operator::Add, Operator::Sub], |parser| {
            parser.chain([Operator::Mul, Operator::Div], Self::signed)
        })
    }

    fn signed(&mut self) -> Parsed {
        if self.depth > MAX_NESTING {
            let message = format!("the expression is nested more than {MAX_NESTING} deep");
            return Err(SyntaxError::new(
                self.span(),
                message,
                "name its inner parts in [definitions]",
            ));
        }
        self.depth += 1;
        match *self.peek() {
            Token::Operator(sign @ (Operator::Add | Operator::Sub)) => {
                let span = self.advance();
                self.signed()?;
                self.terms.extend((sign == Operator::Sub).then_some((Term::Neg, span)));
            }
            _ => self.power()?,
        }
        self.depth -= 1;
        Ok(())
    }

    fn power(&mut self) -> Parsed {
        self.atom()?;
        let span = match self.peek().clone() {
            Token::Operator(Operator::Pow) => {
                let span = self.advance();
                self.signed()?;
                span
            }
            Token::Superscript(value) => {
                let span = self.advance();
                let negative = rational::is_negative(&value);
                self.terms
                    .push((Term::Number(if negative { -value } else { value }), span.clone()));
                self.terms.extend(negative.then_some((Term::Neg, span.clone())));
                span
            }
            _ => return Ok(()),
        };
        self.terms.push((Term::Binary(Operator::Pow), span));
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let token = self.peek().clone();
        let span = self.advance();
        match token {
            Token::Number(value) => self.terms.push((Term::Number(value), span)),
            Token::Name(name) if matches!(self.peek(), Token::Open(_)) => self.call(name, span)?,
            Token::Name(name) => self.terms.push((Term::Name(name), span)),
            Token::Open(closer) => {
                self.sum()?;
                self.close(closer, span)?;
            }
            Token::End if self.tokens.len() == 1 => {
                return Err(SyntaxError::new(
                    span,
                    "the expression is empty",
                    "write a number or a formula",
                ));
            }
            Token::End => {
                return Err(SyntaxError::new(
                    span,
                    "the expression ends too soon",
                    "add the missing term",
                ));
            }
            _ => {
                let message = format!(
                    "expected a number, a name or `(`, found `{}`",
                    &self.text[span.clone()]
                );
                return Err(SyntaxError::new(
                    span,
                    message,
                    "add the missing term, or remove this",
                ));
            }
        }
        Ok(())
    }

    fn close(&mut self, closer: char, opened: Range<usize>) -> Parsed {
        match *self.peek() {
            Token::Close(found) if found == closer => {
                self.advance();
                Ok(())
            }
            Token::Close(_) => Err(SyntaxError::new(
                self.span(),
                "this bracket closes one of another shape",
                format!("write `{closer}`"),
            )),
            Token::End => Err(SyntaxError::new(
                opened,
                "this bracket is never closed",
                format!("add `{closer}`"),
            )),
            _ => Err(self.unexpected()),
        }
    }

    fn call(&mut self, name: String, span: Range<usize>) -> Parsed {
        let Some(&(_, mut builtin)) = BUILTINS.iter().find(|entry| entry.0 == name) else {
            return self.not_a_function(name, span);
        };
        let closer = if *self.peek() == Token::Open(']') { ']' } else { ')' };
        let opened = self.advance();
        self.sum()?;
        let mut arguments = 1;
        if let Builtin::If { .. } = builtin {
            let Token::Compare { less, strict } = *self.peek() else {
                return Err(SyntaxError::new(
                    self.span(),
                    "`if` needs a comparison here",
                    "write if(a > b, then, else)",
                ));
            };
            self.advance();
            self.sum()?;
            (builtin, arguments) = (Builtin::If { less, strict }, 2);
        }
        let term = Term::Call(builtin);
        while *self.peek() == Token::Comma && arguments < term.operand_count() {
            self.advance();
            self.sum()?;
            arguments += 1;
        }
        let usage = match builtin {
            Builtin::If { .. } => "if(a > b, then, else)".to_owned(),
            Builtin::Min | Builtin::Max => format!("{name}(a, b) or {name}(a, {name}(b, c))"),
            Builtin::Mod => "mod(a, b)".to_owned(),
            _ => format!("{name}(x)"),
        };
        let nests = matches!(builtin, Builtin::Min | Builtin::Max);
        let surplus = *self.peek() == Token::Comma && (nests || self.decimal_comma().is_none());
        if surplus || (arguments < term.operand_count() && matches!(self.peek(), Token::Close(_))) {
            let message = format!("`{name}` has the wrong number of arguments");
            return Err(SyntaxError::new(
                self.span(),
                message,
                format!("write {usage}, with a point in decimals"),
            ));
        }
        self.close(closer, opened)?;
        self.terms.push((term, span));
        Ok(())
    }

    fn not_a_function(&mut self, name: String, span: Range<usize>) -> Parsed {
        if let [_, (Token::Name(time), _), (Token::Close(')'), _), ..] = &self.tokens[self.at..]
            && time == "t"
            && *self.peek() == Token::Open(')')
        {
            self.at += 3;
            self.terms.push((Term::OfTime(name), span));
            return Ok(());
        }
        let lower = name.to_lowercase().replace("arc", "a");
        let is_near = |known: &str| {
            known == lower
                || (lower.len() >= 3
                    && (known.starts_with(&lower)
                        || strsim::damerau_levenshtein(known, &lower) <= 1))
        };
        let exact = BUILTINS.iter().find(|entry| entry.0 == lower);
        let product = format!("to multiply, write `{name}*(...)`");
        let mend = match exact.or_else(|| BUILTINS.iter().find(|entry| is_near(entry.0))) {
            Some((known, _)) => format!("did you mean `{known}`? Or, {product}"),
            None if ["pow", "power"].contains(&lower.as_str()) => "write a power as `x^2`".into(),
            None => product,
        };
        Err(SyntaxError::new(
            span,
            format!("`{name}` is not a function, and multiplication is never implied"),
            mend,
        ))
    }

    /// The span of a number such as `0,5` around the comma that comes next.
    fn decimal_comma(&self) -> Option<Range<usize>> {
        match &self.tokens[self.at.checked_sub(1)?..] {
            [(Token::Number(_), a), (Token::Comma, comma), (Token::Number(_), b), ..] => {
                (a.end == comma.start && comma.end == b.start).then_some(a.start..b.end)
            }
            _ => None,
        }
    }

    /// Explains a token that stands where an operator should.
    fn unexpected(&self) -> SyntaxError {
        let found = &self.text[self.span()];
        if let Some(span) = self.decimal_comma() {
            let number = &self.text[span.clone()];
            let mut mend = format!("write a decimal point, `{}`", number.replace(',', "."));
            if number.rsplit(',').next().is_some_and(|digits| digits.len() == 3) {
                mend += &format!(", or for thousands no separator, `{}`", number.replace(',', ""));
            }
            return SyntaxError::new(span, format!("`{number}` has a decimal comma"), mend);
        }
        let (before, previous) = &self.tokens[self.at.saturating_sub(1)];
        let previous = &self.text[previous.clone()];
        let (message, mend) = match self.peek() {
            Token::Number(_) if matches!(before, Token::Number(_)) => (
                format!("`{found}` follows another number"),
                "write one number, without spaces or separators".into(),
            ),
            Token::Number(_) | Token::Name(_) | Token::Open(_)
                if BUILTINS.iter().any(|entry| entry.0 == previous) =>
            {
                (format!("`{previous}` needs brackets"), format!("write `{previous}(...)`"))
            }
            Token::Number(_) | Token::Name(_) | Token::Open(_) => (
                "an operator is missing: multiplication is never implied".into(),
                format!("write `{previous}*{found}`"),
            ),
            Token::Compare { .. } => {
                ("a comparison stands outside `if`".into(), "write if(a > b, then, else)".into())
            }
            Token::Close(_) => {
                ("this bracket was never opened".into(), "remove it, or add its partner".into())
            }
            Token::Comma => (
                "a comma stands outside a function".into(),
                "remove it; decimals take a point".into(),
            ),
            _ => (format!("`{found}` is ambiguous here"), "add brackets, as in (x^2)^3".into()),
        };
        SyntaxError::new(self.span(), message, mend)
    }
}
