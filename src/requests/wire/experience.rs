//! Deaths and exposures as JSON, and the names of the models that fit them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::mortality::{Gompertz, Makeham, MortalityModel};
use super::require_length;
use super::scalars::{Age, Count, Year};
use crate::mortality::fit::{self, Cell, Estimate, Experience, Span};
use crate::notice::{Outcome, Refusal, refuse};

/// The model to fit. `gompertz` and `makeham` pool all the years; `lee_carter` and `cbd` can forecast.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FitModel {
    Gompertz,
    Makeham,
    LeeCarter,
    Cbd,
}

/// The criterion of the fit. The first for each model is its default.
///
/// - `gompertz`, `makeham`: `poisson`, or `least_squares` on the log survival probability.
/// - `lee_carter`: `poisson`, `weighted_least_squares` on log rates, or `svd`.
/// - `cbd`: `binomial`.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FitMethod {
    Poisson,
    LeastSquares,
    WeightedLeastSquares,
    Svd,
    Binomial,
}

/// Deaths and central exposures. A cell that is `null`, or has no exposure, is left out with a warning.
#[derive(Deserialize, ToSchema)]
pub struct DeathData {
    /// The age last birthday of each row, rising.
    #[schema(min_items = 1, max_items = 131)]
    ages: Vec<Age>,
    /// The calendar year of each column, rising.
    #[schema(min_items = 1, max_items = 500)]
    years: Vec<Year>,
    /// By age, then year.
    #[schema(max_items = 131)]
    deaths: Vec<Vec<Option<Count>>>,
    /// Years lived, by age, then year.
    #[schema(max_items = 131)]
    exposures: Vec<Vec<Option<Count>>>,
}

impl From<FitModel> for fit::Model {
    fn from(model: FitModel) -> Self {
        match model {
            FitModel::Gompertz => Self::Gompertz,
            FitModel::Makeham => Self::Makeham,
            FitModel::LeeCarter => Self::LeeCarter,
            FitModel::Cbd => Self::Cbd,
        }
    }
}

impl FitModel {
    /// `given`, or else this model's default.
    pub fn method(self, given: Option<FitMethod>) -> fit::Method {
        match given {
            None => fit::Model::from(self).methods()[0],
            Some(FitMethod::Poisson) => fit::Method::Poisson,
            Some(FitMethod::LeastSquares) => fit::Method::LeastSquares,
            Some(FitMethod::WeightedLeastSquares) => fit::Method::WeightedLeastSquares,
            Some(FitMethod::Svd) => fit::Method::Svd,
            Some(FitMethod::Binomial) => fit::Method::Binomial,
        }
    }

    /// The estimate as a request would give it, checked as a request would be.
    pub fn pasteable(self, estimate: &Estimate, data: &Experience) -> Outcome<MortalityModel> {
        let mortality = match *estimate {
            Estimate::Law(law) if self == Self::Gompertz => MortalityModel::Gompertz(Gompertz { b: law.b, c: law.c }),
            Estimate::Law(law) => MortalityModel::Makeham(Makeham { a: law.a, b: law.b, c: law.c }),
            Estimate::Projection(ref projection) => MortalityModel::projected(projection, &data.last_rates(estimate)),
        };
        let implausible = |fault| {
            Refusal::new(
                "data",
                format!("the best fit to this data is no plausible mortality ({fault}); narrow the ages or years"),
            )
        };
        mortality.recheck().map_err(implausible)?;
        Ok(mortality)
    }
}

impl DeathData {
    pub fn resolve(&self) -> Outcome<Experience> {
        let ages = rising("ages", self.ages.iter().map(|age| age.0 as i32))?;
        let years = rising("years", self.years.iter().map(|year| year.0))?;
        for (field, rows) in [("deaths", &self.deaths), ("exposures", &self.exposures)] {
            require_length(field, rows.len(), ages.len(), "age")?;
            rows.iter().enumerate().try_for_each(|(row, cells)| {
                require_length(&format!("{field}/{row}"), cells.len(), years.len(), "year")
            })?;
        }
        let cell = |(deaths, exposure): (&Option<Count>, &Option<Count>)| {
            Cell::new(deaths.map(f64::from), exposure.map(f64::from))
        };
        let cells = self
            .deaths
            .iter()
            .zip(&self.exposures)
            .map(|(deaths, exposures)| deaths.iter().zip(exposures).map(cell).collect());
        Ok(Experience { ages, years, cells: cells.collect(), has_exposures: true, skipped: (0, 0) })
    }
}

fn rising(field: &str, values: impl Iterator<Item = i32>) -> Outcome<Vec<Span>> {
    let spans: Vec<Span> = values.map(Span::single).collect();
    match spans.windows(2).position(|pair| pair[1] <= pair[0]) {
        Some(index) => refuse(
            format!("{field}/{}", index + 1),
            format!("is {}, but must be above the one before it, {}", spans[index + 1], spans[index]),
        ),
        None => Ok(spans),
    }
}
