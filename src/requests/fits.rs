//! A mortality model fitted to deaths.

use serde::Serialize;
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::formats::File;
use crate::mortality::fit::{self, Estimate, Experience, Fit, Window};
use crate::mortality::projection::Link;
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::death_source::{DeathSource, death_requests};
use crate::requests::wire::experience::{FitMethod, FitModel};
use crate::requests::wire::mortality::MortalityModel;
use crate::requests::wire::{Warning, files};

death_requests! {
    /// A model, and the deaths to fit it to.
    FitRequest, FitForm {
        /// The model to fit.
        model: FitModel,
        /// The criterion of the fit.
        method: Option<FitMethod>,
    }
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
    /// The log-likelihood, with its constant terms.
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
    /// The rows and columns that were read. Only for an upload.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    sources: Vec<files::Source>,
    /// What was left out or assumed.
    warnings: Vec<Warning>,
}

pub fn respond(json: FitRequest, context: &mut Context) -> Reply {
    reply(json.model, json.method, json.window(), &DeathSource::Json(&json.data), context)
}

pub fn respond_to_upload(form: FitForm, files: &[File], context: &mut Context) -> Reply {
    let source = DeathSource::Files(files, form.choices());
    reply(form.model, form.method, form.window(), &source, context)
}

fn reply(
    model: FitModel,
    method: Option<FitMethod>,
    window: Window,
    source: &DeathSource,
    context: &mut Context,
) -> Reply {
    let (data, sources) = source.read(&mut context.warnings)?;
    let data = data.window(window, &mut context.warnings)?;
    let method = model.method(method);
    let Fit { estimate, diagnostics } =
        fit::fit(&data, model.into(), method, &mut context.warnings).map_err(|refusal| source.locate(refusal))?;
    let likelihood = |figure: fn(&fit::Likelihood) -> f64| diagnostics.likelihood.as_ref().map(figure);
    let answer = FitAnswer {
        mortality: model.pasteable(&estimate, &data).map_err(|refusal| source.locate(refusal))?,
        method: method.name(),
        deviance: likelihood(|likelihood| likelihood.deviance),
        log_likelihood: likelihood(|likelihood| likelihood.log_likelihood),
        parameters: diagnostics.parameters,
        aic: likelihood(|likelihood| likelihood.aic),
        bic: likelihood(|likelihood| likelihood.bic),
        cells: diagnostics.cells,
        log_rate_error: diagnostics.log_rate_error,
        sources: files::sources(&sources),
        warnings: context.take_warnings(),
    };
    context.json_or_chart(&answer, || chart(&data, &estimate))
}

fn chart(data: &Experience, estimate: &Estimate) -> Chart {
    let ages = || data.ages.iter().map(|age| age.middle() - 0.5);
    let mut columns = vec![0, data.years.len() - 1];
    columns.dedup();
    let mut rates = Vec::new();
    for (colour, &column) in columns.iter().enumerate() {
        let year = data.years[column];
        let observed = ages().zip(&data.cells).filter_map(|(age, row)| Some((age, row[column]?.rate())));
        let fitted = ages().zip(&data.ages).map(|(age, &span)| (age, estimate.central_rate(span, year.first)));
        rates.push(Series::new(Mark::Dots, format!("Observed in {year}"), colour, observed));
        match estimate {
            Estimate::Projection(_) => {
                rates.push(Series::new(Mark::Line, format!("Fitted for {year}"), colour, fitted))
            }
            Estimate::Law(_) => {
                rates.extend((colour == 0).then(|| Series::new(Mark::Line, "Fitted to all years", 6, fitted)))
            }
        }
    }
    let mut panels = vec![Panel::new("Age (years)", "Death rate (a year)", rates).logarithmic()];
    if let Estimate::Projection(model) = estimate {
        let by_age = |name: &str, values: &[f64]| {
            Panel::new("Age (years)", name, [Series::new(Mark::Line, "", 6, ages().zip(values.iter().copied()))])
        };
        let by_year = |name: &str, factor: usize| {
            Panel::new(
                "Calendar year",
                name,
                [Series::new(
                    Mark::Line,
                    "",
                    6,
                    (model.first_year..).map(f64::from).zip(model.factors[factor].by_year.iter().copied()),
                )],
            )
        };
        panels.extend(match model.link {
            Link::LogRate => vec![
                by_year("Period index k (no unit)", 0),
                by_age("Level a (ln of the death rate)", &model.level),
                by_age("Response b (adds up to 1)", &model.factors[0].by_age),
            ],
            Link::LogitProbability => {
                vec![by_year("Level k1 (logit of q)", 0), by_year("Slope k2 (per year of age)", 1)]
            }
        });
    }
    Chart { title: "Observed and fitted mortality".into(), panels }
}
