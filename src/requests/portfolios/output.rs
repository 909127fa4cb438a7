//! A portfolio's premiums and hedges as rows of CSV.

use super::table::{Format, write_count, write_figure, write_id, write_text, write_warnings};
use super::wire::{PolicyId, PortfolioLine};
use crate::market::Market;
use crate::notice::Outcome;
use crate::requests::wire::Warning;
use crate::requests::wire::holdings::Holdings;

/// Every CSV has all of these, whatever was asked for, so that a reader can rely on them.
const FIGURES: [&str; 11] = [
    "premium",
    "perfect_hedge_price",
    "survival_probability",
    "capital",
    "capital_ratio",
    "success_probability",
    "expected_shortfall",
    "shortfall_risk",
    "cte",
    "value_at_risk",
    "sampling_error",
];

/// A row of the CSV.
#[derive(Default)]
struct Cells<'a> {
    id: Option<&'a PolicyId>,
    status: &'static str,
    figures: [Option<f64>; FIGURES.len()],
    holdings: Option<&'a Holdings>,
    /// bond_term, row, policies, failed.
    counts: [Option<f64>; 4],
    error: &'a str,
    warnings: &'a [Warning],
}

pub fn header(format: Format, market: &Market) -> Vec<u8> {
    let units = market.assets.iter().map(|asset| format!("units_{}", asset.name));
    let last = ["bonds", "cash", "bond_term", "row", "policies", "failed", "error", "warnings"];
    format.header(
        ["id", "status"].into_iter().chain(FIGURES).map(String::from).chain(units).chain(last.map(String::from)),
    )
}

/// Appends `line`, unless it holds a NaN or an infinity.
pub fn write(format: Format, bytes: &mut Vec<u8>, line: &PortfolioLine, market: &Market) -> Outcome<()> {
    format.write(bytes, line, |bytes| Cells::of(line).write(bytes, market.assets.len()))
}

impl<'a> Cells<'a> {
    fn of(line: &'a PortfolioLine) -> Self {
        let mut figures = [None; FIGURES.len()];
        match line {
            PortfolioLine::Priced(policy) => {
                figures[..3].copy_from_slice(
                    &[policy.premium, policy.perfect_hedge_price, policy.survival_probability].map(Some),
                );
                if let Some(risk) = &policy.risk {
                    figures[3..7].copy_from_slice(
                        &[risk.capital, risk.capital_ratio, risk.success_probability, risk.expected_shortfall]
                            .map(Some),
                    );
                    figures[7..10].copy_from_slice(&[risk.shortfall_risk, risk.cte, risk.value_at_risk]);
                }
                figures[10] = policy.sampling.as_ref().map(|sampling| sampling.error);
                Self {
                    id: Some(&policy.id),
                    status: "ok",
                    figures,
                    holdings: Some(&policy.holdings),
                    warnings: &policy.warnings,
                    ..Self::default()
                }
            }
            PortfolioLine::Failed(policy) => Self {
                id: Some(&policy.id),
                status: "error",
                counts: [None, Some(policy.row as f64), None, None],
                error: &policy.error.detail,
                ..Self::default()
            },
            PortfolioLine::Totals(line) => {
                let totals = &line.totals;
                (figures[0], figures[3]) = (Some(totals.premium), totals.capital);
                let counts = [totals.bond_term, None, Some(totals.policies as f64), Some(totals.failed as f64)];
                Self {
                    status: "totals",
                    figures,
                    holdings: Some(&totals.holdings),
                    counts,
                    warnings: &totals.warnings,
                    ..Self::default()
                }
            }
        }
    }

    fn write(&self, bytes: &mut Vec<u8>, asset_count: usize) -> Outcome<()> {
        write_id(bytes, self.id);
        write_text(bytes, self.status);
        let units = (0..asset_count).map(|asset| self.holdings.map(|held| held.assets[asset].units));
        let rest = [self.holdings.and_then(|held| held.bonds), self.holdings.map(|held| held.cash)];
        self.figures.into_iter().chain(units).chain(rest).try_for_each(|figure| write_figure(bytes, figure))?;
        self.counts.into_iter().for_each(|count| write_count(bytes, count));
        write_text(bytes, self.error);
        write_warnings(bytes, self.warnings);
        Ok(())
    }
}
