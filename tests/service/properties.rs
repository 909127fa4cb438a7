//! What must hold for any market and claim, on seeded random requests.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

fn for_all<S: Strategy>(cases: u32, strategy: S, check: impl Fn(&Service, S::Value)) {
    let service = Service::start();
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        check(&service, value);
        Ok(())
    });
    assert!(outcome.is_ok(), "{}", outcome.unwrap_err());
}

fn markets() -> impl Strategy<Value = Value> {
    let asset = || {
        (50.0..150.0, -0.02..0.12, 0.1..0.4).prop_map(|(spot, drift, volatility): (f64, f64, f64)| json!({"spot": spot, "drift": drift, "volatility": volatility}))
    };
    let two = (asset(), asset(), -0.8..0.8).prop_map(|(a, b, rho): (_, _, f64)| json!({"type": "black_scholes", "rate": 0.03, "assets": [a, b], "correlation": [[1, rho], [rho, 1]]}));
    // A drift equal to the rate, or above it by the variance, makes ties.
    let tied =
        prop::sample::select(vec![0.03, 0.0624]).prop_map(|drift| with(&one_fund(), json!({"/assets/0/drift": drift})));
    prop_oneof![
        two,
        asset().prop_map(|asset| with(&one_fund(), json!({"/assets/0": asset}))),
        tied,
        prop::sample::select(every_market())
    ]
}

fn requests() -> impl Strategy<Value = Value> {
    let criteria = prop_oneof![
        Just(quantile()),
        (0.05..3.0).prop_map(efficient),
        prop::sample::select(vec![1.0, 1.0 - 1e-9, 1.0 + 1e-9, 1.001]).prop_map(efficient),
        (0.5..0.995).prop_map(cte)
    ];
    let covers = prop::sample::select(vec!["payoff", "payoff", "upside", "top_up"]);
    (markets(), criteria, covers, 0.5..15.0, 70.0..150.0, 0.05..0.95).prop_map(|(market, criterion, covers, term, amount, ratio): (_, _, _, f64, f64, f64)| {
        let best_of = if covers == "payoff" { json!(null) } else { json!(["asset_1"]) };
        let contract = json!({"term": term, "guarantee": {"amount": amount}, "best_of": best_of});
        json!({"market": market, "contract": contract, "criterion": criterion, "covers": covers, "target": {"capital_ratio": ratio}})
    })
}

/// The field that the criterion minimises, and its value as a risk.
fn risk(request: &Value, hedge: &Value) -> (&'static str, f64) {
    match request["criterion"]["type"].as_str().unwrap() {
        "quantile" => ("success_probability", 1.0 - number(hedge, "/success_probability")),
        "efficient" => ("shortfall_risk", number(hedge, "/shortfall_risk")),
        _ => ("cte", number(hedge, "/cte")),
    }
}

#[test]
fn more_capital_never_raises_risk() {
    for_all(120, (requests(), 1.001..1.5), |service, (request, growth): (Value, f64)| {
        let richer =
            with(&request, json!({"/target/capital_ratio": growth * number(&request, "/target/capital_ratio")}));
        assert!(risk(&request, &service.hedge(&richer)).1 <= risk(&request, &service.hedge(&request)).1);
    });
}

#[test]
fn solving_by_capital_and_by_risk_are_inverses() {
    for_all(120, requests(), |service, request| {
        let hedge = service.hedge(&request);
        let (field, _) = risk(&request, &hedge);
        let inverse = service.hedge(&with(&request, json!({"/target": {field: hedge[field]}})));
        assert_close(number(&inverse, "/capital"), number(&hedge, "/capital"), 1e-7);
    });
}

/// Today's value is set to the capital. A moment later it is worked out afresh, as the price of the hedged claim.
#[test]
fn the_hedged_claim_is_worth_its_capital_a_moment_after_the_start() {
    for_all(120, requests(), |service, request| {
        let spots: Value =
            request["market"]["assets"].as_array().unwrap().iter().map(|asset| asset["spot"].clone()).collect();
        let mut at = json!({"elapsed": 1e-12, "spots": spots});
        if request["market"]["rate"].is_object() {
            let bond_price = (-0.03 * number(&request, "/contract/term")).exp();
            at = with(&at, json!({"/bond_price": bond_price, "/savings_account": 1}));
        }
        let hedge = service.hedge(&with(&request, json!({"/at": at})));
        let margin = 1e-7 * number(&hedge, "/perfect_hedge_price");
        assert_within(number(&hedge, "/holdings/value"), number(&hedge, "/capital"), margin);
    });
}

#[test]
fn prices_scale_with_money() {
    for_all(120, (requests(), -3.0..7.0), |service, (request, digits): (Value, f64)| {
        let factor = 10f64.powf(digits);
        let mut scaled = with(
            &request,
            json!({"/contract/guarantee/amount": factor * number(&request, "/contract/guarantee/amount")}),
        );
        for asset in scaled["market"]["assets"].as_array_mut().unwrap() {
            asset["spot"] = json!(factor * number(asset, "/spot"));
        }
        let (hedge, scaled) = (service.hedge(&request), service.hedge(&scaled));
        for (pointer, factor) in [("/capital", factor), ("/expected_shortfall", factor), ("/success_probability", 1.0)]
        {
            assert_close(number(&scaled, pointer), factor * number(&hedge, pointer), 1e-7);
        }
    });
}

#[test]
fn no_other_hedge_has_a_lower_expected_shortfall_or_a_higher_success_probability() {
    for_all(80, requests(), |service, request| {
        let hedge = service.hedge(&request);
        let best =
            |criterion, pointer| number(&service.hedge(&with(&request, json!({"/criterion": criterion}))), pointer);
        assert!(best(efficient(1.0), "/expected_shortfall") <= number(&hedge, "/expected_shortfall") * (1.0 + 1e-7));
        assert!(best(quantile(), "/success_probability") >= number(&hedge, "/success_probability") - 1e-9);
    });
}

#[test]
fn extreme_input_gives_sane_figures_or_a_refusal() {
    let pick = |values: &[f64]| prop::sample::select(values.to_vec());
    let changes = (
        pick(&[0.0, 1e-300, 1e-9, 1e-4, 0.2, 3.0]),
        pick(&[-1.9, 0.03, 0.08, 1.9]),
        pick(&[1e-6, 0.02, 5.0, 100.0]),
        pick(&[0.0, 1e-9, 100.0, 1e15]),
        pick(&[0.0, 1e-14, 0.5, 1.0 - 1e-14, 1.0]),
    );
    for_all(400, (requests(), changes), |service, (request, (volatility, drift, term, amount, ratio))| {
        let changes = json!({"/market/assets/0/volatility": volatility, "/market/assets/0/drift": drift, "/contract/term": term,
            "/contract/guarantee/amount": amount, "/target/capital_ratio": ratio});
        let response = service.send("/v1/hedges", &with(&request, changes));
        if response.status() != 422 {
            let hedge: Value = response.error_for_status().unwrap().json().unwrap();
            assert!(
                (0.0..=1.0).contains(&number(&hedge, "/success_probability"))
                    && number(&hedge, "/expected_shortfall") >= 0.0,
                "{hedge}"
            );
            assert!(number(&hedge, "/capital") <= number(&hedge, "/perfect_hedge_price"), "{hedge}");
        }
    });
}
