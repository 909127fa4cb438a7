//! How well a fit explains its data.

use super::{Cell, Estimate, Experience};
use crate::mortality::projection::death_probability;

pub struct Diagnostics {
    pub parameters: usize,
    pub cells: usize,
    /// Root mean square of ln(observed rate / fitted rate), over the cells with deaths.
    pub log_rate_error: f64,
    /// `None` with rates alone.
    pub likelihood: Option<Likelihood>,
}

pub struct Likelihood {
    pub deviance: f64,
    pub log_likelihood: f64,
    pub aic: f64,
    pub bic: f64,
}

impl Diagnostics {
    pub fn new(data: &Experience, estimate: &Estimate, parameters: usize, is_binomial: bool) -> Self {
        let (mut cells, mut with_deaths, mut squares, mut deviance, mut log_likelihood) = (0, 0.0, 0.0, 0.0, 0.0);
        for (row, column, cell) in data.observed() {
            let rate = estimate.central_rate(data.ages[row], data.years[column].first);
            cells += 1;
            if cell.deaths > 0.0 {
                with_deaths += 1.0;
                squares += (cell.rate() / rate).ln().powi(2);
            }
            let (cell_deviance, saturated) =
                if is_binomial { binomial(cell, death_probability(rate)) } else { poisson(cell, rate) };
            deviance += cell_deviance;
            log_likelihood += saturated - 0.5 * cell_deviance;
        }
        let penalised = |per_parameter: f64| per_parameter * parameters as f64 - 2.0 * log_likelihood;
        let likelihood = Likelihood {
            deviance: deviance.max(0.0),
            log_likelihood,
            aic: penalised(2.0),
            bic: penalised((cells as f64).ln()),
        };
        Self {
            parameters,
            cells,
            log_rate_error: f64::sqrt(squares / with_deaths),
            likelihood: data.has_exposures.then_some(likelihood),
        }
    }
}

/// x ln(x / y), which is 0 at x = 0.
fn relative_entropy(x: f64, y: f64) -> f64 {
    if x > 0.0 { x * (x / y).ln() } else { 0.0 }
}

fn ln_factorial(count: f64) -> f64 {
    libm::lgamma(count + 1.0)
}

/// The cell's deviance, and its log-likelihood under a model that fits it exactly.
fn poisson(Cell { deaths, exposure }: Cell, rate: f64) -> (f64, f64) {
    let expected = exposure * rate;
    (
        2.0 * (relative_entropy(deaths, expected) - deaths + expected),
        relative_entropy(deaths, 1.0) - deaths - ln_factorial(deaths),
    )
}

/// As [`poisson`], for deaths among the lives at the start of the year.
fn binomial(Cell { deaths, exposure }: Cell, q: f64) -> (f64, f64) {
    let lives = exposure + 0.5 * deaths;
    let survivors = lives - deaths;
    let ways = ln_factorial(lives) - ln_factorial(deaths) - ln_factorial(survivors);
    let deviance = 2.0 * (relative_entropy(deaths, lives * q) + relative_entropy(survivors, lives * (1.0 - q)));
    (deviance, ways + relative_entropy(deaths, lives) + relative_entropy(survivors, lives))
}
