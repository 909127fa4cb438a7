//! Finds where a sheet's prices start, and which columns hold their dates, tickers and values.

use crate::formats::input::{Cell, Layout, Mapping, Row, Sheet, date, mapping, number};
use crate::formats::{Place, listed};
use crate::notice::Outcome;

/// What a header says about its column. The prices come best first: adjusted ones include dividends and undo splits.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Adjusted,
    Close,
    Price,
    Date,
    Ticker,
    /// Another figure of the day's trading.
    Other,
}

/// Headers as [`Cell::key`] writes them.
const VOCABULARY: [(Meaning, &str); 6] = [
    (Meaning::Adjusted, "adjclose adjustedclose closeadj closeadjusted adjusted"),
    (
        Meaning::Close,
        "close closelast closingprice closeprice last lastprice pxlast nav zamkniecie schluss schlusskurs zuletzt \
         dernier clôture cloture ultimo último cierre chiusura fechamento slotkoers slutkurs lukkekurs",
    ),
    (Meaning::Price, "price value kurs cours prezzo precio preço koers"),
    (Meaning::Date, "date observationdate datetime timestamp datum data day fecha dato tradedate datadate"),
    (Meaning::Ticker, "ticker tickers tic symbol symbols isin ric cusip permno asset fund security stock name code"),
    (
        Meaning::Other,
        "open high low volume vol eröffnung hoch tief volumen ouverture apertura abertura massimo minimo máximo mínimo",
    ),
];
const PRICES: [Meaning; 3] = [Meaning::Adjusted, Meaning::Close, Meaning::Price];

pub struct Header {
    /// The number of cells that a row of data has.
    pub width: usize,
    pub date: usize,
    /// A column that may say whose price each row has.
    pub ticker: Option<usize>,
    /// Each column of prices, with its asset's name if the header gives one.
    pub prices: Vec<(usize, Option<String>)>,
}

fn meaning_of(key: &str) -> Option<Meaning> {
    // Copied from Yahoo's page, a header has its explanation after it.
    let key = if key.starts_with("adjcloseadjusted") { "adjclose" } else { key };
    VOCABULARY.iter().find(|(_, words)| words.split(' ').any(|word| word == key)).map(|&(meaning, _)| meaning)
}

fn meaning(cell: &Cell) -> Option<Meaning> {
    meaning_of(&cell.key())
}

/// The meaning and the ticker of a header that has both, such as `AAA.Close` or `Adj Close_AAA`.
fn with_ticker(cell: &Cell) -> Option<(Meaning, String)> {
    let text: String = cell.text().chars().take(60).collect();
    let splits = text.match_indices(['.', '_', ' ', ',']).map(|(at, _)| (&text[..at], &text[at + 1..]));
    let readings = splits.flat_map(|(left, right)| [(left, right), (right, left)]).filter_map(|(word, ticker)| {
        let ticker = ticker.trim_matches(|c: char| !c.is_alphanumeric() && c != '^');
        Some((meaning(&Cell::from_text(word))?, ticker.to_owned())).filter(|_| !ticker.is_empty())
    });
    readings.min_by_key(|(_, ticker)| ticker.len())
}

/// With no header to say so, a bare number is not taken for a spreadsheet's count of days.
fn has_date_and_number(row: &Row) -> bool {
    let is_date = |cell: &Cell| date::looks_like_date(cell) && !number::looks_numeric(cell);
    !row.is_comment()
        && row.cells.iter().any(is_date)
        && row.filled().any(|(_, cell)| number::looks_numeric(cell) || cell.is_missing())
}

/// Whether a row names a column of dates, in a word that is known or that the user gave.
pub fn names_dates(row: &Row, names: &Mapping) -> bool {
    let named = names.pairs().find(|(name, _)| *name == "date").map(|(_, header)| Cell::from_text(header).key());
    !row.is_comment()
        && !row.filled().any(|(_, cell)| number::looks_numeric(cell))
        && row.filled().any(|(_, cell)| meaning(cell) == Some(Meaning::Date) || named.as_ref() == Some(&cell.key()))
}

/// The position of the first row of data: after a header that names dates, else where three such rows follow each other.
pub fn first_data_row(sheet: &Sheet, names: &Mapping) -> Option<usize> {
    let rows = || sheet.rows.iter().enumerate().inspect(|_| crate::interrupt::check());
    let has_date = |row: &Row| row.filled().any(|(_, cell)| date::looks_like_date(cell));
    let mut header = None;
    for (position, row) in rows() {
        match header {
            Some(header) if position <= header + 3 && has_date(row) => return Some(header + 1),
            _ if names_dates(row, names) => header = Some(position),
            _ => {}
        }
    }
    let (mut run, is_lettered) = (0, names.pairs().any(|(name, _)| name == "date"));
    rows().find_map(|(position, row)| {
        run = if has_date_and_number(row) || is_lettered && has_date(row) { run + 1 } else { 0 };
        (run == 3).then(|| position - 2)
    })
}

impl Header {
    /// The header of the data that begin at position `start`.
    pub fn read(sheet: &Sheet, start: usize, names: &Mapping, place: Place) -> Outcome<Self> {
        // The yfinance library spreads a header over three rows: the kind of price, the ticker, and the word Date.
        let rows: Vec<Row> =
            sheet.rows[start.saturating_sub(3)..start].iter().rev().map(|row| rejoined(row, sheet.layout)).collect();
        let is_priced =
            |row: &&Row| row.cells.iter().any(|cell| meaning(cell).is_some_and(|word| PRICES[..2].contains(&word)));
        let (data, blank) = (&sheet.rows[start], Row { line: 0, cells: Vec::new(), width: 0 });
        let main = rows.iter().find(is_priced).or(rows.first()).unwrap_or(&blank);
        let tickers = rows.iter().find(|row| row.line != main.line && row.cells.len() >= main.cells.len().max(2));
        let width =
            if rows.is_empty() { data.width } else { main.cells.len().max(tickers.map_or(0, |row| row.cells.len())) };
        let place = place.line(if rows.is_empty() { data.line } else { main.line });

        let named = |wanted: &str| {
            let Some((name, column)) = names.pairs().find(|(name, _)| *name == wanted) else { return Ok(None) };
            let headers = [Some(main), tickers].into_iter().flatten().flat_map(|row| row.cells.iter().enumerate());
            let missing = || {
                Mapping::refusal(
                    name,
                    format!("{column:?} is not among the columns of {place}: {}", mapping::headers(main)),
                )
            };
            Some(mapping::find(column, headers, width))
                .filter(|columns| !columns.is_empty())
                .map(Some)
                .ok_or_else(missing)
        };
        if let Some((name, _)) = names.pairs().find(|(name, _)| !["date", "price", "ticker"].contains(name)) {
            return Err(Mapping::refusal(name, "is not a column of prices; those are date, price and ticker"));
        }
        let headed = |wanted: Meaning| main.cells.iter().position(|cell| meaning(cell) == Some(wanted));
        let is_text_date = |cell: &Cell| date::looks_like_date(cell) && !number::looks_numeric(cell);
        let date = named("date")?.map(|columns| columns[0]).or(headed(Meaning::Date));
        let date = date
            .or_else(|| data.cells.iter().position(is_text_date))
            .or_else(|| data.cells.iter().position(date::looks_like_date))
            .unwrap_or(0);
        // A fund that is headed "Stock" has prices under it, and a ticker column has names.
        let is_ticker = |&(column, cell): &(usize, &Cell)| {
            column != date
                && meaning(cell) == Some(Meaning::Ticker)
                && (cell.key() == "permno"
                    || !number::looks_numeric(data.cell(column)) && !data.cell(column).is_missing())
        };
        let ticker =
            named("ticker")?.map(|columns| columns[0]).or(main.filled().find(is_ticker).map(|(column, _)| column));
        let others: Vec<usize> = (0..width).filter(|&column| column != date && Some(column) != ticker).collect();
        let prices = match named("price")? {
            Some(columns) if columns.len() == 1 && meaning(main.cell(columns[0])).is_some() => vec![(columns[0], None)],
            Some(columns) => columns.into_iter().map(|column| (column, asset_name(main, tickers, column))).collect(),
            None => recognised_prices(main, tickers, &others).map_err(|cause| {
                let likely = others.iter().find(|&&column| number::looks_numeric(data.cell(column))).copied();
                let letters = [("date", date), ("price", likely.unwrap_or(date + 1))];
                let example = mapping::suggestion(letters.map(|(name, column)| (name, mapping::letter(column))));
                let found = if rows.is_empty() {
                    String::new()
                } else {
                    format!(". The headers are {}", mapping::headers(main))
                };
                place.refusal(format!("{cause}{found}. Say which columns to read, as in {example}"))
            })?,
        };
        Ok(Self { width, date, ticker, prices })
    }
}

/// Spaces split "Adj Close" in two, so it is joined again.
fn rejoined(row: &Row, layout: Layout) -> Row {
    let mut row = row.clone();
    let halves = row.cells.windows(2).position(|pair| pair[0].key() == "adj" && pair[1].key() == "close");
    if let Some(column) = halves.filter(|_| layout == Layout::Spaced) {
        row.cells.splice(column..column + 2, [Cell::from_text("Adj Close")]);
    }
    row
}

fn asset_name(main: &Row, tickers: Option<&Row>, column: usize) -> Option<String> {
    let cell = match (meaning(main.cell(column)), tickers) {
        (Some(_), Some(tickers)) => tickers.cells.iter().take(column + 1).rfind(|cell| !cell.is_blank())?,
        _ => main.cell(column),
    };
    Some(cell.text().into_owned()).filter(|name| !name.is_empty())
}

/// The best kind of price among `columns`, or the cause of finding none.
fn recognised_prices(
    main: &Row,
    tickers: Option<&Row>,
    columns: &[usize],
) -> Result<Vec<(usize, Option<String>)>, String> {
    // A header that is merged over several tickers stands only above the first.
    let mut latest = None;
    let plain = |&column: &usize| {
        let is_merged = main.cell(column).is_blank() && tickers.is_some_and(|row| !row.cell(column).is_blank());
        latest = if is_merged { latest } else { meaning(main.cell(column)) };
        Some((column, latest?))
    };
    let plain: Vec<(usize, Meaning)> = columns.iter().filter_map(plain).collect();
    for kind in PRICES {
        let found: Vec<usize> =
            plain.iter().filter(|(_, meaning)| *meaning == kind).map(|&(column, _)| column).collect();
        let name = |column: usize| {
            Some(tickers?.cells.iter().take(column + 1).rfind(|cell| !cell.is_blank())?.text().into_owned())
        };
        match found.as_slice() {
            [] => {}
            &[column] => return Ok(vec![(column, None)]),
            [first, second, ..] if name(*first) != name(*second) => {
                return Ok(found.iter().map(|&column| (column, name(column))).collect());
            }
            _ => {
                return Err(format!(
                    "columns {} have the same header, and no row of tickers",
                    listed(found.into_iter().map(mapping::letter))
                ));
            }
        }
    }
    let joint: Vec<_> = columns.iter().filter_map(|&column| Some((column, with_ticker(main.cell(column))?))).collect();
    let has = |wanted: Meaning| joint.iter().any(|(_, (meaning, _))| *meaning == wanted);
    // One ticker with several kinds of figure tells such headers from names like "High Yield" and "Gold Price".
    let is_joint = joint.windows(2).any(|pair| pair[0].1.1 == pair[1].1.1)
        || joint.iter().skip(1).any(|(_, (_, ticker))| *ticker == joint[0].1.1);
    if let Some(kind) = PRICES.into_iter().find(|&kind| is_joint && has(kind)) {
        return Ok(joint
            .into_iter()
            .filter(|(_, (meaning, _))| *meaning == kind)
            .map(|(column, (_, name))| (column, Some(name)))
            .collect());
    }
    let headed: Vec<usize> = columns.iter().copied().filter(|&column| !main.cell(column).key().is_empty()).collect();
    match main.cells.is_empty() {
        true => Err("the file has no header".into()),
        _ if headed.is_empty() || plain.iter().any(|(_, meaning)| *meaning == Meaning::Other) => {
            Err("no column is headed Adj Close or Close".into())
        }
        _ => Ok(headed.into_iter().map(|column| (column, Some(main.cell(column).text().into_owned()))).collect()),
    }
}
