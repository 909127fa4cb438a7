//! An axis with round ticks, and labels that a reader would write.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// On a logarithmic axis the values are already powers of ten.
#[derive(Clone)]
pub struct Axis {
    range: Range<f64>,
    step: f64,
    is_logarithmic: bool,
}

impl Axis {
    pub fn new(values: impl Iterator<Item = f64>, is_logarithmic: bool) -> Self {
        let (low, high) = values
            .fold(None, |ends: Option<(f64, f64)>, value| {
                Some(ends.map_or((value, value), |(low, high)| (low.min(value), high.max(value))))
            })
            .unwrap_or((0.0, 1.0));
        let margin = if high - low > 1e-9 * high.abs().max(1e-200) { 0.0 } else { (0.1 * high.abs()).max(0.5) };
        let rough = (high - low + 2.0 * margin) / 7.0;
        let power = 10f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * power >= rough).unwrap_or(10.0) * power;
        let step = if is_logarithmic { round.max(1.0) } else { round };
        Self {
            range: ((low - margin) / step + 1e-9).floor() * step..((high + margin) / step - 1e-9).ceil() * step,
            step,
            is_logarithmic,
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * (value - self.range.start) / (self.range.end - self.range.start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        let count = ((self.range.end - self.range.start) / self.step).round() as u32;
        (0..=count.min(20)).map(|tick| self.range.start + f64::from(tick) * self.step).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let (value, step) = if self.is_logarithmic {
            (10f64.powf(*value), 10f64.powf(*value))
        } else {
            ((value / self.step).round() * self.step + 0.0, self.step)
        };
        let decimals = |step: f64| (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        match step {
            _ if value == 0.0 => "0".into(),
            ..1e-6 | 1e12.. => format!("{value:.1e}"),
            1e8.. => format!("{:.*}bn", decimals(step / 1e9), value / 1e9),
            1e5.. => format!("{:.*}m", decimals(step / 1e6), value / 1e6),
            _ => format!("{value:.*}", decimals(step)),
        }
    }
}
