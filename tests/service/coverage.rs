//! A sampled answer's error is a claim too: its 99% interval must hold the exact answer about 99% of the time.

use lifehedge::numerics::{normal, quadrature};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

const RATE: f64 = 0.03;

/// Like funds with one correlation, which are independent of every other family.
pub struct Family {
    pub count: usize,
    pub spot: f64,
    pub volatility: f64,
    pub correlation: f64,
}

impl Family {
    /// The pricing measure's chance that no fund ends the year above exp(`ln_level`), by integrating over
    /// the factor that they share.
    fn all_below(&self, ln_level: f64) -> f64 {
        let limit = (ln_level - self.spot.ln() - RATE) / self.volatility + 0.5 * self.volatility;
        let (shared, own) = (self.correlation.sqrt(), (1.0 - self.correlation).sqrt());
        let given = |z: f64| normal::pdf(z) * normal::cdf((limit - shared * z) / own).powi(self.count as i32);
        let knots = quadrature::knots(-9.0, 9.0, quadrature::around(limit / shared, own / shared));
        quadrature::adaptive(given, &knots, 0.0, 1e-10)
    }
}

pub fn market_of(families: &[Family]) -> Value {
    let members: Vec<usize> = (0..families.len()).flat_map(|family| vec![family; families[family].count]).collect();
    let asset = |&family: &usize| json!({"spot": families[family].spot, "volatility": families[family].volatility});
    let correlation = |row: usize, column: usize| match members[row] == members[column] {
        true if row == column => 1.0,
        true => families[members[row]].correlation,
        false => 0.0,
    };
    let row = |row: usize| (0..members.len()).map(|column| correlation(row, column)).collect::<Value>();
    json!({"type": "black_scholes", "rate": RATE, "assets": members.iter().map(asset).collect::<Value>(),
           "correlation": (0..members.len()).map(row).collect::<Value>()})
}

/// E[max(K, funds)] = K + ∫ P(the best fund > x) dx from K on, discounted over one year.
fn exact_price(families: &[Family], guarantee: f64) -> f64 {
    let above = |ln_level: f64| {
        ln_level.exp() * (1.0 - families.iter().map(|family| family.all_below(ln_level)).product::<f64>())
    };
    let highest = families.iter().map(|family| family.spot.ln() + 8.0 * family.volatility).fold(0.0, f64::max);
    let knots = quadrature::subdivided(&[guarantee.ln(), highest], 0.5);
    (guarantee + quadrature::adaptive(above, &knots, 0.0, 1e-7)) * (-RATE).exp()
}

/// Takes each answer's miss as a multiple of its stated error. About 1% may lie outside, give or take three
/// standard deviations of that count, and none far outside.
fn assert_covered(misses: &[(f64, Value)]) {
    let outside: Vec<String> =
        misses.iter().filter(|(miss, _)| *miss > 1.0).map(|(miss, request)| format!("{miss:.1}: {request}")).collect();
    let worst = misses.iter().map(|(miss, _)| *miss).fold(0.0, f64::max);
    println!(
        "{} of {} answers lie outside their interval. The worst miss is {worst:.2} errors.",
        outside.len(),
        misses.len()
    );
    let expected = 0.01 * misses.len() as f64;
    let is_covered = (outside.len() as f64) <= expected + 3.0 * expected.sqrt();
    assert!(is_covered && misses.iter().all(|(miss, _)| *miss < 3.0), "of {}:\n{}", misses.len(), outside.join("\n"));
}

#[test]
fn intervals_of_prices_hold_far_in_and_out_of_the_money() {
    let (service, mut random) = (Service::start(), Pcg64::seed_from_u64(1));
    let miss = |trial: usize| {
        let mut family = |count: usize, spot: f64| Family {
            count,
            spot,
            volatility: random.random_range(0.05..0.3),
            correlation: *[0.2, 0.6, 0.9, 0.98, 0.999, 0.99999].choose(&mut random).unwrap(),
        };
        // One family, two abreast, or a fund with a family far behind it.
        let families = match trial % 4 {
            0 => vec![family(4, 100.0)],
            1 => vec![family(8, 100.0)],
            2 => vec![family(2, 100.0), family(3, 100.0)],
            _ => vec![family(1, 100.0), family(4, 45.0)],
        };
        let guarantee = 100.0 * (RATE + random.random_range(-5.0..5.0) * families[0].volatility).exp();
        let contract = json!({"term": 1, "guarantee": {"amount": guarantee}});
        let request = json!({"market": market_of(&families), "contract": contract, "life": client()});
        let answer = service.post("/v1/premiums", &request);
        let miss = (number(&answer, "/perfect_hedge_price") / exact_price(&families, guarantee)).ln();
        (miss.abs() / number(&answer, "/sampling/error"), request)
    };
    assert_covered(&(0..400).map(miss).collect::<Vec<_>>());
}

/// A fourth fund that is worth next to nothing makes a hedge sampled, and leaves its figures those of three funds.
#[test]
fn intervals_of_hedges_hold_for_any_capital_today_and_later() {
    let (service, mut random) = (Service::start(), Pcg64::seed_from_u64(2));
    let miss = |trial: usize| {
        let correlation = *[0.2, 0.6, 0.9, 0.98].choose(&mut random).unwrap();
        let mut market = market_of(&[Family { count: 4, spot: 100.0, volatility: 0.2, correlation }]);
        for asset in market["assets"].as_array_mut().unwrap() {
            asset["drift"] = json!(0.06 + random.random_range(-0.04..0.04) * (1.0 - correlation).sqrt());
        }
        market["assets"][3]["spot"] = json!(1e-3);
        let criterion = [quantile(), efficient(1.0), efficient(2.0)][trial % 3].clone();
        let guarantee = 100.0 * (0.2 * random.random_range(-4.0..4.5f64)).exp();
        let ratio = [0.001, 0.05, 0.5, 0.9, 0.99, 0.9999].choose(&mut random);
        let request = json!({"market": market, "contract": {"term": 1, "guarantee": {"amount": guarantee}},
            "criterion": criterion, "target": {"capital_ratio": ratio},
            "at": {"elapsed": 0.1, "spots": [97, 104, 101, 1e-3]}});
        let sampled = service.hedge(&request);
        let exact = service.hedge(&with(&request, json!({"/contract/best_of": ["asset_1", "asset_2", "asset_3"]})));
        let gap = |pointer: &str| (number(&sampled, pointer) - number(&exact, pointer)).abs();
        let price = number(&exact, "/perfect_hedge_price");
        let miss = [gap("/success_probability"), gap("/holdings/value") / price][trial / 3 % 2];
        (miss / number(&sampled, "/sampling/error"), request)
    };
    assert_covered(&(0..48).map(miss).collect::<Vec<_>>());
}
