//! A total, divided into what a hedge covers and what it leaves. For the price, E[D H] = E[D X] + E[D (H − X)].

/// Both parts are stored, since the smaller would lose its digits as a difference.
#[derive(Debug, Clone, Copy)]
pub struct Split {
    pub kept: f64,
    pub lost: f64,
}

impl Split {
    pub fn keeping(kept: f64, total: f64) -> Self {
        let kept = if kept > total {
            total
        } else if kept <= 0.0 {
            0.0
        } else {
            kept
        };
        Self { kept, lost: total - kept }
    }

    pub fn losing(lost: f64, total: f64) -> Self {
        let Self { kept: lost, lost: kept } = Self::keeping(lost, total);
        Self { kept, lost }
    }
}
