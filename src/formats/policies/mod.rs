//! Policy files: a table with a header, or one JSON object on each line. Both are streamed, once to
//! check and count them and once to read them.

mod columns;
mod header;
mod options;
mod table;
mod vocabulary;

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

pub use columns::{Columns, Value};
pub use options::Options;
pub use vocabulary::{FUNDS, Vocabulary};

use super::Place;
use super::input::{Row, encoding};
use super::sources::Sources;
use crate::notice::{Outcome, Warnings};
use columns::Survey;
use table::scan;

const LONGEST_LINE: u64 = 1 << 20;

/// One policy as the file has it. Reading its values is left to whoever prices it, on many threads.
pub enum Record {
    Cells(Row, Arc<Columns>),
    /// The line's number, its text unless that is too long, and what the request says of its fields.
    Json(usize, Option<String>, Arc<Options>),
}

impl Record {
    /// Roughly the memory that it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Cells(row, _) => row.size(),
            Self::Json(_, line, _) => line.as_ref().map_or(0, String::len),
        }
    }
}

/// A file that has been checked and counted.
pub struct PolicyFile<R> {
    name: String,
    source: R,
    options: Arc<Options>,
    /// For each header. `None` for lines of JSON.
    surveys: Option<Vec<Survey>>,
    pub count: u64,
    /// The rows and columns that hold the policies.
    pub sources: Sources,
}

impl<R: Read + Seek> PolicyFile<R> {
    /// Shows `note` each policy, whose values cannot be read yet.
    pub fn survey(
        name: String,
        mut source: R,
        options: Options,
        warnings: &mut Warnings,
        note: &mut dyn FnMut(Record),
    ) -> Outcome<Self> {
        let options = Arc::new(options);
        let (place, mut count, mut sources) = (Place::of(&name), 0, Sources::default());
        let surveys = if is_json(place, &mut source)? {
            super::input::check_sheet_applies(options.sheet.as_deref(), false)?;
            json_lines(place, &mut source, &mut |line, text| {
                note(Record::Json(line, text, options.clone()));
                count += 1;
                Ok(())
            })?;
            None
        } else {
            let mut surveys: Vec<Survey> = Vec::new();
            scan(&name, &mut source, &options, &[], warnings, &mut |row, columns, table| {
                columns.note_source(&row, table == surveys.len(), &mut sources);
                surveys.resize(surveys.len().max(table + 1), columns.survey);
                surveys[table].observe(&row, columns);
                note(Record::Cells(row, columns.clone()));
                count += 1;
                Ok(())
            })?;
            if !ends_with_a_line_end(&mut source).map_err(|error| place.refusal(error))? {
                surveys.last_mut().into_iter().for_each(Survey::suspect_last_row);
            }
            Some(surveys)
        };
        Ok(Self { name, source, options, surveys, count, sources })
    }

    /// Each call starts from the first policy.
    pub fn read(&mut self, take: &mut dyn FnMut(Record) -> Outcome<()>) -> Outcome<()> {
        let Self { name, source, options, surveys, .. } = self;
        source.rewind().map_err(|error| Place::of(name).refusal(error))?;
        match surveys {
            None => {
                json_lines(Place::of(name), source, &mut |line, text| take(Record::Json(line, text, options.clone())))
            }
            Some(surveys) => scan(name, source, options, surveys, &mut Warnings::default(), &mut |row, columns, _| {
                take(Record::Cells(row, columns.clone()))
            }),
        }
    }
}

/// Two bytes, for UTF-16.
fn ends_with_a_line_end(source: &mut (impl Read + Seek)) -> std::io::Result<bool> {
    let mut last = [0; 2];
    source.seek(SeekFrom::End(-2)).and_then(|_| source.read_exact(&mut last))?;
    Ok(last.contains(&b'\n') || last.contains(&b'\r'))
}

fn is_json(place: Place, source: &mut (impl Read + Seek)) -> Outcome<bool> {
    let mut start = Vec::new();
    source
        .rewind()
        .and_then(|()| source.take(512).read_to_end(&mut start))
        .and_then(|_| source.rewind())
        .map_err(|error| place.refusal(error))?;
    let text = encoding::whole_text(&start).unwrap_or_default();
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    if opening == "[{" || text.lines().next().is_some_and(|line| line.trim() == "{") {
        return Err(place.refusal(
            "the file is one JSON document; write one policy on each line, or send JSON as the body with policies",
        ));
    }
    Ok(opening.starts_with('{'))
}

fn json_lines(
    place: Place,
    source: impl Read + Seek,
    take: &mut dyn FnMut(usize, Option<String>) -> Outcome<()>,
) -> Outcome<()> {
    let mut reader = BufReader::new(encoding::text(source).map_err(|error| place.refusal(error))?);
    for line in 1.. {
        crate::interrupt::check();
        let mut bytes = Vec::new();
        let length = (&mut reader)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut bytes)
            .map_err(|error| place.line(line).refusal(error))?;
        if length == 0 {
            break;
        } else if length as u64 == LONGEST_LINE && bytes.last() != Some(&b'\n') {
            reader.skip_until(b'\n').map_err(|error| place.line(line).refusal(error))?;
            take(line, None)?;
        } else if !bytes.trim_ascii().is_empty() {
            take(line, Some(String::from_utf8_lossy(&bytes).into_owned()))?;
        }
    }
    Ok(())
}
