//! The routes that take a whole book, and stream its lines back.

mod spool;
mod stream;

use std::sync::Arc;

use axum::response::Response;
pub use stream::{Progress, stream_lines};

use super::call::Call;
use super::{Service, body, charts, media};
use crate::chart::Layout;
use crate::compute::Share;
use crate::requests::bases::Bases;
use crate::requests::books;
use crate::requests::books::answer::BookLine;
use crate::requests::books::wire::{BookForm, BookRequest};
use crate::requests::form::Fields;
use crate::requests::portfolios::premiums;
use crate::requests::portfolios::reading::{NamedFile, Portfolio};
use crate::requests::portfolios::table::Format;
use crate::requests::portfolios::valuer::Valuer;
use crate::requests::portfolios::wire::{PortfolioForm, PortfolioLine, PortfolioRequest};
use crate::requests::problem::{Kind, Problem};

/// Parsed JSON takes up to eighty times its bytes, so larger fields are read only where that much memory is allowed.
const LARGE_FIELD_BYTES: usize = 256 << 10;

/// Value a whole book of policies
///
/// Upload CSV, .xlsx or NDJSON as `multipart/form-data`, or send JSON. The answer streams a line for each policy in
/// the order sent, and last the totals; **a stream without its totals line is incomplete**. A bad row gets an error
/// line, and the rest go on. The `Lifehedge-Policies` header says how many lines come before the totals. With
/// `Accept: text/csv` the lines are CSV.
#[utoipa::path(post, path = "/v1/portfolios", tag = "Pricing and hedging",
    request_body(content((PortfolioRequest = "application/json"), (PortfolioForm = "multipart/form-data"))),
    responses((status = 200, description = "One line for each policy, then the totals.",
        content((PortfolioLine = "application/x-ndjson"), (String = "text/csv")),
        headers(("Lifehedge-Policies" = u64, description = "The number of policies.")))))]
pub async fn value_portfolio(call: Call) -> Result<Response, Problem> {
    answer(call, premiums::from_json, &["file"], premiums::from_upload, None).await
}

/// Value an in-force book of real contracts
///
/// Projects every policy on one set of scenarios. Upload the admin system's extract, and perhaps your own scenarios, as
/// `multipart/form-data`, or send JSON. The answer streams a line for each policy in the order sent, and last the totals,
/// with the cash flows, the tail and the hedge of the whole book; **a stream without its totals line is incomplete**. A
/// bad row gets an error line, and the rest go on. With `Accept: text/csv` the lines are CSV.
#[utoipa::path(post, path = "/v1/portfolio-valuations", tag = "Pricing and hedging",
    params(("chart" = Option<bool>, Query, description = "Add the chart of the cash flows to the totals of NDJSON, as SVG text."),
        ("narrow" = Option<bool>, Query, description = "Lay the chart out for a phone, with its panels below each other.")),
    request_body(content((BookRequest = "application/json"), (BookForm = "multipart/form-data"))),
    responses((status = 200, description = "One line for each policy, then the totals. The schema is that of a line.",
        content((BookLine = "application/x-ndjson"), (String = "text/csv")),
        headers(("Lifehedge-Policies" = u64, description = "The number of policies.")))))]
pub async fn value_book(call: Call) -> Result<Response, Problem> {
    let chart = charts::with_totals(call.uri.query().unwrap_or(""))?;
    answer(call, books::from_json, &["file", "scenario_file"], books::from_upload, chart).await
}

type Opened<V> = Result<Portfolio<V>, Problem>;
type FromUpload<V> = fn(Fields, Vec<NamedFile>, &Arc<Bases>) -> Opened<V>;

async fn answer<V: Valuer>(
    call: Call,
    from_json: fn(&[u8], &Arc<Bases>) -> Opened<V>,
    file_fields: &'static [&'static str],
    from_upload: FromUpload<V>,
    chart: Option<Layout>,
) -> Result<Response, Problem> {
    let format = if call.media().prefers("text/csv") { Format::Csv } else { Format::Ndjson };
    let (service, place) = (call.service.clone(), admit_portfolio(&call.service)?);
    let mut portfolio = match (call.media().is_sent(media::FORM), call.media().is_sent(media::JSON)) {
        (true, _) => open_upload(spool::receive(call, file_fields).await?, from_upload, &service).await?,
        (_, true) => call.with_json_body(from_json).await?,
        _ => return Err(call.media().wrong("application/json or multipart/form-data")),
    };
    portfolio.summary.chart = chart;
    let memory = service.body_memory.take(portfolio.valuer.held_bytes()).ok_or_else(body::no_memory)?;
    Ok(stream_lines(portfolio, format, service, vec![place, memory]))
}

fn admit_portfolio(service: &Service) -> Result<Share, Problem> {
    service
        .portfolios
        .take(1)
        .ok_or_else(|| Kind::Overloaded.because("too many portfolios are being valued; try again shortly"))
}

async fn open_upload<V: Valuer>((fields, files): spool::Upload, open: FromUpload<V>, service: &Service) -> Opened<V> {
    let (field_bytes, bases) = (fields.0.iter().map(|(_, text)| text.len()).sum::<usize>(), service.bases.clone());
    let is_large = field_bytes > LARGE_FIELD_BYTES || files.len() > 1;
    let seat = if is_large { Some(service.pool.seat_for_reading().await?) } else { None };
    // A big file takes longer to survey than any one job may hold a compute thread.
    let survey = move || {
        let _seat = seat;
        open(fields, files, &bases)
    };
    service.pool.on_own_thread(survey).await?
}
