//! A claim laid over a law: the sum of its parts in every component.
//!
//! The outcomes of a component c divide by which leg Lᵢ is the largest, so for any function f of the claim H,
//!
//! ```text
//! E[f(H)] = Σ over c and i of P(c) E[f(Lᵢ); Lᵢ ≥ every other leg | c]
//! ```
//!
//! This is how Stulz (1982) and Johnson (1987) price the best of several assets. Each term is a [`Region`], on which the
//! log claim is linear in the normal vector. The excess of one leg over another is not, and is a [`Spread`].

use std::cell::RefCell;
use std::rc::Rc;

use smallvec::SmallVec;

use super::claim::Claim;
use super::region::{Outline, Region, Setting};
use super::rule::{FLAT, Rule, SAME_SCORE, Side, Threshold, Weight};
use super::split::Split;
use super::spread::Spread;
use crate::market::law::{Component, Variable};
use crate::market::{Exposure, Law};
use crate::numerics::lattice::Lattice;
use crate::numerics::linear;

/// Each leg's logarithm counts as this much more than the next one's, so that two equal legs are not both the largest.
const HEAD_START: f64 = 1e-12;

enum Part {
    Linear(Box<Region>),
    Curved(Box<Spread>),
}

pub struct Profile {
    /// Each part, after the number of jumps in its component.
    parts: Vec<(usize, Part)>,
    asset_count: usize,
    always_pays: bool,
    /// The power p of the loss function.
    pub power: f64,
    pub is_sampled: bool,
    /// The mean and deviation of the log amount that orders a tie. `None` if nothing is random.
    pub tie_break: Option<(f64, f64)>,
    totals: RefCell<SmallVec<[(Weight, f64); 4]>>,
}

impl Profile {
    pub fn new(law: &Law, claim: &Claim, power: f64, lattice: Option<Lattice>) -> Self {
        let tie_leg = claim.tie_leg(law);
        let mut parts = Vec::new();
        for component in &law.components {
            let setting = Rc::new(Setting {
                ln_weight: component.ln_weight,
                ln_deflator: law.ln_deflator(component),
                ln_deflator_so_far: law.ln_deflator_so_far,
                power,
                tie_break: tie_leg.map(|leg| leg.ln_value(law, component)),
                lattice,
            });
            for_each_part(claim, law, component, &setting, |part| parts.push((component.jumps, part)));
        }
        Self {
            parts,
            asset_count: law.asset_count(),
            always_pays: claim.always_pays(),
            power,
            is_sampled: lattice.is_some(),
            tie_break: tie_leg
                .map(|leg| leg.ln_value(law, &law.components[0]))
                .map(|ln_leg| (ln_leg.mean, ln_leg.deviation())),
            totals: RefCell::default(),
        }
    }

    /// The mean of `weight` over one `side` of the rule.
    pub fn moment(&self, weight: Weight, side: Side, rule: &Rule) -> f64 {
        crate::interrupt::check();
        self.parts.iter().fold(0.0, |sum, (jumps, part)| {
            sum + match part {
                Part::Linear(region) => region.moment(weight, side, rule.threshold(*jumps)),
                Part::Curved(spread) => spread.moment(weight, side, rule.threshold(*jumps)),
            }
        })
    }

    /// The mean of `weight` over all outcomes in which something is owed.
    pub fn total(&self, weight: Weight) -> f64 {
        if weight == Weight::PROBABILITY && self.always_pays {
            return 1.0;
        }
        if let Some(&(_, total)) = self.totals.borrow().iter().find(|(known, _)| *known == weight) {
            return total;
        }
        let total = self.moment(weight, Side::Covered, &Rule::Uniform(Threshold::Everything));
        // Rounding can leave a difference of terms just below 0; a NaN must get through.
        let total = if total < 0.0 { 0.0 } else { total };
        self.totals.borrow_mut().push((weight, total));
        total
    }

    /// The weight of the shortfall.
    pub fn lost(&self, weight: Weight, rule: &Rule) -> f64 {
        self.moment(weight, Side::Uncovered, rule) + self.retained(weight, rule)
    }

    /// The total less [`Self::lost`], without the subtraction.
    pub fn kept(&self, weight: Weight, rule: &Rule) -> f64 {
        self.moment(weight, Side::Covered, rule) - self.retained(weight, rule)
    }

    /// Above the power 1, a covered outcome still falls short by H exp((score − threshold) / (p − 1)).
    fn retained(&self, weight: Weight, rule: &Rule) -> f64 {
        if self.power > 1.0 { self.moment(weight, Side::Damped(weight.power / (self.power - 1.0)), rule) } else { 0.0 }
    }

    /// Computes whichever side is smaller, so that both keep their digits.
    pub fn split(&self, weight: Weight, rule: &Rule) -> Split {
        let (total, lost) = (self.total(weight), self.lost(weight, rule));
        if lost <= 0.5 * total { Split::losing(lost, total) } else { Split::keeping(self.kept(weight, rule), total) }
    }

    /// The split of the paying outcomes for a success probability. Where nothing is owed, the
    /// hedge succeeds for free.
    pub fn split_for_success(&self, success_probability: f64) -> Split {
        match self.always_pays {
            true => Split::keeping(success_probability, 1.0),
            false => Split::losing(1.0 - success_probability, self.total(Weight::PROBABILITY)),
        }
    }

    pub fn success_probability(&self, paying_outcomes: Split) -> f64 {
        if self.always_pays { paying_outcomes.kept } else { (1.0 - paying_outcomes.lost).clamp(0.0, 1.0) }
    }

    /// The price of the hedge that follows `rule`, and its sensitivities.
    pub fn exposure(&self, rule: &Rule) -> Exposure {
        let mut exposure = Exposure { value: 0.0, slopes: linear::zeros(self.asset_count + 1) };
        for (jumps, part) in &self.parts {
            match part {
                Part::Linear(region) => region.add_exposure(rule.threshold(*jumps), &mut exposure),
                Part::Curved(spread) => spread.add_exposure(rule.threshold(*jumps), &mut exposure),
            }
        }
        exposure
    }

    /// The distinct scores that whole regions share, ascending. The cost jumps at each.
    pub fn ties(&self) -> Vec<f64> {
        let mut ties = Vec::new();
        for (_, part) in self.parts.iter().filter(|_| self.power <= 1.0) {
            if let Part::Linear(region) = part {
                ties.extend(region.constant_score);
            }
        }
        ties.sort_by(f64::total_cmp);
        ties.dedup_by(|later, earlier| *later - *earlier <= SAME_SCORE);
        ties
    }

    /// A rough mean and deviation of the score under `weight`, from which to start a search.
    pub fn typical_score(&self, weight: Weight) -> (f64, f64) {
        let outline = |(_, part): &(usize, Part)| match part {
            Part::Linear(region) => region.outline(weight),
            Part::Curved(spread) => spread.outline(weight),
        };
        let outlines: SmallVec<[Outline; 4]> = self.parts.iter().map(outline).collect();
        let largest = outlines.iter().map(|part| part.ln_size).fold(f64::NEG_INFINITY, f64::max);
        let sizes: SmallVec<[f64; 4]> = outlines.iter().map(|part| (part.ln_size - largest).exp()).collect();
        let (sized, total) = (|| sizes.iter().zip(&outlines), sizes.iter().sum::<f64>());
        let mean = sized().map(|(size, part)| size * part.mean_score).sum::<f64>() / total;
        let square = |part: &Outline| (part.mean_score - mean).powi(2) + part.score_deviation.powi(2);
        (mean, (sized().map(|(size, part)| size * square(part)).sum::<f64>() / total).sqrt())
    }
}

fn for_each_part(claim: &Claim, law: &Law, component: &Component, setting: &Rc<Setting>, mut take: impl FnMut(Part)) {
    match claim {
        Claim::BestOf { legs, deductible } => {
            let ln_legs: Vec<Variable> = legs.iter().map(|leg| leg.ln_value(law, component)).collect();
            let ln_deductible = (*deductible > 0.0).then(|| law.constant(deductible.ln()));
            // A guarantee that is left exceeds the deductible, so it bounds the funds by itself.
            let floor = ln_deductible.as_ref().filter(|_| claim.guaranteed_minimum().is_none());
            let region = |(winner, ln_winner): (usize, &Variable)| {
                let rivals = ln_legs.iter().enumerate().filter(|(rival, _)| *rival != winner);
                let beaten = |(rival, ln_rival): (usize, &Variable)| {
                    ln_rival.plus(-1.0, ln_winner).shifted(HEAD_START * (winner as f64 - rival as f64))
                };
                let faces = rivals.map(beaten).chain(floor.map(|floor| floor.plus(-1.0, ln_winner))).collect();
                Region::new(setting, winner, ln_winner.clone(), ln_deductible.clone(), faces)
            };
            let regions: SmallVec<[Box<Region>; 4]> = ln_legs.iter().enumerate().map(region).collect();
            let least_score = regions.iter().filter_map(|region| region.constant_score).reduce(f64::max);
            for (mut region, leg) in regions.into_iter().zip(legs) {
                (region.least_score, region.breaks_own_ties) = (least_score, leg.is_random(law));
                take(Part::Linear(region));
            }
        }
        Claim::Excess { winner, loser } => {
            excess_part(setting, winner.ln_value(law, component), loser.ln_value(law, component))
                .into_iter()
                .for_each(take);
        }
    }
}

fn excess_part(setting: &Rc<Setting>, ln_winner: Variable, ln_loser: Variable) -> Option<Part> {
    let mut moneyness = ln_winner.plus(-1.0, &ln_loser);
    if setting.power == 1.0 {
        let in_the_money = ln_loser.plus(-1.0, &ln_winner).shifted(HEAD_START);
        return Some(Part::Linear(Region::new(setting, 0, ln_winner, Some(ln_loser), vec![in_the_money])));
    }
    if moneyness.deviation() >= FLAT {
        return Some(Part::Curved(Box::new(Spread::new(setting, ln_winner, ln_loser))));
    }
    // The legs keep a fixed ratio, so the claim is a fixed share of either. Its tangent gives the slopes.
    let y = std::mem::take(&mut moneyness.mean);
    moneyness.noise.fill(0.0);
    let ln_claim = || ln_loser.plus(-1.0 / (-y).exp_m1(), &moneyness).shifted(y.exp_m1().ln());
    (y > HEAD_START).then(|| Part::Linear(Region::new(setting, 0, ln_claim(), None, Vec::new())))
}
