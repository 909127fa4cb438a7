//! Rates for ages past the oldest of a basis.

use std::ops::Range;

use super::OLDEST_AGE;
use super::projection::{central_rate, death_probability, logistic, logit};
use crate::notice::{Outcome, Reason, Within, refuse};

/// Enough to average out the noise of the last ages, and few enough to stay among the old.
const AGES_FITTED: u32 = 15;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Closing {
    /// The logit of the death rate continues as a straight line in age.
    Kannisto,
}

impl Closing {
    /// q at `age`, from the q that `rate` gives for the last of `ages`.
    pub fn rate(self, age: u32, ages: &Range<u32>, rate: impl Fn(u32) -> Outcome<f64>) -> Outcome<f64> {
        if age >= OLDEST_AGE {
            return Ok(1.0);
        }
        let mut points = Vec::new();
        for known in ages.end.saturating_sub(AGES_FITTED).max(ages.start)..ages.end {
            let height = logit(central_rate(rate(known)?));
            points.extend(height.is_finite().then_some((f64::from(known), height)));
        }
        let mean = |value: fn(&(f64, f64)) -> f64| points.iter().map(value).sum::<f64>() / points.len() as f64;
        let (centre, height) = (mean(|point| point.0), mean(|point| point.1));
        let moment =
            |value: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(x, y)| (x - centre) * value(x, y)).sum::<f64>();
        let slope = moment(&|_, y| y - height) / moment(&|x, _| x - centre);
        if points.len() < 3 || slope <= 0.0 {
            return refuse(
                "closing",
                format!(
                    "Kannisto's rule needs death rates under 1 that rise over the last ages of the basis, up to {}",
                    ages.end - 1
                ),
            )
            .because(Reason::NotClosable);
        }
        Ok(death_probability(logistic(height + slope * (f64::from(age) - centre))))
    }
}
