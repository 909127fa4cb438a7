//! Whether scenarios are prices, returns or growth factors, and their conversion to prices.

use super::series::{Series, Values};
use crate::notice::Outcome;

/// A first price this many times above or below today's is on another scale.
const FAR: f64 = 2.0;

impl Values {
    /// What the figures can only be, if they show that.
    ///
    /// Returns lie around 0. Growth factors lie around 1, and so may prices. But prices spread out with time and
    /// follow on from each other, and the factors of a risky asset do neither.
    pub(super) fn shown_by(series: &Series, spot: f64) -> Option<Self> {
        let (first, size) = (mean(series.at(0)), mean(series.figures.iter().map(|figure| figure.abs())));
        let today = series.today.as_ref().map(|today| today[0]).filter(|today| *today > 0.0);
        let title = series.title.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
        if size < 0.3 && (series.figures.iter().any(|figure| *figure <= 0.0) || today.unwrap_or(spot) > 0.6) {
            return Some(if title.contains("logreturn") { Self::LogReturns } else { Self::Returns });
        }
        if series.figures.iter().any(|figure| *figure <= 0.0) {
            return None;
        }
        if !is_near(first, 1.0) {
            return Some(Self::Prices);
        }
        let distance = |place: usize| mean(series.at(place).map(|figure| figure.ln().abs()));
        let paths = series.figures.chunks(series.step_count).take(1000);
        let moves = mean(paths.clone().flat_map(|path| path.windows(2)).map(|pair| (pair[1] / pair[0]).ln().abs()));
        let levels = mean(paths.flatten().map(|figure| figure.ln().abs()));
        match series.step_count {
            ..12 => None,
            _ if moves > levels => Some(Self::GrowthFactors),
            // An account that earns a rising rate has factors that spread out too, but never this far.
            steps if moves < 0.5 * levels && distance(steps - 1) > f64::max(0.1, 3.0 * distance(0)) => {
                Some(Self::Prices)
            }
            _ => None,
        }
    }

    /// Turns the figures into prices that start from `spot`.
    pub(super) fn convert(self, series: &mut Series, spot: f64) -> Outcome<()> {
        let first = mean(series.at(0));
        let start = match self {
            Self::Prices if series.today.is_none() => spot,
            Self::Prices => series.today.as_deref().map_or(spot, |today| mean(today.iter().copied())),
            _ => 1.0,
        };
        let growth = match self {
            Self::Returns => 1.0 + first,
            Self::LogReturns => first.exp(),
            _ => first / start,
        };
        if !is_near(growth, 1.0) {
            let advice = match self {
                Self::Prices => {
                    format!("prices must follow on from today's, {start}; add those of time 0, or set spot")
                }
                _ => "a rise of 1% is a return of 0.01 and a growth factor of 1.01".into(),
            };
            let cause = format!("the figures of the first step average {first:.4}, but {advice}");
            return Err(series.refusal("scenario_values", cause));
        }
        let mut fault = None;
        for (scenario, path) in series.figures.chunks_mut(series.step_count).enumerate() {
            crate::interrupt::check();
            let (scale, mut price) = (series.today.as_ref().map_or(1.0, |today| spot / today[scenario]), spot);
            for (step, figure) in path.iter_mut().enumerate() {
                price = match self {
                    Self::Prices => scale * *figure,
                    Self::Returns => price * (1.0 + *figure),
                    Self::LogReturns => price * figure.exp(),
                    Self::GrowthFactors => price * *figure,
                };
                if !(price > 0.0 && price <= 1e15) {
                    fault.get_or_insert((scenario + 1, step + 1, *figure, price));
                }
                *figure = price;
            }
        }
        fault.map_or(Ok(()), |(scenario, step, figure, price)| {
            let cause = format!(
                "{figure} in step {step} of scenario {scenario} makes a price of {price}, but prices must be above 0 and \
                 at most 1e15. Returns are decimals: 1% is 0.01"
            );
            Err(series.refusal("file", cause))
        })
    }
}

fn is_near(one: f64, other: f64) -> bool {
    one < FAR * other && other < FAR * one
}

fn mean(figures: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = figures.fold((0.0, 0.0), |(sum, count), figure| (sum + figure, count + 1.0));
    sum / count
}
