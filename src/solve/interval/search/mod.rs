//! Branch and prune on each face, breadth first, for one range of the parameters.

mod roots;

use std::collections::VecDeque;
use std::rc::Rc;

use smallvec::SmallVec;

use super::face::Face;
use super::proof::{ProvedRoot, Prover, is_one_to_one};
use super::{Region, UNDERFLOW};
use crate::enclosure::Interval;
use crate::linear::preconditioner::preconditioner;
use crate::numeric::{CompiledModel, Linearised, Slopes};

/// A box this thin, relative to its size, is not split further.
const FINEST: f64 = 1e-9;
/// Caps a slope times a width, so that sums of them stay finite.
const LARGEST_SMEAR: f64 = 1e300;
/// A range around zero that is wider than this is cut at zero, so that each side can go by decades.
const WIDE: f64 = 1e3;

/// A small box that could be neither excluded nor proved.
#[derive(Clone)]
pub struct Cluster {
    pub region: Region,
    /// Whether a root was found in it. If so, the Jacobian over the box tells its stability.
    pub has_root: bool,
}

/// What is known on one face. Every root in the domain is in `roots`, in `open`, or on a face within.
#[derive(Clone, Default)]
pub struct FaceLedger {
    /// The proved roots, which may lie outside the domain.
    pub roots: Vec<Rc<ProvedRoot>>,
    /// The boxes that are not settled yet.
    pub open: Vec<Region>,
    pub clusters: Vec<Cluster>,
    pub continuum: bool,
}

impl FaceLedger {
    pub fn initial(faces: &[Face]) -> Vec<Self> {
        faces
            .iter()
            .map(|face| Self { open: vec![face.start.clone()], ..Self::default() })
            .collect()
    }
}

/// What becomes of a box after a visit.
enum NextStep {
    /// It needs no more work.
    Settled,
    /// It is cut in two along this state.
    Split(usize),
    /// No cut of a state would help, so it stays open.
    Stuck,
}

pub struct Searcher<'a> {
    pub faces: &'a [Face],
    parameters: Region,
    /// Whether the parameters are as narrow as they will get.
    is_point: bool,
    pub prover: Prover,
    pub visited: usize,
    /// Where Newton's method has led on the face in hand.
    tried: Vec<Vec<f64>>,
    /// For each axis, how much its width kept boxes from being settled.
    pub blame: Vec<f64>,
}

impl<'a> Searcher<'a> {
    pub fn new(faces: &'a [Face], parameters: Region, is_point: bool) -> Self {
        Self {
            faces,
            blame: vec![0.0; parameters.len()],
            parameters,
            is_point,
            prover: Prover::default(),
            visited: 0,
            tried: Vec::new(),
        }
    }

    /// Works on the open boxes, within an allowance per face and one in all. Returns whether none is left.
    pub fn run(
        &mut self,
        ledgers: &mut [FaceLedger],
        allowance: impl Fn(&Face) -> usize,
        total: usize,
    ) -> bool {
        for (at, face) in self.faces.iter().enumerate() {
            let (earlier, rest) = ledgers.split_at_mut(at);
            let own = &mut rest[0];
            self.tried.clear();
            // Every face gets a few boxes, so that one hard face does not hide the roots of the others.
            let limit = (self.visited + allowance(face)).min(total).max(self.visited + 64);
            let mut queue = VecDeque::from(std::mem::take(&mut own.open));
            while self.visited < limit
                && !own.continuum
                && let Some(mut region) = queue.pop_front()
            {
                self.visited += 1;
                match self.visit(face, &mut region, own, earlier) {
                    NextStep::Settled => {}
                    NextStep::Stuck => {
                        own.open.push(region);
                        // The tile must now be halved, and its halves settle the rest more easily.
                        if !self.is_point {
                            break;
                        }
                    }
                    NextStep::Split(state) => {
                        let mut upper = region.clone();
                        let cut = cut(region[state]);
                        (region[state].hi, upper[state].lo) = (cut, cut);
                        queue.extend([region, upper]);
                    }
                }
            }
            own.open.extend(queue);
            if own.continuum {
                own.open.clear();
            }
        }
        ledgers.iter().all(|ledger| ledger.open.is_empty())
    }

    /// Puts this search's parameters in place of those that the region was last used with.
    pub fn place(&self, face: &Face, region: &mut Region) {
        region.truncate(face.start.len());
        region.extend_from_slice(&self.parameters);
    }

    fn visit(
        &mut self,
        face: &Face,
        region: &mut Region,
        own: &mut FaceLedger,
        earlier: &[FaceLedger],
    ) -> NextStep {
        self.place(face, region);
        if !self.narrow(face, region) {
            return NextStep::Settled;
        }
        if face.is_underdetermined() {
            own.continuum = self.has_witness(face, region);
        } else if face.live.is_empty() {
            let Some(root) = self.locate(face, &[], region) else { return NextStep::Stuck };
            own.roots.push(Rc::new(root));
            return NextStep::Settled;
        } else if self.is_covered(face, region, own, earlier) {
            return NextStep::Settled;
        }
        let (bounds, is_continuous) =
            face.reduced.enclose(Slopes::Both, region, &mut self.prover.intervals);
        let mut store = SmallVec::new();
        let bounds = face.reduced.keep(bounds, &mut store);
        if is_continuous && face.reduced.equations() == face.live.len() {
            match self.newton_step(face, region, bounds) {
                None => return NextStep::Settled,
                Some(true)
                    if self.discover_once(face, region, own)
                        && self.is_covered(face, region, own, earlier) =>
                {
                    return NextStep::Settled;
                }
                Some(true) if self.holds_unproved(face, region, own) => {
                    self.choose(face, region, bounds);
                    return NextStep::Stuck;
                }
                Some(_) => {}
            }
        }
        self.choose(face, region, bounds)
    }

    /// Propagates the constraints while that pays. Returns false if nothing is left.
    fn narrow(&mut self, face: &Face, region: &mut Region) -> bool {
        for _ in 0..8 {
            let before = region.clone();
            if !face.constraints.narrow(region, &face.demands, &mut self.prover.intervals) {
                return false;
            }
            self.place(face, region);
            let gained = |&state: &usize| {
                region[state].width() < 0.6 * before[state].width()
                    || region[state].abs().lo > 4.0 * before[state].abs().lo
            };
            if !face.live.iter().any(gained) {
                break;
            }
        }
        // A root on the zero of a state that was divided out belongs to another face.
        !face
            .unpinned
            .iter()
            .any(|&state| face.divided.contains(state) && region[state] == Interval::ZERO)
    }

    /// Whether a known root is the only one that the region can hold.
    fn is_covered(
        &mut self,
        face: &Face,
        region: &Region,
        own: &FaceLedger,
        earlier: &[FaceLedger],
    ) -> bool {
        let mut joins = |root: &ProvedRoot,
                         states: &[usize],
                         model: &CompiledModel,
                         is_own: bool| {
            let mut hull = region.clone();
            states.iter().for_each(|&state| hull[state] = region[state].hull(root.region[state]));
            let every = |test: &dyn Fn(usize) -> bool| states.iter().all(|&state| test(state));
            let is_near = |state: usize| {
                hull[state].width() <= 3.0 * (region[state].width() + root.region[state].width())
            };
            every(&|state| hull[state].magnitude() < UNDERFLOW)
                || (is_own && every(&|state| hull[state] == root.region[state]))
                || (every(&is_near)
                    && model
                        .enclose_continuous(Slopes::States, &hull, &mut self.prover.intervals)
                        .is_some_and(is_one_to_one))
        };
        let mut inner = face.within.iter().flat_map(|&at| &earlier[at].roots);
        own.roots.iter().any(|root| joins(root, &face.live, &face.reduced, true))
            || face
                .whole
                .as_ref()
                .is_some_and(|whole| inner.any(|root| joins(root, &face.unpinned, whole, false)))
    }

    /// One preconditioned Gauss-Seidel sweep. Returns `None` if the region holds no root, and else
    /// whether it holds at most one.
    fn newton_step(
        &mut self,
        face: &Face,
        region: &mut Region,
        bounds: Linearised<Interval>,
    ) -> Option<bool> {
        let m = face.live.len();
        let k = self.parameters.len();
        let states = face.start.len();
        let centre: Region = region.iter().map(|&range| Interval::point(centre(range))).collect();
        let Some(at_centre) =
            face.reduced.enclose_continuous(Slopes::None, &centre, &mut self.prover.intervals)
        else {
            return Some(false);
        };
        let shift = |axis: usize| self.parameters[axis] - centre[states + axis];
        let residuals: Region = (0..m)
            .map(|i| {
                (0..k).fold(at_centre.f[i], |sum, axis| sum + bounds.f_p(i, axis) * shift(axis))
            })
            .collect();
        let mut steps: Region =
            face.live.iter().map(|&state| region[state] - centre[state]).collect();
        if (0..m).any(|i| {
            !(0..m).fold(residuals[i], |sum, j| sum + bounds.f_x(i, j) * steps[j]).contains(0.0)
        }) {
            return None;
        }
        let Some(c) = preconditioner(m, |i, j| bounds.f_x(i, j)) else { return Some(false) };
        let defect = c.defect(|i, j| bounds.f_x(i, j));
        for (i, &state) in face.live.iter().enumerate() {
            let others =
                (0..m).filter(|&j| j != i).fold(-c.row_times(i, |row| residuals[row]), |sum, j| {
                    sum + defect[[i, j]] * steps[j]
                });
            steps[i] = steps[i].narrow_factor(others, Interval::point(1.0) - defect[[i, i]]);
            if steps[i].is_empty() {
                return None;
            }
            region[state] = Some(region[state].intersect(centre[state] + steps[i]))
                .filter(|range| !range.is_empty())?;
        }
        Some(defect.contraction().is_some())
    }

    /// The state with the largest share in the equations' widths, unless the parameters outweigh it.
    fn choose(&mut self, face: &Face, region: &Region, bounds: Linearised<Interval>) -> NextStep {
        let m = face.reduced.equations();
        let width = face.live.len();
        let k = self.parameters.len();
        let smear = |slope: Interval, range: Interval| {
            if range.width() == 0.0 {
                0.0
            } else {
                (slope.magnitude() * range.width()).min(LARGEST_SMEAR)
            }
        };
        let is_wide = |range: Interval| range.width() > FINEST * range.magnitude();
        let splittable =
            |state: usize| is_wide(region[state]) && region[state].magnitude() > 0.1 * UNDERFLOW;
        let mut shares: SmallVec<[f64; 8]> = smallvec::smallvec![0.0; width];
        let mut outweighed = false;
        for row in 0..m {
            let by_state = |j: usize| smear(bounds.f_x(row, j), region[face.live[j]]);
            let by_axis = |axis: usize| smear(bounds.f_p(row, axis), self.parameters[axis]);
            let total = (0..width).map(by_state).sum::<f64>()
                + (0..k).map(by_axis).sum::<f64>()
                + f64::MIN_POSITIVE;
            shares.iter_mut().enumerate().for_each(|(j, share)| *share += by_state(j) / total);
            self.blame
                .iter_mut()
                .enumerate()
                .for_each(|(axis, blame)| *blame += by_axis(axis) / total);
            // What is as thin as rounding allows can be cut on neither side.
            let states: f64 = (0..width).filter(|&j| splittable(face.live[j])).map(by_state).sum();
            let axes: f64 =
                (0..k).filter(|&axis| is_wide(self.parameters[axis])).map(by_axis).sum();
            outweighed |= axes > states;
        }
        let relative = |j: usize| region[face.live[j]].width() / region[face.live[j]].magnitude();
        let best = (0..width).filter(|&j| splittable(face.live[j])).max_by(|&a, &b| {
            shares[a].total_cmp(&shares[b]).then(relative(a).total_cmp(&relative(b)))
        });
        match best {
            Some(j) if self.is_point || !outweighed => NextStep::Split(face.live[j]),
            _ => NextStep::Stuck,
        }
    }
}

/// Where to cut a range: at zero if it spans it widely, and geometrically if it spans decades.
fn cut(range: Interval) -> f64 {
    let Interval { lo, hi } = range;
    if hi <= 0.0 {
        return -cut(-range);
    }
    if lo < 0.0 {
        return if range.width() > WIDE { 0.0 } else { range.mid() };
    }
    let from_zero = match hi {
        64.0.. => hi.sqrt(),
        0.02.. => 0.4 * hi,
        _ => (hi * hi.sqrt()).max(0.05 * UNDERFLOW),
    };
    if hi < 16.0 * lo { range.mid() } else { from_zero.max(lo.sqrt() * hi.sqrt()) }
}

/// A point of the range to expand around.
pub fn centre(range: Interval) -> f64 {
    if range.width() == 0.0 { range.lo } else { cut(range).clamp(range.lo, range.hi) }
}
