//! Real-world paths of a market. Each step is drawn from its exact law, however long it is.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::{Dynamics, State};
use crate::numerics::linear::{self, Vector};

/// Equal steps from today to the term.
pub struct Paths<'a> {
    dynamics: &'a Dynamics<'a>,
    step: f64,
    /// For each date after today, the parts of the log savings account and of the log bond price that are not random.
    trends: Vec<(f64, f64)>,
    /// Over one step, the mean of the bond volatility, and the deviation of its integral given the motion's own move.
    rate_noise: (f64, f64),
}

#[derive(Clone)]
pub struct Path {
    pub state: State,
    pub ln_savings: f64,
    date: usize,
    /// The short rate's departure from its trend, jumps aside.
    departure: f64,
    /// The integral of the whole departure so far.
    accrued: f64,
}

impl<'a> Paths<'a> {
    pub fn new(dynamics: &'a Dynamics<'a>, steps: usize) -> Self {
        let (rate, step) = (&dynamics.market.rate, dynamics.term / steps as f64);
        let convexity = |time: f64| {
            0.5 * rate.motion().volatility_integrals(time).1
                + dynamics.jumps.as_ref().map_or(0.0, |jumps| jumps.rate_compensation(time))
        };
        let savings = |time: f64| convexity(time) - rate.ln_bond_price(time);
        let trend =
            |time: f64| (savings(time), savings(time) - savings(dynamics.term) + convexity(dynamics.term - time));
        let trends = (1..=steps).map(|date| trend(dynamics.term * (date as f64 / steps as f64))).collect();
        let (first, second) = rate.motion().volatility_integrals(step);
        Self { dynamics, step, trends, rate_noise: (first / step, (second - first * first / step).max(0.0).sqrt()) }
    }

    pub fn start(&self) -> Path {
        Path { state: self.dynamics.today(), ln_savings: 0.0, date: 0, departure: 0.0, accrued: 0.0 }
    }

    pub fn advance(&self, path: &mut Path, random: &mut impl Rng) {
        let (dynamics, step) = (self.dynamics, self.step);
        let (rate, motion) = (&dynamics.market.rate, dynamics.market.rate.motion());
        let moves: Vector =
            dynamics.price_of_risk.iter().map(|_| step.sqrt() * random.sample::<f64, _>(StandardNormal)).collect();
        if motion.volatility > 0.0 {
            let bond_move = linear::dot(&dynamics.bond_noise, &linear::plus(&moves, step, &dynamics.price_of_risk));
            let accrued = path.departure * motion.duration(step)
                - self.rate_noise.0 * bond_move
                - self.rate_noise.1 * random.sample::<f64, _>(StandardNormal);
            path.departure -= motion.mean_reversion * accrued + motion.volatility * bond_move;
            path.accrued += accrued;
        }
        let mut ln_jumps = linear::zeros(path.state.spots.len() + 1);
        if let Some(jumps) = &dynamics.jumps {
            path.accrued += jumps.rate_jump * path.state.jumps as f64 * step;
            let mut left = step - random.sample::<f64, _>(Exp1) / jumps.intensity;
            while left > 0.0 {
                ln_jumps = linear::plus(&ln_jumps, 1.0, &jumps.ln_sizes);
                path.accrued += jumps.rate_jump * left;
                path.state.jumps += 1;
                left -= random.sample::<f64, _>(Exp1) / jumps.intensity;
            }
        }
        let (savings_trend, bond_trend) = self.trends[path.date];
        let interest = savings_trend + path.accrued - path.ln_savings;
        (path.date, path.ln_savings) = (path.date + 1, path.ln_savings + interest);
        let state = &mut path.state;
        state.elapsed = dynamics.term * (path.date as f64 / self.trends.len() as f64);
        let left = dynamics.term - state.elapsed;
        state.ln_bond_price =
            bond_trend - motion.duration(left) * path.departure - rate.jump() * state.jumps as f64 * left;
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
