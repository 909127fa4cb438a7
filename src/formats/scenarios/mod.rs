//! The user's own scenarios, from files: one long table, or a file or a sheet for each asset.

mod long;
mod reader;
mod series;
mod times;
mod values;
mod wide;

use std::io::{Read, Seek};

pub use series::{MOST_FIGURES, Values, Wanted};

use super::{input, listed};
use crate::market::given::GivenPaths;
use crate::notice::{Outcome, Refusal, Warnings, refuse};
use series::{Series, Subject};

/// The paths in `files`, and what their figures were taken for. Refusals point at `file`, or at a form's field.
pub fn read(
    files: Vec<(String, impl Read + Seek)>,
    wanted: &Wanted,
    warnings: &mut Warnings,
) -> Outcome<(GivenPaths, Values)> {
    check_names(wanted)?;
    let mut reader = reader::Reader::new(wanted, warnings);
    for (name, source) in files {
        let count = reader.series.len();
        reader.file.clone_from(&name);
        input::stream(&name, source, None, &mut reader)?;
        reader.end_sheet()?;
        if reader.series.len() == count {
            return refuse("file", format!("{name}: the file has no scenarios"));
        }
    }
    let mut found = reader.series;
    let mut assets = Vec::new();
    for (asset, name) in wanted.assets.iter().map(|asset| &asset.name).enumerate() {
        let missing = || {
            let detail = format!("no column, file or sheet is named after the asset {name:?}; say here which holds it");
            Refusal::new("scenario_columns", detail)
        };
        assets.push(take(&mut found, Subject::Asset(asset), wanted)?.ok_or_else(missing)?);
    }
    let discounts = take(&mut found, Subject::Discounts, wanted)?;
    let steps_per_year = check_fit(&assets.iter().chain(&discounts).collect::<Vec<_>>(), wanted)?;
    let values = wanted.values.map_or_else(|| shown_values(&assets, wanted, warnings), Ok)?;
    assets.iter_mut().zip(wanted.assets).try_for_each(|(series, asset)| values.convert(series, asset.spot))?;
    discounts.iter().try_for_each(check_discounts)?;
    let paths = GivenPaths {
        steps_per_year,
        scenario_count: assets[0].scenario_count(),
        step_count: assets[0].step_count,
        prices: assets.into_iter().map(|series| series.figures).collect(),
        discounts: discounts.map(|series| series.figures),
    };
    Ok((paths, values))
}

fn check_names(wanted: &Wanted) -> Outcome<()> {
    let columns = ["scenario"].into_iter().chain(long::CLOCKS.map(|(name, _)| name));
    let known: Vec<&str> = columns.chain(wanted.subjects().map(|subject| wanted.name(subject))).collect();
    match wanted.names.pairs().find(|(name, _)| !known.contains(name)) {
        Some((name, _)) => refuse("scenario_columns", format!("has {name:?}, which is none of {}", listed(known))),
        None => Ok(()),
    }
}

fn take(found: &mut Vec<Series>, subject: Subject, wanted: &Wanted) -> Outcome<Option<Series>> {
    let mut own = found.extract_if(.., |series| series.subject == subject);
    match (own.next(), own.next()) {
        (Some(one), Some(other)) => {
            Err(other.refusal("file", format!("{} has {} already", one.origin, wanted.name(subject))))
        }
        (None, _) if wanted.mapped(wanted.name(subject)).is_some() => {
            refuse("scenario_columns", format!("names no column, file or sheet for {}", wanted.name(subject)))
        }
        (one, _) => Ok(one),
    }
}

/// Refuses series that are not of the same scenarios and steps. Returns the steps in a year.
fn check_fit(all: &[&Series], wanted: &Wanted) -> Outcome<u32> {
    let steps_per_year = wanted.steps_per_year.or(all.iter().find_map(|series| series.steps_per_year)).unwrap_or(12);
    let (first, size) = (all[0], |series: &Series| (series.scenario_count(), series.step_count));
    let labelled = all.iter().find(|series| !series.labels.is_empty()).unwrap_or(&first);
    for series in all {
        if let Some(own) = series.steps_per_year.filter(|&own| own != steps_per_year) {
            let cause = format!("there are {own} steps a year, and not {steps_per_year}");
            return Err(series.refusal("assumptions/market/steps_per_year", cause));
        }
        let ((scenarios, steps), (wanted_scenarios, wanted_steps)) = (size(series), size(first));
        if size(series) != size(first) {
            let cause = format!(
                "there are {scenarios} scenarios of {steps} steps after today, but {} has {wanted_scenarios} of {wanted_steps}",
                first.origin
            );
            return Err(series.refusal("file", cause));
        }
        let differ = |(own, other): &(&String, &String)| {
            own != other && !own.parse().is_ok_and(|number: f64| other.parse() == Ok(number))
        };
        if let Some((own, other)) = series.labels.iter().zip(&labelled.labels).find(differ) {
            let cause = format!("scenario {own:?} stands where {} has {other:?}; sort both alike", labelled.origin);
            return Err(series.refusal("file", cause));
        }
    }
    Ok(steps_per_year)
}

fn shown_values(assets: &[Series], wanted: &Wanted, warnings: &mut Warnings) -> Outcome<Values> {
    let mut shown = assets.iter().zip(wanted.assets).filter_map(|(series, asset)| Values::shown_by(series, asset.spot));
    let Some(values) = shown.next().filter(|first| shown.all(|other| other == *first)) else {
        let cause = "the figures do not show what they are; set scenario_values to prices (also for an index or \
                     accumulated growth), or to each step's returns, log_returns or growth_factors";
        return Err(assets[0].refusal("scenario_values", cause));
    };
    if values == Values::Returns {
        let detail = "The scenarios were read as each step's simple returns. If they are logarithms, set scenario_values \
                      to log_returns.";
        warnings.add("simple_returns_assumed", detail);
    }
    Ok(values)
}

fn check_discounts(series: &Series) -> Outcome<()> {
    let first = series.at(0).sum::<f64>() / series.scenario_count() as f64;
    let stray = series.figures.iter().copied().find(|factor| !(*factor > 0.0 && *factor <= 1e6));
    stray.or((!(0.5..2.0).contains(&first)).then_some(first)).map_or(Ok(()), |figure| {
        Err(series.refusal("file", format!("{figure} is no discount factor, which is today's value of 1 paid then")))
    })
}
