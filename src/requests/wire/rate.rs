//! Interest rates.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::require_length;
use super::scalars::{AnnualRate, Correlation, Years, converted};
use crate::market::rate::{self, DiscountCurve, RateRisk, ShortRateMotion};
use crate::market::short_rate::ShortRate;
use crate::notice::{Outcome, Warnings, Within, refuse};

/// A flat, continuously compounded rate, or a model of rates.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Rate {
    Flat(AnnualRate),
    Model(RateModel),
}

/// A yield curve, or a random short rate.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum RateModel {
    Curve(YieldCurve),
    HullWhite(HullWhite),
    Vasicek(Vasicek),
    Cir(CirRate),
}

/// How a rate compounds. The default is `continuous`.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Compounding {
    Continuous,
    Annual,
}

/// Zero rates known in advance. Log bond prices are linear between the points, and the last forward rate continues.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct YieldCurve {
    /// Maturities in years, above 0 and rising.
    #[schema(min_items = 1, max_items = 2400)]
    times: Vec<Years>,
    /// The zero rate for each maturity.
    #[schema(min_items = 1, max_items = 2400)]
    zero_rates: Vec<AnnualRate>,
    /// How the zero rates are compounded.
    #[serde(skip_serializing_if = "Option::is_none")]
    compounding: Option<Compounding>,
}

/// Today's curve: a flat, continuously compounded rate, or points.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum InitialCurve {
    Flat(AnnualRate),
    Points(CurvePoints),
}

/// A curve given by its points.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum CurvePoints {
    Curve(YieldCurve),
}

/// One-factor Gaussian HJM rates that start from a given curve.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct HullWhite {
    /// Today's zero rates.
    curve: InitialCurve,
    /// The speed, a year, at which the short rate returns. 0 is the Ho-Lee model.
    #[schema(minimum = 0, maximum = 10)]
    mean_reversion: f64,
    /// The absolute volatility of the short rate: 0.01 is one percentage point over a year.
    #[schema(minimum = 0, maximum = 0.2)]
    volatility: f64,
    /// A bond's excess return per unit of its volatility. The default is 0. Not for `one_factor` or
    /// `jump_diffusion` markets, whose assets fix it.
    #[schema(minimum = -5, maximum = 5)]
    #[serde(skip_serializing_if = "Option::is_none")]
    risk_premium: Option<f64>,
    /// The correlation of each asset with the short rate. The default is 0. For `black_scholes` markets only.
    #[schema(max_items = 20)]
    #[serde(skip_serializing_if = "Option::is_none")]
    correlations: Option<Vec<Correlation>>,
    /// The rise of all rates at each jump. The default is 0. For `jump_diffusion` markets only.
    #[schema(minimum = -0.1, maximum = 0.1)]
    #[serde(skip_serializing_if = "Option::is_none")]
    jump: Option<f64>,
}

/// Vasicek's short rate, with the curve that it implies.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Vasicek {
    /// Today's short rate.
    short_rate: AnnualRate,
    /// The speed, a year, at which the short rate returns.
    #[schema(minimum = 0, maximum = 10)]
    mean_reversion: f64,
    /// The level to which it returns under the pricing measure.
    mean_level: AnnualRate,
    /// The absolute volatility of the short rate: 0.01 is one percentage point over a year.
    #[schema(minimum = 0, maximum = 0.2)]
    volatility: f64,
    /// A bond's excess return per unit of its volatility. The default is 0. Not for `one_factor` or
    /// `jump_diffusion` markets, whose assets fix it.
    #[schema(minimum = -5, maximum = 5)]
    #[serde(skip_serializing_if = "Option::is_none")]
    risk_premium: Option<f64>,
    /// The correlation of each asset with the short rate. The default is 0. For `black_scholes` markets only.
    #[schema(max_items = 20)]
    #[serde(skip_serializing_if = "Option::is_none")]
    correlations: Option<Vec<Correlation>>,
}

/// The short rate of Cox, Ingersoll and Ross. For /v1/reserves only.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct CirRate {
    /// Today's short rate.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    short_rate: f64,
    /// The speed, a year, at which the short rate returns.
    #[schema(minimum = 0, maximum = 10)]
    mean_reversion: f64,
    /// The level to which it returns under the pricing measure.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    mean_level: f64,
    /// The short rate's volatility is this times its square root.
    #[schema(minimum = 0, maximum = 1)]
    volatility: f64,
}

/// `rate` as a continuously compounded one.
pub fn continuous(rate: f64, compounding: Option<Compounding>) -> f64 {
    if matches!(compounding, Some(Compounding::Annual)) { rate.ln_1p() } else { rate }
}

impl Rate {
    /// For a route with bonds and no other assets.
    pub fn resolve_alone(&self, warnings: &mut Warnings) -> Outcome<rate::Rate> {
        let rate = self.resolve(warnings)?;
        match &rate.risk {
            Some(risk) if risk.jump != 0.0 => {
                refuse("jump", "needs a jump_diffusion market, and this route has no assets")
            }
            Some(risk) if !risk.correlations.is_empty() => {
                refuse("correlations", "are with assets, and this route has none")
            }
            _ => Ok(rate),
        }
    }

    pub fn short_rate_model(&self, warnings: &mut Warnings) -> Outcome<ShortRate> {
        Ok(match self {
            Self::Model(RateModel::Cir(model)) => {
                ShortRate::cir(model.short_rate, model.mean_reversion, model.mean_level, model.volatility)
            }
            gaussian => ShortRate::gaussian(gaussian.resolve_alone(warnings)?),
        })
    }

    pub fn resolve(&self, warnings: &mut Warnings) -> Outcome<rate::Rate> {
        let risk = |motion, risk_premium: Option<f64>, correlations: &Option<Vec<Correlation>>, jump: Option<f64>| {
            let correlations = converted(correlations.as_deref().unwrap_or_default());
            Some(RateRisk {
                motion,
                risk_premium: risk_premium.unwrap_or(0.0),
                correlations,
                jump: jump.unwrap_or(0.0),
            })
        };
        let rate = match self {
            Self::Flat(rate) => rate::Rate::flat(rate.0),
            Self::Model(RateModel::Cir(_)) => {
                return refuse(
                    "type",
                    "is cir, which only /v1/reserves takes; this route needs Gaussian rates, such as vasicek",
                );
            }
            Self::Model(RateModel::Curve(curve)) => rate::Rate { curve: curve.resolve()?, risk: None },
            Self::Model(RateModel::HullWhite(model)) => {
                let curve = match &model.curve {
                    InitialCurve::Flat(rate) => DiscountCurve::Flat(rate.0),
                    InitialCurve::Points(CurvePoints::Curve(curve)) => curve.resolve().within("curve")?,
                };
                let motion = ShortRateMotion { mean_reversion: model.mean_reversion, volatility: model.volatility };
                rate::Rate { curve, risk: risk(motion, model.risk_premium, &model.correlations, model.jump) }
            }
            Self::Model(RateModel::Vasicek(model)) => {
                let motion = ShortRateMotion { mean_reversion: model.mean_reversion, volatility: model.volatility };
                let curve =
                    DiscountCurve::Vasicek { short_rate: model.short_rate.0, mean_level: model.mean_level.0, motion };
                rate::Rate { curve, risk: risk(motion, model.risk_premium, &model.correlations, None) }
            }
        };
        let one_year = -rate.ln_bond_price(1.0);
        if one_year > 0.2 {
            warnings.add(
                "implausible_rate",
                format!("The one-year rate is {:.0}%. Rates are decimals: 0.5% is 0.005.", 100.0 * one_year),
            );
        }
        Ok(rate)
    }
}

impl YieldCurve {
    fn resolve(&self) -> Outcome<DiscountCurve> {
        require_length("zero_rates", self.zero_rates.len(), self.times.len(), "time")?;
        let mut points = vec![(0.0, 0.0)];
        for (index, (&Years(time), rate)) in self.times.iter().zip(&self.zero_rates).enumerate() {
            let previous = points[index].0;
            if time <= previous {
                return refuse(
                    format!("times/{index}"),
                    format!("is {time}, but must be above {previous}: times rise from above 0"),
                );
            }
            points.push((time, -continuous(rate.0, self.compounding) * time));
        }
        Ok(DiscountCurve::Points(points))
    }
}
