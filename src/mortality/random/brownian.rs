//! The force of Kim and Choi (2014): a base force times the exponential of an Ornstein-Uhlenbeck process.
//!
//! There is no closed form, so the survivors' law is carried on Gauss-Hermite nodes. Measured in
//! its own standard deviations the process is stationary, and a step of any length just multiplies
//! the n-th Hermite coefficient by the n-th power of a correlation. Deaths fall in mid-step.

use nalgebra::{DMatrix, DVector};

use super::{Outlook, Prospect, Scenario};
use crate::mortality::SurvivalCurve;
use crate::notice::{Outcome, refuse};
use crate::numerics::gauss_rule::{self, MOST_NORMAL_NODES};
use crate::numerics::{exprel, quadrature};

/// The time steps, in years. The error goes with the square of the step: about 1e-6 for survival and 1e-4 for variance.
const SURVIVAL_STEP: f64 = 1.0 / 24.0;
const VARIANCE_STEP: f64 = 0.25;
/// Beyond this, survival is too sharp a step in the log factor for the nodes to follow.
const MOST_DEVIATION: f64 = 4.0;

/// The factor is eˣ, with dX = −mean_reversion × X dt + volatility × dW.
#[derive(Debug, Clone, Copy)]
pub struct Brownian {
    pub start: f64,
    pub mean_reversion: f64,
    pub volatility: f64,
}

impl Brownian {
    /// The share of today's X that is expected to remain after `time`.
    pub fn decay(&self, time: f64) -> f64 {
        (-self.mean_reversion * time).exp()
    }

    /// The standard deviation of X after `time`, per unit of volatility.
    pub fn unit_deviation(&self, time: f64) -> f64 {
        (time * exprel(-2.0 * self.mean_reversion * time)).sqrt()
    }
}

/// Functions of the standardised X. They are held as Hermite coefficients, or as values at the
/// nodes times the roots of the nodes' probabilities; an orthogonal matrix leads from one to the other.
struct Grid {
    motion: Brownian,
    nodes: &'static DVector<f64>,
    to_coefficients: &'static DMatrix<f64>,
}

impl Grid {
    fn new(motion: Brownian, reach: f64) -> Self {
        let deviation = motion.volatility * motion.unit_deviation(reach);
        let eigen = gauss_rule::hermite((8 * (2.0 + 3.0 * deviation) as usize).min(MOST_NORMAL_NODES));
        Self { motion, nodes: &eigen.eigenvalues, to_coefficients: &eigen.eigenvectors }
    }

    fn times(&self, knots: &[f64], longest: f64) -> Vec<f64> {
        quadrature::subdivided(
            knots,
            longest / (self.motion.mean_reversion + self.motion.volatility.powi(2)).clamp(1.0, 6.0),
        )
    }

    fn one(&self) -> DVector<f64> {
        DVector::from_fn(self.nodes.len(), |degree, _| f64::from(degree == 0))
    }

    fn factors(&self, time: f64) -> DVector<f64> {
        let (mean, deviation) =
            (self.motion.start * self.motion.decay(time), self.motion.volatility * self.motion.unit_deviation(time));
        self.nodes.map(|node| (mean + deviation * node).exp())
    }

    fn correlation(&self, from: f64, to: f64) -> f64 {
        if to > from {
            self.motion.decay(to - from) * self.motion.unit_deviation(from) / self.motion.unit_deviation(to)
        } else {
            1.0
        }
    }

    /// The conditional mean between two times. The same map carries a density forward.
    fn diffused(&self, mut coefficients: DVector<f64>, from: f64, to: f64) -> DVector<f64> {
        let (correlation, mut power) = (self.correlation(from, to), 1.0);
        for coefficient in coefficients.iter_mut() {
            *coefficient *= power;
            power *= correlation;
        }
        coefficients
    }

    fn multiplied(&self, coefficients: &DVector<f64>, by: &DVector<f64>) -> DVector<f64> {
        self.to_coefficients * self.to_coefficients.tr_mul(coefficients).component_mul(by)
    }

    /// The share of lives at each node that outlives a step with this base `hazard`.
    fn surviving(&self, from: f64, to: f64, hazard: f64) -> DVector<f64> {
        self.factors(0.5 * (from + to)).map(|factor| (-hazard * factor).exp())
    }

    fn step_forward(&self, density: DVector<f64>, from: f64, to: f64, hazard: f64) -> DVector<f64> {
        let middle = 0.5 * (from + to);
        self.diffused(
            self.multiplied(&self.diffused(density, from, middle), &self.surviving(from, to, hazard)),
            middle,
            to,
        )
    }

    /// Goes back over a step, and also gives the slope in the Brownian motion at its start.
    fn step_back(
        &self,
        values: DVector<f64>,
        from: f64,
        to: f64,
        surviving: &DVector<f64>,
    ) -> (DVector<f64>, DVector<f64>) {
        let middle = 0.5 * (from + to);
        let at_middle = self.multiplied(&self.diffused(values, middle, to), surviving);
        let scale = self.motion.decay(middle - from) / self.motion.unit_deviation(middle);
        let slope = DVector::from_fn(at_middle.len(), |degree, _| {
            at_middle.get(degree + 1).map_or(0.0, |next| scale * next * ((degree + 1) as f64).sqrt())
        });
        (self.diffused(at_middle, from, middle), self.diffused(slope, from, middle))
    }
}

pub struct BrownianCurve {
    base: Box<dyn SurvivalCurve>,
    grid: Grid,
    /// The survivors' density at the start of each step. Its first coefficient is survival.
    steps: Vec<(f64, DVector<f64>)>,
    horizon: f64,
}

impl BrownianCurve {
    pub fn new(base: Box<dyn SurvivalCurve>, motion: Brownian, reach: f64) -> Outcome<Self> {
        let grid = Grid::new(motion, reach.min(120.0));
        let (mut steps, mut horizon) = (vec![(0.0, grid.one())], reach);
        for ends in grid.times(&base.knots(0.0, reach), SURVIVAL_STEP).windows(2).filter(|ends| ends[1] > ends[0]) {
            if motion.volatility * motion.unit_deviation(ends[1]) > MOST_DEVIATION {
                if reach <= 200.0 {
                    return refuse(
                        "mortality/volatility",
                        format!(
                            "gives the log force a standard deviation above {MOST_DEVIATION} within the term; lower it, or raise mean_reversion"
                        ),
                    );
                }
                horizon = ends[0];
                break;
            }
            crate::interrupt::check();
            let density = grid.step_forward(
                steps[steps.len() - 1].1.clone(),
                ends[0],
                ends[1],
                base.cumulative_hazard(ends[1]) - base.cumulative_hazard(ends[0]),
            );
            let has_died_out = density[0].is_nan() || density[0] < 1e-14;
            steps.push((ends[1], if has_died_out { 0.0 * grid.one() } else { density }));
            if has_died_out {
                horizon = f64::INFINITY;
                break;
            }
        }
        Ok(Self { base, grid, steps, horizon })
    }

    fn density(&self, time: f64) -> DVector<f64> {
        let (start, density) = &self.steps[self.steps.partition_point(|(start, _)| *start <= time).max(1) - 1];
        if time > *start && density[0] > 0.0 {
            self.grid.step_forward(
                density.clone(),
                *start,
                time,
                self.base.cumulative_hazard(time) - self.base.cumulative_hazard(*start),
            )
        } else {
            density.clone()
        }
    }
}

impl SurvivalCurve for BrownianCurve {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        -self.density(time)[0].clamp(0.0, 1.0).ln()
    }

    fn force(&self, time: f64) -> f64 {
        let density = self.density(time);
        self.base.force(time) * self.grid.multiplied(&density, &self.grid.factors(time))[0] / density[0]
    }

    fn horizon(&self) -> f64 {
        self.horizon
    }

    fn phase(&self) -> Option<f64> {
        self.base.phase()
    }
}

pub struct BrownianOutlook<'a> {
    base: &'a dyn SurvivalCurve,
    grid: Grid,
    dates: &'a [f64],
    times: Vec<f64>,
    surviving: Vec<DVector<f64>>,
    /// The nodes that are likely enough for their values to be more than rounding.
    kept_nodes: Vec<usize>,
    scenarios: Vec<Vec<Scenario>>,
}

impl<'a> BrownianOutlook<'a> {
    pub fn new(base: &'a dyn SurvivalCurve, motion: Brownian, dates: &'a [f64]) -> Self {
        let grid = Grid::new(motion, dates[dates.len() - 1]);
        let times = grid.times(dates, VARIANCE_STEP);
        let hazards: Vec<f64> =
            times.windows(2).map(|ends| base.cumulative_hazard(ends[1]) - base.cumulative_hazard(ends[0])).collect();
        let surviving =
            times.windows(2).zip(&hazards).map(|(ends, &hazard)| grid.surviving(ends[0], ends[1], hazard)).collect();
        let root = |node: usize| grid.to_coefficients[(0, node)];
        let kept_nodes: Vec<usize> = (0..grid.nodes.len()).filter(|&node| root(node).abs() > 1e-5).collect();
        let (mut densities, mut scenarios) = ([grid.one(), grid.one()], Vec::new());
        for (position, &time) in times.iter().enumerate() {
            if dates.contains(&time) {
                let ([one, two], factors) =
                    (densities.each_ref().map(|density| grid.to_coefficients.tr_mul(density)), grid.factors(time));
                scenarios.push(
                    kept_nodes
                        .iter()
                        .map(|&node| Scenario {
                            factor: factors[node],
                            one_alive: one[node] * root(node),
                            two_alive: two[node] * root(node),
                        })
                        .collect(),
                );
            }
            if let Some(hazard) = hazards.get(position) {
                densities = [0, 1].map(|more| {
                    grid.step_forward(densities[more].clone(), time, times[position + 1], hazard * (1 + more) as f64)
                });
            }
        }
        Self { base, grid, dates, times, surviving, kept_nodes, scenarios }
    }
}

impl Outlook for BrownianOutlook<'_> {
    fn scenarios(&self) -> &[Vec<Scenario>] {
        &self.scenarios
    }

    fn prospects(&self, term: f64, visit: &mut dyn FnMut(usize, &[Prospect])) {
        let grid = &self.grid;
        let mut values = [grid.one(), grid.multiplied(&grid.one(), &(grid.factors(term) * self.base.force(term)))];
        let mut to = term;
        for position in (0..self.times.partition_point(|&time| time < term)).rev() {
            let from = self.times[position];
            let partial = (to == term)
                .then(|| grid.surviving(from, to, self.base.cumulative_hazard(to) - self.base.cumulative_hazard(from)));
            let [alive, dying] = values.map(|values| {
                grid.step_back(values, from, to, partial.as_ref().unwrap_or_else(|| &self.surviving[position]))
            });
            if let Ok(date) = self.dates.binary_search_by(|date| date.total_cmp(&from)) {
                let at_nodes = [&alive.0, &dying.0, &alive.1, &dying.1]
                    .map(|coefficients| grid.to_coefficients.tr_mul(coefficients));
                let prospect = |&node: &usize| {
                    let [alive, dying, alive_shock, dying_shock] =
                        at_nodes.each_ref().map(|values| values[node] / grid.to_coefficients[(0, node)]);
                    Prospect { alive: alive.clamp(0.0, 1.0), dying: dying.max(0.0), alive_shock, dying_shock }
                };
                visit(date, &self.kept_nodes.iter().map(prospect).collect::<Vec<_>>());
            }
            (values, to) = ([alive.0, dying.0], from);
        }
    }

    fn error(&self) -> f64 {
        let deviation = self.grid.motion.volatility * self.grid.motion.unit_deviation(self.dates[self.dates.len() - 1]);
        if deviation > 2.0 { 1e-2 } else { 1e-4 }
    }
}
