//! A contract together with all that is assumed of its client. A stress of a policy changes a copy of this.

use crate::contract::{Contract, Expenses, Lapses, calendar};
use crate::market::Market;
use crate::mortality::SurvivalCurve;

#[derive(Clone)]
pub struct Insured {
    /// It has one fund, or a mix.
    pub contract: Contract,
    pub lapses: Option<Lapses>,
    pub expenses: Expenses,
    /// The client's exact age today.
    pub age: f64,
    /// The contract's dates, in months from today.
    pub dates: Vec<u32>,
    /// For each date, the share of those alive at the date before who have died by then.
    pub death_shares: Vec<f64>,
    /// For each of the contract's funds, its asset's dividend yield.
    pub dividend_yields: Vec<f64>,
    /// For each fund, the factor by which its price moves today. The units and the guarantees stay as they are.
    pub price_moves: Vec<f64>,
}

impl Insured {
    /// A client who neither dies nor lapses, and costs nothing.
    pub fn staying(contract: &Contract, market: &Market, age: f64) -> Self {
        let dates = contract.dates();
        Self {
            contract: contract.clone(),
            lapses: None,
            expenses: Expenses::default(),
            age,
            death_shares: vec![0.0; dates.len()],
            dates,
            dividend_yields: contract.funds.iter().map(|fund| market.assets[fund.asset].dividend_yield).collect(),
            price_moves: vec![1.0; contract.funds.len()],
        }
    }

    /// `curve` reaches the contract's horizon.
    pub fn dying_by(mut self, curve: &dyn SurvivalCurve) -> Self {
        let mut before = 0.0;
        for (share, &month) in self.death_shares.iter_mut().zip(&self.dates) {
            let after = curve.cumulative_hazard(calendar::years(month));
            *share = if after.is_finite() { -(before - after).exp_m1().min(0.0) } else { 1.0 };
            before = after;
        }
        self
    }

    pub fn horizon(&self) -> f64 {
        calendar::years(self.dates[self.dates.len() - 1])
    }

    /// The account's value after today's price moves.
    pub fn fund(&self) -> f64 {
        let moves = self.contract.funds.iter().zip(&self.price_moves);
        self.contract.investment * moves.map(|(fund, factor)| fund.weight * factor).sum::<f64>()
    }

    /// Whether the fund can run out while clients may lapse. Lapses stop once it has, so the value jumps there.
    pub fn lapses_can_stop(&self) -> bool {
        let is_drained =
            self.contract.withdrawals.is_some() || self.contract.guarantees().any(|(_, each)| each.fee > 0.0);
        is_drained && self.lapses.is_some()
    }

    /// Whether the value of a path jumps, as prices move, in a way that its slopes cannot allow for: at a reset's
    /// threshold, where a balance lasts one date longer, or where premiums refill an empty fund.
    pub fn has_jumps(&self) -> bool {
        let Contract { resets, withdrawals, premiums, .. } = &self.contract;
        let balance_varies = withdrawals.is_some_and(|each| each.balance.is_some() && each.guarantee.ratchet.is_some());
        resets.is_some() || balance_varies || premiums.is_some() && withdrawals.is_some() && self.lapses.is_some()
    }
}
