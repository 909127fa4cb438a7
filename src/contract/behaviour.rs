//! What is assumed of a policy besides its terms: how clients lapse, and what it costs to run.

/// A figure for each policy year from the first. The last one continues. There is at least one.
#[derive(Debug, Clone)]
pub struct ByPolicyYear(pub Vec<f64>);

#[derive(Debug, Clone)]
pub struct Lapses {
    /// The share of policies that lapse in a year.
    pub rates: ByPolicyYear,
    pub dynamic: Option<DynamicLapses>,
}

/// Clients keep a valuable guarantee. With the largest guarantee G and the fund F, the lapse rate is multiplied by
/// min(cap, max(floor, 1 − slope × (G/F − threshold))), as in the NAIC's Valuation Manual, VM-21.
#[derive(Debug, Clone, Copy)]
pub struct DynamicLapses {
    pub slope: f64,
    pub threshold: f64,
    pub floor: f64,
    pub cap: f64,
}

/// The insurer pays these, not the fund: `per_policy` × exp(`inflation` × t) + `of_fund` × the fund, a year.
#[derive(Debug, Clone, Copy, Default)]
pub struct Expenses {
    pub per_policy: f64,
    pub of_fund: f64,
    pub inflation: f64,
}

impl ByPolicyYear {
    /// `year` counts from 0.
    pub fn in_year(&self, year: u32) -> f64 {
        self.0[(year as usize).min(self.0.len() - 1)]
    }
}

impl Default for DynamicLapses {
    fn default() -> Self {
        Self { slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1.0 }
    }
}
