//! One row of a portfolio: the premium of some like policies, and their hedge if one is asked for.

use super::Policy;
use super::hedging::HedgeProblem;
use super::premium::premium;
use super::totals::Entry;
use crate::hedge::{Assessment, Criterion, Target, WORTHLESS};
use crate::market::{Holdings, Market, Purpose};
use crate::mortality::SurvivalCurve;
use crate::notice::{Outcome, Warnings};
use crate::numerics::replicates::SamplingError;

/// Money is for all the row's lives.
pub struct PricedRow {
    pub entry: Entry,
    pub perfect_hedge_price: f64,
    pub survival_probability: f64,
    pub hedge: Option<Assessment>,
    pub sampling: Option<SamplingError>,
}

/// Refuses a market that would fail every policy. With a curve, an arbitrage may exist at some terms only.
pub fn check_market(market: &Market, purpose: Purpose) -> Outcome<()> {
    match [1.0, 10.0, 30.0].map(|term| market.dynamics(term, purpose).map(drop)) {
        [Err(refusal), Err(_), Err(_)] => Err(refusal),
        _ => Ok(()),
    }
}

/// A `plan` without a target spends the policy's fair premium.
pub fn price_row(
    policy: &Policy,
    curve: &dyn SurvivalCurve,
    lives: f64,
    plan: Option<(Criterion, Option<Target>)>,
    warnings: &mut Warnings,
) -> Outcome<PricedRow> {
    let term = policy.contract.term;
    let survival_probability = curve.survival(term);
    let (premium, price, hedge, held, sampling) = match plan {
        None => {
            let (premium, sampling) = premium(policy, curve, warnings)?;
            (premium.holdings.value, premium.perfect_hedge_price(), None, premium.holdings, sampling)
        }
        Some((criterion, target)) => {
            let target = target.unwrap_or(Target::CapitalRatio(survival_probability));
            let (hedge, holdings, sampling) =
                match HedgeProblem::new(policy, criterion, None, warnings)?.hedge(target, warnings) {
                    // A book may well hold policies that owe nothing, such as top-ups with no guarantee.
                    Err(_)
                        if premium(policy, curve, warnings)
                            .is_ok_and(|(premium, _)| premium.perfect_hedge_price() < WORTHLESS) =>
                    {
                        (Assessment::of_nothing(criterion), Holdings::none(policy.market.assets.len()), None)
                    }
                    solved => solved?,
                };
            // A hedge is of the survival benefit, whose premium is this product.
            let price = hedge.perfect_hedge_price;
            (survival_probability * price, price, Some(hedge.times(lives, criterion)), holdings, sampling)
        }
    };
    let mut entry = Entry { premium: lives * premium, term, holdings: Holdings::none(policy.market.assets.len()) };
    entry.holdings.add(lives, &held);
    Ok(PricedRow { entry, perfect_hedge_price: lives * price, survival_probability, hedge, sampling })
}
