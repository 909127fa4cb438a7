//! Contracts.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::behaviour::{ByPolicyYear, Expenses, Lapses};
use super::guarantee::{self, Guarantee};
use super::market::find_asset;
use super::riders::{RegularPremiums, Resets, Withdrawals};
use super::scalars::{Money, Seed, Share, Tolerance, Years};
use crate::contract::calendar::{self, LIFETIME_AGE};
use crate::contract::{self, Fund};
use crate::market::Market;
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};
use crate::valuation::{self, Policy, sampling};

/// A policy as it stands today. It pays the best of its funds and its guarantee.
#[derive(Clone, Default, Deserialize, ToSchema)]
pub struct Contract {
    /// Years from today to maturity. Required, except for withdrawals for life, which run to age 120.
    #[schema(minimum = 1e-6, maximum = 100)]
    pub term: Option<f64>,
    /// The least that the policy pays, on death too unless there is a `death_guarantee`. The default is none.
    pub guarantee: Option<Guarantee>,
    /// Today's fund value. Each fund in `best_of` is bought with all of it. The default is one unit of each asset.
    pub investment: Option<Money>,
    /// Taken from the funds continuously, as a share a year. The default is 0.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub fee: Option<f64>,
    /// The names of the assets in the payoff. The client gets the best of them, never a mix. The default is all.
    #[schema(min_items = 1, max_items = 20)]
    pub best_of: Option<Vec<String>>,
    /// When the policy pays.
    pub benefit: Option<Benefit>,
    /// In place of `best_of`: one account split over the assets with these names. The weights add up to 1, and are
    /// restored at each date.
    pub mix: Option<BTreeMap<String, Share>>,
    /// The dates in a year at which fees, deaths, lapses, premiums and withdrawals fall: 1 (the default), 2, 4 or 12.
    #[schema(minimum = 1, maximum = 12)]
    pub frequency: Option<u32>,
    /// Years since the policy was issued. They fix its anniversaries and policy years. The default is 0.
    pub elapsed: Option<Years>,
    /// The least that is paid on death. `{"amount": 0}` returns the fund alone.
    pub death_guarantee: Option<Guarantee>,
    /// The share of the fund that the insurer keeps when a policy lapses. The default is 0.
    pub surrender_charges: Option<ByPolicyYear>,
    /// Premiums that are still to come.
    pub premiums: Option<RegularPremiums>,
    /// Guaranteed withdrawals.
    pub withdrawals: Option<Withdrawals>,
    /// The client's right to raise the guarantees and start a new term.
    pub resets: Option<Resets>,
}

/// What a request may give beside its contract.
#[derive(Clone, Copy, Default)]
pub struct Beside<'a> {
    /// The client's exact age, if there is a client.
    pub age: Option<f64>,
    pub covers: Option<Covers>,
    pub lapses: Option<&'a Lapses>,
    pub expenses: Option<Expenses>,
    pub tolerance: Option<Tolerance>,
    pub seed: Option<Seed>,
    /// Whether a stress makes clients surrender.
    pub has_mass_lapse: bool,
}

/// - `survival` (the default): at the term, if the client is alive.
/// - `death`: at the first date after death, within the term. Dates are yearly unless `frequency` is given.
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
/// - `guarantees`: all that the guarantees cost on maturity, death and withdrawal, for a large pool of like policies.
///   It is for hedges and frontiers, and needs a `life`.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Covers {
    Payoff,
    Upside,
    TopUp,
    Guarantees,
}

impl Contract {
    /// Refusals point into a request that has this contract at `contract`.
    pub fn policy<'a>(&self, market: &'a Market, beside: Beside, warnings: &mut Warnings) -> Outcome<Policy<'a>> {
        let policy = self.policy_with_any_fund(market, beside, warnings)?;
        policy.contract.require_a_fund().within("contract").map(|()| policy)
    }

    /// [`Self::policy`] for one that is sure to be projected, whose fund may be empty.
    pub fn policy_with_any_fund<'a>(
        &self,
        market: &'a Market,
        beside: Beside,
        warnings: &mut Warnings,
    ) -> Outcome<Policy<'a>> {
        let policy = Policy {
            market,
            contract: self.resolve(market, beside.age, warnings).within("contract")?,
            covers: match beside.covers {
                None | Some(Covers::Payoff) => valuation::Covers::Payoff,
                Some(Covers::Upside) => valuation::Covers::Upside,
                Some(Covers::TopUp) => valuation::Covers::TopUp,
                Some(Covers::Guarantees) => valuation::Covers::Guarantees,
            },
            lapses: beside.lapses.map(Lapses::resolve).transpose()?,
            expenses: beside.expenses.map(contract::Expenses::from),
            tolerance: beside.tolerance.map_or(sampling::DEFAULT_TOLERANCE, f64::from),
            seed: beside.seed.map_or(0, u64::from),
        };
        if policy.covers == valuation::Covers::TopUp && policy.contract.charges_fees() {
            warnings.add(
                "fee_income_left_out",
                "These figures are for the top-up alone. The fee makes it dearer, and what the insurer earns from the fee is not set against it.",
            );
        }
        if policy.contract.surrender_charges.is_some() && policy.lapses.is_none() && !beside.has_mass_lapse {
            warnings.no_effect("contract.surrender_charges", "there are no lapses");
        }
        Ok(policy)
    }

    /// The contract in units and amounts. `age` is the client's, which sets the term of withdrawals for life.
    pub fn resolve(&self, market: &Market, age: Option<f64>, warnings: &mut Warnings) -> Outcome<contract::Contract> {
        let fee = guarantee::fee(self.fee, warnings);
        let (funds, investment) = self.funds(market)?;
        let mut guarantee = |given: &Option<Guarantee>| {
            given.as_ref().map(|guarantee| guarantee.resolve(investment, warnings)).transpose()
        };
        let contract = contract::Contract {
            term: self.term(age)?,
            benefit: match self.benefit {
                None | Some(Benefit::Survival) => contract::Benefit::Survival,
                Some(Benefit::Death) => contract::Benefit::Death,
                Some(Benefit::Endowment) => contract::Benefit::Endowment,
            },
            is_mix: self.mix.is_some() && funds.len() > 1,
            funds,
            investment,
            fee,
            guarantee: guarantee(&self.guarantee).within("guarantee")?,
            death_guarantee: guarantee(&self.death_guarantee).within("death_guarantee")?,
            frequency: self.frequency.unwrap_or(1),
            elapsed: self.elapsed.map_or(0.0, f64::from),
            surrender_charges: self.surrender_charges.as_ref().map(Into::into),
            premiums: self.premiums.as_ref().map(Into::into),
            withdrawals: (self.withdrawals.as_ref().map(|each| each.resolve(investment, warnings)))
                .transpose()
                .within("withdrawals")?,
            resets: self.resets.map(Into::into),
        };
        contract.check()?;
        contract.warn_of_idle_terms(warnings);
        Ok(contract)
    }

    /// Refuses a contract that leaves to a default what a value of the whole policy hangs on.
    pub fn require_investment_and_benefit(&self) -> Outcome<()> {
        if self.benefit.is_none() {
            let detail = "is required here, because it changes the figures most: endowment if the fund is also paid on \
                          death, else survival or death";
            return refuse("contract/benefit", detail);
        }
        self.investment
            .map(drop)
            .ok_or_else(|| Refusal::new("contract/investment", "is required here: it is today's fund"))
    }

    fn term(&self, age: Option<f64>) -> Outcome<f64> {
        match (self.term, age) {
            (Some(term), _) => Ok(term),
            (None, _) if self.withdrawals.is_none() => refuse("term", "is required, except for withdrawals for life"),
            (None, None) => refuse("term", "is required here: withdrawals for life need a client's age"),
            (None, Some(age)) if age >= LIFETIME_AGE => {
                refuse("term", format!("is required at age {age}: withdrawals for life end at {LIFETIME_AGE}"))
            }
            (None, Some(age)) => Ok(calendar::years(calendar::months(LIFETIME_AGE - age).max(1))),
        }
    }

    /// The funds, and the value today of the account or of its first fund.
    fn funds(&self, market: &Market) -> Outcome<(Vec<Fund>, f64)> {
        let (investment, spot) = (self.investment.map(f64::from), |asset: usize| market.assets[asset].spot);
        let Some(mix) = &self.mix else {
            let (assets, value) = (self.best_of(market).within("best_of")?, |asset| investment.unwrap_or(spot(asset)));
            let funds = assets.iter().map(|&asset| Fund { asset, units: value(asset) / spot(asset), weight: 1.0 });
            return Ok((funds.collect(), value(assets[0])));
        };
        if self.best_of.is_some() {
            return refuse(
                "best_of",
                "cannot stand beside mix: an account is either one mix, or the best of some funds",
            );
        }
        let investment = investment.ok_or_else(|| Refusal::new("investment", "is required with a mix"))?;
        let weights = mix.iter().map(|(name, weight)| Ok((find_asset(market, name)?, weight.0)));
        let mut weights = weights.collect::<Outcome<Vec<_>>>().within("mix")?;
        weights.sort_by_key(|&(asset, _)| asset);
        let total = weights.iter().fold(0.0, |total, (_, weight)| total + weight);
        if (total - 1.0).abs() > 2e-6 {
            return refuse("mix", format!("has weights that add up to {total:.6}, but they must add up to 1"));
        }
        let fund = |&(asset, weight): &(usize, f64)| {
            (weight > 0.0).then(|| Fund {
                asset,
                units: investment * weight / total / spot(asset),
                weight: weight / total,
            })
        };
        Ok((weights.iter().filter_map(fund).collect(), investment))
    }

    fn best_of(&self, market: &Market) -> Outcome<Vec<usize>> {
        let Some(names) = &self.best_of else { return Ok((0..market.assets.len()).collect()) };
        let mut funds = Vec::with_capacity(names.len());
        for (index, name) in names.iter().enumerate() {
            let asset = find_asset(market, name).map_err(|refusal| refusal.at(&index.to_string()))?;
            if funds.contains(&asset) {
                return refuse(index.to_string(), format!("names {name:?} a second time"));
            }
            funds.push(asset);
        }
        Ok(funds)
    }
}
