//! What a scenario needs to know of a market: how its risks are correlated, and what they earn under each measure.

use super::{Market, Model, Purpose, black_scholes, heston};
use crate::notice::Outcome;
use crate::numerics::linear::{self, Vector};

/// The probabilities under which scenarios are drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    /// Every traded asset earns the short rate, so a mean of discounted payments is their price.
    Pricing,
    RealWorld,
}

/// Unit vectors on the market's independent Brownian motions.
#[derive(Clone)]
pub struct Directions {
    pub assets: Vec<Vector>,
    /// The motion that lifts bond prices. It is `None` unless rates have a volatility.
    pub bond: Option<Vector>,
    /// The motion of a random variance.
    pub variance: Option<Vector>,
}

/// What each risk earns under one measure.
pub struct Drifts {
    /// Each asset's expected total return over the short rate, jumps aside.
    pub excess_returns: Vector,
    /// A bond's excess return for each unit of its volatility.
    pub bond_premium: f64,
    /// The expected number of jumps a year.
    pub intensity: f64,
}

/// The density of the pricing measure in a complete market, at time t after n jumps, is
/// Z = exp(−θ·W(t) − θ·θ t/2 + (λ − λ*) t) (λ*/λ)ⁿ, for the real-world Brownian motions W (Girsanov's theorem).
#[derive(Clone)]
pub struct Density {
    /// θ, on the market's independent Brownian motions.
    pub price_of_risk: Vector,
    /// λ − λ*.
    pub intensity_gap: f64,
    /// ln(λ*/λ).
    pub ln_jump: f64,
}

impl Market {
    pub fn directions(&self) -> Outcome<Directions> {
        let (count, has_bond) = (self.assets.len(), self.rate.motion().volatility > 0.0);
        let along = |sign: f64| Vector::from(&[sign][..]);
        Ok(match &self.model {
            Model::BlackScholes { correlation } | Model::RegimeSwitching { correlation, .. } => {
                let mut assets = black_scholes::directions(self, correlation)?;
                Directions { bond: assets.split_off(count).pop(), assets, variance: None }
            }
            Model::Heston { correlation, variance } => {
                let mut assets = black_scholes::directions(self, correlation)?;
                let mut direction = linear::scaled(&assets[heston::ASSET], variance.correlation);
                direction.push((1.0 - variance.correlation.powi(2)).sqrt());
                assets.iter_mut().for_each(|asset| asset.push(0.0));
                Directions { bond: assets.split_off(count).pop(), assets, variance: Some(direction) }
            }
            Model::OneFactor | Model::JumpDiffusion { .. } => {
                Directions { assets: vec![along(1.0); count], bond: has_bond.then(|| along(-1.0)), variance: None }
            }
            Model::Given(_) => Directions { assets: Vec::new(), bond: None, variance: None },
        })
    }

    /// Whether the pricing measure depends on the assets' drifts, so that a change of one volatility or of the rate
    /// moves more than its own risk.
    pub fn prices_by_drifts(&self) -> bool {
        matches!(self.model, Model::OneFactor | Model::JumpDiffusion { .. })
    }

    /// Whether `asset` is an index that nobody can hold, and so need not earn the short rate under any measure.
    pub fn is_untraded(&self, asset: usize) -> bool {
        matches!(self.model, Model::OneFactor) && asset > 0
    }

    /// A bond's excess return for each unit of its volatility, where the rate has a motion of its own.
    pub fn bond_premium(&self, measure: Measure) -> f64 {
        self.rate.risk.as_ref().filter(|_| measure == Measure::RealWorld).map_or(0.0, |risk| risk.risk_premium)
    }

    /// `horizon` is the term whose zero rate turns a drift into an excess return.
    pub fn drifts(&self, horizon: f64, measure: Measure) -> Outcome<Drifts> {
        if !self.prices_by_drifts() {
            let excess_returns = match measure {
                Measure::Pricing => linear::zeros(self.assets.len()),
                Measure::RealWorld => self.excess_returns(horizon)?,
            };
            return Ok(Drifts { excess_returns, bond_premium: self.bond_premium(measure), intensity: 0.0 });
        }
        let dynamics = self.dynamics(horizon, Purpose::Price)?;
        let (price_of_risk, jumps) = (dynamics.price_of_risk[0], dynamics.jumps.as_ref());
        Ok(match measure {
            Measure::RealWorld => Drifts {
                excess_returns: dynamics.excess_returns.clone(),
                bond_premium: -price_of_risk,
                intensity: jumps.map_or(0.0, |jumps| jumps.intensity),
            },
            Measure::Pricing => Drifts {
                excess_returns: Vector::from_fn(self.assets.len(), |asset| {
                    dynamics.excess_returns[asset] - price_of_risk * self.assets[asset].volatility
                }),
                bond_premium: 0.0,
                intensity: jumps.map_or(0.0, |jumps| jumps.pricing_intensity),
            },
        })
    }

    /// Refuses a market that is not complete, or that has an arbitrage.
    pub fn density(&self, horizon: f64) -> Outcome<Density> {
        let dynamics = self.dynamics(horizon, Purpose::Hedge)?;
        let jumps = dynamics.jumps.as_ref();
        Ok(Density {
            price_of_risk: dynamics.price_of_risk.clone(),
            intensity_gap: jumps.map_or(0.0, |jumps| jumps.intensity - jumps.pricing_intensity),
            ln_jump: jumps.map_or(0.0, |jumps| (jumps.pricing_intensity / jumps.intensity).ln()),
        })
    }
}
