//! Estimates a Black-Scholes market from price histories (Hull, 2005).
//!
//! Take n log returns with the mean m and the sample standard deviation s, and k periods in a year. Then
//!
//! ```text
//! volatility σ = s √k,    drift = m k + σ²/2,    its standard error = σ √(k/n)
//! ```
//!
//! and the correlations are those of the returns. The standard error leaves out that of σ²/2, which is far smaller.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::civil::{Date, Weekday};

use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::linear;

/// The typical days between prices, and the prices in a year.
const FREQUENCIES: [(RangeInclusive<i32>, u32); 5] =
    [(1..=3, 252), (6..=8, 52), (28..=33, 12), (88..=94, 4), (363..=368, 1)];

/// The days that a return may span and still count as a month's. Holidays and weekly prices move a month's end.
const MONTH_DAYS: RangeInclusive<i32> = 21..=40;

/// The periods whose returns are fitted. There are at least 2.
pub struct Periods {
    /// The first and the last date of each, ascending.
    pub spans: Vec<[Date; 2]>,
    pub per_year: u32,
}

pub struct History {
    pub name: String,
    pub prices: BTreeMap<Date, f64>,
}

pub struct AssetEstimate {
    pub drift: f64,
    pub volatility: f64,
    pub drift_standard_error: f64,
    /// A sentence on a move that looks like a split or a slip.
    pub suspect_move: Option<String>,
}

pub struct MarketEstimate {
    pub assets: Vec<AssetEstimate>,
    pub correlation: Vec<Vec<f64>>,
}

impl History {
    pub fn log_returns(&self, periods: &Periods) -> Vec<f64> {
        periods.spans.iter().map(|[start, end]| (self.prices[end] / self.prices[start]).ln()).collect()
    }
}

/// The dates in `window` that every history has, ascending. There are at least 3.
pub fn shared_dates(
    histories: &[History],
    window: RangeInclusive<Date>,
    warnings: &mut Warnings,
) -> Outcome<Vec<Date>> {
    let in_window =
        |history: &History| history.prices.keys().filter(|date| window.contains(date)).copied().collect::<Vec<Date>>();
    let mut dates = histories.first().map(in_window).unwrap_or_default();
    dates.retain(|date| histories.iter().all(|history| history.prices.contains_key(date)));
    if dates.len() < 3 {
        let span = |history: &History| match (history.prices.keys().next(), history.prices.keys().next_back()) {
            (Some(first), Some(last)) => format!("{} runs from {first} to {last}", history.name),
            _ => format!("{} has no prices", history.name),
        };
        let spans = histories.iter().map(span).collect::<Vec<_>>().join("; ");
        return refuse(
            "file",
            format!(
                "a fit needs 3 dates or more that every file has, between from and to; there are {}. {spans}",
                dates.len()
            ),
        );
    }
    for history in histories {
        let unshared = in_window(history).len() - dates.len();
        if unshared > 0 {
            warnings.add(
                "dates_not_shared",
                format!("{}: dates that another file lacks are left out, {unshared} in all.", history.name),
            );
        }
    }
    Ok(dates)
}

impl Periods {
    /// From each of the [shared](shared_dates) `dates` to the next.
    pub fn between(dates: &[Date], warnings: &mut Warnings) -> Outcome<Self> {
        Ok(Self { spans: spans(dates).collect(), per_year: periods_per_year(dates, warnings)? })
    }

    /// Whole months. Of daily or weekly `dates`, they run from the last in one month to the last in the next.
    ///
    /// A return across a gap is left out, since it would pass for a month of the rough regime.
    pub fn months(histories: &[History], dates: &[Date], warnings: &mut Warnings) -> Outcome<Self> {
        let (given, mut ends) = (Self::between(dates, &mut Warnings::default())?, dates.to_vec());
        if given.per_year < 12 {
            let detail =
                format!("has {} prices a year, but regimes need monthly, weekly or daily ones", given.per_year);
            return refuse("file", detail);
        }
        if given.per_year > 12 {
            // A split shows more clearly before the prices are thinned out.
            let suspects = histories.iter().filter_map(|history| suspect_move(history, &given));
            suspects.for_each(|detail| warnings.add("possible_split", detail));
            let months = dates.chunk_by(|one, next| one.first_of_month() == next.first_of_month());
            ends = months.map(|month| month[month.len() - 1]).collect();
            // A month's last price may come before a long weekend, or almost a week before its end.
            ends.pop_if(|last| last.days_in_month() - last.day() > if given.per_year == 52 { 6 } else { 3 });
        }
        let (spans, others): (Vec<_>, Vec<_>) =
            spans(&ends).partition(|&[start, end]| MONTH_DAYS.contains(&(end - start).get_days()));
        if let Some([start, end]) = others.first() {
            let detail = format!(
                "Returns that do not span about a month are left out, {} in all. The first is from {start} to {end}.",
                others.len()
            );
            warnings.add("gap_in_prices", detail);
        }
        if spans.len() < 2 {
            return refuse("file", "has far too few month ends for regimes");
        }
        Ok(Self { spans, per_year: 12 })
    }
}

fn spans(dates: &[Date]) -> impl Iterator<Item = [Date; 2]> {
    dates.windows(2).map(|pair| [pair[0], pair[1]])
}

pub fn fit(histories: &[History], periods: &Periods, warnings: &mut Warnings) -> MarketEstimate {
    let (per_year, count) = (f64::from(periods.per_year), periods.spans.len() as f64);
    let (mut assets, mut standardised) = (Vec::new(), Vec::new());
    for history in histories {
        let returns = history.log_returns(periods);
        let mean = returns.iter().sum::<f64>() / count;
        let surprises: Vec<f64> = returns.iter().map(|change| change - mean).collect();
        let size = linear::norm(&surprises);
        let suspect_move = suspect_move(history, periods);
        suspect_move.iter().for_each(|detail| warnings.add("possible_split", detail));
        let volatility = size * (per_year / (count - 1.0)).sqrt();
        let drift = mean * per_year + 0.5 * volatility * volatility;
        assets.push(AssetEstimate {
            drift,
            volatility,
            drift_standard_error: volatility * (per_year / count).sqrt(),
            suspect_move,
        });
        standardised.push(linear::scaled(&surprises, if size > 0.0 { size.recip() } else { 0.0 }));
    }
    let correlation = |row: usize, column: usize| {
        if row == column { 1.0 } else { linear::dot(&standardised[row], &standardised[column]).clamp(-1.0, 1.0) }
    };
    let correlation =
        (0..assets.len()).map(|row| (0..assets.len()).map(|column| correlation(row, column)).collect()).collect();
    MarketEstimate { assets, correlation }
}

/// Describes the largest log return, if it is over 0.4. Over a month or more that can happen in earnest, so there it
/// must also be six times the usual size.
fn suspect_move(history: &History, periods: &Periods) -> Option<String> {
    let (name, returns) = (&history.name, history.log_returns(periods));
    let mut by_size: Vec<usize> = (0..returns.len()).collect();
    by_size.sort_by(|&one, &other| returns[other].abs().total_cmp(&returns[one].abs()));
    let (step, usual) = (by_size[0], returns[by_size[by_size.len() / 2]].abs());
    if returns[step].abs() <= 0.4 || periods.per_year < 52 && returns[step].abs() <= 6.0 * usual {
        return None;
    }
    let is_undone = |other: usize| returns.get(other).is_some_and(|back| (back / returns[step] + 1.0).abs() < 0.25);
    Some(match [step + 1, step.wrapping_sub(1)].into_iter().find(|&other| is_undone(other)) {
        Some(other) => {
            let (first, times) = (step.min(other), (0.5 * (returns[step].abs() + returns[other].abs())).exp());
            let side = if returns[first] > 0.0 { "higher" } else { "lower" };
            format!(
                "{name}'s price on {} is {times:.1} times {side} than its neighbours. If that is a slip, correct it.",
                periods.spans[first][1]
            )
        }
        None => format!(
            "{name} moves by {:.0}% on {}. If that is a split or a slip, use adjusted prices.",
            100.0 * returns[step].exp_m1(),
            periods.spans[step][1]
        ),
    })
}

fn periods_per_year(dates: &[Date], warnings: &mut Warnings) -> Outcome<u32> {
    let mut gaps: Vec<(i32, Date)> = dates.windows(2).map(|pair| ((pair[1] - pair[0]).get_days(), pair[0])).collect();
    gaps.sort_unstable();
    let (typical, (longest, start)) = (gaps[(gaps.len() - 1) / 2].0, gaps[gaps.len() - 1]);
    let Some(&(_, periods)) = FREQUENCIES.iter().find(|(days, _)| days.contains(&typical)) else {
        return refuse(
            "file",
            format!(
                "the shared dates are typically {typical} days apart, which is not daily, weekly, monthly, quarterly or yearly"
            ),
        );
    };
    if longest > (typical + typical / 2).max(12) {
        warnings.add("gap_in_prices", format!("There is no shared price for {longest} days after {start}. That gap counts as one period, which overstates the volatility."));
    }
    if periods == 252
        && dates.iter().filter(|date| matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)).count()
            > dates.len() / 4
    {
        warnings.add(
            "weekend_prices",
            "The prices include weekends, but a year is taken as 252 of them, which understates drift and volatility.",
        );
    }
    Ok(periods)
}
