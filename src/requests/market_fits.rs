//! A market estimated from price histories.

use jiff::civil::Date;
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::formats::input::{Cell, date};
use crate::formats::prices::{self, Choices};
use crate::formats::{File, Place};
use crate::market::fit::{self, AssetEstimate, History, MarketEstimate, Periods};
use crate::market::regime_fit::{self, RegimeEstimate};
use crate::notice::{Outcome, Refusal};
use crate::requests::context::Context;
use crate::requests::form::FilePart;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::schema;
use crate::requests::wire::Warning;
use crate::requests::wire::files::{self, Columns, DateOrder, DecimalMark, Source};
use crate::requests::wire::market::{Asset, Market, MarketType};
use crate::requests::wire::rate::Rate;
use crate::requests::wire::regimes::Regime;
use crate::requests::wire::scalars::converted;

/// The market to fit.
///
/// - `black_scholes`, the default: the mean and covariance of the returns.
/// - `regime_switching`: two regimes, by maximum likelihood on 60 or more monthly returns. Daily and weekly prices are
///   taken at month ends.
#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MarketModel {
    BlackScholes,
    RegimeSwitching,
}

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
    /// The market to fit. The default is `black_scholes`.
    model: Option<MarketModel>,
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
    /// depend on the drift. With regimes, it is that of the drift over both.
    drift_standard_errors: Vec<f64>,
    /// The log likelihood of the monthly log returns. Only for `regime_switching`, as are the next four.
    #[serde(skip_serializing_if = "Option::is_none")]
    log_likelihood: Option<f64>,
    /// The number of parameters fitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    parameters: Option<usize>,
    /// Akaike's criterion, 2 × (`parameters` − `log_likelihood`). The model with the lower one is the better.
    #[serde(skip_serializing_if = "Option::is_none")]
    aic: Option<f64>,
    /// The same three figures for a single regime.
    #[serde(skip_serializing_if = "Option::is_none")]
    lognormal: Option<LognormalFit>,
    /// The probability of each regime in the month after `last_date`. As the market's `start`, it values from today's
    /// conditions and not from those of the long run.
    #[serde(skip_serializing_if = "Option::is_none")]
    next_month: Option<Vec<f64>>,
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

/// How well one regime fits the same monthly returns.
#[derive(Serialize, ToSchema)]
pub struct LognormalFit {
    /// The log likelihood of the monthly log returns.
    log_likelihood: f64,
    /// The number of parameters fitted.
    parameters: usize,
    /// Akaike's criterion.
    aic: f64,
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
    let (warnings, has_regimes) = (&mut context.warnings, form.model == Some(MarketModel::RegimeSwitching));
    let dates = fit::shared_dates(&histories, window, warnings)?;
    let priced = |history: &History| Asset::named(history.name.clone(), history.prices[&dates[dates.len() - 1]]);
    let mut market = Market::new(MarketType::BlackScholes, form.rate, histories.iter().map(priced).collect());
    let periods =
        if has_regimes { Periods::months(&histories, &dates, warnings)? } else { Periods::between(&dates, warnings)? };
    let (estimate, observations) = (fit::fit(&histories, &periods, warnings), periods.spans.len());
    let fit_regimes = || {
        let returns = histories.iter().flat_map(|history| history.log_returns(&periods));
        let returns = DMatrix::from_row_iterator(histories.len(), observations, returns);
        regime_fit::fit(&returns, warnings).map_err(|refusal| with_suspects(refusal, &estimate.assets))
    };
    let regimes = has_regimes.then(fit_regimes).transpose()?;
    describe(&mut market, &estimate, regimes.as_ref());
    schema::recheck(&market).map_err(|fault| unusable(&fault, &estimate.assets))?;
    market.resolve(&mut context.warnings)?;
    Ok(MarketFitAnswer {
        market,
        drift_standard_errors: estimate.assets.iter().map(|asset| asset.drift_standard_error).collect(),
        log_likelihood: regimes.as_ref().map(|fit| fit.likelihood.log_likelihood),
        parameters: regimes.as_ref().map(|fit| fit.likelihood.parameters),
        aic: regimes.as_ref().map(|fit| fit.likelihood.aic()),
        lognormal: regimes.as_ref().map(|RegimeEstimate { lognormal, .. }| LognormalFit {
            log_likelihood: lognormal.log_likelihood,
            parameters: lognormal.parameters,
            aic: lognormal.aic(),
        }),
        next_month: regimes.map(|fit| fit.next_month.to_vec()),
        first_date: periods.spans[0][0].to_string(),
        last_date: periods.spans[observations - 1][1].to_string(),
        observations,
        periods_per_year: periods.per_year,
        sources: files::sources(&sources),
        warnings: context.take_warnings(),
    })
}

/// Fills in a `market` that so far has only its rate and its prices.
fn describe(market: &mut Market, estimate: &MarketEstimate, regimes: Option<&RegimeEstimate>) {
    let correlation = regimes.map_or(&estimate.correlation, |fit| &fit.correlation);
    market.correlation = (correlation.len() > 1).then(|| correlation.iter().map(|row| converted(row)).collect());
    let Some(fit) = regimes else {
        for (asset, found) in market.assets.iter_mut().zip(&estimate.assets) {
            (asset.drift, asset.volatility) = (Some(found.drift), Some(found.volatility));
        }
        return;
    };
    market.kind = MarketType::RegimeSwitching;
    market.transitions = Some(fit.transitions.iter().map(|row| converted(row)).collect());
    for (asset, found) in market.assets.iter_mut().zip(&fit.regimes) {
        asset.regimes = Some(converted::<_, Regime>(found));
    }
}

/// A slip in one price is enough to make a regime collapse.
fn with_suspects(refusal: Refusal, assets: &[AssetEstimate]) -> Refusal {
    let suspects: Vec<&str> = assets.iter().filter_map(|asset| asset.suspect_move.as_deref()).collect();
    if suspects.is_empty() {
        refusal
    } else {
        Refusal { detail: format!("{}. {}", refusal.detail, suspects.join(" ")), ..refusal }
    }
}

/// The refusal of an estimate that is out of range. The hint that rates are decimals is no help with prices.
fn unusable(fault: &Refusal, assets: &[AssetEstimate]) -> Refusal {
    let suspects: Vec<&str> = assets.iter().filter_map(|asset| asset.suspect_move.as_deref()).collect();
    let cause = if suspects.is_empty() { "The history may be too short.".to_owned() } else { suspects.join(" ") };
    let (field, range) = (fault.path.pointer(), fault.detail.split(". If that").next().unwrap_or_default());
    Refusal::new("file", format!("these prices give no usable market ({field} {range}). {cause}"))
}
