//! Markets and interest rates. Each market describes itself as [`Dynamics`], which builds the
//! terminal [`Law`] that all pricing and hedging works on.

mod black_scholes;
mod dynamics;
pub mod fit;
mod jump_diffusion;
mod jumps;
pub mod law;
mod one_factor;
pub mod paths;
pub mod rate;
mod replication;
pub mod short_rate;
mod state;

pub use dynamics::Dynamics;
pub use law::Law;
pub use rate::Rate;
pub use replication::{Exposure, Holdings};
pub use state::{Observation, State};

use crate::notice::{Outcome, Refusal};
use crate::numerics::linear::Vector;

#[derive(Debug, Clone)]
pub struct Asset {
    pub name: String,
    pub spot: f64,
    /// Expected growth of the price, jumps aside. A Black-Scholes price does without it.
    pub drift: Option<f64>,
    pub volatility: f64,
    pub dividend_yield: f64,
    /// Relative change of the price at each jump.
    pub jump: f64,
}

#[derive(Debug, Clone)]
pub enum Model {
    BlackScholes { correlation: Vec<Vec<f64>> },
    OneFactor,
    JumpDiffusion { intensity: f64 },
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
    /// How the market moves until `term`. Refuses a market with an arbitrage.
    pub fn dynamics(&self, term: f64, purpose: Purpose) -> Outcome<Dynamics<'_>> {
        match &self.model {
            Model::BlackScholes { correlation } => black_scholes::dynamics(self, correlation, term, purpose),
            Model::OneFactor => one_factor::dynamics(self, term),
            Model::JumpDiffusion { intensity } => jump_diffusion::dynamics(self, *intensity, term),
        }
    }

    /// Each asset's drift plus dividend yield, less the zero rate for `term`.
    fn excess_returns(&self, term: f64) -> Outcome<Vector> {
        let zero_rate = -self.rate.ln_bond_price(term) / term;
        let excess = |(index, asset): (usize, &Asset)| {
            let missing = || {
                let detail =
                    "is required here: only a Black-Scholes price does without the expected growth of the assets";
                Refusal::new(format!("assets/{index}/drift"), detail)
            };
            Ok(asset.drift.ok_or_else(missing)? + asset.dividend_yield - zero_rate)
        };
        self.assets.iter().enumerate().map(excess).collect()
    }
}
