//! The events of each date, in order.
//!
//! Deaths and lapses happen at their expected rates on each path. Every flow is the share in force times its amount,
//! falls at the period's end, and is discounted along the path. Dividends alone are valued at the period's start.

use super::account::{self, Account, Tape};
use super::flows::{Diary, Flow, Flows};
use super::ledger::Ledger;
use super::plan::{Period, Plan, Step};
use crate::contract::{Benefit, Reduction};
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::{LANES, Lanes, larger, smaller, when};
use crate::scenario::Block;

/// How a policy has fared on each path.
pub struct Ending {
    /// Today's value of each flow, for a policy in force today.
    pub values: Flows<Lanes>,
    /// The fund and the maturity guarantee of a policy that reaches the horizon.
    pub fund: Lanes,
    pub guarantee: Lanes,
}

struct Run<'a, 'b> {
    plan: &'a Plan,
    account: &'a mut Account,
    ledger: &'a mut Ledger,
    diary: Option<&'a mut Diary<'b>>,
    tape: Option<&'a mut Tape>,
}

/// The date whose events are being taken.
#[derive(Clone, Copy)]
struct Date<'a> {
    step: &'a Step,
    period: &'a Period,
    discount: &'a Lanes,
    year: usize,
}

vectorised! {
    /// With a `diary` the flows are also recorded by year. With a `tape`, [`slopes`](super::slopes) can follow.
    pub fn project(plan: &Plan, block: &Block, diary: Option<&mut Diary>, mut tape: Option<&mut Tape>) -> Ending {
        tape.iter_mut().for_each(|tape| tape.saved.clear());
        let mut account = Account::today(plan);
        let mut ledger = Ledger::new(diary.as_ref().map_or(Lanes::ZERO, |diary| diary.scale));
        let mut run = Run { plan, account: &mut account, ledger: &mut ledger, diary, tape };
        let mut recorded = Lanes::ZERO;
        for step in &plan.steps {
            let (period, discount) = (&plan.periods[step.period], &block.discounts[step.dates.end - 1]);
            let date = Date { step, period, discount, year: (step.month as usize - 1) / 12 };
            run.grow(date, block);
            run.pay_expenses(date);
            run.take_fees(date);
            run.record_account(date);
            run.pay_deaths(date);
            run.withdraw(date);
            run.mature(date);
            run.lapse(date);
            run.take_premium(date);
            run.ratchet(date);
            run.reset(date);
            run.close_year(date, &mut recorded);
        }
        if let Some(tape) = run.tape {
            tape.last.clone_from(run.account);
        }
        Ending { values: ledger.values, fund: account.fund, guarantee: account.guarantee(plan, plan.on_maturity) }
    }
}

/// Keeps a value that is about to be overwritten, if there is a tape.
#[inline(always)]
fn save(tape: &mut Option<&mut Tape>, value: &Lanes) {
    if let Some(tape) = tape {
        tape.saved.extend_from_slice(std::slice::from_ref(value));
    }
}

impl Run<'_, '_> {
    /// The fund grows with its mix, which is restored at each date. The rolled amounts grow at their rates.
    #[inline(always)]
    fn grow(&mut self, date: Date, block: &Block) {
        let Date { step, period, .. } = date;
        if period.dividends != 0.0 {
            let (Account { fund, in_force, .. }, discount) = (&*self.account, account::opening_discount(block, step));
            self.ledger.post(discount, [Flow::Dividends], |lane| [period.dividends * fund[lane] * in_force[lane]]);
        }
        let growth = account::growth_of_mix(block, step, period);
        let Account { fund, rolled, .. } = &mut *self.account;
        save(&mut self.tape, fund);
        *fund = Lanes::each(|lane| fund[lane] * growth[lane]);
        for (place, rolled) in rolled.iter_mut().enumerate() {
            if step.rolls_up[place] {
                save(&mut self.tape, rolled);
                let roll_up = period.roll_ups[place];
                *rolled = Lanes::each(|lane| rolled[lane] * roll_up);
            }
        }
    }

    #[inline(always)]
    fn pay_expenses(&mut self, date: Date) {
        if self.plan.has_expenses {
            let (Account { fund, in_force, .. }, of_fund) =
                (&*self.account, date.period.length * self.plan.expense_of_fund);
            let expenses = |lane: usize| [in_force[lane] * fund[lane].mul_add(of_fund, date.step.expense)];
            self.ledger.post(date.discount, [Flow::Expenses], expenses);
        }
    }

    /// The fees on the fund and on each guarantee leave the fund, as far as it goes.
    #[inline(always)]
    fn take_fees(&mut self, date: Date) {
        save(&mut self.tape, &self.account.fund);
        if self.plan.has_guarantee_fees {
            let due = self.account.fees_due(self.plan, date.period);
            self.deduct(date, |lane, fund| smaller(fund, due[lane]));
        } else {
            self.deduct(date, |_, fund| date.period.fee * fund);
        }
    }

    #[inline(always)]
    fn deduct(&mut self, date: Date, fees: impl Fn(usize, f64) -> f64) {
        let Account { fund, in_force, .. } = &mut *self.account;
        self.ledger.post(date.discount, [Flow::Fees], |lane| [in_force[lane] * fees(lane, fund[lane])]);
        *fund = Lanes::each(|lane| fund[lane] - fees(lane, fund[lane]));
    }

    #[inline(always)]
    fn pay_deaths(&mut self, date: Date) {
        if date.step.death_share > 0.0 {
            let paid = (self.plan.benefit != Benefit::Survival).then_some([Flow::DeathBenefit, Flow::DeathCost]);
            self.end_policies(date, |_| date.step.death_share, self.plan.on_death, paid);
        }
    }

    #[inline(always)]
    fn mature(&mut self, date: Date) {
        if date.step.may_mature {
            let paid = (self.plan.benefit != Benefit::Death).then_some([Flow::MaturityBenefit, Flow::MaturityCost]);
            let maturing = self.account.maturing(date.step);
            self.end_policies(date, |lane| maturing[lane], self.plan.on_maturity, paid);
        }
    }

    /// The `share` of policies ends. They get the larger of the fund and a guarantee if this event is `paid`, and
    /// otherwise forfeit the fund.
    #[inline(always)]
    fn end_policies(
        &mut self,
        date: Date,
        share: impl Fn(usize) -> f64,
        guarantee: Option<usize>,
        paid: Option<[Flow; 2]>,
    ) {
        let Account { fund, in_force, rolled, high, .. } = &mut *self.account;
        save(&mut self.tape, in_force);
        let end = |lane: usize| share(lane) * in_force[lane];
        match (paid, guarantee) {
            (None, _) => self.ledger.post(date.discount, [Flow::Forfeits], |lane| [end(lane) * fund[lane]]),
            (Some([benefit, _]), None) => self.ledger.post(date.discount, [benefit], |lane| [end(lane) * fund[lane]]),
            (Some(flows), Some(place)) => {
                let (rolled, high) = (&rolled[place], &high[place]);
                self.ledger.post(date.discount, flows, |lane| {
                    let (ending, amount) = (end(lane), larger(larger(rolled[lane], high[lane]), fund[lane]));
                    [ending * amount, ending * (amount - fund[lane])]
                });
            }
        }
        *in_force = Lanes::each(|lane| in_force[lane] - end(lane));
    }

    /// The fund pays what it can of the withdrawal, and the insurer the rest. The other guarantees fall.
    #[inline(always)]
    fn withdraw(&mut self, date: Date) {
        if !date.step.withdraws {
            return;
        }
        let (plan, withdrawal) = (self.plan, self.account.withdrawal(self.plan));
        for (place, guarantee) in plan.guarantees.iter().enumerate() {
            if Some(place) == plan.on_withdrawal {
                continue;
            }
            let (share_left, taken) = match guarantee.reduction {
                Reduction::ProRata => (self.account.share_left(&withdrawal), Lanes::ZERO),
                Reduction::Amount => (Lanes::ONE, withdrawal),
            };
            for amount in [&mut self.account.rolled[place], &mut self.account.high[place]] {
                save(&mut self.tape, amount);
                *amount = Lanes::each(|lane| larger(0.0, amount[lane] * share_left[lane] - taken[lane]));
            }
        }
        let Account { fund, balance, in_force, .. } = &mut *self.account;
        save(&mut self.tape, fund);
        save(&mut self.tape, balance);
        self.ledger.post(date.discount, [Flow::WithdrawalBenefit, Flow::WithdrawalCost], |lane| {
            [in_force[lane] * withdrawal[lane], in_force[lane] * larger(0.0, withdrawal[lane] - fund[lane])]
        });
        *fund = Lanes::each(|lane| larger(0.0, fund[lane] - withdrawal[lane]));
        *balance = Lanes::each(|lane| balance[lane] - withdrawal[lane]);
    }

    /// Those who lapse get the fund less the surrender charge. Nobody lapses once the fund is empty.
    #[inline(always)]
    fn lapse(&mut self, date: Date) {
        let Some(place) = date.step.staying else { return };
        let rule = &self.plan.stayings[place];
        let staying = rule.share(&if rule.is_dynamic() { self.account.moneyness(self.plan) } else { Lanes::ZERO });
        let Account { fund, in_force, .. } = &mut *self.account;
        save(&mut self.tape, in_force);
        save(&mut self.tape, &staying);
        let leaving = Lanes::each(|lane| when(fund[lane] > 0.0, in_force[lane] * (1.0 - staying[lane])));
        *in_force = Lanes::each(|lane| in_force[lane] - leaving[lane]);
        let surrender = |lane: usize| leaving[lane] * fund[lane];
        let charge = date.step.surrender_charge;
        if charge > 0.0 {
            self.ledger.post(date.discount, [Flow::SurrenderBenefit, Flow::SurrenderCharges], |lane| {
                let surrendered = surrender(lane);
                [(1.0 - charge) * surrendered, charge * surrendered]
            });
        } else {
            self.ledger.post(date.discount, [Flow::SurrenderBenefit], |lane| [surrender(lane)]);
        }
    }

    /// The premium less its charge joins the fund. All of it joins each high amount, and each rolled one with a rate.
    #[inline(always)]
    fn take_premium(&mut self, date: Date) {
        let (premium, charge) = (date.step.premium, date.step.premium * self.plan.premium_charge);
        if premium == 0.0 {
            return;
        }
        let Account { fund, rolled, high, in_force, .. } = &mut *self.account;
        let mut raise = |amount: &mut Lanes, by: f64| {
            save(&mut self.tape, amount);
            *amount = Lanes::each(|lane| amount[lane] + by);
        };
        raise(fund, premium - charge);
        for (place, guarantee) in self.plan.guarantees.iter().enumerate() {
            raise(&mut rolled[place], when(guarantee.rate.is_some(), premium));
            raise(&mut high[place], when(guarantee.ratchet.is_some(), premium));
        }
        let paid = |lane: usize| [premium * in_force[lane], charge * in_force[lane]];
        self.ledger.post(date.discount, [Flow::Premiums, Flow::Fees], paid);
    }

    #[inline(always)]
    fn ratchet(&mut self, date: Date) {
        let Account { fund, high, .. } = &mut *self.account;
        for (place, high) in high.iter_mut().enumerate() {
            if date.step.ratchets[place] {
                save(&mut self.tape, high);
                *high = Lanes::each(|lane| larger(high[lane], fund[lane]));
            }
        }
    }

    /// Where the fund is far enough above the guarantee, the rolled amounts rise to it and maturity moves out.
    #[inline(always)]
    fn reset(&mut self, date: Date) {
        let Some(resets) = self.plan.resets.filter(|_| date.step.may_reset) else { return };
        let (month, guarantee) = (f64::from(date.step.month), self.account.guarantee(self.plan, self.plan.on_maturity));
        let Account { fund, rolled, maturity, .. } = &mut *self.account;
        let (mut locked, new_maturity) = (Lanes::ZERO, month + f64::from(12 * resets.term));
        for lane in 0..LANES {
            let is_reset = (fund[lane] > resets.threshold * guarantee[lane]) & (maturity[lane] > month);
            (locked[lane], maturity[lane]) =
                (when(is_reset, fund[lane]), larger(maturity[lane], when(is_reset, new_maturity)));
        }
        for (place, rolled) in rolled[..self.plan.guarantees.len()].iter_mut().enumerate() {
            if Some(place) != self.plan.on_withdrawal {
                save(&mut self.tape, rolled);
                *rolled = Lanes::each(|lane| larger(rolled[lane], locked[lane]));
            }
        }
    }

    #[inline(always)]
    fn record_account(&mut self, date: Date) {
        if let Some(Diary { years, scale, .. }) = self.diary.as_mut().filter(|_| date.step.ends_year)
            && let Some(year) = years.get_mut(date.year)
        {
            let exposed = Lanes::each(|lane| scale[lane] * self.account.in_force[lane]);
            year.exposed.add_times(1.0, &exposed);
            year.fund.add_product(&exposed, &self.account.fund);
            year.guarantee.add_product(&exposed, &self.account.largest_guarantee(self.plan));
        }
    }

    /// `recorded` is the net liability of the years before.
    #[inline(always)]
    fn close_year(&mut self, date: Date, recorded: &mut Lanes) {
        let Some(Diary { years, present_values, scale }) = self.diary.as_mut().filter(|_| date.step.ends_year) else {
            return;
        };
        let so_far = self.ledger.values.net_liability();
        let added = Lanes::each(|lane| so_far[lane] - recorded[lane]);
        *recorded = so_far;
        if let Some(year) = years.get_mut(date.year) {
            self.ledger.close_year(&mut year.flows);
            year.present_value.add_product(scale, &added);
            year.in_force.add_product(scale, &self.account.in_force);
        }
        if let Some(value) = present_values.get_mut(date.year) {
            value.add_product(scale, &added);
        }
    }
}
