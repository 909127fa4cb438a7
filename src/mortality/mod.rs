//! Mortality bases. Each gives a life its [`SurvivalCurve`].

mod annual;
mod closing;
pub mod curve;
pub mod fit;
pub mod forecast;
pub mod improvement;
pub mod law;
pub mod projection;
pub mod random;
pub mod table;

use std::sync::Arc;

pub use annual::Fractional;
pub use closing::Closing;
pub use curve::SurvivalCurve;
pub use improvement::Scale;
pub use law::Makeham;
pub use projection::Projection;
pub use table::Table;

use crate::notice::{Outcome, Reason, Refusal, Warnings};

/// No life is older, and a closing rule ends here.
pub const OLDEST_AGE: u32 = 130;

#[derive(Debug, Clone)]
pub enum Mortality {
    Law(Makeham),
    Table(Table),
    Projected(Projection),
    /// The force falls at `rate` a year from today.
    Improving {
        base: Arc<Mortality>,
        rate: f64,
    },
    /// Each q falls by the scale's improvements after `base_year`.
    Generational {
        base: Arc<Mortality>,
        scale: Scale,
        base_year: i32,
    },
    Scaled {
        base: Arc<Mortality>,
        multiplier: f64,
    },
    /// The force times a random factor. The base is not random.
    Random {
        base: Arc<Mortality>,
        noise: random::Noise,
    },
}

/// Who a life is, apart from the basis.
#[derive(Debug, Clone, Default)]
pub struct Cohort {
    pub age: f64,
    /// The calendar year today.
    pub year: Option<i32>,
    /// Years since selection.
    pub duration: Option<f64>,
    pub closing: Option<Closing>,
    /// Standard normal surprises to a projected index; see [`Projection::index`]. Empty is the best estimate.
    pub shocks: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Life {
    pub cohort: Cohort,
    pub mortality: Arc<Mortality>,
}

impl Cohort {
    fn aged(&self, age: f64) -> Self {
        Self { age, ..self.clone() }
    }

    fn calendar_year(&self) -> Outcome<i32> {
        self.year.ok_or_else(|| {
            Refusal::new("year", "is required: this basis changes with the calendar year, so give the year today")
        })
    }
}

impl Life {
    /// The survival curve, which must cover the next `years`.
    pub fn curve(&self, years: f64) -> Outcome<Box<dyn SurvivalCurve>> {
        let curve = self.mortality.curve(&self.cohort, years)?;
        if years > curve.horizon() + 1e-9 {
            let (age, horizon) = (self.cohort.age, curve.horizon());
            let detail = format!(
                "a life aged {age} needs rates for {years} years, but the basis ends after {}. Shorten the term, or set closing \
                 to \"kannisto\" to extend the basis",
                (horizon * 1e6).round() / 1e6
            );
            return Err(Refusal::new("", detail).because(Reason::AgeNotCovered));
        }
        Ok(curve)
    }

    pub fn survival(&self, term: f64) -> Outcome<f64> {
        Ok(self.curve(term)?.survival(term))
    }

    /// The survival curve as far as the basis goes.
    pub fn whole_curve(&self) -> Outcome<Box<dyn SurvivalCurve>> {
        self.mortality.curve(&self.cohort, curve::LONGEST_LIFE)
    }

    /// Says what was assumed about this life over the next `years`.
    pub fn warn(&self, years: f64, warnings: &mut Warnings) {
        for layer in self.mortality.layers() {
            match layer {
                Mortality::Table(table) => table.warn(&self.cohort, warnings),
                Mortality::Random { noise, .. } => noise.warn(years, warnings),
                Mortality::Generational { scale, .. } => scale.warn(self.cohort.age, years, warnings),
                _ => {}
            }
        }
        if let (Some(_), Some(end)) = (self.cohort.closing, self.mortality.open_end())
            && self.cohort.age + years > f64::from(end)
        {
            warnings.add("basis_closed", format!("Rates from age {end} on are extrapolated by Kannisto's rule."));
        }
    }
}

impl Mortality {
    /// The curve, built for at least the next `reach` years if the basis goes that far.
    pub fn curve(&self, cohort: &Cohort, reach: f64) -> Outcome<Box<dyn SurvivalCurve>> {
        let (younger, share) = (cohort.age.floor(), cohort.age.fract());
        if share > 0.0 && self.follows_whole_ages() {
            let (younger, older) =
                (self.curve(&cohort.aged(younger), reach)?, self.curve(&cohort.aged(younger + 1.0), reach)?);
            return Ok(Box::new(curve::Blend { younger, older, share }));
        }
        Ok(match self {
            Self::Law(law) => Box::new(law.at_age(cohort.age)),
            Self::Random { base, noise } => noise.curve(base.curve(cohort, reach)?, reach)?,
            Self::Table(table) => Box::new(table.curve(cohort, reach)?),
            Self::Projected(projection) => Box::new(projection.curve(cohort, reach)?),
            Self::Improving { base, rate } => {
                Box::new(improvement::Improving::new(base.curve(cohort, reach)?, *rate, reach))
            }
            Self::Generational { base, scale, base_year } => {
                let year = cohort.calendar_year()?;
                Box::new(annual::rerated(base, cohort, reach, |age, step| scale.factor(age, *base_year, year + step))?)
            }
            Self::Scaled { base, multiplier } => {
                Box::new(annual::rerated(base, cohort, reach, |_, _| Ok(*multiplier))?)
            }
        })
    }

    pub fn base(&self) -> Option<&Self> {
        match self {
            Self::Law(_) | Self::Table(_) | Self::Projected(_) => None,
            Self::Improving { base, .. }
            | Self::Generational { base, .. }
            | Self::Scaled { base, .. }
            | Self::Random { base, .. } => Some(base),
        }
    }

    /// This basis, its base, and so on.
    pub fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |layer| layer.base())
    }

    pub fn projection(&self) -> Option<&Projection> {
        self.layers().find_map(|layer| if let Self::Projected(projection) = layer { Some(projection) } else { None })
    }

    pub fn is_random(&self) -> bool {
        self.layers().any(|layer| matches!(layer, Self::Random { .. }))
    }

    /// `base` with its force falling at `rate`. A random factor stays outermost, since the two commute.
    pub fn improving(base: Arc<Self>, rate: f64) -> Self {
        match &*base {
            Self::Random { base, noise } => {
                Self::Random { base: Arc::new(Self::Improving { base: base.clone(), rate }), noise: *noise }
            }
            _ => Self::Improving { base, rate },
        }
    }

    pub fn needs_year(&self) -> bool {
        self.layers().any(|layer| matches!(layer, Self::Projected(_) | Self::Generational { .. }))
    }

    pub fn youngest_age(&self) -> u32 {
        let first_age = |layer: &Self| match layer {
            Self::Table(table) => Some(table.youngest_age()),
            Self::Projected(projection) => Some(projection.first_age),
            _ => None,
        };
        self.layers().find_map(first_age).unwrap_or(0)
    }

    /// The first age without a rate, if some live to reach it.
    fn open_end(&self) -> Option<u32> {
        self.layers().find_map(|layer| match layer {
            Self::Table(table) if table.q.last() != Some(&1.0) => Some(table.ages().end),
            Self::Projected(projection) => Some(projection.ages().end),
            _ => None,
        })
    }

    /// Whether rates are defined for cohorts of a whole age today, and blended between them.
    fn follows_whole_ages(&self) -> bool {
        match self {
            Self::Projected(_) | Self::Generational { .. } => true,
            Self::Scaled { base, .. } => {
                base.layers().any(|layer| !matches!(layer, Self::Law(_) | Self::Table(_) | Self::Scaled { .. }))
            }
            _ => false,
        }
    }

    /// How deaths fall within a year, for a basis of yearly rates.
    fn fractional(&self) -> Option<Fractional> {
        match self {
            Self::Table(table) => Some(table.fractional),
            Self::Projected(_) => Some(Fractional::Uniform),
            Self::Generational { base, .. } | Self::Scaled { base, .. } => base.fractional(),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests;
