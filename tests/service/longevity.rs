//! Random mortality, reserves, indifference prices and natural hedges.

use lifehedge::market::Rate;
use lifehedge::market::rate::{DiscountCurve, RateRisk, ShortRateMotion};
use lifehedge::market::short_rate::ShortRate;
use lifehedge::mortality::random::Noise;
use lifehedge::mortality::{Cohort, Life, Makeham, Mortality};
use lifehedge::numerics::sample;
use lifehedge::numerics::square_root::SquareRoot;
use lifehedge::valuation::longevity::InsuredLives;
use lifehedge::valuation::longevity::{Payment, Payments};
use rand::RngExt;
use rand_distr::{Binomial, StandardNormal};
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

fn cir(mean_reversion: f64, level: f64, level_decay: f64, volatility: f64) -> Value {
    json!({"type": "cir", "base": "denmark-2003-male", "mean_reversion": mean_reversion, "level": level, "level_decay": level_decay, "volatility": volatility})
}

fn brownian(mean_reversion: f64, volatility: f64) -> Value {
    json!({"type": "brownian_gompertz", "base": "denmark-2003-male", "mean_reversion": mean_reversion, "volatility": volatility})
}

fn danish_force(age: f64) -> f64 {
    0.000134 + 3.53e-5 * 1.102f64.powf(age)
}

fn survival(service: &Service, age: f64, mortality: &Value, extra: Value) -> Value {
    service.post(
        "/v1/mortality/survival",
        &with(&json!({"life": {"age": age, "mortality": mortality}, "terms": [20]}), extra),
    )
}

#[test]
fn dahl_and_mollers_table_3_and_lifetimes() {
    let service = Service::start();
    for (mortality, printed) in [
        (cir(0.2, 1.0, 0.008, 0.02), [0.838, 0.867, 0.887, 0.907, 0.937]),
        (cir(1.0, 1.0, 0.008, 0.02), [0.837, 0.850, 0.859, 0.868, 0.881]),
        (cir(0.2, 1.0, 0.008, 0.03), [0.814, 0.856, 0.886, 0.917, 0.962]),
        (cir(1.0, 1.0, 0.008, 0.03), [0.827, 0.846, 0.859, 0.872, 0.892]),
        (cir(0.008, 0.025, 0.0, 0.02), [0.726, 0.801, 0.854, 0.909, 0.990]),
    ] {
        let answer = survival(
            &service,
            90.0,
            &mortality,
            json!({"/quantiles": [0.05, 0.25, 0.5, 0.75, 0.95], "/paths": 20_000}),
        );
        for (quantile, printed) in answer["quantiles"].as_array().unwrap().iter().zip(printed) {
            // The paper rounds to 0.0005, and simulated too.
            assert_within(
                number(quantile, "/improvement_factors/0/value"),
                printed,
                0.001 + 3.0 * number(quantile, "/improvement_factors/0/standard_error"),
            );
        }
    }
    let improving = json!({"type": "improved", "base": "denmark-2003-male", "rate": 0.008});
    // For the last, the paper prints 79.2.
    for (mortality, lifetime) in [
        (json!("denmark-2003-male"), 75.8),
        (improving, 79.0),
        (cir(0.2, 1.0, 0.008, 0.03), 78.6),
        (cir(0.008, 0.025, 0.0, 0.02), 79.0),
    ] {
        assert_within(
            30.0 + number(&survival(&service, 30.0, &mortality, json!({})), "/life_expectancy"),
            lifetime,
            0.05,
        );
    }
}

#[test]
fn kim_and_chois_tables_2_to_4() {
    let service = Service::start();
    for (age, printed) in [
        (35, [0.02183, 0.59598, 0.22639, 1.64127, 1.20548]),
        (45, [0.04967, 0.57318, 0.22452, 1.65799, 1.2125]),
        (60, [0.16204, 0.48195, 0.21656, 1.73868, 1.24215]),
    ] {
        let answer = service
            .post("/v1/natural-hedges", &with(&example("natural-hedges/01-a-given-shock"), json!({"/life/age": age})));
        for (pointer, printed) in
            ["/term_insurance", "/pure_endowment", "/residual_risk", "/perfect_hedge_ratio"].into_iter().zip(printed)
        {
            assert_within(number(&answer, pointer), printed, 5e-6);
        }
        // The paper divides its rounded figures.
        assert_within(number(&answer, "/shock/hedge_ratio"), printed[4], 3e-4);
        let after = number(&answer, "/shock/term_insurance")
            + number(&answer, "/shock/hedge_ratio") * number(&answer, "/shock/pure_endowment");
        assert_close(number(&answer, "/shock/modified_endowment_premium"), after, 1e-13);
    }
}

#[test]
fn the_hedge_ratio_is_that_of_a_small_level_shift_and_the_two_estimators_agree() {
    let (service, request) = (Service::start(), example("natural-hedges/01-a-given-shock"));
    let shifted = with(&request["life"]["mortality"], json!({"/type": "makeham", "/a": 1e-8}));
    let answer = service.post("/v1/natural-hedges", &with(&request, json!({"/shocked_mortality": shifted})));
    assert_close(number(&answer, "/shock/hedge_ratio"), number(&answer, "/hedge_ratio"), 1e-6);
    let volatile = with(
        &example("natural-hedges/02-random-mortality"),
        json!({"/life/age": 60, "/life/mortality/mean_reversion": 0.1, "/life/mortality/volatility": 0.6}),
    );
    let [pathwise, malliavin] = [("pathwise", 1), ("malliavin", 2)].map(|(estimator, seed)| service.post("/v1/natural-hedges", &with(&volatile, json!({"/estimator": estimator, "/seed": seed})))["stochastic"].clone());
    let error = number(&pathwise, "/standard_error").hypot(number(&malliavin, "/standard_error"));
    assert!(error < 0.003);
    assert_within(number(&pathwise, "/hedge_ratio"), number(&malliavin, "/hedge_ratio"), 3.0 * error);
}

#[test]
fn a_random_mortality_without_noise_is_its_base() {
    let service = Service::start();
    let closed = json!({"type": "table", "first_age": 60, "q": [0.1, 0.3, 0.2, 1]});
    for base in [json!("illustrative"), with(&closed, json!({"/fractional": "constant_force"})), closed] {
        let terms = json!({"/terms": [0, 0.3, 1.5, 3.2, 30]});
        let plain = survival(&service, 60.4, &base, terms.clone());
        for noise in [cir(0.3, 1.0, 0.0, 0.0), cir(0.0, 1.0, 0.0, 0.0), brownian(0.5, 0.0)] {
            let random = survival(&service, 60.4, &with(&noise, json!({"/base": base})), terms.clone());
            for pointer in ["/life_expectancy", "/forces/2"]
                .map(String::from)
                .into_iter()
                .chain((0..5).map(|term| format!("/survival_probabilities/{term}")))
            {
                assert_close(number(&random, &pointer), number(&plain, &pointer), 1e-8);
            }
        }
    }
}

#[test]
fn random_survival_is_the_mean_over_simulated_forces_also_past_the_feller_bound() {
    let service = Service::start();
    for (mortality, is_cir) in [(cir(0.1, 0.5, 0.0, 0.6), true), (brownian(0.1, 0.6), false)] {
        let path = |random: &mut rand_pcg::Pcg64| {
            let (step, mut state, mut hazard) = (0.02, f64::from(is_cir), 0.0);
            for index in 0..1000 {
                let factor = if is_cir { state.max(0.0) } else { state.exp() };
                hazard += danish_force(65.0 + (f64::from(index) + 0.5) * step) * factor * step;
                let shock = 0.6 * step.sqrt() * random.sample::<f64, _>(StandardNormal);
                state += if is_cir {
                    0.1 * (0.5 - factor) * step + factor.sqrt() * shock
                } else {
                    -0.1 * state * step + shock
                };
            }
            f64::exp(-hazard)
        };
        let simulated = sample::mean(sample::simulate(60_000, 1, path).into_iter());
        let answer = survival(&service, 65.0, &mortality, json!({"/terms": [20, 19.999, 20.001]}));
        assert_within(number(&answer, "/survival_probabilities/0"), simulated.value, 4.0 * simulated.standard_error);
        assert_close(
            number(&answer, "/forces/0"),
            (number(&answer, "/survival_probabilities/1") / number(&answer, "/survival_probabilities/2")).ln() / 0.002,
            1e-4,
        );
        assert_eq!(warns(&answer, "feller_bound"), is_cir);
    }
}

/// Thiele's equation for the example pension, by explicit differences on a grid of the factor.
#[test]
fn the_reserve_solves_thieles_equation() {
    let (speed, volatility, loading, width) = (0.2, 0.1, 1.1, 0.02);
    let (factors, step): (Vec<f64>, f64) = ((0..=150).map(|node| f64::from(node) * width).collect(), 0.002);
    let slope = |time: f64, reserves: &[f64]| -> Vec<f64> {
        let (yearly, on_death) = if time < 20.0 { (-0.2, 5.0) } else { (1.0, 0.0) };
        let at_node = |node: usize| {
            let (centre, factor, own) = (node.clamp(1, 149), factors[node], reserves[node]);
            let curvature = (reserves[centre + 1] - 2.0 * reserves[centre] + reserves[centre - 1]) / (width * width);
            let gradient =
                (reserves[centre + 1] - reserves[centre - 1]) / (2.0 * width) + curvature * (factor - factors[centre]);
            let drift = speed * (-0.008 * time).exp() + 0.01 - (speed + 0.03) * factor;
            0.03 * own
                - yearly
                - loading * danish_force(45.0 + time) * factor * (on_death - own)
                - drift * gradient
                - 0.5 * volatility * volatility * factor * curvature
        };
        (0..=150).map(at_node).collect()
    };
    let (mut reserves, mut after_ten_years) = (vec![0.0; 151], 0.0);
    for index in (0..35_000).rev() {
        let middle = (f64::from(index) + 0.5) * step;
        let back = |from: &[f64], by: f64| {
            reserves.iter().zip(slope(middle, from)).map(|(reserve, slope)| reserve - by * slope).collect::<Vec<f64>>()
        };
        reserves = back(&back(&reserves, 0.5 * step), step);
        reserves.iter_mut().filter(|_| index == 10_000).for_each(|reserve| *reserve += 3.0);
        after_ten_years = if index == 5000 { reserves[40] } else { after_ten_years };
    }
    let prices = json!({"force_loading": 0.1, "mean_reversion_shift": 0.03, "inflow_shift": 0.01});
    let request = with(
        &example("reserves/01-pension-with-random-mortality"),
        json!({"/rate": 0.03, "/lives": 1, "/life/mortality/volatility": volatility, "/mortality_risk_prices": prices}),
    );
    let service = Service::start();
    let answer = service.post("/v1/reserves", &request);
    assert_close(number(&answer, "/reserve"), reserves[50], 1e-5);
    assert_close(number(&answer, "/sum_at_risk"), 5.0 - reserves[50], 1e-4);
    assert_close(
        number(
            &service.post("/v1/reserves", &with(&request, json!({"/at": {"elapsed": 10, "improvement_factor": 0.8}}))),
            "/reserve",
        ),
        after_ten_years,
        1e-5,
    );
}

#[test]
fn the_run_off_and_the_hedge_follow_from_the_reserve() {
    let service = Service::start();
    let request =
        with(&example("reserves/01-pension-with-random-mortality"), json!({"/life/mortality": "illustrative"}));
    let reserve = |changes: Value| service.post("/v1/reserves", &with(&request, changes));
    let (today, later) =
        (reserve(json!({"/rate": 0.03})), reserve(json!({"/rate": 0.03, "/lives": 1, "/at": {"elapsed": 20}})));
    assert_close(
        number(&today, "/run_off/20/reserve"),
        number(&today, "/run_off/20/lives") * number(&later, "/reserve"),
        1e-10,
    );
    for rate in [
        request["rate"].clone(),
        json!({"type": "cir", "short_rate": 0.025, "mean_reversion": 0.05, "mean_level": 0.05, "volatility": 0.06}),
    ] {
        let slope = |changes: Value| {
            let at = |short_rate: f64| {
                number(
                    &reserve(with(&changes, json!({"/~1rate": with(&rate, json!({"/short_rate": short_rate}))}))),
                    "/reserve",
                )
            };
            (at(0.02501) - at(0.02499)) / 2e-5
        };
        let bond = json!({"/rate": null, "/lives": 1, "/payments": [{"type": "endowment", "amount": 1, "at": 70}], "/life/mortality": {"type": "gompertz", "b": 0, "c": 1}});
        assert_close(
            number(&reserve(json!({"/rate": rate})), "/hedge/bonds"),
            slope(json!({"/rate": null})) / slope(bond),
            1e-6,
        );
    }
}

#[test]
fn a_whole_life_insurance_without_interest_is_sure_whatever_the_table() {
    let service = Service::start();
    let table = json!({"type": "table", "first_age": 60, "q": [0.1, 0.3, 0.2, 1]});
    for base in [with(&table, json!({"/fractional": "constant_force"})), table, json!("illustrative")] {
        for mortality in [
            with(&cir(0.2, 1.0, 0.0, 0.2), json!({"/base": base})),
            with(&brownian(0.5, 0.2), json!({"/base": base})),
            base,
        ] {
            let answer = service.post("/v1/reserves", &json!({"rate": 0, "life": {"age": 60.5, "mortality": mortality}, "payments": [{"type": "death", "amount": 1, "from": 0, "to": 100}]}));
            assert_close(number(&answer, "/reserve"), 1.0, 1e-5);
            assert!(
                number(&answer, "/remaining_variance/systematic") + number(&answer, "/remaining_variance/unsystematic")
                    < 1e-5,
                "{answer}"
            );
        }
    }
}

/// With no interest, n endowments have the variance n (S − S₂) + n² (S₂ − S²), where S₂ is survival at twice the force.
#[test]
fn the_variance_of_endowments_is_that_of_the_number_of_survivors() {
    let service = Service::start();
    let law = |multiple: f64| json!({"type": "makeham", "a": multiple * 0.001, "b": multiple * 3e-5, "c": 1.1});
    for (noise, tolerance) in
        [(cir(0.2, 1.0, 0.008, 0.03), 1e-4), (cir(0.1, 0.5, 0.0, 0.6), 1e-4), (brownian(0.1, 0.3), 1e-3)]
    {
        let [once, twice] = [1.0, 2.0].map(|multiple| {
            number(
                &survival(&service, 60.0, &with(&noise, json!({"/base": law(multiple)})), json!({})),
                "/survival_probabilities/0",
            )
        });
        let wanted = 1000.0 * (once - twice) + 1e6 * (twice - once * once);
        let request = json!({"rate": 0, "life": {"age": 60, "mortality": with(&noise, json!({"/base": law(1.0)}))}, "lives": 1000});
        let reserve = service.post(
            "/v1/reserves",
            &with(&request, json!({"/payments": [{"type": "endowment", "amount": 1, "at": 20}]})),
        );
        assert_close(
            number(&reserve, "/remaining_variance/systematic") + number(&reserve, "/remaining_variance/unsystematic"),
            wanted,
            tolerance,
        );
        let priced = service.post(
            "/v1/indifference-prices",
            &with(&request, json!({"/term": 20, "/amount": 1, "/principle": {"type": "variance", "loading": 0.01}})),
        );
        assert_close(number(&priced, "/price") - 1000.0 * once, 0.01 * wanted, tolerance);
    }
}

#[test]
fn indifference_prices_have_their_exact_figures() {
    let (service, request) = (Service::start(), example("indifference-prices/01-ten-thousand-endowments"));
    let answer = service.post("/v1/indifference-prices", &request);
    assert_close(number(&answer, "/unhedgeable_variance"), 363.5913, 1e-6);
    assert_close(number(&answer, "/price"), 3367.2146, 1e-7);
    // The bet on bonds is c h exp(h²T) / b(0) in money.
    let bet = f64::sqrt(363.5913 / (10.0 - 1.8f64.exp())) * 0.3 * 1.8f64.exp() / (0.05 * (1.0 - f64::exp(-4.0)));
    assert_close(
        number(&answer, "/price") - number(&answer, "/holdings/cash") - number(&answer, "/expected_value"),
        bet,
        1e-6,
    );
    service.refuses(
        "/v1/indifference-prices",
        &with(&request, json!({"/principle/loading": 0.5})),
        "/principle/loading",
        "must be above 2.247",
    );
}

/// Runs the hedge along Euler paths of the short rate, the mortality factor and the deaths.
#[test]
fn the_remaining_variance_is_that_of_a_simulated_portfolio_that_runs_the_hedge() {
    let motion = ShortRateMotion { mean_reversion: 0.2, volatility: 0.02 };
    let rates = || {
        ShortRate::gaussian(Rate {
            curve: DiscountCurve::Vasicek { short_rate: 0.03, mean_level: 0.05, motion },
            risk: Some(RateRisk { motion, risk_premium: 0.0, correlations: Vec::new(), jump: 0.0 }),
        })
    };
    let noise = Noise::Cir(SquareRoot {
        start: 1.0,
        speed: 0.1,
        inflow: 0.1,
        inflow_decay: 0.0,
        steady_inflow: 0.0,
        volatility: 0.12,
    });
    let mortality =
        Mortality::Random { base: Mortality::Law(Makeham { a: 0.000134, b: 3.53e-5, c: 1.102 }).into(), noise };
    let life = Life { cohort: Cohort { age: 75.0, ..Cohort::default() }, mortality: mortality.into() };
    let payments = Payments(vec![
        Payment::WhileAlive { amount: 1.0, from: 0.0, to: 6.0 },
        Payment::OnDeath { amount: 1.0, from: 0.0, to: 6.0 },
        Payment::Endowment { amount: 4.0, at: 6.0 },
    ]);
    let cost = |random: &mut rand_pcg::Pcg64| {
        let (step, mut short_rate, mut factor, mut lives, mut discount, mut cost, mut bonds) =
            (0.05, 0.03, 1.0f64, 200, 1.0, 0.0, 0.0);
        for index in 0..120 {
            let time = f64::from(index) * step;
            if index % 5 == 0 {
                let book = InsuredLives {
                    rates: rates().later(time, Some(short_rate)).unwrap(),
                    mortality: life.process(6.0).unwrap().later(time, Some(factor)).unwrap(),
                    payments: payments.later(time),
                    lives: lives as f64,
                };
                let wanted = book.reserve(&*book.curve().unwrap()).bonds;
                cost += discount * (wanted - bonds) * book.rates.ln_price(6.0 - time).exp();
                bonds = wanted;
            }
            let [rate_shock, factor_shock] = [(); 2].map(|()| step.sqrt() * random.sample::<f64, _>(StandardNormal));
            let (before, next_factor) =
                (short_rate, factor + 0.1 * (1.0 - factor) * step + 0.12 * factor.sqrt() * factor_shock);
            short_rate += 0.2 * (0.05 - short_rate) * step + 0.02 * rate_shock;
            let deaths = random.sample(
                Binomial::new(
                    lives,
                    -(-danish_force(75.0 + time + 0.5 * step) * 0.5 * (factor + next_factor) * step).exp_m1(),
                )
                .unwrap(),
            );
            let half_way = (-0.25 * (before + short_rate) * step).exp();
            cost += discount * half_way * (step * (lives as f64 - 0.5 * deaths as f64) + deaths as f64);
            (lives, factor, discount) = (lives - deaths, next_factor, discount * half_way * half_way);
        }
        cost + discount * (4.0 * lives as f64 - bonds)
    };
    let costs = sample::simulate(4000, 3, cost);
    let request = json!({"rate": {"type": "vasicek", "short_rate": 0.03, "mean_reversion": 0.2, "mean_level": 0.05, "volatility": 0.02}, "lives": 200, "life": {"age": 75, "mortality": cir(0.1, 1.0, 0.0, 0.12)},
        "payments": [{"type": "annuity", "amount": 1, "from": 0, "to": 6}, {"type": "death", "amount": 1, "from": 0, "to": 6}, {"type": "endowment", "amount": 4, "at": 6}]});
    let answer = Service::start().post("/v1/reserves", &request);
    let (mean, deviation) = (sample::mean(costs.iter().copied()), sample::deviation(costs.iter().copied()));
    let [systematic, unsystematic] =
        ["systematic", "unsystematic"].map(|part| number(&answer["remaining_variance"][part], ""));
    assert!(systematic > 0.3 * unsystematic && unsystematic > 0.3 * systematic);
    assert_within(number(&answer, "/reserve"), mean.value, 4.0 * mean.standard_error);
    assert_within((systematic + unsystematic).sqrt(), deviation.value, 3.0 * deviation.standard_error);
}

#[test]
fn what_has_no_meaning_with_random_mortality_or_rates_is_refused() {
    let (service, reserve) = (Service::start(), example("reserves/02-the-same-pension-ten-years-on"));
    let life = &reserve["life"];
    service.refuses(
        "/v1/hedges",
        &with(&thesis_hedge(), json!({"/pool": {"lives": 9, "mortality_risk": 0.1, "life": life}})),
        "/pool/life/mortality",
        "not independent",
    );
    service.refuses("/v1/reserves", &with(&reserve, json!({"/at/short_rate": null})), "/at/short_rate", "is required");
    service.refuses(
        "/v1/reserves",
        &with(&reserve, json!({"/life/mortality": "illustrative"})),
        "/mortality_risk_prices",
        "only to a cir",
    );
    service.refuses("/v1/reserves", &with(&reserve, json!({"/payments/0/to": 0})), "/payments/0/to", "after from");
    service.refuses(
        "/v1/reserves",
        &with(&reserve, json!({"/life/mortality/base": life["mortality"]})),
        "/life/mortality/base",
        "already random",
    );
}
