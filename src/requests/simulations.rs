//! How a hedge fares with real trading.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::hedge::Criterion;
use crate::hedge::closed_form::simulation::{Group, Trading};
use crate::mortality::Life;
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::contract::Beside;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::scalars::{Probability, Seed, Tolerance, converted};
use crate::requests::wire::{Estimate, Sampling, Warning, contract, criterion, life, market};
use crate::valuation::simulation::{self, Payment, Summary, Trial};

/// A hedge, and how it is traded.
#[derive(Deserialize, ToSchema)]
pub struct SimulationRequest {
    /// The assets and the interest rate.
    market: market::Market,
    /// The benefit must be `survival`.
    contract: contract::Contract,
    /// The risk to minimise.
    criterion: criterion::Criterion,
    /// The capital to spend, or the risk to accept.
    target: criterion::Target,
    /// The part of the payoff to hedge.
    covers: Option<contract::Covers>,
    /// How many. Paths times trading dates have a limit that depends on the hedge; a refusal gives it.
    #[schema(minimum = 10, maximum = 1000000)]
    paths: usize,
    /// 52 is weekly. The term is cut into equal steps no longer than this.
    #[schema(minimum = 0.01, maximum = 10000)]
    rebalances_per_year: f64,
    /// A share of the value of the assets bought or sold, the first purchase included. Bonds and cash trade free. The default is 0.
    #[schema(minimum = 0, maximum = 0.2)]
    transaction_cost: Option<f64>,
    /// The seed of the paths.
    seed: Option<Seed>,
    /// A path counts as a success if it falls short by at most this share of the perfect hedge price. The default is 0.01.
    #[schema(minimum = 0, maximum = 1)]
    shortfall_tolerance: Option<f64>,
    /// The probabilities at which to give quantiles of the shortfall. The default is 0.5, 0.9, 0.95 and 0.99.
    #[schema(min_items = 1, max_items = 99)]
    quantiles: Option<Vec<Probability>>,
    /// The level of the shortfall's CTE. The default is the CTE criterion's level, or else 0.95.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    cte_level: Option<f64>,
    /// Also simulate the deaths of this many clients. Each brings the capital and is hedged while alive.
    #[schema(minimum = 1, maximum = 1000000000)]
    lives: Option<u64>,
    /// Each of those clients. The default is the target's life.
    life: Option<life::Life>,
    /// The sampling error to reach with more than three funds.
    tolerance: Option<Tolerance>,
}

/// How the hedge fares. Money is at the term, and for each policy sold.
#[derive(Serialize, ToSchema)]
pub struct SimulationAnswer {
    /// The cost today of replicating the whole claim, in money.
    perfect_hedge_price: f64,
    /// The closed-form figures of /v1/hedges, for one client who survives.
    theoretical: Risk,
    /// The shortfall with the trading asked for.
    shortfall: ShortfallDistribution,
    /// The shortfall on the same paths if trading were continuous and free.
    continuous_shortfall: ShortfallDistribution,
    /// The standard deviation of the portfolio less what the hedge was meant to pay.
    tracking_error: Estimate,
    /// The mean of the transaction costs, with the interest that they would have earned.
    costs: Estimate,
    /// The number of trading dates, today included.
    rebalances: usize,
    /// The sampling error of the theoretical figures. Only with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// The claim less the portfolio, or 0 where the portfolio is enough.
#[derive(Serialize, ToSchema)]
pub struct ShortfallDistribution {
    /// The mean shortfall, in money.
    mean: Estimate,
    /// The share of paths within `shortfall_tolerance` of the claim.
    success_share: Estimate,
    /// The quantiles, in the order asked for.
    quantiles: Vec<ShortfallQuantile>,
    /// The level of `cte`.
    cte_level: f64,
    /// The mean of the worst 1 − level of paths, in money.
    cte: Estimate,
}

/// A quantile of the shortfall, in money.
#[derive(Serialize, ToSchema)]
pub struct ShortfallQuantile {
    /// The probability of a lower shortfall.
    probability: f64,
    #[serde(flatten)]
    estimate: Estimate,
}

pub fn respond(request: SimulationRequest, context: &mut Context) -> Reply {
    let (answer, trial) = answer(&request, context)?;
    context.json_or_chart(&answer, || chart(&trial, answer.rebalances))
}

fn answer(request: &SimulationRequest, context: &mut Context) -> Outcome<(SimulationAnswer, Trial)> {
    let criterion = Criterion::from(request.criterion);
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(
        &market,
        Beside { covers: request.covers, tolerance: request.tolerance, ..Beside::default() },
        &mut context.warnings,
    )?;
    let term = policy.contract.term;
    let (target, target_life) = request.target.resolve(term, context)?;
    let steps = simulation::trading_steps(term, request.rebalances_per_year);
    let group = request.group(target_life, term, steps, context)?;
    let trading = Trading {
        paths: request.paths,
        steps,
        cost: request.transaction_cost.unwrap_or(0.0),
        seed: request.seed.map_or(0, u64::from),
    };
    let trial = Trial::run(&policy, (criterion, target), &trading, group, &mut context.warnings)?;
    let summary = Summary {
        forgiven_share: request.shortfall_tolerance.unwrap_or(0.01),
        quantiles: request.quantiles.as_deref().map_or(vec![0.5, 0.9, 0.95, 0.99], converted),
        cte_level: request.cte_level.unwrap_or(if let Criterion::Cte { level } = criterion { level } else { 0.95 }),
    };
    let mut distribution = |paid: Payment| {
        let shortfall = trial.shortfall(paid, &summary, &mut context.warnings);
        let quantiles = summary.quantiles.iter().zip(shortfall.quantiles);
        ShortfallDistribution {
            mean: shortfall.mean.into(),
            success_share: shortfall.success_share.into(),
            quantiles: quantiles
                .map(|(&probability, estimate)| ShortfallQuantile { probability, estimate: estimate.into() })
                .collect(),
            cte_level: summary.cte_level,
            cte: shortfall.cte.into(),
        }
    };
    let answer = SimulationAnswer {
        perfect_hedge_price: trial.hedge.perfect_hedge_price,
        theoretical: Risk::from(&trial.hedge),
        shortfall: distribution(|ending| ending.wealth),
        continuous_shortfall: distribution(|ending| ending.intended),
        tracking_error: trial.tracking_error().into(),
        costs: trial.costs().into(),
        rebalances: steps,
        sampling: trial.sampling.map(Sampling::from),
        warnings: context.take_warnings(),
    };
    Ok((answer, trial))
}

impl SimulationRequest {
    fn group(
        &self,
        target_life: Option<Life>,
        term: f64,
        steps: usize,
        context: &mut Context,
    ) -> Outcome<Option<Group>> {
        let own = self.life.as_ref().map(|life| life.resolve(term, context)).transpose().within("life")?;
        match (self.lives, own.is_some(), own.or(target_life)) {
            (None, false, _) => Ok(None),
            (None, true, _) => refuse("lives", "is required with life"),
            (Some(_), _, None) => refuse("life", "is required with lives, unless the target is a life"),
            (Some(lives), _, Some(life)) => simulation::group(lives, &life, term, steps).map(Some).within("life"),
        }
    }
}

fn chart(trial: &Trial, rebalances: usize) -> Chart {
    let endings = &trial.endings;
    let exceedance = |name: &str, colour: usize, paid: Payment| {
        let sorted = trial.shortfalls(paid);
        // Evenly on the logarithmic axis, from all the paths down to five.
        let shares = (0..=200).map(|step| (5.0 / endings.len() as f64).powf(f64::from(step) / 200.0));
        Series::new(Mark::Line, name, colour, shares.map(|share| (sorted.quantile(1.0 - share).value, 100.0 * share)))
    };
    let surplus = |name: &str, colour: usize, paid: Payment| {
        let points = endings.iter().take(600).map(|ending| (ending.owed, paid(ending) - ending.owed));
        Series::new(Mark::Dots, name, colour, points)
    };
    let both = |series: &dyn Fn(&str, usize, Payment) -> Series| {
        [series("Continuous and free", 0, |ending| ending.intended), series("As traded", 1, |ending| ending.wealth)]
    };
    let panels = vec![
        Panel::new("Shortfall (money)", "Paths that fall short by this much (%)", both(&exceedance)).logarithmic(),
        Panel::new("Claim at the term (money)", "Portfolio less claim (money)", both(&surplus)),
    ];
    Chart { title: format!("The hedge on {} paths, with {rebalances} trading dates", endings.len()), panels }
}
