//! Finds the header of a table of policies, and what each of its columns holds.

use super::options::Options;
use super::vocabulary::{self, FUNDS, Kind};
use crate::formats::input::{Cell, Mapping, Row, mapping};
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Warnings};

#[derive(Clone)]
pub(super) struct Column {
    pub position: usize,
    pub name: &'static str,
    pub kind: Kind,
    /// Whether the header says that it is in percent.
    pub is_percent: bool,
    /// The name that the request has for a column of fund values.
    pub fund: Option<String>,
}

fn find(wanted: &str, header: &Row) -> Vec<usize> {
    mapping::find(wanted, header.cells.iter().enumerate(), header.cells.len())
}

/// The request's own words for the file's columns.
fn theirs(options: &Options) -> impl Iterator<Item = &str> {
    options.columns.pairs().map(|(_, theirs)| theirs).chain(options.vocabulary.funds.iter().map(String::as_str))
}

/// How many cells of `row` are our names for columns, or the request's.
fn known_words(row: &Row, options: &Options) -> usize {
    let keys: Vec<String> =
        theirs(options).map(|word| Cell::from_text(word).key()).filter(|key| key.len() > 1).collect();
    row.cells.iter().filter(|cell| options.vocabulary.field_of(cell).is_some() || keys.contains(&cell.key())).count()
}

pub(super) fn is_header_by_its_words(row: &Row, options: &Options) -> bool {
    !row.is_comment() && known_words(row, options) > 2
}

pub(super) fn is_header(row: &Row, options: &Options) -> bool {
    let known = row.cells.iter().filter_map(|cell| options.vocabulary.field_of(cell)).count();
    let found = theirs(options).filter(|wanted| !find(wanted, row).is_empty()).count();
    // A letter fits any row that is wide enough, so a title must not pass on the strength of a few.
    is_header_by_its_words(row, options) || !row.is_comment() && known + found > 3 && row.filled().count() > 4
}

pub(super) fn columns(header: &Row, options: &Options, place: Place, warnings: &mut Warnings) -> Outcome<Vec<Column>> {
    let (vocabulary, mut columns) = (&options.vocabulary, named_columns(header, options, place)?);
    let (named, mut unused, mut lookalikes) = (columns.clone(), Vec::new(), Vec::new());
    let is_named = |name: &str| named.iter().any(|column| vocabulary::are_alike(column.name, name));
    let is_settled = |position: usize, cell: &Cell| {
        named.iter().any(|column| column.position == position)
            || options.ignored_columns.iter().any(|name| Cell::from_text(name).key() == cell.key())
    };
    for (position, cell) in header.filled().filter(|(position, cell)| !is_settled(*position, cell)) {
        let key = cell.key();
        let is_slip = |name: &str| name.len() > 2 && strsim::damerau_levenshtein(&key, name) <= 1 + name.len() / 12;
        let resembles = |name: &str| {
            is_slip(name)
                || name.len() > 2 && (strsim::jaro_winkler(&key, name) > 0.85 || name != "age" && key.contains(name))
        };
        let candidates = vocabulary.names().filter(|name| !is_named(name) && resembles(&name.replace('_', "")));
        match (vocabulary.field_of(cell), candidates.min_by_key(|name| strsim::levenshtein(&key, name))) {
            (Some((field, _)), _) if is_named(field.0) => unused.push(cell.quoted()),
            (Some((field, _)), _) if columns.iter().any(|earlier| earlier.name == field.0) => {
                return Err(place.cell(position).refusal(format!("a second column is headed {}", field.0)));
            }
            (Some((&(name, kind, _), is_percent)), _) => {
                columns.push(Column { position, name, kind, is_percent, fund: None })
            }
            // An extract in its own words has many columns that are a little like ours.
            (None, Some(name)) if !options.columns.is_empty() && !is_slip(&name.replace('_', "")) => {
                lookalikes.push(format!("{} (like {name})", cell.quoted()));
            }
            // A slip such as "fees" must not leave a policy priced without its fee.
            (None, Some(name)) => {
                return Err(place.cell(position).refusal(format!(
                    "{} is not a policy column. Did you mean {name:?}? Then set {}. If not, list it in ignore_columns",
                    cell.quoted(),
                    mapping::suggestion([(name, cell.text().into_owned())])
                )));
            }
            (None, None) => unused.push(cell.quoted()),
        }
    }
    let has = |name: &&str| {
        columns.iter().any(|column| column.name == *name || column.name == FUNDS && *name == "investment")
    };
    if let Some(names) = vocabulary.needs.iter().find(|names| !names.iter().any(has)) {
        let (example, found) =
            (mapping::suggestion([(names[0], "<header or letter>".into())]), mapping::headers(header));
        return Err(
            place.refusal(format!("the header has no column {}. It has {found}; set {example}", names.join(" or ")))
        );
    }
    if !lookalikes.is_empty() {
        let detail = format!(
            "{place}: these columns play no part in the price, but look as if they should: {}. Name each in columns or in \
             ignore_columns.",
            lookalikes.join(", ")
        );
        warnings.add("columns_look_alike", detail);
    }
    if !unused.is_empty() {
        warnings
            .add("columns_left_out", format!("{place}: these columns play no part in the price: {}.", listed(unused)));
    }
    Ok(columns)
}

/// The columns that the request names. Refusals point at `columns` or at `funds`.
fn named_columns(header: &Row, options: &Options, place: Place) -> Outcome<Vec<Column>> {
    let (vocabulary, mut columns) = (&options.vocabulary, Vec::new());
    let only = |name: &str, found: &[usize]| match found {
        &[position] => Ok(position),
        _ => Err(Mapping::refusal(
            name,
            format!("must name one column of {place}, which has {}", mapping::headers(header)),
        )),
    };
    for (ours, theirs) in options.columns.pairs() {
        let unknown = || {
            Mapping::refusal(
                ours,
                format!("is not a policy column; those are {}", Vec::from_iter(vocabulary.names()).join(", ")),
            )
        };
        let (&(name, kind, _), is_percent) = vocabulary.field_of(&Cell::from_text(ours)).ok_or_else(unknown)?;
        let position = only(ours, &find(theirs, header))?;
        let is_percent = is_percent || kind == Kind::Rate && header.cell(position).text().contains('%');
        columns.push(Column { position, name, kind, is_percent, fund: None });
    }
    let funds: Vec<_> = vocabulary.funds.iter().map(|name| (name, find(name, header))).collect();
    let is_investment = |cell: &Cell| cell.key() == "investment";
    let has_investment =
        header.cells.iter().any(is_investment) || columns.iter().any(|column| column.name == "investment");
    if has_investment && funds.iter().all(|(_, found)| found.is_empty()) {
        return Ok(columns);
    }
    for (name, found) in funds {
        let of_funds = |refusal: crate::notice::Refusal| refusal.moved("columns", FUNDS);
        let position = only(name, &found).map_err(of_funds)?;
        if columns.iter().any(|earlier| earlier.fund.is_some() && earlier.position == position) {
            return Err(of_funds(Mapping::refusal(
                name,
                "names the same column as another fund, which would count it twice",
            )));
        }
        columns.push(Column { position, name: FUNDS, kind: Kind::Money, is_percent: false, fund: Some(name.clone()) });
    }
    Ok(columns)
}
