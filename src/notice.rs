//! What every layer may say besides a result: a refusal or a warning.

use std::fmt::{self, Display};

/// Why an input cannot be used, and which input it is.
#[derive(Debug, Clone, PartialEq)]
pub struct Refusal {
    /// Field names joined by `/`, relative to whatever the refusing function was given.
    pub field: String,
    pub detail: String,
}

pub type Outcome<T> = Result<T, Refusal>;

impl Refusal {
    pub fn new(field: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { field: field.into(), detail: detail.into() }
    }

    /// The same refusal, seen from the object that holds the input under `parent`.
    pub fn within(mut self, parent: &str) -> Self {
        self.field = match (parent, self.field.as_str()) {
            (path, "") | ("", path) => path.to_owned(),
            (parent, field) => format!("{parent}/{field}"),
        };
        self
    }
}

impl Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.field.as_str() {
            "" => formatter.write_str(&self.detail),
            field => write!(formatter, "/{field}: {}", self.detail),
        }
    }
}

impl std::error::Error for Refusal {}

pub fn refuse<T>(field: impl Into<String>, detail: impl Into<String>) -> Outcome<T> {
    Err(Refusal::new(field, detail))
}

/// [`Refusal::within`] for results.
pub trait Within {
    #[must_use]
    fn within(self, parent: &str) -> Self;
}

impl<T> Within for Outcome<T> {
    fn within(self, parent: &str) -> Self {
        self.map_err(|refusal| refusal.within(parent))
    }
}

/// Something that was dropped, assumed or looks implausible.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    pub code: &'static str,
    pub detail: String,
}

/// The warnings of one request, each said once.
#[derive(Debug, Default)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, code: &'static str, detail: impl Into<String>) {
        let warning = Warning { code, detail: detail.into() };
        if !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}
