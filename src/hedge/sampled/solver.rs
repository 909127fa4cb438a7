//! From a sample and some targets to the best hedges, their figures and their errors.

use super::cte::{self, Limit};
use super::ranking::{Cut, Ranking, Totals};
use super::rule::Rule;
use super::sample::Sample;
use crate::hedge::{Assessment, Criterion, ShortfallRisk, Tail, Target};
use crate::numerics::intervals::Replicated;

/// The least relative error of a figure on which the replicates differ. They share the rounding of their running sums.
const ROUNDING: f64 = 1e-10;

/// What one replicate, or all of them together, are to be solved for.
pub struct Aims {
    /// The criterion [admits](Criterion::admits) them, and none is a share of income.
    pub targets: Vec<Target>,
    /// The price of the whole claim, if it is known better than from this sample.
    pub price: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Solved {
    pub assessment: Assessment,
    pub rule: Rule,
    /// At a power above 1, the largest share that one path has of the risk with no hedge.
    pub dominance: f64,
}

/// A sorted sample. Its totals become means when they are divided by the weights.
struct Solver {
    criterion: Criterion,
    rankings: Vec<Ranking>,
    total: Totals,
    free: f64,
    real_weight: f64,
    price: f64,
    dominance: f64,
}

/// The hedges of each replicate's sample, and of all of them together. `aims` is told which replicate it is for.
/// Each sample is sorted once, however many targets there are.
pub fn solve(samples: &[Sample], aims: impl Fn(Option<usize>) -> Aims + Sync) -> Replicated<Vec<Solved>> {
    let mut results = crate::parallel::map(1 + samples.len(), |index| {
        let replicate = index.checked_sub(1);
        let mut sample = Sample::new(samples[0].criterion);
        replicate.map_or(samples, |at| &samples[at..=at]).iter().for_each(|part| sample.append(part));
        let Aims { targets, price } = aims(replicate);
        let solver = Solver::new(sample, price);
        targets.into_iter().map(|target| solver.hedge(target)).collect()
    });
    let pooled = results.remove(0);
    Replicated::new(results).with_pooled(pooled)
}

/// For each target, the figures of its hedge and their errors.
pub fn assessments(results: &Replicated<Vec<Solved>>) -> Vec<[Assessment; 2]> {
    let of_target = |(target, solved): (usize, &Solved)| {
        let mut errors = solved.assessment.clone();
        for (place, error) in errors.figures().enumerate() {
            let found = results
                .interval(|all| all[target].assessment.clone().figures().nth(place).map_or(0.0, |figure| *figure));
            *error = if found.error > 0.0 { found.error.max(ROUNDING * found.value.abs()) } else { 0.0 };
        }
        [solved.assessment.clone(), errors]
    };
    results.whole().iter().enumerate().map(of_target).collect()
}

impl Solver {
    fn new(Sample { criterion, groups, pricing_weight }: Sample, price: Option<f64>) -> Self {
        let rankings: Vec<Ranking> = groups.into_iter().map(|group| Ranking::new(group, criterion.power())).collect();
        let total = rankings.iter().fold(Totals::default(), |sum, ranking| sum.plus(1.0, ranking.total()));
        let free: f64 = rankings.iter().map(|ranking| ranking.free).sum();
        let dominance = if criterion.power() > 1.0 && total.risk > 0.0 { rankings[0].dominance() } else { 0.0 };
        let price = price.unwrap_or(total.cost / pricing_weight);
        Self { criterion, rankings, total, free, real_weight: free + total.probability, price, dominance }
    }

    fn hedge(&self, target: Target) -> Solved {
        // A capital is taken as a share of the price, which is exact both with no hedge and with the perfect one.
        let ratio = match target {
            Target::CapitalRatio(ratio) => Some(ratio.min(1.0)),
            _ => {
                target.capital(self.price).map(|capital| if capital < self.price { capital / self.price } else { 1.0 })
            }
        };
        let (cuts, tail) = match self.criterion {
            Criterion::Cte { level } => {
                let limit = if let Target::Cte(cte) = target {
                    Limit::Cte(cte)
                } else {
                    Limit::Cost(ratio.unwrap_or(1.0) * self.total.cost)
                };
                let hedge = cte::hedge(&self.rankings[0], (1.0 - level) * self.real_weight, limit);
                (vec![hedge.cut], Some(Tail { cte: met(hedge.cte, target), value_at_risk: hedge.value_at_risk }))
            }
            _ => (self.rankings.iter().map(|ranking| self.cut(ranking, target, ratio)).collect(), None),
        };
        let totals = cuts.iter().fold(Totals::default(), |sum, cut| sum.plus(1.0, cut.totals));
        let capital_ratio =
            ratio.unwrap_or(if totals.cost > 0.0 { (totals.cost / self.total.cost).min(1.0) } else { 0.0 });
        let mean = |sum: f64| sum / self.real_weight;
        let assessment = Assessment {
            perfect_hedge_price: self.price,
            capital: target.capital(self.price).map_or(capital_ratio * self.price, |capital| capital.min(self.price)),
            capital_ratio,
            success_probability: met(mean(self.free + totals.probability).min(1.0), target),
            expected_shortfall: mean(totals.claim),
            expected_claim: mean(self.total.claim),
            shortfall_risk: matches!(self.criterion, Criterion::Efficient { .. })
                .then(|| ShortfallRisk { hedged: met(mean(totals.risk), target), unhedged: mean(self.total.risk) }),
            tail,
        };
        let deductible = tail.map_or(0.0, |tail| tail.value_at_risk);
        let rule = Rule {
            power: self.criterion.power(),
            deductible,
            thresholds: cuts.iter().map(|cut| cut.threshold).collect(),
        };
        Solved { assessment, rule, dominance: self.dominance }
    }

    fn cut(&self, ranking: &Ranking, target: Target, capital_ratio: Option<f64>) -> Cut {
        let total = ranking.total();
        match target {
            Target::SuccessProbability(least) => {
                ranking.cut_where(|hedge| ranking.free + hedge.probability - least * (ranking.free + total.probability))
            }
            Target::ShortfallRisk(most) => ranking.cut_where(|hedge| most * self.real_weight - hedge.risk),
            _ => ranking.cut_where(|hedge| hedge.cost - capital_ratio.unwrap_or(1.0) * total.cost),
        }
    }
}

/// A figure that differs from the target by rounding alone is the target.
fn met(figure: f64, target: Target) -> f64 {
    match target {
        Target::SuccessProbability(wanted) | Target::ShortfallRisk(wanted) | Target::Cte(wanted)
            if (figure - wanted).abs() < 1e-10 * wanted =>
        {
            wanted
        }
        _ => figure,
    }
}
