use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::call::{Call, Context, Reply};
use crate::api::schema;
use crate::api::wire::Warning;
use crate::api::wire::experience::{DeathData, FitMethod, FitModel, window};
use crate::api::wire::mortality::{Gompertz, Makeham, MortalityModel};
use crate::api::wire::scalars::{Age, Year};
use crate::mortality::fit::{self, Estimate, Experience, Fit};
use crate::notice::{Outcome, Refusal, Within};

/// A model, and the deaths to fit it to.
#[derive(Deserialize, ToSchema)]
pub struct FitRequest {
    /// The model to fit.
    model: FitModel,
    /// The criterion of the fit.
    method: Option<FitMethod>,
    /// The youngest age to use. The default is the data's.
    min_age: Option<Age>,
    /// The oldest age to use. The default is the data's.
    max_age: Option<Age>,
    /// The first year to use. The default is the data's.
    first_year: Option<Year>,
    /// The last year to use. The default is the data's.
    last_year: Option<Year>,
    /// The deaths and exposures.
    data: DeathData,
}

/// A fitted model and how well it fits. The likelihood is Poisson's for every method but `binomial`,
/// and is left out if the data has rates alone.
#[derive(Serialize, ToSchema)]
pub struct FitAnswer {
    /// Paste this as the `mortality` of any request. Lee-Carter has Σb = 1 and Σk = 0.
    mortality: MortalityModel,
    /// The method used.
    #[schema(value_type = FitMethod)]
    method: &'static str,
    /// Twice the gap in log-likelihood to a model that fits every cell. About `cells` less `parameters` if only chance is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    deviance: Option<f64>,
    /// With its constant terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    log_likelihood: Option<f64>,
    /// The number of free parameters.
    parameters: usize,
    /// Akaike's criterion. Lower is better, on the same cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    aic: Option<f64>,
    /// Schwarz's criterion. Lower is better, on the same cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    bic: Option<f64>,
    /// The number of age-year cells used.
    cells: usize,
    /// The root mean square of ln(observed rate / fitted rate), over the cells with deaths.
    log_rate_error: f64,
    /// What was left out or assumed.
    warnings: Vec<Warning>,
}

/// Fit a mortality model to deaths
///
/// A fit that does not converge is refused.
#[utoipa::path(post, path = "/v1/mortality/fits", tag = "Mortality", request_body = FitRequest,
    responses((status = 200, description = "The fit.", body = FitAnswer)))]
pub async fn fit_mortality(call: Call) -> Reply {
    call.json(answer).await
}

fn answer(request: FitRequest, context: &mut Context) -> Outcome<FitAnswer> {
    let window = window([request.min_age, request.max_age], [request.first_year, request.last_year]);
    let data = request.data.resolve().within("data")?.window(window, &mut context.warnings)?;
    let method = request.model.method(request.method);
    let Fit { estimate, diagnostics } = fit::fit(&data, request.model.into(), method, &mut context.warnings)?;
    let likelihood = |figure: fn(&fit::Likelihood) -> f64| diagnostics.likelihood.as_ref().map(figure);
    Ok(FitAnswer {
        mortality: pasteable(request.model, &estimate, &data)?,
        method: method.name(),
        deviance: likelihood(|likelihood| likelihood.deviance),
        log_likelihood: likelihood(|likelihood| likelihood.log_likelihood),
        parameters: diagnostics.parameters,
        aic: likelihood(|likelihood| likelihood.aic),
        bic: likelihood(|likelihood| likelihood.bic),
        cells: diagnostics.cells,
        log_rate_error: diagnostics.log_rate_error,
        warnings: context.take_warnings(),
    })
}

/// The estimate as a request would give it, checked as a request would be.
pub fn pasteable(model: FitModel, estimate: &Estimate, data: &Experience) -> Outcome<MortalityModel> {
    let mortality = match *estimate {
        Estimate::Law(law) if model == FitModel::Gompertz => MortalityModel::Gompertz(Gompertz { b: law.b, c: law.c }),
        Estimate::Law(law) => MortalityModel::Makeham(Makeham { a: law.a, b: law.b, c: law.c }),
        Estimate::Projection(ref projection) => MortalityModel::projected(projection, &data.last_rates(estimate)),
    };
    schema::recheck(&mortality).map_err(|fault| {
        Refusal::new(
            "data",
            format!("the best fit to this data is no plausible mortality ({fault}); narrow the ages or years"),
        )
    })?;
    Ok(mortality)
}
