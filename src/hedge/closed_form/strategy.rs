//! A solved hedge as a European claim, which can be valued and replicated at any date.
//!
//! Once its threshold is fixed, a partial hedge is the perfect hedge of a smaller claim X (Föllmer and Leukert, 1999).
//! Its value at the date t is V(t) = E[D(T) X | the state at t] / D(t), which is a price on the law seen from that
//! state. The score still counts the deflator from the start, so the state carries D(t).

use super::claim::Claim;
use super::profile::Profile;
use super::rule::{Rule, SAME_SCORE, Threshold};
use crate::market::{Dynamics, Exposure, Holdings, Law, State};
use crate::notice::Outcome;
use crate::numerics::lattice::Lattice;

#[derive(Debug, Clone)]
pub struct Strategy {
    claim: Claim,
    power: f64,
    rule: Rule,
    lattice: Option<Lattice>,
}

impl Strategy {
    pub(super) fn new(claim: Claim, power: f64, rule: Rule, lattice: Option<Lattice>) -> Self {
        Self { claim, power, rule, lattice }
    }

    /// The perfect hedge.
    pub fn perfect(claim: Claim, lattice: Option<Lattice>) -> Self {
        Self::new(claim, 1.0, Rule::Uniform(Threshold::Everything), lattice)
    }

    /// The same hedge, with its holdings sampled on `lattice` wherever they have no closed form.
    pub fn on_lattice(self, lattice: Lattice) -> Self {
        Self { lattice: Some(lattice), ..self }
    }

    /// Roughly the microseconds that [`Self::holdings`] takes on `law`: a measure of work that does not depend on the machine.
    pub fn work(&self, law: &Law) -> f64 {
        let legs = self.claim.legs().len();
        let noises = (0..law.loadings[0].len()).filter(|&axis| law.loadings.iter().any(|loading| loading[axis] != 0.0));
        let of_component = match (&self.claim, legs.min(noises.count())) {
            (Claim::Excess { .. }, _) if self.power != 1.0 => 240.0,
            (_, 3..) => 4.0 * (legs * legs) as f64,
            (_, 2) if legs > 2 || self.power > 1.0 => 3.0 * (legs * legs) as f64,
            _ => 0.8 * (legs * legs) as f64,
        };
        // Jumps need a second law, but their far components are quickly dismissed.
        let components = if law.components.len() > 1 { 1.5 * (law.components.len() as f64).powf(0.8) } else { 1.0 };
        1.0 + 0.05 * (law.asset_count() as f64).powi(3) + of_component * components
    }

    /// What the hedge is meant to pay in the `state` at the term, where `law` is the one it was solved on.
    pub fn payoff(&self, state: &State, law: &Law) -> f64 {
        let owed = self.claim.amount(&state.spots);
        let score = state.ln_deflator + (1.0 - self.power) * owed.ln();
        let is_covered = match self.rule.threshold(state.jumps) {
            _ if owed == 0.0 => false,
            Threshold::Nothing => false,
            Threshold::Everything => true,
            Threshold::Level(level) if self.power > 1.0 => {
                return -owed * ((score - level) / (self.power - 1.0)).exp_m1().min(0.0);
            }
            Threshold::Tie { level, cut } if (score - level).abs() <= SAME_SCORE => {
                self.claim.tie_amount(law, &state.spots).is_some_and(|amount| amount.ln() <= cut)
            }
            Threshold::Level(level) | Threshold::Tie { level, .. } => score <= level,
        };
        if is_covered { owed } else { 0.0 }
    }

    /// The holdings in `state`, with bonds that mature at `bond_term`.
    pub fn holdings(&self, dynamics: &Dynamics, state: &State, bond_term: f64) -> Outcome<Holdings> {
        dynamics.replicate(state, bond_term, self.exposure(dynamics, state)?, |jumped| self.exposure(dynamics, jumped))
    }

    /// The same at the start, from the `profile` of this claim that the hedge was solved on.
    pub(super) fn first_holdings(&self, dynamics: &Dynamics, today: &State, profile: &Profile) -> Outcome<Holdings> {
        dynamics.replicate(today, dynamics.term, profile.exposure(&self.rule), |jumped| self.exposure(dynamics, jumped))
    }

    fn exposure(&self, dynamics: &Dynamics, state: &State) -> Outcome<Exposure> {
        Ok(Profile::new(&dynamics.law(state, 1.0, 0)?, &self.claim, self.power, self.lattice).exposure(&self.rule))
    }
}
