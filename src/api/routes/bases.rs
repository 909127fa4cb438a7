//! The routes that list the named bases.

use std::sync::Arc;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};

use crate::api::Service;
use crate::requests::bases::Basis;
use crate::requests::basis_list::BasisList;
use crate::requests::problem::{Kind, Problem};
use crate::requests::reply::{Reply, json_reply};

/// The named bases
///
/// The built-in ones, and any that the operator loaded.
#[utoipa::path(get, path = "/v1/mortality/bases", tag = "Mortality",
    responses((status = 200, description = "The bases.", body = BasisList)))]
pub async fn list_bases(State(service): State<Arc<Service>>) -> Reply {
    json_reply(&BasisList::from(&*service.bases))
}

/// One named basis, with its parameters
#[utoipa::path(get, path = "/v1/mortality/bases/{name}", tag = "Mortality",
    params(("name" = String, Path, description = "The basis's name.", example = "illustrative")),
    responses((status = 200, description = "The basis.", body = Basis),
        (status = 404, description = "No basis has this name.", body = Problem, content_type = "application/problem+json")))]
pub async fn get_basis(State(service): State<Arc<Service>>, name: Result<Path<String>, PathRejection>) -> Reply {
    let Path(name) = name.map_err(|_| Kind::NotFound.because("the name is not valid UTF-8"))?;
    let basis = service.bases.named(&name).map_err(|refusal| Kind::NotFound.because(refusal.detail))?;
    json_reply(basis)
}
