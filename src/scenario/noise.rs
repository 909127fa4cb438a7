//! The random numbers behind a block of scenarios.
//!
//! Each risk factor has coordinates of its own in one scrambled Sobol point, ranked by the variance that they
//! explain. The first may be *widened*: drawn with a deviation s above 1, and weighted by the ratio of the two normal
//! densities, s exp(−(s² − 1) z²/2) for a draw of s z. The sample then reaches crashes and booms that are far rarer
//! than one in its size, and its error covers them.

use super::{Batch, Design};
use crate::contract::calendar;
use crate::numerics::bridge::Bridge;
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::Lanes;
use crate::numerics::sobol::Points;

const LEAST_WIDENING: f64 = 1.4;
/// Coordinates from here on are not ranked, and are pseudo-random.
const UNRANKED: usize = 1 << 32;
/// The emphasis of a step that ends between two dates, as a share of the next date's.
const BETWEEN_DATES: f64 = 1e-3;

/// The random numbers that a model needs.
pub struct Layout {
    /// The end of each of the model's steps, rising. Every date is one, and a model may step between dates too.
    pub times: Vec<f64>,
    /// For each step, the date that ends its period.
    pub dates: Vec<usize>,
    /// For each Brownian motion, its variance as a share of the first one's.
    pub motion_importances: Vec<f64>,
    /// Likewise for the first few uniform variables that drive events, such as the waits between jumps.
    pub event_importances: Vec<f64>,
    /// The expected number of events on a path.
    pub events: f64,
    /// Whether the first motion drives a state, such as a variance, that is needed at every step of the design.
    pub has_state: bool,
    /// The nanoseconds that the model itself needs for a step of one scenario in one market.
    pub step_work: f64,
    /// See [`Scenarios::bias`](super::Scenarios::bias).
    pub bias: f64,
}

pub struct Sampler {
    pub layout: Layout,
    pub bridge: Bridge,
    /// The coordinate of each variable of each motion's bridge.
    motion_coordinates: Vec<Vec<usize>>,
    event_coordinates: Vec<usize>,
    widening: f64,
    seed: u64,
}

#[derive(Clone, Default)]
pub struct Noise {
    pub batch: Batch,
    /// How many dates are wanted, and how many of the model's steps reach them.
    pub dates: usize,
    pub steps: usize,
    /// The weight of each scenario in a mean.
    pub weight: Lanes,
    /// For each Brownian motion, its value today and after each step.
    pub motions: Vec<Vec<Lanes>>,
    points: Points,
    event_coordinates: Vec<usize>,
}

impl Layout {
    /// Steps that end at the dates of `design`, and at any of `more_times` before the last date.
    pub fn new(design: &Design, more_times: impl IntoIterator<Item = f64>, motion_importances: Vec<f64>) -> Self {
        let ends: Vec<f64> = design.months.iter().map(|&month| calendar::years(month)).collect();
        let date_of = |time: f64| ends.partition_point(|&end| end < time - 1e-9);
        let is_between = |&time: &f64| time > 1e-9 && ends.get(date_of(time)).is_some_and(|end| end - time > 1e-9);
        let mut times: Vec<f64> = more_times.into_iter().filter(is_between).chain(ends.iter().copied()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < 1e-9);
        let dates = times.iter().map(|&time| date_of(time)).collect();
        Self {
            times,
            dates,
            motion_importances,
            event_importances: Vec::new(),
            events: 0.0,
            has_state: false,
            step_work: 0.0,
            bias: 0.0,
        }
    }

    /// The time at which each step starts, and that at which it ends.
    pub fn spans(&self) -> impl Iterator<Item = (f64, f64)> {
        std::iter::once(0.0).chain(self.times.iter().copied()).zip(self.times.iter().copied())
    }

    pub fn ends_period(&self, step: usize) -> bool {
        self.dates.get(step + 1) != Some(&self.dates[step])
    }

    /// See [`Scenarios::work`](super::Scenarios::work). `paths` counts the prices and discount factors to make
    /// in all `markets`.
    pub fn work(&self, markets: f64, paths: f64) -> f64 {
        let motions = self.motion_importances.len() as f64;
        let by_step = 3.0 * motions + markets * self.step_work + paths * (1.0 + 0.1 * motions);
        self.times.len() as f64 * by_step + 10.0 * paths * self.events
    }
}

impl Sampler {
    pub fn new(layout: Layout, design: &Design, volatility: f64) -> Self {
        let emphasis = |step: usize| {
            design.emphasis[layout.dates[step]] * if layout.ends_period(step) { 1.0 } else { BETWEEN_DATES }
        };
        let bridge = Bridge::new(&layout.times, &(0..layout.times.len()).map(emphasis).collect::<Vec<_>>());
        let by_motion =
            layout.motion_importances.iter().flat_map(|share| bridge.importances.iter().map(move |each| share * each));
        let importances: Vec<f64> =
            by_motion.chain(layout.event_importances.iter().map(|share| share * bridge.importances[0])).collect();
        let mut ranking: Vec<usize> = (0..importances.len()).collect();
        ranking.sort_by(|&a, &b| importances[b].total_cmp(&importances[a]));
        let mut coordinates = vec![0; ranking.len()];
        ranking.into_iter().enumerate().for_each(|(coordinate, variable)| coordinates[variable] = coordinate);
        let event_coordinates = coordinates.split_off(layout.motion_importances.len() * layout.times.len());
        let motion_coordinates = coordinates.chunks(layout.times.len()).map(<[usize]>::to_vec).collect();
        // The mean of a lognormal fund comes from draws about one log deviation above the median.
        let log_deviation = volatility * (bridge.importances[0] / design.emphasis.iter().sum::<f64>()).sqrt();
        let widening = if design.is_widened { LEAST_WIDENING.max(0.9 + 0.5 * log_deviation) } else { 1.0 };
        Self { layout, bridge, motion_coordinates, event_coordinates, widening, seed: design.seed }
    }

    pub fn draw(&self, noise: &mut Noise) {
        noise.points = Points::new(self.seed, noise.batch.replicate, noise.batch.block);
        noise.steps = self.layout.dates.partition_point(|&date| date < noise.dates);
        noise.event_coordinates.clone_from(&self.event_coordinates);
        noise.motions.resize_with(self.motion_coordinates.len(), || vec![Lanes::ZERO; self.layout.times.len() + 1]);
        draw_motions(self, noise);
    }
}

vectorised! {
    fn draw_motions(sampler: &Sampler, noise: &mut Noise) {
        let Noise { points, steps, weight, motions, .. } = noise;
        for (motion, (path, coordinates)) in motions.iter_mut().zip(&sampler.motion_coordinates).enumerate() {
            let needed = if motion == 0 && sampler.layout.has_state { sampler.layout.times.len() } else { *steps };
            sampler.bridge.build(needed, path, |variable| {
                let normal = draw_normal(points, coordinates[variable]);
                if motion + variable > 0 || sampler.widening == 1.0 {
                    return normal;
                }
                let spread = sampler.widening;
                let damping = Lanes::each(|lane| 0.5 * (1.0 - spread * spread) * normal[lane] * normal[lane]).exp();
                *weight = Lanes::each(|lane| spread * damping[lane]);
                Lanes::each(|lane| spread * normal[lane])
            });
        }
    }
}

vectorised! {
    fn draw_normal(points: &Points, coordinate: usize) -> Lanes {
        points.normal(coordinate)
    }
}

impl Noise {
    /// Adds `loadings` · (the move of the Brownian motions over `step`) to `sum`.
    #[inline(always)]
    pub fn add_move(&self, step: usize, loadings: &[f64], sum: &mut Lanes) {
        for (path, &loading) in self.motions.iter().zip(loadings) {
            let (before, after) = (&path[step], &path[step + 1]);
            *sum = Lanes::each(|lane| (after[lane] - before[lane]).mul_add(loading, sum[lane]));
        }
    }

    /// The same numbers, but with one `motion` [retimed](Bridge::retime) by the variance a year that it meets in each
    /// step of the design. That variance must not depend on this motion.
    #[inline(always)]
    pub fn retimed(&self, motion: usize, bridge: &Bridge, variance: impl Fn(usize) -> Lanes) -> Self {
        let mut retimed = self.clone();
        bridge.retime(self.steps, &mut retimed.motions[motion], variance);
        retimed
    }

    /// The uniform variable that drives the event numbered `event`.
    #[inline(always)]
    pub fn event_uniform(&self, event: usize) -> Lanes {
        self.points.uniform(self.event_coordinates.get(event).copied().unwrap_or(UNRANKED + 2 * event))
    }

    /// A normal variable for each step that moves so little that it needs no even spread.
    pub fn minor_normal(&self, step: usize) -> Lanes {
        draw_normal(&self.points, UNRANKED + 2 * step + 1)
    }
}
