//! The first step with a sheet: its runs of rows of figures, and what each of their columns looks like.

use std::ops::Range;

use super::labels::{self, Label};
use super::spans;
use super::vocabulary::{self, Role};
use crate::formats::input::{Cell, Layout, Row, number};
use crate::mortality::fit::Span;

/// A column is judged by this many of its rows.
const SAMPLE_ROWS: usize = 500;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    Figures,
    /// One figure alone, or among words. In a table it is a spoilt row, which must not pass for a remark.
    Doubtful,
}

/// How many of a column's cells are of each kind.
#[derive(Debug, Clone, Copy, Default)]
pub struct Profile {
    pub filled: usize,
    pub numbers: usize,
    pub ages: usize,
    pub periods: usize,
    pub sexes: usize,
    /// The cells that differ from the one above, and those of them that are the next age or group of ages.
    changes: usize,
    steps: usize,
}

impl Profile {
    pub fn of_columns(rows: &[&Row]) -> Vec<Self> {
        let rows = &rows[..rows.len().min(SAMPLE_ROWS)];
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let (mut profiles, mut above) = (vec![Self::default(); width], vec![(&Cell::Blank, None); width]);
        for (column, cell) in rows.iter().flat_map(|row| row.filled()) {
            crate::interrupt::check();
            let is_number = number::looks_numeric(cell);
            if !is_number && vocabulary::is_missing(cell) {
                continue;
            }
            let (profile, age, (earlier, earlier_age)) = (&mut profiles[column], spans::age(cell), above[column]);
            profile.filled += 1;
            profile.numbers += usize::from(is_number);
            profile.ages += usize::from(age.is_some());
            profile.periods += usize::from(spans::period(cell).is_some());
            profile.sexes += usize::from(!is_number && labels::sex(cell).is_some());
            if earlier != cell && !earlier.is_blank() {
                let is_step = |(earlier, age): (Span, Span)| {
                    matches!(age.first - earlier.last_or_first(), -1 | 1)
                        || matches!(age.first - earlier.first, 1 | 4 | 5 | 10)
                };
                profile.changes += 1;
                profile.steps += usize::from(earlier_age.zip(age).is_some_and(is_step));
            }
            above[column] = (cell, age);
        }
        profiles
    }

    pub fn holds_ages(&self) -> bool {
        self.ages > 0 && 2 * self.ages >= self.filled
    }

    /// Whether it can be told for a column of ages without its heading.
    pub fn counts_up(&self) -> bool {
        self.holds_ages() && self.steps > 0 && 3 * self.steps >= 2 * self.changes
    }

    pub fn repeats(&self) -> bool {
        self.changes + 1 < self.filled
    }

    pub fn holds_numbers(&self) -> bool {
        self.numbers > 0 && 2 * self.numbers >= self.filled
    }
}

/// The positions of the runs of figures among `rows`. What lies between them is titles, headings and remarks.
pub fn find(rows: &[&Row], layout: Layout) -> Vec<Range<usize>> {
    let mut kinds: Vec<Kind> = Vec::with_capacity(rows.len());
    for (position, row) in rows.iter().enumerate() {
        crate::interrupt::check();
        let follows_text = kinds.last().is_none_or(|&kind| kind == Kind::Text);
        kinds.push(kind(row, &rows[position + 1..], follows_text, layout));
    }
    let (mut runs, mut start) = (Vec::new(), 0);
    for chunk in kinds.chunk_by(|one, next| (*one == Kind::Text) == (*next == Kind::Text)) {
        let is_headed = || start > 0 && rows[start - 1].filled().take(50).any(|(_, cell)| Label::of(cell).names_axis());
        if chunk.contains(&Kind::Figures) || chunk[0] == Kind::Doubtful && is_headed() {
            runs.push(start..start + chunk.len());
        }
        start += chunk.len();
    }
    runs
}

fn is_figure(cell: &Cell) -> bool {
    number::looks_numeric(cell) || spans::age(cell).is_some() || spans::period(cell).is_some()
}

fn kind(row: &Row, below: &[&Row], follows_text: bool, layout: Layout) -> Kind {
    let (figures, words): (Vec<_>, Vec<_>) = row.filled().partition(|(_, cell)| is_figure(cell));
    if row.is_comment() || figures.is_empty() || follows_text && numbers_columns(row, below) {
        return Kind::Text;
    }
    let values = figures.len() + words.iter().filter(|(_, cell)| vocabulary::is_missing(cell)).count();
    let filled = figures.len() + words.len();
    // A row of units may stand between a heading and its figures.
    let next = below.iter().take(3).find(|row| row.filled().any(|(_, cell)| is_figure(cell)));
    let heads_figures = |&(column, cell): &(usize, &Cell)| {
        let names_axis = || Some(Label::of(cell)).filter(Label::names_axis);
        // An x amid figures marks one that is withheld.
        next.is_some_and(|next| is_figure(next.cell(column)))
            && names_axis()
                .is_some_and(|label| label.role != Some(Role::Year) && column < figures[0].0 || cell.key().len() > 1)
    };
    if words.iter().any(heads_figures)
        || has_years_across(&figures, !words.is_empty() || figures[0].0 > 0)
        || next.is_some_and(|next| has_ages_across(row, &figures, next))
        || layout == Layout::Spaced && 2 * values < filled
    {
        return Kind::Text;
    }
    let is_title = || follows_text || filled == 1 || words.iter().any(|(_, cell)| Label::of(cell).names_axis());
    match figures[0].1 {
        _ if values > 1 => Kind::Figures,
        figure if spans::period(figure).is_some() && is_title() => Kind::Text,
        figure if filled > 1 || spans::age(figure).is_some() => Kind::Doubtful,
        _ => Kind::Text,
    }
}

/// Whether a row is the (1), (2), (3) that printed tables have under their headings.
pub fn numbers_columns(row: &Row, below: &[&Row]) -> bool {
    let counts = row
        .filled()
        .zip(1..)
        .all(|((_, cell), number)| spans::whole(cell.text().trim_matches(['(', ')'])) == Some(number));
    let goes_on = below.first().is_some_and(|next| next.cell(0).text() == "2");
    counts && !row.cell(0).is_blank() && (row.cell(0).text().starts_with('(') || row.cells.len() > 2 && !goes_on)
}

fn has_years_across(figures: &[(usize, &Cell)], has_corner: bool) -> bool {
    let year = |cell: &Cell| spans::period_from_text(cell.text().trim_end_matches('+')).map(|period| period.first);
    let Some(mut years) = figures.iter().map(|(_, cell)| year(cell)).collect::<Option<Vec<i32>>>() else {
        return false;
    };
    years.sort_unstable();
    years.dedup();
    // With no corner, only even steps tell the headings from a year and its deaths.
    let follows = |pair: &[i32]| pair[1] - pair[0] <= 10 && (has_corner || pair[1] - pair[0] == years[1] - years[0]);
    years.len() > 1 && years.windows(2).all(follows)
}

/// Whether a row counts ages or durations, beside a corner that heads the labels of the `next` row.
fn has_ages_across(row: &Row, figures: &[(usize, &Cell)], next: &Row) -> bool {
    let Some(corner) = figures[0].0.checked_sub(1).filter(|_| figures.len() > 1) else { return false };
    let Some(ages) = figures.iter().map(|(_, cell)| spans::age(cell)).collect::<Option<Vec<_>>>() else { return false };
    let is_named = Label::of(row.cell(corner)).names_axis() && row.cell(corner) != next.cell(corner);
    ages.windows(2).all(|pair| pair[1].first == pair[0].last_or_first() + 1)
        && (is_named || is_figure(next.cell(corner)) && (ages.len() > 2 || !row.cell(corner).is_blank()))
}
