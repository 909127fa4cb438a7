//! One cell of a table.

use std::borrow::Cow;

use jiff::civil::Date;

/// Only a workbook has cells that are already numbers or dates.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Blank,
    Text(String),
    Number(f64),
    /// A number shown with a percent sign: 0.015 for 1.5%.
    Share(f64),
    Date(Date),
}

impl Cell {
    /// Without the padding and guards that people and spreadsheets put around a value.
    pub fn from_text(text: &str) -> Self {
        let is_padding = |c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{1a}' | '\0')
        };
        let text = text.trim_matches(is_padding);
        let quoted =
            text.strip_prefix("=\"").or_else(|| text.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
        match quoted.filter(|inner| !inner.contains('"')).map_or(text, |inner| inner.trim_matches(is_padding)) {
            "" => Self::Blank,
            text => Self::Text(text.to_owned()),
        }
    }

    /// Roughly the memory that it takes.
    pub fn size(&self) -> usize {
        size_of::<Self>() + if let Self::Text(text) = self { text.len().next_multiple_of(16) } else { 0 }
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Blank)
    }

    /// Blank, or one of the usual marks for "no value".
    pub fn is_missing(&self) -> bool {
        const MARKS: [&str; 14] = [".", "..", "...", "…", "-", "--", "–", "—", ":", "na", "n/a", "#n/a", "nan", "null"];
        match self {
            Self::Text(text) => text.len() < 5 && MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark)),
            other => other.is_blank(),
        }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Blank => "".into(),
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
            Self::Share(share) => format!("{}%", shifted(*share, 2)).into(),
            Self::Date(date) => date.to_string().into(),
        }
    }

    /// Such a cell is not scaled again by its header's unit.
    pub fn has_percent_sign(&self) -> bool {
        matches!(self, Self::Share(_)) || matches!(self, Self::Text(text) if text.ends_with(['%', '‰', '％']))
    }

    /// For a refusal to quote.
    pub fn quoted(&self) -> String {
        format!("{:?}", self.text().chars().take(40).collect::<String>())
    }

    /// A header in lower case, with nothing but its letters, digits and units.
    pub fn key(&self) -> String {
        self.text()
            .chars()
            .filter(|&c| c.is_alphanumeric() || c == '%' || c == '‰')
            .take(200)
            .flat_map(char::to_lowercase)
            .collect()
    }
}

/// `value` × 10^`exponent`, as the nearest number to the decimal result, so that 1.2% is exactly 0.012.
pub fn shifted(value: f64, exponent: i32) -> f64 {
    if exponent == 0 { value } else { format!("{value}e{exponent}").parse().unwrap_or(value) }
}
