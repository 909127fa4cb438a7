//! Chooses the steps of Heston's paths, and the allowance for their bias.
//!
//! The dates are cut into stages, each about four times as long as the time before it. A stage takes the longest steps
//! that keep the [bias](super::bias) of the puts that end with it within their share of the tolerance.

use super::bias::Problem;
use crate::contract::calendar;
use crate::market::heston::Variance;

/// The allowance is this multiple of the bias of puts, because a guarantee that ratchets is worth about two of them.
const SAFETY: f64 = 2.0;
/// The allowance may take this share of the tolerance. Sampling has the rest.
const BIAS_SHARE: f64 = 0.35;
const FEWEST_A_YEAR: f64 = 4.0;
/// Past this many steps a year, at a tolerance of 1e-4, the same work gains more from further paths. A short stage may
/// still have as many steps as a year.
const MOST_A_YEAR: f64 = 36.0;
const MOST_STEPS: f64 = 4320.0;
/// The bias changes little beyond this month, where it also gets hard to measure. So the last steps just continue.
const LAST_MEASURED: u32 = 360;
/// A smaller ξ is measured as this one, whose bias is larger and still far below any tolerance.
const LEAST_VOLATILITY: f64 = 1e-3;

/// The ends of the steps that reach the dates `months`, and the allowance for their bias as a share of the fund.
pub fn choose(problem: &Problem, months: &[u32], tolerance: f64) -> (Vec<f64>, f64) {
    let variance = Variance { volatility: problem.variance.volatility.max(LEAST_VOLATILITY), ..problem.variance };
    let (problem, target) = (Problem { variance, ..*problem }, BIAS_SHARE * tolerance);
    let fewest = FEWEST_A_YEAR.max(2.0 * variance.volatility).max(variance.mean_reversion / 3.0).ceil();
    let worthwhile = MOST_A_YEAR * (1e-4 / tolerance).max(1.0).sqrt().min(8.0);
    let most = worthwhile.min(MOST_STEPS / calendar::years(months[months.len() - 1]));
    let (mut times, mut allowance, mut a_year, mut start, mut rest) = (Vec::new(), 0f64, fewest, 0, months);
    while !rest.is_empty() && start < LAST_MEASURED {
        let count = rest.partition_point(|&month| month <= (4 * start).min(LAST_MEASURED)).max(1);
        let (stage, settled) = (&rest[..count], times.len());
        let most = (most / calendar::years(stage[count - 1] - start).min(1.0)).floor();
        a_year = fewest;
        loop {
            times.truncate(settled);
            cut(start, stage, a_year, &mut times);
            let bias = SAFETY * problem.of_puts(&times);
            if bias <= target || a_year >= most || bias.is_nan() {
                allowance = allowance.max(bias);
                break;
            }
            // The bias falls about as the square of the step, or more slowly.
            a_year = (a_year * (bias / target).sqrt().clamp(1.25, 3.0)).ceil().min(most);
        }
        (start, rest) = (stage[count - 1], &rest[count..]);
    }
    cut(start, rest, a_year.min(most.max(fewest)), &mut times);
    (times, allowance)
}

/// Adds the ends of equal steps in each period from the month `start` on, at least `a_year` of them to a year.
fn cut(mut start: u32, months: &[u32], a_year: f64, times: &mut Vec<f64>) {
    for &end in months {
        let (from, length) = (calendar::years(start), calendar::years(end - start));
        let parts = (length * a_year - 1e-9).ceil();
        times.extend((1..=parts as u32).map(|part| from + length * f64::from(part) / parts));
        start = end;
    }
}
