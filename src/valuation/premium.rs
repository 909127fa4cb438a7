//! The fair premium: each date's perfect hedge, weighted by the chance that the policy pays then (Brennan and Schwartz,
//! 1976). The same weights give the risk-minimising holdings of Møller (1998).

use super::{Policy, sampling};
use crate::contract::{Benefit, Contract};
use crate::hedge::closed_form::Strategy;
use crate::market::{Holdings, Purpose};
use crate::mortality::SurvivalCurve;
use crate::notice::{Outcome, Warnings, Within};
use crate::numerics::lattice::Lattice;
use crate::numerics::linear;
use crate::numerics::replicates::{Figures, SamplingError};

pub struct Premium {
    /// Møller's risk-minimising strategy. Its value is the premium.
    pub holdings: Holdings,
    /// The perfect hedge price for each of the contract's [payment dates](Contract::payment_dates).
    prices: Vec<f64>,
}

impl Contract {
    /// The term, after the end of each earlier policy year if death pays.
    pub fn payment_dates(&self) -> Vec<f64> {
        let years = if self.benefit == Benefit::Survival { 1 } else { (self.term - 1e-9).ceil() as u32 };
        (1..years).map(f64::from).chain([self.term]).collect()
    }

    fn payment_probabilities(&self, curve: &dyn SurvivalCurve) -> Vec<f64> {
        let mut alive = 1.0;
        let pays = |date: f64| {
            let before = std::mem::replace(&mut alive, curve.survival(date));
            match self.benefit {
                Benefit::Survival => alive,
                Benefit::Endowment if date == self.term => before,
                Benefit::Death | Benefit::Endowment => before - alive,
            }
        };
        self.payment_dates().into_iter().map(pays).collect()
    }
}

impl Premium {
    pub fn perfect_hedge_price(&self) -> f64 {
        self.prices[self.prices.len() - 1]
    }

    /// The premium of the same contract for another survival curve.
    pub fn under(&self, contract: &Contract, curve: &dyn SurvivalCurve) -> f64 {
        linear::dot(&self.prices, &contract.payment_probabilities(curve))
    }
}

impl Figures for Premium {
    fn figures(&mut self) -> Vec<&mut f64> {
        self.holdings.figures().chain(&mut self.prices).collect()
    }

    fn scaled_figures(&self) -> Vec<f64> {
        [self.perfect_hedge_price(), self.holdings.value]
            .into_iter()
            .filter(|&money| money > 0.0)
            .map(f64::ln)
            .collect()
    }

    fn secondary_scaled_figures(&self) -> Vec<f64> {
        self.holdings.assets.iter().map(|held| held / self.perfect_hedge_price()).collect()
    }
}

pub fn premium(
    policy: &Policy,
    curve: &dyn SurvivalCurve,
    warnings: &mut Warnings,
) -> Outcome<(Premium, Option<SamplingError>)> {
    let term = policy.contract.term;
    policy.market.dynamics(term, Purpose::Price).within("market")?.warn_if_implausible(warnings);
    let integrals = policy.contract.payment_dates().len() as f64;
    sampling::evaluate(&policy.claim(term)?, policy.tolerance, integrals, warnings, |lattice| {
        premium_on(policy, curve, lattice)
    })
}

pub(super) fn premium_on(policy: &Policy, curve: &dyn SurvivalCurve, lattice: Option<Lattice>) -> Outcome<Premium> {
    let contract = &policy.contract;
    let mut premium = Premium { holdings: Holdings::none(policy.market.assets.len()), prices: Vec::new() };
    // One contract lives in one market, so every payment date keeps the excess returns of the term.
    let mut dynamics = policy.market.dynamics(contract.term, Purpose::Price).within("market")?;
    for (date, probability) in contract.payment_dates().into_iter().zip(contract.payment_probabilities(curve)) {
        dynamics.term = date;
        let perfect = Strategy::perfect(policy.claim(date)?, lattice)
            .holdings(&dynamics, &dynamics.today(), contract.term)
            .within("market")?;
        premium.holdings.add(probability, &perfect);
        premium.prices.push(perfect.value);
    }
    Ok(premium)
}
