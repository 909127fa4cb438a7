//! An axis with round ticks, and labels that a reader would write.

use std::f64::consts::LOG10_2;
use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// It runs from its first tick to its last. On a logarithmic axis the values are already powers of ten.
#[derive(Clone)]
pub struct Axis {
    ticks: Vec<f64>,
    is_logarithmic: bool,
}

impl Axis {
    /// The values span at most `most_steps` steps, and rounding the ends outwards may add one more.
    pub fn new(values: impl Iterator<Item = f64>, is_logarithmic: bool, most_steps: u8) -> Self {
        let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let margin = if high - low > 1e-6 * high.abs().max(1e-3) { 0.0 } else { (0.1 * high.abs()).max(0.5) };
        let (low, high) = (low - margin, high + margin);
        let rough = (high - low) / f64::from(most_steps);
        let power = 10f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * power >= rough).unwrap_or(10.0) * power;
        let step = if is_logarithmic { round.max(1.0) } else { round };
        // Over few powers of ten there is room for their doubles and halves.
        let offsets: &[f64] = if is_logarithmic && high - low < 2.6 { &[0.0, LOG10_2, 1.0 - LOG10_2] } else { &[0.0] };
        let multiples = (low / step).floor() as i64 - 1..=(high / step).ceil() as i64 + 1;
        let all: Vec<f64> =
            multiples.flat_map(|multiple| offsets.iter().map(move |offset| multiple as f64 * step + offset)).collect();
        let slack = 1e-6 * (high - low);
        let (first, last) =
            (all.partition_point(|&tick| tick <= low + slack), all.partition_point(|&tick| tick < high - slack));
        Self { ticks: all[first - 1..=last].to_vec(), is_logarithmic }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.range();
        from + (f64::from(to - from) * (value - start) / (end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.ticks[0]..self.ticks[self.ticks.len() - 1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let (value, step) = if self.is_logarithmic {
            (10f64.powf(*value), 10f64.powf(*value))
        } else {
            (*value, self.ticks[1] - self.ticks[0])
        };
        let decimals = |step: f64| (-step.log10() - 1e-6).ceil().max(0.0) as usize;
        match step {
            _ if value == 0.0 => "0".into(),
            ..1e-6 | 1e12.. => format!("{value:.1e}"),
            1e8.. => format!("{:.*}bn", decimals(step / 1e9), value / 1e9),
            1e5.. => format!("{:.*}m", decimals(step / 1e6), value / 1e6),
            // No axis of calendar years has such a step.
            499.0.. if value.abs() >= 999.5 => {
                let whole = value.round() as i64;
                format!("{},{:03}", whole / 1000, whole.abs() % 1000)
            }
            _ => format!("{value:.*}", decimals(step)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], is_logarithmic: bool) -> String {
        let axis = Axis::new(values.iter().copied(), is_logarithmic, 7);
        axis.ticks.iter().map(|tick| axis.format_ext(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_hold_all_the_values() {
        assert_eq!(labels(&[-1200.0, 4100.0], false), "-2,000 -1,000 0 1,000 2,000 3,000 4,000 5,000");
        assert_eq!(labels(&[1960.0, 2014.0], false), "1960 1970 1980 1990 2000 2010 2020");
        assert_eq!(labels(&[0.1, 0.7], false), "0.1 0.2 0.3 0.4 0.5 0.6 0.7");
        assert_eq!(labels(&[0.007f64.log10(), -1.0], true), "0.005 0.01 0.02 0.05 0.1");
        assert_eq!(labels(&[5.0], false), "4.4 4.6 4.8 5.0 5.2 5.4 5.6");
    }
}
