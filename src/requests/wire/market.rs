//! Markets and their assets.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::rate::Rate;
use super::require_length;
use super::scalars::{Correlation, Price, converted};
use crate::market::{self, Model};
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};

/// How the assets move.
///
/// - `black_scholes`: each has a Brownian motion of its own.
/// - `one_factor`: two assets share one. The first is traded; the second is a reference index.
/// - `jump_diffusion`: two traded assets share one Brownian motion and one Poisson process.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MarketType {
    BlackScholes,
    OneFactor,
    JumpDiffusion,
}

/// The assets that a hedge may hold, and the interest rate.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Market {
    /// How the assets move.
    #[serde(rename = "type")]
    pub kind: MarketType,
    /// The riskless rate.
    pub rate: Rate,
    /// Up to 20 for `black_scholes`; exactly two otherwise.
    #[schema(min_items = 1, max_items = 20)]
    pub assets: Vec<Asset>,
    /// Of the assets' Brownian motions: symmetric, with a diagonal of 1, and positive semidefinite.
    /// Required for two or more `black_scholes` assets, and for no other market.
    #[schema(max_items = 20)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Vec<Vec<Correlation>>>,
    /// Expected jumps a year. Required for `jump_diffusion`, and for no other market.
    #[schema(exclusive_minimum = 0, maximum = 100)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intensity: Option<f64>,
}

/// A fund or index.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Asset {
    /// For `best_of` and the holdings. The default is `asset_1`, `asset_2` and so on.
    #[schema(max_length = 200)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Today's price of one unit.
    pub spot: Price,
    /// Expected growth of the price a year, jumps aside. Only a `black_scholes` premium or fee does without it.
    #[schema(exclusive_minimum = -2, exclusive_maximum = 2)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// Standard deviation of the log return over a year, jumps aside.
    #[schema(minimum = 0, maximum = 3)]
    pub volatility: f64,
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
}

impl Market {
    pub fn resolve(&self, warnings: &mut Warnings) -> Outcome<market::Market> {
        let count = self.assets.len();
        if self.kind != MarketType::BlackScholes && count != 2 {
            return refuse("assets", format!("has {count} items, but this type of market has exactly 2 assets"));
        }
        let rate = self.rate.resolve(warnings).within("rate")?;
        self.refuse_foreign_fields(&rate)?;
        if let Some(risk) = rate.risk.as_ref().filter(|risk| !risk.correlations.is_empty()) {
            require_length("rate/correlations", risk.correlations.len(), count, "asset")?;
        }
        let missing = || Refusal::new("intensity", "is required in a jump_diffusion market");
        let model = match self.kind {
            MarketType::BlackScholes => Model::BlackScholes { correlation: self.correlation()? },
            MarketType::OneFactor => Model::OneFactor,
            MarketType::JumpDiffusion => Model::JumpDiffusion { intensity: self.intensity.ok_or_else(missing)? },
        };
        let mut assets: Vec<market::Asset> = Vec::with_capacity(count);
        for (index, asset) in self.assets.iter().enumerate() {
            let asset = asset.resolve(index, warnings);
            if assets.iter().any(|earlier| earlier.name == asset.name) {
                return refuse(
                    format!("assets/{index}/name"),
                    format!("is {:?}, as is an earlier asset's; names must differ", asset.name),
                );
            }
            assets.push(asset);
        }
        Ok(market::Market { model, rate, assets })
    }

    /// A field that this type of market would ignore must not seem to have had an effect.
    fn refuse_foreign_fields(&self, rate: &market::Rate) -> Outcome<()> {
        let risk = rate.risk.as_ref();
        if self.kind != MarketType::JumpDiffusion {
            let asset = self.assets.iter().position(|asset| asset.jump.is_some_and(|jump| jump != 0.0));
            let fields = [
                self.intensity.map(|_| "intensity".into()),
                asset.map(|index| format!("assets/{index}/jump")),
                (rate.jump() != 0.0).then(|| "rate/jump".into()),
            ];
            if let Some(field) = fields.into_iter().flatten().next() {
                return refuse::<()>(field, "applies only to a jump_diffusion market");
            }
        }
        let fields = [
            ("correlation", self.correlation.is_some()),
            ("rate/correlations", risk.is_some_and(|risk| !risk.correlations.is_empty())),
            ("rate/risk_premium", risk.is_some_and(|risk| risk.risk_premium != 0.0)),
        ];
        match fields.into_iter().find(|(_, is_given)| *is_given && self.kind != MarketType::BlackScholes) {
            Some((field, _)) => refuse(
                field,
                "applies only to a black_scholes market: here one Brownian motion drives everything, and the assets' drifts fix its price of risk",
            ),
            None => Ok(()),
        }
    }

    fn correlation(&self) -> Outcome<Vec<Vec<f64>>> {
        let count = self.assets.len();
        let Some(rows) = &self.correlation else {
            return if count == 1 {
                Ok(vec![vec![1.0]])
            } else {
                refuse("correlation", format!("is required for {count} black_scholes assets"))
            };
        };
        require_length("correlation", rows.len(), count, "asset")?;
        let mut matrix: Vec<Vec<f64>> = Vec::with_capacity(count);
        for (row, cells) in rows.iter().enumerate() {
            require_length("", cells.len(), count, "asset")
                .map_err(|refusal| refusal.within(&format!("correlation/{row}")))?;
            let mut cells: Vec<f64> = converted(cells);
            for (column, cell) in cells.iter_mut().enumerate().take(row + 1) {
                let (wanted, reason) = if column == row {
                    (1.0, "on the diagonal")
                } else {
                    (matrix[column][row], "to mirror the other half")
                };
                // Matrices from other programs are off in the last digits.
                if (*cell - wanted).abs() > 1e-9 {
                    return refuse(
                        format!("correlation/{row}/{column}"),
                        format!("is {cell}, but must be {wanted} {reason}"),
                    );
                }
                *cell = wanted;
            }
            matrix.push(cells);
        }
        Ok(matrix)
    }
}

impl Asset {
    fn resolve(&self, index: usize, warnings: &mut Warnings) -> market::Asset {
        let name = self.name.clone().unwrap_or_else(|| format!("asset_{}", index + 1));
        let dividend_yield = self.dividend_yield.unwrap_or(0.0);
        for (field, value, plausible) in [
            ("drift", self.drift.unwrap_or(0.0), 0.5),
            ("volatility", self.volatility, 1.0),
            ("dividend yield", dividend_yield, 0.2),
        ] {
            if value.abs() > plausible {
                warnings.add(
                    "implausible_asset",
                    format!(
                        "The {field} of {name} is {:.0}% a year. Rates are decimals: 1.5% is 0.015.",
                        100.0 * value
                    ),
                );
            }
        }
        market::Asset {
            name,
            spot: self.spot.0,
            drift: self.drift,
            volatility: self.volatility,
            dividend_yield,
            jump: self.jump.unwrap_or(0.0),
        }
    }
}
