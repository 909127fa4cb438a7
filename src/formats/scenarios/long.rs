//! A table with a row for each scenario and time, in any order, and a column for each asset.

use std::collections::HashMap;

use super::series::{MOST_SCENARIOS, SCENARIO_WORDS, Series, Subject, Wanted};
use crate::formats::input::{Cell, Notation, Row, mapping, number};
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Warnings};

/// Our names for the column of times, and its usual headers.
pub const CLOCKS: [(&str, &[&str]); 3] = [
    ("month", &["month", "months", "monat", "mois", "projectionmonth"]),
    ("year", &["year", "years", "jahr", "projectionyear"]),
    ("step", &["step", "timestep", "period", "time", "t"]),
];

pub struct Long {
    header: Row,
    scenario_column: usize,
    time_column: usize,
    /// One of our names in [`CLOCKS`].
    clock: &'static str,
    columns: Vec<Column>,
    scenarios: HashMap<String, u32>,
    /// The time as its bits, with its number in the order of first appearance.
    times: HashMap<u64, u32>,
    /// For each row, the numbers of its scenario and its time.
    rows: Vec<(u32, u32)>,
}

struct Column {
    subject: Subject,
    position: usize,
    is_percent: bool,
    figures: Vec<f64>,
}

impl Long {
    /// `None` if `header` does not head such a table.
    pub fn under(header: &Row, wanted: &Wanted) -> Option<Self> {
        let find = |name: &str, is_usual: &dyn Fn(&Cell) -> bool| match wanted.mapped(name) {
            Some(theirs) => mapping::find(theirs, header.cells.iter().enumerate(), header.cells.len()).pop(),
            None => header.cells.iter().position(is_usual),
        };
        let by_words = |name: &str, words: &[&str]| find(name, &|cell| words.contains(&cell.key().as_str()));
        let mut clocks = CLOCKS;
        clocks.sort_by_key(|(name, _)| wanted.mapped(name).is_none());
        let (clock, time_column) = clocks.iter().find_map(|(name, words)| Some((*name, by_words(name, words)?)))?;
        let column = |subject: Subject| {
            let position = find(wanted.name(subject), &|cell| wanted.is_titled(subject, &cell.text()))?;
            Some(Column {
                subject,
                position,
                is_percent: header.cell(position).text().contains('%'),
                figures: Vec::new(),
            })
        };
        Some(Self {
            scenario_column: by_words("scenario", &SCENARIO_WORDS).filter(|_| header.filled().count() > 2)?,
            time_column,
            clock,
            columns: wanted.subjects().filter_map(column).collect(),
            header: header.clone(),
            scenarios: HashMap::new(),
            times: HashMap::new(),
            rows: Vec::new(),
        })
    }

    /// Returns how many figures it now holds more.
    pub fn add(&mut self, row: &Row, notation: &Notation, place: Place) -> Outcome<usize> {
        // A row of units changes no figure, unless it says that some are percentages.
        let is_unit = |cell: &Cell| !cell.text().contains(|c: char| c.is_ascii_digit() || c == '%' || c == '‰');
        if row.cells == self.header.cells || self.rows.is_empty() && row.cells.iter().all(is_unit) {
            return Ok(0);
        }
        if row.cells.len() > self.header.cells.len() {
            let (cells, width) = (row.cells.len(), self.header.cells.len());
            return Err(place.refusal(format!("the row has {cells} cells, but the header has {width}")));
        }
        let read = |column: usize| notation.read(row.cell(column), place.cell(column));
        let missing = |column: usize| place.cell(column).refusal("the figure is missing");
        let time = read(self.time_column)?.ok_or_else(|| missing(self.time_column))? + 0.0;
        for Column { position, is_percent, figures, .. } in &mut self.columns {
            // There is no return for today.
            let figure = read(*position)?.or((time == 0.0).then_some(0.0)).ok_or_else(|| missing(*position))?;
            let is_scaled = *is_percent && !row.cell(*position).has_percent_sign();
            figures.push(if is_scaled { number::shifted(figure, -2) } else { figure });
        }
        let (label, next) = (row.cell(self.scenario_column).text(), self.scenarios.len() as u32);
        let scenario = match self.scenarios.get(&*label) {
            Some(&known) => known,
            None if label.len() > 100 || next as usize == MOST_SCENARIOS => {
                let cause = format!("there may be {MOST_SCENARIOS} scenarios, with names of up to 100 characters");
                return Err(place.cell(self.scenario_column).refusal(cause));
            }
            None => *self.scenarios.entry(label.into_owned()).or_insert(next),
        };
        let next = self.times.len() as u32;
        if next > 50_000 {
            return Err(place.cell(self.time_column).refusal("there are more than 50000 different times"));
        }
        self.rows.push((scenario, *self.times.entry(time.to_bits()).or_insert(next)));
        Ok(self.columns.len().max(2))
    }

    pub fn finish(mut self, wanted: &Wanted, place: Place, warnings: &mut Warnings) -> Outcome<Vec<Series>> {
        if self.columns.is_empty() || self.rows.is_empty() {
            let cause = format!(
                "found no figures under a column for any of {}. The header has {}; name the columns in scenario_columns",
                listed(wanted.subjects().map(|subject| wanted.name(subject))),
                mapping::headers(&self.header)
            );
            return Err(place.refusal(cause));
        }
        self.warn_of_unused_columns(place, warnings);
        let mut times: Vec<(f64, u32)> = self.times.iter().map(|(&bits, &id)| (f64::from_bits(bits), id)).collect();
        times.sort_by(|one, other| one.0.total_cmp(&other.0));
        let mut labels: Vec<(&String, u32)> = self.scenarios.iter().map(|(label, &id)| (label, id)).collect();
        // Numbers come out in their own order, so the order of the rows changes nothing.
        labels.sort_by_key(|(label, _)| (label.len(), *label));
        let steps_per_year = self.steps_per_year(&times, wanted, place.cell(self.time_column))?;
        let order = self.order(&labels, &times, place)?;
        // Each column is copied in that order, which needs the room.
        self.rows = Vec::new();
        let series = |column: Column| {
            let mut series = Series {
                subject: column.subject,
                origin: place.cell(column.position).to_string(),
                title: self.header.cell(column.position).text().into_owned(),
                figures: order.iter().map(|&row| column.figures[row as usize]).collect(),
                step_count: times.len(),
                today: None,
                steps_per_year,
                labels: labels.iter().map(|(label, _)| (*label).clone()).collect(),
            };
            if times[0].0 == 0.0 { series.split_off_today() } else { Ok(()) }.map(|()| series)
        };
        self.columns.into_iter().map(series).collect()
    }

    fn warn_of_unused_columns(&self, place: Place, warnings: &mut Warnings) {
        let is_used = |position: usize| {
            [self.scenario_column, self.time_column].contains(&position)
                || self.columns.iter().any(|column| column.position == position)
        };
        let unused = listed(self.header.filled().filter(|(at, _)| !is_used(*at)).map(|(_, cell)| cell.quoted()));
        if !unused.is_empty() {
            warnings.add("columns_left_out", format!("{place}: these columns are no asset of the market: {unused}."));
        }
    }

    /// For each scenario and then each time, the row that has it.
    fn order(&self, labels: &[(&String, u32)], times: &[(f64, u32)], place: Place) -> Outcome<Vec<u32>> {
        fn ranks<T>(sorted: &[(T, u32)]) -> Vec<usize> {
            let mut ranks = vec![0; sorted.len()];
            sorted.iter().enumerate().for_each(|(rank, (_, id))| ranks[*id as usize] = rank);
            ranks
        }
        let (scenario_ranks, time_ranks) = (ranks(labels), ranks(times));
        let slot = |row: u32| {
            let (scenario, time) = self.rows[row as usize];
            scenario_ranks[scenario as usize] * times.len() + time_ranks[time as usize]
        };
        let mut order: Vec<u32> = (0..self.rows.len() as u32).collect();
        order.sort_unstable_by_key(|&row| slot(row));
        let found = |wanted: usize| order.get(wanted).map(|&row| slot(row));
        let count = order.len().max(labels.len() * times.len());
        let Some(wanted) = (0..count).find(|&wanted| found(wanted) != Some(wanted)) else { return Ok(order) };
        let (slot, fault) =
            found(wanted).filter(|&slot| slot < wanted).map_or((wanted, "no row"), |slot| (slot, "two rows"));
        let (label, time) = (labels[slot / times.len()].0, times[slot % times.len()].0);
        Err(place.refusal(format!("scenario {label:?} has {fault} for {} {time}", self.clock)))
    }

    /// `None` if the times only count the steps.
    fn steps_per_year(&self, times: &[(f64, u32)], wanted: &Wanted, place: Place) -> Outcome<Option<u32>> {
        let later = &times[usize::from(times[0].0 == 0.0)..];
        let Some(&(last, _)) = later.last() else { return Ok(None) };
        let step = last / later.len() as f64;
        let is_uneven = |(&(time, _), count): (&(f64, u32), u32)| (time / step - f64::from(count)).abs() > 0.07;
        if step <= 0.0 || later.iter().zip(1..).any(is_uneven) {
            let found = listed(times.iter().map(|(time, _)| time));
            return Err(place.refusal(format!("the times must count from today in equal steps, but are {found}")));
        }
        let header = self.header.cell(self.time_column);
        let yearly = match self.clock {
            "month" => 12.0 / step,
            "year" => 1.0 / step,
            _ if step < 0.9 => 1.0 / step,
            _ if wanted.steps_per_year.is_some() || step == 1.0 && !["time", "t"].contains(&header.key().as_str()) => {
                return Ok(None);
            }
            _ => {
                let cause = format!("{} could count months or years; set the market's steps_per_year", header.quoted());
                return Err(place.refusal_at("assumptions/market/steps_per_year", cause));
            }
        };
        if (yearly / yearly.round() - 1.0).abs() > 0.01 || yearly > 366.5 {
            return Err(place.refusal(format!("a year has {yearly:.3} steps, but must have a whole number up to 366")));
        }
        Ok(Some(yearly.round() as u32))
    }
}
