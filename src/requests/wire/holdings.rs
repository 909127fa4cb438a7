//! What to hold.

use serde::Serialize;
use utoipa::ToSchema;

use crate::market::{self, Market, State};
use crate::valuation::projected::holdings::HoldingErrors;

/// A portfolio whose parts add up to `value`. A negative amount is sold short or borrowed.
#[derive(Serialize, ToSchema)]
pub struct Holdings {
    /// The worth of the whole portfolio, in money.
    pub value: f64,
    /// The positions, in the order of the market's assets.
    pub assets: Vec<Position>,
    /// The face amount of zero-coupon bonds that mature at the term, or with resets at the latest maturity. Only with `hull_white` or `vasicek` rates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bonds: Option<f64>,
    /// Money in the savings account.
    pub cash: f64,
}

/// The holding of one asset.
#[derive(Serialize, ToSchema)]
pub struct Position {
    /// The asset's name.
    pub name: String,
    /// Units of the asset.
    pub units: f64,
    /// Units times price, in money.
    pub value: f64,
}

impl Holdings {
    pub fn new(holdings: &market::Holdings, market: &Market, state: &State) -> Self {
        let position = |((asset, spot), &value): ((&market::Asset, &f64), &f64)| Position {
            name: asset.name.clone(),
            units: value / spot,
            value,
        };
        Self {
            value: holdings.value,
            assets: market.assets.iter().zip(&state.spots).zip(&holdings.assets).map(position).collect(),
            bonds: market.rate.risk.as_ref().map(|_| holdings.bonds * (-state.ln_bond_price).exp()),
            cash: holdings.cash(),
        }
    }

    /// The error of each figure, in the same shape.
    pub fn errors(errors: &HoldingErrors, market: &Market, state: &State) -> Self {
        Self { cash: errors.cash, ..Self::new(&errors.parts, market, state) }
    }
}
