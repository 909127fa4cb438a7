//! The best hedge for a capital or a risk.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::hedge::Assessment;
use crate::market::Observation;
use crate::mortality::Life;
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::band::{self, Band};
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::Beside;
use crate::requests::wire::criterion::{Criterion, Target};
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::scalars::{Level, Price, Seed, Tolerance, converted};
use crate::requests::wire::{Sampling, Warning, contract, life, market};
use crate::valuation::engine::{Hedging, Held};
use crate::valuation::{Covers, bands, pool};

/// A claim to hedge with less capital than a perfect hedge needs.
#[derive(Deserialize, ToSchema)]
pub struct HedgeRequest {
    /// The market at the hedge's start, also with `at`. The hedge may hold every asset, in the payoff or not.
    market: market::Market,
    /// The contract at the hedge's start, also with `at`. The benefit must be `survival`, unless `covers` is `guarantees`.
    contract: contract::Contract,
    /// The risk to minimise.
    criterion: Criterion,
    /// The capital to spend, or the risk to accept.
    target: Target,
    /// The part of the payoff to hedge.
    covers: Option<contract::Covers>,
    /// Also give the capital for a group of such policies.
    pool: Option<Pool>,
    /// Give the holdings at a later date, in place of today's.
    at: Option<LaterDate>,
    /// Also give a band of this probability for the trend of a `lee_carter` or `cbd` basis.
    level: Option<Level>,
    /// Widen that band by the error in the estimated drift. The default is false.
    drift_error: Option<bool>,
    /// The client, for `covers: guarantees` alone.
    life: Option<life::Life>,
    /// How clients surrender their policies, for `covers: guarantees` alone.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy, for `covers: guarantees` alone.
    expenses: Option<Expenses>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// A group of lives with the same policy, who die independently.
#[derive(Deserialize, ToSchema)]
pub struct Pool {
    /// The number of lives.
    #[schema(minimum = 1, maximum = 1000000000)]
    lives: u64,
    /// The accepted probability that more survive than are hedged.
    #[schema(minimum = 1e-15, exclusive_maximum = 1)]
    mortality_risk: f64,
    /// Each of the lives. The default is the target's life; failing that, the capital ratio stands in
    /// for the survival probability, with a warning.
    life: Option<life::Life>,
}

/// The market at a later date, for rebalancing.
#[derive(Deserialize, ToSchema)]
pub struct LaterDate {
    /// Years since the hedge's start; less than the term.
    #[schema(minimum = 0, maximum = 100)]
    elapsed: f64,
    /// Each asset's price at that date.
    #[schema(min_items = 1, max_items = 20)]
    spots: Vec<Price>,
    /// The price at that date of 1 paid at the term. Required with random rates, and only then.
    #[schema(exclusive_minimum = 0, maximum = 3)]
    bond_price: Option<f64>,
    /// What 1 put into cash at the start has grown to. Required with random rates, and only then.
    #[schema(exclusive_minimum = 0, maximum = 1e6)]
    savings_account: Option<f64>,
    /// Jumps since the start. Required with `per_jump_count`, and only then.
    #[schema(minimum = 0, maximum = 1000)]
    jumps: Option<usize>,
}

/// The best hedge.
#[derive(Serialize, ToSchema)]
pub struct HedgeAnswer {
    /// The cost today of replicating the whole claim, in money.
    perfect_hedge_price: f64,
    #[serde(flatten)]
    risk: Risk,
    /// What the hedge holds at `at`, or else today.
    holdings: Holdings,
    /// The capital for the group. Only with `pool`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pool: Option<PoolCapital>,
    /// The hedge that the life's fair premium buys, at the two ends of that premium's band. Only with `level`.
    #[serde(skip_serializing_if = "Option::is_none")]
    band: Option<Band<Risk>>,
    /// The sampling error. Only for a projection, or with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// Capital for a group of lives.
#[derive(Serialize, ToSchema)]
pub struct PoolCapital {
    /// The number of claims to hedge.
    survivors_covered: u64,
    /// Their capital, shared over all the lives, in money.
    capital_per_policy: f64,
    /// Every claim is paid in full with at least this probability.
    success_probability: f64,
}

pub fn respond(request: HedgeRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: HedgeRequest, context: &mut Context) -> Outcome<HedgeAnswer> {
    let HedgeRequest { covers, expenses, tolerance, seed, .. } = request;
    let (age, lapses) = (request.life.as_ref().map(|life| life.age), request.lapses.as_ref());
    let beside = Beside { age, covers, lapses, expenses, tolerance, seed, ..Beside::default() };
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(&market, beside, &mut context.warnings)?;
    let client = request.life.map(|life| life.resolve(policy.horizon(), context)).transpose().within("life")?;
    let (term, (target, life)) = (policy.term(), request.target.resolve_for(&policy, context)?);
    if request.pool.is_some() && policy.covers == Covers::Guarantees {
        return refuse("pool", "has no meaning for guarantees, which are already those of a large pool");
    }
    let pool = request.pool.map(|pool| pool.resolve(life.as_ref(), term, context)).transpose()?;
    let at = request.at.map(Observation::from);
    let hedging =
        Hedging { policy: &policy, life: client.as_ref(), criterion: request.criterion.into(), at: at.as_ref() };
    let (found, Held { holdings, state, errors: holding_errors }) = hedging.hedge(target, &mut context.warnings)?;
    let ends = |confidence| {
        let life = life
            .as_ref()
            .ok_or_else(|| Refusal::new("level", "needs a life as the target: no other target depends on mortality"))?;
        Outcome::Ok((
            confidence,
            hedging.assess(&bands::of_fair_capital(life, term, confidence)?, &mut context.warnings)?,
        ))
    };
    let ends = band::confidence(request.level, request.drift_error)?.map(ends).transpose()?;
    let band = |confidence, ends: &[Assessment]| Band::new(confidence, [Risk::from(&ends[0]), Risk::from(&ends[1])]);
    let hedge = &found.assessments[0];
    let pool = pool.map(|pool| pool.capital(hedge));
    let errors = found.errors.as_ref().zip(holding_errors).map(|(errors, holding_errors)| {
        let mut all = json!(Risk::from(&errors[0]));
        all["perfect_hedge_price"] = json!(errors[0].perfect_hedge_price);
        all["holdings"] = json!(Holdings::errors(&holding_errors, &market, &state));
        all["pool"] = json!(pool.as_ref().map(|pool| json!({
            "capital_per_policy": errors[0].capital * pool.share_covered,
            "success_probability": errors[0].success_probability,
        })));
        all["band"] =
            json!(ends.as_ref().and_then(|(confidence, ends)| Some(band(*confidence, ends.errors.as_ref()?))));
        all
    });
    Ok(HedgeAnswer {
        perfect_hedge_price: hedge.perfect_hedge_price,
        risk: Risk::from(hedge),
        holdings: Holdings::new(&holdings, &market, &state),
        pool: pool.map(PoolCapital::from),
        band: ends.map(|(confidence, ends)| band(confidence, &ends.assessments)),
        sampling: found.sampling.map(|reached| Sampling::with_errors(reached, errors)),
        warnings: context.take_warnings(),
    })
}

impl Pool {
    fn resolve(&self, target_life: Option<&Life>, term: f64, context: &mut Context) -> Outcome<pool::Pool> {
        let own = self.life.as_ref().map(|life| life.resolve(term, context)).transpose().within("pool/life")?;
        let survival_probability =
            pool::survival_probability(own.as_ref(), target_life, term, &mut context.warnings).within("pool")?;
        Ok(pool::Pool { lives: self.lives, mortality_risk: self.mortality_risk, survival_probability })
    }
}

impl From<pool::Pooled> for PoolCapital {
    fn from(pool::Pooled { survivors_covered, capital_per_policy, success_probability, .. }: pool::Pooled) -> Self {
        Self { survivors_covered, capital_per_policy, success_probability }
    }
}

impl From<LaterDate> for Observation {
    fn from(at: LaterDate) -> Self {
        Self {
            elapsed: at.elapsed,
            spots: converted(&at.spots),
            bond_price: at.bond_price,
            savings_account: at.savings_account,
            jumps: at.jumps,
        }
    }
}
