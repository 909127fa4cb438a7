//! Tells the two kinds of table apart, and hands each its rows.

use super::long::Long;
use super::series::{MOST_FIGURES, Series, Subject, Wanted};
use super::wide::Wide;
use crate::formats::Place;
use crate::formats::input::{Layout, Notation, Row, Visitor, number};
use crate::notice::{Outcome, Warnings};

/// About this many of a sheet's first cells settle its kind and its decimal mark.
const SAMPLE_CELLS: usize = 50_000;

enum Table {
    Long(Box<Long>),
    Wide(Wide),
}

pub struct Reader<'a> {
    wanted: &'a Wanted<'a>,
    warnings: &'a mut Warnings,
    pub file: String,
    sheet: Option<String>,
    notation: Notation,
    sample: Vec<Row>,
    sample_cells: usize,
    table: Option<Table>,
    figure_count: usize,
    pub series: Vec<Series>,
}

impl<'a> Reader<'a> {
    pub fn new(wanted: &'a Wanted<'a>, warnings: &'a mut Warnings) -> Self {
        Self {
            wanted,
            warnings,
            file: String::new(),
            sheet: None,
            notation: Notation::default(),
            sample: Vec::new(),
            sample_cells: 0,
            table: None,
            figure_count: 0,
            series: Vec::new(),
        }
    }

    fn place(&self) -> Place<'_> {
        Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }
    }

    fn start_table(&mut self) -> Outcome<()> {
        let sample = std::mem::take(&mut self.sample);
        let is_figures = |row: &&Row| row.cells.iter().skip(1).any(number::looks_numeric);
        sample.iter().filter(is_figures).flat_map(|row| &row.cells).for_each(|cell| self.notation.observe(cell));
        let mut titles = sample.iter().take(100).filter(|row| !is_figures(row));
        let (table, first_line) = match titles.find_map(|row| Some((Long::under(row, self.wanted)?, row.line))) {
            Some((long, line)) => (Table::Long(long.into()), line + 1),
            None => {
                let wide = Wide::among(&sample, &self.notation, self.place())?;
                let first_line = wide.first_line;
                (Table::Wide(wide), first_line)
            }
        };
        self.table = Some(table);
        sample.into_iter().filter(|row| row.line >= first_line).try_for_each(|row| self.row(row))
    }

    pub fn end_sheet(&mut self) -> Outcome<()> {
        let has_figures = self.sample.iter().any(|row| row.cells.iter().skip(1).any(number::looks_numeric));
        if self.sheet.is_some() && !has_figures && !std::mem::take(&mut self.sample).is_empty() {
            self.warnings.add("sheet_left_out", format!("{} has no scenarios, so it is left out.", self.place()));
        }
        if !self.sample.is_empty() {
            self.start_table()?;
        }
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) };
        match self.table.take() {
            None => {}
            Some(Table::Long(long)) => self.series.extend(long.finish(self.wanted, place, self.warnings)?),
            Some(Table::Wide(wide)) => {
                let is_alone = self.series.iter().all(|series| series.subject == Subject::Discounts);
                self.series.push(wide.finish(self.wanted, &self.notation, place, is_alone)?);
            }
        }
        Ok(())
    }
}

impl Visitor for Reader<'_> {
    fn sheet(&mut self, name: Option<&str>, layout: Layout) -> Outcome<()> {
        self.end_sheet()?;
        (self.sheet, self.sample_cells) = (name.map(String::from), 0);
        self.notation = Notation::new(self.wanted.decimal_mark, layout);
        Ok(())
    }

    fn takes_hidden(&mut self, name: &str) -> bool {
        let place = Place { sheet: Some(name), ..Place::of(&self.file) };
        self.warnings.add("sheet_left_out", format!("{place} is hidden, so it is left out."));
        false
    }

    fn row(&mut self, row: Row) -> Outcome<()> {
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }.line(row.line);
        let is_words = |text: &str| text.contains(char::is_alphabetic) || !text.contains(|c: char| c.is_ascii_digit());
        let is_note = row.is_comment() || row.cells.len() == 1 && is_words(&row.cell(0).text());
        self.figure_count += match &mut self.table {
            Some(_) if is_note => 0,
            Some(Table::Long(long)) => long.add(&row, &self.notation, place)?,
            Some(Table::Wide(wide)) => wide.add(&row, &self.notation, place)?,
            None => {
                self.sample_cells += row.size() / 32;
                self.sample.push(row);
                return if self.sample_cells > SAMPLE_CELLS && self.sample.len() > 8 {
                    self.start_table()
                } else {
                    Ok(())
                };
            }
        };
        if self.figure_count > MOST_FIGURES {
            return Err(place.refusal(format!("the scenarios have more than {MOST_FIGURES} figures in all")));
        }
        Ok(())
    }
}
