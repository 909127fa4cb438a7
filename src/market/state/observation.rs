//! The state behind what a user can see.
//!
//! A partial hedge needs the deflator so far, which nobody observes. The market is complete, so it follows from what is
//! observed. By the equations of `market/mod.rs` and `dynamics.rs`, each traded asset gives
//!
//! ```text
//! ln(S(t) / S(0)) − ln B(t) − (μ − r̄ − σ²/2) t = σ·W(t) + N(t) ln(1 + j)
//! ```
//!
//! These are linear in the motions W and the number of jumps N, and so is the log deflator.

use super::State;
use crate::market::Dynamics;
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::linear::{self, Vector};

/// What a user can see at a later date.
#[derive(Debug, Clone)]
pub struct Observation {
    pub elapsed: f64,
    pub spots: Vec<f64>,
    pub bond_price: Option<f64>,
    pub savings_account: Option<f64>,
    pub jumps: Option<usize>,
}

impl Dynamics<'_> {
    pub fn today(&self) -> State {
        self.market.today(self.term)
    }

    /// The state behind `seen`. The deflator is not observed: it follows from the moves of the
    /// Brownian motions and the number of jumps that explain the prices.
    pub fn observed(&self, seen: &Observation) -> Outcome<State> {
        let (elapsed, assets) = (seen.elapsed, &self.market.assets);
        if self.term - elapsed < 1e-9 {
            return refuse("elapsed", format!("is {elapsed}, but must be less than the term, {}", self.term));
        }
        if seen.spots.len() != assets.len() {
            return refuse(
                "spots",
                format!("has {} prices, but needs one for each of the {} assets", seen.spots.len(), assets.len()),
            );
        }
        let (ln_bond_price, ln_savings) = self.observed_rates(seen)?;
        let with_jump = |noise: &Vector, index: usize| -> Vector {
            noise.iter().copied().chain(self.jumps.as_ref().map(|jumps| jumps.ln_sizes[index])).collect()
        };
        let mut rows: Vec<Vector> =
            (0..self.traded_assets).map(|index| with_jump(&self.asset_noise[index], index)).collect();
        let surprise =
            |index: usize| (seen.spots[index] / assets[index].spot).ln() - ln_savings - self.log_drift(index) * elapsed;
        let mut surprises: Vec<f64> = (0..self.traded_assets).map(surprise).collect();
        if self.bond_has_own_noise {
            rows.push(self.bond_noise.clone());
            surprises.push(self.bond_motion(elapsed, ln_bond_price, ln_savings));
        }
        let (moves, miss) = linear::least_squares(&rows, &surprises, rows[0].len());
        if miss > 1e-4 {
            let detail = "the market's volatilities and correlations tie some prices to the others, and these prices break that tie";
            return refuse("spots", detail);
        }
        let density_loadings = with_jump(&linear::scaled(&self.price_of_risk, -1.0), assets.len());
        let ln_deflator = linear::dot(&density_loadings, &moves) + self.density_drift() * elapsed - ln_savings;
        Ok(State {
            elapsed,
            spots: seen.spots.as_slice().into(),
            ln_bond_price,
            ln_deflator,
            jumps: seen.jumps.unwrap_or(0),
        })
    }

    /// The logarithms of the bond price and of the savings account.
    fn observed_rates(&self, seen: &Observation) -> Outcome<(f64, f64)> {
        let rate = &self.market.rate;
        let ln_growth = -rate.ln_bond_price(seen.elapsed);
        let read = |field: &str, value: Option<f64>, on_the_curve: f64| match value {
            Some(value) if rate.is_random() => Ok(value.ln()),
            None if !rate.is_random() || seen.elapsed == 0.0 => Ok(on_the_curve),
            Some(_) => refuse(field, "applies only to random rates; this market's curve already fixes it"),
            None => Err(Refusal::new(field, "is required, because this market's rates are random")),
        };
        let ln_bond_price = read("bond_price", seen.bond_price, rate.ln_bond_price(self.term) + ln_growth)?;
        Ok((ln_bond_price, read("savings_account", seen.savings_account, ln_growth)?))
    }

    /// The bond's Brownian motion W so far. The discounted prices of the bond maturing now and of the
    /// one maturing at the term give ∫ b dW for two volatilities b, and a constant is a mix of those.
    fn bond_motion(&self, elapsed: f64, ln_bond_price: f64, ln_savings: f64) -> f64 {
        let (rate, left) = (&self.market.rate, self.term - elapsed);
        let short = -ln_savings - rate.ln_bond_price(elapsed) - self.bond_drift(elapsed);
        let long = ln_bond_price - ln_savings - rate.ln_bond_price(self.term) - self.bond_drift(self.term)
            + self.bond_drift(left);
        let motion = rate.motion();
        (motion.mean_reversion * short + (long - short) / motion.duration(left)) / motion.volatility
    }
}
