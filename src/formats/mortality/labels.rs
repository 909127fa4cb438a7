//! The words of headers, in English, German and French.

use std::fmt::{self, Display};

use crate::formats::input::Cell;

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

/// Those above 0 are for counts, and the others for rates. The first five may also stand in a title.
pub const UNITS: [(&str, i32); 12] = [
    ("per100000", -5),
    ("per1000", -3),
    ("inpercent", -2),
    ("inthousands", 3),
    ("thousands", 3),
    ("in%", -2),
    ("%", -2),
    ("‰", -3),
    ("x1000", -3),
    ("1000", -3),
    ("000s", 3),
    ("millions", 6),
];

impl Quantity {
    pub fn takes_unit(self, exponent: i32) -> bool {
        exponent == 0 || (exponent < 0) == matches!(self, Self::Rate | Self::Probability)
    }
}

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

pub fn sex_of_word(word: &str) -> Option<Sex> {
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
    // Continental actuaries write a woman's age as y.
    if let "qy" | "ly" = key.as_str() {
        return Some(Label { role: role(&key[..1]), sex: Some(Sex::Female) });
    }
    if let Some(sex) = sex_of_word(&key) {
        return Some(Label { role: None, sex: Some(sex) });
    }
    let with_sex = |(sex, word): (Sex, &&str)| {
        Some(Label { role: Some(role(key.strip_prefix(word).or(key.strip_suffix(word))?)?), sex: Some(sex) })
    };
    let sexed = || SEXES.iter().flat_map(|(sex, words)| words.iter().map(|word| (*sex, word))).find_map(with_sex);
    // Destatis follows a long name with its symbol in square brackets.
    let bracketed = || role(&Cell::from_text(text.rsplit_once('[')?.1).key());
    role(&key)
        .or_else(bracketed)
        .map(|role| Label { role: Some(role), sex: None })
        .or_else(sexed)
        .or_else(|| by_words(text))
}

/// A header with a sex or a footnote's letter among its words: "qx_m", "qx male (%)", "Death probability a".
fn by_words(text: &str) -> Option<Label> {
    let words: Vec<&str> =
        text.split([' ', '_', '-', '.', '(', ')']).filter(|word| !word.is_empty()).take(12).collect();
    (1..words.len()).find_map(|position| {
        let word = words[position];
        let sex = sex(&Cell::from_text(word)).filter(|_| !word.eq_ignore_ascii_case("t"));
        let is_footnote = position > 1 && position + 1 == words.len() && matches!(word, "a" | "b" | "c");
        let rest = Cell::from_text(&[&words[..position], &words[position + 1..]].concat().concat());
        role(&rest.key()).filter(|_| sex.is_some() || is_footnote).map(|role| Label { role: Some(role), sex })
    })
}

/// A row such as "no., rate, years" under the header.
pub fn is_unit(cell: &Cell) -> bool {
    unit(cell).is_some() || ["no", "number", "rate", "years"].contains(&cell.key().as_str())
}

fn role(key: &str) -> Option<Role> {
    let values = |key: &str, exponent: i32| {
        let &(quantity, _, symbols) =
            QUANTITIES.iter().find(|(_, names, symbols)| names.contains(&key) || symbols.contains(&key))?;
        quantity.takes_unit(exponent).then_some(Role::Values { quantity, exponent, is_symbol: symbols.contains(&key) })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_may_carry_a_sex_and_a_unit() {
        let probability = |exponent| Some(Role::Values { quantity: Quantity::Probability, exponent, is_symbol: false });
        assert_eq!(
            label(&Cell::from_text("Female q(x)")),
            Some(Label { role: probability(0), sex: Some(Sex::Female) })
        );
        assert_eq!(label(&Cell::from_text("1000 qx")), Some(Label { role: probability(-3), sex: None }));
        assert_eq!(label(&Cell::from_text("qx_m (%)")), Some(Label { role: probability(-2), sex: Some(Sex::Male) }));
        assert_eq!(label(&Cell::from_text("qx smoker")), None);
    }
}
