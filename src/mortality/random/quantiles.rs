//! Simulates a random mortality's factor, and the life expectancy along each of its paths.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::{LONGEST_REACH, Noise};
use crate::mortality::Life;
use crate::notice::{Outcome, Within, refuse};
use crate::numerics::sample::{self, Sorted};
use crate::numerics::{exprel, quadrature};

const STEP: f64 = 0.25;
const MOST_VALUES: usize = 5_000_000;

pub struct Sample {
    /// The simulated factors at the end of each term.
    pub factors: Vec<Sorted>,
    pub life_expectancies: Option<Sorted>,
}

impl Noise {
    fn advance(&self, factor: f64, time: f64, step: f64, random: &mut Pcg64) -> f64 {
        match self {
            Self::Cir(process) => process.advance(factor, time, step, random),
            Self::Brownian(motion) => (factor.ln() * motion.decay(step)
                + motion.volatility * motion.unit_deviation(step) * random.sample::<f64, _>(StandardNormal))
            .exp(),
        }
    }
}

pub fn simulate(life: &Life, terms: &[f64], has_expectancy: bool, paths: usize, seed: u64) -> Outcome<Sample> {
    let process = life.process_within(LONGEST_REACH).within("life")?;
    let Some(noise) = process.noise else {
        return refuse("quantiles", "needs a cir or brownian_gompertz mortality; any other is not random");
    };
    if paths * terms.len() > MOST_VALUES {
        return refuse("paths", format!("{paths} paths at {} terms are more than {MOST_VALUES} values", terms.len()));
    }
    let longest = terms.iter().copied().fold(0.0, f64::max);
    let end = if has_expectancy { process.base.horizon().clamp(longest, LONGEST_REACH) } else { longest };
    let times = quadrature::subdivided(
        &quadrature::knots(0.0, end, process.base.knots(0.0, end).into_iter().chain(terms.iter().copied())),
        STEP,
    );
    let hazards: Vec<f64> = times
        .windows(2)
        .map(|ends| process.base.cumulative_hazard(ends[1]) - process.base.cumulative_hazard(ends[0]))
        .collect();
    let positions: Vec<usize> = terms.iter().map(|&term| times.partition_point(|&time| time < term)).collect();
    let path = |random: &mut Pcg64| {
        let (mut factors, mut alive, mut lived) = (vec![1.0], 1.0, 0.0);
        for (position, (ends, &hazard)) in times.windows(2).zip(&hazards).enumerate() {
            if ends[0] >= longest && alive < 1e-9 {
                break;
            }
            let step = ends[1] - ends[0];
            factors.push(noise.advance(factors[position], ends[0], step, random));
            // Where the base's hazard is infinite the rest die, on average in mid-step.
            let hazard = hazard * 0.5 * (factors[position] + factors[position + 1]);
            lived += alive * step * if hazard.is_finite() { exprel(-hazard) } else { 0.5 };
            alive = if hazard.is_finite() { alive * (-hazard).exp() } else { 0.0 };
        }
        (positions.iter().map(|&position| factors[position]).collect::<Vec<f64>>(), lived)
    };
    let paths = sample::simulate(paths, seed, path);
    Ok(Sample {
        factors: (0..terms.len()).map(|term| Sorted::new(paths.iter().map(|(factors, _)| factors[term]))).collect(),
        life_expectancies: has_expectancy.then(|| Sorted::new(paths.iter().map(|(_, lived)| *lived))),
    })
}
