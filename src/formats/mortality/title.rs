//! What the lines above a table say about it.

use super::labels;
use super::spans::period_from_text;
use super::vocabulary::{self, Meaning, Quantity, Role, Sex, Term};
use crate::formats::input::Cell;
use crate::mortality::fit::Span;

/// Words that make "improvement" a remark on a life table, and not the name of a scale.
const APPLIED: [&str; 8] = ["with", "without", "including", "excluding", "after", "before", "projected", "applied"];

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
        let text: String = text.chars().take(500).collect::<String>().replace("(%)", " in % ");
        let (terms, unknown) = vocabulary::terms(&text);
        let text = text.to_lowercase();
        // In a title, "rate" counts although it is common, and so does "1000" before a quantity.
        let counts = |term: &&Term| !term.is_guess && (!term.needs_context || term.word == "rate");
        let meanings: Vec<Meaning> = terms.iter().filter(counts).map(|term| term.meaning).collect();
        let has = |quantity: Quantity| meanings.contains(&Meaning::Role(Role::Values(quantity)));
        let is_per_1000 = terms.windows(2).any(|pair| pair[0].word == "1000" && pair[1].word == "qx");
        let unit = |meaning: &Meaning| if let Meaning::Unit(unit) = meaning { Some(*unit) } else { None };
        let exponent = meanings.iter().find_map(unit).unwrap_or(if is_per_1000 { -3 } else { 0 });
        let is_applied = unknown.iter().any(|word| APPLIED.contains(&word.as_str()));
        let rates = [Quantity::Probability, Quantity::Improvement, Quantity::Lapse, Quantity::Survival, Quantity::Rate];
        let rate = rates.into_iter().find(|&rate| has(rate) && !(rate == Quantity::Improvement && is_applied));
        let count =
            only([Quantity::Deaths, Quantity::Exposure, Quantity::Survivors].into_iter().filter(|&count| has(count)));
        let is_per_radix = count == Some(Quantity::Survivors);
        let quantity = rate.or((exponent < -2 && !is_per_radix).then_some(Quantity::Rate)).or(count);
        let quantity =
            quantity.map(|quantity| (quantity, if quantity.is_count() == (exponent > 0) { exponent } else { 0 }));
        // "Per 100,000" alone may be the number born in a life table.
        let unit = Some(exponent).filter(|&exponent| exponent > 0 || exponent < 0 && rate.is_some());
        // "Total" is too common a word to count unless it is a whole part of the title.
        let parts = text
            .split([',', '\t', ':', '(', ')'])
            .chain(text.split_once(" last modified").and_then(|(before, _)| before.rsplit(' ').next()))
            .filter(|part| (2..20).contains(&part.trim().len()) && part.trim() != "all");
        let sex = |meaning: &Meaning| if let Meaning::Sex(sex) = meaning { Some(*sex) } else { None };
        let sexes = meanings.iter().filter_map(sex).filter(|_| !text.contains("isle of man"));
        let sex = only(sexes.chain(parts.filter_map(|part| labels::sex(&Cell::from_text(part)))));
        let ranges = text.split([' ', ',', '(', ')']).filter_map(period_from_text).filter(|period| period.is_group());
        let year = period_from_text(text.trim_start_matches("year").trim_start_matches(':'));
        Self { sex, quantity, unit, period: year.or_else(|| only(ranges)) }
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
