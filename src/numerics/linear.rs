//! Operations on vectors, and the few matrix problems that markets pose.

use nalgebra::{DMatrix, DVector};
use smallvec::SmallVec;

pub use super::vector::Vector;

#[inline]
pub fn zeros(length: usize) -> Vector {
    Vector::from_fn(length, |_| 0.0)
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

#[inline]
pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub fn scaled(a: &[f64], factor: f64) -> Vector {
    Vector::from_fn(a.len(), |index| a[index] * factor)
}

/// a + factor × b.
#[inline]
pub fn plus(a: &[f64], factor: f64, b: &[f64]) -> Vector {
    Vector::from_fn(a.len(), |index| a[index] + factor * b[index])
}

/// The part of `a` at right angles to the unit vector `axis`.
#[inline]
pub fn rejection(a: &[f64], axis: &[f64]) -> Vector {
    // The second pass removes what rounding left along the axis when `a` nearly lies on it.
    let along = dot(a, axis);
    let once = plus(a, -along, axis);
    if dot(&once, &once) > 0.01 * along * along { once } else { plus(&once, -dot(&once, axis), axis) }
}

/// Eigenvalues closer to 0 than this are rounding.
const ZERO_EIGENVALUE: f64 = 1e-12;

/// Rows whose dot products are `matrix`, in as few dimensions as its rank. The error is the
/// negative eigenvalue that makes this impossible.
pub fn factor_rows(matrix: &[Vec<f64>]) -> Result<Vec<Vector>, f64> {
    let size = matrix.len();
    if size == 0 {
        return Ok(Vec::new());
    }
    if let Some(rows) = cholesky(matrix) {
        return Ok(rows);
    }
    let eigen = DMatrix::from_fn(size, size, |row, column| matrix[row][column]).symmetric_eigen();
    let least = eigen.eigenvalues.min();
    if least < -ZERO_EIGENVALUE {
        return Err(least);
    }
    let kept = || (0..size).filter(|&axis| eigen.eigenvalues[axis] > ZERO_EIGENVALUE);
    let row = |row| kept().map(|axis| eigen.eigenvectors[(row, axis)] * eigen.eigenvalues[axis].sqrt()).collect();
    Ok((0..size).map(row).collect())
}

/// The usual case, with no need for eigenvectors. `None` unless the matrix is clearly definite.
fn cholesky(matrix: &[Vec<f64>]) -> Option<Vec<Vector>> {
    let mut rows: Vec<Vector> = Vec::with_capacity(matrix.len());
    for (index, entries) in matrix.iter().enumerate() {
        let mut row = zeros(matrix.len());
        for (column, earlier) in rows.iter().enumerate() {
            row[column] = (entries[column] - dot(&row, earlier)) / earlier[column];
        }
        row[index] = Some(entries[index] - dot(&row, &row)).filter(|&left| left > 1e-6)?.sqrt();
        rows.push(row);
    }
    Some(rows)
}

/// The shortest solution of clearly independent equations, by Gram and Schmidt. `None` for any others.
fn solve_independent(rows: &[Vector], targets: &[f64], unknowns: usize) -> Option<Vector> {
    let (mut solution, mut axes) = (zeros(unknowns), SmallVec::<[Vector; 4]>::new());
    for (row, target) in rows.iter().zip(targets) {
        let mut rest = row.clone();
        for axis in &axes {
            rest = rejection(&rest, axis);
        }
        let square = Some(dot(&rest, &rest)).filter(|&square| square > 1e-6 * dot(row, row))?;
        let step = (target - dot(row, &solution)) / square;
        solution.iter_mut().zip(&rest).for_each(|(unknown, rest)| *unknown += step * rest);
        if axes.len() + 1 < rows.len() {
            axes.push(scaled(&rest, square.sqrt().recip()));
        }
    }
    Some(solution)
}

/// The shortest x that comes closest to `rows · x = targets`, and the largest miss.
pub fn least_squares(rows: &[Vector], targets: &[f64], unknowns: usize) -> (Vector, f64) {
    if let Some(solution) = solve_independent(rows, targets, unknowns) {
        return (solution, 0.0);
    }
    let matrix = DMatrix::from_fn(rows.len(), unknowns, |row, column| rows[row][column]);
    let targets = DVector::from_column_slice(targets);
    let mut solution = DVector::zeros(unknowns);
    if !matrix.is_empty()
        && let Some(svd) = matrix.clone().try_svd(true, true, f64::EPSILON, 10_000)
    {
        // The second pass corrects the first, which loses digits on nearly singular systems.
        for _ in 0..2 {
            if let Ok(step) = svd.solve(&(&targets - &matrix * &solution), 1e-11 * svd.singular_values.max()) {
                solution += step;
            }
        }
    }
    let miss = (matrix * &solution - targets).iter().fold(0.0, |worst: f64, miss| worst.max(miss.abs()));
    (solution.iter().copied().collect(), miss)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn a_singular_matrix_factors_in_fewer_dimensions() {
        let rows = factor_rows(&[vec![1.0, -1.0], vec![-1.0, 1.0]]).unwrap();
        assert_eq!(rows[0].len(), 1);
        assert_close(dot(&rows[0], &rows[1]), -1.0, 1e-15);
    }

    #[test]
    fn an_impossible_correlation_reports_its_eigenvalue() {
        let matrix = [vec![1.0, 0.9, -0.9], vec![0.9, 1.0, 0.9], vec![-0.9, 0.9, 1.0]];
        assert_close(factor_rows(&matrix).unwrap_err(), -0.8, 1e-12);
    }

    #[test]
    fn contradictory_equations_report_their_miss() {
        let (solution, miss) = least_squares(&vec![Vector::from(&[1.0][..]); 2], &[1.0, 3.0], 1);
        assert_close(solution[0], 2.0, 1e-15);
        assert_close(miss, 1.0, 1e-15);
    }
}
