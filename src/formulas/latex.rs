//! A formula as LaTeX.

use crate::algebra::rational;
use crate::enclosure::Func;
use crate::expr::{BUILTINS, Builtin, Formula, Operator, Term};

/// The letters that LaTeX has a command for, each with its name.
const GREEK: [(char, &str); 34] = [
    ('α', "alpha"),
    ('β', "beta"),
    ('γ', "gamma"),
    ('δ', "delta"),
    ('ε', "epsilon"),
    ('ζ', "zeta"),
    ('η', "eta"),
    ('θ', "theta"),
    ('ι', "iota"),
    ('κ', "kappa"),
    ('λ', "lambda"),
    ('μ', "mu"),
    ('ν', "nu"),
    ('ξ', "xi"),
    ('π', "pi"),
    ('ρ', "rho"),
    ('σ', "sigma"),
    ('τ', "tau"),
    ('υ', "upsilon"),
    ('φ', "phi"),
    ('χ', "chi"),
    ('ψ', "psi"),
    ('ω', "omega"),
    ('Γ', "Gamma"),
    ('Δ', "Delta"),
    ('Θ', "Theta"),
    ('Λ', "Lambda"),
    ('Ξ', "Xi"),
    ('Π', "Pi"),
    ('Σ', "Sigma"),
    ('Υ', "Upsilon"),
    ('Φ', "Phi"),
    ('Ψ', "Psi"),
    ('Ω', "Omega"),
];

/// How tightly text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Signed,
    Product,
    Atom,
}

fn word(text: &str) -> String {
    match GREEK.iter().find(|(letter, name)| *name == text || text.chars().eq([*letter])) {
        Some((_, name)) => format!("\\{name}"),
        None if text.chars().count() == 1 && text != "_"
            || text.bytes().all(|b| b.is_ascii_digit()) =>
        {
            text.into()
        }
        None => format!("\\mathrm{{{}}}", text.replace('_', "\\_")),
    }
}

/// What follows an underscore is a subscript, and so are final digits.
fn name(text: &str) -> String {
    let plain = |letter: char| match letter {
        '₀'..='₉' => char::from_digit(letter as u32 - '₀' as u32, 10).unwrap_or(letter),
        _ => letter,
    };
    let text = String::from_iter(text.chars().map(plain));
    let numbered =
        text.split_at(text.trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    match text.split_once('_').unwrap_or(numbered) {
        ("", _) | (_, "") => word(&text),
        (stem, subscript) => format!("{}_{{{}}}", word(stem), word(subscript)),
    }
}

fn grouped((text, binding): (String, Binding), least: Binding) -> String {
    if binding < least { format!("\\left({text}\\right)") } else { text }
}

/// A formula or a name, as a sweep file has them, in LaTeX's mathematics. `None` if it is neither.
pub fn latex(formula: &str) -> Option<String> {
    use Binding::{Atom, Product, Signed, Sum};
    let mut stack: Vec<(String, Binding)> = Vec::new();
    for (term, _) in Formula::parse(formula).ok()?.terms() {
        let mut operands = stack.split_off(stack.len() - term.operand_count()).into_iter();
        let leading = operands.as_slice().first().map_or(Atom, |operand| operand.1);
        let mut next =
            |least| operands.next().map_or(String::new(), |operand| grouped(operand, least));
        stack.push(match term {
            Term::Number(value) => match rational::format(value).split_once('e') {
                Some((digits, power)) => (format!("{digits} \\cdot 10^{{{power}}}"), Product),
                None => (rational::format(value), Atom),
            },
            Term::Name(text) | Term::OfTime(text) => (name(text), Atom),
            Term::Neg => (format!("-{}", next(Product)), Signed),
            Term::Binary(Operator::Add) => (format!("{} + {}", next(Sum), next(Product)), Sum),
            Term::Binary(Operator::Sub) => (format!("{} - {}", next(Sum), next(Product)), Sum),
            Term::Binary(Operator::Mul) => {
                let left = next(Signed);
                let right = next(Product);
                let dot = if right.starts_with(|letter: char| letter.is_ascii_digit()) { " \\cdot " } else { " " };
                (left + dot + &right, if leading == Signed { Signed } else { Product })
            }
            Term::Binary(Operator::Div) => (format!("\\frac{{{}}}{{{}}}", next(Sum), next(Sum)), Product),
            Term::Binary(Operator::Pow) => (format!("{}^{{{}}}", next(Atom), next(Sum)), Product),
            Term::Call(Builtin::Smooth(Func::Sqrt)) => (format!("\\sqrt{{{}}}", next(Sum)), Atom),
            Term::Call(Builtin::If { less, strict }) => {
                let sign = ["\\ge", ">", "\\le", "<"][2 * usize::from(*less) + usize::from(*strict)];
                let [a, b, then, other] = [(); 4].map(|()| next(Sum));
                (format!("\\begin{{cases}} {then} & {a} {sign} {b} \\\\ {other} & \\text{{otherwise}} \\end{{cases}}"), Sum)
            }
            Term::Call(builtin) => {
                let function = BUILTINS.iter().find(|entry| entry.1 == *builtin)?.0;
                let arguments = Vec::from_iter((0..term.operand_count()).map(|_| next(Sum))).join(", ");
                (format!("\\operatorname{{{function}}}\\left({arguments}\\right)"), Atom)
            }
        });
    }
    stack.pop().map(|whole| whole.0)
}
