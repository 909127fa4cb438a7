//! A part of one component on which the claim is log-linear, in closed form.
//!
//! The region is a polyhedron Cξ ≤ d in the standard normal vector ξ, with a face for each leg that the paid one beats,
//! and one more for the threshold. Completing the square turns every price, probability and risk into
//!
//! ```text
//! E[exp(a + b·ξ); Cξ ≤ d] = exp(a + |b|²/2) P(Cξ ≤ d − Cb)
//! ```
//!
//! This is the multi-asset theorem of the thesis listed in docs/method.md. The exponent a + b·ξ is called the *tilt*,
//! because it moves the mean of ξ from 0 to b.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use smallvec::SmallVec;

use super::rule::{FLAT, SAME_SCORE, Side, Threshold, Weight};
use crate::market::Exposure;
use crate::market::law::Variable;
use crate::numerics::lattice::Lattice;
use crate::numerics::linear::{self, Vector};
use crate::numerics::polyhedron::{Polyhedron, Sweep};

/// What the parts of one component share.
pub struct Setting {
    /// The logarithm of the component's probability.
    pub ln_weight: f64,
    pub ln_deflator: Variable,
    pub ln_deflator_so_far: f64,
    /// The power p of the loss function.
    pub power: f64,
    /// The log amount that orders the outcomes of a tie, in a region that does not order its own.
    pub tie_break: Option<Variable>,
    pub lattice: Option<Lattice>,
}

impl Setting {
    /// The score of an outcome with the log claim `ln_claim`.
    pub fn score(&self, ln_claim: &Variable) -> Variable {
        self.ln_deflator.plus(1.0 - self.power, ln_claim).shifted(self.ln_deflator_so_far)
    }

    /// The logarithm of `weight` times the component's probability, for the log claim `ln_claim`. No holdings are
    /// derived from it, so its `powers` are left empty.
    #[inline(always)]
    pub fn tilt(&self, weight: Weight, ln_claim: &Variable) -> Variable {
        let (priced, deflator, claim) = (f64::from(weight.priced), &*self.ln_deflator.noise, &*ln_claim.noise);
        Variable {
            mean: priced * self.ln_deflator.mean + weight.power * ln_claim.mean + self.ln_weight,
            noise: Vector::from_fn(claim.len(), |axis| priced * deflator[axis] + weight.power * claim[axis]),
            powers: Vector::default(),
        }
    }
}

/// A rough picture of one part under some weight, from which the solver takes its first guess.
pub struct Outline {
    /// The logarithm of the part's share of the weight, up to a factor.
    pub ln_size: f64,
    pub mean_score: f64,
    pub score_deviation: f64,
}

pub struct Region {
    setting: Rc<Setting>,
    lattice: Option<Lattice>,
    /// The claim here is the first less the second. A deduction needs the power 1.
    gross: Amount,
    deducted: Option<Amount>,
    /// The region is where all of these are at most 0.
    faces: Vec<Variable>,
    score: Variable,
    pub constant_score: Option<f64>,
    /// The constant score of another region, below which no score of the component lies.
    pub least_score: Option<f64>,
    /// Whether the gross amount orders the outcomes of a tie.
    pub breaks_own_ties: bool,
    whole: OnceCell<Polyhedron>,
    /// The covered and the uncovered side of the score, then of the tie-break.
    halves: [OnceCell<Box<Polyhedron>>; 4],
}

/// A log-linear amount. It keeps the prices that the search ended on, which the holdings need again.
struct Amount {
    ln_value: Variable,
    whole_price: Cell<Option<f64>>,
    latest_price: Cell<Option<(Side, Threshold, f64)>>,
    search: Cell<Option<Search>>,
}

/// A term that the solver asks for again and again, with nothing changed but the threshold.
#[derive(Clone, Copy)]
struct Search {
    weight: Weight,
    side: Side,
    mean_score: f64,
    sweep: Sweep,
}

/// How a threshold divides a region.
enum Division<'a> {
    Covered,
    Uncovered,
    At { variable: &'a Variable, limit: f64, is_tie: bool },
}

impl Amount {
    fn new(ln_value: Variable) -> Self {
        Self { ln_value, whole_price: Cell::new(None), latest_price: Cell::new(None), search: Cell::new(None) }
    }

    fn remember_price(&self, side: Side, threshold: Threshold, price: f64) {
        match (side, threshold) {
            (Side::Covered, Threshold::Everything) => self.whole_price.set(Some(price)),
            (Side::Covered | Side::Uncovered, _) => self.latest_price.set(Some((side, threshold, price))),
            _ => {}
        }
    }

    /// The price of the covered side, if it follows from the known prices with no loss of digits.
    fn covered_price(&self, threshold: Threshold) -> Option<f64> {
        match self.latest_price.get().filter(|&(_, at, _)| at == threshold)? {
            (Side::Covered, _, covered) => Some(covered),
            (_, _, uncovered) => {
                self.whole_price.get().map(|whole| whole - uncovered).filter(|&rest| rest >= uncovered)
            }
        }
    }
}

impl Region {
    /// `member` numbers the regions of a component, so that each is sampled with a shift of its own.
    pub fn new(
        setting: &Rc<Setting>,
        member: usize,
        ln_gross: Variable,
        ln_deducted: Option<Variable>,
        faces: Vec<Variable>,
    ) -> Box<Self> {
        let score = setting.score(&ln_gross);
        Box::new(Self {
            setting: setting.clone(),
            lattice: setting.lattice.map(|lattice| lattice.for_member(member)),
            gross: Amount::new(ln_gross),
            deducted: ln_deducted.map(Amount::new),
            faces,
            constant_score: (score.deviation() < FLAT).then_some(score.mean),
            score,
            least_score: None,
            breaks_own_ties: false,
            whole: OnceCell::new(),
            halves: Default::default(),
        })
    }

    /// The outline of the region as if it had no faces.
    pub fn outline(&self, weight: Weight) -> Outline {
        let tilt = self.setting.tilt(weight, &self.gross.ln_value);
        Outline {
            ln_size: tilt.ln_expectation(),
            mean_score: self.score.mean_under(&tilt),
            score_deviation: self.score.deviation(),
        }
    }

    pub fn moment(&self, weight: Weight, side: Side, threshold: Threshold) -> f64 {
        let term = |amount: &Amount| {
            let term = self
                .wedge_term(amount, weight, side, threshold)
                .unwrap_or_else(|| self.term(&self.setting.tilt(weight, &amount.ln_value), side, threshold));
            if weight == Weight::PRICE {
                amount.remember_price(side, threshold, term);
            }
            term
        };
        term(&self.gross) - self.deducted.as_ref().filter(|_| weight.power > 0.0).map_or(0.0, term)
    }

    /// A short cut to [`Self::term`] where one face and the threshold make a wedge, as they do for two funds.
    #[inline]
    fn wedge_term(&self, amount: &Amount, weight: Weight, side: Side, threshold: Threshold) -> Option<f64> {
        let (Threshold::Level(level), [_], None) = (threshold, &self.faces[..], self.constant_score) else {
            return None;
        };
        let (covered, sign) = match side {
            Side::Covered => (true, 1.0),
            Side::Uncovered => (false, -1.0),
            Side::Damped(_) | Side::Edge => return None,
        };
        let search =
            amount.search.get().filter(|search| (search.weight, search.side) == (weight, side)).or_else(|| {
                let tilt = self.setting.tilt(weight, &amount.ln_value);
                let (half, limits) = self.half(&tilt, &self.score, level, false, covered);
                let sweep = half.sweep(tilt.ln_expectation(), &limits)?;
                amount.search.set(Some(Search { weight, side, mean_score: self.score.mean_under(&tilt), sweep }));
                amount.search.get()
            })?;
        self.halves[usize::from(!covered)].get()?.swept(search.sweep, sign * (level - search.mean_score))
    }

    /// Adds the price and slopes of the hedged claim. The claim is continuous across the faces,
    /// so only its terms and the threshold's edge move it.
    pub fn add_exposure(&self, threshold: Threshold, exposure: &mut Exposure) {
        let power = self.setting.power;
        for (sign, amount) in [(1.0, Some(&self.gross)), (-1.0, self.deducted.as_ref())] {
            let Some(amount) = amount else { break };
            let tilt = self.setting.tilt(Weight::PRICE, &amount.ln_value);
            let mut add = |value: f64, slope: f64, of: &Variable| {
                exposure.value += sign * value;
                exposure.slopes.iter_mut().zip(&of.powers).for_each(|(sum, power)| *sum += sign * slope * power);
            };
            let covered = amount.covered_price(threshold).unwrap_or_else(|| self.covered_term(&tilt, threshold));
            add(covered, covered, &amount.ln_value);
            if power > 1.0 {
                let rate = 1.0 / (power - 1.0);
                let retained = self.term(&tilt, Side::Damped(rate), threshold);
                add(-retained, -rate * retained, &self.setting.ln_deflator);
            } else if let Division::At { variable, limit, is_tie } = self.divide(threshold) {
                add(0.0, -self.term(&tilt, Side::Edge, threshold), variable);
                // The claim drops at a face of a tie unless the neighbour is covered too, whose term then cancels this.
                for (row, face) in self.faces.iter().enumerate().filter(|_| is_tie) {
                    let (half, limits) = self.half(&tilt, variable, limit, is_tie, true);
                    add(0.0, -(tilt.ln_expectation() + half.ln_density(&limits, row)).exp(), face);
                }
            }
        }
    }

    fn divide(&self, threshold: Threshold) -> Division<'_> {
        let all_if = |covered: bool| if covered { Division::Covered } else { Division::Uncovered };
        match (threshold, self.constant_score) {
            (Threshold::Nothing, _) => Division::Uncovered,
            (Threshold::Everything, _) => Division::Covered,
            (Threshold::Tie { level, cut }, Some(score)) if (score - level).abs() <= SAME_SCORE => {
                match self.breaks_own_ties.then_some(&self.gross.ln_value).or(self.setting.tie_break.as_ref()) {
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

    /// The covered side's term. Where that is sampled and the larger side, it is the whole less the smaller.
    fn covered_term(&self, tilt: &Variable, threshold: Threshold) -> f64 {
        match self.divide(threshold) {
            Division::At { variable, limit, .. } if self.lattice.is_some() && limit > variable.mean_under(tilt) => {
                self.term(tilt, Side::Covered, Threshold::Everything) - self.term(tilt, Side::Uncovered, threshold)
            }
            _ => self.term(tilt, Side::Covered, threshold),
        }
    }

    /// The mean of exp(`tilt`) over one side of the region.
    fn term(&self, tilt: &Variable, side: Side, threshold: Threshold) -> f64 {
        let ln_size = tilt.ln_expectation();
        let whole = |ln_scale: f64| {
            self.whole
                .get_or_init(|| self.polyhedron(None, self.lattice))
                .scaled_probability(ln_scale, &self.limits(tilt))
        };
        match (self.divide(threshold), side, threshold) {
            (Division::Covered, Side::Covered, _) | (Division::Uncovered, Side::Uncovered, _) => whole(ln_size),
            (Division::Covered, Side::Damped(rate), Threshold::Level(level) | Threshold::Tie { level, .. }) => {
                whole(ln_size + rate * (self.score.mean - level))
            }
            (Division::Covered | Division::Uncovered, ..) => 0.0,
            (Division::At { variable, limit, is_tie }, ..) => {
                // Both sides have the same edge, and a search mostly sets up the uncovered one.
                let (half, limits) =
                    self.half(tilt, variable, limit, is_tie, !matches!(side, Side::Uncovered | Side::Edge));
                match side {
                    Side::Damped(rate) if !is_tie => (ln_size + half.ln_damped(&limits, rate)).exp(),
                    Side::Edge => (ln_size + half.ln_density(&limits, self.faces.len())).exp(),
                    _ => half.scaled_probability(ln_size, &limits),
                }
            }
        }
    }

    /// The region on one side of `variable` = `limit`, and its limits d − Cb under `tilt`.
    #[inline(always)]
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
        let (faces, last) = (&self.faces, sign * (limit - variable.mean_under(tilt)));
        let limits = Vector::from_fn(faces.len() + 1, |row| faces.get(row).map_or(last, |face| -face.mean_under(tilt)));
        // The search works on the smaller side, whose sampling error is a fraction of the whole region's.
        let build = || {
            self.polyhedron(Some(linear::scaled(&variable.noise, sign)), self.lattice.map(|lattice| lattice.halved(2)))
        };
        (cell.get_or_init(|| Box::new(build().led_by_last_row())), limits)
    }

    fn polyhedron(&self, last_row: Option<Vector>, lattice: Option<Lattice>) -> Polyhedron {
        let mut rows: SmallVec<[&[f64]; 4]> = SmallVec::new();
        self.faces.iter().for_each(|face| rows.push(&face.noise));
        rows.extend(last_row.as_deref());
        Polyhedron::new(&rows, lattice)
    }

    #[inline]
    fn limits(&self, tilt: &Variable) -> Vector {
        Vector::from_fn(self.faces.len(), |face| -self.faces[face].mean_under(tilt))
    }
}
