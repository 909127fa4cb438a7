//! What is owed at the term, H, as a function of the assets' prices.
//!
//! A *leg* is one amount that a claim may pay: some units of a fund, or a fixed guarantee. A claim is one of
//!
//! ```text
//! H = (max(L₁, …, Lₙ) − z)⁺    the best of the legs, above a deductible z
//! H = (A − G)⁺                 the excess of one leg over another
//! ```
//!
//! The deductible is 0 except in a CTE hedge. One fund and a guarantee is the policy of Brennan and Schwartz (1976),
//! the best of two funds the option of Stulz (1982), and the excess of one fund over another that of Margrabe (1978).

use smallvec::SmallVec;

use crate::market::law::{Component, Law, Variable};

/// Up to this many funds, probabilities come from quadrature; beyond, from a lattice.
const MOST_EXACT_FUNDS: usize = 3;

/// An amount that the claim may pay.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Leg {
    Fund { asset: usize, units: f64 },
    Fixed(f64),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Claim {
    /// Pays what the largest of the legs exceeds the deductible by.
    BestOf { legs: Vec<Leg>, deductible: f64 },
    /// Pays what `winner` exceeds `loser` by, if anything.
    Excess { winner: Leg, loser: Leg },
}

impl Leg {
    pub fn asset(self) -> Option<usize> {
        match self {
            Self::Fund { asset, .. } => Some(asset),
            Self::Fixed(_) => None,
        }
    }

    pub fn ln_value(self, law: &Law, component: &Component) -> Variable {
        match self {
            Self::Fund { asset, units } => law.ln_price(component, asset).shifted(units.ln()),
            Self::Fixed(amount) => law.constant(amount.ln()),
        }
    }

    pub fn value(self, spots: &[f64]) -> f64 {
        match self {
            Self::Fund { asset, units } => units * spots[asset],
            Self::Fixed(amount) => amount,
        }
    }

    pub fn is_random(self, law: &Law) -> bool {
        self.asset().is_some_and(|asset| law.loadings[asset].iter().any(|&loading| loading != 0.0))
    }

    fn is_worthless(self) -> bool {
        matches!(self, Self::Fixed(amount) if amount <= 0.0)
    }
}

impl Claim {
    pub fn best_of(legs: impl IntoIterator<Item = Leg>) -> Self {
        Self::BestOf { legs: legs.into_iter().filter(|leg| !leg.is_worthless()).collect(), deductible: 0.0 }
    }

    pub fn excess(winner: Leg, loser: Leg) -> Self {
        if winner.is_worthless() {
            Self::best_of([])
        } else if loser.is_worthless() {
            Self::best_of([winner])
        } else {
            Self::Excess { winner, loser }
        }
    }

    /// The part of this claim above `amount`, (H − amount)⁺. It is `None` for the excess of one fund over another:
    /// the outcomes in which that part pays are not bounded by a plane in the log prices.
    pub fn less(&self, amount: f64) -> Option<Self> {
        match *self {
            Self::BestOf { ref legs, deductible } => {
                let deductible = deductible + amount;
                let can_pay = |leg: &Leg| !matches!(*leg, Leg::Fixed(guarantee) if guarantee <= deductible);
                Some(Self::BestOf { legs: legs.iter().copied().filter(can_pay).collect(), deductible })
            }
            Self::Excess { winner, loser: Leg::Fixed(strike) } => {
                Some(Self::excess(winner, Leg::Fixed(strike + amount)))
            }
            Self::Excess { winner: Leg::Fixed(strike), loser } => {
                Some(Self::excess(Leg::Fixed(strike - amount), loser))
            }
            Self::Excess { .. } => None,
        }
    }

    /// What is owed when the prices are `spots`.
    pub fn amount(&self, spots: &[f64]) -> f64 {
        let value = |leg: &Leg| leg.value(spots);
        match self {
            Self::BestOf { legs, deductible } => legs.iter().map(value).fold(*deductible, f64::max) - deductible,
            Self::Excess { winner, loser } => (value(winner) - value(loser)).max(0.0),
        }
    }

    /// The leg that orders equally cheap outcomes (see `rule.rs`) in which the claim pays no random fund: the claim's
    /// first random fund, or else any random asset of the market. It is `None` if nothing is random.
    pub fn tie_leg(&self, law: &Law) -> Option<Leg> {
        let others = (0..law.asset_count()).map(|asset| Leg::Fund { asset, units: 1.0 });
        self.legs().into_iter().chain(others).find(|leg| leg.is_random(law))
    }

    /// The amount by which the outcome `spots` is ranked among equally cheap ones: the fund that is paid if it is
    /// random, and otherwise [`Self::tie_leg`]. The lowest amounts are covered first.
    pub fn tie_amount(&self, law: &Law, spots: &[f64]) -> Option<f64> {
        let best = self.legs().into_iter().max_by(|a, b| a.value(spots).total_cmp(&b.value(spots)));
        let paid = best.filter(|leg| matches!(self, Self::BestOf { .. }) && leg.is_random(law));
        paid.or_else(|| self.tie_leg(law)).map(|leg| leg.value(spots))
    }

    pub fn legs(&self) -> SmallVec<[Leg; 4]> {
        match self {
            Self::BestOf { legs, .. } => SmallVec::from_slice(legs),
            Self::Excess { winner, loser } => SmallVec::from_slice(&[*winner, *loser]),
        }
    }

    pub fn fund_count(&self) -> usize {
        self.legs().iter().filter_map(|leg| leg.asset()).count()
    }

    pub fn needs_sampling(&self) -> bool {
        self.fund_count() > MOST_EXACT_FUNDS
    }

    /// Whether something is owed in every outcome.
    pub fn always_pays(&self) -> bool {
        matches!(self, Self::BestOf { legs, deductible } if !legs.is_empty() && *deductible == 0.0)
    }

    /// The guarantee less the deductible, if the claim has a guarantee. The claim pays exactly this amount with a
    /// probability above 0, so its distribution has a step there.
    pub fn guaranteed_minimum(&self) -> Option<f64> {
        let Self::BestOf { legs, deductible } = self else { return None };
        legs.iter().find_map(|leg| if let Leg::Fixed(amount) = leg { Some(amount - deductible) } else { None })
    }
}
