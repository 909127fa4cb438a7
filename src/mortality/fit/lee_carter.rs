//! Fits ln m(x, t) = aₓ + bₓ kₜ, reported with Σb = 1 and Σk = 0.

use nalgebra::DMatrix;

use super::lee_carter_newton::{self, Parameters};
use super::{Experience, Method};
use crate::mortality::Projection;
use crate::notice::{Outcome, Refusal, Warnings, refuse};

pub fn fit(data: &Experience, method: Method, warnings: &mut Warnings) -> Outcome<Projection> {
    data.require_single_steps("Lee-Carter")?;
    let Parameters { a, b, k } = if method == Method::Svd {
        by_svd(data)?
    } else {
        require_deaths(data, method)?;
        let without_deaths = data.observed().filter(|(.., cell)| cell.deaths == 0.0).count();
        if method == Method::WeightedLeastSquares && without_deaths > 0 {
            warnings.add(
                "cells_left_out",
                format!("Cells without deaths have no weight in this method: {without_deaths} in all."),
            );
        }
        lee_carter_newton::fit(data, method == Method::Poisson)?
    };
    let (scale, mean) = (b.iter().sum::<f64>(), k.iter().sum::<f64>() / k.len() as f64);
    if scale.abs() <= 1e-6 * b.iter().map(|b| b.abs()).sum::<f64>() {
        return refuse(
            "data",
            "rates rise at some ages as much as they fall at others, so b cannot be scaled to add up to 1; fit a narrower range of ages",
        );
    }
    let ax = a.iter().zip(&b).map(|(a, b)| a + b * mean).collect();
    let (bx, kt) = (b.iter().map(|b| b / scale).collect(), k.iter().map(|k| (k - mean) * scale).collect());
    Ok(Projection::lee_carter(data.ages[0].first as u32, data.years[0].first, ax, bx, kt))
}

/// Each age has two parameters and each year one, and only deaths can pin them down.
fn require_deaths(data: &Experience, method: Method) -> Outcome<()> {
    let (mut by_age, mut by_year) = (vec![0; data.ages.len()], vec![0; data.years.len()]);
    for (row, column, _) in data.observed().filter(|(.., cell)| cell.deaths > 0.0) {
        by_age[row] += 1;
        by_year[column] += 1;
    }
    let needed =
        |row: usize| if method == Method::Poisson && data.cells[row].iter().flatten().count() > 2 { 1 } else { 2 };
    if let Some(row) = (0..by_age.len()).find(|&row| by_age[row] < needed(row)) {
        let detail = format!(
            "age {} has deaths in {} of the years, too few to fix its level and trend; leave it out with min_age or max_age",
            data.ages[row], by_age[row]
        );
        return refuse(format!("data/deaths/{}", row + data.skipped.0), detail);
    }
    match by_year.iter().position(|&count| count == 0) {
        Some(column) => refuse(
            "data/deaths",
            format!("the year {} has no deaths; leave it out with first_year or last_year", data.years[column]),
        ),
        None => Ok(()),
    }
}

fn by_svd(data: &Experience) -> Outcome<Parameters> {
    let mut log_rates = DMatrix::zeros(data.ages.len(), data.years.len());
    for (row, cells) in data.cells.iter().enumerate() {
        for (column, cell) in cells.iter().enumerate() {
            let Some(cell) = cell.filter(|cell| cell.deaths > 0.0) else {
                let lacks = if cell.is_some() { "no deaths" } else { "no value or no exposure" };
                let other = if data.has_exposures { "use poisson" } else { "send exposures too and use poisson" };
                let detail = format!(
                    "age {} in {} has {lacks}, and svd takes the logarithm of every rate; {other}, or narrow the ages and years",
                    data.ages[row], data.years[column]
                );
                return refuse(format!("data/deaths/{}/{}", row + data.skipped.0, column + data.skipped.1), detail);
            };
            log_rates[(row, column)] = cell.rate().ln();
        }
    }
    let a = log_rates.column_mean();
    log_rates.column_iter_mut().for_each(|mut year| year -= &a);
    let mut b = vec![1.0 / (a.len() as f64).sqrt(); a.len()];
    // Rates that never change leave b open; equal shares are the natural choice.
    if log_rates.amax() > 1e-12 {
        let failure = || Refusal::new("data", "the singular value decomposition did not converge");
        let svd = log_rates.clone().try_svd(true, false, f64::EPSILON, 100_000).ok_or_else(failure)?;
        b = svd.u.ok_or_else(failure)?.column(0).iter().copied().collect();
    }
    let k = log_rates.column_iter().map(|year| year.iter().zip(&b).map(|(rate, b)| rate * b).sum()).collect();
    Ok(Parameters { a: a.iter().copied().collect(), b, k })
}
