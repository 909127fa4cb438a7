//! The data of a fit, from one or more files.

use std::collections::{BTreeMap, BTreeSet};

use super::labels::Quantity;
use super::{Choices, Observation, keep_chosen, observations, repeated, soa_csv, xtbml};
use crate::formats::{File, Place, input, listed};
use crate::mortality::fit::{Cell, Experience, Span};
use crate::mortality::projection::central_rate;
use crate::notice::{Outcome, Warnings, refuse};

/// By age and year.
type Grid<'a> = BTreeMap<(Span, Span), Observation<'a>>;

/// Makes a cell from the values of two grids.
type Combination = fn(f64, f64) -> Option<Cell>;

pub fn experience(files: &[File], choices: Choices, warnings: &mut Warnings) -> Outcome<Experience> {
    for file in files {
        if xtbml::recognises(file) {
            return Err(Place::of(file.name).refusal(
                "this is XML, such as a published table, and holds no deaths to fit; /v1/mortality/imports reads XTbML",
            ));
        }
    }
    let sheets = input::sheets(files, None)?;
    for (file, sheets) in files.iter().zip(&sheets) {
        if sheets.iter().any(soa_csv::recognises) {
            let cause = "this is a table of the Society of Actuaries, and holds no deaths to fit; /v1/mortality/imports reads it";
            return Err(Place::of(file.name).refusal(cause));
        }
    }
    let (mut by_file, mut populations) = (Vec::new(), BTreeSet::new());
    for (file, sheets) in files.iter().zip(&sheets) {
        let (place, mut contents) =
            (Place::of(file.name), observations::read(file.name, sheets, choices.decimal_mark, warnings)?);
        populations.extend(contents.title.as_deref().map(|title| hmd_population(title, place)).transpose()?.flatten());
        keep_chosen(&mut contents.observations, |observation| observation.sex, ("sex", choices.sex), place, warnings)?;
        by_file.push(contents.observations);
    }
    let sexes: BTreeSet<String> = by_file
        .iter()
        .flatten()
        .filter_map(|observation| observation.sex)
        .collect::<BTreeSet<_>>()
        .iter()
        .map(ToString::to_string)
        .collect();
    if let Some(several) = [populations, sexes].into_iter().find(|found| found.len() > 1) {
        return refuse("file", format!("the files are for different populations: {}", listed(several)));
    }
    name_the_unnamed(&mut by_file, warnings)?;
    combine(&grids(by_file.into_iter().flatten())?, warnings)
}

/// The country in a title of the Human Mortality Database. Refuses its series that look like deaths by year but are not.
fn hmd_population(title: &str, place: Place) -> Outcome<Option<String>> {
    let title = title.to_lowercase();
    if !title.contains("last modified") {
        return Ok(None);
    }
    let unusable = [
        ("cohort", "is by year of birth; send the period data"),
        ("lexis", "is by Lexis triangle; send the 1x1 data"),
        ("population size", "counts people on 1 January; send the exposures"),
    ];
    match unusable.iter().find(|(word, _)| title.contains(word)) {
        Some((_, cause)) => Err(place.line(1).refusal(format!("the file {cause}"))),
        None => {
            let series = ["death", "exposure", "life table"].iter().filter_map(|word| title.find(word)).min();
            Ok(series.map(|end| {
                title[..end]
                    .split(|c: char| !c.is_alphanumeric())
                    .filter(|word| !word.is_empty())
                    .collect::<Vec<_>>()
                    .join(" ")
            }))
        }
    }
}

/// A grid with no title still shows what it is: rates are small, and exposures exceed deaths.
fn name_the_unnamed(files: &mut [Vec<Observation>], warnings: &mut Warnings) -> Outcome<()> {
    let mean = |observations: &[Observation]| {
        let values = || observations.iter().filter_map(|observation| observation.value);
        values().sum::<f64>() / values().count().max(1) as f64
    };
    let means: Vec<f64> = files.iter().map(|observations| mean(observations)).collect();
    for (index, observations) in files.iter_mut().enumerate() {
        let Some(place) = observations
            .iter()
            .find(|observation| observation.quantity.is_none())
            .map(|observation| Place::of(observation.place.file))
        else {
            continue;
        };
        let are_counts =
            observations.iter().filter_map(|observation| observation.value).all(|value| value.fract() == 0.0);
        let quantity = match (means.as_slice(), means[index] < 1.0 && !are_counts) {
            ([_] | [_, _], true) => Quantity::Rate,
            ([_, _], false) if means[1 - index] >= 1.0 && means[index] < means[1 - index] => Quantity::Deaths,
            ([_, _], false) if means[1 - index] >= 1.0 => Quantity::Exposure,
            _ => return Err(place.refusal("the file does not say what its numbers are; put Deaths, Exposures or Death rates in a line above the table")),
        };
        warnings.add("quantity_assumed", format!("{place} does not say what its numbers are. By their size they are taken as {quantity}; a title line would settle it."));
        observations.iter_mut().for_each(|observation| observation.quantity = observation.quantity.or(Some(quantity)));
    }
    Ok(())
}

fn grids<'a>(observations: impl Iterator<Item = Observation<'a>>) -> Outcome<BTreeMap<Quantity, Grid<'a>>> {
    let mut grids: BTreeMap<Quantity, Grid> = BTreeMap::new();
    for (quantity, observation) in observations.filter_map(|observation| Some((observation.quantity?, observation))) {
        let key = (observation.age, observation.period.unwrap_or(Span::UNNAMED_YEAR));
        if let Some(earlier) = grids.entry(quantity).or_default().insert(key, observation) {
            if earlier.place.file != observation.place.file
                || earlier.place.line == observation.place.line && earlier.place.column == observation.place.column
            {
                return refuse(
                    "file",
                    format!(
                        "{} and {} both hold {quantity}; send deaths with either exposures or rates",
                        earlier.place.file, observation.place.file
                    ),
                );
            }
            return Err(repeated(&earlier, &observation));
        }
    }
    Ok(grids)
}

fn combine(grids: &BTreeMap<Quantity, Grid>, warnings: &mut Warnings) -> Outcome<Experience> {
    let [deaths, exposures, rates, probabilities] =
        [Quantity::Deaths, Quantity::Exposure, Quantity::Rate, Quantity::Probability]
            .map(|quantity| grids.get(&quantity));
    let (first, second, cell): (&Grid, &Grid, Combination) = match (deaths, exposures, rates, probabilities) {
        (Some(deaths), Some(exposures), ..) => {
            (deaths, exposures, |deaths, exposure| Cell::new(Some(deaths), Some(exposure)))
        }
        // A cell with no deaths does not tell its exposure, so it is left out.
        (Some(deaths), _, Some(rates), _) => {
            (deaths, rates, |deaths, rate| Cell::new(Some(deaths), (rate > 0.0).then(|| deaths / rate)))
        }
        (_, Some(exposures), Some(rates), _) => {
            (exposures, rates, |exposure, rate| Cell::new(Some(rate * exposure), Some(exposure)))
        }
        (_, _, Some(rates), _) => (rates, rates, |rate, _| Cell::new(Some(rate), Some(1.0))),
        (None, None, _, Some(q)) => {
            warnings.add(
                "rates_from_q",
                "The file has death probabilities q. They are turned into rates as m = 2q / (2 − q).",
            );
            (q, q, |q, _| Cell::new((q <= 1.0).then(|| central_rate(q)), Some(1.0)))
        }
        _ => {
            return refuse(
                "file",
                format!(
                    "the upload has only {}; a fit needs deaths with exposures or rates, or rates alone",
                    listed(grids.keys())
                ),
            );
        }
    };
    let ages = shared_axis([first, second], |key| key.0, "ages", warnings)?;
    let years = shared_axis([first, second], |key| key.1, "years", warnings)?;
    let cell = |key: (Span, Span)| cell(first.get(&key)?.value?, second.get(&key)?.value?);
    let cells: Vec<Vec<Option<Cell>>> =
        ages.iter().map(|&age| years.iter().map(|&year| cell((age, year))).collect()).collect();
    let data = Experience { ages, years, cells, has_exposures: !std::ptr::eq(first, second), skipped: (0, 0) };
    if data.observed().filter(|(.., cell)| cell.rate() > 1.0).count() > data.observed().count() / 2 {
        return refuse(
            "file",
            "most death rates here are above 1 a year. Deaths and exposures may be swapped, or the rates be per 1000; if so, say \"per 1000\" in their header",
        );
    }
    Ok(data)
}

/// The ages or years that both grids have.
fn shared_axis(
    grids: [&Grid; 2],
    axis: fn(&(Span, Span)) -> Span,
    what: &str,
    warnings: &mut Warnings,
) -> Outcome<Vec<Span>> {
    let [first, second]: [BTreeSet<Span>; 2] = grids.map(|grid| grid.keys().map(axis).collect());
    let all: Vec<Span> = first.union(&second).copied().collect();
    if let Some(pair) = all.windows(2).find(|pair| pair[0].last.is_none_or(|last| last >= pair[1].first)) {
        return refuse(
            "file",
            format!("the {what} {} and {} overlap; all the data must be grouped in one way", pair[0], pair[1]),
        );
    }
    let shared: Vec<Span> = first.intersection(&second).copied().collect();
    if shared.is_empty() {
        return refuse(
            "file",
            format!("the files share no {what}: one has {}, and the other {}", listed(first), listed(second)),
        );
    }
    if shared.len() < all.len() {
        warnings.add(
            "range_narrowed",
            format!(
                "Only one of the files has the {what} {}, so they are left out.",
                listed(first.symmetric_difference(&second))
            ),
        );
    }
    Ok(shared)
}
