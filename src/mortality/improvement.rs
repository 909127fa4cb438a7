//! Mortality that falls with time: at a steady rate, or by a published scale.

use super::SurvivalCurve;
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::antiderivative::Antiderivative;
use crate::numerics::quadrature;

/// Yearly relative falls in q.
#[derive(Debug, Clone)]
pub struct Scale {
    pub first_age: u32,
    /// The year of the first column. `None` for a scale that is the same in every year.
    pub first_year: Option<i32>,
    /// The yearly improvements by age, then by year.
    pub rates: Vec<Vec<f64>>,
}

impl Scale {
    pub fn warn_if_worsening(&self, warnings: &mut Warnings) {
        if self.rates.iter().flatten().sum::<f64>() < 0.0 {
            let detail = "This scale is negative on the whole, so it makes mortality rise. Some publishers write improvement as a negative number; if so, reverse its signs.";
            warnings.add("scale_worsens_mortality", detail);
        }
    }

    /// q in `year` over q in `base_year`. Ages beyond either end take the nearest age's
    /// improvement, and years after the last take the last year's.
    pub(super) fn factor(&self, age: u32, base_year: i32, year: i32) -> Outcome<f64> {
        let row = &self.rates[(age.saturating_sub(self.first_age) as usize).min(self.rates.len() - 1)];
        let (from, to) = (base_year.min(year) + 1, base_year.max(year));
        let first_year = self.first_year.unwrap_or(from);
        if from < first_year && from <= to {
            let field = if year < base_year { "year" } else { "mortality" };
            return refuse(
                field,
                format!(
                    "going from {base_year} to {year} needs the improvement of {from}, but the scale starts in {first_year}"
                ),
            );
        }
        let last_year = first_year + row.len() as i32 - 1;
        let listed: f64 = (from..=to.min(last_year)).map(|year| 1.0 - row[(year - first_year) as usize]).product();
        let factor = listed * (1.0 - row[row.len() - 1]).powi((to - last_year.max(from - 1)).max(0));
        Ok(if year < base_year { factor.recip() } else { factor })
    }

    pub(super) fn warn(&self, age: f64, years: f64, warnings: &mut Warnings) {
        self.warn_if_worsening(warnings);
        let end = self.first_age + self.rates.len() as u32;
        let improves = |row: Option<&Vec<f64>>| row.is_some_and(|row| row.iter().any(|&rate| rate != 0.0));
        if age < f64::from(self.first_age) && improves(self.rates.first())
            || age + years > f64::from(end) && improves(self.rates.last())
        {
            let detail = format!(
                "The scale covers ages {} to {}. Other ages take the improvement of the nearest.",
                self.first_age,
                end - 1
            );
            warnings.add("scale_extended", detail);
        }
    }
}

/// The base's force times exp(−rate × time).
///
/// With Λ the base's cumulative hazard, integrating by parts gives this curve's as
/// exp(−rate × t) Λ(t) + rate × ∫₀ᵗ exp(−rate × s) Λ(s) ds, which stays integrable where the force becomes
/// infinite at the end of a closed table. The integral is tabulated, so that each reading asks the base
/// once, however deeply bases are nested.
pub struct Improving {
    base: Box<dyn SurvivalCurve>,
    rate: f64,
    integral: Antiderivative,
}

impl Improving {
    pub fn new(base: Box<dyn SurvivalCurve>, rate: f64, reach: f64) -> Self {
        let knots = quadrature::subdivided(&base.knots(0.0, reach.min(base.horizon())), 2.0);
        let mut curve = Self { base, rate, integral: Antiderivative::default() };
        for ends in knots.windows(2) {
            if curve.cumulative_hazard(ends[0]) > 800.0 {
                break;
            }
            curve.integral.extend(ends[1], |time| (-rate * time).exp() * curve.base.cumulative_hazard(time), 1e-13);
        }
        curve
    }
}

impl SurvivalCurve for Improving {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        let plain = self.base.cumulative_hazard(time);
        if !plain.is_finite() {
            return f64::INFINITY;
        }
        // The table ends at the reach or where nobody is left. Past that, the improvement stands still.
        let time = time.min(self.integral.end());
        ((-self.rate * time).exp() * plain + self.rate * self.integral.up_to(time)).max(0.0)
    }

    fn force(&self, time: f64) -> f64 {
        self.base.force(time) * (-self.rate * time).exp()
    }

    fn horizon(&self) -> f64 {
        let end = self.integral.end();
        if self.survival(end) == 0.0 { f64::INFINITY } else { end }
    }

    fn phase(&self) -> Option<f64> {
        self.base.phase()
    }
}
