//! One life's chance of surviving, as a function of the years from today.

use crate::numerics::quadrature;

/// Curves built from yearly rates stop here at the latest.
pub const LONGEST_LIFE: f64 = 1000.0;

pub trait SurvivalCurve: Send + Sync {
    /// −ln survival. Infinite once nobody is alive.
    fn cumulative_hazard(&self, time: f64) -> f64;

    /// The force of mortality just after `time`. Not finite once nobody is alive.
    fn force(&self, time: f64) -> f64;

    /// How far the rates go. Infinite for a law, and for a table that nobody outlives.
    fn horizon(&self) -> f64;

    /// The force may jump at every whole number of years less this. `None` if it is smooth.
    fn phase(&self) -> Option<f64>;

    fn survival(&self, time: f64) -> f64 {
        (-self.cumulative_hazard(time)).exp()
    }

    /// `from`, `to`, and the times between at which the force may jump.
    fn knots(&self, from: f64, to: f64) -> Vec<f64> {
        let birthdays = self
            .phase()
            .into_iter()
            .flat_map(|phase| (from as u32..=to as u32 + 1).map(move |year| f64::from(year) - phase));
        quadrature::knots(from, to, birthdays.filter(|birthday| birthday - from > 1e-9 && to - birthday > 1e-9))
    }
}

/// A life between two whole ages, whose survival is linear between theirs.
pub struct Blend {
    pub younger: Box<dyn SurvivalCurve>,
    pub older: Box<dyn SurvivalCurve>,
    pub share: f64,
}

impl Blend {
    fn survivors(&self, time: f64) -> [(f64, &dyn SurvivalCurve); 2] {
        [
            ((1.0 - self.share) * self.younger.survival(time), &*self.younger),
            (self.share * self.older.survival(time), &*self.older),
        ]
    }
}

impl SurvivalCurve for Blend {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        -self.survivors(time).iter().map(|(alive, _)| alive).sum::<f64>().min(1.0).ln()
    }

    fn force(&self, time: f64) -> f64 {
        let living = self.survivors(time).into_iter().filter(|(alive, _)| *alive > 0.0);
        let (deaths, alive) = living
            .fold((0.0, 0.0), |(deaths, total), (alive, curve)| (deaths + alive * curve.force(time), total + alive));
        deaths / alive
    }

    fn horizon(&self) -> f64 {
        self.younger.horizon().min(self.older.horizon())
    }

    fn phase(&self) -> Option<f64> {
        Some(0.0)
    }
}

/// ∫ survival, or `None` if the curve ends, or levels off, while some are alive.
pub fn expectancy(curve: &dyn SurvivalCurve) -> Option<f64> {
    let (mut lived, mut time) = (0.0, 0.0);
    while time < curve.horizon().min(1e9) && curve.survival(time) > 1e-17 {
        // Only a law goes beyond the longest life.
        let end = (time + if time < LONGEST_LIFE { 10.0 } else { time }).min(curve.horizon());
        let mut knots = curve.knots(time, end);
        // Under a huge force all the lifetime lies in the first moments.
        knots.extend(Some(time + 20.0 / curve.force(time)).filter(|&soon| soon > time && soon < knots[1]));
        knots.sort_by(f64::total_cmp);
        lived += quadrature::adaptive(|time| curve.survival(time), &knots, 1e-10, 1e-12);
        time = end;
    }
    (curve.survival(time) < 1e-10).then_some(lived)
}
