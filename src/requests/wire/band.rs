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
    let drift_error = drift_error == Some(true);
    let Some(Level(level)) = level else {
        return if drift_error { refuse("drift_error", "widens a band, so it needs level") } else { Ok(None) };
    };
    let [lower, upper] = ends(Confidence { level, drift_error })?;
    Ok(Some(Band { level, lower, upper }))
}
