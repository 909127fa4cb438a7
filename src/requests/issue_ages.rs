//! The ages to which a product can be sold.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::hedge;
use crate::mortality::{Cohort, Life};
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::{Beside, Contract, Covers};
use crate::requests::wire::criterion::{Criterion, Target};
use crate::requests::wire::life::{self, Closing};
use crate::requests::wire::market::Market;
use crate::requests::wire::mortality::Mortality;
use crate::requests::wire::scalars::{Age, Seed, Tolerance, Year};
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::projected::issue_ages::{self, funded_runs};

/// A product, the risk to accept in hedging its guarantees, and the ages to try.
#[derive(Deserialize, ToSchema)]
pub struct IssueAgesRequest {
    /// The assets and the interest rate.
    market: Market,
    /// The product with its fees, `investment` and `benefit`.
    contract: Contract,
    /// The clients' basis. With select rates, clients are newly selected.
    mortality: Mortality,
    /// The calendar year today. Required for `lee_carter`, `cbd` and improvement scales.
    year: Option<Year>,
    /// How to go on past the basis's oldest age. The default is to refuse.
    closing: Option<Closing>,
    /// How clients surrender their policies. The default is that none does.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy. The default is nothing.
    expenses: Option<Expenses>,
    /// The risk to minimise.
    criterion: Criterion,
    /// The risk to accept at every age.
    target: Target,
    /// The youngest age to try.
    min_age: Age,
    /// The oldest age to try.
    max_age: Age,
    /// The share of the income less the expenses that the hedge may cost. The default is 1.
    #[schema(minimum = 0, maximum = 10)]
    income_share: Option<f64>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// The ages at which a product pays for its own risk.
#[derive(Serialize, ToSchema)]
pub struct IssueAgesAnswer {
    /// Each whole age from `min_age` to `max_age`.
    ages: Vec<IssueAge>,
    /// The runs of funded ages. It is empty if there is none.
    funded: Vec<AgeRun>,
    /// How sure the capitals and budgets are.
    sampling: Sampling,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// A policy sold at one age.
#[derive(Serialize, ToSchema)]
pub struct IssueAge {
    /// The client's age today.
    age: u32,
    /// The cost of hedging the guarantees in full, in money.
    perfect_hedge_price: f64,
    /// The cost of hedging them to the target, in money.
    capital: f64,
    /// `income_share` of today's value of the income less the expenses, in money.
    budget: f64,
    /// Whether the budget covers the capital.
    funded: bool,
}

/// Consecutive ages, both ends included.
#[derive(Serialize, ToSchema)]
pub struct AgeRun {
    /// The youngest of them.
    from: u32,
    /// The oldest of them.
    to: u32,
}

pub fn respond(request: IssueAgesRequest, context: &mut Context) -> Reply {
    let answer = answer(&request, context)?;
    context.json_or_chart(&answer, || chart(&answer.ages))
}

fn answer(request: &IssueAgesRequest, context: &mut Context) -> Outcome<IssueAgesAnswer> {
    let &IssueAgesRequest { expenses, tolerance, seed, min_age: Age(min_age), max_age: Age(max_age), .. } = request;
    if max_age < min_age {
        return refuse("max_age", format!("is {max_age}, but must be at least min_age, {min_age}"));
    }
    request.contract.require_investment_and_benefit()?;
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let mortality = request.mortality.resolve(context.bases.names()).within("mortality")?;
    let beside = Beside {
        covers: Some(Covers::Guarantees),
        lapses: request.lapses.as_ref(),
        expenses,
        tolerance,
        seed,
        ..Beside::default()
    };
    let mut sales = Vec::new();
    for age in (min_age..=max_age).map(f64::from) {
        let policy = request.contract.policy(&market, Beside { age: Some(age), ..beside }, &mut context.warnings)?;
        let life = Life {
            cohort: Cohort { age, ..life::cohort(request.year, request.closing) },
            mortality: mortality.clone(),
        };
        let of_age = |refusal: Refusal| match refusal.path.steps() {
            [] => refusal.at("mortality"),
            [field] if field == "age" => refusal.at(if sales.is_empty() { "min_age" } else { "max_age" }),
            _ => refusal,
        };
        life.curve(policy.horizon()).map_err(of_age)?;
        sales.push((policy, life));
    }
    for (policy, life) in [&sales[0], &sales[sales.len() - 1]] {
        life.warn(policy.horizon(), &mut context.warnings);
        request.mortality.warn_at_age(life.cohort.age, &mut context.warnings);
    }
    let (target, _) = request.target.resolve_for(&sales[0].0, context)?;
    if matches!(target, hedge::Target::IncomeShare(_)) {
        return refuse(
            "target/income_share",
            "would fund every age by definition; target a risk, and give income_share beside the target",
        );
    }
    let (plan, share) = ((request.criterion.into(), target), request.income_share.unwrap_or(1.0));
    let (ages, reached) = issue_ages::issue_ages(&sales, plan, share, &mut context.warnings)?;
    let errors = |age: &issue_ages::IssueAge| json!({"age": age.age, "perfect_hedge_price": age.perfect_hedge_price.error, "capital": age.capital.error, "budget": age.budget.error});
    let shown = |age: &issue_ages::IssueAge| IssueAge {
        age: age.age,
        perfect_hedge_price: age.perfect_hedge_price.value,
        capital: age.capital.value,
        budget: age.budget.value,
        funded: age.is_funded(),
    };
    Ok(IssueAgesAnswer {
        ages: ages.iter().map(shown).collect(),
        funded: funded_runs(&ages).into_iter().map(|(from, to)| AgeRun { from, to }).collect(),
        sampling: Sampling::with_errors(reached, Some(json!({"ages": ages.iter().map(errors).collect::<Vec<_>>()}))),
        warnings: context.take_warnings(),
    })
}

fn chart(ages: &[IssueAge]) -> Chart {
    let mark = if ages.len() > 1 { Mark::Line } else { Mark::Dots };
    let series = |name: &str, colour: usize, figure: fn(&IssueAge) -> f64| {
        Series::new(mark, name, colour, ages.iter().map(|age| (f64::from(age.age), figure(age))))
    };
    let series = [
        series("Capital for the target", 1, |age| age.capital),
        series("Budget", 2, |age| age.budget),
        series("Perfect hedge", 0, |age| age.perfect_hedge_price),
    ];
    Chart {
        title: "An age is funded where the budget covers the capital".into(),
        panels: vec![Panel::new("Age at issue (years)", "Today's value (money)", series)],
    }
}
