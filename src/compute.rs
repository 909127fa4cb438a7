//! The blocking pool: a fixed number of threads behind a bounded queue.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::sync::oneshot;

use crate::interrupt::Token;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Failure {
    QueueFull,
    PastDeadline(Duration),
    Panicked,
}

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

pub struct Pool {
    threads: rayon::ThreadPool,
    places: Arc<Budget>,
    deadline: Duration,
}

struct CancelOnDrop(Token);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Pool {
    /// `queue` jobs may wait while `threads` run.
    pub fn new(threads: usize, queue: usize, deadline: Duration) -> Result<Self, rayon::ThreadPoolBuildError> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(crate::parallel::STACK_BYTES);
        let pool = builder.thread_name(|index| format!("compute-{index}")).build()?;
        Ok(Self { threads: pool, places: Budget::new(threads + queue), deadline })
    }

    pub fn thread_count(&self) -> usize {
        self.threads.current_num_threads()
    }

    /// Admitted jobs that are running or waiting.
    pub fn jobs(&self) -> usize {
        self.places.used()
    }

    /// Runs `job` if the queue has room. Dropping the future stops the job.
    pub async fn run<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
        let place = self.places.take(1).ok_or(Failure::QueueFull)?;
        self.start(move || {
            let _place = place;
            job()
        })
        .await
    }

    /// Starts `job` at once, outside the queue's bound, for a caller that bounds its own jobs.
    pub fn start<T: Send + 'static, J: FnOnce() -> T + Send + 'static>(
        &self,
        job: J,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, J> {
        let (sender, receiver) = oneshot::channel();
        let (token, deadline) = (Token::default(), self.deadline);
        let guard = CancelOnDrop(token.clone());
        self.threads.spawn(move || {
            // Nobody listens if the job was cancelled.
            let _ = sender.send(catch_unwind(AssertUnwindSafe(|| token.govern(job))).ok());
        });
        async move {
            let _guard = guard;
            let outcome =
                tokio::time::timeout(deadline, receiver).await.map_err(|_| Failure::PastDeadline(deadline))?;
            outcome.ok().flatten().ok_or(Failure::Panicked)
        }
    }
}

/// Starts a job that mostly waits for a disk or a channel, and so must not hold a compute thread.
/// Dropping the future stops it.
pub fn on_own_thread<T: Send + 'static>(
    job: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = Result<T, Failure>> {
    let token = Token::default();
    let guard = CancelOnDrop(token.clone());
    let thread = tokio::task::spawn_blocking(move || token.govern(job));
    async move {
        let _guard = guard;
        thread.await.map_err(|_| Failure::Panicked)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spin() {
        loop {
            crate::interrupt::check();
            std::thread::yield_now();
        }
    }

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let pool = Pool::new(1, 0, Duration::from_secs(60)).unwrap();
        assert_eq!(pool.run(|| -> u8 { panic!("on purpose") }).await, Err(Failure::Panicked));
        assert_eq!(pool.run(|| 7).await, Ok(7));
    }

    #[tokio::test]
    async fn a_full_queue_refuses_and_a_dropped_job_frees_its_thread() {
        let pool = Pool::new(1, 0, Duration::from_secs(60)).unwrap();
        tokio::select! {
            biased;
            _ = pool.run(spin) => panic!("an endless job ended"),
            second = pool.run(|| 7) => assert_eq!(second, Err(Failure::QueueFull)),
        }
        assert_eq!(pool.start(|| 7).await, Ok(7));
        assert_eq!(pool.jobs(), 0);
    }

    #[tokio::test]
    async fn a_job_stops_at_its_deadline() {
        let deadline = Duration::from_millis(20);
        let pool = Pool::new(1, 0, deadline).unwrap();
        assert_eq!(pool.run(spin).await, Err(Failure::PastDeadline(deadline)));
        pool.threads.install(|| ());
        assert_eq!(pool.jobs(), 0);
    }
}
