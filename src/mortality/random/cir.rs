//! The force of Dahl and Møller (2006): a base force times a square-root process.

use super::{Outlook, Prospect, Scenario};
use crate::mortality::SurvivalCurve;
use crate::numerics::riccati::{Link, Riccati};
use crate::numerics::square_root::SquareRoot;

/// Steps as a share of the fastest time scale. These give about 1e-9 and 1e-6.
const FOR_SURVIVAL: f64 = 0.06;
const FOR_VARIANCE: f64 = 0.3;

pub struct CirCurve {
    base: Box<dyn SurvivalCurve>,
    start: f64,
    riccati: Riccati,
    reach: f64,
}

impl CirCurve {
    pub fn new(base: Box<dyn SurvivalCurve>, process: SquareRoot, reach: f64) -> Self {
        let riccati =
            Riccati::new(process, &base.knots(0.0, reach), FOR_SURVIVAL, &|time| base.cumulative_hazard(time));
        Self { base, start: process.start, riccati, reach }
    }

    /// `None` once nobody is alive.
    fn link(&self, time: f64) -> Option<Link> {
        let has_died_out = self.riccati.end() < self.reach && time > self.riccati.end();
        (!has_died_out && self.base.cumulative_hazard(time).is_finite())
            .then(|| self.riccati.link(time, &|time| self.base.cumulative_hazard(time)))
    }
}

impl SurvivalCurve for CirCurve {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        self.link(time).map_or(f64::INFINITY, |link| link.cumulative_hazard(self.start))
    }

    fn force(&self, time: f64) -> f64 {
        self.link(time).map_or(f64::INFINITY, |link| self.base.force(time) * link.mean(self.start))
    }

    fn horizon(&self) -> f64 {
        if self.riccati.end() < self.reach { f64::INFINITY } else { self.reach }
    }

    fn phase(&self) -> Option<f64> {
        self.base.phase()
    }
}

pub struct CirOutlook<'a> {
    base: &'a dyn SurvivalCurve,
    volatility: f64,
    riccati: Riccati,
    /// For each of the Riccati times, the position of that date, if it is one.
    positions: Vec<Option<usize>>,
    scenarios: Vec<Vec<Scenario>>,
    error: f64,
}

impl<'a> CirOutlook<'a> {
    pub fn new(base: &'a dyn SurvivalCurve, process: SquareRoot, dates: &[f64], last_term: f64) -> Self {
        let (once, twice) = (|time| base.cumulative_hazard(time), |time| 2.0 * base.cumulative_hazard(time));
        let (riccati, for_two) =
            (Riccati::new(process, dates, FOR_VARIANCE, &once), Riccati::new(process, dates, FOR_VARIANCE, &twice));
        let positions: Vec<Option<usize>> =
            riccati.times.iter().map(|time| dates.binary_search_by(|date| date.total_cmp(time)).ok()).collect();
        // Survival falls with the factor at most at the rate B, and its square twice as fast.
        let mut steepness = vec![1.0; dates.len()];
        riccati.sweep(
            last_term,
            &once,
            |time, link| positions[time].into_iter().for_each(|date| steepness[date] += 2.0 * link.b),
            |_, _| {},
        );
        let mut error: f64 = 0.0;
        let at_date = |(&date, rate): (&f64, f64)| {
            let ((one, miss), (two, miss_of_two)) =
                (riccati.survivors(date, rate, &once), for_two.survivors(date, rate, &twice));
            error = if date <= last_term { error.max(miss).max(miss_of_two) } else { error };
            // The two weights lead to different nodes, so each has scenarios of its own.
            let of_one = one.into_iter().map(|(factor, one_alive)| Scenario {
                factor: factor.max(0.0),
                one_alive,
                two_alive: 0.0,
            });
            of_one
                .chain(two.into_iter().map(|(factor, two_alive)| Scenario {
                    factor: factor.max(0.0),
                    one_alive: 0.0,
                    two_alive,
                }))
                .collect()
        };
        let scenarios = dates.iter().zip(steepness).map(at_date).collect();
        Self { base, volatility: process.volatility, riccati, positions, scenarios, error }
    }
}

impl Outlook for CirOutlook<'_> {
    fn scenarios(&self) -> &[Vec<Scenario>] {
        &self.scenarios
    }

    fn prospects(&self, term: f64, visit: &mut dyn FnMut(usize, &[Prospect])) {
        let (force, mut prospects) = (self.base.force(term), Vec::new());
        let at_time = |time: usize, link: &Link| {
            let Some(date) = self.positions[time].filter(|_| self.riccati.times[time] < term) else { return };
            prospects.clear();
            prospects.extend(self.scenarios[date].iter().map(|&Scenario { factor, .. }| {
                let (alive, noise) = ((-link.cumulative_hazard(factor)).exp(), self.volatility * factor.sqrt());
                let dying = alive * force * link.mean(factor);
                Prospect {
                    alive,
                    dying,
                    alive_shock: -noise * link.b * alive,
                    dying_shock: noise * (alive * force * link.slope - link.b * dying),
                }
            }));
            visit(date, &prospects);
        };
        self.riccati.sweep(term, &|time| self.base.cumulative_hazard(time), at_time, |_, _| {});
    }

    fn error(&self) -> f64 {
        self.error
    }
}
