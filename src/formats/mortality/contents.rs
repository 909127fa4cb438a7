//! Reads the series of any file by age: long tables, grids, and tables that stand above or beside each other.

use std::rc::Rc;

use super::blocks::{self, Block};
use super::groups::{Group, Grouper};
use super::labels::{Label, RowAge};
use super::naming::Naming;
use super::panels::{Panel, Values};
use super::runs::{self, Profile};
use super::series::{Origin, Point, Series};
use super::title::Title;
use super::vocabulary::{Quantity, Role};
use crate::formats::input::{DecimalMark, Notation, Row, Sheet, mapping, number};
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Refusal, Warnings};

/// Limits for all the files of a request. Blank cells count too, so a sparse grid cannot swell.
const MOST_SERIES: usize = 50_000;
const MOST_POINTS: usize = 2_000_000;

pub struct Contents<'a> {
    /// Not empty.
    pub series: Vec<Series<'a>>,
    /// The first line of text above the first table.
    pub title: Option<String>,
}

/// Reads the files of one request.
pub struct Reader<'n> {
    naming: Naming<'n>,
    decimal_mark: Option<DecimalMark>,
    series_left: usize,
    points_left: usize,
}

impl<'n> Reader<'n> {
    pub fn new(naming: Naming<'n>, decimal_mark: Option<DecimalMark>) -> Self {
        Self { naming, decimal_mark, series_left: MOST_SERIES, points_left: MOST_POINTS }
    }

    /// The contents of each file, given by its name and its sheets.
    pub fn read<'a>(mut self, files: &[(&'a str, &'a [Sheet])], warnings: &mut Warnings) -> Outcome<Vec<Contents<'a>>> {
        let contents: Vec<Option<Contents>> =
            files.iter().map(|(file, sheets)| self.read_file(file, sheets, warnings)).collect::<Outcome<_>>()?;
        let describe = || files.iter().map(|(file, sheets)| found(file, sheets)).collect::<Vec<_>>().join(" ");
        let with_tables = contents
            .into_iter()
            .zip(files)
            .map(|(contents, (file, sheets))| contents.ok_or_else(|| no_table(file, sheets)));
        let contents = with_tables.collect::<Outcome<Vec<_>>>();
        if files.iter().any(|(_, sheets)| sheets.iter().any(|sheet| longest_run(sheet).is_some()))
            && (contents.is_ok() || files.len() == 1)
        {
            self.naming.check_all_found(describe)?;
        }
        contents
    }

    fn read_file<'a>(
        &mut self,
        file: &'a str,
        sheets: &'a [Sheet],
        warnings: &mut Warnings,
    ) -> Outcome<Option<Contents<'a>>> {
        // Figures that no heading explains count only if the file has nothing better.
        let (mut sure, mut tentative, mut fault) =
            (Contents { series: Vec::new(), title: None }, Contents { series: Vec::new(), title: None }, None);
        for sheet in sheets {
            let place = sheet.place(file);
            let blocks = blocks::find(sheet, &self.naming, place)?;
            let mut notation = Notation::new(self.decimal_mark, sheet.layout);
            for Block { plan, rows, .. } in &blocks {
                let mut is_read = vec![false; plan.headings.columns.len()];
                plan.panels
                    .iter()
                    .flat_map(|panel| &panel.values)
                    .flat_map(|values| &values.cells)
                    .for_each(|cell| is_read[cell.0] = true);
                let cells = rows.iter().flat_map(|row| row.cells.iter().zip(&is_read));
                cells.filter(|(_, is_read)| **is_read).for_each(|(cell, _)| notation.observe(cell));
            }
            for (block, panel) in
                blocks.iter().flat_map(|block| block.plan.panels.iter().map(move |panel| (block, panel)))
            {
                let is_tentative = panel.is_tentative && block.title.quantity.is_none();
                let contents = if is_tentative { &mut tentative } else { &mut sure };
                match self.series(&Grouper { block, panel, place, layout: sheet.layout }, notation) {
                    Ok(series) => contents.series.extend(series),
                    Err(refusal) if panel.is_tentative && self.series_left > 0 => fault = fault.or(Some(refusal)),
                    Err(refusal) => return Err(refusal),
                }
                let (top, first) = (&sheet.rows[0], &blocks[0]);
                if contents.title.is_none()
                    && top.line < first.rows[0].line
                    && !first.plan.headings.rows.iter().any(|row| row.line == top.line)
                {
                    contents.title = Some(top.joined());
                }
            }
        }
        if sure.series.is_empty() {
            return fault.map_or(Ok(Some(tentative).filter(|contents| !contents.series.is_empty())), Err);
        }
        if let Some(series) = tentative.series.iter().find(|series| series.points.len() > 4) {
            let place = series.place_of(&series.points[0]);
            warnings.add(
                "columns_left_out",
                format!("{place}: no heading says what these figures are, so they are left out."),
            );
        }
        Ok(Some(sure))
    }

    fn series<'a>(&mut self, grouper: &Grouper<'a, '_>, notation: Notation) -> Outcome<Vec<Series<'a>>> {
        let Grouper { block, panel, place, .. } = *grouper;
        let width: usize = panel.values.iter().map(|values| values.cells.len()).sum();
        let mut warnings = Warnings::default();
        let groups = match self.points_left.checked_sub(width * block.rows.len()) {
            Some(left) => {
                self.points_left = left;
                grouper.groups(self.series_left / panel.values.len(), &mut warnings)?
            }
            None => None,
        };
        let Some(groups) = groups else {
            self.series_left = 0;
            return Err(place.refusal(format!(
                "the upload has more than {MOST_SERIES} series by age, or {MOST_POINTS} figures and blanks in them; send only the rows that are needed, or set sheet"
            )));
        };
        self.series_left -= groups.len() * panel.values.len();
        let origin = Rc::new(origin(block, panel, place, notation, warnings));
        let mut all = Vec::new();
        for values in &panel.values {
            let heading = &block.plan.headings.columns[values.cells[0].0];
            let (name, text): (Rc<str>, Rc<str>) = (heading.name.as_str().into(), heading.text.as_str().into());
            for group in &groups {
                crate::interrupt::check();
                let Some(label) = label(values, group) else { continue };
                let (quantity, exponent) = quantity(label, block.title, origin.axis, panel.has_assumed_ages);
                let point = |&(row, age): &(&'a Row, Option<_>), &(column, own): &(usize, Option<_>)| {
                    Some(Point { age: own.or(age)?, row, column: column as u32 })
                };
                all.push(Series {
                    quantity,
                    exponent,
                    is_guess: label.is_guess || panel.is_tentative && !heading.name.is_empty(),
                    is_named: block.plan.is_named[values.cells[0].0],
                    sex: label.sex.or(group.said.sex).or(block.title.sex),
                    period: label.period.or(group.said.period).or(block.title.period),
                    duration: label.duration.or(group.said.duration),
                    row_age: match origin.axis {
                        Role::IssueAge => Some(RowAge::AtSelection),
                        Role::AttainedAge => Some(RowAge::Attained),
                        _ => label.row_age,
                    },
                    name: group
                        .keys
                        .iter()
                        .cloned()
                        .chain(Some(name.clone()).filter(|name| !name.is_empty()))
                        .collect(),
                    heading: text.clone(),
                    origin: origin.clone(),
                    points: group
                        .rows
                        .iter()
                        .flat_map(|row| values.cells.iter().filter_map(move |cell| point(row, cell)))
                        .collect(),
                });
            }
        }
        Ok(all)
    }
}

/// A column's label, with the quantity that its rows name. `None` for rows that no reader needs.
fn label(values: &Values, group: &Group) -> Option<Label> {
    match group.said.measure.filter(|_| values.label.quantity().is_none()) {
        Some((role @ Role::Values(_), unit)) => {
            Some(Label { role: Some(role), unit: unit.or(values.label.unit), ..values.label })
        }
        Some(_) => None,
        None => Some(values.label),
    }
}

/// A series' quantity and power of ten, from its heading or else the title.
fn quantity(label: Label, title: Title, axis: Role, has_assumed_ages: bool) -> (Option<Quantity>, i32) {
    let titled = title.quantity.map(|(quantity, _)| quantity);
    let titled = titled.filter(|&quantity| quantity != Quantity::Lapse || axis == Role::Duration || has_assumed_ages);
    // Under a title of improvements or lapses, "Rate" is not a death rate.
    let is_plain_rate = label.quantity() == Some(Quantity::Rate) && !label.is_symbol;
    let quantity = match titled {
        Some(Quantity::Improvement | Quantity::Lapse) if is_plain_rate => titled,
        _ => label.quantity().or(titled),
    };
    let exponent = match (quantity, label.unit) {
        (Some(Quantity::Survivors), _) => 0,
        (Some(quantity), Some(unit)) if quantity.is_count() => unit.max(0),
        (Some(_), Some(unit)) => -unit.abs(),
        (None, unit) => unit.unwrap_or(0),
        (Some(quantity), None) => match title.quantity {
            Some((titled, exponent)) if titled == quantity && label.quantity().is_none() => exponent,
            _ => title
                .unit
                .filter(|&unit| {
                    if quantity.is_count() { title.quantity == Some((quantity, unit)) && unit > 0 } else { unit < 0 }
                })
                .unwrap_or(0),
        },
    };
    (quantity, exponent)
}

fn origin<'a>(
    block: &Block,
    panel: &Panel,
    place: Place<'a>,
    notation: Notation,
    mut warnings: Warnings,
) -> Origin<'a> {
    let described =
        |column: usize| format!("{} {:?}", mapping::letter(column), block.plan.headings.columns[column].text);
    if !panel.left_out.is_empty() && !block.plan.is_named.contains(&true) {
        let headings = listed(panel.left_out.iter().map(|&column| described(column)));
        let detail = format!(
            "{}: these columns are not known, and are left out: {headings}. To read one, name it in columns.",
            place.file
        );
        warnings.add("columns_left_out", detail);
    }
    if let Some((column, _)) = panel.axis.filter(|_| panel.has_assumed_ages) {
        let example = mapping::suggestion([("age", mapping::letter(column))]);
        warnings.add(
            "ages_assumed",
            format!(
                "{place}: column {} counts up, so it is taken as the age. To settle it, set {example}.",
                described(column)
            ),
        );
    }
    let axis = panel.axis.map(|(column, role)| match role {
        Role::IssueAge => ("issue_age", column),
        Role::AttainedAge => ("attained_age", column),
        Role::Duration => ("duration", column),
        _ => ("age", column),
    });
    let labels = [("year", Role::Year), ("sex", Role::Sex), ("duration", Role::Duration), ("table", Role::Table)];
    let labels = labels.into_iter().filter_map(|(name, role)| Some((name, panel.label(role)?)));
    Origin {
        place,
        notation,
        caption: block.caption.clone(),
        axis: panel.axis.map_or(Role::Age, |(_, role)| role),
        labels: axis.into_iter().chain(labels).collect(),
        warnings: warnings.into_vec(),
    }
}

/// The row above a sheet's longest run of figures, and the start of that run.
fn longest_run(sheet: &Sheet) -> Option<(Option<&Row>, Vec<&Row>)> {
    let rows: Vec<&Row> = sheet.rows.iter().take(300).collect();
    let run = runs::find(&rows, sheet.layout).into_iter().min_by_key(|run| std::cmp::Reverse(run.len()))?;
    let header = rows[..run.start].iter().rev().take(5).min_by_key(|row| std::cmp::Reverse(row.filled().count()));
    Some((header.copied(), rows[run].to_vec()))
}

/// Sentences on the headers that a file has.
fn found(file: &str, sheets: &[Sheet]) -> String {
    let sentence = |sheet: &Sheet| {
        let (header, rows) = longest_run(sheet)?;
        let place = sheet.place(file).line(header.unwrap_or(rows[0]).line);
        Some(format!("{place} has {}.", mapping::headers(header.unwrap_or(rows[0]))))
    };
    sheets.iter().take(50).filter_map(sentence).take(5).collect::<Vec<_>>().join(" ")
}

fn no_table(file: &str, sheets: &[Sheet]) -> Refusal {
    let place = Place::of(file);
    let Some((_, rows)) = sheets.iter().take(50).find_map(longest_run) else {
        let is_header =
            |row: &&Row| row.cells.len() > 1 && row.filled().take(50).any(|(_, cell)| Label::of(cell).names_axis());
        let header =
            sheets.iter().take(50).find_map(|sheet| Some((sheet, sheet.rows.iter().rev().take(20).find(is_header)?)));
        return match (header, sheets.first()) {
            (Some((sheet, row)), _) => {
                sheet.place(file).line(row.line).refusal("the header has no rows of figures under it")
            }
            (_, Some(sheet)) => sheet.place(file).line(sheet.rows[0].line).refusal(format!(
                "found no table by age, since no row has two figures. This one has {}",
                mapping::headers(&sheet.rows[0])
            )),
            _ => place.refusal("the file is empty"),
        };
    };
    let profiles = Profile::of_columns(&rows);
    let age =
        profiles.iter().position(Profile::counts_up).or(profiles.iter().position(Profile::holds_ages)).unwrap_or(0);
    let is_rate = |&column: &usize| {
        !profiles[column].holds_ages() && profiles[column].periods == 0 && number::looks_numeric(rows[0].cell(column))
    };
    let rate = (0..profiles.len()).filter(|&column| column != age).find(is_rate).unwrap_or(age + 1);
    let example = mapping::suggestion([("age", mapping::letter(age)), ("q", mapping::letter(rate))]);
    place.refusal(format!(
        "found no table by age. {} Say which columns to read, as in {example}; the other quantities are l, m, deaths and exposure",
        found(file, sheets)
    ))
}
