//! Markets and their assets.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use super::asset::Asset;
use super::rate::Rate;
use super::scalars::{Correlation, DiscountFactor, Probability, converted};
use super::{paths, regimes, require_length};
use crate::market::given::GivenPaths;
use crate::market::{self, Model, heston};
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};
use crate::requests::schema::nearest;

const MARKET_TYPES: [MarketType; 6] = [
    MarketType::BlackScholes,
    MarketType::OneFactor,
    MarketType::JumpDiffusion,
    MarketType::RegimeSwitching,
    MarketType::Heston,
    MarketType::Scenarios,
];

/// How the assets move.
///
/// - `black_scholes`: each has a Brownian motion of its own.
/// - `one_factor`: two assets share one. The first is traded; the second is a reference index.
/// - `jump_diffusion`: two traded assets share one Brownian motion and one Poisson process.
/// - `regime_switching`: drifts and volatilities are those of a regime, which may change each month (Hardy, 2001).
/// - `heston`: as `black_scholes`, but the first asset has a random `variance`.
/// - `scenarios`: they follow your own `paths`, all equally likely.
///
/// The last three serve values and tails, but no partial hedge.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MarketType {
    BlackScholes,
    OneFactor,
    JumpDiffusion,
    RegimeSwitching,
    Heston,
    Scenarios,
}

/// The assets that a hedge may hold, and the interest rate.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Market {
    /// How the assets move.
    #[serde(rename = "type")]
    pub kind: MarketType,
    /// The riskless rate. Required, unless there are `discounts`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<Rate>,
    /// Exactly two for `one_factor` and `jump_diffusion`; up to 20 otherwise.
    #[schema(min_items = 1, max_items = 20)]
    pub assets: Vec<Asset>,
    /// The correlations of the assets' Brownian motions: symmetric, with a diagonal of 1, and positive semidefinite.
    /// Required for two or more assets in a `black_scholes`, `regime_switching` or `heston` market, and for no other.
    #[schema(max_items = 20)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Vec<Vec<Correlation>>>,
    /// Expected jumps a year. Required for `jump_diffusion`, and for no other market.
    #[schema(exclusive_minimum = 0, maximum = 100)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intensity: Option<f64>,
    /// The probability that a month in the row's regime is followed by one in the column's. Each row adds up to 1.
    /// Required for `regime_switching`, and for no other market.
    #[schema(min_items = 1, max_items = 10)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transitions: Option<Vec<Vec<Probability>>>,
    /// The probability of each regime in the first month. The default is that of the long run. For
    /// `regime_switching` only.
    #[schema(min_items = 1, max_items = 10)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Vec<Probability>>,
    /// For each scenario, the discount factor or deflator after each step, in place of `rate`. For `scenarios` only.
    #[schema(min_items = 1, max_items = 100000)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discounts: Option<Vec<Vec<DiscountFactor>>>,
    /// The steps of a path in a year. The default is 12. For `scenarios` only.
    #[schema(minimum = 1, maximum = 366)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps_per_year: Option<u32>,
}

impl MarketType {
    /// Whether a market of this type reads this optional field, of its own or of an asset.
    fn reads(self, field: &str) -> bool {
        match field {
            "intensity" | "jump" | "rate/jump" => self == Self::JumpDiffusion,
            "correlation" | "rate/correlations" | "rate/risk_premium" => {
                matches!(self, Self::BlackScholes | Self::RegimeSwitching | Self::Heston)
            }
            "volatility_curve" => self == Self::BlackScholes,
            "transitions" | "start" | "regimes" => self == Self::RegimeSwitching,
            "variance" => self == Self::Heston,
            "drift" | "excess_return" | "volatility" => !matches!(self, Self::RegimeSwitching | Self::Scenarios),
            "paths" | "discounts" | "steps_per_year" => self == Self::Scenarios,
            _ => self != Self::Scenarios,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::BlackScholes => "black_scholes",
            Self::OneFactor => "one_factor",
            Self::JumpDiffusion => "jump_diffusion",
            Self::RegimeSwitching => "regime_switching",
            Self::Heston => "heston",
            Self::Scenarios => "scenarios",
        }
    }
}

impl Market {
    /// A market with no field but these.
    pub fn new(kind: MarketType, rate: Rate, assets: Vec<Asset>) -> Self {
        Self {
            kind,
            rate: Some(rate),
            assets,
            correlation: None,
            intensity: None,
            transitions: None,
            start: None,
            discounts: None,
            steps_per_year: None,
        }
    }

    pub fn resolve(&self, warnings: &mut Warnings) -> Outcome<market::Market> {
        self.resolve_with(None, warnings)
    }

    /// `from_files` takes the place of the `paths` and `discounts` of a scenarios market.
    pub fn resolve_with(&self, from_files: Option<GivenPaths>, warnings: &mut Warnings) -> Outcome<market::Market> {
        let count = self.assets.len();
        if matches!(self.kind, MarketType::OneFactor | MarketType::JumpDiffusion) && count != 2 {
            return refuse("assets", format!("has {count} items, but this type of market has exactly 2 assets"));
        }
        let has_discounts = from_files.as_ref().map_or(self.discounts.is_some(), |paths| paths.discounts.is_some());
        let rate = self.rate(self.kind == MarketType::Scenarios && has_discounts, warnings)?;
        self.refuse_foreign_fields(&rate)?;
        if let Some(risk) = rate.risk.as_ref().filter(|risk| !risk.correlations.is_empty()) {
            require_length("rate/correlations", risk.correlations.len(), count, "asset")?;
        }
        let missing = || Refusal::new("intensity", "is required in a jump_diffusion market");
        let model = match self.kind {
            MarketType::BlackScholes => Model::BlackScholes { correlation: self.correlation()? },
            MarketType::OneFactor => Model::OneFactor,
            MarketType::JumpDiffusion => Model::JumpDiffusion { intensity: self.intensity.ok_or_else(missing)? },
            MarketType::RegimeSwitching => {
                Model::RegimeSwitching { correlation: self.correlation()?, chain: self.chain()? }
            }
            MarketType::Heston => {
                Model::Heston { correlation: self.correlation()?, variance: self.variance(warnings)? }
            }
            MarketType::Scenarios => {
                let own = || paths::resolve(&self.assets, self.discounts.as_deref(), self.steps_per_year);
                Model::Given(Arc::new(from_files.map_or_else(own, Ok)?))
            }
        };
        Ok(market::Market { model, rate, assets: self.resolve_assets(warnings)? })
    }

    pub fn resolve_assets(&self, warnings: &mut Warnings) -> Outcome<Vec<market::Asset>> {
        let mut assets: Vec<market::Asset> = Vec::with_capacity(self.assets.len());
        for (index, asset) in self.assets.iter().enumerate() {
            let asset = asset
                .resolve(index, self.kind.reads("volatility"), warnings)
                .map_err(|refusal| refusal.within(&format!("assets/{index}")))?;
            if assets.iter().any(|earlier| earlier.name == asset.name) {
                return refuse(
                    format!("assets/{index}/name"),
                    format!("is {:?}, as is an earlier asset's; names must differ", asset.name),
                );
            }
            assets.push(asset);
        }
        Ok(assets)
    }

    fn rate(&self, has_discounts: bool, warnings: &mut Warnings) -> Outcome<market::Rate> {
        let Some(rate) = &self.rate else {
            return match self.kind {
                _ if has_discounts => Ok(market::Rate::flat(0.0)),
                MarketType::Scenarios => refuse("rate", "is required, or discounts in its place"),
                _ => refuse("rate", "is required"),
            };
        };
        let rate = rate.resolve(warnings).within("rate")?;
        if self.kind == MarketType::Scenarios && rate.risk.is_some() {
            return refuse(
                "rate",
                "cannot be random beside given scenarios; give a number or a curve, or give discounts",
            );
        }
        if has_discounts {
            warnings.no_effect("market.rate", "the discounts take its place");
        }
        Ok(rate)
    }

    /// A field that this type of market would ignore must not seem to have had an effect.
    fn refuse_foreign_fields(&self, rate: &market::Rate) -> Outcome<()> {
        let risk = rate.risk.as_ref();
        let own = [
            ("intensity", self.intensity.is_some()),
            ("rate/jump", rate.jump() != 0.0),
            ("correlation", self.correlation.is_some()),
            ("rate/correlations", risk.is_some_and(|risk| !risk.correlations.is_empty())),
            ("rate/risk_premium", risk.is_some_and(|risk| risk.risk_premium != 0.0)),
            ("transitions", self.transitions.is_some()),
            ("start", self.start.is_some()),
            ("discounts", self.discounts.is_some()),
            ("steps_per_year", self.steps_per_year.is_some()),
        ];
        let own = own.into_iter().filter(|(_, is_given)| *is_given).map(|(field, _)| (field, None));
        let of_assets = self
            .assets
            .iter()
            .enumerate()
            .flat_map(|(index, asset)| asset.given_fields().map(move |field| (field, Some(index))));
        let Some((field, asset)) = own.chain(of_assets).find(|(field, _)| !self.kind.reads(field)) else {
            return Ok(());
        };
        let readers: Vec<&str> =
            MARKET_TYPES.into_iter().filter(|kind| kind.reads(field)).map(MarketType::name).collect();
        let shares_a_motion = matches!(self.kind, MarketType::OneFactor | MarketType::JumpDiffusion);
        let reason = if shares_a_motion && (field.contains("correlation") || field == "rate/risk_premium") {
            ": here one Brownian motion drives everything, and the assets' drifts fix its price of risk"
        } else if self.kind == MarketType::RegimeSwitching && matches!(field, "drift" | "excess_return" | "volatility")
        {
            ": here each of the asset's regimes gives its own"
        } else {
            ""
        };
        let path = asset.map_or_else(|| field.into(), |index| format!("assets/{index}/{field}"));
        refuse(path, format!("applies only to a {} market{reason}", readers.join(" or ")))
    }

    fn chain(&self) -> Outcome<market::regime_switching::Chain> {
        let chain = regimes::chain(self.transitions.as_deref(), self.start.as_deref())?;
        for (index, asset) in self.assets.iter().enumerate() {
            let field = format!("assets/{index}/regimes");
            let Some(regimes) = &asset.regimes else {
                return refuse(field, "is required in a regime_switching market");
            };
            require_length(&field, regimes.len(), chain.start.len(), "row of transitions")?;
        }
        Ok(chain)
    }

    fn variance(&self, warnings: &mut Warnings) -> Outcome<heston::Variance> {
        let field = |index: usize| format!("assets/{index}/variance");
        if let Some(index) = (1..self.assets.len()).find(|&index| self.assets[index].variance.is_some()) {
            return refuse(
                field(index),
                "applies only to the first asset of a heston market; the others are lognormal",
            );
        }
        match &self.assets[heston::ASSET].variance {
            Some(variance) => Ok(variance.resolve(warnings)),
            None => refuse(field(heston::ASSET), "is required for the first asset of a heston market"),
        }
    }

    fn correlation(&self) -> Outcome<Vec<Vec<f64>>> {
        let count = self.assets.len();
        let Some(rows) = &self.correlation else {
            return if count == 1 {
                Ok(vec![vec![1.0]])
            } else {
                refuse("correlation", format!("is required for {count} {} assets", self.kind.name()))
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

/// The position of the asset called `name`.
pub fn find_asset(market: &market::Market, name: &str) -> Outcome<usize> {
    market.assets.iter().position(|asset| asset.name == name).ok_or_else(|| {
        let advice = nearest(name, market.assets.iter().map(|asset| asset.name.as_str()));
        Refusal::new("", format!("the market has no asset named {name:?}. {advice}"))
    })
}
