//! The sums that a part of a book carries, so that it can be joined to the others.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::numerics::intervals::REPLICATES;
use crate::projection::{Flows, Year};
use crate::valuation::book::{BookSums, Horizon};
use crate::valuation::projected::study::Contents;
use crate::valuation::projected::sums::Sums;

const FLOWS: usize = Flows::<f64>::KINDS;

/// What `lifehedge join` needs of a part. Lists by scenario are in the same order in every part.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct ByScenario {
    /// A digest of the assumptions, the scenarios, the named bases and the build. Parts must agree in it.
    pub assumptions_digest: String,
    /// For each year from today, today's value of its net outgo on each real-world scenario. A scenario's years add
    /// up to its net liability. It is empty if the market has no drifts.
    pub net_outgo: Vec<Vec<f64>>,
    /// Today's value of the guarantees' cost on each of the hedge's scenarios: a list for the real-world ones, and one
    /// for the pricing ones. Both are empty without a hedge.
    #[schema(value_type = Vec<Vec<f64>>)]
    pub guarantee_costs: [Vec<f64>; 2],
    /// The rest, in a form that may change from one version to the next.
    #[schema(value_type = Object)]
    pub workings: Workings,
}

#[derive(Serialize, Deserialize)]
pub struct Workings {
    pub id_digest: String,
    /// The request's `stresses`, `tail` and `hedge`.
    pub asked: Value,
    pub scenarios: usize,
    pub moved_rows: u64,
    assets: usize,
    stresses: usize,
    /// Whether there are deltas, vegas and rho.
    greeks: [bool; 3],
    horizon_month: u32,
    biased_money: [f64; 3],
    step_bias: f64,
    replicates: Vec<Replicate>,
    /// For each measure, the lists of a [`Horizon`].
    horizons: [[Vec<f64>; 4]; 2],
}

#[derive(Serialize, Deserialize)]
struct Replicate {
    flows: [f64; FLOWS],
    others: Vec<f64>,
    /// The flows, and then the other figures of a [`Year`].
    years: Vec<([f64; FLOWS], [f64; 5])>,
}

/// What is the same in every part of a book.
pub struct Origin<'a> {
    pub assumptions_digest: &'a str,
    pub asked: &'a Value,
    pub contents: Contents,
    pub scenarios: usize,
}

impl ByScenario {
    pub fn new(origin: Origin, sums: BookSums, horizons: [Horizon; 2], id_digest: u64, moved_rows: u64) -> Self {
        let year = |year: &Year<f64>| {
            (year.flows.0, [year.present_value, year.in_force, year.exposed, year.fund, year.guarantee])
        };
        let replicate = |means: Sums| Replicate {
            flows: means.flows.0,
            others: means.others,
            years: means.years.iter().map(year).collect(),
        };
        let Contents { asset_count, has_deltas, has_vegas, has_rho, stress_count } = origin.contents;
        let workings = Workings {
            id_digest: format!("{id_digest:016x}"),
            asked: origin.asked.clone(),
            scenarios: origin.scenarios,
            moved_rows,
            assets: asset_count,
            stresses: stress_count,
            greeks: [has_deltas, has_vegas, has_rho],
            horizon_month: sums.horizon_month,
            biased_money: sums.biased_money,
            step_bias: sums.step_bias,
            replicates: sums.means.into_iter().map(replicate).collect(),
            horizons: horizons.map(|each| [each.discounts, each.ln_densities, each.prices, each.jump_counts]),
        };
        Self {
            assumptions_digest: origin.assumptions_digest.into(),
            net_outgo: sums.outgo,
            guarantee_costs: sums.costs,
            workings,
        }
    }

    pub fn contents(&self) -> Contents {
        let Workings { assets, stresses, greeks: [has_deltas, has_vegas, has_rho], .. } = self.workings;
        Contents { asset_count: assets, has_deltas, has_vegas, has_rho, stress_count: stresses }
    }

    /// Whether every list has the length that it was written with.
    pub fn is_whole(&self, has_tail: bool, has_hedge: bool) -> bool {
        let Workings { replicates, horizons, scenarios, horizon_month, assets, stresses, .. } = &self.workings;
        let years = horizon_month.div_ceil(12) as usize;
        let hedged = if has_hedge && years > 0 { *scenarios } else { 0 };
        let fits = |each: &Replicate| each.others.len() == self.contents().count() && each.years.len() == years;
        [1, REPLICATES].contains(&replicates.len())
            && *scenarios > 0
            && scenarios.is_multiple_of(replicates.len())
            && assets.max(stresses) < &1000
            && replicates.iter().all(fits)
            && (self.net_outgo.len() == years || !has_tail && self.net_outgo.is_empty())
            && self.net_outgo.iter().all(|year| year.len() == *scenarios)
            && self.guarantee_costs.iter().chain(horizons.iter().flatten()).all(|list| list.len() == hedged)
    }

    /// `investment` is that of the part's totals.
    pub fn into_sums(self, investment: f64) -> (BookSums, [Horizon; 2]) {
        let Workings { replicates, horizons, horizon_month, biased_money, step_bias, .. } = self.workings;
        let year = |(flows, [present_value, in_force, exposed, fund, guarantee]): ([f64; FLOWS], [f64; 5])| Year {
            flows: Flows(flows),
            present_value,
            in_force,
            exposed,
            fund,
            guarantee,
        };
        let means = |Replicate { flows, others, years }| Sums {
            weight: 0.0,
            flows: Flows(flows),
            others,
            years: years.into_iter().map(year).collect(),
        };
        let means = replicates.into_iter().map(means).collect();
        let sums = BookSums {
            means,
            outgo: self.net_outgo,
            costs: self.guarantee_costs,
            investment,
            horizon_month,
            biased_money,
            step_bias,
        };
        (
            sums,
            horizons.map(|[discounts, ln_densities, prices, jump_counts]| Horizon {
                discounts,
                ln_densities,
                prices,
                jump_counts,
            }),
        )
    }
}
