//! The market of Black and Scholes (1973) with several assets: one Brownian motion for each, and one more for random
//! rates.
//!
//! ```text
//! dSᵢ / Sᵢ = (r + eᵢ − qᵢ) dt + σᵢ dWᵢ,    dWᵢ dWⱼ = Rᵢⱼ dt
//! ```
//!
//! Here r is the short rate, e the excess return, q the dividend yield and R the correlation matrix. Factoring
//! R = L Lᵀ writes each Wᵢ as row i of L times independent motions, and the price of risk θ solves L θ = e / σ. If
//! nothing solves that, the market has an arbitrage. The thesis of docs/method.md hedges two funds here.

use smallvec::SmallVec;

use super::{Dynamics, Market, Purpose};
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::linear::{self, Vector};

/// Excess returns that differ by less than this are equal but for rounding.
const SAME_RETURN: f64 = 1e-9;

pub fn dynamics<'a>(
    market: &'a Market,
    correlation: &[Vec<f64>],
    term: f64,
    purpose: Purpose,
) -> Outcome<Dynamics<'a>> {
    let count = market.assets.len();
    let bond_has_own_noise = market.rate.motion().volatility > 0.0;
    let directions = directions(market, correlation)?;
    let dimensions = directions[0].len();
    let bond_noise = directions.get(count).cloned().unwrap_or_else(|| linear::zeros(dimensions));
    let (excess_returns, price_of_risk) = match purpose {
        // A price is the same under any drifts, so take those of the pricing measure.
        Purpose::Price => (linear::zeros(count), linear::zeros(dimensions)),
        Purpose::Hedge => {
            let excess_returns = market.excess_returns(term)?;
            let price_of_risk = price_of_risk(market, &directions, &excess_returns)?;
            (excess_returns, price_of_risk)
        }
    };
    let asset_noise =
        market.assets.iter().zip(&directions).map(|(asset, unit)| linear::scaled(unit, asset.volatility)).collect();
    Ok(Dynamics {
        market,
        term,
        excess_returns,
        asset_noise,
        bond_noise,
        bond_has_own_noise,
        price_of_risk,
        traded_assets: count,
        jumps: None,
    })
}

/// A unit vector for each asset's Brownian motion, and last for the bond's if it has one.
pub(super) fn directions(market: &Market, correlation: &[Vec<f64>]) -> Outcome<Vec<Vector>> {
    let impossible = |field: &'static str, what: &'static str| {
        move |eigenvalue: f64| {
            let detail = format!(
                "no assets can have {what}: the matrix is not positive semidefinite (least eigenvalue {eigenvalue:.3e})"
            );
            Refusal::new(field, detail)
        }
    };
    let of_assets =
        linear::factor_rows(correlation).map_err(impossible("correlation", "all these correlations at once"))?;
    let Some(risk) = market.rate.risk.as_ref().filter(|risk| risk.motion.volatility > 0.0) else {
        return Ok(of_assets);
    };
    // Bonds fall when the short rate rises.
    let with_bond = |asset: usize| risk.correlations.get(asset).map_or(0.0, |with_rate| -with_rate);
    let mut joint: Vec<Vec<f64>> =
        correlation.iter().enumerate().map(|(asset, row)| [row, &[with_bond(asset)][..]].concat()).collect();
    joint.push((0..correlation.len()).map(with_bond).chain([1.0]).collect());
    linear::factor_rows(&joint)
        .map_err(impossible("rate/correlations", "these correlations with the rate and with each other"))
}

/// The vector whose dot product with each risk's direction is that risk's Sharpe ratio.
fn price_of_risk(market: &Market, directions: &[Vector], excess_returns: &[f64]) -> Outcome<Vector> {
    let (mut rows, mut sharpe_ratios) = (SmallVec::<[Vector; 4]>::new(), Vector::default());
    for (index, (asset, &excess)) in market.assets.iter().zip(excess_returns).enumerate() {
        if asset.volatility > 0.0 {
            rows.push(directions[index].clone());
            sharpe_ratios.push(excess / asset.volatility);
        } else if excess.abs() > SAME_RETURN {
            let detail = format!(
                "has no volatility, yet its drift and dividend yield differ from the interest rate by {excess:.6}. That is an \
                 arbitrage, in which any hedge is free; give it a volatility, or the rate as its return"
            );
            return refuse(format!("assets/{index}"), detail);
        }
    }
    match (&market.rate.risk, directions.get(market.assets.len())) {
        (Some(risk), Some(bond)) => {
            rows.push(bond.clone());
            sharpe_ratios.push(risk.risk_premium);
        }
        (Some(risk), None)
            if risk.risk_premium != 0.0 || risk.correlations.iter().any(|&correlation| correlation != 0.0) =>
        {
            let detail = "is 0, so no bond can carry the rate's risk premium or correlations; give a volatility, or leave those out";
            return refuse("rate/volatility", detail);
        }
        _ => {}
    }
    let (price_of_risk, miss) = linear::least_squares(&rows, &sharpe_ratios, directions[0].len());
    if miss > SAME_RETURN * linear::norm(&sharpe_ratios).max(1.0) {
        let detail = "with these correlations some mix of the assets has no risk, yet does not earn the interest rate. That is an \
                      arbitrage, in which any hedge is free; assets that move as one need the same Sharpe ratio";
        return refuse("correlation", detail);
    }
    Ok(price_of_risk)
}
