//! What one cell of a heading says about its column.

use super::spans;
use super::vocabulary::{self, Meaning, Quantity, Role, Sex, Term};
use crate::formats::input::Cell;
use crate::mortality::fit::Span;

/// Which rates of a select table a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Duration {
    /// The first year after selection is 0 in some tables, and 1 in others.
    Select(i32),
    Ultimate,
}

/// Which age of a life a row of a select table is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RowAge {
    AtSelection,
    Attained,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Label {
    pub role: Option<Role>,
    pub sex: Option<Sex>,
    pub unit: Option<i32>,
    pub period: Option<Span>,
    pub duration: Option<Duration>,
    /// What the notation shows: `q[x]+1` is by age at selection, and `q[x-1]+1` by attained age.
    pub row_age: Option<RowAge>,
    /// A symbol such as dx means something else in a life table.
    pub is_symbol: bool,
    /// Whether the role is only likely.
    pub is_guess: bool,
    pub has_unknown_words: bool,
}

impl Label {
    pub fn of(cell: &Cell) -> Self {
        let text: String = cell.text().chars().take(200).collect();
        if let Some(period) = spans::period(cell).or_else(|| spans::period_from_text(text.strip_suffix('+')?)) {
            return Self { period: Some(period), ..Self::default() };
        }
        // Continental actuaries write a woman's age as y.
        if let Some(symbol @ ("q" | "l")) = cell.key().strip_suffix('y') {
            return Self { sex: Some(Sex::Female), ..Self::of_words(symbol) };
        }
        // Destatis follows a long name with its symbol in square brackets.
        let bracketed = text.strip_suffix(']').and_then(|text| text.rsplit_once('[')).map(|(_, symbol)| symbol);
        let symbol = bracketed.map(Self::of_words).filter(|symbol| symbol.quantity().is_some() && symbol.is_sure());
        Self::of_duration(&text).unwrap_or_else(|| {
            let words = Self::of_words(&text);
            symbol.map_or(words, |symbol| Self { sex: words.sex, unit: words.unit, ..symbol })
        })
    }

    /// `q[x]+1`, `qx+2`, `Duration 1`, `Durations 2+`, or a bare number.
    fn of_duration(text: &str) -> Option<Self> {
        let packed: String = text.to_lowercase().replace(['−', '–'], "-").replace([' ', '(', ')', '_', '{', '}'], "");
        let (unit, packed) = packed.strip_prefix("1000").map_or((None, packed.as_str()), |rest| (Some(3), rest));
        let count = |text: &str| spans::whole(text).filter(|&count| count <= spans::OLDEST_AGE && !text.contains('+'));
        if let Some((symbol @ ("q" | "l"), index)) = packed.split_at_checked(1) {
            let (age, years) = index.split_once('+').map_or((index, Some(0)), |(age, years)| (age, count(years)));
            let (duration, row_age) = match (age, years?) {
                ("[x]", 0) => (Duration::Select(0), None),
                ("[x]", years) => (Duration::Select(years), Some(RowAge::AtSelection)),
                ("x", 1..) => (Duration::Ultimate, Some(RowAge::AtSelection)),
                (_, years) if age == format!("[x-{years}]") => (Duration::Select(years), Some(RowAge::Attained)),
                _ => return None,
            };
            return Some(Self { duration: Some(duration), row_age, unit, ..Self::of_words(symbol) });
        }
        let number = ["durations", "duration", "dur", "policyyear", "year"]
            .iter()
            .find_map(|word| packed.strip_prefix(word))
            .unwrap_or(packed);
        let duration = match number.strip_suffix('+').or(number.strip_suffix("andover")) {
            Some(first) => count(first).map(|_| Duration::Ultimate),
            None => count(number).map(Duration::Select),
        };
        // The Human Life-Table Database heads the ends of a period Year1 and Year2.
        let is_period = ["year1", "year2"].contains(&text.to_lowercase().as_str());
        duration
            .filter(|_| unit.is_none() && !is_period)
            .map(|duration| Self { duration: Some(duration), ..Self::default() })
    }

    pub fn of_words(text: &str) -> Self {
        let (mut terms, mut unknown) = vocabulary::terms(text);
        let period = match unknown.as_slice() {
            [year] => spans::period_from_text(year),
            [first, last] => spans::period_from_text(&format!("{first}-{last}")),
            _ => None,
        };
        unknown.retain(|_| period.is_none());
        let has_unknown_words = !unknown.is_empty() || terms.is_empty() && period.is_none() && !text.is_empty();
        // Beside another quantity, m is for males. "Death rate (m)" is the exception.
        if terms.iter().filter(|term| matches!(term.meaning, Meaning::Role(Role::Values(_)))).count() > 1 {
            let is_rate = |term: &Term| term.meaning == Meaning::Role(Role::Values(Quantity::Rate));
            let is_symbol = text.contains("(m)") && terms.iter().filter(|term| is_rate(term)).count() > 1;
            for term in terms.iter_mut().filter(|term| term.word == "m" && !is_symbol) {
                term.meaning = Meaning::Sex(Sex::Male);
            }
        }
        let only_fillers = period.is_none() && terms.iter().all(|term| term.meaning == Meaning::Filler);
        let mut label = Self { period, has_unknown_words, ..Self::default() };
        // "Basis A" and "B" are names, though their words mean nothing.
        label.has_unknown_words |= only_fillers && terms.iter().any(|term| term.needs_context);
        let mut sexes = Vec::new();
        let is_unit = |term: &Term| matches!(term.meaning, Meaning::Unit(_));
        for term in terms.iter().filter(|term| !has_unknown_words || !term.needs_context || is_unit(term)) {
            match term.meaning {
                Meaning::Role(Role::Ultimate) => label.duration = Some(Duration::Ultimate),
                Meaning::Role(Role::Select) => label.duration = Some(Duration::Select(0)),
                Meaning::Role(role) if label.role.is_none_or(|earlier| role < earlier) => {
                    label.role = Some(role);
                    label.is_guess = term.is_guess || has_unknown_words;
                    label.is_symbol = term.word.len() <= 3 && !term.is_guess;
                }
                Meaning::Sex(sex) => sexes.push(sex),
                Meaning::Unit(unit) if !has_unknown_words || unit < 0 || !term.needs_context => label.unit = Some(unit),
                _ => {}
            }
        }
        sexes.sort_unstable();
        sexes.dedup();
        label.sex = match sexes.as_slice() {
            [Sex::Female, Sex::Male, ..] => Some(Sex::Total),
            sexes => sexes.first().copied(),
        };
        label.role = match (label.role, label.unit) {
            (Some(Role::Values(Quantity::Deaths)), Some(..-2)) => Some(Role::Values(Quantity::Rate)),
            // "Deaths per 1000 population" is a rate, and "% of deaths" a share.
            (Some(Role::Values(Quantity::Exposure)), Some(..-2)) => Some(Role::Values(Quantity::Rate)),
            (Some(Role::Values(Quantity::Deaths | Quantity::Exposure)), Some(-2)) => Some(Role::Derived),
            (Some(Role::Values(_) | Role::Derived) | None, _) => label.role,
            (Some(role), _) => Some(role).filter(|role| !has_unknown_words || role.is_age()),
        };
        label
    }

    pub fn quantity(&self) -> Option<Quantity> {
        if let Some(Role::Values(quantity)) = self.role { Some(quantity) } else { None }
    }

    /// Whether it says something about its column, and has no unknown word.
    pub fn is_sure(&self) -> bool {
        !self.has_unknown_words
            && (self.role.is_some() || self.sex.is_some() || self.period.is_some() || self.duration.is_some())
    }

    /// Whether it surely heads ages, durations or years.
    pub fn names_axis(&self) -> bool {
        self.is_sure() && self.role.is_some_and(|role| role.is_age() || matches!(role, Role::Duration | Role::Year))
    }

    /// This label, with what it leaves open taken from a heading above or below it.
    pub fn or(self, other: Self) -> Self {
        // "Rate" and "Value" say less than any other quantity.
        let is_vague = matches!(self.role, None | Some(Role::Figure))
            || self.quantity() == Some(Quantity::Rate)
                && !self.is_symbol
                && other.quantity().is_some_and(|quantity| quantity < Quantity::Survival);
        let lead = match is_vague && other.role.is_some() {
            true => Self { is_guess: other.is_guess || self.has_unknown_words, ..other },
            false => self,
        };
        Self {
            sex: self.sex.or(other.sex),
            unit: self.unit.or(other.unit),
            period: self.period.or(other.period),
            duration: self.duration.or(other.duration),
            row_age: self.row_age.or(other.row_age),
            has_unknown_words: self.has_unknown_words,
            ..lead
        }
    }
}

/// A cell of a sex column, where an initial is enough.
pub fn sex(cell: &Cell) -> Option<Sex> {
    let Cell::Text(text) = cell else { return None };
    match cell.key().as_str() {
        "f" | "w" | "female" => Some(Sex::Female),
        "m" | "male" => Some(Sex::Male),
        "t" | "all" => Some(Sex::Total),
        key if key.len() > 20 || key.starts_with(|c: char| c.is_ascii_digit()) => None,
        _ => Some(Label::of_words(text)).filter(|label| label.is_sure() && label.role.is_none())?.sex,
    }
}

/// A cell of a row such as "no., rate, years" under the header.
pub fn is_unit(cell: &Cell) -> bool {
    let label = Label::of(cell);
    !label.is_sure() && !label.has_unknown_words || ["rate", "years"].contains(&cell.key().as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_may_carry_a_sex_a_unit_and_a_year() {
        use Quantity::{Probability, Rate};
        for (text, quantity, sex, unit, is_guess) in [
            ("Female q(x)", Some(Probability), Some(Sex::Female), None, false),
            ("1000 qx", Some(Probability), None, Some(3), false),
            ("qx_m (%)", Some(Probability), Some(Sex::Male), Some(-2), false),
            ("MALEQX 2020", Some(Probability), Some(Sex::Male), None, false),
            ("Mortality rate (qx)", Some(Probability), None, None, false),
            ("Death rate (m)", Some(Rate), None, None, false),
            ("Deaths per 100,000", Some(Rate), None, Some(-5), false),
            ("qx smoker", Some(Probability), None, None, true),
            ("Standard error of qx", None, None, None, false),
            ("Interest rate", None, None, None, false),
        ] {
            let label = Label::of(&Cell::from_text(text));
            assert_eq!(
                (label.quantity(), label.sex, label.unit, label.is_guess),
                (quantity, sex, unit, is_guess),
                "{text}"
            );
        }
    }
}
