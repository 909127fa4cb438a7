//! Projections on drawn scenarios: their figures, their errors, and what they refuse.

use lifehedge::notice::Warnings;
use lifehedge::numerics::intervals::Replicated;
use lifehedge::requests::wire::contract::{Beside, Contract};
use lifehedge::requests::wire::market::Market;
use lifehedge::valuation::projected::study::Study;
use lifehedge::valuation::projected::sums::Sums;
use lifehedge::valuation::projected::{refine, setup};
use serde_json::{Value, json};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::fixtures::*;
use crate::random_policies::Dice;
use crate::running::*;

const ROUTE: &str = "/v1/valuations";

fn plain(market: &Value, asset: &str) -> Value {
    let contract = json!({"term": 7, "investment": 1000, "fee": 0.01, "guarantee": {"rate": 0.01}, "benefit": "endowment", "best_of": [asset]});
    json!({"market": market, "contract": contract, "life": client()})
}

fn immortal() -> Value {
    json!({"age": 0, "mortality": {"type": "table", "first_age": 0, "q": vec![0; 100]}})
}

/// The drawn markets, with each asset of theirs that a fund can be in.
fn markets_and_funds() -> Vec<Value> {
    let vasicek =
        json!({"type": "vasicek", "short_rate": 0.02, "mean_level": 0.04, "mean_reversion": 0.2, "volatility": 0.01});
    let curve = json!({"type": "curve", "times": [1, 5, 20], "zero_rates": [0.01, 0.03, 0.035]});
    let more = [with(&one_fund(), json!({"/rate": vasicek})), with(&jumps(), json!({"/rate": curve}))];
    let of_market = |market: Value| {
        (1..=market["assets"].as_array().unwrap().len()).map(move |asset| plain(&market, &format!("asset_{asset}")))
    };
    every_market().into_iter().chain(more).flat_map(of_market).collect()
}

#[test]
fn a_projection_gives_the_closed_premium_and_holdings_in_every_market() {
    let service = Service::start();
    for request in markets_and_funds() {
        for (covers, benefit) in [("payoff", "endowment"), ("top_up", "death")] {
            let request = with(&request, json!({"/covers": covers, "/contract/benefit": benefit}));
            let closed = service.post("/v1/premiums", &request);
            let projected = service.post("/v1/premiums", &with(&request, json!({"/expenses": {}, "/tolerance": 3e-4})));
            assert!(closed.get("sampling").is_none() && number(&projected, "/sampling/error") <= 3e-4);
            for pointer in [
                "/premium",
                "/perfect_hedge_price",
                "/holdings/assets/0/value",
                "/holdings/assets/1/value",
                "/holdings/bonds",
                "/holdings/cash",
            ] {
                assert_covers(&projected, pointer, closed.pointer(pointer).and_then(Value::as_f64), &request);
            }
        }
    }
}

/// The control variate makes the identity hold in an answer, so this takes the means without it.
#[test]
fn all_that_leaves_the_account_is_worth_the_fund_in_every_market() {
    let mut dice = Dice::new(1);
    for market in
        every_market().into_iter().filter(|market| market["assets"][1].is_object() && market["type"] != "one_factor")
    {
        let market = with(&market, json!({"/assets/0/name": "equity", "/assets/1/name": "bonds"}));
        let warnings = &mut Warnings::default();
        let market = serde_json::from_value::<Market>(market).unwrap().resolve(warnings).unwrap();
        for _ in 0..4 {
            let contract: Contract = serde_json::from_value(dice.policy(4)["contract"].take()).unwrap();
            let policy = contract.policy(&market, Beside::default(), warnings).unwrap();
            let client = [setup::insured(&policy, None, warnings).unwrap()];
            let scenarios = setup::scenarios(&policy, &client, client[0].horizon(), None).unwrap();
            let study = Study::new(&market, scenarios, (false, &[]), 1e-4, warnings).unwrap();
            let subject = [study.subject(&client[0], 1.0)];
            let sums = refine::sweep(&study.scenarios, (0, 2048), &|chunk| study.sum(&subject, chunk).0.remove(0));
            let means = Replicated::new(sums.iter().map(Sums::means).collect());
            let fund = means.interval(|means| means.flows.single_premium() - means.flows.net_liability());
            assert!((fund.value - 1000.0).abs() < 1.5 * fund.error && fund.error < 2.0, "{fund:?}");
        }
    }
}

#[test]
fn errors_cover_the_truth_far_in_and_out_of_the_money() {
    let (service, mut dice, normal) = (Service::start(), Dice::new(2), Normal::standard());
    let (mut figures, mut misses) = (0, 0);
    for seed in 0..500 {
        let (term, volatility, deviations) =
            (dice.one_of(&[1.0, 3.0, 10.0, 25.0]), dice.between(0.05, 0.35), dice.between(-5.5, 4.0));
        let spread: f64 = volatility * f64::sqrt(term);
        let strike = 1000.0 * (deviations * spread - 0.5 * spread * spread).exp();
        let contract = json!({"term": term, "investment": 1000, "benefit": "endowment", "frequency": dice.one_of(&[1, 2]),
            "guarantee": {"amount": strike * (0.03 * term).exp()}});
        let market = with(&one_fund(), json!({"/assets/0/volatility": volatility}));
        let answer =
            service.post(ROUTE, &json!({"market": market, "contract": contract, "life": immortal(), "seed": seed}));
        let put = strike * normal.cdf(deviations) - 1000.0 * normal.cdf(deviations - spread);
        for (pointer, wanted) in [("/guarantee_cost/maturity", put), ("/benefits/total", 1000.0 + put)] {
            figures += 1;
            misses += i32::from(
                (number(&answer, pointer) - wanted).abs()
                    > number(&answer["sampling"]["errors"], pointer) + 1e-9 * wanted,
            );
        }
    }
    println!("{misses} of {figures} intervals missed");
    assert!(misses <= figures / 50, "{misses} of {figures}");
}

/// A path-dependent policy has no closed form, so the mean over all the seeds stands in for the truth.
#[test]
fn errors_cover_the_truth_for_path_dependent_values_greeks_and_tails() {
    let service = Service::start();
    let contract = json!({"investment": 1000, "benefit": "endowment", "term": 8, "fee": 0.01, "death_guarantee": {"rate": 0, "ratchet": {}},
        "withdrawals": {"rate": 0.1}});
    let request = json!({"market": one_fund(), "contract": contract, "life": client(), "lapses": {"rates": 0.05, "dynamic": {}},
        "greeks": true, "stresses": [{"name": "", "prices": -0.3}], "tail": {"levels": [0.95]}, "tolerance": 5e-4});
    let answers: Vec<Value> =
        (0..150).map(|seed| service.post(ROUTE, &with(&request, json!({"/seed": seed})))).collect();
    let pointers = [
        "/net_liability",
        "/guarantee_cost/death",
        "/guarantee_cost/withdrawals",
        "/benefits/surrenders",
        "/greeks/delta/0",
        "/greeks/vega/0",
        "/greeks/rho",
        "/stresses/0/change",
        "/tail/0/value_at_risk",
        "/tail/0/cte",
        "/cash_flows/5/income/fees",
    ];
    let misses = pointers.map(|pointer| {
        let truth = answers.iter().map(|answer| number(answer, pointer)).sum::<f64>() / answers.len() as f64;
        answers
            .iter()
            .filter(|answer| (number(answer, pointer) - truth).abs() > number(&answer["sampling"]["errors"], pointer))
            .count()
    });
    println!("of {} intervals for each figure, these missed: {misses:?}", answers.len());
    assert!(misses.iter().sum::<usize>() <= 30 && misses.iter().all(|&misses| misses <= 7), "{misses:?}");
}

#[test]
fn the_tail_of_a_put_is_the_lognormal_one_with_a_drift_or_an_excess_return() {
    let (service, normal) = (Service::start(), Normal::standard());
    let contract = json!({"term": 5, "investment": 1000, "benefit": "endowment", "guarantee": {"amount": 1200}});
    let request =
        json!({"market": one_fund(), "contract": contract, "life": immortal(), "tail": {"levels": [0.9, 0.999]}});
    for request in
        [with(&request, json!({"/market/assets/0/drift": null, "/market/assets/0/excess_return": 0.04})), request]
    {
        let (answer, spread, forward) = (service.post(ROUTE, &request), 0.18 * 5f64.sqrt(), 1000.0 * 0.35f64.exp());
        for (index, tail) in [0.1, 0.001].into_iter().enumerate() {
            let edge = normal.inverse_cdf(tail);
            let funds = [(spread * edge - 0.5 * spread * spread).exp(), normal.cdf(edge - spread) / tail];
            for (figure, fund) in ["value_at_risk", "cte"].into_iter().zip(funds) {
                let wanted = (-0.15f64).exp() * (1200.0 - forward * fund);
                assert_covers(&answer, &format!("/tail/{index}/{figure}"), Some(wanted), &request);
            }
        }
    }
}

#[test]
fn greeks_agree_with_stresses() {
    let service = Service::start();
    let riders = [
        json!({"/contract/guarantee/ratchet": {}, "/contract/premiums": {"amount": 100}}),
        // Lapses stop where the fund runs out, and a reset has a threshold, so the values of these two jump.
        json!({"/contract/withdrawals": {"rate": 0.15}, "/lapses": {"rates": 0.15, "dynamic": {}}}),
        json!({"/contract/resets": {"threshold": 1.1, "term": 5, "until": 4}}),
    ];
    let markets = every_market();
    for (market, rider) in [(0, 0), (0, 1), (0, 2), (1, 1), (2, 0), (3, 0), (4, 1)] {
        let greeks =
            [("/greeks/delta", "prices", 0.02), ("/greeks/vega", "volatility", 0.002), ("/greeks/rho", "rate", 0.001)];
        let stresses: Vec<Value> = greeks
            .iter()
            .flat_map(|&(_, field, step)| [step, -step].map(|step| json!({"name": "", field: step})))
            .collect();
        let request = with(
            &with(&plain(&markets[market], "asset_1"), riders[rider].clone()),
            json!({"/greeks": true, "/stresses": stresses, "/tolerance": 3e-4}),
        );
        let answer = service.post(ROUTE, &request);
        for (index, (greek, _, step)) in greeks.into_iter().enumerate() {
            let read = |figures: &Value| {
                let greek = figures.pointer(greek).unwrap();
                let sides = [0, 1]
                    .map(|side| number(figures, &format!("/stresses/{}/change", 2 * index + side)) / (2.0 * step));
                (
                    greek.as_f64().unwrap_or_else(|| greek.as_array().unwrap().iter().filter_map(Value::as_f64).sum()),
                    sides,
                )
            };
            let ((slope, [up, down]), (error, errors)) = (read(&answer), read(&answer["sampling"]["errors"]));
            assert!(
                (slope - (up - down)).abs() < 1.2 * (error + errors[0] + errors[1]),
                "{greek}: {slope} is not {}: {request}",
                up - down
            );
        }
    }
}

#[test]
fn each_kind_of_fair_fee_leaves_no_net_liability_and_a_plain_one_is_the_closed_one() {
    let service = Service::start();
    let free = with(&plain(&one_fund(), "asset_1"), json!({"/contract/fee": null, "/contract/guarantee/rate": 0}));
    let closed = number(&service.post("/v1/fair-fees", &free), "/fee");
    assert_covers(&service.post("/v1/fair-fees", &with(&free, json!({"/expenses": {}}))), "/fee", Some(closed), &free);
    let riders = with(
        &free,
        json!({"/contract/death_guarantee": {"rate": 0.02}, "/contract/withdrawals": {"rate": 0.05}, "/lapses": {"rates": 0.03}}),
    );
    for (kind, field) in [
        ("fund", "/contract/fee"),
        ("guarantee", "/contract/guarantee/fee"),
        ("death_guarantee", "/contract/death_guarantee/fee"),
        ("withdrawals", "/contract/withdrawals/guarantee/fee"),
    ] {
        let riders = with(&riders, json!({"/contract/withdrawals/guarantee": {"rate": 0}}));
        let found = service.post("/v1/fair-fees", &with(&riders, json!({"/of": kind})));
        let answer = service.post(ROUTE, &with(&riders, json!({field: found["fee"], "/seed": 1})));
        assert_within(number(&answer, "/net_liability"), 0.0, 0.2);
    }
    let nothing_guaranteed = with(&free, json!({"/contract/guarantee": null, "/lapses": {"rates": 0.05}}));
    assert_eq!(service.post("/v1/fair-fees", &nothing_guaranteed)["fee"], 0.0);
    service.refuses(
        "/v1/fair-fees",
        &with(&free, json!({"/contract/guarantee/base": 3000, "/lapses": {"rates": 0.03}})),
        "/contract",
        "no fee of this kind",
    );
    service.refuses(
        "/v1/fair-fees",
        &with(&riders, json!({"/contract/fee": 0.09, "/of": "guarantee"})),
        "/contract",
        "even without this fee",
    );
    service.refuses("/v1/fair-fees", &with(&free, json!({"/of": "withdrawals"})), "/of", "does not have");
}

/// Standard problems, whose fees were recomputed by other methods. docs/validation.md gives their sources.
#[test]
fn the_fees_of_standard_problems_are_the_known_ones() {
    let (service, market) = (
        Service::start(),
        json!({"type": "black_scholes", "rate": 0.05, "assets": [{"spot": 100, "volatility": 0.2}]}),
    );
    for (terms, wanted) in [
        (json!({"/term": 10, "/frequency": 4, "/withdrawals": {"rate": 0.1}}), 0.00958),
        (json!({"/term": 20, "/frequency": 4, "/withdrawals": {"rate": 0.05}}), 0.00283),
        (json!({"/term": 10, "/guarantee": {"rate": 0, "ratchet": {}}}), 0.02718),
    ] {
        let contract = with(&json!({"investment": 100, "benefit": "endowment"}), terms);
        let answer =
            service.post("/v1/fair-fees", &json!({"market": market, "contract": contract, "life": immortal()}));
        assert_within(number(&answer, "/fee"), wanted, number(&answer, "/sampling/error") + 1e-5);
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let services = ["1", "3"].map(|threads| Service::with(binary().args(["--threads", threads])));
    for (route, name) in [
        (ROUTE, "valuations/07-in-force-with-greeks-stresses-and-tail"),
        ("/v1/hedges", "hedges/12-top-up-of-a-ratchet"),
    ] {
        let [one, other] = services.each_ref().map(|service| service.send(route, &example(name)).text().unwrap());
        assert!(one == other && one.contains("\"errors\""), "{name}");
    }
}

#[test]
fn a_combination_without_meaning_is_refused_and_a_likely_slip_is_named() {
    let (service, request) = (Service::start(), with(&plain(&funds(2), "asset_1"), json!({"/tolerance": 0.01})));
    let mix = |weights: Value| json!({"/contract/best_of": null, "/contract/mix": weights});
    let monthly_for_a_century = json!({"/contract/term": 100, "/contract/frequency": 12, "/life": immortal(), "/market": funds(20),
        "/contract/best_of": null, "/contract/mix": (1..=20).map(|asset| (format!("asset_{asset}"), 0.05)).collect::<Value>(),
        "/stresses": vec![json!({"name": "", "rate": 0.01}); 50]});
    for (changes, pointer, words) in [
        (json!({"/contract/benefit": null}), "/contract/benefit", "is required"),
        (json!({"/contract/term": null}), "/contract/term", "withdrawals for life"),
        (json!({"/contract/best_of": null}), "/contract/best_of", "cannot be projected"),
        (json!({"/contract/mix": {"asset_1": 1}}), "/contract/best_of", "beside mix"),
        (mix(json!({"asset_1": 0.6, "asset_2": 0.3})), "/contract/mix", "add up to 0.9"),
        (mix(json!({"asset_1": 0.6, "asset2": 0.4})), "/contract/mix", "asset_2"),
        (json!({"/contract/frequency": 3}), "/contract/frequency", "1, 2, 4 or 12"),
        (json!({"/contract/guarantee": {"ratchet": {}}}), "/contract/guarantee", "a rate of 0"),
        (
            json!({"/contract/benefit": "survival", "/contract/death_guarantee": {"rate": 0}}),
            "/contract/death_guarantee",
            "never be paid",
        ),
        (
            json!({"/contract/guarantee": null, "/contract/resets": {"threshold": 1.1, "term": 5, "until": 5}}),
            "/contract/resets",
            "need a guarantee",
        ),
        (json!({"/lapses": {"rates": [5]}}), "/lapses/rates/0", "percentage"),
        (json!({"/lapses": {"rates": 0.05, "dynamic": {"floor": 2}}}), "/lapses/dynamic", "above the cap"),
        (json!({"/stresses": [{"name": "", "volatility": -0.2}]}), "/stresses/0/volatility", "below 0"),
        (json!({"/stresses": [{"name": "", "prices": {"gold": 0.1}}]}), "/stresses/0/prices", "gold"),
        (
            json!({"/market/assets/0/drift": null, "/tail": {"levels": [0.9]}}),
            "/market/assets/0/drift",
            "excess_return",
        ),
        (json!({"/market/assets/0/excess_return": 0.03}), "/market/assets/0/excess_return", "one of them"),
        (json!({"/market/assets/0/volatility": 2.5}), "/market/assets", "too rare"),
        (monthly_for_a_century, "", "work limit"),
    ] {
        service.refuses(ROUTE, &with(&request, changes), pointer, words);
    }
    let given = example("valuations/08-one-path-to-follow-by-hand");
    service.refuses(ROUTE, &with(&given, json!({"/contract/frequency": 2})), "/market/steps_per_year", "no step ends");
    service.refuses(
        ROUTE,
        &with(&given, json!({"/stresses": [{"name": "", "rate": 0.01}]})),
        "/stresses/0/rate",
        "no meaning",
    );

    assert_eq!(service.post(ROUTE, &request)["warnings"], json!([]));
    for (changes, code) in [
        (json!({"/contract/guarantee": {"amount": 100}}), "guarantee_far_from_fund"),
        (json!({"/contract/term": 7.04}), "moved_to_whole_month"),
        (json!({"/contract/surrender_charges": 0.05}), "no_effect"),
        (json!({"/contract/withdrawals": {"rate": 0.05, "guarantee": {"rate": 0.05}}}), "no_effect"),
        (json!({"/stresses": [{"name": "", "lapses": 1.5}]}), "no_effect"),
        (json!({"/market/assets/0/dividend_yield": 0.02}), "dividends_are_income"),
    ] {
        assert!(warns(&service.post(ROUTE, &with(&request, changes.clone())), code), "{changes}");
    }
}

#[test]
fn an_empty_fund_with_withdrawals_for_life_is_a_life_annuity() {
    let service = Service::start();
    let contract =
        json!({"investment": 0, "benefit": "endowment", "withdrawals": {"rate": 0.05, "guarantee": {"amount": 1000}}});
    let answer = service
        .post(ROUTE, &json!({"market": one_fund(), "contract": contract, "life": client(), "lapses": {"rates": 0.1}}));
    let survival =
        service.post("/v1/mortality/survival", &json!({"life": client(), "terms": (1..=60).collect::<Vec<_>>()}));
    let payment = |year: i32| {
        50.0 * (-0.03 * f64::from(year)).exp() * number(&survival, &format!("/survival_probabilities/{}", year - 1))
    };
    assert_close(number(&answer, "/net_liability"), (1..=60).map(payment).sum(), 1e-10);
}
