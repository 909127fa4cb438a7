//! The best hedge of a claim for a limited capital. Works on the terminal law alone, and never
//! asks which market made it.

pub mod claim;
mod cte;
mod profile;
mod region;
mod rule;
pub mod simulation;
mod solver;
mod spread;
mod strategy;

pub use claim::{Claim, Leg};
pub use strategy::Strategy;

use profile::Profile;
use rule::{Rule, Threshold, Weight};
use solver::Split;

use crate::market::{Dynamics, Holdings, Law, State};
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::lattice::Lattice;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Criterion {
    /// Make a shortfall as unlikely as possible.
    Quantile { per_jump_count: bool },
    /// Minimise E[shortfall^power].
    Efficient { power: f64 },
    /// Minimise the mean of the worst 1 − level of shortfalls.
    Cte { level: f64 },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    Capital(f64),
    CapitalRatio(f64),
    SuccessProbability(f64),
    ShortfallRisk(f64),
    Cte(f64),
}

/// What a hedge costs and what risk it leaves.
#[derive(Debug, Clone, Default)]
pub struct Assessment {
    pub perfect_hedge_price: f64,
    pub capital: f64,
    pub capital_ratio: f64,
    pub success_probability: f64,
    pub expected_shortfall: f64,
    pub expected_claim: f64,
    /// E[shortfall^power] with the hedge and without, for the efficient criterion.
    pub shortfall_risk: Option<[f64; 2]>,
    /// The CTE and the value at risk, for the CTE criterion.
    pub tail: Option<[f64; 2]>,
}

impl Criterion {
    /// The power of the loss function whose optimal claim the hedge replicates.
    pub fn power(self) -> f64 {
        match self {
            Self::Quantile { .. } => 0.0,
            Self::Efficient { power } => power,
            Self::Cte { .. } => 1.0,
        }
    }

    /// Refuses a target that has no meaning under this criterion.
    pub fn admits(self, target: Target) -> Outcome<()> {
        match (self, target) {
            (Self::Quantile { .. }, Target::SuccessProbability(_)) => Ok(()),
            (Self::Quantile { per_jump_count: true }, _) => refuse(
                "target",
                "per_jump_count fixes the success probability for each number of jumps, so the target must be success_probability",
            ),
            (Self::Efficient { power }, Target::SuccessProbability(_)) if power > 1.0 => {
                let detail = format!(
                    "needs the quantile criterion or a power of at most 1. At power {power} the best hedge always falls a \
                     little short; target shortfall_risk or a capital"
                );
                refuse("target/success_probability", detail)
            }
            (Self::Cte { .. }, Target::SuccessProbability(_)) => refuse(
                "target/success_probability",
                "needs the quantile criterion or a power of at most 1; for the cte criterion target cte or a capital",
            ),
            (Self::Quantile { .. } | Self::Cte { .. }, Target::ShortfallRisk(_)) => {
                refuse("target/shortfall_risk", "needs the efficient criterion")
            }
            (Self::Quantile { .. } | Self::Efficient { .. }, Target::Cte(_)) => {
                refuse("target/cte", "needs the cte criterion")
            }
            _ => Ok(()),
        }
    }
}

/// A claim on a law, ready to be hedged for any target that the criterion [admits](Criterion::admits).
pub struct Hedger<'a> {
    law: &'a Law,
    claim: &'a Claim,
    criterion: Criterion,
    lattice: Option<Lattice>,
    profile: Profile,
    price: f64,
}

impl<'a> Hedger<'a> {
    pub fn new(law: &'a Law, claim: &'a Claim, criterion: Criterion, lattice: Option<Lattice>) -> Outcome<Self> {
        let profile = Profile::new(law, claim, criterion.power(), lattice);
        let price = profile.total(Weight::PRICE);
        if !price.is_finite() {
            return refuse("market", "the price of the claim is too large to represent");
        }
        if price < 1e-250 {
            return refuse(
                "contract",
                "the covered claim is worth nothing in this market, so there is nothing to hedge",
            );
        }
        Ok(Self { law, claim, criterion, lattice, profile, price })
    }

    pub fn hedge(&self, target: Target) -> Outcome<(Strategy, Assessment)> {
        let (strategy, mut assessment) = match self.criterion {
            Criterion::Cte { level } => self.hedge_tail(level, target)?,
            _ => self.hedge_shortfall(target)?,
        };
        assessment.capital_ratio = match target {
            Target::CapitalRatio(ratio) => ratio.min(1.0),
            _ => assessment.capital / self.price,
        };
        Ok((strategy, assessment))
    }

    /// The holdings in `today`, the state that the law is seen from, of a strategy that [`Self::hedge`] gave.
    pub fn first_holdings(&self, strategy: &Strategy, dynamics: &Dynamics, today: &State) -> Outcome<Holdings> {
        match self.criterion {
            // That hedge is of another claim: the part above the value at risk.
            Criterion::Cte { .. } => strategy.holdings(dynamics, today, dynamics.term),
            _ => strategy.first_holdings(dynamics, today, &self.profile),
        }
    }

    /// The capital that `target` fixes, if it fixes one, as a split of the perfect hedge price.
    fn budget(&self, target: Target) -> Option<Split> {
        match target {
            Target::Capital(capital) => Some(Split::keeping(capital, self.price)),
            Target::CapitalRatio(ratio) => Some(Split::keeping(ratio * self.price, self.price)),
            _ => None,
        }
    }

    fn hedge_shortfall(&self, target: Target) -> Outcome<(Strategy, Assessment)> {
        let (profile, power) = (&self.profile, self.criterion.power());
        let risk = Weight::real(power);
        if !profile.total(risk).is_finite() {
            return refuse(
                "criterion/power",
                format!("the mean of the claim to the power {power} is too large to represent; use a lower power"),
            );
        }
        let (targeted, goal) = match (self.budget(target), target) {
            (Some(budget), _) => (Weight::PRICE, budget),
            (None, Target::ShortfallRisk(most)) => (risk, Split::losing(most, profile.total(risk))),
            (None, Target::SuccessProbability(least)) => (Weight::PROBABILITY, profile.split_for_success(least)),
            _ => return refuse("target", "does not suit the criterion"),
        };
        let rule = match (self.criterion, target) {
            (Criterion::Quantile { per_jump_count: true }, Target::SuccessProbability(least)) => {
                self.rule_per_jump_count(least)?
            }
            _ => Rule::Uniform(solver::threshold(profile, targeted, goal)?),
        };
        // The solver has checked that the goal is met, so the targeted figure is the goal itself.
        let split =
            |weight: Weight| if weight == targeted && rule.is_uniform() { goal } else { profile.split(weight, &rule) };
        let hedged = if power > 1.0 && rule.threshold(0) != Threshold::Everything {
            Split::keeping(0.0, profile.total(Weight::PROBABILITY))
        } else {
            split(Weight::PROBABILITY)
        };
        let shortfall = split(Weight::real(1.0));
        let assessment = Assessment {
            perfect_hedge_price: self.price,
            capital: split(Weight::PRICE).kept,
            success_probability: profile.success_probability(hedged),
            expected_shortfall: shortfall.lost,
            expected_claim: profile.total(Weight::real(1.0)),
            shortfall_risk: matches!(self.criterion, Criterion::Efficient { .. })
                .then(|| [split(risk).lost, profile.total(risk)]),
            ..Assessment::default()
        };
        Ok((Strategy::new(self.claim.clone(), power, rule, self.lattice), assessment))
    }

    fn rule_per_jump_count(&self, success_probability: f64) -> Outcome<Rule> {
        let most_jumps = self.law.components.last().map_or(0, |component| component.jumps);
        let threshold = |jumps: usize| {
            let profile = Profile::new(&self.law.given_jumps(jumps), self.claim, 0.0, self.lattice);
            solver::threshold(&profile, Weight::PROBABILITY, profile.split_for_success(success_probability))
        };
        (0..=most_jumps).map(threshold).collect::<Result<_, Refusal>>().map(Rule::ByJumpCount)
    }
}

impl Assessment {
    pub fn figures(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self {
            perfect_hedge_price,
            capital,
            capital_ratio,
            success_probability,
            expected_shortfall,
            expected_claim,
            shortfall_risk,
            tail,
        } = self;
        [perfect_hedge_price, capital, capital_ratio, success_probability, expected_shortfall, expected_claim]
            .into_iter()
            .chain(shortfall_risk.iter_mut().flatten())
            .chain(tail.iter_mut().flatten())
    }

    /// The same for `count` such claims, which all fall short together.
    pub fn times(&self, count: f64, criterion: Criterion) -> Self {
        Self {
            perfect_hedge_price: count * self.perfect_hedge_price,
            capital: count * self.capital,
            expected_shortfall: count * self.expected_shortfall,
            expected_claim: count * self.expected_claim,
            shortfall_risk: self.shortfall_risk.map(|risks| risks.map(|risk| risk * count.powf(criterion.power()))),
            tail: self.tail.map(|tail| tail.map(|amount| amount * count)),
            ..*self
        }
    }

    /// Each figure as a share of its value with no hedge, or of the price.
    pub fn gauges(&self) -> Vec<f64> {
        let shares = [self.capital_ratio, self.success_probability, self.expected_shortfall / self.expected_claim];
        let mut gauges = vec![self.perfect_hedge_price.ln()];
        gauges.extend(shares);
        gauges.extend(self.shortfall_risk.into_iter().flat_map(|[risk, most]| [risk / most, most.ln()]));
        gauges.extend(self.tail.map(|[cte, _]| cte / cte.max(self.expected_claim) + cte.max(self.expected_claim).ln()));
        gauges
    }
}
