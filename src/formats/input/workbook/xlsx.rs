//! Excel's .xlsx workbooks (ECMA-376): XML parts in a zip archive.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Seek};

use super::archive::{Archive, MOST_PARTS, Part};
use super::format::Styles;
use super::sink::{NO_RESULT, SharedTexts, Sink, append, damaged};
use crate::formats::Place;
use crate::formats::input::cell::Cell;
use crate::formats::input::mapping::column_of;
use crate::formats::input::xml::{Node, Tag, Xml};
use crate::notice::Outcome;

pub const MAIN_PART: &str = "xl/workbook.xml";

/// What the parts may unpack to, in MiB. Sheets are limited by the request's allowance alone.
const MOST_FOR_TEXTS: u64 = 64;
const MOST_FOR_SETTINGS: u64 = 32;
const MOST_FOR_SHEETS: u64 = 1 << 20;

/// What the cells of every sheet refer to.
#[derive(Default)]
struct Shared {
    styles: Styles,
    texts: SharedTexts,
}

pub fn scan(archive: &mut Archive<impl Read + Seek>, sink: &mut Sink) -> Outcome<()> {
    let (place, mut shared) = (sink.file, Shared::default());
    let sheets = list_sheets(archive.xml(MAIN_PART, MOST_FOR_SETTINGS)?, &mut shared.styles, place)?;
    let links = links(archive.xml("xl/_rels/workbook.xml.rels", MOST_FOR_SETTINGS)?)?;
    let part_for = |wanted: &str, usual: &str| {
        let linked = links.values().filter(|(kind, _)| kind == wanted).map(|(_, part)| part.as_str()).min();
        [linked.unwrap_or(usual), usual].into_iter().find(|part| archive.has(part)).map(String::from)
    };
    let (styles, texts) = (part_for("styles", "xl/styles.xml"), part_for("sharedStrings", "xl/sharedStrings.xml"));
    if let Some(part) = styles {
        read_styles(archive.xml(&part, MOST_FOR_SETTINGS)?, &mut shared.styles)?;
    }
    if let Some(part) = texts {
        read_texts(archive.xml(&part, MOST_FOR_TEXTS)?, &mut shared.texts, sink)?;
    }
    for (name, link, is_hidden) in &sheets {
        let (kind, part) = links.get(link).ok_or_else(|| damaged(place, "a sheet has no part"))?;
        if kind == "worksheet" && sink.begin_sheet(name, *is_hidden)? {
            let (part, place) = (archive.claim(part, MOST_FOR_SHEETS)?, Place { sheet: Some(name), ..place });
            read_merges(archive, part, sink, place)?;
            read_cells(Xml::new(archive.bytes(part)?, sink.allowance, place), &shared, sink, place)?;
        }
    }
    Ok(())
}

/// Each sheet's name, the id of its link, and whether it is hidden.
fn list_sheets(mut xml: Xml<impl BufRead>, styles: &mut Styles, place: Place) -> Outcome<Vec<(String, String, bool)>> {
    let mut sheets = Vec::new();
    while let Some(node) = xml.next_node()? {
        let Node::Open(tag) = node else { continue };
        let text = |name: &str| tag.attribute(name).unwrap_or_default().chars().take(100).collect::<String>();
        match tag.name() {
            "sheet" if sheets.len() == MOST_PARTS => return Err(damaged(place, "it has more sheets than parts")),
            "sheet" => sheets.push((text("name"), text("id"), text("state").to_lowercase().contains("hidden"))),
            "workbookPr" => styles.counts_from_1904 |= matches!(text("date1904").as_str(), "1" | "true"),
            _ => {}
        }
    }
    Ok(sheets)
}

/// The kind and the name of the part that each link leads to, by its id.
fn links(mut xml: Xml<impl BufRead>) -> Outcome<HashMap<String, (String, String)>> {
    let mut links = HashMap::new();
    while let Some(node) = xml.next_node()? {
        if let Node::Open(tag) = node
            && let [Some(id), Some(kind), Some(target)] = ["Id", "Type", "Target"].map(|name| tag.attribute(name))
            && links.len() < 2 * MOST_PARTS
        {
            let from_root = target.strip_prefix('/').or(target.strip_prefix("../"));
            let part = from_root.map_or_else(|| format!("xl/{}", target.trim_start_matches("./")), String::from);
            links.insert(id, (kind.rsplit('/').next().unwrap_or_default().to_owned(), part));
        }
    }
    Ok(links)
}

fn read_styles(mut xml: Xml<impl BufRead>, styles: &mut Styles) -> Outcome<()> {
    let mut list = String::new();
    while let Some(node) = xml.next_node()? {
        let Node::Open(tag) = node else { continue };
        let number = || tag.attribute("numFmtId").and_then(|number| number.parse().ok()).unwrap_or(0);
        match (list.as_str(), tag.name()) {
            (_, name @ ("numFmts" | "cellXfs" | "cellStyleXfs" | "dxfs")) => name.clone_into(&mut list),
            ("numFmts", "numFmt") => styles.define_format(number(), &tag.attribute("formatCode").unwrap_or_default()),
            ("cellXfs", "xf") => styles.add_style(number()),
            _ => {}
        }
    }
    Ok(())
}

/// Gathers the text of a cell or of a shared string from its runs, without the phonetic hints beside them.
#[derive(Default)]
struct Gathered {
    text: String,
    is_in_text: bool,
    is_in_hint: bool,
}

impl Gathered {
    fn take(&mut self, node: &Node, place: Place) -> Outcome<()> {
        let (name, is_inside) = match node {
            Node::Text(piece) if self.is_in_text && !self.is_in_hint => return append(&mut self.text, piece, place),
            Node::Text(_) => return Ok(()),
            Node::Open(tag) => (tag.name(), true),
            Node::Close(tag) => (tag.name(), false),
        };
        match name {
            "t" | "v" => self.is_in_text = is_inside,
            "rPh" => self.is_in_hint = is_inside,
            "si" | "c" | "is" if is_inside => self.text.clear(),
            // Excel writes the line ends and tabs of a text in this way.
            "si" | "c" if self.text.contains("_x000") => {
                self.text = self.text.replace("_x000D_", "").replace("_x000A_", "\n").replace("_x0009_", "\t");
            }
            _ => {}
        }
        Ok(())
    }
}

fn read_texts(mut xml: Xml<impl BufRead>, texts: &mut SharedTexts, sink: &Sink) -> Outcome<()> {
    let mut gathered = Gathered::default();
    while let Some(node) = xml.next_node()? {
        gathered.take(&node, sink.file)?;
        if matches!(node, Node::Close(tag) if tag.name() == "si") {
            texts.add(&gathered.text, sink.allowance, sink.file)?;
        }
    }
    Ok(())
}

/// A sheet lists its merged areas after its cells, which are skipped here without being parsed.
fn read_merges(archive: &mut Archive<impl Read + Seek>, part: Part, sink: &mut Sink, place: Place) -> Outcome<()> {
    let mut bytes = archive.bytes(part)?;
    for _opening_then_closing in 0..2 {
        skip_past(&mut bytes, b"sheetData").map_err(|error| damaged(place, error))?;
    }
    let mut xml = Xml::new(bytes, sink.allowance, place).fragment();
    while let Some(node) = xml.next_node()? {
        if let Node::Open(tag) = node
            && tag.name() == "mergeCell"
            && let Some((first, last)) = tag.attribute("ref").as_deref().and_then(|area| area.split_once(':'))
            && let Some((first, (last_row, _))) = position(first).zip(position(last))
        {
            sink.merge(first, last_row)?;
        }
    }
    Ok(())
}

fn skip_past(source: &mut impl BufRead, word: &[u8]) -> io::Result<()> {
    // The end of one block is kept, in case the word lies across two.
    let mut window = Vec::new();
    loop {
        crate::interrupt::check();
        let (kept, block) = (window.len(), source.fill_buf()?);
        window.extend_from_slice(block);
        let end = memchr::memmem::find(&window, word).map(|start| start + word.len());
        source.consume(end.unwrap_or(window.len()) - kept);
        if end.is_some() || window.len() == kept {
            return Ok(());
        }
        window.drain(..window.len().saturating_sub(word.len() - 1));
    }
}

/// The row and the column, from 0, of a reference such as `C7`.
fn position(reference: &str) -> Option<(u32, u32)> {
    let (letters, digits) = reference.split_at(reference.bytes().position(|byte| byte.is_ascii_digit())?);
    let column = column_of(letters).or_else(|| column_of(&letters.replace('$', "").to_uppercase()))?;
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column as u32))
}

/// What the tag of a cell says about it.
#[derive(Default)]
struct Stored {
    position: (u32, u32),
    kind: Kind,
    style: usize,
    has_formula: bool,
}

#[derive(Default)]
enum Kind {
    #[default]
    Number,
    SharedText,
    Truth,
    /// Also errors such as #DIV/0!, and dates in ISO form.
    Text,
}

impl Stored {
    /// A cell that does not give its position follows the one before it.
    fn of(tag: &Tag, following: (u32, u32), place: Place) -> Outcome<Self> {
        let mut stored = Self { position: following, ..Self::default() };
        for (name, value) in tag.attributes() {
            match (name, &*value) {
                ("r", at) => {
                    stored.position = position(at).ok_or_else(|| damaged(place, "a cell has no valid place"))?
                }
                ("s", style) => stored.style = style.parse().unwrap_or(0),
                ("t", "n") => {}
                ("t", "s") => stored.kind = Kind::SharedText,
                ("t", "b") => stored.kind = Kind::Truth,
                ("t", _) => stored.kind = Kind::Text,
                _ => {}
            }
        }
        Ok(stored)
    }

    fn cell(&self, value: &str, shared: &Shared, sink: &Sink, place: Place) -> Outcome<Cell> {
        Ok(match (&self.kind, value.trim()) {
            (Kind::Number, "") if self.has_formula => Cell::Text(NO_RESULT.into()),
            (_, "") => Cell::Blank,
            (Kind::Number, text) => {
                text.parse().map_or_else(|_| Cell::from_text(text), |number| shared.styles.cell(number, self.style))
            }
            (Kind::SharedText, text) => shared.texts.cell(text.parse().unwrap_or(usize::MAX), sink.allowance, place)?,
            (Kind::Truth, text) => Cell::Text((text != "0").to_string()),
            (Kind::Text, text) => Cell::from_text(text),
        })
    }
}

fn read_cells(mut xml: Xml<impl BufRead>, shared: &Shared, sink: &mut Sink, place: Place) -> Outcome<()> {
    let (mut stored, mut gathered, mut following) = (Stored::default(), Gathered::default(), (0, 0));
    while let Some(node) = xml.next_node()? {
        gathered.take(&node, place)?;
        match node {
            Node::Open(tag) => match tag.name() {
                "c" => stored = Stored::of(&tag, following, place)?,
                "f" => stored.has_formula = true,
                "row" => {
                    let number =
                        tag.attributes().find(|(name, _)| *name == "r").and_then(|(_, r)| r.parse::<u32>().ok());
                    following = (number.map_or(following.0, |number| number.saturating_sub(1)), 0);
                }
                _ => {}
            },
            Node::Close(tag) => match tag.name() {
                "c" => {
                    sink.put(stored.position, stored.cell(&gathered.text, shared, sink, place)?)?;
                    following = (stored.position.0, stored.position.1 + 1);
                }
                "row" => following.0 = following.0.saturating_add(1),
                "sheetData" => break,
                _ => {}
            },
            Node::Text(_) => {}
        }
    }
    Ok(())
}
