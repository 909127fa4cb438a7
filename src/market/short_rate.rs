//! A market of bonds alone, seen from today or a later date, with its possible future states.
//!
//! The short rate is Gaussian, as in `rate.rs`, or follows the process of Cox, Ingersoll and Ross (1985):
//!
//! ```text
//! dr = a (mean level − r) dt + σ √r dW
//! ```
//!
//! Both are affine: a bond costs exp(A − B x), where x is the state of rates. For the second, x is r itself, and with
//! γ = √(a² + 2σ²), g = exp(γ τ) − 1 and τ years to run,
//!
//! ```text
//! B = 2 g / ((γ + a) g + 2γ),    A = (2 a × mean level / σ²) ln(2γ exp((γ + a) τ/2) / ((γ + a) g + 2γ))
//! ```

use super::Rate;
use super::rate::DiscountCurve;
use crate::notice::{Outcome, refuse};
use crate::numerics::exprel;
use crate::numerics::gauss_rule::{self, MOST_NORMAL_NODES, Rule};
use crate::numerics::riccati::Riccati;
use crate::numerics::square_root::SquareRoot;

/// Times count from the valuation date, and everything is under the pricing measure.
pub enum ShortRate {
    /// `surprise` is the short rate at the valuation date less the curve's forward rate for it.
    Gaussian {
        rate: Rate,
        elapsed: f64,
        surprise: f64,
    },
    Cir(SquareRoot),
}

/// A bond costs exp(`level` − `duration` × the state of rates).
#[derive(Clone, Copy)]
pub struct Bond {
    pub level: f64,
    pub duration: f64,
}

/// A date from which to price bonds.
pub struct Date {
    pub time: f64,
    ln_price: f64,
    variance: f64,
}

impl ShortRate {
    pub fn gaussian(rate: Rate) -> Self {
        Self::Gaussian { rate, elapsed: 0.0, surprise: 0.0 }
    }

    pub fn cir(start: f64, speed: f64, mean_level: f64, volatility: f64) -> Self {
        Self::Cir(SquareRoot {
            start,
            speed,
            inflow: 0.0,
            inflow_decay: 0.0,
            steady_inflow: speed * mean_level,
            volatility,
        })
    }

    /// The same market after `elapsed` years, when the short rate is `short_rate`.
    pub fn later(self, elapsed: f64, short_rate: Option<f64>) -> Outcome<Self> {
        let is_random = !matches!(&self, Self::Gaussian { rate, .. } if rate.risk.is_none());
        match (self, short_rate) {
            (_, Some(_)) if !is_random => {
                refuse("short_rate", "applies only to random rates; a flat rate or a curve already fixes it")
            }
            (_, None) if is_random && elapsed > 0.0 => {
                refuse("short_rate", "is required, because the rates are random")
            }
            (Self::Cir(_), Some(start)) if start < 0.0 => {
                refuse("short_rate", format!("is {start}, but a cir rate is never below 0"))
            }
            (Self::Cir(process), start) => {
                Ok(Self::Cir(SquareRoot { start: start.unwrap_or(process.start), ..process }))
            }
            (Self::Gaussian { rate, .. }, now) => Ok(Self::Gaussian {
                surprise: now.map_or(0.0, |now| now - rate.curve.forward_rate(elapsed)),
                rate,
                elapsed,
            }),
        }
    }

    pub fn mean_reversion(&self) -> f64 {
        match self {
            Self::Gaussian { rate, .. } => rate.motion().mean_reversion,
            Self::Cir(process) => process.speed,
        }
    }

    /// The times at which the forward rate jumps.
    pub fn knots(&self) -> Vec<f64> {
        match self {
            Self::Gaussian { rate: Rate { curve: DiscountCurve::Points(points), .. }, elapsed, .. } => {
                points.iter().map(|(time, _)| time - elapsed).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The duration −∂ ln(bond price) / ∂(short rate). Rates that are known in advance shift in parallel.
    pub fn duration(&self, term: f64) -> f64 {
        match self {
            Self::Gaussian { rate, .. } => rate.motion().duration(term),
            Self::Cir(process) => cir_bond(process, term).duration,
        }
    }

    pub fn ln_price(&self, term: f64) -> f64 {
        match self {
            Self::Gaussian { rate, elapsed, surprise } => {
                let duration = self.duration(term);
                rate.ln_bond_price(elapsed + term)
                    - rate.ln_bond_price(*elapsed)
                    - duration * (surprise + 0.5 * duration * self.variance(*elapsed))
            }
            Self::Cir(process) => {
                let bond = cir_bond(process, term);
                bond.level - bond.duration * process.start
            }
        }
    }

    /// The variance of a Gaussian short rate after `time` years.
    fn variance(&self, time: f64) -> f64 {
        let Self::Gaussian { rate, .. } = self else { return 0.0 };
        rate.motion().volatility.powi(2) * time * exprel(-2.0 * rate.motion().mean_reversion * time)
    }

    pub fn date(&self, time: f64) -> Date {
        Date { time, ln_price: self.ln_price(time), variance: self.variance(time) }
    }

    pub fn bond(&self, from: &Date, to: &Date) -> Bond {
        match self {
            Self::Gaussian { .. } => {
                let duration = self.duration(to.time - from.time);
                Bond { level: to.ln_price - from.ln_price - 0.5 * duration * duration * from.variance, duration }
            }
            Self::Cir(process) => cir_bond(process, to.time - from.time),
        }
    }

    /// For each of the rising `dates`, states whose weights carry the square of the discount
    /// factor, enough to average squared prices of bonds up to the last date; and the worst error.
    pub fn states(&self, dates: &[f64]) -> (Vec<Rule>, f64) {
        let steepness = |date: f64| 2.0 * self.duration(dates[dates.len() - 1] - date);
        let rules: Vec<(Rule, f64)> = match self {
            Self::Gaussian { rate, .. } => {
                let at = |&date: &f64| {
                    let (nodes, error) =
                        gauss_rule::nodes_needed(steepness(date), self.variance(date), 0.0, MOST_NORMAL_NODES);
                    let mass = (2.0 * self.ln_price(date) + rate.motion().volatility_integrals(date).1).exp();
                    let rule = gauss_rule::normal(
                        -0.5 * rate.motion().bond_volatility(date).powi(2),
                        self.variance(date),
                        nodes,
                    );
                    (rule.into_iter().map(|(state, probability)| (state, probability * mass)).collect(), error)
                };
                dates.iter().map(at).collect()
            }
            Self::Cir(process) => {
                let twice = |time: f64| 2.0 * time;
                let riccati = Riccati::new(*process, dates, 0.3, &twice);
                dates.iter().map(|&date| riccati.survivors(date, steepness(date), &twice)).collect()
            }
        };
        let error = rules.iter().map(|(_, error)| *error).fold(0.0, f64::max);
        (rules.into_iter().map(|(rule, _)| rule).collect(), error)
    }
}

/// The formulas for A and B above, rearranged so that they hold at zero volatility.
fn cir_bond(process: &SquareRoot, term: f64) -> Bond {
    let gamma = process.speed.hypot(std::f64::consts::SQRT_2 * process.volatility);
    if gamma == 0.0 {
        return Bond { level: 0.0, duration: term };
    }
    let plain = term * exprel(-gamma * term);
    let correction = -process.volatility.powi(2) * plain / (gamma + process.speed);
    let damping = if correction == 0.0 { 1.0 } else { correction.ln_1p() / correction };
    Bond {
        level: -2.0 * process.steady_inflow * (term - plain * damping) / (gamma + process.speed),
        duration: plain / (1.0 + correction),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::rate::{RateRisk, ShortRateMotion};
    use crate::numerics::assert_close;

    #[test]
    fn the_closed_cir_bond_is_the_riccati_solution() {
        for (speed, volatility) in [(0.2, 0.06), (0.2, 0.0), (0.0, 0.3), (5.0, 0.5)] {
            let model = ShortRate::cir(0.025, speed, 0.055, volatility);
            let ShortRate::Cir(process) = &model else { panic!("not cir") };
            let link = Riccati::new(*process, &[30.0], 0.06, &|time| time).link(17.3, &|time| time);
            assert_close(link.cumulative_hazard(0.025), -model.ln_price(17.3), 1e-9);
        }
    }

    #[test]
    fn vasicek_at_a_later_date_is_vasicek_from_that_short_rate() {
        let motion = ShortRateMotion { mean_reversion: 0.2, volatility: 0.02 };
        let risk = RateRisk { motion, risk_premium: 0.0, correlations: Vec::new(), jump: 0.0 };
        let from = |short_rate| {
            ShortRate::gaussian(Rate {
                curve: DiscountCurve::Vasicek { short_rate, mean_level: 0.05, motion },
                risk: Some(risk.clone()),
            })
        };
        assert_close(from(0.02).later(7.0, Some(0.06)).unwrap().ln_price(12.0), from(0.06).ln_price(12.0), 1e-13);
    }
}
