//! Markets and requests that several tests use.

use serde_json::{Value, json};

use crate::running::with;

pub fn example(path: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("{}/examples/{path}.json", env!("CARGO_MANIFEST_DIR"))).unwrap())
        .unwrap()
}

/// The thesis's best of the Russell 2000 and the Dow Jones, with 90% of its price.
pub fn thesis_hedge() -> Value {
    example("hedges/01-quantile-hedge-of-two-funds")
}

pub fn one_fund() -> Value {
    json!({"type": "black_scholes", "rate": 0.03, "assets": [{"spot": 100, "drift": 0.07, "volatility": 0.18}]})
}

/// `count` funds from wild to tame, the more correlated the more alike.
pub fn funds(count: i32) -> Value {
    let asset = |index: i32| {
        let share = f64::from(index) / f64::from(count - 1);
        json!({"spot": 100, "drift": 0.07 - 0.02 * share, "volatility": 0.25 - 0.13 * share})
    };
    let correlation: Vec<Vec<f64>> =
        (0..count).map(|row| (0..count).map(|column| 0.6f64.powi((row - column).abs())).collect()).collect();
    json!({"type": "black_scholes", "rate": 0.03, "assets": (0..count).map(asset).collect::<Value>(), "correlation": correlation})
}

pub fn one_factor() -> Value {
    json!({"type": "one_factor", "rate": 0.03, "assets": [
        {"spot": 100, "drift": 0.08, "volatility": 0.22}, {"spot": 100, "drift": 0.05, "volatility": 0.1}]})
}

pub fn jumps() -> Value {
    json!({"type": "jump_diffusion", "rate": 0.03, "intensity": 0.3, "assets": [
        {"spot": 100, "drift": 0.11, "volatility": 0.2, "jump": -0.15},
        {"spot": 100, "drift": 0.06, "volatility": 0.1, "jump": -0.03}]})
}

/// Each type of market, with flat and with random rates.
pub fn every_market() -> Vec<Value> {
    let hull_white = json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0.015});
    let random = |market: Value, extra: Value| with(&market, json!({"/rate": with(&hull_white, extra)}));
    vec![
        one_fund(),
        with(&funds(2), json!({"/assets/0/dividend_yield": 0.02})),
        one_factor(),
        jumps(),
        random(funds(2), json!({"/risk_premium": 0.3, "/correlations": [-0.3, 0.2]})),
        random(one_factor(), json!({})),
        random(jumps(), json!({"/jump": 0.01})),
    ]
}

/// Five years with a guarantee, on 80% of the price.
pub fn hedge_in(market: Value, criterion: Value) -> Value {
    json!({"market": market, "contract": {"term": 5, "guarantee": {"amount": 110}}, "criterion": criterion, "target": {"capital_ratio": 0.8}})
}

pub fn quantile() -> Value {
    json!({"type": "quantile"})
}

pub fn efficient(power: f64) -> Value {
    json!({"type": "efficient", "power": power})
}

pub fn cte(level: f64) -> Value {
    json!({"type": "cte", "level": level})
}

pub fn client() -> Value {
    json!({"age": 60, "mortality": "illustrative"})
}
