//! Numbers as people write them: decimal commas, thousands marks, percent and currency signs.

use super::cell::Cell;
pub use super::cell::shifted;
use super::row::Layout;
use crate::formats::Place;
use crate::notice::Outcome;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// What a file's numbers show about its decimal mark. Most numbers can be read only one way;
/// those settle the ones, such as 1,234, that can be read both ways.
#[derive(Debug, Clone, Copy, Default)]
pub struct Notation {
    chosen: Option<DecimalMark>,
    /// How many numbers need a decimal point, how many a decimal comma, and how many take either.
    points: u64,
    commas: u64,
    ambiguous: u64,
    /// Whether 100.000 may not be taken for 100, whatever the other numbers show.
    doubts_three_decimals: bool,
    /// With commas between the cells, a point is a decimal point unless the file shows otherwise.
    commas_separate: bool,
}

/// A text's value with a decimal point, and with a decimal comma.
type Readings = (Option<f64>, Option<f64>);

impl Notation {
    pub fn new(chosen: Option<DecimalMark>, layout: Layout) -> Self {
        Self { chosen, commas_separate: layout == Layout::Delimited(b','), ..Self::default() }
    }

    pub fn observe(&mut self, cell: &Cell) {
        if let Cell::Text(text) = cell
            && text.bytes().any(|byte| matches!(byte, b'.' | b',') || !byte.is_ascii())
        {
            match readings(text) {
                (Some(_), None) => self.points += 1,
                (None, Some(_)) => self.commas += 1,
                (point, comma) => self.ambiguous += u64::from(point != comma),
            }
        }
    }

    /// What these numbers and the `amounts` of money beside them show together. Money seldom has three decimals
    /// and often a thousands mark, and one stray cell must not make it all a thousand times too small. So
    /// `for_money`, most of the amounts themselves must show their decimals.
    pub fn with_amounts(self, amounts: Self, for_money: bool) -> Self {
        Self {
            points: self.points + amounts.points,
            commas: self.commas + amounts.commas,
            doubts_three_decimals: for_money && amounts.ambiguous > amounts.points + amounts.commas,
            ..self
        }
    }

    /// `None` for a missing value.
    pub fn read(&self, cell: &Cell, place: Place) -> Outcome<Option<f64>> {
        let text = match cell {
            Cell::Number(number) | Cell::Share(number) => return Ok(Some(*number)),
            _ if cell.is_missing() => return Ok(None),
            Cell::Text(text) => text,
            _ => return Err(place.refusal(format!("{} is a date, but a number belongs here", cell.quoted()))),
        };
        let shown = match (self.points > 0, self.commas > 0) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            (false, false) if self.commas_separate && !text.contains(',') => Some(DecimalMark::Point),
            _ => None,
        };
        let readings = readings(text);
        let is_doubted = |mark: &DecimalMark| {
            let is_ambiguous = matches!(readings, (Some(point), Some(comma)) if point != comma);
            self.doubts_three_decimals
                && is_ambiguous
                && text.contains(if *mark == DecimalMark::Point { '.' } else { ',' })
        };
        match (readings, self.chosen.or(shown.filter(|mark| !is_doubted(mark)))) {
            ((Some(value), _), Some(DecimalMark::Point)) | ((_, Some(value)), Some(DecimalMark::Comma)) => {
                Ok(Some(value))
            }
            ((None, None), _) => Err(place.refusal(format!("{} is not a number", cell.quoted()))),
            ((Some(point), Some(comma)), _) if point != comma => Err(place.refusal_at(
                "decimal_mark",
                format!("{} could be {point} or {comma}; set decimal_mark to point or comma", cell.quoted()),
            )),
            _ if self.chosen.is_some() => Err(place.refusal_at(
                "decimal_mark",
                format!("{} is not a number with the decimal_mark that is set", cell.quoted()),
            )),
            ((point, comma), _) => Ok(point.or(comma)),
        }
    }
}

pub fn looks_numeric(cell: &Cell) -> bool {
    match cell {
        Cell::Text(text) => readings(text) != (None, None),
        other => matches!(other, Cell::Number(_) | Cell::Share(_)),
    }
}

fn readings(text: &str) -> Readings {
    // Most numbers are digits, perhaps with a point that cannot be a thousands mark.
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        match text.bytes().rev().position(|byte| byte == b'.') {
            None => return (value, value),
            Some(decimals) if decimals != 3 && value.is_some() => return (value, None),
            Some(_) => {}
        }
    }
    // East Asian keyboards type a full-width form of each ASCII character.
    let narrow = |c: char| matches!(c, '！'..='～').then(|| char::from((u32::from(c) - 0xFEE0) as u8));
    if text.chars().any(|c| narrow(c).is_some()) {
        return readings(&text.chars().map(|c| narrow(c).unwrap_or(c)).collect::<String>());
    }
    let is_decoration = |c: char| c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥');
    // Excel's accounting format shows 0 as a dash beside the currency sign.
    if text.trim_matches(is_decoration) == "-" && text.trim() != "-" {
        return (Some(0.0), Some(0.0));
    }
    // A leading apostrophe is how a spreadsheet is told to keep a number as text.
    let text = text.trim_start_matches('\'').trim_matches(is_decoration);
    let (text, exponent) = text
        .strip_suffix('%')
        .map(|rest| (rest, -2))
        .or(text.strip_suffix('‰').map(|rest| (rest, -3)))
        .unwrap_or((text, 0));
    let negative = text.strip_prefix(['-', '−', '–']).or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    let body = negative.or(text.strip_prefix('+')).unwrap_or(text).trim_matches(is_decoration);
    let signed = |value: f64| shifted(if negative.is_some() { -value } else { value }, exponent);
    (unsigned(body, '.').map(signed), unsigned(body, ',').map(signed))
}

fn unsigned(text: &str, mark: char) -> Option<f64> {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) =
        text.split_once(['e', 'E']).map_or((text, None), |(mantissa, exponent)| (mantissa, Some(exponent)));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    if !digits(fraction) || whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let value = match whole.chars().find(|c| !c.is_ascii_digit()) {
        None if mark == '.' => text.parse(),
        None => text.replace(',', ".").parse(),
        Some(separator @ ('.' | ',' | ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}' | '\u{2009}')) if exponent.is_none() =>
        {
            let groups: Vec<&str> = whole.split(separator).collect();
            let (first, middle, last) = (groups[0], &groups[1..groups.len() - 1], groups[groups.len() - 1]);
            // Indian grouping has commas and pairs of digits above the thousands.
            let is_grouped =
                |size: usize| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
            let is_valid =
                last.len() == 3 && !first.starts_with('0') && (is_grouped(3) || separator == ',' && is_grouped(2));
            if !is_valid || !groups.iter().all(|group| digits(group)) {
                return None;
            }
            format!("{}.{fraction}", groups.concat()).parse()
        }
        Some(_) => return None,
    };
    value.ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, neighbours: &[&str]) -> Outcome<Option<f64>> {
        let mut notation = Notation::new(None, Layout::Delimited(b';'));
        neighbours.iter().for_each(|text| notation.observe(&Cell::from_text(text)));
        notation.read(&Cell::from_text(text), Place::of("test"))
    }

    #[test]
    fn each_spelling_is_the_same_number() {
        for text in [
            "1234567.5",
            "1,234,567.50",
            "1.234.567,5",
            "1 234 567,5",
            "1'234'567.5",
            "12,34,567.5",
            "1.2345675E+06",
            "$1,234,567.5",
            "１，２３４，５６７．５",
            "+1234567,50 €",
        ] {
            assert_eq!(read(text, &[]), Ok(Some(1_234_567.5)), "{text}");
        }
        for text in ["-0.012", "−1,2 %", "(0,012)", "-12‰", "-.012", "-1,2e-2"] {
            assert_eq!(read(text, &[]), Ok(Some(-0.012)), "{text}");
        }
    }

    #[test]
    fn an_ambiguous_number_is_settled_by_its_neighbours_or_refused() {
        assert_eq!(read("1,234", &["0.5"]), Ok(Some(1234.0)));
        assert_eq!(read("1,234", &["0,5"]), Ok(Some(1.234)));
        assert_eq!(read("1.234", &["1.000.000"]), Ok(Some(1234.0)));
        for neighbours in [&["17", "2,500"][..], &["0.5", "0,5"]] {
            assert_eq!(read("1,234", neighbours).unwrap_err().path.pointer(), "/decimal_mark");
        }
    }

    #[test]
    fn other_text_is_no_number_and_a_mark_is_no_zero() {
        for text in ["1.2.3", "12 34", "1,2,3", "inf", "1e999", "0x10", "5-", "1-4", "03.04.2020", "%", "e5"] {
            assert!(read(text, &[]).is_err(), "{text}");
        }
        assert!([".", "NA", "", "-"].iter().all(|text| read(text, &[]) == Ok(None)));
    }
}
