//! Mortality that is itself random: a base force times a factor that follows a diffusion.

mod brownian;
mod cir;
pub mod quantiles;

use std::sync::Arc;

pub use brownian::Brownian;

use super::{Life, Mortality, SurvivalCurve};
use crate::notice::{Outcome, Warnings, refuse};
use crate::numerics::square_root::SquareRoot;

/// No random curve goes further. Its cost grows with its length, and nobody lives so long.
const LONGEST_REACH: f64 = 300.0;

/// The law of the factor on the base force.
#[derive(Debug, Clone, Copy)]
pub enum Noise {
    Cir(SquareRoot),
    Brownian(Brownian),
}

/// How the pricing measure differs from the real world (Dahl and Møller, 2006, section 6).
#[derive(Debug, Clone, Copy, Default)]
pub struct RiskPrices {
    /// The force is multiplied by 1 + this.
    pub force_loading: f64,
    pub mean_reversion_shift: f64,
    pub inflow_shift: f64,
}

/// One life's force of mortality, as a process.
pub struct Process {
    pub base: Arc<dyn SurvivalCurve>,
    pub noise: Option<Noise>,
    /// How far the base was built.
    reach: f64,
}

/// A value that the factor may have at some date.
#[derive(Clone, Copy)]
pub struct Scenario {
    pub factor: f64,
    /// The chance of this value with one life still alive, and with two.
    pub one_alive: f64,
    pub two_alive: f64,
}

/// What a life can expect at a later date, seen from one scenario.
#[derive(Clone, Copy, Default)]
pub struct Prospect {
    /// The chance of being alive then, and the density of dying then.
    pub alive: f64,
    pub dying: f64,
    /// How each moves with the factor's Brownian motion.
    pub alive_shock: f64,
    pub dying_shock: f64,
}

/// The factor's scenarios at some dates, and survival from each of them.
pub trait Outlook {
    fn scenarios(&self) -> &[Vec<Scenario>];
    /// Shows `visit` each date before `term`, by position, with a prospect for each of its scenarios.
    fn prospects(&self, term: f64, visit: &mut dyn FnMut(usize, &[Prospect]));
    /// Roughly the relative error of averaging over the scenarios.
    fn error(&self) -> f64;
}

impl Noise {
    pub(super) fn curve(self, base: Box<dyn SurvivalCurve>, reach: f64) -> Outcome<Box<dyn SurvivalCurve>> {
        let reach = reach.min(LONGEST_REACH).min(base.horizon());
        Ok(match self {
            Self::Cir(process) => Box::new(cir::CirCurve::new(base, process, reach)),
            Self::Brownian(motion) => Box::new(brownian::BrownianCurve::new(base, motion, reach)?),
        })
    }

    pub(super) fn warn(self, years: f64, warnings: &mut Warnings) {
        if let Self::Cir(process) = self
            && 2.0 * process.inflow_at(0.0).min(process.inflow_at(years)) < process.volatility.powi(2) * (1.0 - 1e-12)
        {
            let detail = "Within the term, volatility² exceeds 2 × mean_reversion × level, so the force of mortality can touch 0. The figures allow for that.";
            warnings.add("feller_bound", detail);
        }
    }
}

impl Life {
    /// The force as a process, for the next `years`.
    pub fn process(&self, years: f64) -> Outcome<Process> {
        self.curve(years)?;
        self.process_within(years)
    }

    /// As [`Self::process`], but stopping where the basis does.
    fn process_within(&self, reach: f64) -> Outcome<Process> {
        match &*self.mortality {
            Mortality::Random { base, noise } => {
                Ok(Process { base: base.curve(&self.cohort, reach)?.into(), noise: Some(*noise), reach })
            }
            other if other.is_random() => refuse(
                "mortality",
                "here the random model must be the outermost; put the scaling or the scale inside its base",
            ),
            plain => Ok(Process { base: plain.curve(&self.cohort, reach)?.into(), noise: None, reach }),
        }
    }
}

impl Process {
    pub fn priced(self, prices: RiskPrices) -> Outcome<Self> {
        let noise = match self.noise {
            Some(Noise::Cir(process)) => {
                let shifted = SquareRoot {
                    speed: process.speed + prices.mean_reversion_shift,
                    steady_inflow: prices.inflow_shift,
                    ..process
                };
                if shifted.speed < 0.0 {
                    return refuse(
                        "mean_reversion_shift",
                        format!("makes the mean reversion {}, but it must stay at 0 or more", shifted.speed),
                    );
                }
                if shifted.inflow_at(0.0).min(shifted.inflow_at(self.reach)) < 0.0 {
                    return refuse(
                        "inflow_shift",
                        "makes the inflow negative before the last payment, and with it the force of mortality",
                    );
                }
                Some(Noise::Cir(shifted))
            }
            _ if prices.mean_reversion_shift != 0.0 || prices.inflow_shift != 0.0 => {
                return refuse("", "mean_reversion_shift and inflow_shift apply only to a cir mortality");
            }
            other => other,
        };
        Ok(Self {
            base: Arc::new(Later { whole: self.base, elapsed: 0.0, multiple: 1.0 + prices.force_loading }),
            noise,
            reach: self.reach,
        })
    }

    /// The process of a life that is alive after `elapsed` years, when the factor is `factor`.
    pub fn later(self, elapsed: f64, factor: Option<f64>) -> Outcome<Self> {
        if !self.base.cumulative_hazard(elapsed).is_finite() {
            return refuse("elapsed", format!("is {elapsed}, but under this basis nobody lives that long"));
        }
        let noise = match (self.noise, factor.or((elapsed == 0.0 && self.noise.is_some()).then_some(1.0))) {
            (None, None) => None,
            (None, Some(_)) => {
                return refuse("improvement_factor", "applies only to a cir or brownian_gompertz mortality");
            }
            (Some(_), None) => return refuse("improvement_factor", "is required, because this mortality is random"),
            (Some(Noise::Cir(process)), Some(start)) => Some(Noise::Cir(SquareRoot {
                start,
                inflow: process.inflow * (-process.inflow_decay * elapsed).exp(),
                ..process
            })),
            (Some(Noise::Brownian(motion)), Some(factor)) => {
                Some(Noise::Brownian(Brownian { start: factor.ln(), ..motion }))
            }
        };
        Ok(Self {
            base: Arc::new(Later { whole: self.base, elapsed, multiple: 1.0 }),
            noise,
            reach: self.reach - elapsed,
        })
    }

    pub fn mean_reversion(&self) -> f64 {
        match self.noise {
            None => 0.0,
            Some(Noise::Cir(process)) => process.speed,
            Some(Noise::Brownian(motion)) => motion.mean_reversion,
        }
    }

    /// The expected survival.
    pub fn curve(&self) -> Outcome<Box<dyn SurvivalCurve>> {
        let base = Box::new(Later { whole: self.base.clone(), elapsed: 0.0, multiple: 1.0 });
        match self.noise {
            Some(noise) => noise.curve(base, self.reach),
            None => Ok(base),
        }
    }

    /// Scenarios at `dates`, which rise from 0 through every jump of the force, for terms up to the last.
    /// They are chosen to be accurate for terms up to `last_term`.
    pub fn outlook<'a>(&'a self, dates: &'a [f64], last_term: f64) -> Box<dyn Outlook + 'a> {
        match self.noise {
            None => Box::new(Certain::new(&*self.base, dates)),
            Some(Noise::Cir(process)) => Box::new(cir::CirOutlook::new(&*self.base, process, dates, last_term)),
            Some(Noise::Brownian(motion)) => Box::new(brownian::BrownianOutlook::new(&*self.base, motion, dates)),
        }
    }
}

/// A curve from `elapsed` on, with its force multiplied.
struct Later {
    whole: Arc<dyn SurvivalCurve>,
    elapsed: f64,
    multiple: f64,
}

impl SurvivalCurve for Later {
    fn cumulative_hazard(&self, time: f64) -> f64 {
        let so_far = if self.elapsed > 0.0 { self.whole.cumulative_hazard(self.elapsed) } else { 0.0 };
        self.multiple * (self.whole.cumulative_hazard(self.elapsed + time) - so_far)
    }

    fn force(&self, time: f64) -> f64 {
        self.multiple * self.whole.force(self.elapsed + time)
    }

    fn horizon(&self) -> f64 {
        self.whole.horizon() - self.elapsed
    }

    fn phase(&self) -> Option<f64> {
        self.whole.phase().map(|phase| (phase + self.elapsed).fract())
    }
}

/// The one scenario of a mortality that is not random.
struct Certain<'a> {
    curve: &'a dyn SurvivalCurve,
    dates: &'a [f64],
    scenarios: Vec<Vec<Scenario>>,
}

impl<'a> Certain<'a> {
    fn new(curve: &'a dyn SurvivalCurve, dates: &'a [f64]) -> Self {
        let scenario = |alive: f64| vec![Scenario { factor: 1.0, one_alive: alive, two_alive: alive * alive }];
        Self { curve, dates, scenarios: dates.iter().map(|&date| scenario(curve.survival(date))).collect() }
    }
}

impl Outlook for Certain<'_> {
    fn scenarios(&self) -> &[Vec<Scenario>] {
        &self.scenarios
    }

    fn prospects(&self, term: f64, visit: &mut dyn FnMut(usize, &[Prospect])) {
        let (survival, force) = (self.curve.survival(term), self.curve.force(term));
        for position in 0..self.dates.partition_point(|&date| date < term) {
            let alive = survival / self.scenarios[position][0].one_alive;
            visit(position, &[Prospect { alive, dying: alive * force, ..Prospect::default() }]);
        }
    }

    fn error(&self) -> f64 {
        0.0
    }
}
