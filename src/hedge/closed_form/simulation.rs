//! Runs a hedge's own holdings along real-world paths, trading at intervals and at a cost.
//!
//! At each date the portfolio moves to the holdings of the continuous hedge, times the share of the lives who are still
//! alive, and cash pays for the change. So, with the savings account B and the cost rate c,
//!
//! ```text
//! wealth / B(T) = capital + Σ holdings × (change in their discounted prices) − c Σ |assets bought| / B
//! ```
//!
//! with dividends reinvested. Boyle and Hardy (1997) study the same two departures from a continuous, free hedge.

use rand::RngExt;
use rand_distr::Binomial;
use rand_pcg::Pcg64;

use super::claim::Claim;
use super::strategy::Strategy;
use crate::market::paths::Paths;
use crate::market::{Dynamics, Holdings, Law};
use crate::notice::{Outcome, Within, refuse};
use crate::numerics::{linear, sample};

/// The most work that a request may ask for, in the units of [`Strategy::work`]: about half a minute of one core.
const MOST_WORK: f64 = 3e7;

pub struct Trading {
    pub paths: usize,
    pub steps: usize,
    /// The cost of a trade, as a share of the value of the assets traded.
    pub cost: f64,
    pub seed: u64,
}

/// Policies that each bring the capital and are hedged while alive.
pub struct Group {
    pub lives: u64,
    /// The probability of dying in each step, if alive at its start.
    pub death_probabilities: Vec<f64>,
}

pub struct Simulation<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub law: &'a Law,
    pub strategy: &'a Strategy,
    pub claim: &'a Claim,
    pub capital: f64,
    pub group: Option<Group>,
}

/// Money at the term, for each policy sold.
pub struct Ending {
    pub owed: f64,
    /// What the hedge would pay with continuous, free trading.
    pub intended: f64,
    pub wealth: f64,
    /// The costs of trading, with the interest that they would have earned.
    pub costs: f64,
}

impl Simulation<'_> {
    pub fn run(&self, trading: &Trading) -> Outcome<Vec<Ending>> {
        let most_paths = (MOST_WORK / (self.strategy.work(self.law) * trading.steps as f64)) as usize;
        if trading.paths > most_paths {
            let detail = format!(
                "is {}, but with {} trading dates this hedge allows at most {most_paths}; trade less often, or run several seeds",
                trading.paths, trading.steps
            );
            return refuse("paths", detail);
        }
        let paths = Paths::new(self.dynamics, trading.steps);
        let first = self.strategy.holdings(self.dynamics, &paths.start().state, self.dynamics.term).within("market")?;
        sample::simulate(trading.paths, trading.seed, |random| self.follow(&paths, &first, trading, random))
            .into_iter()
            .collect()
    }

    fn follow(&self, paths: &Paths, first: &Holdings, trading: &Trading, random: &mut Pcg64) -> Outcome<Ending> {
        let (assets, step) = (&self.dynamics.market.assets, self.dynamics.term / trading.steps as f64);
        let lives = self.group.as_ref().map_or(1, |group| group.lives);
        let (mut path, mut alive) = (paths.start(), lives);
        // Assets are in units and bonds in face amount. The rest is in units of the savings account.
        let (mut units, mut bonds) = (linear::zeros(assets.len()), 0.0);
        let (mut cash, mut costs, mut released) = (self.capital, 0.0, 0.0);
        let mut hedged = 1.0;
        for date in 0..trading.steps {
            crate::interrupt::check();
            let (state, discount, share) = (&path.state, (-path.ln_savings).exp(), alive as f64 / lives as f64);
            let wanted = if date == 0 {
                first.clone()
            } else {
                self.strategy.holdings(self.dynamics, state, self.dynamics.term).within("market")?
            };
            released += (hedged - share) * wanted.value * discount;
            hedged = share;
            for ((units, wanted), (spot, asset)) in
                units.iter_mut().zip(&wanted.assets).zip(state.spots.iter().zip(assets))
            {
                let bought = (share * wanted - *units * spot) * discount;
                costs += trading.cost * bought.abs();
                cash -= bought;
                // Dividends buy more of the asset as they come.
                *units = share * wanted / spot * (asset.dividend_yield * step).exp();
            }
            let bond_price = state.ln_bond_price.exp();
            cash -= (share * wanted.bonds - bonds * bond_price) * discount;
            bonds = share * wanted.bonds / bond_price;
            paths.advance(&mut path, random);
            if let Some(group) = &self.group {
                alive -=
                    Binomial::new(alive, group.death_probabilities[date]).map_or(0, |deaths| random.sample(deaths));
            }
        }
        let growth = path.ln_savings.exp();
        Ok(Ending {
            owed: alive as f64 / lives as f64 * self.claim.amount(&path.state.spots),
            intended: hedged * self.strategy.payoff(&path.state, self.law) + released * growth,
            wealth: linear::dot(&units, &path.state.spots) + bonds + (cash - costs) * growth,
            costs: costs * growth,
        })
    }
}
