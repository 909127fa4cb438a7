//! A forecast of death rates.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::mortality::forecast::{Band, Confidence, Forecast};
use crate::mortality::{self, Projection};
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::Warning;
use crate::requests::wire::mortality::{JumpOff, Mortality};
use crate::requests::wire::scalars::Level;

/// A model to forecast.
#[derive(Deserialize, ToSchema)]
pub struct ForecastRequest {
    /// A `lee_carter` or `cbd` basis.
    mortality: Mortality,
    /// Years to forecast after the last fitted one.
    #[schema(minimum = 1, maximum = 200)]
    horizon: i32,
    /// The probability within the bands. The default is 0.95.
    level: Option<Level>,
    /// Widen the bands by the error in the estimated drift. The default is false.
    drift_error: Option<bool>,
    /// Where the rates start. The default is what the mortality says.
    jump_off: Option<JumpOff>,
}

/// A forecast by a random walk with drift. Each band is for its own year, not for the whole path.
#[derive(Serialize, ToSchema)]
pub struct ForecastAnswer {
    /// The calendar years forecast.
    years: Vec<i32>,
    /// The probability that a band holds.
    level: f64,
    /// The mean yearly step of the index: Lee-Carter's k, or CBD's k1.
    drift: f64,
    /// The sample standard deviation of its steps.
    volatility: f64,
    /// That index in each year.
    kt: IndexPath,
    /// CBD's second index.
    #[serde(skip_serializing_if = "Option::is_none")]
    k2: Option<SecondIndex>,
    /// Central death rates.
    rates: RateForecast,
    /// What looks implausible.
    warnings: Vec<Warning>,
}

/// An index with its band, by year.
#[derive(Serialize, ToSchema)]
pub struct IndexPath {
    /// The best estimate.
    mean: Vec<f64>,
    /// The lower end of the band.
    lower: Vec<f64>,
    /// The upper end.
    upper: Vec<f64>,
}

/// CBD's slope in age.
#[derive(Serialize, ToSchema)]
pub struct SecondIndex {
    /// Its mean yearly step.
    drift: f64,
    /// The sample standard deviation of its steps.
    volatility: f64,
    /// The correlation of its steps with those of k1.
    correlation: f64,
    #[serde(flatten)]
    path: IndexPath,
}

/// Deaths per year lived, by age and then year.
#[derive(Serialize, ToSchema)]
pub struct RateForecast {
    /// The age of each row.
    ages: Vec<u32>,
    /// The rates at the mean of the index, which are their medians. Prices use these.
    mean: Vec<Vec<f64>>,
    /// The lower end of the band.
    lower: Vec<Vec<f64>>,
    /// The upper end.
    upper: Vec<Vec<f64>>,
}

pub fn respond(request: ForecastRequest, context: &mut Context) -> Reply {
    let model = projection(&request, context)?;
    let answer = answer(&request, &model, context)?;
    context.json_or_chart(&answer, || chart(&answer, &model))
}

fn projection(request: &ForecastRequest, context: &Context) -> Outcome<Projection> {
    let mut model = match &request.mortality {
        Mortality::Named(name) => context.bases.named(&name.0).within("mortality")?.mortality.clone(),
        Mortality::Model(model) => model.clone(),
    };
    if let Some(start) = request.jump_off {
        model.set_jump_off(start);
    }
    match &*model.resolve(context.bases.names()).within("mortality")? {
        mortality::Mortality::Projected(projection) => Ok(projection.clone()),
        _ => refuse("mortality", "must be a lee_carter or cbd basis: only those have an index to forecast"),
    }
}

fn answer(request: &ForecastRequest, model: &Projection, context: &mut Context) -> Outcome<ForecastAnswer> {
    let level = request.level.map_or(0.95, f64::from);
    let forecast = Forecast::new(model, Confidence { level, drift_error: request.drift_error == Some(true) })
        .within("mortality")?;
    let years: Vec<i32> = (1..=request.horizon).map(|ahead| model.last_year() + ahead).collect();
    let by_year = |band: &dyn Fn(i32) -> Band| {
        let bands: Vec<Band> = years.iter().map(|&year| band(year)).collect();
        let [lower, mean, upper] = [0, 1, 2].map(|end| bands.iter().map(|band| band[end]).collect());
        IndexPath { mean, lower, upper }
    };
    let path = |index: usize| by_year(&|year| forecast.index(index, year));
    let mut rates =
        RateForecast { ages: model.ages().collect(), mean: Vec::new(), lower: Vec::new(), upper: Vec::new() };
    for IndexPath { mean, lower, upper } in model.ages().map(|age| by_year(&|year| forecast.central_rate(age, year))) {
        rates.mean.push(mean);
        rates.lower.push(lower);
        rates.upper.push(upper);
    }
    let drifts = model.drifts();
    Ok(ForecastAnswer {
        level,
        drift: drifts[0],
        volatility: forecast.volatility(0),
        kt: path(0),
        k2: drifts.get(1).map(|&drift| SecondIndex {
            drift,
            volatility: forecast.volatility(1),
            correlation: forecast.correlation(),
            path: path(1),
        }),
        rates,
        years,
        warnings: context.take_warnings(),
    })
}

fn chart(answer: &ForecastAnswer, model: &Projection) -> Chart {
    let years: Vec<f64> = answer.years.iter().map(|&year| year.into()).collect();
    let line = |name: &str, colour: usize, values: &[f64]| {
        Series::new(Mark::Line, name, colour, years.iter().copied().zip(values.iter().copied()))
    };
    let band_name = format!("{}% band", (answer.level * 1e4).round() / 100.0);
    let fitted = (model.first_year..).map(f64::from).zip(model.factors[0].by_year.iter().copied());
    let index = [
        Series::new(Mark::Line, "Fitted", 6, fitted),
        Series::band(band_name, 0, &years, &answer.kt.lower, &answer.kt.upper),
        line("Forecast", 0, &answer.kt.mean),
    ];
    let rates = &answer.rates;
    let mut rows: Vec<usize> = [0.4, 0.65, 0.9].map(|share| (share * rates.ages.len() as f64) as usize).into();
    rows.dedup();
    let fan = |row: usize| {
        let series = [Series::band("", 0, &years, &rates.lower[row], &rates.upper[row]), line("", 0, &rates.mean[row])];
        Panel::new("Calendar year", &format!("Death rate at age {} (a year)", rates.ages[row]), series)
    };
    let panels =
        [Panel::new("Calendar year", "Period index (no unit)", index)].into_iter().chain(rows.into_iter().map(fan));
    Chart { title: "The forecast of mortality".into(), panels: panels.collect() }
}
