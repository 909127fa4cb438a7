//! Bases made from another basis.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{BasisName, Mortality};
use crate::mortality::{self, Scale};
use crate::notice::{Outcome, Within, refuse};
use crate::requests::names::Names;
use crate::requests::wire::scalars::{Age, Improvement, Year, converted};

/// A base that improves, by either `rate`, or `scale` with `base_year`.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Improved {
    /// The basis before improvement.
    #[schema(no_recursion)]
    base: Box<Mortality>,
    /// The force of mortality falls at this continuous rate a year, from today.
    #[schema(minimum = -0.2, maximum = 0.2)]
    #[serde(skip_serializing_if = "Option::is_none")]
    rate: Option<f64>,
    /// Each q is multiplied by 1 − improvement for every year after `base_year`. A life needs `year`.
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<ScaleChoice>,
    /// The calendar year that the base's rates describe.
    #[serde(skip_serializing_if = "Option::is_none")]
    base_year: Option<Year>,
}

/// The name of a scale that the operator loaded, or a scale.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum ScaleChoice {
    Named(BasisName),
    Given(ImprovementScale),
}

/// Improvements by age (`rates`), or by age and year (`rates_by_year` with `first_year`). Ages beyond
/// either end take the nearest age's, and years after the last take the last year's.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct ImprovementScale {
    /// The age of the first rate or row.
    first_age: Age,
    /// One for each age, the same in every year.
    #[schema(min_items = 1, max_items = 200)]
    #[serde(skip_serializing_if = "Option::is_none")]
    rates: Option<Vec<Improvement>>,
    /// The year of the first column, whose improvement takes q from the year before to this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    first_year: Option<Year>,
    /// A row for each age, with a column for each year.
    #[schema(min_items = 1, max_items = 200)]
    #[serde(skip_serializing_if = "Option::is_none")]
    rates_by_year: Option<Vec<Vec<Improvement>>>,
}

/// A base with every q multiplied and capped at 1, for a rating or a stress.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Scaled {
    /// The basis before scaling.
    #[schema(no_recursion)]
    base: Box<Mortality>,
    /// 1.5 is a rating of 150%.
    #[schema(minimum = 0, maximum = 20)]
    multiplier: f64,
}

impl Improved {
    pub(super) fn resolve(&self, names: &Names) -> Outcome<mortality::Mortality> {
        let base = self.base.resolve(names).within("base")?;
        match (self.rate, &self.scale, self.base_year) {
            (Some(rate), None, None) => Ok(mortality::Mortality::improving(base, rate)),
            (Some(_), None, Some(_)) => refuse("base_year", "applies only with scale; rate counts from today"),
            (None, Some(scale), Some(Year(base_year))) => {
                Ok(mortality::Mortality::Generational { base, scale: scale.resolve(names).within("scale")?, base_year })
            }
            (None, Some(_), None) => {
                refuse("base_year", "is required with scale: the year that the base's rates describe")
            }
            _ => refuse("", "needs exactly one of rate and scale"),
        }
    }
}

impl Scaled {
    pub(super) fn resolve(&self, names: &Names) -> Outcome<mortality::Mortality> {
        Ok(mortality::Mortality::Scaled { base: self.base.resolve(names).within("base")?, multiplier: self.multiplier })
    }
}

impl ScaleChoice {
    fn resolve(&self, names: &Names) -> Outcome<Scale> {
        match self {
            Self::Named(BasisName(name)) => names.scale(name).cloned(),
            Self::Given(scale) => scale.resolve(),
        }
    }
}

impl ImprovementScale {
    pub fn resolve(&self) -> Outcome<Scale> {
        let rates: Vec<Vec<f64>> = match (&self.rates, &self.rates_by_year, self.first_year) {
            (Some(rates), None, None) => rates.iter().map(|rate| vec![rate.0]).collect(),
            (None, Some(rows), Some(_)) => rows.iter().map(|row| converted(row)).collect(),
            _ => return refuse("", "needs either rates, or rates_by_year with first_year"),
        };
        if let Some(row) = rates.iter().position(|row| row.len() != rates[0].len() || !(1..=500).contains(&row.len())) {
            return refuse(
                format!("rates_by_year/{row}"),
                format!("has {} items, but all rows need the same number, from 1 to 500", rates[row].len()),
            );
        }
        Ok(Scale { first_age: self.first_age.0, first_year: self.first_year.map(i32::from), rates })
    }
}

impl From<&Scale> for ImprovementScale {
    fn from(scale: &Scale) -> Self {
        let by_year = scale.first_year.is_some();
        Self {
            first_age: Age(scale.first_age),
            rates: (!by_year).then(|| scale.rates.iter().map(|row| Improvement(row[0])).collect()),
            first_year: scale.first_year.map(Year),
            rates_by_year: by_year.then(|| scale.rates.iter().map(|row| converted(row)).collect()),
        }
    }
}
