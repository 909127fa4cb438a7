//! Lognormal prices, perhaps with jumps: the Black-Scholes, one-factor and jump-diffusion markets.
//!
//! Over a step of length Δ in which the savings account earns I and there are n jumps, an asset with the excess
//! return e, dividend yield q, volatility σ and jump j has
//!
//! ```text
//! ln(S(t + Δ)/S(t)) = I + (e − q − σ²/2) Δ + σ (W(t + Δ) − W(t)) + n ln(1 + j)
//! ```
//!
//! This is exact for a step of any length. With a curve of volatilities, steps also end at the curve's terms, so that
//! σ is constant within each. Jumps arrive after exponential waits, and each may lift all rates by β for good.

use super::axes::Axes;
use super::noise::{Layout, Noise};
use super::short_rate::Savings;
use super::{Block, Design, Generator};
use crate::market::measure::Measure;
use crate::market::{Asset, Market};
use crate::notice::{Outcome, refuse};
use crate::numerics::kernels::{self, vectorised};
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::{exprel, linear};

const MOST_EXPECTED_JUMPS: f64 = 2000.0;
/// The waits before this many jumps get even random numbers.
const RANKED_JUMPS: usize = 48;

pub struct Lognormal {
    times: Vec<f64>,
    /// For each step, whether it ends at a date.
    ends_period: Vec<bool>,
    savings: Savings,
    assets: Vec<Price>,
    intensity: f64,
    rate_jump: f64,
    density: Option<LogDensity>,
    has_volatility_slopes: bool,
}

struct Price {
    asset: usize,
    loadings: Vec<f64>,
    ln_jump: f64,
    steps: Vec<PriceStep>,
}

/// The log return over the short rate is `drift` + `volatility` × the move of W. Both have their slopes in a shift of
/// the asset's volatility.
struct PriceStep {
    drift: f64,
    volatility: f64,
    drift_slope: f64,
    volatility_slope: f64,
}

/// ln Z = `loadings` · W + `drift` × t + `ln_jump` × the number of jumps.
struct LogDensity {
    loadings: Vec<f64>,
    drift: f64,
    ln_jump: f64,
}

/// By step, the number of jumps, and the sum of the times from each to the step's end.
#[derive(Clone, Copy, Default)]
struct Jumps {
    count: Lanes,
    time_left: Lanes,
}

pub fn layout(market: &Market, design: &Design, axes: &Axes) -> Outcome<Layout> {
    let curves = design.mix.iter().filter_map(|&(asset, _)| market.assets[asset].volatility_curve.as_ref());
    let mut layout =
        Layout::new(design, curves.flat_map(|curve| &curve.points).map(|point| point.0), axes.importances.clone());
    let intensity = market.drifts(design.horizon, Measure::Pricing)?.intensity;
    if intensity > 0.0 {
        let highest = intensity.max(market.drifts(design.horizon, Measure::RealWorld)?.intensity);
        layout.events = highest * design.horizon;
        if layout.events > MOST_EXPECTED_JUMPS {
            let detail = format!(
                "a projection would meet {:.0} jumps on average (the intensity under the pricing measure is \
                 {intensity:.4}); at most {MOST_EXPECTED_JUMPS} are supported",
                layout.events
            );
            return refuse("intensity", detail);
        }
        // A wait matters as far as it is likely to start within the horizon.
        let importance = |jump: usize| 0.1 / (1.0 + (jump as f64 / (1.0 + layout.events)).powi(8));
        layout.event_importances = (0..RANKED_JUMPS).map(importance).collect();
    }
    Ok(layout)
}

impl PriceStep {
    fn new(asset: &Asset, excess_return: f64, (start, end): (f64, f64)) -> Self {
        let length = end - start;
        let (volatility, volatility_slope) = match &asset.volatility_curve {
            None => (asset.volatility, 1.0),
            Some(curve) => {
                let volatility = ((curve.variance(end) - curve.variance(start)) / length).max(0.0).sqrt();
                (volatility, (curve.variance_slope(end) - curve.variance_slope(start)) / (2.0 * volatility * length))
            }
        };
        Self {
            drift: (excess_return - asset.dividend_yield - 0.5 * volatility * volatility) * length,
            volatility,
            drift_slope: -volatility * volatility_slope * length,
            volatility_slope,
        }
    }
}

impl Lognormal {
    pub fn new(market: &Market, measure: Measure, design: &Design, axes: &Axes, layout: &Layout) -> Outcome<Self> {
        let drifts = market.drifts(design.horizon, measure)?;
        let price = |&(index, _): &(usize, f64)| {
            let asset = &market.assets[index];
            Price {
                asset: index,
                loadings: axes.loadings(&axes.directions.assets[index]),
                ln_jump: asset.jump.ln_1p(),
                steps: layout.spans().map(|span| PriceStep::new(asset, drifts.excess_returns[index], span)).collect(),
            }
        };
        let assets: Vec<Price> = design.mix.iter().map(price).collect();
        let density = design.density.as_ref().map(|density| {
            let half_square = 0.5 * linear::dot(&density.price_of_risk, &density.price_of_risk);
            LogDensity {
                loadings: axes.loadings(&linear::scaled(&density.price_of_risk, -1.0)),
                // The scenarios' motions have no drift under their own measure, and W has none under the real one.
                drift: density.intensity_gap + if measure == Measure::Pricing { half_square } else { -half_square },
                ln_jump: density.ln_jump,
            }
        });
        // Bonds stay fairly priced if the savings account makes up for the jumps in rates that are expected.
        let (rate_jump, pricing_intensity) =
            (market.rate.jump(), market.drifts(design.horizon, Measure::Pricing)?.intensity);
        let compensation = |time: f64| pricing_intensity * time * (exprel(-rate_jump * time) - 1.0);
        let bond = axes.directions.bond.as_ref().map_or_else(Vec::new, |bond| axes.loadings(bond));
        // Where the forward volatility is 0, a path has no finite slope in the implied one.
        let is_smooth = assets.iter().flat_map(|price| &price.steps).all(|step| step.volatility_slope.abs() < 100.0);
        Ok(Self {
            times: layout.times.clone(),
            ends_period: (0..layout.times.len()).map(|step| layout.ends_period(step)).collect(),
            savings: Savings::new(&market.rate, layout, bond, drifts.bond_premium, compensation),
            assets,
            intensity: drifts.intensity,
            rate_jump,
            density,
            has_volatility_slopes: is_smooth && !market.prices_by_drifts(),
        })
    }

    /// It is empty in a market without jumps.
    #[inline(always)]
    fn jumps(&self, noise: &Noise) -> Vec<Jumps> {
        if self.intensity == 0.0 {
            return Vec::new();
        }
        let (times, mut jumps) = (&self.times[..noise.steps], vec![Jumps::default(); noise.steps]);
        let (mut arrival, mut steps) = (Lanes::ZERO, [0; LANES]);
        for jump in 0.. {
            arrival.add_times(-1.0 / self.intensity, &Lanes(kernels::ln(noise.event_uniform(jump).0)));
            for (lane, step) in steps.iter_mut().enumerate() {
                *step += times[*step..].iter().take_while(|&&end| end < arrival[lane]).count();
                if let Some(Jumps { count, time_left }) = jumps.get_mut(*step) {
                    count[lane] += 1.0;
                    time_left[lane] += times[*step] - arrival[lane];
                }
            }
            if steps.iter().all(|&step| step == times.len()) {
                break;
            }
        }
        jumps
    }
}

impl Generator for Lognormal {
    fn fill(&self, noise: &Noise, block: &mut Block) {
        fill(self, noise, block);
    }

    fn has_volatility_slopes(&self) -> bool {
        self.has_volatility_slopes
    }
}

vectorised! {
    fn fill(model: &Lognormal, noise: &Noise, block: &mut Block) {
        let jumps = model.jumps(noise);
        let [mut departure, mut ln_discount, mut jump_count] = [Lanes::ZERO; 3];
        let (mut date, mut start, mut starts_period) = (0, 0.0, true);
        for step in 0..noise.steps {
            let (mut interest, end) = (model.savings.interest(step, noise, &mut departure), model.times[step]);
            if let Some(jumps) = jumps.get(step) {
                interest.add_times(model.rate_jump * (end - start), &jump_count);
                interest.add_times(model.rate_jump, &jumps.time_left);
                jump_count.add_times(1.0, &jumps.count);
            }
            ln_discount.add_times(-1.0, &interest);
            for price in &model.assets {
                let (place, law, mut moved) = (block.place(date, price.asset), &price.steps[step], Lanes::ZERO);
                noise.add_move(step, &price.loadings, &mut moved);
                let mut ln_growth = Lanes::each(|lane| moved[lane].mul_add(law.volatility, interest[lane] + law.drift));
                if let Some(jumps) = jumps.get(step) {
                    ln_growth.add_times(price.ln_jump, &jumps.count);
                }
                block.add_step(place, ln_growth, starts_period, model.ends_period[step]);
                let slope = |lane: usize| moved[lane].mul_add(law.volatility_slope, law.drift_slope);
                block.add_volatility_slope(place, starts_period, slope);
            }
            (start, starts_period) = (end, model.ends_period[step]);
            if !starts_period {
                continue;
            }
            let is_certain = model.savings.is_certain() && model.rate_jump == 0.0;
            block.discounts[date] = if is_certain { Lanes::all(kernels::exp([ln_discount[0]])[0]) } else { ln_discount.exp() };
            if let Some(density) = &model.density {
                let mut ln_density = Lanes::each(|lane| density.drift * end + density.ln_jump * jump_count[lane]);
                for (path, &loading) in noise.motions.iter().zip(&density.loadings) {
                    ln_density.add_times(loading, &path[step + 1]);
                }
                (block.ln_densities[date], block.jump_counts[date]) = (ln_density, jump_count);
            }
            date += 1;
        }
    }
}
