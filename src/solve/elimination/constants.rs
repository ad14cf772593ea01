//! Irrational constants, such as `pi` or `exp(-2)`, as the decimals that they print as.

use std::f64::consts::LOG2_E;

use crate::algebra::{Budgeted, OverBudget, Rational, rational};
use crate::enclosure::{Func, Wide};
use crate::expr::{Graph, Id, Node, Tape};
use crate::model::Piece;

/// A constant that overflows is a power of one that has at most so many bits before the point,
const FACTOR_BITS: f64 = 1000.0;
/// and of no more factors than this, since each adds a rounding error and makes the algebra dearer.
const MAX_FACTORS: f64 = 8.0;

fn double(graph: &Graph, id: Id) -> f64 {
    Tape::new(graph, &[id]).eval_with(&[], &mut Vec::new(), |c| Wide::from_rational(&c.exact, 256))
        [0]
    .to_f64()
}

/// The value of a constant that is no finite double. `None` if it truly has none, as `log(-1)`.
fn beyond_doubles(graph: &Graph, node: Node) -> Budgeted<Option<Rational>> {
    let operands = Vec::from_iter(node.operands().iter().map(|&id| double(graph, id)));
    let (bits, scale) = match (node, &operands[..]) {
        _ if operands.iter().any(|value| value.is_infinite()) => return Err(OverBudget),
        (Node::Call(Func::Exp, _), &[x]) => (x * LOG2_E, 1.0),
        (Node::Call(Func::Cosh, _), &[x]) => (x.abs() * LOG2_E, 0.5),
        (Node::Call(Func::Sinh, _), &[x]) => (x.abs() * LOG2_E, 0.5f64.copysign(x)),
        (Node::Call(Func::Exprel(_), _), &[x]) if x > 0.0 => return Err(OverBudget),
        (Node::Pow(..), &[base, power]) if base > 0.0 => {
            (power * Func::Ln.apply(base) * LOG2_E, 1.0)
        }
        _ => return Ok(None),
    };
    if bits.is_nan() {
        return Ok(None);
    }
    let factors = (bits / FACTOR_BITS).ceil();
    let factor = rational::from_f64(Func::Exp.apply(bits / LOG2_E / factors));
    let parts =
        factor.zip(rational::from_f64(scale)).filter(|_| (1.0..=MAX_FACTORS).contains(&factors));
    let (factor, scale) = parts.ok_or(OverBudget)?;
    Ok(Some(rational::power(&factor, factors as u32) * scale))
}

/// `None` if the piece then holds nowhere. It fails if a constant is too large to write down.
pub fn with_rational_constants(piece: &Piece) -> Budgeted<Option<Piece>> {
    let mut outcome = Ok(());
    let rebuilt = piece.rebuilt(|graph, _, node| {
        if node.is_rational() || !node.operands().iter().all(|&id| graph.is_fixed(id)) {
            return None;
        }
        let id = graph.build(node);
        let rounded = graph.value(id).cloned().or_else(|| rational::from_f64(double(graph, id)));
        let value = rounded
            .or_else(|| beyond_doubles(graph, node).map_err(|cause| outcome = Err(cause)).ok()?);
        Some(value.map_or(Id::UNDEFINED, |value| graph.constant(value)))
    });
    outcome.map(|()| rebuilt)
}
