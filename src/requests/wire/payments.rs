//! The payments of a traditional life policy.

use serde::Deserialize;
use utoipa::ToSchema;

use super::scalars::Years;
use crate::notice::{Outcome, refuse};
use crate::valuation::longevity::{self, Payments};

/// An `annuity` is paid, and a `premium` received, continuously while alive. `death` is paid at the moment
/// of death, and an `endowment` if alive at its date.
#[derive(Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Payment {
    Annuity(Annuity),
    Premium(PremiumStream),
    Death(DeathBenefit),
    Endowment(Endowment),
}

/// Each member of a union needs a schema of its own, to carry its `type`.
macro_rules! over_a_period {
    ($($name:ident, $about:literal, $amount:literal;)*) => {$(
        #[doc = $about]
        #[derive(Deserialize, ToSchema)]
        pub struct $name {
            #[doc = $amount]
            #[schema(minimum = 0, maximum = 1e15)]
            amount: f64,
            /// When it starts.
            from: Years,
            /// When it ends; after `from`.
            to: Years,
        }
    )*};
}

over_a_period! {
    Annuity, "Paid continuously while alive.", "For each life, a year.";
    PremiumStream, "Received continuously while alive.", "For each life, a year.";
    DeathBenefit, "Paid at the moment of death, if that falls in the period.", "For each life.";
}

/// Paid if alive at a date.
#[derive(Deserialize, ToSchema)]
pub struct Endowment {
    /// The amount for each life.
    #[schema(minimum = 0, maximum = 1e15)]
    amount: f64,
    /// When it is paid.
    at: Years,
}

pub fn resolve(payments: &[Payment]) -> Outcome<Payments> {
    let resolve = |(index, payment): (usize, &Payment)| {
        let resolved = match *payment {
            Payment::Annuity(Annuity { amount, from, to }) => {
                longevity::Payment::WhileAlive { amount, from: from.0, to: to.0 }
            }
            Payment::Premium(PremiumStream { amount, from, to }) => {
                longevity::Payment::WhileAlive { amount: -amount, from: from.0, to: to.0 }
            }
            Payment::Death(DeathBenefit { amount, from, to }) => {
                longevity::Payment::OnDeath { amount, from: from.0, to: to.0 }
            }
            Payment::Endowment(Endowment { amount, at }) => longevity::Payment::Endowment { amount, at: at.0 },
        };
        match resolved {
            longevity::Payment::WhileAlive { from, to, .. } | longevity::Payment::OnDeath { from, to, .. }
                if to <= from =>
            {
                refuse(format!("{index}/to"), format!("is {to}, but must be after from, {from}"))
            }
            _ => Ok(resolved),
        }
    };
    payments.iter().enumerate().map(resolve).collect::<Outcome<_>>().map(Payments)
}
