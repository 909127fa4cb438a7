//! The routes that fit, import and forecast mortality.

use crate::api::call::Call;
use crate::requests::comparisons::{self, ComparisonAnswer, ComparisonForm, ComparisonRequest};
use crate::requests::fits::{self, FitAnswer, FitForm, FitRequest};
use crate::requests::forecasts::{self, ForecastAnswer, ForecastRequest};
use crate::requests::imports::{self, ImportAnswer, ImportForm};
use crate::requests::reply::Reply;
use crate::requests::survival::{self, SurvivalAnswer, SurvivalRequest};

/// Survival, force of mortality and life expectancy
///
/// With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/mortality/survival", tag = "Mortality", request_body = SurvivalRequest,
    responses((status = 200, description = "The life's survival.", content((SurvivalAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn find_survival(call: Call) -> Reply {
    call.json(survival::respond).await
}

/// Fit a mortality model to deaths
///
/// Send the deaths as JSON, or choose `multipart/form-data` and upload them. A fit that does not converge is refused.
///
/// With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/mortality/fits", tag = "Mortality",
    request_body(content((FitRequest = "application/json"), (FitForm = "multipart/form-data"))),
    responses((status = 200, description = "The fit.", content((FitAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn fit_mortality(call: Call) -> Reply {
    call.json_or_upload(fits::respond, fits::respond_to_upload).await
}

/// Turn a published table into a mortality or a scale
#[utoipa::path(post, path = "/v1/mortality/imports", tag = "Mortality",
    request_body(content = ImportForm, content_type = "multipart/form-data"),
    responses((status = 200, description = "The table.", body = ImportAnswer)))]
pub async fn import_table(call: Call) -> Reply {
    call.upload(imports::respond_to_upload).await
}

/// Forecast death rates, with bands
///
/// With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/mortality/forecasts", tag = "Mortality", request_body = ForecastRequest,
    responses((status = 200, description = "The forecast.", content((ForecastAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn forecast_mortality(call: Call) -> Reply {
    call.json(forecasts::respond).await
}

/// Compare models on years that they have not seen
///
/// Fits each model to the early years, and scores its forecast of the rest. Send the deaths as JSON, or choose
/// `multipart/form-data` and upload them.
#[utoipa::path(post, path = "/v1/mortality/comparisons", tag = "Mortality",
    request_body(content((ComparisonRequest = "application/json"), (ComparisonForm = "multipart/form-data"))),
    responses((status = 200, description = "Each model's errors.", body = ComparisonAnswer)))]
pub async fn compare_models(call: Call) -> Reply {
    call.json_or_upload(comparisons::respond, comparisons::respond_to_upload).await
}
