//! The uncertainty of a projection, in its indices and rates and in any figure that follows from them.

use super::projection::Indices;
use super::{Cohort, Life, Projection};
use crate::notice::{Outcome, refuse};
use crate::numerics::{linear, normal};

/// A central interval of the random walk's outcomes.
#[derive(Debug, Clone, Copy)]
pub struct Confidence {
    pub level: f64,
    /// Also allow for the error in the estimated drift.
    pub drift_error: bool,
}

/// The lower end, the best estimate and the upper end.
pub type Band = [f64; 3];

pub struct Forecast<'a> {
    model: &'a Projection,
    loadings: Vec<Indices>,
    confidence: Confidence,
}

impl Confidence {
    fn deviations(self) -> f64 {
        -normal::quantile(0.5 * (1.0 - self.level))
    }
}

impl<'a> Forecast<'a> {
    pub fn new(model: &'a Projection, confidence: Confidence) -> Outcome<Self> {
        if model.steps() < 2 {
            return refuse("", "a band needs an index of 3 years or more, to tell how much its steps vary");
        }
        Ok(Self { model, loadings: model.step_loadings(), confidence })
    }

    /// The standard deviation of one index's yearly step.
    pub fn volatility(&self, index: usize) -> f64 {
        linear::norm(&self.loadings[index])
    }

    /// The correlation between the steps of two indices. It is 0 if either never varies.
    pub fn correlation(&self) -> f64 {
        let scale = self.volatility(0) * self.volatility(1);
        if scale > 0.0 { (linear::dot(&self.loadings[0], &self.loadings[1]) / scale).clamp(-1.0, 1.0) } else { 0.0 }
    }

    fn band(&self, year: i32, centre: f64, volatility: f64) -> Band {
        let ahead = f64::from(year - self.model.last_year());
        let from_drift = if self.confidence.drift_error { ahead * ahead / self.model.steps() as f64 } else { 0.0 };
        let half_width = self.confidence.deviations() * volatility * (ahead + from_drift).sqrt();
        [centre - half_width, centre, centre + half_width]
    }

    pub fn index(&self, index: usize, year: i32) -> Band {
        self.band(year, self.model.index(year, &[], &[])[index], self.volatility(index))
    }

    pub fn central_rate(&self, age: u32, year: i32) -> Band {
        let row = (age - self.model.first_age) as usize;
        let terms = self.model.factors.iter().zip(&self.loadings);
        let noise = terms.fold(linear::zeros(self.loadings.len()), |sum, (factor, loading)| {
            linear::plus(&sum, factor.by_age[row], loading)
        });
        let centre = self.model.predictor(age, year, &self.model.index(year, &[], &[]));
        self.band(year, centre, linear::norm(&noise)).map(|predictor| self.model.link.central_rate(predictor))
    }
}

/// The life on the two paths of the index that put `figure` at the lower and upper end of its band.
///
/// A figure that depends on many years is not at its own quantile when the index is at the edge of
/// its band in every year; that would overstate the range. These are the likeliest paths that reach
/// the quantile, which is exact for a figure that is monotone in one mix of the yearly shocks.
pub fn extreme_lives(
    life: &Life,
    years: f64,
    confidence: Confidence,
    figure: impl Fn(&Life) -> Outcome<f64>,
) -> Outcome<[Life; 2]> {
    const NUDGE: f64 = 1e-3;
    let Some(model) = life.mortality.projection() else {
        return refuse("level", "needs a lee_carter or cbd basis: only those say how uncertain their trend is");
    };
    Forecast::new(model, confidence).map_err(|refusal| refusal.within("level"))?;
    let width = model.factors.len();
    let future_years = (life.cohort.year.unwrap_or(0) + years.ceil() as i32 - model.last_year()).max(0) as usize;
    let count = width * (1 + future_years);
    let shocked =
        |shocks: Vec<f64>| Life { cohort: Cohort { shocks, ..life.cohort.clone() }, mortality: life.mortality.clone() };
    let centre = figure(life)?;
    let slope = |position: usize| {
        crate::interrupt::check();
        let is_held = position < width && !confidence.drift_error;
        Ok(if is_held {
            0.0
        } else {
            figure(&shocked((0..count).map(|other| if other == position { NUDGE } else { 0.0 }).collect()))? - centre
        })
    };
    let slopes = (0..count).map(slope).collect::<Outcome<Vec<f64>>>()?;
    let steepness = linear::norm(&slopes);
    let reach = if steepness > 0.0 { confidence.deviations() / steepness } else { 0.0 };
    Ok([-reach, reach].map(|reach| shocked(slopes.iter().map(|slope| slope * reach).collect())))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::mortality::Mortality;

    #[test]
    fn the_band_of_a_survival_probability_is_that_of_simulated_random_walks() {
        let (ax, kt): (Vec<f64>, _) =
            ((0..30).map(|row| -4.5 + 0.1 * f64::from(row)).collect(), vec![3.0, 2.9, 0.4, -0.2, -2.5, -3.0]);
        let model = Projection::lee_carter(60, 2010, ax.clone(), vec![0.02; 30], kt);
        let volatility = (4.96f64 / 4.0).sqrt();
        let life = Life {
            cohort: Cohort { age: 60.0, year: Some(2018), ..Cohort::default() },
            mortality: Arc::new(Mortality::Projected(model)),
        };
        let mut random = rand_pcg::Pcg64::seed_from_u64(5);
        for drift_error in [false, true] {
            let mut simulate = || {
                let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
                let (drift, mut k) = (-1.2 + if drift_error { volatility / 5f64.sqrt() * normal() } else { 0.0 }, -3.0);
                let path: Vec<f64> = (2016..2038)
                    .map(|_| {
                        k += drift + volatility * normal();
                        k
                    })
                    .collect();
                ax.iter()
                    .zip(&path[2..])
                    .map(|(a, k)| (a + 0.02 * k).exp())
                    .map(|m| (2.0 - m) / (2.0 + m))
                    .product::<f64>()
            };
            let mut outcomes: Vec<f64> = (0..100_000).map(|_| simulate()).collect();
            outcomes.sort_by(f64::total_cmp);
            let ends =
                extreme_lives(&life, 20.0, Confidence { level: 0.9, drift_error }, |life| life.survival(20.0)).unwrap();
            for (end, wanted) in ends.iter().zip([outcomes[5_000], outcomes[95_000]]) {
                let miss = (end.survival(20.0).unwrap() - wanted) / (outcomes[95_000] - outcomes[5_000]);
                assert!(miss.abs() < 0.01, "off by {miss} of the band's width");
            }
        }
    }
}
