use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

use super::*;
use crate::mortality::projection::{central_rate, logistic};
use crate::numerics::assert_close;

fn experience(
    ages: std::ops::Range<i32>,
    years: i32,
    mut deaths: impl FnMut(f64, f64) -> f64,
    exposure: f64,
) -> Experience {
    let cells = ages
        .clone()
        .map(|age| (0..years).map(|year| Some(Cell { deaths: deaths(age.into(), year.into()), exposure })).collect());
    Experience {
        cells: cells.collect(),
        ages: ages.map(Span::single).collect(),
        years: (2000..2000 + years).map(Span::single).collect(),
        has_exposures: true,
        skipped: (0, 0),
    }
}

fn fitted(data: &Experience, model: Model, method: Method) -> Fit {
    fit(data, model, method, &mut Warnings::default()).unwrap()
}

fn true_rate(age: f64, year: f64) -> f64 {
    (-10.0 + 0.09 * age - (0.04 - 0.0003 * age) * (year + (year * 2.0).sin())).exp()
}

fn noisy(seed: u64, exposure: f64) -> Experience {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    experience(
        50..80,
        15,
        |age, year| Poisson::new(exposure * true_rate(age, year)).unwrap().sample(&mut random),
        exposure,
    )
}

#[test]
fn each_method_recovers_the_law_that_made_its_data() {
    for (model, a) in [(Model::Gompertz, 0.0), (Model::Makeham, 8e-4), (Model::Makeham, 0.0)] {
        let law = Makeham { a, b: 3e-5, c: 1.1 };
        let by_force = experience(30..90, 2, |age, _| 1e5 * law.force(age + 0.5), 1e5);
        let by_survival = experience(30..90, 2, |age, _| 1e5 * central_rate(1.0 - law.at_age(age).survival(1.0)), 1e5);
        for (data, method) in [(by_force, Method::Poisson), (by_survival, Method::LeastSquares)] {
            let Estimate::Law(got) = fitted(&data, model, method).estimate else { panic!("not a law") };
            for (got, wanted) in [(got.a, law.a), (got.b, law.b), (got.c, law.c)] {
                assert_close(got, wanted, 1e-9);
            }
        }
    }
}

#[test]
fn makehams_constant_stops_at_zero_with_a_warning() {
    let data = experience(50..90, 1, |age, _| 1e5 * (3e-5 * 1.1f64.powf(age) - 1e-3), 1e5);
    let mut warnings = Warnings::default();
    let Estimate::Law(law) = fit(&data, Model::Makeham, Method::Poisson, &mut warnings).unwrap().estimate else {
        panic!("not a law")
    };
    assert_eq!((law.a, warnings.into_vec()[0].code), (0.0, "parameter_at_bound"));
}

#[test]
fn each_method_recovers_exact_lee_carter_rates() {
    for rate in [true_rate, |age, _| true_rate(age, 0.0)] {
        let data = experience(50..80, 15, |age, year| 1e5 * rate(age, year), 1e5);
        for &method in Model::LeeCarter.methods() {
            let Fit { estimate: Estimate::Projection(model), diagnostics } = fitted(&data, Model::LeeCarter, method)
            else {
                panic!("a law")
            };
            assert!(diagnostics.log_rate_error < 1e-10, "{method:?}: {}", diagnostics.log_rate_error);
            assert_close(model.factors[0].by_age.iter().sum(), 1.0, 1e-13);
            assert!(model.factors[0].by_year.iter().sum::<f64>().abs() < 1e-11);
        }
    }
}

#[test]
fn the_poisson_fit_solves_the_likelihood_equations_on_sparse_data() {
    for seed in 0..30 {
        let data = noisy(seed, 2000.0);
        let poisson = fitted(&data, Model::LeeCarter, Method::Poisson);
        let Estimate::Projection(model) = &poisson.estimate else { panic!("a law") };
        let (mut by_a, mut by_b, mut by_k) = ([0.0; 30], [0.0; 30], [0.0; 15]);
        for (row, column, cell) in data.observed() {
            let residual =
                cell.deaths - cell.exposure * poisson.estimate.central_rate(data.ages[row], data.years[column].first);
            by_a[row] += residual;
            by_b[row] += residual * model.factors[0].by_year[column];
            by_k[column] += residual * model.factors[0].by_age[row];
        }
        assert!(by_a.iter().chain(&by_b).chain(&by_k).all(|score: &f64| score.abs() < 1e-7), "seed {seed}");
        let deviance = |fit: &Fit| fit.diagnostics.likelihood.as_ref().unwrap().deviance;
        assert!(
            deviance(&poisson) < deviance(&fitted(&data, Model::LeeCarter, Method::WeightedLeastSquares)),
            "seed {seed}"
        );
    }
}

#[test]
fn a_trend_that_runs_off_to_infinity_is_refused() {
    let data =
        experience(60..63, 4, |age, year| if age == 60.0 && year > 0.0 { 0.0 } else { 40.0 - 8.0 * year }, 1000.0);
    let refusal = fit(&data, Model::LeeCarter, Method::Poisson, &mut Warnings::default()).err().unwrap();
    assert!(refusal.detail.contains("did not converge") && refusal.detail.contains("age 60"), "{refusal}");
}

#[test]
fn cbd_recovers_its_indices() {
    let data =
        experience(60..91, 5, |age, year| 1e4 * central_rate(logistic(-3.0 - 0.02 * year + 0.1 * (age - 75.0))), 1e4);
    let Estimate::Projection(model) = fitted(&data, Model::Cbd, Method::Binomial).estimate else { panic!("a law") };
    assert_close(model.factors[0].by_year[4], -3.08, 1e-11);
    assert_close(model.factors[1].by_year[2], 0.1, 1e-11);
}

#[test]
fn the_log_likelihood_is_that_of_statrs() {
    use statrs::distribution::Discrete;
    let data = noisy(1, 5000.0);
    let Fit { estimate, diagnostics } = fitted(&data, Model::Gompertz, Method::Poisson);
    let ln_pmf = |(row, _, cell): (usize, usize, Cell)| {
        statrs::distribution::Poisson::new(cell.exposure * estimate.central_rate(data.ages[row], 0))
            .unwrap()
            .ln_pmf(cell.deaths as u64)
    };
    assert_close(diagnostics.likelihood.unwrap().log_likelihood, data.observed().map(ln_pmf).sum(), 1e-12);
}
