//! Finds the threshold at which a weight splits as wanted. Every criterion and target comes here.
//!
//! The share s(ln k) of a weight that the hedge covers rises from 0 to 1 with the threshold ln k. Föllmer and Leukert
//! (1999) fix k by the budget in this way. The solver finds the root of
//!
//! ```text
//! Φ⁻¹(s(ln k)) − Φ⁻¹(wanted share)
//! ```
//!
//! which is linear in ln k where the score is normal, and nearly so elsewhere. At a tie s jumps. If the wanted share lies
//! within the jump, the unknown is instead the fund value at which to cut the tie.

use super::profile::Profile;
use super::rule::{Rule, Threshold, Weight};
use super::split::Split;
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::normal;
use crate::numerics::roots::{self, Precision};

/// A threshold that misses its goal by a larger share of the total is refused, not reported.
const ACCEPTED_MISS: f64 = 1e-7;

pub fn threshold(profile: &Profile, weight: Weight, goal: Split) -> Outcome<Threshold> {
    if goal.lost <= 0.0 {
        return Ok(Threshold::Everything);
    }
    if goal.kept <= 0.0 {
        return Ok(Threshold::Nothing);
    }
    // The search follows the smaller side, which is the one that has all its digits.
    let total = goal.kept + goal.lost;
    let by_loss = goal.lost <= goal.kept;
    let (anchor, sign) = (normal::Anchor::new(goal.lost.min(goal.kept) / total), if by_loss { -1.0 } else { 1.0 });
    let wanted = sign * anchor.quantile;
    let miss = |threshold: Threshold| {
        let rule = Rule::Uniform(threshold);
        let side = if by_loss { profile.lost(weight, &rule) } else { profile.kept(weight, &rule) };
        if side.is_nan() { side } else { sign * anchor.distance_to(side / total) }
    };
    let search = |at: &dyn Fn(f64) -> Threshold, (mean, deviation): (f64, f64)| {
        let scale = deviation + 1e-9 + (profile.power - 1.0).max(0.0);
        let precision = match profile.is_sampled {
            true => Precision { value: 2e-7, argument: 1e-9 * scale },
            false => Precision { value: 1e-13, argument: 1e-17 },
        };
        let found = roots::of_increasing(|argument| miss(at(argument)), mean + wanted * deviation, scale, precision);
        let is_met = |&(_, miss): &(f64, f64)| {
            // An estimate jumps a little where it changes how it samples. A miss there is part of its sampling error.
            profile.is_sampled
                || miss.abs() <= ACCEPTED_MISS
                || (normal::cdf(wanted + miss) - normal::cdf(wanted)).abs() <= ACCEPTED_MISS
        };
        let failure = || {
            Refusal::new("target", "cannot be met to the accuracy that this service promises, in a market this extreme")
        };
        found.filter(is_met).map(|(argument, _)| at(argument)).ok_or_else(failure)
    };

    let ties = profile.ties();
    let next_tie = ties.get(ties.partition_point(|&level| miss(Threshold::Tie { level, cut: f64::INFINITY }) < 0.0));
    match next_tie.filter(|&&level| miss(Threshold::Tie { level, cut: f64::NEG_INFINITY }) < 0.0) {
        None => search(&Threshold::Level, profile.typical_score(weight)),
        Some(&level) => match profile.tie_break {
            Some(spread) => search(&|cut| Threshold::Tie { level, cut }, spread),
            None => refuse(
                "market",
                "nothing in this market is random, so no set of outcomes is cheaper to give up; a partial hedge needs a volatility above 0",
            ),
        },
    }
}
