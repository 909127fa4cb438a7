//! All that a projection needs and that is the same on every path, worked out once.

use std::ops::Range;

use super::insured::Insured;
use super::lapse::Staying;
use crate::contract::calendar::{self, months};
use crate::contract::{Benefit, Contract, DynamicLapses, Guarantee, Premiums, Resets};

/// A contract has at most one guarantee each for maturity, death and withdrawals.
pub const MOST_GUARANTEES: usize = 3;

/// One asset's part in a period.
#[derive(Clone, Copy)]
pub struct Part {
    pub asset: usize,
    pub weight: f64,
    /// The worth at the period's start of this asset's dividends, as a share of the whole fund.
    pub dividends: f64,
}

/// What depends only on a period's length. The first period also carries today's price moves.
#[derive(Clone)]
pub struct Period {
    pub length: f64,
    pub parts: Vec<Part>,
    pub dividends: f64,
    /// The share of the fund that its fee takes.
    pub fee: f64,
    /// For each guarantee, the factor by which it rolls up.
    pub roll_ups: [f64; MOST_GUARANTEES],
}

/// A period, and the events at the date that ends it.
#[derive(Clone)]
pub struct Step {
    pub month: u32,
    /// The scenarios' dates that the period spans.
    pub dates: Range<usize>,
    /// Places in the plan's lists.
    pub period: usize,
    pub staying: Option<usize>,
    pub expense: f64,
    pub death_share: f64,
    pub surrender_charge: f64,
    /// The premium paid at this date, before its charge.
    pub premium: f64,
    pub rolls_up: [bool; MOST_GUARANTEES],
    pub ratchets: [bool; MOST_GUARANTEES],
    pub withdraws: bool,
    pub may_mature: bool,
    pub may_reset: bool,
    /// Whether this is the last date of its year from today.
    pub ends_year: bool,
}

#[derive(Clone)]
pub struct Plan {
    pub investment: f64,
    pub benefit: Benefit,
    pub term_month: u32,
    /// Those that can be above 0. The next three fields are places in this list.
    pub guarantees: Vec<Guarantee>,
    pub on_maturity: Option<usize>,
    pub on_death: Option<usize>,
    pub on_withdrawal: Option<usize>,
    /// The share of its guarantee that one withdrawal takes.
    pub withdrawal_share: f64,
    pub balance: Option<f64>,
    pub premium_charge: f64,
    pub resets: Option<Resets>,
    pub expense_of_fund: f64,
    pub has_expenses: bool,
    pub has_guarantee_fees: bool,
    pub lapses_can_stop: bool,
    pub periods: Vec<Period>,
    pub stayings: Vec<Staying>,
    pub steps: Vec<Step>,
}

impl Plan {
    /// `grid` has the scenarios' dates in months, and every date of the policy is among them.
    pub fn new(insured: &Insured, grid: &[u32]) -> Self {
        let (contract, mut guarantees) = (&insured.contract, Vec::new());
        let mut place = |guarantee: Option<Guarantee>| {
            guarantees.push(guarantee.filter(|guarantee| !guarantee.is_bare_zero())?);
            Some(guarantees.len() - 1)
        };
        let on_maturity = place(contract.guarantee);
        let on_death = if contract.death_guarantee.is_some() { place(contract.death_guarantee) } else { on_maturity };
        let on_withdrawal = place(contract.withdrawals.map(|withdrawals| withdrawals.guarantee));
        let mut plan = Self {
            investment: contract.investment,
            benefit: contract.benefit,
            term_month: contract.term_month(),
            has_guarantee_fees: guarantees.iter().any(|guarantee| guarantee.fee != 0.0),
            guarantees,
            on_maturity,
            on_death,
            on_withdrawal,
            withdrawal_share: contract.withdrawals.map_or(0.0, |each| each.rate / f64::from(contract.frequency)),
            balance: contract.withdrawals.and_then(|withdrawals| withdrawals.balance),
            premium_charge: contract.premiums.map_or(0.0, |premiums| premiums.charge),
            resets: contract.resets,
            expense_of_fund: insured.expenses.of_fund,
            has_expenses: insured.expenses.of_fund > 0.0 || insured.expenses.per_policy > 0.0,
            lapses_can_stop: insured.lapses_can_stop(),
            periods: Vec::new(),
            stayings: Vec::new(),
            steps: Vec::with_capacity(insured.dates.len()),
        };
        (0..insured.dates.len()).for_each(|index| plan.add_step(insured, grid, index));
        plan
    }

    /// How many of the scenarios' dates the policy reaches.
    pub fn date_count(&self) -> usize {
        self.steps.last().map_or(0, |step| step.dates.end)
    }

    pub fn year_count(&self) -> usize {
        self.steps.last().map_or(0, |step| step.month.div_ceil(12) as usize)
    }

    /// About how many nanoseconds one scenario takes. See [`Scenarios::work`](crate::scenario::Scenarios::work).
    pub fn work(&self) -> f64 {
        self.steps.len() as f64 * (1.5 + 0.5 * self.guarantees.len() as f64)
            + 0.2 * (self.date_count() * self.periods[0].parts.len()) as f64
    }

    fn add_step(&mut self, insured: &Insured, grid: &[u32], index: usize) {
        let (contract, month) = (&insured.contract, insured.dates[index]);
        let (start, first_date) = self.steps.last().map_or((0, 0), |step| (step.month, step.dates.end));
        let (length, time) = (calendar::years(month - start), calendar::years(month));
        if index < 2 || self.periods[self.periods.len() - 1].length != length {
            self.periods.push(self.period(insured, length, index == 0));
        }
        let (policy_year, policy_month) = (contract.policy_month(start) / 12, contract.policy_month(month));
        // Nobody is left after the last date's maturity.
        let goes_on = index + 1 < insured.dates.len();
        let (is_regular, withdrawals_from) =
            (contract.is_regular_date(month), contract.withdrawals.map_or(0, |each| months(each.from)));
        let lapses = insured.lapses.as_ref().filter(|_| goes_on);
        let staying = lapses.and_then(|lapses| self.staying(lapses.rates.in_year(policy_year), length, lapses.dynamic));
        let ratchets = |guarantee: &Guarantee| {
            guarantee.ratchet.is_some_and(|ratchet| {
                policy_month.is_multiple_of(12 * ratchet.every)
                    && ratchet.until_age.is_none_or(|oldest| insured.age + time <= oldest + 1e-9)
            })
        };
        let rolls_up = |place: usize| {
            self.guarantees.get(place).is_some_and(|guarantee| guarantee.rate.is_some_and(|rate| rate != 0.0))
                && (Some(place) != self.on_withdrawal || month <= withdrawals_from)
        };
        let expenses = &insured.expenses;
        self.steps.push(Step {
            month,
            dates: first_date..first_date + 1 + grid[first_date..].iter().take_while(|&&date| date < month).count(),
            period: self.periods.len() - 1,
            staying,
            expense: if expenses.per_policy > 0.0 {
                length * expenses.per_policy * (expenses.inflation * time).exp()
            } else {
                0.0
            },
            death_share: insured.death_shares[index],
            surrender_charge: contract.surrender_charges.as_ref().map_or(0.0, |charges| charges.in_year(policy_year)),
            premium: if goes_on && is_regular { premium(contract, month) } else { 0.0 },
            rolls_up: std::array::from_fn(rolls_up),
            ratchets: std::array::from_fn(|place| goes_on && self.guarantees.get(place).is_some_and(ratchets)),
            withdraws: self.on_withdrawal.is_some() && is_regular && month > withdrawals_from,
            may_mature: month == self.term_month || month > self.term_month && policy_month.is_multiple_of(12),
            may_reset: goes_on && contract.allows_reset(month),
            ends_year: !goes_on || insured.dates[index + 1].div_ceil(12) > month.div_ceil(12),
        });
    }

    fn period(&self, insured: &Insured, length: f64, is_first: bool) -> Period {
        let funds = insured.contract.funds.iter().zip(&insured.price_moves).zip(&insured.dividend_yields);
        let parts: Vec<Part> = funds
            .map(|((fund, price_move), dividend_yield)| {
                let weight = fund.weight * if is_first { *price_move } else { 1.0 };
                Part { asset: fund.asset, weight, dividends: -weight * (-dividend_yield * length).exp_m1() }
            })
            .collect();
        let rate = |place: usize| self.guarantees.get(place).and_then(|guarantee| guarantee.rate).unwrap_or(0.0);
        Period {
            length,
            dividends: parts.iter().map(|part| part.dividends).sum(),
            parts,
            fee: -(-insured.contract.fee * length).exp_m1(),
            roll_ups: std::array::from_fn(|place| (rate(place) * length).exp()),
        }
    }

    /// The place of this rule in the plan's list, or `None` if nobody lapses.
    fn staying(&mut self, rate: f64, length: f64, dynamic: Option<DynamicLapses>) -> Option<usize> {
        if rate > 0.0 && self.stayings.last().is_none_or(|last| (last.rate, last.length) != (rate, length)) {
            self.stayings.push(Staying::new(rate, length, dynamic));
        }
        (rate > 0.0).then(|| self.stayings.len() - 1)
    }
}

/// The premium that is due at the regular date `month`.
fn premium(contract: &Contract, month: u32) -> f64 {
    let is_due = |premiums: &Premiums| premiums.until.is_none_or(|until| month < months(until));
    contract.premiums.filter(is_due).map_or(0.0, |premiums| premiums.amount / f64::from(contract.frequency))
}
