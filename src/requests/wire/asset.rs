//! The funds and indices of a market.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::regimes::{self, Regime};
use super::require_length;
use super::scalars::{Price, Volatility, Years};
use super::variance::RandomVariance;
use crate::market;
use crate::notice::{Outcome, Warnings, Within, refuse};

/// A fund or index.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Asset {
    /// The name by which `best_of`, `mix` and the holdings know it. The default is `asset_1`, `asset_2` and so on.
    #[schema(max_length = 200)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Today's price of one unit.
    pub spot: Price,
    /// Expected growth of the price a year, jumps aside. Only a `black_scholes` price or fee does without it.
    #[schema(exclusive_minimum = -2, exclusive_maximum = 2)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// In place of `drift`: the expected return a year over the short rate, dividends included and jumps aside.
    #[schema(exclusive_minimum = -2, exclusive_maximum = 2)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess_return: Option<f64>,
    /// Standard deviation of the log return over a year, jumps aside. Required, unless there is a `volatility_curve`
    /// or the market is `scenarios` or `regime_switching`. With a `variance`, it is today's.
    #[schema(minimum = 0, maximum = 3)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volatility: Option<f64>,
    /// In place of `volatility`, in a `black_scholes` market.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volatility_curve: Option<VolatilityCurve>,
    /// How the asset moves in each regime, in the order of `transitions`. For `regime_switching` only.
    #[schema(min_items = 1, max_items = 10)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regimes: Option<Vec<Regime>>,
    /// Required for the first asset of a `heston` market, and for no other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variance: Option<RandomVariance>,
    /// Paid a year to whoever holds the asset, but not to the policy's fund. The default is 0, which
    /// suits accumulation funds and fits from adjusted prices.
    #[schema(minimum = -0.2, exclusive_maximum = 1)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dividend_yield: Option<f64>,
    /// The relative change of the price at each jump: -0.15 is a fall of 15%. The default is 0. For
    /// `jump_diffusion` only.
    #[schema(exclusive_minimum = -1, maximum = 3)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jump: Option<f64>,
    /// For each scenario, the price after each step. Today's is not among them. For `scenarios` only.
    #[schema(min_items = 1, max_items = 100000)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<Vec<Vec<Price>>>,
}

/// Implied volatilities by term. The total variance is linear between the points, and its last slope continues.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct VolatilityCurve {
    /// Terms in years, above 0 and rising.
    #[schema(min_items = 1, max_items = 200)]
    times: Vec<Years>,
    /// The implied volatility for each term.
    #[schema(min_items = 1, max_items = 200)]
    volatilities: Vec<Volatility>,
}

impl Asset {
    /// An asset with no field but these.
    pub fn named(name: String, spot: f64) -> Self {
        Self {
            name: Some(name),
            spot: Price(spot),
            drift: None,
            excess_return: None,
            volatility: None,
            volatility_curve: None,
            regimes: None,
            variance: None,
            dividend_yield: None,
            jump: None,
            paths: None,
        }
    }

    /// The optional fields that are given. A jump or a dividend yield of 0 says nothing, and does not count.
    pub fn given_fields(&self) -> impl Iterator<Item = &'static str> {
        let fields = [
            ("drift", self.drift.is_some()),
            ("excess_return", self.excess_return.is_some()),
            ("volatility", self.volatility.is_some()),
            ("volatility_curve", self.volatility_curve.is_some()),
            ("regimes", self.regimes.is_some()),
            ("variance", self.variance.is_some()),
            ("dividend_yield", self.dividend_yield.is_some_and(|rate| rate != 0.0)),
            ("jump", self.jump.is_some_and(|jump| jump != 0.0)),
            ("paths", self.paths.is_some()),
        ];
        fields.into_iter().filter_map(|(field, is_given)| is_given.then_some(field))
    }

    pub fn resolve(&self, index: usize, needs_volatility: bool, warnings: &mut Warnings) -> Outcome<market::Asset> {
        if self.drift.is_some() && self.excess_return.is_some() {
            return refuse("excess_return", "takes the place of drift; give one of them");
        }
        let curve =
            self.volatility_curve.as_ref().map(VolatilityCurve::resolve).transpose().within("volatility_curve")?;
        let regimes = regimes::resolve(self.regimes.as_deref().unwrap_or_default()).within("regimes")?;
        let by_regime = || regimes.iter().map(|regime| regime.volatility);
        let volatility = match (self.volatility, &curve) {
            (Some(_), Some(_)) => return refuse("volatility_curve", "takes the place of volatility; give one of them"),
            (None, None) if needs_volatility => return refuse("volatility", "is required"),
            (None, Some(curve)) => curve.points[0].1,
            (volatility, None) => volatility.or(by_regime().reduce(f64::min)).unwrap_or(0.0),
        };
        let name = self.name.clone().unwrap_or_else(|| format!("asset_{}", index + 1));
        let dividend_yield = self.dividend_yield.unwrap_or(0.0);
        for (field, value, plausible) in [
            ("drift", self.drift.unwrap_or(0.0), 0.5),
            ("excess return", self.excess_return.unwrap_or(0.0), 0.5),
            ("volatility", by_regime().fold(volatility, f64::max), 1.0),
            ("dividend yield", dividend_yield, 0.2),
        ] {
            if value.abs() > plausible {
                let detail = format!(
                    "The {field} of {name} is {:.0}% a year. Rates are decimals: 1.5% is 0.015.",
                    100.0 * value
                );
                warnings.add("implausible_asset", detail);
            }
        }
        Ok(market::Asset {
            name,
            spot: self.spot.0,
            drift: self.drift,
            excess_return: self.excess_return,
            volatility,
            volatility_curve: curve,
            regimes,
            dividend_yield,
            jump: self.jump.unwrap_or(0.0),
        })
    }
}

impl VolatilityCurve {
    fn resolve(&self) -> Outcome<market::VolatilityCurve> {
        require_length("volatilities", self.volatilities.len(), self.times.len(), "time")?;
        let points: Vec<(f64, f64)> =
            self.times.iter().zip(&self.volatilities).map(|(time, each)| (time.0, each.0)).collect();
        let before = |index: usize| index.checked_sub(1).map_or(0.0, |earlier| points[earlier].0);
        if let Some(index) = (0..points.len()).find(|&index| points[index].0 < before(index) + 1e-6) {
            return refuse(
                format!("times/{index}"),
                format!("is {}, but must be above {}", points[index].0, before(index)),
            );
        }
        let curve = market::VolatilityCurve { points };
        let Some(index) = curve.first_fall() else { return Ok(curve) };
        let [(start, from), (end, to)] = [curve.points[index - 1], curve.points[index]];
        let detail = format!(
            "is {to}, so the total variance falls from {start} to {end} years, which is an arbitrage; it must be at least {:.6}",
            from * (start / end).sqrt()
        );
        refuse(format!("volatilities/{index}"), detail)
    }
}
