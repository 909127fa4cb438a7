//! Stops a computation whose answer nobody is waiting for.
//!
//! Long loops call [`check`], which unwinds once the job's [`Token`] is cancelled. Unwinding keeps
//! cancellation out of every numerical signature, and a cut-off job can never return a figure.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// The payload with which a cancelled job unwinds.
pub struct Interrupted;

#[derive(Clone, Default)]
pub struct Token(Arc<AtomicBool>);

thread_local! {
    static CURRENT: RefCell<Option<Token>> = const { RefCell::new(None) };
}

impl Token {
    /// That of the job on this thread, to hand on to the threads that share its work.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone).unwrap_or_default()
    }

    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn govern<T>(&self, work: impl FnOnce() -> T) -> T {
        // A thread that waits for help may take on another job meanwhile, so tokens nest.
        struct Restore(Option<Token>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let _restore = Restore(CURRENT.replace(Some(self.clone())));
        check();
        work()
    }
}

pub fn check() {
    if CURRENT.with_borrow(|token| token.as_ref().is_some_and(|token| token.0.load(Ordering::Relaxed))) {
        std::panic::resume_unwind(Box::new(Interrupted));
    }
}

static HELPERS: OnceLock<ThreadPool> = OnceLock::new();

/// Gives [`in_parallel`] threads of its own. On the threads that take requests, one long simulation
/// would keep every short quote waiting.
pub fn start_helpers(threads: usize) -> Result<(), ThreadPoolBuildError> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("helper-{index}")).build()?;
    HELPERS.get_or_init(|| pool);
    Ok(())
}

/// `work` for each of `0..count`, on several threads, in order and under this job's token.
pub fn in_parallel<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let token = Token::current();
    let all = || (0..count).into_par_iter().map(|index| token.govern(|| work(index))).collect();
    HELPERS.get().map_or_else(all, |helpers| helpers.install(all))
}
