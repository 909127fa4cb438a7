//! The valuation of one policy: its present values, cash flows, Greeks, stresses and tail, each with its error.

use super::refine::{self, Effort};
use super::setup;
use super::stress::Stress;
use super::study::{Contents, Study};
use super::sums::{self, Sums};
use super::tail::{self, Tails};
use crate::contract::{Benefit, Guarantee};
use crate::market::measure::Measure;
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within};
use crate::numerics::intervals::{Interval, Replicated};
use crate::numerics::replicates::SamplingError;
use crate::projection::{Flow, Flows, Insured, Year};
use crate::valuation::Policy;
use crate::valuation::sampling::DEFAULT_TOLERANCE;

/// The errors to reach, as multiples of that of the present values. The Greeks are the deltas, the vegas and rho.
const STRESS_TARGET: f64 = 2.0;
const GREEK_TARGETS: [f64; 3] = [10.0, 30.0, 100.0];
pub const TAIL_TARGET: f64 = 30.0;
/// The share of a Greek's target that is set aside for the bias of a difference.
const GREEK_BIAS: f64 = 0.1;
/// A guarantee may pay on paths that no sample holds. Its error is at least this share of the scale, over the paths.
const UNSEEN_LOSS: f64 = 0.01;

/// Amounts of money by kind, with the totals of their groups.
#[derive(Debug, Clone, Copy)]
pub struct Amounts {
    pub flows: Flows<Interval>,
    pub benefits: Interval,
    pub guarantee_cost: Interval,
    pub income: Interval,
    pub net_liability: Interval,
}

/// The derivatives of the net liability. The lists follow the market's assets.
#[derive(Debug, Clone)]
pub struct Greeks {
    pub deltas: Vec<Interval>,
    pub vegas: Option<Vec<Interval>>,
    pub rho: Option<Interval>,
}

#[derive(Debug, Clone, Copy)]
pub struct Stressed {
    pub net_liability: Interval,
    pub change: Interval,
}

#[derive(Debug, Clone, Copy)]
pub struct CashFlows {
    /// In the money of their dates.
    pub amounts: Amounts,
    pub present_value: Interval,
    pub in_force: Interval,
    /// The mean fund and largest guarantee of the policies that reach the year's last date, if any do.
    pub fund_and_guarantee: Option<[Interval; 2]>,
}

#[derive(Debug, Clone)]
pub struct Valuation {
    pub present_values: Amounts,
    pub greeks: Option<Greeks>,
    pub stresses: Vec<Stressed>,
    pub years: Vec<CashFlows>,
    pub tails: Vec<Tails<Interval>>,
}

/// What is wanted beyond the present values and cash flows.
#[derive(Default)]
pub struct Extras {
    pub greeks: bool,
    pub stresses: Vec<Stress>,
    pub tail_levels: Vec<f64>,
}

impl Amounts {
    fn read(means: &Replicated<Sums>, flows: impl Fn(&Sums) -> &Flows<f64>) -> Self {
        let mut parts = Flows(std::array::from_fn(|kind| means.interval(|means| flows(means).0[kind])));
        // The control variate can take an amount that is all but 0 a hair below it. Only dividends may be negative.
        let dividends = parts[Flow::Dividends];
        parts.0.iter_mut().filter(|part| part.value < 0.0).for_each(|part| part.value = 0.0);
        parts[Flow::Dividends] = dividends;
        let values = Flows(parts.0.map(|part| part.value));
        let total = |of: &dyn Fn(&Flows<f64>) -> f64| Interval {
            value: of(&values),
            ..means.interval(|means| of(flows(means)))
        };
        Self {
            flows: parts,
            benefits: total(&|flows| flows.total(Flow::BENEFITS)),
            guarantee_cost: total(&|flows| flows.total(Flow::COSTS)),
            income: total(&|flows| flows.total(Flow::INCOME)),
            net_liability: total(&|flows| flows.net_liability()),
        }
    }

    /// Adds `error` to each of the guarantees' costs among `costs`, and to the totals that hold them.
    fn allow_for(&mut self, costs: &[Flow], error: f64) {
        costs.iter().for_each(|&cost| self.flows[cost].error += error);
        if !costs.is_empty() {
            [&mut self.benefits, &mut self.guarantee_cost, &mut self.net_liability]
                .into_iter()
                .for_each(|total| total.error += error);
        }
    }

    fn each_mut(&mut self) -> impl Iterator<Item = &mut Interval> {
        let totals = [&mut self.benefits, &mut self.guarantee_cost, &mut self.income, &mut self.net_liability];
        self.flows.0.iter_mut().chain(totals)
    }

    pub fn largest_error(&self) -> f64 {
        let totals = [self.benefits, self.guarantee_cost, self.income, self.net_liability];
        self.flows.0.iter().chain(&totals).fold(0.0, |largest, amount| largest.max(amount.error))
    }
}

impl Valuation {
    /// From each replicate's [means](Sums::means). It has no tails yet.
    pub fn read(means: &Replicated<Sums>, contents: Contents) -> Self {
        let present_values = Amounts::read(means, |means| &means.flows);
        let other = |place: usize| means.interval(|means| means.others[place]);
        let greeks = || Greeks {
            deltas: (0..contents.asset_count).map(other).collect(),
            vegas: contents
                .has_vegas
                .then(|| (0..contents.asset_count).map(|asset| other(contents.vega(asset))).collect()),
            rho: contents.has_rho.then(|| other(contents.rho())),
        };
        let stressed = |index: usize| {
            let place = contents.stress(index);
            let change = means.interval(|means| means.others[place] - means.flows.net_liability());
            Stressed {
                net_liability: Interval { value: present_values.net_liability.value + change.value, ..other(place) },
                change,
            }
        };
        let year = |index: usize| {
            let of = |figure: fn(&Year<f64>) -> f64| means.interval(|means| figure(&means.years[index]));
            let is_reached = means.results.iter().all(|means| means.years[index].exposed > 1e-200);
            CashFlows {
                amounts: Amounts::read(means, |means| &means.years[index].flows),
                present_value: of(|year| year.present_value),
                in_force: of(|year| year.in_force),
                fund_and_guarantee: is_reached
                    .then(|| [of(|year| year.fund / year.exposed), of(|year| year.guarantee / year.exposed)]),
            }
        };
        Self {
            present_values,
            greeks: contents.has_deltas.then(greeks),
            stresses: (0..contents.stress_count).map(stressed).collect(),
            years: (0..means.results[0].years.len()).map(year).collect(),
            tails: Vec::new(),
        }
    }

    /// The deltas, the vegas and rho, each with the place of its kind.
    fn each_greek(&mut self) -> impl Iterator<Item = (usize, &mut Interval)> {
        self.greeks.iter_mut().flat_map(|Greeks { deltas, vegas, rho }| {
            let vegas = vegas.iter_mut().flatten().map(|vega| (1, vega));
            deltas.iter_mut().map(|delta| (0, delta)).chain(vegas).chain(rho.iter_mut().map(|rho| (2, rho)))
        })
    }

    /// Adds the bias that the `biased` kinds of Greek may have, when the present values aim at the error `target`.
    pub fn allow_for_bias(&mut self, biased: [bool; 3], target: f64) {
        for (kind, greek) in self.each_greek().filter(|(kind, greek)| biased[*kind] && greek.error > 0.0) {
            greek.error += GREEK_BIAS * GREEK_TARGETS[kind] * target;
        }
    }

    /// Adds the `bias` that the scenarios' steps may leave in a present value. Each other figure gets as much as its
    /// target is larger.
    pub fn allow_for_steps(&mut self, bias: f64) {
        let allow = |figure: &mut Interval, target: f64| *figure = figure.allowing_for(target * bias);
        self.present_values.each_mut().for_each(|amount| allow(amount, 1.0));
        for CashFlows { amounts, present_value, .. } in &mut self.years {
            amounts.each_mut().chain([present_value]).for_each(|amount| allow(amount, 1.0));
        }
        for Stressed { net_liability, change } in &mut self.stresses {
            [net_liability, change].into_iter().for_each(|amount| allow(amount, STRESS_TARGET));
        }
        self.each_greek().for_each(|(kind, greek)| allow(greek, GREEK_TARGETS[kind]));
    }

    fn miss(&mut self, target: f64) -> f64 {
        let stresses = self.stresses.iter().flat_map(|stress| [stress.net_liability, stress.change]);
        let mut errors: Vec<(f64, f64)> = stresses.map(|figure| (figure.error, STRESS_TARGET * target)).collect();
        errors.push((self.present_values.largest_error(), target));
        errors.extend(self.each_greek().map(|(kind, greek)| (greek.error, GREEK_TARGETS[kind] * target)));
        refine::largest_miss(errors)
    }
}

/// The sampling error is `None` for given scenarios, whose means are exact.
pub fn value(
    policy: &Policy,
    life: &Life,
    extras: &Extras,
    warnings: &mut Warnings,
) -> Outcome<(Valuation, Option<SamplingError>)> {
    let (market, client) = (policy.market, setup::insured(policy, Some(life), warnings)?);
    let scenarios = setup::scenarios(policy, std::slice::from_ref(&client), client.horizon(), None)?;
    setup::warn_of_dividends(&client, warnings);
    setup::warn_of_drift(market, warnings);
    setup::warn_of_heavy_tails(market, &scenarios, warnings);
    let study = Study::new(market, scenarios, (extras.greeks, &extras.stresses), policy.tolerance, warnings)?;
    let subject = study.subject(&client, 1.0);
    let sum = |chunk| {
        let (mut sums, years) = study.sum(std::slice::from_ref(&subject), chunk);
        Sums { years, ..sums.swap_remove(0) }
    };
    let read = |means: &Replicated<Sums>| {
        let (mut valuation, scale) = (Valuation::read(means, study.contents), sums::scale(&client, means));
        if !means.is_exact() {
            let paths: f64 = means.results.iter().map(|means| means.weight).sum();
            valuation.present_values.allow_for(&possible_costs(&client), UNSEEN_LOSS * scale / paths);
            valuation.allow_for_bias(subject.biased_greeks(), policy.tolerance.min(DEFAULT_TOLERANCE) * scale);
            valuation.allow_for_steps(study.scenarios.bias() * scale);
        }
        (valuation, scale)
    };
    let miss = |means: &Replicated<Sums>| {
        let (mut valuation, scale) = read(means);
        valuation.miss(policy.tolerance * scale)
    };
    if !extras.tail_levels.is_empty() {
        // A missing drift is refused before any work is done.
        study.scenarios.generator(market, Measure::RealWorld).map(drop).within("market")?;
    }
    let effort = Effort::new(study.work(&subject));
    let refined = refine::refine(&study.scenarios, effort, sum, |sums| sums::controlled(sums, &client, market), miss)?;
    refined.warn_if_short("the present values, Greeks and stresses", warnings);
    let (mut valuation, scale) = read(&refined.results);
    if !extras.tail_levels.is_empty() {
        let [target, bias] = [policy.tolerance, study.scenarios.bias()].map(|share| TAIL_TARGET * share * scale);
        let tails = tail::of_policy(market, &study.scenarios, &client, &extras.tail_levels, target, bias)?;
        tails.warn_if_short("the tail", warnings);
        valuation.tails = tail::intervals(&tails.results, bias);
    }
    let deltas = valuation.greeks.iter().flat_map(|greeks| &greeks.deltas);
    let sampling = SamplingError {
        error: valuation.present_values.largest_error() / scale,
        side_error: deltas.fold(0.0, |largest: f64, delta| largest.max(delta.error)) / scale,
        points: refined.points,
    };
    Ok((valuation, (!refined.results.is_exact()).then_some(sampling)))
}

/// The kinds of cost that the client's guarantees can have.
fn possible_costs(client: &Insured) -> Vec<Flow> {
    let contract = &client.contract;
    let is_real = |guarantee: Option<Guarantee>| guarantee.is_some_and(|guarantee| !guarantee.is_bare_zero());
    let costs = [
        (Flow::MaturityCost, contract.benefit != Benefit::Death && is_real(contract.guarantee)),
        (
            Flow::DeathCost,
            contract.benefit != Benefit::Survival && is_real(contract.death_guarantee.or(contract.guarantee)),
        ),
        (Flow::WithdrawalCost, contract.withdrawals.is_some()),
    ];
    costs.into_iter().filter_map(|(cost, is_possible)| is_possible.then_some(cost)).collect()
}
