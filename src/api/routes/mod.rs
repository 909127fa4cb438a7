//! A file for each route. One registration gives both the route and its part of the spec.

mod bases;
mod comparisons;
mod critical_ages;
mod fair_fees;
mod fits;
mod forecasts;
mod frontiers;
mod hedges;
mod imports;
mod indifference_prices;
mod market_fits;
mod natural_hedges;
mod portfolios;
mod premiums;
mod reserves;
mod simulations;
mod survival;

use std::sync::Arc;

use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{Service, spec};

pub fn router() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::with_openapi(spec::Outline::openapi())
        .routes(routes!(hedges::find_hedge))
        .routes(routes!(premiums::price_premium))
        .routes(routes!(critical_ages::find_critical_age))
        .routes(routes!(fair_fees::find_fair_fee))
        .routes(routes!(frontiers::trace_frontier))
        .routes(routes!(simulations::simulate_hedge))
        .routes(routes!(portfolios::value_portfolio))
        .routes(routes!(market_fits::fit_market))
        .routes(routes!(survival::find_survival))
        .routes(routes!(fits::fit_mortality))
        .routes(routes!(imports::import_table))
        .routes(routes!(forecasts::forecast_mortality))
        .routes(routes!(comparisons::compare_models))
        .routes(routes!(bases::list_bases))
        .routes(routes!(bases::get_basis))
        .routes(routes!(reserves::value_reserve))
        .routes(routes!(indifference_prices::find_indifference_price))
        .routes(routes!(natural_hedges::find_natural_hedge))
}
