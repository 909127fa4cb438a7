//! The share of policies that do not lapse in a period of length Δ: (1 − min(1, rate))^Δ for a yearly rate.
//!
//! A dynamic rate differs by path, and a power is slow. But the rate stays between its floor and its cap, where the
//! binomial series around their middle reaches the last digit in a few terms.

use crate::contract::DynamicLapses;
use crate::numerics::lanes::{Lanes, larger, smaller, when};

/// The series is used while the rate can move by at most this share of 1 − its middle.
const WIDEST_SERIES: f64 = 0.5;
/// The terms after the first come in groups of this many, so that each lane is loaded once for all of a group.
const TERMS_AT_ONCE: usize = 4;

#[derive(Clone)]
pub struct Staying {
    /// The yearly rate before any dynamic factor.
    pub rate: f64,
    pub length: f64,
    dynamic: Option<DynamicLapses>,
    middle: f64,
    /// The series in the dynamic factor less its `middle`, highest power first. It is empty where that fails.
    series: Vec<f64>,
}

impl Staying {
    pub fn new(rate: f64, length: f64, dynamic: Option<DynamicLapses>) -> Self {
        let (middle, reach) =
            dynamic.map_or((1.0, 0.0), |rule| (0.5 * (rule.floor + rule.cap), 0.5 * (rule.cap - rule.floor)));
        let left = (1.0 - rate * middle).max(0.0);
        let mut series = Vec::with_capacity(13);
        if rate * reach <= WIDEST_SERIES * left {
            let (mut term, mut power, mut reach_to_power) = (left.powf(length), 0.0, 1.0);
            while series.is_empty() || (term * reach_to_power).abs() > 2e-17 {
                series.push(term);
                term *= (power - length) / (power + 1.0) * rate / left.max(f64::MIN_POSITIVE);
                (power, reach_to_power) = (power + 1.0, reach_to_power * reach);
            }
            series.resize(1 + (series.len() - 1).next_multiple_of(TERMS_AT_ONCE), 0.0);
            series.reverse();
        }
        Self { rate, length, dynamic: dynamic.filter(|_| series.len() != 1), middle, series }
    }

    pub fn is_dynamic(&self) -> bool {
        self.dynamic.is_some()
    }

    /// The share that stays on each path, given its largest guarantee over its fund.
    #[inline(always)]
    pub fn share(&self, moneyness: &Lanes) -> Lanes {
        let Some(rule) = self.dynamic else { return Lanes::all(self.series[0]) };
        let (start, middle) = (1.0 + rule.slope * rule.threshold - self.middle, self.middle);
        let (floor, cap) = (rule.floor - middle, rule.cap - middle);
        let offset = Lanes::each(|lane| smaller(cap, larger(floor, moneyness[lane].mul_add(-rule.slope, start))));
        let Some((&highest, rest)) = self.series.split_first() else { return self.by_powers(&offset) };
        let mut share = Lanes::all(highest);
        for terms in rest.as_chunks::<TERMS_AT_ONCE>().0 {
            share = Lanes::each(|lane| terms.iter().fold(share[lane], |sum, &term| sum.mul_add(offset[lane], term)));
        }
        share
    }

    #[cold]
    fn by_powers(&self, offset: &Lanes) -> Lanes {
        Lanes::each(|lane| (1.0 - self.rate * (self.middle + offset[lane])).max(0.0).powf(self.length))
    }

    /// The slope of [`Self::share`] in the moneyness.
    #[inline(always)]
    pub fn slope(&self, moneyness: &Lanes, share: &Lanes) -> Lanes {
        let Some(rule) = self.dynamic else { return Lanes::ZERO };
        Lanes::each(|lane| {
            let factor = 1.0 - rule.slope * (moneyness[lane] - rule.threshold);
            let left = 1.0 - self.rate * factor;
            let is_free = (factor > rule.floor) & (factor < rule.cap) & (left > 0.0);
            when(is_free, self.length * self.rate * rule.slope * share[lane] / left)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_gives_the_power_to_the_last_digits() {
        let moneyness = Lanes::each(|lane| 0.08 * lane as f64);
        for rate in [0.0, 0.001, 0.05, 0.3, 0.6, 0.99, 1.0, 1.5] {
            for (length, floor, cap) in [(1.0, 0.5, 1.0), (1.0 / 12.0, 0.0, 1.6), (0.25, 0.5, 1.0), (0.75, 1.0, 1.0)] {
                let rule = DynamicLapses { floor, cap, ..DynamicLapses::default() };
                let shares = Staying::new(rate, length, Some(rule)).share(&moneyness);
                for (share, moneyness) in shares.iter().zip(moneyness.iter()) {
                    let factor = (1.0 - 1.25 * (moneyness - 1.1)).clamp(floor, cap);
                    let wanted = (1.0 - f64::min(1.0, rate * factor)).powf(length);
                    assert!((share - wanted).abs() < 4e-15, "{rate} {length} {moneyness}: {share} for {wanted}");
                }
            }
        }
    }
}
