//! The holdings that replicate a sampled value, with their errors.

use crate::market::Holdings;
use crate::numerics::intervals::Replicated;
use crate::numerics::linear::Vector;

/// The half-widths of the 99% intervals of some holdings.
#[derive(Debug, Clone)]
pub struct HoldingErrors {
    pub parts: Holdings,
    /// Cash is what is left over, so its error is not the sum of the others'.
    pub cash: f64,
}

impl HoldingErrors {
    pub fn largest(&self) -> f64 {
        self.parts.assets.iter().fold(self.parts.bonds, |largest, &error| largest.max(error))
    }
}

/// The mean of each replicate's `holdings`. Each is a central difference, whose bias may be `bias` times its size.
pub fn read<T>(results: &Replicated<T>, bias: f64, holdings: impl Fn(&T) -> Holdings) -> (Holdings, HoldingErrors) {
    let held = |part: &dyn Fn(&Holdings) -> f64| results.interval(|result| part(&holdings(result)));
    let (value, bonds, cash) = (held(&|all| all.value), held(&|all| all.bonds), held(&Holdings::cash));
    let count = holdings(&results.results[0]).assets.len();
    let assets: Vec<_> = (0..count).map(|asset| held(&|all| all.assets[asset])).collect();
    let largest = assets.iter().fold(bonds.value.abs(), |largest, asset| largest.max(asset.value.abs()));
    let widened = |error: f64| if error > 0.0 { error + bias * largest } else { 0.0 };
    let parts = Holdings {
        value: value.error,
        assets: Vector::from_fn(count, |asset| widened(assets[asset].error)),
        bonds: widened(bonds.error),
    };
    let means = Holdings {
        value: value.value,
        assets: Vector::from_fn(count, |asset| assets[asset].value),
        bonds: bonds.value,
    };
    (means, HoldingErrors { parts, cash: widened(cash.error) })
}
