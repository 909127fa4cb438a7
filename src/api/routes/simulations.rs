use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::call::{Call, Context, Reply};
use crate::api::wire::risk::Risk;
use crate::api::wire::scalars::{Probability, Seed, Tolerance, converted};
use crate::api::wire::{Estimate, Sampling, Warning, contract, criterion, life, market};
use crate::chart::{Chart, Mark, Panel, Series};
use crate::hedge::Criterion;
use crate::hedge::closed_form::simulation::{Ending, Group, Simulation, Trading};
use crate::mortality::Life;
use crate::notice::{Outcome, Within, refuse};
use crate::numerics::sample::{self, Sorted};
use crate::valuation::hedging::HedgeProblem;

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
    /// For the paths.
    seed: Option<Seed>,
    /// A path counts as a success if it falls short by at most this share of the perfect hedge price. The default is 0.01.
    #[schema(minimum = 0, maximum = 1)]
    shortfall_tolerance: Option<f64>,
    /// Of the shortfall. The default is 0.5, 0.9, 0.95 and 0.99.
    #[schema(min_items = 1, max_items = 99)]
    quantiles: Option<Vec<Probability>>,
    /// Of the shortfall's CTE. The default is the CTE criterion's level, or else 0.95.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    cte_level: Option<f64>,
    /// Also simulate the deaths of this many clients. Each brings the capital and is hedged while alive.
    #[schema(minimum = 1, maximum = 1000000000)]
    lives: Option<u64>,
    /// Each of those clients. The default is the target's life.
    life: Option<life::Life>,
    /// For more than three funds.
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
    /// Of the theoretical figures. Only with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// The claim less the portfolio, or 0 where the portfolio is enough.
#[derive(Serialize, ToSchema)]
pub struct ShortfallDistribution {
    /// In money.
    mean: Estimate,
    /// The share of paths within `shortfall_tolerance` of the claim.
    success_share: Estimate,
    /// In the order asked for.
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

/// How a hedge fares when it trades at intervals and at a cost
///
/// Runs the hedge's own holdings along seeded real-world paths, with no money added or taken out. With
/// `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/simulations", tag = "Pricing and hedging", request_body = SimulationRequest,
    responses((status = 200, description = "The outcomes.", content((SimulationAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn simulate_hedge(call: Call) -> Reply {
    call.with_json(|request: SimulationRequest, context| {
        let (answer, endings) = answer(&request, context)?;
        context.json_or_chart(&answer, || chart(&endings, answer.rebalances))
    })
    .await
}

/// What a path pays: the portfolio as traded, or what the hedge was meant to.
type Payment = fn(&Ending) -> f64;

fn shortfalls(endings: &[Ending], paid: Payment) -> Sorted {
    // Unlike `max`, this lets a NaN through to be refused.
    Sorted::new(endings.iter().map(|ending| ending.owed - paid(ending)).map(|gap| if gap <= 0.0 { 0.0 } else { gap }))
}

fn answer(request: &SimulationRequest, context: &mut Context) -> Outcome<(SimulationAnswer, Vec<Ending>)> {
    let (term, criterion) = (request.contract.term, Criterion::from(request.criterion));
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(&market, request.covers, request.tolerance, &mut context.warnings)?;
    let (target, target_life) = request.target.resolve(term, context)?;
    let steps = ((term * request.rebalances_per_year - 1e-9).ceil() as usize).max(1);
    let group = request.group(target_life, steps, context)?;
    let mut problem = HedgeProblem::new(&policy, criterion, None, &mut context.warnings)?;
    let (hedges, sampling) = problem.assess(&[target], &mut context.warnings)?;
    let (hedge, strategy) = (&hedges[0], problem.strategy(target)?);
    problem.warn_of_surplus(target, hedge, &mut context.warnings);
    problem.dynamics.coarsen();
    let trading = Trading {
        paths: request.paths,
        steps,
        cost: request.transaction_cost.unwrap_or(0.0),
        seed: request.seed.map_or(0, u64::from),
    };
    let endings = Simulation {
        dynamics: &problem.dynamics,
        law: &problem.law,
        strategy: &strategy,
        claim: &problem.claim,
        capital: hedge.capital,
        group,
    }
    .run(&trading)?;

    let cte_level = request.cte_level.unwrap_or(if let Criterion::Cte { level } = criterion { level } else { 0.95 });
    let quantiles: Vec<f64> = request.quantiles.as_deref().map_or(vec![0.5, 0.9, 0.95, 0.99], converted);
    if quantiles.iter().chain([&cte_level]).any(|level| (1.0 - level) * (request.paths as f64) < 9.5) {
        context.warnings.add("few_tail_paths", "Fewer than 10 paths lie beyond a quantile or the CTE level, so that figure and its standard error are unreliable.");
    }
    let forgiven = request.shortfall_tolerance.unwrap_or(0.01) * hedge.perfect_hedge_price;
    let distribution = |sorted: Sorted| ShortfallDistribution {
        mean: sample::mean(sorted.0.iter().copied()).into(),
        success_share: sample::mean(sorted.0.iter().map(|&shortfall| f64::from(shortfall <= forgiven))).into(),
        quantiles: quantiles
            .iter()
            .map(|&probability| ShortfallQuantile { probability, estimate: sorted.quantile(probability).into() })
            .collect(),
        cte_level,
        cte: sorted.tail_mean(cte_level).into(),
    };
    let answer = SimulationAnswer {
        perfect_hedge_price: hedge.perfect_hedge_price,
        theoretical: Risk::from(hedge),
        shortfall: distribution(shortfalls(&endings, |ending| ending.wealth)),
        continuous_shortfall: distribution(shortfalls(&endings, |ending| ending.intended)),
        tracking_error: sample::deviation(endings.iter().map(|ending| ending.wealth - ending.intended)).into(),
        costs: sample::mean(endings.iter().map(|ending| ending.costs)).into(),
        rebalances: steps,
        sampling: sampling.map(Sampling::from),
        warnings: context.take_warnings(),
    };
    Ok((answer, endings))
}

impl SimulationRequest {
    fn group(&self, target_life: Option<Life>, steps: usize, context: &mut Context) -> Outcome<Option<Group>> {
        let term = self.contract.term;
        let own = self.life.as_ref().map(|life| life.resolve(term, context)).transpose().within("life")?;
        let (lives, life) = match (self.lives, own.is_some(), own.or(target_life)) {
            (None, false, _) => return Ok(None),
            (None, true, _) => return refuse("lives", "is required with life"),
            (Some(_), _, None) => return refuse("life", "is required with lives, unless the target is a life"),
            (Some(_), _, Some(life)) if life.mortality.is_random() => {
                return refuse(
                    "life",
                    "has a random mortality, but deaths are simulated as independent; give a life whose mortality is not random",
                );
            }
            (Some(lives), _, Some(life)) => (lives, life),
        };
        let curve = life.curve(term).within("life")?;
        let hazard = |date: usize| curve.cumulative_hazard(term * (date as f64 / steps as f64));
        let dies = |date: usize| {
            if hazard(date).is_finite() { -(hazard(date) - hazard(date + 1)).exp_m1().min(0.0) } else { 1.0 }
        };
        Ok(Some(Group { lives, death_probabilities: (0..steps).map(dies).collect() }))
    }
}

fn chart(endings: &[Ending], rebalances: usize) -> Chart {
    let exceedance = |name: &str, colour: usize, paid: Payment| {
        let sorted = shortfalls(endings, paid);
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
