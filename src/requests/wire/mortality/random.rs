//! Bases whose force is random.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Mortality;
use crate::mortality;
use crate::mortality::random::{Brownian, Noise};
use crate::notice::{Outcome, Within, refuse};
use crate::numerics::square_root::SquareRoot;
use crate::requests::names::Names;

/// The base's force times ζ, with ζ = 1 today and
/// dζ = mean_reversion·(level·exp(−level_decay·t) − ζ) dt + volatility·√ζ dW (Dahl and Møller, 2006).
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct CirMortality {
    /// The basis before the random factor.
    #[schema(no_recursion)]
    base: Box<Mortality>,
    /// The speed, a year, at which ζ returns to its level.
    #[schema(minimum = 0, maximum = 10)]
    mean_reversion: f64,
    /// The level today.
    #[schema(minimum = 0, maximum = 100)]
    level: f64,
    /// The continuous rate a year at which the level falls.
    #[schema(minimum = -0.1, maximum = 0.5)]
    level_decay: f64,
    /// The yearly volatility of ζ when it is 1.
    #[schema(minimum = 0, maximum = 1)]
    volatility: f64,
}

/// The base's force times exp(volatility·Y), with Y = 0 today and dY = −mean_reversion·Y dt + dW (Kim and Choi, 2014).
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct BrownianGompertz {
    /// The basis before the random factor.
    #[schema(no_recursion)]
    base: Box<Mortality>,
    /// The speed, a year, at which Y returns to 0.
    #[schema(minimum = 0, maximum = 10)]
    mean_reversion: f64,
    /// The yearly volatility of the log force.
    #[schema(minimum = 0, maximum = 3)]
    volatility: f64,
}

impl CirMortality {
    pub(super) fn resolve(&self, names: &Names) -> Outcome<mortality::Mortality> {
        let (speed, volatility) = (self.mean_reversion, self.volatility);
        let process = SquareRoot {
            start: 1.0,
            speed,
            inflow: speed * self.level,
            inflow_decay: self.level_decay,
            steady_inflow: 0.0,
            volatility,
        };
        randomised(&self.base, Noise::Cir(process), names)
    }
}

impl BrownianGompertz {
    pub(super) fn resolve(&self, names: &Names) -> Outcome<mortality::Mortality> {
        randomised(
            &self.base,
            Noise::Brownian(Brownian { start: 0.0, mean_reversion: self.mean_reversion, volatility: self.volatility }),
            names,
        )
    }
}

fn randomised(base: &Mortality, noise: Noise, names: &Names) -> Outcome<mortality::Mortality> {
    let base = base.resolve(names).within("base")?;
    if base.is_random() {
        refuse("base", "is already random, and a basis can have only one random factor")
    } else {
        Ok(mortality::Mortality::Random { base, noise })
    }
}
