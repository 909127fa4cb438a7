//! Figures in corners where a plausible method goes wrong, and the warnings on figures that could mislead.

use lifehedge::numerics::{normal, quadrature};
use serde_json::{Value, json};

use crate::coverage::{Family, market_of};
use crate::fixtures::*;
use crate::portfolios::lines;
use crate::running::*;

/// A fund at 100 with a volatility of 20% for each drift, guaranteed 100.
fn hedge_of(drifts: [f64; 4], correlation: f64, term: f64, criterion: Value, ratio: f64) -> Value {
    let mut market = market_of(&[Family { count: 4, spot: 100.0, volatility: 0.2, correlation }]);
    (0..4).for_each(|asset| market["assets"][asset]["drift"] = json!(drifts[asset]));
    json!({"market": market, "contract": {"term": term, "guarantee": {"amount": 100}}, "criterion": criterion,
           "target": {"capital_ratio": ratio}})
}

#[test]
fn eight_funds_far_below_their_guarantee_are_priced_within_their_error() {
    let market = market_of(&[Family { count: 8, spot: 100.0, volatility: 0.1, correlation: 0.98 }]);
    let request = json!({"market": market, "contract": {"term": 1, "guarantee": {"amount": 143}}, "life": client()});
    let answer = Service::start().post("/v1/premiums", &request);
    assert_close(number(&answer, "/perfect_hedge_price"), 138.776_925, number(&answer, "/sampling/error"));
}

#[test]
fn a_sampled_hedge_keeps_its_value_a_moment_after_the_start() {
    let service = Service::start();
    for criterion in [quantile(), efficient(2.0), cte(0.8)] {
        for ratio in [0.3, 0.99] {
            let request = hedge_of([0.07, 0.06, 0.08, 0.065], 0.5, 10.0, criterion.clone(), ratio);
            let hedge =
                service.hedge(&with(&request, json!({"/at": {"elapsed": 1e-6, "spots": [100, 100, 100, 100]}})));
            let tolerance = 1e-4 * number(&hedge, "/perfect_hedge_price");
            assert_within(number(&hedge, "/holdings/value"), number(&hedge, "/capital"), tolerance);
        }
    }
}

#[test]
fn a_sampled_cte_hedge_takes_any_capital() {
    let service = Service::start();
    let tail = |request: &Value| number(&service.hedge(request), "/cte");
    assert_close(tail(&hedge_of([0.06; 4], 0.8, 5.0, cte(0.95), 0.01)), 294.082_848_3, 2e-4);
    // With a fourth fund that is worth next to nothing, three funds give the exact answer.
    for (correlation, level, ratio) in [(0.9, 0.7, 0.01), (0.98, 0.95, 1e-6), (0.3, 0.99, 1e-3)] {
        let request = hedge_of([0.06; 4], correlation, 5.0, cte(level), ratio);
        let sampled = with(&request, json!({"/market/assets/3/spot": 1e-3}));
        let exact = with(&sampled, json!({"/contract/best_of": ["asset_1", "asset_2", "asset_3"]}));
        assert_close(tail(&sampled), tail(&exact), 2e-4);
    }
}

#[test]
fn every_payment_date_keeps_the_excess_returns_of_the_term() {
    let service = Service::start();
    let rate = json!({"type": "curve", "times": [1, 10, 30], "zero_rates": [0.015, 0.03, 0.035]});
    let life = json!({"age": 65, "mortality": "standard-ultimate"});
    let premium = |request: Value| number(&service.post("/v1/premiums", &request), "/premium");
    let market = json!({"type": "jump_diffusion", "rate": rate, "intensity": 0.1, "assets": [
        {"spot": 100, "volatility": 0.2, "drift": 0.08, "jump": -0.2},
        {"spot": 100, "volatility": 0.08, "drift": 0.045, "jump": -0.02}]});
    let contract = json!({"term": 20, "benefit": "endowment", "guarantee": {"amount": 100}});
    assert_close(premium(json!({"market": market, "contract": contract, "life": life})), 122.886_626_2, 1e-8);
    let market = json!({"type": "one_factor", "rate": rate, "assets": [
        {"spot": 100, "volatility": 0.2, "drift": 0.08}, {"spot": 100, "volatility": 0.05, "drift": 0.045}]});
    let contract = json!({"term": 20, "benefit": "death"});
    let request = json!({"market": market, "contract": contract, "life": life, "covers": "top_up"});
    assert_close(premium(request), 7.341_623_869, 1e-8);
}

/// With no interest, the unhedgeable variance is that of the number of survivors. Two lives both survive as one
/// does under twice the force, so two survival probabilities give it.
#[test]
fn the_variance_under_a_volatile_cir_mortality_is_that_of_the_survivors() {
    let (service, lives) = (Service::start(), 1e4);
    for (volatility, mean_reversion, term) in [(0.1, 0.008, 40), (0.05, 0.008, 50), (0.3, 0.01, 50), (0.5, 0.2, 45)] {
        let life = |multiple: f64| {
            let base = json!({"type": "makeham", "a": multiple * 1.34e-4, "b": multiple * 3.53e-5, "c": 1.102});
            json!({"age": 65, "mortality": {"type": "cir", "base": base, "mean_reversion": mean_reversion, "level": 1,
                                            "level_decay": 0, "volatility": volatility}})
        };
        let [one, two] = [1.0, 2.0].map(|multiple| {
            let request = json!({"life": life(multiple), "terms": [term]});
            number(&service.post("/v1/mortality/survival", &request), "/survival_probabilities/0")
        });
        let request = json!({"rate": 0, "life": life(1.0), "lives": lives as u64, "term": term, "amount": 1,
                             "principle": {"type": "variance", "loading": 0.001}});
        let answer = service.post("/v1/indifference-prices", &request);
        let wanted = lives * (one - two) + lives * lives * (two - one * one);
        assert_close(number(&answer, "/unhedgeable_variance"), wanted, 1e-5);
        assert!(!warns(&answer, "variance_approximate"), "{answer}");
    }
}

#[test]
fn a_random_mortality_may_lie_anywhere_among_improvements_that_cancel() {
    let service = Service::start();
    let improved = |base: Value, rate: f64| json!({"type": "improved", "rate": rate, "base": base});
    let scaled = |base: Value| json!({"type": "scaled", "multiplier": 1, "base": base});
    let expectancy = |mortality: Value| {
        let request = json!({"life": {"age": 90, "mortality": mortality}, "terms": [3]});
        number(&service.post("/v1/mortality/survival", &request), "/life_expectancy")
    };
    for random in [
        json!({"type": "cir", "base": "illustrative", "mean_reversion": 0.2, "level": 1, "level_decay": 0, "volatility": 0.1}),
        json!({"type": "brownian_gompertz", "base": "illustrative", "mean_reversion": 0.5, "volatility": 0.2}),
    ] {
        let wanted = expectancy(random.clone());
        let layered = |base: Value| improved(scaled(improved(base, 0.01)), -0.01);
        let inside = with(&random, json!({"/base": layered(json!("illustrative"))}));
        let cancelled = |base: Value| improved(improved(base, 0.01), -0.01);
        for nested in [inside, scaled(cancelled(random.clone())), cancelled(scaled(random.clone()))] {
            assert_close(expectancy(nested), wanted, 1e-8);
        }
        // Above a scaling only the mean curve is left, so an improvement there multiplies that curve's force. It does
        // not undo one below, which multiplies the force on each path.
        let curve = |mortality: Value, terms: Vec<f64>| {
            service
                .post("/v1/mortality/survival", &json!({"life": {"age": 90, "mortality": mortality}, "terms": terms}))
        };
        let nodes = quadrature::unit_rule(8);
        let terms = nodes.iter().map(|(time, _)| *time).chain([1.0]).collect();
        let below = curve(scaled(improved(random.clone(), 0.01)), terms);
        let cumulative = |node: usize| -number(&below, &format!("/survival_probabilities/{node}")).ln();
        let share = |(node, (time, weight)): (usize, &(f64, f64))| weight * (0.01 * time).exp() * cumulative(node);
        let hazard = 0.01f64.exp() * cumulative(nodes.len()) - 0.01 * nodes.iter().enumerate().map(share).sum::<f64>();
        assert_close(number(&curve(layered(random), vec![1.0]), "/survival_probabilities/0"), (-hazard).exp(), 1e-8);
    }
}

#[test]
fn a_guarantee_of_zero_in_a_book_is_none() {
    let service = Service::start();
    let line = |best_of: &str, assumptions: Value| {
        let policy = json!({"id": 1, "age": 65, "term": 4, "investment": 100, "guarantee": 0, "best_of": best_of});
        let assumptions = with(&json!({"market": funds(2), "mortality": "illustrative"}), assumptions);
        lines(service.send("/v1/portfolios", &json!({"assumptions": assumptions, "policies": [policy]}))).swap_remove(0)
    };
    // Margrabe's price of exchanging one fund for the other.
    let deviation = 2.0 * f64::sqrt(0.25 * 0.25 + 0.12 * 0.12 - 2.0 * 0.6 * 0.25 * 0.12);
    for covers in ["top_up", "upside"] {
        let price = number(&line("asset_1|asset_2", json!({"/covers": covers})), "/perfect_hedge_price");
        assert_close(price, 100.0 * normal::interval(-0.5 * deviation, 0.5 * deviation), 1e-12);
    }
    for (criterion, risk) in
        [(quantile(), "/expected_shortfall"), (efficient(2.0), "/shortfall_risk"), (cte(0.9), "/cte")]
    {
        let hedged = line("asset_1", json!({"/covers": "top_up", "/hedge": {"criterion": criterion}}));
        let figures = ["/premium", "/capital", risk, "/success_probability"].map(|pointer| number(&hedged, pointer));
        assert_eq!(figures, [0.0, 0.0, 0.0, 1.0]);
    }
}

#[test]
fn a_top_up_with_a_fee_and_a_pool_on_a_fair_premium_warn() {
    let (service, plain) = (Service::start(), hedge_in(one_fund(), quantile()));
    let has = |changes: Value, code: &str| warns(&service.hedge(&with(&plain, changes)), code);
    assert!(has(json!({"/covers": "top_up", "/contract/fee": 0.01}), "fee_income_left_out"));
    assert!(!has(json!({"/covers": "top_up"}), "fee_income_left_out"));
    assert!(!has(json!({"/contract/fee": 0.01}), "fee_income_left_out"));
    let pool = json!({"lives": 100, "mortality_risk": 0.01, "life": client()});
    assert!(has(json!({"/pool": pool, "/target": {"life": client()}}), "survival_applied_twice"));
    assert!(!has(json!({"/pool": pool}), "survival_applied_twice"));
}

#[test]
fn a_simulation_that_misses_a_rare_loss_warns() {
    let service = Service::start();
    let simulated = |target: Value| {
        let changes = json!({"/target": target, "/paths": 500, "/rebalances_per_year": 2});
        service.post("/v1/simulations", &with(&hedge_in(one_fund(), quantile()), changes))
    };
    let rare = simulated(json!({"success_probability": 0.99999}));
    assert_eq!(number(&rare, "/continuous_shortfall/mean/standard_error"), 0.0);
    assert!(warns(&rare, "few_loss_paths"));
    assert!(!warns(&simulated(json!({"success_probability": 0.9})), "few_loss_paths"));
    assert!(!warns(&simulated(json!({"capital_ratio": 1})), "few_loss_paths"));
}
