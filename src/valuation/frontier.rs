//! Capital against risk for one term, with the clients whose premiums pay for each point.

use super::critical_age::{AgeProfile, Funding};
use super::engine::Hedges;
use crate::hedge::{Assessment, Criterion, Target};
use crate::mortality::random::Noise;
use crate::mortality::{Life, Mortality};
use crate::notice::{Outcome, Refusal, Warnings, Within, refuse};
use crate::numerics::replicates::SamplingError;

/// Roughly in microseconds: a minute of one core.
const MOST_WORK: f64 = 6e7;

/// The clients on one mortality basis.
pub struct Clients {
    /// Where the basis is in the request, for a refusal to point at.
    pub path: String,
    /// Its age is ignored.
    pub life: Life,
}

/// A hedge on a frontier. Only a projection gives errors.
pub struct Point {
    /// The place of a basis among those given.
    pub basis: Option<usize>,
    pub hedge: Assessment,
    pub errors: Option<Assessment>,
    /// Who funds the hedge on that basis, and the error of the critical age.
    pub funding: Option<(Funding, f64)>,
}

pub struct Frontier {
    /// By basis, then target.
    pub points: Vec<Point>,
    /// For each basis, the hedge that the fair premium of a client of the given age buys.
    pub clients: Vec<Point>,
    pub sampling: Option<SamplingError>,
}

/// `points` targets, evenly from no hedge to the perfect one.
pub fn even_targets(criterion: Criterion, points: u32) -> Vec<Target> {
    let by_success = criterion == Criterion::Quantile { per_jump_count: true };
    let target = if by_success { Target::SuccessProbability } else { Target::CapitalRatio };
    (0..points).map(|point| target(f64::from(point) / f64::from(points - 1))).collect()
}

/// Refuses a frontier that would run for minutes, before any of it is traced. `hedge_work` is that of one target.
pub fn limit_work(points: usize, terms: usize, hedge_work: f64, bases: &[Clients]) -> Outcome<()> {
    let age_work = |clients: &Clients| {
        let of_layer = |layer: &Mortality| match layer {
            Mortality::Random { noise: Noise::Brownian(_), .. } => 2000.0,
            Mortality::Random { .. } => 200.0,
            _ => 10.0,
        };
        clients.life.mortality.layers().map(of_layer).sum::<f64>()
    };
    let point_work = hedge_work + bases.iter().map(age_work).sum::<f64>();
    let most_points = (MOST_WORK / (terms as f64 * point_work)) as usize;
    if points <= most_points {
        return Ok(());
    }
    let detail = format!(
        "asks for {points} points on each of {terms} term(s), but the work limit allows {most_points} for this hedge; \
         ask for fewer points or terms, and send several requests"
    );
    refuse("target", detail)
}

/// `assess` is called once, with all the targets.
pub fn trace(
    term: f64,
    mut targets: Vec<Target>,
    bases: &[Clients],
    age: Option<f64>,
    warnings: &mut Warnings,
    assess: impl FnOnce(&[Target], &mut Warnings) -> Outcome<Hedges>,
) -> Outcome<Frontier> {
    let (count, mut profiles) = (targets.len(), Vec::new());
    for Clients { path, life } in bases {
        let profile = AgeProfile::new(life, term).moved("mortality", path)?;
        if let Some(client) = age.map(|age| profile.life_aged(age)) {
            client.warn(term, warnings);
            let of_client =
                |refusal: Refusal| if refusal.path.steps().is_empty() { refusal.at("age") } else { refusal };
            targets.push(Target::CapitalRatio(client.survival(term).map_err(of_client)?));
        }
        profiles.push(profile);
    }
    let Hedges { assessments, errors, sampling, .. } = assess(&targets, warnings)?;
    let point = |target: usize, basis: Option<usize>| Point {
        basis,
        hedge: assessments[target].clone(),
        errors: errors.as_ref().map(|errors| errors[target].clone()),
        funding: None,
    };
    let mut points: Vec<Point> = (0..count).filter(|_| bases.is_empty()).map(|target| point(target, None)).collect();
    for (basis, profile) in profiles.iter().enumerate() {
        for point in (0..count).map(|target| point(target, Some(basis))) {
            let ratio = point.hedge.capital_ratio;
            profile.warn_if_cut_short(ratio, warnings);
            let error =
                point.errors.as_ref().map_or(Ok(0.0), |errors| profile.age_error(ratio, errors.capital_ratio))?;
            points.push(Point { funding: Some((profile.funding(ratio)?, error)), ..point });
        }
    }
    let clients = (count..targets.len()).map(|target| point(target, Some(target - count))).collect();
    Ok(Frontier { points, clients, sampling })
}
