//! The random variance of a Heston market.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::scalars::Correlation;
use crate::market::heston;
use crate::notice::Warnings;

/// A mean level above this, a volatility of 39%, is more likely a volatility than a variance.
const PLAUSIBLE_LEVEL: f64 = 0.15;

/// The asset's variance v follows dv = κ (θ − v) dt + ξ √v dV under both measures, from its `volatility` squared.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct RandomVariance {
    /// κ: the speed a year at which the variance returns to its mean level.
    #[schema(minimum = 0, maximum = 50)]
    mean_reversion: f64,
    /// θ: the variance in the long run. A volatility of 20% is 0.04.
    #[schema(minimum = 0, maximum = 4)]
    mean_level: f64,
    /// ξ: the volatility of the variance. It may pass the Feller bound, ξ² = 2κθ.
    #[schema(minimum = 0, maximum = 4)]
    volatility: f64,
    /// ρ: the correlation of the variance with the asset's price. It is below 0 for equities.
    correlation: Correlation,
}

impl RandomVariance {
    pub fn resolve(&self, warnings: &mut Warnings) -> heston::Variance {
        let Self { mean_reversion, mean_level, volatility, correlation } = *self;
        let variance = heston::Variance { mean_reversion, mean_level, volatility, correlation: correlation.0 };
        if mean_level > PLAUSIBLE_LEVEL {
            let detail = format!(
                "The mean_level of {mean_level} is a variance, so the volatility in the long run is {:.0}% a year. A \
                 volatility of 20% is a variance of 0.04.",
                100.0 * mean_level.sqrt()
            );
            warnings.add("implausible_asset", detail);
        }
        variance
    }
}
