//! What a user may need to say about a file.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::formats::input::{self, date};
use crate::formats::mortality;

/// Whose figures to take. Required if the file has more than one sex.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sex {
    Female,
    Male,
    Total,
}

/// Needed only if nothing in the file shows whether 1,234 has a decimal or a thousands mark.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Needed only if nothing in the file shows whether 03/04/2020 is in April or in March.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl From<DecimalMark> for input::DecimalMark {
    fn from(mark: DecimalMark) -> Self {
        match mark {
            DecimalMark::Point => Self::Point,
            DecimalMark::Comma => Self::Comma,
        }
    }
}

impl From<DateOrder> for date::DateOrder {
    fn from(order: DateOrder) -> Self {
        match order {
            DateOrder::DayFirst => Self::DayFirst,
            DateOrder::MonthFirst => Self::MonthFirst,
        }
    }
}

pub fn choices(sex: Option<Sex>, decimal_mark: Option<DecimalMark>) -> mortality::Choices {
    let sex = sex.map(|sex| match sex {
        Sex::Female => mortality::Sex::Female,
        Sex::Male => mortality::Sex::Male,
        Sex::Total => mortality::Sex::Total,
    });
    mortality::Choices { sex, decimal_mark: decimal_mark.map(Into::into), ..Default::default() }
}
