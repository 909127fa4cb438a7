//! Mortality files. Every layout by age is first read into a flat list of [`Observation`]s, from
//! which `experience` builds the data of a fit and `life_table` a table. The Society of Actuaries'
//! two formats describe themselves, and go through `soa`.

mod experience;
mod header;
mod labels;
mod life_table;
mod observations;
mod soa;
mod soa_csv;
mod spans;
mod title;
mod xtbml;

pub use experience::experience;
pub use labels::{Sex, sex};
pub use life_table::{Import, Imported, import, import_all};
pub use spans::period_from_text;

use super::input::DecimalMark;
use super::{Place, listed};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Warnings};
use labels::Quantity;

/// What the user said about a file.
#[derive(Debug, Clone, Copy, Default)]
pub struct Choices {
    pub sex: Option<Sex>,
    /// With the name of the field that gave it.
    pub period: Option<(Span, &'static str)>,
    /// Of a Society of Actuaries file with several tables, counting from 1.
    pub table: Option<usize>,
    pub decimal_mark: Option<DecimalMark>,
}

/// One number of a file, with all that the file says about it.
#[derive(Debug, Clone, Copy)]
struct Observation<'a> {
    /// `None` in a grid that has no title.
    quantity: Option<Quantity>,
    sex: Option<Sex>,
    period: Option<Span>,
    age: Span,
    value: Option<f64>,
    place: Place<'a>,
}

/// Keeps the observations whose `label` is the chosen one. With none chosen, the file must have just one.
fn keep_chosen<T: Copy + Ord + std::fmt::Display>(
    observations: &mut Vec<Observation>,
    label: impl Fn(&Observation) -> Option<T>,
    (field, chosen): (&str, Option<T>),
    place: Place,
    warnings: &mut Warnings,
) -> Outcome<()> {
    let present: std::collections::BTreeSet<T> = observations.iter().filter_map(&label).collect();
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
        Some(chosen) => observations.retain(|observation| label(observation) == Some(chosen)),
    }
    Ok(())
}

/// The refusal of a second value for the same age and year.
fn repeated(first: &Observation, second: &Observation) -> crate::notice::Refusal {
    let when = second.period.map_or(String::new(), |period| format!(" in {period}"));
    second.place.refusal(format!("age {}{when} already has a value, at {}. Each may appear once; if the file holds several populations, send one", second.age, first.place))
}
