//! From a claim's sensitivities to the holdings that replicate it.
//!
//! In a complete market, a portfolio that has a claim's value V and responds as V does to every risk replicates it
//! (Harrison and Pliska, 1981). So the money hᵢ in each instrument solves
//!
//! ```text
//! Σ hᵢ σᵢ = ∂V/∂W    for each Brownian motion W,    Σ hᵢ jᵢ = V(after a jump) − V
//! ```
//!
//! where σᵢ is the instrument's loading on W and jᵢ its relative change at a jump. A partial hedge depends on the
//! deflator as well as on the prices, and so may hold assets that are not in its payoff.

use smallvec::SmallVec;

use super::{Dynamics, State};
use crate::notice::Outcome;
use crate::numerics::linear::{self, Vector};

/// A claim's price, and how it responds to scaling the claim's arguments.
#[derive(Debug, Clone)]
pub struct Exposure {
    pub value: f64,
    /// The derivative of the value in the log of each terminal price, and last in the log of the deflator by which a
    /// partial hedge chooses its outcomes.
    pub slopes: Vector,
}

/// A portfolio, as amounts of money. What is not in assets or bonds is cash.
#[derive(Debug, Clone)]
pub struct Holdings {
    pub value: f64,
    pub assets: Vector,
    pub bonds: f64,
}

impl Holdings {
    pub fn none(asset_count: usize) -> Self {
        Self { value: 0.0, assets: linear::zeros(asset_count), bonds: 0.0 }
    }

    pub fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        self.assets = linear::plus(&self.assets, weight, &other.assets);
        self.bonds += weight * other.bonds;
    }

    pub fn cash(&self) -> f64 {
        self.value - self.bonds - self.assets.iter().sum::<f64>()
    }

    pub fn figures(&mut self) -> impl Iterator<Item = &mut f64> {
        [&mut self.value, &mut self.bonds].into_iter().chain(self.assets.iter_mut())
    }
}

impl Dynamics<'_> {
    /// The holdings that match a claim in every risk of the market. Bonds mature at `bond_term`,
    /// which is later than the term when the claim is one period's death benefit. `exposure_at` is
    /// asked only about the state after a jump.
    pub fn replicate(
        &self,
        state: &State,
        bond_term: f64,
        Exposure { value, slopes }: Exposure,
        exposure_at: impl FnOnce(&State) -> Outcome<Exposure>,
    ) -> Outcome<Holdings> {
        let (by_price, by_deflator) = (&slopes[..state.spots.len()], slopes[state.spots.len()]);
        let (rate, bond_left) = (&self.market.rate, bond_term - state.elapsed);
        let motion = rate.motion();

        // First hold what the claim is directly exposed to. A dearer bond discounts less, lowers
        // the terminal prices and raises the deflator.
        let mut holdings = Holdings::none(by_price.len());
        holdings.value = value;
        holdings.assets[..self.traded_assets].copy_from_slice(&by_price[..self.traded_assets]);
        if rate.risk.is_some() {
            let by_bond = value - by_price.iter().sum::<f64>() + by_deflator;
            holdings.bonds = by_bond * motion.duration(self.term - state.elapsed) / motion.duration(bond_left);
        }

        // Then cancel what is left: the deflator, any untraded index, and the jump.
        let mut unmatched = linear::scaled(&self.price_of_risk, -by_deflator);
        for (noise, &slope) in self.asset_noise.iter().zip(by_price).skip(self.traded_assets) {
            unmatched = linear::plus(&unmatched, slope, noise);
        }
        let mut instruments: SmallVec<[Vector; 4]> = self.asset_noise[..self.traded_assets].iter().cloned().collect();
        if self.bond_has_own_noise {
            instruments.push(self.bond_noise.clone());
        }
        if let Some(jumps) = &self.jumps {
            let mut gap = exposure_at(&state.after_jump(jumps, self.term))?.value - value;
            gap -= holdings.bonds * (-jumps.rate_jump * bond_left).exp_m1();
            for ((instrument, asset), held) in instruments.iter_mut().zip(&self.market.assets).zip(&holdings.assets) {
                instrument.push(asset.jump);
                gap -= held * asset.jump;
            }
            unmatched.push(gap);
        }
        if unmatched.iter().any(|&risk| risk != 0.0) {
            let by_risk = |risk: usize| Vector::from_fn(instruments.len(), |instrument| instruments[instrument][risk]);
            let rows: SmallVec<[Vector; 4]> = (0..unmatched.len()).map(by_risk).collect();
            let (extra, _) = linear::least_squares(&rows, &unmatched, instruments.len());
            for (held, extra) in holdings.assets.iter_mut().zip(&extra[..self.traded_assets]) {
                *held += extra;
            }
            holdings.bonds +=
                extra.get(self.traded_assets).map_or(0.0, |extra| extra / motion.bond_volatility(bond_left));
        }
        Ok(holdings)
    }
}
