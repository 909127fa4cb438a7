//! Text files: finds what separates the cells, and splits the lines.

use std::io::{self, Read, Seek};

use super::cell::Cell;
use super::row::{Layout, Row, Visitor};
use super::{date, encoding, number};
use crate::formats::Place;
use crate::notice::Outcome;

const SAMPLE_BYTES: u64 = 1 << 15;
const LONGEST_ROW: u64 = 1 << 20;

/// Read after the file. If it does not come out as a row of its own, an open quote swallowed it.
const END_MARK: &str = "\u{3}";

pub fn scan(place: Place, source: impl Read + Seek, visitor: &mut impl Visitor) -> Outcome<()> {
    let mut text = encoding::text(source).map_err(|error| place.refusal(error))?;
    let mut sample = Vec::new();
    (&mut text).take(SAMPLE_BYTES).read_to_end(&mut sample).map_err(|error| place.refusal(error))?;
    // Excel's own way to name the separator.
    let declared =
        sample.get(..6).filter(|line| line[..4].eq_ignore_ascii_case(b"sep=") && line[5] == b'\n').map(|line| line[4]);
    let packed_labels = packed_labels(&sample);
    let layout = declared
        .or(packed_labels.map(|_| b'\t'))
        .map(Layout::Delimited)
        .or_else(|| layout_of_header(&sample))
        .unwrap_or_else(|| layout_of(&sample));
    visitor.sheet(None, layout)?;

    let ending = format!("\n{END_MARK}\n");
    let mut reader = splitter(layout, sample.chain(text).chain(ending.as_bytes()).take(LONGEST_ROW));
    let (mut record, mut line, mut is_complete) = (csv::ByteRecord::new(), 0, false);
    while reader.read_byte_record(&mut record).map_err(|error| place.line(line + 1).refusal(error))? {
        let lines_within = record.as_slice().iter().filter(|&&byte| byte == b'\n').count();
        let is_cut_off = reader.get_ref().limit() == 0 || record.as_slice().ends_with(ending.as_bytes());
        line = reader.position().line() as usize - lines_within - usize::from(!is_cut_off);
        is_complete = record.as_slice() == END_MARK.as_bytes();
        if is_cut_off {
            break;
        }
        reader.get_mut().set_limit(LONGEST_ROW);
        crate::interrupt::check();
        let cells = packed_labels.map_or_else(|| cells(&record, layout), |labels| unpacked(&record, labels));
        if let Some(row) = Row::new(line, cells).filter(|_| !is_complete && (declared.is_none() || line > 1)) {
            visitor.row(row)?;
        }
    }
    if is_complete {
        Ok(())
    } else {
        Err(place.line(line).refusal("a quotation mark opens here and never closes, or the line is longer than 1 MiB"))
    }
}

fn splitter<R: io::Read>(layout: Layout, text: R) -> csv::Reader<R> {
    let delimiter = if let Layout::Delimited(delimiter) = layout { delimiter } else { b' ' };
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text)
}

fn cells(record: &csv::ByteRecord, layout: Layout) -> Vec<Cell> {
    let cell = |field: &[u8]| {
        Cell::from_text(&str::from_utf8(field).map_or_else(|_| String::from_utf8_lossy(field), Into::into))
    };
    match layout {
        Layout::Spaced => record
            .iter()
            .flat_map(|field| field.split(|&byte| byte == b'\t'))
            .filter(|field| !field.is_empty())
            .map(cell)
            .collect(),
        _ => record.iter().map(cell).collect(),
    }
}

/// Eurostat packs a row's labels into its first cell, under a header such as `sex,age,geo\TIME_PERIOD`.
/// This is how many there are.
fn packed_labels(sample: &[u8]) -> Option<usize> {
    let first_line = sample.split(|&byte| byte == b'\n').next()?;
    let corner = &first_line[..first_line.iter().position(|&byte| byte == b'\t')?];
    let labels = corner.split(|&byte| byte == b',').count();
    (labels > 1 && String::from_utf8_lossy(corner).to_lowercase().contains("\\time")).then_some(labels)
}

/// A row of Eurostat's with a cell for each label, and without the flags after its values: `0.0021 p`.
fn unpacked(record: &csv::ByteRecord, labels: usize) -> Vec<Cell> {
    let mut fields = record.iter().map(String::from_utf8_lossy);
    let packed = fields.next().unwrap_or_default();
    let labels = packed.splitn(labels, ',').map(|label| Cell::from_text(label.split('\\').next().unwrap_or(label)));
    let unflagged = |value: &str| match value.trim().split_once(' ') {
        Some((number, flags)) if flags.bytes().all(|byte| byte.is_ascii_lowercase()) => Cell::from_text(number),
        _ => Cell::from_text(value),
    };
    labels.chain(fields.map(|value| unflagged(&value))).collect()
}

/// The layout of a plain header of five or more words that the next line matches. It overrules the
/// data, in which a list such as 101|102 looks like cells.
fn layout_of_header(sample: &[u8]) -> Option<Layout> {
    let first_line = sample.split(|&byte| byte == b'\n').next()?;
    let mut present = b"\t;|,".iter().filter(|delimiter| first_line.contains(delimiter));
    let layout = Layout::Delimited(*present.next().filter(|_| present.next().is_none())?);
    let mut rows =
        splitter(layout, sample).into_byte_records().map_while(Result::ok).map(|record| cells(&record, layout));
    let (header, data) = (rows.next()?, rows.next()?);
    let is_word = |cell: &Cell| cell.text().starts_with(char::is_alphabetic);
    (header.len() >= 5 && header.len() == data.len() && header.iter().all(is_word)).then_some(layout)
}

/// The first layout that splits most of the lines that any layout splits. Commas come late because
/// they are also decimal marks, and spaces last because they are also thousands marks.
fn layout_of(sample: &[u8]) -> Layout {
    let candidates = [b'\t', b';', b'|', b','].map(Layout::Delimited).into_iter().chain([Layout::Spaced]);
    let scores: Vec<(Layout, usize)> = candidates.map(|layout| (layout, score(layout, sample))).collect();
    let best = scores.iter().map(|&(_, score)| score).max().unwrap_or(0);
    let first_good = scores.iter().find(|&&(_, score)| score > 0 && 2 * score > best);
    // With no values anywhere there may still be a header.
    let by_header = || {
        scores.iter().find(|(layout, _)| matches!(layout, Layout::Delimited(delimiter) if sample.contains(delimiter)))
    };
    first_good.or_else(by_header).map_or(Layout::Spaced, |&(layout, _)| layout)
}

/// The number of lines that look like data in this layout.
fn score(layout: Layout, sample: &[u8]) -> usize {
    let is_value = |cell: &Cell| number::looks_numeric(cell) || date::looks_like_date(cell);
    // What a wrong separator leaves: one cell that is really several numbers.
    let is_several = |cell: &Cell| {
        let text = cell.text();
        let mut parts = text.split([' ', '\t', ';']).filter(|part| !part.is_empty()).map(Cell::from_text);
        !is_value(cell)
            && parts.clone().count() > 1
            && parts.next_back().is_some_and(|last| is_value(&last))
            && parts.any(|part| is_value(&part))
    };
    let is_data = |record: &csv::ByteRecord| {
        let cells = cells(record, layout);
        let (filled, values) =
            (cells.iter().filter(|cell| !cell.is_blank()).count(), cells.iter().filter(|cell| is_value(cell)).count());
        filled > 1 && values > 0 && !cells.iter().any(is_several) && (layout != Layout::Spaced || 2 * values >= filled)
    };
    splitter(layout, sample).byte_records().map_while(Result::ok).take(200).filter(is_data).count()
}
