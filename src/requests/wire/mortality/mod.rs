//! Mortality bases. Users store these objects, so a field never changes its meaning.

mod adjusted;
mod law;
mod projected;
mod random;
mod table;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use adjusted::{Improved, ImprovementScale, Scaled};
pub use law::{Gompertz, Makeham};
pub use projected::{Cbd, JumpOff, LeeCarter};
pub use table::LifeTable;

use super::scalars::Coefficient;
use crate::mortality;
use crate::notice::{Outcome, Refusal, Warnings, refuse};
use crate::requests::names::Names;
use crate::requests::schema;

/// Each layer multiplies the work of the one beneath it.
const MOST_LAYERS: usize = 5;

/// The name of a basis from `GET /v1/mortality/bases`, or a model with its parameters.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Mortality {
    Named(BasisName),
    Model(MortalityModel),
}

/// The name of a built-in basis, or of one that the operator loaded.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(max_length = 255, examples("illustrative"))]
pub struct BasisName(pub String);

/// A mortality model with its parameters.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum MortalityModel {
    Gompertz(Gompertz),
    Makeham(Makeham),
    Table(LifeTable),
    LeeCarter(LeeCarter),
    Cbd(Cbd),
    Improved(Improved),
    Scaled(Scaled),
    Cir(random::CirMortality),
    BrownianGompertz(random::BrownianGompertz),
}

impl Mortality {
    pub fn resolve(&self, names: &Names) -> Outcome<Arc<mortality::Mortality>> {
        match self {
            Self::Named(BasisName(name)) => Ok(names.mortality(name)?.clone()),
            Self::Model(model) => model.resolve(names),
        }
    }

    pub fn warn_at_age(&self, age: f64, warnings: &mut Warnings) {
        if age < 13.0 && matches!(self, Self::Named(BasisName(name)) if name == "illustrative") {
            warnings.add(
                "age_outside_basis",
                "The Illustrative Life Table follows this law only from age 13; the law is used below that too.",
            );
        }
    }
}

impl MortalityModel {
    /// The model in `value`, or all that is wrong with it. Its `base` may be any [`Mortality`], so that is the
    /// schema to check it against.
    pub fn read(value: serde_json::Value) -> Result<Self, Vec<Refusal>> {
        match schema::read(value)? {
            Mortality::Model(model) => Ok(model),
            Mortality::Named(_) => Err(vec![Refusal::new("", "is a name, but must be an object")]),
        }
    }

    /// Whether a model that the service made would pass as input.
    pub fn recheck(&self) -> Outcome<()> {
        schema::recheck(&Mortality::Model(self.clone()))
    }

    pub fn resolve(&self, names: &Names) -> Outcome<Arc<mortality::Mortality>> {
        let resolved = match self {
            Self::Gompertz(law) => mortality::Mortality::Law(law.into()),
            Self::Makeham(law) => mortality::Mortality::Law(law.into()),
            Self::Table(table) => mortality::Mortality::Table(table.resolve()?),
            Self::LeeCarter(model) => mortality::Mortality::Projected(model.resolve()?),
            Self::Cbd(model) => mortality::Mortality::Projected(model.resolve()?),
            Self::Improved(improved) => improved.resolve(names)?,
            Self::Scaled(scaled) => scaled.resolve(names)?,
            Self::Cir(model) => model.resolve(names)?,
            Self::BrownianGompertz(model) => model.resolve(names)?,
        };
        if resolved.layers().count() > MOST_LAYERS {
            return refuse("base", format!("a basis may have at most {MOST_LAYERS} layers, counting the innermost"));
        }
        Ok(Arc::new(resolved))
    }
}

fn plain(coefficients: &[Coefficient]) -> Vec<f64> {
    super::scalars::converted(coefficients)
}
