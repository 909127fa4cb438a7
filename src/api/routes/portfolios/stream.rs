//! Values a book on all threads, and sends its lines in order.
//!
//! One thread reads policies into batches. Slices of a batch go to the compute pool, a few at a
//! time and each a couple of milliseconds long, so that single quotes never wait behind a book.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use tokio::sync::mpsc;

use super::output::Format;
use super::pricing::Pricer;
use super::source::Source;
use super::wire::{PortfolioLine, PortfolioTotals, TotalsLine};
use crate::api::Service;
use crate::api::problem::Problem;
use crate::api::wire::Warning;
use crate::api::wire::holdings::Holdings;
use crate::compute::{self, Failure, Share};
use crate::notice::{Outcome, Refusal, Warnings};
use crate::valuation::book::{Entry, Totals};

const BATCH: usize = 1024;
/// A batch of very long rows is cut short at this many bytes.
const BATCH_BYTES: usize = 1 << 20;
/// With a hedge of two funds.
const USUAL_LINE_BYTES: usize = 512;
const SLICE_TIME: Duration = Duration::from_millis(2);

pub type Take<'a> = &'a mut dyn FnMut(Source) -> Outcome<()>;
type Read = Box<dyn FnOnce(Take) -> Outcome<()> + Send>;

pub struct Book {
    pub pricer: Arc<Pricer>,
    pub warnings: Warnings,
    pub count: u64,
    pub read: Read,
}

#[derive(Clone)]
struct Slice {
    batch: Arc<Vec<Source>>,
    rows: Range<usize>,
}

#[derive(Default)]
struct Lines {
    bytes: Vec<u8>,
    /// Added up later, in order, so that the totals do not depend on the slicing.
    entries: Vec<Entry>,
    failed: u64,
    warned: u64,
    time: Duration,
}

struct Sender {
    service: Arc<Service>,
    pricer: Arc<Pricer>,
    format: Format,
    output: mpsc::Sender<Bytes>,
    totals: Totals,
    /// Policies, failed, warned.
    counts: [u64; 3],
}

/// `place` is held until the last line is sent or the client leaves.
pub fn start(book: Book, format: Format, service: Arc<Service>, place: Share) -> Body {
    let (output, mut lines) = mpsc::channel(4);
    let mut sender = Sender {
        service,
        totals: Totals::new(&book.pricer.market),
        pricer: book.pricer.clone(),
        format,
        output: output.clone(),
        counts: [0; 3],
    };
    tokio::spawn(async move {
        let _place = place;
        tokio::select! {
            () = output.closed() => {}
            outcome = sender.send_book(book) => if outcome.is_none() {
                tracing::warn!("a portfolio ended before its totals");
            },
        }
    });
    Body::from_stream(futures_util::stream::poll_fn(move |context| {
        lines.poll_recv(context).map(|bytes| bytes.map(Ok::<_, Problem>))
    }))
}

fn read_in_batches(read: Read, batches: &mpsc::Sender<Vec<Source>>) -> Outcome<()> {
    let send = |batch: Vec<Source>| batches.blocking_send(batch).map_err(|_| Refusal::new("", "the client has left"));
    let (mut batch, mut bytes) = (Vec::new(), 0);
    read(&mut |source| {
        bytes += if let Source::File(record) = &source { record.size() } else { 0 };
        batch.push(source);
        if batch.len() < BATCH && bytes < BATCH_BYTES {
            return Ok(());
        }
        bytes = 0;
        send(std::mem::replace(&mut batch, Vec::with_capacity(BATCH)))
    })?;
    send(batch)
}

impl Slice {
    fn lines(&self, pricer: &Pricer, format: Format, failure: Option<&Failure>) -> Lines {
        let (bytes, entries) =
            (Vec::with_capacity(USUAL_LINE_BYTES * self.rows.len()), Vec::with_capacity(self.rows.len()));
        let (start, mut lines) = (Instant::now(), Lines { bytes, entries, ..Lines::default() });
        for source in &self.batch[self.rows.clone()] {
            let priced = failure.map_or_else(|| pricer.price(source), |failure| Err(Problem::from(*failure)));
            let written = priced.and_then(|(policy, entry)| {
                let has_warnings = !policy.warnings.is_empty();
                format.write(&mut lines.bytes, &PortfolioLine::Priced(Box::new(policy)), &pricer.market)?;
                lines.warned += u64::from(has_warnings);
                lines.entries.push(entry);
                Ok(())
            });
            if let Err(problem) = written {
                lines.failed += 1;
                // An error line has no figure that could be refused.
                let _ = format.write(&mut lines.bytes, &PortfolioLine::Failed(source.failure(problem)), &pricer.market);
            }
        }
        Lines { time: start.elapsed(), ..lines }
    }
}

impl Sender {
    /// `None` if the book could not be finished.
    async fn send_book(&mut self, book: Book) -> Option<()> {
        self.send(self.format.header(&self.pricer.market)).await?;
        let (batch_sender, mut batches) = mpsc::channel(2);
        let reader = compute::on_own_thread(move || read_in_batches(book.read, &batch_sender));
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
        reader.await.ok()?.ok().filter(|()| self.counts[0] == book.count)?;
        self.send_totals(book.warnings).await
    }

    fn begin(&self, slice: Slice) -> impl Future<Output = Result<Lines, Failure>> + use<> {
        let (pricer, format) = (self.pricer.clone(), self.format);
        self.service.pool.start(move || slice.lines(&pricer, format, None))
    }

    /// Sends a slice's lines, and says how long they took to compute.
    async fn finish(&mut self, slice: &Slice, outcome: Result<Lines, Failure>) -> Option<Duration> {
        if let Ok(lines) = outcome {
            return self.record(lines).await;
        }
        // A panic or a passed deadline must fail only the policy that caused it.
        for row in slice.rows.clone() {
            let single = Slice { rows: row..row + 1, ..slice.clone() };
            let lines = self
                .begin(single.clone())
                .await
                .unwrap_or_else(|failure| single.lines(&self.pricer, self.format, Some(&failure)));
            self.record(lines).await?;
        }
        Some(Duration::MAX)
    }

    async fn record(&mut self, lines: Lines) -> Option<Duration> {
        lines.entries.iter().for_each(|entry| self.totals.add(entry, &self.pricer.market));
        let [policies, failed, warned] = self.counts;
        self.counts =
            [policies + lines.entries.len() as u64 + lines.failed, failed + lines.failed, warned + lines.warned];
        self.send(lines.bytes).await.map(|()| lines.time)
    }

    async fn send_totals(&self, warnings: Warnings) -> Option<()> {
        let (market, [policies, failed, warned]) = (&self.pricer.market, self.counts);
        let holdings = Holdings::new(&self.totals.holdings(market), market, &market.today(self.totals.longest_term));
        let totals = PortfolioTotals {
            policies,
            failed,
            warned,
            premium: self.totals.premium(),
            capital: self.pricer.hedges().then_some(holdings.value),
            bond_term: holdings.bonds.map(|_| self.totals.longest_term),
            holdings,
            warnings: warnings.into_vec().into_iter().map(Warning::from).collect(),
        };
        let mut bytes = Vec::new();
        self.format.write(&mut bytes, &PortfolioLine::Totals(TotalsLine { totals }), market).ok()?;
        self.send(bytes).await
    }

    /// Gives up on a client that has stopped reading.
    async fn send(&self, bytes: Vec<u8>) -> Option<()> {
        if bytes.is_empty() {
            Some(())
        } else {
            self.output.send_timeout(bytes.into(), 3 * self.service.read_timeout).await.ok()
        }
    }
}
