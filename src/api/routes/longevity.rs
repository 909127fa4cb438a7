//! The routes that value longevity risk.

use crate::api::call::Call;
use crate::requests::indifference_prices::{self, IndifferenceAnswer, IndifferenceRequest};
use crate::requests::natural_hedges::{self, NaturalHedgeAnswer, NaturalHedgeRequest};
use crate::requests::reply::Reply;
use crate::requests::reserves::{self, ReserveAnswer, ReserveRequest};

/// The market reserve of annuities, endowments and death benefits
///
/// With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/reserves", tag = "Longevity risk", request_body = ReserveRequest,
    responses((status = 200, description = "The reserve.", content((ReserveAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn value_reserve(call: Call) -> Reply {
    call.json(reserves::respond).await
}

/// The price of endowments to an insurer that dislikes risk
#[utoipa::path(post, path = "/v1/indifference-prices", tag = "Longevity risk", request_body = IndifferenceRequest,
    responses((status = 200, description = "The price.", body = IndifferenceAnswer)))]
pub async fn find_indifference_price(call: Call) -> Reply {
    call.json(indifference_prices::respond).await
}

/// How much pure endowment cancels a term insurance's mortality risk
#[utoipa::path(post, path = "/v1/natural-hedges", tag = "Longevity risk", request_body = NaturalHedgeRequest,
    responses((status = 200, description = "The ratios.", body = NaturalHedgeAnswer)))]
pub async fn find_natural_hedge(call: Call) -> Reply {
    call.json(natural_hedges::respond).await
}
