//! The worst outcomes of the net liability on real-world paths, with no hedge.
//!
//! At a level α, the value at risk is the loss of the path at the edge of the worst 1 − α, and the conditional tail
//! expectation (CTE) is the mean of those worst losses, with that path split. A path's *deficiency* is the greatest
//! running total of its loss, taken today, at each whole year and at the horizon.

use super::refine::{self, Chunk, Effort, Refined};
use crate::market::Market;
use crate::market::measure::Measure;
use crate::notice::{Outcome, Within};
use crate::numerics::intervals::{Interval, Replicated};
use crate::numerics::lanes::{LANES, Lanes};
use crate::projection::{self, Diary, Insured, Plan};
use crate::scenario::Scenarios;

/// Every path is kept, so their number bounds the memory.
const MOST_PATHS_OF_A_REPLICATE: usize = 1 << 16;

#[derive(Debug, Clone, Copy)]
pub struct PathLoss {
    pub loss: f64,
    pub deficiency: f64,
    pub weight: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Tail<T> {
    pub value_at_risk: T,
    pub cte: T,
}

#[derive(Debug, Clone, Copy)]
pub struct Tails<T> {
    pub level: f64,
    pub loss: Tail<T>,
    pub deficiency: Tail<T>,
}

impl PathLoss {
    /// From today's value of each year's net outgo on one path.
    pub fn new(yearly: impl IntoIterator<Item = f64>, weight: f64) -> Self {
        yearly.into_iter().fold(Self { loss: 0.0, deficiency: 0.0, weight }, |so_far, outgo| {
            let loss = so_far.loss + outgo;
            Self { loss, deficiency: so_far.deficiency.max(loss), weight }
        })
    }
}

/// The tails of each replicate's paths, and of all of them together.
pub fn measure(replicates: &[Vec<PathLoss>], levels: &[f64]) -> Replicated<Vec<Tails<f64>>> {
    let of = |replicates: &[Vec<PathLoss>]| -> Vec<Tails<f64>> {
        let by = |figure: fn(&PathLoss) -> f64| {
            let mut paths: Vec<(f64, f64)> =
                replicates.iter().flatten().map(|path| (figure(path), path.weight)).collect();
            paths.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            crate::interrupt::check();
            levels.iter().map(|&level| tail_of(&paths, level)).collect::<Vec<_>>()
        };
        let tails = by(|path| path.loss).into_iter().zip(by(|path| path.deficiency));
        levels.iter().zip(tails).map(|(&level, (loss, deficiency))| Tails { level, loss, deficiency }).collect()
    };
    let mut results = crate::parallel::map(1 + replicates.len(), |index| {
        of(if index == 0 { replicates } else { &replicates[index - 1..index] })
    });
    let pooled = results.remove(0);
    Replicated::new(results).with_pooled(pooled)
}

/// `paths` has each loss with its weight, worst first.
fn tail_of(paths: &[(f64, f64)], level: f64) -> Tail<f64> {
    let mass = (1.0 - level) * paths.iter().map(|(_, weight)| weight).sum::<f64>();
    let mut so_far = 0.0;
    // Where the tail ends exactly between two paths, rounding must not let the better one in.
    let reaches = |&(_, weight): &(f64, f64)| {
        so_far += weight;
        so_far >= mass * (1.0 - 1e-11)
    };
    let edge = paths.iter().position(reaches).unwrap_or(paths.len() - 1);
    let value_at_risk = paths[edge].0;
    let beyond: f64 = paths[..edge].iter().map(|(loss, weight)| weight * (loss - value_at_risk)).sum();
    Tail { value_at_risk, cte: value_at_risk + beyond / mass }
}

/// `bias` is what the scenarios' steps may leave in each figure.
pub fn intervals(results: &Replicated<Vec<Tails<f64>>>, bias: f64) -> Vec<Tails<Interval>> {
    let at_level = |(index, tails): (usize, &Tails<f64>)| {
        let of = |kind: fn(&Tails<f64>) -> Tail<f64>| Tail {
            value_at_risk: results.interval(|all| kind(&all[index]).value_at_risk).allowing_for(bias),
            cte: results.interval(|all| kind(&all[index]).cte).allowing_for(bias),
        };
        Tails { level: tails.level, loss: of(|tails| tails.loss), deficiency: of(|tails| tails.deficiency) }
    };
    results.whole().iter().enumerate().map(at_level).collect()
}

/// The tails of one policy, each with an error of at most `target` if the limits allow.
pub fn of_policy(
    market: &Market,
    scenarios: &Scenarios,
    client: &Insured,
    levels: &[f64],
    target: f64,
    bias: f64,
) -> Outcome<Refined<Vec<Tails<f64>>>> {
    let generator = scenarios.generator(market, Measure::RealWorld).within("market")?;
    let plan = Plan::new(client, &scenarios.design.months);
    let losses = |chunk: Chunk| {
        let (mut block, mut losses) =
            (scenarios.block(plan.date_count(), false), Vec::with_capacity(chunk.end - chunk.start));
        let mut yearly = vec![Lanes::ZERO; plan.year_count()];
        chunk.each_block(scenarios, plan.date_count(), |noise| {
            generator.fill(noise, &mut block);
            yearly.fill(Lanes::ZERO);
            let mut diary = Diary { years: &mut [], present_values: &mut yearly, scale: Lanes::ONE };
            projection::project(&plan, &block, Some(&mut diary), None);
            let lanes = (0..LANES).filter(|&lane| noise.weight[lane] > 0.0);
            losses.extend(lanes.map(|lane| PathLoss::new(yearly.iter().map(|year| year[lane]), noise.weight[lane])));
        });
        losses
    };
    let miss = |results: &Replicated<Vec<Tails<f64>>>| {
        let tails = intervals(results, bias).into_iter().flat_map(|tails| [tails.loss, tails.deficiency]);
        refine::largest_miss(tails.flat_map(|tail| [(tail.value_at_risk.error, target), (tail.cte.error, target)]))
    };
    // Each replicate needs some paths in the furthest tail, or their spread would say nothing of the error.
    let furthest = levels.iter().fold(0.0, |highest: f64, &level| highest.max(level));
    let first = ((8.0 / (1.0 - furthest)) as usize).next_power_of_two().clamp(1024, MOST_PATHS_OF_A_REPLICATE);
    let effort = Effort { work: scenarios.work(1) + plan.work() + 150.0, first, most: MOST_PATHS_OF_A_REPLICATE };
    refine::refine(scenarios, effort, losses, |replicates| measure(replicates, levels), miss)
}
