//! Guarantees.

use serde::Deserialize;
use utoipa::ToSchema;

use super::rate::{Compounding, continuous};
use super::scalars::{AnnualRate, Money, Price};
use crate::contract;
use crate::notice::{Outcome, Warnings, refuse};

/// Either a fixed `amount`, or a `base` that grows at a `rate`. With a `ratchet`, the guarantee is the larger of that
/// and the fund's highest value.
#[derive(Clone, Default, Deserialize, ToSchema)]
pub struct Guarantee {
    /// The guaranteed money. A bare amount of 0 pays the fund alone.
    #[schema(minimum = 0, maximum = 1e15)]
    pub amount: Option<f64>,
    /// The guaranteed growth a year. 0 returns the base, and any later premiums.
    pub rate: Option<AnnualRate>,
    /// Today's guarantee base, for `rate`. The default is the first fund's value today.
    pub base: Option<Price>,
    /// How `rate` compounds.
    pub compounding: Option<Compounding>,
    /// Locks in the fund's value on anniversaries. `{}` does so every year.
    pub ratchet: Option<Ratchet>,
    /// The share of this guarantee that is taken from the fund a year. The default is 0.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub fee: Option<f64>,
    /// How a withdrawal lowers this guarantee.
    pub reduction: Option<Reduction>,
}

/// Raises the guarantee to the fund on some anniversaries.
#[derive(Clone, Default, Deserialize, ToSchema)]
pub struct Ratchet {
    /// The years between ratchets, counted from the policy's issue. The default is 1.
    #[schema(minimum = 1, maximum = 120)]
    pub every: Option<u32>,
    /// The oldest exact age at which there is a ratchet. The default is no limit.
    #[schema(minimum = 0, maximum = 130)]
    pub until_age: Option<f64>,
    /// The highest value that is locked in today. The default is today's amount or base.
    pub high: Option<Money>,
}

/// - `pro_rata` (the default): by the share of the fund that is withdrawn.
/// - `amount`: by the money that is withdrawn.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reduction {
    ProRata,
    Amount,
}

impl Guarantee {
    /// `fund` is the first fund's value today.
    pub fn resolve(&self, fund: f64, warnings: &mut Warnings) -> Outcome<contract::Guarantee> {
        let (amount, rate) = self.rolled(fund, warnings)?;
        let ratchet = |ratchet: &Ratchet| contract::Ratchet {
            every: ratchet.every.unwrap_or(1),
            until_age: ratchet.until_age,
            high: ratchet.high.map_or(amount, f64::from),
        };
        Ok(contract::Guarantee {
            amount,
            rate,
            ratchet: self.ratchet.as_ref().map(ratchet),
            fee: fee(self.fee, warnings),
            reduction: match self.reduction {
                None | Some(Reduction::ProRata) => contract::Reduction::ProRata,
                Some(Reduction::Amount) => contract::Reduction::Amount,
            },
        })
    }

    /// Today's rolled amount, and its continuous rate.
    fn rolled(&self, fund: f64, warnings: &mut Warnings) -> Outcome<(f64, Option<f64>)> {
        match (self.amount, self.rate) {
            (Some(_), None) if self.base.is_some() => refuse("base", "applies only with rate; an amount is fixed"),
            (Some(_), None) if self.compounding.is_some() => {
                refuse("compounding", "applies only with rate; an amount is fixed")
            }
            (Some(amount), None) => Ok((amount, None)),
            (None, Some(AnnualRate(rate))) => {
                if rate > 0.2 {
                    let detail = format!(
                        "The guarantee grows by {:.0}% a year. Rates are decimals: 0.5% is 0.005.",
                        100.0 * rate
                    );
                    warnings.add("implausible_guarantee", detail);
                }
                Ok((self.base.map_or(fund, f64::from), Some(continuous(rate, self.compounding))))
            }
            _ => refuse("", "needs exactly one of amount and rate; a rate of 0 guarantees the money paid in"),
        }
    }
}

/// A fee that defaults to 0, with a warning if it looks like a percentage.
pub fn fee(given: Option<f64>, warnings: &mut Warnings) -> f64 {
    let fee = given.unwrap_or(0.0);
    if fee >= 0.1 {
        warnings.add(
            "implausible_fee",
            format!("The fee is {:.0}% a year. Rates are decimals: 0.5% is 0.005.", 100.0 * fee),
        );
    }
    fee
}
