//! Adds scenarios until the errors meet their targets, or the work limit is reached.
//!
//! The scenarios are cut into fixed chunks, which any thread may take and which are added up in order. So the result
//! does not depend on the number of threads. Limits count estimated work and not time, so it does not depend on load.

use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::intervals::Replicated;
use crate::numerics::lanes::LANES;
use crate::scenario::{Batch, Noise, Scenarios};
use crate::{interrupt, parallel};

/// The work that one pass over the scenarios may do, in the units of [`Scenarios::work`].
const WORK_LIMIT: f64 = 1e10;
const CHUNK: usize = 2048;
/// Scenarios grow by at most this factor between two readings of the errors.
const FASTEST_GROWTH: usize = 16;

/// The scenarios from `start` up to `end` of one replicate. `start` is a multiple of [`LANES`].
#[derive(Debug, Clone, Copy)]
pub struct Chunk {
    pub replicate: usize,
    pub start: usize,
    pub end: usize,
}

/// What is kept of a chunk of scenarios.
pub trait Accumulate: Send {
    /// Takes in the scenarios that come next.
    fn absorb(&mut self, next: Self);
}

/// How many scenarios a pass may use. The counts are for each replicate, and are powers of two.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The work of one scenario.
    pub work: f64,
    pub first: usize,
    pub most: usize,
}

pub struct Refined<T> {
    pub results: Replicated<T>,
    /// The scenarios of all the replicates.
    pub points: u64,
    /// The largest ratio of an error to its target.
    pub miss: f64,
}

impl Chunk {
    /// Draws each block's random numbers, for the first `dates` dates.
    pub fn each_block(self, scenarios: &Scenarios, dates: usize, mut visit: impl FnMut(&Noise)) {
        let mut noise = Noise::default();
        for block in self.start / LANES..self.end.div_ceil(LANES) {
            interrupt::check();
            scenarios.draw(Batch { replicate: self.replicate, block }, self.end, dates, &mut noise);
            visit(&noise);
        }
    }
}

impl<T: Send> Accumulate for Vec<T> {
    fn absorb(&mut self, mut next: Self) {
        self.append(&mut next);
    }
}

impl Effort {
    pub fn new(work: f64) -> Self {
        Self { work, first: 256, most: 1 << 24 }
    }

    /// For a pass that is one of `passes` alike, which share the work limit.
    pub fn shared_by(self, passes: usize) -> Self {
        Self { work: self.work * passes as f64, ..self }
    }

    /// The most scenarios in a replicate that the limits allow.
    pub fn largest(self, scenarios: &Scenarios) -> usize {
        self.counts(scenarios).map_or(0, |(_, largest)| largest)
    }

    /// The first count and the largest, or a refusal if even the first is past the work limit.
    fn counts(self, scenarios: &Scenarios) -> Outcome<(usize, usize)> {
        let affordable = WORK_LIMIT / (self.work * scenarios.replicates() as f64);
        let first = scenarios.given_count.unwrap_or(self.first);
        if first as f64 > affordable {
            let detail = format!(
                "this request needs at least {:.1} times the work limit; ask for fewer stresses, Greeks, ages or points \
                 at once, or use fewer dates, assets or given scenarios",
                first as f64 / affordable
            );
            return refuse("", detail);
        }
        Ok((first, scenarios.given_count.unwrap_or((1 << (affordable as u64).ilog2()).min(self.most))))
    }
}

impl<T> Refined<T> {
    /// `figures` names what was sampled.
    pub fn warn_if_short(&self, figures: &str, warnings: &mut Warnings) {
        if self.miss > 1.0 {
            let detail = format!(
                "The work limit stopped sampling before {figures} met the tolerance. The errors that were reached are \
                 under sampling."
            );
            warnings.add("tolerance_not_reached", detail);
        }
    }
}

/// For each replicate, `sum` over its scenarios from `start` up to `end`.
pub fn sweep<S: Accumulate>(
    scenarios: &Scenarios,
    (start, end): (usize, usize),
    sum: &(impl Fn(Chunk) -> S + Sync),
) -> Vec<S> {
    let per_replicate = (end - start).div_ceil(CHUNK);
    let chunks = parallel::map(scenarios.replicates() * per_replicate, |index| {
        let start = start + index % per_replicate * CHUNK;
        sum(Chunk { replicate: index / per_replicate, start, end: end.min(start + CHUNK) })
    });
    let mut sums: Vec<S> = Vec::with_capacity(scenarios.replicates());
    for (index, chunk) in chunks.into_iter().enumerate() {
        match sums.get_mut(index / per_replicate) {
            Some(so_far) => so_far.absorb(chunk),
            None => sums.push(chunk),
        }
    }
    sums
}

/// `read` turns each replicate's sums into results, and `miss` gives their largest ratio of an error to its target.
pub fn refine<S: Accumulate, T>(
    scenarios: &Scenarios,
    effort: Effort,
    sum: impl Fn(Chunk) -> S + Sync,
    read: impl Fn(&[S]) -> Replicated<T>,
    miss: impl Fn(&Replicated<T>) -> f64,
) -> Outcome<Refined<T>> {
    let (mut count, most) = effort.counts(scenarios)?;
    let mut sums = sweep(scenarios, (0, count), &sum);
    let mut results = read(&sums);
    loop {
        let miss = if results.is_exact() { 0.0 } else { miss(&results) };
        if miss <= 1.0 || miss.is_nan() || count >= most {
            return Ok(Refined { results, points: (count * scenarios.replicates()) as u64, miss });
        }
        // An error falls no faster than the scenarios grow, so fewer than these cannot do.
        let growth = (miss.ceil() as usize).min(FASTEST_GROWTH).next_power_of_two();
        let next = most.min(count * growth);
        sums.iter_mut().zip(sweep(scenarios, (count, next), &sum)).for_each(|(sum, more)| sum.absorb(more));
        results = read(&sums).after(results, count as f64 / next as f64);
        count = next;
    }
}

/// The largest ratio of an error to its target. An error of 0 meets any target.
pub fn largest_miss(errors_and_targets: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    errors_and_targets
        .into_iter()
        .filter(|&(error, _)| error > 0.0)
        .fold(0.0, |miss, (error, target)| miss.max(error / target))
}
