//! The spellings of ages and periods.

use crate::formats::input::Cell;
use crate::mortality::fit::Span;

/// Some published tables run to 140, although nobody is left by then.
pub const OLDEST_AGE: i32 = 150;

/// A whole number, also as a spreadsheet may have formatted it: 65.0, or 2,005. It is under a million, so sums of such
/// numbers cannot overflow.
pub fn whole(text: &str) -> Option<i32> {
    let text = text.trim().trim_start_matches('\'');
    let small = || {
        let (digits, zeros) = text.rsplit_once(['.', ','])?;
        zeros.bytes().all(|byte| byte == b'0').then(|| whole(digits))?
    };
    let grouped_year = || {
        let (thousands, rest) = text.split_once([',', '.', ' ', '\'', '\u{a0}', '\u{202f}'])?;
        (matches!(thousands, "1" | "2") && rest.len() == 3 && text != "1.000" && text != "1,000")
            .then(|| format!("{thousands}{rest}").parse().ok())?
    };
    let exponent_form = || {
        text.parse::<f64>()
            .ok()
            .filter(|number| text.contains(['e', 'E']) && number.fract() == 0.0 && number.abs() < 1e6)
            .map(|number| number as i32)
    };
    if text.len() > 20 {
        return None;
    }
    text.parse()
        .ok()
        .or_else(grouped_year)
        .or_else(small)
        .or_else(exponent_form)
        .filter(|number| (0..1_000_000).contains(number))
}

/// Words that are written beside an age, with the signs that they stand for. Those with y_ are Eurostat's codes.
const AGE_WORDS: [(&str, &[&str]); 5] = [
    (">=", &["y_ge", "≥"]),
    ("<=", &["≤"]),
    ("<", &["y_lt", "less than", "under", "unter", "moins de"]),
    (
        "+",
        &[
            "and over",
            "and older",
            "or more",
            "or over",
            "und älter",
            "und mehr",
            "et plus",
            "ou plus",
            "e più",
            "y más",
        ],
    ),
    ("", &["years", "year", "jahre", "jahr", "ans", "anni", "anno", "años", "año", "jaar", "år", "age"]),
];

/// 65, 1-4, 110+, "65 Jahre", "<1", "100 and over" or Y65.
pub fn age(cell: &Cell) -> Option<Span> {
    let mut text = cell.text();
    if text.len() > 40 || !text.contains(|c: char| c.is_ascii_digit()) {
        return None;
    }
    if text.contains(|c: char| c.is_alphabetic() || !c.is_ascii()) {
        let mut signs = text.to_lowercase().replace(" to ", "-");
        for (sign, word) in AGE_WORDS.iter().flat_map(|(sign, words)| words.iter().map(move |word| (sign, word))) {
            if signs.contains(word) {
                signs = signs.replace(word, sign);
            }
        }
        text = signs.trim().trim_start_matches('y').to_owned().into();
    }
    // An age has no thousands, so 2.000 is 2.
    let number =
        |text: &str| whole(text.trim().strip_suffix("000").filter(|rest| rest.ends_with(['.', ','])).unwrap_or(text));
    let span = match text.trim() {
        open if open.ends_with('+') => Span { first: number(open.trim_end_matches('+'))?, last: None },
        open if open.starts_with(">=") => Span { first: number(&open[2..])?, last: None },
        up_to if up_to.starts_with("<=") => Span { first: 0, last: Some(number(&up_to[2..])?) },
        under if under.starts_with('<') => Span { first: 0, last: Some(number(&under[1..])? - 1) },
        range => match range.split_once(['-', '–']).filter(|_| number(range).is_none()) {
            Some((first, last)) => Span { first: number(first)?, last: Some(number(last)?) },
            None => Span::single(number(range)?),
        },
    };
    (span.first <= span.last_or_first() && span.last_or_first() <= OLDEST_AGE).then_some(span)
}

/// 2017, 2017-2019 or 2022/24.
pub fn period_from_text(text: &str) -> Option<Span> {
    // R puts an X before a header that starts with a digit.
    let text = text.trim().trim_start_matches('X');
    let (first, last) = match text.split_once(['-', '–', '/']).or(text.split_once(" to ")) {
        Some((first, last)) => (whole(first)?, whole(last)?),
        None => (whole(text)?, whole(text)?),
    };
    let last = if last < 100 { first + (last - first).rem_euclid(100) } else { last };
    (1500 <= first && first <= last && last <= 2500).then_some(Span { first, last: Some(last) })
}

pub fn period(cell: &Cell) -> Option<Span> {
    let text = cell.text();
    if matches!(cell, Cell::Date(_)) || !(4..30).contains(&text.len()) { None } else { period_from_text(&text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_and_periods_read_as_their_spans() {
        for (text, wanted) in [
            ("65", "65"),
            ("2.000", "2"),
            ("65,0", "65"),
            ("1-4", "1-4"),
            ("110+", "110+"),
            ("1 Jahr", "1"),
            ("<1", "0"),
            ("<= 20", "0-20"),
            ("Y_LT1", "0"),
            ("Y7", "7"),
            ("Y_GE85", "85+"),
            ("100 years and over", "100+"),
        ] {
            assert_eq!(age(&Cell::from_text(text)).unwrap().to_string(), wanted);
        }
        assert!(["65.5", "-1", "4-1", "1990", "sixty"].iter().all(|text| age(&Cell::from_text(text)).is_none()));
        for (text, wanted) in [
            ("2017", "2017"),
            ("2,000", "2000"),
            ("2017.0", "2017"),
            ("2017-2019", "2017-2019"),
            ("1999/01", "1999-2001"),
            ("1999/2001", "1999-2001"),
        ] {
            assert_eq!(period_from_text(text).unwrap().to_string(), wanted);
        }
    }
}
