//! XTbML, the XML format of the Society of Actuaries' table library.

use super::soa::Publication;
use super::soa_grid::Grid;
use super::spans::whole;
use crate::formats::input::xml::{Node, Xml};
use crate::formats::input::{Allowance, Cell, DecimalMark, Layout, Notation, encoding};
use crate::formats::{File, Place};
use crate::notice::{Outcome, Refusal};

/// The library's largest table has 30,000.
const MOST_ELEMENTS: usize = 500_000;
/// Names and descriptions are cut to this many bytes, and no number is as long.
const LONGEST_TEXT: usize = 2000;

pub fn recognises(file: &File) -> bool {
    let start = encoding::whole_text(&file.bytes[..file.bytes.len().min(512)]).unwrap_or_default();
    // Stooq's headers are in angle brackets too.
    ["<?xml", "<XTbML", "<!", "<html"].iter().any(|opening| start.trim_start().starts_with(opening))
}

pub fn read<'a>(file: &File<'a>) -> Outcome<Publication<'a>> {
    let (place, allowance) = (Place::of(file.name), Allowance::default());
    let document = encoding::whole_text(file.bytes).map_err(|error| place.refusal(error))?;
    let mut xml = Xml::new(document.as_bytes(), &allowance, place);
    let (mut reader, mut text) = (Reader::default(), String::new());
    let (mut elements, mut line, mut counted) = (0, 1, 0);
    loop {
        let offset = xml.offset().min(document.len());
        line += memchr::memchr_iter(b'\n', &document.as_bytes()[counted..offset]).count();
        counted = offset;
        match xml.next_node()? {
            None => return Ok(reader.publication),
            Some(Node::Text(piece)) => text.extend(
                piece
                    .trim_start_matches(|c: char| text.is_empty() && c.is_whitespace())
                    .chars()
                    .take(LONGEST_TEXT.saturating_sub(text.len())),
            ),
            Some(Node::Close(tag)) => {
                reader.close(&tag.name().to_lowercase(), std::mem::take(&mut text).trim(), place.line(line))?
            }
            Some(Node::Open(tag)) => {
                elements += 1;
                if elements == 1 && !tag.name().eq_ignore_ascii_case("XTbML") {
                    let name = Cell::from_text(tag.name()).quoted();
                    return Err(
                        place.refusal(format!("the XML is a {name} document, not XTbML; save a table as CSV or .xlsx"))
                    );
                } else if elements > MOST_ELEMENTS {
                    return Err(place.refusal(format!("the XML has more than {MOST_ELEMENTS} elements")));
                }
                text.clear();
                reader.indices.push(tag.attribute("t"));
                match tag.name().to_lowercase().as_str() {
                    "table" => reader.grid = Some(Grid::default()),
                    "axisdef" => reader
                        .grid
                        .iter_mut()
                        .for_each(|grid| grid.axis_names.push(tag.attribute("id").unwrap_or_default())),
                    _ => {}
                }
            }
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    publication: Publication<'a>,
    /// The table in hand.
    grid: Option<Grid<'a>>,
    /// The attribute `t` of each open element, which places a value on an axis.
    indices: Vec<Option<String>>,
}

impl<'a> Reader<'a> {
    /// Takes an element with its text.
    fn close(&mut self, name: &str, text: &str, place: Place<'a>) -> Outcome<()> {
        let own_index = self.indices.pop().flatten();
        let number = || {
            let notation = Notation::new(Some(DecimalMark::Point), Layout::Workbook);
            notation.read(&Cell::from_text(text), place).map_err(|refusal| Refusal::new("file", refusal.detail))
        };
        let index = |text: &str| {
            whole(text)
                .ok_or_else(|| place.refusal(format!("t={} is not a whole number", Cell::from_text(text).quoted())))
        };
        match (name, &mut self.grid) {
            ("tablename", _) if self.publication.name.is_empty() => self.publication.name = text.to_owned(),
            ("contenttype", _) => self.publication.content_type = text.to_owned(),
            ("table", grid) => self.publication.grids.extend(grid.take()),
            ("tabledescription", Some(grid)) => grid.description = text.to_owned(),
            ("scalingfactor", Some(grid)) => grid.scaling_factor = number()?.unwrap_or(0.0),
            ("axisname", Some(grid)) if !text.is_empty() => {
                grid.axis_names.last_mut().into_iter().for_each(|name| text.clone_into(name))
            }
            ("maxscalevalue", Some(grid)) if grid.axis_names.len() <= 1 => grid.declared_last = whole(text),
            ("y", Some(grid)) => match (self.indices.iter().flatten().collect::<Vec<_>>().as_slice(), own_index) {
                ([], Some(row)) => grid.insert(index(&row)?, 1, number()?, place)?,
                ([row], Some(column)) => grid.insert(index(row)?, index(&column)?, number()?, place)?,
                _ => return Err(place.refusal("a value needs a t attribute for each of one or two axes")),
            },
            _ => {}
        }
        Ok(())
    }
}
