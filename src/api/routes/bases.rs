use std::sync::Arc;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use serde::Serialize;
use utoipa::ToSchema;

use crate::api::Service;
use crate::api::bases::Basis;
use crate::api::call::{Reply, json_response};
use crate::api::problem::{Kind, Problem};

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

/// The named bases
///
/// The built-in ones, and any that the operator loaded.
#[utoipa::path(get, path = "/v1/mortality/bases", tag = "Mortality",
    responses((status = 200, description = "The bases.", body = BasisList)))]
pub async fn list_bases(State(service): State<Arc<Service>>) -> Reply {
    let summary = |(basis, mortality): &(Basis, Arc<crate::mortality::Mortality>)| BasisSummary {
        name: basis.name.clone(),
        source: basis.source.clone(),
        needs_year: mortality.needs_year(),
    };
    json_response(&BasisList {
        bases: service.bases.all().map(summary).collect(),
        scales: service.bases.scales.keys().cloned().collect(),
    })
}

/// One named basis, with its parameters
#[utoipa::path(get, path = "/v1/mortality/bases/{name}", tag = "Mortality",
    params(("name" = String, Path, description = "The basis's name.", example = "illustrative")),
    responses((status = 200, description = "The basis.", body = Basis),
        (status = 404, description = "No basis has this name.", body = Problem, content_type = "application/problem+json")))]
pub async fn get_basis(State(service): State<Arc<Service>>, name: Result<Path<String>, PathRejection>) -> Reply {
    let Path(name) = name.map_err(|_| Kind::NotFound.because("the name is not valid UTF-8"))?;
    let (basis, _) = service.bases.named(&name).map_err(|refusal| Kind::NotFound.because(refusal.detail))?;
    json_response(basis)
}
