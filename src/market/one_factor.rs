//! Two assets on one Brownian motion W. The first is traded; the second is a reference index.
//!
//! ```text
//! dSᵢ / Sᵢ = (r + eᵢ − qᵢ) dt + σᵢ dW
//! ```
//!
//! Here r is the short rate, e the excess return and q the dividend yield. The traded asset alone sets the price of
//! risk, θ = e₁ / σ₁, so the index may have any drift. This is the market for a flexible guarantee in Melnikov's slides
//! on hedging methodologies.

use super::{Dynamics, Market};
use crate::notice::{Outcome, refuse};
use crate::numerics::linear::Vector;

pub fn dynamics(market: &Market, term: f64) -> Outcome<Dynamics<'_>> {
    let excess_returns = market.excess_returns(term)?;
    let volatility = market.assets[0].volatility;
    if volatility == 0.0 {
        return refuse(
            "assets/0/volatility",
            "is 0, but the traded asset of a one-factor market must carry its risk; it must be above 0",
        );
    }
    let price_of_risk = excess_returns[0] / volatility;
    Ok(on_one_motion(market, term, excess_returns, price_of_risk))
}

/// The dynamics of assets that share one motion, of which only the first is traded. Bonds fall when the assets rise.
pub fn on_one_motion(market: &Market, term: f64, excess_returns: Vector, price_of_risk: f64) -> Dynamics<'_> {
    Dynamics {
        market,
        term,
        excess_returns,
        asset_noise: market.assets.iter().map(|asset| Vector::from(&[asset.volatility][..])).collect(),
        bond_noise: Vector::from(&[-1.0][..]),
        bond_has_own_noise: false,
        price_of_risk: Vector::from(&[price_of_risk][..]),
        traded_assets: 1,
        jumps: None,
    }
}
