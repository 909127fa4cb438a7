//! How a hedge fares with real trading: the deaths of its clients, and the statistics of its shortfall.

use super::Policy;
use super::hedging::{self, HedgeProblem};
use crate::hedge::closed_form::simulation::{Ending, Group, Simulation, Trading};
use crate::hedge::{Assessment, Criterion, Target};
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::replicates::SamplingError;
use crate::numerics::sample::{self, Estimate, Sorted};

/// A hedge as theory assesses it, and how it ended on each path.
pub struct Trial {
    pub hedge: Assessment,
    pub sampling: Option<SamplingError>,
    pub endings: Vec<Ending>,
}

/// What to report of a shortfall's distribution.
pub struct Summary {
    /// A path succeeds if it falls short by at most this share of the perfect hedge price.
    pub forgiven_share: f64,
    pub quantiles: Vec<f64>,
    pub cte_level: f64,
}

pub struct Shortfall {
    pub mean: Estimate,
    pub success_share: Estimate,
    pub quantiles: Vec<Estimate>,
    pub cte: Estimate,
}

/// What a path pays: the portfolio as traded, or what the hedge was meant to.
pub type Payment = fn(&Ending) -> f64;

/// The number of equal steps into which `term` is cut, none longer than 1 / `per_year`.
pub fn trading_steps(term: f64, per_year: f64) -> usize {
    ((term * per_year - 1e-9).ceil() as usize).max(1)
}

/// `lives` clients like `life`, with the probability of dying in each step if alive at its start.
pub fn group(lives: u64, life: &Life, term: f64, steps: usize) -> Outcome<Group> {
    if life.mortality.is_random() {
        return refuse(
            "",
            "has a random mortality, but deaths are simulated as independent; give a life whose mortality is not random",
        );
    }
    let curve = life.curve(term)?;
    let hazard = |date: usize| curve.cumulative_hazard(term * (date as f64 / steps as f64));
    let dies =
        |date: usize| if hazard(date).is_finite() { -(hazard(date) - hazard(date + 1)).exp_m1().min(0.0) } else { 1.0 };
    Ok(Group { lives, death_probabilities: (0..steps).map(dies).collect() })
}

impl Trial {
    pub fn run(
        policy: &Policy,
        (criterion, target): (Criterion, Target),
        trading: &Trading,
        group: Option<Group>,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let mut problem = HedgeProblem::new(policy, criterion, None, warnings)?;
        let (mut hedges, sampling) = problem.assess(&[target], warnings)?;
        let (hedge, strategy) = (hedges.swap_remove(0), problem.strategy(target)?);
        hedging::warn_of_surplus(target, &hedge, warnings);
        problem.dynamics.coarsen();
        let HedgeProblem { dynamics, law, claim, .. } = &problem;
        let endings =
            Simulation { dynamics, law, strategy: &strategy, claim, capital: hedge.capital, group }.run(trading)?;
        Ok(Self { hedge, sampling, endings })
    }

    pub fn shortfalls(&self, paid: Payment) -> Sorted {
        let gaps = self.endings.iter().map(|ending| ending.owed - paid(ending));
        // Unlike `max`, this lets a NaN through to be refused.
        Sorted::new(gaps.map(|gap| if gap <= 0.0 { 0.0 } else { gap }))
    }

    pub fn shortfall(&self, paid: Payment, summary: &Summary, warnings: &mut Warnings) -> Shortfall {
        let Summary { forgiven_share, quantiles, cte_level } = summary;
        if quantiles.iter().chain([cte_level]).any(|level| (1.0 - level) * (self.endings.len() as f64) < 9.5) {
            warnings.add("few_tail_paths", "Fewer than 10 paths lie beyond a quantile or the CTE level, so that figure and its standard error are unreliable.");
        }
        let (sorted, forgiven) = (self.shortfalls(paid), forgiven_share * self.hedge.perfect_hedge_price);
        // Only a perfect hedge that is traded continuously is known to have no loss that the paths could miss.
        let can_lose =
            self.hedge.expected_shortfall > 0.0 || sorted.0.last() > Some(&(1e-9 * self.hedge.perfect_hedge_price));
        if can_lose && sorted.0.iter().filter(|&&shortfall| shortfall > forgiven).count() < 10 {
            warnings.add("few_loss_paths", "Fewer than 10 paths fall short by more than the tolerance. A loss that few paths meet, or none, leaves the standard errors too small or 0; see the theoretical figures, or add paths.");
        }
        Shortfall {
            mean: sample::mean(sorted.0.iter().copied()),
            success_share: sample::mean(sorted.0.iter().map(|&shortfall| f64::from(shortfall <= forgiven))),
            quantiles: quantiles.iter().map(|&probability| sorted.quantile(probability)).collect(),
            cte: sorted.tail_mean(*cte_level),
        }
    }

    /// The standard deviation of the portfolio less what the hedge was meant to pay.
    pub fn tracking_error(&self) -> Estimate {
        sample::deviation(self.endings.iter().map(|ending| ending.wealth - ending.intended))
    }

    pub fn costs(&self) -> Estimate {
        sample::mean(self.endings.iter().map(|ending| ending.costs))
    }
}
