//! Fits two regimes to monthly log returns by maximum likelihood, from a stationary start (Hardy, 2001).
//!
//! Hamilton's filter gives the likelihood, and a backward pass the probability of each regime in each month. Means,
//! deviations and transitions are then estimated with those weights, and the two steps repeat. Each round raises the
//! likelihood (Dempster, Laird and Rubin, 1977). Several assets share the regimes and one correlation matrix.
//!
//! The likelihood has several peaks, and grows without bound where a regime shrinks onto a few months. So the search
//! starts from several points, and passes over any that collapses.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::regime_switching::Regime;
use crate::notice::{Outcome, Warnings, refuse};

const FEWEST_MONTHS: usize = 60;
const FEWEST_MONTHS_AN_ASSET: usize = 12;
/// A regime has collapsed if it holds fewer months than this, or if its deviation is under this share of the other's.
const FEWEST_IN_REGIME: f64 = 4.0;
const LEAST_RATIO: f64 = 0.1;
/// Two regimes that add less than this to the log likelihood are one.
const LEAST_GAIN: f64 = 0.01;
/// A search ends when a round adds less than this to the log likelihood, or after this many rounds.
const SETTLED: f64 = 1e-10;
const MOST_ROUNDS: usize = 3000;

#[derive(Debug, Clone, Copy)]
pub struct Likelihood {
    /// The log likelihood of the log returns.
    pub log_likelihood: f64,
    pub parameters: usize,
}

pub struct RegimeEstimate {
    /// For each asset, the calmer regime and then the other.
    pub regimes: Vec<[Regime; 2]>,
    pub transitions: [[f64; 2]; 2],
    pub correlation: Vec<Vec<f64>>,
    /// The probability of each regime in the month after the last.
    pub next_month: [f64; 2],
    pub likelihood: Likelihood,
    /// That of a single regime, on the same returns.
    pub lognormal: Likelihood,
}

/// The log returns in regime k have the covariances deviationₖᵢ × deviationₖⱼ × correlationᵢⱼ.
struct Parameters {
    means: [DVector<f64>; 2],
    deviations: [DVector<f64>; 2],
    correlation: DMatrix<f64>,
    /// The probability of leaving each regime after a month.
    exits: [f64; 2],
}

/// What the returns say of the regimes.
struct Inference {
    log_likelihood: f64,
    /// The probability of each regime in each month.
    weights: Vec<[f64; 2]>,
    /// The expected number of moves from each regime to each.
    moves: [[f64; 2]; 2],
}

impl Likelihood {
    /// Akaike's criterion. The model with the lower one is the better.
    pub fn aic(self) -> f64 {
        2.0 * (self.parameters as f64 - self.log_likelihood)
    }

    /// Schwarz's criterion, which asks more of each parameter. The AIC often sees two regimes in lognormal returns.
    fn bic(self, months: usize) -> f64 {
        self.parameters as f64 * (months as f64).ln() - 2.0 * self.log_likelihood
    }
}

/// `returns` has a row for each asset and a column for each month.
pub fn fit(returns: &DMatrix<f64>, warnings: &mut Warnings) -> Outcome<RegimeEstimate> {
    let (assets, months) = returns.shape();
    let needed = FEWEST_MONTHS.max(FEWEST_MONTHS_AN_ASSET * assets);
    if months < needed {
        let detail = format!(
            "two regimes need at least {needed} monthly returns, and there are {months}; send a longer history, or fit \
             a black_scholes market"
        );
        return refuse("file", detail);
    }
    let (mean, covariance) = moments(returns, &vec![1.0; months]);
    let (deviations, correlation) = standardise(&covariance);
    let Some(densities) = log_densities(returns, &mean, &deviations, &correlation) else {
        return refuse(
            "file",
            "an asset's return never changes, or follows from the others', so there is no likelihood to fit",
        );
    };
    let lognormal = Likelihood { log_likelihood: densities.iter().sum(), parameters: assets * (assets + 3) / 2 };
    let peaks = starts(&mean, &deviations, &correlation).filter_map(|start| climb(returns, start));
    let best = peaks.max_by(|one, other| one.1.log_likelihood.total_cmp(&other.1.log_likelihood));
    let Some((found, inference)) =
        best.filter(|(_, found)| found.log_likelihood > lognormal.log_likelihood + LEAST_GAIN)
    else {
        let detail = "the fit collapses: from every start the two regimes merge, or one shrinks onto a few months or \
                      onto prices that hardly move; send a longer history, or fit a black_scholes market";
        return refuse("file", detail);
    };
    let likelihood =
        Likelihood { log_likelihood: inference.log_likelihood, parameters: lognormal.parameters + 2 * assets + 2 };
    if likelihood.bic(months) >= lognormal.bic(months) {
        let detail = "By Schwarz's criterion, which is stricter than the AIC, two regimes fit these returns no better \
                      than one. They may be chance: send a longer history, or fit a black_scholes market.";
        warnings.add("regimes_not_supported", detail);
    }
    let roughness = |regime: usize| found.deviations[regime].map(f64::ln).sum();
    let order = if roughness(0) <= roughness(1) { [0, 1] } else { [1, 0] };
    let regime = |asset: usize, regime: usize| {
        let (mean, deviation) = (found.means[regime][asset], found.deviations[regime][asset]);
        let drift = 12.0 * (mean + 0.5 * deviation * deviation);
        Regime { drift: Some(drift), excess_return: None, volatility: deviation * 12f64.sqrt() }
    };
    let (transitions, last) = (found.transitions(), inference.weights[months - 1]);
    Ok(RegimeEstimate {
        regimes: (0..assets).map(|asset| order.map(|each| regime(asset, each))).collect(),
        transitions: order.map(|from| order.map(|to| transitions[from][to])),
        correlation: found.correlation.row_iter().map(|row| row.iter().copied().collect()).collect(),
        next_month: order.map(|to| (last[0] * transitions[0][to] + last[1] * transitions[1][to]).min(1.0)),
        likelihood,
        lognormal,
    })
}

/// A second regime that is a little or much rougher, lower or not, and rare, common or fleeting.
fn starts(
    mean: &DVector<f64>,
    deviations: &DVector<f64>,
    correlation: &DMatrix<f64>,
) -> impl Iterator<Item = Parameters> {
    let shapes: [(f64, f64); 4] = [(1.5, 0.0), (2.5, -0.5), (1.2, -1.0), (1.2, 1.0)];
    let exits: [[f64; 2]; 4] = [[0.03, 0.2], [0.02, 0.02], [0.2, 0.6], [0.3, 0.05]];
    shapes.into_iter().flat_map(move |(ratio, shift)| {
        exits.map(|exits| {
            let calm = deviations / (exits[1] + exits[0] * ratio * ratio).sqrt() * (exits[0] + exits[1]).sqrt();
            let (means, deviations) = ([mean.clone(), mean + shift * deviations], [calm.clone(), ratio * calm]);
            Parameters { means, deviations, correlation: correlation.clone(), exits }
        })
    })
}

/// The peak above `parameters`, or `None` if a regime collapses on the way.
fn climb(returns: &DMatrix<f64>, mut parameters: Parameters) -> Option<(Parameters, Inference)> {
    let mut inference = parameters.infer(returns)?;
    for _ in 0..MOST_ROUNDS {
        crate::interrupt::check();
        let before = inference.log_likelihood;
        parameters.improve(returns, &inference)?;
        inference = parameters.infer(returns)?;
        if inference.log_likelihood - before < SETTLED {
            break;
        }
    }
    Some((parameters, inference))
}

/// The weighted mean and covariance of the months.
fn moments(returns: &DMatrix<f64>, weights: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
    let shares = DVector::from_column_slice(weights) / weights.iter().sum::<f64>();
    let mean = returns * &shares;
    let surprise = |asset: usize, month: usize| (returns[(asset, month)] - mean[asset]) * shares[month].sqrt();
    let surprises = DMatrix::from_fn(returns.ncols(), returns.nrows(), |month, asset| surprise(asset, month));
    (mean, surprises.tr_mul(&surprises))
}

fn standardise(covariance: &DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let deviations = covariance.diagonal().map(f64::sqrt);
    let mut correlation = covariance.component_div(&(&deviations * deviations.transpose()));
    correlation.fill_diagonal(1.0);
    correlation.fill_upper_triangle_with_lower_triangle();
    (deviations, correlation)
}

/// The normal log density of each month. It is `None` if some mix of the assets has no variance but for rounding.
fn log_densities(
    returns: &DMatrix<f64>,
    mean: &DVector<f64>,
    deviations: &DVector<f64>,
    correlation: &DMatrix<f64>,
) -> Option<Vec<f64>> {
    let factor = correlation.clone().cholesky()?.unpack();
    if !deviations.iter().all(|&deviation| deviation > 1e-7) || factor.diagonal().min() < 1e-5 {
        return None;
    }
    let standard = returns.map_with_location(|asset, _, value| (value - mean[asset]) / deviations[asset]);
    let constant = factor.diagonal().component_mul(deviations).map(|each| (each * TAU.sqrt()).ln()).sum();
    Some(
        factor
            .solve_lower_triangular(&standard)?
            .column_iter()
            .map(|month| -0.5 * month.norm_squared() - constant)
            .collect(),
    )
}

impl Parameters {
    fn transitions(&self) -> [[f64; 2]; 2] {
        [[1.0 - self.exits[0], self.exits[0]], [self.exits[1], 1.0 - self.exits[1]]]
    }

    fn infer(&self, returns: &DMatrix<f64>) -> Option<Inference> {
        let of =
            |regime: usize| log_densities(returns, &self.means[regime], &self.deviations[regime], &self.correlation);
        let (densities, transitions) = ([of(0)?, of(1)?], self.transitions());
        let ahead = |now: [f64; 2]| [0, 1].map(|to| now[0] * transitions[0][to] + now[1] * transitions[1][to]);
        let mut expected = [self.exits[1], self.exits[0]].map(|exit| exit / (self.exits[0] + self.exits[1]));
        let mut inference = Inference { log_likelihood: 0.0, weights: Vec::new(), moves: [[0.0; 2]; 2] };
        for (&first, &second) in densities[0].iter().zip(&densities[1]) {
            let larger = first.max(second);
            let joint = [expected[0] * (first - larger).exp(), expected[1] * (second - larger).exp()];
            let filtered = joint.map(|each| each / (joint[0] + joint[1]));
            inference.log_likelihood += larger + (joint[0] + joint[1]).ln();
            inference.weights.push(filtered);
            expected = ahead(filtered);
        }
        // Going back, each month's probabilities take in the months after it.
        for month in (1..inference.weights.len()).rev() {
            let (earlier, later) = (inference.weights[month - 1], inference.weights[month]);
            let expected = ahead(earlier);
            for from in 0..2 {
                let moves = [0, 1].map(|to| earlier[from] * transitions[from][to] * later[to] / expected[to]);
                inference.weights[month - 1][from] = moves[0] + moves[1];
                inference.moves[from] = [0, 1].map(|to| inference.moves[from][to] + moves[to]);
            }
        }
        inference.log_likelihood.is_finite().then_some(inference)
    }

    /// Moves each group of parameters to its best value, given `inference` and the others.
    fn improve(&mut self, returns: &DMatrix<f64>, Inference { weights, moves, .. }: &Inference) -> Option<()> {
        let (assets, precision) = (returns.nrows(), self.correlation.clone().cholesky()?.inverse());
        let mut pooled = DMatrix::zeros(assets, assets);
        for regime in 0..2 {
            let weights: Vec<f64> = weights.iter().map(|month| month[regime]).collect();
            let months = Some(weights.iter().sum::<f64>()).filter(|&months| months >= FEWEST_IN_REGIME)?;
            let (mean, covariance) = moments(returns, &weights);
            let deviations = &mut self.deviations[regime];
            for asset in 0..assets {
                // The best deviation d solves d² = own + others × d.
                let term = |other: usize| precision[(asset, other)] * covariance[(asset, other)];
                let others: f64 =
                    (0..assets).filter(|&other| other != asset).map(|other| term(other) / deviations[other]).sum();
                deviations[asset] = 0.5 * others + (0.25 * others * others + term(asset)).sqrt();
            }
            pooled +=
                covariance.component_div(&(&*deviations * deviations.transpose())) * (months / weights.len() as f64);
            self.means[regime] = mean;
        }
        let (scales, correlation) = standardise(&pooled);
        self.deviations.iter_mut().for_each(|deviations| deviations.component_mul_assign(&scales));
        self.correlation = correlation;
        // The stationary start makes the first month count as a move out of the other regime, and adds the last term.
        for regime in [0, 1].repeat(4) {
            let leaving = moves[regime][1 - regime] + weights[0][1 - regime];
            let by_start = (1.0 - self.exits[regime]) / (self.exits[0] + self.exits[1]);
            self.exits[regime] = (leaving / (leaving + moves[regime][regime] + by_start)).clamp(1e-9, 1.0 - 1e-9);
        }
        let ratios = self.deviations[0].component_div(&self.deviations[1]);
        ratios.iter().all(|ratio| (LEAST_RATIO..1.0 / LEAST_RATIO).contains(ratio)).then_some(())
    }
}
