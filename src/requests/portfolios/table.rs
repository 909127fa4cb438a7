//! The two formats of a book's lines, and the cells of the one that is CSV.

use super::wire::PolicyId;
use crate::notice::Outcome;
use crate::requests::reply::write_json;
use crate::requests::wire::Warning;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Ndjson,
    Csv,
}

impl Format {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Ndjson => "application/x-ndjson",
            Self::Csv => "text/csv; charset=utf-8",
        }
    }

    pub fn header(self, names: impl Iterator<Item = String>) -> Vec<u8> {
        let mut bytes = Vec::new();
        if self == Self::Csv {
            names.for_each(|name| write_text(&mut bytes, &name));
            end_row(&mut bytes);
        }
        bytes
    }

    /// Appends `line`, or the `cells` that stand for it, unless they hold a NaN or an infinity.
    pub fn write(
        self,
        bytes: &mut Vec<u8>,
        line: &impl serde::Serialize,
        cells: impl FnOnce(&mut Vec<u8>) -> Outcome<()>,
    ) -> Outcome<()> {
        let start = bytes.len();
        match self {
            Self::Ndjson => write_json(bytes, line).map(|()| bytes.push(b'\n')),
            Self::Csv => cells(bytes).map(|()| end_row(bytes)).inspect_err(|_| bytes.truncate(start)),
        }
    }
}

/// A cell and its comma. An apostrophe keeps a spreadsheet from running the text as a formula.
pub fn write_text(bytes: &mut Vec<u8>, text: &str) {
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    // Quoting semicolons and tabs too keeps the cell whole in a spreadsheet that splits on those.
    if is_formula || text.contains(['"', ',', ';', '\t', '\r', '\n']) {
        bytes.extend_from_slice(
            format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\"")).as_bytes(),
        );
    } else {
        bytes.extend_from_slice(text.as_bytes());
    }
    bytes.push(b',');
}

pub fn write_id(bytes: &mut Vec<u8>, id: Option<&PolicyId>) {
    write_text(bytes, &id.map_or("totals".into(), PolicyId::text));
}

pub fn write_figure(bytes: &mut Vec<u8>, figure: Option<f64>) -> Outcome<()> {
    figure.map_or(Ok(()), |figure| write_json(bytes, &figure)).map(|()| bytes.push(b','))
}

pub fn write_count(bytes: &mut Vec<u8>, count: Option<impl ToString>) {
    write_text(bytes, &count.map(|count| count.to_string()).unwrap_or_default());
}

pub fn write_warnings(bytes: &mut Vec<u8>, warnings: &[Warning]) {
    write_text(bytes, &warnings.iter().map(|warning| warning.detail.as_str()).collect::<Vec<_>>().join(" "));
}

fn end_row(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.extend_from_slice(b"\r\n");
}
