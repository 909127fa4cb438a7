//! Implied volatilities by term.
//!
//! The variance of the log price up to time t is V(t) = σ(t)² t at the given terms. It is linear between them, from
//! V(0) = 0, and its last slope continues. So the price follows dS/S = (r − q) dt + √V′(t) dW, and an option of any
//! given term has its Black-Scholes price at that term's volatility.

#[derive(Debug, Clone)]
pub struct VolatilityCurve {
    /// Terms above 0 and rising, each with its implied volatility. There is at least one.
    pub points: Vec<(f64, f64)>,
}

impl VolatilityCurve {
    /// V(time).
    pub fn variance(&self, time: f64) -> f64 {
        self.interpolated(time, |volatility| volatility * volatility)
    }

    /// The slope of V(time) in a parallel shift of the implied volatilities.
    pub fn variance_slope(&self, time: f64) -> f64 {
        self.interpolated(time, |volatility| 2.0 * volatility)
    }

    /// The first point at which V is lower than at the one before, which no market allows.
    pub fn first_fall(&self) -> Option<usize> {
        let variance = |&(time, volatility): &(f64, f64)| time * volatility * volatility;
        self.points.windows(2).position(|pair| variance(&pair[1]) < variance(&pair[0]) * (1.0 - 1e-12)).map(|at| at + 1)
    }

    fn interpolated(&self, time: f64, rate: impl Fn(f64) -> f64) -> f64 {
        let total = |index: usize| (self.points[index].0, self.points[index].0 * rate(self.points[index].1));
        let next = self.points.partition_point(|&(term, _)| term < time).min(self.points.len() - 1);
        let ((start, from), (end, to)) = (next.checked_sub(1).map_or((0.0, 0.0), total), total(next));
        from + (to - from) * (time - start) / (end - start)
    }
}
