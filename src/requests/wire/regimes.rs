//! The regimes of a regime-switching market, and the chain that moves between them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::require_length;
use super::scalars::{Probability, Volatility};
use crate::market::regime_switching::{self, Chain};
use crate::notice::{Outcome, Refusal, refuse};

/// Probabilities may miss a sum of 1 by this much, as rounding leaves them.
const ROUNDING: f64 = 1e-5;

/// How an asset moves during a month in one regime. All figures are per year.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Regime {
    /// Expected growth of the price. Only tails need it. A monthly log return with the mean μ and the deviation σ has
    /// the drift 12 (μ + σ²/2), and the volatility σ √12.
    #[schema(exclusive_minimum = -5, exclusive_maximum = 5)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// In place of `drift`: the expected return over the short rate, dividends included.
    #[schema(exclusive_minimum = -5, exclusive_maximum = 5)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess_return: Option<f64>,
    /// Standard deviation of the log return over a year in this regime.
    pub volatility: Volatility,
}

impl From<regime_switching::Regime> for Regime {
    fn from(regime_switching::Regime { drift, excess_return, volatility }: regime_switching::Regime) -> Self {
        Self { drift, excess_return, volatility: Volatility(volatility) }
    }
}

/// Refusals are relative to the list.
pub fn resolve(regimes: &[Regime]) -> Outcome<Vec<regime_switching::Regime>> {
    let resolve = |(index, &Regime { drift, excess_return, volatility }): (usize, &Regime)| {
        if drift.is_some() && excess_return.is_some() {
            return refuse(format!("{index}/excess_return"), "takes the place of drift; give one of them");
        }
        Ok(regime_switching::Regime { drift, excess_return, volatility: volatility.0 })
    };
    regimes.iter().enumerate().map(resolve).collect()
}

/// Refusals are relative to the market.
pub fn chain(transitions: Option<&[Vec<Probability>]>, start: Option<&[Probability]>) -> Outcome<Chain> {
    let rows = transitions.ok_or_else(|| Refusal::new("transitions", "is required in a regime_switching market"))?;
    let distribution = |field: &str, probabilities: &[Probability], meaning: &str| {
        require_length(field, probabilities.len(), rows.len(), "regime")?;
        let sum: f64 = probabilities.iter().map(|probability| probability.0).sum();
        if (sum - 1.0).abs() > ROUNDING {
            return refuse(field, format!("adds up to {sum:.6}, but must add up to 1: it holds {meaning}"));
        }
        Ok(probabilities.iter().map(|probability| probability.0 / sum).collect::<Vec<f64>>())
    };
    let row = |(index, row): (usize, &Vec<Probability>)| {
        distribution(&format!("transitions/{index}"), row, "the probability of going from this row's regime to each")
    };
    let transitions = rows.iter().enumerate().map(row).collect::<Outcome<Vec<_>>>()?;
    let start = match start {
        Some(start) => distribution("start", start, "the probability of each regime in the first month")?,
        None => regime_switching::stationary(&transitions).ok_or_else(|| {
            Refusal::new(
                "start",
                "is required, since these transitions can stay for good in more than one set of regimes",
            )
        })?,
    };
    Ok(Chain { transitions, start })
}
