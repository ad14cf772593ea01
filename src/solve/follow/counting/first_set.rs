//! Finds all the complex roots of a face once, at complex symbols, given how many there are.
//!
//! Two kinds of path add to a set of roots. One goes from any point `x₀` to a root, along
//! `f(x) = (1 - t) f(x₀)`. The other takes the known roots around a loop in the symbols, which
//! permutes them with those not yet known (monodromy).
//!
//! Rates of very different sizes put some roots where few such paths lead. So the roots are also
//! sought in a relative of the model, whose numbers are all replaced by random ones of size 1.
//! Changing those back carries its roots to all of the model's own (a parameter homotopy).

use fastrand::Rng;
use num_complex::Complex64;

use super::Uncountable;
use super::anchors::{COMPLEX_TOLERANCE, LONGEST_STEPS};
use crate::algebra::{Budgeted, Ring};
use crate::enclosure::{ComplexPack, Func, Pack, Scalar, power};
use crate::expr::{Graph, Id, Node, Variables};
use crate::numeric::{Candidates, PackedSystem, Paths, Roots};
use crate::solve::follow::equations::Equations;
use crate::solve::follow::face::Face;

/// Paths from scattered points in one round.
const STARTS: usize = 8;
/// Rounds in which nothing is gained, before the rest of the count is taken for multiple roots.
const PATIENCE: usize = 40;
/// The numbers change back in so many straight legs, each by a modest factor.
const LEGS: usize = 6;

/// The most roots that go around one loop. A new loop gains more than further roots on this one.
const LOOPED: usize = 24;

type Point = Vec<Complex64>;
/// Points, each with a number that says where it came from.
type Tagged = Vec<(usize, Point)>;

/// A growing set of a system's roots at the symbols `base`.
struct Finder<'a> {
    face: &'a Face,
    system: &'a PackedSystem,
    base: Point,
    ring: &'a Ring,
    rng: Rng,
    roots: Roots<Complex64>,
}

/// What a Newton step costs, in the units of a Gröbner basis.
pub fn step_cost(system: &PackedSystem) -> usize {
    let n = system.unknowns;
    n * n * n / 24 + n * n / 2 + system.linearised.size() / 4 + 10
}

/// The system with each of its numbers as a further symbol, and the values of those.
fn with_free_numbers(equations: &Equations, symbols: usize) -> (PackedSystem, Point) {
    let Equations { graph: source, residuals, divisors } = equations;
    let first = residuals.len() + symbols;
    let mut graph = Graph::default();
    let mut numbers = Point::new();
    let mut roots =
        graph.import(source, &[&residuals[..], divisors].concat(), |graph, id, node| {
            let Node::Const(index) = node else { return None };
            let number = source.constant_at(index).ball.mid;
            (id != Id::ZERO && number.abs() != 1.0 && first + numbers.len() < Variables::CAPACITY)
                .then(|| {
                    numbers.push(number.into());
                    graph.var(first + numbers.len() - 1)
                })
        });
    let divisors = roots.split_off(residuals.len());
    (PackedSystem::new(&mut graph, &roots, &divisors, symbols + numbers.len()), numbers)
}

/// The face's own roots at `base`, of which there are `count`.
pub fn first_set(
    face: &Face,
    base: &[Complex64],
    count: usize,
    ring: &Ring,
) -> Result<Roots<Complex64>, Uncountable> {
    let (equations, system) = face.lifted();
    let mut own = Finder::new(face, system, base.into(), ring);
    if count == 0 {
        return Ok(own.roots);
    }
    let (free, numbers) = with_free_numbers(equations, base.len());
    let target = [base, &numbers].concat();
    let random = target.iter().map(|_| own.random(-0.1, 0.1)).collect();
    let mut relative = Finder::new(face, &free, random, ring);
    // For each root of the relative, whether it has given the model one.
    let mut has_served = Vec::new();
    let mut idle = 0;
    while own.roots.count() < count {
        let before = own.roots.count() + relative.roots.count();
        if relative.roots.count() < count || idle > 0 {
            relative.scatter([-0.5, 0.5])?;
        }
        if relative.roots.count() < count || idle > 0 {
            relative.go_around(0.3)?;
        }
        has_served.resize(relative.roots.count(), false);
        if relative.roots.count() >= count || idle > 0 {
            // A path that jumps takes another's credit, so now and then all are carried again.
            let due = relative
                .roots
                .iter()
                .enumerate()
                .filter(|root| !has_served[root.0] || idle % 4 == 3);
            let due = due.map(|(at, root)| (at, root.centre.to_vec())).collect();
            let way = relative.way_to(&target);
            let arrived = relative.carry(
                has_served.contains(&true) || idle > 0,
                due,
                &way,
                LONGEST_STEPS[usize::from(idle > 4)],
            )?;
            own.keep(&arrived).into_iter().for_each(|at| has_served[at] = true);
        }
        if idle > 2 && own.roots.count() < count {
            own.scatter([-1.0, 7.0])?;
            own.go_around(1.5)?;
        }
        idle = if own.roots.count() + relative.roots.count() == before { idle + 1 } else { 0 };
        if idle == PATIENCE {
            break;
        }
    }
    if own.roots.count() == count { Ok(own.roots) } else { Err(Uncountable::NotFound) }
}

fn turn(angle: f64) -> Complex64 {
    Complex64::new(Func::Cos.apply(angle), Func::Sin.apply(angle))
}

impl<'a> Finder<'a> {
    fn new(face: &'a Face, system: &'a PackedSystem, base: Point, ring: &'a Ring) -> Self {
        let rng = Rng::with_seed(system.symbols as u64);
        Self { face, system, base, ring, rng, roots: Roots::new(system.unknowns) }
    }

    /// A number of any phase, whose size is a power of ten between these two.
    fn random(&mut self, low: f64, high: f64) -> Complex64 {
        turn(std::f64::consts::TAU * self.rng.f64())
            * power(10.0, low + (high - low) * self.rng.f64())
    }

    /// The ends of the paths that arrive, each with the tag of its start.
    fn track(
        &self,
        paths: &mut Paths<Complex64>,
        tags: impl Iterator<Item = usize>,
    ) -> Budgeted<Tagged> {
        self.ring
            .charge(paths.track::<ComplexPack>(self.system) as usize * step_cost(self.system))?;
        let arrived = tags.zip(0..paths.count()).filter(|path| paths.has_arrived(path.1));
        Ok(arrived.map(|(tag, path)| (tag, paths.point(path).to_vec())).collect())
    }

    /// What is left of the `points` after a way through these symbols.
    fn carry(
        &self,
        is_precise: bool,
        mut points: Tagged,
        way: &[Point],
        longest_step: f64,
    ) -> Budgeted<Tagged> {
        for leg in way.windows(2) {
            let mut paths = Paths::new(self.system);
            paths.longest_step = longest_step;
            paths.is_precise = is_precise;
            points.iter().for_each(|(_, point)| paths.push(point, point, [&leg[0], &leg[1]]));
            points = self.track(&mut paths, points.iter().map(|point| point.0))?;
        }
        Ok(points)
    }

    /// A way from the base on which the sizes change by even factors, and the phases come last.
    fn way_to(&mut self, target: &[Complex64]) -> Vec<Point> {
        let twists = Vec::from_iter(target.iter().map(|_| turn(self.rng.f64() - 0.5)));
        let corner = |leg: usize| {
            let ends = self.base.iter().zip(target).zip(&twists);
            ends.map(|((from, to), twist)| {
                from * twist * power(to.size() / from.size(), leg as f64 / LEGS as f64)
            })
            .collect()
        };
        [self.base.clone()]
            .into_iter()
            .chain((1..=LEGS).map(corner))
            .chain([target.into()])
            .collect()
    }

    /// Returns the tags of the points that are new roots.
    fn keep(&mut self, points: &Tagged) -> Vec<usize> {
        let mut candidates = Candidates::new(self.system, COMPLEX_TOLERANCE);
        for (_, point) in points {
            candidates.push_exact(point, &self.base);
        }
        candidates.prove::<ComplexPack>(self.system);
        let is_new = |&at: &usize| {
            candidates
                .proved(at)
                .is_some_and(|root| self.face.owns(root) && self.roots.push_if_new(root))
        };
        (0..points.len()).filter(is_new).map(|at| points[at].0).collect()
    }

    /// A point whose size is within these `decades`, or one that differs from a known root.
    fn guess(&mut self, [low, high]: [f64; 2]) -> Point {
        if self.roots.count() == 0 || self.rng.bool() {
            let size = self.random(low, high);
            return (0..self.system.unknowns).map(|_| size * self.random(-0.5, 0.5)).collect();
        }
        let known = self.roots.get(self.rng.usize(..self.roots.count())).centre.to_vec();
        let largest = known.iter().map(|x| x.size()).fold(0.0, f64::max);
        let vary = |x: &Complex64| {
            self.random(-1.0, 1.0)
                * if x.size() > f64::EPSILON * largest { x.size() } else { largest }
        };
        known.iter().map(vary).collect()
    }

    fn scatter(&mut self, decades: [f64; 2]) -> Budgeted<()> {
        let system = self.system;
        let mut paths = Paths::new(system);
        let mut slots = system.residuals.slots();
        let zero = vec![Complex64::ZERO; system.unknowns];
        for _ in 0..STARTS {
            let guess = self.guess(decades);
            let spread =
                |&x: &Complex64| ComplexPack { re: Pack::splat(x.re), im: Pack::splat(x.im) };
            slots
                .iter_mut()
                .zip(guess.iter().chain(&self.base))
                .for_each(|(slot, x)| *slot = spread(x));
            system.residuals.run(&mut slots);
            let offset = Vec::from_iter(system.residuals.outputs().map(|slot| slots[slot].get(0)));
            paths.push_with_offsets(&guess, [&self.base[..]; 2], [&offset, &zero]);
        }
        let points = self.track(&mut paths, 0..)?;
        self.keep(&points);
        Ok(())
    }

    /// A triangle whose other corners differ from the base by up to so many `decades`.
    fn go_around(&mut self, decades: f64) -> Budgeted<()> {
        let base = self.base.clone();
        let [first, second] = [(); 2]
            .map(|()| base.iter().map(|symbol| symbol * self.random(-decades, decades)).collect());
        let mut points =
            Vec::from_iter(self.roots.iter().map(|root| root.centre.to_vec()).enumerate());
        self.rng.shuffle(&mut points);
        points.truncate(LOOPED);
        let points = self.carry(false, points, &[base.clone(), first, second, base], 1.0)?;
        self.keep(&points);
        Ok(())
    }
}
