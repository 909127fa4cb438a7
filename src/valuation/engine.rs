//! Chooses between the closed forms and the projection, for the questions that both can answer.
//!
//! A policy keeps the closed forms unless it has an input that they [cannot take](Policy::projected_input).

use super::hedging::{self, HedgeProblem};
use super::projected::fee::{self, FeeBase};
use super::projected::hedging::{Prices, ProjectedClaim, require_maturity_claim};
use super::projected::holdings::HoldingErrors;
use super::projected::premium::Pricing;
use super::projected::refine::Refined;
use super::projected::setup;
use super::{Covers, Policy, bands, fair_fee, premium};
use crate::hedge::sampled::{self, Solved};
use crate::hedge::{Assessment, Criterion, Target};
use crate::market::{Holdings, Observation, State};
use crate::mortality::Life;
use crate::mortality::forecast::{Confidence, extreme_lives};
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::intervals::Interval;
use crate::numerics::replicates::SamplingError;
use crate::projection::Insured;

pub struct Premium {
    /// Their value is the premium.
    pub holdings: Holdings,
    pub perfect_hedge_price: Interval,
    /// The premium and the survival probability at each end of a band, if one was asked for.
    pub band: Option<[(Interval, f64); 2]>,
    pub sampling: Option<SamplingError>,
    /// Only a projection has an error for each figure.
    pub holding_errors: Option<HoldingErrors>,
}

/// A policy to hedge, and how.
#[derive(Clone, Copy)]
pub struct Hedging<'a> {
    pub policy: &'a Policy<'a>,
    /// The life that `covers: guarantees` needs.
    pub life: Option<&'a Life>,
    pub criterion: Criterion,
    pub at: Option<&'a Observation>,
}

pub struct Hedges {
    /// One for each target.
    pub assessments: Vec<Assessment>,
    pub sampling: Option<SamplingError>,
    /// Only a projection has an error for each figure.
    pub errors: Option<Vec<Assessment>>,
}

/// What a hedge holds, and the state of the market in which it does.
pub struct Held {
    pub holdings: Holdings,
    pub state: State,
    pub errors: Option<HoldingErrors>,
}

pub fn premium(policy: &Policy, life: &Life, band: Option<Confidence>, warnings: &mut Warnings) -> Outcome<Premium> {
    if policy.covers == Covers::Guarantees {
        return refuse(
            "covers",
            "guarantees is for hedges; the premium for all that the guarantees cost is that of top_up",
        );
    }
    if policy.projected_input().is_none() {
        let (found, sampling) = premium::premium(policy, &*life.curve(policy.term()).within("life")?, warnings)?;
        let ends = band.map(|confidence| bands::of_premium(&found, &policy.contract, life, confidence)).transpose()?;
        let band = ends.map(|ends| ends.map(|end| (Interval::exact(end.premium), end.survival_probability)));
        let perfect_hedge_price = Interval::exact(found.perfect_hedge_price());
        return Ok(Premium { holdings: found.holdings, perfect_hedge_price, band, sampling, holding_errors: None });
    }
    let pricing = Pricing::new(policy, life, warnings)?;
    let ends = |confidence: Confidence| {
        let lives =
            extreme_lives(life, policy.horizon(), confidence, |life| Ok(pricing.premium_under(life, true)?.value))?;
        let end = |life: &Life| {
            Outcome::Ok((pricing.premium_under(life, false)?, life.survival(policy.term()).within("life")?))
        };
        Outcome::Ok([end(&lives[0])?, end(&lives[1])?])
    };
    let (band, found) = (band.map(ends).transpose()?, pricing.premium(warnings)?);
    Ok(Premium {
        holdings: found.holdings,
        perfect_hedge_price: found.perfect_hedge_price,
        band,
        holding_errors: found.sampling.map(|_| found.holding_errors),
        sampling: found.sampling,
    })
}

pub fn fair_fee(
    policy: &Policy,
    life: &Life,
    base: FeeBase,
    warnings: &mut Warnings,
) -> Outcome<(f64, Option<SamplingError>)> {
    if base == FeeBase::Fund && policy.projected_input().is_none() {
        fair_fee::fair_fee(policy, &*life.curve(policy.term()).within("life")?, warnings)
    } else {
        fee::fair_fee(policy, life, base, warnings)
    }
}

impl<'a> Hedging<'a> {
    /// The hedge for `target`, with its holdings.
    pub fn hedge(self, target: Target, warnings: &mut Warnings) -> Outcome<(Hedges, Held)> {
        let policy = self.policy;
        self.check(&[target])?;
        if policy.projected_input().is_none() {
            let problem = HedgeProblem::new(policy, self.criterion, self.at, warnings)?;
            let (assessment, holdings, sampling) = problem.hedge(target, warnings)?;
            let hedges = Hedges { assessments: vec![assessment], sampling, errors: None };
            return Ok((hedges, Held { holdings, state: problem.state, errors: None }));
        }
        let clients = [self.client(&[target], warnings)?];
        let (claim, prices) = self.priced(&clients, &[target], warnings)?;
        let (solved, holdings, errors) = claim.solve_with_holdings(&prices, target, warnings)?;
        let hedges = Hedges::sampled(&solved, errors.largest() / prices.price.value);
        hedging::warn_of_hedge(policy, target, &hedges.assessments[0], &holdings, warnings);
        Ok((hedges, Held { holdings, state: policy.market.today(policy.horizon()), errors: Some(errors) }))
    }

    /// The cost and risk for each of `targets`.
    pub fn assess(self, targets: &[Target], warnings: &mut Warnings) -> Outcome<Hedges> {
        self.assess_one_of(1, targets, warnings)
    }

    /// The same for one of a frontier's `terms`, which share the limit on sampling.
    pub fn assess_one_of(self, terms: usize, targets: &[Target], warnings: &mut Warnings) -> Outcome<Hedges> {
        let policy = self.policy;
        self.check(targets)?;
        if policy.projected_input().is_some() {
            let clients = [self.client(targets, warnings)?];
            let (claim, prices) = self.priced(&clients, targets, warnings)?;
            return Ok(Hedges::sampled(&claim.solve(&prices, targets, warnings)?, 0.0));
        }
        let (assessments, sampling) =
            HedgeProblem::new(policy, self.criterion, self.at, warnings)?.one_of(terms).assess(targets, warnings)?;
        Ok(Hedges { assessments, sampling, errors: None })
    }

    /// Roughly the microseconds that a target takes in closed form. It is 0 for a projection, which has a limit of its
    /// own, and for a hedge that is going to be refused.
    pub fn work_per_target(self) -> f64 {
        if self.policy.projected_input().is_some() {
            return 0.0;
        }
        let problem = HedgeProblem::new(self.policy, self.criterion, self.at, &mut Warnings::default());
        problem.map_or(0.0, |problem| problem.work_per_target())
    }

    fn check(self, targets: &[Target]) -> Outcome<()> {
        if self.policy.covers == Covers::Guarantees {
            if self.life.is_none() {
                return refuse(
                    "life",
                    "is required with covers \"guarantees\", whose cost depends on who dies and when",
                );
            }
        } else {
            require_maturity_claim(self.policy)?;
            if self.life.is_some() {
                let detail = "applies only with covers \"guarantees\"; to spend a client's fair premium, give the life as the target";
                return refuse("life", detail);
            }
        }
        targets.iter().try_for_each(|&target| hedging::admit(self.policy, self.criterion, target))
    }

    /// The client to project, unless the request has no meaning for a projected claim.
    fn client(self, targets: &[Target], warnings: &mut Warnings) -> Outcome<Insured> {
        let policy = self.policy;
        policy.market.require_complete().within("market")?;
        if self.at.is_some() {
            return refuse(
                "at",
                "cannot follow a projected claim, which depends on the whole path; to rebalance, send the policy as it then stands",
            );
        }
        if matches!(policy.covers, Covers::TopUp | Covers::Upside) && policy.contract.guarantee.is_none() {
            return refuse("covers", "upside and top_up compare the fund with a guarantee, but this contract has none");
        }
        let client = setup::insured(policy, self.life, warnings)?;
        if targets.iter().any(|target| matches!(target, Target::IncomeShare(_))) {
            setup::warn_of_dividends(&client, warnings);
        }
        Ok(client)
    }

    fn priced(
        self,
        clients: &'a [Insured],
        targets: &[Target],
        warnings: &mut Warnings,
    ) -> Outcome<(ProjectedClaim<'a>, Prices)> {
        let claim = ProjectedClaim::new(self.policy, (clients, 0), self.criterion, warnings)?;
        let prices = claim.prices(warnings)?;
        prices.admit(targets).map(|()| (claim, prices))
    }
}

impl Hedges {
    /// `side_error` is that of the holdings, as a share of the price.
    fn sampled(solved: &Refined<Vec<Solved>>, side_error: f64) -> Self {
        let (assessments, errors): (Vec<_>, Vec<_>) =
            sampled::assessments(&solved.results).into_iter().map(<(_, _)>::from).unzip();
        let scaled = |(hedge, errors): (&Assessment, &Assessment)| {
            let of_claim = errors.expected_shortfall / hedge.expected_claim;
            let of_price = errors.capital.max(errors.perfect_hedge_price) / hedge.perfect_hedge_price;
            errors.success_probability.max(of_claim).max(of_price)
        };
        let error = assessments.iter().zip(&errors).map(scaled).fold(0.0, f64::max);
        // Each scenario is drawn under both measures.
        let sampling = SamplingError { error, side_error, points: 2 * solved.points };
        Self { assessments, sampling: Some(sampling), errors: Some(errors) }
    }
}
