//! A row's dates, and the basis that its client follows.

use std::sync::Arc;

use jiff::civil::Date;

use super::wire::{BookAssumptions, BookPolicy};
use crate::formats::Place;
use crate::formats::input::Cell;
use crate::formats::input::date::Convention;
use crate::formats::mortality::{Sex, sex};
use crate::mortality::{Cohort, Life, Mortality};
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};
use crate::requests::bases::Bases;
use crate::requests::wire::life::cohort;
use crate::requests::wire::scalars::Year;

const DAYS_IN_A_YEAR: f64 = 365.25;

pub struct Lives {
    today: Option<Date>,
    cohort: Cohort,
    usual: Option<Arc<Mortality>>,
    /// For men and for women.
    by_sex: Option<[Arc<Mortality>; 2]>,
    bases: Arc<Bases>,
}

/// In years from today, or up to today.
pub struct Times {
    pub age: f64,
    pub term: Option<f64>,
    pub elapsed: Option<f64>,
}

fn date(text: &str) -> Outcome<Date> {
    let spelt = || Convention::default().read(&Cell::from_text(text), Place::of(""));
    let unclear = |_| {
        Refusal::new(
            "",
            format!("{} is no date, or could be two; write it as in 2026-12-31", Cell::from_text(text).quoted()),
        )
    };
    text.parse().or_else(|_| spelt()).map_err(unclear)
}

impl Lives {
    /// Refusals point into the assumptions.
    pub fn new(assumptions: &BookAssumptions, bases: Arc<Bases>) -> Outcome<Self> {
        let today = assumptions.valuation_date.as_deref().map(date).transpose().within("valuation_date")?;
        let year = assumptions.year.or(today.map(|today| Year(today.year().into())));
        let resolve = |basis: &crate::requests::wire::mortality::Mortality, field: &str| match basis
            .resolve(bases.names())
            .within(field)?
        {
            basis if basis.needs_year() && year.is_none() => {
                refuse("year", format!("is required, or valuation_date: {field} changes with the calendar year"))
            }
            basis => Ok(basis),
        };
        let usual = assumptions.mortality.as_ref().map(|basis| resolve(basis, "mortality")).transpose()?;
        let by_sex = match &assumptions.mortality_by_sex {
            Some(each) => {
                Some([resolve(&each.male, "mortality_by_sex/male")?, resolve(&each.female, "mortality_by_sex/female")?])
            }
            None => None,
        };
        Ok(Self { today, cohort: cohort(year, assumptions.closing), usual, by_sex, bases })
    }

    /// Refusals point at the row's fields, or into `assumptions`.
    pub fn times(&self, row: &BookPolicy) -> Outcome<Times> {
        let age = self.time(("age", row.age), ("birth_date", &row.birth_date), -130.0)?;
        let times = Times {
            age: age.ok_or_else(|| Refusal::new("age", "is required, or birth_date in its place"))?,
            term: self.time(("term", row.term), ("maturity_date", &row.maturity_date), 100.0)?,
            elapsed: self.time(("elapsed", row.elapsed.map(f64::from)), ("issue_date", &row.issue_date), -130.0)?,
        };
        // An age may be given in whole years.
        if times.elapsed.is_some_and(|elapsed| elapsed > times.age + 1.0) {
            let field = if row.issue_date.is_some() { "issue_date" } else { "elapsed" };
            return refuse(
                field,
                format!(
                    "is before the birth of a client aged {:.1}; times are in years, and dates need their years in full",
                    times.age
                ),
            );
        }
        Ok(times)
    }

    /// A time as given, or from its date. That may be `furthest` years from today, which is negative for the past.
    fn time(
        &self,
        (name, given): (&str, Option<f64>),
        (field, text): (&str, &Option<String>),
        furthest: f64,
    ) -> Outcome<Option<f64>> {
        let Some(text) = text else { return Ok(given) };
        if given.is_some() {
            return refuse(field, format!("takes the place of {name}; leave one blank, or list it in ignore_columns"));
        }
        let today = self
            .today
            .ok_or_else(|| Refusal::new("assumptions/valuation_date", format!("is required to count from {field}")))?;
        let date = date(text).within(field)?;
        let years = furthest.signum() * f64::from((date - today).get_days()) / DAYS_IN_A_YEAR;
        let fault = match years {
            _ if years > furthest.abs() => format!("more than {} years from", furthest.abs()),
            ..=0.0 if furthest > 0.0 => "not after".into(),
            ..0.0 => "after".into(),
            _ => return Ok(Some(years.abs())),
        };
        let hint = match date.year() {
            1950..1990 if furthest > 0.0 => ". A year of two digits means 1950 to 2049, so write it in full",
            2028..2050 if field == "birth_date" => ". A year of two digits means 1950 to 2049, so write it in full",
            _ if furthest > 0.0 && years <= 0.0 => ", so the policy is no longer in force",
            _ => "",
        };
        refuse(field, format!("is {date}, which is {fault} the valuation date {today}{hint}"))
    }

    /// Refusals point at the row's fields, or into `assumptions`.
    pub fn life(&self, row: &BookPolicy, age: f64, warnings: &mut Warnings) -> Outcome<Life> {
        let given = row.sex.as_deref().map(Cell::from_text).filter(|cell| !cell.is_missing());
        let mortality = match (&row.mortality, &self.by_sex, given, &self.usual) {
            (Some(name), ..) => self.bases.names().mortality(&name.0).within("mortality")?,
            (None, Some([male, female]), Some(given), usual) => match (sex(&given), usual) {
                (Some(Sex::Male), _) => male,
                (Some(Sex::Female), _) => female,
                (Some(Sex::Total), Some(usual)) => usual,
                _ => return refuse("sex", format!("is {}, but must be male or female, or M or F", given.quoted())),
            },
            (None, Some(_), None, None) => return refuse("sex", "is required, to choose from mortality_by_sex"),
            (None, by_sex, _, Some(usual)) => {
                if by_sex.is_some() {
                    warnings
                        .add("sex_missing", "The row has no sex, so it follows mortality and not mortality_by_sex.");
                }
                usual
            }
            (None, None, _, None) => {
                return refuse(
                    "assumptions/mortality",
                    "is required, or mortality_by_sex, unless each row names its basis",
                );
            }
        };
        Ok(Life { cohort: Cohort { age, duration: row.duration, ..self.cohort.clone() }, mortality: mortality.clone() })
    }
}
