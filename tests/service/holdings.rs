//! Holdings against finite differences of the hedge's value.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

const ELAPSED: f64 = 2.0;
const BOND_PRICE: f64 = 0.9;

/// The holdings after the log prices, and last the bond's, have moved by `moves`.
fn holdings(service: &Service, request: &Value, moves: &[f64], jumps: u32) -> Value {
    let (bond, assets) = moves.split_last().unwrap();
    let spots: Vec<f64> = assets.iter().zip([104.0, 109.0, 95.0]).map(|(change, spot)| spot * change.exp()).collect();
    let mut at = json!({"elapsed": ELAPSED, "spots": spots});
    if request["market"]["rate"].is_object() {
        at = with(&at, json!({"/bond_price": BOND_PRICE * bond.exp(), "/savings_account": 1.06}));
    }
    if request["criterion"]["per_jump_count"] == true {
        at["jumps"] = json!(jumps);
    }
    service.hedge(&with(request, json!({"/at": at})))["holdings"].clone()
}

/// Every move that the market can make must change the holdings' worth as it does the hedge's value.
fn assert_replicates(service: &Service, request: &Value) {
    let market = &request["market"];
    let assets = market["assets"].as_array().unwrap();
    let each =
        |field: &str, bond: f64| assets.iter().map(|asset| number(asset, field)).chain([bond]).collect::<Vec<f64>>();
    let now = holdings(service, request, &vec![0.0; assets.len() + 1], 1);
    let positions = now["assets"].as_array().unwrap().iter().map(|held| number(held, "/value"));
    let amounts: Vec<f64> = positions.chain([now["bonds"].as_f64().unwrap_or(0.0) * BOND_PRICE]).collect();
    let gain = |returns: &[f64]| amounts.iter().zip(returns).map(|(amount, change)| amount * change).sum::<f64>();
    let value = |moves: Vec<f64>, jumps| number(&holdings(service, request, &moves, jumps), "/value");
    let rate = |field: &str| market["rate"][field].as_f64().unwrap_or(0.0);

    let directions = match market["type"] == "black_scholes" {
        true => (0..=assets.len())
            .map(|moved| (0..=assets.len()).map(|index| f64::from(index == moved)).collect())
            .collect(),
        false => vec![each("/volatility", -rate("volatility") * (1.0 - f64::exp(-0.1 * (5.0 - ELAPSED))) / 0.1)],
    };
    for direction in directions {
        let at = |step: f64| value(direction.iter().map(|share| share * step).collect(), 1);
        let (slope, held) = ((at(1e-5) - at(-1e-5)) / 2e-5, gain(&direction));
        assert!(
            (slope - held).abs() < 1e-4 * held.abs().max(1.0),
            "along {direction:?} the value moves {slope}, the holdings {held}: {request}"
        );
    }
    if market["type"] == "jump_diffusion" {
        let returns = each("/jump", f64::exp_m1(-rate("jump") * (5.0 - ELAPSED)));
        assert_within(
            value(returns.iter().map(|change| change.ln_1p()).collect(), 2) - number(&now, "/value"),
            gain(&returns),
            1e-7,
        );
    }
}

#[test]
fn holdings_replicate_every_claim_and_criterion_in_every_market() {
    let service = Service::start();
    for market in every_market() {
        for criterion in [quantile(), efficient(0.5), efficient(1.0), efficient(2.0), cte(0.6)] {
            for (covers, best_of) in
                [("payoff", json!(null)), ("upside", json!(["asset_1"])), ("top_up", json!(["asset_1"]))]
            {
                assert_replicates(
                    &service,
                    &with(
                        &hedge_in(market.clone(), criterion.clone()),
                        json!({"/covers": covers, "/contract/best_of": best_of}),
                    ),
                );
            }
        }
    }
}

#[test]
fn holdings_replicate_within_a_tie() {
    let service = Service::start();
    for (drift, power, ratio) in [(0.03, 0.0, 0.2), (0.03, 1.0, 0.8), (0.0624, 0.0, 0.3), (0.0462, 0.5, 0.3)] {
        let market = with(&one_fund(), json!({"/assets/0/drift": drift}));
        assert_replicates(
            &service,
            &with(&hedge_in(market, efficient(power)), json!({"/target/capital_ratio": ratio})),
        );
    }
    // The cut lies below the guarantee, and then above it.
    let market = with(&funds(2), json!({"/assets/0/drift": 0.03, "/assets/1/drift": 0.03}));
    for (criterion, ratio) in [(efficient(1.0), 0.1), (efficient(1.0), 0.8), (quantile(), 0.1), (cte(0.3), 0.5)] {
        assert_replicates(
            &service,
            &with(&hedge_in(market.clone(), criterion), json!({"/target/capital_ratio": ratio})),
        );
    }
}

#[test]
fn holdings_replicate_three_funds_a_fixed_ratio_and_a_rule_per_jump_count() {
    let service = Service::start();
    assert_replicates(&service, &hedge_in(funds(3), quantile()));
    let same_volatility = hedge_in(with(&one_factor(), json!({"/assets/1/volatility": 0.22})), efficient(0.5));
    assert_replicates(
        &service,
        &with(
            &same_volatility,
            json!({"/covers": "upside", "/contract/guarantee": null, "/contract/best_of": ["asset_1", "asset_2"]}),
        ),
    );
    let per_count = hedge_in(jumps(), json!({"type": "quantile", "per_jump_count": true}));
    assert_replicates(&service, &with(&per_count, json!({"/target": {"success_probability": 0.9}})));
}

#[test]
fn a_premiums_holdings_are_its_slopes_in_the_spot_and_in_the_short_rate() {
    let service = Service::start();
    let rate = json!({"type": "vasicek", "short_rate": 0.025, "mean_reversion": 0.2, "mean_level": 0.05, "volatility": 0.01, "correlations": [-0.2]});
    let contract = json!({"term": 7.5, "guarantee": {"amount": 120}, "benefit": "endowment", "fee": 0.01});
    let request = json!({"market": with(&one_fund(), json!({"/rate": rate})), "contract": contract, "life": client()});
    let slope = |pointer: &str, step: f64| {
        let at = |change: f64| {
            number(
                &service.post("/v1/premiums", &with(&request, json!({pointer: number(&request, pointer) + change}))),
                "/premium",
            )
        };
        (at(step) - at(-step)) / (2.0 * step)
    };
    let held = &service.post("/v1/premiums", &request)["holdings"];
    assert_close(number(held, "/assets/0/units"), slope("/market/assets/0/spot", 1e-3), 1e-8);
    let in_bonds = number(held, "/value") - number(held, "/cash") - number(held, "/assets/0/value");
    assert_close(-in_bonds * (1.0 - f64::exp(-0.2 * 7.5)) / 0.2, slope("/market/rate/short_rate", 1e-6), 1e-7);
}
