//! A guarantee: the larger of a rolled amount and, with a ratchet, the fund's highest value.

#[derive(Debug, Clone, Copy)]
pub struct Guarantee {
    /// The rolled amount today.
    pub amount: f64,
    /// The continuous rate at which the amount rolls up. `None` for an amount that is fixed, which premiums do not
    /// raise either.
    pub rate: Option<f64>,
    pub ratchet: Option<Ratchet>,
    /// The share of the guarantee that is taken from the fund a year.
    pub fee: f64,
    pub reduction: Reduction,
}

/// Locks in the fund's value on some anniversaries.
#[derive(Debug, Clone, Copy)]
pub struct Ratchet {
    /// The years between ratchets, counted from the policy's issue.
    pub every: u32,
    /// The oldest exact age at which there is one.
    pub until_age: Option<f64>,
    /// The highest value that is locked in today.
    pub high: f64,
}

/// How a withdrawal lowers a guarantee.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reduction {
    /// By the share of the fund that is withdrawn.
    ProRata,
    /// By the money that is withdrawn.
    Amount,
}

impl Guarantee {
    /// A guarantee with no ratchet and no fee.
    pub fn plain(amount: f64, rate: Option<f64>) -> Self {
        Self { amount, rate, ratchet: None, fee: 0.0, reduction: Reduction::ProRata }
    }

    /// The rolled amount `time` years from today, if nothing is paid in or out.
    pub fn rolled_up(&self, time: f64) -> f64 {
        self.rate.map_or(self.amount, |rate| self.amount * (rate * time).exp())
    }

    pub fn today(&self) -> f64 {
        self.ratchet.map_or(self.amount, |ratchet| ratchet.high.max(self.amount))
    }

    /// A bare amount of 0 says that the fund alone is paid. Nothing raises it.
    pub fn is_bare_zero(&self) -> bool {
        self.amount == 0.0 && self.rate.is_none() && self.ratchet.is_none()
    }
}
