//! Hedges a policy: builds its law and claim, solves, and finds the holdings.

use super::{Covers, Policy, sampling};
use crate::contract::Benefit;
use crate::hedge::closed_form::{Claim, Hedger, Strategy};
use crate::hedge::{Assessment, Criterion, Target};
use crate::market::{Dynamics, Holdings, Law, Observation, Purpose, State};
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::lattice::Lattice;
use crate::numerics::replicates::{Figures, SamplingError};

pub struct Hedge {
    pub assessment: Assessment,
    /// `None` unless asked for.
    pub holdings: Option<Holdings>,
}

/// A policy and a criterion, checked against each other and ready for any target.
pub struct HedgeProblem<'a> {
    pub policy: &'a Policy<'a>,
    pub dynamics: Dynamics<'a>,
    /// Today, or the later date that holdings are wanted for.
    pub state: State,
    pub claim: Claim,
    criterion: Criterion,
    pub law: Law,
    /// How many like problems share the limit on sampling, as the terms of a frontier do.
    sharers: usize,
}

impl<'a> HedgeProblem<'a> {
    pub fn new(
        policy: &'a Policy<'a>,
        criterion: Criterion,
        at: Option<&Observation>,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let term = policy.contract.term;
        if policy.contract.benefit != Benefit::Survival {
            return refuse(
                "contract/benefit",
                "a partial hedge is for a claim at one date, so the benefit must be survival. To hedge a death benefit, ask for a hedge with covers \"guarantees\" and a life",
            );
        }
        let dynamics = policy.market.dynamics(term, Purpose::Hedge).within("market")?;
        dynamics.warn_if_implausible(warnings);
        let per_jump_count = criterion == Criterion::Quantile { per_jump_count: true };
        criterion.suits(policy.market)?;
        match at.map(|seen| seen.jumps.is_some()) {
            Some(false) if per_jump_count => {
                return refuse(
                    "at/jumps",
                    "is required: with per_jump_count the hedge depends on the number of jumps so far",
                );
            }
            Some(true) if !per_jump_count => {
                return refuse(
                    "at/jumps",
                    "applies only with per_jump_count; otherwise the prices tell all that the hedge needs",
                );
            }
            _ => {}
        }
        let state = at.map_or_else(|| Ok(dynamics.today()), |seen| dynamics.observed(seen)).within("at")?;
        // Holdings look one jump further than the state.
        let spare_jumps = if per_jump_count { state.jumps + 1 } else { 0 };
        let law = dynamics.law(&dynamics.today(), criterion.power(), spare_jumps).within("market")?;
        Ok(Self { policy, dynamics, state, claim: policy.claim(term)?, criterion, law, sharers: 1 })
    }

    pub fn one_of(self, sharers: usize) -> Self {
        Self { sharers, ..self }
    }

    /// Roughly the microseconds that a target takes, on the smallest lattices if it is sampled. It is a count, and so
    /// the same on every machine.
    pub fn work_per_target(&self) -> f64 {
        if self.claim.needs_sampling() {
            return 35.0 * (self.claim.fund_count() as f64).powi(2) * self.integrals_per_target();
        }
        // With jumps, the solver dismisses most counts of them at a glance.
        let share = if self.law.components.len() > 1 { 0.1 } else { 1.5 };
        share * Strategy::perfect(self.claim.clone(), None).work(&self.law) * self.integrals_per_target()
    }

    fn integrals_per_target(&self) -> f64 {
        if matches!(self.criterion, Criterion::Cte { .. }) { 120.0 } else { 12.0 }
    }

    /// The hedge for `target`, with its holdings.
    pub fn hedge(
        &self,
        target: Target,
        warnings: &mut Warnings,
    ) -> Outcome<(Assessment, Holdings, Option<SamplingError>)> {
        let (Hedges(mut hedges), error) = self.solve(&[target], true, warnings)?;
        let Hedge { assessment, holdings } = hedges.swap_remove(0);
        let holdings = holdings.unwrap_or_else(|| Holdings::none(self.state.spots.len()));
        warn_of_hedge(self.policy, target, &assessment, &holdings, warnings);
        Ok((assessment, holdings, error))
    }

    /// The cost and risk for each of `targets`.
    pub fn assess(
        &self,
        targets: &[Target],
        warnings: &mut Warnings,
    ) -> Outcome<(Vec<Assessment>, Option<SamplingError>)> {
        let (Hedges(hedges), error) = self.solve(targets, false, warnings)?;
        Ok((hedges.into_iter().map(|hedge| hedge.assessment).collect(), error))
    }

    /// The hedge for `target` as a claim that can be followed along a path.
    pub fn strategy(&self, target: Target) -> Outcome<Strategy> {
        admit(self.policy, self.criterion, target)?;
        let (strategy, _) = Hedger::new(
            &self.law,
            &self.claim,
            self.criterion,
            self.claim.needs_sampling().then(|| Lattice::new(14, 0)),
        )?
        .hedge(target)?;
        // Holdings are needed a million times, and a small lattice's error is far below that of trading at intervals.
        Ok(strategy.on_lattice(Lattice::new(8, 0)))
    }

    fn solve(
        &self,
        targets: &[Target],
        with_holdings: bool,
        warnings: &mut Warnings,
    ) -> Outcome<(Hedges, Option<SamplingError>)> {
        targets.iter().try_for_each(|&target| admit(self.policy, self.criterion, target))?;
        let integrals = self.integrals_per_target() * (targets.len() * self.sharers) as f64;
        sampling::evaluate(&self.claim, self.policy.tolerance, integrals, warnings, |lattice| {
            let hedger = Hedger::new(&self.law, &self.claim, self.criterion, lattice)?;
            let hedge = |&target: &Target| {
                let (strategy, assessment) = hedger.hedge(target)?;
                let holdings =
                    with_holdings.then(|| self.holdings(&hedger, &strategy, assessment.capital)).transpose()?;
                Ok(Hedge { assessment, holdings })
            };
            targets.iter().map(hedge).collect::<Outcome<_>>().map(Hedges)
        })
    }

    fn holdings(&self, hedger: &Hedger, strategy: &Strategy, capital: f64) -> Outcome<Holdings> {
        let (state, today) = (&self.state, self.dynamics.today());
        if state.elapsed > 0.0
            || (&state.spots, state.ln_bond_price, state.jumps) != (&today.spots, today.ln_bond_price, 0)
        {
            return strategy.holdings(&self.dynamics, state, self.dynamics.term).within("market");
        }
        // Their value and the capital differ by rounding or sampling alone, and a ledger needs them equal.
        Ok(Holdings { value: capital, ..hedger.first_holdings(strategy, &self.dynamics, &today).within("market")? })
    }
}

/// Refuses a target that has no meaning for this policy under this criterion.
pub fn admit(policy: &Policy, criterion: Criterion, target: Target) -> Outcome<()> {
    if matches!(target, Target::IncomeShare(_)) && policy.covers != Covers::Guarantees {
        return refuse(
            "target/income_share",
            "needs covers \"guarantees\": only then is there a policy's income to share",
        );
    }
    criterion.suits(policy.market)?;
    criterion.admits(target)
}

pub fn warn_of_surplus(target: Target, assessment: &Assessment, warnings: &mut Warnings) {
    let price = assessment.perfect_hedge_price;
    let has_surplus = match target {
        Target::Capital(capital) => capital > price,
        Target::CapitalRatio(ratio) => ratio > 1.0,
        Target::IncomeShare(_) => assessment.capital_ratio == 1.0,
        _ if assessment.capital == 0.0 => {
            return warnings.add("no_capital_needed", "The target is met with no hedge at all.");
        }
        _ => false,
    };
    if has_surplus {
        warnings.add(
            "capital_not_spent",
            format!("The perfect hedge costs {price:.2}. The capital above that is not spent."),
        );
    }
}

pub fn warn_of_hedge(
    policy: &Policy,
    target: Target,
    assessment: &Assessment,
    holdings: &Holdings,
    warnings: &mut Warnings,
) {
    warn_of_surplus(target, assessment, warnings);
    for (index, asset) in policy.market.assets.iter().enumerate() {
        if !policy.contract.holds(index) && holdings.assets[index].abs() > 1e-9 * assessment.perfect_hedge_price {
            let detail = format!(
                "The hedge holds {}, which is not in the payoff. Every asset of the market can lower the risk.",
                asset.name
            );
            warnings.add("holds_other_asset", detail);
        }
    }
}

struct Hedges(Vec<Hedge>);

impl Figures for Hedges {
    fn figures(&mut self) -> Vec<&mut f64> {
        self.0
            .iter_mut()
            .flat_map(|hedge| hedge.assessment.figures().chain(hedge.holdings.iter_mut().flat_map(Holdings::figures)))
            .collect()
    }

    fn scaled_figures(&self) -> Vec<f64> {
        let of_hedge = |Hedge { assessment, holdings }: &Hedge| {
            // At a later date the value is sampled afresh. Above the price, its error counts relative to itself.
            let share = holdings.as_ref().map(|holdings| holdings.value / assessment.perfect_hedge_price);
            assessment.scaled_figures().into_iter().chain(share.map(|share| share.min(1.0) + share.max(1.0).ln()))
        };
        self.0.iter().flat_map(of_hedge).collect()
    }

    fn secondary_scaled_figures(&self) -> Vec<f64> {
        let shares = |hedge: &Hedge| -> Vec<f64> {
            let amounts = hedge
                .holdings
                .iter()
                .flat_map(|holdings| holdings.assets.iter().chain([&holdings.value, &holdings.bonds]));
            amounts.map(|amount| amount / hedge.assessment.perfect_hedge_price).collect()
        };
        self.0.iter().flat_map(shares).collect()
    }
}
