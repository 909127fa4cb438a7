//! Roots of functions of one variable.

/// When to stop: a value this close to 0, or a bracket this narrow.
#[derive(Clone, Copy)]
pub struct Precision {
    pub value: f64,
    pub argument: f64,
}

impl Precision {
    /// Runs until the bracket is a few units in the last place wide.
    pub const FULL: Self = Self { value: 0.0, argument: 0.0 };
}

/// An argument and the function's value there.
pub type Point = (f64, f64);

const MOST_STEPS: usize = 200;

/// The root between two points of opposite sign, by Chandrupatla's (1997) method: inverse
/// quadratic interpolation where that is safe, else bisection. At a jump it returns the jump.
pub fn between(mut function: impl FnMut(f64) -> f64, one: Point, other: Point, precision: Precision) -> Point {
    let (mut newest, mut opposite) = (one, other);
    let secant = newest.1 / (newest.1 - opposite.1);
    let mut fraction = if secant.is_finite() { secant } else { 0.5 };
    let closer = |a: Point, b: Point| if a.1.abs() <= b.1.abs() { a } else { b };
    for _ in 0..MOST_STEPS {
        let best = closer(newest, opposite);
        let width = opposite.0 - newest.0;
        let least = (f64::EPSILON * best.0.abs() + precision.argument) / width.abs();
        if best.1.abs() <= precision.value || least.is_nan() || least >= 0.5 {
            break;
        }
        let argument = newest.0 + fraction.clamp(least, 1.0 - least) * width;
        let trial = (argument, function(argument));
        let dropped =
            if (trial.1 > 0.0) == (newest.1 > 0.0) { newest } else { std::mem::replace(&mut opposite, newest) };
        newest = trial;
        fraction = interpolated_fraction(newest, opposite, dropped).unwrap_or(0.5);
    }
    closer(newest, opposite)
}

/// [`between`] for a function that may fail.
pub fn try_between<E>(
    function: impl Fn(f64) -> Result<f64, E>,
    one: Point,
    other: Point,
    precision: Precision,
) -> Result<f64, E> {
    let mut failure = None;
    // A value of 0 ends the search.
    let value = |argument: f64| function(argument).map_err(|reason| failure = Some(reason)).unwrap_or(0.0);
    let (root, _) = between(value, one, other, precision);
    failure.map_or(Ok(root), Err)
}

/// Where, from `a` (0) to `b` (1), the inverse parabola through three points is 0, if it is monotone.
fn interpolated_fraction((a, fa): Point, (b, fb): Point, (c, fc): Point) -> Option<f64> {
    let (position, height) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
    (height * height < position && (1.0 - height).powi(2) < 1.0 - position)
        .then(|| fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb))
}

/// The root of an increasing function, walking from `start` by secant steps until it is bracketed or
/// reached. `scale` is about how far the argument moves for a unit of the value.
pub fn of_increasing(
    mut function: impl FnMut(f64) -> f64,
    start: f64,
    scale: f64,
    precision: Precision,
) -> Option<Point> {
    let mut last = (start, function(start));
    let mut step = scale * last.1.abs().min(2.0);
    for _ in 0..MOST_STEPS {
        if last.1.is_nan() {
            return None;
        }
        if last.1.abs() <= precision.value {
            return Some(last);
        }
        step = step.max(f64::EPSILON * last.0.abs());
        let argument = last.0 - step.copysign(last.1);
        let next = (argument, function(argument));
        if !next.1.is_nan() && (next.1 > 0.0) != (last.1 > 0.0) {
            return Some(between(function, next, last, precision));
        }
        // Where the function is level, or the secant creeps, the steps grow.
        let left = next.1 / last.1;
        (last, step) = (
            next,
            step * if left < 0.5 {
                left / (1.0 - left)
            } else if left < 0.75 {
                2.0
            } else {
                4.0
            },
        );
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn a_smooth_root_takes_few_steps() {
        let mut calls = 0;
        let cubic = |x: f64| {
            calls += 1;
            x * x * x - 2.0
        };
        let (root, _) = of_increasing(cubic, 0.0, 1.0, Precision::FULL).unwrap();
        assert_close(root, 2f64.cbrt(), 5e-16);
        assert!(calls < 16, "{calls} calls");
    }

    #[test]
    fn a_jump_is_located() {
        let step = |x: f64| if x < 0.7 { -1.0 } else { 2.0 };
        assert_close(between(step, (0.0, -1.0), (1.0, 2.0), Precision::FULL).0, 0.7, 1e-15);
    }

    #[test]
    fn no_root_is_reported_as_none() {
        assert!(of_increasing(|_| -1.0, 0.0, 1.0, Precision::FULL).is_none());
        assert!(of_increasing(|_| f64::NAN, 0.0, 1.0, Precision::FULL).is_none());
    }
}
