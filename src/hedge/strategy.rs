//! A solved hedge as a European claim, which can be valued and replicated at any date.

use super::claim::Claim;
use super::profile::Profile;
use super::rule::{Rule, Threshold};
use crate::market::{Dynamics, Holdings, State};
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
        Self::new(claim, 1.0, Rule::uniform(Threshold::Everything), lattice)
    }

    /// The holdings in `state`, with bonds that mature at `bond_term`.
    pub fn holdings(&self, dynamics: &Dynamics, state: &State, bond_term: f64) -> Outcome<Holdings> {
        dynamics.replicate(state, bond_term, |state| {
            let law = dynamics.law(state, 1.0, 0)?;
            Ok(Profile::new(&law, &self.claim, self.power, self.lattice).exposure(&self.rule))
        })
    }
}
