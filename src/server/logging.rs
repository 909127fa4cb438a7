//! Writes the log to standard output, and never waits for it.
//!
//! Lines pass through a bounded queue to a thread of their own. If whatever reads the output is slow or gone, lines
//! are dropped and counted.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tracing::level_filters::LevelFilter;

/// A line has about 400 bytes.
const MOST_QUEUED_LINES: usize = 8192;
/// The writer rests this long between batches, so that a busy service does not wake it for every line.
const REST: Duration = Duration::from_millis(5);

static QUEUED_LINES: AtomicU64 = AtomicU64::new(0);
static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);

/// Dropping this gives the last lines a second to be written.
#[must_use]
pub struct Log(());

struct Queue(mpsc::SyncSender<Vec<u8>>);

pub fn start(level: LevelFilter, as_json: bool) -> io::Result<Log> {
    let (queue, lines) = mpsc::sync_channel(MOST_QUEUED_LINES);
    std::thread::Builder::new().name("log".into()).spawn(move || write_out(&lines))?;
    let log = tracing_subscriber::fmt().with_writer(Arc::new(Queue(queue))).with_max_level(level).with_target(false);
    if as_json {
        log.json().flatten_event(true).with_span_list(false).init();
    } else {
        log.with_ansi(io::stdout().is_terminal()).init();
    }
    // A panic's message could quote a policy, so only its place is logged.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(place = panic.location().map(ToString::to_string), "panicked")
    }));
    Ok(Log(()))
}

pub fn dropped_lines() -> u64 {
    DROPPED_LINES.load(Relaxed)
}

fn write_out(lines: &mpsc::Receiver<Vec<u8>>) {
    while let Ok(first) = lines.recv() {
        let batch: Vec<Vec<u8>> = std::iter::once(first).chain(lines.try_iter().take(MOST_QUEUED_LINES)).collect();
        if io::stdout().write_all(&batch.concat()).is_err() {
            DROPPED_LINES.fetch_add(batch.len() as u64, Relaxed);
        }
        QUEUED_LINES.fetch_sub(batch.len() as u64, Relaxed);
        std::thread::sleep(REST);
    }
}

/// tracing writes each line with one call.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        QUEUED_LINES.fetch_add(1, Relaxed);
        if self.0.try_send(line.to_vec()).is_err() {
            QUEUED_LINES.fetch_sub(1, Relaxed);
            DROPPED_LINES.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let start = Instant::now();
        while QUEUED_LINES.load(Relaxed) > 0 && start.elapsed() < Duration::from_secs(1) {
            std::thread::sleep(REST);
        }
    }
}
