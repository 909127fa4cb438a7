//! The figures of a valuation, of one policy or of a book.
//!
//! The same types carry the values and, under `sampling`, their errors.

use serde::Serialize;
use utoipa::ToSchema;

use super::stress::Stress;
use crate::market::{Asset, Market};
use crate::numerics::intervals::Interval;
use crate::projection::Flow;
use crate::scenario;
use crate::valuation::projected::{tail, value};

/// Takes either the value or the error of a figure.
pub type Pick = fn(Interval) -> f64;
pub const VALUE: Pick = |figure| figure.value;
pub const ERROR: Pick = |figure| figure.error;

/// What is paid and earned, in money.
#[derive(Serialize, ToSchema)]
pub struct Amounts {
    /// All that clients get.
    pub benefits: Benefits,
    /// The part of the benefits that the fund did not hold.
    pub guarantee_cost: GuaranteeCost,
    /// What the insurer earns.
    pub income: Income,
    /// The premiums still to come.
    pub premiums: f64,
    /// The insurer's expenses.
    pub expenses: f64,
    /// The guarantees' cost plus the expenses, less the income.
    pub net_liability: f64,
}

/// What clients get.
#[derive(Serialize, ToSchema)]
pub struct Benefits {
    /// Paid to survivors at maturity.
    pub maturity: f64,
    /// Paid on death.
    pub death: f64,
    /// Withdrawn, whoever pays.
    pub withdrawals: f64,
    /// Paid to those who lapse, after surrender charges.
    pub surrenders: f64,
    /// The sum of the parts.
    pub total: f64,
}

/// What the insurer adds to the fund.
#[derive(Serialize, ToSchema)]
pub struct GuaranteeCost {
    /// Added at maturity.
    pub maturity: f64,
    /// Added on death.
    pub death: f64,
    /// The withdrawals that the fund could not pay.
    pub withdrawals: f64,
    /// The sum of the parts.
    pub total: f64,
}

/// What the insurer earns.
#[derive(Serialize, ToSchema)]
pub struct Income {
    /// The fees on the fund and on the guarantees, and the charges on premiums.
    pub fees: f64,
    /// Kept from those who lapse.
    pub surrender_charges: f64,
    /// Funds that the contract's `benefit` does not pay out.
    pub forfeits: f64,
    /// The assets' dividend yields, which do not go to the fund.
    pub dividends: f64,
    /// The sum of the parts.
    pub total: f64,
}

/// The derivatives of the net liability, with the fund's units and the guarantees as they are today.
#[derive(Serialize, ToSchema)]
pub struct Greeks {
    /// In each asset's log price, in the market's order. This is the money to hold in it.
    pub delta: Vec<f64>,
    /// In each asset's volatility, for a rise of 1. Left out where the market has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vega: Option<Vec<f64>>,
    /// In a parallel shift of the zero rates, for a rise of 1. Left out where the market has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rho: Option<f64>,
}

/// The outcome of a stress.
#[derive(Serialize, ToSchema)]
pub struct Stressed {
    /// The stress's label.
    pub name: String,
    /// The net liability under the stress.
    pub net_liability: f64,
    /// That less the net liability without it, on the same random numbers.
    pub change: f64,
}

/// The worst outcomes of the net liability's present value, on real-world paths and with no hedge.
#[derive(Serialize, ToSchema)]
pub struct Tail {
    /// The share of paths that the tail leaves out.
    level: f64,
    /// The loss at which the tail starts.
    pub value_at_risk: f64,
    /// The mean loss in the tail.
    pub cte: f64,
    /// The same for the greatest running total of a path's loss, taken today, at each whole year and at the horizon.
    pub deficiency: Deficiency,
}

/// The tail of the greatest running total.
#[derive(Serialize, ToSchema)]
pub struct Deficiency {
    /// The total at which the tail starts.
    pub value_at_risk: f64,
    /// The mean total in the tail.
    pub cte: f64,
}

/// The mean flows of one year under the pricing measure, in the money of their dates.
#[derive(Serialize, ToSchema)]
pub struct CashFlows {
    /// 1 is the year that starts today. A date at a year's very end belongs to that year.
    pub year: usize,
    #[serde(flatten)]
    pub amounts: Amounts,
    /// Today's value of the year's `net_liability`. These add up to the whole.
    pub present_value: f64,
    /// The share of today's policies that is in force at the year's end; for a book, their number.
    pub in_force: f64,
    /// The mean fund of a policy that reaches the year's last date, after its fees. Left out if none does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fund: Option<f64>,
    /// The mean of the largest guarantee of such a policy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<f64>,
}

/// Present values under the pricing measure, and what else was asked for.
#[derive(Serialize, ToSchema)]
pub struct ValuationFigures {
    #[serde(flatten)]
    pub amounts: Amounts,
    /// Only with `greeks`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greeks: Option<Greeks>,
    /// In the order of the request's. Only with `stresses`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub stresses: Vec<Stressed>,
    /// One for each level. Only with `tail`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub tail: Vec<Tail>,
    /// By year from today. A line of a book has none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub cash_flows: Vec<CashFlows>,
}

/// How far an asset's given scenarios are from market prices.
#[derive(Serialize, ToSchema)]
pub struct DiscountedPrices {
    /// The asset's name.
    name: String,
    /// After each whole year, the mean discounted price over the spot. Without arbitrage and dividends it is 1.
    by_year: Vec<f64>,
}

impl Amounts {
    fn new(amounts: &value::Amounts, pick: Pick) -> Self {
        let of = |flow: Flow| pick(amounts.flows[flow]);
        Self {
            benefits: Benefits {
                maturity: of(Flow::MaturityBenefit),
                death: of(Flow::DeathBenefit),
                withdrawals: of(Flow::WithdrawalBenefit),
                surrenders: of(Flow::SurrenderBenefit),
                total: pick(amounts.benefits),
            },
            guarantee_cost: GuaranteeCost {
                maturity: of(Flow::MaturityCost),
                death: of(Flow::DeathCost),
                withdrawals: of(Flow::WithdrawalCost),
                total: pick(amounts.guarantee_cost),
            },
            income: Income {
                fees: of(Flow::Fees),
                surrender_charges: of(Flow::SurrenderCharges),
                forfeits: of(Flow::Forfeits),
                dividends: of(Flow::Dividends),
                total: pick(amounts.income),
            },
            premiums: of(Flow::Premiums),
            expenses: of(Flow::Expenses),
            net_liability: pick(amounts.net_liability),
        }
    }
}

impl ValuationFigures {
    /// `stresses` are those of the request, for their names.
    pub fn new(valuation: &value::Valuation, stresses: &[Stress], pick: Pick) -> Self {
        let each = |figures: &Vec<Interval>| figures.iter().copied().map(pick).collect();
        let greeks = |greeks: &value::Greeks| Greeks {
            delta: each(&greeks.deltas),
            vega: greeks.vegas.as_ref().map(each),
            rho: greeks.rho.map(pick),
        };
        let stressed = |(stress, found): (&Stress, &value::Stressed)| Stressed {
            name: stress.name.clone(),
            net_liability: pick(found.net_liability),
            change: pick(found.change),
        };
        let tail = |&tail::Tails { level, loss, deficiency }: &tail::Tails<Interval>| Tail {
            level,
            value_at_risk: pick(loss.value_at_risk),
            cte: pick(loss.cte),
            deficiency: Deficiency { value_at_risk: pick(deficiency.value_at_risk), cte: pick(deficiency.cte) },
        };
        let year = |(flows, year): (&value::CashFlows, usize)| CashFlows {
            year,
            amounts: Amounts::new(&flows.amounts, pick),
            present_value: pick(flows.present_value),
            in_force: pick(flows.in_force),
            fund: flows.fund_and_guarantee.map(|[fund, _]| pick(fund)),
            guarantee: flows.fund_and_guarantee.map(|[_, guarantee]| pick(guarantee)),
        };
        Self {
            amounts: Amounts::new(&valuation.present_values, pick),
            greeks: valuation.greeks.as_ref().map(greeks),
            stresses: stresses.iter().zip(&valuation.stresses).map(stressed).collect(),
            tail: valuation.tails.iter().map(tail).collect(),
            cash_flows: valuation.years.iter().zip(1..).map(year).collect(),
        }
    }
}

impl DiscountedPrices {
    /// It is empty unless the market is of given scenarios.
    pub fn of(market: &Market) -> Vec<Self> {
        let of_asset = |(asset, prices): (&Asset, Vec<scenario::DiscountedPrice>)| Self {
            name: asset.name.clone(),
            by_year: prices.iter().map(|price| price.mean.value).collect(),
        };
        market.assets.iter().zip(scenario::discounted_prices(market)).map(of_asset).collect()
    }
}
