//! Two assets on one Brownian motion. The first is traded; the second is a reference index.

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

/// Bonds move against the assets, and only the first asset is traded.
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
