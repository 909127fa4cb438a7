//! Fits Gompertz's and Makeham's laws.
//!
//! Both methods fit a + exp(level + slope × (age − centre)) to one mean per age: to the death rate
//! under Poisson's loss, or to −ln p, the force integrated over the year, under squared error.

use nalgebra::{Matrix3, Vector3};

use super::{Experience, Method};
use crate::mortality::Makeham;
use crate::mortality::projection::death_probability;
use crate::notice::{Outcome, Refusal, Warnings, refuse};
use crate::numerics::exprel;

const MOST_STEPS: usize = 500;

/// The years of one age, pooled.
struct Point {
    from_centre: f64,
    weight: f64,
    mean: f64,
}

struct Objective {
    points: Vec<Point>,
    centre: f64,
    is_poisson: bool,
}

/// a, level and slope.
type Parameters = Vector3<f64>;

pub fn gompertz(data: &Experience, method: Method) -> Outcome<Makeham> {
    let objective = Objective::new(data, method, 2)?;
    Ok(objective.law(objective.minimise(objective.start(), false)?))
}

pub fn makeham(data: &Experience, method: Method, warnings: &mut Warnings) -> Outcome<Makeham> {
    let objective = Objective::new(data, method, 3)?;
    let gompertz = objective.minimise(objective.start(), false)?;
    let (gradient, _, information) = objective.derivatives(gompertz);
    // The margin keeps rounding on exactly Gompertz data from passing for a wish for a > 0.
    if -gradient[0] / information[(0, 0)] <= 1e-12 * gompertz[1].exp() {
        warnings.add(
            "parameter_at_bound",
            "The data asks for a negative constant a. It is held at 0, so this is the Gompertz fit.",
        );
        return Ok(objective.law(gompertz));
    }
    Ok(objective.law(objective.minimise(gompertz, true)?))
}

impl Objective {
    fn new(data: &Experience, method: Method, parameters: usize) -> Outcome<Self> {
        let is_poisson = method == Method::Poisson;
        let mut sums = vec![(0.0, 0.0); data.ages.len()];
        for (row, _, cell) in data.observed() {
            let (weight, amount) = if is_poisson {
                (cell.exposure, cell.deaths)
            } else {
                (1.0, -(-death_probability(cell.rate())).ln_1p())
            };
            sums[row] = (sums[row].0 + weight, sums[row].1 + amount);
        }
        let with_deaths = sums.iter().filter(|(_, amount)| *amount > 0.0).count();
        if with_deaths < parameters {
            return refuse(
                "data",
                format!(
                    "this law has {parameters} parameters, so it needs deaths at {parameters} ages or more; there are deaths at {with_deaths}"
                ),
            );
        }
        let ages = || data.ages.iter().map(|span| span.middle()).zip(&sums);
        let centre = ages().map(|(age, (_, amount))| age * amount).sum::<f64>()
            / sums.iter().map(|(_, amount)| amount).sum::<f64>();
        let point = |(age, &(weight, amount)): (f64, &(f64, f64))| {
            (weight > 0.0).then(|| Point { from_centre: age - centre, weight, mean: amount / weight })
        };
        Ok(Self { points: ages().filter_map(point).collect(), centre, is_poisson })
    }

    /// The straight line through the log rates, weighted by deaths.
    fn start(&self) -> Parameters {
        let with_deaths = || self.points.iter().filter(|point| point.mean > 0.0);
        let sum =
            |value: fn(&Point) -> f64| with_deaths().map(|point| point.weight * point.mean * value(point)).sum::<f64>();
        let slope = sum(|point| point.from_centre * point.mean.ln()) / sum(|point| point.from_centre.powi(2));
        Parameters::new(0.0, sum(|point| point.mean.ln()) / sum(|_| 1.0), slope)
    }

    fn law(&self, parameters: Parameters) -> Makeham {
        let (a, level, slope) = (parameters[0], parameters[1], parameters[2]);
        // Least squares saw the force averaged over the year around each age.
        let averaging = if self.is_poisson { 1.0 } else { exprel(slope) * (-0.5 * slope).exp() };
        Makeham { a, b: (level - slope * self.centre).exp() / averaging, c: slope.exp() }
    }

    fn loss(&self, parameters: Parameters) -> f64 {
        let loss = |point: &Point| {
            let fitted = parameters[0] + (parameters[1] + parameters[2] * point.from_centre).exp();
            let entropy = if point.mean > 0.0 { point.mean * (point.mean / fitted).ln() } else { 0.0 };
            point.weight
                * if self.is_poisson { entropy - point.mean + fitted } else { 0.5 * (fitted - point.mean).powi(2) }
        };
        self.points.iter().map(loss).sum()
    }

    /// The gradient, the Hessian, and the Hessian's expectation, which is never indefinite.
    fn derivatives(&self, parameters: Parameters) -> (Vector3<f64>, Matrix3<f64>, Matrix3<f64>) {
        let (mut gradient, mut hessian, mut information) = (Vector3::zeros(), Matrix3::zeros(), Matrix3::zeros());
        for point in &self.points {
            let ageing = (parameters[1] + parameters[2] * point.from_centre).exp();
            let fitted = parameters[0] + ageing;
            let (precision, curvature) =
                if self.is_poisson { (1.0 / fitted, point.mean / (fitted * fitted)) } else { (1.0, 1.0) };
            let residual = point.weight * precision * (fitted - point.mean);
            let line = Vector3::new(0.0, 1.0, point.from_centre);
            let slopes = Vector3::x() + ageing * line;
            gradient += residual * slopes;
            information += point.weight * precision * slopes * slopes.transpose();
            hessian +=
                point.weight * curvature * slopes * slopes.transpose() + residual * ageing * line * line.transpose();
        }
        (gradient, hessian, information)
    }

    /// Newton's method with step halving. `a` stays as it is unless `free_constant`.
    fn minimise(&self, mut parameters: Parameters, free_constant: bool) -> Outcome<Parameters> {
        let failure = || {
            Refusal::new(
                "data",
                "the fit did not converge: these rates do not follow the law. Try adult ages only, with min_age and max_age",
            )
        };
        for _ in 0..MOST_STEPS {
            let (mut gradient, mut hessian, mut information) = self.derivatives(parameters);
            if !free_constant {
                gradient[0] = 0.0;
                for matrix in [&mut hessian, &mut information] {
                    matrix.set_row(0, &Vector3::x().transpose());
                    matrix.set_column(0, &Vector3::x());
                }
            }
            let step = -hessian.cholesky().or_else(|| information.cholesky()).ok_or_else(failure)?.solve(&gradient);
            let moved = |share: f64| {
                let mut moved = parameters + share * step;
                moved[0] = moved[0].max(0.0);
                moved
            };
            let size =
                (step[0] / (parameters[0] + parameters[1].exp())).abs().max(step[1].abs()).max(50.0 * step[2].abs());
            if size < 1e-10 {
                return Ok(moved(1.0));
            }
            // So close to the minimum, a fall in the loss is lost in its rounding.
            let loss = if size < 1e-5 { f64::INFINITY } else { self.loss(parameters) };
            parameters = (0..40)
                .map(|halvings| moved(0.5f64.powi(halvings)))
                .find(|&trial| self.loss(trial) <= loss)
                .ok_or_else(failure)?;
        }
        Err(failure())
    }
}
