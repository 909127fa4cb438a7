//! Stresses and tails, as a request asks for them.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, OneOfBuilder, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::market::find_asset;
use super::scalars::{Factor, PriceMove, Share, TailLevel, converted};
use crate::market::Market;
use crate::notice::{Outcome, Warnings, Within};
use crate::valuation::projected::stress;
use crate::valuation::projected::value::Extras;

/// A change of today's market or of the assumptions. Its fields act together.
#[derive(Clone, Deserialize, ToSchema)]
pub struct Stress {
    /// A label, which the answer repeats.
    #[schema(max_length = 200)]
    pub name: String,
    /// The relative move of prices today. The fund's units and the guarantees stay as they are.
    prices: Option<PriceMoves>,
    /// Added to every volatility.
    #[schema(minimum = -1, maximum = 1)]
    volatility: Option<f64>,
    /// Added to every zero rate.
    #[schema(minimum = -0.2, maximum = 0.2)]
    rate: Option<f64>,
    /// Multiplies the share that dies in each period, up to 1.
    mortality: Option<Factor>,
    /// Multiplies the yearly lapse rate.
    lapses: Option<Factor>,
    /// Multiplies the expenses.
    expenses: Option<Factor>,
    /// The share of policies that surrender today, at this policy year's charge.
    mass_lapse: Option<Share>,
}

#[derive(Clone, Deserialize)]
#[serde(untagged)]
pub enum PriceMoves {
    All(PriceMove),
    ByName(BTreeMap<String, PriceMove>),
}

/// The worst outcomes to measure, on real-world paths and with no hedge.
#[derive(Clone, Deserialize, ToSchema)]
pub struct TailLevels {
    /// 0.7 averages the worst 30% of paths.
    #[schema(min_items = 1, max_items = 20)]
    levels: Vec<TailLevel>,
}

impl PartialSchema for PriceMoves {
    fn schema() -> RefOr<Schema> {
        let by_name = ObjectBuilder::new().additional_properties(Some(PriceMove::schema()));
        let meaning = "One relative move for all assets, such as -0.3, or a move for each asset that is named.";
        OneOfBuilder::new().item(PriceMove::schema()).item(by_name).description(Some(meaning)).into()
    }
}

impl ToSchema for PriceMoves {}

impl TailLevels {
    pub fn resolve(&self) -> Vec<f64> {
        converted(&self.levels)
    }
}

impl Stress {
    fn resolve(&self, market: &Market) -> Outcome<stress::Stress> {
        let mut prices = vec![1.0; market.assets.len()];
        match &self.prices {
            None => {}
            Some(PriceMoves::All(moved)) => prices.fill(1.0 + moved.0),
            Some(PriceMoves::ByName(moves)) => {
                for (name, moved) in moves {
                    prices[find_asset(market, name).within("prices")?] += moved.0;
                }
            }
        }
        let factor = |factor: Option<Factor>| factor.map_or(1.0, f64::from);
        Ok(stress::Stress {
            prices,
            volatility: self.volatility.unwrap_or(0.0),
            rate: self.rate.unwrap_or(0.0),
            mortality: factor(self.mortality),
            lapses: factor(self.lapses),
            expenses: factor(self.expenses),
            mass_lapse: self.mass_lapse.map_or(0.0, f64::from),
        })
    }

    /// Warns of a factor on lapses or on expenses where there are none.
    pub fn warn_if_idle(&self, has_lapses: bool, has_expenses: bool, warnings: &mut Warnings) {
        for (field, factor, is_assumed) in
            [("lapses", self.lapses, has_lapses), ("expenses", self.expenses, has_expenses)]
        {
            if factor.is_some() && !is_assumed {
                warnings.no_effect(&format!("The factor on {field} in the stress {:?}", self.name), "there are none");
            }
        }
    }

    pub fn has_mass_lapse(&self) -> bool {
        self.mass_lapse.is_some()
    }
}

/// Refusals point at `stresses`.
pub fn extras(
    market: &Market,
    greeks: Option<bool>,
    stresses: &[Stress],
    tail: Option<&TailLevels>,
) -> Outcome<Extras> {
    let resolve = |(index, stress): (usize, &Stress)| stress.resolve(market).within(&format!("stresses/{index}"));
    Ok(Extras {
        greeks: greeks == Some(true),
        stresses: stresses.iter().enumerate().map(resolve).collect::<Outcome<_>>()?,
        tail_levels: tail.map_or_else(Vec::new, TailLevels::resolve),
    })
}
