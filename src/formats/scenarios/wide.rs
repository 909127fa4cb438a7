//! A file or a sheet for one asset, with a row for each scenario and a column for each time.

use super::series::{MOST_SCENARIOS, SCENARIO_WORDS, Series, Subject, Wanted};
use super::times::{self, Steps, even_steps};
use crate::formats::input::{Cell, Notation, Row, number};
use crate::formats::{Place, listed};
use crate::notice::Outcome;

pub struct Wide {
    /// The line of the first scenario.
    pub first_line: usize,
    header: Option<Row>,
    /// Whether the first column names the scenarios.
    is_labelled: bool,
    width: usize,
    labels: Vec<String>,
    figures: Vec<f64>,
}

impl Wide {
    /// Finds the table in a sheet's first rows.
    pub fn among(rows: &[Row], notation: &Notation, place: Place) -> Outcome<Self> {
        let is_figures = |row: &Row| {
            row.cells.iter().skip(1).filter(|cell| number::looks_numeric(cell)).count() * 2 >= row.cells.len()
        };
        let is_times = |row: &Row| {
            even_steps(&row.cells[1..], notation).filter(|_| row.cells.len() > 3).is_some_and(|(first, step)| {
                [0.0, 1.0, 2.0].iter().any(|count| (first / step - count).abs() < 0.07) || step == 1.0 && first > 1900.0
            })
        };
        let heads_labels = |at: usize| {
            let corner = rows[at].cell(0);
            SCENARIO_WORDS.contains(&corner.key().as_str())
                || corner.is_blank() && rows.get(at + 1).is_some_and(|next| !next.cell(0).is_blank())
        };
        let start =
            rows.iter().position(is_figures).map(|at| at + usize::from(is_times(&rows[at]) || heads_labels(at)));
        let Some(start) = start.filter(|&start| start < rows.len()) else {
            let cause = "found no scenarios. Give a table with the columns scenario, month and one for each asset, or a \
                         row of figures for each scenario";
            return Err(place.refusal(cause));
        };
        let (first, data) = (&rows[start], &rows[start..]);
        let header = start.checked_sub(1).map(|above| &rows[above]).filter(|row| row.cells.len() == first.cells.len());
        let corner = header.map(|header| header.cell(0).key());
        let is_times_down =
            |key: &String| ["month", "year", "time", "t", "step", "period", "date"].contains(&key.as_str());
        if corner.as_ref().is_some_and(is_times_down) {
            let cause = "the rows seem to be times. Give a row for each scenario, or add a column headed scenario";
            return Err(place.line(first.line - 1).refusal(cause));
        }
        let firsts: Vec<Cell> = data.iter().filter(|row| is_figures(row)).map(|row| row.cell(0).clone()).collect();
        let counts = even_steps(&firsts, notation)
            .is_some_and(|(first, step)| step == 1.0 && (first <= 1.0 || firsts.len() > 4));
        let is_named = corner.is_some_and(|key| key.is_empty() || SCENARIO_WORDS.contains(&key.as_str()));
        Ok(Self {
            first_line: first.line,
            header: header.cloned(),
            is_labelled: counts || is_named || !number::looks_numeric(first.cell(0)),
            width: first.cells.len(),
            labels: Vec::new(),
            figures: Vec::new(),
        })
    }

    /// Returns how many figures it now holds more.
    pub fn add(&mut self, row: &Row, notation: &Notation, place: Place) -> Outcome<usize> {
        if row.cells.len() != self.width {
            let (cells, width) = (row.cells.len(), self.width);
            return Err(place.refusal(format!("the row has {cells} cells, but the first scenario has {width}")));
        }
        if self.figures.len() / (self.width - usize::from(self.is_labelled)) == MOST_SCENARIOS {
            return Err(place.refusal(format!("there are more than {MOST_SCENARIOS} scenarios")));
        }
        if self.is_labelled {
            let has_digit = |label: &str| label.contains(|c: char| c.is_ascii_digit());
            let label: String = row.cell(0).text().chars().take(100).collect();
            if self.labels.first().is_some_and(|first| has_digit(first) && !has_digit(&label)) {
                return Err(place.refusal(format!("{label:?} does not number a scenario; take out means and totals")));
            }
            self.labels.push(label);
        }
        for (column, cell) in row.cells.iter().enumerate().skip(self.is_labelled.into()) {
            let place = place.cell(column);
            self.figures.push(notation.read(cell, place)?.ok_or_else(|| place.refusal("the figure is missing"))?);
        }
        Ok(self.width)
    }

    /// `is_alone` if the request has no other table of scenarios that this could be taken for.
    pub fn finish(self, wanted: &Wanted, notation: &Notation, place: Place, is_alone: bool) -> Outcome<Series> {
        let (subject, title) = subject_of(wanted, place, is_alone)?;
        let times = self.header.as_ref().map_or(&[][..], |header| &header.cells[self.is_labelled.into()..]);
        let steps = times::steps(times, notation, place)?;
        if matches!(steps, Steps::Unclear) && wanted.steps_per_year.is_none() {
            let cause = format!(
                "the times {} need not be months; set the market's steps_per_year",
                listed(times.iter().map(Cell::text))
            );
            return Err(place.refusal_at("assumptions/market/steps_per_year", cause));
        }
        let mut sorted: Vec<&String> = self.labels.iter().collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            let cause = format!(
                "scenario {:?} has several rows. If they are its times, head that column month, or name it in scenario_columns",
                pair[0]
            );
            return Err(place.refusal(cause));
        }
        let mut series = Series {
            subject,
            origin: place.to_string(),
            title: title.into(),
            figures: self.figures,
            step_count: self.width - usize::from(self.is_labelled),
            today: None,
            steps_per_year: if let Steps::InAYear(count) = steps { Some(count) } else { None },
            labels: self.labels,
        };
        // A table that a program numbered from 0 need not start today, so the figures must show that too.
        let digits = times.first().map(|cell| cell.text().replace(|c: char| !c.is_ascii_digit(), ""));
        let starts_at = |digit: &str| {
            digits.as_ref().is_some_and(|digits| !digits.is_empty() && digits.trim_start_matches('0') == digit)
        };
        let first = series.figures[0];
        let is_usual_start = match subject {
            Subject::Asset(asset) => [0.0, 1.0, 100.0, wanted.assets[asset].spot].contains(&first),
            Subject::Discounts => first == 1.0,
        };
        let is_level = series.at(0).all(|figure| figure == first);
        if is_level && (starts_at("") || is_usual_start && !starts_at("1")) {
            series.split_off_today()?;
        }
        Ok(series)
    }
}

/// What a sheet or a file is of, and the name that shows it.
fn subject_of<'a>(wanted: &Wanted, place: Place<'a>, is_alone: bool) -> Outcome<(Subject, &'a str)> {
    let file = place.file.rsplit(['/', '\\']).next().unwrap_or(place.file);
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let is_of = |subject: Subject, title: &str| match wanted.mapped(wanted.name(subject)) {
        Some(theirs) => [title, if title == stem { file } else { title }].contains(&theirs),
        None => wanted.is_titled(subject, title),
    };
    let mut titles = place.sheet.into_iter().chain([stem]);
    let found = titles.find_map(|title| Some((wanted.subjects().find(|&subject| is_of(subject, title))?, title)));
    found.or((is_alone && wanted.assets.len() == 1).then_some((Subject::Asset(0), stem))).ok_or_else(|| {
        let names = listed(wanted.subjects().map(|subject| wanted.name(subject)));
        let cause = format!(
            "it is not clear what these scenarios are of. Name the file or the sheet after one of {names}, or set \
             scenario_columns={{\"{}\": {:?}}}",
            wanted.assets[0].name,
            place.sheet.unwrap_or(file)
        );
        place.refusal_at("scenario_columns", cause)
    })
}
