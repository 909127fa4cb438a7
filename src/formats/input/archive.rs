//! A first look at a workbook's zip archive, before any of its XML is parsed.

use std::io::{self, Read, Seek, Write};

const MOST_PARTS: usize = 5000;
/// Of all but the sheets, which are streamed. The shared strings are held whole.
const MOST_HELD_BYTES: u64 = 64 << 20;

/// What the sheets may have. Each costs a further pass over them, which most workbooks can skip.
#[derive(Default)]
pub struct Features {
    pub formulas: bool,
    pub merged_cells: bool,
    /// The latest bytes, in case a tag lies across two writes.
    recent: u32,
}

impl Write for Features {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            self.recent = self.recent << 8 | u32::from(byte);
            // The ends of </f> and <mergeCell, with any namespace.
            self.formulas |= matches!(self.recent.to_be_bytes(), [_, b'/' | b':', b'f', b'>']);
            self.merged_cells |= self.recent.to_be_bytes() == *b"geCe";
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Unpacks every part, since the sizes that an archive declares may be false.
pub fn check(source: impl Read + Seek, most_unpacked: u64) -> io::Result<Features> {
    let damaged = |error: &dyn std::fmt::Display| io::Error::other(format!("the workbook is damaged ({error})"));
    let mut archive = zip::ZipArchive::new(source).map_err(|error| damaged(&error))?;
    if archive.len() > MOST_PARTS || archive.index_for_name("xl/workbook.xml").is_none() {
        return Err(io::Error::other(
            "the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV",
        ));
    }
    let (mut total, mut held, mut features) = (0, 0, Features::default());
    for index in 0..archive.len() {
        crate::interrupt::check();
        let part = archive.by_index(index).map_err(|error| damaged(&error))?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let room = if is_sheet { most_unpacked - total } else { (most_unpacked - total).min(MOST_HELD_BYTES - held) };
        let size = if part.size() > room {
            part.size()
        } else {
            io::copy(&mut part.take(room + 1), &mut features).map_err(|error| damaged(&error))?
        };
        if size > room {
            let limits = (most_unpacked >> 20, MOST_HELD_BYTES >> 20);
            return Err(io::Error::other(format!(
                "the workbook unpacks to more than {} MiB, or {} MiB besides its sheets; save it as CSV",
                limits.0, limits.1
            )));
        }
        total += size;
        held += if is_sheet { 0 } else { size };
    }
    Ok(features)
}
