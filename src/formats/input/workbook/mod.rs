//! Workbooks: .xlsx, .xls and .ods. A cell is what its user sees, so number formats and merged cells count.
//!
//! The readers are the project's own, since a workbook must be paid for and interruptible as it is parsed. General
//! libraries build whole sheets and copy shared texts first, and most drop the percent formats of .xls and .ods.

mod archive;
mod biff;
mod format;
mod ods;
mod sink;
mod xls;
mod xlsx;

use std::io::{Read, Seek};

use super::allowance::Allowance;
use super::row::Visitor;
use crate::formats::Place;
use crate::notice::Outcome;
use archive::Archive;
use sink::Sink;

/// The kinds of file that workbooks come in.
pub enum Container {
    Zip,
    Compound,
}

impl Container {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'K', 3, 4, ..] => Some(Self::Zip),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Some(Self::Compound),
            _ => None,
        }
    }

    pub fn scan(
        self,
        place: Place,
        source: impl Read + Seek,
        sheet: Option<&str>,
        allowance: &Allowance,
        visitor: &mut impl Visitor,
    ) -> Outcome<()> {
        let mut sink = Sink::new(place, sheet, allowance, visitor);
        match self {
            Self::Compound => xls::scan(source, &mut sink)?,
            Self::Zip => match Archive::open(source, allowance, place)? {
                mut archive if archive.has(xlsx::MAIN_PART) => xlsx::scan(&mut archive, &mut sink)?,
                mut archive if archive.has(ods::MAIN_PART) => ods::scan(&mut archive, &mut sink)?,
                _ => {
                    let cause = "the file is a zip archive but no .xlsx or .ods workbook; unpack it, or save it as .xlsx or CSV";
                    return Err(place.refusal(cause));
                }
            },
        }
        sink.finish()
    }
}
