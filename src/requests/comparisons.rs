//! Mortality models scored on years that they have not seen.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::formats::File;
use crate::mortality::fit::comparison::Holdout;
use crate::mortality::fit::{Diagnostics, Experience, Window};
use crate::mortality::{Cohort, Life};
use crate::notice::{Outcome, Within};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::death_source::{DeathSource, death_requests};
use crate::requests::wire::experience::{FitMethod, FitModel};
use crate::requests::wire::life::{Closing, cohort};
use crate::requests::wire::mortality::MortalityModel;
use crate::requests::wire::scalars::{Year, Years};
use crate::requests::wire::{Warning, files};

death_requests! {
    /// Models to compare, and the deaths to compare them on.
    ComparisonRequest, ComparisonForm {
        /// In a form, names separated by commas, or JSON.
        #[schema(min_items = 1, max_items = 10)]
        models: Vec<Candidate>,
        /// How many of the last years to keep from the fits, and score the forecasts on.
        #[schema(minimum = 1, maximum = 499)]
        holdout_years: usize,
        /// Also give this life's survival under each model. In a form, as JSON.
        life: Option<ComparedLife>,
    }
}

/// A model with its default method, or with a chosen one.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Candidate {
    Named(FitModel),
    Chosen(ModelAndMethod),
}

/// A model and how to fit it.
#[derive(Clone, Copy, Deserialize, ToSchema)]
pub struct ModelAndMethod {
    /// The model to fit.
    model: FitModel,
    /// The criterion of the fit.
    method: Option<FitMethod>,
}

/// A life to follow under each fitted model.
#[derive(Deserialize, ToSchema)]
pub struct ComparedLife {
    /// Exact age, in years.
    #[schema(minimum = 0, maximum = 130)]
    age: f64,
    /// The calendar year at that age. The default is the first year held out.
    year: Option<Year>,
    /// The terms to follow it for.
    #[schema(min_items = 1, max_items = 200)]
    terms: Vec<Years>,
    /// How to go on past the oldest age fitted. The default is to refuse.
    closing: Option<Closing>,
}

/// How each model fits the early years and forecasts the late ones.
#[derive(Serialize, ToSchema)]
pub struct ComparisonAnswer {
    /// The first and the last year fitted.
    fitted_years: Vec<i32>,
    /// The first and the last year held out.
    held_out_years: Vec<i32>,
    /// The models, in the order asked for.
    models: Vec<ModelScore>,
    /// The rows and columns that were read. Only for an upload.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    sources: Vec<files::Source>,
    /// What was left out or assumed.
    warnings: Vec<Warning>,
}

/// One model's showing.
#[derive(Serialize, ToSchema)]
pub struct ModelScore {
    /// The model.
    model: FitModel,
    /// The method used.
    #[schema(value_type = FitMethod)]
    method: &'static str,
    /// The number of free parameters.
    parameters: usize,
    /// The score on the years fitted.
    in_sample: Score,
    /// The score on the years held out. Choose a model by this.
    out_of_sample: Score,
    /// The probability that the life survives each of its terms. Only if a life is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    survival_probabilities: Option<Vec<f64>>,
    /// The fit to the early years.
    mortality: MortalityModel,
}

/// A model's error on some years. Lower is better.
#[derive(Serialize, ToSchema)]
pub struct Score {
    /// The root mean square of ln(observed rate / model's rate), over the cells with deaths.
    log_rate_error: f64,
    /// Poisson's deviance, for every model. Left out if the data has rates alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    deviance: Option<f64>,
    /// The number of age-year cells.
    cells: usize,
}

pub fn respond(json: ComparisonRequest, context: &mut Context) -> Reply {
    reply(&json.models, json.holdout_years, json.life.as_ref(), json.window(), &DeathSource::Json(&json.data), context)
}

pub fn respond_to_upload(form: ComparisonForm, files: &[File], context: &mut Context) -> Reply {
    let source = DeathSource::Files(files, form.choices());
    reply(&form.models, form.holdout_years, form.life.as_ref(), form.window(), &source, context)
}

fn reply(
    models: &[Candidate],
    held_out: usize,
    life: Option<&ComparedLife>,
    window: Window,
    source: &DeathSource,
    context: &mut Context,
) -> Reply {
    let (data, sources) = source.read(&mut context.warnings)?;
    let data = data.window(window, &mut context.warnings)?;
    let holdout = Holdout::new(&data, held_out)?;
    let score = |(index, candidate): (usize, &Candidate)| {
        candidate
            .score(&holdout, life, context)
            .moved("method", &format!("models/{index}"))
            .map_err(|refusal| source.locate(refusal))
    };
    let models = models.iter().enumerate().map(score).collect::<Outcome<_>>()?;
    let span = |data: &Experience| vec![data.years[0].first, data.years[data.years.len() - 1].last_or_first()];
    json_reply(&ComparisonAnswer {
        fitted_years: span(&holdout.early),
        held_out_years: span(&holdout.late),
        models,
        sources: files::sources(&sources),
        warnings: context.take_warnings(),
    })
}

impl Candidate {
    fn score(self, holdout: &Holdout, life: Option<&ComparedLife>, context: &mut Context) -> Outcome<ModelScore> {
        let (model, method) = match self {
            Self::Named(model) => (model, model.method(None)),
            Self::Chosen(ModelAndMethod { model, method }) => (model, model.method(method)),
        };
        let scored = holdout.score(model.into(), method, &mut context.warnings)?;
        let mortality = model.pasteable(&scored.fit.estimate, &holdout.early)?;
        let survival = |life: &ComparedLife| {
            let year = life.year.or(Some(Year(holdout.late.years[0].first)));
            let followed = Life {
                cohort: Cohort { age: life.age, ..cohort(year, life.closing) },
                mortality: mortality.resolve(context.bases.names())?,
            };
            life.terms.iter().map(|term| followed.survival(term.0)).collect::<Outcome<_>>()
        };
        let score = |on: &Diagnostics| Score {
            log_rate_error: on.log_rate_error,
            deviance: on.likelihood.as_ref().map(|likelihood| likelihood.deviance),
            cells: on.cells,
        };
        Ok(ModelScore {
            model,
            method: method.name(),
            parameters: scored.fit.diagnostics.parameters,
            in_sample: score(&scored.in_sample),
            out_of_sample: score(&scored.out_of_sample),
            survival_probabilities: life.map(survival).transpose().within("life")?,
            mortality,
        })
    }
}
