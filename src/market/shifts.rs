//! The same market with higher or lower rates or volatilities, as if the request had given those.

use super::rate::DiscountCurve;
use super::{Market, Model};
use crate::notice::{Outcome, refuse};

impl Market {
    /// Whether rates and volatilities are inputs of the market. Given scenarios cannot be made again with others.
    pub fn has_parameters(&self) -> bool {
        !matches!(self.model, Model::Given(_))
    }

    /// Every zero rate is higher by `shift`.
    pub fn with_rates_shifted(&self, shift: f64) -> Self {
        let mut shifted = self.clone();
        shifted.rate.curve = DiscountCurve::Shifted(Box::new(shifted.rate.curve), shift);
        shifted
    }

    /// The least of the volatilities that a shift of this asset's moves.
    pub fn lowest_volatility(&self, asset: usize) -> f64 {
        let asset = &self.assets[asset];
        let points = asset.volatility_curve.iter().flat_map(|curve| &curve.points);
        points.map(|&(_, volatility)| volatility).fold(asset.volatility, f64::min)
    }

    /// The volatility of each of `assets` is higher by `shift`, at every term and in every regime. Of a random
    /// variance only today's value moves, and not its mean level.
    pub fn with_volatilities_shifted(&self, assets: impl IntoIterator<Item = usize>, shift: f64) -> Outcome<Self> {
        let mut shifted = self.clone();
        for index in assets {
            let (asset, lowest) = (&mut shifted.assets[index], self.lowest_volatility(index));
            if lowest + shift < -1e-12 {
                return refuse(
                    "",
                    format!("is {shift}, which takes the volatility {lowest} of {} below 0", asset.name),
                );
            }
            asset.volatility = (asset.volatility + shift).max(0.0);
            asset.regimes.iter_mut().for_each(|regime| regime.volatility = (regime.volatility + shift).max(0.0));
            if let Some(curve) = &mut asset.volatility_curve {
                curve.points.iter_mut().for_each(|(_, volatility)| *volatility = (*volatility + shift).max(0.0));
                if curve.first_fall().is_some() {
                    return refuse(
                        "",
                        format!("is {shift}, which makes the total variance of {} fall with the term", asset.name),
                    );
                }
            }
        }
        Ok(shifted)
    }
}
