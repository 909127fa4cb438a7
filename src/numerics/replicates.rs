//! Runs a whole calculation on several independently shifted lattices. Their mean is the answer,
//! and their spread is the error of every figure in it, however indirectly it was derived.

use super::lattice::{Lattice, MOST_DOUBLINGS};

const REPLICATES: u32 = 10;
/// Student's t for 99% confidence with 9 degrees of freedom.
const CONFIDENCE_FACTOR: f64 = 3.25;
const FIRST_DOUBLINGS: u32 = 7;
/// All lattices share the error of the kernels, so their spread cannot show it.
const LEAST_ERROR: f64 = 1e-8;

/// A result that can be averaged.
pub trait Figures: Send {
    /// Every number in it, in a fixed order.
    fn figures(&mut self) -> Vec<&mut f64>;
    /// Unit-free numbers whose absolute error must meet the tolerance.
    fn scaled_figures(&self) -> Vec<f64>;
    /// Unit-free numbers whose error is only reported.
    fn secondary_scaled_figures(&self) -> Vec<f64>;
}

/// Half-widths of 99% confidence intervals, the widest over the scaled figures and over the secondary ones.
#[derive(Debug, Clone, Copy)]
pub struct SamplingError {
    pub error: f64,
    pub side_error: f64,
    pub points: u64,
}

/// Adds points until the error meets `tolerance` or a lattice would exceed `most_points`.
pub fn estimate<T: Figures, E: Send>(
    tolerance: f64,
    most_points: f64,
    calculate: impl Fn(Lattice) -> Result<T, E> + Sync,
) -> Result<(T, SamplingError), E> {
    let last_doublings = (most_points.log2() as u32).clamp(FIRST_DOUBLINGS, MOST_DOUBLINGS);
    let mut doublings = FIRST_DOUBLINGS;
    loop {
        let results = crate::parallel::map(REPLICATES as usize, |seed| calculate(Lattice::new(doublings, seed as u64)));
        let results = results.into_iter().collect::<Result<Vec<T>, E>>()?;
        let error = widest_interval(results.iter().map(T::scaled_figures).collect());
        if error <= tolerance || error.is_nan() || doublings == last_doublings {
            let side_error = widest_interval(results.iter().map(T::secondary_scaled_figures).collect());
            return Ok((
                mean(results),
                SamplingError { error, side_error, points: u64::from(REPLICATES) << doublings },
            ));
        }
        // The error falls about as 1 / points.
        doublings = (doublings + ((error / tolerance).log2().ceil() as u32).clamp(1, 4)).min(last_doublings);
    }
}

fn widest_interval(samples: Vec<Vec<f64>>) -> f64 {
    let count = samples.len() as f64;
    let interval = |figure: usize| {
        let mean = samples.iter().map(|sample| sample[figure]).sum::<f64>() / count;
        let squares: f64 = samples.iter().map(|sample| (sample[figure] - mean).powi(2)).sum();
        CONFIDENCE_FACTOR * (squares / (count * (count - 1.0))).sqrt()
    };
    (0..samples[0].len()).map(interval).fold(LEAST_ERROR, f64::max)
}

/// Averages the differences from one result, so that a figure on which all agree stays exact.
fn mean<T: Figures>(mut results: Vec<T>) -> T {
    let mut mean = results.swap_remove(0);
    let base: Vec<f64> = mean.figures().into_iter().map(|figure| *figure).collect();
    for result in &mut results {
        for ((mean, figure), base) in mean.figures().into_iter().zip(result.figures()).zip(&base) {
            *mean += (*figure - base) / f64::from(REPLICATES);
        }
    }
    mean
}
