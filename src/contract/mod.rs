//! The terms of a policy, and its account as it stands today.
//!
//! A contract is resolved once against today's prices, into units and guarantee amounts. It knows no model of the
//! market and no hedge, so a moved price moves the fund and leaves the guarantees alone.

/// Units of one of the market's assets.
#[derive(Debug, Clone, Copy)]
pub struct Fund {
    /// The asset's position in the market.
    pub asset: usize,
    pub units: f64,
}

/// The least that a policy pays.
#[derive(Debug, Clone, Copy)]
pub struct Guarantee {
    /// The guaranteed money today.
    pub amount: f64,
    /// The continuous rate at which the amount rolls up. `None` for an amount that is fixed.
    pub rate: Option<f64>,
}

/// When a policy pays.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Benefit {
    Survival,
    Death,
    Endowment,
}

#[derive(Debug, Clone)]
pub struct Contract {
    pub term: f64,
    pub benefit: Benefit,
    /// The client gets the best of these. There is at least one.
    pub funds: Vec<Fund>,
    /// What each fund is worth today, if they were all bought with one amount.
    pub investment: Option<f64>,
    /// The share of the funds that is taken a year, continuously.
    pub fee: f64,
    pub guarantee: Option<Guarantee>,
}

impl Guarantee {
    /// The amount `time` years from today.
    pub fn rolled_up(&self, time: f64) -> f64 {
        self.rate.map_or(self.amount, |rate| self.amount * (rate * time).exp())
    }
}

impl Contract {
    pub fn holds(&self, asset: usize) -> bool {
        self.funds.iter().any(|fund| fund.asset == asset)
    }
}
