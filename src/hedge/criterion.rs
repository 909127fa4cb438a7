//! How a shortfall is judged, and which of the best hedges is wanted.

use crate::market::{Market, Model};
use crate::notice::{Outcome, refuse};

/// The measure of the shortfall that a hedge minimises for its capital.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Criterion {
    /// Make a shortfall as unlikely as possible (Föllmer and Leukert, 1999).
    Quantile { per_jump_count: bool },
    /// Minimise E[shortfall^power] (Föllmer and Leukert, 2000).
    Efficient { power: f64 },
    /// Minimise the mean of the worst 1 − level of shortfalls (Rockafellar and Uryasev, 2002).
    Cte { level: f64 },
}

/// The one figure of a hedge that is given: either what it may cost, or the risk that it may leave.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    Capital(f64),
    CapitalRatio(f64),
    /// This share of what a policy earns beyond its expenses. It becomes a capital once that is known.
    IncomeShare(f64),
    SuccessProbability(f64),
    ShortfallRisk(f64),
    Cte(f64),
}

impl Criterion {
    /// The power of the loss function whose optimal claim the hedge replicates.
    pub fn power(self) -> f64 {
        match self {
            Self::Quantile { .. } => 0.0,
            Self::Efficient { power } => power,
            Self::Cte { .. } => 1.0,
        }
    }

    /// Refuses a criterion that counts jumps in a market that has none.
    pub fn suits(self, market: &Market) -> Outcome<()> {
        if self == (Self::Quantile { per_jump_count: true }) && !matches!(market.model, Model::JumpDiffusion { .. }) {
            return refuse("criterion/per_jump_count", "needs a market with jumps");
        }
        Ok(())
    }

    /// Refuses a target that has no meaning under this criterion.
    pub fn admits(self, target: Target) -> Outcome<()> {
        match (self, target) {
            (Self::Quantile { .. }, Target::SuccessProbability(_)) => Ok(()),
            (Self::Quantile { per_jump_count: true }, _) => refuse(
                "target",
                "per_jump_count fixes the success probability for each number of jumps, so the target must be success_probability",
            ),
            (Self::Efficient { power }, Target::SuccessProbability(_)) if power > 1.0 => {
                let detail = format!(
                    "needs the quantile criterion or a power of at most 1. At power {power} the best hedge always falls a \
                     little short; target shortfall_risk or a capital"
                );
                refuse("target/success_probability", detail)
            }
            (Self::Cte { .. }, Target::SuccessProbability(_)) => refuse(
                "target/success_probability",
                "needs the quantile criterion or a power of at most 1; for the cte criterion target cte or a capital",
            ),
            (Self::Quantile { .. } | Self::Cte { .. }, Target::ShortfallRisk(_)) => {
                refuse("target/shortfall_risk", "needs the efficient criterion")
            }
            (Self::Quantile { .. } | Self::Efficient { .. }, Target::Cte(_)) => {
                refuse("target/cte", "needs the cte criterion")
            }
            _ => Ok(()),
        }
    }
}

impl Target {
    /// The capital that this target offers for a claim with the perfect hedge `price`. `None` if it names none.
    pub fn capital(self, price: f64) -> Option<f64> {
        match self {
            Self::Capital(capital) => Some(capital),
            Self::CapitalRatio(ratio) => Some(ratio * price),
            Self::IncomeShare(_) | Self::SuccessProbability(_) | Self::ShortfallRisk(_) | Self::Cte(_) => None,
        }
    }
}
