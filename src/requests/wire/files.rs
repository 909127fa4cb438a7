//! What a user may need to say about a file, and what an answer says about it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use crate::formats::input::{self, date};
use crate::formats::mortality;
use crate::formats::sources::Sources;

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

/// Our name for each column, with the file's header for it or its letter.
#[derive(Clone, Default, Deserialize)]
pub struct Columns(BTreeMap<String, String>);

impl PartialSchema for Columns {
    fn schema() -> RefOr<Schema> {
        let about = "Our name for each column, with the file's header for it or its letter: \
                     `{\"age\": \"Věk\", \"q\": \"C\"}`. Letters may name several columns, as in `B:F` or `B,D`. \
                     In a form, as JSON.";
        ObjectBuilder::new()
            .description(Some(about))
            .additional_properties(Some(ObjectBuilder::new().schema_type(Type::String).max_length(Some(300))))
            .max_properties(Some(200))
            .into()
    }
}

impl ToSchema for Columns {}

/// Rows of a file that the answer rests on.
#[derive(Serialize, ToSchema)]
pub struct Source {
    /// The file's name.
    file: String,
    /// Only for a workbook.
    #[serde(skip_serializing_if = "Option::is_none")]
    sheet: Option<String>,
    /// The first row or line that was used, from 1.
    first_row: usize,
    /// The last row or line that was used.
    last_row: usize,
    /// What was read, with the letters of its columns. Empty for XML.
    columns: BTreeMap<String, String>,
}

pub fn sources(sources: &Sources) -> Vec<Source> {
    let written = |source: &crate::formats::sources::Source| Source {
        file: source.file.clone(),
        sheet: source.sheet.clone(),
        first_row: *source.rows.start(),
        last_row: *source.rows.end(),
        columns: source.columns().map(|(name, letters)| (name.to_owned(), letters)).collect(),
    };
    sources.iter().map(written).collect()
}

impl From<Columns> for input::Mapping {
    fn from(columns: Columns) -> Self {
        columns.0.into_iter().collect()
    }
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

impl From<Sex> for mortality::Sex {
    fn from(sex: Sex) -> Self {
        match sex {
            Sex::Female => Self::Female,
            Sex::Male => Self::Male,
            Sex::Total => Self::Total,
        }
    }
}
