//! The field `columns`, with which a user says what a file's columns hold, and the letters that name columns.

use super::cell::Cell;
use super::row::{MOST_COLUMNS, Row};
use crate::formats::listed;
use crate::notice::Refusal;

/// Pairs of our name for a column, and the file's header or the column's letter.
#[derive(Debug, Clone, Default)]
pub struct Mapping(Vec<(String, String)>);

impl FromIterator<(String, String)> for Mapping {
    fn from_iter<T: IntoIterator<Item = (String, String)>>(pairs: T) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl Mapping {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, column)| (name.as_str(), column.as_str()))
    }

    /// A refusal of what is said under `name`.
    pub fn refusal(name: &str, detail: impl Into<String>) -> Refusal {
        Refusal::new(format!("columns/{}", name.replace('~', "~0").replace('/', "~1")), detail)
    }
}

/// The columns, counting from 0 and below `width`, that `wanted` stands for. `headers` has each header with its
/// column. A header as written comes first, then letters such as `C`, `B:F` or `B,D`, then a header in any case.
pub fn find<'a>(wanted: &str, headers: impl Iterator<Item = (usize, &'a Cell)> + Clone, width: usize) -> Vec<usize> {
    let headed = |matches: &dyn Fn(&Cell) -> bool| {
        let mut columns: Vec<usize> =
            headers.clone().filter(|(_, cell)| matches(cell)).map(|(index, _)| index).collect();
        columns.sort_unstable();
        columns.dedup();
        Some(columns).filter(|columns| !columns.is_empty())
    };
    let (wanted, key) = (wanted.trim(), Cell::from_text(wanted).key());
    headed(&|cell| cell.text() == wanted)
        .or_else(|| lettered(wanted, width))
        .or_else(|| headed(&|cell| !key.is_empty() && cell.key() == key))
        .unwrap_or_default()
}

fn lettered(text: &str, width: usize) -> Option<Vec<usize>> {
    let mut columns = std::collections::BTreeSet::new();
    for part in text.split(',') {
        let (first, last) = part.split_once(':').unwrap_or((part, part));
        let (first, last) = (column_of(first.trim()).filter(|&first| first < width)?, column_of(last.trim())?);
        columns.extend(first..=last.min(width - 1));
    }
    Some(columns.into_iter().collect())
}

/// The column, from 0, of capital letters as a spreadsheet shows them.
pub fn column_of(letters: &str) -> Option<usize> {
    let is_valid = (1..=3).contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_uppercase());
    let number = || letters.bytes().fold(0, |number, byte| 26 * number + usize::from(byte - b'A') + 1);
    is_valid.then(|| number() - 1).filter(|&column| column < MOST_COLUMNS)
}

pub fn letter(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letter(column / 26 - 1)) }
}

/// Ascending columns as `columns` takes them: `B:F,H`.
pub fn letters(columns: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{}:{}", letter(*first), letter(*last)),
        _ => letter(run[0]),
    };
    columns.chunk_by(|one, next| one + 1 == *next).map(run).collect::<Vec<_>>().join(",")
}

/// How a refusal shows a column: `B "qx"`.
pub fn described(column: usize, header: &Cell) -> String {
    if header.is_blank() { letter(column) } else { format!("{} {}", letter(column), header.quoted()) }
}

/// The cells of a header with their letters, for a refusal to list.
pub fn headers(row: &Row) -> String {
    listed(row.filled().map(|(column, cell)| described(column, cell)))
}

/// The field `columns` as a refusal proposes it, from pairs of our name and a header or a letter.
pub fn suggestion<'a>(pairs: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let fields: serde_json::Map<_, _> =
        pairs.into_iter().map(|(name, column)| (name.to_owned(), column.into())).collect();
    format!("columns={}", serde_json::Value::from(fields))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_name_every_column_and_read_back() {
        assert_eq!([0, 25, 26, 701, 702, 16_383].map(letter), ["A", "Z", "AA", "ZZ", "AAA", "XFD"]);
        assert!((0..MOST_COLUMNS).all(|column| column_of(&letter(column)) == Some(column)));
        assert_eq!(lettered(&letters(&[1, 2, 3, 7, 30]), 31), Some(vec![1, 2, 3, 7, 30]));
    }

    #[test]
    fn a_header_as_written_comes_before_a_letter_and_a_letter_before_a_header_in_another_case() {
        let headers = ["D", "c", "Věk", "x"].map(Cell::from_text);
        let found = ["D", "C", "věk", "B:Z", "E"].map(|wanted| find(wanted, headers.iter().enumerate(), 4));
        assert_eq!(found, [vec![0], vec![2], vec![2], vec![1, 2, 3], vec![]]);
    }
}
