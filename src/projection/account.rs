//! A policy's state on each path, and the quantities that both passes read from it.

use super::plan::{MOST_GUARANTEES, Period, Plan, Step};
use crate::numerics::lanes::{Lanes, larger, smaller, when};
use crate::scenario::Block;

/// In the backward pass the same fields hold the slope of the net liability in each.
#[derive(Clone, Default)]
pub struct Account {
    /// The fund of one policy.
    pub fund: Lanes,
    /// The share of today's policies that are still in force.
    pub in_force: Lanes,
    /// The two amounts of each guarantee. The high one stays 0 without a ratchet.
    pub rolled: [Lanes; MOST_GUARANTEES],
    pub high: [Lanes; MOST_GUARANTEES],
    /// What is still to be withdrawn.
    pub balance: Lanes,
    /// The month of maturity, which resets move.
    pub maturity: Lanes,
}

/// What the forward pass overwrote, for the backward pass to take off again in reverse.
#[derive(Default)]
pub struct Tape {
    pub(super) saved: Vec<Lanes>,
    pub(super) last: Account,
}

impl Account {
    #[inline(always)]
    pub fn today(plan: &Plan) -> Self {
        let mut account = Self {
            fund: Lanes::all(plan.investment),
            in_force: Lanes::ONE,
            balance: Lanes::all(plan.balance.unwrap_or(f64::INFINITY)),
            maturity: Lanes::all(plan.term_month.into()),
            ..Self::default()
        };
        for (place, guarantee) in plan.guarantees.iter().enumerate() {
            account.rolled[place] = Lanes::all(guarantee.amount);
            account.high[place] = Lanes::all(guarantee.ratchet.map_or(0.0, |ratchet| ratchet.high));
        }
        account
    }

    /// The larger of a guarantee's two amounts. That of the withdrawals is 0 once their balance is used up.
    #[inline(always)]
    pub fn guarantee(&self, plan: &Plan, place: Option<usize>) -> Lanes {
        let Some(place) = place else { return Lanes::ZERO };
        let (rolled, high) = (&self.rolled[place], &self.high[place]);
        match plan.spent_balance(place) {
            Some(spent) => Lanes::each(|lane| when(self.balance[lane] > spent, larger(rolled[lane], high[lane]))),
            None => Lanes::each(|lane| larger(rolled[lane], high[lane])),
        }
    }

    #[inline(always)]
    pub fn largest_guarantee(&self, plan: &Plan) -> Lanes {
        let mut largest = self.guarantee(plan, (!plan.guarantees.is_empty()).then_some(0));
        for place in 1..plan.guarantees.len() {
            let other = self.guarantee(plan, Some(place));
            largest = Lanes::each(|lane| larger(largest[lane], other[lane]));
        }
        largest
    }

    /// The largest guarantee over the fund. It is huge, but finite, for an empty fund.
    #[inline(always)]
    pub fn moneyness(&self, plan: &Plan) -> Lanes {
        let over_fund = |amount: f64, lane: usize| amount / larger(1e-100, self.fund[lane]);
        if plan.guarantees.len() <= 1 && plan.balance.is_none() {
            return Lanes::each(|lane| over_fund(larger(self.rolled[0][lane], self.high[0][lane]), lane));
        }
        let largest = self.largest_guarantee(plan);
        Lanes::each(|lane| over_fund(largest[lane], lane))
    }

    /// The fees of a period, before they are limited to the fund.
    #[inline(always)]
    pub fn fees_due(&self, plan: &Plan, period: &Period) -> Lanes {
        let mut due = Lanes::each(|lane| period.fee * self.fund[lane]);
        for (place, guarantee) in plan.guarantees.iter().enumerate() {
            if guarantee.fee != 0.0 {
                due.add_times(period.length * guarantee.fee, &self.guarantee(plan, Some(place)));
            }
        }
        due
    }

    #[inline(always)]
    pub fn withdrawal(&self, plan: &Plan) -> Lanes {
        let base = self.guarantee(plan, plan.on_withdrawal);
        Lanes::each(|lane| smaller(self.balance[lane], plan.withdrawal_share * base[lane]))
    }

    /// The share of the fund that is left after `withdrawal`. None is left of an empty one, unless nothing is taken.
    #[inline(always)]
    pub fn share_left(&self, withdrawal: &Lanes) -> Lanes {
        Lanes::each(|lane| larger(0.0, 1.0 - withdrawal[lane] / larger(1e-100, self.fund[lane])))
    }

    /// 1 on the paths that mature at `step`, and 0 on the others.
    #[inline(always)]
    pub fn maturing(&self, step: &Step) -> Lanes {
        let month = f64::from(step.month);
        Lanes::each(|lane| when(self.maturity[lane] == month, 1.0))
    }
}

impl Plan {
    /// If the guarantee at `place` has a balance, the remainder at which that counts as used up. Rounding must not
    /// buy one more period.
    #[inline(always)]
    pub(super) fn spent_balance(&self, place: usize) -> Option<f64> {
        self.balance.filter(|_| self.on_withdrawal == Some(place)).map(|balance| 1e-11 * balance)
    }
}

/// The factor by which `asset` grows over the period of `step`.
#[inline(always)]
pub fn growth_of(block: &Block, step: &Step, asset: usize) -> Lanes {
    let mut growth = block.growth[block.place(step.dates.start, asset)];
    for date in step.dates.start + 1..step.dates.end {
        let more = &block.growth[block.place(date, asset)];
        growth = Lanes::each(|lane| growth[lane] * more[lane]);
    }
    growth
}

/// The factor by which the fund grows over the period of `step`.
#[inline(always)]
pub fn growth_of_mix(block: &Block, step: &Step, period: &Period) -> Lanes {
    let mut growth = Lanes::ZERO;
    // A period of one date reads the block in place.
    if step.dates.len() == 1 {
        let assets = &block.growth[block.place(step.dates.start, 0)..];
        for part in &period.parts {
            growth.add_times(part.weight, &assets[part.asset]);
        }
    } else {
        for part in &period.parts {
            growth.add_times(part.weight, &growth_of(block, step, part.asset));
        }
    }
    growth
}

/// The discount factor at the start of the period of `step`.
#[inline(always)]
pub fn opening_discount<'a>(block: &'a Block, step: &Step) -> &'a Lanes {
    step.dates.start.checked_sub(1).map_or(&Lanes::ONE, |date| &block.discounts[date])
}
