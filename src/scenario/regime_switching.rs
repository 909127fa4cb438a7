//! Paths of the [regime-switching market](crate::market::regime_switching), exact in monthly steps.
//!
//! A spell in a regime that is left with the probability p a month lasts 1 + ⌊ln U / ln(1 − p)⌋ months, for a uniform
//! U. So a few variables decide the whole chain, and those get even random numbers. Given the chain, prices are
//! lognormal.

use std::array::from_fn;

use super::axes::Axes;
use super::noise::{Layout, Noise, Sampler};
use super::short_rate::Savings;
use super::{Block, Design, Generator};
use crate::contract::calendar;
use crate::market::Market;
use crate::market::measure::Measure;
use crate::market::regime_switching::Chain;
use crate::notice::Outcome;
use crate::numerics::bridge::Bridge;
use crate::numerics::kernels::{self, vectorised};
use crate::numerics::lanes::{LANES, Lanes, when};

const MONTH: f64 = 1.0 / 12.0;
/// The first this many spells in each regime get even random numbers.
const RANKED_SPELLS: usize = 24;
/// The importance of a spell that is sure to come, as a share of the fund's.
const SPELL_IMPORTANCE: f64 = 0.05;

pub struct RegimeSwitching {
    chain: Chain,
    /// For each month, whether it ends at a date.
    ends_period: Vec<bool>,
    savings: Savings,
    assets: Vec<Price>,
    /// The fund's variance along the first axis, in each regime.
    fund_variances: Vec<f64>,
    bridge: Bridge,
}

/// In each regime, a month's log return over the short rate is its drift + its volatility × the move of W.
struct Price {
    asset: usize,
    loadings: Vec<f64>,
    drifts: Vec<f64>,
    volatilities: Vec<f64>,
}

/// One visit to a regime, in each lane.
struct Spell {
    months: Lanes,
    /// The uniform variable that picks the next regime.
    exit: Lanes,
}

/// The event that sets the length of a spell. The next one picks the regime after it, and event 0 the first of all.
fn length_event(chain: &Chain, regime: usize, visit: usize) -> usize {
    1 + 2 * (visit * chain.start.len() + regime)
}

pub fn layout(chain: &Chain, design: &Design, axes: &Axes) -> Layout {
    let (count, last) = (chain.start.len(), design.months[design.months.len() - 1]);
    let mut layout = Layout::new(design, (1..last).map(calendar::years), axes.importances.clone());
    layout.event_importances = vec![0.0; length_event(chain, 0, RANKED_SPELLS)];
    layout.event_importances[0] = SPELL_IMPORTANCE;
    let shares = chain.shares(calendar::years(last));
    for (regime, share) in shares.into_iter().enumerate() {
        let visits = chain.start[regime] + share * f64::from(last) * (1.0 - chain.transitions[regime][regime]);
        layout.step_work += 8.0 * visits / f64::from(last);
        for visit in 0..RANKED_SPELLS {
            // A spell matters as far as it is likely to come. Those of the usual regime only space the others out.
            let importance = SPELL_IMPORTANCE * (1.0 - share) / (1.0 + (visit as f64 / (0.1 + visits)).powi(6));
            let event = length_event(chain, regime, visit);
            layout.event_importances[event] = importance;
            layout.event_importances[event + 1] = when(count > 2, importance);
        }
    }
    layout.step_work += 4.0 + 0.3 * (count * design.mix.len()) as f64;
    layout
}

/// The first of the outcomes at which their `probabilities` add up to more than `level`, or else the last that can be.
fn outcome_at(probabilities: impl Iterator<Item = (usize, f64)>, mut level: f64) -> usize {
    let mut outcome = 0;
    for (candidate, probability) in probabilities.filter(|&(_, probability)| probability > 0.0) {
        (outcome, level) = (candidate, level - probability);
        if level < 0.0 {
            break;
        }
    }
    outcome
}

/// In each lane, the entry of `by_regime` for its regime.
#[inline(always)]
fn pick(by_regime: &[f64], regimes: &Lanes) -> Lanes {
    let mut picked = Lanes::all(by_regime[0]);
    for (regime, &value) in by_regime.iter().enumerate().skip(1) {
        picked = Lanes::each(|lane| if regimes[lane] == regime as f64 { value } else { picked[lane] });
    }
    picked
}

impl RegimeSwitching {
    pub fn new(
        market: &Market,
        chain: &Chain,
        measure: Measure,
        design: &Design,
        axes: &Axes,
        sampler: &Sampler,
    ) -> Outcome<Self> {
        let (layout, mut assets, mut along_fund) = (&sampler.layout, Vec::new(), vec![0.0; chain.start.len()]);
        for &(index, weight) in &design.mix {
            let (asset, loadings) = (&market.assets[index], axes.loadings(&axes.directions.assets[index]));
            let excess_returns = match measure {
                Measure::Pricing => vec![0.0; asset.regimes.len()],
                Measure::RealWorld => market.regime_excess_returns(index, design.horizon)?,
            };
            let volatilities: Vec<f64> = asset.regimes.iter().map(|regime| regime.volatility).collect();
            let drift = |(excess, volatility): (&f64, &f64)| {
                (excess - asset.dividend_yield - 0.5 * volatility * volatility) * MONTH
            };
            along_fund.iter_mut().zip(&volatilities).for_each(|(sum, each)| *sum += weight * each * loadings[0]);
            let drifts = excess_returns.iter().zip(&volatilities).map(drift).collect();
            assets.push(Price { asset: index, loadings, drifts, volatilities });
        }
        let bond = axes.directions.bond.as_ref().map_or_else(Vec::new, |bond| axes.loadings(bond));
        Ok(Self {
            chain: chain.clone(),
            ends_period: (0..layout.times.len()).map(|step| layout.ends_period(step)).collect(),
            savings: Savings::new(&market.rate, layout, bond, market.bond_premium(measure), |_| 0.0),
            assets,
            fund_variances: along_fund.iter().map(|volatility| volatility * volatility).collect(),
            bridge: sampler.bridge.clone(),
        })
    }

    #[inline(always)]
    fn spell(&self, regime: usize, visit: usize, noise: &Noise) -> Spell {
        let (event, stay) = (length_event(&self.chain, regime, visit), self.chain.transitions[regime][regime]);
        let (ln_uniform, per_month) = (kernels::ln(noise.event_uniform(event).0), stay.ln().min(-1e-300));
        Spell {
            months: Lanes::each(|lane| 1.0 + ln_uniform[lane] / per_month),
            exit: if self.chain.start.len() > 2 { noise.event_uniform(event + 1) } else { Lanes::ZERO },
        }
    }

    /// The regime of every month of the design, however few are wanted.
    #[inline(always)]
    fn regimes(&self, noise: &Noise) -> Vec<Lanes> {
        let Chain { transitions, start } = &self.chain;
        let (months, first) = (self.ends_period.len(), noise.event_uniform(0));
        let mut spells: Vec<Vec<Spell>> = start.iter().map(|_| Vec::new()).collect();
        let mut regimes: [usize; LANES] = from_fn(|lane| outcome_at(start.iter().copied().enumerate(), first[lane]));
        // At first the path holds the changes of regime, and then their running sum.
        let (mut path, mut visits) = (vec![Lanes::ZERO; months], vec![0; start.len()]);
        for (lane, regime) in regimes.iter_mut().enumerate() {
            visits.fill(0);
            let (mut month, mut before) = (0, 0);
            while month < months {
                path[month][lane] = *regime as f64 - before as f64;
                if spells[*regime].len() == visits[*regime] {
                    spells[*regime].push(self.spell(*regime, visits[*regime], noise));
                }
                let (spell, row) = (&spells[*regime][visits[*regime]], &transitions[*regime]);
                visits[*regime] += 1;
                (month, before) = (month.saturating_add((spell.months[lane] as usize).max(1)), *regime);
                let others = row.iter().copied().enumerate().filter(|&(next, _)| next != before);
                *regime = outcome_at(others, spell.exit[lane] * (1.0 - row[before]));
            }
        }
        let mut sum = Lanes::ZERO;
        for change in &mut path {
            sum.add_times(1.0, change);
            *change = sum;
        }
        path
    }
}

impl Generator for RegimeSwitching {
    fn fill(&self, noise: &Noise, block: &mut Block) {
        fill(self, noise, block);
    }

    fn has_volatility_slopes(&self) -> bool {
        true
    }
}

vectorised! {
    fn fill(model: &RegimeSwitching, noise: &Noise, block: &mut Block) {
        let regimes = model.regimes(noise);
        let noise = &noise.retimed(0, &model.bridge, |month| pick(&model.fund_variances, &regimes[month]));
        let [mut departure, mut ln_discount] = [Lanes::ZERO; 2];
        let (mut date, mut starts_period) = (0, true);
        for (month, regimes) in regimes[..noise.steps].iter().enumerate() {
            let (interest, ends_period) = (model.savings.interest(month, noise, &mut departure), model.ends_period[month]);
            ln_discount.add_times(-1.0, &interest);
            for price in &model.assets {
                let (drift, volatility) = (pick(&price.drifts, regimes), pick(&price.volatilities, regimes));
                let (place, mut moved) = (block.place(date, price.asset), Lanes::ZERO);
                noise.add_move(month, &price.loadings, &mut moved);
                let ln_growth = Lanes::each(|lane| moved[lane].mul_add(volatility[lane], interest[lane] + drift[lane]));
                block.add_step(place, ln_growth, starts_period, ends_period);
                block.add_volatility_slope(place, starts_period, |lane| volatility[lane].mul_add(-MONTH, moved[lane]));
            }
            starts_period = ends_period;
            if ends_period {
                block.discounts[date] = ln_discount.exp();
                date += 1;
            }
        }
    }
}
