//! Markets and interest rates. Each market describes itself as [`Dynamics`], which builds the
//! terminal [`Law`] that all closed-form pricing and hedging works on.
//!
//! An asset with drift μ, volatility σ, dividend yield q and jump j has the real-world price
//!
//! ```text
//! ln S(t) = ln S(0) + ln B(t) + (μ − r̄ − σ²/2) t + σ W(t) + N(t) ln(1 + j)
//! ```
//!
//! where B is the savings account, r̄ the zero rate for the contract's term, W a Brownian motion and N the number of
//! jumps. So it earns the constant excess return e = μ + q − r̄ over the short rate, jumps aside. The models differ in
//! which assets share W and N. docs/method.md derives the rest, and lists the sources.

mod black_scholes;
mod dynamics;
pub mod fit;
pub mod given;
pub mod heston;
mod jump_diffusion;
mod jumps;
pub mod law;
pub mod measure;
mod one_factor;
pub mod paths;
pub mod rate;
pub mod regime_fit;
pub mod regime_switching;
mod replication;
mod shifts;
pub mod short_rate;
mod state;
mod volatility_curve;

pub use dynamics::Dynamics;
pub use law::Law;
pub use rate::Rate;
pub use replication::{Exposure, Holdings};
pub use state::{Observation, State};
pub use volatility_curve::VolatilityCurve;

use std::sync::Arc;

use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::linear::{self, Vector};
use regime_switching::{Chain, Regime};

#[derive(Debug, Clone, Default)]
pub struct Asset {
    pub name: String,
    pub spot: f64,
    /// The expected growth of the price a year, jumps aside. A Black-Scholes price does without it.
    pub drift: Option<f64>,
    /// The expected total return over the short rate, jumps aside. It takes the place of `drift`.
    pub excess_return: Option<f64>,
    /// With a curve, this is the volatility of its shortest term. With regimes it is their lowest, and with a random
    /// variance it is today's.
    pub volatility: f64,
    pub volatility_curve: Option<VolatilityCurve>,
    /// It is empty unless the market switches regimes.
    pub regimes: Vec<Regime>,
    pub dividend_yield: f64,
    /// The relative change of the price at each jump.
    pub jump: f64,
}

#[derive(Debug, Clone)]
pub enum Model {
    BlackScholes { correlation: Vec<Vec<f64>> },
    OneFactor,
    JumpDiffusion { intensity: f64 },
    Given(Arc<given::GivenPaths>),
    RegimeSwitching { correlation: Vec<Vec<f64>>, chain: Chain },
    Heston { correlation: Vec<Vec<f64>>, variance: heston::Variance },
}

#[derive(Debug, Clone)]
pub struct Market {
    pub model: Model,
    pub rate: Rate,
    pub assets: Vec<Asset>,
}

/// What the law is for. A price needs less of the market than a hedge does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    Price,
    Hedge,
}

impl Market {
    /// The constant volatility that gives an asset the same expected variance up to `term`, jumps aside.
    pub fn mean_volatility(&self, index: usize, term: f64) -> f64 {
        let asset = &self.assets[index];
        match (&self.model, &asset.volatility_curve) {
            (_, Some(curve)) => (curve.variance(term) / term).sqrt(),
            (Model::RegimeSwitching { chain, .. }, _) => {
                let variances: Vector = asset.regimes.iter().map(|regime| regime.volatility.powi(2)).collect();
                linear::dot(&chain.shares(term), &variances).sqrt()
            }
            (Model::Heston { variance, .. }, _) if index == heston::ASSET => {
                variance.mean(asset.volatility.powi(2), term).sqrt()
            }
            _ => asset.volatility,
        }
    }

    /// Refuses a market that has no closed forms and no partial hedges, and says why.
    pub fn require_complete(&self) -> Outcome<()> {
        const INSTEAD: &str = "Use a black_scholes, one_factor or jump_diffusion market with constant volatilities, \
                               or measure this market's risk by the tail of a valuation";
        if let Some(asset) = self.assets.iter().position(|asset| asset.volatility_curve.is_some()) {
            let reason =
                "a curve of implied volatilities prices options, but gives no price of risk for a partial hedge";
            return refuse(format!("assets/{asset}/volatility_curve"), format!("{reason}. {INSTEAD}"));
        }
        let reason = match self.model {
            Model::BlackScholes { .. } | Model::OneFactor | Model::JumpDiffusion { .. } => return Ok(()),
            Model::Given(_) => "given scenarios do not say what each costs to insure, which a partial hedge must know",
            Model::RegimeSwitching { .. } => {
                "no asset hedges a change of regime, so the assets cannot replicate the claim that a partial hedge covers"
            }
            Model::Heston { .. } => {
                "no asset hedges the random variance, so the assets cannot replicate the claim that a partial hedge covers"
            }
        };
        refuse("type", format!("{reason}. {INSTEAD}"))
    }

    /// How the market moves until `term`. Refuses a market with an arbitrage.
    pub fn dynamics(&self, term: f64, purpose: Purpose) -> Outcome<Dynamics<'_>> {
        self.require_complete()?;
        match &self.model {
            Model::BlackScholes { correlation } => black_scholes::dynamics(self, correlation, term, purpose),
            Model::OneFactor => one_factor::dynamics(self, term),
            Model::JumpDiffusion { intensity } => jump_diffusion::dynamics(self, *intensity, term),
            Model::Given(_) | Model::RegimeSwitching { .. } | Model::Heston { .. } => {
                unreachable!("a market that is not complete has been refused")
            }
        }
    }

    /// Each asset's excess return as given, or else its drift plus dividend yield, less the zero rate for `term`.
    /// With regimes, it is the mean up to `term`.
    fn excess_returns(&self, term: f64) -> Outcome<Vector> {
        let zero_rate = -self.rate.ln_bond_price(term) / term;
        let excess = |(index, asset): (usize, &Asset)| {
            if let Model::RegimeSwitching { chain, .. } = &self.model {
                return Ok(linear::dot(&chain.shares(term), &self.regime_excess_returns(index, term)?));
            }
            let missing = || {
                let detail = "is required here, or excess_return in its place: only a Black-Scholes price does without \
                              the expected growth of the assets";
                Refusal::new(format!("assets/{index}/drift"), detail)
            };
            let by_drift = asset.drift.map(|drift| drift + asset.dividend_yield - zero_rate);
            asset.excess_return.or(by_drift).ok_or_else(missing)
        };
        self.assets.iter().enumerate().map(excess).collect()
    }

    /// The excess return of one asset in each of its regimes, by the same rule.
    pub fn regime_excess_returns(&self, index: usize, term: f64) -> Outcome<Vec<f64>> {
        let (asset, zero_rate) = (&self.assets[index], -self.rate.ln_bond_price(term) / term);
        let excess = |(place, regime): (usize, &Regime)| {
            let missing = || {
                let detail = "is required here, or excess_return in its place: real-world paths need the expected \
                              growth in each regime";
                Refusal::new(format!("assets/{index}/regimes/{place}/drift"), detail)
            };
            let by_drift = regime.drift.map(|drift| drift + asset.dividend_yield - zero_rate);
            regime.excess_return.or(by_drift).ok_or_else(missing)
        };
        asset.regimes.iter().enumerate().map(excess).collect()
    }
}
