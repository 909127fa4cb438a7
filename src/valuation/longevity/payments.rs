//! What the insurer pays one life, and a mesh of dates that resolves it.

use crate::mortality::SurvivalCurve;
use crate::numerics::quadrature;

/// Survival below this adds nothing to any figure.
const NOBODY: f64 = 1e-13;
/// A stretch in which the hazard still leaps is the end of a closed table.
const INSTANT: f64 = 1e-7;
/// The last payments add next to nothing to a variance while they are less than this share of all.
const MATERIAL_SHARE: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
pub enum Payment {
    /// A yearly amount, paid continuously while alive. A premium is negative.
    WhileAlive {
        amount: f64,
        from: f64,
        to: f64,
    },
    OnDeath {
        amount: f64,
        from: f64,
        to: f64,
    },
    Endowment {
        amount: f64,
        at: f64,
    },
}

#[derive(Debug, Clone)]
pub struct Payments(pub Vec<Payment>);

impl Payments {
    pub fn dates(&self) -> impl Iterator<Item = f64> + '_ {
        self.0.iter().flat_map(|payment| match *payment {
            Payment::WhileAlive { from, to, .. } | Payment::OnDeath { from, to, .. } => [from, to],
            Payment::Endowment { at, .. } => [at, at],
        })
    }

    pub fn last_date(&self) -> f64 {
        self.dates().fold(0.0, f64::max)
    }

    /// What is left after `elapsed` years, timed from then. An endowment due at that moment is still owed.
    pub fn later(&self, elapsed: f64) -> Self {
        let left = |time: f64| (time - elapsed).max(0.0);
        let remaining = |payment: &Payment| match *payment {
            Payment::WhileAlive { amount, from, to } => {
                Some(Payment::WhileAlive { amount, from: left(from), to: left(to) })
            }
            Payment::OnDeath { amount, from, to } => Some(Payment::OnDeath { amount, from: left(from), to: left(to) }),
            Payment::Endowment { amount, at } => (at >= elapsed).then_some(Payment::Endowment { amount, at: left(at) }),
        };
        Self(self.0.iter().filter_map(remaining).collect())
    }

    /// The yearly amount while alive and the death benefit, just after `time`.
    pub fn in_force(&self, time: f64) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |(yearly, on_death), payment| match *payment {
            Payment::WhileAlive { amount, from, to } if (from..to).contains(&time) => (yearly + amount, on_death),
            Payment::OnDeath { amount, from, to } if (from..to).contains(&time) => (yearly, on_death + amount),
            _ => (yearly, on_death),
        })
    }

    fn endowments_at(&self, time: f64) -> f64 {
        self.0
            .iter()
            .map(
                |payment| {
                    if let Payment::Endowment { amount, at } = *payment { amount * f64::from(at == time) } else { 0.0 }
                },
            )
            .sum()
    }
}

/// Dates from 0, between which payments, force and forward rate are smooth, and few die.
pub struct Mesh {
    pub dates: Vec<f64>,
    /// Paid to those alive at each date. Where a table ends in certain death, that includes the death benefit.
    pub lumps: Vec<f64>,
    /// The last date from which a material share of the payments is still expected.
    pub last_material_date: f64,
}

impl Mesh {
    pub fn new(
        payments: &Payments,
        curve: &dyn SurvivalCurve,
        more_knots: impl IntoIterator<Item = f64>,
        longest: f64,
    ) -> Self {
        let end = payments.last_date();
        let own: Vec<f64> = quadrature::knots(0.0, end, payments.dates());
        let is_apart = |knot: &f64| own.iter().all(|date| (date - knot).abs() > 1e-9);
        let mut knots = quadrature::knots(
            0.0,
            end,
            curve.knots(0.0, end).into_iter().chain(more_knots).filter(is_apart).chain(own.iter().copied()),
        );
        knots.dedup_by(|later, earlier| *later - *earlier < 1e-9 && !own.contains(later));
        let mut pending: Vec<f64> = quadrature::subdivided(&knots, longest).into_iter().skip(1).rev().collect();
        let (mut dates, mut hazard, mut final_benefit) = (vec![0.0], 0.0, 0.0);
        while let Some(&to) = pending.last().filter(|_| hazard < -NOBODY.ln()) {
            let (from, next) = (dates[dates.len() - 1], curve.cumulative_hazard(to));
            // The fewer are left, the less it matters how well their deaths are timed.
            if next - hazard <= 0.3 + 0.1 * hazard {
                dates.extend(pending.pop());
                hazard = next;
            } else if to - from > INSTANT {
                pending.push(0.5 * (from + to));
            } else {
                final_benefit = payments.in_force(from).1;
                break;
            }
        }
        let mut lumps: Vec<f64> = dates.iter().map(|&date| payments.endowments_at(date)).collect();
        lumps[dates.len() - 1] += final_benefit;
        Self { last_material_date: last_material_date(payments, curve, &dates, &lumps), dates, lumps }
    }
}

fn last_material_date(payments: &Payments, curve: &dyn SurvivalCurve, dates: &[f64], lumps: &[f64]) -> f64 {
    let alive: Vec<f64> = dates.iter().map(|&date| curve.survival(date)).collect();
    // Roughly what is paid or received at a date and in the stretch before it.
    let expected = |date: usize| {
        let before = date.saturating_sub(1);
        let (yearly, on_death) = payments.in_force(0.5 * (dates[before] + dates[date]));
        (lumps[date].abs() + yearly.abs() * (dates[date] - dates[before])) * alive[date]
            + on_death.abs() * (alive[before] - alive[date])
    };
    let mut immaterial = MATERIAL_SHARE * (0..dates.len()).map(expected).sum::<f64>();
    let is_material = |&date: &usize| {
        immaterial -= expected(date);
        immaterial < 0.0
    };
    (0..dates.len()).rev().find(is_material).map_or(0.0, |date| dates[date])
}
