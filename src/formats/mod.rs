//! Bytes to tables. `input` reads any file into rows of cells; the other modules give those rows
//! a meaning. Files are known by their content, and an ambiguous one is refused, never guessed.

pub mod input;
pub mod mortality;
pub mod policies;
pub mod prices;
pub mod scenarios;
pub mod sources;

use crate::notice::{Reason, Refusal};

/// An uploaded file, or one on disk.
pub struct File<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

/// Somewhere in a file, for a refusal to name.
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    pub file: &'a str,
    pub sheet: Option<&'a str>,
    /// Both count from 1, and 0 is unknown.
    pub line: usize,
    pub column: usize,
}

impl<'a> Place<'a> {
    pub fn of(file: &'a str) -> Self {
        Self { file, sheet: None, line: 0, column: 0 }
    }

    pub fn line(self, line: usize) -> Self {
        Self { line, ..self }
    }

    /// `index` counts from 0.
    pub fn cell(self, index: usize) -> Self {
        Self { column: index + 1, ..self }
    }

    pub fn refusal(self, cause: impl std::fmt::Display) -> Refusal {
        self.refusal_at("file", cause).because(Reason::Unusable)
    }

    /// A refusal that the form field `field` would settle.
    pub fn refusal_at(self, field: &str, cause: impl std::fmt::Display) -> Refusal {
        Refusal::new(field, if self.file.is_empty() { cause.to_string() } else { format!("{self}: {cause}") })
            .because(Reason::Ambiguous)
    }
}

impl std::fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.file)?;
        if let Some(sheet) = self.sheet {
            write!(formatter, ", sheet {sheet:?}")?;
        }
        let row = if self.sheet.is_some() { "row" } else { "line" };
        [(row, self.line), ("column", self.column)]
            .iter()
            .filter(|(_, number)| *number > 0)
            .try_for_each(|(name, number)| write!(formatter, ", {name} {number}"))
    }
}

/// Up to 12 of `items`, for a refusal to list.
pub fn listed<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > 12 {
        items.splice(5..items.len() - 5, ["…".to_owned()]);
    }
    items.join(", ")
}
