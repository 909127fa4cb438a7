//! What is sent to have a book valued.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::formats::scenarios::Values;
use crate::requests::form::FilePart;
use crate::requests::portfolios::wire::PolicyId;
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::Contract;
use crate::requests::wire::criterion::{Criterion, Target};
use crate::requests::wire::files::{Columns, DateOrder, DecimalMark};
use crate::requests::wire::life::Closing;
use crate::requests::wire::market::Market;
use crate::requests::wire::mortality::{BasisName, Mortality};
use crate::requests::wire::scalars::{Money, Seed, Share, Year, Years};
use crate::requests::wire::stress::{Stress, TailLevels};

/// A book small enough for a body of 8 MiB. Upload a larger one.
#[derive(Deserialize, ToSchema)]
pub struct BookRequest {
    /// What all the policies share.
    pub assumptions: BookAssumptions,
    /// A policy that is not valid gets an error line, and does not fail the request.
    #[expect(dead_code, reason = "the policies are taken out before the rest is checked")]
    policies: Vec<BookPolicy>,
}

/// An extract of policies, and perhaps your own scenarios.
#[derive(Deserialize, ToSchema)]
pub struct BookForm {
    /// What all the policies share, as JSON.
    pub assumptions: BookAssumptions,
    /// The policies: CSV, a workbook or NDJSON. Any further part of this name is a scenario file.
    #[expect(dead_code, reason = "the file travels beside the form")]
    file: FilePart,
    /// For a `scenarios` market without `paths`: a table with the columns scenario, month, one for each asset and
    /// perhaps discount; or a file named after each asset, with a row for each scenario.
    #[expect(dead_code, reason = "the files travel beside the form")]
    scenario_file: Option<Vec<FilePart>>,
    /// Only if the scenario files do not show it.
    pub scenario_values: Option<ScenarioValues>,
    /// For `scenario`, `month`, `year`, `step`, `discount` and each asset: the header, file or sheet that holds it.
    pub scenario_columns: Option<Columns>,
    /// Only for numbers that could be read in two ways.
    pub decimal_mark: Option<DecimalMark>,
    /// Only for dates that could be read in two ways.
    pub date_order: Option<DateOrder>,
    /// Headers to pass over, separated by commas. Any other unknown column is left out with a warning, or refused
    /// if it looks like a slip for a policy's field.
    #[schema(max_items = 500)]
    pub ignore_columns: Option<Vec<String>>,
    /// The sheets of policies to read, separated by commas. The default is all that are not hidden.
    #[schema(max_length = 1000)]
    pub sheet: Option<String>,
    /// In place of `columns` in the assumptions.
    pub columns: Option<Columns>,
}

/// What the figures in scenario files are.
///
/// - `prices`: also an index, or growth that is accumulated from today.
/// - `returns`, `log_returns`: those of each step, such as 0.01.
/// - `growth_factors`: those of each step, such as 1.01.
#[derive(Clone, Copy, Deserialize, serde::Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ScenarioValues {
    Prices,
    Returns,
    LogReturns,
    GrowthFactors,
}

/// What all the policies of a book share.
#[derive(Deserialize, ToSchema)]
pub struct BookAssumptions {
    /// The assets and the interest rate. A tail or a hedge beside a rate that is not a plain number needs each asset's
    /// `excess_return`, and not its `drift`.
    pub market: Market,
    /// For each policy that names no basis, and has none by its sex.
    pub mortality: Option<Mortality>,
    /// For each policy that has a sex and names no basis.
    pub mortality_by_sex: Option<MortalityBySex>,
    /// The calendar year today, for bases that change with it. The default is that of `valuation_date`.
    pub year: Option<Year>,
    /// How to go on past a basis's oldest age. The default is an error line.
    pub closing: Option<Closing>,
    /// Today, as in 2026-12-31. Required if the policies have dates.
    #[schema(max_length = 40)]
    pub valuation_date: Option<String>,
    /// The terms of each product, by its code.
    pub products: BTreeMap<String, Product>,
    /// For each column of fund values, the weights of its assets by name. They add up to 1.
    pub funds: Option<BTreeMap<String, BTreeMap<String, Share>>>,
    /// For the fields of a policy that the file heads in other words. One header may serve several.
    pub columns: Option<Columns>,
    /// How many scenarios to draw, rounded up to a multiple of 16. The default is 1024.
    #[schema(minimum = 16, maximum = 131072)]
    pub scenarios: Option<u32>,
    /// Picks the scenarios.
    pub seed: Option<Seed>,
    /// Also give the deltas, the vegas and rho. The default is false.
    pub greeks: Option<bool>,
    /// Also give the net liability under each of these.
    #[schema(max_items = 50)]
    pub stresses: Option<Vec<Stress>>,
    /// Also give the worst real-world outcomes of the whole book.
    pub tail: Option<TailLevels>,
    /// Also hedge all that the whole book's guarantees cost.
    pub hedge: Option<BookHedgePlan>,
    /// Also give the sums from which `lifehedge join` makes the totals of several parts. The default is false.
    pub by_scenario: Option<bool>,
}

/// A basis for each sex.
#[derive(Deserialize, ToSchema)]
pub struct MortalityBySex {
    /// For men.
    pub male: Mortality,
    /// For women.
    pub female: Mortality,
}

/// What the policies with one product code share.
#[derive(Deserialize, ToSchema)]
pub struct Product {
    /// With `benefit`. A policy's own fields take the place of these.
    pub contract: Contract,
    /// How clients surrender their policies. The default is that none does.
    pub lapses: Option<Lapses>,
    /// What it costs the insurer to run a policy. The default is nothing.
    pub expenses: Option<Expenses>,
}

/// How to hedge a book.
#[derive(Deserialize, ToSchema)]
pub struct BookHedgePlan {
    /// The risk to minimise.
    pub criterion: Criterion,
    /// For the whole book. `life` has no meaning here.
    pub target: Target,
}

/// One policy as it stands today. Money is for one life. An amount of a guarantee or of premiums that the product
/// lacks is passed over.
#[derive(Deserialize, ToSchema)]
pub struct BookPolicy {
    /// Comes back on the policy's line.
    pub id: PolicyId,
    /// Its code in `products`. Required if there are several.
    pub product: Option<PolicyId>,
    /// How many like policies this row stands for. It need not be whole. The default is 1.
    #[schema(minimum = 0, maximum = 1e9)]
    pub lives: Option<f64>,
    /// `male` or `female`, or `M` or `F`, for `mortality_by_sex`.
    pub sex: Option<String>,
    /// The default is that of the assumptions.
    pub mortality: Option<BasisName>,
    /// Years since selection, for a table with select rates. The default is 0, with a warning.
    #[schema(minimum = 0, maximum = 130)]
    pub duration: Option<f64>,
    /// The client's exact age today.
    #[schema(minimum = 0, maximum = 130)]
    pub age: Option<f64>,
    /// In place of `age`, as in 1961-05-31.
    pub birth_date: Option<String>,
    /// Years from today to maturity. Withdrawals for life have none.
    #[schema(minimum = 1e-6, maximum = 100)]
    pub term: Option<f64>,
    /// In place of `term`.
    pub maturity_date: Option<String>,
    /// Years since the policy was issued. The default is the product's, or else 0.
    pub elapsed: Option<Years>,
    /// In place of `elapsed`.
    pub issue_date: Option<String>,
    /// Today's fund value, in the product's mix.
    pub investment: Option<Money>,
    /// In place of `investment`: the value in each of the assumptions' `funds`. In a file, each is a column.
    pub funds: Option<BTreeMap<String, Money>>,
    /// Today's `base` or `amount` of the product's `guarantee`.
    pub guarantee_base: Option<Money>,
    /// Today's `base` or `amount` of its `death_guarantee`.
    pub death_guarantee_base: Option<Money>,
    /// Today's `base` or `amount` of the guarantee of its `withdrawals`.
    pub withdrawal_base: Option<Money>,
    /// The `high` that the ratchet of its `guarantee` has locked in.
    pub guarantee_high: Option<Money>,
    /// The `high` of its `death_guarantee`.
    pub death_guarantee_high: Option<Money>,
    /// The `high` of the guarantee of its `withdrawals`.
    pub withdrawal_high: Option<Money>,
    /// The total that is still to be withdrawn.
    pub withdrawal_balance: Option<Money>,
    /// The `amount` of its `premiums` in a year.
    pub premium: Option<Money>,
    /// The share of the fund that is taken a year.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub fee: Option<f64>,
}

impl From<ScenarioValues> for Values {
    fn from(values: ScenarioValues) -> Self {
        match values {
            ScenarioValues::Prices => Self::Prices,
            ScenarioValues::Returns => Self::Returns,
            ScenarioValues::LogReturns => Self::LogReturns,
            ScenarioValues::GrowthFactors => Self::GrowthFactors,
        }
    }
}

impl From<Values> for ScenarioValues {
    fn from(values: Values) -> Self {
        match values {
            Values::Prices => Self::Prices,
            Values::Returns => Self::Returns,
            Values::LogReturns => Self::LogReturns,
            Values::GrowthFactors => Self::GrowthFactors,
        }
    }
}
