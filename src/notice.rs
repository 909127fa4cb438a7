//! What every layer may say besides a result: a refusal or a warning.

use std::fmt::{self, Display};

/// The way from an object down to one of its inputs: field names, and places in lists.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Path(Vec<String>);

/// The causes that a caller may want to tell apart, in order to try again or to word the refusal its own way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    /// The input has no meaning, or is out of range.
    Unusable,
    /// The input cannot be parsed at all.
    Malformed,
    /// The input can be read in two ways, and the field at the path would settle which.
    Ambiguous,
    /// A basis has no rates for some age that a life passes through. It may well serve a life of another age.
    AgeNotCovered,
    /// A closing rule cannot extend a basis, whatever the life's age.
    NotClosable,
}

/// Why an input cannot be used, and which input it is.
#[derive(Debug, Clone, PartialEq)]
pub struct Refusal {
    /// Relative to whatever the refusing function was given.
    pub path: Path,
    pub reason: Reason,
    pub detail: String,
}

pub type Outcome<T> = Result<T, Refusal>;

impl Path {
    /// `text` has the steps joined by `/`, and is empty for the object itself.
    pub fn new(text: &str) -> Self {
        Self(if text.is_empty() { Vec::new() } else { text.split('/').map(String::from).collect() })
    }

    pub fn steps(&self) -> &[String] {
        &self.0
    }

    /// Whether this is `parent`, or lies under it.
    pub fn is_under(&self, parent: &str) -> bool {
        self.0.starts_with(&Self::new(parent).0)
    }

    /// The JSON pointer (RFC 6901).
    pub fn pointer(&self) -> String {
        self.0.iter().flat_map(|step| ["/", step]).collect()
    }
}

impl Refusal {
    pub fn new(path: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { path: Path::new(&path.into()), reason: Reason::Unusable, detail: detail.into() }
    }

    pub fn because(self, reason: Reason) -> Self {
        Self { reason, ..self }
    }

    /// The same refusal, of the input at `path`.
    pub fn at(self, path: &str) -> Self {
        Self { path: Path::new(path), ..self }
    }

    /// The same refusal, seen from the object that holds the input under `parent`.
    pub fn within(self, parent: &str) -> Self {
        self.moved("", parent)
    }

    /// The same refusal, for a request that has at `to` what the refusing function knew as `from`.
    pub fn moved(mut self, from: &str, to: &str) -> Self {
        if self.path.is_under(from) {
            self.path.0.splice(..Path::new(from).0.len(), Path::new(to).0);
        }
        self
    }
}

impl Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.steps() {
            [] => formatter.write_str(&self.detail),
            _ => write!(formatter, "{}: {}", self.path.pointer(), self.detail),
        }
    }
}

impl std::error::Error for Refusal {}

pub fn refuse<T>(path: impl Into<String>, detail: impl Into<String>) -> Outcome<T> {
    Err(Refusal::new(path, detail))
}

/// The methods of [`Refusal`] that pass it on, for results.
pub trait Within {
    #[must_use]
    fn within(self, parent: &str) -> Self;
    #[must_use]
    fn moved(self, from: &str, to: &str) -> Self;
    #[must_use]
    fn because(self, reason: Reason) -> Self;
}

impl<T> Within for Outcome<T> {
    fn within(self, parent: &str) -> Self {
        self.map_err(|refusal| refusal.within(parent))
    }

    fn moved(self, from: &str, to: &str) -> Self {
        self.map_err(|refusal| refusal.moved(from, to))
    }

    fn because(self, reason: Reason) -> Self {
        self.map_err(|refusal| refusal.because(reason))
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

    /// Says that `field` was given, and why it changes nothing.
    pub fn no_effect(&mut self, field: &str, reason: &str) {
        self.add("no_effect", format!("{field} has no effect: {reason}."));
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}
