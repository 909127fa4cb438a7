//! A market of the user's own scenarios, all equally likely. It has no model: its means are over these paths alone.

#[derive(Debug)]
pub struct GivenPaths {
    pub steps_per_year: u32,
    pub scenario_count: usize,
    pub step_count: usize,
    /// For each asset, its price after each step, one scenario after another.
    pub prices: Vec<Vec<f64>>,
    /// The discount factor or deflator of each step, laid out likewise. Without them the market's rate discounts.
    pub discounts: Option<Vec<f64>>,
}

impl GivenPaths {
    /// The place in a path of the step that ends at `month`, if one does.
    pub fn step_at(&self, month: u32) -> Option<usize> {
        let twelfths = month * self.steps_per_year;
        Some((twelfths / 12) as usize)
            .filter(|&steps| twelfths.is_multiple_of(12) && steps <= self.step_count)?
            .checked_sub(1)
    }

    /// The price of `asset` after the step at `place`, in each scenario.
    pub fn prices_at(&self, asset: usize, place: usize) -> impl Iterator<Item = f64> + Clone {
        self.prices[asset].iter().skip(place).step_by(self.step_count).copied()
    }
}
