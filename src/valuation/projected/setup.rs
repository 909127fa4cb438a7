//! From a policy to the client who is projected and the scenarios that suit it.

use std::collections::BTreeMap;

use crate::contract::calendar;
use crate::market::measure::Density;
use crate::market::{Market, Model, heston};
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::projection::Insured;
use crate::scenario::{self, Design, Scenarios};
use crate::valuation::Policy;

/// With a log variance above this, a fund's mean comes from paths that no sample of ours would hold.
const MOST_LOG_VARIANCE: f64 = 25.0;
/// A mean discounted price this many standard errors from its spot is taken to be no accident.
const CHANCE: f64 = 4.0;

/// The policy's client, who dies by `life`. Without one, the client is sure to stay.
pub fn insured(policy: &Policy, life: Option<&Life>, warnings: &mut Warnings) -> Outcome<Insured> {
    let (contract, age) = (&policy.contract, life.map_or(0.0, |life| life.cohort.age));
    contract.check().and_then(|()| contract.require_one_account()).within("contract")?;
    contract.warn_of_rounding(warnings);
    contract.warn_of_slips(age, warnings);
    let staying = Insured::staying(contract, policy.market, age);
    let Some(life) = life else { return Ok(staying) };
    let curve = life.curve(staying.horizon()).within("life")?;
    Ok(Insured {
        lapses: policy.lapses.clone(),
        expenses: policy.expenses.unwrap_or_default(),
        ..staying.dying_by(&*curve)
    })
}

/// Scenarios that serve each of `clients`, who hold the same funds. `horizon` is the term whose zero rate turns a
/// drift into an excess return.
pub fn scenarios(policy: &Policy, clients: &[Insured], horizon: f64, density: Option<Density>) -> Outcome<Scenarios> {
    let mut emphases = BTreeMap::new();
    for client in clients {
        for (&month, emphasis) in client.dates.iter().zip(emphasis(client, density.is_some())) {
            *emphases.entry(month).or_insert(0.0) += emphasis;
        }
    }
    let (months, emphasis) = emphases.into_iter().unzip();
    let mix = policy.contract.funds.iter().map(|fund| (fund.asset, fund.weight)).collect();
    let design = Design {
        months,
        emphasis,
        mix,
        horizon,
        is_widened: true,
        density,
        seed: policy.seed,
        tolerance: policy.tolerance,
    };
    let scenarios = Scenarios::new(policy.market, design).within("market")?;
    if scenarios.given_count.is_none() {
        require_samplable(scenarios.volatility, horizon).within("market")?;
    }
    Ok(scenarios)
}

/// Refuses a fund of this `volatility` whose mean at `horizon` no sample could find. Refusals point into the market.
pub fn require_samplable(volatility: f64, horizon: f64) -> Outcome<()> {
    if volatility.powi(2) * horizon > MOST_LOG_VARIANCE {
        let detail = format!(
            "a fund with a volatility of {:.0}% gets its value over {horizon:.0} years from paths too rare to sample; \
             volatility squared times the horizon may be at most {MOST_LOG_VARIANCE}",
            100.0 * volatility
        );
        return refuse("assets", detail);
    }
    Ok(())
}

/// For each date, roughly the share of the fund whose fate hangs on it. A hedge is also judged at the horizon.
fn emphasis(client: &Insured, is_hedged: bool) -> Vec<f64> {
    let (contract, mut in_force, mut start) = (&client.contract, 1.0, 0);
    let locks_in = contract.resets.is_some() || contract.guarantees().any(|(_, guarantee)| guarantee.ratchet.is_some());
    let maturities = 1 + (contract.horizon_month() - contract.term_month()).div_ceil(12);
    let of_date = |(&month, death_share): (&u32, &f64)| {
        let length = calendar::years(month - start);
        let lapses =
            client.lapses.as_ref().map_or(0.0, |lapses| lapses.rates.in_year(contract.policy_month(start) / 12));
        let leaving = (death_share + lapses * length).min(1.0);
        let flowing = length * (0.01 + contract.withdrawals.map_or(0.0, |withdrawals| withdrawals.rate));
        let is_anniversary = contract.policy_month(month).is_multiple_of(12);
        let may_mature = month == contract.term_month() || month > contract.term_month() && is_anniversary;
        let share = leaving
            + flowing
            + 0.05 * f64::from(locks_in && is_anniversary)
            + f64::from(may_mature) / f64::from(maturities);
        let emphasis =
            in_force * share + 1e-5 * length + 0.2 * f64::from(is_hedged && month == contract.horizon_month());
        (in_force, start) = (in_force * (1.0 - leaving), month);
        emphasis
    };
    client.dates.iter().zip(&client.death_shares).map(of_date).collect()
}

/// Warns that dividends are counted as the insurer's, if the fund's assets pay any.
pub fn warn_of_dividends(client: &Insured, warnings: &mut Warnings) {
    if client.dividend_yields.iter().any(|&rate| rate != 0.0) {
        warnings.add(
            "dividends_are_income",
            "A dividend_yield goes to the insurer and not to the fund, so it counts as income. For a fund that keeps its \
             dividends, leave the yield out and add it to the drift.",
        );
    }
}

/// Warns if a price has an infinite variance by the horizon, since an error is read from a sample's variance.
pub fn warn_of_heavy_tails(market: &Market, scenarios: &Scenarios, warnings: &mut Warnings) {
    let (Model::Heston { variance, .. }, design) = (&market.model, &scenarios.design) else { return };
    let is_held = design.mix.iter().any(|&(asset, _)| asset == heston::ASSET);
    if let Some(time) = variance.explosion_time().filter(|&time| is_held && time < design.horizon) {
        let detail = format!(
            "With this random variance, the price of {} has an infinite variance from {time:.1} years on. Figures that \
             reach further may be less accurate than their errors say.",
            market.assets[heston::ASSET].name
        );
        warnings.add("heavy_tails", detail);
    }
}

/// Warns if the discounted prices of given scenarios drift from their spots by more than chance.
pub fn warn_of_drift(market: &Market, warnings: &mut Warnings) {
    for (asset, prices) in market.assets.iter().zip(scenario::discounted_prices(market)) {
        // One scenario has no standard error, and `max` then takes the 0.
        let drifts = |price: &&scenario::DiscountedPrice| {
            (price.mean.value - 1.0).abs() > CHANCE * price.mean.standard_error.max(0.0) + 1e-4
        };
        if let Some(price) = prices.iter().rfind(drifts) {
            let detail = format!(
                "After {} years the mean discounted price of {} is {:.4} times its spot, which is further from 1 than \
                 chance explains. The values are means over these scenarios, but not market prices.",
                price.year, asset.name, price.mean.value
            );
            warnings.add("scenarios_drift", detail);
        }
    }
}
