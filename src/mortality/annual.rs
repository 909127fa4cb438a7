//! The curve of a life whose mortality is one death probability q for each year of age.

use std::ops::Range;

use super::{Cohort, Mortality, OLDEST_AGE, SurvivalCurve};
use crate::notice::{Outcome, Reason, Within, refuse};

/// How deaths fall within a year of age.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fractional {
    Uniform,
    ConstantForce,
}

enum Shape {
    Rule(Fractional),
    /// In proportion to the force of a `base` that starts at the same whole age. Its cumulative hazard at each
    /// birthday is kept, so that each reading asks it once, however deeply bases are nested.
    Like {
        base: Box<dyn SurvivalCurve>,
        at_birthdays: Vec<f64>,
    },
}

pub struct Annual {
    /// The probability of dying in each year of age, from the last birthday on.
    q: Vec<f64>,
    /// The cumulative hazard from the last birthday to the start of each year.
    cumulative_hazards: Vec<f64>,
    since_birthday: f64,
    /// The cumulative hazard from the last birthday to today.
    hazard_so_far: f64,
    shape: Shape,
}

impl Annual {
    /// Follows `cohort` through a basis with rates for `ages`. `rate` takes an age and the whole
    /// years from today; a closing rule also asks it about ages other than the life's own.
    pub fn follow(
        cohort: &Cohort,
        reach: f64,
        ages: Range<u32>,
        rule: Fractional,
        rate: impl Fn(u32, i32) -> Outcome<f64>,
    ) -> Outcome<Self> {
        let first = cohort.age as u32;
        let end = if cohort.closing.is_some() { ages.end.max(OLDEST_AGE + 1) } else { ages.end };
        if first < ages.start || first >= end {
            return refuse(
                "age",
                format!("is {}, but the basis has rates for ages {} to {} only", cohort.age, ages.start, ages.end - 1),
            )
            .because(Reason::AgeNotCovered);
        }
        let mut q = Vec::with_capacity(reach.min(130.0) as usize + 2);
        for (age, step) in (first..end).zip(0..years_needed(cohort, reach)) {
            q.push(match cohort.closing {
                Some(closing) if age >= ages.end => closing.rate(age, &ages, |age| rate(age, step))?,
                _ => rate(age, step)?,
            });
            if q.last() == Some(&1.0) {
                break;
            }
        }
        Self::new(q, cohort, Shape::Rule(rule))
    }

    fn new(q: Vec<f64>, cohort: &Cohort, shape: Shape) -> Outcome<Self> {
        let mut cumulative_hazards = Vec::with_capacity(q.len() + 1);
        cumulative_hazards.push(0.0);
        for (year, q) in q.iter().enumerate() {
            cumulative_hazards.push(cumulative_hazards[year] - (-q).ln_1p());
        }
        let mut curve = Self { q, cumulative_hazards, since_birthday: cohort.age.fract(), hazard_so_far: 0.0, shape };
        curve.hazard_so_far = curve.since_last_birthday(curve.since_birthday);
        if curve.hazard_so_far.is_finite() {
            Ok(curve)
        } else {
            refuse(
                "age",
                format!("is {}, but under this basis nobody lives past age {}", cohort.age, cohort.age.floor()),
            )
            .because(Reason::AgeNotCovered)
        }
    }

    /// The year of age and the part of it that has passed. The end of the rates is in the last year.
    fn locate(&self, time: f64) -> (usize, f64) {
        // A term that ends on a birthday must not slip into the next year by rounding.
        let time = if (time - time.round()).abs() < 1e-12 { time.round() } else { time };
        let year = (time as usize).min(self.q.len() - 1);
        (year, (time - year as f64).min(1.0))
    }

    fn hazard_in(&self, year: usize) -> f64 {
        self.cumulative_hazards[year + 1] - self.cumulative_hazards[year]
    }

    /// If this year follows a base: that base, its cumulative hazard at the start, and the multiple of its force.
    fn base_in(&self, year: usize) -> Option<(&dyn SurvivalCurve, f64, f64)> {
        let Shape::Like { base, at_birthdays } = &self.shape else { return None };
        let multiple = self.hazard_in(year) / (at_birthdays[year + 1] - at_birthdays[year]);
        (multiple > 0.0 && multiple.is_finite()).then(|| (&**base, at_birthdays[year], multiple))
    }

    fn since_last_birthday(&self, time: f64) -> f64 {
        let (year, part) = self.locate(time);
        self.cumulative_hazards[year]
            + match (self.base_in(year), &self.shape) {
                _ if part <= 0.0 => 0.0,
                (Some((base, at_start, multiple)), _) => {
                    multiple * (base.cumulative_hazard(year as f64 + part) - at_start)
                }
                (None, Shape::Rule(Fractional::ConstantForce)) => part * self.hazard_in(year),
                (None, _) => -(-self.q[year] * part).ln_1p(),
            }
    }
}

impl SurvivalCurve for Annual {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        self.since_last_birthday(self.since_birthday + time) - self.hazard_so_far
    }

    fn force(&self, time: f64) -> f64 {
        let (year, part) = self.locate(self.since_birthday + time);
        match (self.base_in(year), &self.shape) {
            (Some((base, _, multiple)), _) => multiple * base.force(year as f64 + part),
            (None, Shape::Rule(Fractional::ConstantForce)) => self.hazard_in(year),
            (None, _) => self.q[year] / (1.0 - self.q[year] * part),
        }
    }

    fn horizon(&self) -> f64 {
        if self.q.last() == Some(&1.0) { f64::INFINITY } else { self.q.len() as f64 - self.since_birthday }
    }

    fn phase(&self) -> Option<f64> {
        Some(self.since_birthday)
    }
}

fn years_needed(cohort: &Cohort, reach: f64) -> i32 {
    ((cohort.age.fract() + reach - 1e-12).ceil() as i32).max(1)
}

/// The base with each year's q times `factor`(age, whole years from today), capped at 1.
pub fn rerated(
    base: &Mortality,
    cohort: &Cohort,
    reach: f64,
    factor: impl Fn(u32, i32) -> Outcome<f64>,
) -> Outcome<Annual> {
    let years = years_needed(cohort, reach);
    let plain = base.curve(&cohort.aged(cohort.age.floor()), years.into())?;
    let (mut q, mut at_birthdays, horizon) = (Vec::new(), vec![0f64], plain.horizon());
    for step in (0..years).take_while(|&step| f64::from(step) + 1.0 <= horizon) {
        let (before, after) = (at_birthdays[q.len()], plain.cumulative_hazard(f64::from(step) + 1.0));
        at_birthdays.push(after);
        // A basis that nobody outlives stays so, one year later if its last q was lowered.
        q.push(if before.is_finite() {
            (-(before - after).exp_m1() * factor(cohort.age as u32 + step as u32, step)?).min(1.0)
        } else {
            1.0
        });
        if q.last() == Some(&1.0) {
            break;
        }
    }
    Annual::new(q, cohort, base.fractional().map_or(Shape::Like { base: plain, at_birthdays }, Shape::Rule))
}
