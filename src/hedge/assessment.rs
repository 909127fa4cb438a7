//! What a hedge costs and what risk it leaves.

use super::criterion::Criterion;

/// A claim with a lower price than this leaves nothing to hedge.
pub const WORTHLESS: f64 = 1e-250;

/// The figures of one hedge, which pays X against the claim H. Prices are today's money, and
/// shortfalls are money at the term, averaged under the real-world measure.
#[derive(Debug, Clone, Default)]
pub struct Assessment {
    /// The price of H.
    pub perfect_hedge_price: f64,
    /// The price of X.
    pub capital: f64,
    pub capital_ratio: f64,
    /// The probability that the hedge pays in full, P(X ≥ H).
    pub success_probability: f64,
    /// The mean shortfall, E[H − X].
    pub expected_shortfall: f64,
    /// The mean claim E[H], which is the expected shortfall with no hedge.
    pub expected_claim: f64,
    /// Present under the efficient criterion.
    pub shortfall_risk: Option<ShortfallRisk>,
    /// Present under the CTE criterion.
    pub tail: Option<Tail>,
}

/// The mean of the shortfall to the criterion's power.
#[derive(Debug, Clone, Copy, Default)]
pub struct ShortfallRisk {
    pub hedged: f64,
    pub unhedged: f64,
}

/// The worst 1 − level of shortfalls.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tail {
    /// The mean of those shortfalls.
    pub cte: f64,
    /// The least of those shortfalls.
    pub value_at_risk: f64,
}

impl Assessment {
    /// The hedge of a claim that never pays: it is perfect, and free.
    pub fn of_nothing(criterion: Criterion) -> Self {
        Self {
            capital_ratio: 1.0,
            success_probability: 1.0,
            shortfall_risk: matches!(criterion, Criterion::Efficient { .. }).then(ShortfallRisk::default),
            tail: matches!(criterion, Criterion::Cte { .. }).then(Tail::default),
            ..Self::default()
        }
    }

    /// Every figure, so that several samples of one hedge can be averaged.
    pub fn figures(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self {
            perfect_hedge_price,
            capital,
            capital_ratio,
            success_probability,
            expected_shortfall,
            expected_claim,
            shortfall_risk,
            tail,
        } = self;
        [perfect_hedge_price, capital, capital_ratio, success_probability, expected_shortfall, expected_claim]
            .into_iter()
            .chain(shortfall_risk.iter_mut().flat_map(|risk| [&mut risk.hedged, &mut risk.unhedged]))
            .chain(tail.iter_mut().flat_map(|tail| [&mut tail.cte, &mut tail.value_at_risk]))
    }

    /// The same for `count` such claims, which all fall short together.
    pub fn times(&self, count: f64, criterion: Criterion) -> Self {
        let risk_scale = count.powf(criterion.power());
        Self {
            perfect_hedge_price: count * self.perfect_hedge_price,
            capital: count * self.capital,
            expected_shortfall: count * self.expected_shortfall,
            expected_claim: count * self.expected_claim,
            shortfall_risk: self
                .shortfall_risk
                .map(|risk| ShortfallRisk { hedged: risk_scale * risk.hedged, unhedged: risk_scale * risk.unhedged }),
            tail: self.tail.map(|tail| Tail { cte: count * tail.cte, value_at_risk: count * tail.value_at_risk }),
            ..*self
        }
    }

    /// The figures on the scale of the tolerance: each is a share of the price or of its value with no hedge, or a
    /// logarithm, whose error is the relative error of the amount.
    pub fn scaled_figures(&self) -> Vec<f64> {
        let shares = [self.capital_ratio, self.success_probability, self.expected_shortfall / self.expected_claim];
        let mut scaled = vec![self.perfect_hedge_price.ln()];
        scaled.extend(shares);
        scaled
            .extend(self.shortfall_risk.into_iter().flat_map(|risk| [risk.hedged / risk.unhedged, risk.unhedged.ln()]));
        scaled.extend(
            self.tail.map(|Tail { cte, .. }| cte / cte.max(self.expected_claim) + cte.max(self.expected_claim).ln()),
        );
        scaled
    }
}
