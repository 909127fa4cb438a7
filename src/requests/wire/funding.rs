//! Which ages pay for a hedge.

use serde::Serialize;
use utoipa::ToSchema;

use crate::valuation::critical_age;

/// - `bounded`: ages up to the critical age pay enough.
/// - `every_age`: so does the oldest age that the basis can follow to the term.
/// - `no_age`: nobody's fair premium pays for this hedge.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FundingOutcome {
    Bounded,
    EveryAge,
    NoAge,
}

/// Whose fair premium pays for a hedge.
#[derive(Serialize, ToSchema)]
pub struct Funding {
    /// Whether there is a critical age.
    outcome: FundingOutcome,
    /// The oldest exact age whose fair premium is at least the capital. Only if `bounded`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub critical_age: Option<f64>,
    /// The oldest whole age that pays enough. Only if `bounded`.
    #[serde(skip_serializing_if = "Option::is_none")]
    oldest_whole_age: Option<u32>,
}

impl From<critical_age::Funding> for Funding {
    fn from(funding: critical_age::Funding) -> Self {
        let unbounded = |outcome| Self { outcome, critical_age: None, oldest_whole_age: None };
        match funding {
            critical_age::Funding::Bounded { critical_age, oldest_whole_age } => {
                Self { outcome: FundingOutcome::Bounded, critical_age: Some(critical_age), oldest_whole_age }
            }
            critical_age::Funding::EveryAge => unbounded(FundingOutcome::EveryAge),
            critical_age::Funding::NoAge => unbounded(FundingOutcome::NoAge),
        }
    }
}
