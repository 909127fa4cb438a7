//! What the lines above a table say about it.

use super::labels::{Quantity, Sex, UNITS, sex_of_word};
use super::spans::period_from_text;
use crate::mortality::fit::Span;

/// What a title or a sheet's name says. Each part is `None` unless the text names exactly one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Title {
    pub sex: Option<Sex>,
    pub quantity: Option<(Quantity, i32)>,
    /// A power of ten, for the columns that can take it and have none of their own.
    pub unit: Option<i32>,
    pub period: Option<Span>,
}

impl Title {
    pub fn read(text: &str) -> Self {
        let text: String = text.chars().take(500).flat_map(char::to_lowercase).collect();
        let words: Vec<&str> = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let packed = words.concat() + if text.contains("in %") || text.contains("(%)") { "inpercent" } else { "" };
        let exponent = UNITS[..5].iter().find(|(unit, _)| packed.contains(unit)).map_or(0, |&(_, exponent)| exponent);
        let (is_probability, is_rate) = (has(&["qx", "probability", "probabilities"]), has(&["rate", "rates", "mx"]));
        let quantity = match (has(&["deaths"]), has(&["exposure", "exposures"])) {
            _ if is_probability => Some(Quantity::Probability),
            _ if is_rate || exponent < -2 => Some(Quantity::Rate),
            (true, false) => Some(Quantity::Deaths),
            (false, true) => Some(Quantity::Exposure),
            _ => None,
        };
        let quantity = quantity.map(|quantity| (quantity, if quantity.takes_unit(exponent) { exponent } else { 0 }));
        // "Per 100,000" alone may be the number born in a life table.
        let unit = Some(exponent).filter(|&exponent| exponent > 0 || exponent < 0 && (is_probability || is_rate));
        // "Total" is too common a word to count unless it ends a part of the title.
        let parts = text
            .split([',', '\t', ':', '(', ')'])
            .chain(text.split_once(" last modified").and_then(|(before, _)| before.rsplit(' ').next()));
        let sexes = words
            .iter()
            .filter_map(|word| sex_of_word(word))
            .filter(|&sex| sex != Sex::Total && !packed.contains("isleofman"));
        let sex = only(sexes.chain(parts.filter_map(|part| sex_of_word(&part.replace(' ', "")))));
        let ranges = text.split([' ', ',', '(', ')']).filter_map(period_from_text).filter(|period| period.is_group());
        Self { sex, quantity, unit, period: period_from_text(text.trim_start_matches("year")).or_else(|| only(ranges)) }
    }

    /// This title, with what it leaves open taken from an earlier one.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            sex: self.sex.or(earlier.sex),
            quantity: self.quantity.or(earlier.quantity),
            unit: if self.quantity.is_some() { self.unit } else { self.unit.or(earlier.unit) },
            period: self.period.or(earlier.period),
        }
    }
}

fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}
