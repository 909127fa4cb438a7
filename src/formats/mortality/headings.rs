//! The second step: which of the rows above a run of figures head its columns, and which are titles.
//!
//! The *main* row has a cell for each column. Rows under it add to the cell above them, as units do. A row above it
//! spans several columns, as "Males" and "Females" do, if it is needed to tell columns apart or holds only known words.

use std::collections::{HashMap, HashSet};

use super::labels::{self, Label};
use super::runs::{self, Profile};
use super::vocabulary::{Role, Sex};
use crate::formats::input::{Cell, Layout, Row};

/// How far above the figures a heading may stand.
const MOST_ROWS: usize = 10;

/// All that stands above one column.
#[derive(Debug, Clone, Default)]
pub struct Heading {
    pub label: Label,
    /// Its cells from the top down.
    pub text: String,
    /// Those of its cells that have unknown words. They name a table, as "Smokers" does.
    pub name: String,
    /// Whether it has a cell of its own, and not only a share of one that spans it.
    pub is_headed: bool,
}

pub struct Headings {
    pub columns: Vec<Heading>,
    /// The rows that head columns, with the main one first. Empty if there are only titles.
    pub rows: Vec<Row>,
}

impl Heading {
    fn add(&mut self, cell: &Cell, label: Label, is_above: bool) {
        let text: String = cell.text().split_whitespace().collect::<Vec<_>>().join(" ").chars().take(60).collect();
        let join =
            |own: &str| if is_above { format!("{text} {own}") } else { format!("{own} {text}") }.trim().to_owned();
        self.label = if self.text.is_empty() { label } else { self.label.or(label) };
        if label.has_unknown_words {
            self.name = join(&self.name);
        }
        self.text = join(&self.text);
    }
}

impl Headings {
    pub fn read(above: &[&Row], profiles: &[Profile], layout: Layout) -> Self {
        let near = &above[above.len().saturating_sub(MOST_ROWS)..];
        let near: Vec<&Row> = near.iter().copied().filter(|row| !runs::numbers_columns(row, &[])).collect();
        let Some(position) = main_row(&near, profiles, layout) else {
            return Self { columns: vec![Heading::default(); profiles.len()], rows: Vec::new() };
        };
        let mut main = near[position].clone();
        // With no corner cell, as R writes a grid, the headings sit one column too far left.
        if main.cells.iter().all(|cell| Label::of(cell).period.is_some()) && main.cells.len() > 1 {
            main.cells.insert(0, Cell::Blank);
        }
        let mut headings =
            Self { columns: vec![Heading::default(); profiles.len().max(main.cells.len())], rows: Vec::new() };
        headings.add_own(main);
        for row in near[position + 1..].iter().filter(|row| row.cells.len() > 1 || Label::of(row.cell(0)).names_axis())
        {
            let is_units = row.filled().all(|(_, cell)| labels::is_unit(cell));
            if layout != Layout::Spaced || is_units {
                headings.add_under(row, is_units);
            }
        }
        near[..position].iter().rev().for_each(|row| headings.add_spanning(row, layout));
        headings
    }

    pub fn line(&self) -> usize {
        self.rows.first().map_or(0, |main| main.line)
    }

    fn add_own(&mut self, row: Row) {
        let has = |keys: [&str; 2]| row.cells.iter().any(|cell| keys.contains(&cell.key().as_str()));
        let (has_female_initial, has_female_age) = (has(["f", "w"]), has(["qy", "ly"]));
        for (heading, cell) in self.columns.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.is_blank()) {
            crate::interrupt::check();
            let mut label = Label::of(cell);
            if has_female_initial && cell.key() == "m" {
                label = Label { sex: Some(Sex::Male), ..Label::default() };
            } else if has_female_age && label.quantity().is_some() {
                label.sex = label.sex.or(Some(Sex::Male));
            }
            heading.add(cell, label, false);
            heading.is_headed = true;
        }
        self.rows.push(row);
    }

    fn add_under(&mut self, row: &Row, is_units: bool) {
        for (heading, cell) in self.columns.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.is_blank()) {
            let label = Label::of(cell);
            heading.add(cell, if is_units { Label { unit: label.unit, ..Label::default() } } else { label }, false);
            heading.is_headed = true;
        }
        self.rows.push(row.clone());
    }

    /// Takes a row above the others as headings, unless it is a title.
    fn add_spanning(&mut self, row: &Row, layout: Layout) {
        if row.filled().count() < 2 || row.is_comment() {
            return;
        }
        let labels: HashMap<usize, Label> = row.filled().map(|(column, cell)| (column, Label::of(cell))).collect();
        let spanning: Vec<usize> =
            row.filled().map(|(column, _)| column).filter(|column| !labels[column].names_axis()).collect();
        let Some(owners) = self.owners(row, &spanning, layout) else { return };
        let mut seen = HashMap::new();
        let tells_apart =
            self.columns.iter().zip(&owners).filter(|(heading, _)| heading.is_headed).any(|(heading, owner)| {
                owner.is_some_and(|owner| *seen.entry(&heading.text).or_insert(row.cell(owner)) != row.cell(owner))
            });
        let is_known = |column: &usize| labels[column].is_sure() || labels[column].role.is_some();
        // A title that commas have split starts in the first column.
        if !tells_apart && (spanning.first() == Some(&0) || !spanning.iter().all(is_known)) {
            return;
        }
        for (column, (heading, owner)) in self.columns.iter_mut().zip(owners).enumerate() {
            let own = labels.get(&column).filter(|label| !heading.is_headed && label.role.is_some());
            heading.is_headed |= own.is_some() || owner == Some(column) && layout != Layout::Spaced;
            if let Some(owner) = own.map(|_| column).or(owner).filter(|_| heading.is_headed) {
                // Only a quantity holds for more columns than its own.
                let role = labels[&owner]
                    .role
                    .filter(|role| owner == column || matches!(role, Role::Values(_) | Role::Derived));
                heading.add(row.cell(owner), Label { role, ..labels[&owner] }, true);
            }
        }
        self.rows.push(row.clone());
    }

    /// For each column, which of the `spanning` cells stands over it.
    fn owners(&self, row: &Row, spanning: &[usize], layout: Layout) -> Option<Vec<Option<usize>>> {
        // A new group of columns begins where a heading comes again.
        let (mut groups, mut group, mut seen) = (Vec::new(), 0, HashSet::new());
        for heading in &self.columns {
            if heading.is_headed && !seen.insert(&heading.text) {
                (group, seen) = (group + 1, HashSet::from([&heading.text]));
            }
            groups.push(group);
        }
        // A cell may be centred over its group, and between spaces only the order of the cells is known.
        let is_placed =
            |(group, &column): (usize, &usize)| layout == Layout::Spaced || groups.get(column) == Some(&group);
        if group > 0 && spanning.len() == group + 1 && spanning.iter().enumerate().all(is_placed) {
            return Some(groups.iter().map(|&group| Some(spanning[group])).collect());
        }
        let nearest_to_the_left =
            |column: usize| spanning[..spanning.partition_point(|&cell| cell <= column)].last().copied();
        (layout != Layout::Spaced || row.cells.len() == self.columns.len())
            .then(|| (0..self.columns.len()).map(nearest_to_the_left).collect())
    }
}

/// The lowest row that has cells over the columns, unless that only adds to a row of known words above it.
fn main_row(rows: &[&Row], profiles: &[Profile], layout: Layout) -> Option<usize> {
    let has =
        |position: usize, test: fn(&Label) -> bool| rows[position].filled().any(|(_, cell)| test(&Label::of(cell)));
    let is_candidate = |&position: &usize| {
        let row = rows[position];
        let fits = layout != Layout::Spaced
            || row.cells.len() == profiles.len()
            || row.filled().all(|(_, cell)| Label::of(cell).period.is_some())
            || row.cells.iter().take(2).any(|cell| Label::of(cell).names_axis());
        row.cells.len() > 1 && fits && !row.is_comment()
    };
    let candidates: Vec<usize> = (0..rows.len()).rev().filter(is_candidate).take(4).collect();
    let is_units = |position: usize| rows[position].filled().all(|(_, cell)| labels::is_unit(cell));
    let lowest = candidates.iter().position(|&position| !is_units(position)).unwrap_or(0);
    let candidates = &candidates[lowest..];
    let leaves_corner = rows[*candidates.first()?].cell(0).is_blank();
    let is_main = |&&position: &&usize| {
        has(position, Label::names_axis)
            || (position == candidates[0] || leaves_corner) && has(position, Label::is_sure)
    };
    candidates.iter().find(is_main).or(candidates.first()).copied()
}
