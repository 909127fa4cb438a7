//! How far a figure moves with the trend of mortality: its values on the two paths of the period index that bound a
//! central band. Market risk is left out.

use super::critical_age::{AgeProfile, Funding};
use super::premium::Premium;
use crate::contract::Contract;
use crate::hedge::Target;
use crate::mortality::Life;
use crate::mortality::forecast::{Confidence, extreme_lives};
use crate::notice::{Outcome, Within};

/// A premium on one path of mortality.
pub struct PremiumEnd {
    pub premium: f64,
    pub survival_probability: f64,
}

pub fn of_premium(
    premium: &Premium,
    contract: &Contract,
    life: &Life,
    confidence: Confidence,
) -> Outcome<[PremiumEnd; 2]> {
    let end = |life: &Life| {
        let curve = life.curve(contract.term).within("life")?;
        Ok(PremiumEnd {
            premium: premium.under(contract, &*curve),
            survival_probability: curve.survival(contract.term),
        })
    };
    let [lower, upper] = extreme_lives(life, contract.term, confidence, |life| Ok(end(life)?.premium))?;
    Ok([end(&lower)?, end(&upper)?])
}

/// The two targets that spend the client's fair premium at the ends of its band.
pub fn of_fair_capital(life: &Life, term: f64, confidence: Confidence) -> Outcome<[Target; 2]> {
    let survival = |life: &Life| life.survival(term).within("target/life");
    let [lower, upper] = extreme_lives(life, term, confidence, survival)?;
    Ok([survival(&lower)?, survival(&upper)?].map(Target::CapitalRatio))
}

/// Who funds a hedge that needs the share `capital_ratio` of the perfect hedge price.
pub fn of_funding(ages: &AgeProfile, capital_ratio: f64, confidence: Confidence) -> Outcome<[Funding; 2]> {
    // The paths that matter are those of the age at which funding is in doubt.
    let marginal = ages.life_aged(match ages.funding(capital_ratio)? {
        Funding::Bounded { critical_age, .. } => critical_age,
        Funding::EveryAge | Funding::NoAge => ages.closest_to(capital_ratio),
    });
    let [lower, upper] = extreme_lives(&marginal, ages.term, confidence, |life| life.survival(ages.term))?;
    let funding = |life: &Life| AgeProfile::new(life, ages.term)?.funding(capital_ratio);
    Ok([funding(&lower)?, funding(&upper)?])
}
