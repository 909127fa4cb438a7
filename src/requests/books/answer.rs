//! The lines of a valued book.

use serde::Serialize;
use utoipa::ToSchema;

use super::by_scenario::ByScenario;
use super::wire::ScenarioValues;
use crate::requests::portfolios::wire::{FailedPolicy, PolicyId};
use crate::requests::wire::figures::{DiscountedPrices, ValuationFigures};
use crate::requests::wire::files::Source;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::{Sampling, Warning};

/// A policy's figures, a policy's error, or the totals.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum BookLine {
    Valued(Box<ValuedPolicy>),
    Failed(FailedPolicy),
    Totals(Box<BookTotalsLine>),
}

/// A policy's figures. Money is for all the row's `lives`.
#[derive(Serialize, ToSchema)]
pub struct ValuedPolicy {
    /// As sent.
    pub id: PolicyId,
    #[serde(flatten)]
    pub figures: ValuationFigures,
    /// The half-width of a 99% interval for `net_liability`. Left out for a `scenarios` market, whose means are exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub net_liability_error: Option<f64>,
    /// Only if something was assumed about this policy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warnings: Vec<Warning>,
}

/// The last line.
#[derive(Serialize, ToSchema)]
pub struct BookTotalsLine {
    /// Over the whole book.
    pub totals: BookTotals,
}

/// Sums over the policies that did not fail, and the tail and the hedge of them all together.
#[derive(Serialize, ToSchema)]
pub struct BookTotals {
    /// All rows, the failed ones too.
    pub policies: u64,
    /// Rows with an error line.
    pub failed: u64,
    /// Rows with warnings of their own.
    pub warned: u64,
    /// The sum of today's funds.
    pub investment: f64,
    #[serde(flatten)]
    pub figures: ValuationFigures,
    /// Only if a hedge is asked for. If there is none for this book, a warning says why.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hedge: Option<BookHedge>,
    /// Left out for a `scenarios` market, whose means are exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampling: Option<Sampling>,
    /// For each asset of a `scenarios` market.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub discounted_prices: Vec<DiscountedPrices>,
    /// Only with scenario files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenario_files: Option<ScenariosRead>,
    /// The rows and columns that were read. Only for an uploaded table.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub sources: Vec<Source>,
    /// About the assumptions and the files.
    pub warnings: Vec<Warning>,
    /// Only if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by_scenario: Option<ByScenario>,
    /// The chart of the cash flows, as SVG text. Only with `?chart=true`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chart: Option<String>,
}

/// The best hedge of all that a book's guarantees cost, each payment grown in the savings account to the horizon.
#[derive(Serialize, ToSchema)]
pub struct BookHedge {
    /// Years from today to the last date of any policy. Shortfalls are in the money of that date.
    pub horizon: f64,
    /// The cost today of covering everything, which is the book's `guarantee_cost`.
    pub perfect_hedge_price: f64,
    #[serde(flatten)]
    pub risk: Risk,
}

/// How the scenario files were read.
#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct ScenariosRead {
    /// How many there are.
    pub scenarios: usize,
    /// The steps of each, after today.
    pub steps: usize,
    /// The steps in a year.
    pub steps_per_year: u32,
    /// What their figures were taken for.
    pub values: ScenarioValues,
    /// Whether they have discount factors.
    pub discounts: bool,
}
