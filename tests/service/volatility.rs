//! Curves of implied volatilities, regimes and Heston's variance, against formulas that share no code with the service.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::Complex;
use serde_json::{Value, json};

use crate::fixtures::{client, hedge_in, quantile};
use crate::running::{Service, assert_within, number, warns, with};

const ROUTE: &str = "/v1/valuations";
const COST: &str = "/guarantee_cost/total";

/// Hardy's (2003) monthly means, deviations and probabilities of leaving each regime, for the TSE 300.
const MEANS: [f64; 2] = [0.012, -0.016];
const DEVIATIONS: [f64; 2] = [0.035, 0.078];
const EXITS: [f64; 2] = [0.037, 0.21];

/// Today's variance, κ, θ, ξ and ρ.
type Heston = [f64; 5];
const FELLER: Heston = [0.0175, 1.5768, 0.0398, 0.5751, -0.5711];

fn hardy() -> Value {
    let regime = |index: usize| {
        let (mean, deviation) = (MEANS[index], DEVIATIONS[index]);
        json!({"drift": 12.0 * (mean + 0.5 * deviation * deviation), "volatility": deviation * 12f64.sqrt()})
    };
    json!({"type": "regime_switching", "rate": 0.06, "assets": [{"spot": 100, "regimes": [regime(0), regime(1)]}],
        "transitions": [[1.0 - EXITS[0], EXITS[0]], [EXITS[1], 1.0 - EXITS[1]]]})
}

fn heston([start, speed, level, volatility, correlation]: Heston) -> Value {
    json!({"type": "heston", "rate": 0.02, "assets": [{"spot": 100, "volatility": start.sqrt(), "excess_return": 0.04, "variance":
        {"mean_reversion": speed, "mean_level": level, "volatility": volatility, "correlation": correlation}}]})
}

fn curve(times: &[f64], volatilities: &[f64]) -> Value {
    json!({"type": "black_scholes", "rate": 0.03, "assets": [
        {"spot": 100, "drift": 0.07, "volatility_curve": {"times": times, "volatilities": volatilities}}]})
}

/// A guarantee of `strike` on a fund of 100, for a client who cannot die.
fn put_in(market: Value, term: f64, strike: f64, tolerance: f64) -> Value {
    json!({"market": market, "tolerance": tolerance,
        "contract": {"investment": 100, "benefit": "endowment", "term": term, "guarantee": {"amount": strike}},
        "life": {"age": 40, "mortality": {"type": "table", "first_age": 0, "q": vec![0; 120]}}})
}

fn error(answer: &Value, pointer: &str) -> f64 {
    number(answer, &format!("/sampling/errors{pointer}"))
}

/// The stated error is a 99% interval, and these tests make many comparisons. So they allow 1.3 times it.
#[track_caller]
fn assert_covers(answer: &Value, pointer: &str, exact: f64) {
    assert_within(number(answer, pointer), exact, 1.3 * error(answer, pointer));
}

/// On a price of 100. `strike` is discounted, and `variance` is that of the log price.
fn black_scholes_put(strike: f64, variance: f64) -> f64 {
    let (cdf, deviation) = (|x: f64| 0.5 * libm::erfc(-x / SQRT_2), variance.sqrt());
    let edge = (strike / 100.0).ln() / deviation + 0.5 * deviation;
    strike * cdf(edge) - 100.0 * cdf(edge - deviation)
}

/// Hardy's recursion for the number of months in the second regime, given which the price is lognormal.
fn regime_put(months: usize, strike: f64, first: f64, shift: f64) -> f64 {
    let mut next = vec![[0.0; 2]; months + 1];
    next[0] = [first, 1.0 - first];
    for _ in 0..months {
        let step = |count: usize| {
            let (calm, rough) = (next[count][0], count.checked_sub(1).map_or(0.0, |fewer| next[fewer][1]));
            [calm * (1.0 - EXITS[0]) + rough * EXITS[1], calm * EXITS[0] + rough * (1.0 - EXITS[1])]
        };
        next = (0..=months).map(step).collect();
    }
    let [calm, rough] = DEVIATIONS.map(|deviation| (deviation + shift / 12f64.sqrt()).powi(2));
    let put = |count: usize| {
        black_scholes_put(
            strike * (-0.005 * months as f64).exp(),
            count as f64 * rough + (months - count) as f64 * calm,
        )
    };
    (0..=months).map(|count| (next[count][0] + next[count][1]) * put(count)).sum()
}

/// Heston's (1993) two probabilities as one integral, with the characteristic function as Gatheral (2006) writes it.
fn fourier_put([start, speed, level, volatility, correlation]: Heston, term: f64, strike: f64) -> f64 {
    let (i, strike, square) = (Complex::i(), strike * (-0.02 * term).exp(), volatility * volatility);
    let characteristic = |u: Complex<f64>| {
        let beta = speed - correlation * volatility * i * u;
        let root = (beta * beta + square * (u * u + i * u)).sqrt();
        let (g, decay) = ((beta - root) / (beta + root), (-root * term).exp());
        let c = speed * level * ((beta - root) * term - 2.0 * ((1.0 - g * decay) / (1.0 - g)).ln());
        ((c + start * (beta - root) * (1.0 - decay) / (1.0 - g * decay)) / square).exp()
    };
    let integrand = |u: f64| {
        let both = 100.0 * characteristic(u - i) - strike * characteristic(u.into());
        (both * (-i * u * (strike / 100.0).ln()).exp() / (i * u)).re
    };
    0.5 * (strike - 100.0) + 0.05 / PI * (0..40_000).map(|node| integrand(0.05 * (f64::from(node) + 0.5))).sum::<f64>()
}

#[test]
fn twin_regimes_a_flat_curve_and_a_steady_variance_give_black_scholes() {
    let service = Service::start();
    let twin = json!({"excess_return": 0.04, "volatility": 0.18});
    let markets = [
        with(&hardy(), json!({"/assets/0/regimes": [twin, twin]})),
        curve(&[0.7, 3.0], &[0.18, 0.18]),
        heston([0.0324, 1.0, 0.0324, 0.0, -0.7]),
    ];
    let random = json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0.015,
        "correlations": [-0.4], "risk_premium": 0.2});
    let plain = json!({"type": "black_scholes", "assets": [{"spot": 100, "excess_return": 0.04, "volatility": 0.18}]});
    for rate in [json!(0.03), random] {
        let value = |market: &Value| {
            let contract = json!({"investment": 100, "benefit": "endowment", "term": 6, "fee": 0.02, "frequency": 2,
                "guarantee": {"rate": 0.01, "ratchet": {"every": 2}}});
            service.post(ROUTE, &json!({"market": with(market, json!({"/rate": rate})), "contract": contract, "life": client(),
                "lapses": {"rates": 0.05, "dynamic": {}}, "greeks": true, "tail": {"levels": [0.9]}, "tolerance": 5e-4}))
        };
        let wanted = value(&plain);
        for answer in markets.iter().map(value) {
            for pointer in [COST, "/income/fees", "/greeks/delta/0", "/greeks/rho", "/tail/0/cte"] {
                let margin = 1.3 * error(&answer, pointer).hypot(error(&wanted, pointer));
                assert_within(number(&answer, pointer), number(&wanted, pointer), margin);
            }
        }
    }
}

#[test]
fn a_curve_prices_each_term_at_its_total_variance() {
    let service = Service::start();
    for term in [0.5, 5.0, 7.0, 14.0] {
        let put = |shift: f64| {
            let [one, five, ten] =
                [(1.0, 0.25), (5.0, 0.2), (10.0, 0.21)].map(|(time, each)| time * f64::powi(each + shift, 2));
            let variance = if term < 1.0 { one * term } else { five + (ten - five) * (term - 5.0) / 5.0 };
            black_scholes_put(105.0 * f64::exp(-0.03 * term), variance)
        };
        let request = put_in(curve(&[1.0, 5.0, 10.0], &[0.25, 0.2, 0.21]), term, 105.0, 1e-4);
        let extras = json!({"/seed": 1, "/greeks": true, "/stresses": [{"name": "up", "volatility": 0.05}]});
        let answer = service.post(ROUTE, &with(&request, extras));
        assert_covers(&answer, COST, put(0.0));
        assert_covers(&answer, "/greeks/vega/0", (put(1e-5) - put(-1e-5)) / 2e-5);
        assert_covers(&answer, "/stresses/0/net_liability", put(0.05));
    }
}

#[test]
fn a_variance_that_starts_off_its_level_and_has_no_volatility_gives_its_mean() {
    let answer = Service::start().post(ROUTE, &put_in(heston([0.16, 6.0, 0.01, 0.0, -0.9]), 2.0, 100.0, 1e-5));
    assert_covers(&answer, COST, black_scholes_put(100.0 * (-0.04f64).exp(), 0.02 - 0.025 * (-12f64).exp_m1()));
    assert!(error(&answer, COST) <= 1e-3);
}

#[test]
fn regime_switching_puts_and_their_vegas_follow_the_time_in_each_regime() {
    let service = Service::start();
    let stationary = EXITS[1] / (EXITS[0] + EXITS[1]);
    for (months, strike, start) in [(1, 100.0, None), (12, 100.0, None), (12, 90.0, Some(0.0)), (120, 180.0, None)] {
        let mut request = put_in(hardy(), months as f64 / 12.0, strike, 2e-4);
        if let Some(first) = start {
            request["market"]["start"] = json!([first, 1.0 - first]);
        }
        let put = |shift: f64| regime_put(months, strike, start.unwrap_or(stationary), shift);
        let extras = json!({"/greeks": true, "/stresses": [{"name": "down", "volatility": -0.04}]});
        let answer = service.post(ROUTE, &with(&request, extras));
        assert_covers(&answer, COST, put(0.0));
        assert_covers(&answer, "/greeks/vega/0", (put(1e-5) - put(-1e-5)) / 2e-5);
        assert_covers(&answer, "/stresses/0/net_liability", put(-0.04));
        assert!(number(&answer, "/sampling/error") <= 2e-4);
    }
}

/// Tables 9.1 and 9.2 of Hardy (2003), for a charge of 0.25% a month. The expenses cancel that charge.
#[test]
fn the_tails_of_a_maturity_guarantee_are_those_of_hardy() {
    let changes = json!({"/contract/frequency": 12, "/contract/fee": -12.0 * 0.9975f64.ln(), "/expenses": {"of_fund": 0.03},
        "/tail": {"levels": [0.9, 0.95, 0.99]}});
    let answer = Service::start().post(ROUTE, &with(&put_in(hardy(), 10.0, 100.0, 2e-4), changes));
    for (level, (value_at_risk, cte)) in [(5.12, 17.51), (15.78, 24.86), (30.76, 35.76)].into_iter().enumerate() {
        // Her parameters are printed to two or three digits.
        assert_within(number(&answer, &format!("/tail/{level}/value_at_risk")), value_at_risk, 0.6);
        assert_within(number(&answer, &format!("/tail/{level}/cte")), cte, 0.6);
    }
}

#[test]
fn heston_puts_agree_with_the_fourier_formula_also_far_past_the_feller_bound() {
    // QuantLib's put at Lewis's parameters has a rate of 1% and a dividend yield of 2%.
    let lewis = [0.04, 4.0, 0.25, 1.0, -0.5];
    assert_within((-0.02f64).exp() * fourier_put(lewis, 1.0, 100.0 * 0.03f64.exp()), 17.055271, 1e-6);
    let service = Service::start();
    let (harsh, wild) = ([0.04, 0.5, 0.04, 1.0, -0.9], [0.04, 1.0, 0.09, 2.5, -0.8]);
    let cases = [
        (lewis, 1.0, 100.0, 2e-4),
        (FELLER, 10.0, 100.0, 1.5e-3),
        (harsh, 1.0 / 12.0, 100.0, 1e-4),
        (harsh, 1.0, 105.0, 3e-4),
        (harsh, 10.0, 100.0, 1.5e-3),
        (wild, 2.0, 70.0, 1e-3),
        ([0.09, 15.0, 0.03, 1.5, 0.4], 0.5, 110.0, 3e-4),
        ([0.0, 2.0, 0.05, 0.6, -1.0], 1.0, 95.0, 3e-4),
    ];
    for (parameters, term, strike, tolerance) in cases {
        let answer = service.post(ROUTE, &put_in(heston(parameters), term, strike, tolerance));
        assert_covers(&answer, COST, fourier_put(parameters, term, strike));
        assert!(number(&answer, "/sampling/error") <= tolerance, "{parameters:?}");
    }
}

/// At this tolerance the steps are long, and on few of them sampling is far more precise than they are.
#[test]
fn the_error_of_a_heston_price_covers_the_bias_of_its_steps_on_every_route() {
    let (service, parameters) = (Service::start(), [0.04, 0.5, 0.04, 1.0, -0.9]);
    for strike in [90.0, 100.0, 104.0, 110.0] {
        let (request, exact) = (put_in(heston(parameters), 0.25, strike, 0.01), fourier_put(parameters, 0.25, strike));
        assert_covers(&service.post(ROUTE, &request), COST, exact);
        let premium = service.post("/v1/premiums", &request);
        assert_within(number(&premium, "/premium"), 100.0 + exact, 100.0 * number(&premium, "/sampling/error"));
    }
    let fair = service.post("/v1/fair-fees", &put_in(heston(parameters), 0.25, 100.0, 0.01));
    let liability = |fee: f64| {
        let kept = (-0.25 * fee).exp();
        kept * fourier_put(parameters, 0.25, 100.0 / kept) - 100.0 * (1.0 - kept)
    };
    let (fee, error) = (number(&fair, "/fee"), number(&fair, "/sampling/error"));
    assert!(liability(fee - error) > 0.0 && liability(fee + error) < 0.0, "{fair}");
}

#[test]
fn a_heston_vega_and_stress_move_the_volatility_of_today() {
    let extras = json!({"/greeks": true, "/stresses": [{"name": "up", "volatility": 0.1}]});
    let answer = Service::start().post(ROUTE, &with(&put_in(heston(FELLER), 1.0, 100.0, 3e-4), extras));
    let put = |shift: f64| {
        let mut parameters = FELLER;
        parameters[0] = (FELLER[0].sqrt() + shift).powi(2);
        fourier_put(parameters, 1.0, 100.0)
    };
    assert_covers(&answer, "/greeks/vega/0", (put(1e-4) - put(-1e-4)) / 2e-4);
    assert_covers(&answer, "/stresses/0/net_liability", put(0.1));
    let moved = |factor: f64| factor * fourier_put(FELLER, 1.0, 100.0 / factor);
    assert_covers(&answer, "/greeks/delta/0", (moved(1.0001) - moved(0.9999)) / 2e-4);
}

#[test]
fn a_fund_without_the_first_asset_of_a_heston_market_is_lognormal() {
    let first = with(&heston(FELLER)["assets"][0], json!({"/name": "equity"}));
    let assets = json!([first, {"name": "bonds", "spot": 50, "volatility": 0.07}]);
    let market = with(&heston(FELLER), json!({"/assets": assets, "/correlation": [[1, 0.4], [0.4, 1]]}));
    let request = with(&put_in(market, 4.0, 110.0, 1e-5), json!({"/contract/mix": {"bonds": 1}}));
    assert_covers(&Service::start().post(ROUTE, &request), COST, black_scholes_put(110.0 * (-0.08f64).exp(), 0.0196));
}

#[test]
fn partial_hedges_are_refused_with_the_reason_and_what_to_use() {
    let service = Service::start();
    for (market, pointer, reason) in [
        (hardy(), "/market/type", "change of regime"),
        (heston(FELLER), "/market/type", "random variance"),
        (curve(&[1.0], &[0.2]), "/market/assets/0/volatility_curve", "no price of risk"),
    ] {
        let hedge = hedge_in(market, quantile());
        for (route, request) in [
            ("/v1/hedges", hedge.clone()),
            ("/v1/critical-ages", with(&hedge, json!({"/mortality": "illustrative"}))),
            ("/v1/simulations", with(&hedge, json!({"/paths": 100, "/rebalances_per_year": 4}))),
        ] {
            [reason, "Use a black_scholes"]
                .into_iter()
                .for_each(|words| service.refuses(route, &request, pointer, words));
        }
    }
}

#[test]
fn a_faulty_market_is_refused_at_its_field() {
    let service = Service::start();
    let (regimes, variance, plain) = (hardy(), heston(FELLER), json!({"spot": 100, "volatility": 0.2}));
    let first = &variance["assets"][0];
    let two = json!({"/assets": [first, first], "/correlation": [[1, 0], [0, 1]]});
    for (market, changes, pointer, words) in [
        (&regimes, json!({"/transitions": [[0.963, 0.21], [0.037, 0.79]]}), "transitions/0", "must add up to 1"),
        (&regimes, json!({"/transitions/1": [0.2, 0.4, 0.4]}), "transitions/1", "regime"),
        (&regimes, json!({"/transitions": [[1, 0], [0, 1]]}), "start", "is required"),
        (&regimes, json!({"/start": [0.5, 0.6]}), "start", "must add up to 1"),
        (&regimes, json!({"/transitions": [[1]]}), "assets/0/regimes", "row of transitions"),
        (&regimes, json!({"/assets/0": {"spot": 100}}), "assets/0/regimes", "is required"),
        (&regimes, json!({"/assets/0/drift": 0.07}), "assets/0/drift", "regimes gives its own"),
        (
            &regimes,
            json!({"/assets/0/regimes/1/excess_return": 0.0}),
            "assets/0/regimes/1/excess_return",
            "one of them",
        ),
        (&regimes, json!({"/assets/0/regimes/1": {"volatility": 0.3}}), "assets/0/regimes/1/drift", "is required"),
        (&regimes, json!({"/type": "black_scholes"}), "transitions", "regime_switching"),
        (&variance, json!({"/assets/0": plain}), "assets/0/variance", "is required"),
        (&variance, two, "assets/1/variance", "only to the first"),
        (&variance, json!({"/type": "black_scholes"}), "assets/0/variance", "heston"),
        (&curve(&[1.0, 2.0], &[0.3, 0.2]), json!({}), "assets/0/volatility_curve/volatilities/1", "falls"),
        (&curve(&[2.0, 1.0], &[0.2, 0.3]), json!({}), "assets/0/volatility_curve/times/1", "must be above"),
    ] {
        let request = with(&put_in(with(market, changes), 1.0, 100.0, 0.01), json!({"/tail": {"levels": [0.9]}}));
        service.refuses(ROUTE, &request, &format!("/market/{pointer}"), words);
    }
    let calmer = json!({"/stresses": [{"name": "calm", "volatility": -0.15}]});
    service.refuses(ROUTE, &with(&put_in(regimes, 1.0, 100.0, 0.01), calmer), "/stresses/0/volatility", "below 0");
}

#[test]
fn a_price_whose_variance_is_infinite_by_the_horizon_gets_a_warning() {
    let service = Service::start();
    let is_heavy = |term: f64| {
        warns(&service.post(ROUTE, &put_in(heston([0.04, 0.5, 0.04, 1.0, 0.0]), term, 100.0, 0.01)), "heavy_tails")
    };
    assert!(is_heavy(4.0) && !is_heavy(2.0));
}
