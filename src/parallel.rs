//! Spreads one job's sampling over helper threads, as far as any are free.
//!
//! A job never waits for a helper, and takes on no other job meanwhile. A work-stealing pool would do
//! both: under load it buries early requests under later ones, and long simulations hold up short ones.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::interrupt::{self, Token};

pub const STACK_BYTES: usize = 8 << 20;

static FREE_HELPERS: AtomicUsize = AtomicUsize::new(0);

/// Lets all jobs together have `count` more helpers.
pub fn allow_helpers(count: usize) {
    FREE_HELPERS.fetch_add(count, Relaxed);
}

/// The right to run one helper, returned when dropped.
struct Permit;

impl Permit {
    fn take() -> Option<Self> {
        FREE_HELPERS.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1)).ok().map(|_| Self)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        allow_helpers(1);
    }
}

/// `work` for each of `0..count`, in order and under this job's token.
pub fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (token, next) = (&Token::current(), AtomicUsize::new(0));
    let share = &|| -> Vec<(usize, T)> {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < count);
        indices.inspect(|_| interrupt::check()).map(|index| (index, work(index))).collect()
    };
    let mut results = thread::scope(|scope| {
        let start = |permit: Permit| {
            let help = move || {
                let _permit = permit;
                token.govern(share)
            };
            thread::Builder::new().name("helper".into()).stack_size(STACK_BYTES).spawn_scoped(scope, help).ok()
        };
        let helpers: Vec<_> = (1..count).map_while(|_| Permit::take().and_then(start)).collect();
        let mut results = share();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|cause| resume_unwind(cause)));
        }
        results
    });
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_a_panic_reaches_the_job() {
        allow_helpers(3);
        assert_eq!(map(1000, |index| 2 * index), (0..2000).step_by(2).collect::<Vec<_>>());
        assert!(std::panic::catch_unwind(|| map(1000, |index| assert_ne!(index, 700))).is_err());
    }
}
