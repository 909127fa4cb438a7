//! Values a book on all threads, and sends its lines in order.
//!
//! One thread reads policies into batches. Slices of a batch go to the compute pool, a few at a
//! time and each a couple of milliseconds long, so that single quotes never wait behind a book. Rows that share
//! scenarios go as whole batches, and take their turn with other long work.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::api::Service;
use crate::compute::{Failure, Lane, Share};
use crate::notice::Refusal;
use crate::requests::portfolios::reading::{BATCH, Policies, Portfolio};
use crate::requests::portfolios::source::Source;
use crate::requests::portfolios::table::Format;
use crate::requests::portfolios::valuer::{Counts, Lines, Summary, Valuer};
use crate::requests::problem::{Kind, Problem};

const SLICE_TIME: Duration = Duration::from_millis(2);

#[derive(Clone)]
struct Slice {
    batch: Arc<Vec<Source>>,
    rows: Range<usize>,
}

/// Lines, what they add to the totals, and how long they took to compute.
type Timed<V> = (Lines, <V as Valuer>::Part, Duration);

/// How far a book has come. A response carries it, for a caller in the same process.
pub struct Progress {
    pub policies: u64,
    sent: Mutex<Counts>,
}

struct Sender<V: Valuer> {
    service: Arc<Service>,
    valuer: Arc<V>,
    format: Format,
    output: mpsc::Sender<Bytes>,
    totals: V::Totals,
    progress: Arc<Progress>,
}

impl Progress {
    pub fn counts(&self) -> MutexGuard<'_, Counts> {
        self.sent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `shares` are held until the last line is sent or the client leaves. The server drops a client that stops reading.
pub fn stream_lines<V: Valuer>(
    portfolio: Portfolio<V>,
    format: Format,
    service: Arc<Service>,
    shares: Vec<Share>,
) -> Response {
    let Portfolio { valuer, summary, count, policies } = portfolio;
    let ((output, lines), progress) =
        (mpsc::channel(4), Arc::new(Progress { policies: count, sent: Mutex::default() }));
    let sender = Sender {
        service,
        totals: valuer.no_totals(),
        valuer,
        format,
        output: output.clone(),
        progress: progress.clone(),
    };
    let task = tokio::spawn(async move {
        let _shares = shares;
        tokio::select! {
            () = output.closed() => None,
            outcome = sender.send_lines(policies, summary) => outcome,
        }
    });
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::HeaderName::from_static("lifehedge-policies"), count.to_string()),
    ];
    (headers, axum::Extension(progress), body(lines, task)).into_response()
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

impl<V: Valuer> Sender<V> {
    /// `None` if the book could not be finished.
    async fn send_lines(mut self, policies: Policies, summary: Summary) -> Option<()> {
        send(&self.output, self.valuer.header(self.format)).await?;
        let ((batch_sender, mut batches), batch_rows) = (mpsc::channel(2), self.valuer.batch_rows());
        let pass_on =
            move |batch| batch_sender.blocking_send(batch).map_err(|_| Refusal::new("", "the client has left"));
        let reader = self.service.pool.on_own_thread(move || policies.in_batches(batch_rows.unwrap_or(BATCH), pass_on));
        let (mut running, mut slice_rows) = (VecDeque::new(), 1);
        while let Some(batch) = batches.recv().await {
            let (batch, mut next) = (Arc::new(batch), 0);
            while next < batch.len() {
                let slice = Slice {
                    batch: batch.clone(),
                    rows: next..batch.len().min(next + batch_rows.unwrap_or(slice_rows)),
                };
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
        let counts = *self.progress.counts();
        reader.await.ok()?.ok().filter(|()| counts.policies == self.progress.policies)?;
        let Self { service, valuer, format, output, totals, .. } = self;
        let last_line =
            service.pool.on_own_thread(move || valuer.last_line(totals, Summary { counts, ..summary }, format));
        send(&output, last_line.await.ok()?.ok()?).await
    }

    fn begin(&self, Slice { batch, rows }: Slice) -> impl Future<Output = Result<Timed<V>, Failure>> + use<V> {
        let (valuer, format) = (self.valuer.clone(), self.format);
        let (lane, deadlines) =
            if valuer.batch_rows().is_some() { (Lane::Long, rows.len()) } else { (Lane::Medium, 1) };
        self.service.pool.start_in(lane, deadlines as u32, move || {
            let (start, mut lines) = (Instant::now(), Lines::new(format, rows.len()));
            let part = valuer.value(&batch[rows.clone()], &mut lines);
            (lines, part, start.elapsed())
        })
    }

    /// Sends a slice's lines, and says how long they took to compute.
    async fn finish(&mut self, slice: &Slice, outcome: Result<Timed<V>, Failure>) -> Option<Duration> {
        if let Ok((lines, part, time)) = outcome {
            return self.record(lines, Some(part)).await.map(|()| time);
        }
        // A panic or a passed deadline must fail only the policy that caused it.
        for row in slice.rows.clone() {
            let (lines, part) = match self.begin(Slice { rows: row..row + 1, ..slice.clone() }).await {
                Ok((lines, part, _)) => (lines, Some(part)),
                Err(failure) => {
                    let mut lines = Lines::new(self.format, 1);
                    self.valuer.write_failure(&slice.batch[row], failure.into(), &mut lines);
                    (lines, None)
                }
            };
            self.record(lines, part).await?;
        }
        Some(Duration::MAX)
    }

    async fn record(&mut self, lines: Lines, part: Option<V::Part>) -> Option<()> {
        part.into_iter().for_each(|part| self.valuer.add(&mut self.totals, part));
        *self.progress.counts() += lines.counts;
        send(&self.output, lines.bytes).await
    }
}

async fn send(output: &mpsc::Sender<Bytes>, bytes: Vec<u8>) -> Option<()> {
    if bytes.is_empty() { Some(()) } else { output.send(bytes.into()).await.ok() }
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
