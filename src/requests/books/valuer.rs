//! Values a book's rows in batches, and writes their lines.

use serde_json::Value;

use super::answer::{BookLine, BookTotals, BookTotalsLine, ScenariosRead, ValuedPolicy};
use super::by_scenario::{ByScenario, Origin};
use super::output::Layout;
use super::products::{Client, Products};
use super::totals::{Report, Tally};
use super::wire::BookPolicy;
use crate::contract::calendar::LAST_MONTH;
use crate::formats::scenarios::MOST_FIGURES;
use crate::market::Model;
use crate::notice::{Outcome, Refusal, Within};
use crate::requests::portfolios::source::Source;
use crate::requests::portfolios::table::Format;
use crate::requests::portfolios::valuer::{Lines, Summary, Valuer};
use crate::requests::portfolios::wire::PolicyId;
use crate::requests::problem::Problem;
use crate::requests::valuations;
use crate::requests::wire::figures::{DiscountedPrices, VALUE, ValuationFigures};
use crate::requests::wire::{Warning, files};
use crate::valuation::book::{Book, Valued};

pub struct BookValuer {
    pub(super) book: Book,
    pub(super) products: Products,
    pub(super) report: Report,
    pub(super) layout: Layout,
    /// Whether the net outgo is summed on each scenario.
    pub(super) has_yearly_sums: bool,
    pub(super) scenario_files: Option<ScenariosRead>,
    /// For totals that can be joined: the digest of the assumptions, and what those ask of the totals.
    pub(super) joinable: Option<(String, Value)>,
}

impl BookValuer {
    /// A row's id, its client and its number of lives.
    fn read(&self, source: &Source) -> Result<(PolicyId, Client, f64), Vec<Refusal>> {
        crate::interrupt::check();
        let row: BookPolicy = source.read_needing(|row, field| self.products.uses(row, field))?;
        let client = row.id.check().and_then(|()| self.products.client(&row, &self.book.market));
        let admitted =
            client.and_then(|client| self.book.admit(&client.insured).within("assumptions/market").map(|()| client));
        admitted.map(|client| (row.id, client, row.lives.unwrap_or(1.0))).map_err(|refusal| vec![refusal])
    }
}

impl Valuer for BookValuer {
    type Part = Tally;
    type Totals = Tally;

    fn batch_rows(&self) -> Option<usize> {
        Some(self.book.batch_size())
    }

    fn held_bytes(&self) -> usize {
        let (figures, years) = match &self.book.market.model {
            Model::Given(paths) => (
                paths.prices.iter().chain(&paths.discounts).map(Vec::len).sum(),
                paths.step_count.div_ceil(paths.steps_per_year as usize),
            ),
            _ => (0, LAST_MONTH as usize / 12),
        };
        // The totals have a sum for each scenario and year, and so has the batch that is being added to them.
        let sums = if self.has_yearly_sums { 2 * years * self.report.scenarios } else { 0 };
        // The most that files may hold fits the budget, so that no book is refused for ever.
        (figures + sums).min(MOST_FIGURES) * size_of::<f64>()
    }

    fn check(&self, source: &Source) -> Result<(), Vec<Refusal>> {
        self.read(source).map(drop)
    }

    fn header(&self, format: Format) -> Vec<u8> {
        self.layout.header(format)
    }

    fn value(&self, sources: &[Source], lines: &mut Lines) -> Tally {
        let (mut clients, mut moved_rows) = (Vec::with_capacity(sources.len()), 0);
        let read = |source: &Source| {
            let (id, Client { insured, warnings, is_moved }, lives) = self.read(source)?;
            clients.push((insured, lives));
            moved_rows += u64::from(is_moved);
            Ok((id, warnings))
        };
        let rows: Vec<Result<_, Vec<Refusal>>> = sources.iter().map(read).collect();
        let Valued { policies, sums } = self.book.value(&clients);
        let mut policies = policies.into_iter();
        for (source, row) in sources.iter().zip(rows) {
            let written = row.and_then(|(id, warnings)| {
                let valuation = policies.next().flatten().ok_or_else(|| vec![too_extreme()])?;
                lines.counts.warned += u64::from(!warnings.is_empty());
                let line = ValuedPolicy {
                    id,
                    figures: ValuationFigures::new(&valuation, &self.report.stresses, VALUE),
                    net_liability_error: (sums.means.len() > 1).then_some(valuation.present_values.net_liability.error),
                    warnings: warnings.into_iter().map(Warning::from).collect(),
                };
                self.layout
                    .write(lines.format, &mut lines.bytes, &BookLine::Valued(line.into()))
                    .map_err(|refusal| vec![refusal])
            });
            written.unwrap_or_else(|refusals| self.write_failure(source, source.problem(refusals), lines));
        }
        Tally { sums, moved_rows }
    }

    fn write_failure(&self, source: &Source, problem: Problem, lines: &mut Lines) {
        lines.counts.failed += 1;
        // An error line has no figure that could be refused.
        let _ = self.layout.write(lines.format, &mut lines.bytes, &BookLine::Failed(source.failure(problem)));
    }

    fn no_totals(&self) -> Tally {
        Tally { sums: self.book.no_sums(), moved_rows: 0 }
    }

    fn add(&self, totals: &mut Tally, part: Tally) {
        totals.add(&part);
    }

    fn last_line(&self, tally: Tally, summary: Summary, format: Format) -> Outcome<Vec<u8>> {
        let horizons = self.book.horizons(tally.sums.horizon_month);
        let totals = self.report.totals(&tally, &horizons, summary.counts, summary.warnings);
        let by_scenario = self.joinable.as_ref().map(|(assumptions_digest, asked)| {
            let origin =
                Origin { assumptions_digest, asked, contents: self.report.contents, scenarios: self.report.scenarios };
            ByScenario::new(origin, tally.sums, horizons, summary.id_digest, tally.moved_rows)
        });
        let years = &totals.figures.cash_flows;
        let chart = summary.chart.filter(|_| !years.is_empty()).map(|layout| valuations::chart(years).svg(layout));
        let totals = BookTotals {
            // A chart that cannot be drawn must not cost the book its totals.
            chart: chart.and_then(Result::ok),
            discounted_prices: DiscountedPrices::of(&self.book.market),
            scenario_files: self.scenario_files,
            sources: files::sources(&summary.sources),
            by_scenario,
            ..totals
        };
        let mut bytes = Vec::new();
        self.layout.write(format, &mut bytes, &BookLine::Totals(BookTotalsLine { totals }.into())).map(|()| bytes)
    }
}

fn too_extreme() -> Refusal {
    Refusal::new("", "these inputs are so extreme that a result is too large to represent")
}
