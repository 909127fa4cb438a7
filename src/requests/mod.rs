//! Wire types, their checks, and a function from each request to its answer. Nothing here knows of HTTP, so a
//! command can call it too.

pub mod bases;
mod bases_folder;
pub mod basis_list;
pub mod books;
pub mod comparisons;
pub mod context;
pub mod critical_ages;
pub mod fair_fees;
pub mod fits;
pub mod forecasts;
pub mod form;
pub mod frontiers;
pub mod hedges;
pub mod imports;
pub mod indifference_prices;
pub mod issue_ages;
pub mod market_fits;
pub mod names;
pub mod natural_hedges;
pub mod portfolios;
pub mod premiums;
pub mod problem;
pub mod reply;
pub mod reserves;
pub mod schema;
pub mod simulations;
pub mod survival;
pub mod valuations;
pub mod warm_up;
pub mod wire;
