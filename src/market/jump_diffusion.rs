//! Two traded assets on one Brownian motion W and one Poisson process N of intensity λ.
//!
//! ```text
//! dSᵢ / Sᵢ = (r + eᵢ − qᵢ) dt + σᵢ dW + jᵢ dN
//! ```
//!
//! Here r is the short rate, e the excess return between jumps and q the dividend yield. Two assets span the two risks,
//! so the market is complete: eᵢ = σᵢ θ − jᵢ λ* fixes both the price of risk θ and the intensity λ* under the pricing
//! measure. The model is from Melnikov's slides, which write −ν for j and credit Melnikov and Skornyakova (2005).

use super::jumps::Jumps;
use super::{Dynamics, Market, one_factor};
use crate::notice::{Outcome, refuse};
use crate::numerics::linear::Vector;

pub fn dynamics(market: &Market, intensity: f64, term: f64) -> Outcome<Dynamics<'_>> {
    let excess = market.excess_returns(term)?;
    let (first, second) = (&market.assets[0], &market.assets[1]);
    // Cramer's rule solves the two equations for θ and λ*.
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
