//! Scenarios in the order in which a hedge covers them, with running sums, so that any target is found in a few steps.
//!
//! At a power p of at most 1, a hedge covers the first paths whole and splits the next. Above 1 it covers each path
//! whose key is below a threshold t, but for the share exp((key − t)/(p − 1)) of its claim.

use super::sample::{Group, Path};
use crate::numerics::roots::{self, Precision};

/// The paths between two running sums.
const STRIDE: usize = 16;
/// At a power above 1, a hedge that leaves less than the exponential of minus this of every claim is the perfect one.
const WHOLE: f64 = 60.0;

/// Weighted sums over some paths: of the claim's cost, of 1, of the claim, and of the claim to the power.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub cost: f64,
    pub probability: f64,
    pub claim: f64,
    pub risk: f64,
}

/// A hedge. Its `cost` and `probability` are of what it covers, and its `claim` and `risk` of what it leaves.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub totals: Totals,
    pub threshold: f64,
}

pub(super) struct Ranking {
    pub paths: Vec<Path>,
    pub free: f64,
    power: f64,
    /// At each stride, the totals of the paths before it and of those from it on.
    before: Vec<Totals>,
    after: Vec<Totals>,
    /// For a power above 1, what a threshold at the key of a stride's first path leaves of the paths before it.
    damped: Vec<Totals>,
}

impl Totals {
    pub fn plus(self, share: f64, other: Self) -> Self {
        Self {
            cost: self.cost + share * other.cost,
            probability: self.probability + share * other.probability,
            claim: self.claim + share * other.claim,
            risk: self.risk + share * other.risk,
        }
    }
}

impl Ranking {
    pub fn new(Group { mut paths, free }: Group, power: f64) -> Self {
        paths.sort_unstable_by(|a, b| a.key.total_cmp(&b.key));
        crate::interrupt::check();
        let mut ranking = Self { paths, free, power, before: Vec::new(), after: Vec::new(), damped: Vec::new() };
        let strides: Vec<Totals> = ranking.paths.chunks(STRIDE).map(|paths| ranking.sum(paths)).collect();
        let running = |sum: &mut Totals, stride: &Totals| {
            *sum = sum.plus(1.0, *stride);
            Some(*sum)
        };
        ranking.before =
            [Totals::default()].into_iter().chain(strides.iter().scan(Totals::default(), running)).collect();
        ranking.after =
            [Totals::default()].into_iter().chain(strides.iter().rev().scan(Totals::default(), running)).collect();
        ranking.after.reverse();
        if power > 1.0 {
            ranking.damped.push(Totals::default());
            for end in (STRIDE..ranking.paths.len()).step_by(STRIDE) {
                ranking.damped.push(ranking.left_of_first(end, ranking.paths[end].key));
            }
        }
        ranking
    }

    pub fn total(&self) -> Totals {
        self.before[self.before.len() - 1]
    }

    /// The largest share that one path has of the mean of the claim to the power.
    pub fn dominance(&self) -> f64 {
        self.paths.iter().map(|path| self.of_path(path).risk).fold(0.0, f64::max) / self.total().risk
    }

    /// The least hedge at which `surplus`, which rises with the hedge, is at least 0. The perfect one if there is none.
    pub fn cut_where(&self, surplus: impl Fn(&Totals) -> f64) -> Cut {
        let total = self.total();
        let none = Cut { totals: Totals { cost: 0.0, probability: 0.0, ..total }, threshold: f64::NEG_INFINITY };
        let whole = Cut { totals: Totals { claim: 0.0, risk: 0.0, ..total }, threshold: f64::INFINITY };
        let (Some(first), Some(last)) = (self.paths.first(), self.paths.last()) else { return whole };
        if surplus(&none.totals) >= 0.0 {
            return none;
        }
        let is_damped = self.power > 1.0;
        let ends =
            if is_damped { [first.key, last.key + WHOLE * (self.power - 1.0)] } else { [0.0, self.paths.len() as f64] };
        let cut = |place: f64| if is_damped { self.cut_at_threshold(place) } else { self.cut_after(place) };
        let surplus_at = |place: f64| surplus(&cut(place).totals);
        if surplus(&whole.totals) <= 0.0 || surplus_at(ends[1]) <= 0.0 {
            return whole;
        }
        let [low, high] = [(ends[0], surplus(&none.totals)), (ends[1], surplus_at(ends[1]))];
        cut(roots::between(surplus_at, low, high, Precision::FULL).0)
    }

    /// Covers `count` paths, which need not be a whole number.
    fn cut_after(&self, count: f64) -> Cut {
        let index = (count as usize).min(self.paths.len() - 1);
        let (split, share) = (self.of_path(&self.paths[index]), count - index as f64);
        let (covered, left) =
            (self.sum_before(index).plus(share, split), self.sum_from(index + 1).plus(1.0 - share, split));
        Cut { totals: Totals { claim: left.claim, risk: left.risk, ..covered }, threshold: self.paths[index].key }
    }

    fn cut_at_threshold(&self, threshold: f64) -> Cut {
        let count = self.paths.partition_point(|path| path.key < threshold);
        let damped = self.left_of_first(count, threshold);
        let left = self.sum_from(count).plus(1.0, damped);
        Cut {
            totals: Totals { cost: (self.sum_before(count).cost - damped.cost).max(0.0), probability: 0.0, ..left },
            threshold,
        }
    }

    /// What `threshold` leaves of the first `count` paths.
    fn left_of_first(&self, count: usize, threshold: f64) -> Totals {
        let Some(last) = count.checked_sub(1) else { return Totals::default() };
        let damped = |key: f64, totals: Totals| {
            let share = ((key - threshold) / (self.power - 1.0)).exp();
            Totals { risk: raised(share, self.power) * totals.risk, ..Totals::default().plus(share, totals) }
        };
        let paths = &self.paths[last / STRIDE * STRIDE..count];
        let earlier = damped(paths[0].key, self.damped[last / STRIDE]);
        paths.iter().fold(earlier, |sum, path| sum.plus(1.0, damped(path.key, self.of_path(path))))
    }

    fn sum_before(&self, end: usize) -> Totals {
        self.before[end / STRIDE].plus(1.0, self.sum(&self.paths[end / STRIDE * STRIDE..end]))
    }

    fn sum_from(&self, start: usize) -> Totals {
        let stride = start.div_ceil(STRIDE);
        self.after[stride].plus(1.0, self.sum(&self.paths[start..self.paths.len().min(stride * STRIDE)]))
    }

    fn sum(&self, paths: &[Path]) -> Totals {
        paths.iter().fold(Totals::default(), |sum, path| sum.plus(1.0, self.of_path(path)))
    }

    fn of_path(&self, &Path { claim, real, price, .. }: &Path) -> Totals {
        Totals { cost: price * claim, probability: real, claim: real * claim, risk: real * raised(claim, self.power) }
    }
}

/// The usual powers are far quicker than a general one.
fn raised(base: f64, power: f64) -> f64 {
    match power {
        0.0 => 1.0,
        1.0 => base,
        2.0 => base * base,
        _ => base.powf(power),
    }
}
