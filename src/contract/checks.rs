//! Combinations of terms that have no meaning, and those that are probably a slip.

use super::calendar::{self, LAST_MONTH};
use super::{Benefit, Contract, Reduction};
use crate::notice::{Outcome, Warnings, refuse};

/// A time that moves by more years than this, some four days, is worth a warning.
const NOTICEABLE_MOVE: f64 = 0.011;
/// A guarantee this many times above or below the fund is likely to be in other units.
const FAR_FROM_FUND: f64 = 4.0;

impl Contract {
    /// Refusals point into the contract.
    pub fn check(&self) -> Outcome<()> {
        if ![1, 2, 4, 12].contains(&self.frequency) {
            return refuse("frequency", format!("is {}, but must be 1, 2, 4 or 12 dates a year", self.frequency));
        }
        if self.death_guarantee.is_some() && self.benefit == Benefit::Survival {
            let detail = "would never be paid, because a survival benefit pays nothing on death; set benefit to endowment or death";
            return refuse("death_guarantee", detail);
        }
        if self.resets.is_some() && self.guarantee.is_none_or(|guarantee| guarantee.is_bare_zero()) {
            return refuse("resets", "need a guarantee to raise; give one that is more than a bare amount of 0");
        }
        if self.horizon_month() > LAST_MONTH {
            let years = calendar::years(self.horizon_month());
            return refuse(
                "resets",
                format!("could put maturity {years:.0} years from today, but {} is the most", LAST_MONTH / 12),
            );
        }
        Ok(())
    }

    /// Refuses an empty fund in a contract that the closed forms would take.
    pub fn require_a_fund(&self) -> Outcome<()> {
        if self.investment == 0.0 && self.path_dependent_term().is_none() {
            return refuse(
                "investment",
                "is 0, but must be above 0 unless there are premiums, withdrawals or other such terms",
            );
        }
        Ok(())
    }

    /// Refuses the best of several funds.
    pub fn require_one_account(&self) -> Outcome<()> {
        if self.is_mix || self.funds.len() == 1 {
            return Ok(());
        }
        let detail = format!(
            "the contract pays the best of {} funds, which cannot be projected; name one asset in best_of, or split the \
             account over several with mix",
            self.funds.len()
        );
        refuse("best_of", detail)
    }

    /// Warns of terms that change nothing.
    pub fn warn_of_idle_terms(&self, warnings: &mut Warnings) {
        let mut warn = |is_idle: bool, field: &str, reason: &str| {
            if is_idle {
                warnings.no_effect(&format!("contract.{}", field.replace('/', ".")), reason);
            }
        };
        for (place, guarantee) in self.guarantees() {
            if guarantee.reduction == Reduction::Amount {
                let is_idle = self.withdrawals.is_none() || place == "withdrawals/guarantee";
                warn(is_idle, &format!("{place}.reduction"), "no withdrawal lowers this guarantee");
            }
            if guarantee.fee > 0.0 {
                warn(guarantee.is_bare_zero(), &format!("{place}.fee"), "it is a share of a guarantee of 0");
            }
        }
        if self.path_dependent_term().is_none() {
            return;
        }
        let (dates, horizon) = (self.dates(), self.horizon_month());
        let regular_dates = || dates.iter().copied().filter(|&month| self.is_regular_date(month));
        if let Some(withdrawals) = self.withdrawals {
            let (from, rolls_up) =
                (calendar::months(withdrawals.from), withdrawals.guarantee.rate.is_some_and(|rate| rate != 0.0));
            warn(
                rolls_up && from < dates[0],
                "withdrawals.guarantee.rate",
                "the base grows only until withdrawals.from",
            );
            warn(
                regular_dates().all(|month| month <= from),
                "withdrawals",
                "no regular date falls between from and the term",
            );
        }
        if let Some(premiums) = self.premiums {
            let end = premiums.until.map_or(horizon, calendar::months).min(horizon);
            warn(
                regular_dates().all(|month| month >= end),
                "premiums",
                "no regular date falls before until and the term",
            );
        }
        let may_reset = dates.iter().any(|&month| month < horizon && self.allows_reset(month));
        warn(self.resets.is_some() && !may_reset, "resets", "no anniversary falls up to until and before the term");
        let is_never_paid = self.benefit == Benefit::Death && self.death_guarantee.is_some() && self.resets.is_none();
        warn(
            is_never_paid && self.guarantee.is_some(),
            "guarantee",
            "a death benefit pays the death_guarantee alone, so this one counts only for its fee and for dynamic lapses",
        );
    }

    /// Warns of times that a projection moves to a whole month.
    pub fn warn_of_rounding(&self, warnings: &mut Warnings) {
        let times = [
            ("term", Some(self.term)),
            ("elapsed", Some(self.elapsed)),
            ("premiums.until", self.premiums.and_then(|premiums| premiums.until)),
            ("withdrawals.from", self.withdrawals.map(|withdrawals| withdrawals.from)),
            ("resets.until", self.resets.map(|resets| resets.until)),
        ];
        for (field, time) in times.into_iter().filter_map(|(field, time)| Some((field, time?))) {
            let months = if field == "term" { self.term_month() } else { calendar::months(time) };
            if (calendar::years(months) - time).abs() > NOTICEABLE_MOVE {
                let detail = format!(
                    "A projection runs in whole months, so contract.{field} went from {time} years to {months} months."
                );
                warnings.add("moved_to_whole_month", detail);
            }
        }
    }

    /// Warns of terms that look like slips in a projection for a client of this `age`.
    pub fn warn_of_slips(&self, age: f64, warnings: &mut Warnings) {
        let paid_in = self.investment
            + self.premiums.map_or(0.0, |each| each.amount * each.until.unwrap_or(self.term).min(self.term));
        for (place, guarantee) in self.guarantees() {
            let (amount, field) = (guarantee.today(), || format!("contract.{}", place.replace('/', ".")));
            let is_far = amount > FAR_FROM_FUND * paid_in || amount < self.investment / FAR_FROM_FUND;
            if is_far && amount > 0.0 && paid_in > 0.0 {
                let detail = format!(
                    "{} is {amount} today, against a fund of {}. A guarantee is money, not a percentage or a price.",
                    field(),
                    self.investment
                );
                warnings.add("guarantee_far_from_fund", detail);
            }
            if guarantee.ratchet.is_some_and(|ratchet| {
                ratchet.until_age.is_some_and(|oldest| oldest <= age) && ratchet.high <= guarantee.amount
            }) {
                warnings.no_effect(
                    &format!("{}.ratchet", field()),
                    "the client has reached until_age, and no high is locked in",
                );
            }
        }
        if let Some(resets) = self.resets.filter(|resets| resets.threshold < 1.0) {
            let detail = format!(
                "The client resets whenever the fund is above {} times the guarantee. A gain of 15% is a threshold of 1.15.",
                resets.threshold
            );
            warnings.add("implausible_reset", detail);
        }
    }
}
