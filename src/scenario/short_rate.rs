//! The savings account along a path, in exact steps of any length.
//!
//! Under the model of Hull and White (1990) the short rate is a trend, which reprices today's curve, plus a departure
//! x with dx = −a x dt − σ dW, where W lifts bond prices. Over a step of length Δ, the interest that x adds is
//!
//! ```text
//! ∫x dt = x D(Δ) − ∫ b(Δ − s) dW(s),      D(t) = (1 − exp(−a t))/a,   b(t) = σ D(t)
//! ```
//!
//! The last integral is normal: partly the step's move of W, and partly a variable of its own.

use super::noise::{Layout, Noise};
use crate::market::Rate;
use crate::numerics::lanes::Lanes;

pub struct Savings {
    steps: Vec<Step>,
    mean_reversion: f64,
    volatility: f64,
    /// The loadings of W on the scenarios' motions, and its drift under their measure.
    loadings: Vec<f64>,
    premium: f64,
}

struct Step {
    length: f64,
    /// The interest that the trend earns.
    trend: f64,
    duration: f64,
    /// The mean of b over the step, and the deviation of ∫ b dW given the move of W.
    mean_volatility: f64,
    own_deviation: f64,
}

impl Savings {
    /// `compensation` gives any further interest that the trend must have earned by a time, as for jumps in rates.
    pub fn new(
        rate: &Rate,
        layout: &Layout,
        loadings: Vec<f64>,
        premium: f64,
        compensation: impl Fn(f64) -> f64,
    ) -> Self {
        let motion = rate.motion();
        let earned =
            |time: f64| 0.5 * motion.volatility_integrals(time).1 + compensation(time) - rate.ln_bond_price(time);
        let step = |(start, end): (f64, f64)| {
            let length = end - start;
            let (first, second) = motion.volatility_integrals(length);
            Step {
                length,
                trend: earned(end) - earned(start),
                duration: motion.duration(length),
                mean_volatility: first / length,
                own_deviation: (second - first * first / length).max(0.0).sqrt(),
            }
        };
        let steps = layout.spans().map(step).collect();
        Self { steps, mean_reversion: motion.mean_reversion, volatility: motion.volatility, loadings, premium }
    }

    pub fn is_certain(&self) -> bool {
        self.volatility == 0.0
    }

    /// The interest earned over `step`, as a continuous return. `departure` is x, which starts at 0 and is moved on.
    #[inline(always)]
    pub fn interest(&self, step: usize, noise: &Noise, departure: &mut Lanes) -> Lanes {
        let Step { length, trend, duration, mean_volatility, own_deviation } = self.steps[step];
        if self.is_certain() {
            return Lanes::all(trend);
        }
        let (mut bond_move, own) = (Lanes::all(self.premium * length), noise.minor_normal(step));
        noise.add_move(step, &self.loadings, &mut bond_move);
        let added = Lanes::each(|lane| {
            departure[lane] * duration - mean_volatility * bond_move[lane] - own_deviation * own[lane]
        });
        *departure =
            Lanes::each(|lane| departure[lane] - self.mean_reversion * added[lane] - self.volatility * bond_move[lane]);
        Lanes::each(|lane| trend + added[lane])
    }
}
