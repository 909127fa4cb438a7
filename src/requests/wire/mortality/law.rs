//! Laws of mortality.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::mortality;

/// The force of mortality at age x is b·cˣ.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Gompertz {
    /// The force at age 0, a year.
    #[schema(minimum = 0, maximum = 100)]
    pub b: f64,
    /// Its growth factor for each year of age. 1 is a constant force.
    #[schema(minimum = 0.001, maximum = 5)]
    pub c: f64,
}

/// The force of mortality at age x is a + b·cˣ.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Makeham {
    /// The part of the force that does not depend on age, a year.
    #[schema(minimum = 0, maximum = 100)]
    pub a: f64,
    /// The ageing part at age 0, a year.
    #[schema(minimum = 0, maximum = 100)]
    pub b: f64,
    /// Its growth factor for each year of age.
    #[schema(minimum = 0.001, maximum = 5)]
    pub c: f64,
}

impl From<&Gompertz> for mortality::Makeham {
    fn from(&Gompertz { b, c }: &Gompertz) -> Self {
        Self { a: 0.0, b, c }
    }
}

impl From<&Makeham> for mortality::Makeham {
    fn from(&Makeham { a, b, c }: &Makeham) -> Self {
        Self { a, b, c }
    }
}
