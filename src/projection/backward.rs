//! The slopes of the net liability in every price, volatility and the rates, from one pass back through the events.
//!
//! This is the adjoint method (Giles and Glasserman, 2006). Each event of the forward pass has a twin here. The twin
//! restores the account to how it stood before the event, and turns the slopes in the account after the event into
//! those before it. The slope in the share in force is the value of all later flows for one policy.
//!
//! Lapses stop when the fund is empty, so a path's value jumps by some J where the fund X after a date's deductions
//! reaches 0. That adds J × (density of X at 0) × (slope of X) to every mean slope. The density comes from the paths
//! that were just overdrawn, through the one-sided kernel (4 − 6u)/h at u = −X/h in (0, 1), whose bias is of order h².

use super::account::{self, Account, Tape};
use super::plan::{Period, Plan, Step};
use crate::contract::{Benefit, Reduction};
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::{LANES, Lanes, larger, smaller, when};
use crate::scenario::Block;

/// The kernel's width h is at most this share of the date's deductions, which keeps out funds that were empty before.
const WIDEST_KERNEL: f64 = 0.5;

/// The slopes of each path's net liability. The lists follow the contract's funds.
#[derive(Default)]
pub struct Slopes {
    /// In each log price today.
    pub deltas: Vec<Lanes>,
    /// In each volatility. They are 0 unless the block has its slopes in those.
    pub vegas: Vec<Lanes>,
    /// In a parallel shift of the zero rates that every asset earns.
    pub rho: Lanes,
}

struct Rewind<'a> {
    plan: &'a Plan,
    saved: &'a [Lanes],
    account: Account,
    slope: Account,
    /// J at this date, on the paths whose fund is empty, and the withdrawal with the part of it that was not met.
    jump: Lanes,
    withdrawal: Lanes,
    unmet: Lanes,
}

#[derive(Clone, Copy)]
struct Date<'a> {
    step: &'a Step,
    period: &'a Period,
    discount: &'a Lanes,
}

vectorised! {
    /// `tape` comes from projecting `plan` on `block`. `volatility` is roughly the fund's, and sets how smooth the
    /// density of X is. With 0 the jumps are left out, and the slopes are those of these very paths.
    pub fn slopes(plan: &Plan, block: &Block, tape: &Tape, volatility: f64, slopes: &mut Slopes) {
        for by_fund in [&mut slopes.deltas, &mut slopes.vegas] {
            by_fund.clear();
            by_fund.resize(plan.periods[0].parts.len(), Lanes::ZERO);
        }
        slopes.rho = Lanes::ZERO;
        let (account, slope, [jump, withdrawal, unmet]) = (tape.last.clone(), Account::default(), [Lanes::ZERO; 3]);
        let mut rewind = Rewind { plan, saved: &tape.saved, account, slope, jump, withdrawal, unmet };
        for (index, step) in plan.steps.iter().enumerate().rev() {
            let date = Date { step, period: &plan.periods[step.period], discount: &block.discounts[step.dates.end - 1] };
            rewind.reset(date);
            rewind.ratchet(date);
            rewind.take_premium(date);
            rewind.lapse(date);
            if step.may_mature {
                let maturing = rewind.account.maturing(step);
                rewind.end_policies(date, |lane| maturing[lane], plan.on_maturity, plan.benefit != Benefit::Death);
            }
            rewind.withdraw(date);
            if step.death_share > 0.0 {
                rewind.end_policies(date, |_| step.death_share, plan.on_death, plan.benefit != Benefit::Survival);
            }
            rewind.take_fees(date);
            if plan.lapses_can_stop && step.staying.is_some() && volatility > 0.0 {
                // A fund that runs out after k dates does so give or take about σ √Δ k^1.5 / √3 deductions.
                let dates = (index + 1) as f64;
                rewind.run_out(date, WIDEST_KERNEL.min(0.3 * volatility * dates * (dates * date.period.length).sqrt()));
            }
            rewind.pay_expenses(date);
            rewind.grow(date, block, slopes);
        }
    }
}

/// Takes the last saved value off the tape.
#[inline(always)]
fn restore(saved: &mut &[Lanes]) -> Lanes {
    let (last, rest) = saved.split_last().expect("the tape holds all that the forward pass overwrote");
    *saved = rest;
    *last
}

/// Undoes the raising of `amount` to the fund. Where it was raised, its slope belongs to the fund.
#[inline(always)]
fn unraise(saved: &mut &[Lanes], amount: &mut Lanes, its_slope: &mut Lanes, fund_slope: &mut Lanes) {
    let before = restore(saved);
    for lane in 0..LANES {
        let moved = when(amount[lane] > before[lane], its_slope[lane]);
        (fund_slope[lane], its_slope[lane]) = (fund_slope[lane] + moved, its_slope[lane] - moved);
    }
    *amount = before;
}

impl Rewind<'_> {
    /// Passes a slope in a guarantee on to the larger of its two amounts.
    #[inline(always)]
    fn add_to_guarantee(&mut self, place: Option<usize>, mut slope: Lanes) {
        let Some(place) = place else { return };
        if let Some(spent) = self.plan.spent_balance(place) {
            slope = Lanes::each(|lane| when(self.account.balance[lane] > spent, slope[lane]));
        }
        let (rolled, high) = (&self.account.rolled[place], &self.account.high[place]);
        let of_high = Lanes::each(|lane| when(high[lane] > rolled[lane], slope[lane]));
        self.slope.high[place].add_times(1.0, &of_high);
        self.slope.rolled[place].add_times(1.0, &Lanes::each(|lane| slope[lane] - of_high[lane]));
    }

    #[inline(always)]
    fn reset(&mut self, date: Date) {
        let count = if date.step.may_reset { self.plan.guarantees.len() } else { 0 };
        for place in (0..count).rev().filter(|&place| Some(place) != self.plan.on_withdrawal) {
            unraise(
                &mut self.saved,
                &mut self.account.rolled[place],
                &mut self.slope.rolled[place],
                &mut self.slope.fund,
            );
        }
    }

    #[inline(always)]
    fn ratchet(&mut self, date: Date) {
        for place in (0..self.plan.guarantees.len()).rev().filter(|&place| date.step.ratchets[place]) {
            unraise(&mut self.saved, &mut self.account.high[place], &mut self.slope.high[place], &mut self.slope.fund);
        }
    }

    #[inline(always)]
    fn take_premium(&mut self, date: Date) {
        if date.step.premium == 0.0 {
            return;
        }
        for place in (0..self.plan.guarantees.len()).rev() {
            self.account.high[place] = restore(&mut self.saved);
            self.account.rolled[place] = restore(&mut self.saved);
        }
        self.account.fund = restore(&mut self.saved);
        self.slope.in_force.add_times(-date.step.premium * self.plan.premium_charge, date.discount);
    }

    #[inline(always)]
    fn lapse(&mut self, date: Date) {
        let Some(place) = date.step.staying else { return };
        let (plan, rule, staying) = (self.plan, &self.plan.stayings[place], restore(&mut self.saved));
        self.account.in_force = restore(&mut self.saved);
        let (Account { fund, in_force, .. }, slope) = (&self.account, &mut self.slope);
        let charge = |lane: usize| date.discount[lane] * date.step.surrender_charge;
        // A policy that stays keeps its later flows, and pays no charge now.
        let gain = Lanes::each(|lane| charge(lane).mul_add(fund[lane], slope.in_force[lane]));
        let leaving = Lanes::each(|lane| when(fund[lane] > 0.0, 1.0 - staying[lane]));
        if plan.lapses_can_stop {
            self.jump = Lanes::each(|lane| (leaving[lane] - (1.0 - staying[lane])) * in_force[lane] * gain[lane]);
        }
        slope.fund = Lanes::each(|lane| slope.fund[lane] - charge(lane) * in_force[lane] * leaving[lane]);
        slope.in_force = Lanes::each(|lane| slope.in_force[lane] - leaving[lane] * gain[lane]);
        if !rule.is_dynamic() {
            return;
        }
        let largest = self.account.largest_guarantee(plan);
        let inverse = Lanes::each(|lane| 1.0 / larger(1e-100, fund[lane]));
        let moneyness = Lanes::each(|lane| largest[lane] * inverse[lane]);
        let by_moneyness = rule.slope(&moneyness, &staying);
        let mut by_largest = Lanes::each(|lane| {
            when(fund[lane] > 0.0, in_force[lane] * gain[lane] * by_moneyness[lane] * inverse[lane])
        });
        self.slope.fund = Lanes::each(|lane| self.slope.fund[lane] - by_largest[lane] * moneyness[lane]);
        let Some(last) = plan.guarantees.len().checked_sub(1) else { return };
        for place in 0..last {
            let guarantee = self.account.guarantee(plan, Some(place));
            let own = Lanes::each(|lane| when(guarantee[lane] == largest[lane], by_largest[lane]));
            by_largest.add_times(-1.0, &own);
            self.add_to_guarantee(Some(place), own);
        }
        self.add_to_guarantee(Some(last), by_largest);
    }

    #[inline(always)]
    fn end_policies(&mut self, date: Date, share: impl Fn(usize) -> f64, place: Option<usize>, is_paid: bool) {
        self.account.in_force = restore(&mut self.saved);
        let (Account { fund, in_force, .. }, slope) = (&self.account, &mut self.slope);
        // The insurer's outgo is the guarantee less the fund where that is above 0. A forfeit is like a guarantee of 0
        // with no such floor.
        let (place, floor) = if is_paid { (place, 0.0) } else { (None, f64::NEG_INFINITY) };
        let guarantee = self.account.guarantee(self.plan, place);
        let gap = |lane: usize| guarantee[lane] - fund[lane];
        let worth = |lane: usize| date.discount[lane] * share(lane);
        let by_gap = Lanes::each(|lane| when(gap(lane) > floor, worth(lane) * in_force[lane]));
        slope.in_force = Lanes::each(|lane| {
            worth(lane).mul_add(larger(floor, gap(lane)), (1.0 - share(lane)) * slope.in_force[lane])
        });
        slope.fund.add_times(-1.0, &by_gap);
        self.add_to_guarantee(place, by_gap);
    }

    #[inline(always)]
    fn withdraw(&mut self, date: Date) {
        let plan = self.plan;
        if !date.step.withdraws {
            if plan.on_withdrawal.is_some() {
                (self.withdrawal, self.unmet) = (Lanes::ZERO, Lanes::ZERO);
            }
            return;
        }
        self.account.balance = restore(&mut self.saved);
        self.account.fund = restore(&mut self.saved);
        let (withdrawal, fund, mut by_withdrawal) = (self.account.withdrawal(plan), self.account.fund, Lanes::ZERO);
        let Self { account, slope, .. } = self;
        for lane in 0..LANES {
            let (unmet, worth) =
                (larger(0.0, withdrawal[lane] - fund[lane]), date.discount[lane] * account.in_force[lane]);
            slope.fund[lane] = if unmet > 0.0 { -worth } else { slope.fund[lane] };
            by_withdrawal[lane] = -slope.fund[lane] - slope.balance[lane];
            slope.in_force[lane] += date.discount[lane] * unmet;
            self.unmet[lane] = unmet;
        }
        for place in (0..plan.guarantees.len()).rev().filter(|&place| Some(place) != plan.on_withdrawal) {
            let share_left = account.share_left(&withdrawal);
            for (amount, its_slope) in [(&mut account.high, &mut slope.high), (&mut account.rolled, &mut slope.rolled)]
            {
                let (before, after, its_slope) = (restore(&mut self.saved), amount[place], &mut its_slope[place]);
                *its_slope = Lanes::each(|lane| when(after[lane] > 0.0, its_slope[lane]));
                match plan.guarantees[place].reduction {
                    Reduction::Amount => by_withdrawal.add_times(-1.0, its_slope),
                    Reduction::ProRata => {
                        let by_share = Lanes::each(|lane| its_slope[lane] * before[lane] / larger(1e-100, fund[lane]));
                        by_withdrawal.add_times(-1.0, &by_share);
                        slope.fund.add_product(&by_share, &Lanes::each(|lane| 1.0 - share_left[lane]));
                        *its_slope = Lanes::each(|lane| its_slope[lane] * share_left[lane]);
                    }
                }
                amount[place] = before;
            }
        }
        let of_balance = Lanes::each(|lane| when(withdrawal[lane] == account.balance[lane], by_withdrawal[lane]));
        slope.balance.add_times(1.0, &of_balance);
        self.withdrawal = withdrawal;
        self.add_to_guarantee(
            plan.on_withdrawal,
            Lanes::each(|lane| plan.withdrawal_share * (by_withdrawal[lane] - of_balance[lane])),
        );
    }

    #[inline(always)]
    fn take_fees(&mut self, date: Date) {
        self.account.fund = restore(&mut self.saved);
        if !self.plan.has_guarantee_fees {
            // A fee on the fund alone never exceeds it.
            let (Account { fund, in_force, .. }, slope, fee) = (&self.account, &mut self.slope, date.period.fee);
            slope.in_force = Lanes::each(|lane| slope.in_force[lane] - date.discount[lane] * fee * fund[lane]);
            slope.fund = Lanes::each(|lane| {
                slope.fund[lane] - fee * date.discount[lane].mul_add(in_force[lane], slope.fund[lane])
            });
            return;
        }
        let (due, mut by_due) = (self.account.fees_due(self.plan, date.period), Lanes::ZERO);
        let (Account { fund, in_force, .. }, slope) = (&self.account, &mut self.slope);
        for lane in 0..LANES {
            let by_taken = -date.discount[lane].mul_add(in_force[lane], slope.fund[lane]);
            by_due[lane] = when(due[lane] < fund[lane], by_taken);
            slope.fund[lane] += by_taken - by_due[lane];
            slope.in_force[lane] -= date.discount[lane] * smaller(fund[lane], due[lane]);
        }
        self.add_to_fees_due(date, by_due);
    }

    #[inline(always)]
    fn add_to_fees_due(&mut self, date: Date, slope: Lanes) {
        self.slope.fund.add_times(date.period.fee, &slope);
        for (place, guarantee) in self.plan.guarantees.iter().enumerate() {
            if guarantee.fee != 0.0 {
                self.add_to_guarantee(
                    Some(place),
                    Lanes::each(|lane| date.period.length * guarantee.fee * slope[lane]),
                );
            }
        }
    }

    /// Adds the jump where the fund runs out. X is the fund before its fees, less the fees due and the withdrawal.
    #[inline(always)]
    fn run_out(&mut self, date: Date, width: f64) {
        let (due, fund) = (self.account.fees_due(self.plan, date.period), &self.account.fund);
        let by_overdraft = Lanes::each(|lane| {
            let overdraft = larger(0.0, due[lane] - fund[lane]) + self.unmet[lane];
            let inverse_width = 1.0 / larger(1e-100, width * (due[lane] + self.withdrawal[lane]));
            let place = overdraft * inverse_width;
            when((place > 0.0) & (place < 1.0), -self.jump[lane] * (4.0 - 6.0 * place) * inverse_width)
        });
        self.slope.fund.add_times(-1.0, &by_overdraft);
        self.add_to_fees_due(date, by_overdraft);
        if date.step.withdraws {
            let share = self.plan.withdrawal_share;
            self.add_to_guarantee(self.plan.on_withdrawal, Lanes::each(|lane| share * by_overdraft[lane]));
        }
    }

    #[inline(always)]
    fn pay_expenses(&mut self, date: Date) {
        if self.plan.has_expenses {
            let (Account { fund, in_force, .. }, of_fund) =
                (&self.account, date.period.length * self.plan.expense_of_fund);
            self.slope
                .in_force
                .add_product(date.discount, &Lanes::each(|lane| fund[lane].mul_add(of_fund, date.step.expense)));
            self.slope.fund.add_product(date.discount, &Lanes::each(|lane| of_fund * in_force[lane]));
        }
    }

    #[inline(always)]
    fn grow(&mut self, date: Date, block: &Block, slopes: &mut Slopes) {
        let (Date { step, period, .. }, Self { account, slope, saved, .. }) = (date, self);
        for place in (0..account.rolled.len()).rev().filter(|&place| step.rolls_up[place]) {
            account.rolled[place] = restore(saved);
            slope.rolled[place] = Lanes::each(|lane| slope.rolled[place][lane] * period.roll_ups[place]);
        }
        // Higher rates grow the fund faster over this period, and discount every later flow over it.
        let net =
            Lanes::each(|lane| slope.fund[lane] * account.fund[lane] - slope.in_force[lane] * account.in_force[lane]);
        slopes.rho.add_times(period.length, &net);
        account.fund = restore(saved);
        let by_growth = Lanes::each(|lane| slope.fund[lane] * account.fund[lane]);
        let growth = account::growth_of_mix(block, step, period);
        slope.fund = Lanes::each(|lane| slope.fund[lane] * growth[lane]);
        for (fund, part) in period.parts.iter().enumerate() {
            let over_several;
            let own = if step.dates.len() == 1 {
                &block.growth[block.place(step.dates.start, part.asset)]
            } else {
                over_several = account::growth_of(block, step, part.asset);
                &over_several
            };
            let by_log_price = |lane: usize| by_growth[lane] * part.weight * own[lane];
            for date in step.dates.clone() {
                if let Some(by_volatility) = block.volatility_slopes.get(block.place(date, part.asset)) {
                    let vega = &mut slopes.vegas[fund];
                    *vega = Lanes::each(|lane| by_log_price(lane).mul_add(by_volatility[lane], vega[lane]));
                }
            }
            if step.dates.start == 0 {
                slopes.deltas[fund] = Lanes::each(|lane| by_log_price(lane) - part.dividends * account.fund[lane]);
            }
        }
        if period.dividends != 0.0 {
            let opening = account::opening_discount(block, step);
            let worth = Lanes::each(|lane| -period.dividends * opening[lane]);
            slope.fund.add_product(&worth, &account.in_force);
            slope.in_force.add_product(&worth, &account.fund);
        }
    }
}
