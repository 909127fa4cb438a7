//! The Brownian motions that a set of scenarios needs, most important first.
//!
//! Independent motions stay independent under any rotation. So the first axis is laid along the fund, where the most
//! even random numbers go, and motions that nothing depends on are left out. A random variance comes before the fund,
//! because the rest of a path is normal only once that is known.

use super::Design;
use crate::market::measure::Directions;
use crate::market::{Market, heston};
use crate::notice::Outcome;
use crate::numerics::linear::{self, Vector};

/// The variance along each later kind of axis is taken to be about this share of that along the first.
const FUND_IMPORTANCE: f64 = 0.3;
const DENSITY_IMPORTANCE: f64 = 0.3;
const RATE_IMPORTANCE: f64 = 0.15;
const ASSET_IMPORTANCE: f64 = 0.03;

pub struct Axes {
    pub directions: Directions,
    /// Orthogonal unit vectors on the market's own independent motions.
    pub basis: Vec<Vector>,
    pub importances: Vec<f64>,
    /// Whether the first axis is the motion of a random variance.
    pub has_variance: bool,
    /// The volatility of the fund over the whole span of the dates, jumps aside.
    pub volatility: f64,
}

impl Axes {
    pub fn new(market: &Market, design: &Design) -> Outcome<Self> {
        let directions = market.directions()?;
        let Directions { assets, bond, variance } = directions.clone();
        let variance = variance.filter(|_| design.mix.iter().any(|&(asset, _)| asset == heston::ASSET));
        let has_variance = variance.is_some();
        let mut axes = Self { directions, basis: Vec::new(), importances: Vec::new(), has_variance, volatility: 0.0 };
        let Some(first) = assets.first() else { return Ok(axes) };
        let fund = design.mix.iter().fold(linear::zeros(first.len()), |sum, &(asset, weight)| {
            linear::plus(&sum, weight * market.mean_volatility(asset, design.horizon), &assets[asset])
        });
        axes.volatility = linear::norm(&fund);
        variance.iter().for_each(|variance| axes.extend(variance, 1.0));
        axes.extend(&fund, if has_variance { FUND_IMPORTANCE } else { 1.0 });
        design.density.iter().for_each(|density| axes.extend(&density.price_of_risk, DENSITY_IMPORTANCE));
        bond.iter().for_each(|bond| axes.extend(bond, RATE_IMPORTANCE));
        design.mix.iter().for_each(|&(asset, _)| axes.extend(&assets[asset], ASSET_IMPORTANCE));
        Ok(axes)
    }

    /// Adds the part of `direction` that the axes so far do not span (Gram and Schmidt).
    fn extend(&mut self, direction: &[f64], importance: f64) {
        // The second pass removes what rounding left of the first.
        let axes = self.basis.iter().chain(&self.basis);
        let rest = axes.fold(Vector::from(direction), |rest, axis| linear::rejection(&rest, axis));
        let length = linear::norm(&rest);
        if length > 1e-10 * linear::norm(direction) {
            self.basis.push(linear::scaled(&rest, 1.0 / length));
            self.importances.push(importance);
        }
    }

    /// The components of `direction` along the axes.
    pub fn loadings(&self, direction: &[f64]) -> Vec<f64> {
        self.basis.iter().map(|axis| linear::dot(axis, direction)).collect()
    }
}
