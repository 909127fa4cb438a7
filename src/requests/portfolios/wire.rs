//! What a portfolio sends and gets.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::notice::{Outcome, refuse};
use crate::requests::form::FilePart;
use crate::requests::problem::Problem;
use crate::requests::wire::contract::{Benefit, Covers};
use crate::requests::wire::criterion::{Criterion, Target};
use crate::requests::wire::files::{Columns, DecimalMark, Source};
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::life::Closing;
use crate::requests::wire::market::Market;
use crate::requests::wire::mortality::{BasisName, Mortality};
use crate::requests::wire::rate::Compounding;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::scalars::{AnnualRate, Price, Tolerance, Year};
use crate::requests::wire::{Sampling, Warning};

/// A book small enough for a body of 8 MiB. Upload a larger one.
#[derive(Deserialize, ToSchema)]
pub struct PortfolioRequest {
    /// What all the policies share.
    pub assumptions: Assumptions,
    /// A policy that is not valid gets an error line, and does not fail the request.
    #[expect(dead_code, reason = "the policies are taken out before the rest is checked")]
    policies: Vec<Policy>,
}

/// A policy file.
#[derive(Deserialize, ToSchema)]
pub struct PortfolioForm {
    /// What all the policies share, as JSON.
    pub assumptions: Assumptions,
    /// CSV or a workbook with a column for each field of a policy, or NDJSON. Up to 2 GiB unless the operator says otherwise.
    #[expect(dead_code, reason = "the file travels beside the form")]
    file: FilePart,
    /// Only for numbers that could be read in two ways.
    pub decimal_mark: Option<DecimalMark>,
    /// Headers to pass over, separated by commas. Any other unknown column is left out with a warning, or refused
    /// if it resembles a policy's field.
    #[schema(max_items = 500)]
    pub ignore_columns: Option<Vec<String>>,
    /// The sheets to read, separated by commas. The default is all that are not hidden.
    #[schema(max_length = 1000)]
    pub sheet: Option<String>,
    /// For the fields of a policy that the file heads in other words.
    pub columns: Option<Columns>,
}

/// What all the policies of a book share.
#[derive(Deserialize, ToSchema)]
pub struct Assumptions {
    /// The assets and the interest rate.
    pub market: Market,
    /// For each policy that names no basis of its own.
    pub mortality: Mortality,
    /// The calendar year today. Required for `lee_carter`, `cbd` and improvement scales.
    pub year: Option<Year>,
    /// How to go on past a basis's oldest age. The default is an error line.
    pub closing: Option<Closing>,
    /// The part of each payoff to price and hedge.
    pub covers: Option<Covers>,
    /// How each `guarantee_rate` compounds.
    pub compounding: Option<Compounding>,
    /// Also hedge each policy.
    pub hedge: Option<HedgePlan>,
    /// For policies with more than three funds.
    pub tolerance: Option<Tolerance>,
}

/// How to hedge each policy.
#[derive(Deserialize, ToSchema)]
pub struct HedgePlan {
    /// The risk to minimise.
    pub criterion: Criterion,
    /// For each life. The default spends each policy's fair premium.
    pub target: Option<Target>,
}

/// A policy's own name: a text or a number.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum PolicyId {
    Text(String),
    #[schema(value_type = f64)]
    Number(serde_json::Number),
}

impl PolicyId {
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
        }
    }

    pub fn check(&self) -> Outcome<()> {
        if matches!(self, Self::Number(id) if id.is_f64() && id.as_f64().is_some_and(|id| id.abs() > 1e15)) {
            return refuse("id", "has too many digits to come back unchanged as a number; write it as a text");
        }
        Ok(())
    }
}

/// One policy, with exactly one of `guarantee` and `guarantee_rate`.
#[derive(Deserialize, ToSchema)]
pub struct Policy {
    /// Comes back on the policy's line.
    pub id: PolicyId,
    /// The client's exact age today.
    #[schema(minimum = 0, maximum = 130)]
    pub age: f64,
    /// Years from today to maturity.
    #[schema(minimum = 1e-6, maximum = 100)]
    pub term: f64,
    /// Today's fund value, for one life.
    pub investment: Price,
    /// The guaranteed money, for one life. 0 is no guarantee.
    #[schema(minimum = 0, maximum = 1e15)]
    pub guarantee: Option<f64>,
    /// The guaranteed growth a year.
    pub guarantee_rate: Option<AnnualRate>,
    /// What that rate applies to. The default is the investment.
    pub guarantee_base: Option<Price>,
    /// Taken from the funds continuously, as a share a year. The default is 0.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub fee: Option<f64>,
    /// When the policy pays.
    pub benefit: Option<Benefit>,
    /// The assets in the payoff. Required if the market has several.
    pub best_of: Option<FundNames>,
    /// The default is that of the assumptions.
    pub mortality: Option<BasisName>,
    /// Years since selection, for a table with select rates. The default is 0, with a warning.
    #[schema(minimum = 0, maximum = 130)]
    pub duration: Option<f64>,
    /// How many like policies this row stands for. The default is 1.
    #[schema(minimum = 1, maximum = 1000000000)]
    pub lives: Option<u32>,
}

/// A list of names, or one text with `|`, `;`, `,` or `+` between them.
#[derive(Deserialize, ToSchema)]
#[serde(untagged)]
pub enum FundNames {
    Joined(String),
    Listed(Vec<String>),
}

/// A policy's figures, a policy's error, or the totals.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum PortfolioLine {
    Priced(Box<PricedPolicy>),
    Failed(FailedPolicy),
    Totals(TotalsLine),
}

/// A policy's figures. Money is for all the row's `lives`. The hedge's figures are there if one is asked for.
#[derive(Serialize, ToSchema)]
pub struct PricedPolicy {
    /// As sent.
    pub id: PolicyId,
    /// The single premium today, in money.
    pub premium: f64,
    /// The cost today of the claim at the term if it were sure to be paid, in money.
    pub perfect_hedge_price: f64,
    /// That the client is alive at the term.
    pub survival_probability: f64,
    #[serde(flatten, skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// Those of the hedge if one is asked for, else the premium's risk-minimising ones.
    pub holdings: Holdings,
    /// Only with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampling: Option<Sampling>,
    /// Only if something was assumed about this policy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warnings: Vec<Warning>,
}

/// A policy that could not be valued.
#[derive(Serialize, ToSchema)]
pub struct FailedPolicy {
    /// As sent, or empty if there was none.
    pub id: PolicyId,
    /// Its line in the file, or its place in `policies`, from 1.
    pub row: usize,
    /// Its pointers name the policy's fields, or start with `/assumptions`.
    pub error: Problem,
}

/// The last line.
#[derive(Serialize, ToSchema)]
pub struct TotalsLine {
    /// Over the whole book.
    pub totals: PortfolioTotals,
}

/// Sums over the policies that did not fail.
#[derive(Serialize, ToSchema)]
pub struct PortfolioTotals {
    /// All rows, the failed ones too.
    pub policies: u64,
    /// Rows with an error line.
    pub failed: u64,
    /// Rows with warnings of their own.
    pub warned: u64,
    /// In money.
    pub premium: f64,
    /// What the hedges cost, in money. Only if a hedge is asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capital: Option<f64>,
    /// Its `bonds` mature at `bond_term`, and have the exposure to rates of all the policies' bonds.
    pub holdings: Holdings,
    /// The longest term in the book. Only with `bonds`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_term: Option<f64>,
    /// The rows and columns that were read. Only for an uploaded table.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub sources: Vec<Source>,
    /// About the assumptions and the file.
    pub warnings: Vec<Warning>,
}
