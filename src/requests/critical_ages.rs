//! The oldest client whose premium pays for a risk level.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::hedge::Assessment;
use crate::mortality::Life;
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::band::{self, Band};
use crate::requests::wire::contract::Beside;
use crate::requests::wire::funding::Funding;
use crate::requests::wire::mortality::Mortality;
use crate::requests::wire::scalars::{Level, Seed, Tolerance, Year};
use crate::requests::wire::{Sampling, Warning, contract, criterion, life, market};
use crate::valuation::critical_age::AgeProfile;
use crate::valuation::engine::Hedging;
use crate::valuation::{Covers, bands, hedging};

/// A risk level, and the mortality of the clients who are to pay for it.
#[derive(Deserialize, ToSchema)]
pub struct CriticalAgeRequest {
    /// The assets and the interest rate.
    market: market::Market,
    /// The benefit must be `survival`.
    contract: contract::Contract,
    /// The risk to minimise.
    criterion: criterion::Criterion,
    /// The risk to accept, or the capital that the hedge needs.
    target: criterion::Target,
    /// The clients' basis. With select rates, clients are newly selected.
    mortality: Mortality,
    /// The calendar year today. Required for `lee_carter`, `cbd` and improvement scales.
    year: Option<Year>,
    /// How to go on past the basis's oldest age. The default is to search only ages that it can follow to the term.
    closing: Option<life::Closing>,
    /// The part of the payoff to hedge.
    covers: Option<contract::Covers>,
    /// Also give a band of this probability for the trend of a `lee_carter` or `cbd` basis.
    level: Option<Level>,
    /// Widen that band by the error in the estimated drift. The default is false.
    drift_error: Option<bool>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// The oldest client who pays for a risk level.
#[derive(Serialize, ToSchema)]
pub struct CriticalAgeAnswer {
    /// The cost today of replicating the whole claim, in money.
    perfect_hedge_price: f64,
    /// What the hedge costs, in money.
    capital: f64,
    /// The least survival probability that pays for it: capital over the perfect hedge price.
    survival_probability: f64,
    #[serde(flatten)]
    funding: Funding,
    /// The oldest age that the basis can follow to the term.
    oldest_age_searched: f64,
    /// Who pays if survival is at the two ends of its band. Only with `level`.
    #[serde(skip_serializing_if = "Option::is_none")]
    band: Option<Band<Funding>>,
    /// The sampling error. Only for a projection, or with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

pub fn respond(request: CriticalAgeRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: CriticalAgeRequest, context: &mut Context) -> Outcome<CriticalAgeAnswer> {
    let CriticalAgeRequest { covers, tolerance, seed, .. } = request;
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let policy = request.contract.policy(
        &market,
        Beside { covers, tolerance, seed, ..Beside::default() },
        &mut context.warnings,
    )?;
    if policy.covers == Covers::Guarantees {
        return refuse(
            "covers",
            "guarantees have no critical age; /v1/issue-ages finds the ages that a product's income funds",
        );
    }
    let term = policy.term();
    let clients = Life {
        cohort: life::cohort(request.year, request.closing),
        mortality: request.mortality.resolve(context.bases.names()).within("mortality")?,
    };
    let ages = AgeProfile::new(&clients, term)?;
    let (target, _) = request.target.resolve(term, context)?;
    let warnings = &mut context.warnings;
    let found = Hedging { policy: &policy, life: None, criterion: request.criterion.into(), at: None }
        .assess(&[target], warnings)?;
    let hedge = &found.assessments[0];
    hedging::warn_of_surplus(target, hedge, warnings);
    ages.warn_if_cut_short(hedge.capital_ratio, warnings);
    ages.warn_of_gaps(hedge.capital_ratio, warnings);
    let funding = Funding::from(ages.funding(hedge.capital_ratio)?);
    if let Some(age) = funding.critical_age {
        ages.life_aged(age).warn(term, warnings);
        request.mortality.warn_at_age(age, warnings);
    }
    let band = band::on_request(request.level, request.drift_error, |confidence| {
        Ok(bands::of_funding(&ages, hedge.capital_ratio, confidence)?.map(Funding::from))
    })?;
    let errors = |errors: &Vec<Assessment>| {
        Outcome::Ok(json!({
            "perfect_hedge_price": errors[0].perfect_hedge_price,
            "capital": errors[0].capital,
            "survival_probability": errors[0].capital_ratio,
            "critical_age": funding.critical_age.and(Some(ages.age_error(hedge.capital_ratio, errors[0].capital_ratio)?)),
        }))
    };
    let errors = found.errors.as_ref().map(errors).transpose()?;
    Ok(CriticalAgeAnswer {
        perfect_hedge_price: hedge.perfect_hedge_price,
        capital: hedge.capital,
        survival_probability: hedge.capital_ratio,
        funding,
        oldest_age_searched: ages.oldest(),
        band,
        sampling: found.sampling.map(|reached| Sampling::with_errors(reached, errors)),
        warnings: context.take_warnings(),
    })
}
