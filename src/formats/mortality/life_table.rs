//! A life table or an improvement scale, from one file.

use std::collections::{BTreeMap, BTreeSet};

use super::labels::Quantity;
use super::observations::{self, Contents};
use super::{Choices, Observation, keep_chosen, repeated, soa, soa_csv, xtbml};
use crate::formats::{File, Place, input, listed};
use crate::mortality::fit::Span;
use crate::mortality::projection::death_probability;
use crate::mortality::{Fractional, Scale, Table};
use crate::notice::{Outcome, Warnings};

pub enum Imported {
    Table(Table),
    Scale(Scale),
}

pub struct Import {
    pub name: String,
    pub content: Imported,
}

impl Import {
    /// Catches a wrong unit or sign, and a table of something else that is filed as mortality.
    fn warn_if_implausible(&self, warnings: &mut Warnings) {
        match &self.content {
            Imported::Scale(scale) => scale.warn_if_worsening(warnings),
            Imported::Table(table) => {
                // Between today's insured lives and the populations of the 19th century.
                let typical = |age: u32| 0.001 + 5e-5 * 1.1f64.powi(age as i32);
                let adults = (table.first_age..).zip(&table.q).filter(|(age, _)| (20..=90).contains(age));
                let odd: Vec<_> =
                    adults.clone().filter(|&(age, q)| !(0.01..20.0).contains(&(q / typical(age)))).collect();
                if let Some((age, q)) = odd.first().filter(|_| 4 * odd.len() > adults.count()) {
                    let detail = format!(
                        "{}: q is {q} at age {age}, far from human mortality. Check its unit, and that it is a table of deaths.",
                        self.name
                    );
                    warnings.add("implausible_table", detail);
                }
            }
        }
    }
}

/// The one table that `choices` leave.
pub fn import(file: &File, choices: Choices, warnings: &mut Warnings) -> Outcome<Import> {
    let place = Place::of(file.name);
    let choose = |Contents { mut observations, title }: Contents, warnings: &mut Warnings| {
        if choices.table.is_some() {
            return Err(place.refusal_at(
                "table",
                "table applies only to files of the Society of Actuaries; use sex, year or period",
            ));
        }
        // Better to hear that the file holds no table before being asked to choose one.
        best_quantity(&observations, place)?;
        keep_chosen(&mut observations, |observation| observation.sex, ("sex", choices.sex), place, warnings)?;
        let has_periods = observations.iter().any(|observation| observation.period.is_some_and(Span::is_group));
        let field = choices.period.map_or(if has_periods { "period" } else { "year" }, |(_, field)| field);
        keep_chosen(
            &mut observations,
            |observation| observation.period,
            (field, choices.period.map(|(period, _)| period)),
            place,
            warnings,
        )?;
        Ok(vec![(String::new(), from_observations(place, title.as_deref(), &observations, warnings)?)])
    };
    Ok(read(file, choices, warnings, choose)?.swap_remove(0).1)
}

/// Every table of a file, each with the words that tell it from the others, such as "-female-2019".
pub fn import_all(file: &File, warnings: &mut Warnings) -> Outcome<Vec<(String, Import)>> {
    read(file, Choices::default(), warnings, |Contents { observations, title }, warnings| {
        let mut groups: BTreeMap<_, Vec<Observation>> = BTreeMap::new();
        observations
            .into_iter()
            .for_each(|observation| groups.entry((observation.sex, observation.period)).or_default().push(observation));
        let (sexes, periods): (BTreeSet<_>, BTreeSet<_>) = groups.keys().copied().unzip();
        let named = |((sex, period), observations): (&(Option<super::Sex>, Option<Span>), &Vec<Observation>)| {
            let parts = [
                sex.filter(|_| sexes.len() > 1).map(|sex| format!("-{sex}")),
                period.filter(|_| periods.len() > 1).map(|period| format!("-{period}")),
            ];
            Ok((
                parts.into_iter().flatten().collect(),
                from_observations(Place::of(file.name), title.as_deref(), observations, warnings)?,
            ))
        };
        groups.iter().map(named).collect()
    })
}

fn read(
    file: &File,
    choices: Choices,
    warnings: &mut Warnings,
    by_age: impl FnOnce(Contents, &mut Warnings) -> Outcome<Vec<(String, Import)>>,
) -> Outcome<Vec<(String, Import)>> {
    let only = |publication: soa::Publication, warnings: &mut Warnings| {
        publication.interpret(Place::of(file.name), choices, warnings).map(|import| vec![(String::new(), import)])
    };
    let imports = if xtbml::recognises(file) {
        only(xtbml::read(file)?, warnings)?
    } else {
        let sheets = input::sheets(std::slice::from_ref(file), None)?.swap_remove(0);
        match sheets.iter().find(|sheet| soa_csv::recognises(sheet)) {
            Some(sheet) => only(soa_csv::read(sheet.place(file.name), sheet, choices.decimal_mark)?, warnings)?,
            None => by_age(observations::read(file.name, &sheets, choices.decimal_mark, warnings)?, warnings)?,
        }
    };
    imports.iter().for_each(|(_, import)| import.warn_if_implausible(warnings));
    Ok(imports)
}

fn best_quantity(observations: &[Observation], place: Place) -> Outcome<Option<Quantity>> {
    let present: BTreeSet<Option<Quantity>> = observations.iter().map(|observation| observation.quantity).collect();
    let best_first = [Some(Quantity::Probability), Some(Quantity::Survivors), Some(Quantity::Rate), None];
    let unusable = || {
        place.refusal(format!(
            "the file has only {}, and a table needs q, l or m; /v1/mortality/fits takes deaths and exposures",
            listed(present.iter().flatten())
        ))
    };
    best_first.into_iter().find(|quantity| present.contains(quantity)).ok_or_else(unusable)
}

fn from_observations(
    place: Place,
    title: Option<&str>,
    observations: &[Observation],
    warnings: &mut Warnings,
) -> Outcome<Import> {
    let quantity = best_quantity(observations, place)?;
    let is_scale = |title: &str| {
        title.to_lowercase().contains("improvement rate") || title.to_lowercase().contains("improvement scale")
    };
    if title.is_some_and(is_scale) && quantity.is_none_or(|quantity| quantity == Quantity::Rate) {
        return Err(place.refusal("its title says that it is an improvement scale, which is read only in the formats of the Society of Actuaries, or as JSON"));
    }
    let mut by_age: BTreeMap<Span, &Observation> = BTreeMap::new();
    for observation in observations.iter().filter(|observation| observation.quantity == quantity) {
        if observation.age.is_group() {
            return Err(observation.place.refusal(format!(
                "{} is an age group, but a table needs single ages; /v1/mortality/fits can fit a law to groups",
                observation.age
            )));
        }
        by_age
            .insert(Span::single(observation.age.first), observation)
            .map_or(Ok(()), |earlier| Err(repeated(earlier, observation)))?;
    }
    let (first_age, values) = unbroken(
        by_age.values().map(|observation| (observation.age.first, observation.value, observation.place)),
        place,
        warnings,
    )?;
    let q = match quantity {
        Some(Quantity::Survivors) => from_survivors(&values, place)?,
        Some(Quantity::Rate) => {
            warnings.add("q_from_rates", "The file's rates are taken as central death rates m, and turned into q = 2m / (2 + m). If they are already q, head them qx.");
            if let Some(&(_, place)) = values.get(values.len() / 2).filter(|(rate, _)| *rate > 2.0) {
                return Err(place.refusal(
                    "this death rate is above 2 a year; if the rates are per 1000, say \"per 1000\" in their header",
                ));
            }
            values.iter().map(|&(rate, _)| death_probability(rate)).collect()
        }
        Some(_) => probabilities(&values)?,
        None => {
            warnings.add(
                "quantity_assumed",
                format!("{place} does not say what its numbers are. They are taken as death probabilities q."),
            );
            probabilities(&values)?
        }
    };
    let (first, title) = (
        &observations[0],
        title.map(|title| title.split("Last modified").next().unwrap_or(title).trim_end_matches([' ', ',', '\t'])),
    );
    let title = title.unwrap_or(place.file).chars().take(200).collect::<String>();
    let labels = [first.sex.map(|sex| sex.to_string()), first.period.map(|period| period.to_string())];
    let name = labels.into_iter().flatten().fold(title, |name, label| format!("{name}, {label}"));
    Ok(Import { name, content: Imported::Table(Table { first_age, q, select: None, fractional: Fractional::Uniform }) })
}

/// The first age and the values of consecutive ages. Blanks may only lead or trail: a blank is not zero.
pub(super) fn unbroken<'a>(
    by_age: impl Iterator<Item = (i32, Option<f64>, Place<'a>)>,
    table: Place,
    warnings: &mut Warnings,
) -> Outcome<(u32, Vec<(f64, Place<'a>)>)> {
    let all: Vec<_> = by_age.collect();
    let has_value = |(_, value, _): &(i32, Option<f64>, Place)| value.is_some();
    let (Some(first), Some(last)) = (all.iter().position(has_value), all.iter().rposition(has_value)) else {
        return Err(table.refusal("the table has no values"));
    };
    if last - first + 1 < all.len() {
        warnings.add("ages_left_out", format!("{table}: only ages {} to {} have values.", all[first].0, all[last].0));
    }
    let value = |(&(age, value, place), expected): (&(i32, Option<f64>, Place<'a>), i32)| match value {
        _ if age != expected => {
            Err(place.refusal(format!("age {age} follows age {}, but a table needs every age once", expected - 1)))
        }
        Some(value) => Ok((value, place)),
        None => Err(place.refusal(format!("age {age} has no value, and a blank is not zero"))),
    };
    Ok((all[first].0 as u32, all[first..=last].iter().zip(all[first].0..).map(value).collect::<Outcome<_>>()?))
}

pub(super) fn probabilities(values: &[(f64, Place)]) -> Outcome<Vec<f64>> {
    let checked = |&(q, place): &(f64, Place)| match (0.0..=1.0).contains(&q) {
        true => Ok(q),
        false => Err(place.refusal(format!(
            "{q} is no probability. If the column is in percent or per 1000, head it \"qx %\" or \"1000 qx\""
        ))),
    };
    values.iter().map(checked).collect()
}

/// The last l gives no q, and the table ends where nobody is left.
pub(super) fn from_survivors(values: &[(f64, Place)], table: Place) -> Outcome<Vec<f64>> {
    let q = |pair: &[(f64, Place)]| match (pair[0].0, pair[1]) {
        (before, (after, place)) if !(0.0..=before).contains(&after) => {
            Err(place.refusal(format!("survivors go from {before} to {after}, but can only fall towards 0")))
        }
        (before, (after, _)) => Ok((before - after) / before),
    };
    let q: Vec<f64> = values.windows(2).take_while(|pair| pair[0].0 > 0.0).map(q).collect::<Outcome<_>>()?;
    if q.is_empty() {
        Err(table.refusal("a table from survivors needs two ages or more, with some alive at the first"))
    } else {
        Ok(q)
    }
}
