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
mod jump_diffusion;
mod jumps;
pub mod law;
pub mod measure;
mod one_factor;
pub mod paths;
pub mod rate;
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
use crate::numerics::linear::Vector;

#[derive(Debug, Clone, Default)]
pub struct Asset {
    pub name: String,
    pub spot: f64,
    /// The expected growth of the price a year, jumps aside. A Black-Scholes price does without it.
    pub drift: Option<f64>,
    /// The expected total return over the short rate, jumps aside. It takes the place of `drift`.
    pub excess_return: Option<f64>,
    /// With a curve, this is the volatility of its shortest term.
    pub volatility: f64,
    pub volatility_curve: Option<VolatilityCurve>,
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

impl Asset {
    /// The constant volatility that gives the same variance up to `term`.
    pub fn mean_volatility(&self, term: f64) -> f64 {
        self.volatility_curve.as_ref().map_or(self.volatility, |curve| (curve.variance(term) / term).sqrt())
    }
}

impl Market {
    /// Refuses a market that has no closed forms and no partial hedges, and says why.
    pub fn require_complete(&self) -> Outcome<()> {
        const INSTEAD: &str = "Use a black_scholes, one_factor or jump_diffusion market with constant volatilities, \
                               or measure this market's risk by the tail of a valuation";
        if let Some(asset) = self.assets.iter().position(|asset| asset.volatility_curve.is_some()) {
            let reason =
                "a curve of implied volatilities prices options, but gives no price of risk for a partial hedge";
            return refuse(format!("assets/{asset}/volatility_curve"), format!("{reason}. {INSTEAD}"));
        }
        match self.model {
            Model::BlackScholes { .. } | Model::OneFactor | Model::JumpDiffusion { .. } => Ok(()),
            Model::Given(_) => {
                let reason = "given scenarios do not say what each costs to insure, which a partial hedge must know";
                refuse("type", format!("{reason}. {INSTEAD}"))
            }
        }
    }

    /// How the market moves until `term`. Refuses a market with an arbitrage.
    pub fn dynamics(&self, term: f64, purpose: Purpose) -> Outcome<Dynamics<'_>> {
        self.require_complete()?;
        match &self.model {
            Model::BlackScholes { correlation } => black_scholes::dynamics(self, correlation, term, purpose),
            Model::OneFactor => one_factor::dynamics(self, term),
            Model::JumpDiffusion { intensity } => jump_diffusion::dynamics(self, *intensity, term),
            Model::Given(_) => unreachable!("a market that is not complete has been refused"),
        }
    }

    /// Each asset's excess return as given, or else its drift plus dividend yield, less the zero rate for `term`.
    fn excess_returns(&self, term: f64) -> Outcome<Vector> {
        let zero_rate = -self.rate.ln_bond_price(term) / term;
        let excess = |(index, asset): (usize, &Asset)| {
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
}
