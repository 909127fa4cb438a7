//! Survival under a square-root process x, which kills at the rate x × a given force μ.
//!
//! Survival from t to T is exp(A − B x(t)), where A and B are 0 at T and solve the Riccati equations
//! ∂B/∂t = speed × B + volatility² B²/2 − μ(t) and ∂A/∂t = inflow(t) B (Dahl and Møller, 2006).
//! Written as a ratio of two numbers, B follows a linear equation, so each time step is one 2 × 2
//! matrix that serves every T. A further term costs one sweep of products, and the same sweep gives
//! the whole law of x(T) among the survivors. Each `cumulative_hazard` argument is the integral of μ from time 0.

use super::exprel;
use super::gauss_rule::{self, MOST_CUMULANT_NODES, Rule};
use super::square_root::SquareRoot;

/// The solution from some date to a term T.
///
/// If each survivor is also weighted by exp(−λ x(T)), B becomes b + slope × λ / (1 + dispersion × λ).
/// That is the Laplace transform of x(T) among the survivors, and so gives its law.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// −A: the cumulative hazard that is due to the inflow still to come.
    pub inflow_hazard: f64,
    /// The slope of −A in λ: that inflow's part in the survivors' mean state at the term.
    pub inflow_mean: f64,
    pub b: f64,
    pub slope: f64,
    dispersion: f64,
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
    const AT_THE_TERM: Self = Self { inflow_hazard: 0.0, inflow_mean: 0.0, b: 0.0, slope: 1.0, dispersion: 0.0 };

    /// −ln survival, from the state `x`.
    pub fn cumulative_hazard(&self, x: f64) -> f64 {
        self.inflow_hazard + self.b * x
    }

    /// The survivors' mean state at the term.
    pub fn mean(&self, x: f64) -> f64 {
        self.inflow_mean + self.slope * x
    }

    fn back(&mut self, half: &HalfStep) {
        let [p, q, r, t] = half.matrix;
        let scale = (r * self.b + t).recip();
        (self.b, self.dispersion, self.slope) = (
            (p * self.b + q) * scale,
            self.dispersion + r * self.slope * scale,
            self.slope * half.determinant * scale * scale,
        );
    }
}

impl HalfStep {
    /// Magnus's fourth-order step. It takes the force only through its integrals over the earlier
    /// and the later half, so it is exact for a constant force and safe with an unbounded one.
    fn new(process: &SquareRoot, length: f64, earlier: f64, later: f64) -> Self {
        let (convexity, moment) = (0.5 * process.volatility.powi(2), length * (earlier - later) / 3.0);
        let diagonal = convexity * moment - 0.5 * process.speed * length;
        let (upper, lower) = ((earlier + later + process.speed * moment).max(0.0), convexity * length);
        let angle = (diagonal * diagonal + upper * lower).sqrt();
        // The matrix exponential, times e^(−angle) so that it cannot overflow.
        let odd = exprel(-2.0 * angle);
        let even = 1.0 - angle * odd;
        Self {
            matrix: [even + odd * diagonal, odd * upper, odd * lower, even - odd * diagonal],
            determinant: 1.0 - 2.0 * angle * odd,
        }
    }
}

impl Step {
    fn new(process: &SquareRoot, from: f64, to: f64, cumulative_hazard: &dyn Fn(f64) -> f64) -> Self {
        let length = to - from;
        let at = [0.0, 0.25, 0.5, 0.75].map(|share| cumulative_hazard(from + share * length));
        let halves = [
            HalfStep::new(process, 0.5 * length, at[3] - at[2], cumulative_hazard(to) - at[3]),
            HalfStep::new(process, 0.5 * length, at[1] - at[0], at[2] - at[1]),
        ];
        Self {
            halves,
            inflows: [(1.0, 1.0), (0.5, 4.0), (0.0, 1.0)]
                .map(|(share, weight)| process.inflow_at(from + share * length) * weight * length / 6.0),
        }
    }
}

impl Riccati {
    /// Steps through `knots`, each at most `coarseness` times the fastest time scale. They stop
    /// where the hazard becomes infinite, or survival is sure to be nothing.
    pub fn new(process: SquareRoot, knots: &[f64], coarseness: f64, cumulative_hazard: &dyn Fn(f64) -> f64) -> Self {
        let mut riccati = Self { process, times: vec![0.0], steps: Vec::new() };
        let mut next_look = 50.0;
        for &knot in knots {
            while let Some(from) = riccati.times.last().copied().filter(|&from| from < knot) {
                let is_fine = |&to: &f64| {
                    let (length, middle) = (to - from, cumulative_hazard(0.5 * (from + to)));
                    let (earlier, later) = (middle - cumulative_hazard(from), cumulative_hazard(to) - middle);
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
                riccati.steps.push(Step::new(&process, from, to, cumulative_hazard));
                riccati.times.push(to);
                if cumulative_hazard(to) > next_look {
                    crate::interrupt::check();
                    next_look = 2.0 * cumulative_hazard(to);
                    if riccati.link(to, cumulative_hazard).cumulative_hazard(process.start) > 750.0 || next_look > 1e12
                    {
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
    pub fn link(&self, term: f64, cumulative_hazard: &dyn Fn(f64) -> f64) -> Link {
        self.sweep(term, cumulative_hazard, |_, _| {}, |_, _| {})
    }

    /// Goes back from `term`, and shows `at_time` the link from each of the steps' times, by position.
    /// `at_inflow` sees each parcel of inflow with the link from when it arrives.
    pub fn sweep(
        &self,
        term: f64,
        cumulative_hazard: &dyn Fn(f64) -> f64,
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
                link.inflow_hazard += inflow * link.b;
                link.inflow_mean += inflow * link.slope;
                at_inflow(inflow, link);
            }
        };
        if term > self.times[last] {
            back(&mut link, &Step::new(&self.process, self.times[last], term, cumulative_hazard));
        }
        at_time(last, &link);
        for position in (0..last).rev() {
            back(&mut link, &self.steps[position]);
            at_time(position, &link);
        }
        link
    }

    /// States at `term` whose weights add up to survival, enough to average exp(−λx) over the survivors
    /// for every λ from 0 to `rate`; and the larger relative error at those two ends.
    pub fn survivors(&self, term: f64, rate: f64, cumulative_hazard: &dyn Fn(f64) -> f64) -> (Rule, f64) {
        let mut parcels = Vec::with_capacity(3 * self.steps.len() + 1);
        let mut add = |amount: f64, link: &Link| parcels.push((amount * link.slope, link.dispersion));
        let link = self.sweep(term, cumulative_hazard, |_, _| {}, &mut add);
        add(self.process.start, &link);
        let (rule, error) = rule_of(parcels, rate);
        let survival = (-link.cumulative_hazard(self.process.start)).exp();
        (rule.into_iter().map(|(x, probability)| (x, probability * survival)).collect(), error)
    }
}

/// A rule for the x with ln E[exp(−λx)] = −Σ mean × λ / (1 + dispersion × λ), summed over `parcels` of
/// (mean, dispersion); and its error for λ up to `rate`.
///
/// A Gauss rule is exact only near λ = 0, and a steep exponential lives where it has no nodes. So the
/// rule is made for the law weighted by exp(−tilt × x), which has the same form, and that weight is then divided
/// out. The tilt is the one that balances the errors at both ends for a gamma distribution.
fn rule_of(mut parcels: Vec<(f64, f64)>, rate: f64) -> (Rule, f64) {
    let widest = parcels.iter().map(|&(_, dispersion)| dispersion).fold(0.0, f64::max);
    let tilt = rate / (1.0 + (1.0 + widest * rate).sqrt());
    let (mut ln_at_tilt, mut ln_at_rate) = (0.0, 0.0);
    for (mean, dispersion) in &mut parcels {
        let shrink = (1.0 + *dispersion * tilt).recip();
        ln_at_tilt -= *mean * tilt * shrink;
        ln_at_rate -= *mean * rate / (1.0 + *dispersion * rate);
        (*mean, *dispersion) = (*mean * shrink * shrink, *dispersion * shrink);
    }
    // The k-th cumulant is k! Σ mean × dispersion^(k−1).
    let mut cumulants: Vec<f64> = Vec::new();
    let mut extend_to = |cumulants: &mut Vec<f64>, count: usize| {
        for order in cumulants.len() + 1..=count {
            cumulants.push(parcels.iter().map(|(term, _)| term).sum());
            parcels.iter_mut().for_each(|(term, dispersion)| *term *= *dispersion * (order + 1) as f64);
        }
    };
    extend_to(&mut cumulants, 3);
    let scale = if cumulants[1] > 0.0 { 0.5 * cumulants[2] / cumulants[1] } else { 0.0 };
    let (nodes, _) = gauss_rule::nodes_needed(rate - tilt, cumulants[1], scale, MOST_CUMULANT_NODES);
    extend_to(&mut cumulants, 2 * nodes);
    let mut rule = gauss_rule::from_cumulants(&cumulants, nodes);
    rule.iter_mut().for_each(|(x, probability)| *probability *= (ln_at_tilt + tilt * *x).exp());
    let miss = |rate: f64, ln_exact: f64| {
        (rule.iter().map(|(x, probability)| probability * (-rate * x - ln_exact).exp()).sum::<f64>() - 1.0).abs()
    };
    let error = miss(0.0, 0.0).max(miss(rate, ln_at_rate));
    (rule, error)
}
