//! XML as a stream of tags and texts, in bounded memory. No document type is allowed, so no entity is ever expanded.

use std::borrow::Cow;
use std::io::{BufRead, Take};

use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesEnd, BytesStart, Event};

use super::allowance::Allowance;
use crate::formats::Place;
use crate::notice::{Outcome, Refusal};

/// XTbML nests 6 deep, and a workbook with drawings about 15.
const DEEPEST: usize = 32;
/// The longest tag, or text between two tags.
const LONGEST_PIECE: u64 = 1 << 20;

pub enum Node<'a> {
    Open(Tag<'a>),
    Close(EndTag<'a>),
    /// A text may come in several pieces.
    Text(Cow<'a, str>),
}

pub struct Tag<'a>(BytesStart<'a>);
pub struct EndTag<'a>(BytesEnd<'a>);

pub struct Xml<'a, R> {
    reader: quick_xml::Reader<Take<R>>,
    buffer: Vec<u8>,
    depth: usize,
    is_fragment: bool,
    allowance: &'a Allowance,
    place: Place<'a>,
}

impl Tag<'_> {
    /// The name without its namespace.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// Each attribute's name without its namespace, and its value as written.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
        let mut all = self.0.attributes();
        all.with_checks(false);
        all.map_while(Result::ok).map(|attribute| (attribute.key.local_name().into_inner(), attribute.value))
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        let (_, value) = self.attributes().find(|(key, _)| *key == name)?;
        Some(unescape(&value).unwrap_or(Cow::Borrowed(&value)).into_owned())
    }
}

impl EndTag<'_> {
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }
}

impl<'a, R: BufRead> Xml<'a, R> {
    pub fn new(source: R, allowance: &'a Allowance, place: Place<'a>) -> Self {
        let mut reader = quick_xml::Reader::from_reader(source.take(LONGEST_PIECE));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0, is_fragment: false, allowance, place }
    }

    /// For the rest of a document whose start was skipped.
    pub fn fragment(mut self) -> Self {
        self.reader.config_mut().allow_unmatched_ends = true;
        Self { is_fragment: true, ..self }
    }

    /// The number of bytes read so far.
    pub fn offset(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    /// `None` at the end of the document.
    pub fn next_node(&mut self) -> Outcome<Option<Node<'_>>> {
        let place = self.place;
        let broken = |cause: &dyn std::fmt::Display| -> Refusal {
            place.refusal(format!("the XML is broken: {}", cause.to_string().chars().take(200).collect::<String>()))
        };
        self.buffer.clear();
        self.reader.get_mut().set_limit(LONGEST_PIECE);
        let event = self.reader.read_event_into(&mut self.buffer);
        if self.reader.get_ref().limit() == 0 {
            return Err(place.refusal("it has a text or a tag that is longer than 1 MiB"));
        }
        let event = event.map_err(|error| broken(&error))?;
        if !matches!(event, Event::End(_) | Event::Text(_)) {
            self.allowance.parse_element(place)?;
        }
        Ok(Some(match event {
            Event::Start(_) if self.depth == DEEPEST => {
                return Err(place.refusal(format!("the XML nests more than {DEEPEST} deep")));
            }
            Event::Start(tag) => {
                self.depth += 1;
                Node::Open(Tag(tag))
            }
            Event::End(tag) => {
                self.depth =
                    self.depth.checked_sub(1).map_or_else(|| self.allowance.parse_element(place).map(|()| 0), Ok)?;
                Node::Close(EndTag(tag))
            }
            Event::Text(text) => Node::Text(text.into_inner()),
            Event::CData(text) => Node::Text(text.into_inner()),
            Event::GeneralRef(entity) => {
                Node::Text(match entity.resolve_char_ref().map_err(|error| broken(&error))? {
                    Some(character) => character.to_string().into(),
                    None => {
                        resolve_predefined_entity(&entity).ok_or_else(|| broken(&"it has an unknown entity"))?.into()
                    }
                })
            }
            Event::DocType(_) => {
                return Err(place.refusal(
                    "the file has a DOCTYPE. A table needs none, and entities are never expanded; a saved web page has one too",
                ));
            }
            Event::Eof if self.depth > 0 && !self.is_fragment => return Err(broken(&"it ends inside an element")),
            Event::Eof => return Ok(None),
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => Node::Text("".into()),
        }))
    }
}
