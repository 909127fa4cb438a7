//! The one form that every closed-form market takes: independent Brownian motions W, and perhaps a Poisson process N.
//!
//! With the price of risk θ, a vector, and the jump intensities λ in the real world and λ* under the pricing measure,
//! Girsanov's theorem gives the density Z of the pricing measure. With b the volatility of the bond that matures at T,
//! and u the unit vector of the motion that lifts it, the savings account B follows from that bond's price:
//!
//! ```text
//! ln Z(T)  = −θ·W(T) − |θ|² T/2 + (λ − λ*) T + N(T) ln(λ*/λ)
//! −ln B(T) = ln P(0, T) + θ·u ∫b dt − ½ ∫b² dt + ∫b u·dW
//! ```
//!
//! Given N, these and the log prices are jointly normal, and so is the log of the deflator D = Z / B. That is the
//! [`Law`]. Melnikov's slides on stochastic interest rates combine the same three risks.

use super::jumps::Jumps;
use super::law::{Component, Law};
use super::{Market, State};
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::linear::{self, Vector};

/// A Sharpe ratio above this is far more likely a slip in the input than a market.
const PLAUSIBLE_PRICE_OF_RISK: f64 = 2.0;
/// Beyond this, rounding in the log deflator would reach the figures.
const MOST_DEFLATOR_DEVIATION: f64 = 500.0;

/// How a market moves until one term. Each vector holds loadings on the market's independent Brownian motions.
pub struct Dynamics<'a> {
    pub market: &'a Market,
    pub term: f64,
    /// Each asset's expected total return over the short rate, jumps aside.
    pub(super) excess_returns: Vector,
    /// The loadings of each asset's log price. Their length is the asset's volatility.
    pub(super) asset_noise: Vec<Vector>,
    /// The unit vector of the Brownian motion that lifts bond prices.
    pub(super) bond_noise: Vector,
    /// Whether that motion is one of its own, so that only bonds can hedge it.
    pub(super) bond_has_own_noise: bool,
    /// The excess return that each motion earns for a unit of volatility: θ above.
    pub(super) price_of_risk: Vector,
    /// How many assets, counted from the first, a hedge can hold.
    pub(super) traded_assets: usize,
    pub(super) jumps: Option<Jumps>,
}

impl Dynamics<'_> {
    pub fn has_jumps(&self) -> bool {
        self.jumps.is_some()
    }

    /// Leaves out jump counts with a probability under 1e-7, which a simulation cannot tell from none.
    pub fn coarsen(&mut self) {
        self.jumps.iter_mut().for_each(|jumps| jumps.ln_neglected = -14.0);
    }

    pub fn warn_if_implausible(&self, warnings: &mut Warnings) {
        let jump_part = self.jumps.as_ref().map_or(0.0, Jumps::price_of_risk);
        let price_of_risk = linear::norm(&self.price_of_risk).hypot(jump_part);
        if price_of_risk > PLAUSIBLE_PRICE_OF_RISK {
            let detail = format!(
                "The drifts, volatilities and correlations imply a Sharpe ratio of {price_of_risk:.2} a year. \
                 That is close to an arbitrage, and makes partial hedges look far safer than they are."
            );
            warnings.add("implausible_price_of_risk", detail);
        }
    }

    /// The drift of an asset's log price over the short rate, jumps aside.
    pub(super) fn log_drift(&self, index: usize) -> f64 {
        let asset = &self.market.assets[index];
        self.excess_returns[index] - asset.dividend_yield - 0.5 * asset.volatility.powi(2)
    }

    /// The drift of the log density of the pricing measure, jumps aside.
    pub(super) fn density_drift(&self) -> f64 {
        let compensation = self.jumps.as_ref().map_or(0.0, |jumps| jumps.intensity - jumps.pricing_intensity);
        compensation - 0.5 * linear::dot(&self.price_of_risk, &self.price_of_risk)
    }

    /// The real-world drift of a bond's discounted log price over its last `term` years, jumps aside.
    pub(super) fn bond_drift(&self, term: f64) -> f64 {
        let (first, second) = self.market.rate.motion().volatility_integrals(term);
        linear::dot(&self.price_of_risk, &self.bond_noise) * first - 0.5 * second
    }

    /// The law at the term as seen from `state`. It is accurate for moments of the payoff up to
    /// `power`, and has `spare_jumps` more jump counts than that needs.
    pub fn law(&self, state: &State, power: f64, spare_jumps: usize) -> Outcome<Law> {
        let left = self.term - state.elapsed;
        let root = left.sqrt();
        // ln(1 / savings account) loads on ∫ bond volatility × dW. That is partly W at the term, and
        // partly a normal variable of its own, which is the last coordinate.
        let (first, second) = self.market.rate.motion().volatility_integrals(left);
        let (shared, own) = (first / root, (second - first * first / left).max(0.0).sqrt());
        let over_term = |noise: &[f64], sign: f64| {
            let loading =
                |axis: usize| noise.get(axis).map_or(-own, |noise| noise * root - self.bond_noise[axis] * shared);
            Vector::from_fn(noise.len() + 1, |axis| sign * loading(axis))
        };
        let mut loadings = Vec::with_capacity(self.asset_noise.len() + 1);
        loadings.extend(self.asset_noise.iter().map(|noise| over_term(noise, 1.0)));
        loadings.push(over_term(&self.price_of_risk, -1.0));

        if linear::norm(&loadings[loadings.len() - 1]) > MOST_DEFLATOR_DEVIATION {
            let detail = format!(
                "the drifts and volatilities imply a Sharpe ratio of {:.3e} a year, which is an arbitrage in all but name",
                linear::norm(&self.price_of_risk)
            );
            return refuse("assets", detail);
        }

        let ln_discount = state.ln_bond_price + self.bond_drift(left);
        let asset_mean = |index: usize| state.spots[index].ln() + self.log_drift(index) * left - ln_discount;
        let mut means = Vector::from_fn(state.spots.len(), asset_mean);
        means.push(ln_discount + self.density_drift() * left);

        let without_jumps = Component { ln_weight: 0.0, jumps: state.jumps, means };
        let components = match &self.jumps {
            Some(jumps) => jumps.mix(&without_jumps, left, power, spare_jumps)?,
            None => vec![without_jumps],
        };
        Ok(Law { loadings, components, ln_deflator_so_far: state.ln_deflator })
    }
}
