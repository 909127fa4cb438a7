//! Newton's method for Lee-Carter under Poisson's loss or weighted squares.
//!
//! Given k, each age's (a, b) is a problem of its own. Eliminating those 2 × 2 blocks leaves one
//! small system in k, so a full Newton step costs little more than a pass over the data.

use nalgebra::{DMatrix, DVector};

use super::Experience;
use crate::interrupt;
use crate::notice::{Outcome, Refusal};

const MOST_STEPS: usize = 300;
/// Converged once a step moves no log rate by more.
const SETTLED: f64 = 1e-9;

#[derive(Clone)]
pub struct Parameters {
    pub a: Vec<f64>,
    pub b: Vec<f64>,
    pub k: Vec<f64>,
}

/// Cells by age, then year. One that is left out has no deaths and no exposure.
struct Cells {
    years: usize,
    deaths: Vec<f64>,
    exposures: Vec<f64>,
    /// 0 where there are no deaths.
    log_rates: Vec<f64>,
    is_poisson: bool,
}

/// The loss at some parameters, with minus its slope and its curvature in each cell's log rate.
struct Evaluation {
    parameters: Parameters,
    loss: f64,
    residuals: Vec<f64>,
    weights: Vec<f64>,
}

pub fn fit(data: &Experience, is_poisson: bool) -> Outcome<Parameters> {
    let cells = Cells::new(data, is_poisson);
    let mut current = cells.evaluate(cells.start());
    if cells.is_exact(&current) {
        return Ok(current.parameters);
    }
    for _ in 0..MOST_STEPS {
        interrupt::check();
        let attempts = [(true, 0.0), (false, 0.0), (false, 1e-3), (false, 1.0)];
        let Some(step) = attempts.into_iter().find_map(|(exact, damping)| cells.step(&current, exact, damping)) else {
            break;
        };
        let size = current.parameters.largest_change(&step);
        if size < SETTLED {
            return Ok(current.parameters.moved(&step, 1.0));
        }
        // So close to the minimum, a fall in the loss is lost in its rounding.
        let to_beat = if size < 1e-4 { f64::INFINITY } else { current.loss };
        // No log rate moves by more than 2 at once, which keeps sparse ages from overshooting.
        let trial = |halvings: i32| {
            cells.evaluate(current.parameters.moved(&step, (2.0 / size).min(1.0) * 0.5f64.powi(halvings)))
        };
        let Some(better) = (0..30).map(trial).find(|trial| trial.loss <= to_beat) else { break };
        current = better;
    }
    let steepest =
        (0..data.ages.len()).max_by(|&x, &y| current.parameters.b[x].abs().total_cmp(&current.parameters.b[y].abs()));
    let detail = format!(
        "the fit did not converge. That happens where deaths are too sparse to fix a trend, here most of all at age {}; narrow the ages or years",
        data.ages[steepest.unwrap_or(0)]
    );
    Err(Refusal::new("data", detail))
}

impl Parameters {
    fn moved(&self, step: &Self, share: f64) -> Self {
        let moved = |from: &[f64], by: &[f64]| from.iter().zip(by).map(|(from, by)| from + share * by).collect();
        Self { a: moved(&self.a, &step.a), b: moved(&self.b, &step.b), k: moved(&self.k, &step.k) }
    }

    /// A bound on the first-order change that `step` makes to any log rate.
    fn largest_change(&self, step: &Self) -> f64 {
        let largest = |values: &[f64]| values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0);
        largest(&step.a) + largest(&step.b) * largest(&self.k) + largest(&self.b) * largest(&step.k)
    }
}

impl Cells {
    fn new(data: &Experience, is_poisson: bool) -> Self {
        let each =
            |value: fn(super::Cell) -> f64| data.cells.iter().flatten().map(|cell| cell.map_or(0.0, value)).collect();
        let log_rates = each(|cell| if cell.deaths > 0.0 { cell.rate().ln() } else { 0.0 });
        Self {
            years: data.years.len(),
            deaths: each(|cell| cell.deaths),
            exposures: each(|cell| cell.exposure),
            log_rates,
            is_poisson,
        }
    }

    /// Equal b, with a and k from the totals by age and year. On sparse data a start from the
    /// singular vectors can run off to infinity.
    fn start(&self) -> Parameters {
        let rows = || self.deaths.chunks(self.years).zip(self.exposures.chunks(self.years));
        let rates: Vec<f64> =
            rows().map(|(deaths, exposures)| deaths.iter().sum::<f64>() / exposures.iter().sum::<f64>()).collect();
        let index = |year: usize| {
            let (actual, expected) = rows().zip(&rates).fold((0.0, 0.0), |sums, ((deaths, exposures), rate)| {
                (sums.0 + deaths[year], sums.1 + exposures[year] * rate)
            });
            f64::ln(actual / expected)
        };
        Parameters {
            a: rates.iter().map(|rate| rate.ln()).collect(),
            b: vec![1.0; rates.len()],
            k: (0..self.years).map(index).collect(),
        }
    }

    /// Whether nothing is left to explain, as with rates that never change. Newton's method would be singular.
    fn is_exact(&self, at: &Evaluation) -> bool {
        at.residuals.iter().zip(&at.weights).all(|(residual, weight)| residual.abs() <= 1e-12 * weight)
    }

    fn evaluate(&self, parameters: Parameters) -> Evaluation {
        let (mut loss, mut residuals, mut weights) =
            (0.0, Vec::with_capacity(self.deaths.len()), Vec::with_capacity(self.deaths.len()));
        for (row, (a, b)) in parameters.a.iter().zip(&parameters.b).enumerate() {
            for (cell, k) in (row * self.years..).zip(&parameters.k) {
                let (deaths, fitted) = (self.deaths[cell], a + b * k);
                let miss = self.log_rates[cell] - fitted;
                let (cell_loss, residual, weight) = if self.is_poisson {
                    let expected = if self.exposures[cell] > 0.0 { self.exposures[cell] * fitted.exp() } else { 0.0 };
                    (deaths * miss - deaths + expected, deaths - expected, expected)
                } else {
                    (0.5 * deaths * miss * miss, deaths * miss, deaths)
                };
                loss += cell_loss;
                residuals.push(residual);
                weights.push(weight);
            }
        }
        Evaluation { parameters, loss, residuals, weights }
    }

    /// The Newton step, or Fisher's scoring step unless `exact`. `None` if its matrix is not positive definite.
    fn step(&self, at: &Evaluation, exact: bool, damping: f64) -> Option<Parameters> {
        let (Parameters { b, k, .. }, years) = (&at.parameters, self.years);
        // In each age's own coordinates, a + b × (mean of k) and b, its block is diagonal. Scaled to
        // the identity, it leaves two columns of coupling to k and two gradients.
        let mut coupling = DMatrix::zeros(years, 2 * b.len());
        let mut age_gradient = DVector::zeros(2 * b.len());
        let mut frames = Vec::with_capacity(b.len());
        let (mut curvature, mut gradient) = (DVector::<f64>::zeros(years), DVector::<f64>::zeros(years));
        for (row, ((weights, residuals), &b)) in
            at.weights.chunks(years).zip(at.residuals.chunks(years)).zip(b).enumerate()
        {
            let total: f64 = weights.iter().sum();
            let mean = weights.iter().zip(k).map(|(weight, k)| weight * k).sum::<f64>() / total;
            let spread: f64 = weights.iter().zip(k).map(|(weight, k)| weight * (k - mean).powi(2)).sum();
            let scales = (total.sqrt().recip(), (spread * (1.0 + damping) + total * damping * 1e-6).sqrt().recip());
            for year in 0..years {
                let (weight, residual, centred) = (weights[year], residuals[year], k[year] - mean);
                coupling[(year, 2 * row)] = scales.0 * weight * b;
                coupling[(year, 2 * row + 1)] = scales.1 * (weight * b * centred - if exact { residual } else { 0.0 });
                age_gradient[2 * row] += scales.0 * residual;
                age_gradient[2 * row + 1] += scales.1 * residual * centred;
                curvature[year] += weight * b * b;
                gradient[year] += residual * b;
            }
            frames.push((mean, scales));
        }
        let mut system = DMatrix::from_diagonal(&(&curvature * (1.0 + damping))) - &coupling * coupling.transpose();
        let mut pull = gradient - &coupling * &age_gradient;
        // Shifting or scaling k changes no rate. Forbid both, to make the system definite.
        let level = DVector::from_element(years, 1.0).normalize();
        let trend = DVector::from_column_slice(k).add_scalar(-k.iter().sum::<f64>() / years as f64).try_normalize(0.0);
        for direction in [Some(level), trend].iter().flatten() {
            let pushed = &system * direction;
            system.ger(-1.0, &pushed, direction, 1.0);
            system.ger(-1.0, direction, &pushed, 1.0);
            system.ger(pushed.dot(direction) + curvature.mean(), direction, direction, 1.0);
            pull -= pull.dot(direction) * direction;
        }
        let k_step = system.cholesky()?.solve(&pull);
        let age_step = age_gradient - coupling.tr_mul(&k_step);
        let b_step: Vec<f64> =
            frames.iter().enumerate().map(|(row, (_, scales))| scales.1 * age_step[2 * row + 1]).collect();
        let a_step = frames
            .iter()
            .enumerate()
            .map(|(row, (mean, scales))| scales.0 * age_step[2 * row] - mean * b_step[row])
            .collect();
        age_step.iter().all(|step| step.is_finite()).then(|| Parameters {
            a: a_step,
            b: b_step,
            k: k_step.iter().copied().collect(),
        })
    }
}
