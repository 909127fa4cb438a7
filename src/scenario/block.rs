//! The paths of a block of scenarios, by date, then asset, then lane.

use crate::numerics::lanes::Lanes;

#[derive(Clone)]
pub struct Block {
    pub asset_count: usize,
    /// Each asset's price over its price at the date before.
    pub growth: Vec<Lanes>,
    /// The slope of the log of that growth in the asset's volatility. It is empty unless asked for.
    pub volatility_slopes: Vec<Lanes>,
    /// Today's value of 1 paid at each date, along the path.
    pub discounts: Vec<Lanes>,
    /// ln Z at each date, where Z is the density of the pricing measure. It is empty unless asked for.
    pub ln_densities: Vec<Lanes>,
    /// The number of jumps up to each date. It comes with the densities.
    pub jump_counts: Vec<Lanes>,
}

impl Block {
    pub(super) fn new(dates: usize, asset_count: usize, with_volatility_slopes: bool, with_densities: bool) -> Self {
        let zeros = |is_wanted: bool, count: usize| vec![Lanes::ZERO; if is_wanted { count } else { 0 }];
        Self {
            asset_count,
            growth: zeros(true, dates * asset_count),
            volatility_slopes: zeros(with_volatility_slopes, dates * asset_count),
            discounts: zeros(true, dates),
            ln_densities: zeros(with_densities, dates),
            jump_counts: zeros(with_densities, dates),
        }
    }

    /// The place of an asset's figures in the lists that are by date and asset.
    #[inline(always)]
    pub fn place(&self, date: usize, asset: usize) -> usize {
        date * self.asset_count + asset
    }

    /// An asset's price at the date `last`, over its price today.
    pub fn price(&self, asset: usize, last: usize) -> Lanes {
        let growths = (0..=last).map(|date| &self.growth[self.place(date, asset)]);
        growths.fold(Lanes::ONE, |price, growth| Lanes::each(|lane| price[lane] * growth[lane]))
    }

    /// Adds a step's log return to the growth at `place`, which holds its own logarithm until its period ends.
    #[inline(always)]
    pub(super) fn add_step(&mut self, place: usize, mut ln_growth: Lanes, starts_period: bool, ends_period: bool) {
        if !starts_period {
            ln_growth.add_times(1.0, &self.growth[place]);
        }
        self.growth[place] = if ends_period { ln_growth.exp() } else { ln_growth };
    }

    /// Adds a step's slope in each lane to the volatility slope at `place`, if there is room for those.
    #[inline(always)]
    pub(super) fn add_volatility_slope(&mut self, place: usize, starts_period: bool, more: impl Fn(usize) -> f64) {
        if let Some(slope) = self.volatility_slopes.get_mut(place) {
            let so_far = if starts_period { Lanes::ZERO } else { *slope };
            *slope = Lanes::each(|lane| so_far[lane] + more(lane));
        }
    }
}
