//! The market reserve of Dahl and Møller (2006), and its risk-minimising hedge.

use super::insured::InsuredLives;
use super::payments::Mesh;
use super::variance::{self, Variance};
use crate::mortality::SurvivalCurve;
use crate::notice::Warnings;
use crate::numerics::quadrature;

/// A reserve and its hedge. Every amount but `sum_at_risk` is for all the lives together.
pub struct Reserve {
    pub value: f64,
    /// The face amount of bonds that mature at the last payment date.
    pub bonds: f64,
    pub cash: f64,
    pub sum_at_risk: f64,
    pub run_off: Vec<RunOff>,
}

/// What is expected to be left at a date, before any endowment due then.
pub struct RunOff {
    pub time: f64,
    pub lives: f64,
    /// Today's value of the payments from then on, carried forward at today's forward rates.
    pub reserve: f64,
}

impl InsuredLives {
    pub fn reserve(&self, curve: &dyn SurvivalCurve) -> Reserve {
        let end = self.payments.last_date();
        let years = (1..end.ceil() as u32).map(f64::from);
        let mesh =
            Mesh::new(&self.payments, curve, self.rates.knots().into_iter().chain(years), self.longest_stretch(1.0));
        let rule = quadrature::unit_rule(3);
        // The value of the payments from a date on, and minus its slope in the short rate.
        let (mut value, mut sensitivity) = (0.0, 0.0);
        let (mut run_off, mut survival_after) = (Vec::new(), 0.0);
        for (position, &date) in mesh.dates.iter().enumerate().rev() {
            crate::interrupt::check();
            let (survival, width) =
                (curve.survival(date), mesh.dates.get(position + 1).map_or(0.0, |next| next - date));
            let (yearly, on_death) = self.payments.in_force(date + 0.5 * width);
            // (time, years lived, deaths) at each node.
            let at_node = |&(node, weight): &(f64, f64)| {
                let time = date + node * width;
                let lived = weight * width * curve.survival(time);
                (time, lived, if on_death == 0.0 { 0.0 } else { lived * curve.force(time) })
            };
            let nodes: Vec<(f64, f64, f64)> =
                rule.iter().filter(|_| width > 0.0 && (yearly, on_death) != (0.0, 0.0)).map(at_node).collect();
            // The number of deaths is known exactly, so the nodes only have to time them.
            let counted: f64 = nodes.iter().map(|node| node.2).sum();
            let per_death = if counted > 0.0 { on_death * (survival - survival_after) / counted } else { 0.0 };
            survival_after = survival;
            let flows = nodes.iter().map(|&(time, lived, deaths)| (time, yearly * lived + per_death * deaths));
            for (time, expected) in flows.chain([(date, mesh.lumps[position] * survival)]) {
                let worth = self.lives * expected * self.rates.ln_price(time).exp();
                (value, sensitivity) = (value + worth, sensitivity + worth * self.rates.duration(time));
            }
            if (date - date.round()).abs() < 1e-9 || date == end {
                run_off.push(RunOff {
                    time: date,
                    lives: self.lives * survival,
                    reserve: value * (-self.rates.ln_price(date)).exp(),
                });
            }
        }
        run_off.reverse();
        let in_bonds = if end > 0.0 { sensitivity / self.rates.duration(end) } else { 0.0 };
        let sum_at_risk = self.payments.in_force(0.0).1 - value / self.lives;
        Reserve {
            value,
            bonds: in_bonds * (-self.rates.ln_price(end)).exp(),
            cash: value - in_bonds,
            sum_at_risk,
            run_off,
        }
    }

    /// The variance of the cost that the hedge leaves.
    pub fn remaining_variance(&self, curve: &dyn SurvivalCurve, warnings: &mut Warnings) -> Variance {
        let mesh = Mesh::new(&self.payments, curve, self.rates.knots(), self.longest_stretch(2.0));
        variance::remaining(self, &mesh, |_| 1.0, warnings)
    }
}
