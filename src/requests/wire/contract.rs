//! Contracts.

use serde::Deserialize;
use utoipa::ToSchema;

use super::rate::{Compounding, continuous};
use super::scalars::{AnnualRate, Price, Tolerance};
use crate::contract::{self, Fund};
use crate::market::Market;
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::requests::schema::nearest;
use crate::valuation::{self, Policy, sampling};

/// A policy that pays the best of its funds and its guarantee.
#[derive(Deserialize, ToSchema)]
pub struct Contract {
    /// Years from today to maturity.
    #[schema(minimum = 1e-6, maximum = 100)]
    pub term: f64,
    /// The least that the policy pays. The default is none.
    pub guarantee: Option<Guarantee>,
    /// Today's fund value. Each fund is bought with all of it. The default is one unit of each asset.
    pub investment: Option<Price>,
    /// Taken from the funds continuously, as a share a year. The default is 0.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub fee: Option<f64>,
    /// The names of the assets in the payoff. The client gets the best of them, never a mix. The default is all.
    #[schema(min_items = 1, max_items = 20)]
    pub best_of: Option<Vec<String>>,
    /// When the policy pays.
    pub benefit: Option<Benefit>,
}

/// Either a fixed `amount`, or a `base` that grows at a `rate` until the policy pays.
#[derive(Deserialize, ToSchema)]
pub struct Guarantee {
    /// The guaranteed money.
    #[schema(minimum = 0, maximum = 1e15)]
    pub amount: Option<f64>,
    /// The guaranteed growth a year. 0 returns the base.
    pub rate: Option<AnnualRate>,
    /// Today's guarantee base, for `rate`. The default is the first fund's value today.
    pub base: Option<Price>,
    /// Of `rate`.
    pub compounding: Option<Compounding>,
}

/// - `survival` (the default): at the term, if the client is alive.
/// - `death`: at the end of the policy year of death, within the term.
/// - `endowment`: both.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Benefit {
    Survival,
    Death,
    Endowment,
}

/// The claim to price or hedge. `upside` and `top_up` need exactly two legs: a fund A and a guarantee
/// G, or two funds in the order of `best_of`.
///
/// - `payoff` (the default): all that the client gets.
/// - `upside`: (A − G)⁺, for an insurer that holds the guarantee.
/// - `top_up`: (G − A)⁺, for an insurer that holds the fund.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Covers {
    Payoff,
    Upside,
    TopUp,
}

impl Contract {
    /// Refusals point into a request that has this contract at `contract`.
    pub fn policy<'a>(
        &self,
        market: &'a Market,
        covers: Option<Covers>,
        tolerance: Option<Tolerance>,
        warnings: &mut Warnings,
    ) -> Outcome<Policy<'a>> {
        let fee = self.fee.unwrap_or(0.0);
        if fee >= 0.1 {
            warnings.add(
                "implausible_fee",
                format!("The fee is {:.0}% a year. Rates are decimals: 0.5% is 0.005.", 100.0 * fee),
            );
        }
        if fee > 0.0 && matches!(covers, Some(Covers::TopUp)) {
            warnings.add(
                "fee_income_left_out",
                "These figures are for the top-up alone. The fee makes it dearer, and what the insurer earns from the fee is not set against it.",
            );
        }
        let assets = self.funds(market).within("contract/best_of")?;
        let investment = self.investment.map(f64::from);
        let value = |asset: usize| investment.unwrap_or(market.assets[asset].spot);
        let guarantee = self.guarantee.as_ref().map(|guarantee| guarantee.resolve(value(assets[0]), warnings));
        let contract = contract::Contract {
            term: self.term,
            guarantee: guarantee.transpose().within("contract/guarantee")?,
            investment,
            fee,
            funds: assets
                .iter()
                .map(|&asset| Fund { asset, units: value(asset) / market.assets[asset].spot })
                .collect(),
            benefit: match self.benefit {
                None | Some(Benefit::Survival) => contract::Benefit::Survival,
                Some(Benefit::Death) => contract::Benefit::Death,
                Some(Benefit::Endowment) => contract::Benefit::Endowment,
            },
        };
        let covers = match covers {
            None | Some(Covers::Payoff) => valuation::Covers::Payoff,
            Some(Covers::Upside) => valuation::Covers::Upside,
            Some(Covers::TopUp) => valuation::Covers::TopUp,
        };
        Ok(Policy { market, contract, covers, tolerance: tolerance.map_or(sampling::DEFAULT_TOLERANCE, f64::from) })
    }

    fn funds(&self, market: &Market) -> Outcome<Vec<usize>> {
        let Some(names) = &self.best_of else { return Ok((0..market.assets.len()).collect()) };
        let mut funds = Vec::with_capacity(names.len());
        for (index, name) in names.iter().enumerate() {
            match market.assets.iter().position(|asset| asset.name == *name) {
                Some(asset) if !funds.contains(&asset) => funds.push(asset),
                Some(_) => return refuse(index.to_string(), format!("names {name:?} a second time")),
                None => {
                    let advice = nearest(name, market.assets.iter().map(|asset| asset.name.as_str()));
                    return refuse(
                        index.to_string(),
                        format!("is {name:?}, but the market has no asset of that name. {advice}"),
                    );
                }
            }
        }
        Ok(funds)
    }
}

impl Guarantee {
    /// `fund` is the first fund's value today.
    fn resolve(&self, fund: f64, warnings: &mut Warnings) -> Outcome<contract::Guarantee> {
        match (self.amount, self.rate) {
            (Some(_), None) if self.base.is_some() => refuse("base", "applies only with rate; an amount is fixed"),
            (Some(_), None) if self.compounding.is_some() => {
                refuse("compounding", "applies only with rate; an amount is fixed")
            }
            (Some(amount), None) => Ok(contract::Guarantee { amount, rate: None }),
            (None, Some(AnnualRate(rate))) => {
                if rate > 0.2 {
                    warnings.add(
                        "implausible_guarantee",
                        format!(
                            "The guarantee grows by {:.0}% a year. Rates are decimals: 0.5% is 0.005.",
                            100.0 * rate
                        ),
                    );
                }
                Ok(contract::Guarantee {
                    amount: self.base.map_or(fund, f64::from),
                    rate: Some(continuous(rate, self.compounding)),
                })
            }
            _ => refuse("", "needs exactly one of amount and rate"),
        }
    }
}
