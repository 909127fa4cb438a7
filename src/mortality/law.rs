//! The laws of Gompertz and Makeham.

use super::SurvivalCurve;
use crate::numerics::exprel;

/// The force of mortality at age x is a + b cˣ. Gompertz's law has a = 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Makeham {
    pub a: f64,
    pub b: f64,
    pub c: f64,
}

impl Makeham {
    /// The same law with ages counted from `age`.
    pub fn at_age(self, age: f64) -> Self {
        Self { b: self.b * self.c.powf(age), ..self }
    }
}

impl SurvivalCurve for Makeham {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        let ageing = if self.b == 0.0 { 0.0 } else { self.b * exprel(self.c.ln() * time) };
        (self.a + ageing) * time
    }

    fn force(&self, time: f64) -> f64 {
        self.a + if self.b == 0.0 { 0.0 } else { self.b * self.c.powf(time) }
    }

    fn horizon(&self) -> f64 {
        f64::INFINITY
    }

    fn phase(&self) -> Option<f64> {
        None
    }
}
