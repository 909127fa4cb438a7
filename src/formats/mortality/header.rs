//! Works out what each column of a table by age holds, from the rows above its data.

use super::labels::{self, Label, Quantity, Role, Sex};
use super::spans;
use crate::formats::input::{Cell, Row, number};
use crate::mortality::fit::Span;

/// A column of numbers. What it leaves open, its row or the title says.
#[derive(Debug, Clone, Copy, Default)]
pub struct Column {
    pub index: usize,
    pub quantity: Option<(Quantity, i32)>,
    pub sex: Option<Sex>,
    pub period: Option<Span>,
    pub age: Option<Span>,
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub line: usize,
    /// `None` in a grid with ages across the top.
    pub age: Option<usize>,
    pub period: Option<usize>,
    pub sex: Option<usize>,
    pub values: Vec<Column>,
    /// For each column, whether anything heads it.
    pub is_headed: Vec<bool>,
    /// Columns whose heading is not known, with that heading.
    pub unknown: Vec<(usize, Cell)>,
}

/// The years or ages across the top of a grid, and whether they are years.
fn grid_headings(row: &Row) -> Option<(Vec<(usize, Span)>, bool)> {
    // Words among the headings, such as the corner or "Total", head columns that are not read.
    let is_word = |cell: &Cell| !number::looks_numeric(cell) && spans::period(cell).or(spans::age(cell)).is_none();
    let across = |read: fn(&Cell) -> Option<Span>| {
        let spans: Vec<(usize, Span)> = row
            .filled()
            .filter(|(_, cell)| !is_word(cell))
            .map(|(column, cell)| Some((column, read(cell)?)))
            .collect::<Option<_>>()?;
        let mut starts: Vec<i32> = spans.iter().map(|(_, span)| span.first).collect();
        starts.sort_unstable();
        // With no corner, only even steps tell the headings from a year and its deaths.
        let has_corner = spans.len() < row.cells.len();
        let follows = |pair: &[i32]| {
            (1..=10).contains(&(pair[1] - pair[0])) && (has_corner || pair[1] - pair[0] == starts[1] - starts[0])
        };
        (spans.len() > 1 && starts.windows(2).all(follows)).then_some(spans)
    };
    let corner_says_year =
        || row.cells.iter().any(|cell| labels::label(cell).is_some_and(|label| label.role == Some(Role::Period)));
    across(spans::period)
        .map(|years| (years, true))
        .or_else(|| across(spans::age).filter(|_| corner_says_year()).map(|ages| (ages, false)))
}

/// Whether a row heads a table. A row of data has no such words and no run of years.
pub fn is_heading(row: &Row) -> bool {
    let has_word = |(_, cell): (usize, &Cell)| {
        cell.text().starts_with(|c: char| !c.is_ascii_digit())
            && labels::label(cell).is_some_and(|label| matches!(label.role, Some(Role::Age | Role::Period)))
    };
    row.filled().any(has_word) && spans::period(row.cell(0)).is_none() || grid_headings(row).is_some()
}

impl Header {
    /// The header for `data` among the rows `above` it, and the positions of the rows that make it.
    pub fn find(above: &[&Row], data: &Row) -> Option<(Self, std::ops::Range<usize>)> {
        let (mut header, used) = (above.len().saturating_sub(4)..above.len()).rev().find_map(|last| {
            if above[last].filled().all(|(_, cell)| labels::is_unit(cell)) {
                return None;
            }
            if let Some(grid) = Self::of_grid(above[last], data) {
                return Some((grid, last..last + 1));
            }
            let known = |row: &Row| row.filled().filter(|(_, cell)| labels::label(cell).is_some()).count();
            // A row of nothing but labels above the header, such as "Males" and "Females", spans its columns.
            let spans = |row: &&Row| {
                known(row) > 1 && row.filled().all(|(column, cell)| column == 0 || labels::label(cell).is_some())
            };
            let upper =
                last.checked_sub(1).map(|position| above[position]).filter(spans).filter(|_| known(above[last]) > 0);
            Some((Self::of_columns(upper, above[last], data)?, last - usize::from(upper.is_some())..last + 1))
        })?;
        // A row of units may stand between the header and the data.
        for column in &mut header.values {
            let unit = above[used.end..].iter().find_map(|row| labels::unit(row.cell(column.index)));
            if let (Some((quantity, exponent)), Some(unit)) = (&mut column.quantity, unit)
                && quantity.takes_unit(unit)
            {
                *exponent = unit;
            }
        }
        Some((header, used))
    }

    fn of_grid(row: &Row, data: &Row) -> Option<Self> {
        let (headings, are_years) = grid_headings(row)?;
        // With no corner cell, as R writes it, the headings sit one column too far left.
        let shift = usize::from(headings.len() == row.cells.len());
        let column = |&(index, span): &(usize, Span)| Column {
            index: index + shift,
            period: are_years.then_some(span),
            age: (!are_years).then_some(span),
            ..Column::default()
        };
        let mut header = Self { line: row.line, values: headings.iter().map(column).collect(), ..Self::default() };
        let is_labelled = |index: usize, role: Role| {
            shift == 0 && labels::label(row.cell(index)).is_some_and(|label| label.role == Some(role))
        };
        let (first_value, width) = (header.values[0].index, row.cells.len() + shift);
        let side = |role: Role, fits: &dyn Fn(&Cell) -> bool| {
            (0..width)
                .find(|&index| is_labelled(index, role))
                .or_else(|| (0..first_value).rfind(|&index| fits(data.cell(index))))
        };
        header.is_headed = (0..width).map(|index| index < first_value || !row.cell(index - shift).is_blank()).collect();
        header.sex = side(Role::Sex, &|cell| labels::sex(cell).is_some());
        if are_years {
            header.age = Some(side(Role::Age, &|cell| spans::age(cell).is_some())?);
        } else {
            header.period = Some(side(Role::Period, &|cell| spans::period(cell).is_some())?);
        }
        Some(header)
    }

    fn of_columns(upper: Option<&Row>, row: &Row, data: &Row) -> Option<Self> {
        let width = row.cells.len().max(upper.map_or(0, |upper| upper.cells.len()));
        let mut spanning = Label::default();
        let offset = upper.map_or(Some(0), |upper| offset_of_sexes(upper, row));
        let label = |index: usize| {
            let over = upper.and_then(|upper| {
                let is_sex = |label: &Label| label.role.is_none();
                let sex = offset.and_then(|offset| labels::label(upper.cell(index + offset))).filter(is_sex);
                labels::label(upper.cell(index)).filter(|label| !is_sex(label)).or(sex)
            });
            spanning = over.map_or(spanning, |over| {
                if matches!(over.role, None | Some(Role::Values { .. })) { over } else { Label::default() }
            });
            let own = labels::label(row.cell(index)).or(over.filter(|_| row.cell(index).is_blank()))?;
            Some(Label { role: own.role.or(spanning.role), sex: own.sex.or(spanning.sex) })
        };
        let labels: Vec<Option<Label>> = (0..width).map(label).collect();
        let with_role =
            |role: Role| labels.iter().position(|label| label.is_some_and(|label| label.role == Some(role)));
        let is_headed: Vec<bool> =
            (0..width).map(|index| labels[index].is_some() || !row.cell(index).is_blank()).collect();
        let mut values = value_columns(&labels, row);
        if row.cells.iter().any(|cell| matches!(cell.key().as_str(), "qy" | "ly")) {
            values.iter_mut().for_each(|column| column.sex = column.sex.or(Some(Sex::Male)));
        }
        let unknown = row.filled().filter(|(index, _)| labels[*index].is_none());
        // Destatis leaves the columns of sex and age without a heading.
        let unheaded = || (0..values.first().map_or(0, |column| column.index)).filter(|&index| !is_headed[index]);
        let age = with_role(Role::Age).or_else(|| unheaded().rfind(|&index| spans::age(data.cell(index)).is_some()))?;
        let sex = with_role(Role::Sex).or_else(|| unheaded().find(|&index| labels::sex(data.cell(index)).is_some()));
        (!values.is_empty()).then(|| Self {
            line: row.line,
            age: Some(age),
            period: with_role(Role::Period),
            sex,
            values,
            is_headed,
            unknown: unknown.map(|(index, cell)| (index, cell.clone())).collect(),
        })
    }
}

/// How far "Males" and "Females" stand to the right of their first columns, as when they are centred.
/// `None` if that does not put each over the same heading, so that no column's sex is sure.
fn offset_of_sexes(upper: &Row, row: &Row) -> Option<usize> {
    let role = |cell: &Cell| labels::label(cell).map(|label| label.role);
    let sexes: Vec<usize> =
        upper.filled().filter(|(_, cell)| role(cell) == Some(None)).map(|(index, _)| index).collect();
    let first_value = row.cells.iter().position(|cell| matches!(role(cell), Some(Some(Role::Values { .. }))));
    match sexes.first().zip(first_value) {
        Some((&first_sex, first_value)) if first_sex > first_value => {
            let offset = first_sex - first_value;
            sexes.iter().all(|index| row.cell(index - offset) == row.cell(first_value)).then_some(offset)
        }
        _ => Some(0),
    }
}

fn value_columns(labels: &[Option<Label>], row: &Row) -> Vec<Column> {
    let quantity_of = |label: &Option<Label>| {
        if let Some(Role::Values { quantity, .. }) = (*label)?.role { Some(quantity) } else { None }
    };
    let is_life_table =
        labels.iter().any(|label| matches!(quantity_of(label), Some(Quantity::Probability | Quantity::Survivors)));
    // Among commutation columns, M(x) is no death rate.
    let has_commutations = row.cells.iter().any(|cell| cell.key() == "nx");
    let mut columns: Vec<Column> = Vec::new();
    for (index, label) in labels.iter().enumerate().filter_map(|(index, label)| Some((index, (*label)?))) {
        let quantity = match label.role {
            None => None,
            Some(Role::Values { quantity, is_symbol: true, .. })
                if is_life_table && (quantity != Quantity::Rate || has_commutations) =>
            {
                continue;
            }
            // L(x) differs from l(x) only in case. Where case is lost, l(x) comes first.
            Some(Role::Values { quantity: Quantity::Survivors, .. })
                if row.cell(index).text().starts_with('L')
                    && row
                        .cells
                        .iter()
                        .any(|cell| cell.text().starts_with('l') && cell.key() == row.cell(index).key()) =>
            {
                continue;
            }
            Some(Role::Values { quantity: Quantity::Survivors, .. })
                if columns
                    .iter()
                    .any(|column| column.sex == label.sex && column.quantity == Some((Quantity::Survivors, 0))) =>
            {
                continue;
            }
            Some(Role::Values { quantity, exponent, .. }) => Some((quantity, exponent)),
            Some(_) => continue,
        };
        columns.push(Column { index, quantity, sex: label.sex, ..Column::default() });
    }
    columns
}
