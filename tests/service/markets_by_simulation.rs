//! Each market against a step-by-step simulation of its stochastic differential equations, which
//! shares no code with the service. It finds the best hedge by sorting its own paths.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

const TERM: f64 = 5.0;
const FORWARD_RATE: f64 = 0.03;

/// Motions are correlated Brownian ones: each asset's, and last the short rate's.
struct Model {
    market: Value,
    /// (excess return, dividend yield, volatility, jump).
    assets: Vec<[f64; 4]>,
    mixing: DMatrix<f64>,
    /// The price of risk of each independent motion.
    price_of_risk: DVector<f64>,
    intensities: (f64, f64),
    /// (mean reversion, volatility, jump).
    rate: [f64; 3],
}

struct Path {
    spots: Vec<f64>,
    savings_account: f64,
    deflator: f64,
    short_rate: f64,
}

impl Model {
    fn new(market: Value) -> Self {
        let or_zero = |pointer: String| market.pointer(&pointer).and_then(Value::as_f64).unwrap_or(0.0);
        let count = market["assets"].as_array().unwrap().len();
        let asset = |index: usize| {
            let [drift, dividend, volatility, jump] = ["drift", "dividend_yield", "volatility", "jump"]
                .map(|field| or_zero(format!("/assets/{index}/{field}")));
            [drift + dividend - FORWARD_RATE, dividend, volatility, jump]
        };
        let assets: Vec<[f64; 4]> = (0..count).map(asset).collect();
        let (mixing, price_of_risk, pricing_intensity) = if market["type"] == "black_scholes" {
            let correlation = |row: usize, column: usize| match (row.min(column), row.max(column)) {
                _ if row == column => 1.0,
                (asset, rate) if rate == count => or_zero(format!("/rate/correlations/{asset}")),
                _ => or_zero(format!("/correlation/{row}/{column}")),
            };
            let mixing = DMatrix::from_fn(count + 1, count + 1, correlation).cholesky().unwrap().l();
            let sharpe = assets.iter().map(|asset| asset[0] / asset[2]).chain([-or_zero("/rate/risk_premium".into())]);
            let price_of_risk = mixing.solve_lower_triangular(&DVector::from_iterator(count + 1, sharpe)).unwrap();
            (mixing, price_of_risk, 0.0)
        } else {
            let equations =
                DMatrix::from_fn(2, 2, |row, column| if column == 0 { assets[row][2] } else { -assets[row][3] });
            let solved = equations.lu().solve(&DVector::from_fn(2, |row, _| assets[row][0]));
            let (theta, intensity) = solved.map_or((assets[0][0] / assets[0][2], 0.0), |solved| (solved[0], solved[1]));
            (DMatrix::from_element(3, 1, 1.0), DVector::from_element(1, theta), intensity)
        };
        let rate = ["mean_reversion", "volatility", "jump"].map(|field| or_zero(format!("/rate/{field}")));
        Self {
            intensities: (or_zero("/intensity".into()), pricing_intensity),
            market,
            assets,
            mixing,
            price_of_risk,
            rate,
        }
    }

    fn path(&self, steps: usize, random: &mut Pcg64) -> Path {
        let (step, count, [speed, rate_volatility, rate_jump]) = (TERM / steps as f64, self.assets.len(), self.rate);
        let (intensity, pricing_intensity) = self.intensities;
        let rate_premium = (self.mixing.row(count) * &self.price_of_risk)[0];
        // What fits today's flat curve.
        let level = |time: f64| {
            let duration = if speed > 0.0 { (1.0 - (-speed * time).exp()) / speed } else { time };
            FORWARD_RATE
                + 0.5 * (rate_volatility * duration).powi(2)
                + pricing_intensity * ((-rate_jump * time).exp() - 1.0)
        };
        let (mut logs, mut ln_savings, mut ln_density, mut deviation, mut jumps) =
            (vec![0.0; count], 0.0, 0.0, 0.0, 0.0);
        let mut next_jump = random.sample::<f64, _>(Exp1) / intensity;
        let mut shocks = vec![0.0; self.mixing.ncols()];
        for end in (1..=steps).map(|index| index as f64 * step) {
            shocks.fill_with(|| step.sqrt() * random.sample::<f64, _>(StandardNormal));
            let motion = |row: usize| {
                shocks.iter().enumerate().map(|(column, shock)| self.mixing[(row, column)] * shock).sum::<f64>()
            };
            let before = deviation;
            deviation = (before * (1.0 - 0.5 * speed * step) + rate_volatility * (motion(count) + rate_premium * step))
                / (1.0 + 0.5 * speed * step);
            let mut interest = step * (level(end - 0.5 * step) + 0.5 * (before + deviation) + rate_jump * jumps);
            while next_jump < end {
                interest += rate_jump * (end - next_jump);
                ln_density += (pricing_intensity / intensity).ln();
                logs.iter_mut().zip(&self.assets).for_each(|(log, asset)| *log += asset[3].ln_1p());
                (jumps, next_jump) = (jumps + 1.0, next_jump + random.sample::<f64, _>(Exp1) / intensity);
            }
            for (row, [excess, dividend, volatility, _]) in self.assets.iter().enumerate() {
                logs[row] +=
                    interest + (excess - dividend - 0.5 * volatility * volatility) * step + volatility * motion(row);
            }
            ln_savings += interest;
            ln_density += (intensity - pricing_intensity) * step
                - self
                    .price_of_risk
                    .iter()
                    .zip(&shocks)
                    .map(|(theta, shock)| theta * (shock + 0.5 * theta * step))
                    .sum::<f64>();
        }
        Path {
            spots: logs.iter().map(|log| 100.0 * log.exp()).collect(),
            savings_account: ln_savings.exp(),
            deflator: (ln_density - ln_savings).exp(),
            short_rate: level(TERM) + deviation + rate_jump * jumps,
        }
    }
}

fn claim(path: &Path, covers: &str) -> f64 {
    match covers {
        "payoff" => path.spots.iter().copied().fold(110.0, f64::max),
        "upside" => (path.spots[0] - 110.0).max(0.0),
        _ => (110.0 - path.spots[0]).max(0.0),
    }
}

/// The price, success probability and expected shortfall when 80% of the price buys the cheapest outcomes.
fn best_hedge(paths: &[Path], covers: &str, power: f64) -> [f64; 3] {
    let mut outcomes: Vec<(f64, f64, f64)> = paths
        .iter()
        .map(|path| (path.deflator, claim(path, covers)))
        .map(|(deflator, claim)| (deflator * claim.powf(1.0 - power), deflator, claim))
        .collect();
    outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let price: f64 = outcomes.iter().map(|(_, deflator, claim)| deflator * claim).sum();
    let (mut spent, mut failures, mut shortfall) = (0.0, 0.0, 0.0);
    for (_, deflator, claim) in outcomes {
        spent += deflator * claim;
        if spent > 0.8 * price && claim > 0.0 {
            (failures, shortfall) = (failures + 1.0, shortfall + claim);
        }
    }
    [price, paths.len() as f64 - failures, shortfall].map(|sum| sum / paths.len() as f64)
}

#[test]
fn price_success_and_shortfall_agree_within_the_simulations_error() {
    const BATCHES: usize = 20;
    let (service, mut random) = (Service::start(), Pcg64::seed_from_u64(11));
    for model in every_market().into_iter().chain([funds(3), funds(5)]).map(Model::new) {
        let paths: Vec<Path> = (0..BATCHES * 10_000).map(|_| model.path(20, &mut random)).collect();
        for (covers, power) in [("payoff", 0.0), ("payoff", 1.0), ("upside", 0.0), ("top_up", 0.5)] {
            let best_of = if covers == "payoff" { json!(null) } else { json!(["asset_1"]) };
            let hedge = service.hedge(&with(
                &hedge_in(model.market.clone(), efficient(power)),
                json!({"/covers": covers, "/contract/best_of": best_of}),
            ));
            let batches: Vec<[f64; 3]> =
                paths.chunks(paths.len() / BATCHES).map(|batch| best_hedge(batch, covers, power)).collect();
            let pooled = best_hedge(&paths, covers, power);
            for (figure, pointer) in
                ["/perfect_hedge_price", "/success_probability", "/expected_shortfall"].into_iter().enumerate()
            {
                let error = batches.iter().map(|batch| (batch[figure] - pooled[figure]).powi(2)).sum::<f64>().sqrt()
                    / BATCHES as f64;
                let (got, wanted) = (number(&hedge, pointer), pooled[figure]);
                assert!(
                    (got - wanted).abs() < 4.0 * error,
                    "{pointer} of {covers}: {got}, simulated {wanted} ± {error}, in {}",
                    model.market
                );
            }
        }
    }
}

/// At the power 2 the shortfall is D/k, so its ratio to the simulated deflator is the same on every path.
#[test]
fn a_later_date_recovers_the_deflator_from_the_prices() {
    const LEFT: f64 = 1e-6;
    let (service, mut random) = (Service::start(), Pcg64::seed_from_u64(12));
    for model in every_market().into_iter().map(Model::new) {
        let request = hedge_in(model.market.clone(), efficient(2.0));
        // The mean square shortfall is E[D²]/k², and the capital saved is E[D²]/k.
        let start = service.hedge(&with(&request, json!({"/target/capital_ratio": 0.999})));
        let wanted = number(&start, "/shortfall_risk") / (0.001 * number(&start, "/perfect_hedge_price"));
        for _ in 0..5 {
            let path = model.path(2000, &mut random);
            let mut at = json!({"elapsed": TERM - LEFT, "spots": path.spots});
            if model.rate[1] > 0.0 {
                at = with(
                    &at,
                    json!({"/bond_price": (-path.short_rate * LEFT).exp(), "/savings_account": path.savings_account}),
                );
            }
            let hedge = service.hedge(&with(&request, json!({"/target/capital_ratio": 0.999, "/at": at})));
            assert_close((claim(&path, "payoff") - number(&hedge, "/holdings/value")) / path.deflator, wanted, 1e-3);
        }
    }
}

#[test]
fn the_cte_hedge_agrees_with_a_search_over_simulated_paths() {
    let (service, mut random) = (Service::start(), Pcg64::seed_from_u64(13));
    for model in [one_fund(), jumps()].map(Model::new) {
        let mut paths: Vec<Path> = (0..400_000).map(|_| model.path(1, &mut random)).collect();
        paths.sort_by(|a, b| a.deflator.total_cmp(&b.deflator));
        for (covers, level) in [("payoff", 0.6), ("top_up", 0.9), ("upside", 0.5)] {
            let capital = 0.8 * paths.iter().map(|path| path.deflator * claim(path, covers)).sum::<f64>();
            let objective = |deductible: f64| {
                let mut spent = 0.0;
                let unhedged = |path: &Path| {
                    let layer = (claim(path, covers) - deductible).max(0.0);
                    spent += path.deflator * layer;
                    if spent > capital { layer } else { 0.0 }
                };
                deductible + paths.iter().map(unhedged).sum::<f64>() / paths.len() as f64 / (1.0 - level)
            };
            let least = (0..150).map(|step| objective(0.2 * f64::from(step))).fold(f64::INFINITY, f64::min);
            let best_of = if covers == "payoff" { json!(null) } else { json!(["asset_1"]) };
            let hedge = service.hedge(&with(
                &hedge_in(model.market.clone(), cte(level)),
                json!({"/covers": covers, "/contract/best_of": best_of}),
            ));
            assert_close(number(&hedge, "/cte"), least, 0.02);
        }
    }
}
