//! The kinds of payment that a policy makes and takes, and their records by year.

use std::ops::{Index, IndexMut};

use crate::numerics::lanes::Lanes;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flow {
    /// What clients get.
    MaturityBenefit,
    DeathBenefit,
    WithdrawalBenefit,
    SurrenderBenefit,
    /// The part of a benefit that the fund did not hold.
    MaturityCost,
    DeathCost,
    WithdrawalCost,
    /// What the insurer earns. Fees include the charges on premiums, and forfeits are funds that are not paid out.
    Fees,
    SurrenderCharges,
    Forfeits,
    Dividends,
    Premiums,
    Expenses,
}

const KINDS: usize = Flow::Expenses as usize + 1;

/// An amount for each kind of flow.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Flows<T>(pub [T; KINDS]);

/// What happened in one year from today.
#[derive(Debug, Clone, Copy, Default)]
pub struct Year<T> {
    /// In the money of their dates.
    pub flows: Flows<T>,
    /// Today's value of the year's net outgo.
    pub present_value: T,
    /// The share of policies in force after the year's last date.
    pub in_force: T,
    /// The share in force before that date's events, and that share times their fund and their largest guarantee
    /// after its fees.
    pub exposed: T,
    pub fund: T,
    pub guarantee: T,
}

/// Adds up the years of one projection or of many, each lane times its `scale`. A list that is empty is not kept.
pub struct Diary<'a> {
    pub years: &'a mut [Year<Lanes>],
    /// [`Year::present_value`] alone, which is far quicker to keep.
    pub present_values: &'a mut [Lanes],
    pub scale: Lanes,
}

impl Flow {
    pub const BENEFITS: &[Self] =
        &[Self::MaturityBenefit, Self::DeathBenefit, Self::WithdrawalBenefit, Self::SurrenderBenefit];
    pub const COSTS: &[Self] = &[Self::MaturityCost, Self::DeathCost, Self::WithdrawalCost];
    pub const INCOME: &[Self] = &[Self::Fees, Self::SurrenderCharges, Self::Forfeits, Self::Dividends];
}

impl<T> Index<Flow> for Flows<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, flow: Flow) -> &T {
        &self.0[flow as usize]
    }
}

impl<T> IndexMut<Flow> for Flows<T> {
    #[inline(always)]
    fn index_mut(&mut self, flow: Flow) -> &mut T {
        &mut self.0[flow as usize]
    }
}

impl Flows<f64> {
    pub const KINDS: usize = KINDS;

    pub fn total(&self, kinds: &[Flow]) -> f64 {
        kinds.iter().fold(0.0, |total, &flow| total + self[flow])
    }

    /// The cost of the guarantees and the expenses, less the income.
    pub fn net_liability(&self) -> f64 {
        self.total(Flow::COSTS) + self[Flow::Expenses] - self.total(Flow::INCOME)
    }

    /// The single premium that pays for the benefits and expenses, beside the premiums to come. In a market without
    /// arbitrage it is the fund plus the net liability.
    pub fn single_premium(&self) -> f64 {
        self.total(Flow::BENEFITS) + self[Flow::Expenses] - self[Flow::Premiums]
    }

    pub fn add_times(&mut self, factor: f64, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, amount)| *sum += factor * amount);
    }
}

impl Flows<Lanes> {
    #[inline(always)]
    pub fn total(&self, kinds: &[Flow]) -> Lanes {
        let mut total = Lanes::ZERO;
        for &flow in kinds {
            total = Lanes::each(|lane| total[lane] + self[flow][lane]);
        }
        total
    }

    #[inline(always)]
    pub fn net_liability(&self) -> Lanes {
        let (costs, income) = (self.total(Flow::COSTS), self.total(Flow::INCOME));
        Lanes::each(|lane| costs[lane] + self[Flow::Expenses][lane] - income[lane])
    }

    /// The sum over the lanes of each flow times `weight`.
    #[inline(always)]
    pub fn weighted(&self, weight: &Lanes) -> Flows<f64> {
        Flows(std::array::from_fn(|kind| self.0[kind].dot(weight)))
    }
}

impl Year<Lanes> {
    pub fn summed(&self) -> Year<f64> {
        Year {
            flows: self.flows.weighted(&Lanes::ONE),
            present_value: self.present_value.sum(),
            in_force: self.in_force.sum(),
            exposed: self.exposed.sum(),
            fund: self.fund.sum(),
            guarantee: self.guarantee.sum(),
        }
    }
}

impl Year<f64> {
    pub fn add_times(&mut self, factor: f64, other: &Self) {
        self.flows.add_times(factor, &other.flows);
        self.present_value += factor * other.present_value;
        self.in_force += factor * other.in_force;
        self.exposed += factor * other.exposed;
        self.fund += factor * other.fund;
        self.guarantee += factor * other.guarantee;
    }
}
