//! Eigenvalues and kinds of equilibria.
//!
//! The Jacobian is split once into the diagonal blocks of its triangular form. The number of
//! unstable directions comes from the signs of each block's Routh array, with error bounds, so no
//! real part is ever compared with a fixed tolerance.
//!
//! Take a [`jacobian()`], compile it once to a [`Linearisation`], and pass that to
//! [`Assessment::assess`] with each batch of equilibria. A lane that is left in
//! [`Assessment::doubt`] can go to [`Linearisation::precise`].
//!
//! # The Routh array
//!
//! For `det(λI - J) = λⁿ + a₁λⁿ⁻¹ + … + aₙ`, with missing entries taken as zero:
//!
//! ```text
//! r[0] = 1, a₂, a₄, …        r[1] = a₁, a₃, a₅, …
//! r[k+1][j] = r[k-1][j+1] - r[k][j+1] · r[k-1][0] / r[k][0]
//! ```
//!
//! If no `r[k][0]` is zero, each change of sign in that column is one eigenvalue with a positive
//! real part. In the [`hurwitz_minors`], `r[k][0] = Δₖ / Δₖ₋₁` with `Δ₀ = 1`. A block of more than
//! 16 rows, or with an identically zero entry in the column, has its errors estimated instead. So
//! has one of four rows or more in [`Linearisation::without_large_polynomials`].
//!
//! See G. Meinsma, "Elementary proof of the Routh-Hurwitz test", Systems & Control Letters 25
//! (1995), 237-242.

mod assess;
mod characteristic;
mod cubic;
mod jacobian;
mod kind;
mod linearisation;
mod order;
mod precise;
mod spectra;
#[cfg(test)]
mod tests;

pub use assess::{Assessment, Demand};
pub use characteristic::{coefficients, hurwitz_minors, polynomial_with_roots};
pub use jacobian::{jacobian, pinned_matrix};
pub use kind::{Kind, Spectrum};
pub use linearisation::{Linearisation, diagonal_blocks, reduce};
