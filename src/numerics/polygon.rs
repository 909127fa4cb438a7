//! The normal probability of a convex polygon, exactly, through bivariate CDFs.

use smallvec::SmallVec;

use super::bivariate::Bivariate;
use super::linear::{self, Vector};
use super::normal;

/// A sine below this makes two edges parallel.
pub const PARALLEL: f64 = 1e-10;

/// No probability lies further out.
const REACH: f64 = 40.0;

/// The edge `along·x + across·y ≤ limit`, in axes where x is the first edge's normal.
struct Edge {
    along: f64,
    across: f64,
    /// The joint law of x and of the variable along this edge's normal, turned to point up. It is `None` for an edge
    /// parallel to the first.
    joint: Option<Bivariate>,
}

pub struct Polygon(Vec<Edge>);

impl Polygon {
    /// `normals` are unit vectors in one plane, and `y_axis` is at right angles to the first.
    pub fn new(normals: &[Vector], y_axis: &[f64]) -> Self {
        let edge = |normal: &Vector| {
            let (along, across) = (linear::dot(normal, &normals[0]).clamp(-1.0, 1.0), linear::dot(normal, y_axis));
            let joint =
                (across.abs() > PARALLEL).then(|| Bivariate::with_residual(along * across.signum(), across.abs()));
            Edge { along, across, joint }
        };
        Self(normals.iter().map(edge).collect())
    }

    /// Cuts the polygon into upright slabs at its vertices. Within a slab one edge is the roof and
    /// one the floor, and edges that meet in one point only make a slab of no width.
    pub fn probability(&self, limits: &[f64]) -> f64 {
        let (mut left, mut right) = (-REACH, REACH);
        let mut sloping: SmallVec<[(&Edge, f64); 4]> = SmallVec::new();
        for (edge, &limit) in self.0.iter().zip(limits) {
            match edge.joint {
                Some(_) => sloping.push((edge, limit)),
                None if edge.along > 0.0 => right = right.min(limit),
                None => left = left.max(-limit),
            }
        }
        if left >= right {
            return 0.0;
        }
        let mut walls: SmallVec<[f64; 8]> = SmallVec::from_slice(&[left, right]);
        for (index, (a, a_limit)) in sloping.iter().enumerate() {
            let vertex = |(b, b_limit): &(&Edge, f64)| {
                (a_limit * b.across - b_limit * a.across) / (a.along * b.across - b.along * a.across)
            };
            walls.extend(sloping[..index].iter().map(vertex).filter(|&x| x > left && x < right));
        }
        walls.sort_by(f64::total_cmp);
        walls.windows(2).map(|slab| slab_probability(&sloping, slab[0], slab[1])).sum::<f64>().clamp(0.0, 1.0)
    }
}

fn slab_probability(edges: &[(&Edge, f64)], left: f64, right: f64) -> f64 {
    let middle = 0.5 * (left + right);
    let height = |(edge, limit): &&(&Edge, f64)| (limit - edge.along * middle) / edge.across;
    let roof = edges.iter().filter(|(edge, _)| edge.across > 0.0).min_by(|a, b| height(a).total_cmp(&height(b)));
    let floor = edges.iter().filter(|(edge, _)| edge.across < 0.0).max_by(|a, b| height(a).total_cmp(&height(b)));
    if roof.zip(floor).is_some_and(|(roof, floor)| height(&roof) <= height(&floor)) {
        return 0.0;
    }
    let beneath = |(edge, limit): &(&Edge, f64)| {
        let limit = limit * edge.across.signum();
        edge.joint.as_ref().map_or(0.0, |joint| joint.cdf(right, limit) - joint.cdf(left, limit))
    };
    roof.map_or_else(|| normal::interval(left, right), beneath) - floor.map_or(0.0, beneath)
}
