//! The flows, Greeks and stresses of some policies on one set of scenarios.
//!
//! The Greeks come from one backward pass wherever that is right. Where a path's value jumps, or where a parameter
//! also moves the pricing measure, they are central differences on the same random numbers.

use super::refine::Chunk;
use super::stress::Stress;
use super::sums::Sums;
use crate::market::Market;
use crate::market::measure::Measure;
use crate::notice::{Outcome, Refusal, Warnings, Within};
use crate::numerics::lanes::Lanes;
use crate::projection::{self, Diary, Insured, Plan, Slopes, Tape, Year};
use crate::scenario::{Block, Generator, Scenarios};
use crate::valuation::sampling::DEFAULT_TOLERANCE;

/// The steps of the differences at the default tolerance: of a log price and of a volatility as shares of the
/// volatility, and of the rate. They shrink with the root of the tolerance, and so their bias with the tolerance.
const PRICE_STEP: f64 = 0.1;
const VOLATILITY_STEP: f64 = 0.05;
const RATE_STEP: f64 = 1e-3;
/// Fewer given scenarios than this are taken as they are: a delta is then the slope of these very paths.
const ENOUGH_FOR_JUMPS: usize = 100;

/// What [`Sums::others`] holds: each asset's delta, each asset's vega, rho, and each stress's net liability.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Contents {
    pub asset_count: usize,
    pub has_deltas: bool,
    pub has_vegas: bool,
    pub has_rho: bool,
    pub stress_count: usize,
}

pub struct Study {
    pub scenarios: Scenarios,
    pub contents: Contents,
    /// The base market's comes first.
    generators: Vec<Box<dyn Generator>>,
    /// Each with the place of its generator.
    stresses: Vec<(Stress, usize)>,
    /// For each asset whose volatility matters, and for the rate, the two sides of a difference.
    shifts: Vec<Shift>,
    prices_by_drifts: bool,
    /// The fund's volatility, or 0 to leave the jumps of a path's value out of its slopes.
    volatility: f64,
    step_scale: f64,
}

#[derive(Clone, Copy)]
struct Shift {
    /// `None` for the rate.
    asset: Option<usize>,
    generator: usize,
    factor: f64,
}

/// A policy, ready to be passed over a study's scenarios.
pub struct Subject {
    pub plan: Plan,
    /// The number of like policies, which multiplies every figure.
    pub lives: f64,
    /// Which of the deltas, the vegas and rho come from the backward pass.
    is_adjoint: [bool; 3],
    variants: Vec<Variant>,
}

/// One more projection. `factor` × its net liability + `constant` is added to the figure at `place`.
struct Variant {
    generator: usize,
    /// `None` for the subject's own.
    plan: Option<Plan>,
    place: usize,
    factor: f64,
    constant: f64,
}

impl Contents {
    pub fn vega(self, asset: usize) -> usize {
        self.asset_count + asset
    }

    pub fn rho(self) -> usize {
        2 * self.asset_count
    }

    pub fn stress(self, index: usize) -> usize {
        index + if self.has_deltas { self.rho() + 1 } else { 0 }
    }

    pub fn count(self) -> usize {
        self.stress(self.stress_count)
    }
}

impl Study {
    /// Refusals point at `market` or at `stresses`.
    pub fn new(
        market: &Market,
        scenarios: Scenarios,
        (greeks, stresses): (bool, &[Stress]),
        tolerance: f64,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let is_small = scenarios.given_count.is_some_and(|count| count < ENOUGH_FOR_JUMPS);
        let mut study = Self {
            contents: Contents {
                asset_count: market.assets.len(),
                has_deltas: greeks,
                stress_count: stresses.len(),
                ..Contents::default()
            },
            generators: vec![scenarios.generator(market, Measure::Pricing).within("market")?],
            stresses: Vec::new(),
            shifts: Vec::new(),
            prices_by_drifts: market.prices_by_drifts(),
            volatility: if is_small { 0.0 } else { scenarios.volatility },
            step_scale: (tolerance / DEFAULT_TOLERANCE).min(1.0).sqrt(),
            scenarios,
        };
        for (index, stress) in stresses.iter().enumerate() {
            let path = format!("stresses/{index}");
            let generator = stress.market(market).within(&path)?.map_or(Ok(0), |market| study.add_generator(&market));
            let of_stress = |cause: Refusal| Refusal::new(&path, format!("leaves no usable market: {}", cause.detail));
            study.stresses.push((stress.clone(), generator.map_err(of_stress)?));
        }
        if greeks && market.has_parameters() {
            let mut is_usable = |greek: &str, added: Outcome<()>| {
                let left_out = |_: &_| {
                    let detail =
                        format!("There is no {greek}, because a small shift leaves this market with an arbitrage.");
                    warnings.add("greek_left_out", detail);
                };
                added.inspect_err(left_out).is_ok()
            };
            study.contents.has_vegas = is_usable("vega", study.add_volatility_shifts(market));
            let step = RATE_STEP * study.step_scale;
            study.contents.has_rho =
                is_usable("rho", study.add_shift(None, [step, -step], |shift| Ok(market.with_rates_shifted(shift))));
        }
        Ok(study)
    }

    fn add_generator(&mut self, market: &Market) -> Outcome<usize> {
        self.generators.push(self.scenarios.generator(market, Measure::Pricing)?);
        Ok(self.generators.len() - 1)
    }

    fn add_volatility_shifts(&mut self, market: &Market) -> Outcome<()> {
        let held: Vec<usize> = self.scenarios.design.mix.iter().map(|&(asset, _)| asset).collect();
        for asset in (0..market.assets.len()).filter(|asset| market.prices_by_drifts() || held.contains(asset)) {
            let step = VOLATILITY_STEP * self.step_scale * market.lowest_volatility(asset);
            // A volatility of 0 can only rise.
            let sides = if step > 0.0 { [step, -step] } else { [1e-4, 0.0] };
            self.add_shift(Some(asset), sides, |shift| market.with_volatilities_shifted([asset], shift))?;
        }
        Ok(())
    }

    fn add_shift(
        &mut self,
        asset: Option<usize>,
        [up, down]: [f64; 2],
        shifted: impl Fn(f64) -> Outcome<Market>,
    ) -> Outcome<()> {
        for (shift, sign) in [(up, 1.0), (down, -1.0)] {
            let generator = self.add_generator(&shifted(shift)?)?;
            self.shifts.push(Shift { asset, generator, factor: sign / (up - down) });
        }
        Ok(())
    }

    /// Each of the client's dates must be one of the scenarios'.
    pub fn subject(&self, client: &Insured, lives: f64) -> Subject {
        let (contents, plan) = (self.contents, |client: &Insured| Plan::new(client, &self.scenarios.design.months));
        let is_smooth = !client.has_jumps() || self.volatility == 0.0;
        let is_adjoint = [
            contents.has_deltas && is_smooth,
            contents.has_vegas && is_smooth && self.generators[0].has_volatility_slopes(),
            contents.has_rho && is_smooth && !self.prices_by_drifts,
        ];
        let mut variants = Vec::new();
        if contents.has_deltas && !is_adjoint[0] {
            let step = PRICE_STEP * self.step_scale * self.volatility * client.horizon().min(1.0).sqrt();
            for (index, fund) in client.contract.funds.iter().enumerate() {
                for sign in [1.0, -1.0] {
                    let mut moved = client.clone();
                    moved.price_moves[index] = (sign * step).exp();
                    let (plan, factor) = (Some(plan(&moved)), sign / (2.0 * step.sinh()));
                    variants.push(Variant { generator: 0, plan, place: fund.asset, factor, constant: 0.0 });
                }
            }
        }
        for &Shift { asset, generator, factor } in &self.shifts {
            let is_needed = match asset {
                Some(asset) => {
                    contents.has_vegas && !is_adjoint[1] && (self.prices_by_drifts || client.contract.holds(asset))
                }
                None => contents.has_rho && !is_adjoint[2],
            };
            let place = asset.map_or(contents.rho(), |asset| contents.vega(asset));
            variants.extend(is_needed.then_some(Variant { generator, plan: None, place, factor, constant: 0.0 }));
        }
        for (index, &(ref stress, generator)) in self.stresses.iter().enumerate() {
            let (stressed, place) = (stress.client(client), contents.stress(index));
            let (factor, constant) = (1.0 - stress.mass_lapse, -stress.charges(&stressed));
            variants.push(Variant { generator, plan: Some(plan(&stressed)), place, factor, constant });
        }
        Subject { plan: plan(client), lives, is_adjoint, variants }
    }

    /// The work of one scenario for one subject alone.
    pub fn work(&self, subject: &Subject) -> f64 {
        let is_used = |&generator: &usize| subject.variants.iter().any(|variant| variant.generator == generator);
        let passes = 1.5 + subject.variants.len() as f64 + 3.0 * f64::from(subject.is_adjoint.contains(&true));
        self.scenarios.work(1 + (1..self.generators.len()).filter(is_used).count()) + passes * subject.plan.work()
    }

    /// Each subject's sums over `chunk`, without years, and the yearly sums of all the subjects together.
    pub fn sum(&self, subjects: &[Subject], chunk: Chunk) -> (Vec<Sums>, Vec<Year<f64>>) {
        let most = |count: fn(&Plan) -> usize| subjects.iter().map(|subject| count(&subject.plan)).max().unwrap_or(0);
        let mut block =
            self.scenarios.block(most(Plan::date_count), subjects.iter().any(|subject| subject.is_adjoint[1]));
        let (mut sums, mut years) =
            (vec![Sums::new(self.contents.count()); subjects.len()], vec![Year::default(); most(Plan::year_count)]);
        let mut backward = (Tape::default(), Slopes::default());
        let uses = |generator: usize| {
            subjects.iter().flat_map(|each| &each.variants).any(|variant| variant.generator == generator)
        };
        let generators: Vec<usize> =
            (0..self.generators.len()).filter(|&generator| generator == 0 || uses(generator)).collect();
        chunk.each_block(&self.scenarios, most(Plan::date_count), |noise| {
            for &generator in &generators {
                self.generators[generator].fill(noise, &mut block);
                for (subject, sums) in subjects.iter().zip(&mut sums) {
                    let scale = Lanes::each(|lane| subject.lives * noise.weight[lane]);
                    if generator == 0 {
                        sums.weight += noise.weight.sum();
                        let diary = Diary { years: &mut years, present_values: &mut [], scale };
                        self.add_base(subject, &block, diary, &mut backward, sums);
                    }
                    for variant in subject.variants.iter().filter(|variant| variant.generator == generator) {
                        let ending =
                            projection::project(variant.plan.as_ref().unwrap_or(&subject.plan), &block, None, None);
                        sums.others[variant.place] +=
                            variant.factor * ending.values.net_liability().dot(&scale) + variant.constant * scale.sum();
                    }
                }
                crate::interrupt::check();
            }
        });
        (sums, years.iter().map(Year::summed).collect())
    }

    fn add_base(
        &self,
        subject: &Subject,
        block: &Block,
        mut diary: Diary,
        (tape, slopes): &mut (Tape, Slopes),
        sums: &mut Sums,
    ) {
        let (plan, scale, goes_back) = (&subject.plan, diary.scale, subject.is_adjoint.contains(&true));
        let ending = projection::project(plan, block, Some(&mut diary), goes_back.then_some(&mut *tape));
        sums.flows.add_times(1.0, &ending.values.weighted(&scale));
        if !goes_back {
            return;
        }
        projection::slopes(plan, block, tape, self.volatility, slopes);
        let [_, has_vegas, has_rho] = subject.is_adjoint;
        for (fund, part) in plan.periods[0].parts.iter().enumerate() {
            sums.others[part.asset] += slopes.deltas[fund].dot(&scale);
            if has_vegas {
                sums.others[self.contents.vega(part.asset)] += slopes.vegas[fund].dot(&scale);
            }
        }
        if has_rho {
            sums.others[self.contents.rho()] += slopes.rho.dot(&scale);
        }
    }
}

impl Subject {
    /// Which of the deltas, the vegas and rho carry the bias of a difference or of a smoothed jump.
    pub fn biased_greeks(&self) -> [bool; 3] {
        self.is_adjoint.map(|is_adjoint| !is_adjoint || self.plan.lapses_can_stop)
    }
}
