//! The fee that pays for a guarantee.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::scalars::Tolerance;
use crate::requests::wire::{Sampling, Warning, contract, life, market};
use crate::valuation::fair_fee::fair_fee;

/// A policy whose fee is open.
#[derive(Deserialize, ToSchema)]
pub struct FairFeeRequest {
    /// The assets and the interest rate.
    market: market::Market,
    /// The contract, with `investment` and `benefit`, and without `fee`.
    contract: contract::Contract,
    /// The client.
    life: life::Life,
    /// The sampling error to reach with more than three funds.
    tolerance: Option<Tolerance>,
}

/// The fair fee of a policy.
#[derive(Serialize, ToSchema)]
pub struct FairFeeAnswer {
    /// The share of the funds that is taken a year, continuously.
    fee: f64,
    /// The sampling error. Only with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

pub fn respond(request: FairFeeRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: FairFeeRequest, context: &mut Context) -> Outcome<FairFeeAnswer> {
    let FairFeeRequest { market, contract, life, tolerance } = request;
    if contract.fee.is_some() {
        return refuse("contract/fee", "is what this route finds; leave it out");
    }
    contract.require_investment_and_benefit()?;
    let market = market.resolve(&mut context.warnings).within("market")?;
    let policy =
        contract.policy(&market, contract::Beside { tolerance, ..Default::default() }, &mut context.warnings)?;
    let term = policy.contract.term;
    let curve = life.resolve(term, context).and_then(|life| life.curve(term)).within("life")?;
    let (fee, sampling) = fair_fee(&policy, &*curve, &mut context.warnings)?;
    Ok(FairFeeAnswer { fee, sampling: sampling.map(Sampling::from), warnings: context.take_warnings() })
}
