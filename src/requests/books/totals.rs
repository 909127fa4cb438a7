//! From a book's sums to its totals, whether it was valued at once or in parts.

use serde::Serialize;

use super::answer::{BookHedge, BookTotals};
use super::wire::BookHedgePlan;
use crate::contract::calendar;
use crate::hedge::{Assessment, Criterion, Target};
use crate::notice::{Outcome, Warnings, Within};
use crate::numerics::replicates::SamplingError;
use crate::projection::Flow;
use crate::requests::context::Context;
use crate::requests::portfolios::valuer::Counts;
use crate::requests::wire::figures::{ERROR, VALUE, ValuationFigures};
use crate::requests::wire::stress::Stress;
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::book::{self, BookSums, Horizon};
use crate::valuation::projected::study::Contents;

/// The warning of a time that a projection rounds.
pub const MOVED: &str = "moved_to_whole_month";
const NO_HEDGE: &str = "no_hedge";
/// These are of a whole book, so those of its parts say nothing.
pub const WARNINGS_OF_THE_WHOLE: [&str; 3] = [MOVED, NO_HEDGE, "few_tail_scenarios"];

/// What the totals are to say.
pub struct Report {
    pub contents: Contents,
    pub scenarios: usize,
    pub stresses: Vec<Stress>,
    pub tail_levels: Vec<f64>,
    pub hedge: Option<(Criterion, Target)>,
}

/// What some rows add up to.
pub struct Tally {
    pub sums: BookSums,
    /// Rows with a time that went to a whole month.
    pub moved_rows: u64,
}

#[derive(Serialize)]
struct Errors {
    #[serde(flatten)]
    figures: ValuationFigures,
    hedge: Option<BookHedge>,
}

impl Tally {
    pub fn add(&mut self, more: &Self) {
        self.sums.add(&more.sums);
        self.moved_rows += more.moved_rows;
    }
}

impl BookHedgePlan {
    /// Refusals point at `hedge`.
    pub fn resolve(&self, context: &mut Context) -> Outcome<(Criterion, Target)> {
        let (criterion, target) =
            (Criterion::from(self.criterion), self.target.resolve_for_book(context).within("hedge")?);
        criterion.admits(target).within("hedge").map(|()| (criterion, target))
    }
}

impl Report {
    pub fn totals(&self, tally: &Tally, horizons: &[Horizon; 2], counts: Counts, mut warnings: Warnings) -> BookTotals {
        let (Tally { sums, moved_rows }, Counts { policies, failed, warned }) = (tally, counts);
        if *moved_rows > 0 {
            let detail = format!(
                "A projection runs in whole months, so the dates of {moved_rows} of the rows moved by more than four days."
            );
            warnings.add(MOVED, detail);
        }
        let mut valuation = sums.valuation(self.contents);
        if !self.tail_levels.is_empty() && sums.horizon_month > 0 {
            valuation.tails = book::tails(sums, &self.tail_levels, &mut warnings);
        }
        let hedge = self.hedge.and_then(|(criterion, target)| {
            let failed = |refusal: &_| warnings.add(NO_HEDGE, format!("The book has no such hedge: {refusal}."));
            book::hedge(sums, horizons, criterion, target).within("assumptions/hedge").inspect_err(failed).ok()
        });
        let written = |figures: &Assessment, horizon: f64| BookHedge {
            horizon,
            perfect_hedge_price: figures.perfect_hedge_price,
            risk: figures.into(),
        };
        let sampling = || {
            let paid_in = sums.investment + valuation.present_values.flows[Flow::Premiums].value;
            let (scale, deltas) =
                (if paid_in > 0.0 { paid_in } else { 1.0 }, valuation.greeks.iter().flat_map(|greeks| &greeks.deltas));
            let reached = SamplingError {
                error: valuation.present_values.largest_error() / scale,
                side_error: deltas.fold(0.0, |largest: f64, delta| largest.max(delta.error)) / scale,
                points: self.scenarios as u64,
            };
            let figures = ValuationFigures::new(&valuation, &self.stresses, ERROR);
            Sampling::with_errors(
                reached,
                Some(Errors { figures, hedge: hedge.as_ref().map(|hedge| written(&hedge.errors, 0.0)) }),
            )
        };
        BookTotals {
            policies,
            failed,
            warned,
            investment: sums.investment,
            figures: ValuationFigures::new(&valuation, &self.stresses, VALUE),
            hedge: hedge.as_ref().map(|hedge| written(&hedge.figures, calendar::years(sums.horizon_month))),
            sampling: (sums.means.len() > 1).then(sampling),
            discounted_prices: Vec::new(),
            scenario_files: None,
            sources: Vec::new(),
            warnings: warnings.into_vec().into_iter().map(Warning::from).collect(),
            by_scenario: None,
            chart: None,
        }
    }
}
