//! Mean-variance indifference prices of pure endowments (Dahl and Møller, 2006, section 8).

use super::insured::InsuredLives;
use super::payments::{Mesh, Payment, Payments};
use super::variance::{self, Variance};
use crate::market::Rate;
use crate::market::short_rate::ShortRate;
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within, refuse};

/// The insurer's utility is the mean of its wealth, less the loading times this measure of its risk.
#[derive(Debug, Clone, Copy)]
pub enum Principle {
    Variance(f64),
    StandardDeviation(f64),
}

/// `lives` pure endowments.
pub struct Endowments<'a> {
    pub rate: &'a Rate,
    pub life: &'a Life,
    pub lives: f64,
    pub term: f64,
    pub amount: f64,
}

pub struct Indifference {
    pub price: f64,
    /// Also the price of the mean-variance hedge.
    pub expected_value: f64,
    pub unhedgeable: Variance,
    /// Face amounts of the bond that matures at the term.
    pub hedging_bonds: f64,
    pub speculative_bonds: f64,
    pub bond_price: f64,
}

pub fn price(policies: &Endowments, principle: Principle, warnings: &mut Warnings) -> Outcome<Indifference> {
    let &Endowments { rate, life, lives, term, amount } = policies;
    let (motion, premium) = (rate.motion(), rate.risk.as_ref().map_or(0.0, |risk| risk.risk_premium));
    if motion.volatility == 0.0 && premium != 0.0 {
        return refuse(
            "rate/volatility",
            "is 0, so no bond can carry the risk premium; give a volatility, or leave the premium out",
        );
    }
    // The squared Sharpe ratio of the best strategy in bonds.
    let opportunity = (premium * premium * term).exp_m1();
    if let Principle::StandardDeviation(loading) = principle
        && loading * loading <= opportunity
    {
        let detail = format!(
            "is {loading}, but must be above {:.6}, the best Sharpe ratio in bonds over the term; below it the insurer would speculate without limit",
            opportunity.sqrt()
        );
        return refuse("principle/loading", detail);
    }
    let insured = InsuredLives {
        rates: ShortRate::gaussian(Rate::flat(0.0)),
        mortality: life.process(term).within("life")?,
        payments: Payments(vec![Payment::Endowment { amount, at: term }]),
        lives,
    };
    let (curve, bond_price) = (insured.curve()?, rate.ln_bond_price(term).exp());
    let whole = motion.volatility_integrals(term);
    let weight = |time: f64| {
        let left = motion.volatility_integrals(term - time);
        bond_price.powi(2)
            * (2.0 * premium * (whole.0 - left.0) + whole.1 - left.1 - premium * premium * (term - time)).exp()
    };
    let longest = 0.125 / (premium * premium).max(insured.mortality.mean_reversion()).clamp(1.0, 10.0);
    let unhedgeable =
        variance::remaining(&insured, &Mesh::new(&insured.payments, &*curve, [], longest), weight, warnings);
    let total = unhedgeable.systematic + unhedgeable.unsystematic;
    let (margin, appetite) = match principle {
        Principle::Variance(loading) => (loading * total, 0.5 / loading),
        Principle::StandardDeviation(loading) => {
            let spare = loading * loading - opportunity;
            ((spare * total).sqrt(), (total / spare).sqrt())
        }
    };
    let hedging_bonds = lives * amount * curve.survival(term);
    let speculative_bonds = if premium == 0.0 {
        0.0
    } else {
        appetite * premium * (1.0 + opportunity) / (motion.bond_volatility(term) * bond_price)
    };
    let expected_value = hedging_bonds * bond_price;
    Ok(Indifference {
        price: expected_value + margin,
        expected_value,
        unhedgeable,
        hedging_bonds,
        speculative_bonds,
        bond_price,
    })
}
