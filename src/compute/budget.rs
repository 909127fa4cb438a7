//! Shares of a limited quantity, which are refused at once when none is left.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A limited quantity, such as places in a queue or bytes of memory.
pub struct Budget {
    used: AtomicUsize,
    limit: usize,
}

/// Part of a [`Budget`], returned when dropped.
pub struct Share {
    budget: Arc<Budget>,
    amount: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { used: AtomicUsize::new(0), limit })
    }

    pub fn used(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }

    pub fn take(self: &Arc<Self>, amount: usize) -> Option<Share> {
        Share { budget: self.clone(), amount: 0 }.grown(amount)
    }
}

impl Share {
    pub fn grown(mut self, by: usize) -> Option<Self> {
        let grow = |used: usize| used.checked_add(by).filter(|&total| total <= self.budget.limit);
        self.budget.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).ok()?;
        self.amount += by;
        Some(self)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.amount, Ordering::Relaxed);
    }
}
