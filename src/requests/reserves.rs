//! The market reserve of a group of like policies.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::mortality::random::RiskPrices;
use crate::notice::{Outcome, Within, refuse};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::life::Life;
use crate::requests::wire::payments::{self, Payment};
use crate::requests::wire::rate::Rate;
use crate::requests::wire::scalars::{AnnualRate, Years};
use crate::requests::wire::{VarianceSplit, Warning};
use crate::valuation::longevity::InsuredLives;
use crate::valuation::longevity::reserve::RunOff;

/// A group of like policies.
#[derive(Deserialize, ToSchema)]
pub struct ReserveRequest {
    /// The interest rate as of today, also with `at`.
    rate: Rate,
    /// Each of the lives, as of today, also with `at`.
    life: Life,
    /// How many are alive at the valuation date. The default is 1.
    #[schema(minimum = 1, maximum = 1000000000)]
    lives: Option<u32>,
    /// The payments for each life, with times in years from today.
    #[schema(min_items = 1, max_items = 500)]
    payments: Vec<Payment>,
    /// How the market prices mortality risk. The default is that it does not.
    mortality_risk_prices: Option<MortalityRiskPrices>,
    /// Value at a later date, in place of today.
    at: Option<ValuationDate>,
}

/// How mortality under the pricing measure differs from the real world's. Each default is 0.
#[derive(Default, Deserialize, ToSchema)]
pub struct MortalityRiskPrices {
    /// For unsystematic risk: the force is multiplied by 1 + this.
    #[schema(exclusive_minimum = -1, maximum = 3)]
    force_loading: Option<f64>,
    /// For systematic risk, under `cir`: added to the speed at which the factor is pulled down. Above 0, lives last longer.
    #[schema(minimum = -10, maximum = 10)]
    mean_reversion_shift: Option<f64>,
    /// For systematic risk, under `cir`: added to the factor's inflow a year, mean_reversion × level.
    #[schema(minimum = -10, maximum = 10)]
    inflow_shift: Option<f64>,
}

/// A later date, and the state then.
#[derive(Deserialize, ToSchema)]
pub struct ValuationDate {
    /// Years from today, up to the last payment date. An endowment due at that moment is still in the reserve.
    elapsed: Years,
    /// The short rate then. Required with random rates, and only then.
    short_rate: Option<AnnualRate>,
    /// The force of mortality then, over the base's. Required with a random mortality, and only then.
    #[schema(minimum = 1e-6, maximum = 100)]
    improvement_factor: Option<f64>,
}

/// The market value of the payments, and the risk that a hedge leaves. All are under the pricing measure.
#[derive(Serialize, ToSchema)]
pub struct ReserveAnswer {
    /// Benefits less premiums, for all the lives, in money.
    reserve: f64,
    /// The risk-minimising portfolio, which is worth the reserve.
    hedge: BondHoldings,
    /// The death benefit now in force less the reserve, for one life.
    sum_at_risk: f64,
    /// The variance of the cost that the hedge leaves, for all the lives.
    remaining_variance: VarianceSplit,
    /// The reserve at each whole year from the valuation date, and at the last payment date, while anybody is alive.
    run_off: Vec<RunOffPoint>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// Bonds and cash.
#[derive(Serialize, ToSchema)]
pub struct BondHoldings {
    /// The face amount of zero-coupon bonds that mature at the last payment date.
    pub bonds: f64,
    /// Money in the savings account. Negative is borrowed.
    pub cash: f64,
}

/// What is expected to be left at a date, before any endowment due then.
#[derive(Serialize, ToSchema)]
pub struct RunOffPoint {
    /// Years from today.
    time: f64,
    /// The expected number alive.
    lives: f64,
    /// Their expected reserve at today's forward rates, in the money of that date.
    reserve: f64,
}

pub fn respond(request: ReserveRequest, context: &mut Context) -> Reply {
    let answer = answer(request, context)?;
    context.json_or_chart(&answer, || chart(&answer.run_off))
}

fn answer(request: ReserveRequest, context: &mut Context) -> Outcome<ReserveAnswer> {
    let elapsed = request.at.as_ref().map_or(0.0, |at| at.elapsed.0);
    let book = book(request, context)?;
    let curve = book.curve()?;
    let reserve = book.reserve(&*curve);
    let point = |&RunOff { time, lives, reserve }: &RunOff| RunOffPoint { time: elapsed + time, lives, reserve };
    Ok(ReserveAnswer {
        reserve: reserve.value,
        hedge: BondHoldings { bonds: reserve.bonds, cash: reserve.cash },
        sum_at_risk: reserve.sum_at_risk,
        remaining_variance: book.remaining_variance(&*curve, &mut context.warnings).into(),
        run_off: reserve.run_off.iter().map(point).collect(),
        warnings: context.take_warnings(),
    })
}

fn book(request: ReserveRequest, context: &mut Context) -> Outcome<InsuredLives> {
    let payments = payments::resolve(&request.payments).within("payments")?;
    let end = payments.last_date();
    let rates = request.rate.short_rate_model(&mut context.warnings).within("rate")?;
    let prices = request.mortality_risk_prices.unwrap_or_default();
    let [force_loading, mean_reversion_shift, inflow_shift] =
        [prices.force_loading, prices.mean_reversion_shift, prices.inflow_shift].map(Option::unwrap_or_default);
    let process = request.life.resolve(end, context).and_then(|life| life.process(end)).within("life")?;
    let mortality = process
        .priced(RiskPrices { force_loading, mean_reversion_shift, inflow_shift })
        .within("mortality_risk_prices")?;
    let lives = request.lives.unwrap_or(1).into();
    match request.at {
        None => Ok(InsuredLives { rates, mortality, payments, lives }),
        Some(ValuationDate { elapsed: Years(elapsed), .. }) if elapsed > end => {
            refuse("at/elapsed", format!("is {elapsed}, but the last payment is at {end}"))
        }
        Some(ValuationDate { elapsed: Years(elapsed), short_rate, improvement_factor }) => Ok(InsuredLives {
            rates: rates.later(elapsed, short_rate.map(f64::from)).within("at")?,
            mortality: mortality.later(elapsed, improvement_factor).within("at")?,
            payments: payments.later(elapsed),
            lives,
        }),
    }
}

fn chart(run_off: &[RunOffPoint]) -> Chart {
    let panel = |name: &str, figure: fn(&RunOffPoint) -> f64| {
        Panel::new(
            "Years from today",
            name,
            [Series::new(Mark::Line, "", 0, run_off.iter().map(|point| (point.time, figure(point))))],
        )
    };
    Chart {
        title: "The expected run-off".into(),
        panels: vec![
            panel("Reserve (money of that date)", |point| point.reserve),
            panel("Lives (number)", |point| point.lives),
        ],
    }
}
