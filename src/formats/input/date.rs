//! Dates as people write them.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::cell::Cell;
use crate::formats::Place;
use crate::notice::Outcome;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A text's date with the day first, and with the month first.
type Readings = (Option<Date>, Option<Date>);

/// How each month's name starts in English, German, Dutch, the Nordic and the Romance languages, Polish, Hungarian
/// and Finnish. The longest start that fits counts: `marras` is November. Czech and Croatian are left out, since
/// they give one name to different months.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen", "ian", "sty", "tammi"],
    &["feb", "fév", "fev", "lut", "helmi"],
    &["mar", "mär", "már", "mrz", "maa", "mrt"],
    &["apr", "ápr", "avr", "abr", "kwi", "huhti"],
    &["may", "mai", "maj", "máj", "mei", "mag", "touko"],
    &["jun", "jún", "juin", "giu", "iun", "cze", "kesä"],
    &["jul", "júl", "juil", "lug", "iul", "lip", "heinä"],
    &["aug", "aoû", "aou", "ago", "ágú", "sie", "elo"],
    &["sep", "set", "szep", "wrz", "syys"],
    &["oct", "okt", "ott", "out", "paź", "paz", "loka"],
    &["nov", "nóv", "noi", "lis", "marras"],
    &["dec", "dez", "déc", "des", "dic", "gru", "joulu"],
];

/// Croatian and Czech names that start like another language's name for a different month.
const FALSE_FRIENDS: [&str; 4] = ["lipanj", "lipnja", "listopadu", "listopad"];

fn month_of(word: &str) -> Option<i64> {
    let starts = MONTHS.iter().zip(1..).flat_map(|(starts, month)| starts.iter().map(move |start| (start, month)));
    let fitting = starts.filter(|(start, _)| word.starts_with(**start) && !FALSE_FRIENDS.contains(&word));
    fitting.max_by_key(|(start, _)| start.len()).map(|(_, month)| month)
}

/// Whether a cell is a time of day and no more, such as "16:00" or "4:00 PM ET".
pub fn is_time_of_day(cell: &Cell) -> bool {
    let text = cell.text();
    let digits = |part: &str| (1..=2).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    let (clock, zone) = text.split_at(text.find(|c: char| c.is_alphabetic() || c == ' ').unwrap_or(text.len()));
    clock.contains(':') && clock.split(':').all(digits) && !zone.contains(|c: char| c.is_ascii_digit())
}

pub fn looks_like_date(cell: &Cell) -> bool {
    readings(cell) != (None, None)
}

/// What the dates of a table that is streamed show about their order.
#[derive(Debug, Clone, Copy, Default)]
pub struct Convention {
    chosen: Option<DateOrder>,
    /// Whether some date can only be read with the day first, and some with the month first.
    shown: [bool; 2],
}

impl Convention {
    pub fn new(chosen: Option<DateOrder>) -> Self {
        Self { chosen, shown: [false; 2] }
    }

    pub fn observe(&mut self, cell: &Cell) {
        match readings(cell) {
            (Some(_), None) => self.shown[0] = true,
            (None, Some(_)) => self.shown[1] = true,
            _ => {}
        }
    }

    pub fn read(&self, cell: &Cell, place: Place) -> Outcome<Date> {
        // The column is known to hold dates, so a number that is too large for a year counts days from 1906 on.
        let early = cell.text().parse().ok().filter(|days| (2201..10_000).contains(days)).and_then(spreadsheet_day);
        let reading = if early.is_some() { (early, early) } else { readings(cell) };
        let shown = match (self.shown, reading) {
            ([true, false], _) | (_, (Some(_), None)) => Some(DateOrder::DayFirst),
            ([false, true], _) | (_, (None, Some(_))) => Some(DateOrder::MonthFirst),
            _ => None,
        };
        settle(cell, place, reading, self.chosen, shown)
    }
}

fn settle(
    cell: &Cell,
    place: Place,
    reading: Readings,
    chosen: Option<DateOrder>,
    shown: Option<DateOrder>,
) -> Outcome<Date> {
    match (reading, chosen.or(shown)) {
        ((Some(date), _), Some(DateOrder::DayFirst)) | ((_, Some(date)), Some(DateOrder::MonthFirst)) => Ok(date),
        ((Some(one), Some(other)), _) if one == other => Ok(one),
        ((Some(one), Some(other)), _) => Err(place.refusal_at(
            "date_order",
            format!("{} could be {one} or {other}; set date_order to day_first or month_first", cell.quoted()),
        )),
        ((None, None), _) => Err(place.refusal(format!("{} is not a date", cell.quoted()))),
        _ if chosen.is_some() => {
            Err(place
                .refusal_at("date_order", format!("{} is not a date in the date_order that is set", cell.quoted())))
        }
        _ => {
            Err(place.refusal(format!("{} has its day and month in the other order than earlier dates", cell.quoted())))
        }
    }
}

/// Reads a column of dates. One that can only be read one way settles the order for all.
pub fn read_all(cells: &[(&Cell, Place)], chosen: Option<DateOrder>) -> Outcome<Vec<Date>> {
    let all: Vec<Readings> = cells.iter().map(|(cell, _)| readings(cell)).collect();
    let shown = all.iter().find_map(|reading| match reading {
        (Some(_), None) => Some(DateOrder::DayFirst),
        (None, Some(_)) => Some(DateOrder::MonthFirst),
        _ => None,
    });
    let read = |(&(cell, place), reading): (&(&Cell, Place), Readings)| settle(cell, place, reading, chosen, shown);
    let dates: Vec<Date> = cells.iter().zip(all).map(read).collect::<Outcome<_>>()?;
    match dates.windows(2).zip(cells).find(|(pair, _)| pair[0].year().abs_diff(pair[1].year()) > 90) {
        Some((pair, (_, place))) => Err(place.refusal(format!(
            "{} is followed by {}; two digits mean 1950 to 2049, so write the years in full",
            pair[0], pair[1]
        ))),
        None => Ok(dates),
    }
}

fn readings(cell: &Cell) -> Readings {
    let both = |date: Option<Date>| (date, date);
    let text = match cell {
        Cell::Date(date) => return both(Some(*date)),
        other => other.text(),
    };
    if let Some(number) = text.parse::<f64>().ok().filter(|number| *number >= 1e4) {
        let whole = number as i64;
        return both(match whole {
            // These are the days of 1927 to 2119.
            10_000..=80_000 => spreadsheet_day(whole),
            _ => civil(whole / 10_000, whole / 100 % 100, whole % 100),
        });
    }
    // A time of day, with any zone after it, starts at the digits before the first colon.
    let day_part = text
        .split_once(':')
        .map_or(&*text, |(before, _)| before.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('T'));
    let (mut numbers, mut month) = (Vec::new(), None);
    for word in
        day_part.split(|c: char| !c.is_alphanumeric() || "年月日".contains(c)).filter(|word| !word.is_empty()).take(8)
    {
        let word = word.to_lowercase();
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|suffix| word.strip_suffix(suffix)).unwrap_or(&word);
        if let Ok(number) = digits.parse::<i64>() {
            numbers.push((number, digits.len()));
            continue;
        }
        match month_of(&word) {
            Some(named) => month = Some(named),
            // Spanish and Portuguese write "3 de abril de 2020".
            _ if word == "de" => {}
            _ if ["mon", "tue", "wed", "thu", "fri", "sat", "sun"].iter().any(|day| word.starts_with(day)) => {}
            _ => return (None, None),
        }
    }
    match (month, numbers.as_slice()) {
        (Some(month), &[(year, 4), (day, 1 | 2)] | &[(day, 1 | 2), (year, 2 | 4)])
        | (None, &[(year, 4), (month, 1 | 2), (day, 1 | 2)]) => both(civil(century(year), month, day)),
        (Some(month), &[(year, 4)]) => both(civil(year, month, 1)),
        (None, &[(year, 4), (month, 2)] | &[(month, 2), (year, 4)]) if !text.contains(['.', ',', ' ']) => {
            both(civil(year, month, 1))
        }
        // Nobody writes the month first with dots.
        (None, &[(day, 1 | 2), (month, 1 | 2), (year, 2 | 4)]) if day_part.contains('.') => {
            both(civil(century(year), month, day))
        }
        (None, &[(one, 1 | 2), (other, 1 | 2), (year, 2 | 4)]) if day_part.contains(['/', '-']) => {
            (civil(century(year), other, one), civil(century(year), one, other))
        }
        _ => (None, None),
    }
}

/// Spreadsheets count days from 1899-12-30.
fn spreadsheet_day(days: i64) -> Option<Date> {
    date(1899, 12, 30).checked_add(days.days()).ok()
}

/// Two digits mean 1950 to 2049.
fn century(year: i64) -> i64 {
    match year {
        0..50 => year + 2000,
        50..100 => year + 1900,
        _ => year,
    }
}

fn civil(year: i64, month: i64, day: i64) -> Option<Date> {
    Date::new(
        year.try_into().ok().filter(|year| (1700..=2200).contains(year))?,
        month.try_into().ok()?,
        day.try_into().ok()?,
    )
    .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(texts: &[&str]) -> Outcome<Vec<Date>> {
        let cells: Vec<Cell> = texts.iter().map(|text| Cell::from_text(text)).collect();
        read_all(&cells.iter().map(|cell| (cell, Place::of("test"))).collect::<Vec<_>>(), None)
    }

    #[test]
    fn each_spelling_is_the_same_day() {
        let spellings = [
            "2020-04-03",
            "2020/4/3",
            "20200403",
            "03.04.2020",
            "3.4.20",
            "3-Apr-20",
            "Apr 3, 2020",
            "Friday, 3rd April 2020",
            "3 avril 2020",
            "3 de abril de 2020",
            "3 kwi 2020",
            "3. huhtikuuta 2020",
            "2020-04-03T16:00:00Z",
            "2020-04-03 00:00:00-05:00",
            "43924",
            "2020年4月3日",
        ];
        assert_eq!(read(&spellings), Ok(vec![date(2020, 4, 3); 16]));
    }

    #[test]
    fn a_month_is_not_taken_for_one_that_starts_alike() {
        assert_eq!(read(&["1. marraskuuta 2020", "maj 1, 2021"]), Ok(vec![date(2020, 11, 1), date(2021, 5, 1)]));
        assert!(read(&["1 lipnja 2020"]).is_err());
    }

    #[test]
    fn the_order_comes_from_the_other_dates_or_is_asked_for() {
        assert_eq!(read(&["03/04/2020", "13/04/2020"]).unwrap()[0], date(2020, 4, 3));
        assert_eq!(read(&["03/04/2020", "3/13/2020 4:00 PM"]).unwrap()[0], date(2020, 3, 4));
        assert_eq!(read(&["03/04/2020", "04/04/2020"]).unwrap_err().path.pointer(), "/date_order");
        assert!(read(&["13/04/2020", "04/14/2020"]).is_err() && read(&["2021-02-29"]).is_err());
        assert!(read(&["1-Dec-49", "1-Jan-50"]).unwrap_err().detail.contains("years in full"));
    }
}
