//! The field `columns` for mortality files. Our names are read as headings are, so `male_q_per_1000` is one.

use std::cell::Cell;

use super::headings::Headings;
use super::labels::{Duration, Label};
use super::vocabulary::{Quantity, Role};
use crate::formats::Place;
use crate::formats::input::{Mapping, mapping};
use crate::notice::Outcome;

const NAMES: &str = "age, year, sex, table, duration, issue_age, attained_age, deaths, exposure, q, l, m, p, select, \
                     ultimate, improvement and lapse. A quantity may have a sex and a unit, as in male_q_per_1000";

pub struct Naming<'a>(Vec<Entry<'a>>);

struct Entry<'a> {
    name: &'a str,
    label: Label,
    /// The file's header or the column's letter.
    wanted: &'a str,
    is_found: Cell<bool>,
}

impl<'a> Naming<'a> {
    pub fn new(mapping: &'a Mapping) -> Outcome<Self> {
        let entry = |(name, wanted)| match Label::of_words(name) {
            label if label.is_sure() => Ok(Entry {
                name,
                label: Label { is_symbol: false, is_guess: false, ..label },
                wanted,
                is_found: false.into(),
            }),
            _ => Err(Mapping::refusal(name, format!("is not a name for a column; those are {NAMES}"))),
        };
        mapping.pairs().map(entry).collect::<Outcome<_>>().map(Self)
    }

    /// Puts the user's labels in place of the file's, and returns which columns have one.
    pub fn apply(&self, headings: &mut Headings, place: Place) -> Outcome<Vec<bool>> {
        let mut names: Vec<Option<&Entry>> = vec![None; headings.columns.len()];
        for entry in &self.0 {
            crate::interrupt::check();
            // As in a spreadsheet, Deaths!C is column C of one sheet or file.
            let wanted = [place.sheet, Some(place.file)]
                .into_iter()
                .find_map(|owner| entry.wanted.strip_prefix(owner?)?.strip_prefix('!'))
                .unwrap_or(entry.wanted);
            let cells = headings.rows.iter().flat_map(|row| row.cells.iter().take(names.len()).enumerate());
            for (column, order) in mapping::find(wanted, cells, names.len()).into_iter().zip(0..) {
                if let Some(other) = names[column].replace(entry) {
                    let letter = mapping::letter(column);
                    let cause = format!(
                        "column {letter} of {place} is already {}. For one sheet or file alone, put its name first, as in Deaths!{letter}",
                        other.name
                    );
                    return Err(Mapping::refusal(entry.name, cause));
                }
                entry.is_found.set(true);
                let own = headings.columns[column].label;
                let duration = entry.label.duration.map(|duration| match duration {
                    Duration::Select(_) => Duration::Select(order),
                    ultimate => ultimate,
                });
                headings.columns[column].label =
                    Label { duration, ..entry.label.or(Label { is_symbol: false, ..own }) };
                // The columns of one select table are told apart by their durations, and not by their headers.
                if duration.is_some() {
                    headings.columns[column].name.clear();
                }
                if let Some(role) = entry.label.role.or(duration.map(|_| Role::Values(Quantity::Probability))) {
                    headings.columns[column].label.role = Some(role);
                }
            }
        }
        // A column that the user names takes the place of others with its role.
        let mut taken: Vec<Role> = names.iter().flatten().filter_map(|entry| entry.label.role).collect();
        taken.sort_unstable();
        taken.dedup();
        for (heading, _) in headings.columns.iter_mut().zip(&names).filter(|(_, name)| name.is_none()) {
            let is_taken = |role: Role| taken.iter().any(|&other| other == role || other.is_age() && role.is_age());
            if heading.label.role.is_some_and(is_taken) {
                heading.label.role = Some(Role::Derived);
            }
        }
        Ok(names.iter().map(Option::is_some).collect())
    }

    /// Refuses a name that fitted no column of any file. `found` describes their headers.
    pub fn check_all_found(&self, found: impl FnOnce() -> String) -> Outcome<()> {
        match self.0.iter().find(|entry| !entry.is_found.get()) {
            Some(entry) => Err(Mapping::refusal(
                entry.name,
                format!("{:?} is no header or letter of a column with figures. {}", entry.wanted, found()),
            )),
            None => Ok(()),
        }
    }
}
