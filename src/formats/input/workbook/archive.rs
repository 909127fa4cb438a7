//! The zip archive of an .xlsx or .ods workbook. Each part is paid for before it is unpacked, and is read once.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

use super::sink::damaged;
use crate::formats::Place;
use crate::formats::input::allowance::Allowance;
use crate::formats::input::xml::Xml;
use crate::notice::Outcome;

pub const MOST_PARTS: usize = 5000;
/// The list of parts takes several times its size in memory.
const MOST_INDEX_BYTES: u64 = 4 << 20;

pub struct Archive<'a, R> {
    zip: zip::ZipArchive<Rationed<R>>,
    /// The position of each part that has not been claimed, by its name in lower case.
    unclaimed: HashMap<String, usize>,
    allowance: &'a Allowance,
    place: Place<'a>,
}

/// A part that has been paid for.
#[derive(Clone, Copy)]
pub struct Part(usize);

/// A source that fails once more has been read from it than is `left`.
struct Rationed<R> {
    source: R,
    left: Rc<Cell<u64>>,
}

impl<R: Read> Read for Rationed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        crate::interrupt::check();
        let count = self.source.read(buffer)?;
        let left = self.left.get().checked_sub(count as u64);
        self.left.set(left.unwrap_or(0));
        left.map(|_| count).ok_or_else(|| io::Error::other("its list of parts is too long, or its parts overlap"))
    }
}

impl<R: Seek> Seek for Rationed<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to)
    }
}

impl<'a, R: Read + Seek> Archive<'a, R> {
    pub fn open(mut source: R, allowance: &'a Allowance, place: Place<'a>) -> Outcome<Self> {
        let size = source.seek(SeekFrom::End(0)).map_err(|error| place.refusal(error))?;
        let left = Rc::new(Cell::new(MOST_INDEX_BYTES));
        let mut zip =
            zip::ZipArchive::new(Rationed { source, left: left.clone() }).map_err(|error| damaged(place, error))?;
        if zip.len() > MOST_PARTS {
            return Err(place.refusal(format!("the archive has more than {MOST_PARTS} parts")));
        }
        // No part is read more than twice.
        left.set(3 * size + MOST_INDEX_BYTES);
        let mut unclaimed = HashMap::new();
        for index in 0..zip.len() {
            let part = zip.by_index_raw(index).map_err(|error| damaged(place, error))?;
            unclaimed.insert(String::from_utf8_lossy(part.name_raw()).to_lowercase().replace('\\', "/"), index);
        }
        Ok(Self { zip, unclaimed, allowance, place })
    }

    pub fn has(&self, name: &str) -> bool {
        self.unclaimed.contains_key(&name.to_lowercase())
    }

    /// Pays for a part, which may unpack to `most_mib`. No two sheets can claim the same one.
    pub fn claim(&mut self, name: &str, most_mib: u64) -> Outcome<Part> {
        let (place, shown) = (self.place, name.chars().take(100).collect::<String>());
        let index = self.unclaimed.remove(&name.to_lowercase());
        let index = index.ok_or_else(|| damaged(place, format!("{shown} is missing, or several sheets share it")))?;
        let size = self.zip.by_index_raw(index).map_err(|error| damaged(place, error))?.size();
        self.allowance.unpack(size, place)?;
        if size > most_mib << 20 {
            return Err(
                place.refusal(format!("its {shown} unpacks to more than {most_mib} MiB; save the table as CSV"))
            );
        }
        Ok(Part(index))
    }

    /// The size that a part declares may be false, so no more than that is unpacked.
    pub fn bytes(&mut self, part: Part) -> Outcome<impl BufRead> {
        let file = self.zip.by_index(part.0).map_err(|error| damaged(self.place, error))?;
        let size = file.size();
        Ok(BufReader::with_capacity(1 << 16, file.take(size + 1)))
    }

    pub fn xml(&mut self, name: &str, most_mib: u64) -> Outcome<Xml<'a, impl BufRead>> {
        let (part, allowance, place) = (self.claim(name, most_mib)?, self.allowance, self.place);
        Ok(Xml::new(self.bytes(part)?, allowance, place))
    }
}
