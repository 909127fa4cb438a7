//! One real contract at a time, over HTTP. The server has one thread, as each peer has.

use serde_json::{Value, json};

use crate::peer::{Peer, assert_agree};
use crate::server::Server;
use crate::timing::{compare, compare_once, seconds};

fn server() -> Server {
    Server::with(&["--threads", "1"])
}

fn market(rate: f64, volatility: f64) -> Value {
    json!({"type": "black_scholes", "rate": rate, "assets": [{"name": "fund", "spot": 1, "volatility": volatility}]})
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// lifelib's own model point. A book of one row takes the number of scenarios as given.
pub fn against_lifelib() {
    let (server, peer) = (server(), Peer::python("with_lifelib.py", "", Vec::new()));
    let answers = peer.answers();
    let (figures, death_rates) = answers.split_at(6);
    // lifelib takes a twelfth of 1% each month.
    let fee = -12.0 * (-0.01_f64 / 12.0).ln_1p();
    let contract = json!({"benefit": "endowment", "frequency": 12, "fee": fee, "guarantee": {"amount": 500_000}});
    let lapse_rates: Vec<f64> = (0..9).map(|year| 0.1 - 0.01 * f64::from(year)).collect();
    let request = json!({
        "assumptions": {
            "market": market(0.02, 0.03),
            "mortality": {"type": "table", "first_age": 70, "q": death_rates, "fractional": "constant_force"},
            "products": {"savings": {"contract": contract, "lapses": {"rates": lapse_rates}}},
            "scenarios": 10_000,
        },
        "policies": [{"id": 1, "age": 70, "term": 10, "investment": 450_000, "lives": 100}],
    });
    let request = request.to_string();
    let ours = || server.post("portfolio-valuations", &request);
    let line: Value = serde_json::Deserializer::from_slice(&ours()).into_iter().next().unwrap().unwrap();
    let found = [&line["guarantee_cost"]["death"], &line["guarantee_cost"]["maturity"], &line["income"]["fees"]];
    // lifelib pays a death at the start of its month, on the fund at the middle. We pay it at the end.
    for ((found, theirs), timing) in found.into_iter().zip(figures.chunks(2)).zip([0.01, 0.002, 0.0]) {
        assert_agree(number(found), theirs[0], 3.0 * theirs[1] + timing * theirs[0]);
    }
    let work = "A savings policy on 10,000 scenarios";
    compare(work, || seconds(ours), "lifelib's CashValue_ME_EX2", || peer.seconds(), 0.01);
}

/// Quarterly withdrawals of 10% a year, by a client who does not die.
pub fn fair_fee_against_numpy() {
    let (server, [rate, volatility, share, frequency, error]) = (server(), [0.05, 0.2, 0.1, 4.0, 1e-5]);
    let contract = json!({
        "investment": 1, "term": 10, "benefit": "endowment", "frequency": 4, "withdrawals": {"rate": share},
    });
    let life = json!({"age": 0, "mortality": {"type": "table", "first_age": 0, "q": vec![0; 11]}});
    let request =
        json!({"market": market(rate, volatility), "contract": contract, "life": life, "tolerance": 4.5 * error});
    let request = request.to_string();
    let ours = || server.post("fair-fees", &request);
    let answer: Value = serde_json::from_slice(&ours()).unwrap();
    let our_error = number(&answer["sampling"]["errors"]["fee"]);
    assert!(our_error <= error, "{answer}");
    let theirs = Peer::python("with_numpy.py", "", vec![rate, volatility, share, frequency, error]).run();
    assert_agree(number(&answer["fee"]), theirs[1], our_error + theirs[2]);
    compare_once("A fair fee of withdrawals, to 0.1 basis point", seconds(ours), "NumPy", theirs[0], 1.0 / 200.0);
}

/// Both are at the default tolerance.
pub fn hedge_against_valuation() {
    let server = server();
    let mut policy = json!({
        "market": market(0.03, 0.18),
        "contract": {"investment": 1, "term": 10, "benefit": "endowment", "guarantee": {"rate": 0, "ratchet": {}}},
        "life": {"age": 60, "mortality": "standard-ultimate"},
    });
    policy["market"]["assets"][0]["drift"] = json!(0.07);
    let valuation = policy.to_string();
    let valued: Value = serde_json::from_slice(&server.post("valuations", &valuation)).unwrap();
    (policy["covers"], policy["criterion"]) = (json!("guarantees"), json!({"type": "quantile"}));
    for probability in [0.9, 0.99] {
        policy["target"] = json!({"success_probability": probability});
        let hedge = policy.to_string();
        let hedged: Value = serde_json::from_slice(&server.post("hedges", &hedge)).unwrap();
        assert_agree(number(&hedged["perfect_hedge_price"]), number(&valued["guarantee_cost"]["total"]), 2e-4);
        assert!(hedged["holdings"].is_object() && !hedged["warnings"].to_string().contains("tolerance"), "{hedged}");
        let work = format!("A {probability} quantile hedge of a yearly ratchet, with holdings");
        let theirs = || seconds(|| server.post("valuations", &valuation));
        compare(&work, || seconds(|| server.post("hedges", &hedge)), "Its valuation", theirs, 10.0);
    }
}
