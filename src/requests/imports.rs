//! A published table as a mortality, an improvement scale or lapse rates.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::formats::mortality::{Choices, Import, Imported, import, period_from_text};
use crate::formats::{File, Place};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Refusal, refuse};
use crate::requests::context::Context;
use crate::requests::form::FilePart;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::schema;
use crate::requests::wire::Warning;
use crate::requests::wire::files::{self, Columns, DecimalMark, Sex, Source};
use crate::requests::wire::mortality::{ImprovementScale, MortalityModel};
use crate::requests::wire::scalars::Year;

/// A published table, and which part of it to take.
#[derive(Deserialize, ToSchema)]
pub struct ImportForm {
    /// XTbML or CSV from the Society of Actuaries, a life table of the Human Mortality Database, or any table by
    /// age or by policy year. Text or a workbook, up to 32 MiB.
    #[expect(dead_code, reason = "the file travels beside the form")]
    file: FilePart,
    /// Required if the file has more than one sex.
    sex: Option<Sex>,
    /// Required if the file has several years.
    year: Option<Year>,
    /// Required if the file has several periods: `2017-2019` or `2022/24`.
    #[schema(max_length = 20)]
    period: Option<String>,
    /// Required if the file has several tables for the sex and the year: its number, from 1. The refusal lists them.
    #[schema(minimum = 1, maximum = 1000)]
    table: Option<usize>,
    /// Only for numbers that could be read in two ways.
    decimal_mark: Option<DecimalMark>,
    /// The sheets to read, separated by commas. The default is all.
    #[schema(max_length = 1000)]
    sheet: Option<String>,
    /// For headers that are not known. Our names are `age`, `year`, `sex`, `table`, `duration`, `issue_age`,
    /// `attained_age`, `q`, `l`, `m`, `p`, `select`, `ultimate`, `improvement` and `lapse`. A quantity may have a sex and
    /// a unit, as in `male_q_per_1000`.
    columns: Option<Columns>,
}

/// A life table, an improvement scale or lapse rates.
#[derive(Serialize, ToSchema)]
pub struct ImportAnswer {
    /// What the file calls it.
    name: String,
    /// Paste this as the `mortality` of any request.
    #[serde(skip_serializing_if = "Option::is_none")]
    mortality: Option<MortalityModel>,
    /// Paste this as the `scale` of an `improved` mortality.
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<ImprovementScale>,
    /// Paste this as the `lapses` of a valuation.
    #[serde(skip_serializing_if = "Option::is_none")]
    lapses: Option<ImportedLapses>,
    /// The rows and columns that were read.
    sources: Vec<Source>,
    /// What was left out or assumed.
    warnings: Vec<Warning>,
}

/// A lapse table.
#[derive(Serialize, ToSchema)]
pub struct ImportedLapses {
    /// The yearly rate in each policy year from the first. The last continues.
    rates: Vec<f64>,
}

pub fn respond_to_upload(form: ImportForm, files: &[File], context: &mut Context) -> Reply {
    json_reply(&answer(&form, &files[0], context)?)
}

fn answer(form: &ImportForm, file: &File, context: &mut Context) -> Outcome<ImportAnswer> {
    let period = match (form.year, &form.period) {
        (Some(_), Some(_)) => return refuse("period", "says the same as year; give one of them"),
        (Some(Year(year)), None) => Some((Span::single(year), "year")),
        (None, Some(text)) => Some((
            period_from_text(text)
                .ok_or_else(|| Refusal::new("period", format!("is {text:?}, but must be like 2017-2019 or 2022/24")))?,
            "period",
        )),
        (None, None) => None,
    };
    let choices = Choices {
        sex: form.sex.map(Into::into),
        period,
        table: form.table,
        decimal_mark: form.decimal_mark.map(Into::into),
        sheet: form.sheet.clone(),
        columns: form.columns.clone().unwrap_or_default().into(),
    };
    let (Import { name, content }, sources) = import(file, &choices, &mut context.warnings)?;
    let (mortality, scale, lapses) = match content {
        Imported::Table(table) => (Some(MortalityModel::Table((&table).into())), None, None),
        Imported::Scale(scale) => (None, Some(ImprovementScale::from(&scale)), None),
        Imported::Lapses(rates) => (None, None, Some(ImportedLapses { rates })),
    };
    let checked =
        mortality.iter().try_for_each(MortalityModel::recheck).and(scale.iter().try_for_each(schema::recheck));
    checked.map_err(|fault| {
        Place::of(file.name).refusal(format!("the table is outside what a request may hold ({fault})"))
    })?;
    Ok(ImportAnswer {
        name,
        mortality,
        scale,
        lapses,
        sources: files::sources(&sources),
        warnings: context.take_warnings(),
    })
}
