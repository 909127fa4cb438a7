//! The totals of a book of policies.

use crate::market::{Holdings, Market};

/// Neumaier's compensated sum, so that ten million premiums add up to the cent.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    fn add(&mut self, amount: f64) {
        let total = self.rounded + amount;
        self.lost += if self.rounded.abs() >= amount.abs() {
            self.rounded - total + amount
        } else {
            amount - total + self.rounded
        };
        self.rounded = total;
    }

    fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

/// What one policy adds.
pub struct Entry {
    pub premium: f64,
    pub term: f64,
    pub holdings: Holdings,
}

pub struct Totals {
    premium: Sum,
    value: Sum,
    assets: Vec<Sum>,
    /// The value of the bonds times their duration.
    rate_exposure: Sum,
    pub longest_term: f64,
}

impl Totals {
    pub fn new(market: &Market) -> Self {
        Self {
            premium: Sum::default(),
            value: Sum::default(),
            assets: vec![Sum::default(); market.assets.len()],
            rate_exposure: Sum::default(),
            longest_term: 0.0,
        }
    }

    pub fn add(&mut self, entry: &Entry, market: &Market) {
        self.premium.add(entry.premium);
        self.value.add(entry.holdings.value);
        self.assets.iter_mut().zip(&entry.holdings.assets).for_each(|(sum, held)| sum.add(*held));
        self.rate_exposure.add(entry.holdings.bonds * market.rate.motion().duration(entry.term));
        self.longest_term = self.longest_term.max(entry.term);
    }

    pub fn premium(&self) -> f64 {
        self.premium.value()
    }

    /// One factor moves all bonds, so those of the longest term can stand for every policy's.
    pub fn holdings(&self, market: &Market) -> Holdings {
        let duration = market.rate.motion().duration(self.longest_term);
        let bonds = if duration > 0.0 { self.rate_exposure.value() / duration } else { 0.0 };
        Holdings { value: self.value.value(), assets: self.assets.iter().map(|sum| sum.value()).collect(), bonds }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn small_amounts_survive_beside_a_huge_one() {
        let mut sum = super::Sum::default();
        [0.25, 1e17, 0.5, -1e17].into_iter().for_each(|amount| sum.add(amount));
        assert_eq!(sum.value(), 0.75);
    }
}
