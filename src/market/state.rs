//! Where the market stands: today, at a later date, or just after a jump.
//!
//! A jump multiplies each price by 1 + j, the deflator by λ*/λ, and a bond with τ years to run by exp(−β τ), in the
//! symbols of `jumps.rs`.

mod observation;

pub use observation::Observation;

use super::Market;
use super::jumps::Jumps;
use crate::numerics::linear::Vector;

#[derive(Debug, Clone)]
pub struct State {
    pub elapsed: f64,
    pub spots: Vector,
    /// The log price of the bond that pays 1 at the term.
    pub ln_bond_price: f64,
    /// The logarithm of the deflator from the start until now.
    pub ln_deflator: f64,
    pub jumps: usize,
}

impl Market {
    pub fn today(&self, term: f64) -> State {
        let spots = Vector::from_fn(self.assets.len(), |index| self.assets[index].spot);
        State { elapsed: 0.0, spots, ln_bond_price: self.rate.ln_bond_price(term), ln_deflator: 0.0, jumps: 0 }
    }
}

impl State {
    /// The state just after one more jump, where the bond matures at `term`.
    pub(super) fn after_jump(&self, jumps: &Jumps, term: f64) -> Self {
        Self {
            elapsed: self.elapsed,
            spots: self.spots.iter().zip(&jumps.ln_sizes).map(|(spot, ln_size)| spot * ln_size.exp()).collect(),
            ln_bond_price: self.ln_bond_price - jumps.rate_jump * (term - self.elapsed),
            ln_deflator: self.ln_deflator + jumps.ln_sizes[self.spots.len()],
            jumps: self.jumps + 1,
        }
    }
}
