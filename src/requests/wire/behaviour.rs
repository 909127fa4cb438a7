//! Lapses and expenses.

use serde::{Deserialize, Serialize};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ArrayBuilder, OneOfBuilder, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::scalars::{AnnualRate, Money, Share, converted};
use crate::contract;
use crate::notice::{Outcome, refuse};

/// One share for every policy year, or a list.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub enum ByPolicyYear {
    Level(Share),
    Listed(Vec<Share>),
}

/// How clients surrender their policies.
#[derive(Clone, Deserialize, ToSchema)]
pub struct Lapses {
    /// The share of policies that lapse in a year.
    rates: ByPolicyYear,
    /// Makes clients keep a valuable guarantee. `{}` is the rule of the NAIC's VM-21.
    dynamic: Option<DynamicLapses>,
}

/// The lapse rate is multiplied by min(cap, max(floor, 1 − slope × (largest guarantee / fund − threshold))).
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct DynamicLapses {
    /// The default is 1.25.
    #[schema(minimum = 0, maximum = 100)]
    slope: Option<f64>,
    /// The default is 1.1.
    #[schema(minimum = 0, maximum = 10)]
    threshold: Option<f64>,
    /// The default is 0.5.
    #[schema(minimum = 0, maximum = 10)]
    floor: Option<f64>,
    /// The default is 1.
    #[schema(minimum = 0, maximum = 10)]
    cap: Option<f64>,
}

/// What it costs the insurer to run a policy. The fund does not pay it.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct Expenses {
    /// Money a year, at today's prices. The default is 0.
    per_policy: Option<Money>,
    /// A share of the fund a year. The default is 0.
    of_fund: Option<Share>,
    /// The continuous growth of `per_policy` a year. The default is 0.
    inflation: Option<AnnualRate>,
}

impl PartialSchema for ByPolicyYear {
    fn schema() -> RefOr<Schema> {
        let list = ArrayBuilder::new().items(Share::schema()).min_items(Some(1)).max_items(Some(200));
        let meaning = "A share from 0 to 1, or a list of them by policy year since issue, whose last entry continues.";
        OneOfBuilder::new().item(Share::schema()).item(list).description(Some(meaning)).into()
    }
}

impl ToSchema for ByPolicyYear {}

impl From<&ByPolicyYear> for contract::ByPolicyYear {
    fn from(shares: &ByPolicyYear) -> Self {
        Self(match shares {
            ByPolicyYear::Level(share) => vec![share.0],
            ByPolicyYear::Listed(shares) => converted(shares),
        })
    }
}

impl Lapses {
    /// Refusals point at `lapses`.
    pub fn resolve(&self) -> Outcome<contract::Lapses> {
        let usual = contract::DynamicLapses::default();
        let dynamic = self.dynamic.map(|rule| contract::DynamicLapses {
            slope: rule.slope.unwrap_or(usual.slope),
            threshold: rule.threshold.unwrap_or(usual.threshold),
            floor: rule.floor.unwrap_or(usual.floor),
            cap: rule.cap.unwrap_or(usual.cap),
        });
        if let Some(rule) = dynamic.filter(|rule| rule.floor > rule.cap) {
            return refuse("lapses/dynamic", format!("has the floor {} above the cap {}", rule.floor, rule.cap));
        }
        Ok(contract::Lapses { rates: (&self.rates).into(), dynamic })
    }
}

impl From<Expenses> for contract::Expenses {
    fn from(Expenses { per_policy, of_fund, inflation }: Expenses) -> Self {
        Self {
            per_policy: per_policy.map_or(0.0, f64::from),
            of_fund: of_fund.map_or(0.0, f64::from),
            inflation: inflation.map_or(0.0, f64::from),
        }
    }
}
