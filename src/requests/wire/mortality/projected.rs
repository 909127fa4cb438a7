//! Models with period indices.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{MortalityModel, plain};
use crate::mortality::projection::{Link, Projection};
use crate::notice::{Outcome, refuse};
use crate::requests::wire::require_length;
use crate::requests::wire::scalars::{Age, Coefficient, DeathRate, Year, converted};

/// ln m(x, t) = aₓ + bₓ·kₜ for the central death rate m. After its last year, k continues with its
/// mean step. A life needs `year`.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct LeeCarter {
    /// The age of the first a and b.
    first_age: Age,
    /// The level of ln m at each age.
    #[schema(min_items = 1, max_items = 131)]
    ax: Vec<Coefficient>,
    /// The response of ln m to k at each age, on any scale.
    #[schema(min_items = 1, max_items = 131)]
    bx: Vec<Coefficient>,
    /// The year of the first k.
    first_year: Year,
    /// The period index in each year.
    #[schema(min_items = 2, max_items = 500)]
    kt: Vec<Coefficient>,
    /// Central death rates by age in the last year, for `jump_off`.
    #[schema(max_items = 131)]
    #[serde(skip_serializing_if = "Option::is_none")]
    last_observed_rates: Option<Vec<DeathRate>>,
    /// Where the forecast starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    jump_off: Option<JumpOff>,
}

/// Cairns-Blake-Dowd: logit q(x, t) = k1ₜ + (x − mean_age)·k2ₜ. After their last year, both indices
/// continue with their mean steps. A life needs `year`.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Cbd {
    /// The youngest age covered.
    first_age: Age,
    /// The oldest age covered.
    last_age: Age,
    /// The age at which k1 alone gives logit q.
    #[schema(minimum = 0, maximum = 130)]
    mean_age: f64,
    /// The year of the first k1 and k2.
    first_year: Year,
    /// The level in each year.
    #[schema(min_items = 2, max_items = 500)]
    k1: Vec<Coefficient>,
    /// The slope in age in each year.
    #[schema(min_items = 2, max_items = 500)]
    k2: Vec<Coefficient>,
    /// Central death rates by age in the last year, for `jump_off`.
    #[schema(max_items = 131)]
    #[serde(skip_serializing_if = "Option::is_none")]
    last_observed_rates: Option<Vec<DeathRate>>,
    /// Where the forecast starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    jump_off: Option<JumpOff>,
}

/// A forecast starts from the last year's `fitted` rates (the default), which are smooth, or from its
/// `observed` ones, which avoids a step between data and forecast.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum JumpOff {
    Fitted,
    Observed,
}

impl LeeCarter {
    pub(super) fn resolve(&self) -> Outcome<Projection> {
        require_length("bx", self.bx.len(), self.ax.len(), "age in ax")?;
        let model = Projection::lee_carter(
            self.first_age.0,
            self.first_year.0,
            plain(&self.ax),
            plain(&self.bx),
            plain(&self.kt),
        );
        starting_from(model, self.jump_off, self.last_observed_rates.as_deref())
    }
}

impl Cbd {
    pub(super) fn resolve(&self) -> Outcome<Projection> {
        require_length("k2", self.k2.len(), self.k1.len(), "year in k1")?;
        let (Age(first), Age(last)) = (self.first_age, self.last_age);
        if last < first {
            return refuse("last_age", format!("is {last}, but must be at least first_age, {first}"));
        }
        let model =
            Projection::cbd(first..last + 1, self.mean_age, self.first_year.0, plain(&self.k1), plain(&self.k2));
        starting_from(model, self.jump_off, self.last_observed_rates.as_deref())
    }
}

fn starting_from(model: Projection, jump_off: Option<JumpOff>, observed: Option<&[DeathRate]>) -> Outcome<Projection> {
    if let Some(rates) = observed {
        require_length("last_observed_rates", rates.len(), model.level.len(), "age")?;
    }
    match (jump_off, observed) {
        (Some(JumpOff::Observed), None) => {
            refuse("last_observed_rates", "is required to start from observed rates; a fit supplies it")
        }
        (Some(JumpOff::Observed), Some(rates)) => Ok(Projection { jump_off: Some(converted(rates)), ..model }),
        _ => Ok(model),
    }
}

impl MortalityModel {
    /// Has no effect on a model that does not forecast.
    pub fn set_jump_off(&mut self, start: JumpOff) {
        if let Self::LeeCarter(LeeCarter { jump_off, .. }) | Self::Cbd(Cbd { jump_off, .. }) = self {
            *jump_off = Some(start);
        }
    }

    pub fn projected(model: &Projection, last_observed_rates: &[f64]) -> Self {
        let (first_age, first_year, last_observed_rates) =
            (Age(model.first_age), Year(model.first_year), Some(converted(last_observed_rates)));
        let index = |factor: usize| converted(&model.factors[factor].by_year);
        match model.link {
            Link::LogRate => {
                let (ax, bx) = (converted(&model.level), converted(&model.factors[0].by_age));
                Self::LeeCarter(LeeCarter {
                    first_age,
                    ax,
                    bx,
                    first_year,
                    kt: index(0),
                    last_observed_rates,
                    jump_off: None,
                })
            }
            Link::LogitProbability => {
                let (last_age, mean_age) =
                    (Age(model.ages().end - 1), f64::from(model.first_age) - model.factors[1].by_age[0]);
                Self::Cbd(Cbd {
                    first_age,
                    last_age,
                    mean_age,
                    first_year,
                    k1: index(0),
                    k2: index(1),
                    last_observed_rates,
                    jump_off: None,
                })
            }
        }
    }
}
