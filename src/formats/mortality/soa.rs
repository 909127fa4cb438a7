//! What a file of the Society of Actuaries means, whether it came as XTbML or as CSV.

use std::collections::BTreeMap;

use super::Choices;
use super::life_table::{Import, Imported, from_survivors, probabilities, unbroken};
use crate::formats::{Place, listed};
use crate::mortality::table::Select;
use crate::mortality::{Fractional, Scale, Table};
use crate::notice::{Outcome, Warnings};

/// The library also holds lapse, disability and selection tables in the same layout.
const MORTALITY_TYPES: [&str; 6] = ["mortality", "cso", "cet", "life table", "group life", "population"];

#[derive(Default)]
pub struct Publication<'a> {
    pub name: String,
    pub content_type: String,
    pub grids: Vec<Grid<'a>>,
}

/// One table of a publication.
#[derive(Default)]
pub struct Grid<'a> {
    pub description: String,
    pub scaling_factor: f64,
    /// Of the rows, and of the columns if there are several.
    pub axis_names: Vec<String>,
    /// The last row, as the table declares it.
    pub declared_last: Option<i32>,
    pub rows: BTreeMap<i32, BTreeMap<i32, (Option<f64>, Place<'a>)>>,
}

#[derive(PartialEq)]
enum Shape {
    ByAge,
    ByDuration,
    ByYear,
    Other,
}

impl<'a> Grid<'a> {
    pub fn insert(&mut self, row: i32, column: i32, value: Option<f64>, place: Place<'a>) -> Outcome<()> {
        match self.rows.entry(row).or_default().insert(column, (value, place)) {
            Some((_, earlier)) => Err(place.refusal(format!("row {row} already has this value, at {earlier}"))),
            None => Ok(()),
        }
    }

    fn shape(&self) -> Shape {
        let axis_is =
            |axis: usize, word: &str| self.axis_names.get(axis).is_some_and(|name| name.to_lowercase().contains(word));
        match axis_is(0, "age") && self.rows.keys().all(|age| (0..=130).contains(age)) {
            true if self.rows.values().all(|row| row.len() == 1)
                && (self.axis_names.len() == 1 || !self.description.to_lowercase().contains("select age")) =>
            {
                Shape::ByAge
            }
            // The library misspells it in the 2008 VBT.
            true if axis_is(1, "duration") || axis_is(1, "duation") => Shape::ByDuration,
            true if axis_is(1, "year") => Shape::ByYear,
            _ => Shape::Other,
        }
    }

    /// The values by age in `column`, or in the only column.
    fn column(
        &self,
        column: Option<i32>,
        table: Place<'a>,
        warnings: &mut Warnings,
    ) -> Outcome<(u32, Vec<(f64, Place<'a>)>)> {
        let cell = |(&age, row): (&i32, &BTreeMap<i32, (Option<f64>, Place<'a>)>)| {
            let (value, place) =
                column.map_or(row.values().next(), |column| row.get(&column)).copied().unwrap_or((None, table));
            (age, value, place)
        };
        unbroken(self.rows.iter().map(cell), table, warnings)
    }

    fn column_range(&self) -> std::ops::RangeInclusive<i32> {
        let columns = || self.rows.values().flat_map(BTreeMap::keys).copied();
        columns().min().unwrap_or(0)..=columns().max().unwrap_or(0)
    }

    fn select(&self, table: Place) -> Outcome<Select> {
        let durations = self.column_range();
        if *durations.start() > 1 || *durations.end() > 150 {
            return Err(table.refusal(format!(
                "the select durations run from {} to {}, but must start at 0 or 1",
                durations.start(),
                durations.end()
            )));
        }
        let first_age = self.rows.keys().next().copied().unwrap_or(0);
        let mut q = Vec::new();
        for ((&age, row), expected) in self.rows.iter().zip(first_age..) {
            if age != expected {
                return Err(table.refusal(format!(
                    "the select ages go from {} to {age}, but a table needs every age",
                    expected - 1
                )));
            }
            let cell = |duration: i32| {
                row.get(&duration)
                    .and_then(|&(value, place)| Some(probabilities(&[(value?, place)]).map(|q| q[0])))
                    .transpose()
            };
            let mut rates = durations.clone().map(cell).collect::<Outcome<Vec<Option<f64>>>>()?;
            rates.truncate(rates.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
            q.push(rates);
        }
        Ok(Select { first_age: first_age as u32, q })
    }

    fn scale(&self, table: Place<'a>, warnings: &mut Warnings) -> Outcome<Scale> {
        let first_year = (self.shape() == Shape::ByYear).then(|| *self.column_range().start());
        let years: Vec<Option<i32>> =
            if first_year.is_some() { self.column_range().take(501).map(Some).collect() } else { vec![None] };
        let (first_age, first_column) = self.column(years[0], table, warnings)?;
        let mut rates = vec![Vec::new(); first_column.len()];
        for year in years {
            let (age, column) = self.column(year, table, warnings)?;
            if (age, column.len()) != (first_age, rates.len()) {
                return Err(table.refusal(format!(
                    "the scale has blanks in {}, and a blank is not zero",
                    year.unwrap_or_default()
                )));
            }
            rates.iter_mut().zip(column).for_each(|(row, (rate, _))| row.push(rate));
        }
        Ok(Scale { first_age, first_year, rates })
    }
}

impl<'a> Publication<'a> {
    pub fn interpret(mut self, place: Place<'a>, choices: Choices, warnings: &mut Warnings) -> Outcome<Import> {
        let kind = self.content_type.to_lowercase();
        let is_scale = kind.contains("scale") || kind.contains("improvement");
        if !is_scale && !kind.is_empty() && !MORTALITY_TYPES.iter().any(|word| kind.contains(word)) {
            return Err(place.refusal(format!(
                "its content type is {:?}, which is neither mortality nor an improvement scale",
                self.content_type
            )));
        }
        self.check_sex(choices, place, warnings)?;
        if let Some(number) = choices.table {
            let missing =
                || place.refusal_at("table", format!("table is {number}, but the file has {}", self.grids.len()));
            let position = number.checked_sub(1).filter(|&position| position < self.grids.len()).ok_or_else(missing)?;
            // Select rates need the ultimate table that follows them.
            let count = if self.grids[position].shape() == Shape::ByDuration { 2 } else { 1 };
            self.grids = self.grids.into_iter().skip(position).take(count).collect();
        }
        for grid in &self.grids {
            if grid.scaling_factor != 0.0 {
                return Err(place
                    .refusal(format!("its scaling factor is {}; only unscaled tables are read", grid.scaling_factor)));
            }
            if let Some((last, declared)) =
                grid.rows.keys().next_back().zip(grid.declared_last).filter(|&(&last, declared)| last < declared)
            {
                warnings.add(
                    "table_cut_short",
                    format!("{place}: a table declares rows up to {declared} but ends at {last}."),
                );
            }
        }
        let content = self.content(is_scale, place, choices, warnings)?;
        Ok(Import { name: if self.name.is_empty() { place.file.to_owned() } else { self.name }, content })
    }

    fn check_sex(&self, choices: Choices, place: Place, warnings: &mut Warnings) -> Outcome<()> {
        match (choices.sex, super::title::Title::read(&self.name).sex) {
            (Some(chosen), Some(named)) if chosen != named => {
                return Err(place.refusal_at("sex", format!("sex is {chosen}, but the table is {:?}", self.name)));
            }
            (Some(chosen), None) => warnings.add(
                "choice_not_checked",
                format!("{place} does not say which sex it holds, so it is taken to be {chosen}."),
            ),
            _ => {}
        }
        Ok(())
    }

    fn content(
        &self,
        is_scale: bool,
        place: Place<'a>,
        choices: Choices,
        warnings: &mut Warnings,
    ) -> Outcome<Imported> {
        let shapes: Vec<Shape> = self.grids.iter().map(Grid::shape).collect();
        if let Some((_, field)) = choices.period.filter(|_| is_scale || shapes != [Shape::ByYear]) {
            warnings.add("choice_not_checked", format!("{place} holds one table, so {field} has no effect."));
        }
        let (ultimate, year, select) = match (shapes.as_slice(), self.grids.as_slice()) {
            ([Shape::ByAge | Shape::ByYear], [grid]) if is_scale => {
                return grid.scale(place, warnings).map(Imported::Scale);
            }
            ([Shape::ByAge], [grid]) => (grid, None, None),
            ([Shape::ByDuration, Shape::ByAge], [select, grid])
            | ([Shape::ByAge, Shape::ByDuration], [grid, select])
                if !is_scale =>
            {
                (grid, None, Some(select.select(place)?))
            }
            ([Shape::ByYear], [grid]) => {
                let years = grid.column_range();
                let year = choices.period.filter(|(period, _)| !period.is_group() && years.contains(&period.first));
                let unchosen = || {
                    place.refusal_at(
                        "year",
                        format!(
                            "the table has a column for each year; set year to one from {} to {}",
                            years.start(),
                            years.end()
                        ),
                    )
                };
                (grid, Some(year.ok_or_else(unchosen)?.0.first), None)
            }
            ([], _) => return Err(place.refusal("the file holds no table")),
            ([Shape::ByDuration], _) => {
                return Err(place.refusal("the file has select rates but no ultimate table to follow them"));
            }
            ([Shape::ByDuration, Shape::ByDuration, ..], _) if choices.table.is_some() => {
                return Err(place.refusal(
                    "its select rates come in several parts, which are not joined; choose its ultimate table",
                ));
            }
            (_, [grid])
                if grid.axis_names.first().is_some_and(|name| name.eq_ignore_ascii_case("age"))
                    && grid.rows.keys().any(|&age| age > 130) =>
            {
                return Err(place.refusal("the table has ages past 130, which is the oldest that a basis may have"));
            }
            (_, [grid]) => {
                return Err(place.refusal(format!(
                    "the table is by {}, but must be by age, and perhaps duration or year",
                    grid.axis_names.join(" and ")
                )));
            }
            (_, grids) => {
                let tables = grids.iter().zip(1..).map(|(grid, number)| {
                    format!("{number} ({})", grid.description.chars().take(80).collect::<String>())
                });
                return Err(place.refusal_at(
                    "table",
                    format!("the file holds several tables; set table to one of {}", listed(tables)),
                ));
            }
        };
        let (first_age, values) = ultimate.column(year, place, warnings)?;
        // Some tables are published as survivors.
        let q = if values[0].0 > 1.0 && values.is_sorted_by(|earlier, later| earlier.0 >= later.0)
            || values[0].0 >= 1000.0
        {
            from_survivors(&values, place)?
        } else {
            probabilities(&values)?
        };
        Ok(Imported::Table(Table { first_age, q, select, fractional: Fractional::Uniform }))
    }
}
