//! The fair premium of a policy.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::notice::{Outcome, Within};
use crate::numerics::intervals::Interval;
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::band::{self, Band};
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::Beside;
use crate::requests::wire::contract::{Contract, Covers};
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::life::Life;
use crate::requests::wire::market::Market;
use crate::requests::wire::scalars::{Level, Seed, Tolerance};
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::engine;

/// A policy to price.
#[derive(Deserialize, ToSchema)]
pub struct PremiumRequest {
    /// The assets and the interest rate.
    market: Market,
    /// What the policy pays.
    contract: Contract,
    /// The client.
    life: Life,
    /// The part of the payoff to price.
    covers: Option<Covers>,
    /// Also give a band of this probability for the trend of a `lee_carter` or `cbd` basis.
    level: Option<Level>,
    /// Widen that band by the error in the estimated drift. The default is false.
    drift_error: Option<bool>,
    /// How clients surrender their policies. The default is that none does.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy. The default is nothing.
    expenses: Option<Expenses>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// The fair premium of a policy.
#[derive(Serialize, ToSchema)]
pub struct PremiumAnswer {
    /// The single premium today, in money. With premiums still to come, it is what must be paid beside them.
    premium: f64,
    /// The cost today of the claim at the term if it were sure to be paid, in money.
    perfect_hedge_price: f64,
    /// The probability that the client is alive at the term.
    survival_probability: f64,
    /// The risk-minimising hedge. It costs the premium.
    holdings: Holdings,
    /// The premium at the two ends of its own band. Only with `level`.
    #[serde(skip_serializing_if = "Option::is_none")]
    band: Option<Band<PremiumEnd>>,
    /// The sampling error. Only for a projection, or with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// A premium on one path of mortality.
#[derive(Serialize, ToSchema)]
pub struct PremiumEnd {
    /// The premium on that path, in money.
    premium: f64,
    /// The probability that the client is alive at the term, on that path.
    survival_probability: f64,
}

pub fn respond(request: PremiumRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: PremiumRequest, context: &mut Context) -> Outcome<PremiumAnswer> {
    let PremiumRequest { covers, expenses, tolerance, seed, .. } = request;
    let (age, lapses) = (Some(request.life.age), request.lapses.as_ref());
    let beside = Beside { age, covers, lapses, expenses, tolerance, seed, ..Beside::default() };
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(&market, beside, &mut context.warnings)?;
    let life = request.life.resolve(policy.horizon(), context).within("life")?;
    let confidence = band::confidence(request.level, request.drift_error)?;
    let found = engine::premium(&policy, &life, confidence, &mut context.warnings)?;
    let today = market.today(policy.horizon());
    let errors = found.holding_errors.as_ref().map(|errors| {
        json!({
            "premium": errors.parts.value,
            "perfect_hedge_price": found.perfect_hedge_price.error,
            "holdings": Holdings::errors(errors, &market, &today),
            "band": found.band.map(|[(lower, _), (upper, _)]| json!({"lower": {"premium": lower.error}, "upper": {"premium": upper.error}})),
        })
    });
    let end =
        |(premium, survival_probability): (Interval, f64)| PremiumEnd { premium: premium.value, survival_probability };
    Ok(PremiumAnswer {
        premium: found.holdings.value,
        perfect_hedge_price: found.perfect_hedge_price.value,
        survival_probability: life.survival(policy.term()).within("life")?,
        holdings: Holdings::new(&found.holdings, &market, &today),
        band: confidence.zip(found.band).map(|(confidence, ends)| Band::new(confidence, ends.map(end))),
        sampling: found.sampling.map(|reached| Sampling::with_errors(reached, errors)),
        warnings: context.take_warnings(),
    })
}
