//! Joins the totals of a book's parts into those of the whole.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::{Value, json};

use super::by_scenario::ByScenario;
use super::totals::{Report, Tally, WARNINGS_OF_THE_WHOLE};
use super::wire::BookHedgePlan;
use crate::notice::{Outcome, Refusal, Warnings, refuse};
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::portfolios::valuer::Counts;
use crate::requests::reply::write_json;
use crate::requests::schema;
use crate::requests::wire::stress::{Stress, TailLevels};
use crate::valuation::book::{BookSums, Horizon};

/// Each part may have warnings of its own rows, and there may be thousands of parts.
const MOST_WARNINGS: usize = 200;

#[derive(Deserialize)]
struct Line {
    totals: Option<Part>,
}

#[derive(Deserialize)]
struct Part {
    policies: u64,
    failed: u64,
    warned: u64,
    investment: Option<f64>,
    net_liability: Option<f64>,
    discounted_prices: Option<Value>,
    scenario_files: Option<Value>,
    warnings: Vec<Value>,
    by_scenario: Option<ByScenario>,
}

#[derive(Deserialize, utoipa::ToSchema)]
struct Asked {
    stresses: Option<Vec<Stress>>,
    tail: Option<TailLevels>,
    hedge: Option<BookHedgePlan>,
}

#[derive(Default)]
pub struct Joiner(Option<Whole>);

struct Whole {
    digest: String,
    report: Report,
    tally: Tally,
    /// Those of the part with the longest horizon.
    horizons: [Horizon; 2],
    counts: Counts,
    warnings: Vec<Value>,
    /// Fields that are the same in every part.
    shared: [(&'static str, Option<Value>); 2],
    /// The ids and the net liability of each part.
    seen: HashSet<(String, Option<u64>)>,
}

impl Joiner {
    /// Takes a line of a part's answer, and says whether it had the totals.
    pub fn take(&mut self, line: &str) -> Outcome<bool> {
        let unreadable = |error| Refusal::new("", format!("this is not a line of a book's answer in JSON: {error}"));
        let line: Line = serde_json::from_str(line.trim_start_matches('\u{feff}')).map_err(unreadable)?;
        let Some(mut part) = line.totals else { return Ok(false) };
        let (Some(sums), Some(investment)) = (part.by_scenario.take(), part.investment) else {
            return refuse(
                "",
                "the totals have no by_scenario; value each part with --part, or set by_scenario to true",
            );
        };
        let whole = match &mut self.0 {
            Some(whole) => whole,
            none => none.insert(Whole::like(&mut part, &sums)?),
        };
        let Report { contents, scenarios, tail_levels, hedge, .. } = &whole.report;
        if sums.assumptions_digest != whole.digest {
            return refuse(
                "",
                "this part was made on other assumptions, scenarios or named bases than the first, or by another build",
            );
        }
        if (sums.contents(), sums.workings.scenarios) != (*contents, *scenarios)
            || !sums.is_whole(!tail_levels.is_empty(), hedge.is_some())
        {
            return refuse("", "by_scenario is damaged: some of its lists have the wrong length");
        }
        if part.policies > part.failed
            && !whole.seen.insert((sums.workings.id_digest.clone(), part.net_liability.map(f64::to_bits)))
        {
            return refuse("", "this part has the same policies as an earlier one, and would count twice");
        }
        let moved_rows = sums.workings.moved_rows;
        let (sums, horizons) = sums.into_sums(investment);
        if sums.horizon_month > whole.tally.sums.horizon_month {
            whole.horizons = horizons;
        }
        whole.tally.add(&Tally { sums, moved_rows });
        whole.counts += Counts { policies: part.policies, failed: part.failed, warned: part.warned };
        for warning in part
            .warnings
            .into_iter()
            .filter(|warning| !WARNINGS_OF_THE_WHOLE.iter().any(|code| warning["code"] == *code))
        {
            if whole.warnings.len() < MOST_WARNINGS && !whole.warnings.contains(&warning) {
                whole.warnings.push(warning);
            }
        }
        Ok(true)
    }

    /// The line of totals, and the number of rows that failed.
    pub fn finish(self) -> Outcome<(Vec<u8>, u64)> {
        let Whole { report, tally, horizons, counts, mut warnings, shared, .. } =
            self.0.ok_or_else(|| Refusal::new("", "there are no parts"))?;
        let mut line = json!({"totals": report.totals(&tally, &horizons, counts, Warnings::default())});
        let totals = &mut line["totals"];
        warnings.extend(totals["warnings"].as_array().into_iter().flatten().cloned());
        totals["warnings"] = warnings.into();
        shared
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .for_each(|(name, value)| totals[name] = value);
        let mut bytes = Vec::new();
        write_json(&mut bytes, &line)?;
        bytes.push(b'\n');
        Ok((bytes, counts.failed))
    }
}

impl Whole {
    /// A book with no policies yet, on the assumptions of its `first` part.
    fn like(first: &mut Part, sums: &ByScenario) -> Outcome<Self> {
        let Asked { stresses, tail, hedge } =
            schema::read(sums.workings.asked.clone()).map_err(|mut faults| faults.swap_remove(0))?;
        let bases = Bases::built_in()?;
        let report = Report {
            contents: sums.contents(),
            scenarios: sums.workings.scenarios,
            stresses: stresses.unwrap_or_default(),
            tail_levels: tail.map_or_else(Vec::new, |tail| tail.resolve()),
            hedge: hedge.map(|plan| plan.resolve(&mut Context::new(&bases))).transpose()?,
        };
        Ok(Self {
            digest: sums.assumptions_digest.clone(),
            report,
            tally: Tally { sums: BookSums::default(), moved_rows: 0 },
            horizons: Default::default(),
            counts: Counts::default(),
            warnings: Vec::new(),
            shared: [
                ("discounted_prices", first.discounted_prices.take()),
                ("scenario_files", first.scenario_files.take()),
            ],
            seen: HashSet::new(),
        })
    }
}
