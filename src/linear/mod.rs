//! Dense linear algebra for the small matrices of a model, which have 1 to 256 rows.
//!
//! A matrix is given as a function of its row and column, so that callers can pass a part of a
//! tape's outputs without copying it first.
//!
//! | Need | Use |
//! |---|---|
//! | A solution, a determinant, an inverse or a null vector, real or complex | [`Lu`], [`null_vector`] |
//! | The same with a bound on each error, or a proof that a matrix is regular | [`VerifiedInverse`] |
//! | A solution of more equations than unknowns, which agree | [`solve_consistent`] |
//! | Eight systems at once | [`PackLu`] |
//! | Eigenvalues, of one matrix or of eight at once | [`eigen`] |
//!
//! # Eigenvalues
//!
//! Balancing replaces `A` by `S⁻¹AS` with `S` diagonal. Each `sᵢ` is multiplied in turn by a power
//! of two near `√(rᵢ / cᵢ)`, where `rᵢ` and `cᵢ` are the 1-norms of row and column `i` off the
//! diagonal. Reflections then give a Hessenberg matrix `H`. A double-shift step is
//!
//! ```text
//! (H - σ₁I)(H - σ₂I) = QR,    H ← QᵀHQ
//! ```
//!
//! with `σ₁` and `σ₂` the eigenvalues of the last 2 by 2 block. The product is real, and only its
//! first column is formed. `H` splits where `|h[k][k-1]| ≤ ε (|h[k-1][k-1]| + |h[k][k]|)`.
//!
//! # Krawczyk's test
//!
//! Let `R` be near the inverse of the Jacobian `J`, and `D ≥ |I - R J|` over the box `x ± ρ`. If
//! `D` has a spectral radius below 1, and `(I - D)⁻¹ |R| |f(x)| ≤ ρ`, then `f` has exactly one zero
//! in the box. [`krawczyk`] searches for such a `ρ`.
//!
//! # Sources
//!
//! - R. James, J. Langou and B. R. Lowery, "On matrix balancing and eigenvector computation",
//!   arXiv:1401.5766, on what balancing gains and where it harms.
//! - S. M. Rump, "Verification methods: rigorous results using floating-point arithmetic", Acta
//!   Numerica (2010), 287-449, on proofs in floating point.

mod consistent;
pub mod eigen;
mod lu;
mod pack_lu;
pub mod preconditioner;
mod verified;

pub use consistent::solve_consistent;
pub use lu::{Lu, Vector, determinant, null_vector};
pub use pack_lu::{PackLu, elimination_order};
pub use verified::{VerifiedInverse, contracts, krawczyk};
