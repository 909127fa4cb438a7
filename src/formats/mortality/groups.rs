//! Sorts the rows of a panel by what their labels say: a group for each sex, year, quantity and table.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::blocks::Block;
use super::labels::{self, Duration, Label};
use super::panels::Panel;
use super::spans::{self, OLDEST_AGE};
use super::vocabulary::{self, Role, Sex};
use crate::formats::Place;
use crate::formats::input::{Cell, Layout, Row, mapping, number};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Warnings};

/// The most columns that are tried for telling tables apart.
const MOST_KEYS: usize = 12;

/// What a row's labels say.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Said {
    pub sex: Option<Sex>,
    pub period: Option<Span>,
    pub duration: Option<Duration>,
    /// The role and the unit of its figures, where a column names each row's quantity.
    pub measure: Option<(Role, Option<i32>)>,
}

/// Rows that have the same labels.
pub struct Group<'a> {
    pub said: Said,
    /// The labels that name its table, such as `geo DE`.
    pub keys: Vec<Rc<str>>,
    /// Each row with its age, unless ages run across the top.
    pub rows: Vec<(&'a Row, Option<Span>)>,
}

struct Entry<'a> {
    row: &'a Row,
    age: Option<Span>,
    said: Said,
}

/// How a column writes the sexes.
#[derive(Clone, Copy, PartialEq)]
enum Sexes {
    Words,
    /// ISO 5218: 1 is male and 2 female.
    Codes,
    /// Words that are not known, so each names a table.
    Foreign,
}

pub struct Grouper<'a, 'b> {
    pub block: &'b Block<'a>,
    pub panel: &'b Panel,
    pub place: Place<'a>,
    pub layout: Layout,
}

impl<'a> Grouper<'a, '_> {
    /// `most` bounds the number of groups, and `None` says that there would be more.
    pub fn groups(&self, most: usize, warnings: &mut Warnings) -> Outcome<Option<Vec<Group<'a>>>> {
        let rows = self.rows_by_age(warnings);
        let sexes = self.sexes(&rows, warnings);
        let entries = self.entries(&rows, sexes)?;
        let mut ids = numbered(entries.iter().map(|entry| entry.said));
        let mut keys = Vec::new();
        let is_key = |column: usize, role: Role| {
            role == Role::Table || sexes == Sexes::Foreign && self.panel.label(Role::Sex) == Some(column)
        };
        let sure =
            self.panel.labels.iter().filter(|&&(column, role)| is_key(column, role)).map(|label| (label.0, true));
        let spare = self.panel.labels.iter().filter(|label| label.1 == Role::OtherLabel).map(|label| (label.0, false));
        let repeats = |ids: &[usize]| {
            ids.len() - ids.iter().zip(&entries).map(|(id, entry)| (id, entry.age)).collect::<HashSet<_>>().len()
        };
        for (column, is_sure) in sure.chain(spare).take(MOST_KEYS) {
            crate::interrupt::check();
            let before = if is_sure { 1 } else { repeats(&ids) };
            if before == 0 {
                break;
            }
            let cells = carried_down(&entries, column);
            let finer = numbered(ids.iter().zip(&cells).map(|(id, cell)| (id, cell.text())));
            // A column that differs in nearly every row, as a row number does, names no tables.
            let is_few = self.panel.axis.is_none() || 2 * finer.iter().max().map_or(0, |last| last + 1) <= finer.len();
            if is_sure || is_few && repeats(&finer) < before {
                ids = finer;
                keys.push((column, cells));
            }
        }
        let (mut groups, mut open) = (Vec::<Group>::new(), HashMap::<usize, usize>::new());
        for (position, (id, entry)) in ids.into_iter().zip(&entries).enumerate() {
            // Ages that start again, with nothing to say why, begin another table.
            let goes_on = |&&group: &&usize| groups[group].rows.len() < 3 || groups[group].rows[0].1 != entry.age;
            let group = open.get(&id).filter(goes_on).copied().unwrap_or(groups.len());
            if group == most {
                return Ok(None);
            } else if group == groups.len() {
                let key = |(column, cells): &(usize, Vec<&Cell>)| {
                    format!("{} {}", self.block.plan.headings.columns[*column].text, cells[position].quoted())
                        .trim()
                        .into()
                };
                groups.push(Group { said: entry.said, keys: keys.iter().map(key).collect(), rows: Vec::new() });
                open.insert(id, group);
            }
            groups[group].rows.push((entry.row, entry.age));
        }
        groups.iter_mut().for_each(Group::widen_abridged_ages);
        Ok(Some(groups))
    }

    /// The rows that have anything in this panel, without totals and footers.
    fn rows_by_age(&self, warnings: &mut Warnings) -> Vec<&'a Row> {
        let panel = self.panel;
        let index = panel.axis.map(|(column, _)| column).or(panel.label(Role::Year));
        let is_placed = |row: &Row| {
            index.is_none_or(|index| spans::age(row.cell(index)).or_else(|| spans::period(row.cell(index))).is_some())
        };
        let own = |row: &'a Row| row.cells.iter().take(panel.columns.end).skip(panel.columns.start);
        let has_figures = |row: &'a Row| own(row).any(number::looks_numeric);
        let last_placed = self.block.rows.iter().rposition(|row| is_placed(row)).unwrap_or(usize::MAX);
        let (mut rows, mut left_out) = (Vec::new(), Vec::new());
        for (position, &row) in self.block.rows.iter().enumerate() {
            crate::interrupt::check();
            let is_summary =
                |column: Option<usize>| column.is_some_and(|column| vocabulary::is_summary(row.cell(column)));
            let age = row.cell(index.unwrap_or(0));
            let is_footer = position > last_placed && !age.text().starts_with(|c: char| c.is_ascii_digit());
            if is_summary(panel.label(Role::Year))
                || is_summary(panel.label(Role::Notes))
                || !is_placed(row)
                    && (is_footer || is_summary(index) || is_summary(Some(0)) || age.is_blank() && !has_figures(row))
            {
                left_out.extend(has_figures(row).then_some(row.line));
            } else {
                rows.push(row);
            }
        }
        if let Some(&first) = left_out.first() {
            let more = if left_out.len() > 1 { format!(", as are {} more", left_out.len() - 1) } else { String::new() };
            let detail = format!(
                "{}: the row is a total or is not for one age, so it is left out{more}.",
                self.place.line(first)
            );
            warnings.add("rows_left_out", detail);
        }
        rows
    }

    fn sexes(&self, rows: &[&Row], warnings: &mut Warnings) -> Sexes {
        let Some(column) = self.panel.label(Role::Sex) else { return Sexes::Words };
        let cells = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_blank());
        if cells().all(|cell| matches!(spans::whole(&cell.text()), Some(1 | 2))) {
            let detail =
                format!("{}: in column {}, 1 is taken as male and 2 as female.", self.place, mapping::letter(column));
            warnings.add("sex_codes_assumed", detail);
            return Sexes::Codes;
        }
        // One or two unknown words among known ones are slips, to be refused where they stand.
        let unknown = cells().filter(|cell| labels::sex(cell).is_none()).count();
        if unknown > 2 || 2 * unknown >= cells().count() { Sexes::Foreign } else { Sexes::Words }
    }

    fn entries(&self, rows: &[&'a Row], sexes: Sexes) -> Outcome<Vec<Entry<'a>>> {
        let (panel, axis) = (self.panel, self.panel.axis.map(|(column, _)| column));
        let [sex, year, last_year, duration, measure] =
            [Role::Sex, Role::Year, Role::LastYear, Role::Duration, Role::Derived].map(|role| panel.label(role));
        let sex = sex.filter(|_| sexes != Sexes::Foreign);
        let read_sex = |cell: &Cell| match sexes {
            Sexes::Codes => Some(if spans::whole(&cell.text()) == Some(1) { Sex::Male } else { Sex::Female }),
            _ => labels::sex(cell),
        };
        let read_measure = |cell: &Cell| {
            let label = Label::of(cell);
            // L(x) differs from l(x) only in case.
            let role = label.role.filter(|_| label.is_sure() && !["Lx", "L(x)"].contains(&&*cell.text()));
            Some((role.unwrap_or(Role::Derived), label.unit))
        };
        let an_age = format!("a whole age from 0 to {OLDEST_AGE}, or a group of them");
        // Where ages are written 0–1, 1–2, each range stops short of its end.
        let written =
            |position: usize| self.written_age(rows.get(position)?, spans::age(rows.get(position)?.cell(axis?))?);
        let has_exact_ages = written(0)
            .zip(written(1))
            .is_some_and(|(first, second)| first.is_group() && first.last == Some(second.first));
        let (mut entries, mut said) = (Vec::with_capacity(rows.len()), Said::default());
        for &row in rows {
            crate::interrupt::check();
            let place = self.place.line(row.line);
            self.check_alignment(row, place)?;
            // A label that is written once holds for the rows below it.
            said.sex = labelled(row, sex, place, "a sex: write male, female or total", read_sex)?.or(said.sex);
            said.period = labelled(row, year, place, "a year or a period", spans::period)?.or(said.period);
            if let (Some(period), Some(last)) =
                (&mut said.period, labelled(row, last_year, place, "a year", spans::period)?)
            {
                period.last = last.last.max(period.last);
            }
            said.duration =
                labelled(row, duration, place, "a duration", |cell| Label::of(cell).duration)?.or(said.duration);
            said.measure = labelled(row, measure, place, "a quantity", read_measure)?.or(said.measure);
            let age = labelled(row, axis, place, &an_age, |cell| self.written_age(row, spans::age(cell)?))?;
            if let Some(column) = axis.filter(|_| age.is_none()) {
                return Err(place.cell(column).refusal("the age is blank"));
            }
            let shortened = |age: Span| Span {
                last: age.last.map(|last| last - i32::from(has_exact_ages && age.is_group())),
                ..age
            };
            entries.push(Entry { row, age: age.map(shortened), said });
        }
        Ok(entries)
    }

    /// An age with the end that another column gives it. A width below 1, or past the oldest age, marks an open group.
    fn written_age(&self, row: &Row, age: Span) -> Option<Span> {
        let number = |role: Role| self.panel.label(role).map(|column| spans::whole(&row.cell(column).text()));
        let last = match (number(Role::LastAge), number(Role::AgeWidth)) {
            (Some(last), _) => last,
            (_, Some(width)) if age.last == Some(age.first) => {
                width.filter(|width| (1..=50).contains(width)).map(|width| age.first + width - 1)
            }
            _ => age.last,
        };
        Some(Span { last: last.filter(|&last| last <= OLDEST_AGE), ..age })
            .filter(|age| age.first <= age.last_or_first())
    }

    /// Cells that have slipped under another header must not be read as that column's.
    fn check_alignment(&self, row: &Row, place: Place) -> Outcome<()> {
        let plan = &self.block.plan;
        let (columns, line) = (&plan.headings.columns, plan.headings.line());
        let width = plan.headings.rows.first().map_or(self.block.rows[0].cells.len(), |main| main.cells.len());
        let is_named = plan.is_named.contains(&true);
        if self.layout == Layout::Spaced
            && row.cells.len() != if is_named { self.block.rows[0].cells.len() } else { width }
        {
            let header =
                if line == 0 || is_named { "the first row".into() } else { format!("the header on line {line}") };
            return Err(place.refusal(format!(
                "the row has {} cells, but {header} has {width}{}",
                row.cells.len(),
                self.layout.stray_cell_hint()
            )));
        }
        let is_expected = |column: usize| match line == 0 || is_named {
            true => column < width.max(self.block.rows[0].cells.len()) || self.layout == Layout::Workbook,
            false => columns.get(column).is_some_and(|heading| heading.is_headed),
        };
        let first_read = self.panel.values[0].cells[0].0;
        let is_axis = |column: usize| plan.panels.iter().any(|panel| panel.axis.is_some_and(|axis| axis.0 == column));
        let first_headed = columns.iter().position(|heading| heading.is_headed).unwrap_or(first_read);
        let end = if self.panel.columns.end == columns.len() { usize::MAX } else { self.panel.columns.end };
        let own = row.cells.iter().enumerate().take(end).skip(self.panel.columns.start.max(first_headed));
        match own
            .into_iter()
            .find(|&(column, cell)| !is_expected(column) && number::looks_numeric(cell) && !is_axis(column))
        {
            Some((column, cell)) => {
                let hint = Some(self.layout.stray_cell_hint()).filter(|hint| !hint.is_empty());
                let hint = hint.unwrap_or("; head its column, or name those to read in columns");
                Err(place.cell(column).refusal(format!("{} stands under no header{hint}", cell.quoted())))
            }
            None => Ok(()),
        }
    }
}

impl Group<'_> {
    /// Abridged tables often give only the first age of each group: 0, 1, 5, 10 and so on.
    fn widen_abridged_ages(&mut self) {
        if self.rows.iter().map(|row| row.1).take(4).eq([0, 1, 5, 10].map(|age| Some(Span::single(age)))) {
            for position in 0..self.rows.len() {
                let next = self.rows.get(position + 1).and_then(|row| row.1);
                if let Some(age) = self.rows[position].1.as_mut().filter(|age| !age.is_group()) {
                    age.last = next.map(|next| age.first.max(next.first - 1));
                }
            }
        }
    }
}

/// A number from 0 for each distinct item, in the order of their first appearance.
fn numbered<T: Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    items
        .map(|item| {
            let next = numbers.len();
            *numbers.entry(item).or_insert(next)
        })
        .collect()
}

fn carried_down<'a>(entries: &[Entry<'a>], column: usize) -> Vec<&'a Cell> {
    let mut latest = &Cell::Blank;
    let cell = |entry: &Entry<'a>| {
        latest = Some(entry.row.cell(column)).filter(|cell| !cell.is_blank()).unwrap_or(latest);
        latest
    };
    entries.iter().map(cell).collect()
}

/// The label in `column` of a row, or `None` if there is no such column or the cell is blank.
fn labelled<T>(
    row: &Row,
    column: Option<usize>,
    place: Place,
    what: &str,
    read: impl Fn(&Cell) -> Option<T>,
) -> Outcome<Option<T>> {
    let Some((index, cell)) = column.map(|index| (index, row.cell(index))).filter(|(_, cell)| !cell.is_blank()) else {
        return Ok(None);
    };
    let hint = if matches!(cell, Cell::Date(_)) {
        ". A spreadsheet turns 1-4 into a date unless the column is text"
    } else {
        ""
    };
    read(cell).map(Some).ok_or_else(|| place.cell(index).refusal(format!("{} is not {what}{hint}", cell.quoted())))
}
