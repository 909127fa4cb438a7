//! The user's own scenarios, given as JSON.

use super::asset::Asset;
use super::require_length;
use super::scalars::DiscountFactor;
use crate::market::given::GivenPaths;
use crate::notice::{Outcome, Refusal, refuse};

/// The first asset's paths set the number of scenarios and of steps. Refusals point into the market.
pub fn resolve(
    assets: &[Asset],
    discounts: Option<&[Vec<DiscountFactor>]>,
    steps_per_year: Option<u32>,
) -> Outcome<GivenPaths> {
    let field = |index: usize| format!("assets/{index}/paths");
    let paths_of = |index: usize| {
        assets[index].paths.as_deref().ok_or_else(|| Refusal::new(field(index), "is required in a scenarios market"))
    };
    let (scenario_count, step_count) = (paths_of(0)?.len(), paths_of(0)?[0].len());
    if step_count == 0 {
        return refuse("assets/0/paths/0", "is empty, but needs a price for each step");
    }
    let size = (scenario_count, step_count);
    Ok(GivenPaths {
        steps_per_year: steps_per_year.unwrap_or(12),
        scenario_count,
        step_count,
        prices: (0..assets.len()).map(|index| joined(&field(index), paths_of(index)?, size)).collect::<Outcome<_>>()?,
        discounts: discounts.map(|discounts| joined("discounts", discounts, size)).transpose()?,
    })
}

/// One path after another.
fn joined<T: Copy + Into<f64>>(field: &str, paths: &[Vec<T>], (scenarios, steps): (usize, usize)) -> Outcome<Vec<f64>> {
    require_length(field, paths.len(), scenarios, "scenario of the first asset")?;
    if let Some(index) = paths.iter().position(|path| path.len() != steps) {
        require_length(&format!("{field}/{index}"), paths[index].len(), steps, "step of the first path")?;
    }
    Ok(paths.iter().flatten().map(|&number| number.into()).collect())
}
