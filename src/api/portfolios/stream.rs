//! Values a book on all threads, and sends its lines in order.
//!
//! One thread reads policies into batches. Slices of a batch go to the compute pool, a few at a
//! time and each a couple of milliseconds long, so that single quotes never wait behind a book.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::api::Service;
use crate::compute::{Failure, Share};
use crate::notice::Refusal;
use crate::requests::portfolios::lines::{Lines, Tally};
use crate::requests::portfolios::output::Format;
use crate::requests::portfolios::pricing::Pricer;
use crate::requests::portfolios::reading::{BATCH, Portfolio};
use crate::requests::portfolios::source::Source;
use crate::requests::problem::{Kind, Problem};

const SLICE_TIME: Duration = Duration::from_millis(2);

#[derive(Clone)]
struct Slice {
    batch: Arc<Vec<Source>>,
    rows: Range<usize>,
}

/// Lines, and how long they took to compute.
type Timed = (Lines, Duration);

struct Sender {
    service: Arc<Service>,
    pricer: Arc<Pricer>,
    format: Format,
    output: mpsc::Sender<Bytes>,
    tally: Tally,
}

/// `place` is held until the last line is sent or the client leaves. The server drops a client that stops reading.
pub fn start(portfolio: Portfolio, format: Format, service: Arc<Service>, place: Share) -> Body {
    let (output, lines) = mpsc::channel(4);
    let mut sender = Sender {
        service,
        tally: Tally::new(&portfolio.pricer.market),
        pricer: portfolio.pricer.clone(),
        format,
        output: output.clone(),
    };
    let task = tokio::spawn(async move {
        let _place = place;
        tokio::select! {
            () = output.closed() => None,
            outcome = sender.send_lines(portfolio) => outcome,
        }
    });
    body(lines, task)
}

/// The lines, and then an error unless their task finished them. The error aborts the response, where a clean end would
/// let a client take part of a book for the whole.
fn body(mut lines: mpsc::Receiver<Bytes>, task: JoinHandle<Option<()>>) -> Body {
    let lines = stream::poll_fn(move |context| lines.poll_recv(context)).map(Ok::<_, Problem>);
    let verdict = stream::once(task).filter_map(async |outcome| {
        (!matches!(outcome, Ok(Some(())))).then(|| Err(Kind::Internal.because("the book ended before its totals")))
    });
    Body::from_stream(lines.chain(verdict))
}

impl Slice {
    fn lines(&self, pricer: &Pricer, format: Format, failure: Option<Failure>) -> Timed {
        let start = Instant::now();
        (Lines::new(&self.batch[self.rows.clone()], pricer, format, failure), start.elapsed())
    }
}

impl Sender {
    /// `None` if the book could not be finished.
    async fn send_lines(&mut self, portfolio: Portfolio) -> Option<()> {
        self.send(self.format.header(&self.pricer.market)).await?;
        let (batch_sender, mut batches) = mpsc::channel(2);
        let send = move |batch| batch_sender.blocking_send(batch).map_err(|_| Refusal::new("", "the client has left"));
        let reader = self.service.pool.on_own_thread(move || portfolio.policies.in_batches(send));
        let (mut running, mut slice_rows) = (VecDeque::new(), 1);
        while let Some(batch) = batches.recv().await {
            let (batch, mut next) = (Arc::new(batch), 0);
            while next < batch.len() {
                let slice = Slice { batch: batch.clone(), rows: next..batch.len().min(next + slice_rows) };
                next = slice.rows.end;
                running.push_back((self.begin(slice.clone()), slice));
                if running.len() > self.service.pool.thread_count() {
                    let (job, slice) = running.pop_front()?;
                    let per_row = self.finish(&slice, job.await).await? / slice.rows.len() as u32;
                    slice_rows = (SLICE_TIME.div_duration_f64(per_row) as usize).clamp(1, (2 * slice_rows).min(BATCH));
                }
            }
        }
        for (job, slice) in running {
            self.finish(&slice, job.await).await?;
        }
        reader.await.ok()?.ok().filter(|()| self.tally.policies == portfolio.count)?;
        self.send(self.tally.last_line(&self.pricer, self.format, portfolio.warnings, &portfolio.sources).ok()?).await
    }

    fn begin(&self, slice: Slice) -> impl Future<Output = Result<Timed, Failure>> + use<> {
        let (pricer, format) = (self.pricer.clone(), self.format);
        self.service.pool.start(move || slice.lines(&pricer, format, None))
    }

    /// Sends a slice's lines, and says how long they took to compute.
    async fn finish(&mut self, slice: &Slice, outcome: Result<Timed, Failure>) -> Option<Duration> {
        if let Ok(lines) = outcome {
            return self.record(lines).await;
        }
        // A panic or a passed deadline must fail only the policy that caused it.
        for row in slice.rows.clone() {
            let single = Slice { rows: row..row + 1, ..slice.clone() };
            let lines = self
                .begin(single.clone())
                .await
                .unwrap_or_else(|failure| single.lines(&self.pricer, self.format, Some(failure)));
            self.record(lines).await?;
        }
        Some(Duration::MAX)
    }

    async fn record(&mut self, (lines, time): Timed) -> Option<Duration> {
        self.tally.add(&lines, &self.pricer.market);
        self.send(lines.bytes).await.map(|()| time)
    }

    async fn send(&self, bytes: Vec<u8>) -> Option<()> {
        if bytes.is_empty() { Some(()) } else { self.output.send(bytes.into()).await.ok() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_a_finished_book_ends_cleanly_over_http() {
        let endings: [fn() -> Option<()>; 3] = [|| Some(()), || None, || panic!("on purpose")];
        for (ending, is_finished) in endings.into_iter().zip([true, false, false]) {
            let answer = async move || {
                let (output, lines) = mpsc::channel(1);
                body(lines, tokio::spawn(async move { output.send("a line\n".into()).await.ok().and(ending()) }))
            };
            let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
            let url = format!("http://{}", listener.local_addr().unwrap());
            tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
            let client = reqwest::Client::builder().no_proxy().build().unwrap();
            let text = async { client.get(url).send().await?.text().await };
            assert_eq!(text.await.ok(), is_finished.then(|| "a line\n".into()));
        }
    }
}
