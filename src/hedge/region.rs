//! A part of one component on which the claim is log-linear, in closed form:
//! E[exp(a + b·ξ); Cξ ≤ d] = exp(a + |b|²/2) P(Cξ ≤ d − Cb).

use std::cell::OnceCell;

use smallvec::SmallVec;

use super::rule::{FLAT, SAME_SCORE, Side, Threshold, Weight};
use crate::market::Exposure;
use crate::market::law::Variable;
use crate::numerics::lattice::Lattice;
use crate::numerics::linear::{self, Vector};
use crate::numerics::polyhedron::Polyhedron;

/// What the parts of one component share.
#[derive(Clone)]
pub struct Setting {
    pub ln_weight: f64,
    pub ln_deflator: Variable,
    pub ln_deflator_so_far: f64,
    /// Of the loss function.
    pub power: f64,
    /// The log price that orders the outcomes of a tie.
    pub tie_break: Option<Variable>,
    pub lattice: Option<Lattice>,
}

impl Setting {
    /// The score of an outcome with the log claim `ln_claim`.
    pub fn score(&self, ln_claim: &Variable) -> Variable {
        self.ln_deflator.plus(1.0 - self.power, ln_claim).shifted(self.ln_deflator_so_far)
    }

    /// ln(probability × `weight`), for the log claim `ln_claim`.
    pub fn tilt(&self, weight: Weight, ln_claim: &Variable) -> Variable {
        let deflator = &self.ln_deflator;
        let start = if weight.priced { deflator.clone() } else { deflator.plus(-1.0, deflator) };
        start.plus(weight.power, ln_claim).shifted(self.ln_weight)
    }
}

pub struct Region {
    setting: Setting,
    /// The claim here is exp(`ln_gross`) − exp(`ln_deducted`). A deduction needs the power 1.
    ln_gross: Variable,
    ln_deducted: Option<Variable>,
    /// The region is where all of these are at most 0.
    faces: Vec<Variable>,
    score: Variable,
    /// The constant score of another region, below which no score of the component lies.
    pub least_score: Option<f64>,
    whole: OnceCell<Polyhedron>,
    /// The covered and the uncovered side of the score, then of the tie-break.
    halves: [OnceCell<Polyhedron>; 4],
}

/// How a threshold divides a region.
enum Division<'a> {
    Covered,
    Uncovered,
    At { variable: &'a Variable, limit: f64, is_tie: bool },
}

impl Region {
    pub fn new(setting: &Setting, ln_gross: Variable, ln_deducted: Option<Variable>, faces: Vec<Variable>) -> Self {
        let (setting, score) = (setting.clone(), setting.score(&ln_gross));
        Self {
            setting,
            ln_gross,
            ln_deducted,
            faces,
            score,
            least_score: None,
            whole: OnceCell::new(),
            halves: Default::default(),
        }
    }

    pub fn constant_score(&self) -> Option<f64> {
        (self.score.deviation() < FLAT).then_some(self.score.mean)
    }

    /// The logarithm of a rough size under `weight`, and the score's mean and deviation there.
    pub fn outline(&self, weight: Weight) -> [f64; 3] {
        let tilt = self.setting.tilt(weight, &self.ln_gross);
        [tilt.ln_expectation(), self.score.mean_under(&tilt), self.score.deviation()]
    }

    pub fn moment(&self, weight: Weight, side: Side, threshold: Threshold) -> f64 {
        let term = |ln_term| self.term(&self.setting.tilt(weight, ln_term), side, threshold);
        term(&self.ln_gross) - self.ln_deducted.as_ref().filter(|_| weight.power > 0.0).map_or(0.0, term)
    }

    /// Adds the price and slopes of the hedged claim. The claim is continuous across the faces,
    /// so only its terms and the threshold's edge move it.
    pub fn add_exposure(&self, threshold: Threshold, exposure: &mut Exposure) {
        let power = self.setting.power;
        let terms = [(1.0, &self.ln_gross)].into_iter().chain(self.ln_deducted.iter().map(|ln_term| (-1.0, ln_term)));
        for (sign, ln_term) in terms {
            let tilt = self.setting.tilt(Weight::PRICE, ln_term);
            let mut add = |value: f64, slope: f64, of: &Variable| {
                exposure.value += sign * value;
                exposure.slopes = linear::plus(&exposure.slopes, sign * slope, &of.powers);
            };
            let covered = self.term(&tilt, Side::Covered, threshold);
            add(covered, covered, ln_term);
            if power > 1.0 {
                let rate = 1.0 / (power - 1.0);
                let retained = self.term(&tilt, Side::Damped(rate), threshold);
                add(-retained, -rate * retained, &self.setting.ln_deflator);
            } else if let Division::At { variable, limit, is_tie } = self.divide(threshold) {
                add(0.0, -self.term(&tilt, Side::Edge, threshold), variable);
                // Below the power 1 the neighbours of a tie are uncovered, so the claim drops at its faces.
                for (row, face) in self.faces.iter().enumerate().filter(|_| is_tie && power < 1.0) {
                    let (half, limits) = self.half(&tilt, variable, limit, is_tie, true);
                    add(0.0, -(tilt.ln_expectation() + half.ln_density(&limits, row)).exp(), face);
                }
            }
        }
    }

    fn divide(&self, threshold: Threshold) -> Division<'_> {
        let all_if = |covered: bool| if covered { Division::Covered } else { Division::Uncovered };
        match (threshold, self.constant_score()) {
            (Threshold::Nothing, _) => Division::Uncovered,
            (Threshold::Everything, _) => Division::Covered,
            (Threshold::Tie { level, cut }, Some(score)) if (score - level).abs() <= SAME_SCORE => {
                match &self.setting.tie_break {
                    Some(variable) if cut.is_finite() => Division::At { variable, limit: cut, is_tie: true },
                    _ => all_if(cut > 0.0),
                }
            }
            (Threshold::Tie { level, .. }, None)
                if self.least_score.is_some_and(|least| least >= level - SAME_SCORE) =>
            {
                Division::Uncovered
            }
            (Threshold::Level(level) | Threshold::Tie { level, .. }, Some(score)) => all_if(score <= level),
            (Threshold::Level(limit) | Threshold::Tie { level: limit, .. }, None) => {
                Division::At { variable: &self.score, limit, is_tie: false }
            }
        }
    }

    /// E[exp(tilt)] over one side of the region.
    fn term(&self, tilt: &Variable, side: Side, threshold: Threshold) -> f64 {
        let ln_whole = || self.whole.get_or_init(|| self.polyhedron(None)).ln_probability(&self.limits(tilt));
        let ln_share = match (self.divide(threshold), side, threshold) {
            (Division::Covered, Side::Covered, _) | (Division::Uncovered, Side::Uncovered, _) => ln_whole(),
            (Division::Covered, Side::Damped(rate), Threshold::Level(level) | Threshold::Tie { level, .. }) => {
                ln_whole() + rate * (self.score.mean - level)
            }
            (Division::Covered | Division::Uncovered, ..) => return 0.0,
            (Division::At { variable, limit, is_tie }, ..) => {
                let (half, limits) = self.half(tilt, variable, limit, is_tie, side != Side::Uncovered);
                match side {
                    Side::Damped(rate) if !is_tie => half.ln_damped(&limits, rate),
                    Side::Edge => half.ln_density(&limits, self.faces.len()),
                    _ => half.ln_probability(&limits),
                }
            }
        };
        (tilt.ln_expectation() + ln_share).exp()
    }

    fn half(
        &self,
        tilt: &Variable,
        variable: &Variable,
        limit: f64,
        is_tie: bool,
        covered: bool,
    ) -> (&Polyhedron, Vector) {
        let sign = if covered { 1.0 } else { -1.0 };
        let cell = &self.halves[2 * usize::from(is_tie) + usize::from(!covered)];
        let mut limits = self.limits(tilt);
        limits.push(sign * (limit - variable.mean_under(tilt)));
        (cell.get_or_init(|| self.polyhedron(Some(linear::scaled(&variable.noise, sign)))), limits)
    }

    fn polyhedron(&self, last_row: Option<Vector>) -> Polyhedron {
        let rows: SmallVec<[Vector; 4]> = self.faces.iter().map(|face| face.noise.clone()).chain(last_row).collect();
        Polyhedron::new(&rows, self.setting.lattice)
    }

    fn limits(&self, tilt: &Variable) -> Vector {
        self.faces.iter().map(|face| -face.mean_under(tilt)).collect()
    }
}
