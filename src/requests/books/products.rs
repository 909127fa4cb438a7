//! From a row and its product to the client who is projected.

use std::collections::BTreeMap;

use super::funds::{self, Funds};
use super::lives::{Lives, Times};
use super::totals::MOVED;
use super::wire::{BookPolicy, Product};
use crate::market::Market;
use crate::notice::{Outcome, Refusal, Warning, Warnings, Within, refuse};
use crate::projection::Insured;
use crate::requests::schema::{escaped, nearest};
use crate::requests::wire::contract::{Beside, Contract};
use crate::requests::wire::guarantee::Guarantee;
use crate::requests::wire::scalars::{AnnualRate, Money, Price, Years};
use crate::valuation::projected::setup;

pub struct Products {
    by_code: BTreeMap<String, Checked>,
    pub funds: Funds,
    lives: Lives,
    has_mass_lapse: bool,
}

struct Checked {
    product: Product,
    /// What the totals say of the product, and its lines need not.
    warnings: Vec<Warning>,
}

pub struct Client {
    pub insured: Insured,
    pub warnings: Vec<Warning>,
    /// Whether one of its times went to a whole month.
    pub is_moved: bool,
}

impl Product {
    fn beside(&self, age: f64, has_mass_lapse: bool) -> Beside<'_> {
        Beside {
            age: Some(age),
            lapses: self.lapses.as_ref(),
            expenses: self.expenses,
            has_mass_lapse,
            ..Beside::default()
        }
    }

    /// Refuses what would fail any policy of this product, by trying one with a long term.
    fn check(
        &self,
        market: &Market,
        has_funds: bool,
        has_mass_lapse: bool,
        totals: &mut Warnings,
    ) -> Outcome<Vec<Warning>> {
        let (mut contract, mut warnings) = (self.contract.clone(), Warnings::default());
        (contract.term, contract.investment) = (contract.term.or(Some(60.0)), Some(Money(1.0)));
        if has_funds && contract.mix.is_none() && contract.best_of.is_none() {
            contract.mix = Some(funds::even_mix(market));
        }
        contract.require_investment_and_benefit()?;
        let policy = contract.policy(market, self.beside(0.0, has_mass_lapse), &mut warnings)?;
        policy.contract.require_one_account().within("contract")?;
        setup::warn_of_dividends(&Insured::staying(&policy.contract, market, 0.0), totals);
        Ok(warnings.into_vec())
    }
}

impl Products {
    /// Refusals point into the assumptions.
    pub fn new(
        products: BTreeMap<String, Product>,
        (funds, lives): (Funds, Lives),
        market: &Market,
        has_mass_lapse: bool,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        if !(1..=10_000).contains(&products.len()) {
            return refuse("products", format!("has {} entries, but must have from 1 to 10000", products.len()));
        }
        let (mut by_code, has_funds) = (BTreeMap::new(), !funds.columns().is_empty());
        for (code, product) in products {
            crate::interrupt::check();
            let own = product
                .check(market, has_funds, has_mass_lapse, warnings)
                .within(&format!("products/{}", escaped(&code)))?;
            own.iter().for_each(|warning| warnings.add(warning.code, format!("Product {code:?}: {}", warning.detail)));
            by_code.insert(code, Checked { product, warnings: own });
        }
        Ok(Self { by_code, funds, lives, has_mass_lapse })
    }

    /// The groups of columns of which a file must have one each, whatever its products.
    pub fn needs(&self) -> impl Iterator<Item = &'static [&'static str]> {
        let all = |lacks: fn(&Contract) -> bool| self.by_code.values().all(|each| lacks(&each.product.contract));
        let needs: [(&[&str], bool); 3] = [
            (&["product"], self.by_code.len() > 1),
            (&["term", "maturity_date"], all(|contract| contract.term.is_none() && contract.withdrawals.is_none())),
            (&["investment"], all(|contract| contract.investment.is_none())),
        ];
        needs.into_iter().filter_map(|(names, is_needed)| is_needed.then_some(names))
    }

    /// Whether the row's product has a use for one of its fields.
    pub fn uses(&self, row: &BookPolicy, field: &str) -> bool {
        let Ok((_, Checked { product: Product { contract, .. }, .. })) = self.find(row) else { return false };
        match field {
            "guarantee_base" | "guarantee_high" => contract.guarantee.is_some(),
            "death_guarantee_base" | "death_guarantee_high" => contract.death_guarantee.is_some(),
            "withdrawal_base" | "withdrawal_high" => contract.withdrawals.is_some(),
            "withdrawal_balance" => contract.withdrawals.as_ref().is_some_and(|each| each.balance.is_some()),
            "premium" => contract.premiums.is_some(),
            "term" | "maturity_date" => contract.withdrawals.is_none() || contract.term.is_some(),
            _ => true,
        }
    }

    /// Refusals point at the row's fields, or into `assumptions`.
    pub fn client(&self, row: &BookPolicy, market: &Market) -> Outcome<Client> {
        let ((code, checked), mut warnings) = (self.find(row)?, Warnings::default());
        let times = self.lives.times(row)?;
        let (contract, life) = (
            self.contract(&checked.product, row, &times, market, &mut warnings)?,
            self.lives.life(row, times.age, &mut warnings)?,
        );
        let policy = contract.policy_with_any_fund(
            market,
            checked.product.beside(times.age, self.has_mass_lapse),
            &mut warnings,
        );
        let insured = policy.and_then(|policy| setup::insured(&policy, Some(&life), &mut warnings));
        let insured = insured.map_err(|refusal| in_row_terms(refusal, code, row))?;
        life.warn(insured.horizon(), &mut warnings);
        let mut warnings = warnings.into_vec();
        let is_moved = warnings.iter().any(|warning| warning.code == MOVED);
        warnings.retain(|warning| warning.code != MOVED && !checked.warnings.contains(warning));
        Ok(Client { insured, warnings, is_moved })
    }

    fn find(&self, row: &BookPolicy) -> Outcome<(&String, &Checked)> {
        let Some(code) = row.product.as_ref().map(|code| code.text()) else {
            let only = self.by_code.first_key_value().filter(|_| self.by_code.len() == 1);
            return only.ok_or_else(|| Refusal::new("product", "is required, because there are several"));
        };
        let in_any_case = || {
            let mut alike = self.by_code.iter().filter(|(known, _)| known.eq_ignore_ascii_case(&code));
            alike.next().filter(|_| alike.next().is_none())
        };
        self.by_code.get_key_value(&*code).or_else(in_any_case).ok_or_else(|| {
            let (shown, advice) =
                (code.chars().take(60).collect::<String>(), nearest(&code, self.by_code.keys().map(String::as_str)));
            Refusal::new("product", format!("is {shown:?}, which is none of the assumptions' products. {advice}"))
        })
    }

    /// The product's contract, with the row's own fields in it.
    fn contract(
        &self,
        product: &Product,
        row: &BookPolicy,
        times: &Times,
        market: &Market,
        warnings: &mut Warnings,
    ) -> Outcome<Contract> {
        let mut contract = product.contract.clone();
        contract.term = times.term.or(contract.term);
        contract.elapsed = times.elapsed.map(Years).or(contract.elapsed);
        contract.fee = row.fee.or(contract.fee);
        contract.guarantee.iter_mut().for_each(|own| set_amounts(own, row.guarantee_base, row.guarantee_high));
        contract
            .death_guarantee
            .iter_mut()
            .for_each(|own| set_amounts(own, row.death_guarantee_base, row.death_guarantee_high));
        if let Some(withdrawals) = &mut contract.withdrawals {
            let usual = Guarantee { rate: Some(AnnualRate(0.0)), ..Guarantee::default() };
            set_amounts(withdrawals.guarantee.get_or_insert(usual), row.withdrawal_base, row.withdrawal_high);
            withdrawals.balance = row.withdrawal_balance.or(withdrawals.balance);
        }
        match (&mut contract.premiums, row.premium) {
            (Some(premiums), Some(amount)) => premiums.amount = amount,
            (None, Some(Money(amount))) if amount > 0.0 => warnings.no_effect("premium", "the product has no premiums"),
            _ => {}
        }
        warn_of_missing_bases(&contract, warnings);
        self.set_account(&mut contract, row, market).map(|()| contract)
    }

    fn set_account(&self, contract: &mut Contract, row: &BookPolicy, market: &Market) -> Outcome<()> {
        contract.investment = row.investment.or(contract.investment);
        if let Some(values) = &row.funds {
            let (total, mix) = self.funds.account(values, market).within("funds")?;
            // Each fund's value may have been rounded to whole money.
            let is_off = |Money(given): &Money| {
                (given - total).abs() > (0.5 * values.len() as f64).min(1e-3 * total) + 1e-9 * total
            };
            if let Some(Money(given)) = row.investment.filter(is_off) {
                return refuse("investment", format!("is {given}, but the fund values add up to {total}"));
            }
            contract.investment = Some(Money(total));
            if mix.is_some() {
                (contract.mix, contract.best_of) = (mix, None);
            }
        }
        let Some(Money(investment)) = contract.investment else {
            return refuse("investment", "is required, or a value in one of the funds; for an empty fund, write 0");
        };
        if contract.mix.is_none() && contract.best_of.is_none() && market.assets.len() > 1 {
            if investment > 0.0 || contract.premiums.as_ref().is_some_and(|premiums| premiums.amount.0 > 0.0) {
                return refuse(
                    "investment",
                    "has no mix of assets: the row has no value in any fund, and its product has no mix",
                );
            }
            contract.mix = Some(funds::even_mix(market));
        }
        Ok(())
    }
}

/// Sets today's rolled amount and its high one, as far as the guarantee has them. A bare amount of 0 stays 0.
fn set_amounts(guarantee: &mut Guarantee, rolled: Option<Money>, high: Option<Money>) {
    match (guarantee.amount, rolled) {
        (Some(0.0), _) if guarantee.ratchet.is_none() => {}
        (Some(_), Some(Money(amount))) => guarantee.amount = Some(amount),
        (None, Some(Money(base))) => guarantee.base = Some(Price(base)),
        (_, None) => {}
    }
    guarantee.ratchet.iter_mut().for_each(|ratchet| ratchet.high = high.or(ratchet.high));
}

/// A base defaults to the fund. That is right at issue, but the two part company afterwards.
fn warn_of_missing_bases(contract: &Contract, warnings: &mut Warnings) {
    let guarantees = [
        ("guarantee_base", contract.guarantee.as_ref()),
        ("death_guarantee_base", contract.death_guarantee.as_ref()),
        ("withdrawal_base", contract.withdrawals.as_ref().and_then(|withdrawals| withdrawals.guarantee.as_ref())),
    ];
    let is_in_force = contract.elapsed.is_some_and(|Years(elapsed)| elapsed > 0.0);
    for (field, guarantee) in guarantees {
        if is_in_force && guarantee.is_some_and(|own| own.rate.is_some() && own.base.is_none()) {
            warnings
                .add("base_assumed", format!("The policy is in force but has no {field}, so that is today's fund."));
        }
    }
}

/// A refusal in the words of a single request, pointed at the row's own fields or at its product.
fn in_row_terms(refusal: Refusal, code: &str, row: &BookPolicy) -> Refusal {
    let steps: Vec<&str> = refusal.path.steps().iter().map(String::as_str).collect();
    let path = match steps.as_slice() {
        ["contract", "term"] => "term".into(),
        ["life", field @ ("year" | "closing")] => format!("assumptions/{field}"),
        ["life", field @ ("duration" | "mortality"), ..] => (*field).into(),
        ["life", ..] => if row.birth_date.is_some() { "birth_date" } else { "age" }.into(),
        _ => return refusal.within(&format!("assumptions/products/{}", escaped(code))),
    };
    refusal.at(&path)
}
