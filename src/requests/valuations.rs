//! What a policy's guarantees cost, against what it earns.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::notice::{Outcome, Within};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::{Beside, Contract};
use crate::requests::wire::figures::{CashFlows, DiscountedPrices, ERROR, VALUE, ValuationFigures};
use crate::requests::wire::life::Life;
use crate::requests::wire::market::Market;
use crate::requests::wire::scalars::{Seed, Tolerance};
use crate::requests::wire::stress::{self, Stress, TailLevels};
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::projected::value::value;

/// A policy to project.
#[derive(Deserialize, ToSchema)]
pub struct ValuationRequest {
    /// The assets and the interest rate.
    market: Market,
    /// The policy as it stands today, with `investment` and `benefit`.
    contract: Contract,
    /// The client.
    life: Life,
    /// How clients surrender their policies. The default is that none does.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy. The default is nothing.
    expenses: Option<Expenses>,
    /// Also give the deltas, the vegas and rho. The default is false.
    greeks: Option<bool>,
    /// Also give the net liability under each of these.
    #[schema(max_items = 50)]
    stresses: Option<Vec<Stress>>,
    /// Also give the worst real-world outcomes. They need the assets' drifts.
    tail: Option<TailLevels>,
    /// The error to reach in the present values, as a share of the investment plus the premiums to come.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios.
    seed: Option<Seed>,
}

/// The value of a policy that is in force today.
#[derive(Serialize, ToSchema)]
pub struct ValuationAnswer {
    #[serde(flatten)]
    figures: ValuationFigures,
    /// For each asset of a `scenarios` market.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    discounted_prices: Vec<DiscountedPrices>,
    /// Left out for a `scenarios` market, whose means are exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

pub fn respond(request: ValuationRequest, context: &mut Context) -> Reply {
    let answer = answer(&request, context)?;
    context.json_or_chart(&answer, || chart(&answer.figures.cash_flows))
}

fn answer(request: &ValuationRequest, context: &mut Context) -> Outcome<ValuationAnswer> {
    let &ValuationRequest { expenses, tolerance, seed, .. } = request;
    let (age, lapses, stresses) =
        (Some(request.life.age), request.lapses.as_ref(), request.stresses.as_deref().unwrap_or_default());
    let has_mass_lapse = stresses.iter().any(Stress::has_mass_lapse);
    request.contract.require_investment_and_benefit()?;
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let beside = Beside { age, covers: None, lapses, expenses, tolerance, seed, has_mass_lapse };
    let policy = request.contract.policy(&market, beside, &mut context.warnings)?;
    let life = request.life.resolve(policy.horizon(), context).within("life")?;
    let extras = stress::extras(&market, request.greeks, stresses, request.tail.as_ref())?;
    stresses.iter().for_each(|stress| stress.warn_if_idle(lapses.is_some(), expenses.is_some(), &mut context.warnings));
    let (valuation, sampling) = value(&policy, &life, &extras, &mut context.warnings)?;
    let figures = |pick| ValuationFigures::new(&valuation, stresses, pick);
    Ok(ValuationAnswer {
        figures: figures(VALUE),
        discounted_prices: DiscountedPrices::of(&market),
        sampling: sampling.map(|reached| Sampling::with_errors(reached, Some(figures(ERROR)))),
        warnings: context.take_warnings(),
    })
}

pub fn chart(years: &[CashFlows]) -> Chart {
    // A single year would make no line.
    let mark = if years.len() > 1 { Mark::Line } else { Mark::Dots };
    let series = |name: &str, colour: usize, figure: fn(&CashFlows) -> Option<f64>| {
        let series =
            Series::new(mark, name, colour, years.iter().filter_map(|year| Some((year.year as f64, figure(year)?))));
        series.points.iter().any(|&(_, amount)| amount != 0.0).then_some(series)
    };
    let insurer = [
        series("Guarantee cost", 1, |year| Some(year.amounts.guarantee_cost.total)),
        series("Income", 2, |year| Some(year.amounts.income.total)),
        series("Expenses", 3, |year| Some(year.amounts.expenses)),
    ];
    let clients = [
        series("Benefits", 4, |year| Some(year.amounts.benefits.total)),
        series("Premiums", 5, |year| Some(year.amounts.premiums)),
    ];
    let account = [series("Fund", 0, |year| year.fund), series("Guarantee", 1, |year| year.guarantee)];
    let panel = |name: &str, series: &mut dyn Iterator<Item = Option<Series>>| {
        Panel::new("Year from today", name, series.flatten())
    };
    let mut panels = vec![
        panel("The insurer's cash flows (money)", &mut insurer.into_iter()),
        panel("The clients' cash flows (money)", &mut clients.into_iter()),
        panel("A policy in force (money)", &mut account.into_iter()),
    ];
    panels.retain(|panel| !panel.series.is_empty());
    Chart { title: "Mean cash flows, and the fund against its guarantee".into(), panels }
}
