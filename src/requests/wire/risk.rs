//! What a hedge costs and leaves, as every route reports it.

use serde::Serialize;
use utoipa::ToSchema;

use crate::hedge::Assessment;

/// A capital, and the risk that remains with the best hedge for it. Risks are real-world, at the term,
/// and given that the client survives.
#[derive(Serialize, ToSchema)]
pub struct Risk {
    /// What the hedge costs today, in money.
    pub capital: f64,
    /// Capital as a share of the perfect hedge price.
    pub capital_ratio: f64,
    /// The probability that the hedge pays the whole claim.
    pub success_probability: f64,
    /// The mean of the claim less what the hedge pays, in money.
    pub expected_shortfall: f64,
    /// The mean of the shortfall to the power. Efficient criterion only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall_risk: Option<f64>,
    /// The same with no hedge at all. Efficient criterion only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_shortfall_risk: Option<f64>,
    /// The mean of the worst 1 − level of shortfalls, in money. CTE criterion only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cte: Option<f64>,
    /// The shortfall at which that tail starts, in money. CTE criterion only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value_at_risk: Option<f64>,
}

impl From<&Assessment> for Risk {
    fn from(hedge: &Assessment) -> Self {
        Self {
            capital: hedge.capital,
            capital_ratio: hedge.capital_ratio,
            success_probability: hedge.success_probability,
            expected_shortfall: hedge.expected_shortfall,
            shortfall_risk: hedge.shortfall_risk.map(|risk| risk.hedged),
            max_shortfall_risk: hedge.shortfall_risk.map(|risk| risk.unhedged),
            cte: hedge.tail.map(|tail| tail.cte),
            value_at_risk: hedge.tail.map(|tail| tail.value_at_risk),
        }
    }
}
