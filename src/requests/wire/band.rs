//! The uncertainty of a mortality trend, carried through to an answer.

use serde::Serialize;
use utoipa::ToSchema;

use super::scalars::Level;
use crate::mortality::forecast::Confidence;
use crate::notice::{Outcome, refuse};

/// The two ends of a central band for the trend of mortality. It leaves out all market risk.
#[derive(Serialize, ToSchema)]
pub struct Band<T> {
    /// The probability that the band holds.
    level: f64,
    /// The lower end.
    lower: T,
    /// The upper end.
    upper: T,
}

/// The band from `ends`, if the request gives a level.
pub fn on_request<T>(
    level: Option<Level>,
    drift_error: Option<bool>,
    ends: impl FnOnce(Confidence) -> Outcome<[T; 2]>,
) -> Outcome<Option<Band<T>>> {
    confidence(level, drift_error)?.map(|confidence| Ok(Band::new(confidence, ends(confidence)?))).transpose()
}

/// The band that a request asks for, if any.
pub fn confidence(level: Option<Level>, drift_error: Option<bool>) -> Outcome<Option<Confidence>> {
    let drift_error = drift_error == Some(true);
    match level {
        None if drift_error => refuse("drift_error", "widens a band, so it needs level"),
        _ => Ok(level.map(|Level(level)| Confidence { level, drift_error })),
    }
}

impl<T> Band<T> {
    pub fn new(confidence: Confidence, [lower, upper]: [T; 2]) -> Self {
        Self { level: confidence.level, lower, upper }
    }
}
