//! The fee that pays for a guarantee.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::guarantee::Guarantee;
use crate::requests::wire::scalars::{Seed, Tolerance};
use crate::requests::wire::{Sampling, Warning, contract, life, market};
use crate::valuation::engine;
use crate::valuation::projected::fee::FeeBase;

/// A policy whose fee is open.
#[derive(Deserialize, ToSchema)]
pub struct FairFeeRequest {
    /// The assets and the interest rate.
    market: market::Market,
    /// The contract, with `investment` and `benefit`, and without the fee to find.
    contract: contract::Contract,
    /// The client.
    life: life::Life,
    /// The fee to find. The other fees stay as they are given.
    of: Option<FeeKind>,
    /// How clients surrender their policies. The default is that none does.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy. The default is nothing.
    expenses: Option<Expenses>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// - `fund` (the default): the contract's `fee`, a share of the fund.
/// - `guarantee`, `death_guarantee`, `withdrawals`: the `fee` of that guarantee, a share of it.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FeeKind {
    Fund,
    Guarantee,
    DeathGuarantee,
    Withdrawals,
}

/// The fair fee of a policy.
#[derive(Serialize, ToSchema)]
pub struct FairFeeAnswer {
    /// The lowest fee at which the net liability is 0, as a share a year.
    fee: f64,
    /// The sampling error. Only for a projection, or with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

pub fn respond(request: FairFeeRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: FairFeeRequest, context: &mut Context) -> Outcome<FairFeeAnswer> {
    let FairFeeRequest { ref contract, expenses, tolerance, seed, .. } = request;
    let of_guarantee = |guarantee: Option<&Guarantee>| guarantee.and_then(|guarantee| guarantee.fee);
    let (base, field, given) = match request.of {
        None | Some(FeeKind::Fund) => (FeeBase::Fund, "fee", contract.fee),
        Some(FeeKind::Guarantee) => (FeeBase::Guarantee, "guarantee/fee", of_guarantee(contract.guarantee.as_ref())),
        Some(FeeKind::DeathGuarantee) => {
            (FeeBase::DeathGuarantee, "death_guarantee/fee", of_guarantee(contract.death_guarantee.as_ref()))
        }
        Some(FeeKind::Withdrawals) => {
            let guarantee = contract.withdrawals.as_ref().and_then(|withdrawals| withdrawals.guarantee.as_ref());
            (FeeBase::Withdrawals, "withdrawals/guarantee/fee", of_guarantee(guarantee))
        }
    };
    if given.is_some() {
        return refuse(format!("contract/{field}"), "is what this route finds; leave it out");
    }
    contract.require_investment_and_benefit()?;
    let (age, lapses) = (Some(request.life.age), request.lapses.as_ref());
    let beside = contract::Beside { age, lapses, expenses, tolerance, seed, ..Default::default() };
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = contract.policy(&market, beside, &mut context.warnings)?;
    let life = request.life.resolve(policy.horizon(), context).within("life")?;
    let (fee, sampling) = engine::fair_fee(&policy, &life, base, &mut context.warnings)?;
    let sampling = sampling.map(|reached| Sampling::with_errors(reached, Some(json!({"fee": reached.error}))));
    Ok(FairFeeAnswer { fee, sampling, warnings: context.take_warnings() })
}
