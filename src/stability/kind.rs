//! The names of the kinds of equilibrium.

use std::fmt;

use num_complex::Complex64;

/// What the eigenvalues say about an equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Every eigenvalue is real and negative.
    StableNode,
    /// Every real part is negative, and there is a complex pair.
    StableFocus,
    /// Every eigenvalue is real and positive.
    UnstableNode,
    /// Every real part is positive, and there is a complex pair.
    UnstableFocus,
    /// Real eigenvalues of both signs.
    Saddle,
    /// Real parts of both signs, and a complex pair.
    SaddleFocus,
    /// A real part is zero within its own rounding error.
    NonHyperbolic,
    /// On a switch, or with no finite Jacobian.
    Nonsmooth,
}

impl Kind {
    pub(crate) const ALL: [Self; 8] = [
        Self::StableNode,
        Self::StableFocus,
        Self::UnstableNode,
        Self::UnstableFocus,
        Self::Saddle,
        Self::SaddleFocus,
        Self::NonHyperbolic,
        Self::Nonsmooth,
    ];

    pub(super) fn hyperbolic(unstable: usize, dimension: usize, complex: bool) -> Self {
        let pair = match unstable {
            0 => [Self::StableNode, Self::StableFocus],
            _ if unstable == dimension => [Self::UnstableNode, Self::UnstableFocus],
            _ => [Self::Saddle, Self::SaddleFocus],
        };
        pair[usize::from(complex)]
    }

    /// The name in the `kind` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::StableNode => "stable node",
            Self::StableFocus => "stable focus",
            Self::UnstableNode => "unstable node",
            Self::UnstableFocus => "unstable focus",
            Self::Saddle => "saddle",
            Self::SaddleFocus => "saddle-focus",
            Self::NonHyperbolic => "non-hyperbolic",
            Self::Nonsmooth => "nonsmooth",
        }
    }

    /// True for a stable node or a stable focus only.
    pub fn is_stable(self) -> bool {
        matches!(self, Self::StableNode | Self::StableFocus)
    }

    /// Whether the eigenvalues settle the stability.
    pub fn is_hyperbolic(self) -> bool {
        !matches!(self, Self::NonHyperbolic | Self::Nonsmooth)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One equilibrium's eigenvalues, by falling real part. A part that is zero within its error is 0.
#[derive(Clone, Debug)]
pub struct Spectrum(pub Vec<Complex64>);

impl Spectrum {
    pub fn new(mut eigenvalues: Vec<Complex64>) -> Self {
        eigenvalues.iter_mut().for_each(|z| *z += Complex64::ZERO);
        eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Self(eigenvalues)
    }

    pub fn unstable(&self) -> usize {
        self.0.iter().filter(|z| z.re > 0.0).count()
    }

    pub fn kind(&self) -> Kind {
        if !self.0.iter().all(|z| z.is_finite()) {
            Kind::Nonsmooth
        } else if self.0.iter().any(|z| z.re == 0.0) {
            Kind::NonHyperbolic
        } else {
            Kind::hyperbolic(self.unstable(), self.0.len(), self.0.iter().any(|z| z.im != 0.0))
        }
    }
}
