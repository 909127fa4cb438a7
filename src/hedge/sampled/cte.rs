//! The hedge that minimises the conditional tail expectation (CTE) of the shortfall.
//!
//! By Rockafellar and Uryasev (2002), the CTE at the level α is the least of z + m(z)/(1 − α) over z ≥ 0, where m(z) is
//! the least expected shortfall of the claim (H − z)⁺. That hedge covers the paths in rising order of the deflator D,
//! whatever z is, so one sort serves every z. With the last covered deflator k, the objective is convex with the slope
//!
//! ```text
//! 1 − E[min(1, D/k); H > z] / (1 − α)
//! ```

use super::ranking::{Cut, Ranking, Totals};
use crate::numerics::roots::{self, Precision};

/// What fixes the hedge of (H − z)⁺. Both are in the sample's own weights.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    Cost(f64),
    Cte(f64),
}

pub(super) struct TailHedge {
    pub cut: Cut,
    pub value_at_risk: f64,
    pub cte: f64,
}

/// The hedge of the layer (H − z)⁺.
struct Layer {
    cut: Cut,
    /// The weighted sum of min(1, D/k) over the paths with H > z.
    relief: f64,
}

/// `tail` is the real-world weight of the worst 1 − α of all the paths.
pub(super) fn hedge(ranking: &Ranking, tail: f64, limit: Limit) -> TailHedge {
    let slope = |deductible: f64| {
        let relief = layer(ranking, deductible, tail, limit).relief;
        (tail - relief) / (tail + relief)
    };
    let total = ranking.total();
    let is_perfect = matches!(limit, Limit::Cost(cost) if cost >= total.cost);
    let largest = ranking.paths.iter().fold(0.0, |largest: f64, path| largest.max(path.claim));
    let largest = if let Limit::Cte(cte) = limit { largest.min(cte) } else { largest };
    let at_none = if is_perfect || largest == 0.0 { 0.0 } else { slope(0.0) };
    let value_at_risk = if at_none >= 0.0 {
        0.0
    } else {
        let precision = Precision { value: 0.0, argument: 1e-6 * largest.min(total.claim / total.probability) };
        roots::between(slope, (0.0, at_none), (largest, 1.0), precision).0
    };
    let limit = if is_perfect { Limit::Cost(f64::INFINITY) } else { limit };
    let Layer { cut, .. } = layer(ranking, value_at_risk, tail, limit);
    let kept: f64 = ranking.paths.iter().map(|path| path.real * path.claim.min(value_at_risk)).sum();
    // With a deductible, the hedge falls short wherever anything is owed.
    let probability = if value_at_risk > 0.0 { 0.0 } else { cut.totals.probability };
    let totals = Totals { probability, claim: kept + cut.totals.claim, ..cut.totals };
    TailHedge { cut: Cut { totals, ..cut }, value_at_risk, cte: value_at_risk + cut.totals.claim / tail }
}

fn layer(ranking: &Ranking, deductible: f64, tail: f64, limit: Limit) -> Layer {
    crate::interrupt::check();
    let paths = || ranking.paths.iter().filter(|path| path.claim > deductible);
    let (claim, probability) =
        paths().fold((0.0, 0.0), |sums, path| (sums.0 + path.real * (path.claim - deductible), sums.1 + path.real));
    // The room is the money that is left to spend, or the shortfall that is still to be removed.
    let (mut room, by_cost) = match limit {
        Limit::Cost(cost) => (cost, true),
        Limit::Cte(cte) if cte <= deductible => (f64::INFINITY, false),
        Limit::Cte(cte) => (claim - (cte - deductible) * tail, false),
    };
    let mut totals = Totals { claim, ..Totals::default() };
    if room <= 0.0 {
        return Layer { cut: Cut { totals, threshold: f64::NEG_INFINITY }, relief: probability };
    }
    let mut covered_price = 0.0;
    for path in paths() {
        let owed = path.claim - deductible;
        let whole = Totals { cost: path.price * owed, probability: path.real, claim: -path.real * owed, risk: 0.0 };
        let need = if by_cost { whole.cost } else { -whole.claim };
        if need > room {
            let relief = covered_price * path.real / path.price + probability - totals.probability;
            return Layer { cut: Cut { totals: totals.plus(room / need, whole), threshold: path.key }, relief };
        }
        (totals, room, covered_price) = (totals.plus(1.0, whole), room - need, covered_price + path.price);
    }
    Layer { cut: Cut { totals: Totals { claim: 0.0, probability, ..totals }, threshold: f64::INFINITY }, relief: 0.0 }
}
