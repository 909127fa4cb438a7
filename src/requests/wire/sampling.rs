//! How sure a sampled answer is.

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::numerics::replicates::SamplingError;

/// The accuracy of a projected answer, or of one with more than three funds, as half-widths of 99% confidence intervals.
#[derive(Serialize, ToSchema)]
pub struct Sampling {
    /// The largest error in the main figures. For a projection's present values it is a share of the investment plus
    /// the premiums to come. Otherwise it is relative for prices, absolute for probabilities and fees, and for capital
    /// and shortfall a share of their largest possible value. It does not cover `value_at_risk`, which is less sure.
    pub error: f64,
    /// The largest error in the value of a holding or in a delta, as a share of the perfect hedge price, or for a
    /// projection's present values on the scale of `error`.
    holdings_error: f64,
    /// The most scenarios or lattice points behind a figure.
    points: u64,
    /// For a projection or a fee: the error of each figure, in its own unit, and under the same names as in the answer.
    #[schema(value_type = Option<Object>)]
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<Value>,
}

impl From<SamplingError> for Sampling {
    fn from(reached: SamplingError) -> Self {
        Self { error: reached.error, holdings_error: reached.side_error, points: reached.points, errors: None }
    }
}

impl Sampling {
    pub fn error_of(&self, figure: &str) -> Option<f64> {
        self.errors.as_ref()?[figure].as_f64()
    }

    /// `errors` has the shape of the answer. A field of it that is `null` is left out.
    pub fn with_errors(reached: SamplingError, errors: Option<impl Serialize>) -> Self {
        let mut errors = errors.map(|errors| serde_json::to_value(errors).unwrap_or_default());
        if let Some(Value::Object(fields)) = &mut errors {
            fields.retain(|_, field| !field.is_null());
        }
        Self { errors, ..reached.into() }
    }
}
