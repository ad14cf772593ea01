//! The symbols that stand for the parameters, and their values at a list of places.
//!
//! The first symbols are the swept parameters. Each function of parameters that is not rational,
//! such as `exp(-mu*tau)`, is a further one. A model that is rational in its states is then rational
//! in all its variables, and has a meaning where they are complex.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::modular::Residue;
use crate::algebra::rational;
use crate::enclosure::Ball;
use crate::expr::{Graph, Id, Node, Tape, Variables};
use crate::model::{Grid, Piece, System};
use crate::numeric::Symbol;
use crate::solve::Site;

/// The relative error of a symbol that leaves a row its promised digits.
const SHARP: f64 = 1e-10;

pub struct Symbols {
    /// Its variables are the swept parameters.
    graph: Graph,
    ids: Vec<Id>,
    tape: Tape,
}

fn is_sharp(symbol: &Symbol) -> bool {
    symbol.ball.rad <= SHARP * symbol.ball.mid.abs()
}

impl Symbols {
    /// Also returns the system with the symbols as its parameters.
    pub fn new(system: &System) -> (Self, System) {
        let n = system.states;
        let mut known = Graph::default();
        let mut symbols = Vec::from_iter((0..system.ranges.len()).map(|axis| known.var(axis)));
        let lift = |piece: &Piece| {
            let source = &piece.graph;
            let is_symbol =
                |id: Id| !source.depends_on_first(id, n) && !source.node(id).is_rational();
            let below =
                |id| if is_symbol(id) { SmallVec::new() } else { source.node(id).operands() };
            let outermost = source.reachable_by(&piece.roots(), below);
            piece.rebuilt(|graph, id, _| {
                outermost.binary_search(&id).ok().filter(|_| is_symbol(id))?;
                let symbol = known.import(source, &[id], |known, _, node| match node {
                    Node::Var(var) => Some(known.var(var - n)),
                    _ => None,
                })[0];
                if !symbols.contains(&symbol) && n + symbols.len() < Variables::CAPACITY {
                    symbols.push(symbol);
                }
                Some(graph.var(n + symbols.iter().position(|&other| other == symbol)?))
            })
        };
        let pieces = system.pieces.iter().filter_map(lift).collect();
        let tape = Tape::new(&known, &symbols);
        let ranges = tape.values(&system.ranges);
        (Self { graph: known, ids: symbols, tape }, system.with_parameters(pieces, ranges))
    }

    /// The symbols with a site's exact parameters put in, which decides a switch at its threshold.
    fn exactly(&self, grid: &Grid, site: Site) -> Tape {
        let values = site.exact(grid);
        let mut graph = Graph::default();
        let ids = graph.import(&self.graph, &self.ids, |graph, _, node| match node {
            Node::Var(axis) => Some(graph.constant(values[axis].1.clone())),
            _ => None,
        });
        Tape::new(&graph, &ids)
    }

    /// A value that is not rational becomes a random residue.
    pub fn residues(&self, grid: &Grid, site: Site) -> Vec<Residue> {
        if self.ids.len() > grid.axes().len() {
            return self.exactly(grid, site).residues(&[]);
        }
        site.exact(grid).iter().map(|(_, value)| Residue::of_fraction(value)).collect()
    }
}

/// The symbols at each of a list of places, which are numbered from 0.
pub struct Places {
    count: usize,
    width: usize,
    symbols: Vec<Symbol>,
    centres: Vec<f64>,
}

impl Places {
    pub fn new<P: AsRef<[Ball]>>(symbols: &Symbols, parameters: impl Iterator<Item = P>) -> Self {
        let mut count = 0;
        let mut balls = Vec::new();
        let mut scratch = Vec::new();
        for own in parameters {
            balls.extend_from_slice(symbols.tape.eval(own.as_ref(), &mut scratch));
            count += 1;
        }
        let centres = balls.iter().map(|ball| ball.mid).collect();
        let width = symbols.tape.output_count();
        Self {
            count,
            width,
            symbols: balls.into_iter().map(|ball| Symbol { ball, remainder: None }).collect(),
            centres,
        }
    }

    pub fn of_sites(symbols: &Symbols, grid: &Grid, sites: &[Site]) -> Self {
        let parameters = |site: &Site| -> SmallVec<[Ball; 4]> {
            (0..grid.axes().len()).map(|axis| site.ball(grid, axis)).collect()
        };
        let mut places = Self::new(symbols, sites.iter().map(parameters));
        let mut remainders = FxHashMap::default();
        for (site, own) in sites.iter().zip(places.symbols.chunks_mut(places.width.max(1))) {
            let derived = grid.axes().len();
            if !own[derived..].iter().all(is_sharp) {
                let balls = symbols.exactly(grid, *site).values::<Ball>(&[]);
                own.iter_mut().zip(balls).skip(derived).for_each(|(own, ball)| own.ball = ball);
            }
            for (axis, (along, symbol)) in grid.axes().iter().zip(own).enumerate() {
                let remainder = |index| {
                    *remainders
                        .entry((axis, index))
                        .or_insert_with(|| rational::remainder(&along.exact(index)))
                };
                symbol.remainder = Some(site.index(grid, axis).map_or(0.0, remainder));
            }
        }
        places.centres = places.symbols.iter().map(|symbol| symbol.ball.mid).collect();
        places
    }

    /// Whether every function of the parameters is known well enough to give rows.
    pub fn is_sharp(&self, place: usize) -> bool {
        self.symbols(place).iter().all(|symbol| symbol.remainder.is_some() || is_sharp(symbol))
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn symbols(&self, place: usize) -> &[Symbol] {
        &self.symbols[place * self.width..][..self.width]
    }

    pub fn at(&self, place: usize) -> &[f64] {
        &self.centres[place * self.width..][..self.width]
    }
}
