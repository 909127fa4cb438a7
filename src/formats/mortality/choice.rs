//! What the user said about a file, and how it picks among the file's series.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Display;

use super::series::Series;
use super::spans::OLDEST_AGE;
use super::vocabulary::Sex;
use crate::formats::input::{DecimalMark, Mapping};
use crate::formats::{Place, listed};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Refusal, Warnings};

/// As many as the field `table` can count.
const MOST_TABLES: usize = 1000;
const MOST_LISTED: usize = 60;

#[derive(Debug, Clone, Default)]
pub struct Choices {
    pub sex: Option<Sex>,
    /// With the name of the field that gave it.
    pub period: Option<(Span, &'static str)>,
    /// Which table to take, counting from 1, of those that the other choices leave.
    pub table: Option<usize>,
    pub decimal_mark: Option<DecimalMark>,
    pub sheet: Option<String>,
    pub columns: Mapping,
}

/// Series of one quantity that make one table: its panels, pages, years and durations.
pub type Parts<'s, 'a> = Vec<&'s Series<'a>>;

/// Keeps the series whose `label` is the chosen one. With none chosen, the file must have just one.
pub fn keep_chosen<T: Copy + Ord + Display>(
    series: &mut Vec<Series>,
    label: impl Fn(&Series) -> Option<T>,
    (field, chosen): (&str, Option<T>),
    place: Place,
    warnings: &mut Warnings,
) -> Outcome<()> {
    let present: BTreeSet<T> = series.iter().filter_map(&label).collect();
    match chosen {
        None if present.len() > 1 => {
            return Err(place.refusal_at(
                field,
                format!("the file has several to choose from; set {field} to one of {}", listed(present)),
            ));
        }
        None => {}
        Some(chosen) if present.is_empty() => warnings.add(
            "choice_not_checked",
            format!("{place} does not say which {field} it holds, so it is taken to be {chosen}."),
        ),
        Some(chosen) if !present.contains(&chosen) => {
            return Err(
                place.refusal_at(field, format!("{field} is {chosen}, but the file has only {}", listed(present)))
            );
        }
        Some(chosen) => series.retain(|series| label(series) == Some(chosen)),
    }
    Ok(())
}

/// Each series joins the first table of its name that lacks its ages, or else begins a new one.
pub fn tables<'s, 'a>(all: impl IntoIterator<Item = &'s Series<'a>>) -> Outcome<Vec<Parts<'s, 'a>>> {
    const WORDS: usize = OLDEST_AGE as usize / 64 + 1;
    let (mut tables, mut by_name, mut taken) =
        (Vec::<Parts>::new(), HashMap::<_, Vec<usize>>::new(), HashMap::<_, [u64; WORDS]>::new());
    for series in all {
        crate::interrupt::check();
        let mut ages = [0; WORDS];
        series.points.iter().map(|point| point.age.first as usize).for_each(|age| ages[age / 64] |= 1 << (age % 64));
        let key = |table: usize| (table, series.period, series.duration);
        let has_room = |&&table: &&usize| {
            taken.get(&key(table)).is_none_or(|taken| (0..WORDS).all(|word| taken[word] & ages[word] == 0))
        };
        let namesakes = by_name.entry(&series.name).or_default();
        let table = namesakes.iter().find(has_room).copied().unwrap_or(tables.len());
        if table == MOST_TABLES {
            return Err(series
                .origin
                .place
                .refusal(format!("there are more than {MOST_TABLES} tables; send only those that are needed")));
        } else if table == tables.len() {
            namesakes.push(table);
            tables.push(Vec::new());
        }
        tables[table].push(series);
        taken.entry(key(table)).or_default().iter_mut().zip(ages).for_each(|(taken, ages)| *taken |= ages);
    }
    Ok(tables)
}

/// The position of the table that the user chose, or of the only one.
pub fn chosen_table(tables: &[Parts], number: Option<usize>, place: Place) -> Outcome<usize> {
    let describe = |table: &Parts| {
        let (first, origin) = (table[0], &table[0].origin);
        let shared = |part: &str| tables.iter().all(|other| other[0].name.iter().any(|own| &**own == part));
        let keys = first.name.iter().filter(|part| !first.heading.contains(&***part) && !shared(part));
        let caption = Some(&origin.caption).filter(|own| tables.iter().any(|other| other[0].origin.caption != **own));
        let sheet = origin.place.sheet.map(|sheet| format!("sheet {sheet:?}"));
        let position = format!("column {} from row {}", first.described(), first.points[0].row.line);
        let parts = keys.map(|key| key.to_string()).chain(caption.cloned()).chain(sheet).chain([position]);
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    };
    match number {
        None if tables.len() == 1 => Ok(0),
        Some(number) if (1..=tables.len()).contains(&number) => Ok(number - 1),
        _ => Err(unchosen(tables.len(), tables.iter().map(describe), number, place)),
    }
}

/// The refusal that lists a file's tables.
pub fn unchosen(count: usize, tables: impl Iterator<Item = String>, number: Option<usize>, place: Place) -> Refusal {
    let mut list: Vec<String> =
        tables.zip(1..).take(MOST_LISTED).map(|(table, number)| format!("{number} ({table})")).collect();
    list.extend((count > MOST_LISTED).then(|| format!("and so on to {count}")));
    let cause = match number {
        Some(number) => format!("table is {number}, but the file has {count}"),
        None => "the file holds several tables".into(),
    };
    place.refusal_at("table", format!("{cause}; set table to one of {}", list.join(", ")))
}
