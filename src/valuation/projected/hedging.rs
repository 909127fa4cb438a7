//! Partial hedges of a projected claim, in three passes over its scenarios.
//!
//! The first prices the claim and the policy's income to the tolerance. The second draws under both measures, and
//! solves for the targets. The third holds each replicate's threshold fixed, and values the hedge after small shocks
//! today. The hedge's payoff jumps, so a slope along each path would miss most of its holdings.

use super::holdings::{self, HoldingErrors};
use super::refine::{self, Accumulate, Chunk, Effort, Refined};
use super::setup;
use super::sums::{self, Sums};
use crate::contract::Benefit;
use crate::hedge::sampled::{self, Aims, Claims, Sample, Solved};
use crate::hedge::{Assessment, Criterion, Target, WORTHLESS};
use crate::market::measure::Measure;
use crate::market::{Holdings, Purpose};
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::intervals::{Interval, REPLICATES, Replicated};
use crate::numerics::lanes::{Lanes, larger};
use crate::projection::{self, Flow, Flows, Insured, Plan};
use crate::scenario::{Block, Generator, Replication, Scenarios};
use crate::valuation::sampling::DEFAULT_TOLERANCE;
use crate::valuation::{Covers, Policy};

/// The errors to reach at the default tolerance: of a probability, and relative ones of the price, of a capital or a
/// risk, and of a holding.
const PROBABILITY_TARGET: f64 = 1e-3;
const PRICE_TARGET: f64 = 3e-3;
const RISK_TARGET: f64 = 0.01;
const HOLDINGS_TARGET: f64 = 0.02;
/// The shocks behind the holdings, as moves of a Brownian motion over up to a year.
const SHOCK: f64 = 0.15;
/// The paths are kept for sorting, so their number bounds the memory. Each of these is drawn under both measures.
const MOST_SCENARIOS_OF_A_REPLICATE: usize = 1 << 16;
const FIRST_SCENARIOS: usize = 512;
const HEDGE_FIGURES: &str = "the hedge's capital and risk";
/// Where one path has more than this share of a risk, the sample says too little of the paths beyond it.
const MOST_DOMINANCE: f64 = 0.02;

/// A claim on its scenarios.
pub struct ProjectedClaim<'a> {
    policy: &'a Policy<'a>,
    criterion: Criterion,
    client: &'a Insured,
    plan: Plan,
    scenarios: Scenarios,
    pricing: Box<dyn Generator>,
    real_world: Box<dyn Generator>,
    /// The asset whose price orders the outcomes that tie.
    riskiest: usize,
    /// How many such claims share the work limit.
    peers: usize,
}

/// What the first pass finds.
pub struct Prices {
    means: Replicated<Sums>,
    pub price: Interval,
    /// The policy's income less its expenses.
    pub income: Interval,
    /// The error that the price was to reach.
    target: f64,
}

impl Accumulate for Sample {
    fn absorb(&mut self, next: Self) {
        self.append(&next);
    }
}

pub fn net_income(means: &Sums) -> f64 {
    means.flows.total(Flow::INCOME) - means.flows[Flow::Expenses]
}

/// Refuses terms that make `covers` more than one payment at the term to a client who stays.
pub fn require_maturity_claim(policy: &Policy) -> Outcome<()> {
    let contract = &policy.contract;
    let terms = [
        ("contract/benefit", contract.benefit != Benefit::Survival),
        ("contract/withdrawals", contract.withdrawals.is_some()),
        ("contract/resets", contract.resets.is_some()),
        ("contract/guarantee/ratchet/until_age", contract.guarantee.and_then(|each| each.ratchet?.until_age).is_some()),
        ("lapses", policy.lapses.is_some()),
        ("expenses", policy.expenses.is_some()),
    ];
    if let Some((input, _)) = terms.into_iter().find(|&(_, is_given)| is_given) {
        let need =
            if input == "contract/benefit" { "the benefit must be survival" } else { "this cannot be part of it" };
        let detail = format!(
            "payoff, top_up and upside are a claim at one date for a client who stays, so {need}. To hedge all that the \
             guarantees cost, set covers to \"guarantees\" and give a life"
        );
        return refuse(input, detail);
    }
    Ok(())
}

impl<'a> ProjectedClaim<'a> {
    /// The claim of the client at `index`, on scenarios that are the same for all of `clients`.
    pub fn new(
        policy: &'a Policy<'a>,
        (clients, index): (&'a [Insured], usize),
        criterion: Criterion,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let (market, client) = (policy.market, &clients[index]);
        let dynamics = market.dynamics(client.horizon(), Purpose::Hedge).within("market")?;
        dynamics.warn_if_implausible(warnings);
        criterion.suits(market)?;
        let density = market.density(client.horizon()).within("market")?;
        let scenarios = setup::scenarios(policy, clients, client.horizon(), Some(density))?;
        let risk = |&&(asset, weight): &&(usize, f64)| weight * market.assets[asset].volatility;
        Ok(Self {
            policy,
            criterion,
            client,
            plan: Plan::new(client, &scenarios.design.months),
            pricing: scenarios.generator(market, Measure::Pricing).within("market")?,
            real_world: scenarios.generator(market, Measure::RealWorld).within("market")?,
            riskiest: scenarios
                .design
                .mix
                .iter()
                .max_by(|a, b| risk(a).total_cmp(&risk(b)))
                .map_or(0, |&(asset, _)| asset),
            scenarios,
            peers: clients.len(),
        })
    }

    /// The factor on each default target.
    fn leniency(&self) -> f64 {
        self.policy.tolerance / DEFAULT_TOLERANCE
    }

    fn effort(&self, markets: usize, projections: usize, more: f64) -> Effort {
        Effort::new(self.scenarios.work(markets) + 1.2 * projections as f64 * self.plan.work() + more)
            .shared_by(self.peers)
    }

    /// The claim on each path of `block`, and today's value of the policy's flows.
    fn claims(&self, block: &Block) -> (Claims, Flows<Lanes>) {
        let (ending, last) = (projection::project(&self.plan, block, None, None), self.plan.date_count() - 1);
        let (fund, guarantee, discount) = (&ending.fund, &ending.guarantee, block.discounts[last]);
        let amount = match self.policy.covers {
            Covers::Payoff => Lanes::each(|lane| larger(fund[lane], guarantee[lane])),
            Covers::Upside => Lanes::each(|lane| larger(0.0, fund[lane] - guarantee[lane])),
            Covers::TopUp => Lanes::each(|lane| larger(0.0, guarantee[lane] - fund[lane])),
            Covers::Guarantees => {
                let costs = ending.values.total(Flow::COSTS);
                Lanes::each(|lane| costs[lane] / discount[lane])
            }
        };
        let (ln_density, jumps) = (block.ln_densities[last], block.jump_counts[last]);
        (Claims { amount, discount, ln_density, price: block.price(self.riskiest, last), jumps }, ending.values)
    }

    pub fn prices(&self, warnings: &mut Warnings) -> Outcome<Prices> {
        let sum = |chunk: Chunk| {
            let (mut block, mut sums) = (self.scenarios.block(self.plan.date_count(), false), Sums::new(1));
            chunk.each_block(&self.scenarios, self.plan.date_count(), |noise| {
                self.pricing.fill(noise, &mut block);
                let (claims, values) = self.claims(&block);
                sums.add_block(&values, &noise.weight);
                sums.others[0] += Lanes::each(|lane| claims.amount[lane] * claims.discount[lane]).dot(&noise.weight);
            });
            sums
        };
        let read = |means: &Replicated<Sums>| {
            let (price, of_policy) =
                (means.interval(|means| means.others[0]), self.policy.tolerance * sums::scale(self.client, means));
            // A small claim needs a smaller error, or its capital could not be known to a percent.
            let target = (PRICE_TARGET * self.leniency() * price.value).clamp(0.02 * of_policy, of_policy);
            (Interval { value: price.value.max(0.0), ..price }, means.interval(net_income), target, of_policy)
        };
        let miss = |means: &Replicated<Sums>| {
            let (price, income, target, of_policy) = read(means);
            let earns = self.policy.covers == Covers::Guarantees;
            refine::largest_miss([(price.error, target), (if earns { income.error } else { 0.0 }, of_policy)])
        };
        let controlled = |sums: &[Sums]| sums::controlled(sums, self.client, self.policy.market);
        let refined = refine::refine(&self.scenarios, self.effort(1, 1, 0.0), sum, controlled, miss)?;
        refined.warn_if_short("the price of the claim", warnings);
        let (price, income, target, _) = read(&refined.results);
        Ok(Prices { means: refined.results, price, income, target })
    }

    /// The hedges for `targets`.
    pub fn solve(&self, prices: &Prices, targets: &[Target], warnings: &mut Warnings) -> Outcome<Refined<Vec<Solved>>> {
        let solved = self.solve_from(FIRST_SCENARIOS, prices, targets)?;
        solved.warn_if_short(HEDGE_FIGURES, warnings);
        Ok(solved)
    }

    /// The hedge for `target`, with today's holdings. Bonds mature at the horizon.
    pub fn solve_with_holdings(
        &self,
        prices: &Prices,
        target: Target,
        warnings: &mut Warnings,
    ) -> Outcome<(Refined<Vec<Solved>>, Holdings, HoldingErrors)> {
        let mut first = FIRST_SCENARIOS;
        loop {
            let solved = self.solve_from(first, prices, &[target])?;
            // The holdings carry the error of the thresholds too, which only a larger sample of the solver can lower.
            let count = solved.points as usize / REPLICATES;
            let held = self.holdings(&solved.results, 8 * count)?;
            if held.miss <= 1.0 || count >= self.solving_effort(1).largest(&self.scenarios) {
                solved.warn_if_short(HEDGE_FIGURES, warnings);
                held.warn_if_short("the holdings", warnings);
                let (holdings, errors) = self.read_holdings(&held.results);
                let value = solved.results.whole()[0].assessment.capital;
                return Ok((solved, Holdings { value, ..holdings }, errors));
            }
            first = (count * if held.miss > 1.3 { 4 } else { 2 }).min(self.solving_effort(1).largest(&self.scenarios));
        }
    }

    fn solving_effort(&self, targets: usize) -> Effort {
        let per_target = if matches!(self.criterion, Criterion::Cte { .. }) { 400.0 } else { 0.0 };
        Effort { most: MOST_SCENARIOS_OF_A_REPLICATE, ..self.effort(2, 2, 400.0 + per_target * targets as f64) }
    }

    /// `first` is the least number of scenarios in a replicate.
    fn solve_from(&self, first: usize, prices: &Prices, targets: &[Target]) -> Outcome<Refined<Vec<Solved>>> {
        let (each_price, each_income) = (prices.means.each(|means| means.others[0]), prices.means.each(net_income));
        // Each replicate gets a price and an income of its own, so that their errors reach the hedge's.
        let aims = |replicate: Option<usize>| {
            let (price, income) =
                replicate.map_or((prices.price.value, prices.income.value), |at| (each_price[at], each_income[at]));
            let in_money = |&target: &Target| match target {
                Target::IncomeShare(share) => Target::Capital(share * income.max(0.0)),
                other => other,
            };
            Aims { targets: targets.iter().map(in_money).collect(), price: Some(price.max(0.0)) }
        };
        let sample = |chunk: Chunk| {
            let (mut block, mut sample) =
                (self.scenarios.block(self.plan.date_count(), false), Sample::new(self.criterion));
            chunk.each_block(&self.scenarios, self.plan.date_count(), |noise| {
                for generator in [&self.real_world, &self.pricing] {
                    generator.fill(noise, &mut block);
                    sample.add(&self.claims(&block).0, &noise.weight);
                }
            });
            sample
        };
        let miss = |results: &Replicated<Vec<Solved>>| {
            let of_hedges =
                sampled::assessments(results).into_iter().map(|hedge| self.miss(&hedge, 1.5 * prices.target));
            of_hedges.fold(results.whole()[0].dominance / MOST_DOMINANCE, f64::max)
        };
        let effort = Effort { first, ..self.solving_effort(targets.len()) };
        let refined = refine::refine(&self.scenarios, effort, sample, |samples| sampled::solve(samples, aims), miss)?;
        require_spread_risk(refined.results.whole()[0].dominance, self.criterion)?;
        Ok(refined)
    }

    /// An amount of money needs no smaller error than `least`, which the price's own error already costs it.
    fn miss(&self, [hedge, errors]: &[Assessment; 2], least: f64) -> f64 {
        let share = RISK_TARGET * self.leniency();
        let money = |of: fn(&Assessment) -> f64| (of(errors), (share * of(hedge)).max(least));
        let risk = hedge.shortfall_risk.zip(errors.shortfall_risk).into_iter().flat_map(|(risk, errors)| {
            [(errors.hedged, share * risk.hedged.max(0.003 * risk.unhedged)), (errors.unhedged, share * risk.unhedged)]
        });
        let figures = [
            (errors.success_probability, PROBABILITY_TARGET * self.leniency()),
            money(|hedge| hedge.capital),
            money(|hedge| hedge.expected_shortfall),
            money(|hedge| hedge.tail.map_or(0.0, |tail| tail.cte)),
        ];
        refine::largest_miss(figures.into_iter().chain(risk))
    }

    fn shock(&self) -> f64 {
        SHOCK * self.leniency().min(1.0).sqrt()
    }

    fn read_holdings(&self, results: &Replicated<Holdings>) -> (Holdings, HoldingErrors) {
        holdings::read(results, self.shock().powi(2) / 8.0, Holdings::clone)
    }

    /// Each replicate's holdings for the first hedge in `solved`, from at `most` so many scenarios.
    fn holdings(&self, solved: &Replicated<Vec<Solved>>, most: usize) -> Outcome<Refined<Holdings>> {
        let (scenarios, horizon) = (&self.scenarios, self.client.horizon());
        let replication =
            Replication::complete(self.policy.market, scenarios, horizon, self.shock() * horizon.min(1.0).sqrt());
        let sum = |chunk: Chunk| {
            let (rule, mut sums) = (&solved.results[chunk.replicate][0].rule, Sums::new(replication.shocks.len()));
            let [mut block, mut shocked] = [(); 2].map(|()| scenarios.block(self.plan.date_count(), false));
            chunk.each_block(scenarios, self.plan.date_count(), |noise| {
                let value = |claims: &Claims| {
                    rule.payoff(claims).dot(&Lanes::each(|lane| claims.discount[lane] * noise.weight[lane]))
                };
                self.pricing.fill(noise, &mut block);
                sums.weight += noise.weight.sum();
                // The two sides of a difference need no value between them. Only a jump is measured from the base.
                let mut base = None;
                for (shock, change) in replication.shocks.iter().zip(&mut sums.others) {
                    shock.apply(&block, &mut shocked);
                    *change += value(&self.claims(&shocked).0);
                    if shock.jumps > 0 {
                        *change -= *base.get_or_insert_with(|| value(&self.claims(&block).0));
                    }
                }
            });
            sums
        };
        let capitals = solved.each(|hedges| hedges[0].assessment.capital);
        let held = |sums: &[Sums]| {
            let of_replicate = |(sums, &capital): (&Sums, &f64)| replication.holdings(capital, sums.means().others);
            Replicated::new(sums.iter().zip(&capitals).map(of_replicate).collect())
        };
        let whole = &solved.whole()[0].assessment;
        let miss = |results: &Replicated<Holdings>| {
            let (holdings, errors) = self.read_holdings(results);
            let largest = holdings.assets.iter().fold(holdings.bonds.abs(), |largest, held| largest.max(held.abs()));
            errors.largest() / (HOLDINGS_TARGET * self.leniency() * largest.max(0.25 * whole.perfect_hedge_price))
        };
        let effort = Effort { first: FIRST_SCENARIOS, most, ..self.effort(1, replication.shocks.len() + 1, 0.0) };
        refine::refine(scenarios, effort, sum, held, miss)
    }
}

impl Prices {
    /// Refuses a claim or a budget that leaves nothing to solve.
    pub fn admit(&self, targets: &[Target]) -> Outcome<()> {
        if self.price.value < WORTHLESS {
            return refuse(
                "contract",
                "the covered claim is worth nothing on any scenario, so there is nothing to hedge",
            );
        }
        require_budget(self.income.value, targets)
    }
}

/// Refuses a share of an `income` that the expenses exceed.
pub fn require_budget(income: f64, targets: &[Target]) -> Outcome<()> {
    if income < 0.0 && targets.iter().any(|target| matches!(target, Target::IncomeShare(_))) {
        let detail = format!("has nothing to share: the expenses are worth {:.2} more than the income", -income);
        return refuse("target/income_share", detail);
    }
    Ok(())
}

/// Refuses a risk of which one path has the share `dominance`, if that is too much.
pub fn require_spread_risk(dominance: f64, criterion: Criterion) -> Outcome<()> {
    if dominance > 3.0 * MOST_DOMINANCE || dominance.is_nan() {
        let power = criterion.power();
        let detail = format!(
            "the mean of the claim to the power {power} comes from paths too rare to sample; use a lower power"
        );
        return refuse("criterion/power", detail);
    }
    Ok(())
}
