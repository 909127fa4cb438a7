//! What a published table can turn out to be, and the rules for those that are not life tables.

use super::rates::{self, Column};
use super::series::Figure;
use crate::formats::Place;
use crate::mortality::fit::Span;
use crate::mortality::{Scale, Table};
use crate::notice::{Outcome, Warnings};

pub enum Imported {
    Table(Table),
    Scale(Scale),
    /// The yearly rate in each policy year from the first.
    Lapses(Vec<f64>),
}

pub struct Import {
    pub name: String,
    pub content: Imported,
}

impl Import {
    /// Catches a wrong unit or sign, and a table of something else that is filed as mortality.
    pub(super) fn warn_if_implausible(&self, warnings: &mut Warnings) {
        match &self.content {
            Imported::Scale(scale) => scale.warn_if_worsening(warnings),
            Imported::Lapses(_) => {}
            Imported::Table(table) => {
                // This lies between today's insured lives and the populations of the 19th century.
                let typical = |age: u32| 0.001 + 5e-5 * 1.1f64.powi(age as i32);
                let adults = (table.first_age..).zip(&table.q).filter(|(age, _)| (20..=90).contains(age));
                let odd: Vec<_> =
                    adults.clone().filter(|&(age, q)| !(0.01..20.0).contains(&(q / typical(age)))).collect();
                if let Some((age, q)) = odd.first().filter(|_| 4 * odd.len() > adults.count()) {
                    let detail = format!(
                        "{}: q is {q} at age {age}, far from human mortality. Check its unit, and that it is a table of deaths.",
                        self.name
                    );
                    warnings.add("implausible_table", detail);
                }
            }
        }
    }
}

impl Imported {
    /// A scale from a column for each year in order, or from one column that has no year.
    pub(super) fn scale(
        columns: &[(Option<i32>, Vec<Figure>)],
        table: Place,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let mut scale =
            Scale { first_age: 0, first_year: columns.first().and_then(|(year, _)| *year), rates: Vec::new() };
        for ((year, figures), position) in columns.iter().zip(0..) {
            if let Some((year, expected)) =
                year.zip(scale.first_year.map(|first| first + position)).filter(|(year, expected)| year != expected)
            {
                return Err(
                    table.refusal(format!("the scale goes from {} to {year}, but needs every year", expected - 1))
                );
            }
            // Younger ages take the first rate anyway, so "20 and under" is the rate at 20.
            let mut figures = figures.clone();
            if let Some(first) = figures.first_mut().filter(|first| first.age.first == 0) {
                first.age = Span::single(first.age.last_or_first());
            }
            let column = Column::new(&each_age(&figures), table, warnings)?;
            if position == 0 {
                (scale.first_age, scale.rates) = (column.first_age, vec![Vec::new(); column.values.len()]);
            } else if (column.first_age, column.values.len()) != (scale.first_age, scale.rates.len()) {
                return Err(table.refusal(format!(
                    "the scale has blanks in {}, and a blank is not zero",
                    year.unwrap_or_default()
                )));
            }
            scale.rates.iter_mut().zip(column.values).for_each(|(row, (rate, _))| row.push(rate));
        }
        Ok(Self::Scale(scale))
    }

    /// Lapse rates from figures whose ages are policy years.
    pub(super) fn lapses(figures: &[Figure], table: Place, warnings: &mut Warnings) -> Outcome<Self> {
        let mut figures = each_age(figures);
        figures.truncate(figures.iter().rposition(|figure| figure.value.is_some()).map_or(0, |last| last + 1));
        let first = match figures.first().map(|figure| figure.age.first) {
            None => return Err(table.refusal("the table has no values")),
            Some(first @ 2..) => {
                return Err(table.refusal(format!(
                    "the lapse rates start at duration {first}, but are needed from the first policy year"
                )));
            }
            Some(first) => first,
        };
        if first == 0 {
            warnings.add("durations_from_zero", format!("{table}: duration 0 is taken as the first policy year."));
        }
        let rate = |(figure, duration): (&Figure, i32)| {
            match figure.value.filter(|_| figure.age.first == duration) {
            Some(rate) => rates::probability(rate, figure.place).map_err(|_| {
                figure.place.refusal(format!("{rate} is no lapse rate. If the column is in percent, say so in its header, or name it lapse_percent in columns"))
            }),
            None => Err(figure.place.refusal(format!("duration {duration} has no rate, and a blank is not zero"))),
        }
        };
        figures.iter().zip(first..).map(rate).collect::<Outcome<_>>().map(Self::Lapses)
    }
}

/// A yearly rate for a group such as 6-10 holds in each of its years.
fn each_age<'a>(figures: &[Figure<'a>]) -> Vec<Figure<'a>> {
    let spread = |&figure: &Figure<'a>| {
        (figure.age.first..=figure.age.last_or_first()).map(move |age| Figure { age: Span::single(age), ..figure })
    };
    figures.iter().flat_map(spread).collect()
}
