//! What the words of headings and titles mean. The words themselves are in `vocabulary.txt`.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Display};
use std::sync::LazyLock;

use crate::formats::input::Cell;

/// The most words in a phrase of the vocabulary.
const LONGEST_PHRASE: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sex {
    Female,
    Male,
    Total,
}

/// What figures measure. Where a heading names two, as "Mortality rate (qx)" does, the earlier one holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantity {
    /// The yearly fall in q.
    Improvement,
    /// The share of policies that lapse in a policy year.
    Lapse,
    /// p, the probability of surviving the year.
    Survival,
    /// q, the probability of dying within the year.
    Probability,
    /// l, survivors out of some number born.
    Survivors,
    /// m, deaths per year lived.
    Rate,
    Exposure,
    Deaths,
}

/// What a column is for. Where a heading names two, as "Age in years" does, the earlier one holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// Figures that no reader needs.
    Derived,
    Values(Quantity),
    Ultimate,
    Select,
    IssueAge,
    AttainedAge,
    LastAge,
    AgeWidth,
    Age,
    Duration,
    LastYear,
    Year,
    Sex,
    /// Tells one table from another, as a country does.
    Table,
    Notes,
    /// A label that matters only if ages repeat without it.
    OtherLabel,
    /// Figures whose quantity is given elsewhere.
    Figure,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meaning {
    Role(Role),
    Sex(Sex),
    /// A power of ten.
    Unit(i32),
    Filler,
}

/// A word or a phrase of the vocabulary.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub word: &'static str,
    pub meaning: Meaning,
    /// Whether it is too short or too common to count beside unknown words.
    pub needs_context: bool,
    pub is_guess: bool,
}

#[derive(Default)]
struct Vocabulary {
    terms: HashMap<&'static str, Term>,
    summaries: HashSet<&'static str>,
    missing: HashSet<&'static str>,
}

static VOCABULARY: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut vocabulary = Vocabulary::default();
    for (name, entry) in entries() {
        let (word, needs_context, is_guess) =
            (entry.trim_end_matches(['!', '?']), entry.ends_with('!'), entry.ends_with('?'));
        match name {
            "summary" => drop(vocabulary.summaries.insert(word)),
            "missing" => drop(vocabulary.missing.insert(word)),
            _ => vocabulary
                .terms
                .extend(meaning_named(name).map(|meaning| (word, Term { word, meaning, needs_context, is_guess }))),
        }
    }
    vocabulary
});

/// Each word of the table, after the name of its meaning.
fn entries() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("vocabulary.txt").lines().filter(|line| !line.starts_with('#'));
    lines
        .filter_map(|line| line.split_once(':'))
        .flat_map(|(name, words)| words.split_whitespace().map(move |word| (name, word)))
}

fn meaning_named(name: &str) -> Option<Meaning> {
    let role = match name {
        "female" => return Some(Meaning::Sex(Sex::Female)),
        "male" => return Some(Meaning::Sex(Sex::Male)),
        "total" => return Some(Meaning::Sex(Sex::Total)),
        "filler" => return Some(Meaning::Filler),
        "age" => Role::Age,
        "issue age" => Role::IssueAge,
        "attained age" => Role::AttainedAge,
        "last age" => Role::LastAge,
        "age width" => Role::AgeWidth,
        "duration" => Role::Duration,
        "select" => Role::Select,
        "ultimate" => Role::Ultimate,
        "year" => Role::Year,
        "last year" => Role::LastYear,
        "sex" => Role::Sex,
        "table" => Role::Table,
        "notes" => Role::Notes,
        "other label" => Role::OtherLabel,
        "figure" => Role::Figure,
        "derived" => Role::Derived,
        _ => match Quantity::ALL.into_iter().find(|quantity| quantity.name() == name) {
            Some(quantity) => Role::Values(quantity),
            None => return name.strip_prefix("unit ")?.parse().ok().map(Meaning::Unit),
        },
    };
    Some(Meaning::Role(role))
}

impl Quantity {
    const ALL: [Self; 8] = [
        Self::Improvement,
        Self::Lapse,
        Self::Survival,
        Self::Probability,
        Self::Survivors,
        Self::Rate,
        Self::Exposure,
        Self::Deaths,
    ];

    /// As the field `columns` writes it.
    pub fn name(self) -> &'static str {
        ["improvement", "lapse", "p", "q", "l", "m", "exposure", "deaths"][self as usize]
    }

    pub fn is_count(self) -> bool {
        matches!(self, Self::Survivors | Self::Exposure | Self::Deaths)
    }
}

impl Role {
    pub fn is_age(self) -> bool {
        matches!(self, Self::Age | Self::IssueAge | Self::AttainedAge)
    }
}

impl Display for Sex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(["female", "male", "total"][*self as usize])
    }
}

impl Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Improvement => "improvement rates",
            Self::Lapse => "lapse rates",
            Self::Survival => "survival probabilities",
            Self::Probability => "death probabilities",
            Self::Survivors => "survivors",
            Self::Rate => "death rates",
            Self::Exposure => "exposures",
            Self::Deaths => "deaths",
        })
    }
}

/// The words of a text in lower case and without accents. `DeathProb` and `per1000` are two words each.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    // A letter may be stored apart from its accent.
    for character in text.chars().take(500).filter(|character| !('\u{300}'..='\u{36f}').contains(character)) {
        if character.is_alphanumeric() || matches!(character, '%' | '‰') {
            let continues = previous.is_alphanumeric()
                && character.is_alphanumeric()
                && previous.is_numeric() == character.is_numeric()
                && !(previous.is_lowercase() && character.is_uppercase());
            words.extend((!continues).then(String::new));
            if let Some(word) = words.last_mut() {
                character.to_lowercase().for_each(|letter| push_plain(word, letter));
            }
        }
        previous = character;
    }
    words
}

fn push_plain(word: &mut String, letter: char) {
    word.push_str(match letter {
        'à'..='å' | 'ą' => "a",
        'æ' => "ae",
        'ç' | 'ć' => "c",
        'è'..='ë' | 'ę' => "e",
        'ì'..='ï' => "i",
        'ł' => "l",
        'ñ' | 'ń' => "n",
        'ò'..='ö' | 'ø' => "o",
        'ś' => "s",
        'ù'..='ü' => "u",
        'ź' | 'ż' => "z",
        other => return word.push(other),
    });
}

/// The terms of a text, longest phrases first, and the words that are left.
pub fn terms(text: &str) -> (Vec<Term>, Vec<String>) {
    let (words, mut terms, mut unknown, mut start) = (words(text), Vec::new(), Vec::new(), 0);
    while let Some(word) = words.get(start) {
        let phrase = |end: usize| Some((end, *VOCABULARY.terms.get(words[start..end].concat().as_str())?));
        match ((start + 1..=words.len().min(start + LONGEST_PHRASE)).rev().find_map(phrase), compound(word)) {
            (Some((end, term)), _) => {
                terms.push(term);
                start = end - 1;
            }
            (None, Some(pair)) => terms.extend(pair),
            (None, None) => unknown.push(word.clone()),
        }
        start += 1;
    }
    (terms, unknown)
}

/// A sex and a quantity that are run together, as in `MALEQX`.
fn compound(word: &str) -> Option<[Term; 2]> {
    let halves = |at: usize| {
        let (first, second) = word.split_at_checked(at)?;
        let pair = [*VOCABULARY.terms.get(first)?, *VOCABULARY.terms.get(second)?];
        let has_sex = pair.iter().any(|term| matches!(term.meaning, Meaning::Sex(_)) && term.word.len() > 2);
        let has_values = pair.iter().any(|term| matches!(term.meaning, Meaning::Role(Role::Values(_))));
        (has_sex && has_values).then_some(pair)
    };
    (2..word.len().min(30).saturating_sub(1)).find_map(halves)
}

/// Whether a cell starts with a word such as "Total" or "Unknown".
pub fn is_summary(cell: &Cell) -> bool {
    let Cell::Text(text) = cell else { return false };
    let is_known = |word: &str| VOCABULARY.summaries.contains(word);
    text.starts_with(char::is_alphabetic)
        && (is_known(&cell.key()) || words(text).first().is_some_and(|word| is_known(word)))
}

/// Whether a cell is blank, or says by a mark or a word that there is no figure.
pub fn is_missing(cell: &Cell) -> bool {
    let is_word = |text: &str| text.len() < 20 && text.starts_with(char::is_alphabetic);
    cell.is_missing()
        || matches!(cell, Cell::Text(text) if is_word(text) && VOCABULARY.missing.contains(cell.key().as_str()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_of_the_table_has_one_meaning_and_can_be_found() {
        let Vocabulary { terms: known, summaries, missing } = &*VOCABULARY;
        assert_eq!(entries().count(), known.len() + summaries.len() + missing.len());
        for word in known.keys() {
            assert_eq!(terms(word).0.iter().map(|term| term.word).collect::<Vec<_>>(), [*word]);
        }
    }
}
