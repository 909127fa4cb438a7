//! The funds of an admin system, as mixes of the market's assets.

use std::collections::BTreeMap;

use crate::market::Market;
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::requests::schema::{escaped, nearest};
use crate::requests::wire::market::find_asset;
use crate::requests::wire::scalars::{Money, Share};

pub type Mix = BTreeMap<String, Share>;

/// For each fund's column, its weight in each of the market's assets.
pub struct Funds(BTreeMap<String, Vec<f64>>);

impl Funds {
    /// Refusals point into `funds`.
    pub fn new(funds: &BTreeMap<String, Mix>, market: &Market) -> Outcome<Self> {
        if funds.len() > 1000 {
            return refuse("", format!("has {} entries, but must have at most 1000", funds.len()));
        }
        let weights = |mix: &Mix| {
            let (mut weights, total) =
                (vec![0.0; market.assets.len()], mix.values().fold(0.0, |sum, weight| sum + weight.0));
            if (total - 1.0).abs() > 2e-6 {
                return refuse("", format!("has weights that add up to {total:.6}, but they must add up to 1"));
            }
            mix.iter().try_for_each(|(name, weight)| {
                find_asset(market, name).map(|asset| weights[asset] = weight.0 / total)
            })?;
            Ok(weights)
        };
        let fund = |(column, mix): (&String, &Mix)| Ok((column.clone(), weights(mix).within(&escaped(column))?));
        funds.iter().map(fund).collect::<Outcome<_>>().map(Self)
    }

    pub fn columns(&self) -> Vec<String> {
        self.0.keys().cloned().collect()
    }

    /// The sum of a policy's fund `values`, and their mix unless that sum is 0. Refusals point into the values.
    pub fn account(&self, values: &BTreeMap<String, Money>, market: &Market) -> Outcome<(f64, Option<Mix>)> {
        let (mut total, mut held) = (0.0, vec![0.0; market.assets.len()]);
        for (column, Money(value)) in values {
            let unknown = || {
                Refusal::new(
                    escaped(column),
                    format!(
                        "is none of the assumptions' funds. {}",
                        nearest(column, self.0.keys().map(String::as_str))
                    ),
                )
            };
            held.iter_mut()
                .zip(self.0.get(column).ok_or_else(unknown)?)
                .for_each(|(held, weight)| *held += weight * value);
            total += value;
        }
        let shares = market.assets.iter().zip(held).map(|(asset, held)| (asset.name.clone(), Share(held / total)));
        Ok((total, (total > 0.0).then(|| shares.collect())))
    }
}

/// Equal parts of all the assets, for an account whose mix plays no part.
pub fn even_mix(market: &Market) -> Mix {
    market.assets.iter().map(|asset| (asset.name.clone(), Share(1.0 / market.assets.len() as f64))).collect()
}
