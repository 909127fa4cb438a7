//! Builds a Brownian path so that its first few normal variables decide most of what matters.
//!
//! A Brownian bridge (Caflisch, Morokoff and Owen, 1997) fixes the path's end first, and then fills the gaps. Given
//! W(a) and W(b), W(t) is normal with the mean on the line between them and the variance (t − a)(b − t)/(b − a).
//! The first points make a skeleton, whose variables are then turned into its principal components (Acworth,
//! Broadie and Glasserman, 1998). Both steps weigh each time by an *emphasis*. That changes how fast a sample
//! converges, and never the law of the path.

use nalgebra::DMatrix;

use super::lanes::Lanes;

/// The points of the skeleton. Turning it costs their square.
const SKELETON: usize = 16;
/// A clock gains at least this much a year, so that rounding cannot swamp a step.
const LEAST_SPEED: f64 = 1e-5;

/// Sets one point of the path from two that are known. Points count from 0, which is today.
#[derive(Clone, Copy)]
struct Fill {
    point: usize,
    left: usize,
    right: usize,
    right_share: f64,
    deviation: f64,
}

#[derive(Clone)]
pub struct Bridge {
    /// Today, and then each time.
    times: Vec<f64>,
    fills: Vec<Fill>,
    /// Row by row, the skeleton's variables as mixes of the principal ones.
    rotation: Vec<Vec<f64>>,
    /// How much of the emphasised variance each variable explains, roughly in falling order.
    pub importances: Vec<f64>,
}

impl Bridge {
    /// `times` rise from above 0, and each has an `emphasis` above 0.
    pub fn new(times: &[f64], emphasis: &[f64]) -> Self {
        let (times, emphasis) = ([&[0.0], times].concat(), [&[0.0], emphasis].concat());
        let last = times.len() - 1;
        let response = |fill: &Fill, point: usize| {
            let end = if point <= fill.point { fill.left } else { fill.right };
            fill.deviation * (times[point] - times[end]) / (times[fill.point] - times[end])
        };
        let importance = |fill: &Fill| -> f64 {
            (fill.left + 1..fill.right.max(fill.point + 1)).map(|at| emphasis[at] * response(fill, at).powi(2)).sum()
        };
        let root = Fill { point: last, left: 0, right: 0, right_share: 0.0, deviation: times[last].sqrt() };
        let split = |left: usize, right: usize| {
            let variance = |at: usize| (times[at] - times[left]) * (times[right] - times[at]);
            let point = (left + 1..right)
                .max_by(|&a, &b| (emphasis[a] * variance(a)).total_cmp(&(emphasis[b] * variance(b))))?;
            let width = times[right] - times[left];
            let right_share = (times[point] - times[left]) / width;
            let fill = Fill { point, left, right, right_share, deviation: (variance(point) / width).sqrt() };
            Some((fill, importance(&fill)))
        };
        let (mut fills, mut importances) = (vec![root], vec![importance(&root)]);
        let mut waiting: Vec<(Fill, f64)> = split(0, last).into_iter().collect();
        while let Some(best) = (0..waiting.len()).max_by(|&a, &b| waiting[a].1.total_cmp(&waiting[b].1)) {
            let (fill, importance) = waiting.swap_remove(best);
            waiting.extend([split(fill.left, fill.point), split(fill.point, fill.right)].into_iter().flatten());
            fills.push(fill);
            importances.push(importance);
        }

        let size = last.min(SKELETON);
        let responses = DMatrix::from_fn(last + 1, size, |point, variable| {
            let fill = &fills[variable];
            let is_moved = point > fill.left && point < fill.right.max(fill.point + 1);
            if is_moved { emphasis[point].sqrt() * response(fill, point) } else { 0.0 }
        });
        let eigen = responses.tr_mul(&responses).symmetric_eigen();
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.iter().zip(&mut importances).for_each(|(&axis, importance)| *importance = eigen.eigenvalues[axis]);
        let rotation = (0..size).map(|row| order.iter().map(|&axis| eigen.eigenvectors[(row, axis)]).collect());
        Self { times, fills, rotation: rotation.collect(), importances }
    }

    /// Sets `path` from today up to the point `needed`, from the standard normal variables that `normal` gives by
    /// number. Those points do not depend on how many are needed. `path` has room for today and every time.
    #[inline(always)]
    pub fn build(&self, needed: usize, path: &mut [Lanes], mut normal: impl FnMut(usize) -> Lanes) {
        let mut principal = [Lanes::ZERO; SKELETON];
        for (variable, place) in principal[..self.rotation.len()].iter_mut().enumerate() {
            *place = normal(variable);
        }
        for (variable, fill) in self.fills.iter().enumerate().filter(|(_, fill)| fill.left < needed) {
            let surprise = match self.rotation.get(variable) {
                Some(row) => {
                    let mut mixed = Lanes::ZERO;
                    for (&share, principal) in row.iter().zip(&principal) {
                        mixed.add_times(share, principal);
                    }
                    mixed
                }
                None => normal(variable),
            };
            let (left, right) = (&path[fill.left], &path[fill.right]);
            path[fill.point] = Lanes::each(|lane| {
                surprise[lane].mul_add(fill.deviation, (right[lane] - left[lane]).mul_add(fill.right_share, left[lane]))
            });
        }
    }

    /// Turns a `path` that was [built](Self::build) up to `needed` into another Brownian path, whose first few
    /// variables decide Σ σ ΔW and not W itself. `variance` gives σ² in each lane, for every step.
    ///
    /// That sum is a Brownian motion B on the clock ∫σ² dt. So the same variables build B on that clock, and
    /// ΔW = ΔB/σ. In each lane this is a rotation of the variables, which leaves their law as it was.
    #[inline(always)]
    pub fn retime(&self, needed: usize, path: &mut [Lanes], variance: impl Fn(usize) -> Lanes) {
        let (mut clock, mut now) = (Vec::with_capacity(self.times.len()), Lanes::ZERO);
        clock.push(now);
        for (step, ends) in self.times.windows(2).enumerate() {
            let variance = variance(step);
            now = Lanes::each(|lane| (variance[lane] + LEAST_SPEED).mul_add(ends[1] - ends[0], now[lane]));
            clock.push(now);
        }
        let mut on_clock = vec![Lanes::ZERO; self.times.len()];
        for fill in self.fills.iter().filter(|fill| fill.left < needed) {
            let (left, point, right) = (&path[fill.left], &path[fill.point], &path[fill.right]);
            let per_deviation = fill.deviation.recip();
            let surprise = Lanes::each(|lane| {
                (point[lane] - (right[lane] - left[lane]).mul_add(fill.right_share, left[lane])) * per_deviation
            });
            let (start, time, end) = (&clock[fill.left], &clock[fill.point], &clock[fill.right]);
            let share = match fill.right {
                0 => Lanes::ZERO,
                _ => Lanes::each(|lane| (time[lane] - start[lane]) / (end[lane] - start[lane])),
            };
            let (left, right) = (&on_clock[fill.left], &on_clock[fill.right]);
            on_clock[fill.point] = Lanes::each(|lane| {
                let deviation = ((time[lane] - start[lane]) * (1.0 - share[lane])).sqrt();
                surprise[lane].mul_add(deviation, (right[lane] - left[lane]).mul_add(share[lane], left[lane]))
            });
        }
        for step in 0..needed {
            let (length, before) = (self.times[step + 1] - self.times[step], path[step]);
            let (moved, ticks) = (&on_clock[step..step + 2], &clock[step..step + 2]);
            path[step + 1] = Lanes::each(|lane| {
                let per_volatility = (length / (ticks[1][lane] - ticks[0][lane])).sqrt();
                (moved[1][lane] - moved[0][lane]).mul_add(per_volatility, before[lane])
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With each lane a unit vector of the variables, the dot product of two points is their covariance.
    #[test]
    fn the_path_has_brownian_covariances_whatever_the_emphasis() {
        let times: Vec<f64> = (1..=29).map(|step| f64::from(step).powf(1.3) / 7.0).collect();
        for emphasis in [vec![1.0; 29], times.iter().map(|time| (-time).exp() + time.sin().max(0.0)).collect()] {
            let (bridge, mut path) = (Bridge::new(&times, &emphasis), [Lanes::ZERO; 30]);
            let unit = |variable: usize| Lanes::each(|lane| f64::from(lane == variable));
            bridge.build(29, &mut path, unit);
            for (one, other) in (0..29).flat_map(|one| (0..29).map(move |other| (one, other))) {
                assert!((path[one + 1].dot(&path[other + 1]) - times[one.min(other)]).abs() < 1e-12);
            }
            let mut start = [Lanes::ZERO; 30];
            bridge.build(11, &mut start, unit);
            assert_eq!(start[..12], path[..12]);
        }
    }

    #[test]
    fn a_retimed_path_is_brownian_and_its_end_alone_decides_the_weighted_sum() {
        let times: Vec<f64> = (1..=29).map(|step| f64::from(step).powf(1.3) / 7.0).collect();
        let (bridge, mut built) = (Bridge::new(&times, &[1.0; 29]), [Lanes::ZERO; 30]);
        bridge.build(29, &mut built, |variable| Lanes::each(|lane| f64::from(lane == variable)));
        let variance = |step: usize| (step * step % 7) as f64 / 50.0;
        let (mut path, mut start, mut sum) = (built, built, Lanes::ZERO);
        bridge.retime(29, &mut path, |step| Lanes::all(variance(step)));
        for (one, other) in (0..29).flat_map(|one| (0..29).map(move |other| (one, other))) {
            assert!((path[one + 1].dot(&path[other + 1]) - times[one.min(other)]).abs() < 1e-9);
        }
        for step in 0..29 {
            let volatility = (variance(step) + LEAST_SPEED).sqrt();
            sum.add_times(volatility, &Lanes::each(|lane| path[step + 1][lane] - path[step][lane]));
        }
        assert!((sum.dot(&built[29]) / (sum.dot(&sum) * times[28]).sqrt() - 1.0).abs() < 1e-12);
        bridge.retime(11, &mut start, |step| Lanes::all(variance(step)));
        assert_eq!(start[..12], path[..12]);
    }
}
