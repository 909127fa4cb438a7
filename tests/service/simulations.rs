//! Frontiers, hedge simulations and charts.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

fn simulation(hedge: &Value, paths: u32, rebalances_per_year: u32) -> Value {
    with(hedge, json!({"/paths": paths, "/rebalances_per_year": rebalances_per_year}))
}

#[test]
fn with_more_frequent_trading_the_shortfall_converges_to_the_theoretical_one_in_every_market() {
    let service = Service::start();
    for market in every_market().into_iter().chain([funds(4)]) {
        // Where the rate jumps too, the holdings for two funds take a hundred times as long as those for one.
        let funds = market["rate"]["jump"].is_number().then_some(["asset_1"]);
        let hedge = with(&hedge_in(market, efficient(2.0)), json!({"/contract/term": 1, "/contract/best_of": funds}));
        let [rare, frequent] =
            [4, 64].map(|frequency| service.post("/v1/simulations", &simulation(&hedge, 200, frequency)));
        // The error of a smooth hedge falls with the root of the frequency, so by about 4 here.
        assert!(
            number(&frequent, "/tracking_error/value") < 0.4 * number(&rare, "/tracking_error/value"),
            "{hedge}: {rare} {frequent}"
        );
        let margin = 3.5 * number(&frequent, "/shortfall/mean/standard_error");
        assert_within(
            number(&frequent, "/shortfall/mean/value"),
            number(&frequent, "/theoretical/expected_shortfall"),
            margin,
        );
        assert_within(
            number(&frequent, "/shortfall/mean/value"),
            number(&frequent, "/continuous_shortfall/mean/value"),
            0.3 * number(&frequent, "/tracking_error/value"),
        );
    }
}

#[test]
fn the_intended_payoff_has_the_theoretical_risk_for_every_criterion() {
    let service = Service::start();
    let tied = with(&one_fund(), json!({"/assets/0/drift": 0.03}));
    for market in every_market().into_iter().chain([tied]) {
        for (criterion, covers) in
            [(quantile(), "payoff"), (efficient(1.0), "upside"), (efficient(1.5), "top_up"), (cte(0.6), "payoff")]
        {
            let hedge = with(
                &hedge_in(market.clone(), criterion),
                json!({"/covers": covers, "/contract/best_of": ["asset_1"]}),
            );
            let answer = service.post(
                "/v1/simulations",
                &with(&simulation(&hedge, 1000, 1), json!({"/rebalances_per_year": 0.2, "/shortfall_tolerance": 0})),
            );
            for (simulated, theoretical) in
                [("mean", "expected_shortfall"), ("success_share", "success_probability"), ("cte", "cte")]
            {
                let Some(wanted) = answer["theoretical"][theoretical].as_f64() else { continue };
                let estimate = &answer["continuous_shortfall"][simulated];
                assert_within(number(estimate, "/value"), wanted, 4.0 * number(estimate, "/standard_error") + 1e-9);
            }
        }
    }
}

#[test]
fn costs_come_out_of_the_portfolio_and_deaths_release_capital() {
    let service = Service::start();
    let fund_alone =
        with(&hedge_in(one_fund(), quantile()), json!({"/contract/guarantee": null, "/target/capital_ratio": 1}));
    let bought_once =
        service.post("/v1/simulations", &with(&simulation(&fund_alone, 100, 12), json!({"/transaction_cost": 0.01})));
    for pointer in ["/costs/value", "/shortfall/mean/value"] {
        assert_close(number(&bought_once, pointer), f64::exp(0.15), 1e-10);
    }
    // A hedge of nothing leaves the survivors' claims, which the mean survival probability scales.
    let unhedged = simulation(&with(&fund_alone, json!({"/target/capital_ratio": 0})), 500, 2);
    let pooled = service.post(
        "/v1/simulations",
        &with(
            &unhedged,
            json!({"/lives": 1000, "/life": {"age": 80, "mortality": {"type": "gompertz", "b": 0.1, "c": 1}}}),
        ),
    );
    assert_within(
        number(&pooled, "/shortfall/mean/value"),
        100.0 * f64::exp(0.35 - 0.5),
        4.0 * number(&pooled, "/shortfall/mean/standard_error"),
    );
    let in_full = service
        .post("/v1/simulations", &with(&simulation(&fund_alone, 100, 12), json!({"/lives": 50, "/life": client()})));
    assert!(number(&in_full, "/tracking_error/value") < 1e-9 && number(&in_full, "/shortfall/mean/value") < 1e-9);
    service.refuses("/v1/simulations", &simulation(&fund_alone, 1_000_000, 365), "/paths", "allows at most");
}

#[test]
fn a_simulation_depends_on_its_seed_and_not_on_the_threads() {
    let request = simulation(&hedge_in(jumps(), quantile()), 600, 1);
    let run = |threads: &str, seed: u32| {
        Service::with(binary().args(["--threads", threads]))
            .send("/v1/simulations", &with(&request, json!({"/seed": seed})))
            .text()
            .unwrap()
    };
    assert!(run("1", 5) == run("3", 5) && run("1", 5) != run("1", 6));
}

#[test]
fn a_frontier_is_the_hedges_and_critical_ages_of_its_points_and_gives_thesis_table_7() {
    let (service, request) = (Service::start(), example("frontiers/02-three-terms-and-three-bases"));
    let answer = service.post("/v1/frontiers", &request);
    let printed = [0.987, 0.987, 0.99, 0.955, 0.955, 0.971, 0.838, 0.837, 0.917];
    printed.into_iter().enumerate().for_each(|(index, printed)| {
        assert_within(number(&answer["clients"][index], "/success_probability"), printed, 6e-4)
    });
    let point = answer["points"]
        .as_array()
        .unwrap()
        .iter()
        .find(|point| {
            point["term"] == 10.0 && point["basis"] == "sweden-1999-lee-carter" && point["success_probability"] == 0.99
        })
        .unwrap();
    let single = service.post("/v1/critical-ages", &example("critical-ages/01-one-percent-risk-over-ten-years"));
    assert_eq!((&point["capital"], &point["critical_age"]), (&single["capital"], &single["critical_age"]));
    for (criterion, risk) in [
        (efficient(2.0), "shortfall_risk"),
        (cte(0.8), "cte"),
        (json!({"type": "quantile", "per_jump_count": true}), "expected_shortfall"),
    ] {
        let frontier = service.post(
            "/v1/frontiers",
            &json!({"market": jumps(), "contract": {"term": 5}, "criterion": criterion, "points": 6}),
        );
        let risks: Vec<f64> =
            frontier["points"].as_array().unwrap().iter().map(|point| point[risk].as_f64().unwrap()).collect();
        assert!(risks.is_sorted_by(|a, b| a > b) && risks[5] == 0.0, "{risks:?}");
    }
}

#[test]
fn each_chart_is_sound_svg_with_named_axes_and_a_users_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("<script>&\u{1}.csv"),
        crate::uploads::sample("../../examples/files/invented-table.csv"),
    )
    .unwrap();
    let service = Service::with(binary().arg("--bases").arg(folder.path()));
    let own_basis =
        with(&example("frontiers/01-capital-risk-and-critical-age"), json!({"/mortality": "<script>&\u{1}"}));
    for (route, request, words) in [
        ("frontiers", own_basis, "<script>&"),
        (
            "simulations",
            with(&example("simulations/01-weekly-trading-with-costs"), json!({"/paths": 10})),
            "Shortfall (money)",
        ),
        ("reserves", example("reserves/01-pension-with-random-mortality"), "Years from today"),
        ("mortality/survival", example("mortality/survival/02-own-table"), "Force of mortality (a year)"),
        (
            "mortality/survival",
            json!({"life": {"age": 130, "mortality": {"type": "gompertz", "b": 0, "c": 1}}, "terms": []}),
            "Age (years)",
        ),
        ("mortality/fits", example("mortality/fits/01-lee-carter-on-invented-deaths"), "Observed in 2019"),
        ("mortality/forecasts", example("mortality/forecasts/01-twenty-years-ahead"), "95% band"),
    ] {
        let ask = |accept: &str| {
            service.request("POST", &format!("/v1/{route}")).header("accept", accept).json(&request).send().unwrap()
        };
        let svg = ask("image/svg+xml, */*").text().unwrap();
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(
            document.descendants().any(|node| node.text().map(str::trim) == Some(words))
                && !svg.contains("<script")
                && !svg.contains("NaN"),
            "{route}"
        );
        assert_eq!(ask("application/json, image/svg+xml;q=0.5").headers()["content-type"], "application/json");
        let mut both = service.post(&format!("/v1/{route}?chart=true"), &request);
        assert_eq!(both.as_object_mut().unwrap().remove("chart"), Some(svg.into()), "{route}");
        assert_eq!(both, service.post(&format!("/v1/{route}?chart=false&cache=1"), &request), "{route}");
    }
}

#[test]
fn a_narrow_chart_stacks_its_panels_and_a_bad_switch_is_refused() {
    let (service, request) = (Service::start(), example("frontiers/01-capital-risk-and-critical-age"));
    let is_tall = |query: &str| {
        let answer = service.post(&format!("/v1/frontiers?{query}"), &request);
        let document = roxmltree::Document::parse(answer["chart"].as_str().unwrap()).unwrap();
        let size = |name: &str| document.root_element().attribute(name).unwrap().parse::<u32>().unwrap();
        size("height") > size("width")
    };
    assert!(is_tall("narrow=true&chart=true") && !is_tall("chart=true"));
    for query in ["chart=yes", "chart", "chart=true&chart=false"] {
        service.refuses(&format!("/v1/frontiers?{query}"), &request, "", "chart must be given once, as true or false");
    }
}

#[test]
fn a_books_chart_comes_with_its_totals_and_changes_no_figure() {
    let (service, request) =
        (Service::start(), example("portfolio-valuations/01-three-policies-with-a-tail-and-a-hedge"));
    let lines = |query: &str| -> Vec<Value> {
        let text = service.send(&format!("/v1/portfolio-valuations?{query}"), &request).text().unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let mut both = lines("chart=true&narrow=true");
    let chart = both[3]["totals"].as_object_mut().unwrap().remove("chart").unwrap();
    let document = roxmltree::Document::parse(chart.as_str().unwrap()).unwrap();
    assert_eq!(document.root_element().attribute("width"), Some("380"));
    assert_eq!(both, lines("narrow=true"));
    service.refuses("/v1/portfolio-valuations?chart=yes", &request, "", "true or false");
}
