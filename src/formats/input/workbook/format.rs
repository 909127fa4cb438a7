//! What a number format adds to the meaning of a number. The codes and their numbers are those of ECMA-376.

use jiff::ToSpan;
use jiff::civil::date;

use crate::formats::input::cell::{Cell, shifted};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Format {
    #[default]
    Plain,
    Percent,
    /// A quoted percent sign is only printed after the number, which is then already in percent.
    PercentSign,
    /// Padded with zeros to this many digits, as policy numbers are.
    Padded(u8),
    Date,
}

/// The formats of a workbook's cell styles.
#[derive(Default)]
pub struct Styles {
    custom: std::collections::HashMap<u16, Format>,
    /// The number of each style's format.
    numbers: Vec<u16>,
    /// Whether dates count from 1904, as on early Macs, and not from 1900.
    pub counts_from_1904: bool,
}

impl Styles {
    pub fn define_format(&mut self, number: u16, code: &str) {
        self.custom.insert(number, Format::of_code(code));
    }

    pub fn add_style(&mut self, format_number: u16) {
        self.numbers.push(format_number);
    }

    /// The cell that shows `number` in the style at this position.
    pub fn cell(&self, number: f64, style: usize) -> Cell {
        let format = self.numbers.get(style).map(|number| match (self.custom.get(number), number) {
            (Some(&custom), _) => custom,
            (_, 9 | 10) => Format::Percent,
            (_, 14..=22 | 27..=36 | 45..=47 | 50..=58) => Format::Date,
            _ => Format::Plain,
        });
        let is_late = format == Some(Format::Date) && self.counts_from_1904 && number >= 1.0;
        format.unwrap_or_default().cell(if is_late { number + 1462.0 } else { number })
    }
}

impl Format {
    fn of_code(code: &str) -> Self {
        match code {
            _ if code.contains("\\%") || code.contains("%\"") => Self::PercentSign,
            _ if code.contains('%') && !code.contains("_%") => Self::Percent,
            _ if (2..40).contains(&code.len()) && code.bytes().all(|byte| byte == b'0') => {
                Self::Padded(code.len() as u8)
            }
            _ if has_date_letters(code) => Self::Date,
            _ => Self::Plain,
        }
    }

    pub fn cell(self, number: f64) -> Cell {
        match self {
            _ if !number.is_finite() => Cell::Text(number.to_string()),
            Self::Percent => Cell::Share(number),
            Self::PercentSign => Cell::Share(shifted(number, -2)),
            Self::Padded(digits) if (0.0..1e40).contains(&number) && number.fract() == 0.0 => {
                Cell::Text(format!("{number:0width$}", width = digits.into()))
            }
            Self::Date if (0.0..1.0).contains(&number) => {
                let minutes = (number * 1440.0).round() as u32;
                Cell::Text(format!("{}:{:02}", minutes / 60, minutes % 60))
            }
            // Spreadsheets count a 29 February 1900 that never was.
            Self::Date if (1.0..2_958_466.0).contains(&number) => {
                Cell::Date(date(1899, 12, if number < 60.0 { 31 } else { 30 }).saturating_add((number as i64).days()))
            }
            Self::Date => Cell::Text(format!("a time of {number:e} days")),
            _ => Cell::Number(number),
        }
    }
}

/// Whether a code shows days, months, years, hours or seconds, outside its quoted texts and its brackets.
fn has_date_letters(code: &str) -> bool {
    let mut characters = code.chars();
    while let Some(character) = characters.next() {
        match character.to_ascii_lowercase() {
            '"' => drop(characters.find(|&c| c == '"')),
            '[' => drop(characters.find(|&c| c == ']')),
            '\\' | '_' | '*' => drop(characters.next()),
            'd' | 'm' | 'y' | 'h' | 's' => return true,
            // Digits come before any date letter only in a number with a unit after it, such as 0.00 DM.
            '0' | '#' | ';' => return false,
            _ => {}
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_letters_that_a_code_acts_on_make_it_a_date() {
        assert!(
            ["yyyy-mm-dd", "[$-409]d\\-mmm;@", "h:mm AM/PM"].iter().all(|code| Format::of_code(code) == Format::Date)
        );
        for code in ["General", "0.00 \"days\"", "[Red]#,##0", "[$USD] 0.00", "0.00E+00", "_(* #,##0_)", "0.00 DM"] {
            assert_eq!(Format::of_code(code), Format::Plain, "{code}");
        }
        assert_eq!(Format::Date.cell(43_924.7), Cell::Date(date(2020, 4, 3)));
    }
}
