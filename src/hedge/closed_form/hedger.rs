//! From a criterion and a target to the best hedge and its figures.
//!
//! For the claim H, the deflator D and the power p, the best hedge replicates (Föllmer and Leukert, 1999, 2000)
//!
//! ```text
//! X = H if D H^(1−p) ≤ k, and otherwise 0    for 0 ≤ p ≤ 1, where 0 is the quantile hedge
//! X = H − min(H, (D/k)^(1/(p−1)))            for p > 1
//! ```
//!
//! The capital E[D X], the success probability P(X ≥ H) and the risk E[(H − X)^p] are all monotone in k, so a target
//! for any one of them fixes k, and k gives the others.

use super::claim::Claim;
use super::cte::{self, Aim};
use super::profile::Profile;
use super::rule::{Rule, Threshold, Weight};
use super::solver;
use super::split::Split;
use super::strategy::Strategy;
use crate::hedge::{Assessment, Criterion, ShortfallRisk, Target, WORTHLESS};
use crate::market::{Dynamics, Holdings, Law, State};
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::lattice::Lattice;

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
        if price < WORTHLESS {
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
        target.capital(self.price).map(|capital| Split::keeping(capital, self.price))
    }

    fn hedge_tail(&self, level: f64, target: Target) -> Outcome<(Strategy, Assessment)> {
        let aim = match (self.budget(target), target) {
            (Some(budget), _) => Aim::Capital(budget.kept),
            (None, Target::Cte(most)) => Aim::Cte(most),
            _ => return refuse("target", "does not suit the criterion"),
        };
        let Self { law, claim, lattice, ref profile, .. } = *self;
        cte::Search { law, claim, lattice, whole: profile, tail_probability: 1.0 - level, aim }.hedge()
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
                .then(|| ShortfallRisk { hedged: split(risk).lost, unhedged: profile.total(risk) }),
            ..Assessment::default()
        };
        Ok((Strategy::new(self.claim.clone(), power, rule, self.lattice), assessment))
    }

    /// Meets the success probability given each number of jumps, as in Melnikov's slides on stochastic interest rates.
    fn rule_per_jump_count(&self, success_probability: f64) -> Outcome<Rule> {
        let most_jumps = self.law.components.last().map_or(0, |component| component.jumps);
        let threshold = |jumps: usize| {
            let profile = Profile::new(&self.law.given_jumps(jumps), self.claim, 0.0, self.lattice);
            solver::threshold(&profile, Weight::PROBABILITY, profile.split_for_success(success_probability))
        };
        (0..=most_jumps).map(threshold).collect::<Result<_, Refusal>>().map(Rule::ByJumpCount)
    }
}
