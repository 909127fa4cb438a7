//! Partial hedges of projected claims.

use lifehedge::hedge::sampled::{self, Claims};
use lifehedge::hedge::{Criterion, Target};
use lifehedge::notice::Warnings;
use lifehedge::numerics::lanes::{LANES, Lanes};
use lifehedge::numerics::sample;
use lifehedge::requests::wire::contract::{Beside, Contract, Covers};
use lifehedge::requests::wire::market::Market;
use lifehedge::valuation::projected::hedging::ProjectedClaim;
use lifehedge::valuation::projected::setup;
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::random_policies::Dice;
use crate::running::*;

const FIGURES: [&str; 11] = [
    "/perfect_hedge_price",
    "/capital",
    "/success_probability",
    "/expected_shortfall",
    "/shortfall_risk",
    "/max_shortfall_risk",
    "/cte",
    "/holdings/assets/0/value",
    "/holdings/assets/1/value",
    "/holdings/bonds",
    "/holdings/cash",
];

fn plain(market: &Value, covers: &str, criterion: &Value) -> Value {
    with(&hedge_in(market.clone(), criterion.clone()), json!({"/contract/best_of": ["asset_1"], "/covers": covers}))
}

/// A ratchet that never falls due leaves the claim as it is, but only the sampled solver takes it.
fn sampled(request: &Value) -> Value {
    with(request, json!({"/contract/guarantee/ratchet": {"every": 100}}))
}

/// Returns the closed form's answer.
fn assert_solvers_agree(service: &Service, request: &Value) -> Value {
    let (closed, found) = (service.hedge(request), service.hedge(&sampled(request)));
    assert!(closed.get("sampling").is_none() && !warns(&found, "tolerance_not_reached"), "{request}: {found}");
    FIGURES
        .iter()
        .for_each(|pointer| assert_covers(&found, pointer, closed.pointer(pointer).and_then(Value::as_f64), request));
    closed
}

#[test]
fn the_sampled_solver_agrees_with_the_closed_forms_for_every_criterion_and_target() {
    let service = Service::start();
    for covers in ["payoff", "top_up", "upside"] {
        for (criterion, risk) in [
            (quantile(), "success_probability"),
            (efficient(0.5), "shortfall_risk"),
            (efficient(1.0), "success_probability"),
            (efficient(1.05), "capital"),
            (efficient(2.0), "shortfall_risk"),
            (cte(0.9), "cte"),
        ] {
            let request = plain(&one_fund(), covers, &criterion);
            let closed = assert_solvers_agree(&service, &request);
            assert_solvers_agree(&service, &with(&request, json!({"/target": {risk: closed[risk]}})));
        }
    }
}

#[test]
fn the_sampled_solver_agrees_with_the_closed_forms_in_every_market() {
    let service = Service::start();
    for (index, market) in every_market().iter().enumerate().skip(1) {
        assert_solvers_agree(
            &service,
            &plain(market, "top_up", &[quantile(), efficient(2.0), efficient(1.0)][index % 3]),
        );
    }
    let by_jumps = plain(&jumps(), "payoff", &json!({"type": "quantile", "per_jump_count": true}));
    assert_solvers_agree(&service, &with(&by_jumps, json!({"/target": {"success_probability": 0.9}})));
}

#[test]
fn the_sampled_solver_breaks_ties_and_meets_the_ends_as_the_closed_forms_do() {
    let service = Service::start();
    let asset =
        |drift: f64| with(&one_fund(), json!({"/rate": 0.04, "/assets/0/drift": drift, "/assets/0/volatility": 0.2}));
    for (drift, covers, criterion, ratio) in
        [(0.08, "payoff", quantile(), 0.4), (0.04, "payoff", quantile(), 0.2), (0.04, "top_up", efficient(1.0), 0.6)]
    {
        assert_solvers_agree(
            &service,
            &with(&plain(&asset(drift), covers, &criterion), json!({"/target/capital_ratio": ratio})),
        );
    }
    for criterion in [quantile(), efficient(2.0), cte(0.9)] {
        for ratio in [0.0, 1.0] {
            assert_solvers_agree(
                &service,
                &with(&plain(&one_fund(), "top_up", &criterion), json!({"/target/capital_ratio": ratio})),
            );
        }
    }
}

#[test]
fn the_errors_of_a_hedge_cover_the_closed_form() {
    let (service, mut dice, mut misses) = (Service::start(), Dice::new(1), [0; 4]);
    for seed in 0..150 {
        let target = json!({"success_probability": dice.one_of(&[0.9, 0.97, 0.995, 0.9995])});
        let request =
            with(&plain(&one_fund(), dice.one_of(&["payoff", "top_up"]), &quantile()), json!({"/target": target}));
        let (closed, found) = (
            service.hedge(&request),
            service.hedge(&with(&sampled(&request), json!({"/seed": seed, "/tolerance": 3e-4}))),
        );
        for (pointer, misses) in ["/perfect_hedge_price", "/capital", "/expected_shortfall", "/holdings/assets/0/value"]
            .iter()
            .zip(&mut misses)
        {
            *misses += i32::from(
                (number(&found, pointer) - number(&closed, pointer)).abs()
                    > number(&found["sampling"]["errors"], pointer),
            );
        }
    }
    println!("of 150 intervals for each figure, these missed: {misses:?}");
    assert!(misses.iter().sum::<i32>() <= 13, "{misses:?}");
}

/// The rule is found on the service's scenarios, and then tried on plain random paths of this test's own.
#[test]
fn a_threshold_meets_its_target_out_of_sample() {
    let warnings = &mut Warnings::default();
    let market = serde_json::from_value::<Market>(one_fund()).unwrap().resolve(warnings).unwrap();
    let contract: Contract =
        serde_json::from_value(json!({"term": 6, "investment": 100, "guarantee": {"rate": 0, "ratchet": {}}})).unwrap();
    let policy =
        contract.policy(&market, Beside { covers: Some(Covers::TopUp), ..Beside::default() }, warnings).unwrap();
    let (clients, mut dice, price_of_risk) =
        ([setup::insured(&policy, None, warnings).unwrap()], Dice::new(2), 0.04 / 0.18);
    let mut block = || {
        let (mut fund, mut high, mut motion) = ([100.0; LANES], [100.0f64; LANES], [0.0; LANES]);
        for lane in (0..LANES).cycle().take(6 * LANES) {
            let step = dice.normal();
            (fund[lane], motion[lane]) =
                (fund[lane] * (0.07 - 0.5 * 0.18 * 0.18 + 0.18 * step).exp(), motion[lane] + step);
            high[lane] = high[lane].max(fund[lane]);
        }
        let ln_density = Lanes::each(|lane| -price_of_risk * motion[lane] - 3.0 * price_of_risk * price_of_risk);
        let (amount, price) = (Lanes::each(|lane| high[lane] - fund[lane]), Lanes::each(|lane| fund[lane] / 100.0));
        Claims { amount, discount: Lanes::all((-0.18f64).exp()), ln_density, price, jumps: Lanes::ZERO }
    };
    let blocks: Vec<Claims> = (0..12_000).map(|_| block()).collect();
    for (criterion, target) in [
        (Criterion::Quantile { per_jump_count: false }, Target::SuccessProbability(0.95)),
        (Criterion::Efficient { power: 2.0 }, Target::ShortfallRisk(30.0)),
        (Criterion::Cte { level: 0.9 }, Target::CapitalRatio(0.5)),
    ] {
        let claim = ProjectedClaim::new(&policy, (&clients, 0), criterion, warnings).unwrap();
        let solved = claim.solve(&claim.prices(warnings).unwrap(), &[target], warnings).unwrap().results;
        let ([hedge, errors], rule) = (&sampled::assessments(&solved)[0], &solved.whole()[0].rule);
        let outcomes = blocks.iter().flat_map(|claims| {
            let paid = rule.payoff(claims);
            (0..LANES).map(move |lane| {
                (claims.amount[lane] - paid[lane], (claims.ln_density[lane] - 0.18).exp() * paid[lane])
            })
        });
        let outcomes: Vec<(f64, f64)> = outcomes.collect();
        let assert_mean = |figure: &dyn Fn(&(f64, f64)) -> f64, wanted: f64, error: f64| {
            let mean = sample::mean(outcomes.iter().map(figure));
            assert_within(mean.value, wanted, 3.0 * mean.standard_error + error);
        };
        assert_mean(&|outcome| outcome.1, hedge.capital, errors.capital);
        match (target, hedge.tail.zip(errors.tail)) {
            (Target::SuccessProbability(wanted), _) => {
                assert_mean(&|outcome| f64::from(outcome.0 == 0.0), wanted, 1e-3)
            }
            (Target::ShortfallRisk(wanted), _) => assert_mean(&|outcome| outcome.0.powi(2), wanted, 0.01 * wanted),
            (_, tails) => {
                let (tail, error) = tails.unwrap();
                assert_mean(
                    &|outcome| tail.value_at_risk + (outcome.0 - tail.value_at_risk).max(0.0) / 0.1,
                    tail.cte,
                    error.cte,
                );
            }
        }
    }
}

#[test]
fn the_guarantees_cost_what_a_valuation_says_and_spend_its_income() {
    let (service, request) = (Service::start(), example("hedges/11-lifetime-withdrawals-on-their-own-fees"));
    let request = with(
        &request,
        json!({"/lapses": {"rates": 0.02}, "/expenses": {"per_policy": 20}, "/target/income_share": 0.8}),
    );
    let hedge = service.hedge(&request);
    let value = service.post("/v1/valuations", &without(&request, &["covers", "criterion", "target"]));
    assert_within(number(&hedge, "/perfect_hedge_price"), number(&value, "/guarantee_cost/total"), 20.0);
    assert_within(
        number(&hedge, "/capital"),
        0.8 * (number(&value, "/income/total") - number(&value, "/expenses")),
        20.0,
    );
    assert!(!warns(&hedge, "tolerance_not_reached"));

    let frontier = service.post(
        "/v1/frontiers",
        &with(
            &without(&request, &["target"]),
            json!({"/targets": [{"capital": 0}, request["target"], {"capital_ratio": 1}]}),
        ),
    );
    let success = |point: usize| number(&frontier, &format!("/points/{point}/success_probability"));
    assert_within(success(1), number(&hedge, "/success_probability"), 2e-3);
    assert!(
        success(0) < success(1)
            && success(2) == 1.0
            && number(&frontier, "/sampling/errors/points/1/expected_shortfall") > 0.0
    );
}

#[test]
fn each_issue_age_is_the_hedge_of_a_client_of_that_age() {
    let (service, request) = (Service::start(), example("issue-ages/01-lifetime-withdrawals-have-a-youngest-age"));
    let answer = service.post("/v1/issue-ages", &request);
    let youngest = answer["funded"][0]["from"].as_u64().unwrap();
    assert_eq!(answer["funded"], json!([{"from": youngest, "to": 68}]));
    for (age, is_funded) in [(youngest - 1, false), (youngest, true)] {
        let of_age = &answer["ages"][age as usize - 58];
        let changes = json!({"/life": {"age": age, "mortality": request["mortality"]}, "/covers": "guarantees"});
        let single = with(&without(&request, &["mortality", "min_age", "max_age"]), changes);
        assert_close(number(of_age, "/capital"), number(&service.hedge(&single), "/capital"), 0.02);
        assert_eq!(
            (of_age["funded"] == true, number(of_age, "/capital") <= number(of_age, "/budget")),
            (is_funded, is_funded)
        );
    }
}

#[test]
fn a_hedge_without_meaning_is_refused_with_what_to_use_instead() {
    let service = Service::start();
    let (maturity, guarantees) =
        (example("hedges/12-top-up-of-a-ratchet"), example("hedges/11-lifetime-withdrawals-on-their-own-fees"));
    let given = example("valuations/08-one-path-to-follow-by-hand")["market"].take();
    for (request, changes, pointer, words) in [
        (&thesis_hedge(), json!({"/contract/benefit": "death"}), "/contract/benefit", "\"guarantees\""),
        (&thesis_hedge(), json!({"/target": {"income_share": 1}}), "/target/income_share", "\"guarantees\""),
        (&maturity, json!({"/contract/withdrawals": {"rate": 0.05}}), "/contract/withdrawals", "\"guarantees\""),
        (&maturity, json!({"/lapses": {"rates": 0.05}}), "/lapses", "\"guarantees\""),
        (&maturity, json!({"/life": client()}), "/life", "as the target"),
        (&maturity, json!({"/at": {"elapsed": 1, "spots": [90]}}), "/at", "as it then stands"),
        (&maturity, json!({"/market": given}), "/market/type", "tail of a valuation"),
        (&maturity, json!({"/covers": "guarantees"}), "/life", "is required"),
        (&guarantees, json!({"/target": {"life": client()}}), "/target/life", "income_share"),
        (&guarantees, json!({"/pool": {"lives": 100, "mortality_risk": 0.01}}), "/pool", "no meaning"),
        (&guarantees, json!({"/expenses": {"per_policy": 900}}), "/target/income_share", "nothing to share"),
    ] {
        service.refuses("/v1/hedges", &with(request, changes), pointer, words);
    }
    let simulation = with(&maturity, json!({"/paths": 100, "/rebalances_per_year": 1}));
    service.refuses("/v1/simulations", &simulation, "/contract/guarantee/ratchet", "as it then stands");
}
