//! The blocking pool: a fixed number of threads behind a bounded queue.
//!
//! A job may be stopped to make room and run again from its start (see [`lanes`]), so it must do nothing but compute
//! its result.

mod budget;
mod lanes;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

pub use budget::{Budget, Share};
pub use lanes::{Lane, Seat};
use lanes::{Lanes, Turn};

use crate::interrupt::Token;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Failure {
    QueueFull,
    PastDeadline(Duration),
    Panicked,
}

#[derive(Clone)]
pub struct Pool {
    threads: Arc<rayon::ThreadPool>,
    long_seats: usize,
    lanes: Arc<Lanes>,
    queue: Arc<Budget>,
    large_readers: Arc<Semaphore>,
    deadline: Duration,
    /// These two have no limit, and only count.
    waiting: Arc<Budget>,
    running: Arc<Budget>,
}

struct CancelOnDrop(Token);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Pool {
    /// `threads` long jobs run at once, with shorter ones beside them, and `queue` jobs may wait.
    pub fn new(threads: usize, queue: usize, deadline: Duration) -> Result<Self, rayon::ThreadPoolBuildError> {
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(Lanes::threads_needed(threads))
            .stack_size(crate::parallel::STACK_BYTES)
            .thread_name(|index| format!("compute-{index}"));
        Ok(Self {
            threads: Arc::new(builder.build()?),
            long_seats: threads,
            lanes: Arc::new(Lanes::new(threads, queue)),
            queue: Budget::new(queue),
            large_readers: Arc::new(Semaphore::new(threads.div_ceil(2))),
            deadline,
            waiting: Budget::new(usize::MAX),
            running: Budget::new(usize::MAX),
        })
    }

    /// How many long jobs run at once.
    pub fn thread_count(&self) -> usize {
        self.long_seats
    }

    pub fn waiting_jobs(&self) -> usize {
        self.waiting.used()
    }

    pub fn running_jobs(&self) -> usize {
        self.running.used()
    }

    /// Runs `job`, starting in `lane`, unless it would have to wait and the queue is full. Dropping the future stops it.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        job: impl Fn() -> T + Send + Sync + 'static,
    ) -> Result<T, Failure> {
        self.see_through(lane, false, job).await
    }

    /// Starts one piece of a long task at once, outside the queue's bound, for a caller that bounds its own jobs.
    /// It stands for `count` requests, and has all their deadlines. Dropping the future stops it.
    pub fn start_in<T: Send + 'static, J: Fn() -> T + Send + Sync + 'static>(
        &self,
        lane: Lane,
        count: u32,
        job: J,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, J> {
        // A task of its own takes up a seat as soon as it gets one, even while the caller waits for a slow client.
        let (pool, mut task) = (Self { deadline: self.deadline * count, ..self.clone() }, tokio::task::JoinSet::new());
        task.spawn(async move { pool.see_through(lane, true, job).await });
        async move { task.join_next().await.and_then(Result::ok).unwrap_or(Err(Failure::Panicked)) }
    }

    /// Starts a job that mostly waits for a disk or a channel, and so must not hold a seat. It runs once, and has no
    /// deadline. Dropping the future stops it.
    pub fn on_own_thread<T: Send + 'static, J: FnOnce() -> T + Send + 'static>(
        &self,
        job: J,
    ) -> impl Future<Output = Result<T, Failure>> + use<T, J> {
        let (token, running) = (Token::default(), self.running.take(1));
        let guard = CancelOnDrop(token.clone());
        let thread = tokio::task::spawn_blocking(move || {
            let _running = running;
            token.govern(job)
        });
        async move {
            let _guard = guard;
            thread.await.map_err(|_| Failure::Panicked)
        }
    }

    /// For a job on its own thread that reads large files into memory. It may need twice the memory of a long job, so
    /// such jobs get only half of the long seats.
    pub async fn seat_for_reading(&self) -> Result<(OwnedSemaphorePermit, Seat), Failure> {
        let seat = async {
            let turn = self.large_readers.clone().acquire_owned().await.expect("it is never closed");
            (turn, self.lanes.seat(Lane::Long).await)
        };
        tokio::time::timeout(self.deadline, seat).await.map_err(|_| Failure::PastDeadline(self.deadline))
    }

    /// A job that `is_admitted`, or has waited once, is never refused for a full queue.
    async fn see_through<T: Send + 'static>(
        &self,
        mut lane: Lane,
        mut is_admitted: bool,
        job: impl Fn() -> T + Send + Sync + 'static,
    ) -> Result<T, Failure> {
        let job = Arc::new(job);
        let turns = async {
            loop {
                let waiting = self.waiting.take(1);
                let seat = match self.lanes.free_seat(lane) {
                    Some(seat) => seat,
                    None if lane == Lane::Instant => return Err(Failure::QueueFull),
                    None => {
                        let _place = self.queue.take(usize::from(!is_admitted)).ok_or(Failure::QueueFull)?;
                        is_admitted = true;
                        self.lanes.seat(lane).await
                    }
                };
                match self.take_turn(seat, waiting, job.clone()).await {
                    Ok(outcome) => return outcome,
                    Err(needed) => lane = needed,
                }
            }
        };
        tokio::time::timeout(self.deadline, turns).await.map_err(|_| Failure::PastDeadline(self.deadline))?
    }

    /// The job's outcome, or else the lane that it has to wait for.
    async fn take_turn<T: Send + 'static>(
        &self,
        seat: Seat,
        waiting: Option<Share>,
        job: Arc<impl Fn() -> T + Send + Sync + 'static>,
    ) -> Result<Result<T, Failure>, Lane> {
        let ((sender, receiver), running) = (oneshot::channel(), self.running.clone());
        let turn = Arc::new(Turn::new(self.lanes.clone(), seat));
        let token = Token::metered(turn.clone());
        let _guard = CancelOnDrop(token.clone());
        self.threads.spawn(move || {
            drop(waiting);
            let running = running.take(1);
            let outcome = catch_unwind(AssertUnwindSafe(|| token.govern(&*job))).map_err(|_| Failure::Panicked);
            drop((running, job));
            // Nobody listens if the job was cancelled.
            let _ = sender.send(turn.end().map_or(Ok(outcome), Err));
        });
        receiver.await.unwrap_or(Ok(Err(Failure::Panicked)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

    use super::*;

    const PATIENT: Duration = Duration::from_secs(600);

    fn spin_until(is_done: impl Fn() -> bool) {
        while !is_done() {
            crate::interrupt::check();
        }
    }

    async fn eventually(holds: impl Fn() -> bool) {
        let wait = async {
            while !holds() {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), wait).await.expect("it never happened");
    }

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let pool = Pool::new(1, 0, PATIENT).unwrap();
        assert_eq!(pool.run(Lane::Instant, || -> u8 { panic!("on purpose") }).await, Err(Failure::Panicked));
        assert_eq!(pool.run(Lane::Instant, || 7).await, Ok(7));
    }

    #[tokio::test]
    async fn two_threads_read_large_files_one_at_a_time_and_keep_a_seat_for_long_work() {
        let pool = Pool::new(2, 0, PATIENT).unwrap();
        let first = pool.seat_for_reading().await.unwrap();
        let mut second = Box::pin(pool.seat_for_reading());
        assert!(futures_util::FutureExt::now_or_never(&mut second).is_none());
        assert_eq!(pool.run(Lane::Long, || 7).await, Ok(7));
        drop(first);
        assert!(second.await.is_ok());
    }

    #[tokio::test]
    async fn a_job_stops_at_its_deadline() {
        let deadline = Duration::from_millis(20);
        let pool = Pool::new(1, 0, deadline).unwrap();
        assert_eq!(pool.run(Lane::Instant, || spin_until(|| false)).await, Err(Failure::PastDeadline(deadline)));
        eventually(|| pool.running_jobs() == 0).await;
    }

    #[tokio::test]
    async fn a_second_long_job_makes_way_for_short_ones_and_starts_afresh_when_the_first_is_dropped() {
        let pool = Pool::new(1, 1, PATIENT).unwrap();
        let mut first = Box::pin(pool.run(Lane::Long, || spin_until(|| false)));
        assert!(futures_util::FutureExt::now_or_never(&mut first).is_none());
        let (starts, may_end) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        let job = {
            let (starts, may_end) = (starts.clone(), may_end.clone());
            // Its own thread has nothing to do, so the time that counts may be a helper's.
            move || {
                let start = starts.fetch_add(1, Relaxed);
                crate::parallel::map(2, |index| spin_until(|| index == 0 || may_end.load(Relaxed)));
                start
            }
        };
        let meanwhile = async {
            eventually(|| pool.queue.used() == 1).await;
            assert_eq!(pool.run(Lane::Instant, || 7).await, Ok(7));
            assert_eq!(pool.start_in(Lane::Medium, 1, || 8).await, Ok(8));
            assert_eq!(pool.run(Lane::Instant, || spin_until(|| false)).await, Err(Failure::QueueFull));
            may_end.store(true, Relaxed);
            drop(first);
        };
        assert_eq!(tokio::join!(pool.run(Lane::Instant, job), meanwhile).0, Ok(1));
        assert_eq!((pool.waiting_jobs(), pool.running_jobs()), (0, 0));
    }
}
