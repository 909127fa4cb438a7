//! Reads a published table from one file, in whatever format, and picks the one that the user means.

use std::collections::{BTreeMap, BTreeSet};

use super::choice::{self, Choices, Parts, keep_chosen};
use super::contents::{Contents, Reader};
use super::imported::Import;
use super::naming::Naming;
use super::series::Series;
use super::vocabulary::Quantity;
use super::{life_table, soa, soa_csv, xtbml};
use crate::formats::sources::Sources;
use crate::formats::{File, Place, input, listed};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Refusal, Warnings};

/// What a table is read from if a file has several of these, best first.
const QUANTITIES: [Option<Quantity>; 7] = [
    Some(Quantity::Probability),
    Some(Quantity::Survivors),
    Some(Quantity::Rate),
    Some(Quantity::Survival),
    Some(Quantity::Lapse),
    Some(Quantity::Improvement),
    None,
];

/// Tables, each with the words that tell it from the others, such as "-female-2019".
type Named = Vec<(String, Import)>;

struct Importer<'r> {
    place: Place<'r>,
    sources: &'r mut Sources,
    warnings: &'r mut Warnings,
}

/// The one table that `choices` leave.
pub fn import(file: &File, choices: &Choices, warnings: &mut Warnings) -> Outcome<(Import, Sources)> {
    let mut sources = Sources::default();
    let importer = Importer { place: Place::of(file.name), sources: &mut sources, warnings };
    let mut imports = importer.read(file, choices, |importer, contents| importer.chosen(contents, choices))?;
    Ok((imports.swap_remove(0).1, sources))
}

/// Every table of a file.
pub fn import_all(file: &File, warnings: &mut Warnings) -> Outcome<Named> {
    let importer = Importer { place: Place::of(file.name), sources: &mut Sources::default(), warnings };
    importer.read(file, &Choices::default(), |importer, contents| importer.all(contents))
}

impl Importer<'_> {
    fn read(
        mut self,
        file: &File,
        choices: &Choices,
        by_age: impl FnOnce(&mut Self, Contents) -> Outcome<Named>,
    ) -> Outcome<Named> {
        let imports = if xtbml::recognises(file) {
            input::check_sheet_applies(choices.sheet.as_deref(), false)?;
            self.published(xtbml::read(file)?, self.place, choices)?
        } else {
            let sheets = input::sheets(std::slice::from_ref(file), choices.sheet.as_deref())?.swap_remove(0);
            let published: Vec<_> = sheets.iter().filter(|sheet| soa_csv::recognises(sheet)).collect();
            match published.as_slice() {
                [] => {
                    let reader = Reader::new(Naming::new(&choices.columns)?, choices.decimal_mark);
                    let contents = reader.read(&[(file.name, &sheets)], self.warnings)?.swap_remove(0);
                    by_age(&mut self, contents)?
                }
                [sheet] => {
                    let place = sheet.place(file.name);
                    self.published(soa_csv::read(place, sheet, choices.decimal_mark)?, place, choices)?
                }
                several => {
                    let names = listed(several.iter().filter_map(|sheet| sheet.name.as_ref()));
                    return Err(self
                        .place
                        .refusal_at("sheet", format!("several sheets hold tables; set sheet to one of {names}")));
                }
            }
        };
        imports.iter().for_each(|(_, import)| import.warn_if_implausible(self.warnings));
        Ok(imports)
    }

    fn published(&mut self, publication: soa::Publication, place: Place, choices: &Choices) -> Outcome<Named> {
        if !choices.columns.is_empty() {
            return Err(Refusal::new(
                "columns",
                "does not apply to a file of the Society of Actuaries, which describes itself; choose with table or year",
            ));
        }
        Ok(vec![(String::new(), publication.interpret(place, choices, self.sources, self.warnings)?)])
    }

    fn chosen(&mut self, Contents { mut series, title }: Contents, choices: &Choices) -> Outcome<Named> {
        if series.iter().any(|series| series.is_named) {
            series.retain(|series| series.is_named || series.duration.is_some());
        }
        // It is better to hear that the file holds no table before being asked to choose one.
        let quantity = self.best_quantity(&series)?;
        keep_chosen(&mut series, |series| series.sex, ("sex", choices.sex), self.place, self.warnings)?;
        let has_periods = series.iter().any(|series| series.period.is_some_and(Span::is_group));
        let field = choices.period.map_or(if has_periods { "period" } else { "year" }, |(_, field)| field);
        if quantity != Some(Quantity::Improvement) {
            let chosen = choices.period.map(|(period, _)| period);
            keep_chosen(&mut series, |series| series.period, (field, chosen), self.place, self.warnings)?;
        } else if choices.period.is_some() {
            self.warnings.add("choice_not_checked", format!("{} holds a scale, so {field} has no effect.", self.place));
        }
        let tables = self.tables(&series)?;
        let table = &tables[choice::chosen_table(&tables, choices.table, self.place)?];
        Ok(vec![(String::new(), self.interpret(table, &series, title.as_deref())?)])
    }

    fn all(&mut self, Contents { series, title }: Contents) -> Outcome<Named> {
        let is_scale = self.best_quantity(&series)? == Some(Quantity::Improvement);
        let mut groups: BTreeMap<_, Vec<Series>> = BTreeMap::new();
        series.into_iter().for_each(|series| {
            groups.entry((series.sex, series.period.filter(|_| !is_scale))).or_default().push(series)
        });
        let (sexes, periods): (BTreeSet<_>, BTreeSet<_>) = groups.keys().copied().unzip();
        let mut imports = Vec::new();
        for ((sex, period), series) in &groups {
            let tables = self.tables(series)?;
            for (table, number) in tables.iter().zip(1..) {
                let parts = [
                    sex.filter(|_| sexes.len() > 1).map(|sex| format!("-{sex}")),
                    period.filter(|_| periods.len() > 1).map(|period| format!("-{period}")),
                    (tables.len() > 1).then(|| format!("-{number}")),
                ];
                imports.push((parts.into_iter().flatten().collect(), self.interpret(table, series, title.as_deref())?));
            }
        }
        Ok(imports)
    }

    fn best_quantity(&self, series: &[Series]) -> Outcome<Option<Quantity>> {
        let present: BTreeSet<Option<Quantity>> = series.iter().map(|series| series.quantity).collect();
        // A column that is only likely to be q comes first if there are survivors to check it against.
        let is_checked = |series: &Series| series.quantity == QUANTITIES[0] && present.contains(&QUANTITIES[1]);
        let sure: BTreeSet<_> = series
            .iter()
            .filter(|series| !series.is_guess || is_checked(series))
            .filter_map(|series| series.quantity)
            .map(Some)
            .collect();
        let best = |found: &BTreeSet<_>| QUANTITIES.into_iter().find(|quantity| found.contains(quantity));
        best(&sure).or(best(&present)).ok_or_else(|| {
            self.place.refusal(format!(
                "the file has only {}, and a table needs q, l or m. Fit a model to deaths and exposures, or name a column as in {}",
                listed(present.iter().flatten()),
                series[0].suggestion("q")
            ))
        })
    }

    fn tables<'s, 'a>(&mut self, series: &'s [Series<'a>]) -> Outcome<Vec<Parts<'s, 'a>>> {
        let quantity = self.best_quantity(series)?;
        let is_another_kind = |other: &&Series| {
            other.quantity != quantity && matches!(other.quantity, Some(Quantity::Improvement | Quantity::Lapse))
        };
        if let Some((other, kind)) =
            series.iter().filter(is_another_kind).find_map(|other| Some((other, other.quantity?)))
        {
            let detail = format!(
                "{}: the {kind} in column {} are left out. To read them, set {}.",
                other.origin.place,
                other.described(),
                other.suggestion(kind.name())
            );
            self.warnings.add("columns_left_out", detail);
        }
        choice::tables(series.iter().filter(|series| series.quantity == quantity))
    }

    fn interpret(&mut self, table: &Parts, others: &[Series], title: Option<&str>) -> Outcome<Import> {
        let (first, content) = (table[0], life_table::interpret(table, others, self.sources, self.warnings)?);
        let title =
            title.map(|title| title.split("Last modified").next().unwrap_or(title).trim_end_matches([' ', ',', '\t']));
        let title: String = title.unwrap_or(self.place.file).chars().take(200).collect();
        let period = first.period.filter(|_| table.iter().all(|series| series.period == first.period));
        let labels = [first.sex.map(|sex| sex.to_string()), period.map(|period| period.to_string())];
        let labels = first.name.iter().map(|part| part.replace('"', "")).chain(labels.into_iter().flatten());
        Ok(Import { name: labels.fold(title, |name, label| format!("{name}, {label}")), content })
    }
}
