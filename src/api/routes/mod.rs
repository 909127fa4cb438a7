//! The routes. One registration gives both the route and its part of the spec.

mod bases;
mod longevity;
mod mortality;
mod pricing;

use std::sync::Arc;

use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{Service, portfolios, spec};

pub fn router() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::with_openapi(spec::Outline::openapi())
        .routes(routes!(pricing::find_hedge))
        .routes(routes!(pricing::price_premium))
        .routes(routes!(pricing::value_policy))
        .routes(routes!(pricing::find_critical_age))
        .routes(routes!(pricing::find_issue_ages))
        .routes(routes!(pricing::find_fair_fee))
        .routes(routes!(pricing::trace_frontier))
        .routes(routes!(pricing::simulate_hedge))
        .routes(routes!(portfolios::value_portfolio))
        .routes(routes!(portfolios::value_book))
        .routes(routes!(pricing::fit_market))
        .routes(routes!(mortality::find_survival))
        .routes(routes!(mortality::fit_mortality))
        .routes(routes!(mortality::import_table))
        .routes(routes!(mortality::forecast_mortality))
        .routes(routes!(mortality::compare_models))
        .routes(routes!(bases::list_bases))
        .routes(routes!(bases::get_basis))
        .routes(routes!(longevity::value_reserve))
        .routes(routes!(longevity::find_indifference_price))
        .routes(routes!(longevity::find_natural_hedge))
}
