//! An upper quantile of the binomial distribution.

/// The smallest n with P(Binomial(trials, probability) > n) ≤ `risk`, for a risk above 1e-20.
///
/// Sums the probabilities outward from the mode, which stays exact for any number of trials. The
/// incomplete beta function behind the CDF of statrs does not.
pub fn upper_quantile(trials: u64, probability: f64, risk: f64) -> u64 {
    const NEGLIGIBLE: f64 = 1e-40;
    if probability >= 1.0 {
        return trials;
    }
    let ratio_to_next = |count: u64| (trials - count) as f64 / (count + 1) as f64 * probability / (1.0 - probability);
    let (mut top, mut weight) = ((((trials + 1) as f64 * probability) as u64).min(trials), 1.0);
    while top < trials && weight * ratio_to_next(top) > NEGLIGIBLE {
        weight *= ratio_to_next(top);
        top += 1;
    }
    let descending = || {
        std::iter::successors(Some((top, weight)), |&(count, weight)| {
            (count > 0 && weight > NEGLIGIBLE).then(|| (count - 1, weight / ratio_to_next(count - 1)))
        })
    };
    // The margin lets a risk that equals a tail probability exactly count as met.
    let allowed = risk * (1.0 + 1e-12) * descending().map(|(_, weight)| weight).sum::<f64>();
    let mut tail = 0.0;
    let exceeds = |&(_, weight): &(u64, f64)| {
        tail += weight;
        tail > allowed
    };
    descending().find(exceeds).map_or(0, |(count, _)| count)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn is_the_first_count_whose_tail_is_within_the_risk() {
        for trials in [1, 7, 100, 2500] {
            for probability in [0.0, 0.003, 0.41, 0.93, 1.0] {
                for risk in [1e-9, 0.02, 0.7] {
                    let binomial = Binomial::new(probability, trials).unwrap();
                    let wanted = (0..=trials).find(|&count| binomial.sf(count) <= risk).unwrap();
                    assert_eq!(upper_quantile(trials, probability, risk), wanted, "{trials} {probability} {risk}");
                }
            }
        }
    }

    #[test]
    fn a_huge_pool_follows_the_normal_limit() {
        // Mean 9e7 and deviation 3000. Cornish-Fisher with continuity correction gives 90,005,879.01.
        assert_eq!(upper_quantile(100_000_000, 0.9, 0.025), 90_005_880);
    }
}
