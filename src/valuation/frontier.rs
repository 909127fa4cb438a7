//! Capital against risk for one term, with the clients whose premiums pay for each point.

use super::critical_age::{AgeProfile, Funding};
use crate::hedge::{Assessment, Criterion, Target};
use crate::mortality::Life;
use crate::notice::{Outcome, Refusal, Warnings, Within};

/// The clients on one mortality basis.
pub struct Clients {
    /// Where the basis is in the request, for a refusal to point at.
    pub path: String,
    /// Its age is ignored.
    pub life: Life,
}

pub struct Frontier {
    /// The hedge for each target.
    pub hedges: Vec<Assessment>,
    /// For each basis, who funds each of those hedges.
    pub fundings: Vec<Vec<Funding>>,
    /// For each basis, the hedge that the fair premium of a client of the given age buys.
    pub client_hedges: Vec<Assessment>,
}

/// `points` targets, evenly from no hedge to the perfect one.
pub fn even_targets(criterion: Criterion, points: u32) -> Vec<Target> {
    let by_success = criterion == Criterion::Quantile { per_jump_count: true };
    let target = if by_success { Target::SuccessProbability } else { Target::CapitalRatio };
    (0..points).map(|point| target(f64::from(point) / f64::from(points - 1))).collect()
}

/// `assess` is called once, with all the targets.
pub fn trace(
    term: f64,
    mut targets: Vec<Target>,
    bases: &[Clients],
    age: Option<f64>,
    warnings: &mut Warnings,
    assess: impl FnOnce(&[Target], &mut Warnings) -> Outcome<Vec<Assessment>>,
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
    let mut hedges = assess(&targets, warnings)?;
    let client_hedges = hedges.split_off(count);
    let funding = |profile: &AgeProfile| {
        hedges.iter().for_each(|hedge| profile.warn_if_cut_short(hedge.capital_ratio, warnings));
        hedges.iter().map(|hedge| profile.funding(hedge.capital_ratio)).collect()
    };
    let fundings = profiles.iter().map(funding).collect::<Outcome<_>>()?;
    Ok(Frontier { hedges, fundings, client_hedges })
}
