//! A contract in a market, and the claim that it makes at a date.

use smallvec::SmallVec;

use crate::contract::{Contract, Expenses, Fund, Lapses, calendar};
use crate::hedge::closed_form::{Claim, Leg};
use crate::market::Market;
use crate::notice::{Outcome, Within, refuse};

/// The part of the payoff to price or hedge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Covers {
    Payoff,
    Upside,
    TopUp,
    /// All that the guarantees cost, for a large pool of like policies.
    Guarantees,
}

/// A contract in a market.
#[derive(Debug, Clone)]
pub struct Policy<'a> {
    pub market: &'a Market,
    pub contract: Contract,
    pub covers: Covers,
    pub lapses: Option<Lapses>,
    pub expenses: Option<Expenses>,
    /// The error to reach where figures are sampled.
    pub tolerance: f64,
    /// Picks the scenarios of a projection.
    pub seed: u64,
}

impl<'a> Policy<'a> {
    /// The whole payoff, with no lapses or expenses.
    pub fn new(market: &'a Market, contract: Contract, tolerance: f64) -> Self {
        Self { market, contract, covers: Covers::Payoff, lapses: None, expenses: None, tolerance, seed: 0 }
    }

    /// The place in a request of the first input that the closed forms cannot take. With one, the policy is projected.
    pub fn projected_input(&self) -> Option<String> {
        let others = [
            ("covers", self.covers == Covers::Guarantees),
            ("lapses", self.lapses.is_some()),
            ("expenses", self.expenses.is_some()),
            ("market", self.market.require_complete().is_err()),
        ];
        let other = || others.into_iter().find_map(|(input, is_given)| is_given.then(|| input.into()));
        self.contract.path_dependent_term().map(|term| format!("contract/{term}")).or_else(other)
    }

    /// The term in years. A projection takes it to a whole month.
    pub fn term(&self) -> f64 {
        if self.projected_input().is_some() { calendar::years(self.contract.term_month()) } else { self.contract.term }
    }

    /// The last time at which anything can be paid. Only resets put it after the term.
    pub fn horizon(&self) -> f64 {
        if self.contract.resets.is_some() { calendar::years(self.contract.horizon_month()) } else { self.term() }
    }

    /// What is owed if the policy pays at `time`.
    pub fn claim(&self, time: f64) -> Outcome<Claim> {
        if let Some(input) = self.projected_input() {
            self.market.require_complete().within("market")?;
            let detail = "makes this a projected claim, but here the claim must be one payment that depends on the \
                          prices at one date. To rebalance a projected claim, send the policy as it then stands";
            return refuse(input, detail);
        }
        let contract = &self.contract;
        let kept = (-contract.fee * time).exp();
        let fund = |fund: &Fund| Leg::Fund { asset: fund.asset, units: fund.units * kept };
        // A guarantee of 0 is none, except that a single fund may still be compared with it.
        let guarantee = contract.guarantee.filter(|guarantee| guarantee.amount > 0.0 || contract.funds.len() == 1);
        let guaranteed = guarantee.map(|guarantee| guarantee.rolled_up(time));
        let mut legs: SmallVec<[Leg; 4]> = contract.funds.iter().map(fund).collect();
        legs.extend(guaranteed.map(Leg::Fixed));
        match (self.covers, legs.as_slice()) {
            (Covers::Payoff, _) => Ok(Claim::best_of(legs)),
            (Covers::Upside, &[first, second]) => Ok(Claim::excess(first, second)),
            (Covers::TopUp, &[first, second]) => Ok(Claim::excess(second, first)),
            _ => {
                let detail = format!(
                    "upside and top_up compare exactly two legs, a fund and a guarantee or two funds, but this contract has {} \
                     fund(s) and {} guarantee; choose funds with contract.best_of",
                    contract.funds.len(),
                    if guaranteed.is_some() { "a" } else { "no" }
                );
                refuse("covers", detail)
            }
        }
    }
}
