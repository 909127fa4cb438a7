//! The pure endowment that offsets a term insurance's mortality risk.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::mortality::random::Noise;
use crate::mortality::{self, Life};
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::mortality::Mortality;
use crate::requests::wire::scalars::{AnnualRate, Seed};
use crate::requests::wire::{Warning, life};
use crate::valuation::longevity::natural_hedge::{self, Pair, Sampling};

/// A term insurance of 1, to offset with a pure endowment on the same life.
#[derive(Deserialize, ToSchema)]
pub struct NaturalHedgeRequest {
    /// The life. A `brownian_gompertz` mortality also gives the stochastic ratio.
    life: life::Life,
    /// The term of both policies, in whole years.
    #[schema(minimum = 1, maximum = 100)]
    term: u32,
    /// Annual effective.
    interest: AnnualRate,
    /// Also give the exact ratio for a change to this mortality.
    shocked_mortality: Option<Mortality>,
    /// How to estimate the stochastic ratio.
    estimator: Option<Estimator>,
    /// The paths for the stochastic ratio. The default is 100,000. Paths times term may be at most 20 million.
    #[schema(minimum = 100, maximum = 2000000)]
    paths: Option<usize>,
    /// The seed for the stochastic ratio.
    seed: Option<Seed>,
}

/// `pathwise` (the default) differentiates each path. `malliavin` weights it, and has the same mean with more noise.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    Pathwise,
    Malliavin,
}

/// Units of pure endowment for each unit of term insurance.
#[derive(Serialize, ToSchema)]
pub struct NaturalHedgeAnswer {
    /// Today's value of 1 paid at the end of the year of death, within the term.
    term_insurance: f64,
    /// Today's value of 1 paid on survival to the term.
    pure_endowment: f64,
    /// Offsets a small shift of the force of mortality by the same amount in every year.
    hedge_ratio: f64,
    /// The value that the perfect ratio adds: (perfect_hedge_ratio − hedge_ratio) × pure_endowment.
    residual_risk: f64,
    /// The ratio at which the two together are worth exactly 1.
    perfect_hedge_ratio: f64,
    /// The single premium of the insurance together with `hedge_ratio` endowments.
    modified_endowment_premium: f64,
    /// Only with `shocked_mortality`.
    #[serde(skip_serializing_if = "Option::is_none")]
    shock: Option<ShockHedge>,
    /// Only for a `brownian_gompertz` mortality.
    #[serde(skip_serializing_if = "Option::is_none")]
    stochastic: Option<StochasticHedge>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// The hedge for one given change of mortality.
#[derive(Serialize, ToSchema)]
pub struct ShockHedge {
    /// The value of the term insurance after the change.
    term_insurance: f64,
    /// The value of the pure endowment after the change.
    pure_endowment: f64,
    /// The ratio at which the change costs nothing.
    hedge_ratio: f64,
    /// The single premium with that ratio, the same before the change and after.
    modified_endowment_premium: f64,
}

/// The hedge for a shock to today's log force that fades at the mean reversion.
#[derive(Serialize, ToSchema)]
pub struct StochasticHedge {
    /// The simulated ratio.
    hedge_ratio: f64,
    /// Its standard error.
    standard_error: f64,
    /// The estimator used.
    estimator: Estimator,
    /// The paths used.
    paths: usize,
}

pub fn respond(request: NaturalHedgeRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: NaturalHedgeRequest, context: &mut Context) -> Outcome<NaturalHedgeAnswer> {
    let years = f64::from(request.term);
    let life = request.life.resolve(years, context).within("life")?;
    let pair_of = |life: &Life| Ok::<_, Refusal>(Pair::new(&*life.curve(years)?, request.term, request.interest.0));
    let pair = pair_of(&life).within("life")?;
    if pair.pure_endowment() < 1e-100 {
        return refuse("term", "nobody survives the term, so a pure endowment is worthless and offsets nothing");
    }
    let shock = |shocked: &Mortality| {
        let shocked =
            Life { mortality: shocked.resolve(context.bases.names()).within("shocked_mortality")?, ..life.clone() };
        let shocked = pair_of(&shocked)
            .map_err(|refusal| Refusal::new("shocked_mortality", refusal.within("life").to_string()))?;
        let hedge_ratio = pair.ratio_for(&shocked)?;
        Ok(ShockHedge {
            term_insurance: shocked.term_insurance(),
            pure_endowment: shocked.pure_endowment(),
            hedge_ratio,
            modified_endowment_premium: pair.modified_endowment_premium(hedge_ratio),
        })
    };
    Ok(NaturalHedgeAnswer {
        term_insurance: pair.term_insurance(),
        pure_endowment: pair.pure_endowment(),
        hedge_ratio: pair.hedge_ratio(),
        residual_risk: pair.residual_risk(),
        perfect_hedge_ratio: pair.perfect_hedge_ratio(),
        modified_endowment_premium: pair.modified_endowment_premium(pair.hedge_ratio()),
        shock: request.shocked_mortality.as_ref().map(shock).transpose()?,
        stochastic: stochastic(&request, &life, &pair)?,
        warnings: context.take_warnings(),
    })
}

fn stochastic(request: &NaturalHedgeRequest, life: &Life, pair: &Pair) -> Outcome<Option<StochasticHedge>> {
    let mortality::Mortality::Random { noise: Noise::Brownian(motion), .. } = *life.mortality else {
        let given = [
            ("estimator", request.estimator.is_some()),
            ("paths", request.paths.is_some()),
            ("seed", request.seed.is_some()),
        ];
        return given.iter().find(|(_, is_given)| *is_given).map_or(Ok(None), |(field, _)| {
            refuse(*field, "applies only to a brownian_gompertz mortality, which has the stochastic ratio")
        });
    };
    let (chosen, paths) = (request.estimator.unwrap_or(Estimator::Pathwise), request.paths.unwrap_or(100_000));
    let estimator = match chosen {
        Estimator::Pathwise => natural_hedge::Estimator::Pathwise,
        Estimator::Malliavin => natural_hedge::Estimator::Malliavin,
    };
    let base = life.process(request.term.into()).within("life")?.base;
    let ratio =
        pair.stochastic_ratio(&*base, motion, &Sampling { estimator, paths, seed: request.seed.map_or(0, u64::from) })?;
    Ok(Some(StochasticHedge {
        hedge_ratio: ratio.value,
        standard_error: ratio.standard_error,
        estimator: chosen,
        paths,
    }))
}
