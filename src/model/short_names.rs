//! Sets of states in few words, for people to read. Tables and JSON keep the full names.

use super::Sweep;

/// So many states are taken in at a glance, whatever their names.
const FEW_STATES: usize = 4;
/// So are so many characters, however many states they name.
const FEW_CHARACTERS: usize = 15;
/// `S1..S2` would be no shorter than its members.
const SHORTEST_RUN: usize = 3;
const DIGITS: [[char; 10]; 2] = [
    ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'],
    ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'],
];

/// The name with its final number raised by one, as `S10` is for `S9`.
fn successor(name: &str) -> Option<String> {
    let digits = DIGITS.into_iter().find(|digits| name.ends_with(*digits))?;
    let stem = name.trim_end_matches(digits);
    let mut number = Vec::from_iter(name[stem.len()..].chars());
    let nines = number.iter().rev().take_while(|&&digit| digit == digits[9]).count();
    number.truncate(number.len() - nines);
    let last = number.pop().and_then(|last| digits.iter().position(|&digit| digit == last));
    number.push(digits[last.unwrap_or(0) + 1]);
    number.extend(std::iter::repeat_n(digits[0], nines));
    Some(stem.chars().chain(number).collect())
}

/// The names, with each run of numbered ones as `S1..S8`. A run counts by number and not by place
/// in the file, so that it can be read without the file.
fn with_runs(names: &[&str]) -> Vec<String> {
    let next = Vec::from_iter(names.iter().map(|name| {
        successor(name).and_then(|next| names.iter().position(|&other| other == next))
    }));
    let mut items = Vec::from_iter(names.iter().map(|&name| Some(name.to_owned())));
    for first in (0..names.len()).filter(|&at| !next.contains(&Some(at))) {
        let members = std::iter::successors(Some(first), |&at| next[at]);
        let run = Vec::from_iter(members.take_while(|&at| items[at].is_some()));
        if run.len() >= SHORTEST_RUN {
            run.iter().for_each(|&at| items[at] = None);
            items[first] = Some(format!("{}..{}", names[first], names[run[run.len() - 1]]));
        }
    }
    items.into_iter().flatten().collect()
}

fn short_support(states: &[String], support: &str) -> String {
    let present = Vec::from_iter(support.split('+'));
    let (known, absent): (Vec<&str>, Vec<&str>) =
        states.iter().map(String::as_str).partition(|state| present.contains(state));
    let is_short = present.len() <= FEW_STATES || support.chars().count() <= FEW_CHARACTERS;
    if is_short || known != present {
        return support.into();
    }
    // No name holds a space, so this cannot be taken for a state.
    let all = if states.iter().any(|state| state == "all") { "all states" } else { "all" };
    if absent.is_empty() {
        return all.into();
    }
    let listed = with_runs(&present).join("+");
    let excepted = format!("{all} but {}", with_runs(&absent).join(", "));
    std::cmp::min_by_key(listed, excepted, |name| name.chars().count())
}

impl Sweep {
    /// What follows the support of a stable orbit in the name of a regime.
    pub(crate) const CYCLE: &'static str = " cycle";

    /// A regime or a support for people to read. Each long support in it becomes `all`,
    /// `all but E, I` or `S1..S8+R`, whichever is shortest. Different regimes stay different.
    pub fn short_name(&self, regime: &str) -> String {
        let supports = regime.split(" | ").map(|name| {
            let support = name.strip_suffix(Self::CYCLE).unwrap_or(name);
            short_support(&self.states, support) + &name[support.len()..]
        });
        Vec::from_iter(supports).join(" | ")
    }

    /// Says in which of `ranges` each state lies, as in `u in [0, 1], v in [0, 2]`. Where the states
    /// are many, those with the same range are named together.
    pub fn describe_ranges(&self, ranges: &[String]) -> String {
        let pairs = self.states.iter().zip(ranges);
        if self.states.len() <= FEW_STATES {
            return Vec::from_iter(pairs.map(|(state, range)| format!("{state} in {range}")))
                .join(", ");
        }
        let mut groups: Vec<(Vec<&str>, &String)> = Vec::new();
        for (state, range) in pairs {
            match groups.iter_mut().find(|group| group.1 == range) {
                Some(group) => group.0.push(state),
                None => groups.push((vec![state], range)),
            }
        }
        if let [(_, range)] = groups[..] {
            return format!("every state in {range}");
        }
        let mut groups =
            Vec::from_iter(groups.iter().map(|(names, range)| (with_runs(names), range)));
        let longest = (0..groups.len()).max_by_key(|&at| groups[at].0.len());
        if let Some(at) = longest.filter(|&at| groups[at].0.len() > FEW_STATES) {
            let (_, range) = groups.remove(at);
            groups.push((vec!["every other state".into()], range));
        }
        let parts = groups.iter().map(|(names, range)| format!("{} in {range}", names.join(", ")));
        Vec::from_iter(parts).join("; ")
    }
}
