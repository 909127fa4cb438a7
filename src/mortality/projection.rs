//! Lee-Carter and Cairns-Blake-Dowd: a predictor that is linear in one or two period indices,
//! which continue as a random walk with drift.

use std::ops::Range;

use smallvec::SmallVec;

use super::annual::Annual;
use super::{Cohort, Fractional};
use crate::notice::{Outcome, refuse};

/// A value for each period index.
pub type Indices = SmallVec<[f64; 2]>;

/// What the predictor is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    /// ln m, for Lee-Carter.
    LogRate,
    /// logit q, for CBD.
    LogitProbability,
}

#[derive(Debug, Clone)]
pub struct Factor {
    pub by_age: Vec<f64>,
    pub by_year: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Projection {
    pub link: Link,
    pub first_age: u32,
    pub first_year: i32,
    pub level: Vec<f64>,
    pub factors: Vec<Factor>,
    /// Central death rates of the last fitted year, if the forecast starts from these and not the fit.
    pub jump_off: Option<Vec<f64>>,
}

pub fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

pub fn logistic(predictor: f64) -> f64 {
    1.0 / (1.0 + (-predictor).exp())
}

/// q from the central rate m, with deaths spread evenly over the year.
pub fn death_probability(central_rate: f64) -> f64 {
    (2.0 * central_rate / (2.0 + central_rate)).min(1.0)
}

pub fn central_rate(death_probability: f64) -> f64 {
    2.0 * death_probability / (2.0 - death_probability)
}

impl Link {
    pub fn death_probability(self, predictor: f64) -> f64 {
        match self {
            Self::LogRate => death_probability(predictor.exp()),
            Self::LogitProbability => logistic(predictor),
        }
    }

    pub fn central_rate(self, predictor: f64) -> f64 {
        match self {
            Self::LogRate => predictor.exp(),
            Self::LogitProbability => central_rate(logistic(predictor)),
        }
    }

    fn predictor(self, central_rate: f64) -> f64 {
        match self {
            Self::LogRate => central_rate.ln(),
            Self::LogitProbability => logit(death_probability(central_rate)),
        }
    }
}

impl Projection {
    pub fn lee_carter(first_age: u32, first_year: i32, ax: Vec<f64>, bx: Vec<f64>, kt: Vec<f64>) -> Self {
        Self {
            link: Link::LogRate,
            first_age,
            first_year,
            level: ax,
            factors: vec![Factor { by_age: bx, by_year: kt }],
            jump_off: None,
        }
    }

    pub fn cbd(ages: Range<u32>, mean_age: f64, first_year: i32, k1: Vec<f64>, k2: Vec<f64>) -> Self {
        let slope = Factor { by_age: ages.clone().map(|age| f64::from(age) - mean_age).collect(), by_year: k2 };
        let factors = vec![Factor { by_age: vec![1.0; ages.len()], by_year: k1 }, slope];
        Self {
            link: Link::LogitProbability,
            first_age: ages.start,
            first_year,
            level: vec![0.0; ages.len()],
            factors,
            jump_off: None,
        }
    }

    pub fn ages(&self) -> Range<u32> {
        self.first_age..self.first_age + self.level.len() as u32
    }

    /// The number of year-on-year changes in the fitted indices.
    pub fn steps(&self) -> usize {
        self.factors[0].by_year.len() - 1
    }

    pub fn last_year(&self) -> i32 {
        self.first_year + self.steps() as i32
    }

    pub fn drifts(&self) -> Indices {
        self.factors
            .iter()
            .map(|factor| (factor.by_year[self.steps()] - factor.by_year[0]) / self.steps() as f64)
            .collect()
    }

    /// Each index's yearly step as loadings on independent shocks: the Cholesky factor of the
    /// steps' sample covariance. Needs two steps or more.
    pub fn step_loadings(&self) -> Vec<Indices> {
        let drifts = self.drifts();
        let surprises = |index: usize| {
            self.factors[index].by_year.windows(2).map(|pair| pair[1] - pair[0] - drifts[index]).collect::<Vec<_>>()
        };
        let covariance =
            |a: usize, b: usize| crate::numerics::linear::dot(&surprises(a), &surprises(b)) / (self.steps() - 1) as f64;
        let first = covariance(0, 0).sqrt();
        if self.factors.len() == 1 {
            return vec![Indices::from_slice(&[first])];
        }
        let shared = if first > 0.0 { covariance(0, 1) / first } else { 0.0 };
        vec![
            Indices::from_slice(&[first, 0.0]),
            Indices::from_slice(&[shared, (covariance(1, 1) - shared * shared).max(0.0).sqrt()]),
        ]
    }

    /// The indices in `year`, which is not before the first. `shocks` has one standard normal per
    /// index for the error in the drift, then as many for each future year; missing ones are 0.
    pub fn index(&self, year: i32, shocks: &[f64], loadings: &[Indices]) -> Indices {
        let ahead = year - self.last_year();
        if ahead <= 0 {
            return self.factors.iter().map(|factor| factor.by_year[(year - self.first_year) as usize]).collect();
        }
        let mut indices: Indices = self
            .factors
            .iter()
            .zip(self.drifts())
            .map(|(factor, drift)| factor.by_year[self.steps()] + drift * f64::from(ahead))
            .collect();
        for (position, shocks) in shocks.chunks(self.factors.len()).take(ahead as usize + 1).enumerate() {
            let times = if position == 0 { f64::from(ahead) / (self.steps() as f64).sqrt() } else { 1.0 };
            for (index, loading) in indices.iter_mut().zip(loadings) {
                *index += times * crate::numerics::linear::dot(loading, shocks);
            }
        }
        indices
    }

    /// ln m or logit q at `age` in `year`, when the indices are `indices`.
    pub fn predictor(&self, age: u32, year: i32, indices: &[f64]) -> f64 {
        let row = (age - self.first_age) as usize;
        let terms = self.factors.iter().zip(indices);
        match self.jump_off.as_ref().filter(|_| year >= self.last_year()) {
            Some(rates) => {
                self.link.predictor(rates[row])
                    + terms
                        .map(|(factor, index)| factor.by_age[row] * (index - factor.by_year[self.steps()]))
                        .sum::<f64>()
            }
            None => self.level[row] + terms.map(|(factor, index)| factor.by_age[row] * index).sum::<f64>(),
        }
    }

    pub(super) fn curve(&self, cohort: &Cohort, reach: f64) -> Outcome<Annual> {
        let today = cohort.calendar_year()?;
        if today < self.first_year {
            return refuse("year", format!("is {today}, but the basis starts in {}", self.first_year));
        }
        let loadings = if cohort.shocks.is_empty() { Vec::new() } else { self.step_loadings() };
        let rate = |age: u32, step: i32| {
            let indices = self.index(today + step, &cohort.shocks, &loadings);
            Ok(self.link.death_probability(self.predictor(age, today + step, &indices)))
        };
        Annual::follow(cohort, reach, self.ages(), Fractional::Uniform, rate)
    }
}
