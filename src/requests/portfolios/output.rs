//! Writes a portfolio's lines as NDJSON or CSV.

use super::wire::{PolicyId, PortfolioLine};
use crate::market::Market;
use crate::notice::Outcome;
use crate::requests::reply::write_json;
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

#[derive(Clone, Copy)]
pub enum Format {
    Ndjson,
    Csv,
}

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

impl Format {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Ndjson => "application/x-ndjson",
            Self::Csv => "text/csv; charset=utf-8",
        }
    }

    pub fn header(self, market: &Market) -> Vec<u8> {
        let mut bytes = Vec::new();
        if let Self::Csv = self {
            let units = market.assets.iter().map(|asset| format!("units_{}", asset.name));
            let last = ["bonds", "cash", "bond_term", "row", "policies", "failed", "error", "warnings"];
            let names = ["id", "status"]
                .into_iter()
                .chain(FIGURES)
                .map(String::from)
                .chain(units)
                .chain(last.map(String::from));
            names.for_each(|name| write_text(&mut bytes, &name));
            end_row(&mut bytes);
        }
        bytes
    }

    /// Appends `line`, unless it holds a NaN or an infinity.
    pub fn write(self, bytes: &mut Vec<u8>, line: &PortfolioLine, market: &Market) -> Outcome<()> {
        match self {
            Self::Ndjson => write_json(bytes, line).map(|()| bytes.push(b'\n')),
            Self::Csv => {
                let start = bytes.len();
                Cells::of(line).write(bytes, market.assets.len()).inspect_err(|_| bytes.truncate(start))
            }
        }
    }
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
        match self.id {
            Some(PolicyId::Number(number)) => write_text(bytes, &number.to_string()),
            Some(PolicyId::Text(text)) => write_text(bytes, text),
            None => write_text(bytes, "totals"),
        }
        write_text(bytes, self.status);
        let units = (0..asset_count).map(|asset| self.holdings.map(|held| held.assets[asset].units));
        let rest = [self.holdings.and_then(|held| held.bonds), self.holdings.map(|held| held.cash)];
        for number in self.figures.into_iter().chain(units).chain(rest) {
            number.map_or(Ok(()), |number| write_json(bytes, &number))?;
            bytes.push(b',');
        }
        self.counts
            .iter()
            .for_each(|count| write_text(bytes, &count.map(|count| count.to_string()).unwrap_or_default()));
        write_text(bytes, self.error);
        write_text(bytes, &self.warnings.iter().map(|warning| warning.detail.as_str()).collect::<Vec<_>>().join(" "));
        end_row(bytes);
        Ok(())
    }
}

/// A cell and its comma. An apostrophe keeps a spreadsheet from running the text as a formula.
fn write_text(bytes: &mut Vec<u8>, text: &str) {
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    // Quoting semicolons and tabs too keeps the cell whole in a spreadsheet that splits on those.
    if is_formula || text.contains(['"', ',', ';', '\t', '\r', '\n']) {
        bytes.extend_from_slice(
            format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\"")).as_bytes(),
        );
    } else {
        bytes.extend_from_slice(text.as_bytes());
    }
    bytes.push(b',');
}

fn end_row(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.extend_from_slice(b"\r\n");
}
