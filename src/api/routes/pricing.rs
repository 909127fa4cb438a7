//! The routes that price and hedge policies.

use crate::api::call::Call;
use crate::requests::critical_ages::{self, CriticalAgeAnswer, CriticalAgeRequest};
use crate::requests::fair_fees::{self, FairFeeAnswer, FairFeeRequest};
use crate::requests::frontiers::{self, FrontierAnswer, FrontierRequest};
use crate::requests::hedges::{self, HedgeAnswer, HedgeRequest};
use crate::requests::issue_ages::{self, IssueAgesAnswer, IssueAgesRequest};
use crate::requests::market_fits::{self, MarketFitAnswer, MarketFitForm};
use crate::requests::premiums::{self, PremiumAnswer, PremiumRequest};
use crate::requests::reply::Reply;
use crate::requests::simulations::{self, SimulationAnswer, SimulationRequest};
use crate::requests::valuations::{self, ValuationAnswer, ValuationRequest};

/// How best to hedge with limited capital
///
/// The quantile, efficient or CTE hedge for a capital, or the least capital for a risk, with what to hold.
#[utoipa::path(post, path = "/v1/hedges", tag = "Pricing and hedging", request_body = HedgeRequest,
    responses((status = 200, description = "The hedge.", body = HedgeAnswer)))]
pub async fn find_hedge(call: Call) -> Reply {
    call.json(hedges::respond).await
}

/// What a policy's guarantees cost, against what it earns
///
/// Projects a real contract along scenarios: its present values and yearly cash flows, and on request its Greeks,
/// stresses and real-world tail. With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/valuations", tag = "Pricing and hedging", request_body = ValuationRequest,
    responses((status = 200, description = "The valuation.", content((ValuationAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn value_policy(call: Call) -> Reply {
    call.json(valuations::respond).await
}

/// To which ages a product can be sold
///
/// For each age, the capital that hedging the guarantees to a risk level needs, against the income that the product
/// earns. With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/issue-ages", tag = "Pricing and hedging", request_body = IssueAgesRequest,
    responses((status = 200, description = "The ages.", content((IssueAgesAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn find_issue_ages(call: Call) -> Reply {
    call.json(issue_ages::respond).await
}

/// What to charge
///
/// The fair single premium: the price of the claim at each date when it may be paid, times the
/// probability that it is paid then.
#[utoipa::path(post, path = "/v1/premiums", tag = "Pricing and hedging", request_body = PremiumRequest,
    responses((status = 200, description = "The premium.", body = PremiumAnswer)))]
pub async fn price_premium(call: Call) -> Reply {
    call.json(premiums::respond).await
}

/// Up to which age a risk level is funded
///
/// An older client is less likely to collect, so pays less and funds a weaker hedge. The critical age is
/// the oldest whose fair premium still meets the target.
#[utoipa::path(post, path = "/v1/critical-ages", tag = "Pricing and hedging", request_body = CriticalAgeRequest,
    responses((status = 200, description = "The critical age.", body = CriticalAgeAnswer)))]
pub async fn find_critical_age(call: Call) -> Reply {
    call.json(critical_ages::respond).await
}

/// What fee pays for the guarantee
///
/// The lowest fee at which the income pays for the guarantees and the expenses. Refused if no fee from 0 to 100% a year is.
#[utoipa::path(post, path = "/v1/fair-fees", tag = "Pricing and hedging", request_body = FairFeeRequest,
    responses((status = 200, description = "The fee.", body = FairFeeAnswer)))]
pub async fn find_fair_fee(call: Call) -> Reply {
    call.json(fair_fees::respond).await
}

/// Capital against risk, for one term or several
///
/// With `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/frontiers", tag = "Pricing and hedging", request_body = FrontierRequest,
    responses((status = 200, description = "The frontier.", content((FrontierAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn trace_frontier(call: Call) -> Reply {
    call.json(frontiers::respond).await
}

/// How a hedge fares when it trades at intervals and at a cost
///
/// Runs the hedge's own holdings along seeded real-world paths, with no money added or taken out. With
/// `Accept: image/svg+xml` the answer is a chart.
#[utoipa::path(post, path = "/v1/simulations", tag = "Pricing and hedging", request_body = SimulationRequest,
    responses((status = 200, description = "The outcomes.", content((SimulationAnswer = "application/json"), (String = "image/svg+xml")))))]
pub async fn simulate_hedge(call: Call) -> Reply {
    call.json(simulations::respond).await
}

/// Estimate a Black-Scholes market from price histories
#[utoipa::path(post, path = "/v1/markets/fits", tag = "Pricing and hedging",
    request_body(content = MarketFitForm, content_type = "multipart/form-data"),
    responses((status = 200, description = "The market.", body = MarketFitAnswer)))]
pub async fn fit_market(call: Call) -> Reply {
    call.upload(market_fits::respond_to_upload).await
}
