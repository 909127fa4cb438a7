//! The list of the named bases.

use serde::Serialize;
use utoipa::ToSchema;

use super::bases::Bases;

/// The bases that a request may name.
#[derive(Serialize, ToSchema)]
pub struct BasisList {
    /// In order of name.
    bases: Vec<BasisSummary>,
    /// The names of the improvement scales that the operator loaded.
    scales: Vec<String>,
}

/// A named basis, without its parameters.
#[derive(Serialize, ToSchema)]
pub struct BasisSummary {
    /// What to give as `mortality` in a request.
    name: String,
    /// Where its figures come from.
    source: String,
    /// Whether a life on this basis needs `year`.
    needs_year: bool,
}

impl From<&Bases> for BasisList {
    fn from(bases: &Bases) -> Self {
        let summaries = bases.all().map(|(basis, mortality)| BasisSummary {
            name: basis.name.clone(),
            source: basis.source.clone(),
            needs_year: mortality.needs_year(),
        });
        Self { bases: summaries.collect(), scales: bases.names().scales.keys().cloned().collect() }
    }
}
