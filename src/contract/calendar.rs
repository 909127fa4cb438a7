//! The dates of a projection, in whole months from today.

use super::Contract;

/// No projection runs further: it is a lifetime from birth.
pub const LAST_MONTH: u32 = 1440;
/// Withdrawals for life run to this age.
pub const LIFETIME_AGE: f64 = 120.0;

/// The nearest whole number of months.
pub fn months(years: f64) -> u32 {
    (12.0 * years).round() as u32
}

pub fn years(months: u32) -> f64 {
    f64::from(months) / 12.0
}

impl Contract {
    pub fn term_month(&self) -> u32 {
        months(self.term).max(1)
    }

    /// The months since issue at `month`.
    pub fn policy_month(&self, month: u32) -> u32 {
        months(self.elapsed) + month
    }

    /// Premiums and withdrawals fall on the regular dates.
    pub fn is_regular_date(&self, month: u32) -> bool {
        self.policy_month(month).is_multiple_of(12 / self.frequency)
    }

    pub fn allows_reset(&self, month: u32) -> bool {
        self.resets.is_some_and(|resets| month <= months(resets.until)) && self.policy_month(month).is_multiple_of(12)
    }

    /// The last date at which anything can be paid: the term, or the maturity that the last possible reset sets.
    pub fn horizon_month(&self) -> u32 {
        let Some(resets) = self.resets else { return self.term_month() };
        let reset_dates = (1..=months(resets.until)).filter(|&month| self.allows_reset(month));
        // A policy that has matured cannot be reset.
        reset_dates
            .fold(self.term_month(), |end, month| if month < end { end.max(month + 12 * resets.term) } else { end })
    }

    /// The regular dates up to the horizon, and the term.
    pub fn dates(&self) -> Vec<u32> {
        let (term, period) = (self.term_month(), 12 / self.frequency);
        let first = period - self.policy_month(0) % period;
        let mut dates: Vec<u32> = (first..=self.horizon_month()).step_by(period as usize).collect();
        if let Err(place) = dates.binary_search(&term) {
            dates.insert(place, term);
        }
        dates
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contract::Resets;

    #[test]
    fn dates_follow_the_policy_s_own_anniversaries_and_keep_the_term() {
        let in_force = Contract { elapsed: 3.75, frequency: 2, ..Contract::plain(1.5, Vec::new(), 1.0) };
        assert_eq!(in_force.dates(), [3, 9, 15, 18]);
        let resets =
            |term, until| Contract { resets: Some(Resets { threshold: 1.0, term, until }), ..in_force.clone() };
        assert_eq!(resets(1, 1.25).dates(), [3, 9, 15, 18, 21, 27]);
        assert_eq!(resets(1, 9.0).horizon_month(), 27, "a maturity on an anniversary comes before its reset");
        assert_eq!(resets(2, 3.0).horizon_month(), 51);
    }
}
