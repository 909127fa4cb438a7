//! The terms of a policy, and the claim that they make at a date.

use smallvec::SmallVec;

use crate::hedge::closed_form::{Claim, Leg};
use crate::market::Market;
use crate::notice::{Outcome, refuse};

#[derive(Debug, Clone, Copy)]
pub enum Guarantee {
    Amount(f64),
    /// `base`, or the first fund's value today, growing at a continuous rate.
    RollUp {
        rate: f64,
        base: Option<f64>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Benefit {
    Survival,
    Death,
    Endowment,
}

/// The part of the payoff to price or hedge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Covers {
    Payoff,
    Upside,
    TopUp,
}

#[derive(Debug, Clone)]
pub struct Contract {
    pub term: f64,
    pub guarantee: Option<Guarantee>,
    /// Put into each fund. `None` is one unit of each.
    pub investment: Option<f64>,
    pub fee: f64,
    /// Positions in the market's assets. Not empty.
    pub funds: Vec<usize>,
    pub benefit: Benefit,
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
        let spot = |asset: usize| self.market.assets[asset].spot;
        let start = |asset: usize| contract.investment.unwrap_or(spot(asset));
        let fund =
            |&asset: &usize| Leg::Fund { asset, units: start(asset) / spot(asset) * (-contract.fee * time).exp() };
        let guaranteed = contract.guarantee.map(|guarantee| match guarantee {
            Guarantee::Amount(amount) => amount,
            Guarantee::RollUp { rate, base } => base.unwrap_or(start(contract.funds[0])) * (rate * time).exp(),
        });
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
