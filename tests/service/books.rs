//! In-force books of real contracts: their lines, totals, tail and hedge.

use lifehedge::numerics::normal;
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::portfolios::lines;
use crate::running::*;

pub const BOOKS: &str = "/v1/portfolio-valuations";

/// Three policies of two products, with Greeks, a stress, a tail and a hedge.
pub fn three_policies() -> Value {
    let stress = json!({"name": "crash", "prices": {"equity": -0.3}, "rate": -0.01, "mortality": 1.1});
    with(
        &example("portfolio-valuations/01-three-policies-with-a-tail-and-a-hedge"),
        json!({"/assumptions/greeks": true, "/assumptions/stresses": [stress], "/assumptions/scenarios": 256}),
    )
}

pub fn totals(mut lines: Vec<Value>) -> Value {
    lines.pop().unwrap()["totals"].take()
}

/// Each number in `value`, with its pointer.
pub fn numbers(value: &Value) -> Vec<(String, f64)> {
    let parts: Vec<(String, &Value)> = match value {
        Value::Array(items) => items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect(),
        Value::Object(fields) => fields.iter().map(|(name, field)| (name.clone(), field)).collect(),
        other => return other.as_f64().map(|number| (String::new(), number)).into_iter().collect(),
    };
    let within = |(step, part): (String, &Value)| {
        numbers(part).into_iter().map(move |(pointer, number)| (format!("/{step}{pointer}"), number))
    };
    parts.into_iter().flat_map(within).collect()
}

/// The same figures to rounding, wherever they were read from.
#[track_caller]
pub fn assert_same_figures(got: &Value, wanted: &Value) {
    let figures = |value: &Value| -> Vec<_> {
        let is_origin = |pointer: &str| ["/sources", "/scenario_files"].iter().any(|name| pointer.contains(name));
        numbers(value).into_iter().filter(|(pointer, _)| !is_origin(pointer)).collect()
    };
    assert_eq!(figures(got).len(), figures(wanted).len(), "{got} against {wanted}");
    for (pointer, wanted) in figures(wanted) {
        let got = number(got, &pointer);
        assert!((got - wanted).abs() <= 1e-9 * wanted.abs() + 1e-7, "{pointer} is {got}, not {wanted}");
    }
}

/// Each figure of a book's `totals` under `prefixes` is `lives` times that of a `single` answer, within both errors.
#[track_caller]
fn assert_agrees(totals: &Value, single: &Value, lives: f64, prefixes: &[&str]) {
    for prefix in prefixes {
        let figures = numbers(single.pointer(prefix).unwrap_or_else(|| panic!("no {prefix} in {single}")));
        for (pointer, wanted) in figures.into_iter().filter(|(pointer, _)| !pointer.ends_with("/level")) {
            let pointer = format!("{prefix}{pointer}");
            let error = |answer: &Value| number(&answer["sampling"]["errors"], &pointer);
            let (got, margin) = (number(totals, &pointer), 1.5 * error(totals).hypot(lives * error(single)));
            let wanted = lives * wanted;
            assert!(
                (got - wanted).abs() <= margin + 1e-9 * wanted.abs(),
                "{pointer} is {got} ± {margin}, not {wanted}"
            );
        }
    }
}

fn two_assets(kind: &str, equity: Value, bonds: Value) -> Value {
    let assets =
        [with(&json!({"name": "equity", "spot": 100}), equity), with(&json!({"name": "bonds", "spot": 50}), bonds)];
    json!({"type": kind, "rate": 0.03, "correlation": [[1, 0.2], [0.2, 1]], "assets": assets})
}

fn regimes() -> Value {
    let regimes = |calm: f64, wild: f64| json!({"/regimes": [{"drift": 0.09, "volatility": calm}, {"drift": -0.05, "volatility": wild}]});
    let market = two_assets("regime_switching", regimes(0.12, 0.27), regimes(0.04, 0.07));
    with(&market, json!({"/transitions": [[0.96, 0.04], [0.2, 0.8]]}))
}

fn lognormal_bonds() -> Value {
    json!({"/excess_return": 0.01, "/volatility": 0.05})
}

fn heston(volatility: f64, correlation: f64) -> Value {
    let variance =
        json!({"mean_reversion": 1.5, "mean_level": 0.04, "volatility": volatility, "correlation": correlation});
    two_assets("heston", json!({"/excess_return": 0.04, "/volatility": 0.15, "/variance": variance}), lognormal_bonds())
}

fn curve_of_volatilities() -> Value {
    let equity = json!({"/excess_return": 0.04, "/volatility_curve": {"times": [1, 5], "volatilities": [0.25, 0.18]}});
    two_assets("black_scholes", equity, lognormal_bonds())
}

fn random_rates() -> Value {
    let curve = json!({"times": [1, 10], "zero_rates": [0.02, 0.035], "type": "curve"});
    let rate = json!({"type": "hull_white", "curve": curve, "mean_reversion": 0.1, "volatility": 0.01});
    let market = two_assets("black_scholes", json!({"/excess_return": 0.04, "/volatility": 0.2}), lognormal_bonds());
    with(&market, json!({"/rate": rate}))
}

const LIVES: f64 = 2.5;

/// A book of one row, and the valuation of that row's policy.
fn one_row(market: &Value) -> (Value, Value) {
    let contract = json!({"benefit": "endowment", "frequency": 4, "fee": 0.01, "surrender_charges": [0.05, 0.03, 0.01],
        "guarantee": {"rate": 0.01, "ratchet": {}}, "death_guarantee": {"amount": 1}, "premiums": {"amount": 1}});
    let product =
        json!({"contract": contract, "lapses": {"rates": 0.04, "dynamic": {}}, "expenses": {"per_policy": 5}});
    let asked = json!({"/greeks": true, "/tail": {"levels": [0.8]}, "/market": market,
        "/stresses": [{"name": "all", "prices": -0.2, "volatility": 0.03, "rate": -0.01, "lapses": 0.5, "mass_lapse": 0.1}]});
    let assumptions = json!({"mortality": "illustrative", "products": {"A": product}, "scenarios": 2048,
        "funds": {"E": {"equity": 1}, "M": {"equity": 0.5, "bonds": 0.5}}});
    let row = json!({"id": 1, "lives": LIVES, "age": 70.5, "term": 3.5, "elapsed": 1.5, "funds": {"E": 400, "M": 600}, "fee": 0.015,
        "guarantee_base": 950, "guarantee_high": 1050, "death_guarantee_base": 1200, "premium": 60, "withdrawal_base": 7});
    let own = json!({"/life": {"age": 70.5, "mortality": "illustrative"}, "/tolerance": 0.001, "/contract/term": 3.5,
        "/contract/elapsed": 1.5, "/contract/investment": 1000, "/contract/mix": {"equity": 0.7, "bonds": 0.3},
        "/contract/fee": 0.015, "/contract/guarantee/base": 950, "/contract/guarantee/ratchet/high": 1050,
        "/contract/death_guarantee/amount": 1200, "/contract/premiums/amount": 60});
    (json!({"assumptions": with(&assumptions, asked.clone()), "policies": [row]}), with(&with(&product, own), asked))
}

#[test]
fn a_line_is_its_single_valuation_times_its_lives_in_every_market() {
    let service = Service::start();
    let named = |market: Value| with(&market, json!({"/assets/0/name": "equity", "/assets/1/name": "bonds"}));
    for market in
        [random_rates(), named(one_factor()), named(jumps()), regimes(), heston(0.4, -0.7), curve_of_volatilities()]
    {
        let (book, single) = one_row(&market);
        let (book, single) = (lines(service.send(BOOKS, &book)), service.post("/v1/valuations", &single));
        let (line, totals) = (&book[0], &book[1]["totals"]);
        let amounts = ["/benefits", "/guarantee_cost", "/income", "/premiums", "/expenses", "/net_liability"];
        assert_agrees(totals, &single, LIVES, &amounts);
        let years = ["/cash_flows/0/net_liability", "/cash_flows/3/present_value", "/cash_flows/1/in_force"];
        assert_agrees(totals, &single, LIVES, &[&["/greeks", "/stresses", "/tail"][..], &years].concat());
        let error = number(line, "/net_liability_error");
        assert!(error < 0.005 * 1000.0 * LIVES, "an error of {error} would let anything pass in {market}");
        assert_close(error, number(totals, "/sampling/errors/net_liability"), 1e-9);
        for (pointer, figure) in
            numbers(line).into_iter().filter(|(name, _)| name != "/id" && !name.ends_with("_error"))
        {
            assert_close(figure, number(totals, &pointer), 1e-12);
        }
    }
}

#[test]
fn a_market_that_cannot_serve_a_book_is_refused_before_the_first_line() {
    let service = Service::start();
    let hedge = json!({"/assumptions/hedge": {"criterion": quantile(), "target": {"capital_ratio": 0.5}}});
    for (market, field, words) in [
        (regimes(), "type", "no asset hedges a change of regime"),
        (heston(0.4, -0.7), "type", "no asset hedges the random variance"),
        (curve_of_volatilities(), "assets/0/volatility_curve", "no price of risk"),
    ] {
        service.refuses(
            BOOKS,
            &with(&one_row(&market).0, hedge.clone()),
            &format!("/assumptions/market/{field}"),
            words,
        );
    }
    let with_drift = with(&random_rates(), json!({"/assets/1/excess_return": null, "/assets/1/drift": 0.04}));
    let regimes = with(&regimes(), json!({"/rate": random_rates()["rate"]["curve"]}));
    for (market, field) in [(with_drift, "assets/1/drift"), (regimes, "assets/0/regimes/0/drift")] {
        let book = with(&one_row(&market).0, json!({"/assumptions/scenarios": 16}));
        service.refuses(BOOKS, &book, &format!("/assumptions/market/{field}"), "Give excess_return");
        assert_eq!(totals(lines(service.send(BOOKS, &with(&book, json!({"/assumptions/tail": null})))))["failed"], 0);
    }
}

#[test]
fn heston_s_heavy_tails_are_warned_of_in_a_book() {
    let plain = json!({"/assumptions/scenarios": 16, "/assumptions/greeks": false, "/assumptions/stresses": []});
    let book = with(&one_row(&heston(1.0, 0.5)).0, plain);
    assert!(warns(&totals(lines(Service::start().send(BOOKS, &book))), "heavy_tails"));
}

#[test]
fn a_line_depends_neither_on_the_other_rows_nor_on_their_order_nor_on_the_threads() {
    let (one, four) =
        (Service::with(binary().args(["--threads", "1"])), Service::with(binary().args(["--threads", "4"])));
    let whole = lines(one.send(BOOKS, &three_policies()));
    assert_eq!(whole, lines(four.send(BOOKS, &three_policies())));
    for (pointer, _) in numbers(&whole[0]).into_iter().filter(|(pointer, _)| pointer != "/net_liability_error") {
        let sum = whole[..3].iter().map(|line| number(line, &pointer)).sum();
        assert_within(number(&whole[3]["totals"], &pointer), sum, 1e-7);
    }
    let book = three_policies();
    let rows = book["policies"].as_array().unwrap();
    let reversed = lines(one.send(BOOKS, &with(&book, json!({"/policies": [rows[2], rows[1], rows[0]]}))));
    assert_eq!([&reversed[2], &reversed[1], &reversed[0]], [&whole[0], &whole[1], &whole[2]]);
    assert_same_figures(&reversed[3], &whole[3]);
    let alone = json!({"/policies": [rows[0]], "/assumptions/tail": null, "/assumptions/hedge": null});
    assert_eq!(lines(one.send(BOOKS, &with(&book, alone)))[0], whole[0]);
    // These models draw a variance or a regime for months that the shorter policy never reaches.
    for market in [regimes(), heston(0.4, -0.7)] {
        let short = with(&one_row(&market).0, json!({"/assumptions/scenarios": 16, "/assumptions/tail": null}));
        let row = &short["policies"][0];
        let both = with(&short, json!({"/policies": [with(row, json!({"/id": 2, "/term": 9})), row]}));
        assert_eq!(lines(one.send(BOOKS, &both))[1], lines(one.send(BOOKS, &short))[0]);
    }
}

/// Two maturity guarantees of five and ten years hang on two normal variables. A grid of those gives the book's
/// loss on equally likely outcomes, from which the tail and the hedges follow by sorting.
#[test]
fn the_tail_and_the_hedges_of_a_book_with_two_terms_agree_with_a_grid() {
    let (rate, drift, volatility, survival) = (0.03, 0.07, 0.18, 0.99f64);
    let rows = [(5.0, 130.0, 30.0), (10.0, 140.0, 20.0)];
    let quantiles: Vec<f64> = (0..500).map(|step| normal::quantile((f64::from(step) + 0.5) / 500.0)).collect();
    let price_of_risk: f64 = (drift - rate) / volatility;
    // The discounted cost, and the density of the pricing measure.
    let outcome = |first: f64, second: f64| {
        let motions = [first, first + second].map(|sum| 5f64.sqrt() * sum);
        let cost = |(&(term, guarantee, lives), motion): (&(f64, f64, f64), f64)| {
            let fund = 100.0 * ((drift - 0.5 * volatility * volatility) * term + volatility * motion).exp();
            lives * survival.powf(term) * (-rate * term).exp() * (guarantee - fund).max(0.0)
        };
        (
            rows.iter().zip(motions).map(cost).sum::<f64>(),
            (-price_of_risk * motions[1] - 5.0 * price_of_risk.powi(2)).exp(),
        )
    };
    let mut grid: Vec<(f64, f64)> =
        quantiles.iter().flat_map(|&first| quantiles.iter().map(move |&second| outcome(first, second))).collect();
    let count = grid.len() as f64;

    let contract = json!({"benefit": "endowment", "guarantee": {"amount": 1}, "death_guarantee": {"amount": 0}});
    let policy = |(term, guarantee, lives): (f64, f64, f64)| json!({"id": term.to_string(), "age": 60, "term": term, "investment": 100, "guarantee_base": guarantee, "lives": lives});
    let assumptions = json!({"market": one_fund(), "products": {"A": {"contract": contract}}, "scenarios": 16384,
        "mortality": {"type": "table", "first_age": 60, "q": vec![1.0 - survival; 11]}, "tail": {"levels": [0.9]}});
    let (service, capital) = (Service::start(), 500.0);
    // A quantile hedge first covers the outcomes that are cheapest, and an efficient one those of the lowest density.
    for (criterion, power) in [(quantile(), 1), (efficient(1.0), 0)] {
        let hedge = json!({"/hedge": {"criterion": criterion, "target": {"capital": capital}}});
        let book = json!({"assumptions": with(&assumptions, hedge), "policies": rows.map(policy)});
        let totals = totals(lines(service.send(BOOKS, &book)));
        let assert_near = |pointer: &str, wanted: f64, tolerance: f64| {
            assert_within(number(&totals, pointer), wanted, tolerance * wanted);
            assert_within(
                number(&totals, pointer),
                wanted,
                1.5 * number(&totals["sampling"]["errors"], pointer) + 2e-3 * wanted,
            );
        };
        grid.sort_by(|one, other| other.0.total_cmp(&one.0));
        let worst = &grid[..grid.len() / 10];
        assert_near("/tail/0/value_at_risk", worst[worst.len() - 1].0, 0.015);
        assert_near("/tail/0/cte", worst.iter().map(|(cost, _)| cost).sum::<f64>() / worst.len() as f64, 0.01);

        let rank = |(cost, density): &(f64, f64)| density * cost.powi(power);
        grid.sort_by(|one, other| rank(one).total_cmp(&rank(other)));
        let mut spent = 0.0;
        let is_past_the_capital = |(cost, density): &&(f64, f64)| {
            spent += cost * density / count;
            spent > capital && *cost > 0.0
        };
        let missed: Vec<f64> = grid.iter().filter(is_past_the_capital).map(|(cost, _)| *cost).collect();
        assert_near("/hedge/success_probability", 1.0 - missed.len() as f64 / count, 0.005);
        assert_near("/hedge/expected_shortfall", (10.0 * rate).exp() * missed.iter().sum::<f64>() / count, 0.02);
        assert_eq!(totals["hedge"]["horizon"], 10.0);
        assert_close(number(&totals, "/hedge/perfect_hedge_price"), number(&totals, "/guarantee_cost/total"), 1e-12);
    }
}

#[test]
fn the_hedge_of_like_policies_is_that_of_one_times_their_lives() {
    let (service, (book, mut single)) = (Service::start(), one_row(&random_rates()));
    let plan = json!({"criterion": cte(0.8), "target": {"income_share": 0.8}});
    let hedged = json!({"/assumptions/hedge": plan, "/assumptions/greeks": false, "/assumptions/stresses": []});
    let totals = totals(lines(service.send(BOOKS, &with(&book, hedged))));
    single.as_object_mut().unwrap().retain(|name, _| !["greeks", "stresses", "tail"].contains(&name.as_str()));
    let asked = json!({"/covers": "guarantees", "/criterion": plan["criterion"], "/target": plan["target"]});
    let single = service.hedge(&with(&single, asked));
    let hedge = json!({"sampling": {"errors": totals["sampling"]["errors"]["hedge"]}});
    let pointers = ["/capital", "/perfect_hedge_price", "/cte"];
    let hedge = with(&totals["hedge"], json!({"/sampling": hedge["sampling"]}));
    assert_agrees(&hedge, &single, LIVES, &pointers);
    assert!(number(&hedge, "/sampling/errors/cte") < 0.05 * number(&hedge, "/cte"), "{hedge}");
}

#[test]
fn the_errors_of_a_book_cover_its_true_value() {
    let (service, (book, single)) = (Service::start(), one_row(&random_rates()));
    let plain = json!({"/greeks": false, "/stresses": [], "/tail": null});
    let exact = service.post("/v1/valuations", &with(&with(&single, plain.clone()), json!({"/tolerance": 1e-4})));
    let miss = |seed: u32| {
        let assumptions = with(&with(&book["assumptions"], plain.clone()), json!({"/scenarios": 256, "/seed": seed}));
        let line = &lines(service.send(BOOKS, &with(&book, json!({"/assumptions": assumptions}))))[0];
        (number(line, "/net_liability") - LIVES * number(&exact, "/net_liability")).abs()
            / number(line, "/net_liability_error")
    };
    let misses: Vec<f64> = (1..=100).map(miss).collect();
    let beyond = |share: f64| misses.iter().filter(|&&miss| miss > share).count();
    assert!(beyond(1.0) <= 4 && beyond(0.25) >= 25, "{misses:?}");
}

#[test]
fn csv_has_the_figures_of_the_lines_and_of_the_totals() {
    let (service, book) =
        (Service::start(), with(&three_policies(), json!({"/policies/0/id": "=1+1", "/policies/2/age": -1})));
    let text = service.request("POST", BOOKS).header("accept", "text/csv").json(&book).send().unwrap().text().unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!(
        [0, 2, 3].map(|row| (&*rows[row]["id"], &*rows[row]["status"])),
        [("'=1+1", "ok"), ("V-3", "error"), ("totals", "totals")]
    );
    let json = Value::from(lines(service.send(BOOKS, &book)));
    for (row, column, pointer) in [
        (1, "net_liability", "/1/net_liability"),
        (1, "net_liability_error", "/1/net_liability_error"),
        (1, "income_fees", "/1/income/fees"),
        (1, "delta_bonds", "/1/greeks/delta/1"),
        (1, "vega_equity", "/1/greeks/vega/0"),
        (1, "rho", "/1/greeks/rho"),
        (1, "change_crash", "/1/stresses/0/change"),
        (3, "deficiency_cte_0.9", "/3/totals/tail/0/deficiency/cte"),
        (3, "hedge_capital", "/3/totals/hedge/capital"),
        (3, "hedge_expected_shortfall", "/3/totals/hedge/expected_shortfall"),
    ] {
        assert_eq!(rows[row][column].parse::<f64>().unwrap(), number(&json, pointer), "{column}");
    }
}
