//! A group of like lives, with what each is paid and the basis that they are valued on.

use super::payments::Payments;
use crate::market::short_rate::ShortRate;
use crate::mortality::SurvivalCurve;
use crate::mortality::random::Process;
use crate::notice::{Outcome, Within};

/// Rates and mortality under the pricing measure, and the payments to each life.
pub struct InsuredLives {
    pub rates: ShortRate,
    pub mortality: Process,
    pub payments: Payments,
    pub lives: f64,
}

impl InsuredLives {
    /// No stretch of a mesh may be long against the pace at which rates or mortality revert.
    pub(super) fn longest_stretch(&self, most: f64) -> f64 {
        (1.0 / self.rates.mean_reversion().max(self.mortality.mean_reversion())).clamp(0.25, most)
    }

    /// The expected survival. Refusals point at `life`.
    pub fn curve(&self) -> Outcome<Box<dyn SurvivalCurve>> {
        self.mortality.curve().within("life")
    }
}
