//! XTbML, the XML format of the Society of Actuaries' table library.

use roxmltree::{Document, Node, ParsingOptions};

use super::soa::{Grid, Publication};
use super::spans::whole;
use crate::formats::input::{Cell, DecimalMark, Layout, Notation, encoding};
use crate::formats::{File, Place};
use crate::notice::Outcome;

/// XTbML itself nests 6 deep.
const DEEPEST: usize = 32;
const MOST_NODES: u32 = 1_000_000;

pub fn read<'a>(file: &File<'a>) -> Outcome<Publication<'a>> {
    let place = Place::of(file.name);
    let whole_text = encoding::whole_text(file.bytes).map_err(|error| place.refusal(error))?;
    let text = whole_text.trim_start();
    if is_too_deep(text) {
        return Err(place.refusal(format!("the XML nests more than {DEEPEST} deep")));
    }
    // Without a DTD no entity can be declared, so none is ever expanded.
    let options = ParsingOptions { allow_dtd: false, nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::DtdDetected => place.refusal(
            "the file has a DOCTYPE. XTbML needs none, and entities are never expanded; a saved web page has one too",
        ),
        roxmltree::Error::NodesLimitReached => place.refusal(format!("the XML has more than {MOST_NODES} nodes")),
        error => place.refusal(format!("the XML is broken: {error}")),
    })?;
    let root = document.root_element();
    if !root.tag_name().name().eq_ignore_ascii_case("XTbML") {
        return Err(place.refusal(format!("the XML is a <{}> document, not XTbML", root.tag_name().name())));
    }
    let line_ends: Vec<usize> = whole_text.match_indices('\n').map(|(offset, _)| offset).collect();
    let place_of = |node: Node| {
        place.line(1 + line_ends.partition_point(|&end| end < node.range().start + whole_text.len() - text.len()))
    };
    let grids = named(root, "Table").map(|table| grid(table, &place_of)).collect::<Outcome<_>>()?;
    Ok(Publication { name: text_of(root, "TableName"), content_type: text_of(root, "ContentType"), grids })
}

/// Counts tags without parsing, so that a parser never recurses on hostile input.
fn is_too_deep(text: &str) -> bool {
    let mut depth = 0usize;
    text.split('<').skip(1).any(|rest| {
        let tag = rest.split('>').next().unwrap_or(rest);
        let is_empty_element =
            tag.ends_with('/') && tag.matches('"').count() % 2 == 0 && tag.matches('\'').count() % 2 == 0;
        match tag.bytes().next() {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'?' | b'!') => {}
            _ => depth += usize::from(!is_empty_element),
        }
        depth > DEEPEST
    })
}

fn named<'a, 'input>(node: Node<'a, 'input>, name: &'static str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.descendants().filter(move |node| node.tag_name().name().eq_ignore_ascii_case(name))
}

fn content(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|child| child.text()).collect::<String>().trim().to_owned()
}

fn text_of(node: Node, name: &'static str) -> String {
    named(node, name).next().map(content).unwrap_or_default()
}

fn grid<'a>(table: Node, place_of: &impl Fn(Node) -> Place<'a>) -> Outcome<Grid<'a>> {
    let notation = Notation::new(Some(DecimalMark::Point), Layout::Workbook);
    let number = |node: Node| {
        notation
            .read(&Cell::from_text(&content(node)), place_of(node))
            .map_err(|refusal| crate::notice::Refusal::new("file", refusal.detail))
    };
    let axis_name = |axis: Node| {
        Some(text_of(axis, "AxisName"))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| axis.attribute("id").unwrap_or("").to_owned())
    };
    let mut grid = Grid {
        description: text_of(table, "TableDescription"),
        scaling_factor: named(table, "ScalingFactor").next().map(number).transpose()?.flatten().unwrap_or(0.0),
        axis_names: named(table, "AxisDef").map(axis_name).collect(),
        declared_last: whole(&text_of(table, "MaxScaleValue")),
        ..Grid::default()
    };
    for cell in named(table, "Y") {
        crate::interrupt::check();
        let place = place_of(cell);
        let index = |text: &str| whole(text).ok_or_else(|| place.refusal(format!("t={text:?} is not a whole number")));
        match cell.ancestors().filter_map(|node| node.attribute("t")).collect::<Vec<_>>().as_slice() {
            [row] if cell.has_attribute("t") => grid.insert(index(row)?, 1, number(cell)?, place)?,
            [column, row] => grid.insert(index(row)?, index(column)?, number(cell)?, place)?,
            _ => return Err(place.refusal("a value needs a t attribute for each of one or two axes")),
        }
    }
    Ok(grid)
}
