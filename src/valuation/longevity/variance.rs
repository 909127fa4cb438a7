//! The variance that trading bonds cannot remove.
//!
//! With N lives, the reserve V of one and the discount factor 1/B, it is the mean of
//! ∫ [N × force × (death benefit − V)² + N² × (V's loading on the mortality noise)²] / B² dt.
//! Rates and mortality are independent, so at each date the mean is a sum over a few states of each.

use super::insured::InsuredLives;
use super::payments::Mesh;
use crate::market::short_rate::Date;
use crate::mortality::random::Prospect;
use crate::notice::Warnings;
use crate::numerics::quadrature;

#[derive(Debug, Clone, Copy, Default)]
pub struct Variance {
    pub systematic: f64,
    pub unsystematic: f64,
}

/// `weight` scales what arises at each time.
pub fn remaining(
    insured: &InsuredLives,
    mesh: &Mesh,
    weight: impl Fn(f64) -> f64,
    warnings: &mut Warnings,
) -> Variance {
    // Simpson's rule needs the middle of each stretch too.
    let last = mesh.dates[mesh.dates.len() - 1];
    let times: Vec<f64> =
        mesh.dates.windows(2).flat_map(|ends| [ends[0], 0.5 * (ends[0] + ends[1])]).chain([last]).collect();
    let (outlook, (rate_states, rate_error)) =
        (insured.mortality.outlook(&times, mesh.last_material_date), insured.rates.states(&times));
    if rate_error.max(outlook.error()) > 1e-3 {
        warnings.add("variance_approximate", "Rates or mortality are so volatile that the variance may be off by more than 0.1%. So may any margin or holding that is worked out from it.");
    }
    let dates: Vec<Date> = times.iter().map(|&time| insured.rates.date(time)).collect();

    // V and its loading just after each date, by state of rates and then scenario of mortality.
    let mut reserves: Vec<Vec<[f64; 2]>> = rate_states
        .iter()
        .zip(outlook.scenarios())
        .map(|(states, scenarios)| vec![[0.0; 2]; states.len() * scenarios.len()])
        .collect();
    let mut amounts = Vec::new();
    let mut pay = |term: f64, if_alive: f64, on_death: f64| {
        crate::interrupt::check();
        let maturity = insured.rates.date(term);
        outlook.prospects(term, &mut |date, prospects| {
            let on_death = |density: f64| if on_death == 0.0 { 0.0 } else { on_death * density };
            amounts.clear();
            amounts.extend(prospects.iter().map(|&Prospect { alive, dying, alive_shock, dying_shock }| {
                [if_alive * alive + on_death(dying), if_alive * alive_shock + on_death(dying_shock)]
            }));
            let bond = insured.rates.bond(&dates[date], &maturity);
            for ((state, _), reserves) in rate_states[date].iter().zip(reserves[date].chunks_exact_mut(amounts.len())) {
                let price = (bond.level - bond.duration * state).exp();
                reserves
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(amounts.as_flattened())
                    .for_each(|(reserve, amount)| *reserve += price * amount);
            }
        });
    };
    let rule = quadrature::unit_rule(2);
    for ends in times.windows(2) {
        let (width, (yearly, on_death)) = (ends[1] - ends[0], insured.payments.in_force(0.5 * (ends[0] + ends[1])));
        for (node, share) in rule.iter().filter(|_| (yearly, on_death) != (0.0, 0.0)) {
            pay(ends[0] + node * width, share * width * yearly, share * width * on_death);
        }
    }
    mesh.dates
        .iter()
        .zip(&mesh.lumps)
        .filter(|(_, lump)| **lump != 0.0)
        .for_each(|(&date, &lump)| pay(date, lump, 0.0));

    let (lives, mut variance) = (insured.lives, Variance::default());
    for (stretch, ends) in mesh.dates.windows(2).enumerate() {
        let (width, middle) = (ends[1] - ends[0], times[2 * stretch + 1]);
        for (date, simpson, lump) in
            [(2 * stretch, 1.0, 0.0), (2 * stretch + 1, 4.0, 0.0), (2 * stretch + 2, 1.0, mesh.lumps[stretch + 1])]
        {
            // The force and the benefit are those inside the stretch, whatever jumps at its ends.
            let (force, benefit) = (
                insured.mortality.base.force(times[date] + 1e-7 * (middle - times[date])),
                insured.payments.in_force(middle).1,
            );
            let scenarios = &outlook.scenarios()[date];
            for ((_, discount), reserves) in rate_states[date].iter().zip(reserves[date].chunks_exact(scenarios.len()))
            {
                let share = simpson * width / 6.0 * weight(times[date]) * discount * lives;
                for (scenario, [reserve, loading]) in scenarios.iter().zip(reserves) {
                    variance.unsystematic +=
                        share * scenario.one_alive * force * scenario.factor * (benefit - reserve - lump).powi(2);
                    variance.systematic +=
                        share * (scenario.one_alive + (lives - 1.0) * scenario.two_alive) * loading * loading;
                }
            }
        }
    }
    variance
}
