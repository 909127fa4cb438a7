//! Cases in which one model must become another, or a figure is known by other means.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

#[track_caller]
fn assert_same_hedge(service: &Service, one: &Value, other: &Value, tolerance: f64) {
    let (one, other) = (service.hedge(one), service.hedge(other));
    for pointer in ["/perfect_hedge_price", "/expected_shortfall", "/holdings/assets/0/units"] {
        assert_close(number(&one, pointer), number(&other, pointer), tolerance);
    }
}

#[test]
fn rates_without_volatility_are_the_flat_rate() {
    let service = Service::start();
    let rates = [
        json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0}),
        json!({"type": "vasicek", "short_rate": 0.03, "mean_reversion": 0.3, "mean_level": 0.03, "volatility": 0}),
        json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0, "volatility": 1e-12}),
        json!({"type": "curve", "times": [1, 3], "zero_rates": vec![0.03f64.exp_m1(); 2], "compounding": "annual"}),
    ];
    for market in [funds(2), one_factor(), jumps()] {
        let flat = hedge_in(market, quantile());
        rates
            .iter()
            .for_each(|rate| assert_same_hedge(&service, &with(&flat, json!({"/market/rate": rate})), &flat, 1e-8));
    }
}

/// `request` with one more fund, which is uncorrelated, earns no excess return and never wins.
fn with_worthless_fund(request: &Value) -> Value {
    let mut request = request.clone();
    let market = &mut request["market"];
    market["assets"].as_array_mut().unwrap().push(json!({"spot": 1e-6, "drift": 0.03, "volatility": 0.2}));
    let rows = market["correlation"].as_array_mut().unwrap();
    rows.iter_mut().for_each(|row| row.as_array_mut().unwrap().push(json!(0)));
    rows.push((0..=rows.len()).map(|column| u8::from(column == rows.len())).collect());
    request
}

#[test]
fn a_worthless_third_fund_gives_two_funds() {
    let service = Service::start();
    for criterion in [quantile(), efficient(1.02), efficient(2.0), cte(0.7)] {
        let two = hedge_in(funds(2), criterion);
        assert_same_hedge(&service, &with_worthless_fund(&two), &two, 1e-8);
    }
}

#[test]
fn the_lattice_agrees_with_quadrature_within_the_error_that_it_reports() {
    let service = Service::start();
    let random_rates = with(
        &funds(3),
        json!({"/rate": {"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0.01}}),
    );
    for (market, criterion) in [
        (funds(3), quantile()),
        (funds(3), efficient(1.01)),
        (funds(3), efficient(2.0)),
        (funds(3), cte(0.5)),
        (random_rates, quantile()),
    ] {
        let three = hedge_in(market, criterion);
        let (exact, sampled) = (service.hedge(&three), service.hedge(&with_worthless_fund(&three)));
        let (error, price) = (number(&sampled, "/sampling/error"), number(&exact, "/perfect_hedge_price"));
        assert!(error <= 1e-4 && exact.get("sampling").is_none());
        assert_close(number(&sampled, "/perfect_hedge_price"), price, 1.5 * error);
        assert_within(number(&sampled, "/success_probability"), number(&exact, "/success_probability"), 1.5 * error);
        assert_within(
            number(&sampled, "/holdings/assets/0/value"),
            number(&exact, "/holdings/assets/0/value"),
            1.5 * number(&sampled, "/sampling/holdings_error") * price,
        );
    }
}

#[test]
fn a_tighter_tolerance_is_reached_and_the_bytes_do_not_depend_on_the_threads() {
    let request = with(&hedge_in(funds(4), quantile()), json!({"/tolerance": 2e-5}));
    let [one, three] = ["1", "3"].map(|threads| {
        Service::with(binary().args(["--threads", threads])).send("/v1/hedges", &request).text().unwrap()
    });
    assert_eq!(one, three);
    assert!(number(&serde_json::from_str(&one).unwrap(), "/sampling/error") <= 2e-5);
}

#[test]
fn powers_on_either_side_of_one_meet_at_one() {
    let service = Service::start();
    for covers in ["payoff", "upside", "top_up"] {
        for market in [one_fund(), funds(2), jumps()] {
            let at = |power| {
                with(
                    &hedge_in(market.clone(), efficient(power)),
                    json!({"/covers": covers, "/contract/best_of": ["asset_1"]}),
                )
            };
            assert_same_hedge(&service, &at(1.0 + 1e-10), &at(1.0), 1e-7);
            assert_same_hedge(&service, &at(1.0 - 1e-10), &at(1.0), 1e-7);
        }
    }
}

#[test]
fn a_tie_is_the_limit_of_the_markets_around_it() {
    let service = Service::start();
    for (drift, power, pointer) in
        [(0.03, 0.0, "/success_probability"), (0.03, 1.0, "/expected_shortfall"), (0.0624, 0.0, "/success_probability")]
    {
        let risk = |change: f64| {
            let request = hedge_in(with(&one_fund(), json!({"/assets/0/drift": drift + change})), efficient(power));
            number(&service.hedge(&with(&request, json!({"/target/capital_ratio": 0.25}))), pointer)
        };
        [-1e-7, -1e-8, 1e-13, 1e-8, 1e-7].into_iter().for_each(|change| assert_close(risk(change), risk(0.0), 2e-6));
    }
}

#[test]
fn twin_funds_are_one_fund_and_no_volatility_is_discounting() {
    let service = Service::start();
    let twins = with(
        &one_fund(),
        json!({"/assets": vec![one_fund()["assets"][0].clone(); 2], "/correlation": [[1, 1], [1, 1]]}),
    );
    let success = |market| number(&service.hedge(&hedge_in(market, quantile())), "/success_probability");
    assert_close(success(twins), success(one_fund()), 1e-12);
    let still = with(&one_fund(), json!({"/assets/0": {"spot": 100, "volatility": 0}}));
    for (amount, price, units) in [(150.0, 150.0 * f64::exp(-0.3), 0.0), (120.0, 100.0, 1.0)] {
        let answer = service.post(
            "/v1/premiums",
            &json!({"market": still, "contract": {"term": 10, "guarantee": {"amount": amount}}, "life": client()}),
        );
        assert_close(number(&answer, "/perfect_hedge_price"), price, 1e-14);
        assert_close(
            number(&answer, "/holdings/assets/0/units"),
            units * number(&answer, "/survival_probability"),
            1e-14,
        );
    }
}

#[test]
fn no_capital_full_capital_and_more_are_valid() {
    let service = Service::start();
    for criterion in [quantile(), efficient(2.0), cte(0.9)] {
        let at = |capital: f64| {
            service.hedge(&with(&thesis_hedge(), json!({"/criterion": criterion, "/target": {"capital": capital}})))
        };
        let (none, surplus) = (at(0.0), at(1e6));
        assert_close(number(&none, "/expected_shortfall"), 13270.0647, 1e-8);
        assert_eq!([number(&none, "/success_probability"), number(&none, "/holdings/assets/0/units")], [0.0; 2]);
        assert_eq!([number(&surplus, "/success_probability"), number(&surplus, "/expected_shortfall")], [1.0, 0.0]);
        assert!(surplus["capital"] == surplus["perfect_hedge_price"] && warns(&surplus, "capital_not_spent"));
    }
}

#[test]
fn the_parts_of_a_policy_add_up_and_the_fair_fee_prices_it_at_its_investment() {
    let service = Service::start();
    let request = example("fair-fees/01-money-back-guarantee");
    let charged = with(&request, json!({"/contract/fee": service.post("/v1/fair-fees", &request)["fee"]}));
    let premium = |changes: Value| number(&service.post("/v1/premiums", &with(&charged, changes)), "/premium");
    assert_close(premium(json!({})), 100_000.0, 1e-12);
    assert_close(
        premium(json!({"/contract/benefit": "death"})) + premium(json!({"/contract/benefit": "survival"})),
        100_000.0,
        1e-12,
    );
    assert_close(
        premium(json!({"/covers": "top_up"})) + premium(json!({"/contract/guarantee": null})),
        100_000.0,
        1e-12,
    );
}

#[test]
fn the_critical_ages_fair_premium_meets_the_target_exactly() {
    let service = Service::start();
    let request = example("critical-ages/01-one-percent-risk-over-ten-years");
    let answer = service.post("/v1/critical-ages", &request);
    let life = json!({"age": answer["critical_age"], "year": 2005, "mortality": request["mortality"]});
    let hedge = json!({"market": request["market"], "contract": request["contract"], "criterion": quantile(), "target": {"life": life}});
    assert_close(number(&service.hedge(&hedge), "/success_probability"), 0.99, 1e-10);
    for (success, outcome) in [(1e-9, "every_age"), (0.999_999, "no_age")] {
        assert_eq!(
            service.post("/v1/critical-ages", &with(&request, json!({"/target/success_probability": success})))["outcome"],
            outcome
        );
    }
}

#[test]
fn the_critical_age_is_the_oldest_even_past_an_unfunded_one() {
    let table = json!({"type": "table", "first_age": 20, "q": [0.01, 0.2, 0.01, 0.05, 0.3, 0.5]});
    let request = with(
        &hedge_in(one_fund(), quantile()),
        json!({"/contract/term": 1, "/target/capital_ratio": 0.9, "/mortality": table}),
    );
    let answer = Service::start().post("/v1/critical-ages", &request);
    assert!(answer["oldest_whole_age"] == 23 && warns(&answer, "younger_ages_unfunded"));
    // 0.95 (1 − 0.3 f) = 0.9 (1 − 0.05 f).
    assert_close(number(&answer, "/critical_age"), 23.0 + 0.05 / 0.24, 1e-11);
}

#[test]
fn a_tie_between_funds_covers_the_lowest_claims_in_whatever_order_they_are_listed() {
    let service = Service::start();
    for (count, guarantee) in [(2, 0), (2, 105), (4, 105)] {
        let mut request = with(
            &hedge_in(funds(count), efficient(1.0)),
            json!({"/contract": {"term": 10, "investment": 100, "guarantee": {"amount": guarantee}}, "/target": {"success_probability": 0.9}}),
        );
        let rate = request["market"]["rate"].clone();
        request["market"]["assets"].as_array_mut().unwrap().iter_mut().for_each(|asset| asset["drift"] = rate.clone());
        // With every drift at the rate, the quantile hedge covers the lowest claims too, and by no tie.
        let least = service.hedge(&with(&request, json!({"/criterion": quantile()})));
        let tolerance = if count > 3 { 3e-4 } else { 1e-9 };
        assert_close(number(&service.hedge(&request), "/capital"), number(&least, "/capital"), tolerance);
        service.hedge(&with(&request, json!({"/criterion": cte(0.95), "/target": {"capital_ratio": 0.01}})));
    }
}

#[test]
fn every_age_comes_with_a_warning_where_the_basis_ends() {
    let service = Service::start();
    let request = with(
        &example("critical-ages/01-one-percent-risk-over-ten-years"),
        json!({"/contract/term": 40, "/target": {"capital_ratio": 1e-4}}),
    );
    let answer = service.post("/v1/critical-ages", &request);
    assert!(answer["outcome"] == "every_age" && warns(&answer, "older_ages_not_searched"), "{answer}");
    assert_eq!(
        service.post("/v1/critical-ages", &with(&request, json!({"/closing": "kannisto"})))["outcome"],
        "bounded"
    );
}
