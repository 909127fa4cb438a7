//! One life's survival.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::mortality::SurvivalCurve;
use crate::mortality::random::quantiles;
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::life::Life;
use crate::requests::wire::scalars::{Probability, Seed, Years, converted};
use crate::requests::wire::{Estimate, Nullable, Warning};

/// A life, and the terms to follow it for.
#[derive(Deserialize, ToSchema)]
pub struct SurvivalRequest {
    /// The life.
    life: Life,
    /// The years to survive, in any order.
    #[schema(max_items = 5000)]
    terms: Vec<Years>,
    /// For a `cir` or `brownian_gompertz` mortality, also simulate these quantiles.
    #[schema(min_items = 1, max_items = 99)]
    quantiles: Option<Vec<Probability>>,
    /// Paths for the quantiles. The default is 10,000. Paths times terms may be at most 5 million.
    #[schema(minimum = 100, maximum = 200000)]
    paths: Option<usize>,
    /// The seed for the quantiles.
    seed: Option<Seed>,
}

/// A life's survival.
#[derive(Serialize, ToSchema)]
pub struct SurvivalAnswer {
    /// The probability of being alive after each term.
    survival_probabilities: Vec<f64>,
    /// The force of mortality at the end of each term, a year; for a random mortality, the forward force.
    /// The list stops, with a warning, at the
    /// first term after which nobody lives.
    forces: Vec<f64>,
    /// The complete remaining lifetime in years. `null` if the basis ends while some are alive.
    #[schema(value_type = Option<f64>, required)]
    life_expectancy: Nullable<f64>,
    /// One for each quantile asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    quantiles: Option<Vec<MortalityQuantile>>,
    /// What was assumed or left out.
    warnings: Vec<Warning>,
}

/// One quantile of a random mortality.
#[derive(Serialize, ToSchema)]
pub struct MortalityQuantile {
    /// The probability of a lower value.
    probability: f64,
    /// That quantile of the random factor on the base's force, at the end of each term.
    improvement_factors: Vec<Estimate>,
    /// That quantile of the life expectancy given the factor's whole path. Left out if the basis ends too soon.
    #[serde(skip_serializing_if = "Option::is_none")]
    life_expectancy: Option<Estimate>,
}

pub fn respond(request: SurvivalRequest, context: &mut Context) -> Reply {
    let (answer, curve) = answer(&request, context)?;
    context.json_or_chart(&answer, || chart(&request, &*curve))
}

fn answer(request: &SurvivalRequest, context: &mut Context) -> Outcome<(SurvivalAnswer, Box<dyn SurvivalCurve>)> {
    let terms: Vec<f64> = converted(&request.terms);
    let longest = terms.iter().copied().fold(0.0, f64::max);
    let life = request.life.resolve(longest, context).within("life")?;
    life.curve(longest).within("life")?;
    let curve = life.whole_curve().within("life")?;
    let forces: Vec<f64> = terms.iter().map(|&term| curve.force(term)).take_while(|force| force.is_finite()).collect();
    if let Some(term) = terms.get(forces.len()) {
        context.warnings.add("force_undefined", format!("Nobody lives beyond the term {term}, so there is no force of mortality there, and forces stops before it."));
    }
    let life_expectancy = crate::mortality::curve::expectancy(&*curve);
    let simulated = match &request.quantiles {
        None if request.paths.is_some() || request.seed.is_some() => {
            return refuse("quantiles", "is required with paths or seed, which serve nothing else");
        }
        None => None,
        Some(_) => Some(quantiles::simulate(
            &life,
            &terms,
            life_expectancy.is_some(),
            request.paths.unwrap_or(10_000),
            request.seed.map_or(0, u64::from),
        )?),
    };
    let quantile = |sample: &quantiles::Sample, probability: f64| MortalityQuantile {
        probability,
        improvement_factors: sample.factors.iter().map(|factors| factors.quantile(probability).into()).collect(),
        life_expectancy: sample.life_expectancies.as_ref().map(|years| years.quantile(probability).into()),
    };
    let answer = SurvivalAnswer {
        quantiles: simulated
            .zip(request.quantiles.as_ref())
            .map(|(sample, wanted)| wanted.iter().map(|probability| quantile(&sample, probability.0)).collect()),
        survival_probabilities: terms.iter().map(|&term| curve.survival(term)).collect(),
        forces,
        life_expectancy: Nullable(life_expectancy),
        warnings: context.take_warnings(),
    };
    Ok((answer, curve))
}

fn chart(request: &SurvivalRequest, curve: &dyn SurvivalCurve) -> Chart {
    let longest = request.terms.iter().map(|term| term.0).fold(0.0, f64::max);
    let end = if longest > 0.0 { longest } else { curve.horizon().min(110.0 - request.life.age).max(0.0) };
    let times = || (0..=300).map(|step| end * f64::from(step) / 300.0);
    let surviving = |time: f64| (time, 100.0 * curve.survival(time));
    let survival = [
        Series::new(Mark::Line, "", 0, times().map(surviving)),
        Series::new(Mark::Dots, "", 0, request.terms.iter().map(|term| surviving(term.0))),
    ];
    let force = Series::new(Mark::Line, "", 1, times().map(|time| (request.life.age + time, curve.force(time))));
    let panels = vec![
        Panel::new("Years from today", "Probability of being alive (%)", survival),
        Panel::new("Age (years)", "Force of mortality (a year)", [force]).logarithmic(),
    ];
    Chart { title: format!("Survival from age {}", request.life.age), panels }
}
