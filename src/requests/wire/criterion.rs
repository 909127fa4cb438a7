//! What a hedge minimises, and what it aims for.

use serde::Deserialize;
use utoipa::ToSchema;

use super::life::Life;
use super::scalars::Probability;
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::valuation::{Covers, Policy};
use crate::{hedge, mortality};

/// The risk that a hedge minimises. The shortfall is the claim less what the hedge pays.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Criterion {
    Quantile(QuantileCriterion),
    Efficient(EfficientCriterion),
    Cte(CteCriterion),
}

/// Minimises the probability of a shortfall, whatever its size.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct QuantileCriterion {
    /// Meet the `success_probability` target given each number of jumps, which costs more than meeting
    /// it overall. The default is false. For `jump_diffusion` markets only.
    per_jump_count: Option<bool>,
}

/// Minimises the mean of the shortfall to a power.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct EfficientCriterion {
    /// 1 is the expected shortfall. Above 1 fears large shortfalls most; 0 is the quantile hedge.
    #[schema(minimum = 0, maximum = 20)]
    power: f64,
}

/// Minimises the conditional tail expectation: the mean of the worst shortfalls.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct CteCriterion {
    /// 0.95 averages the worst 5% of outcomes.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    level: f64,
}

/// Exactly one field: the capital to spend, or the risk to accept.
#[derive(Deserialize, ToSchema)]
pub struct Target {
    /// Money to spend. What exceeds the perfect hedge price is not spent.
    #[schema(minimum = 0, maximum = 1e18)]
    capital: Option<f64>,
    /// Capital as a share of the perfect hedge price. What exceeds 1 is not spent.
    #[schema(minimum = 0, maximum = 2)]
    capital_ratio: Option<f64>,
    /// Spend this share of the policy's income less its expenses. Needs `covers: guarantees`.
    #[schema(minimum = 0, maximum = 10)]
    income_share: Option<f64>,
    /// Spend this client's fair premium.
    life: Option<Life>,
    /// The probability that the hedge pays the whole claim. Needs the quantile criterion or a power of at most 1.
    success_probability: Option<Probability>,
    /// The mean of the shortfall to the criterion's power, in money to that power. Needs the efficient criterion.
    #[schema(minimum = 0)]
    shortfall_risk: Option<f64>,
    /// The conditional tail expectation of the shortfall, in money. Needs the CTE criterion.
    #[schema(minimum = 0, maximum = 1e18)]
    cte: Option<f64>,
}

impl From<Criterion> for hedge::Criterion {
    fn from(criterion: Criterion) -> Self {
        match criterion {
            Criterion::Quantile(QuantileCriterion { per_jump_count }) => {
                Self::Quantile { per_jump_count: per_jump_count == Some(true) }
            }
            Criterion::Efficient(EfficientCriterion { power }) => Self::Efficient { power },
            Criterion::Cte(CteCriterion { level }) => Self::Cte { level },
        }
    }
}

impl Target {
    /// The target for the part of `policy` that it covers, and the life whose premium it spends.
    pub fn resolve_for(
        &self,
        policy: &Policy,
        context: &mut Context,
    ) -> Outcome<(hedge::Target, Option<mortality::Life>)> {
        if self.life.is_some() && policy.covers == Covers::Guarantees {
            let detail = "has no meaning for guarantees, whose cost already allows for deaths; give the life beside the \
                          contract, and target income_share";
            return refuse("target/life", detail);
        }
        self.resolve(policy.term(), context)
    }

    /// The target for the guarantees of a whole book. Refusals point at `target`.
    pub fn resolve_for_book(&self, context: &mut Context) -> Outcome<hedge::Target> {
        if self.life.is_some() {
            return refuse(
                "target/life",
                "has no meaning for a book, whose cost already allows for deaths; target income_share",
            );
        }
        Ok(self.resolve(0.0, context)?.0)
    }

    /// The target, and the life whose premium it spends. Refusals point at `target`.
    pub fn resolve(&self, term: f64, context: &mut Context) -> Outcome<(hedge::Target, Option<mortality::Life>)> {
        let life = self.life.as_ref().map(|life| life.resolve(term, context)).transpose().within("target/life")?;
        let survival = life.as_ref().map(|life| life.survival(term)).transpose().within("target/life")?;
        let fields = [
            ("capital", self.capital.map(hedge::Target::Capital)),
            ("capital_ratio", self.capital_ratio.map(hedge::Target::CapitalRatio)),
            ("income_share", self.income_share.map(hedge::Target::IncomeShare)),
            ("life", survival.map(hedge::Target::CapitalRatio)),
            (
                "success_probability",
                self.success_probability.map(|probability| hedge::Target::SuccessProbability(probability.0)),
            ),
            ("shortfall_risk", self.shortfall_risk.map(hedge::Target::ShortfallRisk)),
            ("cte", self.cte.map(hedge::Target::Cte)),
        ];
        let mut given = fields.iter().filter_map(|&(name, target)| Some((name, target?)));
        match (given.next(), given.next()) {
            (Some((_, target)), None) => Ok((target, life)),
            (Some((one, _)), Some((other, _))) => {
                refuse("target", format!("has both {one} and {other}, but each fixes the other; give exactly one"))
            }
            _ => refuse("target", format!("needs exactly one of {}", fields.map(|(name, _)| name).join(", "))),
        }
    }
}
