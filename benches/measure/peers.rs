//! Closed forms and fits: the same work on both sides, a check that the answers agree, and the ratio of the times.

use std::hint::black_box;
use std::io::Write;
use std::process::Command;
use std::sync::Arc;

use lifehedge::market::rate::{DiscountCurve, RateRisk, ShortRateMotion};
use lifehedge::market::short_rate::ShortRate;
use lifehedge::market::{Market, Model, Rate};
use lifehedge::mortality::fit::{self, Method};
use lifehedge::mortality::random::Noise;
use lifehedge::mortality::{Cohort, Life, Makeham, Mortality};
use lifehedge::notice::Warnings;
use lifehedge::numerics::bivariate::Bivariate;
use lifehedge::numerics::lattice::Lattice;
use lifehedge::numerics::linear;
use lifehedge::numerics::polyhedron::Polyhedron;
use lifehedge::numerics::square_root::SquareRoot;
use lifehedge::valuation::longevity::InsuredLives;
use lifehedge::valuation::longevity::{Payment, Payments};
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::inputs::{self, CAPITAL_RATIO, RATE, TERM, TWO_FUND_REQUEST, quantile_hedge};
use crate::peer::{Peer, assert_agree, output, source};
use crate::server::Server;
use crate::timing::{compare, seconds};

pub fn bivariate() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let limits: Vec<[f64; 2]> = (0..1000).map(|_| [(); 2].map(|()| random.random_range(-3.0..3.0))).collect();
    for correlation in [0.2, 0.5, 0.71, 0.9, 0.95, 0.99] {
        let peer = Peer::quantlib("bivariate", [&[correlation], limits.as_flattened()].concat());
        let (joint, count) = (Bivariate::new(correlation), limits.len() as f64);
        limits.iter().zip(peer.answers()).for_each(|([h, k], wanted)| assert_agree(joint.cdf(*h, *k), wanted, 2e-15));
        let ours = || seconds(|| black_box(&limits).iter().map(|[h, k]| joint.cdf(*h, *k)).sum::<f64>()) / count;
        let work = format!("Bivariate normal CDF, correlation {correlation}");
        compare(&work, ours, "QuantLib We04DP", || peer.seconds() / count, 0.5);
    }
}

/// Term, rate, capital ratio, correlation, and each fund's spot, drift and volatility.
fn numbers_of(market: &Market) -> Vec<f64> {
    let Model::BlackScholes { correlation } = &market.model else { panic!("the peers know only Black-Scholes") };
    let funds = market.assets.iter().flat_map(|asset| [asset.spot, asset.drift.unwrap(), asset.volatility]);
    [TERM, RATE, CAPITAL_RATIO, correlation[0][1]].into_iter().chain(funds).collect()
}

fn two_fund_seconds() -> f64 {
    let market = inputs::two_funds();
    seconds(|| quantile_hedge(black_box(&market)))
}

/// Each side's time is its mean over the correlations, for funds of like and of unlike volatility.
pub fn two_funds_against_stulz() {
    let mut cases = Vec::new();
    for funds in [inputs::two_funds(), inputs::funds(2)] {
        for correlation in [-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9, 0.99] {
            let model = Model::BlackScholes { correlation: inputs::correlation(2, correlation) };
            let market = Market { model, ..funds.clone() };
            let peer = Peer::quantlib("stulz", numbers_of(&market));
            assert_agree(quantile_hedge(&market).0.perfect_hedge_price, peer.answers()[0], 1e-7);
            cases.push((market, peer));
        }
    }
    let count = cases.len() as f64;
    let ours = || cases.iter().map(|(market, _)| seconds(|| quantile_hedge(black_box(market)))).sum::<f64>() / count;
    let theirs = || cases.iter().map(|(_, peer)| peer.seconds()).sum::<f64>() / count;
    let work = "Two-fund quantile hedge, mean over correlations from -0.9 to 0.99";
    compare(work, ours, "One QuantLib Stulz price", theirs, 2.0);
}

pub fn two_funds_against_scipy() {
    let market = inputs::two_funds();
    let peer = Peer::python("with_scipy.py", "hedge", numbers_of(&market));
    let ((hedge, held), wanted) = (quantile_hedge(&market), peer.answers());
    assert_agree(hedge.success_probability, wanted[0], 1e-10);
    assert_agree(hedge.expected_shortfall, wanted[1], 1e-6);
    assert_agree(held, wanted[2], 1e-3);
    compare("Two-fund quantile hedge", two_fund_seconds, "The closed form in SciPy", || peer.seconds(), 1.0 / 200.0);
}

pub fn ten_funds() {
    let (market, correlation, limits) = (inputs::funds(10), inputs::correlation(10, 0.6), [1.0; 10]);
    let peer = Peer::python("with_scipy.py", "cdf", [&limits, &correlation.concat()[..]].concat());
    let region = Polyhedron::new(&linear::factor_rows(&correlation).unwrap(), Some(Lattice::new(16, 0)));
    assert_agree(region.scaled_probability(0.0, &limits), peer.answers()[0], 5e-5);
    let ours = || seconds(|| quantile_hedge(&market));
    compare("Ten-fund quantile hedge to 1e-4", ours, "One ten-variate CDF in SciPy", || peer.seconds(), 1.0);
}

pub fn lee_carter() {
    let data = inputs::deaths(101, 51);
    let cells = data.observed().flat_map(|(age, year, cell)| [age as f64, year as f64, cell.deaths, cell.exposure]);
    let peer = Peer::new(["Rscript", "--vanilla", &source("with_gnm.R")], cells);
    let fitted = || fit::fit(&data, fit::Model::LeeCarter, Method::Poisson, &mut Warnings::default()).unwrap();
    let deviance = fitted().diagnostics.likelihood.unwrap().deviance;
    assert_agree(deviance, peer.answers()[0], 1e-8 * deviance);
    compare("Poisson Lee-Carter, 101 ages by 51 years", || seconds(fitted), "gnm", || peer.seconds(), 1e-3);
}

pub fn http() {
    let (server, mut script) = (Server::start(), tempfile::NamedTempFile::new().unwrap());
    let request = serde_json::from_str::<Value>(TWO_FUND_REQUEST).unwrap().to_string();
    let answer: Value = serde_json::from_slice(&server.hedge(&request)).unwrap();
    assert_eq!(answer["success_probability"], quantile_hedge(&inputs::two_funds()).0.success_probability);
    write!(script, "wrk.method = 'POST'\nwrk.headers['Content-Type'] = 'application/json'\nwrk.body = '{request}'")
        .unwrap();
    let per_second = |route: &str, options: &[&str]| {
        let url = format!("{}{route}", server.url);
        let report = output(Command::new("wrk").args(["-t1", "-c32", "-d3s"]).args(options).arg(url));
        assert!(!report.contains("Non-2xx") && !report.contains("Socket errors"), "{report}");
        report.split("Requests/sec:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap()
    };
    let hedges = || 1.0 / per_second("/v1/hedges", &["-s", script.path().to_str().unwrap()]);
    compare("/v1/hedges under wrk", hedges, "/healthz", || 1.0 / per_second("/healthz", &[]), 2.0);
}

pub fn portfolio() {
    let (server, file) = (Server::start(), inputs::policies(1_000_000));
    let ours = || server.price_portfolio(file.path(), 1_000_000);
    compare("A million policies with hedges", ours, "A million solves on one thread", || 1e6 * two_fund_seconds(), 1.0);
}

/// The pension of docs/longevity.md.
pub fn reserve() {
    let factor =
        SquareRoot { start: 1.0, speed: 0.2, inflow: 0.2, inflow_decay: 0.008, steady_inflow: 0.0, volatility: 0.03 };
    let base = Arc::new(Mortality::Law(Makeham { a: 0.000134, b: 0.0000353, c: 1.102 }));
    let mortality = Arc::new(Mortality::Random { base, noise: Noise::Cir(factor) });
    let life = Life { cohort: Cohort { age: 45.0, ..Cohort::default() }, mortality };
    let motion = ShortRateMotion { mean_reversion: 0.2, volatility: 0.01 };
    let rate = Rate {
        curve: DiscountCurve::Vasicek { short_rate: 0.025, mean_level: 0.055, motion },
        risk: Some(RateRisk { motion, risk_premium: 0.3, correlations: Vec::new(), jump: 0.0 }),
    };
    let payments = Payments(vec![
        Payment::WhileAlive { amount: -0.2, from: 0.0, to: 20.0 },
        Payment::OnDeath { amount: 5.0, from: 0.0, to: 20.0 },
        Payment::Endowment { amount: 3.0, at: 20.0 },
        Payment::WhileAlive { amount: 1.0, from: 20.0, to: 70.0 },
    ]);
    let valued = |with_variance: bool| {
        let (rates, mortality) = (ShortRate::gaussian(rate.clone()), life.process(70.0).unwrap());
        let book = InsuredLives { rates, mortality, payments: payments.clone(), lives: 100.0 };
        let curve = book.curve().unwrap();
        (book.reserve(&*curve), with_variance.then(|| book.remaining_variance(&*curve, &mut Warnings::default())))
    };
    let (peer, theirs) = ("One survival probability to its last date", || seconds(|| life.survival(70.0)));
    compare("A reserve with its hedge and run-off", || seconds(|| valued(false)), peer, theirs, 20.0);
    compare("The same with its remaining variance", || seconds(|| valued(true)), peer, theirs, f64::INFINITY);
}
