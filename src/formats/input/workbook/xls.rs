//! The .xls workbooks of Excel 5 to 2003: a stream of records in a compound file, with the settings first and then
//! each sheet. The record numbers are those of [MS-XLS].

use std::io::{Read, Seek, SeekFrom};

use super::biff::{self, Alphabet, Record};
use super::format::Styles;
use super::sink::{SharedTexts, Sink, damaged};
use crate::formats::input::cell::Cell;
use crate::notice::Outcome;

/// The file is held whole. A full sheet of 65,536 rows by 40 columns takes less.
const MOST_BYTES: u64 = 64 << 20;
const MOST_SHEETS: usize = 5000;

const BEGIN: u16 = 0x809;
const END: u16 = 0x0A;
const PASSWORD: u16 = 0x2F;
const CODE_PAGE: u16 = 0x42;
const DATES_FROM_1904: u16 = 0x22;
const FORMAT: u16 = 0x41E;
const STYLE: u16 = 0xE0;
const SHEET: u16 = 0x85;
const SHARED_TEXTS: u16 = 0xFC;
const NUMBER: u16 = 0x203;
const SHORT_NUMBER: u16 = 0x27E;
const SHORT_NUMBERS: u16 = 0xBD;
const SHARED_TEXT: u16 = 0xFD;
const TEXT: u16 = 0x204;
const RICH_TEXT: u16 = 0xD6;
const TRUTH_OR_ERROR: u16 = 0x205;
const FORMULA: u16 = 0x06;
const FORMULA_TEXT: u16 = 0x207;
const MERGES: u16 = 0xE5;

const LOCKED: &str = "the workbook has a password; save it without one";

struct Workbook {
    alphabet: Alphabet,
    styles: Styles,
    texts: SharedTexts,
    /// Each worksheet's name, its start in the stream, and whether it is hidden.
    sheets: Vec<(String, usize, bool)>,
}

/// A cell's row, column and value. Cells may come in any order, so a sheet's are gathered in this small form first.
type Stored = (u16, u16, Value);

#[derive(Clone, Copy)]
enum Value {
    /// With its style.
    Number(f64, u16),
    /// A position among the workbook's texts.
    Text(u32),
}

pub fn scan(source: impl Read + Seek, sink: &mut Sink) -> Outcome<()> {
    let stream = stream(source, sink)?;
    let mut workbook = Workbook {
        alphabet: Alphabet::Unicode,
        styles: Styles::default(),
        texts: SharedTexts::default(),
        sheets: Vec::new(),
    };
    for mut record in biff::records(&stream).take_while(|record| record.kind != END) {
        match record.kind {
            PASSWORD => return Err(sink.file.refusal(LOCKED)),
            SHARED_TEXTS => workbook.read_texts(&mut record, sink)?,
            _ => workbook.read_setting(&mut record).ok_or_else(|| damaged(sink.file, "a setting is cut short"))?,
        }
    }
    for (name, start, is_hidden) in std::mem::take(&mut workbook.sheets) {
        if sink.begin_sheet(&name, is_hidden)? {
            workbook.read_sheet(stream.get(start..).unwrap_or_default(), sink)?;
        }
    }
    Ok(())
}

fn stream(mut source: impl Read + Seek, sink: &Sink) -> Outcome<Vec<u8>> {
    let place = sink.file;
    let size = source.seek(SeekFrom::End(0)).map_err(|error| place.refusal(error))?;
    if size > MOST_BYTES {
        return Err(place.refusal(format!("an .xls workbook may have {} MiB; save it as CSV", MOST_BYTES >> 20)));
    }
    let mut file = cfb::CompoundFile::open(source).map_err(|error| damaged(place, error))?;
    let Some(name) = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name)) else {
        let other = "the file is an Office document but no workbook; send the table as text or a workbook";
        return Err(place.refusal(if file.is_stream("EncryptedPackage") { LOCKED } else { other }));
    };
    let mut stream = Vec::with_capacity(size as usize);
    let read = file.open_stream(name).and_then(|source| source.take(size).read_to_end(&mut stream));
    sink.allowance.expand(read.map_err(|error| damaged(place, error))?, place)?;
    Ok(stream)
}

impl Workbook {
    fn read_setting(&mut self, record: &mut Record) -> Option<()> {
        match (record.kind, self.alphabet) {
            (BEGIN, _) if record.u16()? == 0x500 => self.alphabet = Alphabet::CodePage(encoding_rs::WINDOWS_1252),
            (CODE_PAGE, Alphabet::CodePage(usual)) => {
                self.alphabet = Alphabet::CodePage(codepage::to_encoding(record.u16()?).unwrap_or(usual));
            }
            (DATES_FROM_1904, _) => self.styles.counts_from_1904 = record.u16()? == 1,
            (FORMAT, Alphabet::Unicode) => self.styles.define_format(record.u16()?, &record.long_text(self.alphabet)?),
            (FORMAT, _) => self.styles.define_format(record.u16()?, &record.short_text(self.alphabet)?),
            (STYLE, _) => self.styles.add_style(record.u16().and(record.u16())?),
            (SHEET, _) => {
                let (start, [state, kind]) = (record.u32()?, record.bytes()?);
                if kind == 0 && self.sheets.len() < MOST_SHEETS {
                    self.sheets.push((record.short_text(self.alphabet)?, start as usize, state & 3 != 0));
                }
            }
            _ => {}
        }
        Some(())
    }

    /// Some programs miscount the texts, so all that are there are read.
    fn read_texts(&mut self, record: &mut Record, sink: &Sink) -> Outcome<()> {
        record.bytes::<8>();
        while let Some(text) = record.long_text(self.alphabet) {
            self.texts.add(&text, sink.allowance, sink.file)?;
        }
        Ok(())
    }

    fn read_sheet(&mut self, stream: &[u8], sink: &mut Sink) -> Outcome<()> {
        let (place, mut cells, mut formula, mut depth, mut left) = (sink.file, Vec::new(), (0, 0), 0, stream.len());
        for mut record in biff::records(stream) {
            // Several sheets could point at the same records, so each reading is paid for.
            sink.allowance.unpack((left - record.after()).max(16) as u64, place)?;
            left = record.after();
            let (count, mut text, mut merges) = (cells.len(), None, Vec::new());
            let read = match record.kind {
                // A chart in the sheet has records of its own, between a further beginning and end.
                BEGIN | END => {
                    depth += if record.kind == BEGIN { 1 } else { -1 };
                    Some(())
                }
                _ if depth != 1 => Some(()),
                MERGES => read_merges(&mut record, &mut merges),
                _ => self.read_cells(&mut record, &mut formula, &mut cells, &mut text),
            };
            read.ok_or_else(|| damaged(place, "a cell is cut short"))?;
            merges.into_iter().try_for_each(|[row, last_row, column]| sink.merge((row, column), last_row))?;
            if let Some(((row, column), text)) = text {
                cells.push((row, column, Value::Text(self.texts.add(&text, sink.allowance, place)? as u32)));
            }
            sink.allowance.expand((cells.len() - count) * size_of::<Stored>(), place)?;
            if depth <= 0 {
                break;
            }
        }
        if depth != 0 || left == stream.len() {
            return Err(damaged(place, "a sheet is cut short"));
        }
        cells.sort_unstable_by_key(|&(row, column, _)| (row, column));
        cells.into_iter().try_for_each(|(row, column, value)| {
            let cell: Cell = match value {
                Value::Number(number, style) => self.styles.cell(number, style.into()),
                Value::Text(position) => self.texts.cell(position as usize, sink.allowance, place)?,
            };
            sink.put((row.into(), column.into()), cell)
        })
    }

    /// Adds the record's numbers and shared texts to `cells`, or sets `text` to its own text and where that stands.
    /// `formula` is the position of the latest formula, whose result comes in a record of its own if it is a text.
    fn read_cells(
        &self,
        record: &mut Record,
        formula: &mut (u16, u16),
        cells: &mut Vec<Stored>,
        text: &mut Option<((u16, u16), String)>,
    ) -> Option<()> {
        match record.kind {
            FORMULA_TEXT => *text = Some((*formula, record.long_text(self.alphabet)?)),
            SHORT_NUMBER | SHORT_NUMBERS => {
                let (row, first) = (record.u16()?, record.u16()?);
                for column in (first..=u16::MAX).take(record.left() / 6) {
                    let style = record.u16()?;
                    cells.push((row, column, Value::Number(record.short_number()?, style)));
                }
            }
            NUMBER | SHARED_TEXT | TEXT | RICH_TEXT | TRUTH_OR_ERROR | FORMULA => {
                let (position @ (row, column), style) = ((record.u16()?, record.u16()?), record.u16()?);
                match record.kind {
                    SHARED_TEXT => cells.push((row, column, Value::Text(record.u32()?))),
                    TEXT | RICH_TEXT => *text = Some((position, record.long_text(self.alphabet)?)),
                    TRUTH_OR_ERROR => *text = Some((position, truth_or_error(record.u8()?, record.u8()? != 0))),
                    // A formula's result that is no number is stored as a NaN, whose first byte says what it is.
                    _ => match record.bytes::<8>()? {
                        [kind @ (1 | 2), _, code, .., 0xFF, 0xFF] => {
                            *text = Some((position, truth_or_error(code, kind == 2)))
                        }
                        [.., 0xFF, 0xFF] => *formula = position,
                        bytes => cells.push((row, column, Value::Number(f64::from_le_bytes(bytes), style))),
                    },
                }
            }
            _ => {}
        }
        Some(())
    }
}

/// Adds each area's first row, last row and first column.
fn read_merges(record: &mut Record, merges: &mut Vec<[u32; 3]>) -> Option<()> {
    record.u16()?;
    while record.left() >= 8 {
        merges.push([record.u16()?, record.u16()?, record.u16()?].map(u32::from));
        record.u16()?;
    }
    Some(())
}

fn truth_or_error(code: u8, is_error: bool) -> String {
    match (is_error, code) {
        (false, _) => (code != 0).to_string(),
        (_, 0x07) => "#DIV/0!".into(),
        (_, 0x17) => "#REF!".into(),
        (_, 0x2A) => "#N/A".into(),
        _ => "#VALUE!".into(),
    }
}
