//! Mortality that falls with time: at a steady rate, or by a published scale.

use super::SurvivalCurve;
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::quadrature;

/// Yearly relative falls in q.
#[derive(Debug, Clone)]
pub struct Scale {
    pub first_age: u32,
    /// The year of the first column. `None` for a scale that is the same in every year.
    pub first_year: Option<i32>,
    /// By age, then by year.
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
pub struct Improving {
    base: Box<dyn SurvivalCurve>,
    rate: f64,
    /// (time, [`Self::discounted_hazard`] from 0 to it) at the base's knots.
    so_far: Vec<(f64, f64)>,
}

impl Improving {
    pub fn new(base: Box<dyn SurvivalCurve>, rate: f64, reach: f64) -> Self {
        let mut curve = Self { base, rate, so_far: vec![(0.0, 0.0)] };
        let mut integral = 0.0;
        let end = reach.min(curve.base.horizon());
        for ends in quadrature::subdivided(&curve.base.knots(0.0, end), 2.0).windows(2) {
            if curve.cumulative_hazard(ends[0]) > 800.0 {
                break;
            }
            integral += curve.discounted_hazard(ends[0], ends[1]);
            curve.so_far.push((ends[1], integral));
        }
        curve
    }

    /// ∫ exp(−rate × s) × the base's hazard. Integrating by parts this way tames the infinite
    /// force at the end of a closed table.
    fn discounted_hazard(&self, from: f64, to: f64) -> f64 {
        quadrature::adaptive(
            |time| (-self.rate * time).exp() * self.base.cumulative_hazard(time),
            &[from, to],
            1e-13,
            0.0,
        )
    }
}

impl SurvivalCurve for Improving {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        let plain = self.base.cumulative_hazard(time);
        if !plain.is_finite() {
            return f64::INFINITY;
        }
        let (knot, integral) = self.so_far[self.so_far.partition_point(|&(knot, _)| knot <= time).max(1) - 1];
        let rest = if time > knot { self.discounted_hazard(knot, time) } else { 0.0 };
        (-self.rate * time).exp() * plain + self.rate * (integral + rest)
    }

    fn force(&self, time: f64) -> f64 {
        self.base.force(time) * (-self.rate * time).exp()
    }

    fn horizon(&self) -> f64 {
        let (last_knot, _) = self.so_far[self.so_far.len() - 1];
        if self.survival(last_knot) == 0.0 { f64::INFINITY } else { last_knot }
    }

    fn phase(&self) -> Option<f64> {
        self.base.phase()
    }
}
