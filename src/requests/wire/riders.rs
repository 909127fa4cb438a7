//! What a contract may add to a single premium: more premiums, withdrawals and resets.

use serde::Deserialize;
use utoipa::ToSchema;

use super::guarantee::Guarantee;
use super::scalars::{Money, Share, Years};
use crate::contract;
use crate::notice::{Outcome, Warnings, Within};

/// Premiums that are still to come, at the regular dates. One that is due today belongs in `investment`.
#[derive(Clone, Deserialize, ToSchema)]
pub struct RegularPremiums {
    /// The money paid in a year.
    pub amount: Money,
    /// They are paid before this many years from today. The default is as long as the policy runs.
    pub until: Option<Years>,
    /// The share of each premium that the insurer keeps. The default is 0.
    pub charge: Option<Share>,
}

/// Withdrawals at the regular dates, which the insurer goes on paying when the fund is empty.
#[derive(Clone, Deserialize, ToSchema)]
pub struct Withdrawals {
    /// The share of their guarantee that is withdrawn a year.
    pub rate: Share,
    /// They start after this many years from today, and their guarantee grows until then. The default is 0.
    pub from: Option<Years>,
    /// The total still to be withdrawn. The default is to go on to the term.
    pub balance: Option<Money>,
    /// Their base, which is never paid as a sum. The default is `{"rate": 0}`.
    pub guarantee: Option<Guarantee>,
}

/// On an anniversary, the client raises the guarantees to the fund and starts a new term.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct Resets {
    /// The client resets when the fund is more than this multiple of the guarantee, such as 1.15.
    #[schema(minimum = 0, maximum = 100)]
    threshold: f64,
    /// The whole years from a reset to the earliest maturity.
    #[schema(minimum = 0, maximum = 100)]
    term: u32,
    /// The last reset is at most this many years from today.
    until: Years,
}

impl From<&RegularPremiums> for contract::Premiums {
    fn from(premiums: &RegularPremiums) -> Self {
        Self {
            amount: premiums.amount.0,
            until: premiums.until.map(f64::from),
            charge: premiums.charge.map_or(0.0, f64::from),
        }
    }
}

impl From<Resets> for contract::Resets {
    fn from(Resets { threshold, term, until }: Resets) -> Self {
        Self { threshold, term, until: until.0 }
    }
}

impl Withdrawals {
    /// `fund` is the account's value today.
    pub fn resolve(&self, fund: f64, warnings: &mut Warnings) -> Outcome<contract::Withdrawals> {
        let guarantee = self.guarantee.as_ref().map(|guarantee| guarantee.resolve(fund, warnings));
        Ok(contract::Withdrawals {
            rate: self.rate.0,
            from: self.from.map_or(0.0, f64::from),
            balance: self.balance.map(f64::from),
            guarantee: guarantee
                .transpose()
                .within("guarantee")?
                .unwrap_or(contract::Guarantee::plain(fund, Some(0.0))),
        })
    }
}
