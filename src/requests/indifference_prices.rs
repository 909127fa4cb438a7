//! The price of endowments to an insurer that dislikes risk.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::reserves::BondHoldings;
use crate::notice::{Outcome, Within};
use crate::requests::context::Context;
use crate::requests::reply::{Reply, json_reply};
use crate::requests::wire::scalars::Price;
use crate::requests::wire::{VarianceSplit, Warning, life, rate};
use crate::valuation::longevity::indifference::{self, Endowments};

/// A group of pure endowments, and the insurer's attitude to risk.
#[derive(Deserialize, ToSchema)]
pub struct IndifferenceRequest {
    /// Flat, a curve, `vasicek` or `hull_white`. Its `risk_premium` matters here.
    rate: rate::Rate,
    /// Each of the lives.
    life: life::Life,
    /// How many.
    #[schema(minimum = 1, maximum = 1000000000)]
    lives: u32,
    /// Years until the endowments are paid.
    #[schema(minimum = 1e-6, maximum = 100)]
    term: f64,
    /// Paid to each survivor.
    amount: Price,
    /// The insurer's utility.
    principle: Principle,
}

/// The insurer's utility is the mean of its discounted wealth, less `loading` times a measure of its risk.
#[derive(Deserialize, ToSchema)]
pub struct Principle {
    /// The measure of risk.
    #[serde(rename = "type")]
    kind: RiskMeasure,
    /// For `variance`, per unit of money. For `standard_deviation`, a pure number whose square must exceed
    /// exp(risk_premium² × term) − 1.
    #[schema(exclusive_minimum = 0, maximum = 1e6)]
    loading: f64,
}

/// A measure of the risk in the insurer's wealth.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RiskMeasure {
    Variance,
    StandardDeviation,
}

/// The least price at which selling the endowments leaves the insurer as well off.
#[derive(Serialize, ToSchema)]
pub struct IndifferenceAnswer {
    /// The price for all the lives, in money.
    price: f64,
    /// The price with no margin for risk, in money.
    expected_value: f64,
    /// What no trading in bonds removes, in today's money squared.
    unhedgeable_variance: f64,
    /// That variance, by its source.
    variance_split: VarianceSplit,
    /// The optimal portfolio today, which is worth the price. It is the mean-variance hedge plus a bet on the bonds' risk premium.
    holdings: BondHoldings,
    /// The hedge with the least mean square error.
    mean_variance_hedge: MeanVarianceHedge,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// The hedge whose mean square error is the unhedgeable variance.
#[derive(Serialize, ToSchema)]
pub struct MeanVarianceHedge {
    /// What it costs, in money.
    price: f64,
    #[serde(flatten)]
    holdings: BondHoldings,
}

pub fn respond(request: IndifferenceRequest, context: &mut Context) -> Reply {
    json_reply(&answer(request, context)?)
}

fn answer(request: IndifferenceRequest, context: &mut Context) -> Outcome<IndifferenceAnswer> {
    let rate = request.rate.resolve_alone(&mut context.warnings).within("rate")?;
    let life = request.life.resolve(request.term, context).within("life")?;
    let principle = match request.principle.kind {
        RiskMeasure::Variance => indifference::Principle::Variance(request.principle.loading),
        RiskMeasure::StandardDeviation => indifference::Principle::StandardDeviation(request.principle.loading),
    };
    let policies = Endowments {
        rate: &rate,
        life: &life,
        lives: request.lives.into(),
        term: request.term,
        amount: request.amount.0,
    };
    let found = indifference::price(&policies, principle, &mut context.warnings)?;
    let bonds = found.hedging_bonds + found.speculative_bonds;
    Ok(IndifferenceAnswer {
        price: found.price,
        expected_value: found.expected_value,
        unhedgeable_variance: found.unhedgeable.systematic + found.unhedgeable.unsystematic,
        variance_split: found.unhedgeable.into(),
        holdings: BondHoldings { bonds, cash: found.price - bonds * found.bond_price },
        mean_variance_hedge: MeanVarianceHedge {
            price: found.expected_value,
            holdings: BondHoldings { bonds: found.hedging_bonds, cash: 0.0 },
        },
        warnings: context.take_warnings(),
    })
}
