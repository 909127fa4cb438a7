//! The objects that several routes share, and their conversion to the domain.
//!
//! Ranges on these types are enforced by [`super::schema`]. Conversions check what spans fields.

mod asset;
pub mod band;
pub mod behaviour;
pub mod contract;
pub mod criterion;
pub mod death_source;
pub mod experience;
pub mod figures;
pub mod files;
pub mod funding;
pub mod guarantee;
pub mod holdings;
pub mod life;
pub mod market;
pub mod mortality;
mod paths;
pub mod payments;
pub mod rate;
pub mod regimes;
pub mod riders;
pub mod risk;
mod sampling;
pub mod scalars;
pub mod stress;
mod variance;

pub use sampling::Sampling;

use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

use crate::notice::{self, Outcome, refuse};
use crate::numerics::sample;
use crate::valuation::longevity::Variance;

/// Something that was dropped, assumed or looks implausible.
#[derive(Serialize, ToSchema)]
pub struct Warning {
    /// A stable name for programs.
    pub code: &'static str,
    /// The warning in words.
    pub detail: String,
}

impl From<notice::Warning> for Warning {
    fn from(notice::Warning { code, detail }: notice::Warning) -> Self {
        Self { code, detail }
    }
}

/// A value whose absence is written as `null`.
#[derive(Clone, Copy, Deserialize)]
pub struct Nullable<T>(pub Option<T>);

impl<T: Serialize> Serialize for Nullable<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Some(value) => value.serialize(serializer),
            None => serde_json::value::RawValue::NULL.serialize(serializer),
        }
    }
}

pub fn require_length(field: &str, length: usize, wanted: usize, of_what: &str) -> Outcome<()> {
    if length == wanted {
        Ok(())
    } else {
        refuse(field, format!("has {length} items, but needs {wanted}: one for each {of_what}"))
    }
}

/// A simulated figure.
#[derive(Serialize, ToSchema)]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// Its standard error from sampling.
    standard_error: f64,
}

impl From<sample::Estimate> for Estimate {
    fn from(sample::Estimate { value, standard_error }: sample::Estimate) -> Self {
        Self { value, standard_error }
    }
}

/// A variance of today's value, in money squared, by its source.
#[derive(Serialize, ToSchema)]
pub struct VarianceSplit {
    /// The part from changes in mortality itself. It grows with the square of the lives, so no pool removes it.
    systematic: f64,
    /// The part from who happens to die. It grows in proportion to the lives.
    unsystematic: f64,
}

impl From<Variance> for VarianceSplit {
    fn from(Variance { systematic, unsystematic }: Variance) -> Self {
        Self { systematic, unsystematic }
    }
}
