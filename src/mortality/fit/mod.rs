//! Estimates a mortality model from deaths and exposures.

mod cbd;
pub mod comparison;
mod diagnostics;
pub mod experience;
mod law;
mod lee_carter;
mod lee_carter_newton;

pub use diagnostics::{Diagnostics, Likelihood};
pub use experience::{Cell, Experience, Span, Window};

use super::projection::Projection;
use super::{Makeham, SurvivalCurve};
use crate::notice::{Outcome, Warnings, refuse};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Model {
    Gompertz,
    Makeham,
    LeeCarter,
    Cbd,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Poisson,
    LeastSquares,
    WeightedLeastSquares,
    Svd,
    Binomial,
}

#[derive(Debug, Clone)]
pub enum Estimate {
    Law(Makeham),
    Projection(Projection),
}

pub struct Fit {
    pub estimate: Estimate,
    pub diagnostics: Diagnostics,
}

impl Model {
    /// The default comes first.
    pub fn methods(self) -> &'static [Method] {
        match self {
            Self::Gompertz | Self::Makeham => &[Method::Poisson, Method::LeastSquares],
            Self::LeeCarter => &[Method::Poisson, Method::WeightedLeastSquares, Method::Svd],
            Self::Cbd => &[Method::Binomial],
        }
    }
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Poisson => "poisson",
            Self::LeastSquares => "least_squares",
            Self::WeightedLeastSquares => "weighted_least_squares",
            Self::Svd => "svd",
            Self::Binomial => "binomial",
        }
    }
}

impl Estimate {
    /// The central death rate of a group of ages in a year, fitted or forecast.
    pub fn central_rate(&self, ages: Span, year: i32) -> f64 {
        match self {
            Self::Law(law) => law.force(ages.middle()),
            Self::Projection(model) => {
                model.link.central_rate(model.predictor(ages.first as u32, year, &model.index(year, &[], &[])))
            }
        }
    }
}

pub fn fit(data: &Experience, model: Model, method: Method, warnings: &mut Warnings) -> Outcome<Fit> {
    let names = |keep: fn(&&Method) -> bool| {
        model.methods().iter().filter(keep).map(|method| method.name()).collect::<Vec<_>>().join(" or ")
    };
    if !model.methods().contains(&method) {
        return refuse("method", format!("is {}, but this model is fitted by {}", method.name(), names(|_| true)));
    }
    if !data.has_exposures && !matches!(method, Method::LeastSquares | Method::Svd) {
        let others = names(|method| matches!(method, Method::LeastSquares | Method::Svd));
        let advice = if others.is_empty() { others } else { format!(", or use {others}") };
        return refuse(
            "method",
            format!("{} needs deaths and exposures, but the data has rates alone; add either{advice}", method.name()),
        );
    }
    // Evenly spread deaths cannot give a rate of 2 or more, which these two methods assume.
    let data = &*data.usable(matches!(method, Method::LeastSquares | Method::Binomial), warnings);
    let (estimate, parameters) = match model {
        Model::Gompertz => (Estimate::Law(law::gompertz(data, method)?), 2),
        Model::Makeham => (Estimate::Law(law::makeham(data, method, warnings)?), 3),
        Model::LeeCarter => {
            (Estimate::Projection(lee_carter::fit(data, method, warnings)?), 2 * data.ages.len() + data.years.len() - 2)
        }
        Model::Cbd => (Estimate::Projection(cbd::fit(data)?), 2 * data.years.len()),
    };
    let diagnostics = Diagnostics::new(data, &estimate, parameters, model == Model::Cbd);
    Ok(Fit { estimate, diagnostics })
}

#[cfg(test)]
mod tests;
