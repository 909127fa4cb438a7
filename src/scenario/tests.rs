//! What the paths of every market with a changing volatility must satisfy.

use super::*;
use crate::market::heston::Variance;
use crate::market::rate::{RateRisk, ShortRateMotion};
use crate::market::regime_switching::{Chain, Regime};
use crate::market::{Asset, Rate, VolatilityCurve};
use crate::numerics::intervals::Replicated;
use crate::numerics::{exprel, quadrature};

const MONTHS: [u32; 4] = [1, 12, 17, 36];
const HARSH: Variance = Variance { mean_reversion: 0.5, mean_level: 0.04, volatility: 1.0, correlation: -0.8 };

/// Two correlated assets and a random rate: with a curve, with three regimes, and twice with a random variance.
fn markets() -> [Market; 4] {
    let correlation = || vec![vec![1.0, 0.7], vec![0.7, 1.0]];
    let motion = ShortRateMotion { mean_reversion: 0.1, volatility: 0.02 };
    let risk = RateRisk { motion, risk_premium: 0.2, correlations: vec![-0.3, 0.1], jump: 0.0 };
    let asset = |volatility| Asset { spot: 1.0, excess_return: Some(0.04), volatility, ..Asset::default() };
    let market = |model, assets: [Asset; 2]| Market {
        model,
        rate: Rate { risk: Some(risk.clone()), ..Rate::flat(0.03) },
        assets: assets.into(),
    };
    let switching = |volatilities: [f64; 3]| Asset {
        regimes: volatilities.map(|volatility| Regime { drift: None, excess_return: Some(0.04), volatility }).into(),
        ..asset(0.0)
    };
    let transitions = vec![vec![0.9, 0.07, 0.03], vec![0.3, 0.6, 0.1], vec![0.5, 0.5, 0.0]];
    let chain = Chain { transitions, start: vec![0.2, 0.0, 0.8] };
    let curve = VolatilityCurve { points: vec![(0.3, 0.3), (2.0, 0.2)] };
    let heston = |variance| market(Model::Heston { correlation: correlation(), variance }, [asset(0.2), asset(0.1)]);
    [
        market(
            Model::BlackScholes { correlation: correlation() },
            [Asset { volatility_curve: Some(curve), ..asset(0.3) }, asset(0.1)],
        ),
        market(
            Model::RegimeSwitching { correlation: correlation(), chain },
            [switching([0.1, 0.25, 0.5]), switching([0.2, 0.0, 0.1])],
        ),
        heston(HARSH),
        heston(Variance { mean_reversion: 3.0, correlation: -1.0, ..HARSH }),
    ]
}

fn scenarios(market: &Market, tolerance: f64) -> Scenarios {
    let (months, emphasis, mix) = (MONTHS.into(), vec![1.0; 4], vec![(0, 0.5), (1, 0.5)]);
    let design = Design { months, emphasis, mix, horizon: 3.0, is_widened: false, density: None, seed: 3, tolerance };
    Scenarios::new(market, design).unwrap()
}

/// Asserts that each of `figures` has the mean that it comes with, within 1.5 times its error and `bias`.
fn assert_means(
    market: &Market,
    measure: Measure,
    scenarios: &Scenarios,
    bias: f64,
    figures: impl Fn(&Block) -> Vec<(Lanes, f64)>,
) {
    const COUNT: usize = 2048;
    let (generator, mut block) = (scenarios.generator(market, measure).unwrap(), scenarios.block(4, false));
    let (mut noise, count) = (Noise::default(), figures(&block).len());
    let replicate = |replicate: usize| {
        let mut misses = vec![0.0; count];
        for number in 0..COUNT / LANES {
            scenarios.draw(Batch { replicate, block: number }, COUNT, 4, &mut noise);
            generator.fill(&noise, &mut block);
            for (miss, (figure, mean)) in misses.iter_mut().zip(figures(&block)) {
                *miss += (figure.sum() - mean * LANES as f64) / COUNT as f64;
            }
        }
        misses
    };
    let misses = Replicated::new((0..REPLICATES).map(replicate).collect());
    for figure in 0..count {
        let miss = misses.interval(|misses| misses[figure]);
        assert!(
            miss.value.abs() < 1.5 * miss.error + bias && miss.error < 3e-3,
            "{figure}: {miss:?} in {:?}",
            market.model
        );
    }
}

#[test]
fn discounted_prices_are_martingales_even_in_the_longest_steps() {
    for market in markets() {
        let scenarios = scenarios(&market, 0.01);
        for (measure, excess_return) in [(Measure::Pricing, 0.0), (Measure::RealWorld, 0.04)] {
            assert_means(&market, measure, &scenarios, 0.0, |block| {
                let mut figures = Vec::new();
                for (date, discount) in block.discounts.iter().enumerate() {
                    let time = scenarios.time(date);
                    for price in [0, 1].map(|asset| block.price(asset, date)) {
                        figures.push((Lanes::each(|lane| discount[lane] * price[lane]), (excess_return * time).exp()));
                    }
                    figures.extend((measure == Measure::Pricing).then_some((*discount, (-0.03 * time).exp())));
                }
                figures
            });
        }
    }
}

/// The discounted log prices at the last date, the second less its mean.
fn log_prices(block: &Block, second_variance: f64) -> (Lanes, Lanes) {
    let [first, second] = [0, 1].map(|asset| block.price(asset, 3));
    let discount = &block.discounts[3];
    (
        Lanes::each(|lane| (first[lane] * discount[lane]).ln()),
        Lanes::each(|lane| (second[lane] * discount[lane]).ln() + 0.5 * second_variance),
    )
}

#[test]
fn a_random_variance_keeps_the_mean_log_price_and_its_covariance_with_another_asset() {
    let market = &markets()[2];
    // The covariance of ln S with its own motion is ∫ E[√v] dt, less what that motion adds to half the variance.
    let by_time = |time: f64| HARSH.mean_root(0.04, time) * (1.0 + 0.4 * (3.0 - time) * exprel(-0.5 * (3.0 - time)));
    let covariance = 0.7 * 0.1 * quadrature::adaptive(by_time, &[0.0, 0.1, 3.0], 1e-6, 0.0);
    let scenarios = scenarios(market, 1e-3);
    assert_means(market, Measure::Pricing, &scenarios, scenarios.bias(), |block| {
        let (first, second) = log_prices(block, 0.03);
        vec![
            (Lanes::each(|lane| 0.5 * first[lane]), -0.03),
            (Lanes::each(|lane| first[lane] * second[lane]), covariance),
        ]
    });
}

#[test]
fn the_chain_spends_its_expected_time_in_each_of_three_regimes() {
    let market = &markets()[1];
    let variances = [0, 1].map(|asset| 3.0 * market.mean_volatility(asset, 3.0).powi(2));
    assert_means(market, Measure::Pricing, &scenarios(market, 1e-4), 0.0, |block| {
        let (first, second) = log_prices(block, variances[1]);
        vec![(first, -0.5 * variances[0]), (second, 0.0)]
    });
}

#[test]
fn the_first_dates_do_not_depend_on_how_many_are_drawn() {
    for market in markets() {
        let scenarios = scenarios(&market, 1e-3);
        let generator = scenarios.generator(&market, Measure::Pricing).unwrap();
        let draw = |dates: usize| {
            let (mut noise, mut block) = (Noise::default(), scenarios.block(dates, true));
            scenarios.draw(Batch { replicate: 2, block: 5 }, 1024, dates, &mut noise);
            generator.fill(&noise, &mut block);
            block
        };
        let whole = draw(4);
        for start in (1..4).map(draw) {
            assert!(whole.growth.starts_with(&start.growth) && whole.discounts.starts_with(&start.discounts));
            assert!(whole.volatility_slopes.starts_with(&start.volatility_slopes));
        }
    }
}
