//! Bad input is refused at its field, with its cause.

use serde_json::json;

use crate::fixtures::*;
use crate::running::*;

#[test]
fn a_bad_hedge_names_the_field_the_value_and_what_is_allowed() {
    let service = Service::start();
    let hull_white = json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0.01});
    let projected = json!({"life": {"age": 99, "mortality": "usa-1999-lee-carter"}});
    for (changes, pointer, words) in [
        (
            json!({"/market/assets/0/volatility": -0.2}),
            "/market/assets/0/volatility",
            "is -0.2, but must be a number at least 0 and at most 3",
        ),
        (json!({"/market/assets/1/volatility": 22.34}), "/market/assets/1/volatility", "as a decimal: 0.2234"),
        (json!({"/market/rate": 4}), "/market/rate", "as a decimal: 0.04"),
        (json!({"/market/assets/0/spot": "abc"}), "/market/assets/0/spot", "is \"abc\", but must be a number"),
        (json!({"/market/assets/0/drift": null}), "/market/assets/0/drift", "is required"),
        (json!({"/market/assets/0/volatility": 0}), "/market/assets/0", "arbitrage"),
        (json!({"/market/assets/0/jump": -0.1}), "/market/assets/0/jump", "only to a jump_diffusion"),
        (json!({"/market/assets/1/name": "RUT"}), "/market/assets/1/name", "must differ"),
        (json!({"/market/correlation": null}), "/market/correlation", "is required"),
        (json!({"/market/correlation/1/0": 0.7}), "/market/correlation/1/0", "must be 0.71"),
        (json!({"/market/correlation": [[1, 1], [1, 1]]}), "/market/correlation", "arbitrage"),
        (json!({"/market": funds(21)}), "/market/assets", "at most 20"),
        (json!({"/market": with(&jumps(), json!({"/assets/0/drift": 0.05}))}), "/market/assets", "arbitrage"),
        (
            json!({"/market/rate": with(&hull_white, json!({"/volatilty": 1}))}),
            "/market/rate/volatilty",
            "Did you mean \"volatility\"",
        ),
        (
            json!({"/market/rate": with(&hull_white, json!({"/correlations": [0.9, -0.9]}))}),
            "/market/rate/correlations",
            "semidefinite",
        ),
        (
            json!({"/market/rate": {"type": "curve", "times": [2, 1], "zero_rates": [0.01, 0.02]}}),
            "/market/rate/times/1",
            "above 2",
        ),
        (json!({"/market/rate": hull_white, "/at": {"elapsed": 1, "spots": [1, 1]}}), "/at/bond_price", "is required"),
        (json!({"/at": {"elapsed": 5, "spots": [1, 1]}}), "/at/elapsed", "less than the term"),
        (json!({"/contract/garantee": {"amount": 1}}), "/contract/garantee", "Did you mean \"guarantee\""),
        (json!({"/contract/guarantee": {"amount": 1, "rate": 0}}), "/contract/guarantee", "exactly one"),
        (json!({"/contract/best_of": ["RUTT"]}), "/contract/best_of/0", "Did you mean \"RUT\""),
        (json!({"/contract/benefit": "death"}), "/contract/benefit", "must be survival"),
        (json!({"/contract/guarantee": {"amount": 1}, "/covers": "upside"}), "/covers", "exactly two legs"),
        (json!({"/criterion": cte(0.9), "/covers": "upside"}), "/covers", "fixed guarantee"),
        (json!({"/criterion/type": "quantil"}), "/criterion/type", "Did you mean \"quantile\""),
        (json!({"/criterion/per_jump_count": true}), "/criterion/per_jump_count", "with jumps"),
        (json!({"/target/capital": 1}), "/target", "exactly one"),
        (json!({"/target": {"cte": 1}}), "/target/cte", "cte criterion"),
        (
            json!({"/criterion": efficient(2.0), "/target": {"success_probability": 0.9}}),
            "/target/success_probability",
            "at most 1",
        ),
        (json!({"/target": projected}), "/target/life/year", "is required"),
        (json!({"/target": projected, "/target/life/year": 2005}), "/target/life", "ends after 2"),
        (
            json!({"/target": projected, "/target/life/mortality": "ilustrative"}),
            "/target/life/mortality",
            "Did you mean \"illustrative\"",
        ),
        (
            json!({"/target": projected, "/target/life/mortality": {"type": "table", "first_age": 0, "q": [0, 2]}}),
            "/target/life/mortality/q/1",
            "at most 1",
        ),
    ] {
        service.refuses("/v1/hedges", &with(&thesis_hedge(), changes), pointer, words);
    }
}

#[test]
fn a_fee_that_cannot_be_fair_says_why() {
    let (service, request) = (Service::start(), example("fair-fees/01-money-back-guarantee"));
    service.refuses(
        "/v1/fair-fees",
        &with(&request, json!({"/contract/guarantee/rate": 0.06})),
        "/contract",
        "no fee can fund",
    );
    service.refuses(
        "/v1/fair-fees",
        &with(&request, json!({"/contract/benefit": "death"})),
        "/contract",
        "even with no fee",
    );
    service.refuses("/v1/fair-fees", &with(&request, json!({"/contract/fee": 0.01})), "/contract/fee", "leave it out");
}

#[test]
fn a_fit_points_at_the_cell_in_the_data_as_it_was_sent() {
    let (service, request) = (Service::start(), example("mortality/fits/01-lee-carter-on-invented-deaths"));
    for (changes, pointer, words) in [
        (
            json!({"/method": "svd", "/min_age": 62, "/first_year": 2012, "/data/deaths/4/3": 0}),
            "/data/deaths/4/3",
            "age 64 in 2013 has no deaths",
        ),
        (json!({"/data/exposures/2": [1]}), "/data/exposures/2", "needs 10"),
        (json!({"/data/deaths/2/2": -1}), "/data/deaths/2/2", "at least 0"),
        (json!({"/data/years/9": 2021}), "/data/years", "from 2018 to 2021"),
        (json!({"/method": "least_squares"}), "/method", "poisson or weighted_least_squares or svd"),
        (json!({"/min_age": 90}), "/min_age", "from 60 to 84"),
    ] {
        service.refuses("/v1/mortality/fits", &with(&request, changes), pointer, words);
    }
}

#[test]
fn every_failure_of_the_protocol_is_a_problem_too() {
    let service = Service::start();
    let send = |media_type: &str, body: Vec<u8>| {
        service.request("POST", "/v1/hedges").header("content-type", media_type).body(body).send().unwrap()
    };
    assert_problem(send("application/json", b"{\"market\": ".into()), 400, "", "line 1 column 11");
    assert_problem(send("application/json", vec![b'['; 100_000]), 400, "", "recursion limit");
    assert_problem(
        send("application/json", br#"{"contract": {"term": 5, "term": 6}}"#.into()),
        422,
        "/contract/term",
        "twice",
    );
    assert_problem(send("application/json", b"[]".into()), 422, "", "must be an object");
    assert_problem(send("application/json", vec![b' '; 9 << 20]), 413, "", "8 MiB");
    assert_problem(send("text/plain", b"{}".into()), 415, "", "application/json");
    assert_problem(service.get("/v1/hedge"), 404, "", "no route /v1/hedge");
    assert_problem(service.get("/v1/hedges"), 405, "", "GET");
    assert_problem(service.get("/v1/mortality/bases/atlantis"), 404, "", "atlantis");
    assert_problem(service.get("/docs/nothing.js"), 404, "", "no such file");
    let from_notepad =
        format!("\u{feff}{}", with(&thesis_hedge(), json!({"/pool": {"lives": 100.0, "mortality_risk": 0.1}})));
    assert_eq!(send("Application/JSON; charset=utf-8", from_notepad.into()).status(), 200);
}

#[test]
fn doubtful_input_is_priced_with_a_warning() {
    let service = Service::start();
    for (changes, code) in [
        (json!({"/market/assets/0/drift": 0.45}), "implausible_price_of_risk"),
        (json!({"/market/rate": 0.5}), "implausible_rate"),
        (json!({"/contract/fee": 0.5}), "implausible_fee"),
        (json!({"/contract/best_of": ["RUT"]}), "holds_other_asset"),
    ] {
        assert!(warns(&service.hedge(&with(&thesis_hedge(), changes)), code), "{code}");
    }
    assert_eq!(service.hedge(&thesis_hedge())["warnings"], json!([]));
}
