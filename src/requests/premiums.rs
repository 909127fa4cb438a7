//! The fair premium of a policy.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::notice::{Outcome, Within};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::band::{self, Band};
use crate::requests::wire::contract::Beside;
use crate::requests::wire::contract::{Contract, Covers};
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::life::Life;
use crate::requests::wire::market::Market;
use crate::requests::wire::scalars::{Level, Tolerance};
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::bands;
use crate::valuation::premium::premium;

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
    /// The sampling error to reach with more than three funds.
    tolerance: Option<Tolerance>,
}

/// The fair premium of a policy.
#[derive(Serialize, ToSchema)]
pub struct PremiumAnswer {
    /// The single premium today, in money.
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
    /// The sampling error. Only with more than three funds.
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
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(
        &market,
        Beside { covers: request.covers, tolerance: request.tolerance, ..Beside::default() },
        &mut context.warnings,
    )?;
    let term = policy.contract.term;
    let life = request.life.resolve(term, context).within("life")?;
    let curve = life.curve(term).within("life")?;
    let (premium, sampling) = premium(&policy, &*curve, &mut context.warnings)?;
    let band = band::on_request(request.level, request.drift_error, |confidence| {
        let ends = bands::of_premium(&premium, &policy.contract, &life, confidence)?;
        Ok(ends.map(|end| PremiumEnd { premium: end.premium, survival_probability: end.survival_probability }))
    })?;
    Ok(PremiumAnswer {
        premium: premium.holdings.value,
        perfect_hedge_price: premium.perfect_hedge_price(),
        survival_probability: curve.survival(term),
        holdings: Holdings::new(&premium.holdings, &market, &market.today(term)),
        band,
        sampling: sampling.map(Sampling::from),
        warnings: context.take_warnings(),
    })
}
