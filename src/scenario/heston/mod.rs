//! Paths of [Heston's market](crate::market::heston), in [steps](step) as short as the tolerance [needs](stepping).
//!
//! The first axis is the variance's motion V. Given its path, what is left of every log return is normal.

mod bias;
mod step;
mod stepping;

use super::axes::Axes;
use super::noise::{Layout, Noise, Sampler};
use super::short_rate::Savings;
use super::{Block, Design, Generator};
use crate::market::Market;
use crate::market::heston::{ASSET, Variance};
use crate::market::measure::Measure;
use crate::notice::Outcome;
use crate::numerics::bridge::Bridge;
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::{Lanes, larger};
use crate::numerics::linear;
use step::{LEAST_VARIANCE, Move, Step};

/// The importance of the motion that Heston's asset has to itself, as a share of the fund's.
const OWN_IMPORTANCE: f64 = 0.02;

pub struct Heston {
    steps: Vec<Step>,
    /// For each step, whether it ends at a date.
    ends_period: Vec<bool>,
    start: f64,
    savings: Savings,
    /// The excess return of Heston's asset less its dividend yield, and the direction of the normal part G of its
    /// return. That is 0 if its correlation with the variance is ±1.
    drift: f64,
    loadings: Vec<f64>,
    /// A motion for the part of G that no other risk may share. Without it, G is on `loadings` alone.
    own_motion: Option<usize>,
    others: Vec<Lognormal>,
    /// The fund's volatility along the second axis is the first of these × that of G, plus the second.
    along_fund: (f64, f64),
    bridge: Bridge,
}

/// The log return over the short rate is `drift` × the time + `loadings` · the move of the motions.
struct Lognormal {
    asset: usize,
    drift: f64,
    loadings: Vec<f64>,
}

/// The log return of Heston's asset over a step, in terms of the moves of the motions.
struct Return {
    given_variance: Lanes,
    shared_volatility: Lanes,
    own_volatility: Lanes,
}

/// The fund's other risks, as far as they move with Heston's asset: its weight × the sum of their weighted
/// volatilities × their correlations with it. Random rates count with the volatility of the longest bond.
fn linked_volatility(market: &Market, design: &Design, axes: &Axes) -> f64 {
    let directions = &axes.directions;
    let link = |other: &[f64]| linear::dot(other, &directions.assets[ASSET]).abs();
    let by_rates = market.rate.motion().bond_volatility(design.horizon) * directions.bond.as_deref().map_or(0.0, link);
    let (mut own_weight, mut linked) = (0.0, by_rates);
    for &(asset, weight) in &design.mix {
        match asset {
            ASSET => own_weight = weight,
            _ => linked += weight * market.assets[asset].volatility * link(&directions.assets[asset]),
        }
    }
    own_weight * linked
}

pub fn layout(market: &Market, variance: &Variance, design: &Design, axes: &Axes) -> Layout {
    let start = market.assets[ASSET].volatility.powi(2).max(LEAST_VARIANCE);
    let linked = linked_volatility(market, design, axes);
    let problem = bias::Problem { variance: *variance, start, linked, fund_volatility: axes.volatility };
    let (times, bias) = stepping::choose(&problem, &design.months, design.tolerance);
    let needs_own_motion = linked > 1e-12 || variance.correlation.abs() > 0.999;
    let importances = axes.importances.iter().copied().chain(needs_own_motion.then_some(OWN_IMPORTANCE));
    Layout { has_state: true, step_work: 16.0, bias, ..Layout::new(design, times, importances.collect()) }
}

impl Heston {
    pub fn new(
        market: &Market,
        variance: &Variance,
        measure: Measure,
        design: &Design,
        axes: &Axes,
        sampler: &Sampler,
    ) -> Outcome<Self> {
        let (layout, drifts) = (&sampler.layout, market.drifts(design.horizon, measure)?);
        let drift = |asset: usize| drifts.excess_returns[asset] - market.assets[asset].dividend_yield;
        let mut loadings = axes.loadings(&axes.directions.assets[ASSET]);
        loadings[0] = 0.0;
        let length = linear::norm(&loadings);
        loadings.iter_mut().for_each(|loading| *loading = if length > 1e-9 { *loading / length } else { 0.0 });
        let (mut others, mut along_fund) = (Vec::new(), (0.0, 0.0));
        for &(asset, weight) in &design.mix {
            if asset == ASSET {
                along_fund.0 = weight * loadings.get(1).unwrap_or(&0.0);
                continue;
            }
            let volatility = market.assets[asset].volatility;
            let loadings = axes.loadings(&linear::scaled(&axes.directions.assets[asset], volatility));
            along_fund.1 += weight * loadings.get(1).unwrap_or(&0.0);
            others.push(Lognormal { asset, drift: drift(asset) - 0.5 * volatility * volatility, loadings });
        }
        let bond = axes.directions.bond.as_ref().map_or_else(Vec::new, |bond| axes.loadings(bond));
        Ok(Self {
            steps: Step::series(*variance, &layout.times),
            ends_period: (0..layout.times.len()).map(|step| layout.ends_period(step)).collect(),
            start: market.assets[ASSET].volatility.powi(2).max(LEAST_VARIANCE),
            savings: Savings::new(&market.rate, layout, bond, drifts.bond_premium, |_| 0.0),
            drift: drift(ASSET),
            loadings,
            own_motion: Some(axes.basis.len()).filter(|&motion| motion < layout.motion_importances.len()),
            others,
            along_fund,
            bridge: sampler.bridge.clone(),
        })
    }

    /// For every step of the design, however few are wanted.
    #[inline(always)]
    fn returns(&self, noise: &Noise) -> Vec<Return> {
        let (mut variance, mut volatility) = (Lanes::all(self.start), Lanes::all(self.start.sqrt()));
        let mut returns = Vec::with_capacity(self.steps.len());
        for (step, ends) in self.steps.iter().zip(noise.motions[0].windows(2)) {
            let (per_year, per_deviation) = (step.length.recip(), step.length.sqrt().recip());
            let normal = Lanes::each(|lane| (ends[1][lane] - ends[0][lane]) * per_deviation);
            let Move { ln_growth, normal_variance } = step.take(&mut variance, &normal);
            let mut shared_volatility = Lanes::each(|lane| (normal_variance[lane] * per_year).sqrt());
            let mut own_volatility = Lanes::ZERO;
            if self.own_motion.is_some() {
                let (before, whole) = (volatility, shared_volatility);
                volatility = Lanes::each(|lane| variance[lane].sqrt());
                shared_volatility = step.shared_volatility(&whole, &before, &volatility);
                own_volatility = Lanes::each(|lane| {
                    larger(0.0, whole[lane] * whole[lane] - shared_volatility[lane] * shared_volatility[lane]).sqrt()
                });
            }
            let drift = self.drift * step.length;
            let given_variance = Lanes::each(|lane| normal_variance[lane].mul_add(-0.5, ln_growth[lane] + drift));
            returns.push(Return { given_variance, shared_volatility, own_volatility });
        }
        returns
    }
}

impl Generator for Heston {
    fn fill(&self, noise: &Noise, block: &mut Block) {
        fill(self, noise, block);
    }
}

vectorised! {
    fn fill(model: &Heston, noise: &Noise, block: &mut Block) {
        let (returns, (weight, others)) = (model.returns(noise), model.along_fund);
        let noise = &noise.retimed(1, &model.bridge, |step| {
            Lanes::each(|lane| returns[step].shared_volatility[lane].mul_add(weight, others).powi(2))
        });
        let [mut departure, mut ln_discount] = [Lanes::ZERO; 2];
        let (mut date, mut starts_period) = (0, true);
        for (step, law) in returns[..noise.steps].iter().enumerate() {
            let (interest, ends_period) = (model.savings.interest(step, noise, &mut departure), model.ends_period[step]);
            ln_discount.add_times(-1.0, &interest);
            let (mut ln_growth, mut moved) = (interest, Lanes::ZERO);
            noise.add_move(step, &model.loadings, &mut moved);
            ln_growth.add_times(1.0, &law.given_variance);
            ln_growth.add_product(&law.shared_volatility, &moved);
            if let Some(path) = model.own_motion.map(|motion| &noise.motions[motion]) {
                ln_growth.add_product(&law.own_volatility, &Lanes::each(|lane| path[step + 1][lane] - path[step][lane]));
            }
            block.add_step(block.place(date, ASSET), ln_growth, starts_period, ends_period);
            for price in &model.others {
                let mut ln_growth = Lanes::each(|lane| price.drift.mul_add(model.steps[step].length, interest[lane]));
                noise.add_move(step, &price.loadings, &mut ln_growth);
                block.add_step(block.place(date, price.asset), ln_growth, starts_period, ends_period);
            }
            starts_period = ends_period;
            if ends_period {
                block.discounts[date] = ln_discount.exp();
                date += 1;
            }
        }
    }
}
