//! The regime-switching lognormal model of Hardy (2001).
//!
//! A Markov chain picks a regime for each month, the same for all assets. In regime k, an asset with the excess
//! return eₖ, dividend yield q and volatility σₖ follows
//!
//! ```text
//! dS/S = (r + eₖ − q) dt + σₖ dW
//! ```
//!
//! The chain is independent of the Brownian motions, whose correlations are the same in every regime. No asset hedges
//! a change of regime, so prices are not unique. As in Hardy, they use the real-world transitions, and eₖ = 0.

use nalgebra::DMatrix;

/// One asset in one regime.
#[derive(Debug, Clone, Copy)]
pub struct Regime {
    pub drift: Option<f64>,
    /// It takes the place of `drift`.
    pub excess_return: Option<f64>,
    pub volatility: f64,
}

#[derive(Debug, Clone)]
pub struct Chain {
    /// The probability that a month in the row's regime is followed by one in the column's.
    pub transitions: Vec<Vec<f64>>,
    /// The probability of each regime in the first month.
    pub start: Vec<f64>,
}

/// The probabilities of the regimes in the long run. It is `None` where they depend on the start.
pub fn stationary(transitions: &[Vec<f64>]) -> Option<Vec<f64>> {
    // A chain that rests in half of all months has the same long run, and cannot cycle. Each squaring doubles the
    // months that have passed.
    let count = transitions.len();
    let mut after = DMatrix::from_fn(count, count, |from, to| 0.5 * (transitions[from][to] + f64::from(from == to)));
    for _ in 0..64 {
        after = &after * &after;
        for mut row in after.row_iter_mut() {
            row /= row.sum();
        }
    }
    let forgets_start = after.row_iter().all(|row| (row - after.row(0)).amax() < 1e-9);
    forgets_start.then(|| after.row(0).iter().copied().collect())
}

impl Chain {
    /// The expected share of the time up to `term` that is spent in each regime.
    pub fn shares(&self, term: f64) -> Vec<f64> {
        let (count, months) = (self.start.len(), (12.0 * term).round().max(1.0));
        let (mut now, mut shares) = (self.start.clone(), vec![0.0; count]);
        for _ in 0..months as usize {
            shares.iter_mut().zip(&now).for_each(|(share, now)| *share += now / months);
            now =
                (0..count).map(|to| now.iter().zip(&self.transitions).map(|(now, row)| now * row[to]).sum()).collect();
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn the_long_run_is_found_wherever_there_is_only_one() {
        let first = |rows: [[f64; 2]; 2]| stationary(&rows.map(Vec::from)).map(|shares| shares[0]);
        assert_close(first([[0.963, 0.037], [0.21, 0.79]]).unwrap(), 0.21 / 0.247, 1e-13);
        assert_close(first([[1.0 - 1e-9, 1e-9], [3e-9, 1.0 - 3e-9]]).unwrap(), 0.75, 1e-9);
        assert_eq!(first([[0.0, 1.0], [1.0, 0.0]]), Some(0.5));
        assert_eq!(first([[0.9, 0.1], [0.0, 1.0]]), Some(0.0));
        assert_eq!(first([[1.0, 0.0], [0.0, 1.0]]), None);
    }
}
