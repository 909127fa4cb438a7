//! The terminal law: all that closed-form pricing and hedging know about a market.
//!
//! At the term, the state is a mixture of Gaussians. Within component c, which has the real-world probability w(c),
//!
//! ```text
//! ln Sᵢ = mᵢ(c) + bᵢ·ξ    for each asset,    ln D = m(c) + b·ξ
//! ```
//!
//! for one standard normal vector ξ. The deflator D is the density of the pricing measure over the savings account, so
//! a payoff X costs E[D X] (Harrison and Pliska, 1981).

use crate::numerics::linear::{self, Vector};

/// One Gaussian of the mixture.
pub struct Component {
    /// The logarithm of the component's real-world probability.
    pub ln_weight: f64,
    /// The number of jumps since the start of the hedge.
    pub jumps: usize,
    /// The mean of each log price, and last that of ln D.
    pub means: Vector,
}

pub struct Law {
    /// The loadings b on the normal vector, in the order of `means`. All components share them.
    pub loadings: Vec<Vector>,
    pub components: Vec<Component>,
    /// The log deflator from the start of the hedge to the date from which this law looks ahead.
    pub ln_deflator_so_far: f64,
}

/// A Gaussian within one component: the logarithm of a product of powers of prices and of D.
#[derive(Clone, Debug)]
pub struct Variable {
    pub mean: f64,
    /// The loadings on the normal vector.
    pub noise: Vector,
    /// The power of each price, and last of D. Holdings follow from these.
    pub powers: Vector,
}

impl Law {
    pub fn asset_count(&self) -> usize {
        self.loadings.len() - 1
    }

    pub fn constant(&self, value: f64) -> Variable {
        Variable {
            mean: value,
            noise: linear::zeros(self.loadings[0].len()),
            powers: linear::zeros(self.loadings.len()),
        }
    }

    #[inline]
    pub fn ln_price(&self, component: &Component, asset: usize) -> Variable {
        let powers = Vector::from_fn(self.loadings.len(), |index| f64::from(index == asset));
        Variable { mean: component.means[asset], noise: self.loadings[asset].clone(), powers }
    }

    pub fn ln_deflator(&self, component: &Component) -> Variable {
        self.ln_price(component, self.asset_count())
    }

    /// The law given that there are exactly `jumps` jumps.
    pub fn given_jumps(&self, jumps: usize) -> Self {
        let members = || self.components.iter().filter(|component| component.jumps == jumps);
        let largest = members().map(|component| component.ln_weight).fold(f64::NEG_INFINITY, f64::max);
        let ln_total = largest + members().map(|component| (component.ln_weight - largest).exp()).sum::<f64>().ln();
        let rescaled = |member: &Component| Component {
            ln_weight: member.ln_weight - ln_total,
            jumps,
            means: member.means.clone(),
        };
        Self { loadings: self.loadings.clone(), components: members().map(rescaled).collect(), ..*self }
    }
}

impl Variable {
    /// This variable plus `factor` times `other`.
    #[inline]
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        Self {
            mean: self.mean + factor * other.mean,
            noise: linear::plus(&self.noise, factor, &other.noise),
            powers: linear::plus(&self.powers, factor, &other.powers),
        }
    }

    pub fn shifted(mut self, by: f64) -> Self {
        self.mean += by;
        self
    }

    pub fn deviation(&self) -> f64 {
        linear::norm(&self.noise)
    }

    /// The logarithm of the mean of this variable's exponential.
    pub fn ln_expectation(&self) -> f64 {
        self.mean + 0.5 * linear::dot(&self.noise, &self.noise)
    }

    /// The mean under the measure that weights each outcome by exp(`weight`).
    pub fn mean_under(&self, weight: &Self) -> f64 {
        self.mean + linear::dot(&self.noise, &weight.noise)
    }
}
