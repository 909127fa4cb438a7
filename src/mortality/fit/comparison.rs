//! Scores a model on years that its fit has not seen.

use super::{Diagnostics, Experience, Fit, Method, Model, Window};
use crate::notice::{Outcome, Warnings, refuse};

/// The data, split in time.
pub struct Holdout {
    pub early: Experience,
    pub late: Experience,
}

pub struct Scored {
    pub fit: Fit,
    /// Both under Poisson's likelihood, so that all models compare.
    pub in_sample: Diagnostics,
    pub out_of_sample: Diagnostics,
}

impl Holdout {
    pub fn new(data: &Experience, held_out: usize) -> Outcome<Self> {
        let Some(last_fitted) =
            data.years.len().checked_sub(held_out + 1).map(|position| data.years[position].last_or_first())
        else {
            return refuse(
                "holdout_years",
                format!("is {held_out}, but the data has {} years and some must be left to fit", data.years.len()),
            );
        };
        let all_ages = Window { max_age: data.ages.last().map(|age| age.last_or_first()), ..Window::default() };
        // The caller has already warned about the range.
        let part = |window: Window| data.window(window, &mut Warnings::default());
        let (early, late) = (
            part(Window { last_year: Some(last_fitted), ..all_ages })?,
            part(Window { first_year: Some(last_fitted + 1), ..all_ages })?,
        );
        if !late.observed().any(|(.., cell)| cell.deaths > 0.0) {
            return refuse("holdout_years", "the years held out have no deaths to score against");
        }
        Ok(Self { early, late })
    }

    pub fn score(&self, model: Model, method: Method, warnings: &mut Warnings) -> Outcome<Scored> {
        let fit = super::fit(&self.early, model, method, warnings)?;
        let on = |data: &Experience| Diagnostics::new(data, &fit.estimate, fit.diagnostics.parameters, false);
        Ok(Scored { in_sample: on(&self.early), out_of_sample: on(&self.late), fit })
    }
}
