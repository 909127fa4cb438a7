//! Fits the Cairns-Blake-Dowd model: one logistic regression on age for each year.

use nalgebra::{Matrix2, Vector2};

use super::Experience;
use crate::mortality::projection::{Projection, logistic, logit};
use crate::notice::{Outcome, Refusal};

/// An age less the mean age, its lives at the start of the year, and its deaths.
type Group = (f64, f64, f64);

pub fn fit(data: &Experience) -> Outcome<Projection> {
    data.require_single_steps("CBD")?;
    let ages = data.ages[0].first as u32..data.ages[data.ages.len() - 1].first as u32 + 1;
    let mean_age = 0.5 * f64::from(ages.start + ages.end - 1);
    let (mut k1, mut k2) = (Vec::new(), Vec::new());
    for (column, year) in data.years.iter().enumerate() {
        let group = |(age, row): (u32, &Vec<Option<super::Cell>>)| {
            row[column].map(|cell| (f64::from(age) - mean_age, cell.exposure + 0.5 * cell.deaths, cell.deaths))
        };
        let failure = || {
            Refusal::new(
                "data",
                format!(
                    "the fit did not converge for {year}, which needs deaths at two ages or more; narrow the years"
                ),
            )
        };
        let line =
            regression(&ages.clone().zip(&data.cells).filter_map(group).collect::<Vec<_>>()).ok_or_else(failure)?;
        k1.push(line[0]);
        k2.push(line[1]);
    }
    Ok(Projection::cbd(ages, mean_age, data.years[0].first, k1, k2))
}

fn regression(groups: &[Group]) -> Option<Vector2<f64>> {
    let (lives, deaths) = groups.iter().fold((0.0, 0.0), |sums, group| (sums.0 + group.1, sums.1 + group.2));
    let widest = groups.iter().map(|group| group.0.abs()).fold(0.0, f64::max);
    let mut line = Vector2::new(logit(deaths / lives), 0.0);
    for _ in 0..200 {
        let (mut score, mut information) = (Vector2::zeros(), Matrix2::zeros());
        for &(age, lives, deaths) in groups {
            let regressors = Vector2::new(1.0, age);
            let q = logistic(line.dot(&regressors));
            score += (deaths - lives * q) * regressors;
            information += lives * q * (1.0 - q) * regressors * regressors.transpose();
        }
        let step = information.cholesky()?.solve(&score);
        let size = step[0].abs() + widest * step[1].abs();
        // The curvature changes by at most a factor e over a step of 1, so such a step always gains.
        line += step / size.max(1.0);
        if size < 1e-10 {
            return (groups.len() > 1).then_some(line);
        }
    }
    None
}
