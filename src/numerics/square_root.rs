//! The square-root (Cox-Ingersoll-Ross) process x, killed at the rate x × a given force.
//!
//! Survival from t to T is exp(A − B x(t)). B's Riccati equation is linear in projective form, so
//! each time step is one 2 × 2 matrix that serves every T. A further term costs one sweep of
//! products, and the same sweep gives the whole law of x(T) among the survivors.

use rand::{Rng, RngExt};
use rand_distr::{Gamma, Poisson, StandardNormal};

use super::exprel;
use super::gauss_rule::{self, MOST_CUMULANT_NODES, Rule};

/// dx = (inflow × e^(−inflow_decay t) + steady_inflow − speed × x) dt + volatility × √x dW.
#[derive(Debug, Clone, Copy)]
pub struct SquareRoot {
    pub start: f64,
    pub speed: f64,
    pub inflow: f64,
    pub inflow_decay: f64,
    pub steady_inflow: f64,
    pub volatility: f64,
}

/// From some date to a term. With the extra factor exp(−λ x(T)), B becomes b + slope × λ / (1 + bend × λ).
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// −A, and its slope in λ.
    pub drag: f64,
    pub drag_slope: f64,
    pub b: f64,
    pub slope: f64,
    bend: f64,
}

/// The map B ↦ (pB + q) / (rB + t), back over half a step.
#[derive(Clone, Copy)]
struct HalfStep {
    matrix: [f64; 4],
    determinant: f64,
}

#[derive(Clone, Copy)]
struct Step {
    /// The later half first.
    halves: [HalfStep; 2],
    /// The inflow times Simpson's weight at the end, the middle and the start.
    inflows: [f64; 3],
}

/// The steps for one cumulative force, which each call must pass again.
pub struct Riccati {
    process: SquareRoot,
    pub times: Vec<f64>,
    steps: Vec<Step>,
}

impl Link {
    const AT_THE_TERM: Self = Self { drag: 0.0, drag_slope: 0.0, b: 0.0, slope: 1.0, bend: 0.0 };

    /// −ln survival, from the state `x`.
    pub fn hazard(&self, x: f64) -> f64 {
        self.drag + self.b * x
    }

    /// The survivors' mean state at the term.
    pub fn mean(&self, x: f64) -> f64 {
        self.drag_slope + self.slope * x
    }

    fn back(&mut self, half: &HalfStep) {
        let [p, q, r, t] = half.matrix;
        let scale = (r * self.b + t).recip();
        (self.b, self.bend, self.slope) = (
            (p * self.b + q) * scale,
            self.bend + r * self.slope * scale,
            self.slope * half.determinant * scale * scale,
        );
    }
}

impl SquareRoot {
    pub fn inflow_at(&self, time: f64) -> f64 {
        self.inflow * (-self.inflow_decay * time).exp() + self.steady_inflow
    }

    /// An exact draw of x after `step` more years, but that the inflow is levelled over the step.
    pub fn advance(&self, x: f64, time: f64, step: f64, random: &mut impl Rng) -> f64 {
        let (kept, duration) = ((-self.speed * step).exp(), step * exprel(-self.speed * step));
        let gained = self.inflow_at(time + 0.5 * step) * duration;
        let scale = 0.25 * self.volatility.powi(2) * duration;
        if scale < 1e-16 {
            return x * kept + gained;
        }
        // x / scale is noncentral chi-squared.
        let (freedom, shift) = (gained / scale, x * kept / scale);
        let (square, freedom) = if freedom > 1.0 {
            ((random.sample::<f64, _>(StandardNormal) + shift.sqrt()).powi(2), freedom - 1.0)
        } else {
            (0.0, freedom + 2.0 * Poisson::new(0.5 * shift).map_or(0.0, |count| random.sample(count)))
        };
        scale * (square + Gamma::new(0.5 * freedom, 2.0).map_or(0.0, |rest| random.sample(rest)))
    }

    /// Magnus's fourth-order step. It takes the force only through its integrals over the earlier
    /// and the later half, so it is exact for a constant force and safe with an unbounded one.
    fn half_step(&self, length: f64, earlier: f64, later: f64) -> HalfStep {
        let (convexity, moment) = (0.5 * self.volatility.powi(2), length * (earlier - later) / 3.0);
        let diagonal = convexity * moment - 0.5 * self.speed * length;
        let (upper, lower) = ((earlier + later + self.speed * moment).max(0.0), convexity * length);
        let angle = (diagonal * diagonal + upper * lower).sqrt();
        // The matrix exponential, times e^(−angle) so that it cannot overflow.
        let odd = exprel(-2.0 * angle);
        let even = 1.0 - angle * odd;
        HalfStep {
            matrix: [even + odd * diagonal, odd * upper, odd * lower, even - odd * diagonal],
            determinant: 1.0 - 2.0 * angle * odd,
        }
    }

    fn step(&self, from: f64, to: f64, hazard: &dyn Fn(f64) -> f64) -> Step {
        let length = to - from;
        let at = [0.0, 0.25, 0.5, 0.75].map(|share| hazard(from + share * length));
        let halves = [
            self.half_step(0.5 * length, at[3] - at[2], hazard(to) - at[3]),
            self.half_step(0.5 * length, at[1] - at[0], at[2] - at[1]),
        ];
        Step {
            halves,
            inflows: [(1.0, 1.0), (0.5, 4.0), (0.0, 1.0)]
                .map(|(share, weight)| self.inflow_at(from + share * length) * weight * length / 6.0),
        }
    }
}

impl Riccati {
    /// Steps through `knots`, each at most `coarseness` times the fastest time scale. They stop
    /// where the hazard becomes infinite, or survival is sure to be nothing.
    pub fn new(process: SquareRoot, knots: &[f64], coarseness: f64, hazard: &dyn Fn(f64) -> f64) -> Self {
        let mut riccati = Self { process, times: vec![0.0], steps: Vec::new() };
        let mut next_look = 50.0;
        for &knot in knots {
            while let Some(from) = riccati.times.last().copied().filter(|&from| from < knot) {
                let is_fine = |&to: &f64| {
                    let (length, middle) = (to - from, hazard(0.5 * (from + to)));
                    let (earlier, later) = (middle - hazard(from), hazard(to) - middle);
                    let pace = (process.speed.abs() + process.inflow_decay.abs())
                        .hypot(process.volatility * (2.0 * (earlier + later) / length).sqrt());
                    later.is_finite()
                        && (pace * length <= coarseness || length < 0.01)
                        && (later - earlier).abs() <= 0.25 * coarseness * (later + earlier) + 1e-15
                };
                let longest = (knot - from) / ((knot - from) / (4.0 * coarseness)).ceil();
                let ends = (0..40)
                    .map(|halvings| longest * 0.5f64.powi(halvings))
                    .map(|length| if from + length > knot - 1e-13 { knot } else { from + length });
                let Some(to) = ends.take_while(|&to| to > from + 1e-11 || to == knot).find(is_fine) else {
                    return riccati;
                };
                riccati.steps.push(process.step(from, to, hazard));
                riccati.times.push(to);
                if hazard(to) > next_look {
                    crate::interrupt::check();
                    next_look = 2.0 * hazard(to);
                    if riccati.link(to, hazard).hazard(process.start) > 750.0 || next_look > 1e12 {
                        return riccati;
                    }
                }
            }
        }
        riccati
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The link from time 0 to `term`.
    pub fn link(&self, term: f64, hazard: &dyn Fn(f64) -> f64) -> Link {
        self.sweep(term, hazard, |_, _| {}, |_, _| {})
    }

    /// Goes back from `term`, and shows `at_time` the link from each of the steps' times, by position.
    /// `at_inflow` sees each parcel of inflow with the link from when it arrives.
    pub fn sweep(
        &self,
        term: f64,
        hazard: &dyn Fn(f64) -> f64,
        mut at_time: impl FnMut(usize, &Link),
        mut at_inflow: impl FnMut(f64, &Link),
    ) -> Link {
        let last = self.times.partition_point(|&time| time <= term).max(1) - 1;
        let mut link = Link::AT_THE_TERM;
        let mut back = |link: &mut Link, step: &Step| {
            for (position, &inflow) in step.inflows.iter().enumerate() {
                if position > 0 {
                    link.back(&step.halves[position - 1]);
                }
                link.drag += inflow * link.b;
                link.drag_slope += inflow * link.slope;
                at_inflow(inflow, link);
            }
        };
        if term > self.times[last] {
            back(&mut link, &self.process.step(self.times[last], term, hazard));
        }
        at_time(last, &link);
        for position in (0..last).rev() {
            back(&mut link, &self.steps[position]);
            at_time(position, &link);
        }
        link
    }

    /// States at `term` whose weights add up to survival, enough to average exp(−`rate` × x) over
    /// the survivors; and the error that remains.
    pub fn survivors(&self, term: f64, rate: f64, hazard: &dyn Fn(f64) -> f64) -> (Rule, f64) {
        let mut parcels = Vec::with_capacity(3 * self.steps.len() + 1);
        let link = self.sweep(term, hazard, |_, _| {}, |inflow, link| parcels.push((inflow * link.slope, link.bend)));
        parcels.push((self.process.start * link.slope, link.bend));
        // The k-th cumulant is k! Σ parcel × slope × bend^(k−1).
        let mut cumulants: Vec<f64> = Vec::new();
        let mut extend_to = |cumulants: &mut Vec<f64>, count: usize| {
            for order in cumulants.len() + 1..=count {
                cumulants.push(parcels.iter().map(|parcel| parcel.0).sum());
                parcels.iter_mut().for_each(|parcel| parcel.0 *= parcel.1 * (order + 1) as f64);
            }
        };
        extend_to(&mut cumulants, 3);
        let scale = if cumulants[1] > 0.0 { 0.5 * cumulants[2] / cumulants[1] } else { 0.0 };
        let (nodes, error) = gauss_rule::nodes_needed(rate, cumulants[1], scale, MOST_CUMULANT_NODES);
        extend_to(&mut cumulants, 2 * nodes);
        let survival = (-link.hazard(self.process.start)).exp();
        (
            gauss_rule::from_cumulants(&cumulants, nodes)
                .into_iter()
                .map(|(x, probability)| (x, probability * survival))
                .collect(),
            error,
        )
    }
}
