//! A market estimated from price histories.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::formats::input::{Cell, date};
use crate::formats::prices::{self, Choices};
use crate::formats::{File, Place};
use crate::market::fit::{self, AssetEstimate, History};
use crate::notice::{Outcome, Refusal};
use crate::requests::context::Context;
use crate::requests::form::FilePart;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::schema;
use crate::requests::wire::Warning;
use crate::requests::wire::files::{self, Columns, DateOrder, DecimalMark, Source};
use crate::requests::wire::market::{Asset, Market, MarketType};
use crate::requests::wire::rate::Rate;
use crate::requests::wire::scalars::converted;

/// Price histories, and the rate to put with them.
#[derive(Deserialize, ToSchema)]
pub struct MarketFitForm {
    /// Histories in either date order: one asset to a file, or several in columns or under a ticker. A lone asset
    /// takes its file's name. Text or workbooks, 32 MiB in all.
    #[schema(min_items = 1, max_items = 20)]
    #[expect(dead_code, reason = "the files travel beside the form")]
    file: Vec<FilePart>,
    /// The market's riskless rate, which prices do not tell: a number, or a rate model as JSON.
    rate: Rate,
    /// The first date to use, such as 2020-01-31. The default is the earliest.
    #[schema(max_length = 40)]
    from: Option<String>,
    /// The last date to use. The default is the latest.
    #[schema(max_length = 40)]
    to: Option<String>,
    /// Only for dates that could be read in two ways.
    date_order: Option<DateOrder>,
    /// Only for numbers that could be read in two ways.
    decimal_mark: Option<DecimalMark>,
    /// The sheets to read, separated by commas. Required if several hold prices.
    #[schema(max_length = 1000)]
    sheet: Option<String>,
    /// Where the headers are not known: `date`, `price` and `ticker`.
    columns: Option<Columns>,
}

/// A market estimated from the log returns between the dates that all files share.
#[derive(Serialize, ToSchema)]
pub struct MarketFitAnswer {
    /// Paste this as the `market` of any request. Each spot is the last price.
    market: Market,
    /// The standard error of each asset's yearly drift. It is large for any history of usual length, and partial hedges
    /// depend on the drift.
    drift_standard_errors: Vec<f64>,
    /// The first date used.
    first_date: String,
    /// The last date used.
    last_date: String,
    /// The number of returns.
    observations: usize,
    /// The prices in a year, as inferred from the dates: 252, 52, 12, 4 or 1.
    periods_per_year: u32,
    /// The rows and columns that were read.
    sources: Vec<Source>,
    /// What was left out or looks implausible.
    warnings: Vec<Warning>,
}

pub fn respond_to_upload(form: MarketFitForm, files: &[File], context: &mut Context) -> Reply {
    json_reply(&answer(form, files, context)?)
}

fn answer(form: MarketFitForm, files: &[File], context: &mut Context) -> Outcome<MarketFitAnswer> {
    let choices = Choices {
        decimal_mark: form.decimal_mark.map(Into::into),
        date_order: form.date_order.map(Into::into),
        sheet: form.sheet,
        columns: form.columns.unwrap_or_default().into(),
    };
    let bound = |field: &str, text: &Option<String>, otherwise: Date| {
        let read = |text: &String| {
            date::read_all(&[(&Cell::from_text(text), Place::of(field))], choices.date_order)
                .map_err(|refusal| Refusal::new(field, refusal.detail))
        };
        text.as_ref().map_or(Ok(otherwise), |text| Ok::<_, Refusal>(read(text)?[0]))
    };
    let window = bound("from", &form.from, Date::MIN)?..=bound("to", &form.to, Date::MAX)?;
    let (histories, sources) = prices::read(files, &choices, &mut context.warnings)?;
    let estimate = fit::fit(&histories, window, &mut context.warnings)?;
    let asset = |(history, asset): (History, &AssetEstimate)| Asset {
        drift: Some(asset.drift),
        volatility: Some(asset.volatility),
        ..Asset::named(history.name, asset.spot)
    };
    let assets: Vec<Asset> = histories.into_iter().zip(&estimate.assets).map(asset).collect();
    let correlation = (assets.len() > 1).then(|| estimate.correlation.iter().map(|row| converted(row)).collect());
    let market = Market { correlation, ..Market::new(MarketType::BlackScholes, form.rate, assets) };
    schema::recheck(&market).map_err(|fault| unusable(&fault, &estimate.assets))?;
    market.resolve(&mut context.warnings)?;
    Ok(MarketFitAnswer {
        market,
        drift_standard_errors: estimate.assets.iter().map(|asset| asset.drift_standard_error).collect(),
        first_date: estimate.dates[0].to_string(),
        last_date: estimate.dates[estimate.dates.len() - 1].to_string(),
        observations: estimate.dates.len() - 1,
        periods_per_year: estimate.periods_per_year,
        sources: files::sources(&sources),
        warnings: context.take_warnings(),
    })
}

/// The refusal of an estimate that is out of range. The hint that rates are decimals is no help with prices.
fn unusable(fault: &Refusal, assets: &[AssetEstimate]) -> Refusal {
    let suspects: Vec<&str> = assets.iter().filter_map(|asset| asset.suspect_move.as_deref()).collect();
    let cause = if suspects.is_empty() { "The history may be too short.".to_owned() } else { suspects.join(" ") };
    let (field, range) = (fault.path.pointer(), fault.detail.split(". If that").next().unwrap_or_default());
    Refusal::new("file", format!("these prices give no usable market ({field} {range}). {cause}"))
}
