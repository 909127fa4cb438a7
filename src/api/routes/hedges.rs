use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::call::{Call, Context, Reply};
use crate::api::wire::band::{self, Band};
use crate::api::wire::criterion::{Criterion, Target};
use crate::api::wire::holdings::Holdings;
use crate::api::wire::risk::Risk;
use crate::api::wire::scalars::{Level, Price, Tolerance, converted};
use crate::api::wire::{Sampling, Warning, contract, life, market};
use crate::hedge::Assessment;
use crate::market::Observation;
use crate::mortality::Life;
use crate::mortality::forecast::extreme_lives;
use crate::notice::{Outcome, Refusal, Within};
use crate::valuation::hedging::HedgeProblem;
use crate::valuation::pool::pooled;

/// A claim to hedge with less capital than a perfect hedge needs.
#[derive(Deserialize, ToSchema)]
pub struct HedgeRequest {
    /// At the hedge's start, also with `at`. The hedge may hold every asset, in the payoff or not.
    market: market::Market,
    /// At the hedge's start, also with `at`. The benefit must be `survival`.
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
    /// For more than three funds.
    tolerance: Option<Tolerance>,
}

/// A group of lives with the same policy, who die independently.
#[derive(Deserialize, ToSchema)]
pub struct Pool {
    /// How many.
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
    /// At `at`, or else today.
    holdings: Holdings,
    /// Only if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pool: Option<PoolCapital>,
    /// The hedge that the life's fair premium buys, at the two ends of that premium's band. Only with `level`.
    #[serde(skip_serializing_if = "Option::is_none")]
    band: Option<Band<Risk>>,
    /// Only with more than three funds.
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

/// How best to hedge with limited capital
///
/// The quantile, efficient or CTE hedge for a capital, or the least capital for a risk, with what to hold.
#[utoipa::path(post, path = "/v1/hedges", tag = "Pricing and hedging", request_body = HedgeRequest,
    responses((status = 200, description = "The hedge.", body = HedgeAnswer)))]
pub async fn find_hedge(call: Call) -> Reply {
    call.json(answer).await
}

fn answer(request: HedgeRequest, context: &mut Context) -> Outcome<HedgeAnswer> {
    let term = request.contract.term;
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(&market, request.covers, request.tolerance, &mut context.warnings)?;
    let (target, life) = request.target.resolve(term, context)?;
    let pool_survival =
        request.pool.as_ref().map(|pool| pool.survival(life.as_ref(), term, context)).transpose()?.flatten();
    let at = request.at.map(Observation::from);
    let problem = HedgeProblem::new(&policy, request.criterion.into(), at.as_ref(), &mut context.warnings)?;
    let (hedge, holdings, sampling) = problem.hedge(target, &mut context.warnings)?;
    let band = band::on_request(request.level, request.drift_error, |confidence| {
        let life = life
            .as_ref()
            .ok_or_else(|| Refusal::new("level", "needs a life as the target: no other target depends on mortality"))?;
        let survival = |life: &Life| life.survival(term).within("target/life");
        let [lower, upper] = extreme_lives(life, term, confidence, survival)?;
        let targets = [survival(&lower)?, survival(&upper)?].map(crate::hedge::Target::CapitalRatio);
        let (ends, _) = problem.assess(&targets, &mut context.warnings)?;
        Ok([Risk::from(&ends[0]), Risk::from(&ends[1])])
    })?;
    Ok(HedgeAnswer {
        perfect_hedge_price: hedge.perfect_hedge_price,
        risk: Risk::from(&hedge),
        holdings: Holdings::new(&holdings, &market, &problem.state),
        pool: request.pool.map(|pool| pool.capital(&hedge, pool_survival)),
        band,
        sampling: sampling.map(Sampling::from),
        warnings: context.take_warnings(),
    })
}

impl Pool {
    /// `None` if no life is given.
    fn survival(&self, target_life: Option<&Life>, term: f64, context: &mut Context) -> Outcome<Option<f64>> {
        let own = self.life.as_ref().map(|life| life.resolve(term, context)).transpose().within("pool/life")?;
        let Some(life) = own.as_ref().or(target_life) else {
            context.warnings.add(
                "pool_survival_assumed",
                "The pool has no life, so the capital ratio stands in for its survival probability.",
            );
            return Ok(None);
        };
        if life.mortality.is_random() {
            let field = if own.is_some() { "pool/life/mortality" } else { "pool" };
            return Err(Refusal::new(
                field,
                "under a random mortality deaths are not independent, so a binomial pool would understate the risk; give the pool a life whose mortality is not random",
            ));
        }
        life.survival(term).map(Some).within("pool/life")
    }

    fn capital(&self, hedge: &Assessment, survival: Option<f64>) -> PoolCapital {
        let pool = pooled(hedge, self.lives, survival.unwrap_or(hedge.capital_ratio), self.mortality_risk);
        PoolCapital {
            survivors_covered: pool.survivors_covered,
            capital_per_policy: pool.capital_per_policy,
            success_probability: pool.success_probability,
        }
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
