//! From one piece's triangular systems to their formulas.

use super::fraction::Fraction;
use super::thresholds::Place;
use super::writer::Writer;
use super::{Family, Given, Invasion};
use crate::algebra::{Budgeted, OverBudget, Poly, Ring, StateSet};
use crate::expr::{Formula, Id, Tape};
use crate::model::{Infix, Sweep, Switch, System};
use crate::solve::{Families, Levels};

/// An earlier state's formula is put in as long as the result has no more terms than this, or than it had.
const SHORT: usize = 10;
/// Coefficient operations for the thresholds of one family, which may be left out.
const THRESHOLD_BUDGET: u64 = 2_000_000;
/// The longest expression of parameters that is spelt out.
const MAX_SPELT: usize = 2000;

/// The formula as a sweep file prints it.
pub fn tidy(infix: Infix) -> String {
    Formula::parse(&infix.text).map_or(infix.text, |formula| formula.to_string())
}

pub fn written(
    piece: &Families,
    sweep: &Sweep,
    system: &System,
    symbols: &[String],
    ring: &Ring,
) -> Budgeted<Vec<Family>> {
    let graph = &piece.piece.graph;
    let names = Vec::from_iter(sweep.states().iter().chain(symbols).map(String::as_str));
    let spelt = |&id: &Id| {
        Formula::within(graph, id, &names, MAX_SPELT)
            .map(|formula| Infix::of(&formula))
            .ok_or(OverBudget)
    };
    let usual = sweep
        .states()
        .iter()
        .map(|_| 1.0)
        .chain(symbols.iter().map(|name| sweep.usual_value(name)));
    let variables = Tape::new(graph, &piece.variables);
    let mut ranges = variables.values(&system.everywhere());
    ranges.iter_mut().zip(&sweep.domain).for_each(|(range, bounds)| *range = bounds.nearest());
    let writer = Writer {
        ring,
        states: system.states,
        texts: piece.variables.iter().map(spelt).collect::<Budgeted<_>>()?,
        values: variables.values(&Vec::from_iter(usual)),
        ranges,
    };
    let condition = |switch: &Switch| {
        spelt(&switch.test).map(|test| tidy(if switch.positive { test } else { test.with_minus() }))
    };
    let conditions: Vec<String> =
        piece.piece.switches.iter().map(condition).collect::<Budgeted<_>>()?;
    let rates = Vec::from_iter(
        piece
            .factors
            .iter()
            .map(|[top, bottom]| Fraction { top: top.clone(), bottom: bottom.clone() }),
    );
    let mut families = Vec::new();
    for levels in &piece.all {
        let Some(Solved { ways, known, absent }) = solve(levels, sweep, &writer)? else { continue };
        let mut family = Family {
            support: sweep.support_name(StateSet::first(system.states) - absent),
            states: Vec::new(),
            conditions: conditions.clone(),
            invasions: Vec::new(),
            r0: None,
            r0_conditions: Vec::new(),
            omissions: Vec::new(),
        };
        let ring = Ring::with_budget(THRESHOLD_BUDGET);
        let writer = Writer {
            ring: &ring,
            texts: writer.texts.clone(),
            values: writer.values.clone(),
            ranges: writer.ranges.clone(),
            ..writer
        };
        add_thresholds(
            &mut family,
            &Place { writer: &writer, known: &known },
            &rates,
            absent,
            sweep,
        );
        families.extend(ways.into_iter().map(|states| Family { states, ..family.clone() }));
    }
    Ok(families)
}

struct Solved {
    /// The states' formulas, for each choice of the quadratics' roots.
    ways: Vec<Vec<(String, Given)>>,
    /// The states whose formulas hold no other state.
    known: Vec<(usize, Fraction)>,
    absent: StateSet,
}

/// `None` if a population is negative throughout.
fn solve(levels: &Levels, sweep: &Sweep, writer: &Writer) -> Budgeted<Option<Solved>> {
    let ring = writer.ring;
    let names = sweep.states();
    let absent: StateSet = levels
        .iter()
        .filter(|level| level.1 == Poly::variable(level.0))
        .map(|level| level.0)
        .collect();
    let free = (0..names.len()).filter(|&state| levels.iter().all(|level| level.0 != state));
    let zeros = absent.iter().map(|state| (names[state].clone(), Given::Formula("0".into())));
    let mut ways =
        vec![Vec::from_iter(free.map(|state| (names[state].clone(), Given::Free)).chain(zeros))];
    let mut known = Vec::from_iter(absent.iter().map(|state| (state, Fraction::integer(0))));
    for (state, poly) in levels.iter().filter(|level| !absent.contains(level.0)) {
        let is_population = sweep.domain[*state].nearest().lo >= 0.0;
        let is_linear = poly.degree(*state) == 1;
        let mut own = match &poly.coefficients(*state)[..] {
            [constant, slope] => Fraction::new(constant, slope, ring)?.negated(),
            _ => poly.clone().into(),
        };
        let mut explicit = own.clone();
        for (earlier, value) in &known {
            explicit = explicit.at(*earlier, value, ring)?;
            let shorter = own.at(*earlier, value, ring)?;
            if shorter.size() <= own.size().max(SHORT) {
                own = shorter;
            }
        }
        let givens = if is_linear {
            if is_population && (writer.is_negative(&own) || writer.is_negative(&explicit)) {
                return Ok(None);
            }
            let own = if explicit.size() <= own.size().max(SHORT) { &explicit } else { &own };
            let given = Given::Formula(tidy(writer.fraction(own)?));
            if explicit
                .top
                .variables()
                .chain(explicit.bottom.variables())
                .all(|variable| variable >= names.len())
            {
                known.push((*state, explicit));
            }
            vec![given]
        } else {
            let poly = ring.primitive_part(&own.top, *state)?;
            match poly.degree(*state) {
                _ if is_population && writer.sign(&poly).is_some() => return Ok(None),
                2 => writer
                    .roots(&poly, *state, is_population)?
                    .into_iter()
                    .map(|root| Given::Formula(tidy(root)))
                    .collect(),
                _ => vec![Given::RootOf(tidy(writer.polynomial(&poly, *state)?))],
            }
        };
        let extended = |way: &Vec<(String, Given)>| {
            Vec::from_iter(
                givens
                    .iter()
                    .map(|given| [&way[..], &[(names[*state].clone(), given.clone())]].concat()),
            )
        };
        ways = ways.iter().flat_map(extended).collect();
    }
    // What names no other state goes first, in the order of the file.
    let stands_alone = |text: &str| {
        Formula::parse(text)
            .is_ok_and(|own| own.names().all(|used| !names.iter().any(|name| name == used.0)))
    };
    for way in &mut ways {
        way.sort_by_cached_key(|(name, given)| match given {
            Given::Formula(text) if stands_alone(text) => names.iter().position(|own| own == name),
            Given::Free => None,
            _ => Some(names.len()),
        });
    }
    Ok(Some(Solved { ways, known, absent }))
}

fn add_thresholds(
    family: &mut Family,
    place: &Place,
    rates: &[Fraction],
    absent: StateSet,
    sweep: &Sweep,
) {
    let on_boundary =
        Vec::from_iter(absent.iter().filter(|&state| sweep.domain[state].nearest().lo == 0.0));
    let invasion = |(states, growth): (Vec<usize>, Infix)| Invasion {
        states: states.iter().map(|&state| sweep.states()[state].clone()).collect(),
        growth: tidy(growth),
    };
    match place.invasions(rates, &on_boundary) {
        Ok(invasions) => family.invasions = invasions.into_iter().map(invasion).collect(),
        Err(OverBudget) => family.omissions.push(
            "The thresholds of invasion pass the budget of the algebra; fix some parameters."
                .into(),
        ),
    }
}
