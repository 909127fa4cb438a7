//! Finds the blocks of a sheet: rows of figures, with the headings and the title that govern them.

use std::rc::Rc;

use super::headings::Headings;
use super::labels::Label;
use super::naming::Naming;
use super::panels::{Columns, Panel};
use super::runs::{self, Profile};
use super::spans;
use super::title::Title;
use super::vocabulary::Role;
use crate::formats::Place;
use crate::formats::input::{Cell, Row, Sheet};
use crate::notice::Outcome;

/// A table for each sex in each of 300 years, printed over several pages, has fewer.
const MOST_RUNS: usize = 3000;
/// A grid has a column for each year, and no series is a fifth as long.
const MOST_COLUMNS: usize = 2000;
/// Only this many rows at each end of a long text are searched for titles.
const TITLE_ROWS: usize = 10;

pub struct Block<'a> {
    pub plan: Rc<Plan>,
    pub title: Title,
    /// The title that is nearest to it, for a list of tables.
    pub caption: String,
    pub rows: Vec<&'a Row>,
}

/// How to read rows. Several blocks share one if its headings are not repeated.
pub struct Plan {
    pub headings: Headings,
    pub panels: Vec<Panel>,
    /// Whether the user named each column.
    pub is_named: Vec<bool>,
}

pub fn find<'a>(sheet: &'a Sheet, naming: &Naming, place: Place) -> Outcome<Vec<Block<'a>>> {
    let rows: Vec<&Row> = sheet.rows.iter().filter(|row| !row.cells.iter().all(Cell::is_missing)).collect();
    let runs = runs::find(&rows, sheet.layout);
    if runs.len() > MOST_RUNS {
        return Err(place.refusal(format!(
            "text breaks its figures into more than {MOST_RUNS} parts; send only the tables that are needed"
        )));
    }
    let (mut blocks, mut text_start) = (Vec::<Block>::new(), 0);
    let mut title = sheet.name.as_deref().map(Title::read).unwrap_or_default();
    for run in runs {
        let (above, figures) = (&rows[text_start..run.start], &rows[run.clone()]);
        let near = &above[above.len().saturating_sub(2 * TITLE_ROWS)..];
        if let Some(wide) = near.iter().chain(figures).find(|row| row.cells.len() > MOST_COLUMNS) {
            return Err(place
                .line(wide.line)
                .refusal(format!("a table by age may have {MOST_COLUMNS} columns, and this row has more")));
        }
        let profiles = Profile::of_columns(figures);
        let mut headings = Headings::read(above, &profiles, sheet.layout);
        let earlier = blocks.last().filter(|earlier| earlier.plan.goes_on(&headings, &profiles));
        let (plan, is_new) = match earlier {
            Some(earlier) => (earlier.plan.clone(), false),
            None => {
                let is_named = naming.apply(&mut headings, place)?;
                let panels =
                    Columns { headings: &headings, profiles: &profiles, is_named: &is_named, rows: figures }.panels();
                if panels.is_empty() {
                    continue;
                }
                (Rc::new(Plan { headings, panels, is_named }), true)
            }
        };
        // Between the rows of one table a long line is a remark, unless the ages start again under it.
        let starts_again = earlier.is_some_and(|earlier| plan.starts_again(&earlier.rows, figures));
        let is_title = |row: &&&Row| match is_new {
            true => !plan.headings.rows.iter().any(|heading| heading.line == row.line),
            false => starts_again || row.joined().split(' ').count() < 4,
        };
        let ends = above
            .iter()
            .enumerate()
            .filter(|(position, _)| *position < TITLE_ROWS || position + TITLE_ROWS >= above.len());
        let mut titles: Vec<String> = ends.map(|(_, row)| row).filter(is_title).map(|row| row.joined()).collect();
        let caption = titles.last().map(|title| title.chars().take(60).collect());
        titles.extend(plan.corner().filter(|_| is_new));
        title = titles.iter().fold(title, |title, text| Title::read(text).or(title));
        match (blocks.last_mut(), caption) {
            (Some(block), None) if !is_new => block.rows.extend(figures),
            (_, caption) => {
                blocks.push(Block { plan, title, caption: caption.unwrap_or_default(), rows: figures.to_vec() })
            }
        }
        text_start = run.end;
    }
    Ok(blocks)
}

impl Plan {
    /// Whether figures with these `headings` above them are more rows of this plan, under a title or a remark.
    fn goes_on(&self, headings: &Headings, profiles: &[Profile]) -> bool {
        let fits = |panel: &Panel| match (panel.axis, panel.label(Role::Year)) {
            (Some((column, _)), _) => profiles.get(column).is_some_and(Profile::holds_ages),
            (None, year) => year.and_then(|column| profiles.get(column)).is_some_and(|profile| profile.periods > 0),
        };
        let is_header = |main: &Row| {
            let labels = || main.filled().filter(|(column, _)| *column > 0).map(|(_, cell)| Label::of(cell));
            let has_same_corner = self.headings.rows.first().is_some_and(|own| own.cell(0) == main.cell(0));
            self.panels.iter().all(|panel| panel.is_tentative)
                || has_same_corner && !main.cell(0).is_blank()
                || headings
                    .columns
                    .iter()
                    .any(|heading| heading.label.names_axis() && heading.label.role != Some(Role::Year))
                || labels().any(|label| label.is_sure() && (main.cell(0).is_blank() || label.quantity().is_some()))
                || labels().filter(|label| label.period.is_some() || label.duration.is_some()).count() > 1
        };
        self.panels.iter().any(fits) && !headings.rows.first().is_some_and(is_header)
    }

    fn starts_again(&self, earlier: &[&Row], later: &[&Row]) -> bool {
        let panel = &self.panels[0];
        let age = |row: Option<&&Row>| spans::age(row?.cell(panel.axis?.0));
        let has_labels = panel.label(Role::Year).or(panel.label(Role::Sex)).is_some();
        !has_labels && age(earlier.last()).zip(age(later.first())).is_some_and(|(last, next)| next <= last)
    }

    /// The text above the first column, if it is a title such as "Deaths" and not that column's heading.
    fn corner(&self) -> Option<String> {
        let (heading, panel) = (self.headings.columns.first()?, &self.panels[0]);
        let is_label = panel.axis.is_some_and(|(column, _)| column == 0) || panel.label(Role::Year) == Some(0);
        (is_label && self.panels.len() == 1 && !heading.label.names_axis())
            .then(|| self.headings.rows.first().map(|main| main.cell(0).text().into_owned()))?
    }
}
