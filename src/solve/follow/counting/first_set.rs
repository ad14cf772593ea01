//! Finds all the complex roots of a face once, at complex symbols, given how many there are.
//!
//! Two kinds of path add to the set until it is full. One goes from any point `x₀` to a root, along
//! `f(x) = (1 - t) f(x₀)`. The other takes the known roots around a loop in the symbols, which
//! permutes them with those not yet known (monodromy).

use fastrand::Rng;
use num_complex::Complex64;

use crate::algebra::{Budgeted, OverBudget, Ring};
use crate::enclosure::{ComplexPack, Func, Pack, Scalar, power};
use crate::expr::batch::vectorised;
use crate::numeric::{Candidates, Paths, Roots};
use crate::solve::follow::face::Face;

/// Paths from scattered points in one round.
const STARTS: usize = 16;
/// Rounds in which nothing is gained, before the rest of the count is taken for multiple roots.
const PATIENCE: usize = 200;

struct Finder<'a> {
    face: &'a Face,
    base: &'a [Complex64],
    ring: &'a Ring,
    rng: Rng,
    roots: Roots<Complex64>,
}

/// What a Newton step costs, in the units of a Gröbner basis.
pub fn step_cost(face: &Face) -> usize {
    let n = face.live.len();
    n * n * n / 12 + n * n + face.system.linearised.size() / 2 + 10
}

/// The face's own roots at `base`, if so many are found.
pub fn first_set(
    face: &Face,
    base: &[Complex64],
    count: usize,
    ring: &Ring,
) -> Budgeted<Roots<Complex64>> {
    let mut finder =
        Finder { face, base, ring, rng: Rng::with_seed(1), roots: Roots::new(face.live.len()) };
    let mut idle = 0;
    while finder.roots.count() < count {
        let before = finder.roots.count();
        finder.scatter()?;
        if finder.roots.count() < count && !base.is_empty() {
            finder.go_around()?;
        }
        idle = if finder.roots.count() == before { idle + 1 } else { 0 };
        if idle == PATIENCE {
            if std::env::var("DBG").is_ok() {
                eprintln!("found {} of {count}", finder.roots.count());
            }
            return Err(OverBudget);
        }
    }
    if finder.roots.count() == count { Ok(finder.roots) } else { Err(OverBudget) }
}

impl Finder<'_> {
    /// A number of any phase, whose size is a power of ten between these two.
    fn random(&mut self, low: f64, high: f64) -> Complex64 {
        let angle = std::f64::consts::TAU * self.rng.f64();
        let size = power(10.0, low + (high - low) * self.rng.f64());
        Complex64::new(Func::Cos.apply(angle), Func::Sin.apply(angle)) * size
    }

    fn track(&self, paths: &mut Paths<Complex64>) -> Budgeted<()> {
        self.ring
            .charge(paths.track::<ComplexPack>(&self.face.system) as usize * step_cost(self.face))
    }

    fn keep(&mut self, paths: &Paths<Complex64>) {
        let mut candidates = Candidates::new(&self.face.system);
        for path in (0..paths.count()).filter(|&path| paths.has_arrived(path)) {
            candidates.push_exact(paths.point(path), self.base);
        }
        candidates.prove::<ComplexPack>(&self.face.system);
        for root in candidates.all_proved().filter(|&root| self.face.owns(root)) {
            self.roots.push_if_new(root);
        }
    }

    /// A point of unknown size, or one that differs from a known root by up to some decades.
    fn guess(&mut self) -> Vec<Complex64> {
        let n = self.face.live.len();
        if self.roots.count() == 0 || self.rng.u8(..4) == 0 {
            let size = self.random(-1.0, 7.0);
            return (0..n).map(|_| size * self.random(-2.0, 0.0)).collect();
        }
        let known = self.roots.get(self.rng.usize(..self.roots.count())).centre.to_vec();
        let largest = known.iter().map(|x| x.size()).fold(0.0, f64::max);
        let spread = 2.0 * self.rng.f64();
        let vary = |x: &Complex64| {
            if x.size() > f64::EPSILON * largest {
                x * self.random(-spread, spread)
            } else {
                largest * self.random(-3.0, 0.0)
            }
        };
        known.iter().map(vary).collect()
    }

    fn scatter(&mut self) -> Budgeted<()> {
        let system = &self.face.system;
        let mut paths = Paths::new(system);
        let zero = vec![Complex64::ZERO; system.unknowns];
        for _ in 0..STARTS {
            let guess = self.guess();
            let spread =
                |&x: &Complex64| ComplexPack { re: Pack::splat(x.re), im: Pack::splat(x.im) };
            let variables = Vec::from_iter(guess.iter().chain(self.base).map(spread));
            let mut residuals = vec![ComplexPack::ZERO; system.unknowns];
            vectorised(
                #[inline(always)]
                || system.residuals.run_packs(&variables, &mut Vec::new(), &mut residuals),
            );
            let offset = Vec::from_iter(residuals.iter().map(|residual| residual.get(0)));
            paths.push_with_offsets(&guess, [self.base; 2], [&offset, &zero]);
        }
        self.track(&mut paths)?;
        self.keep(&paths);
        Ok(())
    }

    fn go_around(&mut self) -> Budgeted<()> {
        let spread = 3.0 * self.rng.f64();
        let base = self.base;
        let corners = [(); 2].map(|()| {
            Vec::from_iter(base.iter().map(|symbol| symbol * self.random(-spread, spread)))
        });
        let mut points = Vec::from_iter(self.roots.iter().map(|root| root.centre.to_vec()));
        let mut paths = Paths::new(&self.face.system);
        for leg in [base, &corners[0], &corners[1], base].windows(2) {
            paths = Paths::new(&self.face.system);
            points.iter().for_each(|point| paths.push(point, point, [leg[0], leg[1]]));
            self.track(&mut paths)?;
            let arrived = (0..paths.count()).filter(|&path| paths.has_arrived(path));
            points = arrived.map(|path| paths.point(path).to_vec()).collect();
        }
        self.keep(&paths);
        Ok(())
    }
}
