//! XPPAUT's first format: a count, the names, and then one right-hand side for each name in turn.

use super::Read;
use super::declarations::{Declarations, Function, first_word, list, unsupported};
use crate::model::names;
use crate::model::source::Text;
use crate::model::spec::Entry;

/// The most arguments that XPPAUT gives a function.
const MAX_ARGUMENTS: u8 = 20;

/// Reads the `lines` after the `count` of states and auxiliary quantities. A command is its first letter.
pub fn read(count: &Text, lines: impl Iterator<Item = Text>) -> Read<Declarations> {
    let mut declared = Declarations::default();
    let [mut states, mut fixed, mut auxiliaries, mut formulas] =
        [(); 4].map(|()| Vec::<Text>::new());
    for line in lines {
        let (word, rest) = first_word(&line);
        let names = || list(&rest).map(|entries| entries.into_iter().map(|entry| entry.name));
        match word.value.as_bytes()[0].to_ascii_lowercase() {
            b'd' => break,
            b'v' => {
                states.extend(names()?);
                list(&rest)?.into_iter().for_each(|entry| declared.add_initial(entry));
            }
            b'p' | b'n' => {
                list(&rest)?.into_iter().try_for_each(|entry| declared.add_parameter(entry))?
            }
            b'f' => fixed.extend(names()?),
            b'a' => auxiliaries.extend(names()?),
            b'o' => formulas.push(rest),
            b'u' => declared.functions.push(function(&rest)?),
            b'w' => declared.add_noises(&rest)?,
            b'@' => declared.read_options(&line)?,
            b'b' | b'c' | b'x' | b's' | b'h' => {}
            b'i' | b'k' => return Err(unsupported(&word, "an integral equation (volterra)")),
            b'm' | b'r' => return Err(unsupported(&word, "noise (a markov chain)")),
            b't' => return Err(unsupported(&word, "a table")),
            b'g' => return Err(unsupported(&word, "a reset at an event (global)")),
            _ => declared.skip(&line),
        }
    }
    let counted = count.value.parse::<usize>().unwrap_or(0);
    if counted < states.len() || formulas.len() != counted + fixed.len() {
        let message = format!(
            "this count, {} variables and {} fixed quantities do not fit {} right-hand sides",
            states.len(),
            fixed.len(),
            formulas.len()
        );
        return Err(count.error(
            message,
            "count the variables and the auxiliary quantities, and give each name an `ode` line",
        ));
    }
    let mut formulas = formulas.into_iter();
    let mut paired = |names: Vec<Text>| {
        Vec::from_iter(
            names.into_iter().zip(&mut formulas).map(|(name, value)| Entry { name, value }),
        )
    };
    let unnamed = (auxiliaries.len()..counted - states.len())
        .map(|at| count.rewritten(format!("aux{}", at + 1)));
    auxiliaries.extend(unnamed);
    declared.equations = paired(states);
    declared.fixed = paired(fixed);
    declared.auxiliaries = paired(auxiliaries);
    Ok(declared)
}

/// Reads `name count formula`, whose arguments are `arg1`, `arg2` and so on.
fn function(text: &Text) -> Read<Function> {
    let (name, rest) = first_word(text);
    let (count, body) = first_word(&rest);
    let Some(count) = count.value.parse::<u8>().ok().filter(|&count| count <= MAX_ARGUMENTS) else {
        return Err(text.error(
            "the number of arguments is expected after the name",
            "write user f 2 arg1*arg2",
        ));
    };
    let arguments = (1..=count).map(|at| format!("arg{at}")).collect();
    Ok(Function { name: names::name(&name)?, arguments, body })
}
