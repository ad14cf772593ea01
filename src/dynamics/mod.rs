//! Solutions through time, and the oscillating attractors that they lead to.
//!
//! # Use
//!
//! [`simulate`] gives a time series. For a sweep, make one [`CycleSearch`] and ask it about each
//! solved point. To draw solutions, compile the model once to [`SwitchedEquations`], take its
//! [`VectorField`] at a point, and pass that to [`trace()`] or [`closed_orbits`]:
//!
//! ```text
//! let equations = SwitchedEquations::new(&sweep);
//! let field = equations.at(&parameters);
//! let cycles = closed_orbits(&sweep, &field, &equilibria);
//! ```
//!
//! [`BasinSearch`] follows many starts at once, and says where each ends.
//!
//! The search follows each of a few [`starts()`] until its fate is clear. Peaks that nearly repeat
//! are refined by shooting. A solution that never repeats is tested for chaos, then for a torus.
//!
//! # Shooting
//!
//! Let `φ(t, x)` be the flow of `x' = f(x)`, and `τ(x)` the time of the peak of one chosen state at
//! which the solution from `x` comes back. A cycle is a fixed point of the return map `P`, and its
//! period is `τ` there. Newton's method finds it, with `DP` from central differences:
//!
//! ```text
//! P(x) = φ(τ(x), x)        (I - DP(x)) s = x - P(x)        x ← x - s
//! ```
//!
//! # Floquet multipliers
//!
//! A cycle of period `T` has the eigenvalues of `∂φ(T, x)/∂x` as its multipliers `μ`. One is 1,
//! along the flow. `DP` has 0 in its place and shares the rest, apart from a further 0 for each
//! conservation law, since every lap starts with the declared totals. The cycle attracts if
//! `max |μ| < 1` over the eigenvalues of `DP`.
//!
//! # The largest Lyapunov exponent
//!
//! A neighbour starts at a distance `d₀`. After each of `N` intervals `Δt` its distance `dₖ` is
//! noted, and it is drawn back in to `d₀`:
//!
//! ```text
//! λ ≈ Σ ln(dₖ / d₀) / (N Δt)
//! ```
//!
//! A solution counts as chaotic if the sum exceeds a fixed threshold in two spans running.
//!
//! # Source
//!
//! For the return map: R. Mainieri and P. Cvitanović, "Discrete time dynamics", chapter 3 of
//! ChaosBook, section 3.1, "Poincaré sections".

mod basins;
mod chaos;
mod cycles;
mod fate;
mod field;
mod forcing;
mod integrator;
mod lap;
mod record;
mod series;
mod shoot;
mod starts;
mod step;
mod tolerance;
mod trace;

pub(crate) use basins::{Basin, BasinSearch, Destiny, start_box};
pub(crate) use cycles::{Attractors, Cycle, CycleSearch};
pub(crate) use fate::Patience;
pub(crate) use field::{SwitchedEquations, VectorField};
pub(crate) use lap::Lap;
pub use series::{Series, Stop, simulate};
pub(crate) use series::{check_times, initial_state};
pub(crate) use starts::starts;
pub(crate) use trace::{TraceLimits, Trajectory, closed_orbits, trace};
