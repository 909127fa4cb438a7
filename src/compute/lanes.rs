//! Keeps room for short work, without knowing beforehand which work is short.
//!
//! This is a multilevel feedback queue. Each lane has a few seats, and allows a job so much processor time. A job
//! that outgrows its lane takes a free seat in a later one and goes on. If there is none, it is stopped, waits for a
//! seat and starts afresh. So a job never waits for one that is far longer, and a waiting job holds no thread and none
//! of its working memory. Each allowance is about thirty times the one before, which keeps the lost work small.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::select_all;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::interrupt::Meter;

/// From the shortest work to the longest.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Lane {
    /// Every request of ordinary size starts here. A quote on one or two funds ends here.
    Instant,
    /// Any other closed form.
    Short,
    /// From here on a job may hold hundreds of megabytes, so these seats bound the service's memory.
    Medium,
    Long,
}

const LANES: [Lane; 4] = [Lane::Instant, Lane::Short, Lane::Medium, Lane::Long];

impl Lane {
    fn allowance(self) -> Duration {
        match self {
            Self::Instant => Duration::from_micros(300),
            Self::Short => Duration::from_millis(10),
            Self::Medium => Duration::from_millis(300),
            Self::Long => Duration::MAX,
        }
    }

    fn seats(self, threads: usize) -> usize {
        if self == Self::Medium { threads.div_ceil(2) } else { threads }
    }

    fn and_later(self) -> impl Iterator<Item = Self> {
        LANES.into_iter().filter(move |&lane| lane >= self)
    }
}

pub struct Lanes([Arc<Semaphore>; LANES.len()]);

/// The right to run in a lane, returned when dropped.
pub struct Seat {
    lane: Lane,
    _permit: OwnedSemaphorePermit,
}

impl Lanes {
    /// `queue` new jobs may wait for their first turn. Their seat stands for a place in that wait as well.
    pub fn new(threads: usize, queue: usize) -> Self {
        let seats = |lane: Lane| {
            if lane == Lane::Instant { Self::threads_needed(threads) + queue } else { lane.seats(threads) }
        };
        Self(LANES.map(|lane| Arc::new(Semaphore::new(seats(lane)))))
    }

    /// With this many, new jobs find a thread however full the later lanes are.
    pub fn threads_needed(threads: usize) -> usize {
        LANES.iter().map(|lane| lane.seats(threads)).sum()
    }

    /// A free seat in `first` or a later lane. It never passes a job that is waiting.
    pub fn free_seat(&self, first: Lane) -> Option<Seat> {
        let seat = |lane: Lane| Some(Seat { lane, _permit: self.0[lane as usize].clone().try_acquire_owned().ok()? });
        first.and_later().find_map(seat)
    }

    /// Waits in turn for a seat in `first` or a later lane.
    pub async fn seat(&self, first: Lane) -> Seat {
        let seat = async |lane: Lane| {
            let permit = self.0[lane as usize].clone().acquire_owned().await;
            Seat { lane, _permit: permit.expect("no lane is ever closed") }
        };
        select_all(first.and_later().map(|lane| Box::pin(seat(lane)))).await.0
    }
}

/// One run of a job, which moves up the lanes as it uses time.
pub struct Turn {
    lanes: Arc<Lanes>,
    progress: Mutex<Progress>,
}

struct Progress {
    seat: Option<Seat>,
    used: Duration,
    /// The lane that the job needed, if it was stopped for want of a seat.
    needs: Option<Lane>,
}

impl Turn {
    pub fn new(lanes: Arc<Lanes>, seat: Seat) -> Self {
        Self { lanes, progress: Mutex::new(Progress { seat: Some(seat), used: Duration::ZERO, needs: None }) }
    }

    /// Frees the seat, and gives the lane to wait for if the job was stopped for want of one.
    pub fn end(&self) -> Option<Lane> {
        let mut progress = self.progress();
        progress.seat = None;
        progress.needs
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Meter for Turn {
    fn allows(&self, time: Duration) -> bool {
        let mut progress = self.progress();
        progress.used += time;
        let needed = LANES.into_iter().find(|lane| progress.used <= lane.allowance()).unwrap_or(Lane::Long);
        if progress.needs.is_none() && progress.seat.as_ref().is_some_and(|seat| seat.lane < needed) {
            match self.lanes.free_seat(needed) {
                Some(seat) => progress.seat = Some(seat),
                None => progress.needs = Some(needed),
            }
        }
        progress.needs.is_none()
    }
}
