//! The words of headers and titles, in English, German and French, and the spellings of ages and periods.

use std::fmt::{self, Display};

use crate::formats::input::Cell;
use crate::mortality::fit::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sex {
    Female,
    Male,
    Total,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Deaths,
    Exposure,
    /// m, deaths per year lived.
    Rate,
    /// q, the probability of dying within the year.
    Probability,
    /// l, survivors out of some number born.
    Survivors,
}

/// What one header cell says about its column.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Label {
    pub role: Option<Role>,
    pub sex: Option<Sex>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Age,
    Period,
    Sex,
    /// The values are the quantity times 10^−exponent. A symbol such as dx means something else in a life table.
    Values {
        quantity: Quantity,
        exponent: i32,
        is_symbol: bool,
    },
    /// A known column of a life table that no reader needs.
    Derived,
}

const SEXES: [(Sex, &[&str]); 3] = [
    (Sex::Female, &["females", "female", "women", "woman", "weiblich", "frauen", "femmes", "femme"]),
    (Sex::Male, &["males", "male", "men", "man", "männlich", "maennlich", "mannlich", "männer", "hommes", "homme"]),
    (Sex::Total, &["total", "bothsexes", "both", "persons", "unisex", "insgesamt", "ensemble"]),
];

const ROLES: [(Role, &[&str]); 4] = [
    (
        Role::Age,
        &[
            "age",
            "ages",
            "x",
            "agex",
            "ageyears",
            "exactage",
            "agegroup",
            "attainedage",
            "alter",
            "vollendetesalter",
            "âge",
            "ageyear",
        ],
    ),
    (Role::Period, &["year", "years", "calendaryear", "period", "t", "jahr", "année", "annee", "yearage"]),
    (Role::Sex, &["sex", "gender", "geschlecht", "sexe"]),
    (Role::Derived, &["ax", "tx", "px", "nx", "12ax", "lifeexpectancy", "expectationoflife"]),
];

/// Each quantity's names, then its symbols.
const QUANTITIES: [(Quantity, &[&str], &[&str]); 5] = [
    (
        Quantity::Deaths,
        &["deaths", "death", "deathcount", "numberofdeaths", "dxt", "gestorbene", "sterbefälle", "décès", "deces"],
        &["d", "dx"],
    ),
    (
        Quantity::Exposure,
        &[
            "exposure",
            "exposures",
            "exposuretorisk",
            "exposedtorisk",
            "centralexposure",
            "personyears",
            "ext",
            "exposition",
        ],
        &["e", "ex"],
    ),
    (
        Quantity::Rate,
        &[
            "rate",
            "rates",
            "deathrate",
            "deathrates",
            "centraldeathrate",
            "mortalityrate",
            "mortalityrates",
            "mxt",
            "sterberate",
        ],
        &["m", "mx"],
    ),
    (
        Quantity::Probability,
        &["q", "qx", "1qx", "deathprobability", "probabilityofdeath", "probabilityofdying", "sterbewahrscheinlichkeit"],
        &[],
    ),
    (
        Quantity::Survivors,
        &["l", "lx", "survivors", "numberoflives", "numbersurviving", "überlebende", "survivants"],
        &[],
    ),
];

const UNITS: [(&str, i32); 7] =
    [("per100000", -5), ("per1000", -3), ("in%", -2), ("%", -2), ("‰", -3), ("x1000", -3), ("1000", -3)];

impl Display for Sex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(["female", "male", "total"][*self as usize])
    }
}

impl Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(["deaths", "exposures", "death rates", "death probabilities", "survivors"][*self as usize])
    }
}

fn sex_of_word(word: &str) -> Option<Sex> {
    SEXES.iter().find(|(_, words)| words.contains(&word)).map(|&(sex, _)| sex)
}

/// A cell of a sex column, where an initial is enough.
pub fn sex(cell: &Cell) -> Option<Sex> {
    match cell.key().as_str() {
        "f" | "w" => Some(Sex::Female),
        "m" => Some(Sex::Male),
        "t" | "all" => Some(Sex::Total),
        word => sex_of_word(word),
    }
}

/// `None` for a header that is not known.
pub fn label(cell: &Cell) -> Option<Label> {
    let Cell::Text(text) = cell else { return None };
    let key = cell.key();
    if let Some(sex) = sex_of_word(&key) {
        return Some(Label { role: None, sex: Some(sex) });
    }
    let with_sex = |(sex, word): (Sex, &&str)| {
        Some(Label { role: Some(role(key.strip_prefix(word).or(key.strip_suffix(word))?)?), sex: Some(sex) })
    };
    let sexed = || SEXES.iter().flat_map(|(sex, words)| words.iter().map(|word| (*sex, word))).find_map(with_sex);
    // Destatis follows a long name with its symbol in square brackets.
    let bracketed = || role(&Cell::from_text(text.rsplit_once('[')?.1).key());
    role(&key).or_else(bracketed).map(|role| Label { role: Some(role), sex: None }).or_else(sexed)
}

fn role(key: &str) -> Option<Role> {
    let values = |key: &str, exponent: i32| {
        let &(quantity, _, symbols) =
            QUANTITIES.iter().find(|(_, names, symbols)| names.contains(&key) || symbols.contains(&key))?;
        let is_share = matches!(quantity, Quantity::Rate | Quantity::Probability);
        (exponent == 0 || is_share).then_some(Role::Values { quantity, exponent, is_symbol: symbols.contains(&key) })
    };
    let with_unit = || {
        UNITS.iter().find_map(|&(unit, exponent)| values(key.strip_suffix(unit).or(key.strip_prefix(unit))?, exponent))
    };
    ROLES
        .iter()
        .find(|(_, keys)| keys.contains(&key))
        .map(|&(role, _)| role)
        .or_else(|| values(key, 0))
        .or_else(with_unit)
}

/// The power of ten of a cell such as "%" or "per 1000".
pub fn unit(cell: &Cell) -> Option<i32> {
    let key = cell.key().replace("percent", "%").replace("permille", "‰");
    UNITS.iter().find(|(unit, _)| *unit == key).map(|&(_, exponent)| exponent)
}

/// What a title or a sheet's name says. Each part is `None` unless the text names exactly one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Title {
    pub sex: Option<Sex>,
    pub quantity: Option<(Quantity, i32)>,
    pub period: Option<Span>,
}

impl Title {
    pub fn read(text: &str) -> Self {
        let text: String = text.chars().take(500).flat_map(char::to_lowercase).collect();
        let words: Vec<&str> = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let packed = words.concat();
        let exponent = UNITS[..2].iter().find(|(unit, _)| packed.contains(unit)).map_or(0, |&(_, exponent)| exponent);
        let quantity = match (has(&["deaths"]), has(&["exposure", "exposures"])) {
            _ if has(&["qx", "probability", "probabilities"]) => Some((Quantity::Probability, exponent)),
            _ if has(&["rate", "rates", "mx"]) || exponent != 0 => Some((Quantity::Rate, exponent)),
            (true, false) => Some((Quantity::Deaths, 0)),
            (false, true) => Some((Quantity::Exposure, 0)),
            _ => None,
        };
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
        Self { sex, quantity, period: period_from_text(text.trim_start_matches("year")).or_else(|| only(ranges)) }
    }

    /// This title, with what it leaves open taken from an earlier one.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            sex: self.sex.or(earlier.sex),
            quantity: self.quantity.or(earlier.quantity),
            period: self.period.or(earlier.period),
        }
    }
}

fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}

/// A whole number, also as a spreadsheet may have formatted it: 65.0, or 2,005.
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
    text.parse().ok().or_else(grouped_year).or_else(small).or_else(exponent_form).filter(|&number| number >= 0)
}

/// 65, 1-4, 110+, "65 Jahre", "<1" or "100 and over".
pub fn age(cell: &Cell) -> Option<Span> {
    let mut text = cell.text().to_lowercase();
    if text.len() > 3 && text.contains(char::is_alphabetic) {
        for (word, meaning) in [
            ("and over", "+"),
            ("and older", "+"),
            ("or more", "+"),
            ("und älter", "+"),
            ("und mehr", "+"),
            ("under", "<"),
            ("unter", "<"),
            (" to ", "-"),
        ] {
            text = text.replace(word, meaning);
        }
        text = ["years", "year", "jahre", "jahr", "ans", "age"].iter().fold(text, |text, word| text.replace(word, ""));
    }
    // An age has no thousands, so 2.000 is 2.
    let number =
        |text: &str| whole(text.trim().strip_suffix("000").filter(|rest| rest.ends_with(['.', ','])).unwrap_or(text));
    let span = match text.trim() {
        open if open.ends_with('+') => Span { first: number(open.trim_end_matches('+'))?, last: None },
        under if under.starts_with('<') => Span { first: 0, last: Some(number(&under[1..])? - 1) },
        range => match range.split_once(['-', '–']).filter(|_| number(range).is_none()) {
            Some((first, last)) => Span { first: number(first)?, last: Some(number(last)?) },
            None => Span::single(number(range)?),
        },
    };
    (span.first <= span.last_or_first() && span.last_or_first() <= 130).then_some(span)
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
    if matches!(cell, Cell::Date(_)) { None } else { period_from_text(&cell.text()) }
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

    #[test]
    fn a_header_may_carry_a_sex_and_a_unit() {
        let probability = |exponent| Some(Role::Values { quantity: Quantity::Probability, exponent, is_symbol: false });
        assert_eq!(
            label(&Cell::from_text("Female q(x)")),
            Some(Label { role: probability(0), sex: Some(Sex::Female) })
        );
        assert_eq!(label(&Cell::from_text("1000 qx")), Some(Label { role: probability(-3), sex: None }));
        assert_eq!(label(&Cell::from_text("qx_male (%)")), None);
    }
}
