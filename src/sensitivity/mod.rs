//! How a quantity answers to the parameters: exactly at one point, and by ranks over a sampled run.

mod correlation;
mod elasticity;

pub use correlation::rank_correlations;
pub use elasticity::elasticities;

/// Which measure a [`Sensitivity`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The relative change of the quantity, over that of the parameter.
    Elasticity,
    /// The partial rank correlation coefficient.
    RankCorrelation,
}

/// The effect of one parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effect {
    /// The parameter.
    pub parameter: String,
    /// The elasticity or the correlation.
    pub value: f64,
    /// For a correlation, its 95% confidence interval.
    pub interval: Option<(f64, f64)>,
}

/// The effect of each parameter on one quantity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The model's title, if it has one.
    pub title: Option<String>,
    /// The name of the quantity.
    pub quantity: String,
    /// What the effects are.
    pub measure: Measure,
    /// In the order of the parameters.
    pub effects: Vec<Effect>,
    /// Where the quantity was taken, or over which samples.
    pub basis: String,
    /// What the result lacks, and the choices that were made for it.
    pub warnings: Vec<String>,
}

impl Sensitivity {
    /// The effects, the strongest first.
    pub fn ranked(&self) -> Vec<&Effect> {
        let mut effects = Vec::from_iter(&self.effects);
        effects.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
        effects
    }
}
