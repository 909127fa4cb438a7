//! Every failure, as `application/problem+json` (RFC 9457).

use serde::Serialize;
use utoipa::ToSchema;

use crate::compute::Failure;
use crate::notice::{Reason, Refusal};

pub const MEDIA_TYPE: &str = "application/problem+json";

/// Why a request failed (RFC 9457).
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    /// The kind of failure, such as `urn:lifehedge:problem:invalid-input`.
    #[serde(rename = "type")]
    kind: String,
    /// The kind of failure in words.
    title: &'static str,
    /// The HTTP status.
    pub status: u16,
    /// All the errors in one text.
    pub detail: String,
    /// Each thing that is wrong.
    errors: Vec<FieldError>,
}

/// One thing that is wrong with a request.
#[derive(Debug, Serialize, ToSchema)]
pub struct FieldError {
    /// A JSON pointer into the request, or `/field` for a form field. Empty for the request as a whole.
    pointer: String,
    /// The cause, and what is allowed.
    detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Malformed,
    Unauthorized,
    NotFound,
    WrongMethod,
    TooSlow,
    TooLarge,
    WrongMediaType,
    InvalidInput,
    Internal,
    Overloaded,
    PastDeadline,
    NoStorage,
    ShuttingDown,
}

impl Kind {
    fn describe(self) -> (u16, &'static str, &'static str) {
        match self {
            Self::Malformed => (400, "malformed-request", "The request cannot be parsed"),
            Self::Unauthorized => (401, "unauthorized", "An API key is required"),
            Self::NotFound => (404, "not-found", "Not found"),
            Self::WrongMethod => (405, "method-not-allowed", "Method not allowed"),
            Self::TooSlow => (408, "request-timeout", "The request arrived too slowly"),
            Self::TooLarge => (413, "too-large", "The request is too large"),
            Self::WrongMediaType => (415, "unsupported-media-type", "Unsupported media type"),
            Self::InvalidInput => (422, "invalid-input", "The input cannot be used"),
            Self::Internal => (500, "internal-error", "The service failed"),
            Self::Overloaded => (503, "overloaded", "The service is overloaded"),
            Self::PastDeadline => (503, "deadline-exceeded", "The work ran past its deadline"),
            Self::NoStorage => (503, "no-storage", "The service cannot store the upload"),
            Self::ShuttingDown => (503, "shutting-down", "The service is shutting down"),
        }
    }

    /// A problem with the request as a whole.
    pub fn because(self, detail: impl Into<String>) -> Problem {
        self.listing(vec![Refusal::new("", detail)])
    }

    pub fn listing(self, refusals: Vec<Refusal>) -> Problem {
        let (status, name, title) = self.describe();
        let detail = refusals.iter().map(Refusal::to_string).collect::<Vec<_>>().join("; ");
        let error = |refusal: Refusal| FieldError { pointer: refusal.path.pointer(), detail: refusal.detail };
        Problem {
            kind: format!("urn:lifehedge:problem:{name}"),
            title,
            status,
            detail,
            errors: refusals.into_iter().map(error).collect(),
        }
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        if refusal.reason == Reason::Malformed { Kind::Malformed } else { Kind::InvalidInput }.listing(vec![refusal])
    }
}

impl From<Vec<Refusal>> for Problem {
    fn from(refusals: Vec<Refusal>) -> Self {
        Kind::InvalidInput.listing(refusals)
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::QueueFull => Kind::Overloaded.because("the compute queue is full; try again shortly"),
            Failure::PastDeadline(deadline) => Kind::PastDeadline.because(format!(
                "the work was stopped after {deadline:?}; ask for less, or try when the service is less busy"
            )),
            Failure::Panicked => Kind::Internal.because("the computation failed; please report this request"),
        }
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.detail)
    }
}

impl std::error::Error for Problem {}
