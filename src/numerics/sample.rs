//! Seeded simulation, and statistics with their standard errors.

use rand::SeedableRng;
use rand_pcg::Pcg64;

const BATCH: usize = 250;

#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

/// `path` for each of `count` paths. Each has a generator of its own, so the results depend neither
/// on the threads nor on how many numbers another path drew.
pub fn simulate<T: Send>(count: usize, seed: u64, path: impl Fn(&mut Pcg64) -> T + Sync) -> Vec<T> {
    let batch = |batch: usize| -> Vec<T> {
        let run = |index: usize| {
            crate::interrupt::check();
            path(&mut Pcg64::seed_from_u64(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(index as u64)))
        };
        (batch * BATCH..count.min((batch + 1) * BATCH)).map(run).collect()
    };
    crate::parallel::map(count.div_ceil(BATCH), batch).into_iter().flatten().collect()
}

/// The mean of two values or more, with its standard error.
pub fn mean(values: impl Iterator<Item = f64> + Clone) -> Estimate {
    let count = values.clone().count() as f64;
    let value = values.clone().sum::<f64>() / count;
    let squares: f64 = values.map(|each| (each - value).powi(2)).sum();
    Estimate { value, standard_error: (squares / (count * (count - 1.0))).sqrt() }
}

pub fn deviation(values: impl Iterator<Item = f64> + Clone) -> Estimate {
    let centre = mean(values.clone()).value;
    let variance = mean(values.map(move |value| (value - centre).powi(2)));
    let value = variance.value.sqrt();
    Estimate { value, standard_error: if value > 0.0 { 0.5 * variance.standard_error / value } else { 0.0 } }
}

/// A sample in rising order.
pub struct Sorted(pub Vec<f64>);

impl Sorted {
    pub fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        Self(values)
    }

    fn at(&self, probability: f64) -> f64 {
        let position = probability.clamp(0.0, 1.0) * (self.0.len() - 1) as f64;
        let (below, above) = (self.0[position.floor() as usize], self.0[position.ceil() as usize]);
        below + position.fract() * (above - below)
    }

    /// The error comes from the binomial spread of the number of values below the quantile.
    pub fn quantile(&self, probability: f64) -> Estimate {
        let spread = 2.0 * (probability * (1.0 - probability) / self.0.len() as f64).sqrt();
        Estimate {
            value: self.at(probability),
            standard_error: 0.25 * (self.at(probability + spread) - self.at(probability - spread)),
        }
    }

    /// The mean of the values beyond the quantile at `level`.
    pub fn tail_mean(&self, level: f64) -> Estimate {
        let start = self.at(level);
        mean(self.0.iter().map(|value| start + (value - start).max(0.0) / (1.0 - level)))
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use rand::RngExt;

    use super::*;
    use crate::interrupt::Token;
    use crate::numerics::assert_close;

    #[test]
    fn a_cancelled_simulation_stops_at_its_next_path() {
        let (token, paths) = (Token::default(), AtomicUsize::new(0));
        let path = |_: &mut Pcg64| {
            token.cancel();
            paths.fetch_add(1, Relaxed)
        };
        assert!(catch_unwind(AssertUnwindSafe(|| token.govern(|| simulate(BATCH, 1, path)))).is_err());
        assert_eq!(paths.into_inner(), 1);
    }

    #[test]
    fn estimates_and_errors_of_a_normal_sample_are_the_textbook_ones() {
        let sample =
            Sorted::new(simulate(250_000, 1, |random| random.sample::<f64, _>(rand_distr::StandardNormal)).into_iter());
        let values = || sample.0.iter().copied();
        let known = [
            (mean(values()), 0.0, 1.0),
            (deviation(values()), 1.0, 0.5f64.sqrt()),
            (sample.quantile(0.95), 1.644_854, 2.113),
            (sample.tail_mean(0.95), 2.062_713, 2.466),
        ];
        for (estimate, value, error_of_one) in known {
            assert!((estimate.value - value).abs() < 4.0 * estimate.standard_error, "{estimate:?}");
            assert_close(estimate.standard_error, error_of_one / 500.0, 0.15);
        }
    }
}
