//! P(Cξ ≤ d) for a standard normal vector ξ: fixed rows C, any limits d.
//!
//! C may have any rank, and more rows than columns. One dimension is an interval and two are a
//! polygon. More are reduced by integrating over one row, or sampled on a lattice. The same
//! integration is the tail method: its error is relative to the probability of the tightest row.

mod sampled;

use std::cell::OnceCell;

use nalgebra::DMatrix;
use smallvec::SmallVec;

use super::bivariate::Bivariate;
use super::lattice::Lattice;
use super::linear::{self, Vector};
use super::polygon::{PARALLEL, Polygon};
use super::separation::tightest;
use super::{normal, quadrature};
use sampled::Sampled;

/// A row shorter than this is rounding, and its constraint simply holds or fails.
const NO_NOISE: f64 = 1e-13;
/// Below this limit, an absolute error of 1e-15 is no longer a relative one of 1e-12.
const TAIL: f64 = -3.0;
/// One bivariate CDF keeps that relative error this much further, which covers a risk of 1e-5.
const WEDGE_TAIL: f64 = -4.5;
/// A limit beyond which a row excludes less than 1e-17.
const SLACK: f64 = 8.6;

enum Form {
    /// Each row's sign along the one axis.
    Line(Vector),
    /// Two rows that are not parallel.
    Wedge(Box<Bivariate>),
    Plane(Polygon),
    Space,
    Sampled(Box<Sampled>),
}

/// The other rows, given the value z of one.
struct Section {
    /// Each row's limit falls by this much per unit of z.
    slopes: Vector,
    rest: Polyhedron,
    near_dependencies: OnceCell<Vec<(Vector, f64)>>,
}

pub struct Polyhedron {
    lengths: Vector,
    /// Their reciprocals, if every row has noise.
    scales: Option<Vector>,
    /// Unit vectors of the rows that have noise. "Standard" limits refer to these.
    normals: SmallVec<[Vector; 2]>,
    form: Form,
    sections: OnceCell<Vec<OnceCell<Section>>>,
}

/// What stays the same in a wedge's scaled probability while its last limit moves.
#[derive(Clone, Copy)]
pub struct Sweep {
    scale: f64,
    /// In standard deviations.
    first_limit: f64,
    per_deviation: f64,
}

impl Polyhedron {
    /// With a `lattice`, three or more dimensions are sampled. Without one, work grows a hundredfold with
    /// each dimension past two.
    pub fn new(rows: &[impl AsRef<[f64]>], lattice: Option<Lattice>) -> Self {
        let length =
            |row: usize| Some(linear::norm(rows[row].as_ref())).filter(|&length| length > NO_NOISE).unwrap_or(0.0);
        let (lengths, mut normals) = (Vector::from_fn(rows.len(), length), SmallVec::new());
        for (row, length) in rows.iter().zip(&lengths).filter(|(_, length)| **length > 0.0) {
            normals.push(linear::scaled(row.as_ref(), 1.0 / length));
        }
        let scales = (normals.len() == rows.len()).then(|| Vector::from_fn(rows.len(), |row| lengths[row].recip()));
        Self { lengths, scales, form: form_of(&normals, lattice), normals, sections: OnceCell::new() }
    }

    /// Keeps the sampling error relative to the probability of the last row, however tight it gets.
    pub fn led_by_last_row(mut self) -> Self {
        if let Form::Sampled(sampled) = &mut self.form {
            sampled.preferred_lead = Some(self.normals.len() - 1);
        }
        self
    }

    /// exp(`ln_scale`) × P(Cξ ≤ limits). It goes through logarithms only where either factor needs them.
    pub fn scaled_probability(&self, ln_scale: f64, limits: &[f64]) -> f64 {
        let Some(limits) = self.standard(limits) else { return 0.0 };
        match (&self.form, &*limits) {
            (Form::Line(_), &[limit]) if ln_scale < 100.0 && limit > -30.0 => ln_scale.exp() * normal::cdf(limit),
            (Form::Wedge(joint), &[h, k]) if ln_scale < 100.0 && h.min(k) >= WEDGE_TAIL => {
                ln_scale.exp() * joint.cdf(h, k)
            }
            _ => (ln_scale + self.ln_standard_probability(&limits)).exp(),
        }
    }

    /// Prepares [`Self::swept`], if this is a wedge whose probability needs no logarithms.
    pub fn sweep(&self, ln_scale: f64, limits: &[f64]) -> Option<Sweep> {
        let (Form::Wedge(_), &[first, last]) = (&self.form, self.scales.as_deref()?) else { return None };
        let sweep = Sweep { scale: ln_scale.exp(), first_limit: limits[0] * first, per_deviation: last };
        (ln_scale < 100.0 && sweep.first_limit >= WEDGE_TAIL).then_some(sweep)
    }

    /// [`Self::scaled_probability`] for another last limit, unless that lies in the tail.
    #[inline]
    pub fn swept(&self, sweep: Sweep, last_limit: f64) -> Option<f64> {
        let (Form::Wedge(joint), limit) = (&self.form, last_limit * sweep.per_deviation) else { return None };
        (limit >= WEDGE_TAIL).then(|| sweep.scale * joint.cdf(sweep.first_limit, limit))
    }

    /// ln E[exp(rate × (last row · ξ − its limit)); Cξ ≤ limits]. The last row must have noise.
    pub fn ln_damped(&self, limits: &[f64], rate: f64) -> f64 {
        let Some(limits) = self.standard(limits) else { return f64::NEG_INFINITY };
        let last = limits.len() - 1;
        let (limit, rate) = (limits[last], rate * self.lengths[self.lengths.len() - 1]);
        if limit - rate >= TAIL || matches!(self.form, Form::Sampled(..)) && limit - rate > -30.0 {
            // The exponential only moves the mean of ξ.
            let moved = |(normal, limit): (&Vector, &f64)| limit - rate * linear::dot(normal, &self.normals[last]);
            let limits: Vector = self.normals.iter().zip(&limits).map(moved).collect();
            return rate * (0.5 * rate - limit) + self.ln_standard_probability(&limits);
        }
        let of_others = match &self.form {
            Form::Sampled(sampled) => sampled.given_last_row(&self.normals, &limits, rate),
            _ => self.given_row(last, &limits, rate),
        };
        normal::ln_damped_cdf(limit, rate) + of_others.ln()
    }

    /// The logarithm of ∂P/∂(the limit of `row`).
    pub fn ln_density(&self, limits: &[f64], row: usize) -> f64 {
        let Some(limits) = self.standard(limits).filter(|_| self.lengths[row] > 0.0) else { return f64::NEG_INFINITY };
        let pivot = self.lengths[..row].iter().filter(|&&length| length > 0.0).count();
        let on_face = if let Form::Wedge(joint) = &self.form {
            joint.conditional_cdf(limits[pivot], limits[1 - pivot])
        } else {
            let section = self.section(pivot);
            section.rest.probability(&section.limits(&limits, pivot, limits[pivot]))
        };
        normal::ln_pdf(limits[pivot]) + (on_face / self.lengths[row]).ln()
    }

    /// Limits in standard deviations, or `None` if a row without noise fails.
    #[inline(always)]
    fn standard(&self, limits: &[f64]) -> Option<Vector> {
        if let Some(scales) = self.scales.as_deref() {
            return Some(Vector::from_fn(scales.len(), |row| limits[row] * scales[row]));
        }
        let mut standard = Vector::default();
        for (&limit, &length) in limits.iter().zip(&self.lengths) {
            if length > 0.0 {
                standard.push(limit / length);
            } else if limit < 0.0 {
                return None;
            }
        }
        Some(standard)
    }

    /// The probability to a small absolute error, which may be a large share of a tiny one.
    fn probability(&self, limits: &[f64]) -> f64 {
        let Some(limits) = self.standard(limits) else { return 0.0 };
        match &self.form {
            Form::Line(signs) => {
                let (lower, upper) = interval_of(signs, &limits);
                normal::interval(lower, upper)
            }
            Form::Wedge(joint) => joint.cdf(limits[0], limits[1]),
            Form::Plane(polygon) => polygon.probability(&limits),
            _ if tightest(&limits).1 < -SLACK => 0.0,
            _ => self.ln_standard_probability(&limits).exp(),
        }
    }

    fn ln_standard_probability(&self, limits: &[f64]) -> f64 {
        let (row, least) = tightest(limits);
        match &self.form {
            Form::Line(signs) => {
                let (lower, upper) = interval_of(signs, limits);
                normal::ln_interval(lower, upper)
            }
            _ if least > SLACK => 0.0,
            Form::Wedge(joint) if least >= WEDGE_TAIL => joint.cdf(limits[0], limits[1]).ln(),
            Form::Plane(polygon) if least >= TAIL => polygon.probability(limits).ln(),
            Form::Sampled(sampled) => sampled.ln_probability(&self.normals, limits),
            _ => self.ln_given(row, limits),
        }
    }

    fn ln_given(&self, pivot: usize, limits: &[f64]) -> f64 {
        normal::ln_cdf(limits[pivot]) + self.given_row(pivot, limits, 0.0).ln()
    }

    /// The mean probability of the other rows, over the pivot's values z up to its limit, weighted
    /// by φ(z) exp(rate × z).
    fn given_row(&self, pivot: usize, limits: &[f64], rate: f64) -> f64 {
        // In the depth u = limit − z the weight is exp(−decay × u − u²/2), whatever the size of decay.
        let (limit, decay) = (limits[pivot], rate - limits[pivot]);
        let (from, to, ln_total) = if decay >= 0.0 {
            (0.0, SLACK * SLACK / (decay + decay.hypot(SLACK)), normal::mills_ratio(decay).ln())
        } else {
            ((-decay - SLACK).max(0.0), SLACK - decay, normal::ln_cdf(-decay) - normal::ln_pdf(decay))
        };
        let section = self.section(pivot);
        let at_limit = section.limits(limits, pivot, limit);
        let integrand = |depth: f64| {
            let weight = (-depth * (decay + 0.5 * depth) - ln_total).exp();
            weight * section.rest.probability(&linear::plus(&at_limit, depth, &section.slopes))
        };
        let tolerance = if matches!(self.form, Form::Space) { 1e-11 } else { 1e-13 };
        quadrature::adaptive(integrand, &quadrature::knots(from, to, section.sharp_depths(&at_limit)), 0.0, tolerance)
    }

    fn section(&self, pivot: usize) -> &Section {
        let sections = self.sections.get_or_init(|| self.normals.iter().map(|_| OnceCell::new()).collect());
        sections[pivot].get_or_init(|| {
            let axis = &self.normals[pivot];
            let others = || self.normals.iter().enumerate().filter(|(row, _)| *row != pivot).map(|(_, normal)| normal);
            let residual = |normal: &Vector| {
                Some(linear::rejection(normal, axis))
                    .filter(|rest| linear::norm(rest) > PARALLEL)
                    .unwrap_or_else(|| linear::zeros(axis.len()))
            };
            let lattice = if let Form::Sampled(sampled) = &self.form { Some(sampled.lattice) } else { None };
            Section {
                slopes: others().map(|normal| linear::dot(normal, axis)).collect(),
                rest: Self::new(&others().map(residual).collect::<Vec<_>>(), lattice),
                near_dependencies: OnceCell::new(),
            }
        })
    }

    /// Each combination of up to three rows that has the least noise, with its deviation.
    fn near_dependencies(&self) -> Vec<(Vector, f64)> {
        let count = self.lengths.len();
        let mut normals = self.normals.iter();
        let mut row = |&length: &f64| {
            (length > 0.0).then(|| normals.next()).flatten().map(|normal| linear::scaled(normal, length))
        };
        let rows: Vec<Vector> = self.lengths.iter().map(|length| row(length).unwrap_or_default()).collect();
        let mut subsets: Vec<Vec<usize>> = Vec::new();
        for first in 0..count {
            subsets.push(vec![first]);
            for second in 0..first {
                subsets.push(vec![first, second]);
                subsets.extend((0..second).map(|third| vec![first, second, third]));
            }
        }
        let quietest = |subset: Vec<usize>| {
            let gram =
                DMatrix::from_fn(subset.len(), subset.len(), |a, b| linear::dot(&rows[subset[a]], &rows[subset[b]]));
            let eigen = gram.symmetric_eigen();
            let (axis, variance) = eigen.eigenvalues.argmin();
            let mut weights = linear::zeros(count);
            for (position, &row) in subset.iter().enumerate() {
                weights[row] = eigen.eigenvectors[(position, axis)];
            }
            (weights, if variance > 1e-15 { variance.sqrt() } else { 0.0 })
        };
        subsets.into_iter().map(quietest).collect()
    }
}

impl Section {
    fn limits(&self, limits: &[f64], pivot: usize, z: f64) -> Vector {
        Vector::from_fn(self.slopes.len(), |other| limits[other + usize::from(other >= pivot)] - self.slopes[other] * z)
    }

    /// Where the integrand has a step or kink: some rows are nearly dependent, and their
    /// combined limit passes through 0.
    fn sharp_depths<'a>(&'a self, at_limit: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let sharp = |(weights, deviation): &(Vector, f64)| {
            let speed = linear::dot(weights, &self.slopes);
            let width = deviation / speed.abs();
            (width < 0.25).then(|| quadrature::around(-linear::dot(weights, at_limit) / speed, width))
        };
        self.near_dependencies.get_or_init(|| self.rest.near_dependencies()).iter().filter_map(sharp).flatten()
    }
}

fn form_of(normals: &[Vector], lattice: Option<Lattice>) -> Form {
    let line = || Form::Line(Vector::from_fn(normals.len(), |row| linear::dot(&normals[row], &normals[0])));
    let [first, second, others @ ..] = normals else { return line() };
    let off_line = |normal: &Vector| linear::rejection(normal, first);
    let wider = |a: Vector, b: Vector| if linear::norm(&a) > linear::norm(&b) { a } else { b };
    let widest = others.iter().map(off_line).fold(off_line(second), wider);
    let width = linear::norm(&widest);
    if width <= PARALLEL {
        return line();
    }
    if others.is_empty() {
        return Form::Wedge(Box::new(Bivariate::with_residual(linear::dot(second, first).clamp(-1.0, 1.0), width)));
    }
    let y_axis = linear::scaled(&widest, 1.0 / width);
    if normals.iter().all(|normal| linear::norm(&linear::rejection(&off_line(normal), &y_axis)) <= PARALLEL) {
        return Form::Plane(Polygon::new(normals, &y_axis));
    }
    lattice.map_or(Form::Space, |lattice| Form::Sampled(Box::new(Sampled::new(lattice))))
}

fn interval_of(signs: &[f64], limits: &[f64]) -> (f64, f64) {
    signs.iter().zip(limits).fold((f64::NEG_INFINITY, f64::INFINITY), |(lower, upper), (&sign, &limit)| {
        if sign > 0.0 { (lower, upper.min(limit)) } else { (lower.max(-limit), upper) }
    })
}

#[cfg(test)]
mod tests;
