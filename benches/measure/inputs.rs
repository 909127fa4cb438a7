//! The markets, policies and deaths that are timed. All are invented, but for the two funds of the thesis.

use std::io::{BufWriter, Write};

use lifehedge::contract::{Contract, Fund};
use lifehedge::hedge::{Assessment, Criterion, Target};
use lifehedge::market::{Asset, Market, Model, Rate};
use lifehedge::mortality::fit::{Cell, Experience, Span};
use lifehedge::notice::Warnings;
use lifehedge::valuation::hedging::HedgeProblem;
use lifehedge::valuation::{Policy, sampling};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use tempfile::NamedTempFile;

pub const TERM: f64 = 5.0;
pub const RATE: f64 = 0.04;
pub const CAPITAL_RATIO: f64 = 0.9;
/// The same hedge as [`two_funds`], as a request.
pub const TWO_FUND_REQUEST: &str = include_str!("../../examples/hedges/01-quantile-hedge-of-two-funds.json");

fn asset(spot: f64, drift: f64, volatility: f64, jump: f64) -> Asset {
    Asset { name: format!("{volatility}"), spot, drift: Some(drift), volatility, jump, ..Asset::default() }
}

fn market(model: Model, assets: Vec<Asset>) -> Market {
    Market { model, rate: Rate::flat(RATE), assets }
}

/// The correlation falls by `step` with each place between two funds.
pub fn correlation(funds: usize, step: f64) -> Vec<Vec<f64>> {
    (0..funds).map(|row| (0..funds).map(|column| step.powi(row.abs_diff(column) as i32)).collect()).collect()
}

pub fn two_funds() -> Market {
    let assets = vec![asset(9233.8, 0.0482, 0.2234, 0.0), asset(9233.8, 0.0419, 0.2093, 0.0)];
    market(Model::BlackScholes { correlation: correlation(2, 0.71) }, assets)
}

/// Volatilities from 25% down to 12%, each with a Sharpe ratio of 0.16.
pub fn funds(count: usize) -> Market {
    let volatility = |index: usize| 0.25 - 0.13 * index as f64 / (count as f64 - 1.0).max(1.0);
    let assets = (0..count).map(volatility).map(|volatility| asset(100.0, RATE + 0.16 * volatility, volatility, 0.0));
    market(Model::BlackScholes { correlation: correlation(count, 0.6) }, assets.collect())
}

/// The jumps shrink as they get more frequent, and carry no risk premium.
pub fn with_jumps(intensity: f64) -> Market {
    let jumping = |volatility: f64, size: f64| {
        let jump = size / intensity.sqrt();
        asset(100.0, RATE + 0.2 * volatility - jump * intensity, volatility, jump)
    };
    market(Model::JumpDiffusion { intensity }, vec![jumping(0.2, -0.08), jumping(0.1, -0.01)])
}

/// All that /v1/hedges computes for the best of a market's funds: its law, the solve, the risk and the holdings.
pub fn quantile_hedge(market: &Market) -> (Assessment, f64) {
    let funds = (0..market.assets.len()).map(|asset| Fund { asset, units: 1.0, weight: 1.0 }).collect();
    let policy = Policy::new(market, Contract::plain(TERM, funds, market.assets[0].spot), sampling::DEFAULT_TOLERANCE);
    let mut warnings = Warnings::default();
    let problem = HedgeProblem::new(&policy, Criterion::Quantile { per_jump_count: false }, None, &mut warnings);
    let (hedge, holdings, error) = problem.unwrap().hedge(Target::CapitalRatio(CAPITAL_RATIO), &mut warnings).unwrap();
    assert!(error.is_none_or(|reached| reached.error <= sampling::DEFAULT_TOLERANCE));
    (hedge, holdings.assets[0])
}

/// Poisson deaths in a country of about ten million, with a wave that Lee-Carter cannot follow.
pub fn deaths(ages: i32, years: i32) -> Experience {
    let mut random = Pcg64::seed_from_u64(1);
    let mut cell = |age: f64, year: f64| {
        let level = 4e-3 * (-1.2 * age).exp() + 3e-4 + 2.5e-5 * (0.098 * age).exp();
        let index = 0.5 * f64::from(years) - year + 2.0 * (0.7 * year).sin();
        let rate = level * ((0.03 - 2.4e-4 * age) * index + 0.03 * (0.2 * (year - age)).sin()).exp();
        let exposure = 1.3e5 * (-(age / 82.0).powi(8)).exp() + 50.0;
        Some(Cell { deaths: random.sample(rand_distr::Poisson::new(rate * exposure).unwrap()), exposure })
    };
    Experience {
        ages: (0..ages).map(Span::single).collect(),
        years: (1960..1960 + years).map(Span::single).collect(),
        cells: (0..ages).map(|age| (0..years).map(|year| cell(age.into(), year.into())).collect()).collect(),
        has_exposures: true,
        skipped: (0, 0),
    }
}

/// A CSV of different policies on the best of the two funds.
pub fn policies(count: usize) -> NamedTempFile {
    let (file, mut random) = (NamedTempFile::new().unwrap(), Pcg64::seed_from_u64(2));
    let mut writer = BufWriter::new(file.as_file());
    writeln!(writer, "id,age,term,investment,guarantee,best_of").unwrap();
    for id in 0..count {
        let (age, term, investment): (f64, u32, f64) =
            (random.random_range(35.0..70.0), random.random_range(3..=20), random.random_range(1e4..5e5));
        writeln!(writer, "P{id:08},{age:.1},{term},{investment:.2},0,RUT|DJIA").unwrap();
    }
    writer.flush().unwrap();
    drop(writer);
    file
}
