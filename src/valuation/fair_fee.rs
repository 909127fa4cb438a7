//! The fee at which the premium equals the investment.

use super::premium::premium_on;
use super::{Policy, sampling};
use crate::contract::Contract;
use crate::mortality::SurvivalCurve;
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::lattice::Lattice;
use crate::numerics::replicates::{Figures, SamplingError};
use crate::numerics::roots::{self, Precision};

/// The whole fund each year.
const HIGHEST_FEE: f64 = 1.0;

struct Fee(f64);

impl Figures for Fee {
    fn figures(&mut self) -> Vec<&mut f64> {
        vec![&mut self.0]
    }

    fn scaled_figures(&self) -> Vec<f64> {
        vec![self.0]
    }

    fn secondary_scaled_figures(&self) -> Vec<f64> {
        Vec::new()
    }
}

pub fn fair_fee(
    policy: &Policy,
    curve: &dyn SurvivalCurve,
    warnings: &mut Warnings,
) -> Outcome<(f64, Option<SamplingError>)> {
    let investment = policy.contract.investment;
    let integrals = 10.0 * policy.contract.payment_dates().len() as f64;
    let solve = |lattice| fee_on(policy, curve, investment, lattice).map(Fee);
    let (Fee(fee), error) =
        sampling::evaluate(&policy.claim(policy.contract.term)?, policy.tolerance, integrals, warnings, solve)?;
    Ok((fee, error))
}

fn fee_on(policy: &Policy, curve: &dyn SurvivalCurve, investment: f64, lattice: Option<Lattice>) -> Outcome<f64> {
    let surplus = |fee: f64| {
        let charged = Policy { contract: Contract { fee, ..policy.contract.clone() }, ..policy.clone() };
        Ok((premium_on(&charged, curve, lattice)?.holdings.value / investment).ln())
    };
    let (free, dearest): (f64, f64) = (surplus(0.0)?, surplus(HIGHEST_FEE)?);
    let worth = |surplus: f64| investment * surplus.exp();
    if free.abs() < 1e-13 {
        return Ok(0.0);
    }
    if free < 0.0 {
        let detail = format!(
            "even with no fee the benefits are worth {:.2}, less than the investment of {investment}, so no fee of 0 or more is \
             fair. A benefit paid only on survival, or only on death, or a dividend yield has this effect",
            worth(free)
        );
        return refuse("contract", detail);
    }
    if dearest > -1e-13 {
        let detail = format!(
            "no fee can fund this guarantee, up to 100% a year: even then the benefits are worth {:.2}, against an investment of {investment}",
            worth(dearest)
        );
        return refuse("contract", detail);
    }
    let precision = Precision { value: if lattice.is_some() { 1e-8 } else { 1e-15 }, argument: 1e-17 };
    roots::try_between(surplus, (0.0, free), (HIGHEST_FEE, dearest), precision)
}
