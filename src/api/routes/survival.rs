use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::call::{Call, Context, Reply};
use crate::api::wire::life::Life;
use crate::api::wire::scalars::{Years, converted};
use crate::api::wire::{Nullable, Warning};
use crate::notice::{Outcome, Within};

/// A life, and the terms to follow it for.
#[derive(Deserialize, ToSchema)]
pub struct SurvivalRequest {
    /// The life.
    life: Life,
    /// In any order.
    #[schema(max_items = 5000)]
    terms: Vec<Years>,
}

/// A life's survival.
#[derive(Serialize, ToSchema)]
pub struct SurvivalAnswer {
    /// The probability of being alive after each term.
    survival_probabilities: Vec<f64>,
    /// The force of mortality at the end of each term, a year. The list stops, with a warning, at the
    /// first term after which nobody lives.
    forces: Vec<f64>,
    /// The complete remaining lifetime in years. `null` if the basis ends while some are alive.
    #[schema(value_type = Option<f64>, required)]
    life_expectancy: Nullable<f64>,
    /// What was assumed or left out.
    warnings: Vec<Warning>,
}

/// Survival, force of mortality and life expectancy
#[utoipa::path(post, path = "/v1/mortality/survival", tag = "Mortality", request_body = SurvivalRequest,
    responses((status = 200, description = "The life's survival.", body = SurvivalAnswer)))]
pub async fn find_survival(call: Call) -> Reply {
    call.json(answer).await
}

fn answer(request: SurvivalRequest, context: &mut Context) -> Outcome<SurvivalAnswer> {
    let terms: Vec<f64> = converted(&request.terms);
    let longest = terms.iter().copied().fold(0.0, f64::max);
    let life = request.life.resolve(longest, context).within("life")?;
    life.curve(longest).within("life")?;
    let curve = life.whole_curve().within("life")?;
    let forces: Vec<f64> = terms.iter().map(|&term| curve.force(term)).take_while(|force| force.is_finite()).collect();
    if let Some(term) = terms.get(forces.len()) {
        context.warnings.add("force_undefined", format!("Nobody lives beyond the term {term}, so there is no force of mortality there, and forces stops before it."));
    }
    Ok(SurvivalAnswer {
        survival_probabilities: terms.iter().map(|&term| curve.survival(term)).collect(),
        forces,
        life_expectancy: Nullable(crate::mortality::curve::expectancy(&*curve)),
        warnings: context.take_warnings(),
    })
}
