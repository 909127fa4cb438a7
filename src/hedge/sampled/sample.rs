//! The scenarios of a claim, as the solver needs them.

use crate::hedge::Criterion;
use crate::numerics::kernels::{self, vectorised};
use crate::numerics::lanes::{LANES, Lanes, larger, smaller};

/// Outcomes that tie are covered lowest price first. This weight on the log price orders them, and nothing else.
const TIE_WEIGHT: f64 = 1e-9;
const TINY: f64 = 1e-300;

/// A block of scenarios at the horizon.
#[derive(Clone, Copy)]
pub struct Claims {
    /// H, in the money of the horizon.
    pub amount: Lanes,
    /// The discount factor along the path, and ln Z. The deflator is their product.
    pub discount: Lanes,
    pub ln_density: Lanes,
    /// The price of a risky asset, in any unit.
    pub price: Lanes,
    pub jumps: Lanes,
}

/// A scenario in which something is owed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Path {
    /// ln(D H^(1 − p)).
    pub key: f64,
    pub claim: f64,
    /// Its weight in a risk, and that in a cost times its discount factor.
    pub real: f64,
    pub price: f64,
}

/// The scenarios that share one threshold: all of them, or those with one number of jumps.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub paths: Vec<Path>,
    /// The real-world weight of those in which nothing is owed.
    pub free: f64,
}

#[derive(Clone)]
pub struct Sample {
    pub(super) criterion: Criterion,
    pub(super) groups: Vec<Group>,
    /// The sum of the weights in a cost.
    pub(super) pricing_weight: f64,
}

impl Claims {
    /// ln(D H^(1 − `power`)) on each path.
    #[inline(always)]
    pub(super) fn keys(&self, power: f64) -> Lanes {
        let ln = |values: &Lanes| kernels::ln(Lanes::each(|lane| larger(TINY, values[lane])).0);
        let (discount, amount, price) = (ln(&self.discount), ln(&self.amount), ln(&self.price));
        Lanes::each(|lane| {
            self.ln_density[lane] + discount[lane] + (1.0 - power) * amount[lane] + TIE_WEIGHT * price[lane]
        })
    }
}

vectorised! {
    /// The keys, and Z.
    fn keys_and_densities(claims: &Claims, power: f64) -> [Lanes; 2] {
        [claims.keys(power), Lanes::each(|lane| smaller(600.0, larger(-600.0, claims.ln_density[lane]))).exp()]
    }
}

impl Sample {
    pub fn new(criterion: Criterion) -> Self {
        Self { criterion, groups: vec![Group::default()], pricing_weight: 0.0 }
    }

    /// Takes in a block that was drawn under either measure. A sample must get as many scenarios from each.
    pub fn add(&mut self, claims: &Claims, weight: &Lanes) {
        let [keys, densities] = keys_and_densities(claims, self.criterion.power());
        let by_jumps = self.criterion == Criterion::Quantile { per_jump_count: true };
        for lane in (0..LANES).filter(|&lane| weight[lane] > 0.0) {
            let (real, claim) = (weight[lane] / (1.0 + densities[lane]), claims.amount[lane]);
            let pricing = real * densities[lane];
            self.pricing_weight += pricing;
            let group = self.group(if by_jumps { claims.jumps[lane] as usize } else { 0 });
            if claim > 0.0 {
                group.paths.push(Path { key: keys[lane], claim, real, price: pricing * claims.discount[lane] });
            } else {
                group.free += real;
            }
        }
    }

    pub fn append(&mut self, other: &Self) {
        self.pricing_weight += other.pricing_weight;
        for (index, more) in other.groups.iter().enumerate() {
            let group = self.group(index);
            group.paths.extend_from_slice(&more.paths);
            group.free += more.free;
        }
    }

    fn group(&mut self, index: usize) -> &mut Group {
        if index >= self.groups.len() {
            self.groups.resize(index + 1, Group::default());
        }
        &mut self.groups[index]
    }
}
