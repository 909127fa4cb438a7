//! The holdings that replicate a claim, from its value after small shocks today.
//!
//! A shock moves the market at once and leaves the rest of each path as it was. The change in the claim's value on
//! the same scenarios is its exposure to that risk, also where the claim jumps and so has no slope along a path. The
//! holdings are those with the same exposures, and so are linear in the changes.

use super::{Block, Scenarios};
use crate::market::{Holdings, Market};
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::Lanes;
use crate::numerics::linear::{self, Vector};

/// A relative move of the bond's price that is small for any claim.
const BOND_MOVE: f64 = 0.01;

#[derive(Clone)]
pub struct Shock {
    /// The factor on each price that the scenarios hold.
    prices: Vec<(usize, f64)>,
    /// The factor on the savings account at each date.
    savings: Vec<f64>,
    ln_density: f64,
    pub jumps: usize,
}

pub struct Replication {
    pub shocks: Vec<Shock>,
    /// What to hold for each unit by which the claim's value changes under each shock.
    per_unit: Vec<Holdings>,
    asset_count: usize,
}

impl Shock {
    fn new(scenarios: &Scenarios, ln_price: impl Fn(usize) -> f64, interest: impl Fn(f64) -> f64) -> Self {
        Self {
            prices: scenarios.design.mix.iter().map(|&(asset, _)| (asset, ln_price(asset).exp())).collect(),
            savings: (0..scenarios.design.months.len()).map(|date| interest(scenarios.time(date)).exp()).collect(),
            ln_density: 0.0,
            jumps: 0,
        }
    }

    /// Sets `shocked`, for as many dates as it has. Of the densities and jumps, only the last date's are set.
    pub fn apply(&self, base: &Block, shocked: &mut Block) {
        apply(self, base, shocked);
        if let Some(last) = shocked.ln_densities.len().checked_sub(1) {
            shocked.ln_densities[last] = Lanes::each(|lane| base.ln_densities[last][lane] + self.ln_density);
            shocked.jump_counts[last] = Lanes::each(|lane| base.jump_counts[last][lane] + self.jumps as f64);
        }
    }
}

vectorised! {
    fn apply(shock: &Shock, base: &Block, shocked: &mut Block) {
        let mut savings_before = 1.0;
        for (date, &savings) in shock.savings[..shocked.discounts.len()].iter().enumerate() {
            for &(asset, price) in &shock.prices {
                let (place, factor) = (base.place(date, asset), savings / savings_before * if date == 0 { price } else { 1.0 });
                shocked.growth[place] = Lanes::each(|lane| factor * base.growth[place][lane]);
            }
            let (discount, factor) = (&base.discounts[date], 1.0 / savings);
            shocked.discounts[date] = Lanes::each(|lane| factor * discount[lane]);
            savings_before = savings;
        }
    }
}

impl Replication {
    /// Moves each price and the bond on its own. That serves a claim on the fund alone, in a market without jumps
    /// whose assets can all be held. `step` is the size of a shock, as a move of a Brownian motion.
    pub fn direct(market: &Market, scenarios: &Scenarios, bond_term: f64, step: f64) -> Self {
        let mut replication = Self { shocks: Vec::new(), per_unit: Vec::new(), asset_count: market.assets.len() };
        for &(moved, weight) in &scenarios.design.mix {
            let size = (step * scenarios.volatility / weight.sqrt()).clamp(1e-6, 0.1);
            let mut held = Holdings::none(market.assets.len());
            held.assets[moved] = 1.0;
            let shock = |size: f64| Shock::new(scenarios, |asset| if asset == moved { size } else { 0.0 }, |_| 0.0);
            // A holding's value moves by the sinh of the move in its log price.
            replication.add_pair([shock(size), shock(-size)], size.sinh(), &held);
        }
        if market.rate.risk.is_some() {
            let held = Holdings { bonds: 1.0, ..Holdings::none(market.assets.len()) };
            replication.add_bond_pair(market, scenarios, bond_term, &held);
        }
        replication
    }

    /// Moves each Brownian motion, with all that it drives, and makes the market jump. That serves any claim in a
    /// complete market, also one that depends on the density of the pricing measure.
    pub fn complete(market: &Market, scenarios: &Scenarios, bond_term: f64, step: f64) -> Self {
        let mut replication = Self { shocks: Vec::new(), per_unit: Vec::new(), asset_count: market.assets.len() };
        let (axes, motion, density) = (&scenarios.axes, market.rate.motion(), scenarios.design.density.as_ref());
        let instruments = Instruments::new(market, scenarios, bond_term);
        for axis in &axes.basis {
            let bond_move = axes.directions.bond.as_ref().map_or(0.0, |bond| linear::dot(bond, axis));
            let price_move =
                |asset: usize| market.assets[asset].volatility * linear::dot(&axes.directions.assets[asset], axis);
            let shock = |size: f64| Shock {
                ln_density: density.map_or(0.0, |density| -size * linear::dot(&density.price_of_risk, axis)),
                ..Shock::new(
                    scenarios,
                    |asset| size * price_move(asset),
                    |time| -size * bond_move * motion.bond_volatility(time),
                )
            };
            replication.add_pair([shock(step), shock(-step)], step, &instruments.matching(axis, 0.0));
        }
        let no_motion = linear::zeros(axes.directions.assets[0].len());
        if instruments.has_jumps {
            replication.per_unit.push(instruments.matching(&no_motion, 1.0));
            replication.shocks.push(Shock {
                ln_density: density.map_or(0.0, |density| density.ln_jump),
                jumps: 1,
                ..Shock::new(scenarios, |asset| market.assets[asset].jump.ln_1p(), |time| market.rate.jump() * time)
            });
        }
        if market.rate.is_random() && !instruments.has_bond {
            // The assets could replicate the bond here. It takes the exposure to rates alone, and they take the rest.
            let along = |bond: &Vector| linear::scaled(bond, -motion.bond_volatility(bond_term));
            let offset = axes.directions.bond.as_ref().map_or(no_motion, along);
            let held = instruments.matching(&offset, -(-market.rate.jump() * bond_term).exp_m1());
            replication.add_bond_pair(market, scenarios, bond_term, &Holdings { bonds: 1.0, ..held });
        }
        replication
    }

    /// `held` is what to hold for a slope of 1, which the two shocks give as a central difference.
    fn add_pair(&mut self, up_and_down: [Shock; 2], size: f64, held: &Holdings) {
        for (shock, sign) in up_and_down.into_iter().zip([1.0, -1.0]) {
            let mut per_unit = Holdings::none(self.asset_count);
            per_unit.add(sign / (2.0 * size), held);
            self.shocks.push(shock);
            self.per_unit.push(per_unit);
        }
    }

    fn add_bond_pair(&mut self, market: &Market, scenarios: &Scenarios, bond_term: f64, held: &Holdings) {
        let (motion, size) = (market.rate.motion(), BOND_MOVE * bond_term.min(1.0));
        let shock = |size: f64| {
            Shock::new(scenarios, |_| 0.0, |time| -size * motion.duration(time) / motion.duration(bond_term))
        };
        self.add_pair([shock(size), shock(-size)], size.sinh(), held);
    }

    /// The holdings of a claim worth `value`, which changes by `changes` under the shocks.
    pub fn holdings(&self, value: f64, changes: impl IntoIterator<Item = f64>) -> Holdings {
        let mut holdings = Holdings { value, ..Holdings::none(self.asset_count) };
        changes.into_iter().zip(&self.per_unit).for_each(|(change, per_unit)| holdings.add(change, per_unit));
        holdings
    }
}

/// What can be held, by its exposure to each of the market's own Brownian motions and to a jump.
struct Instruments {
    /// A row for each risk, with a column for each traded asset and then one for the bond.
    risks: Vec<Vector>,
    asset_count: usize,
    traded: usize,
    has_jumps: bool,
    /// Whether rates have a Brownian motion of their own, which only the bond can hedge.
    has_bond: bool,
}

impl Instruments {
    fn new(market: &Market, scenarios: &Scenarios, bond_term: f64) -> Self {
        let (directions, asset_count) = (&scenarios.axes.directions, market.assets.len());
        let traded = (0..asset_count).filter(|&asset| !market.is_untraded(asset)).count();
        let bond = directions.bond.as_ref().filter(|_| !market.prices_by_drifts());
        let of_motion = |motion: usize| {
            let assets = (0..traded).map(|asset| market.assets[asset].volatility * directions.assets[asset][motion]);
            assets.chain(bond.map(|bond| market.rate.motion().bond_volatility(bond_term) * bond[motion])).collect()
        };
        let mut risks: Vec<Vector> = (0..directions.assets[0].len()).map(of_motion).collect();
        let has_jumps = market.assets.iter().any(|asset| asset.jump != 0.0);
        risks.extend(has_jumps.then(|| market.assets.iter().map(|asset| asset.jump).collect()));
        Self { risks, asset_count, traded, has_jumps, has_bond: bond.is_some() }
    }

    /// The smallest holdings with these exposures.
    fn matching(&self, to_motions: &[f64], to_jump: f64) -> Holdings {
        let exposures: Vec<f64> = to_motions.iter().copied().chain(self.has_jumps.then_some(to_jump)).collect();
        let (amounts, _) = linear::least_squares(&self.risks, &exposures, self.traded + usize::from(self.has_bond));
        let assets = Vector::from_fn(self.asset_count, |asset| if asset < self.traded { amounts[asset] } else { 0.0 });
        Holdings { value: 0.0, assets, bonds: amounts.get(self.traded).copied().unwrap_or(0.0) }
    }
}
