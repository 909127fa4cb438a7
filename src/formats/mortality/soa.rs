//! What a file of the Society of Actuaries means, whether it came as XTbML or as CSV.

use super::choice::{self, Choices};
use super::imported::{Import, Imported};
use super::labels::RowAge;
use super::rates::{self, Column};
use super::select::SelectRows;
use super::soa_grid::{Grid, Shape};
use super::spans::OLDEST_AGE;
use super::title::Title;
use crate::formats::Place;
use crate::formats::sources::Sources;
use crate::mortality::{Fractional, Table};
use crate::notice::{Outcome, Refusal, Warnings};

#[derive(Default)]
pub struct Publication<'a> {
    pub name: String,
    pub content_type: String,
    pub grids: Vec<Grid<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mortality,
    Scale,
    Lapses,
}

/// Words of the content types that are read. The library also holds disability and remarriage tables.
const KINDS: [(Kind, &[&str]); 3] = [
    (Kind::Scale, &["scale", "improvement"]),
    (Kind::Lapses, &["termination voluntary", "persistency", "lapse"]),
    (Kind::Mortality, &["mortality", "cso", "cet", "life table", "group life", "population"]),
];

/// The grid that is read, and the select rates that lead into it.
struct Chosen<'g, 'a> {
    grid: &'g Grid<'a>,
    select: Option<&'g Grid<'a>>,
}

impl<'a> Publication<'a> {
    pub fn interpret(
        mut self,
        place: Place,
        choices: &Choices,
        sources: &mut Sources,
        warnings: &mut Warnings,
    ) -> Outcome<Import> {
        let kind = self.kind(place)?;
        self.grids.iter_mut().for_each(Grid::orient);
        let Chosen { grid, select } = self.choose(kind, choices.table, place)?;
        self.check_sex(grid, choices, place, warnings)?;
        select.into_iter().chain([grid]).try_for_each(|grid| check_declarations(grid, place, warnings))?;
        let shape = grid.shape();
        if let Some((_, field)) = choices.period.filter(|_| kind != Kind::Mortality || shape != Shape::ByYear) {
            warnings.add("choice_not_checked", format!("{place} holds one table, so {field} has no effect."));
        }
        let content = match (kind, shape) {
            (Kind::Scale, Shape::ByAge | Shape::ByYear) => {
                let years = grid.columns().take(501).map(|year| Some(year).filter(|_| shape == Shape::ByYear));
                grid.report("improvement", None, sources);
                Imported::scale(&years.map(|year| (year, grid.column(year))).collect::<Vec<_>>(), place, warnings)?
            }
            (Kind::Lapses, Shape::ByDuration) => {
                if grid.says("total termination") {
                    warnings.add(
                        "lapses_include_deaths",
                        format!("{place}: these are total terminations, so they include deaths."),
                    );
                }
                grid.report("lapse", None, sources);
                Imported::lapses(&grid.column(None), place, warnings)?
            }
            (Kind::Mortality, Shape::ByAge | Shape::ByYear) => {
                let year = (shape == Shape::ByYear).then(|| chosen_year(grid, choices, place)).transpose()?;
                Imported::Table(life_table(grid, year, select, place, sources, warnings)?)
            }
            _ => return Err(misshapen(grid, kind, place)),
        };
        let name = if self.name.is_empty() { place.file } else { &self.name };
        let has_others = self.grids.len() > 1 + usize::from(select.is_some()) && !grid.description.is_empty();
        Ok(Import { name: if has_others { &grid.description } else { name }.chars().take(300).collect(), content })
    }

    fn kind(&self, place: Place) -> Outcome<Kind> {
        let content_type = self.content_type.to_lowercase();
        let known = KINDS.iter().find(|(_, words)| words.iter().any(|word| content_type.contains(word)));
        known.map(|(kind, _)| *kind).or(content_type.is_empty().then_some(Kind::Mortality)).ok_or_else(|| {
            place.refusal(format!(
                "its content type is {:?}, which is neither mortality, lapses nor an improvement scale",
                self.content_type
            ))
        })
    }

    /// Whether the grid at `position` has select rates. For a period of one year, only its description shows that.
    fn is_select(&self, position: usize) -> bool {
        let (grid, next) = (&self.grids[position], self.grids.get(position + 1));
        let leads_on = |next: &Grid| {
            next.shape() == Shape::ByAge
                && (!next.says("select") || next.says("ultimate age") && !next.says("select age"))
        };
        let has_one_duration = grid.axis_names.len() > 1
            && next.is_some_and(|next| next.axis_names.len() == 1 && next.shape() == Shape::ByAge);
        match grid.shape() {
            Shape::ByAge => {
                self.grids.len() == 2
                    && position == 0
                    && (has_one_duration || grid.says("select") && next.is_some_and(leads_on))
            }
            shape => shape == Shape::Select,
        }
    }

    fn choose(&self, kind: Kind, number: Option<usize>, place: Place) -> Outcome<Chosen<'_, 'a>> {
        let grids = &self.grids;
        let first = grids.first().ok_or_else(|| place.refusal("the file holds no table"))?;
        let usable: &[Shape] =
            if kind == Kind::Lapses { &[Shape::ByDuration] } else { &[Shape::ByAge, Shape::ByYear, Shape::Select] };
        if !grids.iter().any(|grid| usable.contains(&grid.shape())) {
            return Err(misshapen(first, kind, place));
        }
        // The first part of an abridged table has ages 0 and 1, and its second figure is for four years.
        let follows = |pair: &[Grid]| pair[1].rows().start() > pair[0].rows().end();
        let is_by_age = grids.iter().all(|grid| grid.shape() == Shape::ByAge);
        let is_abridged =
            grids.iter().all(Grid::has_gaps) || grids.windows(2).all(follows) && grids.iter().any(Grid::has_gaps);
        let has_single_survivors =
            number == Some(1) && !first.has_gaps() && first.column(None).iter().all(|figure| figure.value > Some(1.0));
        if kind == Kind::Mortality && is_by_age && is_abridged && grids.len() > 1 && !has_single_survivors {
            return Err(rates::abridged(place, "its figures are for groups of ages"));
        }
        let is_select = |position: usize| kind == Kind::Mortality && self.is_select(position);
        let position = match (number, grids.len()) {
            (Some(number), count) if (1..=count).contains(&number) => number - 1,
            (None, 1) => 0,
            (None, 2) if is_select(0) != is_select(1) => usize::from(is_select(1)),
            (None, count)
                if is_select(0) && (1..count).all(|position| is_select(position) == (position + 1 < count)) =>
            {
                0
            }
            (_, count) => return Err(choice::unchosen(count, self.descriptions().into_iter(), number, place)),
        };
        if !is_select(position) {
            return Ok(Chosen { grid: &grids[position], select: None });
        }
        let later_then_earlier = (position + 1..grids.len()).chain((0..position).rev());
        let ultimate = later_then_earlier.into_iter().find(|&other| grids[other].shape() == Shape::ByAge);
        let ultimate =
            ultimate.ok_or_else(|| place.refusal("the file has select rates but no ultimate table to follow them"))?;
        if grids[position].has_gaps() || ultimate > position + 1 {
            return Err(place.refusal(format!(
                "its select rates are abridged: they are for groups of ages, or come in parts. Set table to {} for its ultimate rates alone",
                ultimate + 1
            )));
        }
        Ok(Chosen { grid: &grids[ultimate], select: Some(&grids[position]) })
    }

    /// The words of each description from where they begin to differ.
    fn descriptions(&self) -> Vec<String> {
        let words: Vec<Vec<&str>> =
            self.grids.iter().take(100).map(|grid| grid.description.split_whitespace().collect()).collect();
        let is_shared = |position: &usize| {
            words.iter().all(|other| other.len() > position + 1 && other[*position] == words[0][*position])
        };
        let shared = (0..).take_while(is_shared).count();
        let distinct = |words: &Vec<&str>| {
            let text = words[shared..].join(" ");
            let skipped = text.chars().count().saturating_sub(200);
            text.chars().skip(skipped).collect()
        };
        words.iter().map(distinct).collect()
    }

    fn check_sex(&self, grid: &Grid, choices: &Choices, place: Place, warnings: &mut Warnings) -> Outcome<()> {
        let named = [&self.name, &grid.description].into_iter().find_map(|name| Some((Title::read(name).sex?, name)));
        match (choices.sex, named) {
            (Some(chosen), Some((named, name))) if chosen != named => {
                return Err(place.refusal_at("sex", format!("sex is {chosen}, but the table is {name:?}")));
            }
            (Some(chosen), None) => warnings.add(
                "choice_not_checked",
                format!("{place} does not say which sex it holds, so it is taken to be {chosen}."),
            ),
            _ => {}
        }
        Ok(())
    }
}

fn check_declarations(grid: &Grid, place: Place, warnings: &mut Warnings) -> Outcome<()> {
    if grid.scaling_factor != 0.0 {
        return Err(
            place.refusal(format!("its scaling factor is {}; only unscaled tables are read", grid.scaling_factor))
        );
    }
    let last = *grid.rows().end();
    if let Some(declared) = grid.declared_last.filter(|&declared| last < declared) {
        warnings.add("table_cut_short", format!("{place}: a table declares rows up to {declared} but ends at {last}."));
    }
    Ok(())
}

fn misshapen(grid: &Grid, kind: Kind, place: Place) -> Refusal {
    let axes = grid
        .axis_names
        .iter()
        .take(3)
        .map(|name| name.chars().take(40).collect())
        .collect::<Vec<String>>()
        .join(" and ");
    place.refusal(match kind {
        _ if grid.cells.is_empty() => "the table has no values".into(),
        _ if *grid.rows().end() > OLDEST_AGE => format!("the table is by {axes}, and has rows past {OLDEST_AGE}"),
        Kind::Lapses => format!("the lapse rates are by {axes}, but must be by policy year alone"),
        Kind::Scale => format!("the scale is by {axes}, but must be by age, and perhaps year"),
        Kind::Mortality => format!("the table is by {axes}, but must be by age, and perhaps duration or year"),
    })
}

fn chosen_year(grid: &Grid, choices: &Choices, place: Place) -> Outcome<i32> {
    let years = grid.columns();
    let year = choices.period.filter(|(period, _)| !period.is_group() && years.contains(&period.first));
    year.map(|(period, _)| period.first).ok_or_else(|| {
        place.refusal_at(
            "year",
            format!("the table has a column for each year; set year to one from {} to {}", years.start(), years.end()),
        )
    })
}

fn life_table(
    grid: &Grid,
    year: Option<i32>,
    select: Option<&Grid>,
    place: Place,
    sources: &mut Sources,
    warnings: &mut Warnings,
) -> Outcome<Table> {
    let column = Column::new(&grid.column(year), place, warnings)?;
    // Some tables are published as survivors, and nothing but their figures shows it.
    let holds_survivors = column.holds_survivors() || column.values[0].0 >= 1000.0;
    let q = if holds_survivors { column.probabilities_from_survivors(place)? } else { column.probabilities()? };
    let Some(select) = select else {
        grid.report(if holds_survivors { "l" } else { "q" }, year, sources);
        return Ok(Table { first_age: column.first_age, q, select: None, fractional: Fractional::Uniform });
    };
    select.report("select", None, sources);
    grid.report("ultimate", year, sources);
    let rows = SelectRows::new(&select.figures(), place)?;
    let is_attained = rows.period() > 1 && (select.says("[x-t]") || rows.row_age() == Some(RowAge::Attained));
    rows.join(if is_attained { RowAge::Attained } else { RowAge::AtSelection }, (column.first_age, q), place, warnings)
}
