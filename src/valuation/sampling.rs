//! Runs a valuation exactly where the claim allows, and otherwise on lattices.

use crate::hedge::closed_form::Claim;
use crate::notice::{Outcome, Warnings};
use crate::numerics::lattice::Lattice;
use crate::numerics::replicates::{self, Figures, SamplingError};

pub const DEFAULT_TOLERANCE: f64 = 1e-4;

/// Normal CDFs that one lattice may spend. A count, not a time, so that answers do not depend on load.
const WORK_LIMIT: f64 = 4e8;

/// `integrals` is about how many times `calculate` averages over every leg of the claim.
pub fn evaluate<T: Figures>(
    claim: &Claim,
    tolerance: f64,
    integrals: f64,
    warnings: &mut Warnings,
    calculate: impl Fn(Option<Lattice>) -> Outcome<T> + Sync,
) -> Outcome<(T, Option<SamplingError>)> {
    if !claim.needs_sampling() {
        return Ok((calculate(None)?, None));
    }
    let most_points = WORK_LIMIT / (integrals * (claim.fund_count() as f64).powi(2));
    let (result, reached) = replicates::estimate(tolerance, most_points, |lattice| calculate(Some(lattice)))?;
    if reached.error > tolerance {
        let detail = format!(
            "The work limit stopped sampling at an error of {:.1e}, above the tolerance of {tolerance:e}.",
            reached.error
        );
        warnings.add("tolerance_not_reached", detail);
    }
    Ok((result, Some(reached)))
}
