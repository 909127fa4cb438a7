//! Stops a computation whose answer nobody is waiting for.
//!
//! Long loops call [`check`], which unwinds once the job's [`Token`] is cancelled. Unwinding keeps
//! cancellation out of every numerical signature, and a cut-off job can never return a figure.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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
        // The token must not outlast its job, also when that unwinds.
        struct Release;
        impl Drop for Release {
            fn drop(&mut self) {
                CURRENT.set(None);
            }
        }
        CURRENT.set(Some(self.clone()));
        let _release = Release;
        check();
        work()
    }
}

pub fn check() {
    if CURRENT.with_borrow(|token| token.as_ref().is_some_and(|token| token.0.load(Ordering::Relaxed))) {
        std::panic::resume_unwind(Box::new(Interrupted));
    }
}
