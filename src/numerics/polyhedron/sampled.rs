//! A polyhedron's probability on a lattice, always by sampling the small side.
//!
//! A row that hardly ever fails cuts a thin sliver off the cube. Every lattice may miss it, and then
//! they agree on a wrong answer. So such rows are left out at first, and each sliver is sampled as a
//! region of its own, in which every point counts:
//!
//! P(all rows hold) = P(the common rows hold) − Σⱼ P(those and the rare rows before j hold, and j fails).

use std::cell::{OnceCell, RefCell};

use crate::numerics::lattice::Lattice;
use crate::numerics::linear::{self, Vector};
use crate::numerics::normal;
use crate::numerics::separation::{self, Separation};

/// A row is rare if its limit is this many deviations away, given that the lead row holds.
const RARE: f64 = 2.0;
/// Beyond this, a row's sliver is below the accuracy of the kernels.
const NEGLIGIBLE: f64 = 6.5;
/// A plan serves other limits until a row is this many deviations on the wrong side of [`RARE`].
const LEEWAY: f64 = 0.4;
/// The error is relative to the lead row's probability, so the logarithm of that may exceed the
/// tightest row's only by so much: in a new plan, and in one that is used again.
const NEW_LEAD_EXCESS: f64 = 1.0;
const OLD_LEAD_EXCESS: f64 = 2.0;
/// A sliver holds at most a few percent, so it gets 2 to this power times fewer points.
const SLIVER_HALVINGS: u32 = 3;

pub struct Sampled {
    pub lattice: Lattice,
    /// The row to draw first, unless another is far tighter.
    pub preferred_lead: Option<usize>,
    /// Nearby limits share a plan. That keeps the estimate smooth in them, and lets errors cancel in a difference.
    plans: RefCell<Vec<Plan>>,
    led_by_last_row: OnceCell<Separation>,
}

/// The terms of the sum above.
struct Plan {
    lead: usize,
    /// Each row's correlation with the lead row.
    correlations: Vector,
    rare_rows: Vec<usize>,
    common: Term,
    slivers: Vec<Term>,
}

/// The probability of some of the rows.
struct Term {
    /// Each row, with the sign 1 if it must hold and −1 if it must fail.
    rows: Vec<(usize, f64)>,
    /// A position in `rows`.
    lead: usize,
    separation: Separation,
}

impl Sampled {
    pub fn new(lattice: Lattice) -> Self {
        Self { lattice, preferred_lead: None, plans: RefCell::default(), led_by_last_row: OnceCell::new() }
    }

    /// `normals` are unit vectors, and the same in every call.
    pub fn ln_probability(&self, normals: &[Vector], limits: &[f64]) -> f64 {
        let mut plans = self.plans.borrow_mut();
        let position = plans.iter().position(|plan| plan.suits(limits)).unwrap_or_else(|| {
            plans.push(Plan::new(normals, limits, self.preferred_lead));
            plans.len() - 1
        });
        let Plan { common, slivers, .. } = &plans[position];
        let ln_common = common.ln_probability(limits, self.lattice);
        if ln_common == f64::NEG_INFINITY {
            return ln_common;
        }
        let lattice = self.lattice.halved(SLIVER_HALVINGS);
        let share = |(member, sliver): (usize, &Term)| {
            (sliver.ln_probability(limits, lattice.for_member(member << 8)) - ln_common).exp()
        };
        ln_common + (-slivers.iter().enumerate().map(share).sum::<f64>().min(1.0)).ln_1p()
    }

    /// [`Separation::given_lead`] with the last row as the lead.
    pub fn given_last_row(&self, normals: &[Vector], limits: &[f64], rate: f64) -> f64 {
        let last = limits.len() - 1;
        let separation = self.led_by_last_row.get_or_init(|| Separation::new(normals, limits, last));
        separation.given_lead(limits[last], limits, rate, &self.lattice)
    }
}

impl Plan {
    fn new(normals: &[Vector], limits: &[f64], preferred_lead: Option<usize>) -> Self {
        let lead = Some(preferred_lead.unwrap_or_else(|| separation::most_telling(normals, limits)))
            .filter(|&lead| lead_excess(limits, lead) <= NEW_LEAD_EXCESS)
            .unwrap_or_else(|| separation::tightest(limits).0);
        let correlations = Vector::from_fn(normals.len(), |row| linear::dot(&normals[row], &normals[lead]));
        let margins = margins(limits, lead, &correlations);
        let (rare_rows, common_rows): (Vec<usize>, Vec<usize>) =
            (0..limits.len()).partition(|&row| row != lead && (RARE..NEGLIGIBLE).contains(&margins[row]));
        let mut holding: Vec<(usize, f64)> = common_rows.into_iter().map(|row| (row, 1.0)).collect();
        let common = Term::new(normals, limits, holding.clone(), lead);
        let sliver = |&row: &usize| {
            let rows = [&holding[..], &[(row, -1.0)]].concat();
            holding.push((row, 1.0));
            Term::new(normals, limits, rows, if -limits[row] < limits[lead] { row } else { lead })
        };
        let slivers = rare_rows.iter().map(sliver).collect();
        Self { lead, correlations, rare_rows, common, slivers }
    }

    fn suits(&self, limits: &[f64]) -> bool {
        let is_misplaced = |(row, &margin): (usize, &f64)| match self.rare_rows.contains(&row) {
            true => margin < RARE - LEEWAY,
            false => row != self.lead && (RARE + LEEWAY..NEGLIGIBLE - LEEWAY).contains(&margin),
        };
        lead_excess(limits, self.lead) <= OLD_LEAD_EXCESS
            && !margins(limits, self.lead, &self.correlations).iter().enumerate().any(is_misplaced)
    }
}

impl Term {
    fn new(normals: &[Vector], limits: &[f64], rows: Vec<(usize, f64)>, lead_row: usize) -> Self {
        let lead = rows.iter().position(|&(row, _)| row == lead_row).unwrap_or(0);
        let normals: Vec<Vector> = rows.iter().map(|&(row, sign)| linear::scaled(&normals[row], sign)).collect();
        Self { separation: Separation::new(&normals, &signed(limits, &rows), lead), rows, lead }
    }

    fn ln_probability(&self, limits: &[f64], lattice: Lattice) -> f64 {
        let limits = signed(limits, &self.rows);
        normal::ln_cdf(limits[self.lead]) + self.separation.given_lead(limits[self.lead], &limits, 0.0, &lattice).ln()
    }
}

fn signed(limits: &[f64], rows: &[(usize, f64)]) -> Vector {
    rows.iter().map(|&(row, sign)| sign * limits[row]).collect()
}

/// The log probability of the `lead` row, less that of the tightest.
fn lead_excess(limits: &[f64], lead: usize) -> f64 {
    normal::ln_cdf(limits[lead]) - normal::ln_cdf(separation::tightest(limits).1)
}

/// How many deviations each row lies below its limit on average, given that the `lead` row holds.
fn margins(limits: &[f64], lead: usize, correlations: &[f64]) -> Vector {
    let (mean, variance) = normal::moments_below(limits[lead]);
    Vector::from_fn(limits.len(), |row| {
        let correlation = correlations[row];
        (limits[row] - correlation * mean) / (1.0 - correlation * correlation * (1.0 - variance)).sqrt()
    })
}
