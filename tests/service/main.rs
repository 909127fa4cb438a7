//! The service over real HTTP. Each test starts the binary on a port of its own.

mod corrections;
mod coverage;
mod errors;
mod fixtures;
mod forecasts;
mod holdings;
mod layouts;
mod limits;
mod longevity;
mod markets_by_simulation;
mod operations;
mod portfolios;
mod properties;
mod protocol;
mod published;
mod records;
mod regime_fits;
mod running;
mod schema;
mod simulations;
mod spec;
mod swelling;
mod uploads;
mod volatility;
