//! Two traded assets on one Brownian motion and one Poisson process.

use super::jumps::Jumps;
use super::{Dynamics, Market, one_factor};
use crate::notice::{Outcome, refuse};
use crate::numerics::linear::Vector;

pub fn dynamics(market: &Market, intensity: f64, term: f64) -> Outcome<Dynamics<'_>> {
    let excess = market.excess_returns(term)?;
    let (first, second) = (&market.assets[0], &market.assets[1]);
    // Each asset's excess return is volatility × price of risk − jump × pricing intensity.
    let (one_way, other_way) = (second.volatility * first.jump, first.volatility * second.jump);
    let determinant = one_way - other_way;
    if determinant.abs() <= 1e-9 * (one_way.abs() + other_way.abs()) {
        let detail = "the two assets have the same ratio of jump to volatility, so no mix of them separates jump risk from \
                      diffusion risk; the ratios must differ";
        return refuse("assets", detail);
    }
    let price_of_risk = (excess[1] * first.jump - excess[0] * second.jump) / determinant;
    let pricing_intensity = (first.volatility * excess[1] - second.volatility * excess[0]) / determinant;
    if pricing_intensity <= 1e-12 {
        let detail = format!(
            "the drifts, volatilities and jumps imply a jump intensity of {pricing_intensity:.4} under the pricing measure. It \
             must be above 0, or the market has an arbitrage: the asset that falls further in a jump, for its volatility, \
             needs the higher Sharpe ratio"
        );
        return refuse("assets", detail);
    }
    let ln_sizes = Vector::from(&[first.jump.ln_1p(), second.jump.ln_1p(), (pricing_intensity / intensity).ln()][..]);
    let jumps = Jumps { intensity, pricing_intensity, ln_sizes, rate_jump: market.rate.jump(), ln_neglected: -39.0 };
    Ok(Dynamics {
        traded_assets: 2,
        jumps: Some(jumps),
        ..one_factor::on_one_motion(market, term, excess, price_of_risk)
    })
}
