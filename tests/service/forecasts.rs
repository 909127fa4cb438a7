//! Forecasts, their bands in money, and comparisons.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

#[test]
fn a_forecast_is_the_random_walk_with_drift() {
    let model = json!({"type": "lee_carter", "first_age": 60, "ax": [-4, -3], "bx": [0.6, -0.4], "first_year": 2000, "kt": [2, 0, -1, -4], "last_observed_rates": [0.002, 0.2]});
    let (service, request) = (Service::start(), json!({"mortality": model, "horizon": 4, "level": 0.9}));
    let forecast = |changes: Value| service.post("/v1/mortality/forecasts", &with(&request, changes));
    let (plain, deviations) = (forecast(json!({})), 1.644_853_626_951_472_2);
    assert_eq!(
        (&plain["years"][3], &plain["drift"], &plain["volatility"], &plain["kt"]["mean"][3]),
        (&json!(2007), &json!(-2.0), &json!(1.0), &json!(-12.0))
    );
    assert_close(number(&plain, "/kt/lower/3"), -12.0 - 2.0 * deviations, 1e-12);
    assert_close(number(&plain, "/rates/lower/1/3"), f64::exp(-3.0 - 0.4 * (-12.0 + 2.0 * deviations)), 1e-12);
    assert_close(
        number(&forecast(json!({"/drift_error": true})), "/kt/upper/3"),
        -12.0 + deviations * f64::sqrt(4.0 + 16.0 / 3.0),
        1e-12,
    );
    assert_close(number(&forecast(json!({"/jump_off": "observed"})), "/rates/mean/0/0"), 0.002 * f64::exp(-1.2), 1e-12);
}

#[test]
fn a_cbd_band_is_that_of_its_combined_index() {
    let (k1, k2) = ([-3.0, -3.1, -3.12, -3.3], [0.1, 0.104, 0.101, 0.11]);
    let cbd =
        json!({"type": "cbd", "first_age": 60, "last_age": 80, "mean_age": 70, "first_year": 2000, "k1": k1, "k2": k2});
    let kt = [0, 1, 2, 3].map(|year| k1[year] + 10.0 * k2[year]);
    let combined = json!({"type": "lee_carter", "first_age": 80, "ax": [0], "bx": [1], "first_year": 2000, "kt": kt});
    let service = Service::start();
    let [cbd, combined] = [cbd, combined]
        .map(|model| service.post("/v1/mortality/forecasts", &json!({"mortality": model, "horizon": 5})));
    let q = 1.0 / (1.0 + (-number(&combined, "/kt/upper/4")).exp());
    assert_close(number(&cbd, "/rates/upper/20/4"), 2.0 * q / (2.0 - q), 1e-12);
}

#[test]
fn one_band_of_survival_runs_through_premiums_hedges_and_critical_ages() {
    let service = Service::start();
    let premium = service.post("/v1/premiums", &example("premiums/04-band-for-the-trend-of-mortality"));
    let hedge = service.hedge(&with(
        &example("hedges/03-spend-the-fair-premium-of-a-client"),
        json!({"/level": 0.95, "/drift_error": true}),
    ));
    for end in ["lower", "upper"] {
        assert_close(number(&hedge["band"][end], "/capital"), number(&premium["band"][end], "/premium"), 1e-9);
    }
    assert!(
        number(&premium, "/band/lower/premium") < number(&premium, "/premium")
            && number(&hedge, "/success_probability") < number(&hedge, "/band/upper/success_probability")
    );
    let ages = service.post(
        "/v1/critical-ages",
        &with(&example("critical-ages/01-one-percent-risk-over-ten-years"), json!({"/level": 0.95})),
    );
    assert!(
        ["/band/lower/critical_age", "/critical_age", "/band/upper/critical_age"]
            .map(|pointer| number(&ages, pointer))
            .is_sorted_by(|a, b| a < b)
    );
    service.refuses(
        "/v1/premiums",
        &with(&example("premiums/01-best-of-two-funds"), json!({"/level": 0.95})),
        "/level",
        "lee_carter or cbd",
    );
}

#[test]
fn a_comparison_scores_the_early_fit_on_the_late_years() {
    let (service, request) = (Service::start(), example("mortality/comparisons/01-four-models-on-invented-deaths"));
    let answer = service.post("/v1/mortality/comparisons", &request);
    let early =
        service.post("/v1/mortality/fits", &json!({"model": "gompertz", "last_year": 2016, "data": request["data"]}));
    assert_eq!(
        (&answer["models"][0]["mortality"], &answer["models"][0]["in_sample"]["deviance"]),
        (&early["mortality"], &early["deviance"])
    );
    let miss = |(row, column): (usize, usize)| {
        let cell = |field: &str| number(&request, &format!("/data/{field}/{row}/{column}"));
        (cell("deaths")
            / cell("exposures")
            / (number(&early, "/mortality/b") * number(&early, "/mortality/c").powf(60.5 + row as f64)))
        .ln()
        .powi(2)
    };
    let squares: f64 = (0..25).flat_map(|row| (7..10).map(move |column| (row, column))).map(miss).sum();
    assert_close(number(&answer, "/models/0/out_of_sample/log_rate_error"), (squares / 75.0).sqrt(), 1e-12);
    assert!(number(&answer, "/models/2/out_of_sample/deviance") < number(&answer, "/models/0/out_of_sample/deviance"));
    let uploaded = service.upload(
        "/v1/mortality/comparisons",
        "models=gompertz, cbd&holdout_years=3",
        &[crate::uploads::sample("../../examples/files/invented-deaths.csv")],
    );
    assert_eq!(uploaded.json::<Value>().unwrap()["models"][1]["out_of_sample"], answer["models"][3]["out_of_sample"]);
}
