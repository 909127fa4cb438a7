//! The terms of a policy, and its account as it stands today.
//!
//! A contract is resolved once against today's prices, into units and guarantee amounts. It knows no model of the
//! market and no hedge, so a moved price moves the fund and leaves the guarantees alone. Times are years from today
//! unless they say otherwise, and amounts and rates are for a year.

mod behaviour;
pub mod calendar;
mod checks;
mod guarantee;

pub use behaviour::{ByPolicyYear, DynamicLapses, Expenses, Lapses};
pub use guarantee::{Guarantee, Ratchet, Reduction};

/// The part of the account that is in one of the market's assets.
#[derive(Debug, Clone, Copy)]
pub struct Fund {
    /// The asset's position in the market.
    pub asset: usize,
    pub units: f64,
    /// Its share of a mix. It is 1 for a fund that is bought with the whole investment.
    pub weight: f64,
}

/// When a policy pays.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Benefit {
    Survival,
    Death,
    Endowment,
}

/// Premiums that are still to come.
#[derive(Debug, Clone, Copy)]
pub struct Premiums {
    pub amount: f64,
    /// They are paid at the regular dates before this time.
    pub until: Option<f64>,
    /// The share of each that the insurer keeps.
    pub charge: f64,
}

/// Withdrawals that the insurer guarantees, also once the fund is empty.
#[derive(Debug, Clone, Copy)]
pub struct Withdrawals {
    /// The share of their guarantee that is withdrawn.
    pub rate: f64,
    /// They are taken at the regular dates after this time. Their guarantee rolls up until then.
    pub from: f64,
    /// The total that is still to be withdrawn, if there is a limit.
    pub balance: Option<f64>,
    pub guarantee: Guarantee,
}

/// The client's right to raise the guarantees to the fund, and start a new term.
#[derive(Debug, Clone, Copy)]
pub struct Resets {
    /// The client resets when the fund is more than this multiple of the guarantee.
    pub threshold: f64,
    /// The whole years from a reset to the earliest maturity.
    pub term: u32,
    /// The last time at which a reset is allowed.
    pub until: f64,
}

#[derive(Debug, Clone)]
pub struct Contract {
    pub term: f64,
    pub benefit: Benefit,
    /// There is at least one. The client gets the best of them, unless they are a mix.
    pub funds: Vec<Fund>,
    /// Whether the funds are the parts of one account, restored to their weights at each date.
    pub is_mix: bool,
    /// What the account is worth today. With the best of several funds, it is the first one's worth.
    pub investment: f64,
    /// The share of the funds that is taken a year, continuously.
    pub fee: f64,
    /// This applies at maturity, and on death too unless that has a guarantee of its own.
    pub guarantee: Option<Guarantee>,
    pub death_guarantee: Option<Guarantee>,
    /// The regular dates in a year: 1, 2, 4 or 12.
    pub frequency: u32,
    /// The years since the policy was issued.
    pub elapsed: f64,
    /// The share of the fund that the insurer keeps when a policy lapses.
    pub surrender_charges: Option<ByPolicyYear>,
    pub premiums: Option<Premiums>,
    pub withdrawals: Option<Withdrawals>,
    pub resets: Option<Resets>,
}

impl Contract {
    /// A single premium that pays the best of `funds` on survival, with no fee and no guarantee.
    pub fn plain(term: f64, funds: Vec<Fund>, investment: f64) -> Self {
        Self {
            term,
            benefit: Benefit::Survival,
            funds,
            is_mix: false,
            investment,
            fee: 0.0,
            guarantee: None,
            death_guarantee: None,
            frequency: 1,
            elapsed: 0.0,
            surrender_charges: None,
            premiums: None,
            withdrawals: None,
            resets: None,
        }
    }

    pub fn holds(&self, asset: usize) -> bool {
        self.funds.iter().any(|fund| fund.asset == asset)
    }

    /// Each guarantee that the contract has, with its place among the contract's terms.
    pub fn guarantees(&self) -> impl Iterator<Item = (&'static str, &Guarantee)> {
        let of_withdrawals = self.withdrawals.as_ref().map(|withdrawals| &withdrawals.guarantee);
        let places = ["guarantee", "death_guarantee", "withdrawals/guarantee"];
        let guarantees = [self.guarantee.as_ref(), self.death_guarantee.as_ref(), of_withdrawals];
        places.into_iter().zip(guarantees).filter_map(|(place, guarantee)| Some((place, guarantee?)))
    }

    pub fn charges_fees(&self) -> bool {
        self.fee > 0.0 || self.guarantees().any(|(_, guarantee)| guarantee.fee > 0.0)
    }

    /// The first term that makes this more than a single premium with a fixed guarantee, paid on an anniversary of
    /// today. Such a contract has to be projected.
    pub fn path_dependent_term(&self) -> Option<&'static str> {
        let pays_on_death = self.benefit != Benefit::Survival;
        let terms = [
            ("mix", self.is_mix),
            ("guarantee/ratchet", self.guarantee.is_some_and(|guarantee| guarantee.ratchet.is_some())),
            ("guarantee/fee", self.guarantee.is_some_and(|guarantee| guarantee.fee > 0.0)),
            ("death_guarantee", self.death_guarantee.is_some()),
            ("premiums", self.premiums.is_some()),
            ("withdrawals", self.withdrawals.is_some()),
            ("resets", self.resets.is_some()),
            ("frequency", pays_on_death && self.frequency > 1),
            ("elapsed", pays_on_death && !calendar::months(self.elapsed).is_multiple_of(12)),
        ];
        terms.into_iter().find_map(|(term, is_present)| is_present.then_some(term))
    }
}
