//! `[reproduction]`: the infected states, and which of their gains are new infections.

use super::scope::Scope;
use super::spec::{self, Entry, Spec, Time};
use super::symbolic::{Symbolic, usual_value};
use super::{InputError, names};
use crate::expr::{Formula, Graph, Id, Node, Tape};

/// The most terms that a rate is multiplied out to, and the longest formula of its new infections.
const MAX_TERMS: usize = 2000;
const MAX_SPELT: usize = 5000;

#[derive(Clone, Debug)]
pub struct Reproduction {
    pub infected: Vec<usize>,
    /// For each of those, the rate of new infections.
    pub infections: Vec<Id>,
}

/// The positions of the infected states.
pub fn infected(spec: &Spec) -> Result<Vec<usize>, InputError> {
    let mut positions = Vec::new();
    for name in spec.reproduction.iter().flat_map(|reproduction| &reproduction.infected) {
        let Some(at) = spec::names(&spec.equations).position(|state| state == name.value) else {
            let mend = names::suggestion(&name.value, spec::names(&spec.equations));
            return Err(name.error(format!("`{}` is not a state", name.value), mend));
        };
        if positions.contains(&at) {
            return Err(
                name.error(format!("`{}` is given twice", name.value), "keep one of the two")
            );
        }
        positions.push(at);
    }
    Ok(positions)
}

/// The new infections of each infected state, as they are written.
pub fn built(spec: &Spec, scope: &mut Scope) -> Result<Vec<Id>, InputError> {
    let Some(reproduction) = &spec.reproduction else { return Ok(Vec::new()) };
    let infected = Vec::from_iter(reproduction.infected.iter().map(|name| name.value.as_str()));
    if let Some(Entry { name, .. }) =
        reproduction.new.iter().find(|new| !infected.contains(&&*new.name.value))
    {
        let mend = names::suggestion(&name.value, infected);
        return Err(name.error(format!("`{}` is not among the infected states", name.value), mend));
    }
    let rate = |state| {
        spec::find(&reproduction.new, state)
            .map_or(Ok(Id::ZERO), |new| scope.expression(&new.value))
    };
    infected.into_iter().map(rate).collect()
}

/// A term of a rate, without its sign.
#[derive(Clone, Copy)]
struct Flow {
    size: Id,
    is_gain: bool,
    /// Whether it has a factor such as `N - I`, which stands for the susceptible.
    draws_on_pool: bool,
}

struct Splitter {
    graph: Graph,
    states: usize,
    /// The values at which signs are judged.
    usual: Vec<f64>,
}

impl Splitter {
    fn whole(&mut self, id: Id) -> Vec<Flow> {
        let is_gain = Tape::new(&self.graph, &[id]).values(&self.usual)[0] >= 0.0;
        vec![Flow {
            size: if is_gain { id } else { self.graph.neg(id) },
            is_gain,
            draws_on_pool: false,
        }]
    }

    /// `id` as a sum of flows. `None` if there are too many.
    fn flows(&mut self, id: Id) -> Option<Vec<Flow>> {
        let mut flows = Vec::new();
        // A long sum is deep, so it is walked with a stack of its own.
        let mut open = vec![(id, true)];
        while let Some((id, is_added)) = open.pop() {
            let has_state = self.graph.depends_on_first(id, self.states);
            let found = match self.graph.node(id) {
                Node::Neg(a) => {
                    open.push((a, !is_added));
                    continue;
                }
                node @ (Node::Add(a, b) | Node::Sub(a, b)) if has_state => {
                    open.extend([(b, is_added == matches!(node, Node::Add(..))), (a, is_added)]);
                    continue;
                }
                Node::Mul(a, b) if has_state => self.product([a, b], false)?,
                Node::Div(a, b) if has_state => self.product([a, b], true)?,
                _ => self.whole(id),
            };
            flows.extend(
                found.into_iter().map(|flow| Flow { is_gain: flow.is_gain == is_added, ..flow }),
            );
            if flows.len() + open.len() > MAX_TERMS {
                return None;
            }
        }
        Some(flows)
    }

    /// The flows of a factor. A total less some states stays whole.
    fn factor(&mut self, id: Id) -> Option<Vec<Flow>> {
        let flows = self.flows(id)?;
        let has_state = |flow: &Flow| self.graph.depends_on_first(flow.size, self.states);
        let is_pool = flows.iter().any(|flow| flow.is_gain)
            && flows.iter().any(|flow| !flow.is_gain && has_state(flow))
            && flows.iter().all(|flow| !flow.is_gain || !has_state(flow));
        Some(if is_pool {
            vec![Flow { size: id, is_gain: true, draws_on_pool: true }]
        } else {
            flows
        })
    }

    fn product(&mut self, [a, b]: [Id; 2], divides: bool) -> Option<Vec<Flow>> {
        let left = self.factor(a)?;
        let right = if divides { self.whole(b) } else { self.factor(b)? };
        if left.len() * right.len() > MAX_TERMS {
            return None;
        }
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        let flow = |(a, b): (&Flow, &Flow)| Flow {
            size: if divides {
                self.graph.div(a.size, b.size)
            } else {
                self.graph.mul(a.size, b.size)
            },
            is_gain: a.is_gain == b.is_gain,
            draws_on_pool: a.draws_on_pool || b.draws_on_pool,
        };
        Some(pairs.map(flow).collect())
    }
}

/// A term of an infected state's equation, in the user's words, under a name that no user can give.
struct Addend {
    state: usize,
    named: Entry,
}

fn addends(spec: &Spec, infected: &[usize]) -> Result<Vec<Addend>, InputError> {
    let mut all = Vec::new();
    for &state in infected {
        let Entry { name, value } = &spec.equations[state];
        for (term, is_added) in value.formula()?.addends() {
            let text = if is_added { term.to_string() } else { format!("-{}", term.as_factor()) };
            let named =
                Entry { name: name.rewritten(all.len().to_string()), value: value.rewritten(text) };
            all.push(Addend { state, named });
        }
    }
    Ok(all)
}

/// The default new infections: the gains of infected states that depend on an uninfected one. If
/// there are none, they are those with a factor such as `1 - I`. `spec` has no counters.
pub fn by_default(spec: &Spec) -> Result<Vec<Entry>, InputError> {
    let Some(reproduction) = &spec.reproduction else { return Ok(Vec::new()) };
    let infected = infected(spec)?;
    let mut symbols = spec.free_parameters();
    symbols.sort_by_key(|name| spec::find(&spec.axes, name).is_none());
    symbols.truncate(Symbolic::MAX_SYMBOLS);
    let addends = addends(spec, &infected)?;
    let observables = addends.iter().map(|addend| addend.named.clone()).collect();
    let parted =
        Spec { observables: [spec.observables.clone(), observables].concat(), ..spec.clone() };
    let Symbolic { graph, observables, .. } = Symbolic::new(&parted, &symbols)?;
    let states = spec.equations.len();
    let values = symbols.iter().map(|name| usual_value(spec, name));
    let usual = std::iter::repeat_n(1.0, states).chain(values).collect();
    let mut splitter = Splitter { graph, states, usual };
    let undecided = |fault: &str| {
        let state = &reproduction.infected[0].value;
        reproduction
            .place
            .error(fault, format!("name them, as in new = {{ {state} = \"beta*S*I\" }}"))
    };
    let too_long = || undecided("these rates are too long to pick out their new infections");
    let flows = observables[spec.observables.len()..].iter().map(|&addend| splitter.flows(addend));
    let flows: Vec<_> = flows.collect::<Option<_>>().ok_or_else(too_long)?;
    let graph = splitter.graph;
    let mut sums = graph.clone();

    let own_states = 0..states - usize::from(spec.time == Time::Clock);
    let is_contact = |flow: &Flow| {
        own_states
            .clone()
            .any(|state| !infected.contains(&state) && graph.depends_on(flow.size, state))
    };
    let has_contacts = flows.iter().flatten().any(|flow| flow.is_gain && is_contact(flow));
    let is_new = |flow: &&Flow| {
        flow.is_gain && if has_contacts { is_contact(flow) } else { flow.draws_on_pool }
    };
    let names =
        Vec::from_iter(spec::names(&spec.equations).chain(symbols.iter().map(String::as_str)));
    let mut new = Vec::new();
    for (name, &state) in reproduction.infected.iter().zip(&infected) {
        let mut terms = Vec::new();
        for (addend, flows) in addends.iter().zip(&flows).filter(|own| own.0.state == state) {
            let chosen = Vec::from_iter(flows.iter().filter(is_new));
            match chosen.iter().fold(Id::ZERO, |sum, flow| sums.add(sum, flow.size)) {
                Id::ZERO => {}
                _ if chosen.len() == flows.len() => terms.push(addend.named.value.value.clone()),
                sum => terms.push(
                    Formula::within(&sums, sum, &names, MAX_SPELT)
                        .ok_or_else(too_long)?
                        .to_string(),
                ),
            }
        }
        if !terms.is_empty() {
            new.push(Entry { name: name.clone(), value: name.rewritten(terms.join(" + ")) });
        }
    }
    if new.is_empty() {
        return Err(undecided(
            "no gain of an infected state depends on an uninfected one, so no new infections are plain",
        ));
    }
    Ok(new)
}
