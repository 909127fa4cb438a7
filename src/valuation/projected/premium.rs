//! The single premium of a projected policy, and the holdings that hedge its market risk.

use super::holdings::{self, HoldingErrors};
use super::refine::{self, Chunk, Effort, Refined};
use super::setup;
use super::sums::{self, Sums};
use crate::contract::{Benefit, Contract};
use crate::market::Holdings;
use crate::market::measure::Measure;
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::intervals::{Interval, Replicated};
use crate::numerics::lanes::Lanes;
use crate::numerics::replicates::SamplingError;
use crate::projection::{self, Flow, Flows, Insured, Plan};
use crate::scenario::{Generator, Replication, Scenarios, Shock};
use crate::valuation::sampling::DEFAULT_TOLERANCE;
use crate::valuation::{Covers, Policy};

/// The error to reach in a holding, as a multiple of that of the premium.
const HOLDINGS_TARGET: f64 = 10.0;
/// The shocks behind the holdings, as moves of a Brownian motion over up to a year. A value that jumps needs the
/// larger ones, or few paths would feel them.
const SMOOTH_STEP: f64 = 0.02;
const JUMPING_STEP: f64 = 0.08;
/// The places in [`Sums::others`]. The changes under the shocks follow.
const PREMIUM: usize = 0;
const PERFECT_PRICE: usize = 1;
const CHANGES: usize = 2;

pub struct ProjectedPremium {
    /// Their value is the premium.
    pub holdings: Holdings,
    pub holding_errors: HoldingErrors,
    /// The price of the claim at maturity, for a client who stays.
    pub perfect_hedge_price: Interval,
    /// `None` for given scenarios.
    pub sampling: Option<SamplingError>,
}

pub struct Pricing<'a> {
    policy: &'a Policy<'a>,
    client: Insured,
    scenarios: Scenarios,
    generator: Box<dyn Generator>,
}

impl<'a> Pricing<'a> {
    pub fn new(policy: &'a Policy<'a>, life: &Life, warnings: &mut Warnings) -> Outcome<Self> {
        if policy.covers == Covers::Upside {
            return refuse("covers", "upside has no premium for a projected policy; price the payoff or the top_up");
        }
        let client = setup::insured(policy, Some(life), warnings)?;
        let scenarios = setup::scenarios(policy, std::slice::from_ref(&client), client.horizon(), None)?;
        setup::warn_of_drift(policy.market, warnings);
        setup::warn_of_heavy_tails(policy.market, &scenarios, warnings);
        let generator = scenarios.generator(policy.market, Measure::Pricing).within("market")?;
        Ok(Self { policy, client, scenarios, generator })
    }

    pub fn premium(&self, warnings: &mut Warnings) -> Outcome<ProjectedPremium> {
        let (market, client, tolerance) = (self.policy.market, &self.client, self.policy.tolerance);
        let step = if client.has_jumps() || client.lapses_can_stop() { JUMPING_STEP } else { SMOOTH_STEP };
        let step = step * (tolerance / DEFAULT_TOLERANCE).min(1.0).sqrt();
        let build = if market.prices_by_drifts() { Replication::complete } else { Replication::direct };
        let replication = build(market, &self.scenarios, client.horizon(), step * client.horizon().min(1.0).sqrt());
        let read = |means: &Replicated<Sums>| {
            let held =
                |means: &Sums| replication.holdings(means.others[PREMIUM], means.others[CHANGES..].iter().copied());
            let (holdings, mut errors) = holdings::read(means, step * step / 12.0, held);
            let (price, scale) = (means.interval(|means| means.others[PERFECT_PRICE]), sums::scale(client, means));
            let bias = self.scenarios.bias() * scale;
            errors.parts.value += bias;
            let positions = errors.parts.assets.iter_mut().chain([&mut errors.parts.bonds, &mut errors.cash]);
            positions.filter(|error| **error > 0.0).for_each(|error| *error += HOLDINGS_TARGET * bias);
            (holdings, errors, price.widened(bias), scale)
        };
        let miss = |means: &Replicated<Sums>| {
            let (_, errors, price, scale) = read(means);
            let target = tolerance * scale;
            refine::largest_miss([
                (errors.parts.value, target),
                (price.error, target),
                (errors.largest(), HOLDINGS_TARGET * target),
            ])
        };
        let refined = self.sample(client, Some(&replication.shocks), 1, miss)?;
        refined.warn_if_short("the premium and its holdings", warnings);
        let (holdings, holding_errors, perfect_hedge_price, scale) = read(&refined.results);
        let sampling = (!refined.results.is_exact()).then(|| SamplingError {
            error: holding_errors.parts.value.max(perfect_hedge_price.error) / scale,
            side_error: holding_errors.largest() / scale,
            points: refined.points,
        });
        Ok(ProjectedPremium { holdings, holding_errors, perfect_hedge_price, sampling })
    }

    /// The premium for another `life`. A `rough` one is from a small sample, which is the same for every life.
    pub fn premium_under(&self, life: &Life, rough: bool) -> Outcome<Interval> {
        let client = self.client.clone().dying_by(&*life.curve(self.client.horizon()).within("life")?);
        let premium = |means: &Replicated<Sums>| {
            means.interval(|means| means.others[PREMIUM]).widened(self.scenarios.bias() * sums::scale(&client, means))
        };
        let miss = |means: &Replicated<Sums>| {
            if rough { 0.0 } else { premium(means).error / (self.policy.tolerance * sums::scale(&client, means)) }
        };
        Ok(premium(&self.sample(&client, None, if rough { 100 } else { 2 }, miss)?.results))
    }

    /// With `shocks`, the perfect hedge price and the changes in the premium are sampled too. The work limit is
    /// shared by this many `passes`.
    fn sample(
        &self,
        client: &Insured,
        shocks: Option<&[Shock]>,
        passes: usize,
        miss: impl Fn(&Replicated<Sums>) -> f64,
    ) -> Outcome<Refined<Sums>> {
        let (scenarios, market, is_top_up) = (&self.scenarios, self.policy.market, self.policy.covers == Covers::TopUp);
        let at_maturity = Contract { benefit: Benefit::Endowment, ..client.contract.clone() };
        let [plan, staying] = [client, &Insured::staying(&at_maturity, market, client.age)]
            .map(|client| Plan::new(client, &scenarios.design.months));
        let premium = |values: &Flows<Lanes>, weight: &Lanes| {
            let values = values.weighted(weight);
            if is_top_up { values.total(Flow::COSTS) } else { values.single_premium() }
        };
        let sum = |chunk: Chunk| {
            let mut sums = Sums::new(CHANGES + shocks.map_or(0, <[Shock]>::len));
            let [mut block, mut shocked] = [(); 2].map(|()| scenarios.block(plan.date_count(), false));
            chunk.each_block(scenarios, plan.date_count(), |noise| {
                self.generator.fill(noise, &mut block);
                let values = projection::project(&plan, &block, None, None).values;
                let base = premium(&values, &noise.weight);
                sums.add_block(&values, &noise.weight);
                sums.others[PREMIUM] += base;
                let Some(shocks) = shocks else { return };
                let claim = if is_top_up { Flow::MaturityCost } else { Flow::MaturityBenefit };
                sums.others[PERFECT_PRICE] +=
                    projection::project(&staying, &block, None, None).values[claim].dot(&noise.weight);
                for (shock, change) in shocks.iter().zip(&mut sums.others[CHANGES..]) {
                    shock.apply(&block, &mut shocked);
                    *change += premium(&projection::project(&plan, &shocked, None, None).values, &noise.weight) - base;
                }
            });
            sums
        };
        let work = scenarios.work(1) + plan.work() * shocks.map_or(1.0, |shocks| 2.0 + 1.3 * shocks.len() as f64);
        refine::refine(
            scenarios,
            Effort::new(work).shared_by(passes),
            sum,
            |sums| sums::controlled(sums, client, market),
            miss,
        )
    }
}
