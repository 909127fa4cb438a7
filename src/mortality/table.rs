//! Life tables, with or without select rates.

use std::ops::Range;

use super::annual::Annual;
use super::{Cohort, Fractional};
use crate::notice::{Outcome, Reason, Refusal, Warnings, refuse};

#[derive(Debug, Clone)]
pub struct Table {
    pub first_age: u32,
    /// The ultimate rates.
    pub q: Vec<f64>,
    pub select: Option<Select>,
    pub fractional: Fractional,
}

#[derive(Debug, Clone)]
pub struct Select {
    pub first_age: u32,
    /// The rates by age at selection, then by whole years since. `None` is a cell that the table leaves blank.
    pub q: Vec<Vec<Option<f64>>>,
}

impl Table {
    pub fn ages(&self) -> Range<u32> {
        self.first_age..self.first_age + self.q.len() as u32
    }

    pub fn youngest_age(&self) -> u32 {
        self.select.as_ref().map_or(self.first_age, |select| select.first_age.min(self.first_age))
    }

    /// The select rates of the cohort, if the table has them, and its age at selection.
    fn select_row(&self, cohort: &Cohort) -> Option<(u32, &[Option<f64>])> {
        let select = self.select.as_ref()?;
        let selected_at = (cohort.age - cohort.duration.unwrap_or(0.0) + 1e-9).min(cohort.age) as u32;
        Some((selected_at, select.q.get(selected_at.checked_sub(select.first_age)? as usize)?))
    }

    pub(super) fn curve(&self, cohort: &Cohort, reach: f64) -> Outcome<Annual> {
        if let Some(duration) = cohort.duration.filter(|&duration| duration > cohort.age) {
            return refuse("duration", format!("is {duration}, which is more than the age, {}", cohort.age));
        }
        let row = self.select_row(cohort);
        let rate = |age: u32, step: i32| {
            let own_row = row.filter(|_| age == cohort.age as u32 + step as u32);
            let select = own_row.and_then(|(selected_at, row)| *row.get((age - selected_at) as usize)?);
            let ultimate = || self.q.get(age.checked_sub(self.first_age)? as usize).copied();
            select.or_else(ultimate).ok_or_else(|| {
                Refusal::new("age", format!("the table has no rate at age {age} for this life"))
                    .because(Reason::AgeNotCovered)
            })
        };
        Annual::follow(cohort, reach, self.youngest_age()..self.ages().end, self.fractional, rate)
    }

    pub(super) fn warn(&self, cohort: &Cohort, warnings: &mut Warnings) {
        let Some(select) = &self.select else { return };
        let period = select.q.iter().map(Vec::len).max().unwrap_or(0);
        let duration = cohort.duration.unwrap_or(0.0);
        let has_select_rate =
            self.select_row(cohort).is_some_and(|(_, row)| matches!(row.get(duration as usize), Some(Some(_))));
        if !has_select_rate && duration < period as f64 {
            warnings.add(
                "no_select_rates",
                "The table has no select rate for this age at selection and duration, so its ultimate rates stand in.",
            );
        } else if cohort.duration.is_none() {
            warnings.add(
                "duration_assumed",
                "The table has select rates and no duration is given, so the life is taken as newly selected.",
            );
        }
    }
}
