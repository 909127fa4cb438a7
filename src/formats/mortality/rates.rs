//! From a column of figures by age to death probabilities, whichever format it came in.

use super::series::Figure;
use crate::formats::Place;
use crate::formats::input::mapping;
use crate::notice::{Outcome, Refusal, Warnings};

/// From this age on, raw national data have blanks where nobody was alive.
const AGE_OF_BLANKS: i32 = 100;

/// A value at each age from the first.
pub struct Column<'a> {
    pub first_age: u32,
    /// Not empty.
    pub values: Vec<(f64, Place<'a>)>,
}

pub fn abridged(place: Place, evidence: impl std::fmt::Display) -> Refusal {
    place.refusal(format!(
        "the table is abridged: {evidence}. A life table needs single ages, but a law can be fitted to the deaths or death rates of age groups"
    ))
}

impl<'a> Column<'a> {
    /// `figures` ascend by age. Blanks may only lead or trail, since a blank is not zero.
    pub fn new(figures: &[Figure<'a>], table: Place, warnings: &mut Warnings) -> Outcome<Self> {
        if let Some(group) = figures.iter().find(|figure| figure.age.is_group()) {
            return Err(abridged(group.place, format!("{} is an age group", group.age)));
        }
        let first = figures
            .iter()
            .position(|figure| figure.value.is_some())
            .ok_or_else(|| table.refusal("the table has no values"))?;
        let ends = |figure: &Figure| figure.value.is_none() && figure.age.first >= AGE_OF_BLANKS;
        let mut kept = &figures[first..];
        kept = &kept[..kept.iter().position(ends).unwrap_or(kept.len())];
        kept = &kept[..=kept.iter().rposition(|figure| figure.value.is_some()).unwrap_or(0)];
        let (first_age, last_age) = (kept[0].age.first, kept[kept.len() - 1].age.first);
        if kept.len() < figures.len() {
            warnings.add(
                "ages_left_out",
                format!("{table}: only ages {first_age} to {last_age} have values without a break."),
            );
        }
        let gaps: Vec<&[Figure]> = kept.windows(2).filter(|pair| pair[1].age.first != pair[0].age.first + 1).collect();
        if let Some([before, after]) = gaps.first() {
            let step = format!("age {} follows age {}", after.age, before.age);
            return Err(match gaps.len() > 1 && gaps.iter().all(|pair| pair[1].age.first >= pair[0].age.first + 4) {
                true => abridged(after.place, step),
                false => after.place.refusal(format!("{step}, but a table needs every age once")),
            });
        }
        let value = |figure: &Figure<'a>| match figure.value {
            Some(value) => Ok((value, figure.place)),
            None => Err(figure.place.refusal(format!("age {} has no value, and a blank is not zero", figure.age))),
        };
        Ok(Self { first_age: first_age as u32, values: kept.iter().map(value).collect::<Outcome<_>>()? })
    }

    pub fn probabilities(&self) -> Outcome<Vec<f64>> {
        self.values.iter().map(|&(q, place)| probability(q, place)).collect()
    }

    /// Whether it falls from 1 or from a larger radix, as survivors do and death probabilities cannot.
    pub fn holds_survivors(&self) -> bool {
        let (first, last) = (self.values[0].0, self.values[self.values.len() - 1].0);
        (first == 1.0 || first >= 100.0)
            && last < first
            && self.values.is_sorted_by(|earlier, later| earlier.0 >= later.0)
    }

    /// q(x) = 1 − l(x + 1) / l(x). The last l gives no q, and the table ends where nobody is left.
    pub fn probabilities_from_survivors(&self, table: Place) -> Outcome<Vec<f64>> {
        let q = |pair: &[(f64, Place)]| match (pair[0].0, pair[1]) {
            (before, (after, place)) if !(0.0..=before).contains(&after) => {
                Err(place.refusal(format!("survivors go from {before} to {after}, but can only fall towards 0")))
            }
            (before, (after, _)) => Ok((before - after) / before),
        };
        let q: Vec<f64> = self.values.windows(2).take_while(|pair| pair[0].0 > 0.0).map(q).collect::<Outcome<_>>()?;
        if q.is_empty() {
            Err(table.refusal("a table from survivors needs two ages or more, with some alive at the first"))
        } else {
            Ok(q)
        }
    }
}

pub fn probability(q: f64, place: Place) -> Outcome<f64> {
    if (0.0..=1.0).contains(&q) {
        return Ok(q);
    }
    let hint = match place.column.checked_sub(1) {
        Some(column) => {
            let example = mapping::suggestion([("q_per_1000", mapping::letter(column))]);
            format!(". If the column is in percent or per 1000, say so in its header, or as in {example}")
        }
        None => String::new(),
    };
    Err(place.refusal(format!("{q} is no probability{hint}")))
}

/// `None` for fewer than `fewest` values.
pub fn median(values: impl IntoIterator<Item = f64>, fewest: usize) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite() && *value > 0.0).collect();
    values.sort_unstable_by(f64::total_cmp);
    (values.len() >= fewest.max(1)).then(|| values[values.len() / 2])
}
