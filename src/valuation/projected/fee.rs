//! The lowest fee at which a projected policy's net liability is 0.
//!
//! The net liability need not fall as the fee rises: a high fee drains the fund, which makes the guarantee dearer and
//! ends the income. So a small sample is first scanned from no fee upwards. The root is then read from the parabola
//! through three fees around it, all on the same scenarios, which are added to until the error is met.

use super::refine::{self, Chunk, Effort};
use super::setup;
use super::sums::{self, Sums};
use crate::contract::Contract;
use crate::market::Market;
use crate::market::measure::Measure;
use crate::mortality::Life;
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};
use crate::numerics::intervals::{Interval, Replicated};
use crate::numerics::replicates::SamplingError;
use crate::numerics::roots::{self, Point, Precision};
use crate::projection::{self, Insured, Plan};
use crate::scenario::{Generator, Scenarios};
use crate::valuation::Policy;

/// The scan takes fees in this ratio, a few at a time, from the lowest up to the whole amount each year.
const LOWEST_SCANNED: f64 = 1.0 / 2048.0;
const SCAN_RATIO: f64 = std::f64::consts::SQRT_2;
const SCANNED_AT_ONCE: usize = 6;
const SCAN_SCENARIOS: usize = 64;
/// How often the three fees may be moved to follow the root.
const MOST_MOVES: usize = 12;

/// What a fee is a share of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FeeBase {
    Fund,
    Guarantee,
    DeathGuarantee,
    Withdrawals,
}

struct Search<'a> {
    market: &'a Market,
    client: Insured,
    base: FeeBase,
    scenarios: Scenarios,
    generator: Box<dyn Generator>,
    tolerance: f64,
}

impl FeeBase {
    /// The fee in `contract`, if that has something above 0 for it to be a share of.
    fn fee_in(self, contract: &mut Contract) -> Option<&mut f64> {
        let guarantee = match self {
            Self::Fund => return Some(&mut contract.fee),
            Self::Guarantee => contract.guarantee.as_mut(),
            Self::DeathGuarantee => contract.death_guarantee.as_mut(),
            Self::Withdrawals => contract.withdrawals.as_mut().map(|withdrawals| &mut withdrawals.guarantee),
        };
        guarantee.filter(|guarantee| !guarantee.is_bare_zero()).map(|guarantee| &mut guarantee.fee)
    }
}

/// The sampling error is the fee's own, and is `None` for given scenarios.
pub fn fair_fee(
    policy: &Policy,
    life: &Life,
    base: FeeBase,
    warnings: &mut Warnings,
) -> Outcome<(f64, Option<SamplingError>)> {
    let mut client = setup::insured(policy, Some(life), warnings)?;
    if base.fee_in(&mut client.contract).is_none() {
        return refuse("of", "names a guarantee that the contract does not have, or that is a bare amount of 0");
    }
    // A fee earns little over a short term, so a model's steps must be finer there for the same error in the fee.
    let finer = Policy { tolerance: policy.tolerance * (client.horizon() / 3.0).min(1.0), ..policy.clone() };
    let scenarios = setup::scenarios(&finer, std::slice::from_ref(&client), client.horizon(), None)?;
    setup::warn_of_dividends(&client, warnings);
    setup::warn_of_drift(policy.market, warnings);
    setup::warn_of_heavy_tails(policy.market, &scenarios, warnings);
    let generator = scenarios.generator(policy.market, Measure::Pricing).within("market")?;
    let search = Search { market: policy.market, client, base, scenarios, generator, tolerance: policy.tolerance };
    let bracket = search.scan()?;
    if search.scenarios.given_count.is_some() {
        return search.exact_root(bracket).map(|fee| (fee, None));
    }
    search.sampled_root(bracket, warnings).map(|(fee, error)| (fee, Some(error)))
}

impl Search<'_> {
    /// Samples the net liability at each of `fees` until `miss` is at most 1.
    fn sample(
        &self,
        fees: &[f64],
        first: usize,
        miss: impl Fn(&Replicated<Sums>) -> f64,
    ) -> Outcome<refine::Refined<Sums>> {
        let plan = |&fee: &f64| {
            let mut client = self.client.clone();
            self.base.fee_in(&mut client.contract).into_iter().for_each(|place| *place = fee);
            Plan::new(&client, &self.scenarios.design.months)
        };
        let plans: Vec<Plan> = fees.iter().map(plan).collect();
        let sum = |chunk: Chunk| {
            let (mut block, mut sums) = (self.scenarios.block(plans[0].date_count(), false), Sums::new(plans.len()));
            chunk.each_block(&self.scenarios, plans[0].date_count(), |noise| {
                self.generator.fill(noise, &mut block);
                for (index, plan) in plans.iter().enumerate() {
                    let values = projection::project(plan, &block, None, None).values;
                    sums.others[index] += values.net_liability().dot(&noise.weight);
                    if index == plans.len() / 2 {
                        sums.add_block(&values, &noise.weight);
                    }
                }
            });
            sums
        };
        let effort = Effort { first, ..Effort::new(self.scenarios.work(1) + plans.len() as f64 * plans[0].work()) };
        refine::refine(&self.scenarios, effort, sum, |sums| sums::controlled(sums, &self.client, self.market), miss)
    }

    /// The net liability at each of `fees` on a small sample.
    fn roughly(&self, fees: &[f64]) -> Outcome<Vec<Point>> {
        let means = self.sample(fees, SCAN_SCENARIOS, |_| 0.0)?.results;
        Ok(fees
            .iter()
            .enumerate()
            .map(|(index, &fee)| (fee, means.interval(|means| means.others[index]).value))
            .collect())
    }

    /// Two fees with the lowest root between them. Both are 0 if no fee seems to be needed.
    fn scan(&self) -> Outcome<[Point; 2]> {
        let rising =
            std::iter::successors(Some(LOWEST_SCANNED), |fee| Some(fee * SCAN_RATIO)).take_while(|&fee| fee < 1.01);
        let (fees, mut points): (Vec<f64>, Vec<Point>) =
            ([0.0].into_iter().chain(rising.map(|fee| fee.min(1.0))).collect(), Vec::new());
        let first_crossing = |points: &[Point]| {
            points
                .iter()
                .position(|&(_, liability)| liability <= 0.0)
                .map(|at| [points[at.saturating_sub(1)], points[at]])
        };
        for fees in fees.chunks(SCANNED_AT_ONCE) {
            points.extend(self.roughly(fees)?);
            if let Some(bracket) = first_crossing(&points) {
                return Ok(bracket);
            }
        }
        // The liability may dip below 0 between two of those fees, or by less than the small sample can tell.
        let lowest =
            |points: &[Point]| (0..points.len()).min_by(|&a, &b| points[a].1.total_cmp(&points[b].1)).unwrap_or(0);
        let (from, to) =
            (points[lowest(&points).saturating_sub(1)].0, points[(lowest(&points) + 1).min(points.len() - 1)].0);
        let fees: Vec<f64> = (0..=16).map(|step| from + (to - from) * f64::from(step) / 16.0).collect();
        let at = |means: &Replicated<Sums>| -> Vec<Interval> {
            (0..fees.len()).map(|index| means.interval(|means| means.others[index])).collect()
        };
        let is_in_doubt = |means: &Replicated<Sums>| {
            let target = self.tolerance * sums::scale(&self.client, means);
            refine::largest_miss(at(means).iter().map(|liability| (liability.error, liability.value.abs().max(target))))
        };
        let liabilities = at(&self.sample(&fees, 4 * SCAN_SCENARIOS, is_in_doubt)?.results);
        let points: Vec<Point> = fees.iter().zip(liabilities).map(|(&fee, liability)| (fee, liability.value)).collect();
        first_crossing(&points).ok_or_else(|| {
            let (fee, liability) = points[lowest(&points)];
            let detail = format!(
                "no fee of this kind can fund the guarantees, up to 100% a year: the net liability is at its lowest, \
                 {liability:.2}, at a fee of about {:.2}%",
                100.0 * fee
            );
            Refusal::new("contract", detail)
        })
    }

    fn exact_root(&self, [below, above]: [Point; 2]) -> Outcome<f64> {
        if below.0 == above.0 {
            return if below.1 > -1e-12 * self.client.fund() { Ok(below.0) } else { Err(needs_no_fee(below.1)) };
        }
        roots::try_between(|fee| Ok(self.roughly(&[fee])?[0].1), below, above, Precision::FULL)
    }

    fn sampled_root(&self, [below, above]: [Point; 2], warnings: &mut Warnings) -> Outcome<(f64, SamplingError)> {
        let mut guess =
            if below.0 == above.0 { below.0 } else { below.0 + (above.0 - below.0) * below.1 / (below.1 - above.1) };
        for _ in 0..MOST_MOVES {
            // The parabola is off by about the cube of this step, which keeps that far below the tolerance.
            let step = 0.02 * self.tolerance.cbrt() * (1.0 + 30.0 * guess);
            let middle = guess.max(step);
            let read = |means: &Replicated<Sums>| {
                let (found, scale) = (Parabola::read(means, middle, step), sums::scale(&self.client, means));
                Parabola { liability: found.liability.allowing_for(self.scenarios.bias() * scale), ..found }
            };
            let miss = |means: &Replicated<Sums>| match read(means) {
                found if found.is_elsewhere() => 0.0,
                found => refine::largest_miss([
                    (found.liability.error, self.tolerance * sums::scale(&self.client, means)),
                    (found.fee_error(), self.tolerance),
                ]),
            };
            // More scenarios cannot lower the bias of the steps, so they stop once their own error is a tenth of it.
            let remedy = |means: &Replicated<Sums>| {
                let bias = self.scenarios.bias() * sums::scale(&self.client, means);
                miss(means).min(10.0 * Parabola::read(means, middle, step).liability.error / bias)
            };
            let results = self.sample(&[middle - step, middle, middle + step], 256, remedy)?;
            let refined = refine::Refined { miss: miss(&results.results), ..results };
            let found = read(&refined.results);
            if found.is_negative_at_no_fee() {
                return Err(needs_no_fee(found.liability.value));
            }
            if !found.is_elsewhere() {
                refined.warn_if_short("the fee", warnings);
                return Ok((
                    found.fee,
                    SamplingError { error: found.fee_error(), side_error: 0.0, points: refined.points },
                ));
            }
            guess = found.fee;
        }
        let detail = format!(
            "the net liability barely reaches 0, near a fee of {:.2}%, so sampling cannot tell whether any fee funds the guarantees",
            100.0 * guess
        );
        refuse("contract", detail)
    }
}

fn needs_no_fee(liability: f64) -> Refusal {
    let detail = format!(
        "even without this fee the net liability is {liability:.2}, so no fee of 0 or more is fair. Other fees, surrender \
         charges, dividends and funds that the benefit does not pay out all count as income"
    );
    Refusal::new("contract", detail)
}

/// The falling root of the parabola through the net liability at three fees.
struct Parabola {
    /// The root, or the fee nearest to it that is at least 0 and within a few steps.
    fee: f64,
    /// The fee's distance from the middle one, in steps.
    offset: f64,
    liability: Interval,
    slope: f64,
}

impl Parabola {
    const FURTHEST: f64 = 4.0;

    fn read(means: &Replicated<Sums>, middle: f64, step: f64) -> Self {
        let terms = |at: &[f64]| [at[1], 0.5 * (at[2] - at[0]), 0.5 * (at[2] + at[0]) - at[1]];
        let [level, slope, curvature] =
            [0, 1, 2].map(|power| means.interval(|means| terms(&means.others)[power]).value);
        let discriminant = slope * slope - 4.0 * curvature * level;
        let root = match (discriminant.sqrt() - slope, level == 0.0) {
            (_, true) => 0.0,
            (divisor, _) if divisor > 0.0 => 2.0 * level / divisor,
            // There is no falling root, so look downhill, or for one that lies lower.
            _ => Self::FURTHEST.copysign(if level > 0.0 { -slope } else { -1.0 }),
        };
        let (offset, no_fee) = (root.clamp(-Self::FURTHEST, Self::FURTHEST), -middle / step);
        let offset = if offset < no_fee + 1e-9 { no_fee } else { offset };
        let at_offset = |means: &Sums| terms(&means.others).iter().rfold(0.0, |sum, term| sum * offset + term);
        let fee = if offset == no_fee { 0.0 } else { middle + offset * step };
        Self { fee, offset, liability: means.interval(at_offset), slope: (slope + 2.0 * curvature * offset) / step }
    }

    /// Whether the three fees have to move, or no fee is needed at all.
    fn is_elsewhere(&self) -> bool {
        self.offset.abs() > 1.15 || self.is_negative_at_no_fee()
    }

    /// Without guarantees the liability is exactly 0 at no fee, which rounding must not turn into a profit.
    fn is_negative_at_no_fee(&self) -> bool {
        self.fee == 0.0 && self.liability.value + self.liability.error < -1e-12 * self.slope.abs()
    }

    fn fee_error(&self) -> f64 {
        if self.liability.error > 0.0 { self.liability.error / self.slope.abs() } else { 0.0 }
    }
}
