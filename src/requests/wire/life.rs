//! Lives.

use serde::Deserialize;
use utoipa::ToSchema;

use super::mortality::Mortality;
use super::scalars::Year;
use crate::mortality::{self, Cohort};
use crate::notice::{Outcome, Within};
use crate::requests::context::Context;

/// A client.
#[derive(Deserialize, ToSchema)]
pub struct Life {
    /// Exact age today, in years.
    #[schema(minimum = 0, maximum = 130)]
    pub age: f64,
    /// The basis that the client's survival follows.
    pub mortality: Mortality,
    /// The calendar year today. Required for `lee_carter`, `cbd` and improvement scales.
    pub year: Option<Year>,
    /// Years since selection, for a table with select rates. The default is 0, with a warning.
    #[schema(minimum = 0, maximum = 130)]
    pub duration: Option<f64>,
    /// How to go on past the basis's oldest age. The default is to refuse.
    pub closing: Option<Closing>,
}

/// `kannisto` continues the logit of the death rate along its straight line through the last 15 ages,
/// and ends with certain death at age 130.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Closing {
    Kannisto,
}

impl Life {
    /// The life, with warnings of what is assumed over the next `years`.
    pub fn resolve(&self, years: f64, context: &mut Context) -> Outcome<mortality::Life> {
        let life = mortality::Life {
            cohort: Cohort { age: self.age, duration: self.duration, ..cohort(self.year, self.closing) },
            mortality: self.mortality.resolve(context.bases.names()).within("mortality")?,
        };
        life.warn(years, &mut context.warnings);
        self.mortality.warn_at_age(self.age, &mut context.warnings);
        Ok(life)
    }
}

/// A cohort whose age is yet to be set.
pub fn cohort(year: Option<Year>, closing: Option<Closing>) -> Cohort {
    Cohort {
        year: year.map(i32::from),
        closing: closing.map(|Closing::Kannisto| mortality::Closing::Kannisto),
        ..Cohort::default()
    }
}
