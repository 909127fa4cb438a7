//! Finds the ids of a book that repeat, or that a spreadsheet has spoilt, in memory that does not grow with it.
//!
//! Each id is hashed to 64 bits. Sorted runs of hashes wait in a temporary file, and are merged at the end.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::formats::listed;
use crate::notice::Warnings;

/// Two megabytes of hashes.
const RUN: usize = 1 << 18;
/// This many of a run are in memory while runs are merged.
const PAGE: usize = 1 << 10;
const MOST_EXAMPLES: usize = 5;
const SPREADSHEET_ERRORS: [&str; 14] = [
    "#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#BEZUG!", "#NV",
    "#WERT!", "#ZAHL!", "#VALEUR!",
];

#[derive(Default)]
pub struct Ids {
    /// The sum of the hashes.
    pub digest: u64,
    hashes: Vec<u64>,
    stored: Option<File>,
    stored_runs: usize,
    has_lost_some: bool,
    spoilt_rows: u64,
    spoilt_examples: Vec<String>,
}

/// The rows that repeat an earlier id.
#[derive(Default)]
pub struct Repeats {
    count: u64,
    /// The hashes of a few such ids, and those of them that have been named.
    unnamed: HashSet<u64>,
    examples: Vec<String>,
}

fn hash(id: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    id.hash(&mut hasher);
    hasher.finish()
}

fn shown(id: &str) -> String {
    format!("{:?}", id.chars().take(60).collect::<String>())
}

/// An error value, or a long number that was shown, and then saved, as 1.23457E+11.
fn is_spoilt(id: &str) -> bool {
    let is_rounded = |(digits, _): (&str, &str)| digits.len() > 2 && id.replace(',', ".").parse::<f64>().is_ok();
    id.starts_with('#') && (SPREADSHEET_ERRORS.contains(&id) || id.len() > 2 && id.bytes().all(|byte| byte == b'#'))
        || id.split_once("E+").is_some_and(is_rounded)
}

impl Ids {
    pub fn note(&mut self, id: &str, row: usize) {
        if is_spoilt(id) {
            self.spoilt_rows += 1;
            if self.spoilt_examples.len() < MOST_EXAMPLES {
                self.spoilt_examples.push(format!("{} in row {row}", shown(id)));
            }
        } else if !id.is_empty() {
            let hash = hash(id);
            self.digest = self.digest.wrapping_add(hash);
            self.hashes.push(hash);
        }
        if self.hashes.len() == RUN {
            self.has_lost_some = self.has_lost_some || self.store_run().is_err();
            self.hashes.clear();
        }
    }

    fn store_run(&mut self) -> io::Result<()> {
        self.hashes.sort_unstable();
        let file = match &mut self.stored {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(&self.hashes.iter().flat_map(|hash| hash.to_le_bytes()).collect::<Vec<_>>())?;
        self.stored_runs += 1;
        Ok(())
    }

    /// Warns of all but the repeats, which have yet to be named.
    pub fn finish(mut self, warnings: &mut Warnings) -> Repeats {
        if self.spoilt_rows > 0 {
            let detail = format!(
                "A spreadsheet seems to have spoilt the id of {} rows, which are valued all the same: {}.",
                self.spoilt_rows,
                listed(&self.spoilt_examples)
            );
            warnings.add("spreadsheet_error_id", detail);
        }
        let mut repeats = Repeats::default();
        if self.merge(&mut repeats).is_err() || self.has_lost_some {
            warnings.add("ids_not_checked", "The temporary folder has no room to check all the ids for repeats.");
        }
        repeats
    }

    fn merge(&mut self, repeats: &mut Repeats) -> io::Result<()> {
        self.hashes.sort_unstable();
        // The run that is still in memory is the last, and has one long page.
        let mut pages = vec![Vec::new().into_iter(); self.stored_runs];
        pages.push(std::mem::take(&mut self.hashes).into_iter());
        let mut read = vec![0; self.stored_runs];
        let mut next_of = |run: usize| -> io::Result<Option<Reverse<(u64, usize)>>> {
            if let (0, Some(file), Some(done @ ..RUN)) = (pages[run].len(), &mut self.stored, read.get_mut(run)) {
                crate::interrupt::check();
                let mut bytes = [0; 8 * PAGE];
                file.seek(SeekFrom::Start(8 * (run * RUN + *done) as u64))?;
                file.read_exact(&mut bytes)?;
                pages[run] =
                    bytes.as_chunks().0.iter().map(|hash| u64::from_le_bytes(*hash)).collect::<Vec<_>>().into_iter();
                *done += PAGE;
            }
            Ok(pages[run].next().map(|hash| Reverse((hash, run))))
        };
        let (mut heads, mut last) = (BinaryHeap::new(), None);
        (0..=self.stored_runs).try_for_each(|run| next_of(run).map(|head| heads.extend(head)))?;
        while let Some(Reverse((hash, run))) = heads.pop() {
            if last.replace(hash) == Some(hash) {
                repeats.count += 1;
                repeats.unnamed.extend((repeats.unnamed.len() < MOST_EXAMPLES).then_some(hash));
            }
            heads.extend(next_of(run)?);
        }
        Ok(())
    }
}

impl Repeats {
    pub fn lacks_names(&self) -> bool {
        !self.unnamed.is_empty()
    }

    /// Takes the ids of the book a second time.
    pub fn note(&mut self, id: &str) {
        if self.unnamed.remove(&hash(id)) {
            self.examples.push(shown(id));
        }
    }

    pub fn warn(self, warnings: &mut Warnings) {
        if self.count > 0 {
            let rows = if self.count == 1 { "1 row repeats".into() } else { format!("{} rows repeat", self.count) };
            let detail = format!("{rows} an earlier id, and each row is valued. Look for {}.", listed(self.examples));
            warnings.add("repeated_ids", detail);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_within_and_across_stored_runs() {
        let mut ids = Ids::default();
        let count = 2 * RUN + 1000;
        [7, RUN + 5].into_iter().chain(0..count).chain([7, count - 1]).for_each(|id| ids.note(&id.to_string(), 0));
        assert_eq!((ids.stored_runs, ids.hashes.len()), (2, 1004));
        let repeats = ids.finish(&mut Warnings::default());
        assert_eq!(repeats.count, 4);
        assert_eq!(repeats.unnamed, [7, RUN + 5, count - 1].map(|id| hash(&id.to_string())).into());
    }
}
