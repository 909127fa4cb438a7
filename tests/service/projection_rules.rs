//! The order of events, checked exactly on given scenarios.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::random_policies::Dice;
use crate::running::*;
use crate::scalar_projection;

const ROUTE: &str = "/v1/valuations";
const PARTS: [&str; 12] = [
    "/benefits/maturity",
    "/benefits/death",
    "/benefits/withdrawals",
    "/benefits/surrenders",
    "/guarantee_cost/maturity",
    "/guarantee_cost/death",
    "/guarantee_cost/withdrawals",
    "/income/fees",
    "/income/surrender_charges",
    "/income/forfeits",
    "/premiums",
    "/expenses",
];

fn on_paths(dice: &mut Dice, count: usize) -> Value {
    with(&dice.policy(12), json!({"/market": dice.scenarios(count)}))
}

#[test]
fn random_policies_agree_with_a_scalar_projection() {
    let (service, mut dice, mut seen) = (Service::start(), Dice::new(1), [0; 12]);
    for round in 0..400 {
        // Some fill more than one block of lanes.
        let count = if round % 40 == 0 { 37 } else { 3 };
        let request = on_paths(&mut dice, count);
        let answer = service.post(ROUTE, &request);
        let paths: Vec<_> = (0..count).map(|scenario| scalar_projection::project(&request, scenario)).collect();
        for (part, seen) in PARTS.into_iter().zip(&mut seen) {
            let wanted = paths.iter().map(|values| values.get(part).unwrap_or(&0.0)).sum::<f64>() / count as f64;
            assert!(
                (number(&answer, part) - wanted).abs() < 1e-8,
                "{part} is not {wanted}: {answer} for {}",
                request["contract"]
            );
            *seen += i32::from(wanted > 0.0);
        }
        let years = answer["cash_flows"].as_array().unwrap().iter();
        assert_within(years.map(|year| number(year, "/present_value")).sum(), number(&answer, "/net_liability"), 1e-8);
    }
    assert!(seen.iter().all(|&policies| policies >= 25), "{seen:?}");
}

#[test]
fn the_path_in_the_manual_gives_the_figures_worked_by_hand() {
    let answer = Service::start().post(ROUTE, &example("valuations/08-one-path-to-follow-by-hand"));
    let last_fund = 880.6 * 80.0 / 90.0 - 11.9;
    for (pointer, wanted) in [
        ("/cash_flows/0/fund", 1190.0),
        ("/cash_flows/1/fund", 880.6),
        ("/cash_flows/1/guarantee", 1190.0),
        ("/cash_flows/1/in_force", 0.81),
        ("/guarantee_cost/death", 0.09 * (1190.0 - 880.6) + 0.081 * (1190.0 - last_fund)),
        ("/guarantee_cost/maturity", 0.729 * (1190.0 - last_fund)),
        ("/income/fees", 10.0 + 0.9 * 11.9 + 0.81 * 11.9),
        ("/discounted_prices/0/by_year/2", 0.8),
    ] {
        assert_close(number(&answer, pointer), wanted, 1e-12);
    }
    assert!(answer.get("sampling").is_none() && warns(&answer, "scenarios_drift"));
}

/// Every path of a binomial tree, on which each discounted price is exactly a martingale.
fn tree() -> Value {
    let asset = |name: &str, swing: f64| {
        let path = |tosses: i32| -> Vec<f64> {
            let step = |price: &mut f64, year: i32| {
                *price *= 0.03f64.exp() * if tosses >> year & 1 == 1 { 1.0 + swing } else { 1.0 - swing };
                Some(*price)
            };
            (0..8).scan(100.0, step).collect()
        };
        json!({"name": name, "spot": 100, "paths": (0..256).map(path).collect::<Vec<_>>()})
    };
    json!({"type": "scenarios", "rate": 0.03, "steps_per_year": 1, "assets": [asset("equity", 0.25), asset("bonds", -0.05)]})
}

#[test]
fn without_arbitrage_the_benefits_less_what_is_paid_in_are_the_net_liability() {
    let (service, mut dice, tree) = (Service::start(), Dice::new(2), tree());
    for _ in 0..100 {
        let request = with(&dice.policy(1), json!({"/market": tree}));
        let (answer, premium) = (service.post(ROUTE, &request), service.post("/v1/premiums", &request));
        let of = |pointer: &str| number(&answer, pointer);
        assert_within(of("/benefits/total") + of("/expenses") - of("/premiums") - 1000.0, of("/net_liability"), 1e-8);
        assert_within(number(&premium, "/premium"), 1000.0 + of("/net_liability"), 1e-8);
        assert!(!warns(&answer, "scenarios_drift"));
    }
}

#[test]
fn values_scale_with_money() {
    fn in_cents(value: &mut Value) {
        for (field, value) in value.as_object_mut().into_iter().flatten() {
            match field.as_str() {
                "investment" | "amount" | "base" | "high" | "balance" | "per_policy" => {
                    *value = json!(100.0 * value.as_f64().unwrap())
                }
                _ => in_cents(value),
            }
        }
    }
    let (service, mut dice) = (Service::start(), Dice::new(3));
    for _ in 0..60 {
        let mut request = on_paths(&mut dice, 3);
        let answer = service.post(ROUTE, &request);
        in_cents(&mut request);
        let scaled = service.post(ROUTE, &request);
        PARTS.iter().for_each(|part| assert_within(number(&scaled, part), 100.0 * number(&answer, part), 1e-6));
    }
}

/// With the same fees and lapses the fund is the same on every path, so the claim can only rise.
#[test]
fn a_ratchet_never_lowers_the_benefits() {
    let (service, mut dice, mut raised) = (Service::start(), Dice::new(4), 0);
    for _ in 0..80 {
        let changes =
            json!({"/contract/guarantee": {"rate": 0.01}, "/contract/resets": null, "/lapses": {"rates": 0.05}});
        let plain = with(&on_paths(&mut dice, 5), changes);
        let benefits = |request: &Value| number(&service.post(ROUTE, request), "/benefits/total");
        let gain = benefits(&with(&plain, json!({"/contract/guarantee/ratchet": {}}))) - benefits(&plain);
        assert!(gain > -1e-9, "{plain}");
        raised += i32::from(gain > 1.0);
    }
    assert!(raised > 30, "{raised}");
}

#[test]
fn the_backward_pass_gives_the_slope_of_every_rule() {
    let (service, mut dice) = (Service::start(), Dice::new(5));
    let nudge = |asset: &str, step: f64| json!({"name": "", "prices": {asset: step}});
    let stresses = [nudge("equity", 1e-7), nudge("equity", -1e-7), nudge("bonds", 1e-7), nudge("bonds", -1e-7)];
    for _ in 0..300 {
        let request = with(&on_paths(&mut dice, 4), json!({"/greeks": true, "/stresses": stresses}));
        let answer = service.post(ROUTE, &request);
        for asset in 0..2 {
            let change = |side: usize| number(&answer, &format!("/stresses/{}/change", 2 * asset + side));
            let (delta, wanted) = (number(&answer, &format!("/greeks/delta/{asset}")), (change(0) - change(1)) / 2e-7);
            assert!((delta - wanted).abs() < 1e-3, "{delta} is not {wanted} for {}", request["contract"]);
        }
        assert!(answer["greeks"].get("vega").is_none() && answer["greeks"].get("rho").is_none());
    }
}

#[test]
fn a_tail_splits_the_path_at_its_edge_and_takes_the_worse_at_a_boundary() {
    let paths: Vec<[f64; 2]> = (1..=10).map(|step| [100.0, 10.0 * f64::from(step)]).collect();
    let request = json!({
        "market": {"type": "scenarios", "rate": 0, "steps_per_year": 1, "assets": [{"spot": 100, "paths": paths}]},
        "contract": {"investment": 100, "benefit": "endowment", "term": 2, "guarantee": {"rate": 0}},
        "life": {"age": 0, "mortality": {"type": "table", "first_age": 0, "q": [0, 0]}},
        "tail": {"levels": [0.7, 0.75, 0]}});
    let answer = Service::start().post(ROUTE, &request);
    for (level, (value_at_risk, cte)) in
        [(70.0, 80.0), (70.0, (90.0 + 80.0 + 35.0) / 2.5), (0.0, 45.0)].into_iter().enumerate()
    {
        assert_within(number(&answer, &format!("/tail/{level}/value_at_risk")), value_at_risk, 1e-10);
        assert_within(number(&answer, &format!("/tail/{level}/deficiency/cte")), cte, 1e-10);
    }
}

#[test]
fn the_fair_fee_is_the_lowest_root_where_a_higher_fee_brings_the_liability_back() {
    let service = Service::start();
    let contract = json!({"investment": 1000, "benefit": "endowment", "term": 8, "mix": {"equity": 1}, "guarantee": {"rate": 0},
        "death_guarantee": {"amount": 0}, "fee": 0.005});
    let request = json!({"market": tree(), "contract": contract, "life": client(), "lapses": {"rates": 0.1}});
    let fee = number(&service.post("/v1/fair-fees", &with(&request, json!({"/of": "guarantee"}))), "/fee");
    let liability = |fee: f64| {
        number(&service.post(ROUTE, &with(&request, json!({"/contract/guarantee/fee": fee}))), "/net_liability")
    };
    assert_within(liability(fee), 0.0, 1e-9);
    assert!((0..10).all(|tenth| liability(fee * f64::from(tenth) / 10.0) > 0.0));

    // Once the fund is empty nobody lapses, so a fee that empties it leaves every client the whole guarantee.
    let dear = with(&request, json!({"/contract/guarantee/base": 1700, "/life/age": 30, "/lapses/rates": 0.25}));
    let liability = |fee: f64| {
        number(&service.post(ROUTE, &with(&dear, json!({"/contract/guarantee/fee": fee}))), "/net_liability")
    };
    let fee = number(&service.post("/v1/fair-fees", &with(&dear, json!({"/of": "guarantee"}))), "/fee");
    assert!(liability(0.5 * fee) > 0.0 && liability(1.5 * fee) < 0.0 && liability(0.99) > 0.0);
}
