//! The published tables. Each row has the printed figure, then the exact one, which comes from
//! direct numerical integration. docs/validation.md explains where the two differ.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

const EXACT: f64 = 1e-8;

#[track_caller]
fn check(answer: &Value, pointer: &str, printed: f64, printed_margin: f64, exact: f64) {
    assert_close(number(answer, pointer), exact, EXACT);
    assert_within(number(answer, pointer), printed, printed_margin);
}

#[test]
fn thesis_table_1_success_probability_for_a_capital() {
    let service = Service::start();
    for (ratio, printed, exact) in
        [(0.9, 0.9555, 0.95544701067), (0.95, 0.9805, 0.98051700597), (0.99, 0.997, 0.99700502437)]
    {
        let hedge = service.hedge(&with(&thesis_hedge(), json!({"/target/capital_ratio": ratio})));
        check(&hedge, "/perfect_hedge_price", 10587.54, 0.005, 10587.5414559);
        check(&hedge, "/success_probability", printed, 1e-4, exact);
    }
}

#[test]
fn thesis_table_2_capital_for_a_success_probability() {
    let service = Service::start();
    for (success, printed, exact) in
        [(0.9, 8536.23, 8536.1845389), (0.95, 9422.78, 9422.7253089), (0.99, 10288.32, 10287.517601)]
    {
        let hedge = service.hedge(&with(&thesis_hedge(), json!({"/target": {"success_probability": success}})));
        check(&hedge, "/capital", printed, 1e-4 * printed, exact);
    }
}

/// The thesis is off by up to 1.7% at the powers 0.8 and 1.2.
fn printed_margin(power: f64, printed: f64) -> f64 {
    if power == 1.0 { 0.01 } else { 0.0175 * printed }
}

#[test]
fn thesis_table_3_shortfall_risk_for_a_capital() {
    let service = Service::start();
    for (power, ratio, printed, exact) in [
        (1.0, 0.9, 1101.54, 1101.5386879),
        (1.0, 0.95, 533.87, 533.87529543),
        (1.0, 0.99, 100.51, 100.51003121),
        (0.8, 0.9, 160.06, 160.54956442),
        (0.8, 0.95, 77.19, 77.251916481),
        (0.8, 0.99, 14.1, 14.34160808),
        (1.2, 0.9, 5240.32, 5265.4958772),
        (1.2, 0.95, 2290.3, 2291.8373731),
        (1.2, 0.99, 326.77, 332.21492148),
    ] {
        let hedge = service
            .hedge(&with(&thesis_hedge(), json!({"/criterion": efficient(power), "/target/capital_ratio": ratio})));
        check(&hedge, "/shortfall_risk", printed, printed_margin(power, printed), exact);
    }
}

#[test]
fn thesis_table_4_capital_for_a_shortfall_risk() {
    let service = Service::start();
    for (power, risk, printed, exact) in [
        (1.0, 1058.754, 9568.06, 9568.0647688),
        (1.0, 529.377, 10062.45, 10062.445222),
        (1.0, 105.8754, 10476.2, 10476.20461),
        (0.8, 1058.754, 4478.03, 4478.3872513),
        (0.8, 529.377, 7346.77, 7354.8098332),
        (0.8, 105.8754, 9866.17, 9873.5003731),
        (1.2, 1058.754, 10309.31, 10309.394025),
        (1.2, 529.377, 10431.13, 10431.436484),
        (1.2, 105.8754, 10546.32, 10546.714995),
    ] {
        let hedge = service.hedge(&with(
            &thesis_hedge(),
            json!({"/criterion": efficient(power), "/target": {"shortfall_risk": risk}}),
        ));
        check(&hedge, "/capital", printed, printed_margin(power, printed), exact);
    }
}

/// The exact figures here are from the closed form for the moments of the larger of two lognormals.
#[test]
fn thesis_table_5_shortfall_risk_with_no_hedge() {
    let service = Service::start();
    for (power, printed, exact) in [
        (0.0001, 1.0, 1.0009390735),
        (0.1, 2.56, 2.5592076299),
        (0.2, 6.56, 6.5635310064),
        (0.3, 16.87, 16.869300328),
        (0.4, 43.45, 43.44953564),
        (0.5, 112.15, 112.15090913),
        (0.6, 290.1, 290.10226282),
        (0.7, 752.02, 752.02310048),
        (0.8, 1953.64, 1953.638034),
        (0.9, 5086.17, 5086.1715649),
        (0.9999, 13270.06, 13257.330773),
        (1.0001, 13282.81, 13282.810969),
        (1.1, 34696.96, 34696.956325),
        (1.2, 90917.44, 90917.442185),
        (1.3, 238749.1, 238749.09945),
        (1.4, 628313.24, 628313.24042),
        (1.5, 1657112.04, 1657112.0392),
        (1.6, 4379958.56, 4379958.5598),
        (1.7, 11601974.26, 11601974.264),
        (1.8, 30799160.76, 30799160.774),
        (1.9, 81939309.75, 81939309.761),
        (2.0, 218470861.0, 218470860.98),
    ] {
        let hedge = service.hedge(&with(&thesis_hedge(), json!({"/criterion": efficient(power)})));
        // The thesis repeats the figure for the power 1.
        let printed = if power == 0.9999 { 13257.33 } else { printed };
        check(&hedge, "/max_shortfall_risk", printed, f64::max(0.005, 1e-9 * printed), exact);
    }
}

#[test]
fn thesis_table_7_success_probability_for_a_fair_premium() {
    let service = Service::start();
    for (basis, term, printed, exact) in [
        ("usa-1999-gompertz", 3, 0.982, 0.98215270719),
        ("usa-1999-makeham", 3, 0.982, 0.9818299298),
        ("usa-1999-lee-carter", 3, 0.985, 0.98518289187),
        ("sweden-1999-gompertz", 3, 0.987, 0.98703690035),
        ("sweden-1999-makeham", 3, 0.987, 0.9867483202),
        ("sweden-1999-lee-carter", 3, 0.99, 0.99016478195),
        ("japan-1999-gompertz", 3, 0.986, 0.98576337947),
        ("japan-1999-makeham", 3, 0.985, 0.98544234352),
        ("japan-1999-lee-carter", 3, 0.992, 0.99274423722),
        ("usa-1999-gompertz", 10, 0.941, 0.94149136547),
        ("usa-1999-makeham", 10, 0.941, 0.94124415469),
        ("usa-1999-lee-carter", 10, 0.957, 0.95722632474),
        ("sweden-1999-gompertz", 10, 0.955, 0.9554396097),
        ("sweden-1999-makeham", 10, 0.955, 0.95493903464),
        ("sweden-1999-lee-carter", 10, 0.971, 0.97101339292),
        ("japan-1999-gompertz", 10, 0.951, 0.95090076944),
        ("japan-1999-makeham", 10, 0.95, 0.95036986653),
        ("japan-1999-lee-carter", 10, 0.982, 0.98180788908),
        ("usa-1999-gompertz", 20, 0.815, 0.81472349901),
        ("usa-1999-makeham", 20, 0.816, 0.81588982659),
        ("usa-1999-lee-carter", 20, 0.889, 0.88854286253),
        ("sweden-1999-gompertz", 20, 0.838, 0.83765506305),
        ("sweden-1999-makeham", 20, 0.837, 0.83740323039),
        ("sweden-1999-lee-carter", 20, 0.917, 0.91704840872),
        ("japan-1999-gompertz", 20, 0.822, 0.82246593593),
        ("japan-1999-makeham", 20, 0.822, 0.8223738592),
        ("japan-1999-lee-carter", 20, 0.956, 0.95610087729),
    ] {
        let request = example("hedges/03-spend-the-fair-premium-of-a-client");
        let hedge = service.hedge(&with(&request, json!({"/contract/term": term, "/target/life/mortality": basis})));
        check(&hedge, "/success_probability", printed, 8e-4, exact);
    }
}

fn slide_request(term: i32, success: f64) -> Value {
    json!({
        "market": {"type": "black_scholes", "rate": 0, "assets": [{"spot": 100, "drift": 0.08, "volatility": 0.3}]},
        "contract": {"term": term, "guarantee": {"amount": 110}}, "covers": "upside",
        "criterion": quantile(), "target": {"success_probability": success}})
}

/// The slide prints 22.849, the perfect hedge price, for the last capital.
#[test]
fn slide_18_critical_ages() {
    let service = Service::start();
    for (term, capital, exact_capital, survival, age, exact_age) in [
        (1, 7.571, 7.5719167721, 0.930095, 78.0, 78.420223078),
        (3, 16.003, 16.003294201, 0.94826, 62.0, 61.757099261),
        (5, 21.823, 21.823450815, 0.955106, 53.0, 53.148484592),
    ] {
        let answer =
            service.post("/v1/critical-ages", &with(&slide_request(term, 0.99), json!({"/mortality": "illustrative"})));
        check(&answer, "/capital", capital, 1e-3, exact_capital);
        check(&answer, "/critical_age", age, 0.5, exact_age);
        assert_within(number(&answer, "/survival_probability"), survival, 1e-5);
    }
}

#[test]
fn slide_20_pools() {
    let service = Service::start();
    for (term, capital, survivors, per_policy, exact) in [
        (1, 6.653, 89, 5.921, 5.9217085705),
        (3, 14.514, 93, 13.498, 13.498683812),
        (5, 20.033, 94, 18.831, 18.83186936),
    ] {
        let hedge =
            service.hedge(&with(&slide_request(term, 0.97), json!({"/pool": {"lives": 100, "mortality_risk": 0.02}})));
        assert_within(number(&hedge, "/capital"), capital, 1e-3);
        assert_eq!(hedge["pool"]["survivors_covered"], survivors);
        check(&hedge, "/pool/capital_per_policy", per_policy, 1e-3, exact);
        assert!(warns(&hedge, "pool_survival_assumed"));
    }
}

#[test]
fn slide_26_flexible_guarantee() {
    let service = Service::start();
    for (term, success, printed, exact) in [
        (1, 0.99, 0.9447, 0.94480921357),
        (1, 0.975, 0.8774, 0.87764131432),
        (1, 0.95, 0.7811, 0.78151752645),
        (3, 0.99, 0.9511, 0.9513280414),
        (3, 0.975, 0.891, 0.89135097542),
        (3, 0.95, 0.8041, 0.80458328269),
        (5, 0.99, 0.9549, 0.95506571506),
        (5, 0.975, 0.8989, 0.89926724673),
        (5, 0.95, 0.8174, 0.8180129285),
        (10, 0.99, 0.9605, 0.96067956877),
        (10, 0.975, 0.9108, 0.9112370737),
        (10, 0.95, 0.8378, 0.83847720964),
    ] {
        let request = example("hedges/09-flexible-guarantee-on-one-factor");
        let hedge =
            service.hedge(&with(&request, json!({"/contract/term": term, "/target/success_probability": success})));
        check(&hedge, "/capital_ratio", printed, 8e-4, exact);
    }
}
