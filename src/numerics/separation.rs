//! Genz's (1992) separation of variables: a polyhedron's probability as a smooth integral over
//! the unit cube.

use super::kernels::{self, at_least, at_most, each, vectorised};
use super::lattice::{BLOCK, Block, Lattice};
use super::linear::{self, Vector};
use super::normal;
use super::polygon::PARALLEL;

/// A row, as a bound on the last variable that it involves: `scale` × its limit + `slopes` · the earlier
/// variables. With a positive scale it is an upper bound.
struct Bound {
    row: usize,
    slopes: Vector,
    scale: f64,
}

/// For each variable in turn, the rows that bound it. The first variable is the lead row.
pub struct Separation(Vec<Vec<Bound>>);

/// Picks, among rows with these normals and standard limits, the one whose value says most about whether the others
/// hold. Taking it next leaves about 60% of the error of taking the tightest (Genz and Bretz, 2009).
pub fn most_telling(normals: &[Vector], limits: &[f64]) -> usize {
    let pressure = Vector::from_fn(limits.len(), |row| -normal::moments_below(limits[row]).0);
    let told = |normal: &Vector| {
        normals
            .iter()
            .zip(&pressure)
            .map(|(other, pressure)| pressure * linear::dot(normal, other).powi(2))
            .sum::<f64>()
    };
    normals.iter().map(told).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(row, _)| row)
}

/// The row with the least limit, and that limit.
pub fn tightest(limits: &[f64]) -> (usize, f64) {
    limits.iter().copied().enumerate().fold((0, f64::INFINITY), |least, row| if row.1 >= least.1 { least } else { row })
}

impl Separation {
    /// Orders the variables after `lead` to suit `limits`. The order serves any other limits too,
    /// which keeps the estimate a smooth function of them.
    pub fn new(normals: &[Vector], limits: &[f64], lead: usize) -> Self {
        let mut open: Vec<(usize, Vector, Vec<f64>)> =
            normals.iter().enumerate().map(|(row, normal)| (row, normal.clone(), Vec::new())).collect();
        let (mut stages, mut typical) = (Vec::new(), Vec::new());
        while !open.is_empty() {
            let standard = |(row, rest, earlier): &(usize, Vector, Vec<f64>)| {
                let scale = linear::norm(rest).recip();
                (linear::scaled(rest, scale), scale * (limits[*row] - linear::dot(earlier, &typical)))
            };
            let (axes, rooms): (Vec<Vector>, Vec<f64>) = open.iter().map(standard).unzip();
            let pivot = if stages.is_empty() { lead } else { most_telling(&axes, &rooms) };
            let axis = &axes[pivot];
            typical.push(normal::moments_below(rooms[pivot]).0);
            let mut stage = Vec::new();
            open.retain_mut(|(row, rest, earlier)| {
                let own = linear::dot(rest, axis);
                *rest = linear::rejection(rest, axis);
                let stays_open = linear::norm(rest) > PARALLEL;
                if stays_open {
                    earlier.push(own);
                } else {
                    stage.push(Bound { row: *row, slopes: linear::scaled(earlier, -1.0 / own), scale: 1.0 / own });
                }
                stays_open
            });
            stages.push(stage);
        }
        Self(stages)
    }

    /// The mean probability of the other rows, over the lead row's values z up to its `limit`,
    /// weighted by φ(z) exp(rate × z).
    pub fn given_lead(&self, limit: f64, limits: &[f64], rate: f64, lattice: &Lattice) -> f64 {
        let (lower, upper) = self.0[0].iter().fold((f64::NEG_INFINITY, f64::INFINITY), |(lower, upper), bound| {
            let end = limits[bound.row] * bound.scale;
            if bound.scale > 0.0 { (lower, upper.min(end)) } else { (lower.max(end), upper) }
        });
        if lower >= upper {
            return 0.0;
        }
        // The lead row bounds itself only up to rounding, which a huge rate would magnify.
        let headroom = Some(limit - upper).filter(|&gap| gap > 1e-14 * limit.abs()).unwrap_or(0.0);
        let first = FirstVariable::new(lower - rate, upper - rate, headroom);
        let mut values = vec![[0.0; BLOCK]; self.0.len()];
        lattice.mean((self.0.len() - 1).max(1), |points| {
            let mut weights = draw_first(&first, upper, &points[0], &mut values[0]);
            for (stage, bounds) in self.0.iter().enumerate().skip(1) {
                let (earlier, later) = values.split_at_mut(stage);
                draw_next(bounds, limits, earlier, points.get(stage), &mut later[0], &mut weights);
            }
            weights.iter().sum()
        })
    }
}

vectorised! {
    /// Draws one variable within its bounds, and weights each point by the chance of those bounds.
    /// The last variable has no `uniforms`, and only weights.
    fn draw_next(bounds: &[Bound], limits: &[f64], earlier: &[Block], uniforms: Option<&Block>, values: &mut Block, weights: &mut Block) {
        let (mut below, mut above): (Block, Block) = ([0.0; BLOCK], [1.0; BLOCK]);
        for bound in bounds {
            let mut ends: Block = [bound.scale * limits[bound.row]; BLOCK];
            for (slope, earlier) in bound.slopes.iter().zip(earlier) {
                ends = each(|lane| slope.mul_add(earlier[lane], ends[lane]));
            }
            let ends = kernels::rough_cdf(ends);
            if bound.scale > 0.0 {
                above = each(|lane| at_most(above[lane], ends[lane]));
            } else {
                below = each(|lane| at_least(below[lane], ends[lane]));
            }
        }
        let inside: Block = each(|lane| at_least(0.0, above[lane] - below[lane]));
        *weights = each(|lane| weights[lane] * inside[lane]);
        if let Some(uniforms) = uniforms {
            *values = kernels::rough_quantile(each(|lane| uniforms[lane].mul_add(inside[lane], below[lane])));
        }
    }
}

vectorised! {
    /// Returns the weights.
    fn draw_first(first: &FirstVariable, upper: f64, uniforms: &Block, values: &mut Block) -> Block {
        match *first {
            FirstVariable::Inverted { top, below, inside, share } => {
                let drawn: Block = kernels::rough_quantile(each(|lane| uniforms[lane].mul_add(inside, below)));
                *values = each(|lane| upper - top + drawn[lane]);
                [share; BLOCK]
            }
            FirstVariable::Exponential { decay, width, share } => {
                let depths = kernels::ln(*uniforms).map(|ln_uniform| -ln_uniform / decay);
                *values = depths.map(|depth| upper - depth);
                let bell = kernels::exp(depths.map(|depth| -0.5 * depth * depth));
                each(|lane| if depths[lane] < width { share * bell[lane] } else { 0.0 })
            }
        }
    }
}

/// Draws a standard normal within a range, as its depth below the top, however far out that is.
/// Weights are relative to all the probability below top + headroom.
enum FirstVariable {
    Inverted {
        top: f64,
        below: f64,
        inside: f64,
        share: f64,
    },
    /// Past the reach of the quantile function the density is nearly exponential.
    Exponential {
        decay: f64,
        width: f64,
        share: f64,
    },
}

impl FirstVariable {
    fn new(bottom: f64, top: f64, headroom: f64) -> Self {
        if top > -30.0 {
            let inside = normal::interval(bottom, top);
            return Self::Inverted {
                top,
                below: normal::cdf(bottom),
                inside,
                share: inside / normal::cdf(top + headroom),
            };
        }
        // ln(Φ(top + headroom) / φ(top)), with no difference of huge squares.
        let ln_total =
            normal::ln_damped_cdf(0.0, -top - headroom) - normal::ln_pdf(0.0) - headroom * (top + 0.5 * headroom);
        Self::Exponential { decay: -top, width: top - bottom, share: (-ln_total).exp() / -top }
    }
}
