//! What a route does with each row of a book. Reading, ordering and streaming are the same for all of them.

use super::source::Source;
use super::table::Format;
use crate::chart::Layout;
use crate::formats::sources::Sources;
use crate::notice::{Outcome, Refusal, Warnings};
use crate::requests::problem::Problem;

pub trait Valuer: Send + Sync + 'static {
    /// What some rows add to the totals.
    type Part: Send + 'static;
    type Totals: Send + 'static;

    /// How many rows to value together, if they share work. Otherwise any split gives the same bytes.
    fn batch_rows(&self) -> Option<usize>;

    /// The bytes of the request that stay in memory until the last line, where those can be many.
    fn held_bytes(&self) -> usize {
        0
    }

    /// Why the row would fail, as far as that is quick to find. Refusals point at its fields, or into `assumptions`.
    fn check(&self, source: &Source) -> Result<(), Vec<Refusal>>;

    fn header(&self, format: Format) -> Vec<u8>;

    /// Writes a line for each of `sources`.
    fn value(&self, sources: &[Source], lines: &mut Lines) -> Self::Part;

    fn write_failure(&self, source: &Source, problem: Problem, lines: &mut Lines);

    fn no_totals(&self) -> Self::Totals;

    /// Parts come in the order of their rows.
    fn add(&self, totals: &mut Self::Totals, part: Self::Part);

    fn last_line(&self, totals: Self::Totals, summary: Summary, format: Format) -> Outcome<Vec<u8>>;
}

pub struct Lines {
    pub format: Format,
    pub bytes: Vec<u8>,
    pub counts: Counts,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    /// All rows, the failed ones too.
    pub policies: u64,
    pub failed: u64,
    pub warned: u64,
}

/// What the totals say besides their figures.
#[derive(Default)]
pub struct Summary {
    pub counts: Counts,
    pub warnings: Warnings,
    pub sources: Sources,
    /// The same for the same ids, in any order.
    pub id_digest: u64,
    /// How to draw the totals' chart, if one is wanted.
    pub chart: Option<Layout>,
}

impl Lines {
    pub fn new(format: Format, rows: usize) -> Self {
        Self {
            format,
            bytes: Vec::with_capacity(512 * rows),
            counts: Counts { policies: rows as u64, ..Counts::default() },
        }
    }
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.policies += more.policies;
        self.failed += more.failed;
        self.warned += more.warned;
    }
}
