//! Which sheets, rows and columns of its files an answer used.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::Place;
use super::input::mapping;

/// A file of thousands of small tables must not make an answer as long.
const MOST_SOURCES: usize = 200;

pub struct Source {
    pub file: String,
    pub sheet: Option<String>,
    pub rows: RangeInclusive<usize>,
    /// Our name for what was read, and its columns from 0.
    columns: Vec<(&'static str, BTreeSet<usize>)>,
}

#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Source {
    /// Each name with its letters, as the field `columns` takes them.
    pub fn columns(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.columns.iter().map(|(name, columns)| (*name, mapping::letters(&Vec::from_iter(columns.iter().copied()))))
    }
}

impl Sources {
    /// Rows that overlap those of the latest source, or follow them closely, join it.
    pub fn add(
        &mut self,
        place: Place,
        rows: RangeInclusive<usize>,
        columns: impl IntoIterator<Item = (&'static str, usize)>,
    ) {
        let is_full = self.0.len() >= MOST_SOURCES;
        let joins = |source: &Source| {
            let touches = *rows.start() <= source.rows.end() + 1 && *source.rows.start() <= rows.end() + 1;
            source.file == place.file && source.sheet.as_deref() == place.sheet && (touches || is_full)
        };
        let position = self.0.iter().rposition(joins).unwrap_or_else(|| {
            let (file, sheet) = (place.file.to_owned(), place.sheet.map(String::from));
            self.0.push(Source { file, sheet, rows: rows.clone(), columns: Vec::new() });
            self.0.len() - 1
        });
        let source = &mut self.0[position];
        source.rows = *rows.start().min(source.rows.start())..=*rows.end().max(source.rows.end());
        for (name, column) in columns {
            match source.columns.iter_mut().find(|(known, _)| *known == name) {
                Some((_, known)) => drop(known.insert(column)),
                None => source.columns.push((name, [column].into())),
            }
        }
    }

    /// Carries the latest source on to `row`.
    pub fn extend_last(&mut self, row: usize) {
        if let Some(source) = self.0.last_mut() {
            source.rows = *source.rows.start()..=row;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter()
    }
}
