//! A contract in a market, and the claim that it makes at a date.

use smallvec::SmallVec;

use crate::contract::{Contract, Fund};
use crate::hedge::closed_form::{Claim, Leg};
use crate::market::Market;
use crate::notice::{Outcome, refuse};

/// The part of the payoff to price or hedge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Covers {
    Payoff,
    Upside,
    TopUp,
}

/// A contract in a market.
#[derive(Debug, Clone)]
pub struct Policy<'a> {
    pub market: &'a Market,
    pub contract: Contract,
    pub covers: Covers,
    /// The error to reach where figures are sampled.
    pub tolerance: f64,
}

impl Policy<'_> {
    /// What is owed if the policy pays at `time`.
    pub fn claim(&self, time: f64) -> Outcome<Claim> {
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
