//! Two regimes fitted to invented prices, against a likelihood that shares no code with the service.

use std::f64::consts::TAU;

use jiff::ToSpan;
use jiff::civil::date;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::fixtures::client;
use crate::running::{Service, assert_problem, assert_within, number, warns, with};

const ROUTE: &str = "/v1/markets/fits";
const FORM: &str = "rate=0.03&model=regime_switching";

/// The monthly log returns of two assets with a correlation of 0.6. The second regime is `rough` times as volatile.
fn returns(months: usize, rough: f64, seed: u64) -> [Vec<f64>; 2] {
    let (mut random, mut is_rough) = (rand_pcg::Pcg64::seed_from_u64(seed), false);
    let month = |_| {
        is_rough ^= random.random_bool(if is_rough { 0.2 } else { 0.05 });
        let [one, other]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
        let ratio = if is_rough { rough } else { 1.0 };
        (0.02 - 0.01 * ratio + 0.03 * ratio * one, 0.003 + 0.01 * ratio.sqrt() * (0.6 * one + 0.8 * other))
    };
    let (first, second) = (0..months).map(month).unzip();
    [first, second]
}

/// Prices at month ends, and with `is_daily` unrelated ones on the days between, up to the middle of one more month.
fn prices(returns: &[f64], is_daily: bool) -> String {
    let (mut text, mut price) = (String::from("Date,Close\n"), 100.0);
    for (month, change) in [0.0].iter().chain(returns).map(Some).chain([None]).enumerate() {
        let first = date(1960, 1, 1) + (month as i32).months();
        let days = if change.is_some() { first.days_in_month() - 1 } else { 15 };
        for day in (0..days).filter(|_| is_daily) {
            text += &format!("{},{}\n", first + day.days(), price * (1.0 + f64::from(day % 3) / 100.0));
        }
        if let Some(change) = change {
            price *= change.exp();
            text += &format!("{},{price}\n", first.last_of_month());
        }
    }
    text
}

fn fit(service: &Service, files: &[String]) -> Value {
    let response = service.upload(ROUTE, FORM, files);
    let (status, answer) = (response.status(), response.json().unwrap());
    assert_eq!(status, 200, "{answer}");
    answer
}

/// For one asset or two.
fn log_likelihood(market: &Value, returns: &[Vec<f64>]) -> f64 {
    let exits = ["/transitions/0/1", "/transitions/1/0"].map(|pointer| number(market, pointer));
    let correlation = market["correlation"][0][1].as_f64().unwrap_or(0.0);
    let density = |regime: usize, month: usize| {
        let (mut density, mut first) = (1.0, 0.0);
        for (asset, returns) in returns.iter().enumerate() {
            let of = |field: &str| number(market, &format!("/assets/{asset}/regimes/{regime}/{field}"));
            let (deviation, mean) =
                (of("volatility") / 12f64.sqrt(), (of("drift") - 0.5 * of("volatility").powi(2)) / 12.0);
            let (standard, left) =
                ((returns[month] - mean) / deviation, 1.0 - asset as f64 * correlation * correlation);
            density *=
                (-0.5 * (standard - correlation * first).powi(2) / left).exp() / (deviation * (TAU * left).sqrt());
            first = standard;
        }
        density
    };
    let (mut calm, mut total) = (exits[1] / (exits[0] + exits[1]), 0.0);
    for month in 0..returns[0].len() {
        let (in_calm, in_rough) = (calm * density(0, month), (1.0 - calm) * density(1, month));
        total += (in_calm + in_rough).ln();
        calm = (in_calm * (1.0 - exits[0]) + in_rough * exits[1]) / (in_calm + in_rough);
    }
    total
}

#[test]
fn the_fit_is_a_peak_of_the_likelihood_near_the_true_regimes_and_pastes_into_a_request() {
    let (service, both) = (Service::start(), returns(720, 2.5, 2));
    for returns in [&both[..1], &both] {
        let answer = fit(&service, &returns.iter().map(|each| prices(each, false)).collect::<Vec<_>>());
        let (market, peak) = (&answer["market"], number(&answer, "/log_likelihood"));
        assert_within(log_likelihood(market, returns), peak, 1e-7);
        let mut pointers = vec!["/transitions/0/1".to_owned(), "/transitions/1/0".to_owned()];
        for regime in (0..2 * returns.len()).map(|place| format!("/assets/{}/regimes/{}", place / 2, place % 2)) {
            pointers.extend(["drift", "volatility"].map(|field| format!("{regime}/{field}")));
        }
        pointers.extend((returns.len() == 2).then(|| "/correlation/0/1".to_owned()));
        for (pointer, step) in pointers.iter().flat_map(|pointer| [(pointer, 1e-4), (pointer, -1e-4)]) {
            let moved = with(market, json!({pointer: number(market, pointer) + step}));
            assert!(log_likelihood(&moved, returns) < peak, "{pointer}");
        }
        assert_within(number(&answer, "/aic"), 2.0 * (pointers.len() as f64 - peak), 1e-9);
        assert!(number(&answer, "/aic") < number(&answer, "/lognormal/aic") - 50.0);
        assert!(!warns(&answer, "regimes_not_supported"));
        assert_within(number(market, "/assets/0/regimes/0/volatility"), 0.104, 0.01);
        assert_within(number(market, "/assets/0/regimes/1/volatility"), 0.26, 0.05);

        let name = market["assets"][0]["name"].as_str().unwrap();
        let contract =
            json!({"investment": 100, "benefit": "endowment", "term": 2, "guarantee": {"rate": 0}, "mix": {name: 1}});
        let value = |market: Value| {
            let request = json!({"market": market, "contract": contract, "life": client(), "tail": {"levels": [0.95]}, "tolerance": 1e-3});
            number(&service.post("/v1/valuations", &request), "/guarantee_cost/total")
        };
        assert!(value(market.clone()) != value(with(market, json!({"/start": answer["next_month"]}))));
    }
}

#[test]
fn daily_prices_are_taken_at_the_ends_of_whole_months_beside_the_lognormal_likelihood() {
    let (service, [returns, _]) = (Service::start(), returns(180, 2.5, 2));
    let [monthly, daily] = [false, true].map(|is_daily| fit(&service, &[prices(&returns, is_daily)]));
    for pointer in ["/log_likelihood", "/market/transitions", "/market/assets/0/regimes", "/last_date", "/observations"]
    {
        assert_eq!(daily.pointer(pointer).unwrap(), monthly.pointer(pointer).unwrap());
    }
    let spot = "/market/assets/0/spot";
    assert_within(number(&daily, spot), 1.02 * number(&monthly, spot), 1e-9);
    let mean = returns.iter().sum::<f64>() / 180.0;
    let variance = returns.iter().map(|each| (each - mean).powi(2)).sum::<f64>() / 180.0;
    assert_within(number(&monthly, "/lognormal/log_likelihood"), -90.0 * ((TAU * variance).ln() + 1.0), 1e-8);
}

#[test]
fn a_return_across_a_gap_in_daily_prices_is_left_out_with_a_warning() {
    let (service, [mut returns, _]) = (Service::start(), returns(180, 2.5, 2));
    let is_kept = |line: &&str| !("1965-01-13".."1967-01-01").contains(line);
    let answer = fit(&service, &[prices(&returns, true).lines().filter(is_kept).collect::<Vec<_>>().join("\n")]);
    // These are the months from January 1965 to January 1967.
    returns.drain(59..84);
    assert_within(log_likelihood(&answer["market"], &[returns]), number(&answer, "/log_likelihood"), 1e-7);
    assert!(answer["observations"] == 155 && warns(&answer, "gap_in_prices"));
}

#[test]
fn a_history_that_cannot_carry_two_regimes_is_refused_or_warned_of() {
    let (service, [plain, _]) = (Service::start(), returns(120, 1.0, 3));
    let changed = |change: fn(usize, f64) -> f64| {
        prices(&plain.iter().enumerate().map(|(month, &each)| change(month, each)).collect::<Vec<_>>(), false)
    };
    let quarterly = prices(&plain, false).lines().step_by(3).map(|line| format!("{line}\n")).collect();
    for (files, words) in [
        (vec![prices(&plain[..59], false)], "at least 60"),
        (vec![prices(&plain[..1], true)], "month ends"),
        (vec![quarterly], "need monthly"),
        (vec![changed(|_, _| 0.004)], "never changes"),
        (vec![prices(&plain, false), changed(|_, each| 2.0 * each)], "follows from the others"),
        (vec![changed(|month, each| if month < 70 { 0.0 } else { each })], "collapses"),
        (vec![changed(|month, each| if month == 70 { -1.6 } else { each })], "If that is a split"),
    ] {
        assert_problem(service.upload(ROUTE, FORM, &files), 422, "/file", words);
    }
    // These returns are lognormal, though by chance the AIC prefers two regimes.
    let answer = fit(&service, &[prices(&plain, false)]);
    assert!(warns(&answer, "regimes_not_supported") && number(&answer, "/aic") < number(&answer, "/lognormal/aic"));
}
