//! A valued book as rows of CSV.

use super::answer::{BookLine, BookTotals};
use super::totals::Report;
use crate::market::Market;
use crate::notice::Outcome;
use crate::requests::portfolios::table::{Format, write_count, write_figure, write_id, write_text, write_warnings};
use crate::requests::wire::figures::{Amounts, ValuationFigures};

type Amount = (&'static str, fn(&Amounts) -> f64);
const AMOUNTS: [Amount; 17] = [
    ("net_liability", |all| all.net_liability),
    ("guarantee_cost", |all| all.guarantee_cost.total),
    ("guarantee_cost_maturity", |all| all.guarantee_cost.maturity),
    ("guarantee_cost_death", |all| all.guarantee_cost.death),
    ("guarantee_cost_withdrawals", |all| all.guarantee_cost.withdrawals),
    ("income", |all| all.income.total),
    ("income_fees", |all| all.income.fees),
    ("income_surrender_charges", |all| all.income.surrender_charges),
    ("income_forfeits", |all| all.income.forfeits),
    ("income_dividends", |all| all.income.dividends),
    ("benefits", |all| all.benefits.total),
    ("benefits_maturity", |all| all.benefits.maturity),
    ("benefits_death", |all| all.benefits.death),
    ("benefits_withdrawals", |all| all.benefits.withdrawals),
    ("benefits_surrenders", |all| all.benefits.surrenders),
    ("premiums", |all| all.premiums),
    ("expenses", |all| all.expenses),
];
const TAIL: [&str; 4] = ["value_at_risk", "cte", "deficiency_value_at_risk", "deficiency_cte"];
const HEDGE: [&str; 8] = [
    "perfect_hedge_price",
    "capital",
    "capital_ratio",
    "success_probability",
    "expected_shortfall",
    "shortfall_risk",
    "cte",
    "value_at_risk",
];

/// The columns of figures: a policy's, and then those that only the totals have.
pub struct Layout(Vec<String>);

impl Layout {
    pub fn new(report: &Report, market: &Market) -> Self {
        let mut names: Vec<String> =
            ["net_liability_error"].into_iter().chain(AMOUNTS.map(|(name, _)| name)).map(String::from).collect();
        names.swap(0, 1);
        for (greek, is_given) in [("delta", report.contents.has_deltas), ("vega", report.contents.has_vegas)] {
            names.extend(market.assets.iter().filter(|_| is_given).map(|asset| format!("{greek}_{}", asset.name)));
        }
        names.extend(report.contents.has_rho.then(|| "rho".into()));
        names.extend(
            report
                .stresses
                .iter()
                .flat_map(|stress| ["net_liability", "change"].map(|name| format!("{name}_{}", stress.name))),
        );
        names.extend(report.tail_levels.iter().flat_map(|level| TAIL.map(|name| format!("{name}_{level}"))));
        names.extend(HEDGE.iter().filter(|_| report.hedge.is_some()).map(|name| format!("hedge_{name}")));
        Self(names)
    }

    pub fn header(&self, format: Format) -> Vec<u8> {
        let last = ["row", "policies", "failed", "error", "warnings"].map(String::from);
        format.header(["id", "status"].map(String::from).into_iter().chain(self.0.iter().cloned()).chain(last))
    }

    /// Appends `line`, unless it holds a NaN or an infinity.
    pub fn write(&self, format: Format, bytes: &mut Vec<u8>, line: &BookLine) -> Outcome<()> {
        format.write(bytes, line, |bytes| {
            let (id, status, figures, counts, error, warnings) = match line {
                BookLine::Valued(policy) => (
                    Some(&policy.id),
                    "ok",
                    cells(&policy.figures, policy.net_liability_error),
                    [None; 3],
                    "",
                    &policy.warnings[..],
                ),
                BookLine::Failed(policy) => (
                    Some(&policy.id),
                    "error",
                    Vec::new(),
                    [Some(policy.row as u64), None, None],
                    &*policy.error.detail,
                    &[][..],
                ),
                BookLine::Totals(line) => {
                    let BookTotals { policies, failed, warnings, .. } = &line.totals;
                    (
                        None,
                        "totals",
                        cells_of_totals(&line.totals),
                        [None, Some(*policies), Some(*failed)],
                        "",
                        &warnings[..],
                    )
                }
            };
            write_id(bytes, id);
            write_text(bytes, status);
            (0..self.0.len()).try_for_each(|column| write_figure(bytes, figures.get(column).copied().flatten()))?;
            counts.into_iter().for_each(|count| write_count(bytes, count));
            write_text(bytes, error);
            write_warnings(bytes, warnings);
            Ok(())
        })
    }
}

fn cells(figures: &ValuationFigures, error: Option<f64>) -> Vec<Option<f64>> {
    let greeks = figures
        .greeks
        .iter()
        .flat_map(|greeks| greeks.delta.iter().chain(greeks.vega.iter().flatten()).chain(&greeks.rho));
    let stresses = figures.stresses.iter().flat_map(|stress| [stress.net_liability, stress.change]);
    let tails = figures
        .tail
        .iter()
        .flat_map(|tail| [tail.value_at_risk, tail.cte, tail.deficiency.value_at_risk, tail.deficiency.cte]);
    let amounts = AMOUNTS.iter().map(|(_, amount)| amount(&figures.amounts));
    let mut cells: Vec<Option<f64>> = amounts.chain(greeks.copied()).chain(stresses).chain(tails).map(Some).collect();
    cells.insert(1, error);
    cells
}

fn cells_of_totals(totals: &BookTotals) -> Vec<Option<f64>> {
    let mut cells =
        cells(&totals.figures, totals.sampling.as_ref().and_then(|sampling| sampling.error_of("net_liability")));
    // A book without a policy has no tail, and the hedge's cells must not move up into its place.
    if let Some(hedge) = totals.hedge.as_ref().filter(|hedge| hedge.horizon > 0.0) {
        let risk = &hedge.risk;
        cells.extend(
            [
                hedge.perfect_hedge_price,
                risk.capital,
                risk.capital_ratio,
                risk.success_probability,
                risk.expected_shortfall,
            ]
            .map(Some),
        );
        cells.extend([risk.shortfall_risk, risk.cte, risk.value_at_risk]);
    }
    cells
}
