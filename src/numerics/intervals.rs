//! 99% confidence intervals from independent replicates of one calculation.
//!
//! A figure is the mean over the replicates, and its error is Student's interval for that mean. Where each replicate
//! also has a *control*, whose true mean is known to be 0, the figure is instead the value at 0 of its least-squares
//! line on the control (Hickernell, Lemieux and Owen, 2005).

pub const REPLICATES: usize = 16;
/// Student's t for 99% confidence with 14 degrees of freedom. Without a control there are 15, and it errs wide.
const CONFIDENCE_FACTOR: f64 = 2.977;

/// A figure, and the half-width of its 99% confidence interval.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Interval {
    pub value: f64,
    pub error: f64,
}

/// The results of [`REPLICATES`] replicates, or of one calculation that is exact.
pub struct Replicated<T> {
    pub results: Vec<T>,
    control: Option<Vec<f64>>,
    /// The result of all the replicates' points taken together. For a figure that is no mean, such as a quantile, it
    /// has less bias than the mean of theirs. The error then comes from the replicates' spread around it.
    pooled: Option<T>,
    /// The same calculation on the first of the points, and the share of the points that those are.
    earlier: Option<(Box<Self>, f64)>,
}

impl Interval {
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    pub fn widened(self, more: f64) -> Self {
        Self { error: self.error + more, ..self }
    }

    /// Allows for a `bias` of the paths. A figure on which the replicates agree but for rounding does not hang on them.
    pub fn allowing_for(self, bias: f64) -> Self {
        if self.error > 1e-6 * bias { self.widened(bias) } else { self }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: factor.abs() * self.error }
    }
}

impl<T> Replicated<T> {
    pub fn new(results: Vec<T>) -> Self {
        Self { results, control: None, pooled: None, earlier: None }
    }

    /// A control whose spread is under `rounding` says nothing, and is left out.
    pub fn controlled_by(self, control: impl Fn(&T) -> f64, rounding: f64) -> Self {
        let control: Vec<f64> = self.results.iter().map(control).collect();
        let varies = control.iter().any(|value| (value - control[0]).abs() > rounding);
        Self { control: varies.then_some(control), ..self }
    }

    pub fn with_pooled(self, pooled: T) -> Self {
        Self { pooled: Some(pooled), ..self }
    }

    /// Sampling stops when the error first looks small, which favours a spread that is small by chance. So no error
    /// is then taken to have fallen faster than the points have grown since the `earlier` ones, a `share` of these.
    pub fn after(self, earlier: Self, share: f64) -> Self {
        Self { earlier: Some((Box::new(Self { earlier: None, ..earlier }), share)), ..self }
    }

    /// The pooled result, or the only one.
    pub fn whole(&self) -> &T {
        self.pooled.as_ref().unwrap_or(&self.results[0])
    }

    /// A figure for each replicate, with the mean and the error of [`Self::interval`]. They carry that error into a
    /// later calculation.
    pub fn each(&self, figure: impl Fn(&T) -> f64) -> Vec<f64> {
        let wanted = self.interval(&figure);
        let values: Vec<f64> = self.results.iter().map(figure).collect();
        let found = Replicated::new(values.clone()).interval(|&value| value);
        let stretch = if found.error > 0.0 { wanted.error / found.error } else { 0.0 };
        values.iter().map(|value| wanted.value + stretch * (value - found.value)).collect()
    }

    pub fn is_exact(&self) -> bool {
        self.results.len() == 1
    }

    pub fn interval(&self, figure: impl Fn(&T) -> f64) -> Interval {
        self.interval_of(&figure)
    }

    fn interval_of(&self, figure: &dyn Fn(&T) -> f64) -> Interval {
        if self.is_exact() {
            return Interval::exact(figure(&self.results[0]));
        }
        let count = self.results.len() as f64;
        // Working in differences from the first keeps a figure on which all agree exact.
        let first = figure(&self.results[0]);
        let values: [f64; REPLICATES] = std::array::from_fn(|index| figure(&self.results[index]) - first);
        let mean = values.iter().sum::<f64>() / count;
        let pooled = self.pooled.as_ref().map(figure);
        let middle = pooled.map_or(mean, |pooled| pooled - first);
        let squares: f64 = values.iter().map(|value| (value - middle).powi(2)).sum();
        let (value, variance) = match &self.control {
            None => (mean, squares / (count * (count - 1.0))),
            Some(control) => {
                let centre = control.iter().sum::<f64>() / count;
                let spread: f64 = control.iter().map(|control| (control - centre).powi(2)).sum();
                let joint: f64 = control.iter().zip(values).map(|(control, value)| (control - centre) * value).sum();
                let residual = (squares - joint * joint / spread).abs() / (count - 2.0);
                (mean - centre * joint / spread, residual * (1.0 / count + centre * centre / spread))
            }
        };
        let least = self.earlier.as_ref().map_or(0.0, |(earlier, share)| share * earlier.interval_of(figure).error);
        Interval {
            value: pooled.unwrap_or(first + value),
            error: super::kernels::at_least(least, CONFIDENCE_FACTOR * variance.sqrt()),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn intervals_cover_99_percent_with_a_control_and_without() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let (mut misses, mut widths) = ([0; 2], [0.0; 2]);
        for _ in 0..20_000 {
            let mut normal = || random.sample::<f64, _>(StandardNormal);
            let draws: Vec<(f64, f64)> = (0..REPLICATES).map(|_| (normal(), normal())).collect();
            let samples = [Replicated::new(draws.clone()), Replicated::new(draws).controlled_by(|draw| draw.0, 0.0)];
            for (kind, sample) in samples.iter().enumerate() {
                let found = sample.interval(|draw| 5.0 + 3.0 * draw.0 + draw.1);
                misses[kind] += i32::from((found.value - 5.0).abs() > found.error);
                widths[kind] += found.error;
            }
        }
        assert!(misses.iter().all(|misses| (150..245).contains(misses)), "{misses:?}");
        assert!(widths[1] < 0.35 * widths[0]);
    }
}
