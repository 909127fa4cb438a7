//! Scenarios of a market, made a block of lanes at a time.
//!
//! [`Scenarios`] fixes the dates and the random numbers. A [`Generator`] turns those into one market's paths under
//! one measure, so a stressed market meets the same numbers as its base. Each model has a file of its own, and
//! fills the same [`Block`]. Nothing here knows what the scenarios are for, beyond a hint of what matters most.

mod axes;
mod block;
mod given;
mod heston;
mod lognormal;
mod noise;
mod regime_switching;
mod replication;
mod short_rate;
#[cfg(test)]
mod tests;

pub use block::Block;
pub use given::{DiscountedPrice, discounted_prices, place_of};
pub use noise::Noise;
pub use replication::{Replication, Shock};

use axes::Axes;
use noise::{Layout, Sampler};

use crate::contract::calendar;
use crate::market::measure::{Density, Measure};
use crate::market::{Market, Model};
use crate::notice::Outcome;
use crate::numerics::intervals::REPLICATES;
use crate::numerics::lanes::{LANES, Lanes};

/// What scenarios are wanted of a market.
#[derive(Clone)]
pub struct Design {
    /// The dates, rising, in months from today.
    pub months: Vec<u32>,
    /// How much hangs on each date, above 0. This only speeds convergence.
    pub emphasis: Vec<f64>,
    /// The assets that are needed, each with its weight in the fund that matters most.
    pub mix: Vec<(usize, f64)>,
    /// The term whose zero rate turns a drift into an excess return.
    pub horizon: f64,
    /// Whether to draw extreme markets more often and weigh them less. Otherwise scenarios are equally likely.
    pub is_widened: bool,
    /// With this, each scenario also carries the density of the pricing measure.
    pub density: Option<Density>,
    pub seed: u64,
    /// The error that present values may have, as a share of the fund. It sets the steps of a model that has a bias.
    pub tolerance: f64,
}

/// Turns random numbers into the paths of one market under one measure.
pub trait Generator: Send + Sync {
    /// Fills `block` for the dates that `noise` reaches.
    fn fill(&self, noise: &Noise, block: &mut Block);

    /// Whether it fills [`Block::volatility_slopes`] when a block has room for them.
    fn has_volatility_slopes(&self) -> bool {
        false
    }
}

/// One block of one replicate.
#[derive(Debug, Clone, Copy, Default)]
pub struct Batch {
    pub replicate: usize,
    pub block: usize,
}

pub struct Scenarios {
    pub design: Design,
    asset_count: usize,
    axes: Axes,
    /// Given scenarios need no random numbers.
    sampler: Option<Sampler>,
    /// How many scenarios the user gave.
    pub given_count: Option<usize>,
    /// The volatility of the fund that matters most, roughly.
    pub volatility: f64,
}

impl Scenarios {
    pub fn new(market: &Market, design: Design) -> Outcome<Self> {
        let axes = Axes::new(market, &design)?;
        let (layout, given_count, volatility) = match &market.model {
            Model::Given(paths) => (None, Some(paths.scenario_count), given::check(market, paths, &design)?),
            Model::RegimeSwitching { chain, .. } => {
                (Some(regime_switching::layout(chain, &design, &axes)), None, axes.volatility)
            }
            Model::Heston { variance, .. } if axes.has_variance => {
                (Some(heston::layout(market, variance, &design, &axes)), None, axes.volatility)
            }
            Model::BlackScholes { .. } | Model::OneFactor | Model::JumpDiffusion { .. } | Model::Heston { .. } => {
                (Some(lognormal::layout(market, &design, &axes)?), None, axes.volatility)
            }
        };
        let sampler = layout.map(|layout: Layout| Sampler::new(layout, &design, volatility));
        Ok(Self { design, asset_count: market.assets.len(), axes, sampler, given_count, volatility })
    }

    /// `market` is the one that the scenarios were designed for, or that with other rates or volatilities.
    pub fn generator(&self, market: &Market, measure: Measure) -> Outcome<Box<dyn Generator>> {
        let (design, axes) = (&self.design, &self.axes);
        Ok(match (&market.model, &self.sampler) {
            (Model::Given(paths), _) => Box::new(given::Given::new(market, paths, design)),
            (_, None) => unreachable!("only given scenarios do without random numbers"),
            (Model::RegimeSwitching { chain, .. }, Some(sampler)) => {
                Box::new(regime_switching::RegimeSwitching::new(market, chain, measure, design, axes, sampler)?)
            }
            (Model::Heston { variance, .. }, Some(sampler)) if axes.has_variance => {
                Box::new(heston::Heston::new(market, variance, measure, design, axes, sampler)?)
            }
            (
                Model::BlackScholes { .. } | Model::OneFactor | Model::JumpDiffusion { .. } | Model::Heston { .. },
                Some(sampler),
            ) => Box::new(lognormal::Lognormal::new(market, measure, design, axes, &sampler.layout)?),
        })
    }

    /// What to add to the error of a present value for the bias of the model's steps, as a share of the fund. It is 0
    /// where they are exact.
    pub fn bias(&self) -> f64 {
        self.sampler.as_ref().map_or(0.0, |sampler| sampler.layout.bias)
    }

    /// Given scenarios are one exact set. Drawn ones come in independent replicates.
    pub fn replicates(&self) -> usize {
        if self.given_count.is_some() { 1 } else { REPLICATES }
    }

    pub fn time(&self, date: usize) -> f64 {
        calendar::years(self.design.months[date])
    }

    /// Draws the random numbers of `batch` for the first `dates` dates. Lanes past the first `count` scenarios of the
    /// replicate get no weight.
    pub fn draw(&self, batch: Batch, count: usize, dates: usize, noise: &mut Noise) {
        (noise.batch, noise.dates, noise.weight) = (batch, dates, Lanes::ONE);
        if let Some(sampler) = &self.sampler {
            sampler.draw(noise);
        }
        noise.weight[count.saturating_sub(batch.block * LANES).min(LANES)..].fill(0.0);
    }

    /// Room for `dates` dates.
    pub fn block(&self, dates: usize, with_volatility_slopes: bool) -> Block {
        Block::new(dates, self.asset_count, with_volatility_slopes, self.design.density.is_some())
    }

    /// About how many nanoseconds it takes to draw one scenario and to make `markets` paths from it. Work limits
    /// count these, and so do not depend on the machine.
    pub fn work(&self, markets: usize) -> f64 {
        let paths = (markets * (self.design.mix.len() + 1)) as f64;
        match &self.sampler {
            None => 2.0 * paths * self.design.months.len() as f64,
            Some(sampler) => sampler.layout.work(markets as f64, paths),
        }
    }
}
