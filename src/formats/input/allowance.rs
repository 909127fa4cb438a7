//! How far a request's files may swell. A few kilobytes of a workbook can stand for gigabytes, since it is
//! compressed, and its cells can repeat one text. So each step is paid for before it is taken.

use std::cell::Cell;

use crate::formats::Place;
use crate::notice::Outcome;

const USUAL_BYTES: u64 = 128 << 20;
/// Enough for the million rows that a sheet can have.
const MOST_STREAMED_BYTES: u64 = 1 << 30;
/// Real sheets unpack to between 5 and 20 times their size.
const MOST_COMPRESSION: u64 = 50;
/// Real sheets spend more than this on each XML element, but bare ones are slow to parse for their size.
const BYTES_PER_ELEMENT: u64 = 16;

pub struct Allowance {
    bytes: u64,
    unpacked: Cell<u64>,
    elements: Cell<u64>,
    expanded: Cell<u64>,
}

impl Default for Allowance {
    fn default() -> Self {
        Self::for_stream(0)
    }
}

impl Allowance {
    /// A file whose rows are not kept may swell in proportion to its `size`.
    pub fn for_stream(size: u64) -> Self {
        let bytes = size.saturating_mul(MOST_COMPRESSION).clamp(USUAL_BYTES, MOST_STREAMED_BYTES);
        Self { bytes, unpacked: Cell::new(0), elements: Cell::new(0), expanded: Cell::new(0) }
    }

    /// Pays for a part of an archive.
    pub fn unpack(&self, bytes: u64, place: Place) -> Outcome<()> {
        self.spend(&self.unpacked, bytes, place, "the upload unpacks to more than")
    }

    /// Pays for an element of XML.
    pub fn parse_element(&self, place: Place) -> Outcome<()> {
        self.spend(&self.elements, BYTES_PER_ELEMENT, place, "the upload has more XML elements than a real one of")
    }

    /// Pays for cells and texts as they lie in memory.
    pub fn expand(&self, bytes: usize, place: Place) -> Outcome<()> {
        self.spend(&self.expanded, bytes as u64, place, "the upload's cells and texts come to more than")
    }

    fn spend(&self, spent: &Cell<u64>, amount: u64, place: Place, excess: &str) -> Outcome<()> {
        crate::interrupt::check();
        spent.set(spent.get().saturating_add(amount));
        if spent.get() > self.bytes {
            return Err(
                place.refusal(format!("{excess} {} MiB; set sheet, or save the table as CSV", self.bytes >> 20))
            );
        }
        Ok(())
    }
}
