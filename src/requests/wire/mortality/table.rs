//! Life tables.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::mortality::{self, table};
use crate::notice::{Outcome, refuse};
use crate::requests::wire::Nullable;
use crate::requests::wire::scalars::{Age, Probability, converted};

/// A death probability for each year of age. A term may run past its end only if the last q is 1.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct LifeTable {
    /// The age of the first q.
    first_age: Age,
    /// The probability of dying within a year, at each age. With `select`, the ultimate rates.
    #[schema(min_items = 1, max_items = 200)]
    q: Vec<Probability>,
    /// Rates for the first years after underwriting.
    #[serde(skip_serializing_if = "Option::is_none")]
    select: Option<SelectRates>,
    /// How deaths fall within a year of age.
    #[serde(skip_serializing_if = "Option::is_none")]
    fractional: Option<Fractional>,
}

/// Select rates. Where there is none, the ultimate rate of the attained age applies.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct SelectRates {
    /// The age at selection of the first row.
    first_age: Age,
    /// A row for each age at selection, with q for 0, 1, 2, … whole years since. `null` is a blank cell.
    #[schema(value_type = Vec<Vec<Option<Probability>>>, min_items = 1, max_items = 131)]
    q: Vec<Vec<Nullable<f64>>>,
}

/// `uniform` (the default) spreads deaths evenly over the year; `constant_force` keeps the force level.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Fractional {
    Uniform,
    ConstantForce,
}

impl LifeTable {
    pub(super) fn resolve(&self) -> Outcome<mortality::Table> {
        let select = |select: &SelectRates| table::Select {
            first_age: select.first_age.0,
            q: select.q.iter().map(|row| row.iter().map(|cell| cell.0).collect()).collect(),
        };
        if let Some(row) = self.select.iter().flat_map(|select| &select.q).position(|row| row.len() > 200) {
            return refuse(format!("select/q/{row}"), "has more than 200 years of select rates");
        }
        let fractional = match self.fractional {
            None | Some(Fractional::Uniform) => mortality::Fractional::Uniform,
            Some(Fractional::ConstantForce) => mortality::Fractional::ConstantForce,
        };
        Ok(mortality::Table {
            first_age: self.first_age.0,
            q: converted(&self.q),
            select: self.select.as_ref().map(select),
            fractional,
        })
    }
}

impl From<&mortality::Table> for LifeTable {
    fn from(table: &mortality::Table) -> Self {
        let select = |select: &table::Select| SelectRates {
            first_age: Age(select.first_age),
            q: select.q.iter().map(|row| row.iter().copied().map(Nullable).collect()).collect(),
        };
        let fractional =
            (table.fractional == mortality::Fractional::ConstantForce).then_some(Fractional::ConstantForce);
        Self {
            first_age: Age(table.first_age),
            q: converted(&table.q),
            select: table.select.as_ref().map(select),
            fractional,
        }
    }
}
