//! Real-world paths of a market, on which a closed-form hedge is traded. Each step is drawn from its exact law,
//! however long it is, so the only error is that of sampling (Glasserman, 2004, sections 3.2, 3.3 and 3.5).
//!
//! Prices and the deflator follow the equations of `dynamics.rs`. The short rate is a known trend, plus β for each jump
//! so far, plus a deviation x that starts at 0 and follows
//!
//! ```text
//! dx = −a x dt − σ dV
//! ```
//!
//! where V is the motion that lifts bond prices, with its real-world drift. Over a step of length h,
//!
//! ```text
//! ∫x dt = x (1 − exp(−a h)) / a − ∫b dV,    Δx = −a ∫x dt − σ ΔV
//! ```
//!
//! for the volatility b of the bond that matures at the step's end. The integral ∫b dV is the mean of b times ΔV, plus
//! an independent normal variable.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::{Dynamics, State};
use crate::numerics::linear::{self, Vector};

/// Equal steps from today to the term.
pub struct Paths<'a> {
    dynamics: &'a Dynamics<'a>,
    step: f64,
    /// One for each date after today.
    trends: Vec<Trend>,
    /// The mean of b over one step.
    mean_bond_volatility: f64,
    /// The standard deviation of ∫b dV over one step, given ΔV.
    residual_deviation: f64,
}

/// What the savings account and the bond that matures at the term are worth at a date, if x and the jumps are 0.
struct Trend {
    ln_savings: f64,
    ln_bond_price: f64,
}

#[derive(Clone)]
pub struct Path {
    pub state: State,
    pub ln_savings: f64,
    date: usize,
    /// The short rate less its trend, jumps aside: x above.
    rate_deviation: f64,
    /// The interest so far above the trend, jumps included.
    extra_interest: f64,
}

impl<'a> Paths<'a> {
    pub fn new(dynamics: &'a Dynamics<'a>, steps: usize) -> Self {
        let (rate, step) = (&dynamics.market.rate, dynamics.term / steps as f64);
        // Random rates must earn this much more than the curve, on average, for bonds to be fairly priced.
        let convexity = |time: f64| {
            0.5 * rate.motion().volatility_integrals(time).1
                + dynamics.jumps.as_ref().map_or(0.0, |jumps| jumps.rate_compensation(time))
        };
        let savings = |time: f64| convexity(time) - rate.ln_bond_price(time);
        let trend = |time: f64| Trend {
            ln_savings: savings(time),
            ln_bond_price: savings(time) - savings(dynamics.term) + convexity(dynamics.term - time),
        };
        let trends = (1..=steps).map(|date| trend(dynamics.term * (date as f64 / steps as f64))).collect();
        let (first, second) = rate.motion().volatility_integrals(step);
        let residual_deviation = (second - first * first / step).max(0.0).sqrt();
        Self { dynamics, step, trends, mean_bond_volatility: first / step, residual_deviation }
    }

    pub fn start(&self) -> Path {
        Path { state: self.dynamics.today(), ln_savings: 0.0, date: 0, rate_deviation: 0.0, extra_interest: 0.0 }
    }

    pub fn advance(&self, path: &mut Path, random: &mut impl Rng) {
        let (dynamics, step) = (self.dynamics, self.step);
        let (rate, motion) = (&dynamics.market.rate, dynamics.market.rate.motion());
        let moves: Vector =
            dynamics.price_of_risk.iter().map(|_| step.sqrt() * random.sample::<f64, _>(StandardNormal)).collect();
        if motion.volatility > 0.0 {
            let bond_move = linear::dot(&dynamics.bond_noise, &linear::plus(&moves, step, &dynamics.price_of_risk));
            let accrued = path.rate_deviation * motion.duration(step)
                - self.mean_bond_volatility * bond_move
                - self.residual_deviation * random.sample::<f64, _>(StandardNormal);
            path.rate_deviation -= motion.mean_reversion * accrued + motion.volatility * bond_move;
            path.extra_interest += accrued;
        }
        let mut ln_jumps = linear::zeros(path.state.spots.len() + 1);
        if let Some(jumps) = &dynamics.jumps {
            path.extra_interest += jumps.rate_jump * path.state.jumps as f64 * step;
            let mut left = step - random.sample::<f64, _>(Exp1) / jumps.intensity;
            while left > 0.0 {
                ln_jumps = linear::plus(&ln_jumps, 1.0, &jumps.ln_sizes);
                path.extra_interest += jumps.rate_jump * left;
                path.state.jumps += 1;
                left -= random.sample::<f64, _>(Exp1) / jumps.intensity;
            }
        }
        let trend = &self.trends[path.date];
        let interest = trend.ln_savings + path.extra_interest - path.ln_savings;
        (path.date, path.ln_savings) = (path.date + 1, path.ln_savings + interest);
        let state = &mut path.state;
        state.elapsed = dynamics.term * (path.date as f64 / self.trends.len() as f64);
        let left = dynamics.term - state.elapsed;
        state.ln_bond_price =
            trend.ln_bond_price - motion.duration(left) * path.rate_deviation - rate.jump() * state.jumps as f64 * left;
        state.ln_deflator += dynamics.density_drift() * step - linear::dot(&dynamics.price_of_risk, &moves)
            + ln_jumps[state.spots.len()]
            - interest;
        for (asset, spot) in state.spots.iter_mut().enumerate() {
            *spot *= (interest
                + dynamics.log_drift(asset) * step
                + linear::dot(&dynamics.asset_noise[asset], &moves)
                + ln_jumps[asset])
                .exp();
        }
    }
}
