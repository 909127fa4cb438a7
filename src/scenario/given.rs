//! The user's own scenarios, laid out in blocks like any others.

use std::sync::Arc;

use super::{Block, Design, Generator, Noise};
use crate::contract::calendar;
use crate::market::Market;
use crate::market::given::GivenPaths;
use crate::notice::{Outcome, refuse};
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::sample;

pub struct Given {
    paths: Arc<GivenPaths>,
    /// Each asset that is needed, with its price today.
    assets: Vec<(usize, f64)>,
    /// For each date, its place in a path and the rate's discount factor.
    dates: Vec<(usize, f64)>,
}

/// The mean over the scenarios of an asset's discounted price, over its price today. It is 1 in a market without
/// arbitrage whose assets pay no dividends.
pub struct DiscountedPrice {
    pub year: u32,
    pub mean: sample::Estimate,
}

/// The place in a path of the step that ends at `month`.
pub fn place_of(paths: &GivenPaths, month: u32) -> Outcome<usize> {
    let (steps_per_year, span) = (paths.steps_per_year, paths.step_count as f64 / f64::from(paths.steps_per_year));
    match paths.step_at(month) {
        Some(place) => Ok(place),
        None if calendar::years(month) > span => refuse(
            "assets/0/paths",
            format!(
                "end after {} steps, which is {span:.2} years at {steps_per_year} a year, but the policy has a date at {:.2} years",
                paths.step_count,
                calendar::years(month)
            ),
        ),
        None => refuse(
            "steps_per_year",
            format!(
                "is {steps_per_year}, so no step ends at the policy's date {month} months from today; give finer paths, or \
                 a contract whose frequency, elapsed and term fit the steps"
            ),
        ),
    }
}

/// Refuses dates that the paths miss. Returns the volatility of the fund's log return up to the first date.
pub fn check(market: &Market, paths: &GivenPaths, design: &Design) -> Outcome<f64> {
    design.months.iter().rev().try_for_each(|&month| place_of(paths, month).map(drop))?;
    let (first, mut growth) = (place_of(paths, design.months[0])?, vec![0.0; paths.scenario_count]);
    for &(asset, weight) in &design.mix {
        let prices = growth.iter_mut().zip(paths.prices_at(asset, first));
        prices.for_each(|(growth, price)| *growth += weight * price / market.assets[asset].spot);
    }
    let deviation =
        if growth.len() > 1 { sample::deviation(growth.iter().map(|growth| growth.ln())).value } else { 0.0 };
    Ok(deviation / calendar::years(design.months[0]).sqrt())
}

/// For each asset, at each whole year of the paths. It is empty for a market that has a model.
pub fn discounted_prices(market: &Market) -> Vec<Vec<DiscountedPrice>> {
    let crate::market::Model::Given(paths) = &market.model else { return Vec::new() };
    let at = |asset: usize, year: u32| {
        let (place, by_rate) = (paths.step_at(12 * year)?, market.rate.ln_bond_price(year.into()).exp());
        let discount =
            |scenario: usize| paths.discounts.as_ref().map_or(by_rate, |all| all[scenario * paths.step_count + place]);
        let spot = market.assets[asset].spot;
        let ratios =
            paths.prices_at(asset, place).enumerate().map(|(scenario, price)| discount(scenario) * price / spot);
        Some(DiscountedPrice { year, mean: sample::mean(ratios) })
    };
    (0..market.assets.len()).map(|asset| (1..).map_while(|year| at(asset, year)).collect()).collect()
}

impl Given {
    /// The dates have been [checked](check).
    pub fn new(market: &Market, paths: &Arc<GivenPaths>, design: &Design) -> Self {
        let date =
            |&month: &u32| Some((paths.step_at(month)?, market.rate.ln_bond_price(calendar::years(month)).exp()));
        Self {
            paths: paths.clone(),
            assets: design.mix.iter().map(|&(asset, _)| (asset, market.assets[asset].spot)).collect(),
            dates: design.months.iter().filter_map(date).collect(),
        }
    }
}

impl Generator for Given {
    fn fill(&self, noise: &Noise, block: &mut Block) {
        let GivenPaths { scenario_count, step_count, prices, discounts, .. } = &*self.paths;
        // Lanes past the last scenario repeat it. They have no weight.
        let starts: [usize; LANES] =
            std::array::from_fn(|lane| (noise.batch.block * LANES + lane).min(scenario_count - 1) * step_count);
        let column = |all: &[f64], place: usize| Lanes::each(|lane| all[starts[lane] + place]);
        let dates = &self.dates[..noise.dates];
        for &(asset, spot) in &self.assets {
            let mut before = Lanes::all(spot);
            for (date, &(place, _)) in dates.iter().enumerate() {
                let (after, target) = (column(&prices[asset], place), block.place(date, asset));
                block.growth[target] = Lanes::each(|lane| after[lane] / before[lane]);
                before = after;
            }
        }
        for (discount, &(place, by_rate)) in block.discounts.iter_mut().zip(dates) {
            *discount = discounts.as_ref().map_or(Lanes::all(by_rate), |all| column(all, place));
        }
    }
}
