//! Stops a computation whose answer nobody is waiting for, or which has had its turn.
//!
//! Long loops call [`check`], about every millisecond or more often. It unwinds once the job's [`Token`] is cancelled.
//! Unwinding keeps cancellation out of every numerical signature, and a cut-off job can never return a figure.
//! Do not call it while initialising a `LazyLock`, which the unwinding would poison.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Reading a thread's processor time is a system call, so it is done no more often than this.
const METERING_INTERVAL: Duration = Duration::from_micros(100);

/// The payload with which a cancelled job unwinds.
pub struct Interrupted;

/// Is told of the processor time that a job's threads use.
pub trait Meter: Send + Sync {
    /// Whether the job may go on, having used `time` more.
    fn allows(&self, time: Duration) -> bool;
}

#[derive(Clone, Default)]
pub struct Token {
    is_cancelled: Arc<AtomicBool>,
    meter: Option<Arc<dyn Meter>>,
}

/// A thread's part in a job.
struct Shift {
    token: Token,
    next_metering: Instant,
    metered_until: Duration,
}

thread_local! {
    static CURRENT: RefCell<Option<Shift>> = const { RefCell::new(None) };
}

impl Token {
    pub fn metered(meter: Arc<dyn Meter>) -> Self {
        Self { meter: Some(meter), ..Self::default() }
    }

    /// That of the job on this thread, to hand on to the threads that share its work.
    pub fn current() -> Self {
        CURRENT.with_borrow(|shift| shift.as_ref().map(|shift| shift.token.clone())).unwrap_or_default()
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn govern<T>(&self, work: impl FnOnce() -> T) -> T {
        // The token must not outlast its job, also when that unwinds.
        struct Release;
        impl Drop for Release {
            fn drop(&mut self) {
                CURRENT.set(None);
            }
        }
        let next_metering = Instant::now() + METERING_INTERVAL;
        CURRENT.set(Some(Shift { token: self.clone(), next_metering, metered_until: thread_time() }));
        let _release = Release;
        check();
        work()
    }
}

impl Shift {
    fn must_stop(&mut self) -> bool {
        if let Some(meter) = self.token.meter.as_ref().filter(|_| Instant::now() >= self.next_metering) {
            let earlier = std::mem::replace(&mut self.metered_until, thread_time());
            if !meter.allows(self.metered_until.saturating_sub(earlier)) {
                self.token.cancel();
            }
            self.next_metering = Instant::now() + METERING_INTERVAL;
        }
        self.token.is_cancelled.load(Ordering::Relaxed)
    }
}

pub fn check() {
    if CURRENT.with_borrow_mut(|shift| shift.as_mut().is_some_and(Shift::must_stop)) {
        std::panic::resume_unwind(Box::new(Interrupted));
    }
}

/// The processor time of this thread. Unlike the clock, it does not make a quote look long on a busy machine.
#[cfg(unix)]
fn thread_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

#[cfg(not(unix))]
fn thread_time() -> Duration {
    static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
    START.elapsed()
}
